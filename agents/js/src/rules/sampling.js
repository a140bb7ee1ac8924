// Who is a scout, and how likely it is to ping. Positions are in members and waits in steps.
// shared/queueping/policies/scout/sampling.py gives the reason for each constant.

const TOLERANCE_SHARE = 1.15;
const EPSILON_SHARE = 0.575;
const MOST_EFFORT = 2.8;
const RESOLUTION = 0.25;
const BRIEF_STEPS = 4;
const BRIEF_VOICES = 3;
const FULL_TRAIL = 6;
const LEAST_WORTH = 0.4;

export const LATE_MARGIN = 2.5;
export const JUMP_SPACINGS = 2;
export const JUMP_VOICES = 2;
export const HEARTBEAT_VOICES = 1.5;
export const HEARTBEAT_STEPS = 30;
export const HEARTBEAT_GROWTH = 5;
export const LATELY = 1.3;

/** @param {import("../settings.js").Settings} settings */
export function samplingFor({ epsilon, tolerance, participation, position_noise: noise }) {
  const effort = Math.min(MOST_EFFORT, 1 + noise / epsilon);
  const leastSpacing = Math.max(1 / participation, (TOLERANCE_SHARE * tolerance) / effort);
  const spacingPerPlace = (EPSILON_SHARE * epsilon) / effort;

  /** @param {number} position One in so many of all who join there is a scout. */
  const spacing = (position) => Math.max(leastSpacing, spacingPerPlace * position);

  /** @param {number} position A scout there may gain so many places unnoticed. */
  const resolution = (position) => Math.max(1, RESOLUTION * participation * spacing(position));

  return { participation, noise, leastSpacing, spacingPerPlace, spacing, resolution };
}

/**
 * The chance that a scout tells what every scout has seen, so that only a few of them do.
 * @type {(voices: number, spacing: number, position: number) => number}
 */
export const voiceChance = (voices, spacing, position) =>
  (voices * spacing) / (position + spacing - 1);

/**
 * The chance that a scout says it has left. Where scouts are dense, all do.
 * @type {(spacing: number, position: number, wait: number) => number}
 */
export const farewellChance = (spacing, position, wait) =>
  wait >= BRIEF_STEPS ? 1 : Math.max(voiceChance(BRIEF_VOICES, spacing, position), 2 / spacing);

/**
 * The most chance that one who has come to the head says so. One participant in so many scouts.
 * @type {(oneIn: number, joinedAt: number) => number}
 */
export const trailWorth = (oneIn, joinedAt) =>
  Math.max(joinedAt / (FULL_TRAIL * oneIn), 2 / oneIn, LEAST_WORTH);

/**
 * The most places that a member with this history gains in an ordinary step.
 * @type {(moved: number, wait: number) => number}
 */
export const usualGain = (moved, wait) => (wait >= BRIEF_STEPS ? (2 * moved) / wait : 0);
