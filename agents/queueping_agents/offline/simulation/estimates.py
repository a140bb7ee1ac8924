"""The server's side of a run: fold pings into the policy's summary, and read it at every step."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from queueping import EMPTY, Policy, Report
from queueping.policies.base import Outlook
from queueping.policies.poa import Poa, PoissonDepartures
from queueping_agents.curve import Curve
from queueping_agents.offline.simulation.pings import Received
from queueping_agents.offline.simulation.positions import portions, spread
from queueping_agents.offline.simulation.readings import Readings
from queueping_agents.trace import Floats, Grid, Ints

_PINGS_AT_ONCE = 1 << 14
_READINGS_AT_ONCE = 1 << 13

# A Poisson clock is slow to read. Past this many pings, those from one position share a few clocks.
_OWN_CLOCKS = 100_000
_SHARED_CLOCKS = 128

# Some readings' steps and lengths, and the step at which the last of them ends.
_Part = tuple[Ints, Floats, int]


class Inbox:
    """What a server received in one run, and what a policy makes of it.

    Iterating gives (the step of receipt, the ping's time, its report), in order of receipt.
    """

    def __init__(self, grid: Grid, policy: Policy, received: Received) -> None:
        self.policy = policy
        if (received.step[1:] < received.step[:-1]).any():
            received = received.take(np.argsort(received.step, kind="stable"))
        self.received = received
        self._grid, self._steps, self._step_s = grid, grid.steps, grid.step_s
        # Summaries hold no negative time, and a slow clock may date even an arrival before step 0.
        self._zero_s: float = (1 + math.ceil(-received.stamp.min(initial=0))) * grid.step_s
        # Sums of a step such as 0.1 are inexact: read a hair late, so that what is due has expired.
        end_s = self._zero_s + grid.steps * grid.step_s
        self._late_s = 8 * math.ulp(end_s) if grid.step_s % 1 else 0.0

    def __len__(self) -> int:
        return len(self.received)

    def __iter__(self) -> Iterator[tuple[int, float, Report]]:
        for step, ping in zip(self.received.step.data, self._pings(self.received), strict=True):
            yield step, *ping

    def reading_time(self, step: int) -> float:
        """When the estimate of a step is read, on the clock of the pings' times."""
        return self._zero_s + self._late_s + step * self._step_s

    def outlooks(self, steps: Iterable[int]) -> list[Outlook | None]:
        """All that the server would answer at each of these steps; None before the first ping."""
        wanted, policy = [*map(int, steps)], self.policy
        pings, summary, forecast, heard = self._pings(self.received), EMPTY, None, 0
        found: dict[int, Outlook | None] = {}
        for step in sorted(set(wanted)):
            if count := int(np.searchsorted(self.received.step, step, side="right")) - heard:
                for time, report in islice(pings, count):
                    summary = policy.add(summary, time, report)
                forecast, heard = policy.forecast(summary), heard + count
            found[step] = forecast.outlook(self.reading_time(step)) if forecast else None
        return [found[step] for step in wanted]

    def estimate(self) -> Curve[np.float64]:
        """The estimated length throughout. Before the first ping it counts as 0."""
        (whole,) = self.estimate_in_parts(1 << 62)
        return whole

    def estimate_in_parts(self, pieces: int = _READINGS_AT_ONCE) -> Iterator[Curve[np.float64]]:
        """The same in consecutive curves of about so many pieces, to bound memory."""
        read = self._read_by_position if self._position_decides() else self._read_in_turn
        first = 0
        for starts, lengths, end in read(pieces):
            yield Curve.from_zero(starts - first, lengths, end - first)
            first = end

    def _read_in_turn(self, pieces: int) -> Iterator[_Part]:
        policy, received = self.policy, self.received
        pings, readings = self._pings(received), Readings(self._grid, policy)
        firsts = np.flatnonzero(np.diff(received.step, prepend=-1))
        counts = np.diff(firsts, append=len(received))
        steps = np.append(received.step[firsts], self._steps)
        summary, zero_s = EMPTY, self.reading_time(0)
        for step, end, count in zip(steps[:-1].data, steps[1:].data, counts.data, strict=True):
            if len(readings) >= pieces:
                yield *readings.take(), step
            for time, report in islice(pings, count):
                summary = policy.add(summary, time, report)
            readings.read(policy.forecast(summary), zero_s, step, end)
        yield *readings.take(), self._steps

    def _position_decides(self) -> bool:
        """Whether each ping replaces the last, and what follows depends on its position alone."""
        received = self.received
        if not (len(received) and isinstance(self.policy, Poa)):
            return False
        if isinstance(self.policy, PoissonDepartures) and len(received) <= _OWN_CLOCKS:
            return False
        return bool((received.stamp == received.step).all() and np.diff(received.step).all())

    def _read_by_position(self, pieces: int) -> Iterator[_Part]:
        """Ask for one forecast a position, and lay a copy of it after every ping from there.

        That is exact, but for the Poisson drain, whose forecast is random. There each position has
        several, for its pings to take in turn: every ping still gets a true Poisson clock.
        """
        policy, received = self.policy, self.received
        clocks = _SHARED_CLOCKS if isinstance(policy, PoissonDepartures) else 1
        keys = received.pings.position * np.int64(clocks) + np.arange(len(received)) % clocks
        _, examples, kind = np.unique(keys, return_index=True, return_inverse=True)
        gaps = np.diff(received.step, append=self._steps)
        longest = np.zeros(len(examples), np.int64)
        np.maximum.at(longest, kind, gaps)

        readings = Readings(self._grid, policy)
        pings = self._pings(received.take(examples))
        for (time, report), steps in zip(pings, longest.data, strict=True):
            forecast = policy.forecast(policy.summarise(time, report))
            readings.read(forecast, time + self._late_s, 0, steps)
        since, lengths = readings.take()

        # With the forecasts laid end to end, a ping takes the readings of its own that fit its gap.
        begins = np.cumsum(longest) - longest
        laid = begins[np.cumsum(since == 0) - 1] + since
        numbers = Curve(laid, np.arange(len(laid)), int(longest.sum()))
        first = np.flatnonzero(since == 0)[kind]
        counts = numbers.at(begins[kind] + gaps - 1) + 1 - first
        for part in portions(counts, pieces):
            ping, nth = spread(counts[part])
            heard, reading = received.step[part], first[part][ping] + nth
            yield heard[ping] + since[reading], lengths[reading], int(heard[-1] + gaps[part][-1])

    def _pings(self, received: Received) -> Iterator[tuple[float, Report]]:
        pings = received.pings
        for first in range(0, len(received), _PINGS_AT_ONCE):
            part = slice(first, first + _PINGS_AT_ONCE)
            times = (self._zero_s + received.stamp[part] * self._step_s).tolist()
            if pings.reports is not None:
                yield from zip(times, pings.reports[part], strict=True)
            else:
                waits_s = received.waited[part] * self._step_s
                reports = map(Report, pings.position[part].tolist(), waits_s.tolist())
                yield from zip(times, reports, strict=True)
