"""The compose file's profiles, run as local processes from an install made the Dockerfile's way."""

import json
import re

import httpx
import pytest

from tests.deploy.image import ROOT, run
from tests.support.processes import tool, wait_until

GRAFANA_DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/queueping.json").read_text())

# With all that a shell, sed or YAML might take for its own.
TOKENS = {f"QUEUEPING_{role}_TOKEN": f"{role}|$x'\"&\\#%s" for role in ("ADMIN", "INGEST", "READ")}
READER = {"Authorization": f"Bearer {TOKENS['QUEUEPING_READ_TOKEN']}"}


@pytest.fixture
def web():
    with httpx.Client(trust_env=False, verify=False, timeout=60) as client:
        yield client


def stop(stack, name):
    """As `docker compose stop` does, with SIGTERM."""
    process = stack.processes[name].process
    process.terminate()
    return process.wait(60)


def test_the_demo_and_the_load(stack, web):
    stack.up("server", "fleet")
    server = stack.url("server")
    assert "<title>queueping" in web.get(server).text
    truth_url = web.get(f"{server}/dashboard.json").json()["truth_url"]
    assert truth_url == stack.url("fleet")

    def is_tracking():
        truths = web.get(f"{truth_url}/truth").json()["queues"]
        row = web.get(f"{server}/estimate").json()
        return all(queue["pings"] for queue in truths) and (row["length"] or 0) > 50

    wait_until(is_tracking, "the fleet's pings")
    assert web.delete(f"{server}/queues/default").status_code == 401
    assert stop(stack, "fleet") == 0
    assert not stack.is_healthy("fleet")

    before = int(web.get(f"{server}/estimates").headers["x-total-count"])
    stack.up("load")
    load = stack.processes["load"]
    assert load.process.wait(120) == 0, load.output()
    assert int(web.get(f"{server}/estimates").headers["x-total-count"]) == before + 5

    assert stop(stack, "server") == 0
    assert not stack.is_healthy("server")
    assert stack.local_copy("server", "/data/queueping.db").exists()


@pytest.mark.parametrize("variables", [TOKENS], ids=["with tokens"])
def test_prometheus_loads_the_alerts_and_has_data_for_every_query_of_grafanas(stack, web):
    promtool = tool("promtool")
    run([promtool, "check", "config", ROOT / "deploy/prometheus.yml"])
    stack.up("prometheus", "fleet", "load")
    server, load = stack.url("server"), stack.processes["load"]
    assert web.get(f"{server}/estimate").status_code == 401
    assert web.post(f"{server}/ping", json={"position": 1}).status_code == 401
    assert load.process.wait(120) == 0, load.output()

    def ask(route, **query):
        for name, value in {"$deployment": "demo", "$queue": "default", "$__range": "2m"}.items():
            query = {key: text.replace(name, value) for key, text in query.items()}
        answer = web.get(f"{stack.url('prometheus')}/api/v1/{route}", params=query).json()
        assert answer["status"] == "success", answer
        return answer["data"]

    def has_data(query):
        return any(each["value"][1] != "NaN" for each in ask("query", query=query)["result"])

    panels = GRAFANA_DASHBOARD["panels"]
    queries = [target["expr"] for panel in panels for target in panel.get("targets", ())]
    assert len(queries) >= len(panels)
    for query in queries:
        wait_until(lambda query=query: has_data(query), query)

    [reads] = [query for query in queries if "seconds_count" in query]
    web.get(f"{server}/route?via=default&via=pico", headers=READER).raise_for_status()
    wait_until(
        lambda: (
            {"route": "/route"} in [row["metric"] for row in ask("query", query=reads)["result"]]
        ),
        "advice to show among the reads",
    )

    choices = {}
    for variable in GRAFANA_DASHBOARD["templating"]["list"]:
        series, label = re.fullmatch(r"label_values\((.+), (\w+)\)", variable["query"]).groups()
        choices[variable["name"]] = ask(f"label/{label}/values", **{"match[]": series})
    assert choices["deployment"] == ["demo"]
    assert "default" in choices["queue"]

    def targets():
        return {each["scrapeUrl"]: each["health"] for each in ask("targets")["activeTargets"]}

    urls = [f"{stack.url(name)}/metrics" for name in ("server", "fleet", "replica-1", "replica-2")]
    assert targets().keys() == set(urls)
    for url in urls[:2]:
        # Health is that of the last scrape, which a busy machine may have made late.
        wait_until(lambda url=url: targets()[url] == "up", f"a scrape of {url}")
        metrics = web.get(url, headers=READER)
        run([promtool, "check", "metrics"], input=metrics.raise_for_status().text)

    def rules():
        return [rule for group in ask("rules")["groups"] for rule in group["rules"]]

    alerts = (ROOT / "deploy/alerts.yml").read_text()
    assert [rule["name"] for rule in rules()] == re.findall(r"- (?:alert|record): (\S+)", alerts)
    for metric in set(re.findall(r"(?<!:)queueping_\w+", alerts)):
        wait_until(lambda metric=metric: has_data(metric), metric)


def test_two_replicas_behind_the_proxy(stack, web):
    stack.up("proxy")
    proxy, replicas = stack.url("proxy"), [stack.url("replica-1"), stack.url("replica-2")]
    token = stack.services["replica-1"]["environment"]["QUEUEPING_ADMIN_TOKEN"]
    queue, escaped = "-12#3_0 é", "-12%233_0%20%C3%A9"
    settings, admin = {"policy": "poa-constant-arrivals"}, {"Authorization": f"Bearer {token}"}
    assert web.put(f"{proxy}/queues/{escaped}", json=settings, headers=admin).status_code == 200

    def ping(position):
        answer = web.post(f"{proxy}/ping", json={"queue": queue, "position": position})
        assert answer.status_code == 204

    def length_at(url):
        return web.get(f"{url}/estimate?queue={escaped}").json().get("length")

    for replica in replicas:
        wait_until(lambda url=replica: web.get(f"{url}/estimate?queue={escaped}").is_success, queue)
    for position in range(1, 9):
        ping(position)
    for replica in replicas:
        wait_until(lambda url=replica: length_at(url) == 8, "the replicas to agree")
        assert "queueping_pings_accepted_total 0.0" not in web.get(f"{replica}/metrics").text

    # The next event is an hour away, so a proxy that buffered would never hand this one on.
    with web.stream("GET", f"{proxy}/stream?queue={escaped}&interval_s=3600") as stream:
        assert json.loads(next(stream.iter_lines()).removeprefix("data:"))["length"] == 8

    batch = json.dumps([{"queue": "batched", "position": 1}]).ljust(2 << 20)
    assert web.post(f"{proxy}/pings", content=batch).status_code == 204
    assert "default-src 'self'" in web.get(proxy).headers["content-security-policy"]

    stack.processes["replica-1"].process.kill()
    for position in range(9, 17):
        ping(position)
    wait_until(lambda: length_at(proxy) == 16, "the other replica")
    assert "client:" not in stack.processes["proxy"].output()

    assert stop(stack, "valkey") == 0
    wait_until(lambda: not stack.is_healthy("replica-2"), "the check to follow the store")
