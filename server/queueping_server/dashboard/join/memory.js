// @ts-check
// What the page keeps beside the client's own records, until the person is done. It stays on the
// phone, in `localStorage`, since scanning the code again opens a new tab.

import { QUEUE, SERVER } from "./address.js";

/** @typedef {{ ticket: number | null, updatedMs: number }} Note */

const KEY = `queueping.join ${SERVER} ${QUEUE}`;

/** @type {Note | null} Stands in where storage is blocked or full. */
let latest = null;

/**
 * @template T
 * @param {() => T} action
 */
function unlessBlocked(action) {
  try {
    return action();
  } catch {
    return null;
  }
}

export const storage = unlessBlocked(() => localStorage);

/** @returns {Note} */
export function recall() {
  const { ticket, updatedMs } =
    unlessBlocked(() => JSON.parse(localStorage.getItem(KEY) ?? "")) ?? latest ?? {};
  return { ticket: Number.isInteger(ticket) ? ticket : null, updatedMs: Number(updatedMs) };
}

/** @param {number | null} ticket */
export function remember(ticket) {
  forget();
  latest = { ticket, updatedMs: Date.now() };
  unlessBlocked(() => localStorage.setItem(KEY, JSON.stringify(latest)));
}

export function forget() {
  latest = null;
  unlessBlocked(() => localStorage.removeItem(KEY));
}
