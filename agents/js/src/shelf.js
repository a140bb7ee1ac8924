// What outlives a page: one record for each unfinished visit and each unsent ping.
//
// A record has a time, which is carried over to the next page's clock. Storage may be blocked, full
// or damaged at any moment. The client then goes on from memory.

import { now } from "./clock.js";

/** @typedef {"visit" | "ping"} Kind */
/** @typedef {{ key: string, time: number, data: any }} Item */

// A change to what is stored, a rule's fields included, needs a new number.
const FORMAT = "queueping.1";

/**
 * The records that this page's clients hold, as each last saw it. No other client takes them.
 * @type {Map<string, string | null | undefined>}
 */
const held = new Map();

export class Shelf {
  #storage;
  #prefix;

  /**
   * @param {import("../client.js").KeyValueStorage | null} storage
   * @param {string} server
   */
  constructor(storage, server) {
    this.#storage = storage;
    this.#prefix = `${FORMAT} ${server} `;
  }

  /** @param {Kind} kind */
  newKey(kind) {
    return `${this.#prefix}${kind} ${Math.random().toString(36).slice(2)}`;
  }

  /**
   * @param {Item} item
   * @param {number} keepS After this long, a page that finds it throws it away.
   */
  put({ key, time, data }, keepS) {
    if (!this.#storage) return;
    const text = JSON.stringify({ savedMs: Date.now(), ageS: now() - time, keepS, data });
    this.#try((storage) => storage.setItem(key, text));
    if (this.#text(key) === text) held.set(key, text);
    else this.remove(key); // it is full, and an older state must not come back
  }

  /** @param {string} key */
  remove(key) {
    this.release(key);
    this.#try((storage) => storage.removeItem(key));
  }

  /**
   * The records that earlier pages left and no client holds, oldest first.
   * @param {Kind} kind
   */
  unheld(kind) {
    const keys = this.#try((storage) =>
      Array.from({ length: storage.length }, (_, index) => storage.key(index)),
    );
    return (keys ?? [])
      .flatMap((key) =>
        key?.startsWith(this.#prefix + kind) && !held.has(key) ? (this.read(key) ?? []) : [],
      )
      .sort((one, other) => one.time - other.time);
  }

  /**
   * @param {string} key
   * @returns {Item | undefined}
   */
  read(key) {
    const item = this.#try(() => {
      const { savedMs, ageS, keepS, data } = JSON.parse(this.#text(key) ?? "");
      const sinceS = Math.max(0, Date.now() - savedMs) / 1000;
      return data && sinceS < keepS && ageS >= 0 && { key, time: now() - sinceS - ageS, data };
    });
    if (!item) this.remove(key);
    return item || undefined;
  }

  /** @param {string} key */
  hold(key) {
    held.set(key, this.#text(key));
  }

  /** @param {string} key */
  release(key) {
    held.delete(key);
  }

  /**
   * Whether another page has changed or removed a record that this one holds.
   * @param {string} key
   */
  hasChanged(key) {
    const text = this.#text(key);
    return held.has(key) && text !== undefined && text !== held.get(key);
  }

  /** @param {string} key */
  #text(key) {
    return this.#try((storage) => storage.getItem(key));
  }

  /**
   * @template T
   * @param {(storage: import("../client.js").KeyValueStorage) => T} action
   */
  #try(action) {
    try {
      return this.#storage ? action(this.#storage) : undefined;
    } catch {
      return undefined;
    }
  }
}
