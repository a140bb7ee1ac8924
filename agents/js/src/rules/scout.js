// The member's half of `scout`. shared/queueping/policies/scout gives the reason for each constant.

/** @import { Settings } from "../settings.js" */
/** @import { Rule } from "./rule.js" */

import { Sleeper } from "./rule.js";

const TOLERANCE_SHARE = 1.15;
const EPSILON_SHARE = 0.575;
const LATE_MARGIN = 2.5;
const RESOLUTION = 0.25;
const JUMP_SPACINGS = 2;
const BRIEF_STEPS = 4;
const JUMP_VOICES = 2;
const HEARTBEAT_VOICES = 1.5;
const BRIEF_VOICES = 3;
const HEARTBEAT_STEPS = 30;
const HEARTBEAT_GROWTH = 5;
const RECENT_SPACINGS = 10;
const MAX_TRAIL = 7;

/** @typedef {[step: number, position: number]} Point */

export class Scout extends Sleeper {
  /** @type {Point[]} From arrival to the last look. */
  trail = [];
  /** Of the scouts that it is one of; 0 until it enlists. */
  spacing = 0;
  heartbeat = Infinity;

  #leastSpacing;
  #spacingPerPlace;
  #stepS;
  #random;

  /**
   * @param {Settings} settings
   * @param {() => number} random
   */
  constructor({ epsilon, tolerance, step_s }, random) {
    super();
    this.#leastSpacing = Math.max(1, TOLERANCE_SHARE * tolerance);
    this.#spacingPerPlace = EPSILON_SHARE * epsilon;
    this.#stepS = step_s;
    this.#random = random;
  }

  /** @type {Rule["observe"]} */
  observe(step, position) {
    if (step < this.wakeStep && position > this.wakeBelow) return null;
    if (this.spacing) return this.#settle(step, position, this.#jumped(step, position));
    this.trail.push([step, position]);
    if (this.trail.length === 1) return this.#arrive(position);
    if (this.trail.length === 2) {
      [this.wakeStep, this.wakeBelow] = [2 * step, 0];
      return null;
    }
    this.#enlist(step, position, LATE_MARGIN * position);
    return this.#report(step);
  }

  /** @type {Rule["resume"]} */
  resume(step, position) {
    if (this.spacing) return this.#settle(step, position, false);
    if (!this.trail.length) this.observe(0, position);
    return this.observe(step, position);
  }

  /** @type {Rule["leave"]} */
  leave(step) {
    if (!this.spacing) return null;
    const [lastLook, position] = this.#point(-1);
    const chance = Math.max(this.#voiceChance(BRIEF_VOICES, position), 2 / this.spacing);
    if (this.#random() >= (step < BRIEF_STEPS ? chance : 1)) return null;
    if (lastLook < step - 1) this.#note(step - 1, position);
    return { ...this.#report(step), left: true };
  }

  /** @param {number} position */
  #arrive(position) {
    const draw = this.#random();
    if (draw * this.#spacingAt(position) < 1) {
      this.#enlist(0, position, position);
      return { position };
    }
    this.wakeStep = Infinity;
    if (draw * this.#leastSpacing < 1) {
      this.wakeBelow = 1 / (draw * this.#spacingPerPlace * LATE_MARGIN);
    }
    return null;
  }

  /** @type {(step: number, position: number, asOfPosition: number) => void} */
  #enlist(step, position, asOfPosition) {
    this.spacing = this.#spacingAt(asOfPosition);
    this.heartbeat = Math.max(HEARTBEAT_STEPS, step) * HEARTBEAT_GROWTH ** this.#random();
    this.#sleep(position);
  }

  /** @param {number} position */
  #sleep(position) {
    this.wakeStep = Math.ceil(this.heartbeat);
    this.wakeBelow = position - this.#resolution(position);
  }

  /** @type {(step: number, position: number) => boolean} */
  #jumped(step, position) {
    const [lastLook, lastPosition] = this.#point(-1);
    const moved = Math.max(0, this.#point(0)[1] - lastPosition);
    const [gain, resolution] = [lastPosition - position, this.#resolution(lastPosition)];
    if (gain >= 2 * resolution && lastLook < step - 1) {
      const crept = (moved / Math.max(1, lastLook)) * (step - 1 - lastLook);
      this.#note(step - 1, lastPosition - Math.floor(Math.min(crept, resolution / 2)));
    }
    const usualGain = lastLook >= BRIEF_STEPS ? (2 * moved) / lastLook : 0;
    return gain > JUMP_SPACINGS * this.spacing + usualGain;
  }

  /** @type {(step: number, position: number, jumped: boolean) => ReturnType<Rule["observe"]>} */
  #settle(step, position, jumped) {
    this.#note(step, position);
    let speaks = jumped && this.#random() < this.#voiceChance(JUMP_VOICES, position);
    if (step >= this.heartbeat) {
      this.heartbeat = step * HEARTBEAT_GROWTH;
      speaks ||= this.#random() < this.#voiceChance(HEARTBEAT_VOICES, position);
    }
    this.#sleep(position);
    return speaks ? this.#report(step) : null;
  }

  /** @type {(step: number, position: number) => void} */
  #note(step, position) {
    if (this.trail.push([step, position]) <= MAX_TRAIL + 1) return;
    const bends = this.trail.slice(1, -1).map(([t1, x1], index) => {
      const [[t0, x0], [t2, x2]] = [this.#point(index), this.#point(index + 2)];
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

  /** @param {number} position */
  #spacingAt(position) {
    return Math.max(this.#leastSpacing, this.#spacingPerPlace * position);
  }

  /** @param {number} position */
  #resolution(position) {
    return Math.max(1, RESOLUTION * this.#spacingAt(position));
  }

  /** @type {(voices: number, position: number) => number} */
  #voiceChance(voices, position) {
    return (voices * this.spacing) / (position + this.spacing - 1);
  }
}
