"""The ways to install: the image's, a wheel, and straight from Git."""

import re
import sys
from importlib.metadata import distributions

import httpx
import pytest

from tests.deploy.image import ROOT, base_environment, run
from tests.support.processes import running, tool, wait_until

DASHBOARD = ROOT / "server/queueping_server/dashboard"


def site_packages(prefix):
    [folder] = prefix.glob("lib/python*/site-packages")
    return folder


def pin(name, version):
    return f"{re.sub(r'[-_.]+', '-', name).lower()}=={version}"


def test_the_image_has_only_pinned_packages_and_can_use_redis(image):
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    pins = {pin(*line.split("==")) for line in lines if "==" in line}
    found = distributions(path=[str(site_packages(image / "opt/queueping"))])
    versions = {each.name: each.version for each in found}
    del versions["queueping"]
    assert {pin(*each) for each in versions.items()} <= pins
    assert "redis" in versions
    assert not {"pip", "pytest"} & versions.keys()


def from_wheel(image, _folder):
    """pip has built a wheel for the image, from a copy of the source that is now gone."""
    return image / "opt/queueping"


def from_git(image, folder):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a Git checkout")
    tool("git")
    prefix = folder / "venv"
    run([sys.executable, "-m", "venv", "--without-pip", prefix])
    pip = [sys.executable, "-m", "pip", "--python", prefix / "bin/python"]
    environment = base_environment() | {"PIP_CONSTRAINT": str(ROOT / "constraints.txt")}
    run([*pip, "install", "--no-deps", "--no-compile", f"git+{ROOT.as_uri()}"], env=environment)
    # To be quick, the dependencies are borrowed from the image. This install's packages come first.
    (site_packages(prefix) / "borrowed.pth").write_text(str(site_packages(image / "opt/queueping")))
    return prefix


@pytest.mark.parametrize("install", [from_wheel, from_git])
def test_an_install_runs_the_demo_outside_the_checkout(install, image, tmp_path):
    command = [install(image, tmp_path) / "bin/queueping", "demo", "--port", 0]
    with (
        running(command, cwd=tmp_path, env=base_environment()) as demo,
        httpx.Client(trust_env=False, verify=False, timeout=60) as web,
    ):

        def address():
            assert demo.process.poll() is None, demo.output()
            return re.search(r"Dashboard: (http\S+/)\n", demo.output())

        web.base_url = wait_until(address, "the dashboard's address")[1]
        wait_until(lambda: web.get("estimate").json()["length"], "an estimate")
        assert "Client" in web.get("client.js").raise_for_status().text
        for file in DASHBOARD.rglob("*"):
            if file.is_file():
                assert web.get(f"static/{file.relative_to(DASHBOARD)}").status_code == 200, file
    assert demo.process.returncode == 0
