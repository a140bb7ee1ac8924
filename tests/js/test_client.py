"""The JavaScript client in Node: its own tests, the vectors, its package and its route."""

import gzip
import json
import os
import re
import subprocess
from pathlib import Path
from random import Random

import httpx
import numpy as np
import pytest

from benchmarks import js_crowd
from queueping import QueueSettings, __version__
from queueping_agents.client.member import Member
from queueping_agents.trace import Grid
from tests.js import vectors
from tests.support.processes import serving, tool

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "agents/js"
PUBLISHED = json.loads(vectors.FILE.read_text())


def run(*command, **options):
    command = [tool(command[0]), *map(str, command[1:])]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def server():
    with serving("--ingest-token", "in", "--cors-origins", "https://shop.example") as running:
        yield running.url


def test_the_published_vectors_are_the_python_rules():
    assert vectors.as_text() == vectors.FILE.read_text(), "a rule has changed: run `make js`"


@pytest.mark.parametrize("file", sorted(path.name for path in ROOT.glob("tests/js/*.test.js")))
def test_in_node(file, tmp_path):
    """With many more vectors than are published, made afresh: no rule can change unnoticed."""
    more = tmp_path / "vectors.json"
    if file == "vectors.test.js":
        more.write_text(vectors.as_text(times=12))
    output = run("node", ROOT / "tests/js" / file, env=os.environ | {"VECTORS": str(more)})
    assert re.search(r"pass [1-9]", output)


class Replayed(Random):
    def __init__(self, draws):
        super().__init__()
        self.left = list(draws)

    def random(self):
        return self.left.pop(0)


def test_the_python_client_gives_each_vectors_pings():
    """It always knows its position, so the vectors with a blind spell are not for it."""
    seeing = [each for each in PUBLISHED if all(position for _, position in each["positions"])]
    assert {each["settings"]["policy"] for each in seeing} == vectors.COUNTS.keys()
    for vector in seeing:
        settings, draws = QueueSettings(**vector["settings"]), Replayed(vector["draws"])
        positions, step_s = dict(vector["positions"]), settings.step_s
        first, last = min(positions), vector["leave_step"]
        member = Member("q", positions[first], 0.0, first * step_s)
        letters = {first: member.follow(settings, draws)}
        for step in range(first + 1, last):
            member.position, now = positions.get(step, member.position), (step - first) * step_s
            if member.due(now - step_s / 2) <= now:
                letters[step] = member.look(now)
        member.left = (last - first - 0.25) * step_s
        letters[last] = member.farewell()
        pings = [vectors.as_ping(step, each.report) for step, each in letters.items() if each]
        assert (json.loads(json.dumps(pings)), draws.left) == (vector["pings"], []), vector["name"]


def test_the_route_is_small_whole_and_open_to_a_listed_origin(server):
    with httpx.Client(trust_env=False, headers={"Origin": "https://shop.example"}) as web:
        answer = web.get(f"{server}/client.js")
        plain = web.get(f"{server}/client.js", headers={"Accept-Encoding": "gzip;q=0"})
        again = web.get(f"{server}/client.js", headers={"If-None-Match": answer.headers["ETag"]})
    assert answer.headers["Content-Type"].startswith("text/javascript")
    assert answer.num_bytes_downloaded == len(gzip.compress(answer.content)) <= 8_000
    assert plain.num_bytes_downloaded == len(answer.content)
    assert not re.search(r"\bimport\b", answer.text)
    assert again.status_code == 304
    for each in (answer, again):
        assert each.headers["Access-Control-Allow-Origin"] == "https://shop.example"


def test_a_tarball_runs_the_manuals_example_outside_the_checkout(server, tmp_path):
    quietly = ["--offline", "--no-audit", "--no-fund", "--cache", tmp_path / "cache"]
    [packed] = json.loads(run("npm", "pack", PACKAGE, "--json", *quietly, cwd=tmp_path))
    assert packed["version"] == __version__
    assert {"client.d.ts", "LICENSE", "README.md"} <= {file["path"] for file in packed["files"]}
    (tmp_path / "package.json").write_text('{"type": "module"}')
    run("npm", "install", f"./{packed['filename']}", *quietly, cwd=tmp_path)

    [example] = re.findall(r"```js\n(.*?)```", (PACKAGE / "README.md").read_text(), re.DOTALL)
    example = example.replace("close()", "close(60)")  # a busy machine may need over 2 s
    (tmp_path / "example.js").write_text(example.replace("http://127.0.0.1:8000", server))
    run("node", "example.js", cwd=tmp_path, env=os.environ | {"INGEST_TOKEN": "in"})
    row = httpx.get(f"{server}/estimate?queue=gate-3", trust_env=False).json()
    assert row["status"] == "live"


def test_a_client_that_is_never_closed_lets_node_exit(server):
    """It delivers what it can first, and a server that refuses to be reached does not hold it."""
    script = f"""
        import {{ Client }} from "{(PACKAGE / "src/client.js").as_uri()}";
        const join = {{ queue: "unclosed", settings: {{ tolerance: 0 }} }};
        const down = () => Promise.reject(new TypeError("fetch failed"));
        new Client("{server}", {{ fetch: down }}).join(3, join);
        new Client("{server}", {{ token: "in" }}).join(3, join);
    """
    run("node", "--input-type=module", "--eval", script)
    assert httpx.get(f"{server}/estimate?queue=unclosed", trust_env=False).json()["length"] >= 3


def test_a_crowd_in_node_is_tracked_in_real_time():
    """A line of 40 that fills, stands and drains."""
    tool("node")
    arrival = np.arange(40) // 4
    grid = Grid(arrival, arrival + 20, steps=30)
    settings = QueueSettings(epsilon=0.01, tolerance=0, step_s=0.1)
    with serving() as running:
        [score], behind = js_crowd.in_node(
            grid, js_crowd.out_of_phase(grid), settings, running.url, runs=1
        )
    assert score.pings_per_member >= 2
    assert score.error_ratio < 0.2 + 0.1 * behind  # a step's lateness hides a tenth of the line
