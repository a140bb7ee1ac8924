"""The wall of lanes, on a plain server and in the demo."""

import re
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support.processes import QUEUEPING, free_port, running, wait_until

MARKUP = "<img src=x onerror=alert(1)>"


def test_the_demo_steers_members_away_from_the_slow_lane(screen):
    page, url = screen.page, f"http://127.0.0.1:{(port := free_port())}"
    with running([*QUEUEPING, "demo", "--scene", "lanes", "--port", port]) as demo:
        demo.wait_for(f"{url}/healthz")
        page.goto(f"{url}/lanes")
        expect(page.locator(".lane .name")).to_have_text([f"Lane {n}" for n in (1, 2, 3, 4)])
        expect(page.locator(".hall h2")).to_have_text(["With the advice", "Without it"])
        expect(page.locator(".hall .mean")).to_have_text([re.compile(r"^\d.* s$")] * 2)
        expect(page.locator("[data-slowed=true] .name")).to_have_text(["Lane 2"] * 2)
        slowed = page.locator(".lane").nth(1)
        expect(slowed).to_have_attribute("data-status", "live")
        expect(slowed.locator(".share")).to_have_text(re.compile(r"^\d%$"))

        page.set_viewport_size({"width": 320, "height": 640})
        wait_until(lambda: not screen.overflows(), "the page to fit a phone")
        page.goto("about:blank")


def test_lines_are_picked_and_shown_as_text_and_old_advice_is_withdrawn(screen, server, relay_to):
    page, relay = screen.page, relay_to(server.url)
    for queue, position in ((MARKUP, 12), ("lane b", 300)):
        server.declare(queue)
        server.ping(queue, position)
    screen.hurry()
    page.goto(f"{relay.url}/lanes")
    for queue in (MARKUP, "lane b"):
        page.get_by_label(queue, exact=True).check()
    page.locator("#picker button").click()
    expect(page.locator(".lane .name")).to_have_text([MARKUP, "lane b"])
    expect(page.locator(".lane .length")).to_have_text(["12", "300"])
    expect(page.locator(".lane .share")).to_have_text(
        [re.compile("^(99|100)%$"), re.compile("^[01]%$")]
    )

    screen.allow("ERR_EMPTY_RESPONSE|404")
    relay.cut = "/route?"
    screen.shows(link="Disconnected")
    expect(page.locator(".lane .share")).to_have_text(["–", "–"])
    relay.cut = None
    expect(page.locator(".lane .length")).to_have_text(["12", "300"])

    page.goto(f"{server.url}/lanes?{urlencode({'via': 'no such lane', 'title': MARKUP})}")
    screen.shows(heading=MARKUP, problem=re.compile("'no such lane'"))
