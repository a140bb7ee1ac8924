// What a host sees. client.d.ts documents it.
//
//   dispatcher   wakes the members, and runs the two jobs that use the network
//   member       one visit's rule, on its grid of steps, and what it knows of its position
//   rules/       the policies' rules, which the test vectors hold to the Python ones
//   directory    fetches settings          outbox   sends pings
//   connection   HTTP, and its pauses      shelf    what outlives the page
//   page         the browser's events      pulse    notices a sleep that no event tells of
//   jobs         background work           clock    time that runs on through sleep

/** @import * as Public from "../client.js" */
/** @import { Member } from "./member.js" */

import * as check from "./checks.js";
import { Connection } from "./connection.js";
import { Dispatcher } from "./dispatcher.js";
import { tabStorage } from "./page.js";
import { checkSettings } from "./settings.js";
import { Shelf } from "./shelf.js";

export { InputError } from "./checks.js";

const DEFAULT_QUEUE = "default";
const FLUSH_TIMEOUT_S = 2;

/** @implements {Public.Client} */
export class Client {
  #dispatcher;
  /** @type {Promise<void> | undefined} */
  #closing;

  /**
   * @param {string | URL} url
   * @param {Public.ClientOptions} [options]
   */
  constructor(url, options = {}) {
    const {
      token,
      maxPending = 10_000,
      storage = tabStorage(),
      random = Math.random,
      fetch = globalThis.fetch,
    } = check.fields(options, ["token", "maxPending", "storage", "random", "fetch"]);
    const base = check.address(url);
    this.#dispatcher = new Dispatcher(
      new Connection(base, check.token(token), fetch),
      new Shelf(storage, base),
      check.whole("maxPending", maxPending, 1, Infinity),
      random,
    );
  }

  get stats() {
    const { accepted, refused, dropped, pending } = this.#dispatcher.outbox;
    const { retries, lastError } = this.#dispatcher.connection;
    return { accepted, refused, dropped, pending, retries, lastError };
  }

  /**
   * @param {number} position
   * @param {Public.JoinOptions} [options]
   */
  join(position, options = {}) {
    const {
      queue = DEFAULT_QUEUE,
      settings,
      waitedS = 0,
      freshS = Infinity,
    } = check.fields(options, ["queue", "settings", "waitedS", "freshS"]);
    if (!settings && (queue === "." || queue === "..")) {
      throw new check.InputError("no URL can name this queue, so give its settings");
    }
    const member = this.#open().join({
      queue: check.queue(queue),
      position: check.position(position),
      settings: settings == null ? null : checkSettings(settings),
      waitedS: check.number("waitedS", waitedS, 0, check.MAX_WAIT_S),
      freshS: check.number("freshS", freshS, 0, Infinity),
    });
    return new Visit(member, this.#dispatcher);
  }

  rejoin(queue = DEFAULT_QUEUE) {
    const member = this.#open().rejoin(check.queue(queue));
    return member ? new Visit(member, this.#dispatcher) : null;
  }

  async flush(timeoutS = FLUSH_TIMEOUT_S) {
    return this.#dispatcher.flush(check.timeout(timeoutS));
  }

  async close(timeoutS = FLUSH_TIMEOUT_S) {
    await (this.#closing ??= this.#dispatcher.close(check.timeout(timeoutS)));
  }

  #open() {
    if (this.#closing) throw new check.InputError("this client is closed");
    return this.#dispatcher;
  }
}

/** @implements {Public.Visit} */
class Visit {
  #member;
  #dispatcher;

  /**
   * @param {Member} member
   * @param {Dispatcher} dispatcher
   */
  constructor(member, dispatcher) {
    this.#member = member;
    this.#dispatcher = dispatcher;
  }

  get position() {
    return this.#member.state.position;
  }

  get ended() {
    return this.#member.hasLeft;
  }

  /** @param {number} position */
  update(position) {
    this.#dispatcher.update(this.#member, check.position(position));
  }

  leave() {
    this.#dispatcher.leave(this.#member);
  }
}
