// A visit through lapses of its host, and from one page to the next.

import assert from "node:assert/strict";
import { test } from "node:test";

import { Clock, MemoryStorage, Server, tidy } from "./support.js";

const BUNDLE = "../../server/queueping_server/dashboard/client.min.js";
const SCOUT = { settings: { policy: "scout" } };
const EVERY_STEP = { settings: { policy: "pico", epsilon: 0.001 } };
const HOUR_S = 3_600;
const clock = new Clock();
let pages = 0;

/** A client in a module of its own, as on a new page. Its draws make it a scout that speaks. */
async function openPage(server, storage = null, fetch = server.fetch) {
  const { Client } = await import(`${BUNDLE}?page=${(pages += 1)}`);
  return new Client("http://server.test", { fetch, storage, random: () => 0.001 });
}

async function start(storage) {
  const server = new Server(clock);
  return { server, client: await openPage(server, storage), began: clock.seconds };
}

/** What the server has heard, as `[wait_s, position]`, trails included. */
const points = ({ pings }) =>
  pings.flatMap(({ trail = [], wait_s = 0, position }) => [...trail, [wait_s, position]]);

test("a member who stands still says so", async () => {
  const { server, client } = await start();
  client.join(40, SCOUT);
  await clock.run(200);
  assert.ok(points(server).some(([waitS, position]) => waitS >= 30 && position === 40));
  await clock.within(1, client.close());
});

for (const lapse of ["freeze", "shift"]) {
  test(`after a ${lapse} of the clock, a member is silent until it hears its position`, async () => {
    const { server, client } = await start();
    const visit = client.join(40, EVERY_STEP);
    await clock.run(1.5);
    clock[lapse](600);
    await clock.run(20);
    assert.deepEqual(
      points(server),
      [0, 1, 2].map((waitS) => [waitS, 40]),
    );
    visit.update(9);
    await clock.run(1);
    assert.deepEqual(
      points(server).slice(3),
      [621, 622].map((waitS) => [waitS, 9]),
    );
    await clock.within(1, client.close());
  });
}

test("a scout's trail has no point in the time that it slept", async () => {
  const { server, client } = await start();
  const visit = client.join(40, SCOUT);
  await clock.run(5);
  clock.shift(600);
  visit.update(2);
  await clock.run(3);
  visit.leave();
  await clock.run(1);
  assert.equal(server.pings.at(-1).left, true);
  for (const [waitS, position] of points(server)) assert.equal(position, waitS > 6 ? 2 : 40);
});

test("a person who never updates is one arrival, and no stall", async () => {
  const { server, client } = await start();
  const visit = client.join(40, { ...SCOUT, freshS: 0 });
  await clock.run(1_000);
  visit.leave();
  await clock.run(1);
  assert.deepEqual(points(server), [[0, 40]]);
});

test("one who leaves long after its last report tells what it saw, and when", async () => {
  const { server, client, began } = await start();
  const visit = client.join(40, { ...SCOUT, freshS: 0 });
  await clock.run(20.5);
  visit.update(30);
  await clock.run(500);
  visit.leave();
  await clock.run(1);
  const { position, wait_s, left, time } = server.pings.at(-1);
  assert.deepEqual(tidy([position, wait_s, left, time - began]), [30, 21, false, 20.5]);
});

test("a later page sends what an earlier one could not, and ends its visit", async () => {
  const [server, storage, began] = [new Server(clock), new MemoryStorage(), clock.seconds];
  const first = await openPage(server, storage, () => new Promise(() => {}));
  first.join(40, { ...SCOUT, freshS: 0 });
  await clock.run(20);

  const second = await openPage(server, storage);
  assert.equal(second.rejoin("another"), null);
  const visit = second.join(25, SCOUT);
  await clock.run(4.5);
  visit.leave();
  await clock.run(1);
  const [arrival, { trail, wait_s, left }, ...more] = server.pings;
  assert.deepEqual(tidy([arrival.position, arrival.time - began]), [40, 0]);
  assert.deepEqual([trail.slice(0, 2).flat(), wait_s, left, more], [[0, 40, 20, 25], 25, true, []]);
  assert.equal(storage.size, 0);
});

test("a visit that ended before its settings came is told by the next page", async () => {
  const [server, storage] = [new Server(clock), new MemoryStorage()];
  const first = await openPage(server, storage, () => new Promise(() => {}));
  const visit = first.join(40);
  await clock.run(6);
  visit.leave();

  const second = await openPage(server, storage);
  assert.equal(second.rejoin(), null);
  await clock.run(1);
  assert.deepEqual(
    server.pings.map(({ left }) => left),
    [undefined, true],
  );
  assert.equal(storage.size, 0);
});

test("visits on one page stay apart, and pass on when their client closes", async () => {
  const { server, client } = await start(new MemoryStorage());
  const open = () => client.join(10 + server.pings.length, SCOUT);
  for (let visits = 0; visits < 2; visits += 1) await clock.within(1, open());
  assert.deepEqual(points(server).flat(), [0, 10, 0, 11]);

  const storage = new MemoryStorage();
  const options = { fetch: server.fetch, storage };
  const [one, other] = [1, 2].map(() => new client.constructor("http://server.test", options));
  one.join(7, SCOUT);
  assert.equal(other.rejoin(), null);
  await clock.within(1, one.close());
  assert.equal(other.rejoin().position, 7);
  await clock.within(1, Promise.all([client.close(), other.close()]));
});

for (const [hours, isKept] of [
  [11, true],
  [13, false],
]) {
  test(`a visit left for ${hours} hours is ${isKept ? "continued" : "forgotten"}`, async () => {
    const storage = new MemoryStorage();
    const { server, client } = await start(storage);
    client.join(40, SCOUT);
    await clock.within(1, client.close());
    clock.shift(hours * HOUR_S);
    const later = await openPage(server, storage);
    assert.deepEqual([Boolean(later.rejoin()), storage.size], [isKept, Number(isKept)]);
    await clock.within(1, later.close());
  });
}

test("a record that is cut short or of the wrong shape is thrown away", async () => {
  const storage = new MemoryStorage();
  const { server, client } = await start(storage);
  client.join(40, SCOUT);
  await clock.within(1, client.close());
  const [[key, whole]] = storage;
  const values = [...whole.matchAll(/(?<=":)(?<!"queue":)("[^"]*"|[-\w.]+)/g)];
  const damages = values.flatMap(({ index, 0: value }) =>
    ['"x"', "[]", "{}"].map(
      (bad) => whole.slice(0, index) + bad + whole.slice(index + value.length),
    ),
  );
  assert.ok(damages.length > 60);
  for (const damaged of ["", "null", "{}", whole.slice(0, 80), ...damages]) {
    storage.set(key, damaged);
    const later = new client.constructor("http://server.test", { fetch: server.fetch, storage });
    const visit = later.join(30, SCOUT);
    await clock.run(3);
    visit.leave();
    await clock.within(1, later.close());
    assert.deepEqual([...storage.values()], []);
  }
});

test("a storage that fills up in mid-visit keeps no outdated state", async () => {
  const storage = new MemoryStorage();
  const { server, client } = await start(storage);
  const visit = client.join(40, SCOUT);
  await clock.run(5);
  storage.setItem = () => assert.fail("QuotaExceededError");
  visit.update(20);
  assert.equal(storage.size, 0);
  await clock.run(5);
  visit.leave();
  await clock.run(1);
  assert.deepEqual([server.pings.at(-1).position, server.pings.at(-1).left], [20, true]);
});
