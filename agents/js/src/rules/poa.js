// Ping on arrival: a member who joins at position h pings with chance min(1, scale / h).

/** @import { Rule } from "./rule.js" */

import { Sleeper } from "./rule.js";

/** @typedef {(settings: { epsilon: number }, random: () => number) => Rule} Maker */

/** @type {Maker} */
export const forSteadyDepartures = ({ epsilon }, random) =>
  new OnArrival((2 * Math.log(1 / epsilon)) / epsilon, random);

/** @type {Maker} */
export const forSteadyArrivals = ({ epsilon }, random) => new OnArrival(4 / epsilon, random);

class OnArrival extends Sleeper {
  #scale;
  #random;

  /**
   * @param {number} scale
   * @param {() => number} random
   */
  constructor(scale, random) {
    super();
    this.#scale = scale;
    this.#random = random;
  }

  /** @type {Rule["observe"]} */
  observe(step, position) {
    if (step < this.wakeStep) return null;
    this.wakeStep = Infinity;
    return this.#random() < this.#scale / position ? { position } : null;
  }

  resume() {
    this.wakeStep = Infinity; // its one chance has passed
    return null;
  }

  leave() {
    return null;
  }
}
