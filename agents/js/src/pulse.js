// No event tells of a device's sleep, or of a process that was stopped. A missed beat does.

import { after, now } from "./clock.js";

const BEAT_S = 1;
const LAPSE_S = 2.5;

export class Pulse {
  #isNeeded;
  #onLapse;
  #awake = now();
  #isBeating = false;

  /**
   * @param {() => boolean} isNeeded
   * @param {(since: number) => void} onLapse Nothing has run since then.
   */
  constructor(isNeeded, onLapse) {
    this.#isNeeded = isNeeded;
    this.#onLapse = onLapse;
  }

  /** The time, once any lapse that has just ended is dealt with. */
  now() {
    const [before, time] = [this.#awake, now()];
    this.#awake = time;
    if (time - before > LAPSE_S) this.#onLapse(before);
    return time;
  }

  /** Beat for as long as it is needed. */
  start() {
    if (this.#isBeating || !this.#isNeeded()) return;
    this.#isBeating = true;
    after(BEAT_S, () => {
      this.now();
      this.#isBeating = false;
      this.start();
    });
  }
}
