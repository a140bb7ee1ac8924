"""A fleet against a real server scores what the model scores."""

import threading
import time
from contextlib import ExitStack
from random import Random

import httpx
import numpy as np
import pytest

from queueping import POLICIES, InputError, QueuepingError, QueueSettings, policy_for
from queueping_agents import offline
from queueping_agents.fleet import Tokens, api, remote, replay
from queueping_agents.fleet.pace import Pace
from queueping_agents.score import Score
from queueping_agents.trace import Grid, Sightings
from tests.fleet import reference
from tests.support.processes import free_port, serving

PICO = QueueSettings(policy="pico", epsilon=0.3)


def wave(members=300, steps=40, overtaking=0, seed=0):
    """They come in the first third, and leave at a steady rate."""
    random = np.random.default_rng(seed)
    arrival = np.sort(random.integers(0, steps // 3, members))
    arrival[0] = 0
    departure = np.arange(members) * steps // members + random.integers(0, overtaking + 1, members)
    departure = np.maximum(departure + 1, arrival)
    return Grid(arrival, departure, int(departure.max()))


def play(url, grid, settings=PICO, *, speed=150, **options):
    return replay({"q": grid}, {"q": settings}, url=url, speed=speed, **options)


def modelled(grid, settings=PICO, queue=0):
    return reference.score(grid, policy_for(settings), Random(f"0/{queue}"))


def same(score):
    return pytest.approx(score.as_dict(), rel=1e-9, abs=1e-9)


def at_steps(actions):
    """A `track` that does something just before some of the steps."""

    def track(steps, _description):
        for step in steps:
            actions.get(step, lambda: None)()
            yield step

    return track


def be_patient(monkeypatch, seconds):
    for module in (api, remote):
        monkeypatch.setattr(module, "PATIENCE_S", seconds)


def get(url, **query):
    return httpx.get(url, params=query, trust_env=False, timeout=60).json()


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_scores_live_as_it_does_offline(server, policy):
    grid = wave(members=1200, steps=120, overtaking=4)
    settings = QueueSettings(policy=policy, epsilon=0.3, service_rate=10, tolerance=10)
    live = play(server, grid, settings, queue=policy).score

    # With the same coins the pings are the same, and so is the score, but for an estimator that
    # draws its own coins from a ping's time.
    model = modelled(grid, settings)
    assert (live.members, live.opt, live.max_length) == (1200, model.opt, model.max_length)
    assert live.pings == model.pings > 0
    if policy != "poa-poisson-departures":
        assert live.alg == pytest.approx(model.alg, rel=0.01, abs=0.01)
        assert live.signed_error == pytest.approx(model.signed_error, rel=0.01, abs=0.01)

    runs = [offline.simulate(grid, settings, seed=seed).score for seed in range(12)]
    for measure in ("pings", "alg"):
        values = [getattr(run, measure) for run in runs]
        assert abs(getattr(live, measure) - np.mean(values)) <= 5 * np.std(values) + 0.01


@pytest.mark.parametrize("policy", ["pico", "poa-constant-departures"])
def test_a_rough_crowd_scores_exactly_as_offline_when_no_ping_is_left_to_chance(server, policy):
    settings = QueueSettings(policy=policy, epsilon=0.01, service_rate=2)
    faults = offline.Faults(silent=0.3, noise=0.2, jitter=0.1, restarts=0.4, false_pings=0.2)
    grid = wave(members=60, overtaking=4)
    live = play(server, grid, settings, seed=5, faults=faults).score
    expected = offline.simulate(grid, settings, seed=5, faults=faults).score
    assert live.as_dict() == pytest.approx(expected.as_dict(), rel=1e-4)


def test_a_fleet_makes_up_no_network_faults(server):
    with pytest.raises(InputError, match="network is real"):
        play(server, wave(), faults=offline.Faults(loss=0.1))


def test_each_queue_is_scored_over_its_own_steps(server):
    grids = {"short": wave(members=30, steps=9), "long": wave(members=30, steps=30)}
    played = replay(grids, dict.fromkeys(grids, PICO), url=server, speed=500)
    assert [score.opt for score in played.queues.values()] == [g.truth.mean for g in grids.values()]


@pytest.mark.parametrize("speed", [77.7, 150, 1000, 1e9])
def test_pings_that_expire_exactly_on_a_step_do_so_at_any_speed(server, speed):
    arrival = np.repeat(np.arange(0, 60, 3), 20)
    batches = Grid(arrival, arrival + 1, 60)
    assert play(server, batches, speed=speed).score.as_dict() == same(modelled(batches))


def test_a_step_is_read_after_its_expiries_and_before_the_next_step():
    random = Random(0)
    for _ in range(2000):
        step_s = 10 ** random.uniform(-4, 1)
        pace = Pace(step_s, random.uniform(1.7e9, 4.4e9))
        sent, steps = random.randrange(10**6), random.randrange(1, 10**4)
        expiry = pace.time(sent) + steps * step_s
        assert pace.reading_time(sent + steps - 1) < expiry <= pace.reading_time(sent + steps)


def test_a_stall_is_reported_and_leaves_the_score_alone(server):
    notes = []
    played = play(server, wave(), notify=notes.append, track=at_steps({9: lambda: time.sleep(1.1)}))
    assert played.behind_s > 1
    assert any("behind" in note for note in notes)
    assert played.score.as_dict() == same(modelled(wave()))


def test_it_never_runs_ahead_of_its_speed(server):
    start = time.monotonic()
    play(server, wave(), speed=80)
    assert time.monotonic() - start >= 40 / 80


def test_it_starts_from_an_empty_queue_and_scales_its_settings(server):
    held = QueueSettings(policy="poa-constant-departures", service_rate=2.0)
    nobody = Grid(np.array([0]), np.array([0]), 5)
    play(server, wave(), held, queue="Caisse é #2?", speed=400)
    played = play(server, nobody, held, queue="Caisse é #2?", speed=400)
    assert played.score == Score(members=1, opt=0, max_length=0, alg=0, signed_error=0, pings=0)
    assert get(f"{server}/estimate", queue="Caisse é #2?")["status"] == "no_data"
    settings = get(f"{server}/queues/Caisse é %232%3F")
    assert (settings["step_s"], settings["service_rate"]) == (1 / 400, 800)


def test_a_seed_repeats_a_run(server):
    first, again, other = (play(server, wave(), seed=seed, speed=1000).score for seed in (1, 1, 2))
    assert first == again != other


def test_several_queues_are_scored_each_and_together(server):
    counted = wave(overtaking=6)
    lane = wave(members=60, seed=1)
    times = (lane.arrival[:, None] + np.arange(0, 20, 4)).ravel().astype(float)
    seen = Sightings(np.arange(61) * 5, times, np.random.default_rng(0).integers(1, 50, 300))
    grids = {
        "78[0]_0": Grid(lane.arrival, lane.departure, counted.steps, sightings=seen),
        "-12#3_0": counted,
        "empty": Grid(np.array([3]), np.array([3]), counted.steps),
    }
    played = replay(grids, dict.fromkeys(grids, PICO), url=server, queue="city", speed=500)
    for number, (name, grid) in enumerate(grids.items()):
        assert played.queues[name].as_dict() == same(modelled(grid, queue=number))
    assert played.score.alg == sum(score.alg for score in played.queues.values())
    rows = get(f"{server}/estimates", prefix="city.")
    assert {row["queue"] for row in rows} == {f"city.{name}" for name in grids}


def test_a_queue_deleted_under_it_is_set_up_again(server):
    notes = []
    delete = at_steps({20: lambda: httpx.delete(f"{server}/queues/gone", trust_env=False)})
    played = play(server, wave(), queue="gone", speed=500, notify=notes.append, track=delete)
    assert played.finished
    assert any("setting them up again" in note for note in notes)
    assert get(f"{server}/queues/gone") == PICO.sped_up(500).model_dump()


@pytest.mark.parametrize("durable", [True, False], ids=["sqlite", "memory"])
def test_it_rides_out_a_server_killed_and_started_again(tmp_path, monkeypatch, durable):
    be_patient(monkeypatch, 200)  # a busy machine is slow to start a server
    options = {"port": free_port(), "store": f"sqlite:///{tmp_path}/db" if durable else "memory://"}
    notes = []
    with ExitStack() as servers:
        first = servers.enter_context(serving(**options))
        second = threading.Thread(target=lambda: servers.enter_context(serving(**options)))

        def crash():
            first.process.kill()
            first.process.wait()
            second.start()

        played = play(first.url, wave(), notify=notes.append, track=at_steps({20: crash}))
        second.join()
        assert get(f"{first.url}/queues/queueping-fleet") == PICO.sped_up(150).model_dump()
    assert played.score.pings == modelled(wave()).pings
    assert any("setting them up again" in note for note in notes) != durable
    if durable:
        assert played.score.as_dict() == same(modelled(wave()))


def test_each_token_opens_its_own_door_and_a_missing_one_is_named(monkeypatch):
    grid = wave(members=30, steps=6)
    with serving("--admin-token", "a", "--ingest-token", "i", "--read-token", "r") as guarded:
        for tokens in (Tokens(admin="a"), Tokens(admin="a", ingest="i", read="r")):
            assert play(guarded.url, grid, tokens=tokens).score.as_dict() == same(modelled(grid))
        for tokens, missing in (
            (Tokens(ingest="i", read="r"), "--admin-token"),
            (Tokens(admin="a", ingest="r"), "--ingest-token"),
            (Tokens(admin="a", read="i"), "--read-token"),
        ):
            with pytest.raises(InputError, match=f"check {missing}"):
                play(guarded.url, grid, tokens=tokens)

        def die():
            guarded.process.kill()
            be_patient(monkeypatch, 0.3)

        with pytest.raises(QueuepingError, match=f"gave up on {guarded.url}"):
            play(guarded.url, grid, tokens=Tokens(admin="a"), track=at_steps({3: die}))


def test_it_touches_no_queue_that_it_was_not_given_and_none_if_it_cannot_read():
    grid = wave(members=30, steps=6)
    with serving("--read-token", "r") as guarded:
        mine = ("default", "a", "b")
        pings = [{"queue": queue, "position": 9} for queue in mine]
        httpx.post(f"{guarded.url}/pings", json=pings, trust_env=False).raise_for_status()
        with pytest.raises(InputError, match="check --read-token"):
            play(guarded.url, grid, queue="a")
        for names in (["default"], ["a", "b"]):
            grids, settings = dict.fromkeys(names, grid), dict.fromkeys(names, PICO)
            replay(grids, settings, url=guarded.url, speed=150, tokens=Tokens(read="r"))
        reading = {"authorization": "Bearer r"}
        rows = httpx.get(f"{guarded.url}/estimates", headers=reading, trust_env=False).json()
    assert {row["queue"]: row["policy"] for row in rows if row["length"] is not None} == {
        **dict.fromkeys(mine, "scout"),
        **{f"queueping-fleet{name}": "pico" for name in ("", ".a", ".b")},
    }


def test_no_server_is_a_message_and_not_a_hang(monkeypatch):
    monkeypatch.setattr(api, "FIRST_PATIENCE_S", 0.3)
    with pytest.raises(InputError, match=r"cannot reach a server.*queueping serve"):
        play(f"http://127.0.0.1:{free_port()}", wave())


def test_some_other_server_is_told_apart(server):
    with pytest.raises(InputError, match="does not answer like a queueping server"):
        play(f"{server}/elsewhere", wave())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"speed": speed}, "--speed") for speed in (0, -1, 1e-9, float("nan"), float("inf"))),
        ({"queue": "a/b"}, "not a queue id"),
        ({"settings": QueueSettings(step_s=2)}, "one step"),
    ],
)
def test_mistakes_are_named_before_the_server_is_touched(options, cause):
    with pytest.raises(InputError, match=cause):
        play(f"http://127.0.0.1:{free_port()}", wave(), **options)
