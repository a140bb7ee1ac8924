// The member's half of `scout`, method for method as in shared/queueping/policies/scout/rule.py.
//
// A member draws one uniform number, which makes it a scout from the start, later, or never. A scout
// pings on enlisting and on leaving. Of the scouts that see a jump, or whose heartbeat falls due, a
// few ping. A scout whose position rises knows that it wobbles, and notes the mean of several looks.

/** @import { Settings } from "../settings.js" */
/** @import { Report, Rule } from "./rule.js" */

import { Sleeper } from "./rule.js";
import * as s from "./sampling.js";

const MAX_TRAIL = 7;
const RECENT_SPACINGS = 10;
const MOST_LOOKS = 8;
const WOBBLES = 3;
const NAP = 1.1;

/** @typedef {[step: number, position: number]} Point */

export class Scout extends Sleeper {
  /** @type {Point[]} From first look to last. */
  trail = [];
  /** Of the scouts that it is one of; 0 until it enlists. */
  spacing = 0;
  heartbeat = Infinity;
  /** The relative deviation of one look. */
  wobble = 0;
  /** @type {number[]} Positions that wait to be averaged. */
  looks = [];

  #sampling;
  #stepS;
  #random;

  /**
   * @param {Settings} settings
   * @param {() => number} random
   */
  constructor(settings, random) {
    super();
    this.#sampling = s.samplingFor(settings);
    this.#stepS = settings.step_s;
    this.#random = random;
  }

  /** @type {Rule["observe"]} */
  observe(step, position) {
    if (step < this.wakeStep && this.wakeBelow < position && position < this.wakeAbove) return null;
    if (!this.spacing) return this.#standBy(step, position);
    if (position >= this.wakeAbove) {
      this.wobble = Math.max(this.#sampling.noise, (1 - this.#point(-1)[1] / position) / 2);
    }
    if (this.wobble) return this.#average(step, position);
    return this.#settle(step, position, this.#jumped(step, step, position));
  }

  /** @type {Rule["resume"]} */
  resume(step, position) {
    if (!this.spacing) return this.observe(step, position);
    this.looks = [];
    return this.#settle(step, position, false);
  }

  /** @type {Rule["leave"]} */
  leave(step) {
    if (!this.spacing) return null;
    const [lastLook, lastPosition] = this.#point(-1);
    const position = this.looks.at(-1) ?? lastPosition;
    const [, firstPosition] = this.#point(0);
    const oneIn = this.#sampling.participation * this.spacing;
    const worth = 2 * position < firstPosition ? s.trailWorth(oneIn, firstPosition) : 1;
    const chance = Math.min(s.farewellChance(this.spacing, position, step), worth);
    if (this.#random() >= chance) return null;
    if (lastLook < step - 1) this.#note(step - 1, position);
    return { ...this.#report(step), left: true };
  }

  /**
   * The three looks of a member who is not a scout yet.
   * @type {Rule["observe"]}
   */
  #standBy(step, position) {
    const looks = this.trail.push([step, position]);
    const { participation, spacing, leastSpacing, spacingPerPlace } = this.#sampling;
    if (looks === 1) {
      const draw = this.#random() * participation;
      if (draw * spacing(position) < 1) return this.#enlist(step, position, position);
      this.wakeStep = Infinity;
      if (draw * leastSpacing < 1) this.wakeBelow = 1 / (draw * spacingPerPlace * s.LATE_MARGIN);
    } else if (looks === 2) {
      // Near enough to the head: see whether it stays there.
      [this.wakeStep, this.wakeBelow] = [2 * step, 0];
    } else {
      return this.#enlist(step, position, s.LATE_MARGIN * position);
    }
    return null;
  }

  /** @type {(step: number, position: number, asOfPosition: number) => Report} */
  #enlist(step, position, asOfPosition) {
    this.spacing = this.#sampling.spacing(asOfPosition);
    this.heartbeat = Math.max(s.HEARTBEAT_STEPS, step) * s.HEARTBEAT_GROWTH ** this.#random();
    this.#sleep(step, position);
    return step ? this.#report(step) : { position };
  }

  /** @type {(step: number, position: number) => void} */
  #sleep(step, position) {
    const resolution = this.#sampling.resolution(position);
    this.wakeStep = Math.ceil(this.wobble ? Math.min(this.heartbeat, NAP * step) : this.heartbeat);
    this.wakeBelow = position - Math.max(resolution, WOBBLES * this.wobble * position);
    this.wakeAbove = this.wobble ? Infinity : position + resolution;
  }

  /**
   * Whether it has gained much at once, from step `since` on. It marks any sudden gain.
   * @type {(since: number, step: number, position: number) => boolean}
   */
  #jumped(since, step, position) {
    const [[firstLook, firstPosition], [lastLook, lastPosition]] = [
      this.#point(0),
      this.#point(-1),
    ];
    const [moved, waited] = [Math.max(0, firstPosition - lastPosition), lastLook - firstLook];
    const resolution = this.#sampling.resolution(lastPosition);
    const speed = moved / Math.max(1, waited);
    let gain = lastPosition - position - this.wobble * lastPosition;
    if (this.wobble) gain -= speed * (step - lastLook); // it has not been watching closely
    if (gain >= 2 * resolution && lastLook < since - 1) {
      // It would have woken sooner had the gain been gradual.
      const crept = Math.min(speed * (since - 1 - lastLook), resolution / 2);
      this.#note(since - 1, lastPosition - Math.floor(crept));
    }
    const { noise, participation } = this.#sampling;
    if (step - firstLook < MOST_LOOKS) gain -= WOBBLES * noise * lastPosition; // it may yet wobble
    return gain > s.JUMP_SPACINGS * participation * this.spacing + s.usualGain(moved, waited);
  }

  /** @type {Rule["observe"]} */
  #average(step, position) {
    const count = this.looks.push(position);
    const needed = ((this.wobble * position) / this.#sampling.resolution(position)) ** 2;
    if (count < Math.min(needed, MOST_LOOKS, step / MOST_LOOKS)) {
      [this.wakeStep, this.wakeAbove] = [step + 1, Infinity];
      return null;
    }
    const mean = Math.round(this.looks.splice(0).reduce((sum, look) => sum + look) / count);
    return this.#settle(step, mean, this.#jumped(step + 1 - count, step, mean));
  }

  /**
   * Note this position, perhaps tell of it, and sleep.
   * @type {(step: number, position: number, jumped: boolean) => Report | null}
   */
  #settle(step, position, jumped) {
    this.#note(step, position);
    let speaks = jumped && this.#speaks(s.JUMP_VOICES, position);
    if (step >= this.heartbeat) {
      this.heartbeat = step * s.HEARTBEAT_GROWTH;
      speaks ||= !this.#isMoving(step, position) && this.#speaks(s.HEARTBEAT_VOICES, position);
    }
    this.#sleep(step, position);
    return speaks ? this.#report(step) : null;
  }

  /**
   * Whether it has gained a spacing, and still gains. Farewells then speak for it.
   * @type {(step: number, position: number) => boolean}
   */
  #isMoving(step, position) {
    const [, earlier] = this.trail.at(-3) ?? this.#point(0);
    const isGaining = s.LATELY * this.#point(-2)[0] > step && earlier > position;
    return isGaining && this.#point(0)[1] - position >= this.spacing && !this.wobble;
  }

  /** @type {(voices: number, position: number) => boolean} */
  #speaks(voices, position) {
    return this.#random() < s.voiceChance(voices, this.spacing, position);
  }

  /**
   * Extend the trail, and keep it short by dropping the point that bends it least.
   * @type {(step: number, position: number) => void}
   */
  #note(step, position) {
    if (this.trail.push([step, position]) <= MAX_TRAIL + 1) return;
    const bends = this.trail.slice(1, -1).map(([t1, x1], before) => {
      const [[t0, x0], [t2, x2]] = [this.#point(before), this.#point(before + 2)];
      const bend = Math.abs(x0 + ((x2 - x0) * (t1 - t0)) / (t2 - t0) - x1);
      return bend / (RECENT_SPACINGS * this.spacing + Math.abs(x1 - position));
    });
    this.trail.splice(1 + bends.indexOf(Math.min(...bends)), 1);
  }

  /** @param {number} step */
  #report(step) {
    const earlier = this.trail.slice(0, Math.max(1, this.trail.length - 1));
    const trail = earlier.map(([look, position]) => [look * this.#stepS, position]);
    return { position: this.#point(-1)[1], wait_s: step * this.#stepS, trail };
  }

  /** @param {number} index */
  #point(index) {
    return /** @type {Point} */ (this.trail.at(index));
  }
}
