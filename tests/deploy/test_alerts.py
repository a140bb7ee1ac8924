"""The alerts, on series written by hand and on what each policy really reports."""

from collections import defaultdict, deque
from pathlib import Path
from random import Random

import yaml

from queueping import EMPTY, POLICIES, QueueSettings, policy_for
from tests.deploy.image import ROOT, run
from tests.support.processes import tool

STEP_S, SCRAPE_S, DAY_S = 5, 30, 3_600
CLOSING_S = 900


def test_each_rule_fires_when_it_should():
    run([tool("promtool"), "test", "rules", Path(__file__).with_name("alerts_test.yml")])


def pings_of_a_day(policy, random):
    """A line that grows to 60 and takes 150 s to pass, until its door is closed and it drains."""
    line = deque()
    for step in range(DAY_S // STEP_S):
        is_open = step * STEP_S < CLOSING_S
        said = []
        for _ in range(min(len(line), 2)):
            since, rule = line.popleft()
            said.append(rule.leave(step - since))
        line.extend((step, policy.rule(random)) for _ in range(is_open * min(4, 60 - len(line))))
        said += [rule.observe(step - since, place) for place, (since, rule) in enumerate(line, 1)]
        yield step * STEP_S, [report for report in said if report]


def scraped(queue, settings, seed, heard_until_s):
    """The queue's series, as promtool takes them."""
    policy, summary, last_ping_s = policy_for(settings), EMPTY, None
    values = defaultdict(list)
    for time, reports in pings_of_a_day(policy, Random(seed)):
        for report in reports if time < heard_until_s else ():
            summary, last_ping_s = policy.add(summary, time, report), time
        if time % SCRAPE_S == 0:
            row = policy.estimate(summary, time)
            values["estimate"].append(row and row.length)
            values["estimate_low"].append(row and row.low)
            values["estimate_stale"].append(row and int(row.stale))
            values["expected_wait_seconds"].append(row and row.wait_s)
            values["last_ping_age_seconds"].append(row and time - last_ping_s)
    for name, column in values.items():
        text = " ".join("stale" if value is None else f"{value:.1f}" for value in column)
        yield {"series": f'queueping_{name}{{queue="{queue}"}}', "values": text}
    labels = f'queue="{queue}", policy="{settings.policy}"'
    yield {"series": f"queueping_queue_info{{{labels}}}", "values": f"1x{DAY_S // SCRAPE_S}"}


def test_closing_time_raises_nothing_under_any_policy_and_a_cut_line_does(tmp_path):
    series = []
    for policy in POLICIES:
        settings = QueueSettings(policy=policy, step_s=STEP_S, service_rate=2 / STEP_S, tolerance=4)
        for seed in range(4 if policy == "scout" else 1):
            series += scraped(f"closed {policy} {seed}", settings, seed, DAY_S)
        if not policy.startswith("poa"):
            series += scraped(f"cut {policy}", settings, 0, CLOSING_S / 2)

    query = (
        f'count by (alertname, queue) (count_over_time(ALERTS{{alertstate="firing"}}[{DAY_S}s]))'
    )
    expected = [
        {"labels": f'{{alertname="QueuepingQueueWentQuiet", queue="cut {policy}"}}', "value": 1}
        for policy in ("scout", "pico")
    ]
    test = {
        "interval": f"{SCRAPE_S}s",
        "input_series": series,
        "promql_expr_test": [{"expr": query, "eval_time": f"{DAY_S}s", "exp_samples": expected}],
    }
    rules = [str(ROOT / "deploy/alerts.yml")]
    file = tmp_path / "day.yml"
    file.write_text(yaml.dump({"rule_files": rules, "evaluation_interval": "30s", "tests": [test]}))
    run([tool("promtool"), "test", "rules", file])
