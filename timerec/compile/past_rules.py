"""What binds trains in the unreported past: the track itself, and no safety interval.

The search for a past, the test whether one is needed, and the past without a search all take their claims from here.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from timerec.engine.model.problem import NONE
from timerec.railway.network import Resource
from timerec.railway.runs import TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, SpecialRule, closed_tracks, workings
from timerec.railway.traffic import Wait, waits_between
from timerec.railway.trains import Train

LONG = 10**6
"""After so many seconds, whatever stays until further notice is taken to have gone."""
EARLY = 900
"""Before its first report, a train can have run this many seconds ahead of all that was expected of it."""

Pool = tuple[str, ...]
"""The names of some of a station's tracks."""


@dataclass(frozen=True, slots=True)
class Trace:
    """What is known of a train, and what is expected."""

    train: Train
    expected: TrainRun
    """Its run if no other train were in the way, up to where it has failed."""
    reports: Mapping[int, int]
    """The reported time of each step that has one."""
    seen_at: int = -1
    """A later step that it has reached by now, at a time that nobody knows; or -1."""
    stuck: bool = False
    """Whether it need not have a way out."""
    least: Sequence[int] = ()
    """What each step takes at the very least. Only a search needs this and the following."""
    ways_round: Mapping[range, Sequence[Resource]] = field(default_factory=dict)
    """For each leg whose track is not reported, the other one that it may have taken."""
    free_from: int = 0
    """From this step on, no report can have forced it onto track that is closed or does not fit."""
    silent_from: int | None = None
    """Only for the question whether the reports can be true: the step from which it has entered no closed track."""

    @property
    def last_known(self) -> int:
        """The last step at which it is known to have been, or -1."""
        return max([self.seen_at, *self.reports])


class Conduct(Enum):
    """How a train has made a leg with track that is closed, or that does not fit it."""

    KEPT_CLEAR = auto()
    RAN_THROUGH = auto()
    """It kept clear too, and did not stop, so a track that is too short for it would do."""
    CAUGHT = auto()
    """It entered while the track was open, and the closure began behind it."""
    TRESPASSED = auto()


class TrackUse(NamedTuple):
    """A train holds something from `lead` seconds before it enters its step `first`, until it has left `last`."""

    key: Hashable
    capacity: int
    first: int
    last: int | None
    """None if it holds it only in the second of its entry."""
    side: int = NONE
    """Uses of the same side may overlap."""
    lead: int = 0


class ClosedTrack(NamedTuple):
    """One track of a resource is closed from `start` until just before `end`."""

    key: Hashable
    capacity: int
    start: int
    end: int


class PastRules:
    """With a `tolerance`, the question is only whether the reports can be true to within that.

    Platforms, closures and all other special rules do not count then, as a train can have broken them.
    Only a trace with `silent_from` keeps out of closed track.
    """

    def __init__(self, scenario: Scenario, traces: Sequence[Trace], now: int, tolerance: int | None = None) -> None:
        self.now, self.tolerance = now, tolerance
        self.far = now + LONG
        self._crossing = scenario.rules.crossing
        special = scenario.special if tolerance is None else ()
        closures_count = tolerance is None or any(trace.silent_from is not None for trace in traces)
        closures = [rule for rule in scenario.special if closures_count and isinstance(rule, Closure)]
        self._closed = {rule.resource for rule in closures}
        trains = {trace.train.id: trace.train for trace in traces}
        turns = (rule.trains for rule in workings(special))
        self._successors = {inward: trains[outward] for inward, outward in turns if outward in trains}
        self._pools = self._all_pools(trains.values()) if tolerance is None else {}
        self.closed_tracks = list(self._closed_tracks(scenario, closures))
        self.waits = _waits(special, traces)
        """One for the step beyond a train's end is that of its vehicles, for their next trip."""
        self._swaps = _swaps(traces, scenario.rules.report_tolerance)

    def _closed_tracks(self, scenario: Scenario, closures: Sequence[Closure]) -> Iterator[ClosedTrack]:
        for resource in scenario.resources:
            if resource.id not in self._closed:
                continue
            counted = [replace(rule, tracks=rule.tracks or resource.capacity) for rule in closures]
            affected: list[tuple[Hashable, int, list[Closure]]] = [
                (("closure", resource.id), resource.capacity, counted)
            ]
            for pool in self._pools.get(resource.id, ()):
                affected.append(((pool, resource.id), len(pool), [rule for rule in closures if rule.track in pool]))
            for key, capacity, rules in affected:
                for before, end in closed_tracks(rules, resource):
                    if before + 1 < self.far:
                        yield ClosedTrack(key, capacity, before + 1, min(self.far, end))

    def conducts(self, trace: Trace, leg: range) -> list[Conduct]:
        """Those in which the train can have made the leg on its own track."""
        train, conducts = trace.train, [Conduct.KEPT_CLEAR]
        first = train.route[leg.start]
        pools = self._pools_of(train, leg.start, first, stops=True)
        if pools and pools != self._pools_of(train, leg.start, first, stops=False):
            conducts.append(Conduct.RAN_THROUGH)
        has_closure = not self._closed.isdisjoint(train.resource_ids[leg.start : leg.stop])
        if has_closure and trace.silent_from is not None and leg.start >= trace.silent_from:
            return [*conducts, Conduct.CAUGHT]
        if leg.start >= trace.free_from:  # it has waited, however long
            return conducts
        if has_closure:
            return [*conducts, Conduct.CAUGHT, Conduct.TRESPASSED]
        return [*conducts, Conduct.TRESPASSED] if pools or _is_too_long(train, leg.start, first) else conducts

    def _pools_of(self, train: Train, step: int, resource: Resource, stops: bool) -> list[Pool]:
        """The pools that the train takes a track of, whichever fitting track it is on."""
        if resource.id not in self._pools:
            return []
        fitting = set(self._fitting(train, step, resource, stops))
        return [pool for pool in self._pools[resource.id] if fitting and fitting.issubset(pool)]

    def _all_pools(self, trains: Iterable[Train]) -> dict[str, list[Pool]]:
        """By station: the sets of tracks to which some train is confined, such as those with a platform."""
        pools = defaultdict(set)
        for train in trains:
            for step, resource in enumerate(train.route):
                for stops in (False, True) if resource.tracks else ():
                    fitting = self._fitting(train, step, resource, stops)
                    if 0 < len(fitting) < resource.capacity:
                        pools[resource.id].add(fitting)
        return {station: sorted(own) for station, own in pools.items()}

    def _fitting(self, train: Train, step: int, station: Resource, stops: bool) -> Pool:
        """At its end, the track must also fit the train that its vehicles become."""
        successor = self._successors.get(train.id) if step == len(train.route) - 1 else None
        tracks = [track for track in station.tracks if train.fits(step, track, stops=False)]
        if successor is not None and successor.route[0].id == station.id:
            tracks = [track for track in tracks if successor.fits(0, track, stops=False)]
        if stops and train.can_stop(step):  # where no track is long enough, it stops all the same
            tracks = [track for track in tracks if train.fits(step, track, stops=True)] or tracks
        return tuple(track.name for track in tracks)

    def clearance(self, trace: Trace, step: int) -> int:
        """The seconds for which a step stays held after the train has left it.

        Two trains cannot change places within one second, unless reports say so.
        """
        return 0 if (trace.train.id, step + 1) in self._swaps else 1

    def uses(
        self, trace: Trace, leg: range, resources: Sequence[Resource], conduct: Conduct = Conduct.KEPT_CLEAR
    ) -> Iterator[TrackUse]:
        """What the train holds if it makes the leg on these resources, as far as it comes."""
        reach = len(trace.expected.times)
        may_stay = trace.stuck and leg[-1] >= trace.last_known
        if resources[0].type != "station" and leg.stop < reach and not may_stay:
            # The other uses imply this one, but the search would be long in finding that out.
            # A train that nothing is known of has also kept the crossing interval.
            silent = self.tolerance is None and not trace.reports and trace.seen_at < 0
            lead = max(0, self._crossing - 1) if silent else 0
            key = "head-on", *sorted((resources[0].id, resources[-1].id))
            yield TrackUse(key, 1, leg.start, leg[-1], trace.train.odd_at(leg.start), lead)
        for step, resource in zip(range(leg.start, min(leg.stop, reach)), resources, strict=False):
            yield TrackUse(resource.id, resource.capacity, step, step)
            if conduct is Conduct.TRESPASSED:
                continue
            if resource.tracks:
                for pool in self._pools_of(trace.train, step, resource, stops=conduct is not Conduct.RAN_THROUGH):
                    yield TrackUse((pool, resource.id), len(pool), step, step)
                if self.tolerance is None and _is_too_long(trace.train, step, resource):
                    yield TrackUse(("too long", resource.id), 1, step, step)  # of two that cross, one must stop
            if resource.id in self._closed:
                last = None if conduct is Conduct.CAUGHT else step
                yield TrackUse(("closure", resource.id), resource.capacity, step, last)

    def uses_as_expected(self, trace: Trace) -> Iterator[TrackUse]:
        train, times = trace.train, trace.expected.times
        for leg in train.legs():
            step = leg.start
            runs_through = step + 1 < len(times) and times[step + 1] - times[step] <= train.durations[step]
            conduct = Conduct.RAN_THROUGH if runs_through else Conduct.KEPT_CLEAR
            yield from self.uses(trace, leg, train.route[leg.start : leg.stop], conduct)

    def due(self, wait: Wait, other_times: Sequence[int]) -> int:
        """When the wait ends, if the other train has these times."""
        comes = wait.its_step + wait.vehicles < len(other_times)
        return other_times[wait.its_step] + wait.lag if comes else self.far


def _is_too_long(train: Train, step: int, station: Resource) -> bool:
    """Whether it can stop on none of the named tracks of a station on its way."""
    return 0 < step < len(train.route) - 1 and not train.room_to_stop(step, station)


def clashes_of(scenario: Scenario, traces: Sequence[Trace], now: int) -> list[int]:
    """The times at which not all that is expected can have come true. In doubt a time is among them."""
    rules = PastRules(scenario, traces, now)
    expected = {trace.train.id: trace.expected.times for trace in traces}
    clashes = [t.expected.times[max(0, t.seen_at)] for t in traces if t.stuck or t.seen_at >= 0]
    vehicles_stay: dict[str, int] = {}
    for wait in rules.waits:
        own, due = expected[wait.train], rules.due(wait, expected[wait.other])
        if wait.step == len(own):
            vehicles_stay[wait.train] = due
        elif wait.step < len(own) and own[wait.step] < due:
            clashes.append(own[wait.step])

    periods: dict[tuple[Hashable, int], list[tuple[int, int, int]]] = defaultdict(list)
    for closed in rules.closed_tracks:
        periods[closed.key, closed.capacity].append((closed.start, closed.end, NONE))
    for trace in traces:
        times = trace.expected.times
        ends = [time + rules.clearance(trace, step) for step, time in enumerate(times[1:])]
        if trace.expected.arrives(trace.train):
            ends[-1] = max(ends[-1], vehicles_stay.get(trace.train.id, 0))
        else:
            ends.append(rules.far)
        for key, capacity, first, last, side, lead in rules.uses_as_expected(trace):
            periods[key, capacity].append((times[first] - lead, times[first] + 1 if last is None else ends[last], side))
    for (_, capacity), held in periods.items():
        if len(held) > capacity:
            clashes += _overfull(held, capacity)
    return clashes


def _overfull(periods: list[tuple[int, int, int]], capacity: int) -> Iterator[int]:
    """The starts of those periods, each with its end and side, that find no room."""
    holding: list[tuple[int, int]] = []
    for start, end, side in sorted(periods):
        holding = [(until, its_side) for until, its_side in holding if until > start]
        if len(holding) >= capacity and (side == NONE or any(its_side != side for _, its_side in holding)):
            yield start
        holding.append((end, side))


def _waits(special: Sequence[SpecialRule], traces: Sequence[Trace]) -> list[Wait]:
    """They are sorted, so that the order of the rules in a file changes nothing."""
    trains = {trace.train.id: trace.train for trace in traces}
    waits = list(waits_between(special, trains))
    for rule in workings(special):
        inward, outward = rule.trains
        if inward in trains and outward in trains:
            waits.append(Wait(inward, len(trains[inward].route) + 1, outward, 0, 0))
    return sorted(waits)


def _swaps(traces: Sequence[Trace], tolerance: int) -> set[tuple[str, int]]:
    """The reported moves off a leg that another train was reported to enter then, to within the tolerance.

    None is out of a station with one track, where two trains that changed places would pass through each other.
    """
    reports = [(trace.train, step, time) for trace in traces for step, time in trace.reports.items()]
    entries: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for train, step, time in reports:
        for resource in train.route[step : max(step + 1, train.next_station(step))]:
            entries[resource.id].append((time, train.id))
    swaps = set()
    for train, step, time in reports:
        left = train.route[step - 1]
        if step == 0 or (left.type == "station" and left.capacity == 1):
            continue
        if any(abs(time - entered) <= tolerance and name != train.id for entered, name in entries[left.id]):
            swaps.add((train.id, step))
    return swaps
