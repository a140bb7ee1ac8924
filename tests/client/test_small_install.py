"""The client installed alone, as on a small device."""

import re
import shlex
import sys
import tomllib

from tests.client.recorder import recording
from tests.deploy.image import ROOT, base_environment, run

PROGRAM = """
import sys
from queueping_agents.client import CarFollowing, Client, QueueSettings

with Client(sys.argv[1]) as client:
    position = CarFollowing(7.5, 1.2).position(distance_m=30, speed_m_s=0)
    client.join(position, settings=QueueSettings(policy="poa-constant-arrivals"))
    assert client.flush(60)
"""


def test_the_documented_install_is_small_and_pings(tmp_path):
    page = (ROOT / "docs/client.md").read_text()
    [arguments] = re.findall(r"(?m)^pip (install .*?) *(?:#.*)?$", page)
    python = tmp_path / "bin/python"
    run([sys.executable, "-m", "venv", "--without-pip", tmp_path])
    environment = base_environment() | {"PIP_CONSTRAINT": str(ROOT / "constraints.txt")}
    pip = [sys.executable, "-m", "pip", "--python", python]
    run([*pip, *shlex.split(arguments), "--no-compile"], cwd=ROOT, env=environment)

    files = [file for file in (tmp_path / "lib").rglob("*") if file.is_file()]
    assert sum(file.stat().st_size for file in files) < 15e6
    with recording() as server:
        run([python, "-I", "-c", PROGRAM, f"http://127.0.0.1:{server.server_port}"])
    assert server.positions() == [5]


def test_it_asks_for_the_versions_that_the_whole_does():
    whole, small = (
        tomllib.loads((ROOT / folder / "pyproject.toml").read_text())["project"]
        for folder in (".", "agents/python")
    )
    assert set(small["dependencies"]) < set(whole["dependencies"])
    assert small["requires-python"] == whole["requires-python"]
