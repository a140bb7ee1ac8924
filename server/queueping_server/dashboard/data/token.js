// The read token. It lasts as long as the tab unless it is remembered, and never enters a URL.

// Servers under different path prefixes share an origin, and so a storage.
const KEY = `queueping.token:${new URL(".", location.href).pathname}`;

/** A browser may forbid storage, as in another site's frame. Then the token lasts for the page. */
function stored(storage, action) {
  try {
    return action(window[storage]);
  } catch {
    return null;
  }
}

const read = (storage) => storage.getItem(KEY);

export let token = stored("sessionStorage", read) ?? stored("localStorage", read);

export function keepToken(value, { remember }) {
  token = value;
  stored(remember ? "localStorage" : "sessionStorage", (storage) => storage.setItem(KEY, value));
}

export function forgetToken() {
  token = null;
  for (const name of ["sessionStorage", "localStorage"]) {
    stored(name, (storage) => storage.removeItem(KEY));
  }
}
