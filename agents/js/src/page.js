// A page's life, as the browser tells it. In Node and in workers, none of this ever happens.
//
// `unload` is never used: phones skip it, and it keeps a page out of the back-forward cache.

/** Whether the host is on show and online, and so in a state to learn its position. */
export const isAttentive = () =>
  !globalThis.document?.hidden && globalThis.navigator?.onLine !== false;

export function tabStorage() {
  try {
    return globalThis.document ? sessionStorage : null;
  } catch {
    return null; // blocked, as in another site's frame
  }
}

/**
 * @param {object} on
 * @param {() => void} on.away The page is hidden, frozen or offline, and may never run again.
 * @param {() => void} on.back It is on show or online again.
 * @param {() => void} on.stored Another page has written to the storage.
 * @param {AbortSignal} signal Ends the watch.
 */
export function watchPage({ away, back, stored }, signal) {
  if (!globalThis.document) return;
  const listeners = {
    visibilitychange: () => (document.hidden ? away() : back()),
    freeze: away,
    pagehide: away,
    offline: away,
    pageshow: back,
    online: back,
    storage: stored,
  };
  // Capturing hears the document's events too, and before the host's own listeners.
  for (const [event, listener] of Object.entries(listeners)) {
    addEventListener(event, listener, { capture: true, signal });
  }
}
