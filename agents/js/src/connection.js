// HTTP to one server, with the pauses that its failures call for.

import { after, now } from "./clock.js";

const REQUEST_TIMEOUT_S = 10;
const FIRST_PAUSE_S = 0.25;
const LONGEST_PAUSE_S = 30;
const LONGEST_RETRY_AFTER_S = 3_600;
const TRY_AGAIN = [408, 425, 429];

// A request outlives its page only within 64 KiB, and a character may take three bytes.
const KEEPALIVE_CHARACTERS = 20_000;

/** @typedef {{ ok: boolean, status: number, text: string }} Answer */

/** Call `pause`, then `attempt`, until there is an answer. */
export class Connection {
  retries = 0;
  /** @type {string | null} */
  lastError = null;
  lastStatus = 0;

  #base;
  #headers;
  #fetch;
  #closer = new AbortController();
  #failedAt = -Infinity;
  #backoffS = 0;
  #longestBackoffS = 0;
  #notBefore = 0;
  #hurriers = 0;
  /** @type {Set<() => void>} */
  #sleepers = new Set();
  /** @type {Set<string>} */
  #warned = new Set();

  /**
   * @param {string} base
   * @param {string} token
   * @param {typeof globalThis.fetch} fetch
   */
  constructor(base, token, fetch) {
    this.#base = base;
    // No content type: the server needs none, and without a token that spares a CORS preflight.
    this.#headers = token ? [["Authorization", `Bearer ${token}`]] : [];
    this.#fetch = fetch.bind(globalThis);
  }

  /** Aborts when the connection is closed. */
  get signal() {
    return this.#closer.signal;
  }

  /** Whether the server has asked to be left alone for now. */
  get isBarred() {
    return now() < this.#notBefore;
  }

  /**
   * @param {string} path
   * @param {string} [body] Makes it a POST.
   * @returns {Promise<Answer | null>} A success or a lasting refusal. Null if trying again may help.
   */
  async attempt(path, body) {
    if (this.signal.aborted) return null;
    const request = new AbortController();
    const abort = () => request.abort();
    const cancelTimeout = after(REQUEST_TIMEOUT_S, abort);
    this.signal.addEventListener("abort", abort);
    this.lastStatus = 0;
    try {
      const response = await this.#fetch(this.#base + path, {
        method: body ? "POST" : "GET",
        headers: /** @type {[string, string][]} */ (this.#headers),
        body,
        keepalive: body !== undefined && body.length < KEEPALIVE_CHARACTERS,
        signal: request.signal,
        credentials: "omit", // a cookie would give pings an identity
        referrerPolicy: "no-referrer",
        redirect: "error",
        // Not `cache: "no-store"`, with which Chromium makes a CORS preflight for every ping.
      });
      const { ok, status, headers } = response;
      const answer = { ok, status, text: await response.text() };
      this.lastStatus = status;
      // A captive portal answers anything with a page or a redirect.
      const isPage = headers.get("Content-Type")?.includes("html");
      if (ok ? !isPage : status >= 400 && status < 500 && !TRY_AGAIN.includes(status)) {
        this.#backoffS = this.#longestBackoffS = 0;
        return answer;
      }
      this.#notBefore = now() + retryAfterS(headers.get("Retry-After") ?? "");
      this.warn("will try again", ok ? "a web page answered, not the server" : explain(answer));
    } catch (/** @type {any} */ error) {
      if (this.signal.aborted) return null;
      this.warn("will try again", `no answer (${error?.cause?.code ?? error?.message})`);
    } finally {
      cancelTimeout();
      this.signal.removeEventListener("abort", abort);
    }
    this.retries += 1;
    this.#failedAt = Math.max(now(), this.#notBefore);
    this.#longestBackoffS = Math.min(LONGEST_PAUSE_S, 2 * this.#longestBackoffS || FIRST_PAUSE_S);
    this.#backoffS = (this.#longestBackoffS * (1 + Math.random())) / 2;
    return null;
  }

  /** After a failure, wait out the server's `Retry-After`, and then a jittered backoff. */
  async pause() {
    while (!this.signal.aborted) {
      const backoffS = this.#hurriers ? Math.min(this.#backoffS, FIRST_PAUSE_S) : this.#backoffS;
      const leftS = this.#failedAt + backoffS - now();
      if (leftS <= 0) return;
      await this.nap(leftS);
    }
  }

  /**
   * Sleep, but no longer once there is reason to hurry.
   * @param {number} seconds
   * @param {boolean} [holdsProcess]
   * @returns {Promise<void>}
   */
  nap(seconds, holdsProcess) {
    return new Promise((resolve) => {
      const wake = () => {
        cancel();
        this.#sleepers.delete(wake);
        resolve();
      };
      const cancel = after(seconds, wake, holdsProcess);
      this.#sleepers.add(wake);
    });
  }

  /**
   * Keep the backoff at its shortest until `wait` is over. `Retry-After` still holds.
   * @param {Promise<unknown>} wait
   */
  async hurry(wait) {
    this.#hurriers += 1;
    this.#wake();
    await wait;
    this.#hurriers -= 1;
  }

  /** End the present backoff: the network may be back. */
  retryNow() {
    this.#backoffS = 0;
    this.#wake();
  }

  /**
   * Note an error, and log it the first time.
   * @param {string} event
   * @param {string} cause
   */
  warn(event, cause) {
    this.lastError = cause;
    if (this.#warned.has(cause) || this.#warned.size > 100) return;
    this.#warned.add(cause);
    console.warn("queueping: %s: %s", event, cause);
  }

  close() {
    this.#closer.abort();
    this.#wake();
  }

  #wake() {
    for (const wake of [...this.#sleepers]) wake();
  }
}

/**
 * An answer in one short line that is safe to print.
 * @param {Answer} answer
 */
export function explain({ status, text }) {
  try {
    const { detail } = JSON.parse(text);
    const cause = typeof detail === "string" ? detail : `${detail[0].loc.at(-1)}: ${detail[0].msg}`;
    return `${status} ${cause.slice(0, 300).replace(/\p{C}/gu, "")}`;
  } catch {
    return `${status}`;
  }
}

/** @param {string} header It holds seconds or a date. */
function retryAfterS(header) {
  const seconds = isNaN(+header) ? (Date.parse(header) - Date.now()) / 1000 : +header;
  return seconds > 0 ? Math.min(seconds, LONGEST_RETRY_AFTER_S) : 0;
}
