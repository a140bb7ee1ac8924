"""What can be told from the Dockerfile, the compose file and deploy/ without running them."""

import json
import re
import sys

import pytest
import yaml

from queueping_server.api.wire import MAX_BATCH_BYTES
from tests.deploy.image import BUILD, FINAL, ROOT, run
from tests.deploy.stack import COMPOSE_FILE, PORTS, command_of, mounts, published, read_compose

COMPOSE = read_compose()
SERVICES = COMPOSE["services"]

each_service = pytest.mark.parametrize("name", SERVICES)


def mounted_at(name, place):
    """The project's file or folder that a service sees at this place."""
    for source, target in mounts(SERVICES[name]):
        if place.startswith(target):
            return ROOT / (source + place.removeprefix(target))
    raise AssertionError(f"{name} has nothing mounted at {place}")


def test_compose_file_fits_its_schema():
    schema = "--builtin-schema", "vendor.compose-spec"
    run([sys.executable, "-m", "check_jsonschema", *schema, COMPOSE_FILE])


def test_profiles():
    profiles = {}
    for name, service in SERVICES.items():
        for profile in service.get("profiles", [None]):
            profiles.setdefault(profile, set()).add(name)
    assert profiles == {
        None: {"server", "fleet"},
        "observability": {"prometheus", "grafana"},
        "scale": {"valkey", "replica-1", "replica-2", "proxy"},
        "load": {"load"},
    }


@each_service
def test_a_service_waits_for_health_of_services_that_are_on_with_it(name):
    for other, wait in SERVICES[name].get("depends_on", {}).items():
        assert wait == {"condition": "service_healthy"}
        assert SERVICES[other].get("profiles") in (None, SERVICES[name].get("profiles"))


@each_service
def test_what_a_service_mounts_exists(name):
    for volume in SERVICES[name].get("volumes", ()):
        source = volume.partition(":")[0]
        if source.startswith("."):
            assert (ROOT / source).exists()
            assert volume.endswith(":ro")
        else:
            assert source in COMPOSE["volumes"]


@each_service
def test_a_service_is_built_here_or_has_a_versioned_image(name):
    service = SERVICES[name]
    assert service.get("build") == "." or re.search(r":v?\d+\.\d+", service["image"])


@pytest.mark.parametrize("name", PORTS)
def test_a_service_that_listens_has_a_health_check(name):
    service = SERVICES[name]
    if "healthcheck" in service:
        assert str(PORTS[name]) in " ".join(service["healthcheck"]["test"])
    else:
        assert (service["build"], service["command"]) == (".", ["serve"])
        assert FINAL.environment["QUEUEPING_PORT"] == FINAL.last("EXPOSE") == str(PORTS[name])


def test_ports_are_published_once_and_on_loopback_only():
    ports = [(name, *port) for name, service in SERVICES.items() for port in published(service)]
    assert {address for _, address, _, _ in ports} == {"127.0.0.1"}
    assert len({host_port for _, _, host_port, _ in ports}) == len(ports)
    assert all(int(inner) == PORTS[name] for name, _, _, inner in ports)


def test_the_truth_is_looked_for_where_it_is_published():
    services = read_compose(TRUTH_PORT=7001)["services"]
    [(address, port, _)] = published(services["fleet"])
    assert services["server"]["environment"]["QUEUEPING_TRUTH_URL"] == f"http://{address}:{port}"
    assert port == "7001"


def test_each_token_reaches_the_services_that_need_it_and_no_other():
    roles = "ADMIN", "INGEST", "READ"
    services = read_compose(**{f"QUEUEPING_{role}_TOKEN": role for role in roles})["services"]
    given = {
        name: {role for role in roles if own.get(f"QUEUEPING_{role}_TOKEN") == role}
        for name, service in services.items()
        if (own := service.get("environment"))
    }
    assert {name: held for name, held in given.items() if held} == {
        **{name: {*roles} for name in ("server", "replica-1", "replica-2", "fleet")},
        "prometheus": {"READ"},
        "load": {"INGEST"},
    }
    jobs = yaml.safe_load((ROOT / "deploy/prometheus.yml").read_text())["scrape_configs"]
    assert [job["job_name"] for job in jobs if "authorization" not in job] == ["queueping-fleet"]


@pytest.mark.parametrize("name", sorted(SERVICES.keys() - {"valkey"}))
def test_a_service_that_speaks_http_is_rid_of_dockers_proxy(name):
    environment = SERVICES[name]["environment"]
    assert environment["http_proxy"] == environment["HTTP_PROXY"] == ""
    assert environment["no_proxy"] == environment["NO_PROXY"] == "*"


def test_the_demo_takes_options():
    fleet = read_compose(DEMO_OPTIONS="--seed 3")["services"]["fleet"]
    assert command_of(fleet) == [*command_of(SERVICES["fleet"]), "--seed", "3"]


def test_the_load_ends():
    assert SERVICES["load"]["restart"] == "no"
    assert "--duration=30" in command_of(SERVICES["load"])


def test_the_image_runs_as_a_user_who_owns_the_data():
    user, _ = FINAL.last("USER").split(":")
    assert int(user) > 0
    assert f"--uid {user} " in FINAL.last("RUN")
    assert FINAL.environment["QUEUEPING_STORE"].startswith(f"sqlite:///{FINAL.last('WORKDIR')}/")
    assert mounts(SERVICES["server"]) == [["queues", FINAL.last("WORKDIR")]]


def test_both_stages_have_the_same_python():
    assert BUILD.last("FROM").split()[0] == FINAL.last("FROM").replace("-slim", "")


def test_the_builder_is_sent_what_it_copies_and_no_more():
    rules = (ROOT / ".dockerignore").read_text().splitlines()
    copied = {name for line in BUILD.all("COPY") for name in line.split()[:-1]}
    assert "*" in rules
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied


def test_the_proxy_passes_the_largest_batch():
    [megabytes] = re.findall(r"max_body_size (\d+)m;", (ROOT / "deploy/nginx.conf").read_text())
    assert int(megabytes) << 20 == MAX_BATCH_BYTES


def test_grafana_is_provisioned_with_the_dashboard_and_its_source():
    def provisioned(kind):
        [file] = mounted_at("grafana", f"/etc/grafana/provisioning/{kind}").iterdir()
        return yaml.safe_load(file.read_text())

    [source] = provisioned("datasources")["datasources"]
    [provider] = provisioned("dashboards")["providers"]
    [file] = mounted_at("grafana", provider["options"]["path"]).iterdir()
    home = SERVICES["grafana"]["environment"]["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"]
    assert mounted_at("grafana", home) == file
    assert source["url"] == f"http://prometheus:{PORTS['prometheus']}"

    dashboard = json.loads(file.read_text())
    panels = [panel for panel in dashboard["panels"] if panel["type"] != "row"]
    places = [panel["gridPos"] for panel in dashboard["panels"]]
    cells = [(p["x"] + x, p["y"] + y) for p in places for x in range(p["w"]) for y in range(p["h"])]
    assert len(set(cells)) == len(cells) == 24 * (max(y for _, y in cells) + 1), "gaps or overlaps"
    for user in panels + dashboard["templating"]["list"]:
        assert user["datasource"] == {"type": source["type"], "uid": source["uid"]}
