"""What the safety rules claim for a train whose times are already known.

`rules.py` states each rule once, for times that the search has yet to choose. This file calls the same functions with
fixed times, so that the rest of the package can ask what a run needs without stating a rule again:

- `claims_of` gives the claims of one train.
- `overlaps` says whether two trains clash, where, and by how much.
- `waits_of` gives what a meet, a connection, a turnaround or a precedence makes a train wait for.
- `ScheduleClaims` holds the claims of a whole schedule, so that a changed run can be tried against it.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple, cast

from timerec.compile import rules
from timerec.compile.berths import NO_VEHICLES, Berth, Vehicles
from timerec.compile.plans import SAFETY_RULES
from timerec.compile.rules import Claim
from timerec.compile.sections import Route, Steps, survey
from timerec.compile.timing import Timing
from timerec.engine.model.builder import Moment
from timerec.railway.network import Rules
from timerec.railway.running import padded
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Pairing, Turnaround, workings
from timerec.railway.trains import Train


class FixedClaim(NamedTuple):
    """A real or virtual resource that is held from `start` until just before `end`."""

    rule: str
    """`tracks`, `crossing`, `sequencing`, `occupation`, `arrival`, `closure`, or the kind of a special rule."""
    where: str
    """The id of the resource at which the rule binds. For `arrival`, the place."""
    key: Hashable
    """Claims compete only if they have the same key."""
    capacity: int
    """How many claims on the key may overlap."""
    side: int | None
    """Claims on the same side never compete. None is no side."""
    start: int
    end: int
    step: int
    """The step whose start must wait for it."""
    train: str | None
    """None for closed track."""

    def competes_with(self, other: "FixedClaim") -> bool:
        """Whether both want the same thing at the same time."""
        same_side = self.side is not None and self.side == other.side
        return self.key == other.key and not same_side and self.start < other.end and other.start < self.end


class Overlap(NamedTuple):
    """Two trains' claims that cannot both be granted."""

    first: FixedClaim
    second: FixedClaim

    @property
    def seconds(self) -> int:
        """How much later one of the two would have to be, at the least."""
        return min(self.first.end - self.second.start, self.second.end - self.first.start)


class PairedWait(NamedTuple):
    """A train may not enter a step before `earliest`."""

    train: str
    step: int
    earliest: int


class _Freed:
    """When a train has freed each step. Most questions are about a few steps, so each is worked out when asked for."""

    def __init__(self, train: Train, times: Sequence[int]) -> None:
        self._train, self._times = train, times

    def __getitem__(self, j: int) -> Moment:
        train, times = self._train, self._times
        resource, j = train.route[j], j % len(train.route)
        stayed = times[j + 1] - times[j]
        has_stood = resource.type == "station" and (resource.place in train.stops or stayed > train.durations[j])
        release = train.category.release_time_standing if has_stood else train.category.release_time
        return j + 1, times[j + 1] + release


class _FixedTiming:
    """Stands in for `Timing`. A moment is the step on which it hangs, and its time."""

    stands = False
    handed_over = None

    def __init__(self, train: Train, times: Sequence[int], entered: bool = False) -> None:
        self.train, self.is_due, self.reach = train, entered, len(train.route) + 1
        times = padded(train, times)
        self.at: list[Moment] = list(enumerate(times))
        self.freed = _Freed(train, times)
        self.vehicles: Vehicles = NO_VEHICLES
        self.vacated: Moment | None = None

    def arrived(self, j: int) -> Moment:
        return j, self.at[j][1] + self.train.durations[j] - self.train.dwell(j)

    def halted(self, j: int) -> Moment:
        return j, self.arrived(j)[1] + self.train.stop_time(j)

    def stay(self, j: int) -> tuple[Moment, Moment]:
        return self.at[j], self.freed[j]


def _timing(train: Train, times: Sequence[int], entered: bool = False) -> Timing:
    return cast(Timing, _FixedTiming(train, times, entered))


def _fixed(claim: Claim, train: str | None) -> FixedClaim:
    step, key, capacity, side, (_, start), (_, end) = claim
    rule, where = key[:2]
    return FixedClaim(rule, where, key, capacity, None if side < 0 else int(side), start, end, step, train)


def _every_step(train: Train) -> Steps:
    """The compiler leaves out the claims that no other train can contest. Here the others are unknown."""
    alone = survey({train.resource_ids: train})[train.resource_ids]
    line = [j for j, resource in enumerate(train.route) if resource.type != "station"]
    opposed = [(j, True) for j in alone.stations if not train.route[j].simultaneous_arrivals]
    return alone._replace(opposed=opposed, sections=[(j, j) for j in line], uncovered=line)


def _within(steps: Steps, wanted: range) -> Steps:
    if wanted.start == 0 and wanted.stop >= len(steps.route):
        return steps
    return steps._replace(
        stations=[j for j in steps.stations if j in wanted],
        opposed=[(j, starts) for j, starts in steps.opposed if j in wanted],
        sections=[(first, last) for first, last in steps.sections if first in wanted],
        blocks=[(gate, j) for gate, j in steps.blocks if j in wanted],
        uncovered=[j for j in steps.uncovered if j in wanted],
    )


def _safety_claims(timing: Timing, steps: Steps, intervals: Rules) -> list[Claim]:
    return [claim for rule in SAFETY_RULES.values() for claim in rule(timing, steps, intervals)]


def claims_of(train: Train, times: Sequence[int], intervals: Rules) -> list[FixedClaim]:
    """What the safety rules claim for a train that keeps these times. If they end early, it stays where it is."""
    steps = _within(_every_step(train), range(len(times)))
    return [_fixed(claim, train.id) for claim in _safety_claims(_timing(train, times), steps, intervals)]


def overlaps(
    one: Train, its_times: Sequence[int], other: Train, others_times: Sequence[int], intervals: Rules
) -> list[Overlap]:
    """The safety rules that two trains would break if they were alone on the line, the earliest first.

    Empty if they do not clash. In each overlap, `first` is the claim of `one`.
    """
    theirs = defaultdict(list)
    for claim in claims_of(other, others_times, intervals):
        theirs[claim.key].append(claim)
    found = [
        Overlap(claim, rival)
        for claim in claims_of(one, its_times, intervals)
        for rival in theirs[claim.key]
        if claim.capacity == 1 and claim.competes_with(rival)
    ]
    return sorted(found, key=lambda overlap: max(overlap.first.start, overlap.second.start))


def waits_of(
    rule: Pairing, trains: Mapping[str, Train], times: Mapping[str, Sequence[int]], entered: bool = False
) -> Iterator[PairedWait]:
    """What the rule asks of its two trains at these times.

    With `entered`, the second train of a working is in its first station already, and waits there for its vehicles.
    """
    timings = {name: _timing(trains[name], times[name], entered) for name in rule.trains}
    for (_, (_, ready)), (name, (step, time)) in rules.pairing(rule, timings):
        yield PairedWait(name, step, timings[name].at[step][1] + ready - time)


class _Timeline:
    """The claims on one key, sorted so that those around a moment are found by bisection."""

    def __init__(self, claims: Iterable[FixedClaim]) -> None:
        self.claims = sorted(claims, key=lambda claim: claim.start)
        self.starts = [claim.start for claim in self.claims]
        self.ends = sorted(claim.end for claim in self.claims)
        self.latest_ends = list(accumulate((claim.end for claim in self.claims), max))


class ScheduleClaims:
    """The claims of all trains and closures. The scenario has the schedule's routes and paces written out."""

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self._scenario, self._schedule = scenario, schedule
        self._closed, self._claiming = rules.closed_resources(scenario.special), rules.claiming(scenario.special)
        self._steps: dict[tuple[Route, bool], Steps] = {}
        self._timelines: dict[Hashable, _Timeline] = {}
        self._by_key: dict[Hashable, list[tuple[Claim, str | None]]] = defaultdict(list)
        """Each claim with its train. Few keys are ever asked for, so these stay as the rules give them."""
        closures = [rule for rule in scenario.special if isinstance(rule, Closure)]
        for claim in rules.closed_periods(closures, {resource.id: resource for resource in scenario.resources}):
            self._by_key[claim[1]].append((claim, None))
        for train in scenario.trains:
            times = schedule[train.id].times
            for claim in self._claims(train, times, range(len(times))):
                self._by_key[claim[1]].append((claim, train.id))
        trains = {train.id: train for train in scenario.trains}
        for working in workings(scenario.special):
            self._keep_track_for_vehicles(working, *(trains[name] for name in working.trains))

    def _keep_track_for_vehicles(self, working: Turnaround, arriving: Train, leaving: Train) -> None:
        """A train's last stay goes on until the next takes its vehicles away, and goes by the name of that one."""
        if not self._schedule[arriving.id].arrives(arriving) or len(self._schedule[leaving.id].times) < 2:
            return
        timings = {train.id: _timing(train, self._schedule[train.id].times) for train in (arriving, leaving)}
        same_track = arriving.route[-1].id == leaving.route[0].id
        timings[arriving.id].vacated = timings[arriving.id].freed[-1]
        timings[leaving.id].vehicles = Vehicles(formed=same_track)
        (_, taken_away), _ = next(rules.held_track(working, timings))
        for step, key, capacity, side, start, end in self._take_out_stay(arriving, len(arriving.route) - 1):
            if same_track or taken_away[1] > end[1]:
                end = taken_away
            self._by_key[key].append(((step, key, capacity, side, start, end), leaving.id))
        if same_track:
            self._take_out_stay(leaving, 0)

    def _take_out_stay(self, train: Train, step: int) -> list[Claim]:
        """Remove a train's claims on the tracks of a station, and return them."""
        claims = self._claims(train, self._schedule[train.id].times, range(step, step + 1))
        stay = [claim for claim in claims if _fixed(claim, train.id).rule == "tracks"]
        for claim in stay:
            self._by_key[claim[1]] = [held for held in self._by_key[claim[1]] if held != (claim, train.id)]
        return stay

    def of(self, train: Train, times: Sequence[int], steps: range) -> list[FixedClaim]:
        """The claims for those steps of a train that keeps those times, in the order of its route."""
        claims = [_fixed(claim, train.id) for claim in self._claims(train, times, steps)]
        return sorted(claims, key=lambda claim: claim.step)

    def _claims(self, train: Train, times: Sequence[int], steps: range) -> list[Claim]:
        route = train.resource_ids, train.odd
        if route not in self._steps:
            self._steps[route] = _every_step(train)
        wanted, timing = _within(self._steps[route], steps), _timing(train, times)
        claims = _safety_claims(timing, wanted, self._scenario.rules)
        tracks = self._schedule[train.id].tracks
        for j in wanted.stations:
            if train.route[j].tracks and train.call_name(j) in tracks:
                claims += rules.pool_of_tracks(timing, j, Berth(train.route[j].id, (tracks[train.call_name(j)],)))
        is_open = self._closed.isdisjoint(train.resource_ids[steps.start : steps.stop])
        special = [] if is_open else list(rules.closure(timing, wanted, self._closed))
        special += rules.special_claims(timing, wanted, self._claiming)
        return claims + [claim for claim in special if claim[0] in steps]

    def on_station_track(self, train: Train, times: Sequence[int], step: int, track: str) -> FixedClaim:
        """The claim that a train would have on a named track."""
        berth = Berth(train.route[step].id, (track,))
        return _fixed(next(rules.pool_of_tracks(_timing(train, times), step, berth)), train.id)

    def _timeline(self, key: Hashable) -> _Timeline:
        if key not in self._timelines:
            self._timelines[key] = _Timeline(_fixed(claim, train) for claim, train in self._by_key[key])
        return self._timelines[key]

    def any_ends(self, key: Hashable, after: int, until: int) -> bool:
        """Whether a claim on the key ends later than `after`, and no later than `until`."""
        ends = self._timeline(key).ends
        return bisect_right(ends, after) < bisect_right(ends, until)

    def against(self, claim: FixedClaim) -> list[FixedClaim]:
        """The claims of other trains and of closures that compete with this one, the one that ends last first."""
        timeline, found = self._timeline(claim.key), []
        i = bisect_left(timeline.starts, claim.end) - 1
        while i >= 0 and timeline.latest_ends[i] > claim.start:
            other = timeline.claims[i]
            if other.train != claim.train and claim.competes_with(other):
                found.append(other)
            i -= 1
        return sorted(found, key=lambda other: -other.end)
