"""The web pages of the docs, as they are printed there."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def show_example(screen, url, page):
    [html] = re.findall(r"```html\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    # Under another name the same server is another origin, and any of its pages will do as a host.
    screen.allow("404")  # that page names no icon
    screen.page.goto(url.replace("127.0.0.1", "localhost") + "/healthz")
    screen.page.set_content(html.replace("http://127.0.0.1:8000", url))


def test_the_web_page_reads_from_another_origin(screen, server):
    server.declare("gate-3")
    server.ping("gate-3", 300, age_s=600)
    server.ping("gate-3", 120)
    show_example(screen, server.url, "dashboards.md")
    screen.shows(now="120", most="300")


def test_the_member_pings_from_another_origin(screen, server, relay_to):
    relay = relay_to(server.url)
    server.declare("gate-3", "scout", epsilon=0.001, tolerance=0)
    show_example(screen, relay.url, "javascript.md")
    screen.until(lambda: len(relay.pings) >= 2, "the arrival and the farewell")
    assert [ping.get("left", False) for ping in relay.pings] == [False, True]
