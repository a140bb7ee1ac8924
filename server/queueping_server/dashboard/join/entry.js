// @ts-check
// What a person types, as a position.

import { input } from "./dom.js";

const MOST_AHEAD = 999_999;
const MOST_MINUTES = 7 * 24 * 60;

// Phones' keypads give their own script's digits: Arabic, Persian, Devanagari, Bengali and Thai.
const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50];

/** What is wrong with one field, in words for the person who filled it. */
export class Slip extends Error {
  /**
   * @param {string} field
   * @param {string} message
   */
  constructor(field, message) {
    super(message);
    this.field = field;
  }
}

/** @param {string} id */
function typed(id) {
  const text = input(id).value.normalize("NFKC").trim();
  return text.replace(/\p{Nd}/gu, (digit) => {
    const code = digit.charCodeAt(0);
    const zero = ZEROS.find((each) => each <= code && code < each + 10);
    return zero ? String(code - zero) : digit;
  });
}

/**
 * @param {string} id
 * @param {number} most
 * @param {string} advice
 */
function count(id, most, advice) {
  const text = typed(id);
  const number = Number(text.replace(/\D/g, ""));
  if (/^(\d+|\d{1,3}([,.\s]\d{3})+)$/.test(text) && number <= most) return number;
  throw new Slip(id, advice);
}

/**
 * The letters and the number of a ticket such as "B-042".
 * @param {string} id
 * @param {string} advice
 */
function ticket(id, advice) {
  const [, letters = "", digits] = /^#?(\p{L}{0,3})[-\s]?(\d{1,12})$/u.exec(typed(id)) ?? [];
  if (!digits) throw new Slip(id, advice);
  return { letters: letters.toUpperCase(), number: Number(digits) };
}

/** @returns {{ position: number, ticket: number | null }} */
export function readPlace() {
  if (!input("by-ticket").checked) {
    const advice = "Enter how many people are ahead of you, such as 12, or 0 if you are next.";
    return { position: count("ahead", MOST_AHEAD, advice) + 1, ticket: null };
  }
  const own = ticket("ticket", "Enter the number on your ticket, such as 57.");
  const called = ticket("serving", "Enter the number that is being served, such as 42.");
  const position = own.number - called.number;
  if (own.letters && called.letters && own.letters !== called.letters) {
    throw new Slip("serving", `Enter the last number called that starts with ${own.letters}.`);
  }
  if (position < 1) {
    const advice = "If the numbers have started again, count the people ahead instead.";
    throw new Slip("serving", `Your ticket seems to have been called already. ${advice}`);
  }
  if (position > MOST_AHEAD) throw new Slip("serving", "These numbers are too far apart.");
  return { position, ticket: own.number };
}

export function readWaitedS() {
  const advice = "Enter the whole minutes that you have waited, or leave this empty.";
  return typed("waited") ? 60 * count("waited", MOST_MINUTES, advice) : 0;
}

/**
 * Fill the fields so that they read as this place.
 * @param {number} position
 * @param {number | null} ticketNumber
 */
export function showPlace(position, ticketNumber) {
  input("ahead").value = String(position - 1);
  input(ticketNumber === null ? "by-count" : "by-ticket").checked = true;
  if (ticketNumber === null) return;
  input("ticket").value = String(ticketNumber);
  input("serving").value = String(ticketNumber - position);
}
