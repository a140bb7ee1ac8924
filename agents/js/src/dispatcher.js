// Wakes the members, keeps them stored, and runs the jobs that fetch settings and send pings.

/** @import { Connection } from "./connection.js" */
/** @import { Entry } from "./member.js" */
/** @import { Ping } from "./outbox.js" */
/** @import { Item, Shelf } from "./shelf.js" */

import { after, now } from "./clock.js";
import { Directory } from "./directory.js";
import { Jobs } from "./jobs.js";
import { Member } from "./member.js";
import { Outbox } from "./outbox.js";
import { isAttentive, watchPage } from "./page.js";
import { Pulse } from "./pulse.js";

// After a request, a busy gateway's pings gather for this long, so that the next is a batch.
const GATHER_S = 0.02;

// A stored visit that no page has touched for both this long and this many steps is forgotten.
const KEEP_S = 12 * 3_600;
const KEEP_STEPS = 100;

/** @type {Entry} */
const BLANK = { queue: "", position: 1, settings: null, waitedS: 0, freshS: 0 };

export class Dispatcher {
  #shelf;
  #directory;
  #capacity;
  #random;
  /**
   * Those who wait in a queue, or have left it and still wait for its settings.
   * @type {Map<Member, { key: string, cancelAlarm?: () => void }>}
   */
  #members = new Map();
  /** @type {Set<Member>} */
  #asking = new Set();
  #jobs;
  #isClosing = false;
  #pulse = new Pulse(
    () => this.#members.size > 0 && !this.#isClosing,
    (since) => this.#doubt(since),
  );

  /**
   * @param {Connection} connection
   * @param {Shelf} shelf
   * @param {number} capacity
   * @param {() => number} random
   */
  constructor(connection, shelf, capacity, random) {
    this.connection = connection;
    this.outbox = new Outbox(connection, shelf, capacity, this.#refused);
    this.#shelf = shelf;
    this.#directory = new Directory(connection);
    this.#jobs = new Jobs(connection.signal);
    this.#capacity = capacity;
    this.#random = random;
    watchPage({ away: this.#away, back: this.#back, stored: this.#catchUp }, connection.signal);
    this.#back();
  }

  /** @param {Entry} entry */
  join(entry) {
    const { queue, position, settings, freshS } = entry;
    const earlier = this.rejoin(queue);
    const member = earlier ?? new Member(entry, this.#pulse.now(), this.#random, this.#post);
    if (!earlier) this.#members.set(member, { key: this.#shelf.newKey("visit") });
    Object.assign(member.state, { freshS, isGuided: !settings });

    const known = settings ?? this.#directory.lastKnown(queue);
    if (known) member.follow(known);
    if (!earlier && !settings && !this.#directory.isFresh(queue)) this.#ask(member);
    this.update(member, position, earlier ? this.#pulse.now() : member.joined);
    return member;
  }

  /** @param {string} queue */
  rejoin(queue) {
    for (const item of this.#shelf.unheld("visit")) {
      const member = item.data.queue === queue && this.#adopt(item);
      if (member && !member.hasLeft) return member;
    }
    return undefined;
  }

  /**
   * @param {Member} member
   * @param {number} position
   */
  update(member, position, time = this.#pulse.now()) {
    if (member.hasLeft || this.#isClosing) return;
    member.report(position, time);
    if (!isAttentive()) member.doubt(time);
    this.#keep(member);
  }

  /** @param {Member} member */
  leave(member) {
    if (member.hasLeft) return;
    member.leave(this.#pulse.now());
    this.#keep(member);
  }

  /** @param {number} timeoutS */
  async flush(timeoutS) {
    await this.connection.hurry(
      new Promise((resolve) => {
        const cancel = after(timeoutS, () => resolve(null), true);
        this.#jobs.idle().then(cancel).then(resolve);
      }),
    );
    return !this.outbox.pending && !this.#asking.size;
  }

  /** @param {number} timeoutS */
  async close(timeoutS) {
    this.#doubt(this.#pulse.now());
    this.#isClosing = true;
    for (const member of this.#members.keys()) this.#keep(member);
    await this.flush(timeoutS);
    this.connection.close();
    await this.#jobs.idle();
    this.outbox.discard();
    this.#asking.clear();
    for (const member of this.#members.keys()) if (member.hasLeft) this.#keep(member);
  }

  /** @param {number} time From then on, the members may have moved unreported. */
  #doubt(time) {
    for (const member of this.#members.keys()) if (member.doubt(time)) this.#keep(member);
  }

  /**
   * After any change to a member: store it and set its alarm, or forget it if it is done.
   * @param {Member} member
   */
  #keep(member) {
    const place = this.#members.get(member);
    if (!place) return;
    place.cancelAlarm?.();
    if (member.hasLeft && !this.#asking.has(member)) {
      this.#members.delete(member);
      this.#shelf.remove(place.key);
      return;
    }
    const keepS = Math.max(KEEP_S, KEEP_STEPS * (member.state.settings?.step_s ?? 0));
    this.#shelf.put({ key: place.key, time: member.joined, data: member.save(now()) }, keepS);
    if (this.#isClosing && !member.hasLeft) this.#shelf.release(place.key);
    else this.#setAlarm(member);
  }

  /** @param {Member} member */
  #setAlarm(member) {
    const place = this.#members.get(member);
    place?.cancelAlarm?.();
    if (place && member.due < Infinity) {
      place.cancelAlarm = after(member.due - now(), () => {
        member.look(this.#pulse.now());
        this.#keep(member);
      });
    }
    this.#pulse.start();
  }

  #away = () => {
    this.#doubt(this.#pulse.now());
    // This may be the last chance, so it waits neither for a backoff nor for a request in flight.
    let turns = 1;
    const hasTurn = () => turns-- > 0 && !this.connection.isBarred;
    this.#jobs.run("rush", hasTurn, () => this.outbox.send().then(this.#send));
  };

  #back = () => {
    if (this.#isClosing) return;
    this.#catchUp();
    this.outbox.adopt();
    for (const item of this.#shelf.unheld("visit")) if (item.data.leftS !== null) this.#adopt(item);
    this.connection.retryNow();
    this.#send();
  };

  /** While this page was away, another may have carried its visits on, or ended them. */
  #catchUp = () => {
    for (const [member, { key }] of this.#members) {
      if (this.#shelf.hasChanged(key) && !this.#restore(member, this.#shelf.read(key))) {
        member.state.leftS = 0;
        this.#asking.delete(member);
        this.#keep(member);
      }
    }
  };

  /** @param {Item} item */
  #adopt(item) {
    const member = new Member(BLANK, 0, this.#random, this.#post);
    this.#members.set(member, { key: item.key });
    if (!this.#restore(member, item)) member.state.leftS = 0;
    else if (!member.state.settings) this.#ask(member);
    if (member.hasLeft) this.#keep(member);
    return member;
  }

  /**
   * @param {Member} member
   * @param {Item} [item]
   */
  #restore(member, item) {
    if (!item) return false;
    try {
      member.restore(item.data, item.time);
    } catch {
      return false;
    }
    this.#shelf.hold(item.key);
    this.#setAlarm(member);
    return true;
  }

  /**
   * @param {Ping} ping
   * @param {number} time
   */
  #post = (ping, time) => {
    if (this.connection.signal.aborted) return;
    this.outbox.put(ping, time);
    this.#send();
  };

  #send = () => {
    const turn = async () => {
      await this.outbox.takeTurn();
      await this.connection.nap(GATHER_S, true);
    };
    this.#jobs.run("send", () => this.outbox.hasWaiting, turn);
  };

  /** @param {Member} member */
  #ask(member) {
    const [oldest] = this.#asking.add(member);
    if (oldest && this.#asking.size > this.#capacity) this.#answer(oldest);
    const turn = async () => {
      const [first = member] = this.#asking;
      this.#answer(first, await this.#directory.get(first.state.queue, () => this.#create(first)));
    };
    this.#jobs.run("ask", () => this.#asking.size > 0, turn);
  }

  /**
   * A first ping creates a queue, with the settings of `default`. The poa policies would read a
   * resumed member's as the length, so that member takes those settings and stays silent.
   * @param {Member} member
   */
  async #create(member) {
    const standIn = member.state.waitedS ? await this.#directory.get("default") : undefined;
    if (standIn?.policy.startsWith("poa-")) return standIn;
    await this.outbox.tryOnce(member.plainPing, member.joined);
    return undefined;
  }

  /**
   * @param {Member} member
   * @param {import("./settings.js").Settings} [settings]
   */
  #answer(member, settings) {
    if (this.connection.signal.aborted || !this.#asking.delete(member)) return;
    this.#pulse.now();
    if (settings && member.state.isGuided) member.follow(settings);
    this.#keep(member);
  }

  /**
   * A 409 says that the queue has changed its policy.
   * @param {Ping} ping
   * @param {number} status
   */
  #refused = ({ queue, policy }, status) => {
    if (status !== 409) return;
    if (this.#directory.lastKnown(queue)?.policy === policy) this.#directory.forget(queue);
    for (const member of this.#members.keys()) {
      const { state } = member;
      const isMisled = state.queue === queue && state.settings?.policy === policy;
      if (state.isGuided && isMisled) this.#ask(member);
    }
  };
}
