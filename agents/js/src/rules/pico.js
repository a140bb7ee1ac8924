// Ping continuously: at position h in its w-th step, a member pings with chance
// min(1, 5 ln(1/ε) / (ε² h w)).

/** @import { Settings } from "../settings.js" */
/** @import { Rule } from "./rule.js" */

import { Sleeper } from "./rule.js";

// How far a sleeping member may advance, as a ratio of positions, before it draws again.
const ADVANCE = 4;

/**
 * A coin a step, without flipping them all.
 *
 * While the position stays above `wakeBelow`, no coming step has a chance over `ceiling`. So the
 * rule sleeps until a coin of that chance would land, and then pings with chance / ceiling.
 */
export class EveryStep extends Sleeper {
  ceiling = 1;
  #scale;
  #stepS;
  #random;

  /**
   * @param {Settings} settings
   * @param {() => number} random
   */
  constructor({ epsilon, step_s }, random) {
    super();
    this.#scale = (5 * Math.log(1 / epsilon)) / epsilon ** 2;
    this.#stepS = step_s;
    this.#random = random;
  }

  /** @type {Rule["observe"]} */
  observe(step, position) {
    if (position <= this.wakeBelow) {
      this.ceiling = 1; // the ceiling no longer holds: flip this step's own coin
    } else if (step < this.wakeStep) {
      return null;
    }
    const pings = this.#random() * this.ceiling < this.#chance(position, step);

    this.wakeBelow = Math.floor(position / ADVANCE);
    this.ceiling = this.#chance(this.wakeBelow + 1, step + 1);
    this.wakeStep = step + 1;
    if (this.ceiling < 1) {
      this.wakeStep += Math.floor(Math.log1p(-this.#random()) / Math.log1p(-this.ceiling));
    }
    return pings ? { position, wait_s: step * this.#stepS } : null;
  }

  /** @type {Rule["resume"]} */
  resume(step, position) {
    return this.observe(step, position);
  }

  leave() {
    return null;
  }

  /**
   * @param {number} position
   * @param {number} step
   */
  #chance(position, step) {
    return Math.min(1, this.#scale / (position * (step + 1)));
  }
}
