"""The JavaScript client through a page's life, imported from /client.js by another origin."""

import json
import threading
import time
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.dashboard.support import INGEST_TOKEN, BareTab

STEP_S = 0.05
EVERY_STEP = {"policy": "pico", "epsilon": 0.001}

# The first page to load draws a scout. Any later one would draw a member who never pings.
HOST = """<!doctype html><link rel="icon" href="data:,"><script type="module">
  import { Client } from "%(url)s/client.js";
  const draw = name ? 0.999 : 0.001;
  name = "drawn";
  addEventListener("pageshow", (event) => (window.isFromCache = event.persisted));
  window.sent = [];
  const noting = (url, request) => sent.push(...JSON.parse(request.body ?? "[]"));
  window.client = new Client("%(url)s", {
    token: %(token)s,
    random: () => draw,
    fetch: (...request) => (noting(...request), fetch(...request)),
  });
</script>"""


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def relay(relay_to, guarded):
    return relay_to(guarded.url)


@pytest.fixture
def site(relay, tmp_path):
    for name in ("first", "second"):
        page = HOST % {"url": relay.url, "token": json.dumps(INGEST_TOKEN)}
        (tmp_path / f"{name}.html").write_text(page)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path)) as web:
        threading.Thread(target=web.serve_forever, args=[0.02]).start()
        yield f"http://localhost:{web.server_port}"
        web.shutdown()


class Host:
    def __init__(self, screen, server, relay, site, queue):
        self.screen, self.page, self.server = screen, screen.page, server
        self.relay, self.site, self.queue = relay, site, queue

    def open(self, policy="scout", **settings):
        self.server.declare(self.queue, policy, **{"step_s": STEP_S, "tolerance": 5} | settings)
        self.page.goto(f"{self.site}/first.html")

    def join(self, position):
        script = "([at, queue]) => { window.visit = client.join(at, { queue }); }"
        self.page.evaluate(script, [position, self.queue])

    def flush(self):
        assert self.page.evaluate("client.flush(60)")

    def pass_steps(self, steps):
        self.page.wait_for_timeout(1000 * STEP_S * steps)

    def leave(self):
        """Return the farewell, once nothing is left of the visit."""
        self.page.evaluate("visit.leave()")
        self.flush()
        [farewell] = [ping for ping in self.relay.pings if ping.get("left")]
        return farewell

    def arrivals(self):
        return [ping["position"] for ping in self.relay.pings if not ping.get("wait_s")]

    def traces(self):
        stored = self.page.evaluate(
            "[...Object.keys(sessionStorage), ...Object.keys(localStorage)]"
        )
        return stored + self.page.context.cookies()


@pytest.fixture
def host(screen, guarded, relay, site, request):
    return Host(screen, guarded, relay, site, request.node.name)


def test_a_reload_continues_the_visit_with_its_draw_and_its_unsent_ping(host):
    host.screen.allow("ERR_EMPTY_RESPONSE|will try again")
    host.open()
    host.relay.cut = "/pings"
    host.join(40)
    host.screen.until(lambda: host.page.evaluate("client.stats.retries"), "a failure")
    joined_by = time.monotonic()
    host.pass_steps(6)
    host.page.reload()
    assert host.server.estimate(host.queue)["status"] == "no_data"
    host.relay.cut = None
    least_age_s = time.monotonic() - joined_by
    host.join(31)
    host.flush()
    assert host.server.estimate(host.queue)["status"] != "no_data"

    host.pass_steps(2)
    farewell = host.leave()
    assert (farewell["trail"][0], farewell["position"]) == ([0, 40], 31)
    assert farewell["wait_s"] > least_age_s
    assert set(host.arrivals()) == {40}
    assert host.relay.pings[0]["age_s"] > 6 * STEP_S
    assert host.traces() == []


@pytest.mark.parametrize("is_cached", [True, False])
def test_going_back_continues_from_where_the_next_page_left_off(host, is_cached):
    host.open()
    host.join(40)
    host.flush()
    host.page.evaluate("() => { (window.ear = new BroadcastChannel('c')).onmessage = () => {}; }")
    host.page.goto(f"{host.site}/second.html")
    if not is_cached:  # a message for a page in the back-forward cache throws it out
        host.page.evaluate("new BroadcastChannel('c').postMessage(0)")
    host.join(25)
    host.pass_steps(6)

    host.page.go_back(wait_until="commit")
    host.page.wait_for_function("location.pathname === '/first.html' && 'isFromCache' in window")
    assert host.page.evaluate("isFromCache") == is_cached
    if not is_cached:
        host.page.evaluate("(queue) => { window.visit = client.rejoin(queue); }", host.queue)
    assert host.page.evaluate("visit.position") == 25
    host.page.evaluate("visit.update(12)")
    host.pass_steps(2)

    farewell = host.leave()
    assert {position for _, position in farewell["trail"]} - {12} == {40, 25}
    assert host.arrivals() == [40]
    assert host.traces() == []


@contextmanager
def offline(host):
    """The relay is cut too, since the browser goes offline in its own time."""
    host.screen.allow("ERR_INTERNET_DISCONNECTED|ERR_EMPTY_RESPONSE|will try again")
    host.relay.cut = "/"
    host.page.context.set_offline(True)
    try:
        host.screen.until(lambda: not host.page.evaluate("navigator.onLine"), "the page to know")
        yield
    finally:
        host.relay.cut = None
        host.page.context.set_offline(False)


# Joins at 40 under a policy that pings at every step, and notes the wait at which `event` came.
WATCH = """async ([queue, event]) => {
  const beforeMs = performance.now();
  window.visit = client.join(40, { queue });
  const afterMs = performance.now();
  addEventListener(event, () => (window.lapsedS ??= (performance.now() - beforeMs) / 1000), true);
  window.leastWaitS = () => (performance.now() - afterMs) / 1000;
  while (!client.stats.accepted) await new Promise((resolve) => setTimeout(resolve, 10));
}"""

# Some steps after the page is back, and at least 12 after the lapse began, it reports position 9.
MOVE_ON = """async (stepS) => {
  do await new Promise((resolve) => setTimeout(resolve, 4_000 * stepS));
  while (leastWaitS() < lapsedS + 12 * stepS);
  visit.update(9);
  await client.close(60);
  return [lapsedS, sent];
}"""


def assert_silent_in_the_lapse(lapsed_s, pings):
    waits = {at: [ping["wait_s"] for ping in pings if ping["position"] == at] for at in (40, 9)}
    assert max(waits[40]) < lapsed_s + 3 * STEP_S
    assert min(waits[9]) > lapsed_s + 10 * STEP_S


def test_a_hidden_and_frozen_tab_repeats_no_old_position(host):
    host.server.declare(host.queue, **EVERY_STEP, step_s=STEP_S)
    with BareTab(host.screen, f"{host.site}/first.html") as tab:
        host.screen.until(lambda: tab.evaluate("() => 'client' in window"), "the page")
        tab.evaluate(WATCH, [host.queue, "freeze"])
        tab.send("Page.setWebLifecycleState", state="frozen")
        host.pass_steps(12)
        tab.send("Page.setWebLifecycleState", state="active")
        tab.send("Emulation.setFocusEmulationEnabled", enabled=True)
        assert_silent_in_the_lapse(*tab.evaluate(MOVE_ON, STEP_S))


def test_a_spell_offline_repeats_no_old_position(host):
    host.open(**EVERY_STEP)
    host.page.evaluate(WATCH, [host.queue, "offline"])
    with offline(host):
        host.pass_steps(12)
    assert_silent_in_the_lapse(*host.page.evaluate(MOVE_ON, STEP_S))


def test_a_whole_visit_made_offline_arrives_with_its_true_age(host):
    host.open()
    with offline(host):
        host.join(40)
        host.pass_steps(5)
        host.page.evaluate("visit.update(3)")
        host.page.evaluate("visit.leave()")
        left_by = time.monotonic()
        assert not host.page.evaluate("client.flush(0.5)")
        least_age_s = time.monotonic() - left_by
    farewell = host.leave()
    assert farewell["position"] == 3
    assert host.relay.pings[0]["age_s"] > 0.5 + 5 * STEP_S
    assert host.server.estimate(host.queue)["last_ping_age_s"] >= least_age_s
    assert host.traces() == []


def test_one_preflight_serves_many_pings(host):
    host.open()
    for position in (40, 41, 42):
        host.join(position)
        host.flush()
    assert host.arrivals() == [40, 41, 42]
    assert host.relay.answered.count(("OPTIONS", "/pings")) == 1


def test_it_works_with_storage_blocked(host):
    host.page.add_init_script("""
        for (const name of ["localStorage", "sessionStorage"]) {
          Object.defineProperty(window, name, { get() { throw new DOMException("denied"); } });
        }
    """)
    host.open()
    host.join(40)
    host.pass_steps(5)
    assert host.leave()["trail"][0] == [0, 40]
    assert host.page.evaluate("client.stats.lastError") is None


def test_leaving_the_page_sends_what_waits_and_is_no_farewell(host):
    """Only the page's last moment can send this ping: timers have been taken away."""
    host.screen.allow("will try again")
    host.open()
    host.page.evaluate(
        """async ([url, token, queue]) => {
          let isDown = true;
          const flaky = (...request) => (isDown ? Promise.reject(Error()) : fetch(...request));
          const options = { token, fetch: flaky, random: () => 0.001 };
          const client = new window.client.constructor(url, options);
          window.setTimeout = () => 0;
          client.join(9, { queue, settings: { tolerance: 0, step_s: 60 } });
          while (!client.stats.retries) await new Promise(requestAnimationFrame);
          isDown = false;
        }""",
        [host.relay.url, INGEST_TOKEN, host.queue],
    )
    host.page.goto("about:blank")
    host.screen.until(lambda: host.server.estimate(host.queue)["status"] != "no_data", "the ping")

    host.page.goto(f"{host.site}/first.html")
    assert host.page.evaluate("(queue) => client.rejoin(queue).ended", host.queue) is False
    assert not any(ping.get("left") for ping in host.relay.pings)
