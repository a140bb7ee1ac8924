"""The page's link to its server: tokens, silence, restarts and hidden tabs."""

import re
import signal
import socket

from playwright.sync_api import expect

from tests.dashboard.support import HELD, Server
from tests.support.processes import free_port, serving, wait_until

TOKEN = "read-s3cret"


def test_a_read_token(screen):
    page = screen.page

    def offer(token):
        page.get_by_label("Read token").fill(token)
        page.keyboard.press("Enter")

    # A port that is this test's own, and where no fleet answers.
    with socket.socket() as no_fleet:
        no_fleet.bind(("127.0.0.1", 0))
        truth_url = f"http://127.0.0.1:{no_fleet.getsockname()[1]}"
        with serving("--read-token", TOKEN, "--policy", HELD, "--truth-url", truth_url) as running:
            Server(running.url).ping("default", 42, age_s=5)
            screen.open(running.url)
            screen.shows(link="Locked")
            expect(page.locator("#queue")).to_be_hidden()
            assert screen.problems == []

            screen.allow("401|ERR_CONNECTION_REFUSED")
            offer("clé")
            screen.shows(token_problem=re.compile("ASCII"))
            offer("wrong")
            screen.shows(token_problem=re.compile("did not accept"))
            offer(TOKEN)
            screen.shows(link="Connected", length="42", total="1")
            screen.shows(pace=re.compile("The fleet is not answering"))
            assert page.evaluate("localStorage.length") == 0

            page.reload()
            screen.shows(length="42")
            page.get_by_role("button", name="Forget token").click()
            screen.shows(link="Locked", length="–")

            page.get_by_label("Remember on this device").check()
            offer(TOKEN)
            page.evaluate("sessionStorage.clear()")
            page.reload()
            screen.shows(length="42")
            page.goto("about:blank")

    assert not any(TOKEN in request.url for request in screen.requests)
    to_fleet = [request for request in screen.requests if request.url.startswith(truth_url)]
    assert to_fleet
    assert not any("authorization" in request.headers for request in to_fleet)


def test_a_server_that_freezes_and_then_restarts(screen, tmp_path):
    options = {"port": free_port(), "store": f"sqlite:///{tmp_path}/queues.db"}
    screen.allow("net::ERR_")
    screen.hurry()
    with serving("--policy", HELD, **options) as running:
        server = Server(running.url)
        server.ping("default", 10)
        screen.open(server.url)
        screen.shows(link="Connected", length="10")

        running.process.send_signal(signal.SIGSTOP)
        try:
            screen.shows(link="Disconnected", length="10", length_label="Last known length")
            expect(screen.page.locator("#status")).to_be_hidden()
        finally:
            running.process.send_signal(signal.SIGCONT)
        screen.shows(link="Connected")
    screen.shows(link="Disconnected", notice_title="Disconnected")

    with serving("--policy", HELD, "--max-streams", 0, **options):
        screen.allow("429")
        server.ping("default", 900, age_s=1)
        server.ping("default", 20)
        screen.shows(notice_text=re.compile("at most 0 open streams"))

    # What happened in the meantime comes from history.
    with serving("--policy", HELD, **options):
        screen.shows(link="Connected", length="20", peak="900", notice_title="")


def test_a_hidden_tab_holds_no_stream(screen, server):
    def hide(is_hidden):
        screen.page.evaluate(
            """(value) => {
              Object.defineProperty(document, "hidden", { value, configurable: true });
              document.dispatchEvent(new Event("visibilitychange"));
            }""",
            is_hidden,
        )

    server.declare("tab")
    server.ping("tab", 1)
    screen.open(server.url, queue="tab")
    screen.shows(length="1")
    hide(True)
    wait_until(lambda: "queueping_streams 0.0" in server.call("GET", "/metrics").text, "no stream")
    screen.shows(link="Connecting")
    server.ping("tab", 2)
    hide(False)
    screen.shows(link="Connected", length="2")
