"""`/docs` in a browser, behind a proxy that adds a prefix and does not tell the server."""


def test_try_it_out_stays_under_the_prefix(screen, server):
    def strip_prefix(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace("/prefix/", "/", 1)))

    page = screen.page
    page.route(f"{server.url}/prefix/**", strip_prefix)
    page.goto(f"{server.url}/prefix/docs#/Operation/healthz")
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response("**/healthz") as asked:
        page.get_by_role("button", name="Execute").click()
    assert (asked.value.url, asked.value.status) == (f"{server.url}/prefix/healthz", 200)
