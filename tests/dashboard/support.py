"""A page under watch, and a server to feed it."""

import json
import re
from urllib.parse import quote, urlencode

import httpx
from playwright.sync_api import expect

from tests.support.processes import wait_until

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
HELD = "poa-constant-arrivals"  # its estimate is the last position, which makes figures exact
INGEST_TOKEN = "in+gest/&=#"
PATIENCE_MS = 60_000

expect.set_options(timeout=PATIENCE_MS)

# For each of so many strips across the chart: how high a colour reaches, from 0 to 1, or null.
_TRACE = """([name, strips]) => {
  const canvas = document.querySelector("#chart canvas");
  if (!canvas) return [];
  const key = getComputedStyle(document.querySelector(`.key.${name}`));
  const colour = key.borderTopStyle === "none" ? key.backgroundColor : key.borderTopColor;
  const [red, green, blue, alpha = 1] = colour.match(/[\\d.]+/g).map(Number);
  const { width, height } = canvas;
  const copy = new OffscreenCanvas(width, height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, width, height);
  const tops = Array(strips).fill(null);
  for (let at = 0; at < data.length; at += 4) {
    const gap = Math.hypot(data[at] - red, data[at + 1] - green, data[at + 2] - blue);
    if (gap > 20 || Math.abs(data[at + 3] / 255 - alpha) > 0.3 * alpha) continue;
    const [x, y] = [(at / 4) % width, Math.floor(at / 4 / width)];
    tops[Math.floor((x / width) * strips)] ??= 1 - y / height;
  }
  return tops;
}"""


class Screen:
    def __init__(self, page):
        self.page = page
        self.problems = []
        self.requests = []
        self._allowed = []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("console", self._hear)
        page.on("request", lambda request: self.requests.append(request))

    def _hear(self, message):
        is_allowed = any(re.search(pattern, message.text) for pattern in self._allowed)
        if message.type in ("error", "warning") and not is_allowed:
            self.problems.append(f"{message.text} ({message.location['url']})")

    def allow(self, pattern):
        """The browser itself logs every request that fails."""
        self._allowed.append(pattern)

    def hurry(self):
        """Shorten the pauses between polls and retries. Time limits, from 5 s, stay as they are."""
        self.page.add_init_script("""{
          const { setTimeout } = window;
          const hurried = (ms) => (ms > 300 && ms < 5_000 ? 300 : ms);
          window.setTimeout = (action, ms) => setTimeout(action, hurried(ms));
        }""")

    def open(self, url, **view):
        self.page.goto(f"{url}/?{urlencode(view)}")

    def shows(self, **texts):
        """Wait until the elements with these ids have these texts."""
        for id, text in texts.items():
            expect(self.page.locator(f"#{id.replace('_', '-')}")).to_have_text(text)

    def until(self, condition, what):
        """Playwright delivers its events only while it is being called."""
        return wait_until(lambda: self.page.wait_for_timeout(20) or condition(), what)

    def trace(self, key, strips=20):
        """What the chart has drawn in the colour of this key of its legend."""
        self.page.wait_for_timeout(200)  # reading a canvas is costly, and callers poll
        return self.page.evaluate(_TRACE, [key, strips])

    def draws(self, key):
        wait_until(lambda: any(self.trace(key)), f"the chart to draw the {key}")

    def overflows(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")


class BareTab:
    """A tab that Playwright does not drive. One that it does is never hidden, so never frozen."""

    def __init__(self, screen, url):
        self._screen = screen
        self._browser = screen.page.context.browser.new_browser_cdp_session()
        self._target = self._browser.send("Target.createTarget", {"url": url})
        self._session = self._browser.send("Target.attachToTarget", self._target)
        self._answers = []
        self._browser.on("Target.receivedMessageFromTarget", self._hear)

    def _hear(self, event):
        if "id" in (message := json.loads(event["message"])):
            self._answers.append(message)

    def send(self, method, **params):
        message = json.dumps({"id": 1, "method": method, "params": params})
        self._browser.send("Target.sendMessageToTarget", self._session | {"message": message})
        self._screen.until(lambda: self._answers, method)
        return self._answers.pop().get("result", {})

    def evaluate(self, function, argument=None):
        call = f"({function})({json.dumps(argument)})"
        answer = self.send(
            "Runtime.evaluate", expression=call, awaitPromise=True, returnByValue=True
        )
        assert "exceptionDetails" not in answer, answer
        return answer.get("result", {}).get("value")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._browser.send("Target.closeTarget", self._target)


class Server:
    def __init__(self, url, token=None):
        self.url = url
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._options = {"headers": headers, "trust_env": False, "verify": False, "timeout": 60}

    def call(self, method, route, json=None):
        return httpx.request(
            method, self.url + route, json=json, **self._options
        ).raise_for_status()

    def declare(self, queue, policy=HELD, **settings):
        """An empty one, whichever tests have used the name before."""
        self.call("PUT", f"/queues/{quote(queue)}", {"policy": policy, **settings})
        self.call("POST", f"/queues/{quote(queue)}/reset")

    def estimate(self, queue):
        return self.call("GET", f"/estimate?{urlencode({'queue': queue})}").json()

    def ping(self, queue, position, **fields):
        self.call("POST", "/ping", {"queue": queue, "position": position, **fields})
