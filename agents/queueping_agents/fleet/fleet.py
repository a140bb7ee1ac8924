"""Crowds, a server and a pace, in lockstep.

Each step sends its pings, stamped with the step's own time, and reads the estimates at that time
before the next step sends any. So a slow machine changes the pace and never the score.
"""

from __future__ import annotations

from collections.abc import Mapping

from queueping import Report
from queueping_agents.client.outbox import Letter
from queueping_agents.fleet.crowd import Crowd
from queueping_agents.fleet.pace import Pace
from queueping_agents.fleet.remote import Remote
from queueping_agents.running_score import Sums
from queueping_agents.score import Score


class Fleet:
    """The crowds, by the id of their queue on the server, and their running score."""

    def __init__(self, crowds: Mapping[str, Crowd]) -> None:
        self.crowds = crowds
        self.settings = {queue: crowd.policy.settings for queue, crowd in crowds.items()}
        self.step_s = next(iter(self.settings.values())).step_s
        self._sums = {queue: Sums() for queue in crowds}

    def scores(self) -> dict[str, Score]:
        return {queue: sums.score(self.crowds[queue].arrived) for queue, sums in self._sums.items()}

    async def play(self, step: int, remote: Remote, pace: Pace) -> dict[str, list[Report]]:
        """Play the next step, whose number is `step`, and return each queue's honest pings."""
        reports = {queue: crowd.advance() for queue, crowd in self.crowds.items()}
        moment, time = pace.moment(step), pace.time(step)
        letters = [
            Letter(queue, self.settings[queue].policy, report, moment, time)
            for queue, crowd in self.crowds.items()
            for report in reports[queue] + crowd.false_pings()
        ]
        estimates = await remote.exchange(letters, pace.reading_time(step))
        for queue, sums in self._sums.items():
            sums.pings += len(reports[queue])
            if step < self.crowds[queue].steps:
                sums.add(len(self.crowds[queue]), estimates[queue])
        return reports
