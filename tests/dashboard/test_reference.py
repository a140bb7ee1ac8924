"""`/docs` in a browser, behind a proxy that adds a prefix and does not tell the server."""


def test_try_it_out_stays_under_the_prefix(screen, server, relay_to):
    page, relay = screen.page, relay_to(server.url, "/prefix")
    page.goto(f"{relay.url}/docs#/Operation/healthz")
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response("**/healthz") as asked:
        page.get_by_role("button", name="Execute").click()
    assert (asked.value.url, asked.value.status) == (f"{relay.url}/healthz", 200)
