"""What each train of a schedule claims and when, so that a changed run can be tried against the others quickly."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

from timerec.railway.running import padded
from timerec.railway.runs import Times, tracks_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Separation, closed_tracks, workings
from timerec.railway.trains import Train

Key = tuple[str, str, object]
"""A rule, the place or resource where it binds, and whatever else tells its instances apart."""
Claim = tuple[Key, int, int, bool | None]
"""A key held from a start until just before an end, and a side. Claims on one side may overlap; None is no side."""
Holder = tuple[int, int, bool | None, str | None]
"""A claim's start, end and side, and its train. A closure has none."""


def halted(train: Train, times: Sequence[int], step: int) -> int:
    return times[step] + train.durations[step] - train.dwell(step) + train.stop_time(step)


def _freed(train: Train, times: Sequence[int], step: int) -> int:
    resource, left = train.route[step], times[step + 1]
    if resource.type == "station" and (resource.place in train.stops or left > times[step] + train.durations[step]):
        return left + train.category.release_time_standing
    return left + train.category.release_time


class Claims:
    """The claims of one schedule, by key."""

    def __init__(self, scenario: Scenario, times: Times) -> None:
        self._rules, self._tracks = scenario.rules, tracks_of(times)
        self._special: dict[str, list[Closure | Separation]] = defaultdict(list)
        for rule in scenario.special:
            if isinstance(rule, Separation) or (isinstance(rule, Closure) and not rule.tracks):
                self._special[rule.resource].append(rule)
        self._holders: dict[Key, list[Holder]] = defaultdict(list)
        self._timelines: dict[Key, tuple[list[int], list[int]]] = {}
        for rule in scenario.special:
            if isinstance(rule, Closure) and not rule.tracks:
                self._holders["closure", rule.resource, None].append((rule.start - 1, rule.end + 1, False, None))
        partly_closed = {rule.resource for rule in scenario.special if isinstance(rule, Closure) and rule.tracks}
        for station in (resource for resource in scenario.resources if resource.id in partly_closed):
            periods = closed_tracks(scenario.special, station)
            self._holders["occupation", station.id, station.capacity] += [(*period, None, None) for period in periods]
            for track in station.tracks:
                periods = closed_tracks([r for r in scenario.special if getattr(r, "track", 0) == track.name], station)
                self._holders["occupation", station.id, track.name] += [(*period, None, None) for period in periods]
        for train in scenario.trains:
            steps = range(min(len(train.route), len(times[train.id])))
            for key, start, end, side in self.of(train, padded(train, times[train.id]), steps):
                self._holders[key].append((start, end, side, train.id))
        self._add_vehicles(scenario, times)
        self._ends = {key: sorted([holder[1] for holder in holders]) for key, holders in self._holders.items()}

    def _add_vehicles(self, scenario: Scenario, times: Times) -> None:
        """A train's last stay goes on until the next takes its vehicles away, and goes by the name of that one."""
        trains = {train.id: train for train in scenario.trains}
        for a, b in ((trains[rule.trains[0]], trains[rule.trains[1]]) for rule in workings(scenario.special)):
            last, theirs = len(a.route) - 1, times[b.id]
            if len(times[a.id]) <= last + 1 or len(theirs) < 2:
                continue
            joined = a.route[last].id == b.route[0].id
            for key, start, end, _ in self._stay(a, times[a.id], last):
                merged = [(start, a.id), (theirs[0], b.id)] if joined else [(start, a.id)]
                self._holders[key] = [h for h in self._holders[key] if (h[0], h[3]) not in merged]
                self._holders[key].append((start, _freed(b, theirs, 0) if joined else max(end, theirs[0]), None, b.id))

    def _stay(self, train: Train, times: Sequence[int], j: int) -> Iterator[Claim]:
        resource, period = train.route[j], (times[j], _freed(train, times, j))
        yield ("occupation", resource.id, resource.capacity), *period, None
        if resource.tracks and (track := self._tracks.get(train.id, {}).get(train.call_name(j))):
            yield ("occupation", resource.id, track), *period, None

    def on_station_track(self, train: Train, times: Sequence[int], j: int, track: str) -> list[Holder]:
        claim = ("occupation", train.route[j].id, track), times[j], _freed(train, times, j), None
        return self.against(train, claim)

    def of(self, train: Train, times: Sequence[int], steps: range) -> Iterator[Claim]:
        """The claims for those steps of a train that keeps those times."""
        route = train.route
        for j in steps:
            resource, start, freed = route[j], times[j], _freed(train, times, j)
            yield from self._stay(train, times, j)
            if resource.type != "station":
                yield ("crossing", resource.id, None), start, times[j + 1] + self._rules.crossing, train.odd_at(j)
            elif not resource.simultaneous_arrivals:
                yield from self._arrival(train, times, j)
            if resource.type == "block":
                key = "sequencing", resource.id, route[j + 1].id
                yield key, times[_gate(train, j)], _freed(train, times, j + 1), None
            for rule in self._special.get(resource.id, ()):
                if isinstance(rule, Closure):
                    yield ("closure", resource.id, None), start, freed, True
                else:
                    special = rule.train == train.id
                    end = freed + rule.time if special == (rule.side == "after") else start + 1
                    yield ("separation", resource.id, rule), start, end, special

    def _arrival(self, train: Train, times: Sequence[int], j: int) -> Iterator[Claim]:
        """Arriving trains share one key, and those that start at the place have another for each direction."""
        station, odd = train.route[j], train.odd_at(j)
        clear = halted(train, times, j) + self._rules.non_simultaneous_arrival
        if j == 0:
            yield ("arrival", station.place, odd), times[0], clear, odd
        else:
            arrived = times[j] + train.durations[j] - train.dwell(j) + station.extra_time
            yield ("arrival", station.place, None), times[j - 1], clear, odd
            yield ("arrival", station.place, not odd), times[j - 1], arrived, odd

    def any_ends(self, key: Key, after: int, until: int) -> bool:
        ends = self._ends.get(key, ())
        return bool(ends) and ends[bisect_right(ends, until) - 1] in range(after + 1, until + 1)

    def against(self, train: Train, claim: Claim) -> list[Holder]:
        """The others' claims that this one overlaps, the one that ends last first."""
        key, start, end, side = claim
        holders = self._holders[key]
        if key not in self._timelines:
            holders.sort(key=lambda holder: holder[0])
            self._timelines[key] = [h[0] for h in holders], list(accumulate((h[1] for h in holders), max))
        starts, latest_ends = self._timelines[key]
        found, i = [], bisect_left(starts, end) - 1
        while i >= 0 and latest_ends[i] > start:
            _, other_end, other_side, other = holders[i]
            if other_end > start and other != train.id and (side is None or side != other_side):
                found.append(holders[i])
            i -= 1
        return sorted(found, key=lambda holder: -holder[1])


def _gate(train: Train, block: int) -> int:
    """The step whose start waits for the block: the departure, for the first block after a station."""
    j = block - 1
    while train.route[j].type == "entry_exit":
        j -= 1
    return j + 1 if train.route[j].type == "station" else block
