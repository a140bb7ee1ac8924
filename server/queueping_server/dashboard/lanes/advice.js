// @ts-check
// The lanes, as /route sees them.

import * as format from "../format.js";
import { LOCALE } from "../locale.js";
import { ceiling } from "../views/axes.js";
import { fillBar, write } from "../views/dom.js";
import { part, showEach } from "./dom.js";

/**
 * @typedef {object} Route
 * @property {string} via
 * @property {number | null} share
 * @property {number | null} wait_s
 * @property {number | null} length
 * @property {"live" | "stale" | "no_data"} status
 */

const PERCENT = new Intl.NumberFormat(LOCALE, { style: "percent" });
const LEAST_SCALE = 20; // members, so that a line of three does not look full
const AVOID_BELOW = 0.2; // of an even share

/**
 * A wait is not known to the second, and a figure that keeps changing is hard to read.
 * @param {number} seconds
 */
function rounded(seconds) {
  const grainS = seconds < 20 ? 1 : seconds < 60 ? 5 : seconds < 300 ? 30 : 60;
  return grainS * Math.round(seconds / grainS);
}

/**
 * @param {Route[]} routes
 * @param {number} speed How much faster than life the server's queues run.
 */
export function showLanes(routes, speed) {
  const scale = ceiling(Math.max(LEAST_SCALE, ...routes.map((route) => route.length ?? 0)));
  showEach(part("#lanes"), "lane", routes, (lane, route) => {
    const { via, share, wait_s: waitS, length, status } = route;
    lane.dataset.status = status;
    lane.dataset.avoid = String((share ?? 0) * routes.length < AVOID_BELOW);
    write(part(".name", lane), via.replaceAll("/", " → "));
    part(".badge", lane).hidden = status === "live";
    write(part(".badge", lane), format.STATUS_NAMES[status]);
    write(part(".wait", lane), format.duration(waitS === null ? null : rounded(waitS * speed)));
    write(part(".length", lane), format.members(length));
    write(part(".share", lane), share === null ? format.UNKNOWN : PERCENT.format(share));
    fillBar(part(".crowd i", lane), length, scale);
    fillBar(part(".bar", lane), share, 1);
  });
}

/**
 * Old advice herds everyone into one line, so without an answer the wall shows none.
 * @param {string[]} vias
 */
export function showNoAdvice(vias) {
  const unknown = { share: null, wait_s: null, length: null };
  showLanes(
    vias.map((via) => ({ via, ...unknown, status: "no_data" })),
    1,
  );
}
