"""Counters that cost a request one addition, shown through a prometheus-client collector."""

import heapq
import os
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate, chain, islice

from prometheus_client import Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from queueping.messages import DEFAULT_QUEUE
from queueping_server.estimates.long_reads import long_list
from queueping_server.estimates.rows import EstimateRow, current_row
from queueping_server.state.queues import Queues

# Listed so that each series exists from the start, and a first refusal shows in rate().
REASONS = (
    "clock",
    "invalid",
    "overloaded",
    "policy_mismatch",
    "store_unavailable",
    "too_large",
    "too_many_queues",
    "too_slow",
    "unauthorized",
)

_PATIENCE_S = 0.4  # A scrape may be given only a second, and must still see that the store hangs.

_BUCKETS_S = (1e-4, 2.5e-4, 5e-4, 1e-3, 2.5e-3, 5e-3, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5)

# A gauge's name, the field of a row that it shows, and its help.
_QUEUE_GAUGES = (
    ("estimate", "length", "The estimated length. Absent before the first ping."),
    ("estimate_low", "low", "The low end of the band, if the policy has one."),
    ("estimate_high", "high", "The high end of the band, if the policy has one."),
    ("expected_wait_seconds", "wait_s", "The expected wait of a member who joins now."),
    ("expected_wait_low_seconds", "wait_low_s", "The low end of the wait's range."),
    ("expected_wait_high_seconds", "wait_high_s", "The high end of the wait's range."),
    ("participation", "participation", "The share of members who take part, as measured."),
    ("last_ping_age_seconds", "last_ping_age_s", "Time since the newest ping."),
)


class Latency:
    __slots__ = ("counts", "total_s")

    def __init__(self) -> None:
        self.counts = [0] * (len(_BUCKETS_S) + 1)
        self.total_s = 0.0

    def observe(self, seconds: float) -> None:
        self.counts[bisect_left(_BUCKETS_S, seconds)] += 1
        self.total_s += seconds


class Metrics:
    def __init__(self, queues: Queues) -> None:
        self.accepted = 0
        self.refused = Counter(dict.fromkeys(REASONS, 0))
        self.latency: defaultdict[str, Latency] = defaultdict(Latency)
        self.streams = 0
        self._queues = queues
        self._process = ProcessCollector(registry=None)

    async def render(self) -> bytes:
        """The exposition. While the store is away it has no estimates, and not old ones."""
        is_readable = await self._queues.is_readable(_PATIENCE_S)
        rows = await self._rows() if is_readable else []
        families = chain(self._of_queues(rows), self._of_process(is_readable))
        return b"".join(await long_list(generate_latest(_Family(each)) for each in families))

    async def _rows(self) -> list[EstimateRow]:
        """Declared queues come first, so that strangers cannot push them past the cap."""
        queues, most = self._queues, self._queues.config.max_metric_queues
        tables = [partition.table for partition in queues.partitions]
        declared = heapq.nsmallest(most, chain.from_iterable(table.declared for table in tables))
        ids = dict.fromkeys([*declared, DEFAULT_QUEUE])
        ids |= dict.fromkeys(queue.id for queue in islice(queues.scan(), most))
        return await long_list(map(current_row, filter(None, map(queues.peek, islice(ids, most)))))

    def _of_queues(self, rows: list[EstimateRow]) -> Iterator[Metric]:
        for name, field, meaning in _QUEUE_GAUGES:
            gauge = GaugeMetricFamily(f"queueping_{name}", meaning, labels=["queue"])
            for row in rows:
                if (value := getattr(row, field)) is not None:
                    gauge.add_metric([row.queue], value)
            yield gauge
        meaning = "1 if the estimate is stale, and 0 if it is live."
        stale = GaugeMetricFamily("queueping_estimate_stale", meaning, labels=["queue"])
        for row in rows:
            if row.status != "no_data":
                stale.add_metric([row.queue], row.status == "stale")
        yield stale
        meaning = "The queue's setting, wherever its participation has been measured."
        setting = GaugeMetricFamily("queueping_participation_setting", meaning, labels=["queue"])
        for row in rows:
            if row.participation is not None and (queue := self._queues.peek(row.queue)):
                setting.add_metric([row.queue], queue.policy.settings.participation)
        yield setting
        meaning = "Always 1. Its labels say which policy a queue runs."
        info = GaugeMetricFamily("queueping_queue_info", meaning, labels=["queue", "policy"])
        for row in rows:
            info.add_metric([row.queue, row.policy], 1)
        yield info
        count = self._queues.count
        yield GaugeMetricFamily("queueping_queues", "Queues that exist.", count)
        meaning = "Queues that have no series of their own."
        yield GaugeMetricFamily("queueping_queues_unlisted", meaning, max(0, count - len(rows)))

    def _of_process(self, is_readable: bool) -> list[Metric]:
        families = [*self._of_requests(), *self._of_store(is_readable), *self._process.collect()]
        if self._queues.config.workers > 1:  # a scrape reaches any one, and counters must not jump
            worker = {"worker": str(os.getpid())}
            for family in families:
                family.samples = [s._replace(labels=s.labels | worker) for s in family.samples]
        return families

    def _of_requests(self) -> Iterator[Metric]:
        yield CounterMetricFamily("queueping_pings_accepted", "Pings committed.", self.accepted)
        meaning = "Pings refused. A request that could not be read counts as one."
        refused = CounterMetricFamily("queueping_pings_refused", meaning, labels=["reason"])
        for reason, count in self.refused.items():
            refused.add_metric([reason], count)
        yield refused

        name, meaning = "queueping_request_duration_seconds", "Time taken to answer a request."
        durations = HistogramMetricFamily(name, meaning, labels=["route"])
        bounds = [*(str(float(bound)) for bound in _BUCKETS_S), "+Inf"]
        for route, latency in self.latency.items():
            buckets = list(zip(bounds, accumulate(latency.counts), strict=True))
            durations.add_metric([route], buckets, latency.total_s)
        yield durations

        yield GaugeMetricFamily("queueping_streams", "Open event streams.", self.streams)

    def _of_store(self, is_readable: bool) -> Iterator[Metric]:
        meaning = "Pings and changes that wait for a commit."
        yield GaugeMetricFamily("queueping_pending_writes", meaning, self._queues.pending)
        is_up = is_readable and all(partition.health.is_up for partition in self._queues.partitions)
        yield GaugeMetricFamily("queueping_store_up", "0 while the store is failing.", is_up)
        meaning = "Times that the server's clock has jumped."
        yield CounterMetricFamily("queueping_clock_steps", meaning, self._queues.clock.steps)


class _Family(Collector):
    def __init__(self, family: Metric) -> None:
        self._family = family

    def collect(self) -> list[Metric]:
        return [self._family]
