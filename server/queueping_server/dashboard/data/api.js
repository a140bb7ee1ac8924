// The server's routes. Streams are read with fetch, because EventSource cannot send a token.

import { token } from "./token.js";

const ANSWER_WITHIN_MS = 30_000;
const SILENCE_MS = 5_000; // several of the longest interval that the page asks for
const LONGEST_ID = 128;

/** An answer other than success. Any other error means that no answer came. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(typeof detail === "string" ? detail : (detail?.[0]?.msg ?? `status ${status}`));
    this.status = status;
  }
}

/** A signal that follows `parent`, and also aborts if `ms` pass without a call of `renew`. */
export function deadline(parent, ms) {
  const controller = new AbortController();
  const abort = () => controller.abort();
  let timer;
  const renew = () => {
    clearTimeout(timer);
    timer = setTimeout(abort, ms);
  };
  // AbortSignal.any would leave a trace in the parent for each request, and a wall runs for months.
  const release = () => {
    clearTimeout(timer);
    parent?.removeEventListener("abort", abort);
  };
  parent?.throwIfAborted();
  parent?.addEventListener("abort", abort);
  renew();
  return { signal: controller.signal, renew, release };
}

async function open(route, query, signal) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const url = `${route}?${new URLSearchParams(query)}`;
  const response = await fetch(url, { headers, signal, cache: "no-store" });
  if (response.ok) return response;
  const body = await response.json().catch(() => null);
  throw new Refusal(response.status, body?.detail);
}

async function get(route, query, parent, read = (response) => response.json()) {
  const { signal, release } = deadline(parent, ANSWER_WITHIN_MS);
  try {
    return await read(await open(route, query, signal));
  } finally {
    release();
  }
}

export const setup = (signal) => get("dashboard.json", {}, signal);

export const history = (query, signal) => get("history", query, signal);

export const route = (query, signal) => get("route", query, signal);

export const settings = (queue) => get(`queues/${encodeURIComponent(queue)}`, {});

export const historyFile = (query) =>
  get("history", { ...query, format: "csv" }, null, (response) => response.blob());

export const estimates = (query, signal) =>
  get("estimates", query, signal, async (response) => ({
    rows: await response.json(),
    total: Number(response.headers.get("X-Total-Count")),
  }));

/** A queue's row, or null. Unlike /estimate, this can be polled without a 404 in the console. */
export async function find(queue, signal) {
  if ([...queue].length > LONGEST_ID) return null;
  const { rows } = await estimates({ prefix: queue, limit: 1 }, signal);
  return rows[0]?.queue === queue ? rows[0] : null;
}

/** Hand each row to `onRow` until the stream ends. One that falls silent is an error. */
export async function stream(queues, intervalS, onRow, parent) {
  const query = [...queues.map((queue) => ["queue", queue]), ["interval_s", intervalS]];
  const { signal, renew, release } = deadline(parent, SILENCE_MS);
  try {
    const response = await open("stream", query, signal);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (;;) {
      const { done, value } = await reader.read();
      signal.throwIfAborted();
      if (done) return;
      renew();
      const lines = (unfinished + value).split("\n");
      unfinished = lines.pop();
      for (const line of lines) {
        if (line.startsWith("data:")) onRow(JSON.parse(line.slice("data:".length)));
      }
    }
  } finally {
    release();
  }
}
