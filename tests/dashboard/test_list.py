"""The list of queues, and their names."""

import re

from playwright.sync_api import expect

from tests.support.processes import wait_until

ODD_NAMES = [
    "<img src=x onerror=alert(1)>",
    "-12#3_0&range=7d",
    " Caisse  é + 100% ",
    "__proto__",
    "..",
    "W" * 128,
]


def test_many_queues_are_searched_and_paged_by_the_server(screen, server):
    page, names = screen.page, screen.page.locator("#rows .name")
    server.call("POST", "/pings", [{"queue": f"lane-{n:04}", "position": 5} for n in range(5_000)])
    server.declare("lane-quiet")
    screen.hurry()
    screen.open(server.url, queue="default")

    page.get_by_label("Name starts with").fill("lane-")
    screen.shows(total="5,001", page="1–50")
    expect(page.get_by_role("button", name="Previous")).to_be_disabled()
    page.get_by_role("button", name="Next").click()
    expect(names).to_have_text([f"lane-{n:04}" for n in range(50, 100)])

    page.get_by_label("Name starts with").fill("lane-499")
    expect(names).to_have_text([f"lane-499{n}" for n in range(10)])
    expect(page.locator("#pager")).to_be_hidden()

    # A row keeps the focus while the list changes around it.
    page.locator("#rows a").nth(3).focus()
    server.call("DELETE", "/queues/lane-4990")
    expect(names).to_have_count(9)
    page.keyboard.press("Enter")
    screen.shows(name="lane-4993")

    page.get_by_label("Status").select_option("no_data")
    screen.shows(list_note="No queue matches.")
    page.get_by_label("Name starts with").fill("lane-")
    expect(names).to_have_text(["lane-quiet"])


def test_an_unused_default_queue_is_shown_only_when_asked_for(screen, server):
    server.ping("!first", 5)
    screen.open(server.url)
    screen.shows(status=re.compile("Live|Stale"))
    assert "?queue=" in screen.page.url

    screen.open(server.url, queue="default")
    screen.shows(name="default", status="No data")


def test_names_stay_text(screen, server):
    page = screen.page
    for name in ODD_NAMES:
        server.ping(name, 9)
    page.set_viewport_size({"width": 320, "height": 640})
    screen.open(server.url, queue="x" * 200)
    screen.shows(link="Connected", notice_title="No such queue")

    for name in ODD_NAMES:
        page.get_by_label("Name starts with").fill(name)
        wait_until(
            lambda name=name: page.locator("#rows .name").all_text_contents() == [name], name
        )
        page.locator("#rows a").click()
        expect(page.locator("#status")).to_be_visible()
        assert page.locator("#name").text_content() == name
        assert not screen.overflows()
    assert page.locator("main img").count() == 0

    page.reload()
    screen.shows(name=ODD_NAMES[-1])
