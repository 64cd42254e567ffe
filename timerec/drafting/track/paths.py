"""A run's path through the day: the times that are published, and the room that they leave for the others."""

from collections.abc import Collection
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from timerec.drafting.track.bounds import Bounds, Gap
from timerec.drafting.track.line import STEPS_PER_SECTION, Line
from timerec.drafting.track.safety import Approach
from timerec.drafting.traffic.runs import TripRun
from timerec.formats.timetable.calls import Call
from timerec.railway.trains import Category

BoundedTime = tuple[int, int]
"""So many seconds after one of the bounded times."""

_HURRY = 0.75
"""The share of its own running time, or of the fastest train's, that a train needs at least."""
_DAWDLE = 1.6
_EARLY = 600
"""How long before its departure a train may stand in its first station."""
_SHORTEST_STOP = 20
_CRAMPED = 15
_BRIEF_STOP = 60
"""What is left of a longer published stop, at the least, when its times are bent."""


class Bend(NamedTuple):
    """A published time that is not taken as it stands."""

    run: TripRun
    station: int
    arrives: bool
    published: int
    taken: int


def gap(first: BoundedTime, seconds: int, second: BoundedTime) -> Gap:
    return first[0], first[1] + seconds - second[1], second[0]


class TrainPath:
    """Its moments are listed by station. Where one can only be estimated, it errs on the safe side."""

    def __init__(self, run: TripRun, category: Category, line: Line, bounds: Bounds, give: int) -> None:
        """`give` is how far its published times may be bent. No stop ends earlier than published."""
        self.run, self.category, self.line, self.bounds = run, category, line, bounds
        self.calls = line.natural_calls(run)
        self.stations = run.way
        self.first, self.last = self.stations[0], self.stations[-1]
        self.arrives: dict[int, BoundedTime] = {}
        """No later than it enters the station."""
        self.inside: dict[int, BoundedTime] = {}
        """No sooner than it enters the station."""
        self.approaches: dict[int, BoundedTime] = {}
        self.leaves: dict[int, BoundedTime] = {}
        self.running: dict[int, int] = {}
        """Its natural time on the section that leads to the station."""
        self.passes: set[int] = set()
        self._open: set[int] = set()
        """The times that are for us to choose."""
        self._bendable: set[int] = set()
        self._add_times(line.times(run, self.calls, category), give)
        self.start, self.end = bounds.low[self.arrives[self.first][0]], bounds.high[self.leaves[self.last][0]]

    def approach(self, station: int, waits: bool) -> Approach[BoundedTime]:
        """With `waits`, it stops in a station where it has no call."""
        enters = self.arrives[station]
        if waits:
            at_rest = halted = enters
        elif station in self.passes:
            at_rest = self.leaves[station]
            halted = at_rest[0], at_rest[1] + self.category.stop_time
        else:
            at_rest, halted = enters, self.inside[station]
        return Approach(station == self.first, self.approaches[station], enters, at_rest, halted)

    def has_time(self, station: int) -> bool:
        visit = self.run.visits[self.stations.index(station)]
        return visit.departure is not None and not visit.leeway

    def leg(self, n: int) -> tuple[int, int]:
        """The departure and the arrival that are published around the section after its nth visit."""
        visits = self.run.visits
        start = next(visit.departure for visit in visits[n::-1] if visit.departure is not None)
        return start, next(visit.arrival for visit in visits[n + 1 :] if visit.arrival is not None)

    def _add_times(self, times: list[int], give: int) -> None:
        bounds, visits, chain = self.bounds, self.run.visits, []
        # Calls within one minute have borrowed seconds from each other, which leaves nothing to choose.
        cramped: set[int] = set()
        for n, (a, b) in enumerate(pairwise(self.calls)):
            if b.arrival - a.departure < _CRAMPED:
                cramped.update((n, n + 1))
        earliest, latest = max(0, times[0] - _EARLY - visits[0].leeway), times[-1] + visits[-1].leeway + give
        for n, (visit, call) in enumerate(zip(visits, self.calls, strict=True)):
            station, enters, leaves = visit.station, times[STEPS_PER_SECTION * n], times[STEPS_PER_SECTION * n + 1]
            stay = leaves - enters
            free = n not in cramped and (visit.departure is None or visit.leeway > 0)
            ends = n == len(visits) - 1
            passes = call.passes and n > 0 and not ends
            if n in cramped:
                leaving = bounds.new(leaves, leaves, leaves)
            elif not free:
                leaving = self._published(leaves, give if call.passes else 0, give)
            elif visit.leeway:
                leaving = self._chosen(max(1, leaves - visit.leeway), leaves, leaves + visit.leeway)
            else:
                leaving = self._chosen(earliest, leaves, latest)
            if n in cramped:
                arriving = bounds.new(enters, enters, enters)
            elif call.arrival < call.departure or (ends and self.run.ends_here):
                arriving = self._published(enters, give, give)
                stay = min(stay, _BRIEF_STOP) if give and call.arrival < call.departure else stay
            else:
                if passes:
                    stay = ceil(stay * _DAWDLE)
                    enters = leaves - stay
                elif not ends:
                    stay = min(stay, _SHORTEST_STOP)
                arriving = self._chosen(earliest, enters, latest)
            self.arrives[station], self.leaves[station] = (arriving, 0), (leaving, 0)
            self.inside[station] = self.approaches[station] = arriving, 0
            chain.append((arriving, stay, leaving))
            if passes:
                self.passes.add(station)
                self.inside[station] = leaving, -int(stay / _DAWDLE / 2)
            if n:
                before = visits[n - 1].station
                section = self.line.layout.section[before, station]
                running = enters - times[STEPS_PER_SECTION * n - STEPS_PER_SECTION + 1]
                self.running[station] = running
                with_stay = running + stay if free else running
                least = _HURRY * min(running, self.line.fastest[section] * running / with_stay)
                chain.append((self.leaves[before][0], min(running, max(10, ceil(least))), arriving))
                entry = times[STEPS_PER_SECTION * n] - times[STEPS_PER_SECTION * n - 1]
                shifts = free or self.leaves[before][0] in self._open
                self.approaches[station] = arriving, -ceil(entry * (_DAWDLE if shifts else 1))
        bounds.require(chain)

    def _published(self, time: int, earlier: int, later: int) -> int:
        x = self.bounds.new(max(min(1, time), time - earlier), time, time + later)
        if earlier or later:
            self._bendable.add(x)
        return x

    def _chosen(self, low: int, natural: int, high: int) -> int:
        x = self.bounds.new(low, natural, high)
        self._open.add(x)
        return x

    def straighten(self, arrivals: bool) -> list[Bend]:
        """Fix its published arrivals, or else its departures, as near to what is published as they can be."""
        bends = []
        for n, station in enumerate(self.stations):
            x, call = (self.arrives if arrivals else self.leaves)[station][0], self.calls[n]
            if x in self._bendable:
                moved = self.bounds.fix(x, self.bounds.natural[x]) - self.bounds.natural[x]
                visit = self.run.visits[n]
                one_time = visit.arrival == visit.departure
                if moved and arrivals:
                    time = (visit.arrival or 0) + moved
                    bends.append(Bend(self.run, station, True, time - moved, time))
                    self.calls[n] = call._replace(arrival=time, departure=max(time, call.departure))
                elif moved and not (one_time and station == self.last and self.run.ends_here):
                    time = call.departure + moved
                    bends.append(Bend(self.run, station, False, call.departure, time))
                    self.calls[n] = call._replace(arrival=time if one_time else call.arrival, departure=time)
        return bends

    def choose_departures(self) -> None:
        """Fix the open departures and passing times, so that the train runs as evenly as its bounds allow."""
        points: list[int] = []
        for station in self.stations:
            if station not in self.passes:
                points.append(self.arrives[station][0])
            points.append(self.leaves[station][0])
        fixed = [n for n, x in enumerate(points) if x not in self._open]
        for i, j in pairwise([-1, *fixed, len(points)]):
            self._stretch(points[i + 1 : j], points[i] if i >= 0 else None, points[j] if j < len(points) else None)

    def _stretch(self, points: list[int], before: int | None, after: int | None) -> None:
        """Like a string between two pegs: fix the time that is pushed furthest from it, and then each half."""
        if not points:
            return
        bounds, natural = self.bounds, self.bounds.natural
        pegs = [(natural[x], bounds.low[x] - natural[x]) for x in (before, after) if x is not None] or [(0, 0)]
        (start, early), (end, late) = pegs[0], pegs[-1]
        wanted = {x: natural[x] + early + (late - early) * (natural[x] - start) // max(1, end - start) for x in points}
        worst = max(points, key=lambda x: abs(bounds.nearest(x, wanted[x]) - wanted[x]))
        if bounds.nearest(worst, wanted[worst]) == wanted[worst]:
            for x, _ in self.leaves.values():
                if x in wanted:
                    bounds.fix(x, wanted[x])
        else:
            bounds.fix(worst, wanted[worst])
            n = points.index(worst)
            self._stretch(points[:n], before, worst)
            self._stretch(points[n + 1 :], worst, after)

    def choose_arrivals(self, stops: Collection[int]) -> list[Call]:
        """Its rows, once all departures are fixed. An arrival is changed only where it has to be.

        `stops` are the stations where it must wait for another train, though it has no call.
        """
        bounds, calls = self.bounds, list(self.calls)
        for n, station in enumerate(self.stations):
            if (x := self.leaves[station][0]) in self._open:
                calls[n] = calls[n]._replace(arrival=bounds.low[x], departure=bounds.low[x])
        # The stay in the first station follows the pace of the first section, so it comes last.
        for numbers in (range(1, len(calls)), range(1)):
            times = self.line.times(self.run, calls, self.category)
            for n in numbers:
                station, natural = self.stations[n], times[STEPS_PER_SECTION * n]
                x = self.arrives[station][0]
                if x in self._open and (station in stops or station not in self.passes):
                    arrival = bounds.fix(x, natural)
                    if arrival != natural or station in stops:
                        calls[n] = calls[n]._replace(arrival=arrival, passes=False)
        return calls
