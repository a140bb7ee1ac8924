// The JavaScript rules against the Python ones. $VECTORS names more than the published file has.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

import { Member } from "../../agents/js/src/member.js";
import { RULES } from "../../agents/js/src/rules/index.js";
import { checkSettings } from "../../agents/js/src/settings.js";
import { Client } from "../../server/queueping_server/dashboard/client.min.js";
import { Clock, Server, tidy } from "./support.js";

const read = (path) => JSON.parse(readFileSync(path, "utf8"));
const PUBLISHED = read(new URL("../../docs/vectors.json", import.meta.url));
const VECTORS = process.env.VECTORS ? read(process.env.VECTORS) : PUBLISHED;
const EARLY = 0.25; // of a step: how long before `leave_step` a member leaves

/** What a host does in a vector, as `[seconds since joining, action, position]`. */
function actionsOf({ settings, positions, leave_step }) {
  const at = (step) => (step - positions[0][0]) * settings.step_s;
  const reports = positions.slice(1).map(([step, position], before) => {
    if (position === null) return [at(step - 1.25), "doubt"];
    return [at(positions[before][1] === null ? step + 0.25 : step - 0.5), "report", position];
  });
  return [...reports, [at(leave_step - EARLY), "leave"]];
}

function check(vector, pings, draws) {
  const { name, settings, positions, leave_step } = vector;
  const timeOf = (step) => step - (step === leave_step ? EARLY : 0) - positions[0][0];
  const defaults = { queue: "q", wait_s: 0, trail: [], left: false, policy: settings.policy };
  const expected = vector.pings.map(({ step, ...ping }) => {
    return { ...defaults, ...ping, time: timeOf(step) * settings.step_s };
  });
  const said = pings.map((ping) => ({ wait_s: 0, trail: [], left: false, ...ping }));
  assert.deepEqual({ name, draws, pings: tidy(said) }, { name, draws: [], pings: tidy(expected) });
}

const drawing = (draws) => () => draws.shift() ?? assert.fail("a draw too many");

function play(vector, { reloads }) {
  const [[firstStep, position]] = vector.positions;
  const [draws, pings] = [[...vector.draws], []];
  const waitedS = firstStep * vector.settings.step_s;
  const entry = { queue: "q", position, settings: null, waitedS, freshS: Infinity };
  const post = (ping, time) => pings.push({ ...ping, time });
  let member = new Member(entry, 0, drawing(draws), post);
  member.follow(checkSettings(vector.settings));
  for (const [time, action, ...reported] of actionsOf(vector)) {
    if (reloads) {
      const saved = JSON.parse(JSON.stringify(member.save(Infinity)));
      member = new Member({ ...entry, position: 1, waitedS: 0 }, 0, drawing(draws), post);
      member.restore(saved, 0);
    }
    member[action](...reported, time);
  }
  check(vector, pings, draws);
}

test("there is a rule for each policy of the vectors, and no other", () => {
  const policies = new Set(VECTORS.map(({ settings }) => settings.policy));
  assert.deepEqual(new Set(Object.keys(RULES)), policies);
});

test("a member gives each vector's pings, from its draws", () => {
  for (const vector of VECTORS) play(vector, { reloads: false });
});

test("and gives them still if it is stored and restored at every report", () => {
  for (const vector of VECTORS) play(vector, { reloads: true });
});

test("the served bundle gives them, through its timers and its outbox", async () => {
  const clock = new Clock();
  const isAlwaysKnown = ({ positions }) => positions.every(([, position]) => position);
  for (const vector of PUBLISHED.filter(isAlwaysKnown)) {
    const { settings, positions } = vector;
    const [server, draws, joined] = [new Server(clock), [...vector.draws], clock.seconds];
    const client = new Client("http://server.test", {
      fetch: server.fetch,
      random: drawing(draws),
    });
    const waitedS = positions[0][0] * settings.step_s;
    const visit = client.join(positions[0][1], { queue: "q", settings, waitedS });
    for (const [time, action, position] of actionsOf(vector)) {
      await clock.run(joined + time - clock.seconds);
      visit[action === "report" ? "update" : action](position);
    }
    await clock.within(1, client.close());
    const pings = server.pings.map((ping) => ({ ...ping, time: ping.time - joined }));
    check(vector, pings, draws);
  }
});
