// Pings on their way to the server.
//
// - Every ping put in ends as accepted, refused or dropped. Until then it is pending, and stored.
// - A ping's age is worked out afresh for every attempt, so a late one never looks new.
// - The server takes a batch whole or not at all. A refused batch is halved until the ping at fault
//   stands alone, and only that one is lost.
// - A 429 may be about one queue that the server has no room for, so then each queue gets a turn.
// - Summaries ignore duplicates, so an attempt that got no answer is simply made again.

/** @import { Answer, Connection } from "./connection.js" */
/** @import { Report } from "./rules/rule.js" */
/** @import { Shelf } from "./shelf.js" */

import { now } from "./clock.js";
import { explain } from "./connection.js";

/** @typedef {Report & { queue: string, policy?: string }} Ping A ping, but for its age. */
/** @typedef {{ key: string, time: number, data: Ping }} Letter A ping, and when it happened. */

const BATCH = 1_000;
const MAX_AGE_S = 7 * 86_400;

/** Refusals that may be about one ping, or the batch's size. Any other is about the request. */
const ABOUT_CONTENT = [400, 403, 404, 409, 413, 422];

/** Holds up to `capacity` pings besides those in flight. When full, it drops the oldest. */
export class Outbox {
  accepted = 0;
  refused = 0;
  dropped = 0;
  pending = 0;

  #connection;
  #shelf;
  #capacity;
  #onRefusal;
  /** @type {Letter[]} */
  #letters = [];
  #batchSize = BATCH;

  /**
   * @param {Connection} connection
   * @param {Shelf} shelf
   * @param {number} capacity
   * @param {(ping: Ping, status: number) => void} onRefusal
   */
  constructor(connection, shelf, capacity, onRefusal) {
    this.#connection = connection;
    this.#shelf = shelf;
    this.#capacity = capacity;
    this.#onRefusal = onRefusal;
  }

  /** Whether any ping is pending and not in flight. */
  get hasWaiting() {
    return this.#letters.length > 0;
  }

  /**
   * @param {Ping} ping
   * @param {number} time
   */
  put(ping, time) {
    const letter = { key: this.#shelf.newKey("ping"), time, data: ping };
    this.#shelf.put(letter, MAX_AGE_S);
    this.#add(letter);
  }

  /** Take on the pings that other pages left unsent. */
  adopt() {
    for (const letter of this.#shelf.unheld("ping")) {
      this.#shelf.hold(letter.key);
      this.#add(letter);
    }
  }

  /** Give the oldest pings their turn, after the pause that the connection calls for. */
  async takeTurn() {
    await this.#connection.pause();
    await this.send();
    if (this.#connection.lastStatus !== 429) return;
    for (const queue of new Set(this.#letters.map(({ data }) => data.queue))) {
      await this.#connection.pause();
      await this.send(queue);
    }
  }

  /**
   * Make one attempt, and put the batch back unless that settles its fate.
   * @param {string} [queue] Only this queue's pings.
   */
  async send(queue) {
    this.#trim();
    const wanted = this.#letters.filter(({ data }) => !queue || data.queue === queue);
    const batch = wanted.slice(0, this.#batchSize);
    if (!batch.length) return;
    const taken = new Set(batch);
    this.#letters = this.#letters.filter((letter) => !taken.has(letter));
    if (this.#settles(await this.#post(batch), batch)) return;
    this.#letters.unshift(...batch);
    this.#trim();
  }

  /**
   * Send a ping ahead of the others, and drop it unless that settles its fate.
   * @param {Ping} ping
   * @param {number} time
   */
  async tryOnce(ping, time) {
    const batch = [{ key: this.#shelf.newKey("ping"), time, data: ping }];
    this.pending += 1;
    if (!this.#settles(await this.#post(batch), batch)) this.#end(batch, "dropped");
  }

  /** Give up on what is waiting. */
  discard() {
    this.#end(this.#letters.splice(0), "dropped");
  }

  /** @param {Letter} letter */
  #add(letter) {
    this.pending += 1;
    this.#letters.push(letter);
    this.#trim();
  }

  /** @param {Letter[]} batch */
  #post(batch) {
    const sent = now();
    const pings = batch.map(({ time, data }) => ({ ...data, age_s: Math.max(0, sent - time) }));
    return this.#connection.attempt("pings", JSON.stringify(pings));
  }

  /**
   * @param {Answer | null} answer
   * @param {Letter[]} batch
   */
  #settles(answer, batch) {
    if (!answer) return false;
    if (answer.ok) {
      this.#end(batch, "accepted");
      this.#batchSize = Math.min(BATCH, 2 * this.#batchSize);
    } else if (batch.length > 1 && ABOUT_CONTENT.includes(answer.status)) {
      this.#batchSize = Math.floor(batch.length / 2);
      return false;
    } else {
      this.#end(batch, "refused");
      this.#connection.warn("a ping was refused", explain(answer));
      for (const { data } of batch) this.#onRefusal(data, answer.status);
    }
    return true;
  }

  #trim() {
    const tooOld = now() - MAX_AGE_S;
    let count = Math.max(0, this.#letters.length - this.#capacity);
    while ((this.#letters[count]?.time ?? Infinity) < tooOld) count += 1;
    this.#end(this.#letters.splice(0, count), "dropped");
  }

  /**
   * @param {Letter[]} letters
   * @param {"accepted" | "refused" | "dropped"} fate
   */
  #end(letters, fate) {
    this[fate] += letters.length;
    this.pending -= letters.length;
    for (const { key } of letters) this.#shelf.remove(key);
  }
}
