"""SUMO floating car data as queues: each lane is one, or each chosen edge with all its lanes.

A vehicle is a member from the first sample that has it there until the first that does not, or that
has it parked. The file is streamed; memory follows the visits, or with car-following positions the
chosen samples. A mesoscopic run knows no lanes, so there each edge is a queue.
"""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import listed, shown
from queueping_agents.sources.inputs import Input
from queueping_agents.sources.notes import counted, overtaking_note
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.roads.fitting import Track, fit_car_following
from queueping_agents.sources.roads.parking import Parking, Spot
from queueping_agents.sources.roads.samples import stream_samples
from queueping_agents.sources.roads.sumo_xml import Attributes, lane_lengths, named_net_file, number
from queueping_agents.trace import MAX_MEMBERS, Source, Trace

MAX_SAMPLES = 50_000_000


@dataclass(eq=False)
class _Queue:
    lanes: int
    present: dict[str, int] = field(default_factory=dict)
    """The member that each vehicle was, at the latest sample."""
    arrival_s: array[float] = field(default_factory=lambda: array("d"))
    last_seen_s: array[float] = field(default_factory=lambda: array("d"))
    samples: array[float] = field(default_factory=lambda: array("d"))
    """Flat rows of member, time, distance and speed."""

    def track(self) -> Track:
        member, time_s, distance_m, speed_m_s = np.asarray(self.samples).reshape(-1, 4).T
        return Track(member.astype(np.int64), time_s, distance_m * self.lanes, speed_m_s)


def read_sumo(file: Input, options: SourceOptions) -> Source:
    spaced = options.jam_spacing is not None or options.time_gap is not None
    if spaced and options.positions == "exact":
        raise InputError("--jam-spacing and --time-gap do not go with --positions exact")
    inferred = spaced or options.positions == "car-following"
    lengths = None
    if options.net_file is not None:
        lengths = lane_lengths(Path(options.net_file), options.encoding)
    elif inferred:
        lengths = lane_lengths(named_net_file(file.path, options.encoding), options.encoding)

    road = _Road(options, lengths, keep_samples=inferred)
    stream_samples(file, options, road.handle)
    if parked := road.parking.spots():  # Only the whole file shows where the lanes run.
        road = _Road(options, lengths, keep_samples=inferred, parked=parked)
        stream_samples(file, options, road.handle)
    traces, notes = road.finish()
    if inferred:
        tracks = {name: road.queues[name].track() for name in traces}
        traces, note = _infer_positions(traces, tracks, options)
        notes.append(note)
    return Source(file.name, traces, notes)


def _infer_positions(
    traces: dict[str, Trace], tracks: dict[str, Track], options: SourceOptions
) -> tuple[dict[str, Trace], str]:
    ahead = np.concatenate([track.ahead for track in tracks.values()])
    model = fit_car_following(
        np.concatenate([track.distance_m for track in tracks.values()]),
        np.concatenate([track.speed_m_s for track in tracks.values()]),
        ahead,
        jam_spacing_m=options.jam_spacing,
        time_gap_s=options.time_gap,
    )
    miss = np.concatenate([track.positions(model) for track in tracks.values()]) - (ahead + 1)
    note = (
        f"with d = {model.jam_spacing_m:g} m and τ = {model.time_gap_s:g} s, positions are off by "
        f"{np.abs(miss).mean():.1f} vehicles on average, "
        f"where the mean position is {ahead.mean() + 1:.1f}"
    )
    seen = {name: replace(traces[name], sightings=tracks[name].sightings(model)) for name in traces}
    return seen, note


class _Road:
    """Follows the vehicles from one timestep to the next."""

    def __init__(
        self,
        options: SourceOptions,
        lengths: dict[str, float] | None,
        *,
        keep_samples: bool,
        parked: Collection[Spot] = (),
    ) -> None:
        self.parking = Parking(parked)
        self.queues: dict[str, _Queue] = {}
        self._lanes, self._edges = set(options.lane or ()), set(options.edge or ())
        self._lengths = lengths
        self._widths = Counter(map(_edge, lengths or ()))
        self._keep_samples = keep_samples
        self._queue_of: dict[str, _Queue | None] = {}
        self._is_mesoscopic = False
        self._time_s = -math.inf
        self._period_s = math.inf
        self._now: dict[_Queue, list[tuple[float, float, str]]] = {}
        self._before: set[_Queue] = set()
        self._visits = self._samples = 0
        if twice := sorted(lane for lane in self._lanes if _edge(lane) in self._edges):
            raise InputError(f"--lane {shown(twice[0])} is already part of an --edge")
        if lengths is not None:
            self._check_chosen(list(lengths), "the network has")

    def handle(self, name: str, attributes: Attributes) -> None:
        if name == "vehicle":
            if "lane" in attributes or "edge" not in attributes:
                lane = attributes["lane"]
            else:
                lane, self._is_mesoscopic = attributes["edge"] + "_0", True
            if lane not in self._queue_of:
                self._queue_of[lane] = self._queue_for(lane)
            queue = self._queue_of[lane]
            if queue and (self._is_mesoscopic or not self.parking.has(lane, attributes)):
                length_m = self._lengths[lane] if self._lengths else 0.0
                distance_m = length_m - number(attributes, "pos")
                speed_m_s = number(attributes, "speed") if self._keep_samples else 0.0
                self._now.setdefault(queue, []).append((distance_m, speed_m_s, attributes["id"]))
        elif name == "timestep":
            self._close_timestep()
            time_s = _seconds(attributes)
            if time_s <= self._time_s:
                raise InputError(f"the time goes from {self._time_s:g} s to {time_s:g} s")
            self._period_s = min(self._period_s, round(time_s - self._time_s, 6))
            self._time_s = time_s

    def finish(self) -> tuple[dict[str, Trace], list[str]]:
        self._close_timestep()
        self._check_chosen(list(self._queue_of), "vehicles use")
        if not self.queues:
            raise InputError("has no vehicle on any lane")
        period_s = 1.0 if math.isinf(self._period_s) else self._period_s
        traces = {
            name: Trace(np.asarray(queue.arrival_s), np.asarray(queue.last_seen_s) + period_s)
            for name, queue in sorted(self.queues.items())
        }
        notes = [overtaking_note(traces.values())]
        if not (self._lanes or self._edges):
            parts, option = (
                ("edges", "--edge chooses")
                if self._is_mesoscopic
                else ("lanes", "--lane and --edge choose")
            )
            notes.append(
                f"each of {len(traces):,} {parts} outside junctions is a queue; {option} among them"
            )
        if self._is_mesoscopic or self.parking.is_blind:
            lacks = "lanes" if self._is_mesoscopic else "x, y or speed"
            notes.append(f"the data has no {lacks}, so any parked vehicles count as queued")
        if parked := len(self.parking.vehicles):
            notes.append(f"left out {counted(parked, 'vehicle')} while parked beside a lane")
        if period_s > 1:
            notes.append(f"vehicles are sampled every {period_s:g} s, so shorter visits are missed")
        if left := sum(len(queue.present) for queue in self._before):
            notes.append(f"the data ends with {left:,} still queued, who are taken to leave then")
        return traces, notes

    def _queue_for(self, lane: str) -> _Queue | None:
        if self._lengths is not None and lane not in self._lengths:
            raise InputError(f"the network has no lane {shown(lane)}; give the right --net-file")
        if self._is_mesoscopic and self._lanes:
            raise InputError("the data names edges and no lanes, as --mesosim writes; give --edge")
        # Ids within junctions start with a colon, and a parked vehicle may be on no lane.
        by_default = not (self._lanes or self._edges) and lane[:1] not in ("", ":")
        if (edge := _edge(lane)) in self._edges or (by_default and self._is_mesoscopic):
            return self.queues.setdefault(edge, _Queue(self._widths[edge]))
        if lane in self._lanes or by_default:
            return self.queues.setdefault(lane, _Queue(1))
        return None

    def _close_timestep(self) -> None:
        if self._now and math.isinf(self._time_s):
            raise InputError("a vehicle comes before the first timestep")
        for queue in self._before - self._now.keys():
            queue.present = {}
        for queue, vehicles in self._now.items():
            self._sample(queue, vehicles)
        self._before, self._now = set(self._now), {}
        if self._visits > MAX_MEMBERS or self._samples > MAX_SAMPLES:
            raise InputError(
                f"that is over the limit of {MAX_MEMBERS:,} visits to lanes or "
                f"{MAX_SAMPLES:,} car-following samples; choose fewer with --lane or --edge"
            )

    def _sample(self, queue: _Queue, vehicles: list[tuple[float, float, str]]) -> None:
        before, queue.present = queue.present, {}
        # Of those that enter together, the one nearest the stop line is first.
        for distance_m, speed_m_s, vehicle in sorted(vehicles):
            if vehicle in queue.present:
                raise InputError(f"the timestep before has the vehicle {shown(vehicle)} twice")
            if (member := before.get(vehicle)) is None:
                member = len(queue.arrival_s)
                queue.arrival_s.append(self._time_s)
                queue.last_seen_s.append(self._time_s)
                self._visits += 1
            queue.present[vehicle] = member
            queue.last_seen_s[member] = self._time_s
            if self._keep_samples:
                queue.samples.extend((member, self._time_s, max(distance_m, 0), max(speed_m_s, 0)))
                self._samples += 1

    def _check_chosen(self, lanes: list[str], who_has: str) -> None:
        lanes = sorted(lanes, key=lambda lane: (lane.startswith(":"), lane))
        edges = list(dict.fromkeys(map(_edge, lanes)))
        for kind, chosen, known in (("lane", self._lanes, lanes), ("edge", self._edges, edges)):
            if absent := sorted(chosen.difference(known)):
                near = get_close_matches(absent[0], known, 5) or known
                raise InputError(
                    f"--{kind}: {who_has} no {kind} {shown(absent[0])}; there are {listed(near, 8)}"
                )


def _edge(lane: str) -> str:
    """SUMO names a lane by its edge and its index."""
    return lane.rpartition("_")[0]


def _seconds(timestep: Attributes) -> float:
    """A timestep's time, which is `[D:]HH:MM:SS` under SUMO's --human-readable-time."""
    parts = reversed(timestep["time"].split(":", 3))
    return sum(
        number({"time": part}, "time") * size
        for part, size in zip(parts, (1, 60, 3600, 86_400), strict=False)
    )
