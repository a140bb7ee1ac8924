"""Stage 2, departures: one curve of how many have left since any step, joined from the trails."""

from __future__ import annotations

from bisect import bisect_left, bisect_right

from queueping.policies.scout.evidence import NEVER, Evidence
from queueping.policies.scout.readings import Reader, is_served_from_the_back
from queueping.policies.scout.sampling import Sampling


class Departures:
    __slots__ = ("agos", "end", "from_the_back", "gaps", "gone", "readings")

    def __init__(self, evidence: Evidence, crowd: Sampling) -> None:
        self.from_the_back = evidence.overtaking and is_served_from_the_back(evidence, crowd)
        self.readings = Reader(evidence, crowd, self.from_the_back).choose()
        """Newest first."""
        self.end = self.readings[0].until if self.readings else NEVER
        self.agos: list[float] = [0.0]
        self.gone: list[float] = [0.0]
        """The curve: `gone[i]` have left in the last `agos[i]` steps before `end`."""
        self.gaps: list[tuple[float, float]] = []
        """Stretches of `agos` that no scout saw."""
        self._lay()

    def since(self, step: float) -> float:
        """How many have left between a step and `end`."""
        ago, agos, gone = float(self.end - step), self.agos, self.gone
        if ago <= 0.0:
            return 0.0
        if (i := bisect_left(agos, ago)) == len(agos):
            return gone[-1]
        return gone[i] - (gone[i] - gone[i - 1]) * (agos[i] - ago) / (agos[i] - agos[i - 1])

    def covers(self, start: float, end: float) -> bool:
        far, near = self.end - start, self.end - end
        if near < 0 or far > self.agos[-1]:
            return False
        return not (self.gaps and any(a < far and near < b for a, b in self.gaps))

    def guessed(self, start: int, end: int) -> float:
        """How many of the departures between two steps no trail counted."""
        return sum(one.swept - 1 for one in self.readings if one.swept and start < one.until <= end)

    def _lay(self) -> None:
        """Read each trail back to where the next reading takes over."""
        agos, gone, readings, total = self.agos, self.gone, self.readings, 0.0
        end = float(self.end)
        for index, reading in enumerate(readings, 1):
            trail, scale, since = reading.trail, reading.scale, reading.trail.joined
            if index < len(readings):
                older = readings[index]
                if older.until < since:
                    self.gaps.append((end - since, end - older.until))
                else:
                    since = older.until + older.blur
            if (ago := end - reading.until) > agos[-1]:
                agos.append(ago)
                gone.append(total)
            # From here, the total at any point is a fixed amount plus its scaled position.
            total += reading.swept - scale * trail.position_at(reading.until)
            own_agos, places = trail.points()
            lag = end - trail.step
            first = bisect_right(own_agos, trail.step - reading.until)
            for i in range(first, bisect_left(own_agos, trail.step - since)):
                if (ago := own_agos[i] + lag) > agos[-1]:
                    agos.append(ago)
                    gone.append(total + scale * places[i])
            total += scale * trail.position_at(since)
            if (ago := end - since) > agos[-1]:
                agos.append(ago)
                gone.append(total)
