// The client against a scripted server, on a clock that the tests turn.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Client, InputError } from "../../agents/js/src/client.js";
import { Clock, Server, json, tidy, warnings } from "./support.js";

const ADDRESS = "http://server.test/prefix";
const ALWAYS = { policy: "poa-constant-arrivals", epsilon: 0.001 }; // every arrival pings
const clock = new Clock();

function start(options) {
  const server = new Server(clock);
  const client = new Client(ADDRESS, { fetch: server.fetch, ...options });
  const arrive = (position, queue) => client.join(position, { queue, settings: ALWAYS });
  warnings.resetCalls();
  return { server, client, arrive, began: clock.seconds };
}

const positions = (server) => server.pings.map(({ position }) => position);
const gaps = ({ requests }) => requests.slice(1).map(({ time }, at) => time - requests[at].time);
const counts = ({ stats }) => [stats.accepted, stats.refused, stats.dropped, stats.pending];

test("pings go in one batch, with the token and without a cookie", async () => {
  const { server, client, arrive, began } = start({ token: "secret" });
  arrive(7);
  arrive(8, "Caisse é");
  assert.equal(await clock.within(0.1, client.flush()), true);
  const [{ url, headers, credentials, keepalive }, ...others] = server.requests;
  assert.deepEqual(
    [url, new Headers(headers).get("Authorization"), credentials, keepalive, others],
    [`${ADDRESS}/pings`, "Bearer secret", "omit", true, []],
  );
  assert.deepEqual(server.pings, [
    { queue: "default", position: 7, policy: ALWAYS.policy, time: began },
    { queue: "Caisse é", position: 8, policy: ALWAYS.policy, time: began },
  ]);
});

const HTML = { "Content-Type": "text/html" };
const PASSING_FAULTS = {
  "no connection": () => Promise.reject(new TypeError("fetch failed")),
  "a 503": () => json(503, { detail: "the store is away" }),
  "a 408": () => json(408, null),
  "a captive portal": () => new Response("<p>Sign in", { headers: HTML }),
  "a broken body": () => new Response(new ReadableStream({ pull: (body) => body.error() })),
};

for (const [fault, answer] of Object.entries(PASSING_FAULTS)) {
  test(`after ${fault} it backs off, warns once, and delivers with the true age`, async () => {
    const { server, client, arrive, began } = start();
    server.answer = answer;
    arrive(5);
    await clock.run(200);
    gaps(server).forEach((gap, failures) => {
      const longest = Math.min(30, 0.25 * 2 ** failures);
      assert.ok(longest / 2 <= gap && gap <= longest + 0.01, `${gap} s after ${failures}`);
    });
    assert.equal(client.stats.retries, server.requests.length);
    assert.equal(warnings.callCount(), 1);
    assert.ok(client.stats.lastError);

    server.comeBack();
    assert.equal(await clock.within(0.3, client.flush()), true);
    assert.deepEqual(tidy(server.pings.map(({ time }) => time - began)), [0]);
    assert.deepEqual(counts(client), [1, 0, 0, 0]);
  });
}

const hang = ({ signal }) =>
  new Promise((_, reject) => signal.addEventListener("abort", () => reject(signal.reason)));

test("a request that hangs is given up after 10 s, or at once on closing", async () => {
  const { server, client, arrive } = start();
  server.answer = hang;
  arrive(5);
  await clock.run(11);
  assert.equal(server.requests.length, 2);
  assert.equal(await clock.within(1.1, client.flush(1)), false);
  assert.equal(await clock.within(1.1, client.close(1)), undefined);
  assert.deepEqual(counts(client), [0, 0, 1, 0]);
  assert.throws(() => arrive(5), /closed/);
});

for (const [form, header, least, most] of [
  ["seconds", () => "40", 40, 40.3],
  ["a date", () => new Date(Date.now() + 40_000).toUTCString(), 39, 40.3],
  ["a year", () => "31536000", 3_600, 3_600.3],
  ["nonsense", () => "soon", 0, 0.3],
]) {
  test(`Retry-After as ${form} holds even during a flush`, async () => {
    const { server, client, arrive } = start();
    server.answer = () => server.requests.length === 1 && json(503, 0, { "Retry-After": header() });
    arrive(5).leave();
    assert.equal(await clock.within(4_000, client.flush(Infinity)), true);
    const [gap] = gaps(server);
    assert.ok(least <= gap && gap <= most, `${gap}`);
  });
}

test("one bad ping is refused, and its batch is not", async () => {
  const { server, client, arrive } = start();
  const problem = { detail: [{ loc: ["body", 3, "position"], msg: "unlucky\u001b" }] };
  server.answer = ({ pings }) => pings.some(({ position }) => position === 4) && json(422, problem);
  for (let position = 1; position <= 9; position += 1) arrive(position);
  await clock.run(1);
  assert.deepEqual(positions(server), [1, 2, 3, 5, 6, 7, 8, 9]);
  assert.deepEqual(counts(client), [8, 1, 0, 0]);
  assert.equal(client.stats.lastError, "422 position: unlucky");
});

test("a wrong token refuses the batch in one request", async () => {
  const { server, client, arrive } = start();
  server.answer = () => json(401, { detail: "send the ingest token" });
  for (const position of [1, 2, 3]) arrive(position);
  await clock.run(5);
  assert.deepEqual([server.requests.length, counts(client)], [1, [0, 3, 0, 0]]);
});

test("a queue that the server has no room for does not block another", async () => {
  const { server, client, arrive } = start();
  server.answer = ({ pings }) => pings.some(({ queue }) => queue === "new") && json(429, null);
  arrive(1, "new");
  arrive(2, "old");
  await clock.run(5);
  assert.deepEqual([positions(server), counts(client)], [[2], [1, 0, 0, 1]]);
  await clock.within(0, client.close(0));
});

test("the outbox drops its oldest when full, and what is a week old", async () => {
  const { server, client, arrive } = start({ maxPending: 3 });
  server.goDown();
  for (const position of [1, 2, 3, 4]) arrive(position);
  assert.deepEqual(counts(client), [0, 0, 1, 3]);
  await clock.run(1);
  clock.shift(8 * 86_400);
  arrive(5);
  server.comeBack();
  await clock.within(1, client.flush());
  assert.deepEqual([positions(server), counts(client)], [[5], [1, 0, 4, 0]]);
});

test("an age counts the device's sleep, and ignores a clock that is set back", async () => {
  const { server, client, arrive } = start();
  server.goDown();
  arrive(5);
  for (const seconds of [600, -86_400, 300]) {
    clock.shift(seconds);
    await clock.run(10);
  }
  server.comeBack();
  await clock.within(0.3, client.flush());
  assert.ok(Math.abs(server.requests.at(-1).pings[0].age_s - 930) < 0.5);
});

test("settings are fetched once for a queue, and late ones lose nothing", async () => {
  const { server, client, began } = start();
  server.settings = { ...ALWAYS, unheard_of: 1 };
  server.goDown();
  client.join(5, { queue: "a b?" }).leave();
  client.join(6, { queue: "a b?" });
  assert.equal(await clock.within(20, client.flush()), false);
  server.comeBack();
  server.requests.length = 0;
  await clock.within(1, client.flush());
  assert.deepEqual(tidy(server.pings.map(({ time }) => time - began)), [0, 0]);

  const fetched = () => server.requests.filter(({ body }) => !body).map(({ url }) => url);
  client.join(7, { queue: "a b?" });
  await clock.run(301);
  assert.deepEqual(fetched(), [`${ADDRESS}/queues/a%20b%3F`]);
  server.settings.epsilon = 0.002; // a retuning must not make the member arrive twice
  client.join(8, { queue: "a b?" });
  await clock.run(1);
  assert.deepEqual([fetched().length, positions(server)], [2, [5, 6, 7, 8]]);
});

for (const [policy, waitedS, isSent] of [
  [ALWAYS.policy, 0, true],
  ["scout", 90, true],
  [ALWAYS.policy, 90, false],
]) {
  test(`a plain ping creates an unknown queue, unless ${policy} misreads ${waitedS} s`, async () => {
    const { server, client } = start({ random: () => 0.999 });
    server.settings = { policy };
    server.answer = ({ url }) => url.endsWith("/new") && !server.pings.length && json(404, null);
    client.join(500, { queue: "new", waitedS });
    await clock.run(1);
    const plain = { queue: "new", position: 500, wait_s: waitedS, time: server.requests[0].time };
    assert.deepEqual([server.pings, client.stats.lastError], [isSent ? [plain] : [], null]);
  });
}

for (const answer of [
  () => json(401, null),
  () => json(200, { policy: "x" }),
  () => json(200, 1),
]) {
  test("without settings that it can follow, a member is silent and says why", async () => {
    const { server, client } = start();
    server.answer = answer;
    client.join(5).leave();
    assert.equal(await clock.within(1, client.flush()), true);
    assert.equal(server.requests.length, 1);
    assert.match(client.stats.lastError, /the settings of "default" were (refused: 401|not under)/);
  });
}

test("when the queue changes its policy, those who wait start again under the new one", async () => {
  const { server, client } = start();
  server.settings = { policy: "pico" };
  client.join(5);
  await clock.run(1.5);
  server.settings = ALWAYS;
  server.answer = ({ pings }) => pings.some(({ policy }) => policy === "pico") && json(409, null);
  await clock.run(10);
  const policies = server.pings.map(({ policy }) => policy);
  assert.deepEqual(policies, ["pico", "pico", ALWAYS.policy]);
  assert.deepEqual(counts(client), [3, 1, 0, 0]);
});

test("a host's mistake is an InputError that names it", async () => {
  const { client, arrive } = start();
  const mistakes = [
    ...[0, 1.5, "3", NaN, 1e8, null].map((position) => [() => arrive(position), /position/]),
    ...["", "a/b", "a\n", "\ud800", "x".repeat(129), 7].map((id) => [() => arrive(1, id), /queue/]),
    ...["localhost:8000", "ftp://a", "http://a/?q", "http://u:p@a", "/", undefined].map((url) => [
      () => new Client(url),
      /not a server's address/,
    ]),
    [() => arrive(1).update(-1), /position.*not -1/],
    [() => client.join(1, "gate-3"), /expected an object of queue/],
    [() => client.join(1, { waited_s: 5 }), /waitedS.*not "waited_s"/],
    [() => client.join(1, { queue: ".." }), /give its settings/],
    [() => client.join(1, { waitedS: -1 }), /waitedS/],
    [() => client.join(1, { settings: { stepS: 1 } }), /step_s.*not "stepS"/],
    [() => client.join(1, { settings: { epsilon: 1 } }), /epsilon/],
    [() => client.join(1, { settings: { policy: "toString" } }), /one of scout/],
    [() => new Client(ADDRESS, { token: "secret\n" }), /^(?!.*secret).*token/],
    [() => new Client(ADDRESS, { maxPending: 0 }), /maxPending/],
  ];
  for (const [make, message] of mistakes) {
    assert.throws(make, (error) => error instanceof InputError && message.test(error.message));
  }
  await assert.rejects(client.flush(NaN), InputError);
  assert.equal(arrive(1, "🚌".repeat(128)).position, 1);
});
