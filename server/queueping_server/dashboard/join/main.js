// @ts-check
// /join: a person gives their place, corrects it as they move, and says when they are done.

/** @import { Visit } from "../../client.js" */

import { Client, InputError } from "../../client.js";
import { QUEUE, SERVER, TOKEN } from "./address.js";
import { element, input, reveal, write } from "./dom.js";
import { Slip, readPlace, readWaitedS, showPlace } from "./entry.js";
import { duration, readLine, showLine, whole } from "./line.js";
import { forget, recall, remember, storage } from "./memory.js";

const READ_EVERY_MS = 10_000;
const REMIND_AFTER_S = 120;
const FORGET_AFTER_S = 12 * 3_600;
const BAD_LINK = "This link does not work. Scan the code again, or tell the staff.";

const form = /** @type {HTMLFormElement} */ (element("form"));

/** @type {Client} */
let client;
/** @type {Visit | null} */
let visit = null;
/** Whether the last look found pings unsent, or the queue's settings still to come. */
let isBehind = false;

const waiting = () => (visit?.ended === false ? visit : null);
const sinceUpdateS = () => (Date.now() - recall().updatedMs) / 1000;

function draw() {
  const position = waiting()?.position;
  const isDone = visit?.ended ?? false;
  const hasTicket = input("by-ticket").checked;
  reveal({
    form: !isDone,
    "ahead-field": !hasTicket,
    "ticket-fields": hasTicket,
    earlier: !position,
    advance: Boolean(position && position > 1),
    endings: Boolean(position),
    thanks: isDone,
  });
  write({
    heading: position ? place(position) : "Where are you in the line?",
    hint: position ? reminder() : "Your answer helps everyone to know the wait.",
    submit: position ? "Update" : "Join",
    trouble: trouble(),
  });
  showLine(position);
}

/** @param {number} position */
const place = (position) => (position > 1 ? `${whole(position - 1)} ahead of you` : "You are next");

function reminder() {
  const sinceS = sinceUpdateS();
  return sinceS > REMIND_AFTER_S
    ? `That was ${duration(sinceS)} ago. Please update it, even if you have not moved.`
    : "Update this as you move. You may close the page and come back.";
}

function trouble() {
  const { lastError } = client.stats;
  if (/(^|refused: )40[134]\b/.test(lastError ?? "")) return BAD_LINK;
  const isCutOff = !navigator.onLine || (isBehind && lastError !== null);
  return isCutOff ? "No connection. Keep this page open, and it will catch up." : "";
}

/** @param {{ position: number, ticket: number | null }} entered */
function report({ position, ticket }) {
  const current = waiting();
  // A person moves without saying so, and so a position holds only for the moment it is given.
  if (current) current.update(position);
  else visit = client.join(position, { queue: QUEUE, waitedS: readWaitedS(), freshS: 0 });
  remember(ticket);
  showPlace(position, ticket);
}

/** @param {boolean} isServed */
function finish(isServed) {
  if (isServed) visit?.update(1);
  visit?.leave();
  forget();
}

function startAgain() {
  visit = null;
  form.reset();
}

/**
 * Do what the person asked, and move the focus to the result, which a screen reader then speaks.
 * @param {() => void} action
 */
async function act(action) {
  document.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
  try {
    action();
  } catch (error) {
    if (!(error instanceof Slip)) throw error;
    write({ problem: error.message });
    element(error.field).closest("details")?.setAttribute("open", "");
    element(error.field).setAttribute("aria-invalid", "true");
    element(error.field).focus();
    return;
  }
  write({ problem: "" });
  draw();
  element(visit?.ended ? "thanks-heading" : "heading").focus();
  await client.flush();
  await refresh();
}

async function refresh() {
  if (document.hidden) return;
  await readLine();
  isBehind = !(await client.flush(0));
  draw();
}

/** The visit may have begun, moved on or ended in another tab, or before a reload. */
function catchUp() {
  visit = waiting() ?? client.rejoin(QUEUE) ?? visit;
  if (sinceUpdateS() > FORGET_AFTER_S) {
    visit?.leave(); // a tab left open since another day's visit
    startAgain();
  }
  const position = waiting()?.position;
  if (!position) forget();
  else if (element("heading").textContent !== place(position)) showPlace(position, recall().ticket);
  draw();
  refresh();
}

function start() {
  client = new Client(SERVER, { token: TOKEN, storage });
  catchUp();
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    act(() => report(readPlace()));
  });
  const clicks = {
    advance: () => report({ position: Math.max(1, (visit?.position ?? 1) - 1), ...recall() }),
    served: () => finish(true),
    "gave-up": () => finish(false),
    again: startAgain,
  };
  for (const [id, action] of Object.entries(clicks)) {
    element(id).addEventListener("click", () => act(action));
  }
  element("ways").addEventListener("change", draw);
  for (const event of ["visibilitychange", "pageshow", "online", "offline"]) {
    addEventListener(event, catchUp);
  }
  setInterval(refresh, READ_EVERY_MS);
}

addEventListener("hashchange", () => location.reload()); // for the new token
if (QUEUE !== "default") {
  write({ name: QUEUE });
  document.title = `${QUEUE} · ${document.title}`;
}
try {
  start();
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  write({ trouble: BAD_LINK });
}
