"""/join on a phone, and the poster that leads to it."""

import io
import re
from urllib.parse import urlencode

import pytest
import zxingcpp
from axe_playwright_python.sync_playwright import Axe
from PIL import Image
from playwright.sync_api import expect

from tests.dashboard.support import INGEST_TOKEN, Screen
from tests.support.processes import serving

PHONE = {"width": 320, "height": 640}
EVERYONE = {"policy": "scout", "epsilon": 0.001, "tolerance": 0}  # each member is a scout


def open_join(screen, url, queue, fragment=""):
    screen.page.set_viewport_size(PHONE)
    screen.page.goto(f"{url}/join?{urlencode({'queue': queue})}{fragment}")


def enter(page, **fields):
    for id, text in fields.items():
        page.locator(f"#{id}").fill(text)
    page.keyboard.press("Enter")


def press(page, name):
    page.get_by_role("button", name=name).click()


def pass_minutes(page, minutes):
    """The client takes a clock that leaps forward for a sleep."""
    page.evaluate(
        "(ms) => { const { now } = Date; Date.now = () => now() + ms; }", 60_000 * minutes
    )


def kept(page, text):
    return text in page.evaluate("JSON.stringify({ ...localStorage, ...sessionStorage })")


def assert_accessible(screen):
    violations = Axe().run(screen.page).response["violations"]
    assert [each["id"] for each in violations] == []
    assert not screen.overflows()


def test_from_the_dashboards_qr_code_to_a_changed_estimate(screen, guarded, relay_to):
    page, queue, relay = screen.page, "Caisse é <b>&#?+", relay_to(guarded.url)
    screen.allow("401")
    guarded.declare(queue, **EVERYONE, step_s=60)
    screen.open(relay.url, queue=queue)
    page.get_by_role("link", name="QR code").click()
    screen.shows(problem="This server needs its ingest token.")
    page.get_by_label("Ingest token").fill(INGEST_TOKEN)
    page.keyboard.press("Tab")
    expect(page.locator("#problem")).to_contain_text("Phones cannot reach")
    assert_accessible(screen)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf())) == 1
    page.emulate_media(media="print")
    expect(page.locator("#form")).to_be_hidden()
    [code] = zxingcpp.read_barcodes(Image.open(io.BytesIO(page.screenshot(full_page=True))))

    page.emulate_media(media="screen")
    page.set_viewport_size(PHONE)
    page.goto(code.text)
    screen.shows(name=queue, length="Not known yet")
    page.get_by_label("People ahead of you").fill("36")
    press(page, "Join")
    screen.shows(heading="36 ahead of you", length="37")
    assert guarded.estimate(queue)["length"] == pytest.approx(37, abs=0.5)
    assert_accessible(screen)

    screen.until(lambda: not kept(page, "/ ping "), "the page to know that its ping arrived")
    page.reload()
    screen.shows(heading="36 ahead of you")
    pass_minutes(page, 3)
    press(page, "Moved up one")
    screen.shows(heading="35 ahead of you")
    assert kept(page, "Caisse")
    pass_minutes(page, 3)
    press(page, "it’s my turn")
    expect(page.get_by_role("heading", name="Thank you")).to_be_focused()
    screen.until(lambda: relay.pings[-1].get("left"), "the farewell")
    assert (relay.pings[-1]["trail"][0], relay.pings[-1]["position"]) == ([0, 37], 1)
    assert [ping["position"] for ping in relay.pings if "trail" not in ping] == [37]
    screen.until(lambda: not kept(page, "Caisse"), "nothing to be kept")
    assert not any("gest" in request.url.partition("#")[0] for request in screen.requests)


def test_a_ticket_and_its_slips_and_a_second_scan(screen, server, window, relay_to):
    page, relay = screen.page, relay_to(server.url)
    server.declare("tickets", "pico", epsilon=0.001, step_s=60)
    open_join(screen, relay.url, "tickets")
    for ahead in ("", "-1", "2.5", "a few", "99999999"):
        enter(page, ahead=ahead)
        expect(page.locator("#problem")).to_contain_text("how many people are ahead")
    expect(page.locator("#ahead")).to_be_focused()

    page.get_by_label("I have a ticket").check()
    for ticket, serving_now, advice in [
        ("", "4", "number on your ticket"),
        ("B57", "57", "called already"),
        ("B57", "A12", "starts with B"),
    ]:
        enter(page, ticket=ticket, serving=serving_now)
        expect(page.locator("#problem")).to_contain_text(advice)
    assert relay.pings == []

    page.get_by_text("I have been waiting").click()
    enter(page, ticket="b-9057", serving="٩٠٤٢", waited="10")
    screen.shows(heading="14 ahead of you", problem="")
    [ping] = screen.until(lambda: relay.pings, "a ping")
    assert (ping["position"], ping["wait_s"]) == (15, 600)

    with window.new_page() as tab:
        second = Screen(tab)
        open_join(second, relay.url, "tickets")
        expect(tab.get_by_label("Now serving")).to_have_value("9042")
        enter(tab, serving="9056")
        second.shows(heading="You are next")
        press(tab, "I left the line")
        second.until(lambda: not kept(tab, "tickets"), "nothing to be kept")
    screen.until(lambda: not kept(page, "tickets"), "the first tab's storage to follow")
    page.evaluate("dispatchEvent(new Event('pageshow'))")
    expect(page.get_by_role("heading", name="Thank you")).to_be_visible()
    assert not kept(page, "tickets")


def test_a_person_who_never_updates_is_one_arrival_and_is_forgotten_by_the_next_day(
    screen, server, relay_to
):
    """150 steps see any scout's first heartbeat, and at the head every scout's is sent."""
    relay = relay_to(server.url)
    server.declare("idle", **EVERYONE, step_s=0.002)
    open_join(screen, relay.url, "idle")
    enter(screen.page, ahead="0")
    screen.until(lambda: relay.pings, "the arrival")
    screen.page.wait_for_timeout(700)
    assert [ping.get("wait_s") for ping in relay.pings] == [None]

    pass_minutes(screen.page, 24 * 60)
    screen.page.evaluate("dispatchEvent(new Event('pageshow'))")
    screen.shows(heading="Where are you in the line?")
    screen.until(lambda: not kept(screen.page, "idle"), "nothing to be kept, or left to send")
    assert len(relay.pings) == 1


def test_a_person_is_told_while_the_server_is_out_of_reach(screen, server, relay_to):
    """The phone believes that it is online, and no ping is made until the settings come."""
    relay = relay_to(server.url)
    screen.allow("ERR_EMPTY_RESPONSE|will try again")
    server.declare("cellar", **EVERYONE, step_s=60)
    open_join(screen, relay.url, "cellar")
    relay.cut = "/queues/"
    enter(screen.page, ahead="7")
    screen.shows(trouble=re.compile("^No connection"))
    relay.cut = None
    press(screen.page, "Moved up one")
    screen.shows(trouble="")
    assert relay.pings[0]["position"] == 8


def test_a_queue_that_does_not_come_to_be_is_a_bad_link(screen, server):
    """As on a server with no room for another."""
    screen.allow("404")
    screen.page.route("**/queues/*", lambda route: route.fulfill(status=404))
    open_join(screen, server.url, "one too many")
    enter(screen.page, ahead="7")
    screen.shows(trouble=re.compile("^This link does not work"))


def test_the_wait_is_the_persons_share_of_a_newcomers(screen, server):
    row = {"status": "live", "length": 39, "low": 35, "high": 44}
    row |= {"wait_s": 4_800, "wait_low_s": 2_400, "wait_high_s": 7_200}
    screen.page.route("**/estimate?*", lambda route: route.fulfill(json=row))
    screen.page.add_init_script(
        "Object.defineProperty(window, 'localStorage', { get() { throw new DOMException(); } });"
    )
    server.declare("waits")
    open_join(screen, server.url, "waits")
    screen.shows(length="39", band="35 to 44", wait="1 h 20 min", wait_range="40 min to 2 h")
    enter(screen.page, ahead="4")
    screen.shows(wait_label="Your likely wait", wait="10 min", wait_range="5 min to 15 min")
    row["status"] = "stale"
    press(screen.page, "Moved up one")
    screen.shows(length="Not known yet", wait="Not known yet", band="")


def test_closed_reads_a_path_prefix_and_bad_links(screen, relay_to):
    page = screen.page
    screen.allow("401")
    arguments = ["--ingest-token", "in", "--read-token", "out", "--tolerance", 0]
    with serving(*arguments) as running:
        relay = relay_to(running.url, "/lines")
        for queue, fragment in [("a/b", "#token=in"), ("q", "#token=%0A")]:
            open_join(screen, relay.url, queue, fragment)
            expect(page.locator("#trouble")).to_contain_text("This link does not work")
            expect(page.locator("#form")).to_be_hidden()

        open_join(screen, relay.url, "desk", "#token=wrong")
        enter(page, ahead="4")
        expect(page.locator("#trouble")).to_contain_text("This link does not work")

        screen.allow("404")  # the queue is new
        open_join(screen, relay.url, "desk", "#token=in")
        screen.until(lambda: relay.pings, "the same visit's arrival")
        screen.shows(heading="4 ahead of you", trouble="")
        expect(page.locator("#line")).to_be_hidden()
        assert not any("/estimate" in request.url for request in screen.requests)
