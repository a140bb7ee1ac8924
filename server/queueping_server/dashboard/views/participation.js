// @ts-check
// Says when the share of members who take part, as measured, is far from the queue's setting.

import * as api from "../data/api.js";
import * as format from "../format.js";
import { byId, write } from "./dom.js";

const FAR = 2; // as a ratio. The measure is rough, and a smaller gap costs little.
const ASK_EVERY_MS = 10_000;

/** The setting is in no estimate row, and a PATCH can change it at any time. */
let setting = { queue: "", askedMs: -Infinity, share: NaN };

/** @param {string} queue */
function settingOf(queue) {
  if (queue !== setting.queue) setting = { queue, askedMs: -Infinity, share: NaN };
  const asked = setting;
  if (performance.now() - asked.askedMs > ASK_EVERY_MS) {
    asked.askedMs = performance.now();
    api.settings(queue).then(
      (settings) => (asked.share = settings.participation),
      () => (asked.share = NaN),
    );
  }
  return asked.share;
}

/** @param {number} share */
const rough = (share) => Number(share.toPrecision(2));

/** @param {number} share */
const percent = (share) => `${format.precise(100 * share)}%`;

/**
 * @param {number} measured
 * @param {number} told
 */
export function advice(measured, told) {
  if (!(Math.max(measured / told, told / measured) > FAR)) return "";
  const cost = measured < told ? "for a closer estimate" : "to spare pings";
  return (
    `About ${percent(rough(measured))} of members seem to take part, but the queue is set for ` +
    `${percent(told)}. Set its participation to ${rough(measured)} ${cost}.`
  );
}

/**
 * @param {string} queue
 * @param {{ status: string, participation: number | null }} [row] Only while connected.
 */
export function showParticipation(queue, row) {
  const measured = row?.status === "live" && row.participation;
  write(byId("participation"), measured ? advice(measured, settingOf(queue)) : "");
}
