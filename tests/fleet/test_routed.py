"""A network with choices, played through the real `/route`."""

import asyncio
import json

import pytest

from queueping_agents.fleet import Tokens, lanes
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import set_up
from queueping_agents.offline import Faults
from queueping_cli.main import main

NETWORK = """duration_s = 110
entrances.hall = { arrival_rate = 3, via = ["a", "b/c"], travel_s = [12, 4] }
queues.a = { service_rate = 1.2, next = ["c", "d"] }
queues.b = { service_rate = 1.6, slowdowns = { to = 0.3, at_s = 30, for_s = 40 } }
queues.c = { service_rate = 2 }
queues.d = { service_rate = 1 }
"""


@pytest.mark.parametrize("routing", ["advice", "estimated-shortest"])
def test_the_live_fleet_scores_as_the_offline_run_does(server, tmp_path, capsys, routing):
    (path := tmp_path / "hall.toml").write_text(NETWORK)
    options = ["--tolerance", "2", "--silent", "0.2", "--routing", routing, "--json"]
    documents = []
    # A power of two scales times without rounding, which could tip a draw and all that follows.
    for command in (["simulate"], ["fleet", "--url", server, "--speed", "512"]):
        with pytest.raises(SystemExit, match="0"):
            main([*command, str(path), *options])
        documents.append(json.loads(capsys.readouterr().out))
    offline, live = documents
    for key in ("mean_delay_s", "p95_delay_s", "pings_per_member", "reads_per_member"):
        assert live[key] == offline[key] > 0
    assert live["shares"] == offline["shares"]
    assert live["error_ratio"] == pytest.approx(offline["error_ratio"], rel=1e-3)


def test_the_demo_of_lanes_opens_a_new_day_and_keeps_its_totals(server, monkeypatch):
    monkeypatch.setattr(lanes, "DAY_S", 20)
    monkeypatch.setattr(lanes, "SPEED", 200)
    monkeypatch.setattr(lanes, "_SPELLS", [])
    scene = lanes.Lanes(0, Faults())

    async def play():
        async with set_up(server, Tokens(), scene.settings, print) as remote:
            pace = Pace(1 / lanes.SPEED, await remote.time())
            for step in range(150):
                await pace.wait_for(step)
                await scene.play(step, remote, pace)

    asyncio.run(play())
    # A day of 20 s brings about 40 members.
    assert scene.waits(advised=True).members == scene.waits(advised=False).members > 65
