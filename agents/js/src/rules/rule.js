// The contract of a policy's rule. It is that of `Rule` in shared/queueping/policies/base.py.

/**
 * What a rule has to say: a ping without its queue and time.
 * @typedef {{ position: number, wait_s?: number, trail?: number[][], left?: boolean }} Report
 */

/**
 * One member's decisions over one visit. Steps count from 0, the step of its arrival.
 *
 * A rule sleeps until the first step that is `wakeStep` or later, or whose position is `wakeBelow`
 * or less, or `wakeAbove` or more. Its public fields are all that it remembers, and a page stores
 * them as JSON, so each keeps its type and none is null.
 *
 * @typedef {object} Rule
 * @property {number} wakeStep
 * @property {number} wakeBelow
 * @property {number} wakeAbove
 * @property {(step: number, position: number) => Report | null} observe
 *   See the position at this step, and perhaps ping.
 * @property {(step: number, position: number) => Report | null} resume
 *   The same, after steps that were not seen. What it says must not pass for an arrival.
 * @property {(step: number) => Report | null} leave
 *   Learn that this is the first step out of the queue, and perhaps ping.
 */

/** A rule that has not begun. */
export class Sleeper {
  wakeStep = 0;
  wakeBelow = 0;
  wakeAbove = Infinity;
}
