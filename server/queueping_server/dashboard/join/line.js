// @ts-check
// The line's length and the person's likely wait, where the server lets anyone read.

import { QUEUE, SERVER } from "./address.js";
import { element, reveal, write } from "./dom.js";

/**
 * @typedef {"low" | "high" | "wait_s" | "wait_low_s" | "wait_high_s"} Optional
 * @typedef {{ status: string, length: number } & Record<Optional, number | null>} Row
 */

const ANSWER_WITHIN_MS = 8_000;

/** @type {boolean | undefined} */
let isOpen;
/** @type {Row | null} Null unless the estimate is live. */
let row = null;

/** @param {string} route */
async function read(route) {
  const signal = AbortSignal.timeout?.(ANSWER_WITHIN_MS);
  const response = await fetch(SERVER + route, { credentials: "omit", signal });
  return response.json();
}

export async function readLine() {
  try {
    isOpen ??= !(await read("dashboard.json")).needs_token;
    const answer = isOpen && (await read(`estimate?${new URLSearchParams({ queue: QUEUE })}`));
    row = answer?.status === "live" ? answer : null;
  } catch {
    row = null;
  }
}

/** @param {number} count */
export const whole = (count) => Math.round(count).toLocaleString("en");

/**
 * No finer than a person would say it.
 * @param {number} seconds
 */
export function duration(seconds) {
  const minutes = seconds / 60;
  if (minutes < 1) return "under 1 min";
  if (minutes < 20) return `${whole(minutes)} min`;
  const rounded = 5 * Math.round(minutes / 5);
  if (rounded < 60) return `${rounded} min`;
  if (rounded >= 300 || rounded % 60 === 0) return `${whole(rounded / 60)} h`;
  return `${Math.floor(rounded / 60)} h ${rounded % 60} min`;
}

/**
 * @param {(value: number) => string} asText
 * @param {number | null} [low]
 * @param {number | null} [high]
 */
function range(asText, low, high) {
  if (low == null || high == null || asText(low) === asText(high)) return "";
  return `${asText(low)} to ${asText(high)}`;
}

/** @param {number} [position] The person's own, once they have joined. */
export function showLine(position) {
  // The server quotes the wait of a newcomer, who would stand at `length` + 1.
  const share = row && position ? position / (row.length + 1) : 1;
  const wait = (/** @type {number} */ seconds) => duration(share * seconds);
  const waitS = row?.wait_s ?? null;
  reveal({ line: isOpen === true });
  write({
    length: row ? whole(row.length) : "Not known yet",
    band: range(whole, row?.low, row?.high),
    "wait-label": position ? "Your likely wait" : "Likely wait",
    wait: waitS === null ? "Not known yet" : wait(waitS),
    "wait-range": range(wait, row?.wait_low_s, row?.wait_high_s),
  });
  element("length").classList.toggle("unknown", !row);
  element("wait").classList.toggle("unknown", waitS === null);
}
