// @ts-check
// Finding the parts of the page, which are always there.

import { fromTemplate } from "../views/dom.js";

/**
 * @param {string} selector
 * @param {ParentNode} within
 * @returns {HTMLElement}
 */
export function part(selector, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof HTMLElement)) throw new Error(`the page lacks ${selector}`);
  return found;
}

/**
 * Give a list one copy of a template for each item, keeping those that it has, and fill them in.
 * @template Item
 * @param {HTMLElement} list
 * @param {string} template
 * @param {Item[]} items
 * @param {(element: HTMLElement, item: Item) => void} fill
 */
export function showEach(list, template, items, fill) {
  while (list.children.length > items.length) list.lastElementChild?.remove();
  items.forEach((item, index) => {
    fill(list.children[index] ?? list.appendChild(fromTemplate(template)), item);
  });
}
