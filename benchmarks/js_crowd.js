// Plays a queue in real time, with a JavaScript client for each member. js_crowd.py runs this.
//
// In: { url, queues, settings, steps, events }, where an event is [time in steps, member] and a
// member's second event is its departure. Each of `queues` gets the whole crowd, with its own draws.
// Out: { estimates, pings, behind_s }, with the server's estimates at each step of each queue.

import { json } from "node:stream/consumers";
import { setImmediate, setTimeout } from "node:timers/promises";

import { Client } from "../agents/js/src/client.js";

const { url, queues, settings, steps, events } = await json(process.stdin);
const clients = [];
const reads = [];
/** In order of arrival: each member's visits, one in every queue. */
const waiting = new Map();

function arrive(member) {
  const visits = queues.map((queue) => {
    clients.push(new Client(url));
    return clients.at(-1).join(waiting.size + 1, { queue, settings });
  });
  waiting.set(member, visits);
}

function depart(member) {
  for (const visit of waiting.get(member)) visit.leave();
  waiting.delete(member);
}

/** Whenever there is time to spare, and at least twice a step. */
function tellPositions() {
  [...waiting.values()].forEach((visits, ahead) => {
    if (visits[0].position !== ahead + 1) for (const visit of visits) visit.update(ahead + 1);
  });
}

let behindMs = 0;

/** @param dueMs An answer that comes late may be about a later moment. */
async function read(dueMs = Infinity) {
  const rows = await (await fetch(`${url}/estimates`)).json();
  behindMs = Math.max(behindMs, performance.now() - dueMs);
  return queues.map((id) => rows.find(({ queue }) => queue === id).length ?? 0);
}

const script = [
  ...events.map(([time, member]) => [time, () => (waiting.has(member) ? depart : arrive)(member)]),
  ...Array.from({ length: steps }, (_, step) => [step, (dueMs) => reads.push(read(dueMs))]),
].sort(([one], [other]) => one - other);

await read(); // the first request loads Node's HTTP client
const startMs = performance.now() + 1000 * settings.step_s;
let toldAt = 0;
for (const [time, action] of script) {
  const dueMs = startMs + 1000 * time * settings.step_s;
  if (time >= toldAt + 0.5 || performance.now() < dueMs) {
    tellPositions();
    toldAt = time;
  }
  const earlyMs = dueMs - performance.now();
  await (earlyMs > 1 ? setTimeout(earlyMs) : setImmediate());
  behindMs = Math.max(behindMs, performance.now() - dueMs);
  action(dueMs);
}
await Promise.all(clients.map((client) => client.close(60)));

const pings = clients.reduce((sum, client) => sum + client.stats.accepted, 0);
const estimates = await Promise.all(reads);
console.log(JSON.stringify({ estimates, pings, behind_s: behindMs / 1000 }));
