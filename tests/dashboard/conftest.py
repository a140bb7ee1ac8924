from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright

from tests.dashboard.relay import relaying
from tests.dashboard.support import CHROMIUM_FLAGS, INGEST_TOKEN, Screen, Server
from tests.support.processes import serving, tool


# Not for the session: Playwright's event loop would be in the way of later asyncio tests.
@pytest.fixture(scope="package")
def window():
    """One for all tests, since a new window costs Chromium more than most tests do."""
    path = tool("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path,
            args=CHROMIUM_FLAGS,
            ignore_default_args=["--disable-back-forward-cache"],
        )
        yield browser.new_context(
            viewport={"width": 1100, "height": 700},
            locale="en-US",
            timezone_id="UTC",
            reduced_motion="reduce",  # which spares a browser without a GPU most of its drawing
        )
        browser.close()


@pytest.fixture
def screen(window):
    """A new tab, in which nothing may go wrong that its test has not allowed."""
    with window.new_page() as page:
        screen = Screen(page)
        yield screen
        assert screen.problems == []


@pytest.fixture
def relay_to():
    """`relay_to(url)` gives a relay to that server, which lasts until the test ends."""
    with ExitStack() as stack:
        yield lambda url, prefix="": stack.enter_context(relaying(url, prefix))


@pytest.fixture(scope="package")
def guarded():
    """A server with an ingest token that an address must encode, and open reads."""
    with serving("--ingest-token", INGEST_TOKEN, "--admin-token", "admin") as running:
        yield Server(running.url, "admin")


@pytest.fixture(scope="package")
def server():
    """Shared, so each test keeps to queues of its own, and none pings `default`."""
    with serving() as running:
        yield Server(running.url)
