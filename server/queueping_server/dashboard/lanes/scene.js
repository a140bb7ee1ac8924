// @ts-check
// The demo's two halls. They come from the fleet's own port, which is sent no token.

import { deadline } from "../data/api.js";
import * as format from "../format.js";
import { ceiling } from "../views/axes.js";
import { fillBar, write } from "../views/dom.js";
import { part, showEach } from "./dom.js";

/**
 * @typedef {{ queue: string, length: number, slowed: boolean }} Lane
 * @typedef {{ advised: boolean, mean_wait_s: number | null, lanes: Lane[] }} Hall
 * @typedef {{ speed: number, travel_s: number, halls: Hall[] }} Scene Times are life's.
 */

const ANSWER_WITHIN_MS = 2_000;
const LEAST_SCALE = 50;

/**
 * The fleet's scene of lanes, or null if it plays another or does not answer.
 * @param {string} url
 * @param {AbortSignal} parent
 * @returns {Promise<Scene | null>}
 */
export async function fetchScene(url, parent) {
  const { signal, release } = deadline(parent, ANSWER_WITHIN_MS);
  try {
    const base = url.replace(/\/(truth\/?)?$/, "");
    const truth = await (await fetch(`${base}/truth?since_ms=${Date.now()}`, { signal })).json();
    return truth.halls ? truth : null;
  } catch {
    return null;
  } finally {
    release();
  }
}

/** @param {Scene | null} scene */
export function showScene(scene) {
  part("#scene").hidden = !scene;
  if (!scene) return;
  const lengths = scene.halls.flatMap((hall) => hall.lanes.map((lane) => lane.length));
  const scale = ceiling(Math.max(LEAST_SCALE, ...lengths));
  showEach(part("#halls"), "hall", scene.halls, (card, hall) => {
    write(part("h2", card), hall.advised ? "With the advice" : "Without it");
    write(part(".mean", card), format.duration(hall.mean_wait_s));
    showEach(part("ul", card), "true-lane", hall.lanes, (row, { queue, length, slowed }) => {
      row.dataset.slowed = String(slowed);
      write(part(".name", row), queue);
      write(part("b", row), format.members(length));
      write(part(".state", row), slowed ? "Slowed" : "");
      fillBar(part(".bar", row), length, scale);
    });
  });
  write(
    part("#scene-note"),
    `True lengths, which the server never sees. The same crowd comes to both halls, ` +
      `${format.duration(scene.travel_s)} from the lanes. Without advice it splits by each ` +
      `lane’s mean capacity. Time runs ${format.whole(scene.speed)} times faster than life.`,
  );
}
