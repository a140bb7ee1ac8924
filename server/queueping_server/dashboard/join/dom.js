// @ts-check
// Text reaches the page only through textContent, so a queue's name is never markup.

/** @param {string} id */
export const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const input = (id) => /** @type {HTMLInputElement} */ (element(id));

/**
 * Text that is the same is left alone, so that nothing is announced twice.
 * @param {Record<string, string>} texts By id.
 */
export function write(texts) {
  for (const [id, text] of Object.entries(texts)) {
    if (element(id).textContent !== text) element(id).textContent = text;
  }
}

/** @param {Record<string, boolean>} states By id: whether it is on show. */
export function reveal(states) {
  for (const [id, isShown] of Object.entries(states)) element(id).hidden = !isShown;
}
