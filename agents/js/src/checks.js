// The server's limits, applied to the host's arguments. Each check returns what it has passed.

export const MAX_POSITION = 10_000_000;
export const MAX_WAIT_S = 366 * 86_400;

// No slash, control character, line separator, half a character, or mark that reorders text.
const QUEUE_ID = /^[^/\p{Cc}\p{Cs}\u2028-\u202e\u2066-\u2069]{1,128}$/u;

export class InputError extends Error {
  name = "InputError";
}

/**
 * @param {string} rule
 * @param {unknown} value
 */
export function mistake(rule, value) {
  const shown = typeof value === "string" ? JSON.stringify(value) : String(value);
  return new InputError(`${rule}, not ${shown}`);
}

/**
 * @param {string} name
 * @param {unknown} value
 * @param {number} low
 * @param {number} high
 */
export function number(name, value, low, high) {
  if (typeof value === "number" && low <= value && value <= high) return value;
  throw mistake(`${name} is a number from ${low} to ${high}`, value);
}

/** @type {typeof number} */
export function whole(name, value, low, high) {
  if (!Number.isInteger(value)) throw mistake(`${name} is a whole number`, value);
  return number(name, value, low, high);
}

/** @param {unknown} value */
export const position = (value) => whole("a position", value, 1, MAX_POSITION);

/** @param {unknown} value A negative one is a deadline that has passed. */
export const timeout = (value) => number("timeoutS", value, -Infinity, Infinity);

/** @param {unknown} id */
export function queue(id) {
  if (typeof id === "string" && QUEUE_ID.test(id)) return id;
  throw mistake("a queue id is 1 to 128 printable characters without '/'", id);
}

/**
 * A misspelt option would otherwise be ignored.
 * @template {object} T
 * @param {T} options
 * @param {string[]} names
 */
export function fields(options, names) {
  const expected = `expected an object of ${names.join(", ")}`;
  if (typeof options !== "object" || !options) throw mistake(expected, options);
  for (const name in options) if (!names.includes(name)) throw mistake(expected, name);
  return options;
}

/** @param {unknown} value It is a secret, so the error does not show it. */
export function token(value) {
  const text = value ?? "";
  if (typeof text === "string" && /^[!-~]*$/.test(text)) return text;
  throw new InputError("a token is printable ASCII without spaces; look for a stray line end");
}

/**
 * @param {string | URL} url
 * @returns {string} The address, ending in a slash.
 */
export function address(url) {
  try {
    const { origin, pathname, href } = new URL(url);
    if (/^https?:/.test(origin) && href === origin + pathname) return href.replace(/\/*$/, "/");
  } catch {
    // Not a URL at all, which gets the same answer.
  }
  throw new InputError("the URL is not a server's address, such as http://127.0.0.1:8000");
}
