"""Changing a queue's settings: what is kept, what is not, and who is told."""

import asyncio
import time

import pytest

from queueping import POLICIES, QueueSettings
from tests.server.support import DRAIN, HOLD, expected_length, settings_of, some_pings, started

RETUNED = {"epsilon": 0.2, "tolerance": 4, "participation": 0.1, "position_noise": 0.2}


async def history(api, queue, until):
    return await api.read("/history", queue=queue, to=until, points=40)


@pytest.mark.parametrize("store", ["memory", "sqlite", "redis"], indirect=True)
async def test_a_patch_keeps_the_pings_and_leaves_the_past_as_it_was(store, checkpoints):
    now = time.time() // 1
    async with started(store) as api:
        for policy in POLICIES:
            settings = await api.declare(policy, settings_of(policy))
            await api.pings(some_pings(policy, 40, until=now - 5))
        await checkpoints()
        for policy in POLICIES:
            before = await history(api, policy, now)
            answer = await api.retune(policy, **RETUNED)
            assert answer == settings | {"policy": policy} | RETUNED
            assert answer == await api.read(f"/queues/{policy}")
            assert await history(api, policy, now) == before
            row = await api.estimate(policy)
            assert (row["status"], row["epsilon"]) == ("live", 0.2)


async def test_each_past_time_is_read_by_the_settings_of_that_time(durable_store, checkpoints):
    async def lengths():
        return [await api.length("q", at=at) for at in times]

    times = []
    async with started(durable_store) as api:
        await api.declare("q", {"policy": "pico"})
        await api.ping(100, queue="q", wait_s=10_000, age_s=1)
        for epsilon in (0.1, 0.2, 0.3):
            await api.retune("q", epsilon=epsilon)
            times.append(time.time())
        assert await lengths() == pytest.approx([130, 160, 190])  # PICO inflates by 3ε
        await api.ping(1, queue="q")  # From here on those times are read from history.
        await checkpoints()
    async with started(durable_store) as api:
        assert await lengths() == pytest.approx([130, 160, 190])


async def test_members_under_the_old_settings_still_count(api):
    now = time.time()
    pings = [ping | {"policy": "scout"} for ping in some_pings("q", 30, until=now)]
    await api.declare("q", {})
    await api.pings(pings[:20])
    settings = await api.retune("q", epsilon=0.05, position_noise=0.1)
    await api.pings(pings[20:])
    assert await api.length("q", at=now + 9) == expected_length(settings, pings, now + 9)


@pytest.mark.parametrize("change", [{"policy": "pico"}, {"step_s": 2.0}])
@pytest.mark.parametrize("method", ["PATCH", "PUT"])
async def test_a_fresh_start_is_logged_with_its_cause(api, caplog, method, change):
    await api.ping(5, queue="q")
    await api.retune("q", epsilon=0.2)
    assert "afresh" not in caplog.text
    (await api.request(method, "/queues/q", json=HOLD | change)).raise_for_status()
    assert (await api.length("q"), await api.read("/history", queue="q")) == (None, [])
    assert "queue 'q' starts afresh" in caplog.text
    assert f"{next(iter(change))} went from" in caplog.text


async def test_a_put_still_starts_afresh_for_any_change(api):
    await api.ping(5)
    await api.declare("default", HOLD | {"epsilon": 0.2})
    assert await api.length() is None


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('{"epsilon": 2}', "epsilon"),
        ('{"epsilon": NaN}', "epsilon"),
        ('{"epsilon": null}', "epsilon"),
        ('{"epsilom": 0.2}', "epsilom"),
        ('{"participation": "0.5"}', "participation"),
        ('{"epsilon": 0.2, "service_rate": null}', "needs service_rate"),
        ("[]", "object"),
    ],
)
async def test_a_bad_patch_names_its_cause_and_changes_nothing(api, body, cause):
    settings = await api.declare("q", DRAIN)
    answer = await api.patch("/queues/q", content=body)
    assert (answer.status_code, cause in answer.text) == (422, True)
    assert await api.read("/queues/q") == settings
    assert (await api.patch("/queues/none", json={})).status_code == 404


async def test_patches_through_several_replicas_at_once_all_count(shared_store):
    async with started(shared_store) as one, started(shared_store) as other:
        await one.ping(5)
        await asyncio.gather(
            *(
                api.retune("default", **{name: value})
                for api, (name, value) in zip([one, other] * 2, RETUNED.items(), strict=True)
            )
        )
        for api in (one, other):
            assert (
                await api.read("/queues/default") == QueueSettings(**HOLD, **RETUNED).model_dump()
            )
            assert await api.length() == 5

        for _ in range(5):  # Each of these is valid, and the two together are not.
            await one.declare("q", HOLD | {"service_rate": 1})
            answers = await asyncio.gather(
                one.patch("/queues/q", json={"service_rate": None}),
                other.patch("/queues/q", json={"policy": DRAIN["policy"]}),
            )
            taken, refused = sorted(answers, key=lambda answer: answer.status_code)
            assert (taken.status_code, refused.status_code) == (200, 422)
            assert await one.read("/queues/q") == taken.json()


async def test_a_restart_with_other_options_or_another_file_keeps_what_it_can(
    durable_store, caplog
):
    now = time.time() // 1
    async with started(durable_store, queues={"kept": HOLD, "lost": HOLD}) as api:
        for queue in ("default", "kept", "lost"):
            await api.pings(some_pings(queue, 20, until=now))
        before = [await history(api, queue, now) for queue in ("default", "kept")]
    edited = {"kept": HOLD | RETUNED, "lost": DRAIN}
    for _ in range(2):
        async with started(durable_store, defaults=HOLD | RETUNED, queues=edited) as api:
            assert [await history(api, queue, now) for queue in ("default", "kept")] == before
            rows = await api.read("/estimates")
            assert [(row["status"], row["epsilon"]) for row in rows] == [
                ("live", 0.2),
                ("live", 0.2),
                ("no_data", 0.1),
            ]
    (message,) = [message for message in caplog.messages if "afresh" in message]
    assert "'lost'" in message


async def test_a_patched_queue_is_declared(tmp_path):
    store = f"sqlite:///{tmp_path}/queues.db"
    async with started(store) as api:
        await api.retune("default", tolerance=9)
    async with started(store, defaults=DRAIN) as api:
        assert (await api.read("/queues/default"))["tolerance"] == 9
