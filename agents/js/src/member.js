// One visit's rule, kept on its grid of steps while the host reports whenever it likes.
//
// Step k falls `k × step_s` after joining, and sees the position last reported. A visit that had
// waited already joins at its number of whole steps, and at least 1, since step 0 is an arrival.
//
// A position is known only while the host would have reported a change. Past that the member is
// *blind*: the rule sees no step, so an old position never passes for a queue that stands still.
// The next report resumes it. There is no clock here: times are passed in.

/** @import { Ping } from "./outbox.js" */
/** @import { Report, Rule } from "./rules/rule.js" */
/** @import { Settings } from "./settings.js" */

import * as check from "./checks.js";
import { RULES } from "./rules/index.js";
import { readSettings } from "./settings.js";

/**
 * All that a later page needs, beside the time of joining and the rule. Its times count from joining.
 * @typedef {object} State
 * @property {string} queue
 * @property {boolean} isGuided Whether it takes the server's settings, and not the host's.
 * @property {Settings | null} settings Those that the rule follows.
 * @property {number} waitedS
 * @property {number} freshS
 * @property {number} firstPosition
 * @property {number} position
 * @property {number} reportedS When the position was reported.
 * @property {number} knownS Until when it is known.
 * @property {number} leftS When the member left, or Infinity.
 * @property {number} step The last that the rule saw.
 */

/** @typedef {Pick<State, "queue" | "position" | "settings" | "waitedS" | "freshS">} Entry */

// An alarm set for a step may ring this share of a step early, through rounding alone.
const ROUNDING = 1e-6;

// A member who leaves this soon after going blind is taken to leave from its last position.
const GRACE_S = 10;

export class Member {
  /** @type {Rule | null} */
  #rule = null;
  #random;
  #post;

  /**
   * @param {Entry} entry
   * @param {number} joined
   * @param {() => number} random
   * @param {(ping: Ping, time: number) => void} post
   */
  constructor({ queue, position, settings, waitedS, freshS }, joined, random, post) {
    this.joined = joined;
    this.#random = random;
    this.#post = post;
    /** @type {State} */
    this.state = {
      queue,
      isGuided: !settings,
      settings: null,
      waitedS,
      freshS,
      firstPosition: position,
      position,
      reportedS: 0,
      knownS: freshS,
      leftS: Infinity,
      step: 0,
    };
  }

  get hasLeft() {
    return this.state.leftS < Infinity;
  }

  /** What the member knew on joining, which needs no settings. */
  get plainPing() {
    const { queue, firstPosition, waitedS } = this.state;
    return { queue, position: firstPosition, wait_s: waitedS };
  }

  /** When `look` is next needed, unless the host reports first. It may be never. */
  get due() {
    return this.#timeOf(this.#dueStep);
  }

  /**
   * Start a rule from the moment of joining, however late the settings became known. One that is
   * running goes on under the settings that it drew with, unless its pings would be misread.
   * @param {Settings} settings
   */
  follow(settings) {
    const { state } = this;
    if (settings.policy === state.settings?.policy && settings.step_s === this.#stepS) return;
    state.settings = settings;
    const rule = (this.#rule = RULES[settings.policy](settings, this.#random));
    const step = (state.step = this.#firstStep);
    this.#say(step ? rule.resume(step, state.firstPosition) : rule.observe(0, state.firstPosition));
    this.#resume();
    if (this.hasLeft) this.leave(this.joined + state.leftS);
  }

  /**
   * Show the rule the steps that it has asked for, however late the alarm rang.
   * @param {number} now
   */
  look(now) {
    while (this.#rule && this.#dueStep <= this.#stepAt(now - this.joined)) {
      this.state.step = this.#dueStep;
      this.#say(this.#rule.observe(this.state.step, this.state.position));
    }
  }

  /**
   * @param {number} position
   * @param {number} now
   */
  report(position, now) {
    this.look(now);
    const { state } = this;
    const reportedS = now - this.joined;
    const wasBlind = this.#stepAt(reportedS) > this.#lastKnownStep;
    Object.assign(state, { position, reportedS, knownS: reportedS + state.freshS });
    if (wasBlind) this.#resume();
  }

  /**
   * From `time` on, the member may have moved unreported.
   * @param {number} time
   * @returns {boolean} Whether that is news.
   */
  doubt(time) {
    const isNews = time - this.joined < this.state.knownS;
    if (isNews) this.state.knownS = Math.max(this.state.reportedS, time - this.joined);
    return isNews;
  }

  /** @param {number} now */
  leave(now) {
    this.look(now);
    const { state } = this;
    const leftS = (state.leftS = now - this.joined);
    const isSeen = leftS - state.knownS <= Math.max(GRACE_S, this.#stepS);
    // Blind, it does not know where it left from. It tells what it saw, dated when it last did.
    const lastS = isSeen ? leftS : state.knownS;
    if (isSeen || lastS >= this.#stepS) {
      const step = Math.max(state.step + 1, this.#firstStep + Math.ceil(lastS / this.#stepS));
      const report = this.#rule?.leave(step);
      // Not dated at the step's end, which the host may not live to see.
      this.#say(report && { ...report, left: isSeen }, this.joined + lastS);
    }
    this.#rule = null;
  }

  /** @param {number} now No page that reads this can know the position for longer. */
  save(now) {
    const knownS = Math.min(this.state.knownS, now - this.joined);
    return { ...this.state, knownS, rule: this.#rule };
  }

  /**
   * Become the member that `save` described. Throws if the description is damaged.
   * @param {any} saved
   * @param {number} joined
   */
  restore(saved, joined) {
    const settings = saved.settings && readSettings(saved.settings);
    const rule =
      saved.rule && RULES[/** @type {Settings} */ (settings).policy](settings, this.#random);
    const state = revive({ ...this.state, settings }, saved, "settings");
    check.position(state.position);
    this.#rule = rule && revive(rule, saved.rule);
    this.state = state;
    this.joined = joined;
  }

  #resume() {
    const step = this.#stepAt(this.state.reportedS);
    if (!this.#rule || step <= this.state.step) return;
    this.state.step = step;
    this.#say(this.#rule.resume(step, this.state.position));
  }

  /**
   * @param {Report | null | undefined} report
   * @param {number} time
   */
  #say(report, time = this.#timeOf(this.state.step)) {
    if (!report || (report.wait_s ?? 0) > check.MAX_WAIT_S) return;
    this.#post({ queue: this.state.queue, ...report, policy: this.state.settings?.policy }, time);
  }

  get #dueStep() {
    const { position, reportedS, step } = this.state;
    if (!this.#rule) return Infinity;
    const { wakeStep, wakeBelow, wakeAbove } = this.#rule;
    const asked = wakeBelow < position && position < wakeAbove ? Math.ceil(wakeStep) : 0;
    const due = Math.max(asked, step + 1, this.#stepAt(reportedS) + 1);
    return due <= this.#lastKnownStep ? due : Infinity;
  }

  /** A position counts for the step that follows it, whatever happens meanwhile. */
  get #lastKnownStep() {
    return this.#stepAt(this.state.knownS) + 1;
  }

  get #stepS() {
    return this.state.settings?.step_s ?? 1;
  }

  get #firstStep() {
    const { waitedS } = this.state;
    return waitedS && Math.max(1, Math.floor(waitedS / this.#stepS + ROUNDING));
  }

  /** @param {number} sinceJoiningS */
  #stepAt(sinceJoiningS) {
    return this.#firstStep + Math.floor(sinceJoiningS / this.#stepS + ROUNDING);
  }

  /** @param {number} step */
  #timeOf(step) {
    return this.joined + (step - this.#firstStep) * this.#stepS;
  }
}

/**
 * Give each of `blank`'s fields its saved value. JSON has turned Infinity into null.
 * @template {Record<string, any>} T
 * @param {T} blank
 * @param {any} saved
 * @param {string} [except]
 */
function revive(blank, saved, except) {
  for (const name in blank) {
    if (name === except) continue;
    const value = saved[name] === null ? Infinity : saved[name];
    if (value.constructor !== blank[name].constructor) throw new TypeError(name);
    blank[name] = value;
  }
  return blank;
}
