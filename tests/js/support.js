// A clock that the test turns, a scripted server, and a storage that lives in memory.

import { mock } from "node:test";

// Backoffs and draws are the same in every run.
let seed = 1;
Math.random = () => (seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647;

const settle = () => new Promise((resolve) => setImmediate(resolve));

/** Takes over time for the whole test file. */
export class Clock {
  #steadyMs = 0;
  #wallMs = 1.8e12;
  #timers = new Set();

  constructor() {
    performance.now = () => this.#steadyMs;
    Date.now = () => Math.floor(this.#wallMs + this.#steadyMs);
    globalThis.clearTimeout = (timer) => this.#timers.delete(timer);
    globalThis.setTimeout = (action, ms) => {
      const timer = { action, atMs: this.#steadyMs + ms };
      this.#timers.add(timer);
      return timer;
    };
  }

  get seconds() {
    return this.#steadyMs / 1000;
  }

  /** Live through `seconds`, with every timer on time. */
  async run(seconds) {
    const endMs = this.#steadyMs + 1000 * seconds;
    for (;;) {
      await settle();
      const [next] = [...this.#timers].sort((one, other) => one.atMs - other.atMs);
      this.#steadyMs = Math.max(this.#steadyMs, Math.min(endMs, next?.atMs ?? endMs));
      if (!next || next.atMs > endMs) return;
      this.#timers.delete(next);
      next.action();
    }
  }

  /** Time passes and nothing runs. */
  freeze(seconds) {
    this.#steadyMs += 1000 * seconds;
  }

  /** Only the calendar moves: the device sleeps, or someone sets its clock. */
  shift(seconds) {
    this.#wallMs += 1000 * seconds;
  }

  /** What `promise` gives within `seconds`. */
  async within(seconds, promise) {
    await this.run(seconds);
    return Promise.race([promise, "still waiting"]);
  }
}

export const json = (status, body, headers) => Response.json(body, { status, headers });

/** Takes every ping, unless `answer(request)` gives a response or throws. */
export class Server {
  requests = [];
  /** Those accepted, each with the `time` that its age gives it. */
  pings = [];
  settings = { policy: "scout" };
  answer = () => undefined;

  constructor(clock) {
    this.fetch = async (url, options) => {
      const pings = JSON.parse(options.body ?? "[]");
      const request = { url, pings, time: clock.seconds, ...options };
      this.requests.push(request);
      const answer = await this.answer(request);
      if (answer) return answer;
      if (options.method === "GET") return json(200, this.settings);
      for (const { age_s, ...ping } of pings) {
        this.pings.push({ ...ping, time: request.time - age_s });
      }
      return new Response(null, { status: 204 });
    };
  }

  goDown() {
    this.answer = () => Promise.reject(new TypeError("fetch failed"));
  }

  comeBack() {
    this.answer = () => undefined;
  }
}

export class MemoryStorage extends Map {
  get length() {
    return this.size;
  }
  key = (index) => [...this.keys()][index] ?? null;
  getItem = (key) => this.get(key) ?? null;
  setItem = (key, text) => this.set(key, text);
  removeItem = (key) => this.delete(key);
}

export const warnings = mock.method(console, "warn", () => {}).mock;

/** Times and waits, without floating point's dust. */
export const tidy = (value) =>
  JSON.parse(
    JSON.stringify(value, (_, each) => (typeof each === "number" ? +each.toFixed(4) : each)),
  );
