// @ts-check
// The address of /join. The token goes in the fragment, which no server, proxy or log is sent.

/** The server's own address, with any path prefix. */
export const SERVER = new URL(".", location.href).href;

export const QUEUE = new URLSearchParams(location.search).get("queue") || "default";

/** A token has no spaces, so a "+" that was not encoded stands for itself. */
export const TOKEN = new URLSearchParams(location.hash.slice(1)).get("token")?.replace(/ /g, "+");

/**
 * @param {string} server Ending in a slash.
 * @param {string} token
 */
export function joinAddress(server, token) {
  const fragment = token && `#${new URLSearchParams({ token })}`;
  return `${server}join?${new URLSearchParams({ queue: QUEUE })}${fragment}`;
}
