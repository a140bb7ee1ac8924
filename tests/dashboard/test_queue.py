"""One queue on a plain server: its figures, its chart, and its states."""

import csv
import json
import re
import shlex

from playwright.sync_api import expect

from tests.support.processes import wait_until


def test_history_is_on_the_chart_at_load_and_in_the_range_asked_for(screen, server):
    page = screen.page
    server.declare("past")
    for position, age_s in [(400, 3_000), (100, 2_000), (250, 0)]:
        server.ping("past", position, age_s=age_s)
    screen.open(server.url, queue="past")
    screen.shows(name="past", length="250", peak="400")
    expect(page.locator("#true-length")).to_be_hidden()
    expect(page.locator("#policies")).to_be_hidden()

    def readout_at(share):
        """A chart that is laid out again loses its cursor, so every look moves the mouse."""
        box = page.locator("#chart").bounding_box()
        page.mouse.move(box["x"] + share * box["width"], box["y"] + box["height"] / 2)
        return " ".join(page.locator("#readout").text_content().split())

    wait_until(lambda: "Estimate 400" in readout_at(0.2), "the first estimate")
    wait_until(lambda: "Estimate 100" in readout_at(0.7), "the second")

    with page.expect_download() as download:
        page.get_by_role("button", name="CSV").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert [float(rows[at]["length"]) for at in (0, -1)] == [400, 250]

    page.get_by_role("button", name="15 min").click()
    screen.shows(peak="250")
    assert page.url.endswith("?queue=past&range=15m")
    page.go_back()
    screen.shows(peak="400")

    page.evaluate("""() => {
      window.labels = new Set();
      CanvasRenderingContext2D.prototype.fillText = (text) => labels.add(text);
    }""")
    page.get_by_role("button", name="7 d").click()
    wait_until(
        lambda: page.evaluate("[...labels].some((text) => /^\\w+ \\d+$/.test(text))"), "days"
    )
    assert not page.evaluate("labels.has('23:59')")


def test_a_queue_from_its_creation_to_its_deletion(screen, server):
    queue = "o'clock"
    screen.hurry()
    screen.open(server.url, queue=queue)
    screen.shows(link="Connected", notice_title="No such queue", length="–")

    server.declare(queue)
    screen.shows(status="No data", notice_title="No data yet", length="–")

    _, url, _, body = shlex.split(screen.page.locator("#notice-command").inner_text())
    server.call("POST", url.removeprefix(server.url), json.loads(body))
    screen.shows(length="120", band="–", wait="–")
    screen.draws("estimate")

    server.call("POST", f"/queues/{queue}/reset")
    screen.shows(status="No data", length="–", peak="–")

    server.ping(queue, 1_234, age_s=86_400)
    screen.shows(status="Stale", length="1,234", length_label="Stale estimate", age="1 d ago")
    screen.shows(notice_title="This estimate is stale")
    expect(screen.page.locator("#stale-key")).to_be_visible()

    server.call("DELETE", f"/queues/{queue}")
    screen.shows(notice_title="No such queue", length="–")


def test_the_band_and_the_wait_are_the_servers(screen, server):
    """A queue that moves one place an hour, so that its figures hold still while they are read."""
    hour_s = 3_600
    server.declare("banded", "scout", step_s=hour_s, tolerance=20)
    server.ping("banded", 150, wait_s=100 * hour_s, trail=[[0, 250]], age_s=60)
    server.ping("banded", 250, age_s=30)
    screen.open(server.url, queue="banded")

    def agrees():
        row = server.call("GET", "/estimate?queue=banded").json()
        assert row["high"] - row["low"] > 2
        shown = [screen.page.locator(id).inner_text() for id in ("#band", "#wait")]
        return shown == [f"{row['low']:.0f}–{row['high']:.0f}", f"{row['wait_s'] / 86_400:.0f} d"]

    wait_until(agrees, "the band and the wait")
    screen.draws("band")


def test_the_page_holds_in_a_strict_and_odd_browser(screen, server):
    """A content security policy, a POSIX locale, a wrong clock, no storage and a bad address."""
    page = screen.page
    policy = {"Content-Security-Policy": "default-src 'self'", "Content-Type": "text/html"}
    page.route(
        re.compile(r"/\?"), lambda route: route.fulfill(response=route.fetch(), headers=policy)
    )
    page.add_init_script("""
        Object.defineProperty(Navigator.prototype, "language", { get: () => "en-US@posix" });
        for (const name of ["localStorage", "sessionStorage"]) {
          Object.defineProperty(window, name, { get() { throw new DOMException("denied"); } });
        }
        Object.defineProperty(performance, "timeOrigin", { value: 0 });
        Date.now = () => 0;
    """)
    server.declare("strict")
    server.ping("strict", 70, age_s=2)
    screen.open(server.url, queue="strict", range="constructor", theme="<b>")
    screen.shows(length="70", peak="70")
    screen.draws("estimate")
    expect(page.get_by_role("button", name="Auto", exact=True)).to_have_attribute(
        "aria-pressed", "true"
    )

    def background():
        return page.evaluate("getComputedStyle(document.body).backgroundColor")

    light = background()
    page.emulate_media(color_scheme="dark")
    wait_until(lambda: background() != light, "the dark scheme")
    page.get_by_role("button", name="Theme").click()
    assert background() == light
    assert "theme=light" in page.url
    screen.draws("estimate")


def test_the_waits_range_and_a_participation_far_from_the_setting(screen, server):
    """The rows are the server's, with the three fields set in the browser to known values."""
    screen.page.add_init_script("""{
      window.measured = { participation: 0.113, wait_low_s: 700, wait_high_s: 1490 };
      const parse = JSON.parse;
      JSON.parse = (text) => {
        const value = parse(text);
        return value?.status && "participation" in value ? { ...value, ...measured } : value;
      };
    }""")
    server.declare("sparse #1", participation=0.5)
    server.ping("sparse #1", 40)
    screen.open(server.url, queue="sparse #1", range="1m")
    notice = screen.page.locator("#participation")
    screen.shows(wait_range="11–25 min")
    expect(notice).to_contain_text(re.compile("About 11% .* set for 50%. Set .* to 0.11 for"))
    screen.page.evaluate("measured = { participation: 0.3 }")
    screen.shows(participation="", wait_range="")
