export type PolicyName =
  | "scout"
  | "poa-constant-departures"
  | "poa-poisson-departures"
  | "poa-constant-arrivals"
  | "poa-poisson-arrivals"
  | "pico";

/** A queue's settings, named as in `GET /queues/{id}`. One that is left out takes its default. */
export interface Settings {
  policy?: PolicyName;
  epsilon?: number;
  service_rate?: number | null;
  step_s?: number;
  tolerance?: number;
  participation?: number;
  position_noise?: number;
}

/** The part of `sessionStorage` and `localStorage` that a client uses. */
export interface KeyValueStorage {
  readonly length: number;
  key(index: number): string | null;
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

export interface ClientOptions {
  /** The server's ingest token, if it has one. */
  token?: string | null;
  /** The most pings kept while the server is away: 10,000 unless given. The oldest go first. */
  maxPending?: number;
  /**
   * Where visits and unsent pings outlive the page: the tab's `sessionStorage` unless given.
   * With `localStorage` they outlive the tab too, and with null they are never stored.
   */
  storage?: KeyValueStorage | null;
  /** Replaces `Math.random`, for tests. Devices must not share a sequence. */
  random?: () => number;
  /** Replaces the global `fetch`, for a proxy or a mock. */
  fetch?: typeof fetch;
}

export interface JoinOptions {
  /** The queue's id: "default" unless given. */
  queue?: string;
  /** Without them they are fetched from the server, and the visit's pings wait for them. */
  settings?: Settings | null;
  /** How long the member has waited already. Above 0, it is not taken for an arrival. */
  waitedS?: number;
  /**
   * How long a reported position stays true: until the next, unless given. Give 0 if the member
   * may move without the host's knowing, as when a person types the position now and then.
   */
  freshS?: number;
}

/** What has become of a client's pings. Each is in one of the first four counts. */
export interface Stats {
  accepted: number;
  /** The server would not take them, and never will. */
  refused: number;
  /** Given up: the outbox was full, they grew too old, or the client closed. */
  dropped: number;
  pending: number;
  /** Requests that got no answer, or were told to come back later. */
  retries: number;
  lastError: string | null;
}

/** One member's stay in one queue. */
export interface Visit {
  /** The position last reported, on this page or an earlier one. */
  readonly position: number;
  /** Whether the member has left, on this page or another. */
  readonly ended: boolean;
  /** Say where the member is now, even if it has not moved. This seldom sends anything. */
  update(position: number): void;
  /** Say that the member is out of the queue, served or not. Later calls do nothing. */
  leave(): void;
}

/** The host's mistake: a bad argument, or joining with a closed client. Nothing else is thrown. */
export class InputError extends Error {}

/** Pings one server for any number of visits. No fault of the network or the server throws. */
export class Client {
  constructor(url: string | URL, options?: ClientOptions);
  readonly stats: Stats;
  /**
   * Join a queue at `position`, where the head is 1. If an earlier page left a visit to that queue
   * unfinished, this continues it from `position`.
   */
  join(position: number, options?: JoinOptions): Visit;
  /** The visit to `queue` that an earlier page left unfinished, if there is one. */
  rejoin(queue?: string): Visit | null;
  /** Wait until nothing is pending, or for `timeoutS`: 2 unless given. True if nothing is. */
  flush(timeoutS?: number): Promise<boolean>;
  /** Flush, drop what is left, and stop. Visits still open fall silent, and stay stored. */
  close(timeoutS?: number): Promise<void>;
}
