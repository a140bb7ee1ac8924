"""Floating car data: written by hand for the rules, and by real SUMO for the rest."""

import gzip
import subprocess
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from queueping import InputError, QueueSettings
from queueping_agents.offline import simulate
from queueping_agents.sources import SourceOptions, open_source

NET = """<net><edge id="a"><lane id="a_0" length="100"/><lane id="a_1" length="100"/></edge>
<edge id=":j"><lane id=":j_0" length="5"/></edge></net>"""
FCD = """<?xml version="1.0"?>
<!-- <net-file value="/elsewhere/road.xml"/> -->
<fcd-export>
<timestep time="10"><vehicle id="y" lane="a_0" pos="20" speed="5" distance="7"/>
                    <vehicle id="x" lane="a_0" pos="95" speed="0"/></timestep>
<timestep time="11"><vehicle id="y" lane="a_1" pos="25" speed="5"/><person id="p" edge="a"/>
                    <vehicle id="x" lane="a_0" pos="95" speed="0"/></timestep>
<timestep time="12"><vehicle id="y" lane="a_0" pos="30" speed="0"/>
                    <vehicle id="x" lane=":j_0" pos="1" speed="6"/></timestep>
<timestep time="13"/>
</fcd-export>"""
FCD_CSV = """timestep_time;vehicle_id;vehicle_speed;vehicle_pos;vehicle_lane;vehicle_edge
10;y;5;20;a_0;
10;x;0;95;a_0;
11;y;5;25;a_1;
11;p;1;3;;a
11;x;0;95;a_0;
12;y;0;30;a_0;
12;x;6;1;:j_0;
13;;;;;
"""


def on_a_lane(*samples):
    """One vehicle's (x, y, position, speed) at each second."""
    vehicle = '<vehicle id="v" lane="a_0" x="{}" y="{}" pos="{}" speed="{}"/>'
    steps = (
        f'<timestep time="{time}">{vehicle.format(*sample)}</timestep>\n'
        for time, sample in enumerate(samples)
    )
    return f"<fcd-export>{''.join(steps)}</fcd-export>"


PARKING = on_a_lane((0, 0, 0, 9), (9, 0, 9, 4), *[(13, -3.2, 13, 0)] * 3, (15, 0, 15, 2))


def visits(source):
    return {
        name: [*zip(trace.arrival_s, trace.departure_s, strict=True)]
        for name, trace in source.queues.items()
    }


@pytest.mark.parametrize(
    "content",
    [
        FCD,
        gzip.compress(FCD.encode()),
        FCD.encode("utf-16"),
        FCD.replace('e="1', 'e="00:00:1'),
        FCD_CSV,
    ],
    ids=["plain", "gzip", "utf-16", "readable times", "csv"],
)
def test_each_lane_is_a_queue_and_each_stay_a_member(read, content):
    lanes = {"a_0": [(10, 12), (10, 11), (12, 13)], "a_1": [(11, 12)]}
    assert visits(read.source(content, "fcd")) == lanes


def test_a_parked_vehicle_leaves_the_queue_and_joins_anew(read):
    assert visits(read.source(PARKING)) == {"a_0": [(0, 2), (5, 6)]}
    assert "left out 1 vehicle while parked" in read.notes(PARKING)
    assert "parked vehicles count as queued" in read.notes(FCD)


def test_a_vehicle_that_stands_on_the_lane_is_queued(read):
    assert visits(read.source(PARKING.replace("-3.2", "0"))) == {"a_0": [(0, 6)]}
    at_a_corner = on_a_lane((0, 0, 0, 9), (20, 0, 20, 0), (20, 20, 40, 9))
    assert visits(read.source(at_a_corner)) == {"a_0": [(0, 3)]}


def test_parking_shows_in_degrees_too(read):
    degree = 111_320
    samples = [(0, 0, 0, 9), (9, 0, 9, 4), (13, -3.2, 13, 0), (15, 0, 15, 2)]
    geo = on_a_lane(*((11 + 2 * x / degree, 60 + y / degree, *rest) for x, y, *rest in samples))
    assert visits(read.source(geo)) == {"a_0": [(0, 2), (3, 4)]}


def test_choosing_a_lane_or_a_whole_edge(read):
    assert visits(read.source(FCD, lane=["a_1"])) == {"a_1": [(11, 12)]}
    assert visits(read.source(FCD, edge=["a"])) == {"a": [(10, 12), (10, 13)]}


def test_car_following_measures_to_the_end_of_the_lane(read):
    (read.folder / "road.xml").write_text(NET)
    seen = read.source(FCD, lane=["a_0"], jam_spacing=10, time_gap=2).queues["a_0"].sightings
    assert seen.start.tolist() == [0, 1, 2, 3]
    assert seen.position.tolist() == [1, 1 + 80 // 20, 1 + 70 // 10]
    seen = read.source(FCD, edge=["a"], jam_spacing=10, time_gap=2).queues["a"].sightings
    assert seen.position[seen.start[1] :].tolist() == [1 + 160 // 20, 1 + 150 // 20, 1 + 140 // 10]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (FCD[:-30], {}, "was SUMO still writing it?"),
        (FCD.replace('pos="25"', 'pos="nan"'), {}, "line 6: pos is 'nan'"),
        (FCD.replace('lane="a_1"', ""), {}, "line 6: the attribute 'lane' is missing"),
        (FCD.replace('time="12"', 'time="3"'), {}, "line 8: the time goes from 11 s to 3 s"),
        (FCD.replace('id="y"', 'id="x"'), {}, "'x' twice"),
        (FCD, {"lane": ["a_2"]}, "no lane 'a_2'; there are 'a_1', 'a_0'"),
        (FCD, {"lane": ["a_0"], "edge": ["a"]}, "already part of"),
        (FCD, {"positions": "car-following"}, "give --net-file"),
        (FCD, {"net_file": "absent.xml"}, "the network absent.xml: cannot be read"),
        (FCD, {"positions": "exact", "time_gap": 1}, "do not go with"),
        ("<sumoConfiguration/>", {}, "--fcd-output"),
        ("<fcd-export/>", {}, "no vehicle"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><fcd-export/>', {}, "entities"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_data_is_refused_with_its_cause(read, content, options, cause):
    assert cause in read.error(content, **options)


def test_the_wrong_network_is_noticed(read):
    (read.folder / "road.xml").write_text(NET.replace("a_1", "b_0"))
    assert "no lane 'a_1'" in read.error(FCD, positions="car-following")


PARKING_RUNS = (
    "park.xml --lanedata-output park-lanes.xml",
    "park.csv",
    "park.parquet",
    "park-plain.csv --output.column-header plain --output.column-separator ,",
    "meso.xml --mesosim",
    "meso.csv --mesosim",
)


@pytest.fixture(scope="module")
def junction(tmp_path_factory):
    """Ten minutes of cars, 5 m long and 2.5 m apart at rest, that queue at a traffic light."""
    tools = Path(pytest.importorskip("sumo").SUMO_HOME, "bin")
    folder = tmp_path_factory.mktemp("sumo")
    files = {
        "n.xml": """<nodes><node id="a" x="0" y="0"/><node id="c" x="600" y="0"/>
            <node id="b" x="500" y="0" type="traffic_light"/></nodes>""",
        "e.xml": '<edges><edge id="in" from="a" to="b"/><edge id="out" from="b" to="c"/></edges>',
        "r.xml": '<routes><flow id="f" from="in" to="out" end="600" period="3"/></routes>',
        "p.xml": """<routes><vehicle id="parks" depart="0"><route edges="in out"/>
            <stop lane="in_0" endPos="100" duration="60" parking="true"/></vehicle>
            <person id="walks" depart="1"><walk edges="out"/></person>
            <flow id="f" from="in" to="out" begin="2" end="40" period="4"/></routes>""",
        "a.xml": """<additional><laneData id="d" file="lanes.xml"/>
            <tlLogic id="b" programID="slow" type="static">
            <phase duration="60" state="r"/><phase duration="30" state="G"/>
            </tlLogic></additional>""",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    for tool, arguments in (
        ("netconvert", "-n n.xml -e e.xml -o net.xml"),
        ("sumo", "-n net.xml -r r.xml -a a.xml --seed 1 --fcd-output fcd.xml.gz"),
        *(("sumo", f"-n net.xml -r p.xml --fcd-output {output}") for output in PARKING_RUNS),
    ):
        subprocess.run(
            [tools / tool, *arguments.split()], cwd=folder, check=True, capture_output=True
        )
    return folder


def test_time_on_a_lane_agrees_with_sumos_own_count(junction):
    source = open_source(junction / "fcd.xml.gz")
    assert list(source.queues) == ["in_0", "out_0"]
    lane = ET.parse(junction / "lanes.xml").find(".//lane[@id='in_0']")
    trace = source.queues["in_0"]
    assert len(trace) == int(lane.get("left")) == 200
    total_s = (trace.departure_s - trace.arrival_s).sum()
    assert total_s == pytest.approx(float(lane.get("sampledSeconds")), rel=0.02)


def test_sumo_leaves_out_a_parked_vehicle_too(junction):
    trace = open_source(junction / "park.xml").queues["in_0"]
    lane = ET.parse(junction / "park-lanes.xml").find(".//lane[@id='in_0']")
    assert len(trace) == 12
    total_s = (trace.departure_s - trace.arrival_s).sum()
    assert total_s == pytest.approx(float(lane.get("sampledSeconds")), abs=15)


@pytest.mark.parametrize("name", ["park.csv", "park.parquet", "park-plain.csv"])
def test_sumos_tables_give_what_its_xml_gives(junction, name):
    assert visits(open_source(junction / name)) == visits(open_source(junction / "park.xml"))


@pytest.mark.parametrize("name", ["meso.xml", "meso.csv"])
def test_a_mesoscopic_run_has_a_queue_for_each_edge(junction, name):
    queues = open_source(junction / name).queues
    assert {name: len(trace) for name, trace in queues.items()} == {"in": 11, "out": 11}
    assert list(open_source(junction / name, SourceOptions(edge=["in"])).queues) == ["in"]
    with pytest.raises(InputError, match="give --edge"):
        open_source(junction / name, SourceOptions(lane=["in_0"]))


def test_the_fit_finds_the_cars_spacing(junction):
    options = SourceOptions(lane=["in_0"], positions="car-following")
    note = open_source(junction / "fcd.xml.gz", options).notes[-1]
    assert float(note.split()[3]) == pytest.approx(7.5, rel=0.3)


def test_inferred_positions_cost_accuracy_and_leave_the_truth_alone(junction):
    def score(positions):
        options = SourceOptions(lane=["in_0"], positions=positions)
        grid = open_source(junction / "fcd.xml.gz", options).on_grid(1)["in_0"]
        return simulate(grid, QueueSettings(policy="poa-constant-arrivals")).score

    exact, inferred = score("exact"), score("car-following")
    assert exact.opt == inferred.opt > 20
    assert exact.error_ratio < inferred.error_ratio < 0.6
