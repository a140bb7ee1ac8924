// Queues' settings, fetched from the server and remembered for a while.

/** @import { Connection } from "./connection.js" */
/** @import { Settings } from "./settings.js" */

import { now } from "./clock.js";
import { explain } from "./connection.js";
import { readSettings } from "./settings.js";

const FRESH_S = 300;
const MAX_QUEUES = 1_024;

export class Directory {
  #connection;
  /** @type {Map<string, { settings: Settings, fetched: number }>} */
  #known = new Map();

  /** @param {Connection} connection */
  constructor(connection) {
    this.#connection = connection;
  }

  /** @param {string} queue */
  lastKnown(queue) {
    return this.#known.get(queue)?.settings;
  }

  /** @param {string} queue */
  isFresh(queue) {
    return now() - (this.#known.get(queue)?.fetched ?? -Infinity) < FRESH_S;
  }

  /** @param {string} queue */
  forget(queue) {
    this.#known.delete(queue);
  }

  /**
   * Ask until the server answers, unless the answer is fresh.
   * @param {string} queue
   * @param {() => Promise<Settings | undefined>} [create] Creates an unknown queue, or gives
   *   settings to stand in for its own.
   * @returns {Promise<Settings | undefined>} Nothing if the server will not tell.
   */
  async get(queue, create) {
    if (this.isFresh(queue)) return this.lastKnown(queue);
    let answer = await this.#ask(queue);
    if (answer?.status === 404) {
      const standIn = await create?.();
      if (standIn) return standIn;
      answer = await this.#ask(queue);
    }
    if (!answer) return undefined;
    const settings = answer.ok ? parse(answer.text) : undefined;
    if (settings) {
      this.forget(queue);
      this.#known.set(queue, { settings, fetched: now() });
      const [oldest = ""] = this.#known.keys();
      if (this.#known.size > MAX_QUEUES) this.forget(oldest);
    } else {
      const cause = answer.ok ? "not understood" : `refused: ${explain(answer)}`;
      this.#connection.warn("no settings to follow", `the settings of "${queue}" were ${cause}`);
    }
    return settings;
  }

  /** @param {string} queue */
  async #ask(queue) {
    let answer = null;
    while (!answer && !this.#connection.signal.aborted) {
      await this.#connection.pause();
      answer = await this.#connection.attempt(`queues/${encodeURIComponent(queue)}`);
    }
    return answer;
  }
}

/** @param {string} text */
function parse(text) {
  try {
    const given = JSON.parse(text);
    return given.policy ? readSettings(given) : undefined;
  } catch {
    return undefined;
  }
}
