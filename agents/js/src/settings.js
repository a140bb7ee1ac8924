// A queue's public settings: all that members and the server agree on beforehand.

import * as check from "./checks.js";
import { RULES } from "./rules/index.js";

/** @typedef {Required<import("../client.js").Settings>} Settings */

/** Of each number that a rule may use: its default, its least and its greatest. */
const NUMBERS = /** @type {const} */ ({
  epsilon: [0.1, 1e-4, 1 - Number.EPSILON / 2],
  step_s: [1, 1e-6, 86_400],
  tolerance: [1, 0, check.MAX_POSITION],
  participation: [1, 1e-4, 1],
  position_noise: [0, 0, 2],
});

/**
 * The settings with their defaults, less any field that only a newer server knows.
 * @param {Record<string, any>} given
 */
export function readSettings(given) {
  const { policy = "scout" } = given;
  if (!Object.hasOwn(RULES, policy)) {
    throw check.mistake(`a policy is one of ${Object.keys(RULES).join(", ")}`, policy);
  }
  const numbers = Object.entries(NUMBERS).map(([name, [standard, low, high]]) => [
    name,
    check.number(name, given[name] ?? standard, low, high),
  ]);
  return /** @type {Settings} */ ({ policy, ...Object.fromEntries(numbers) });
}

/**
 * The same for a host's settings, in which an unknown field is a mistake.
 * @param {object} given
 */
export const checkSettings = (given) =>
  readSettings(check.fields(given, ["policy", "service_rate", ...Object.keys(NUMBERS)]));
