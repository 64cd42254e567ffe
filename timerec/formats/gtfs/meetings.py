"""Two trains that come near each other, and the ways in which they can keep the rules."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, product
from typing import Literal, NamedTuple

from timerec.formats.gtfs.bounds import Bounds, Gap
from timerec.formats.gtfs.categories import RELEASE
from timerec.formats.gtfs.paths import Moment, Path, gap
from timerec.railway.network import Rules

Work = tuple[Literal["double", "loop", "simultaneous"], int]
"""Something beyond plain single track, with its section or station."""

_NEAR = 300


class Option(NamedTuple):
    gaps: list[Gap]
    works: tuple[Work, ...] = ()
    stop: tuple[Path, int] | None = None
    """A train that waits in a station where the feed has no call."""


def near_pairs(paths: Sequence[Path]) -> Iterator[tuple[Path, Path, range]]:
    """The trains that run on one day at about one time, with the stations that they share."""
    active: list[Path] = []
    for path in sorted(paths, key=lambda path: path.start):
        active = [other for other in active if other.end + _NEAR > path.start]
        low, high = sorted((path.first, path.last))
        for other in active:
            if other.run.days & path.run.days:
                shared = range(max(low, min(other.first, other.last)), min(high, max(other.first, other.last)) + 1)
                if shared:
                    yield other, path, shared
        active.append(path)


class Crossing:
    """Opposing trains. The odd one is first on all track before the place where they cross, the even one beyond."""

    def __init__(self, odd: Path, even: Path, shared: range, bounds: Bounds) -> None:
        self.odd, self.even, self.shared = odd, even, shared

        def may_be_first(one: Path, other: Path, station: int, margin: int = 0) -> bool:
            return bounds.low[one.arrives[station][0]] <= bounds.high[other.leaves[station][0]] + margin

        last = max((s for s in shared if may_be_first(odd, even, s)), default=shared[0])
        first = min((s for s in shared if may_be_first(even, odd, s)), default=shared[-1])
        self.places = range(max(shared[0], min(first, last) - 1), min(shared[-1], max(first, last) + 1) + 1)
        self.matters = may_be_first(odd, even, shared[0], _NEAR) and may_be_first(even, odd, shared[-1], _NEAR)

    def options(self, rules: Rules, double: Collection[int]) -> Iterator[Option]:
        seen = set()
        for station in self.places:
            if station not in double and station - 1 not in double:
                yield from self._in_station(station, rules)
            for end in range(station, min(station + 2, self.places[-1]) + 1):
                first, last = station, end
                while first - 1 in double:
                    first -= 1
                while last in double:
                    last += 1
                if first < last and (first, last) not in seen:
                    seen.add((first, last))
                    works: list[Work] = [("double", section) for section in range(station, end)]
                    yield Option(self._clear(first, last, rules), tuple(works))

    def _clear(self, first: int, last: int, rules: Rules, waits: Path | None = None) -> list[Gap]:
        """Each has left the single track behind it, before these stations, when the other enters it."""
        interval, gaps = max(rules.crossing, RELEASE), []
        if first > self.shared[0]:
            gaps.append(gap(_inside(self.odd, first, waits), interval, self.even.leaves[first]))
        if last < self.shared[-1]:
            gaps.append(gap(_inside(self.even, last, waits), interval, self.odd.leaves[last]))
        return gaps

    def _in_station(self, station: int, rules: Rules) -> Iterator[Option]:
        loop: Work = "loop", station
        orders = (self.odd, self.even), (self.even, self.odd)
        for (a, b), end in zip(orders, (self.shared[-1], self.shared[0]), strict=True):
            if station == end:
                apart = gap(a.leaves[station], RELEASE, b.arrives[station])
                yield Option([apart, *self._clear(station, station, rules), *_arrival(a, b, station, rules)])
        for (a, b), waits in product(orders, (False, True)):
            if not waits or station in a.passes:
                waiting = a if waits else None
                clear, stop = self._clear(station, station, rules, waiting), (a, station) if waits else None
                yield Option(clear + _arrival(a, b, station, rules, waiting), (loop,), stop)
                yield Option(clear, (loop, ("simultaneous", station)), stop)


def _inside(path: Path, station: int, waits: Path | None) -> Moment:
    return (path.arrives if path is waits else path.inside)[station]


def _arrival(a: Path, b: Path, station: int, rules: Rules, waits: Path | None = None) -> list[Gap]:
    """The arrival rule, with a as the first."""
    if b.first == station:
        return [] if a.first == station else [gap(_inside(a, station, waits), 0, b.arrives[station])]
    halted = a.arrives[station] if waits else a.halted(station)
    return [gap(halted, rules.non_simultaneous_arrival, b.approaches[station])]


class Following:
    """Trains in one direction."""

    def __init__(self, one: Path, other: Path, shared: range, bounds: Bounds) -> None:
        self.stations, self.bounds = shared if one.run.odd else shared[::-1], bounds
        begin = self.stations[0]
        self.a, self.b = sorted((one, other), key=lambda path: bounds.natural[path.leaves[begin][0]])
        self.matters = any(
            bounds.high[self.a.leaves[end][0]] + RELEASE > bounds.low[self.b.arrives[start][0]]
            for start, end in pairwise(self.stations)
        )

    def keep_order(self) -> bool:
        """Let one of them lead all the way, if that fits."""
        for a, b in ((self.a, self.b), (self.b, self.a)):
            if self.bounds.require(self._leads(a, b, self.stations)):
                self.a, self.b = a, b
                return True
        return False

    def options(self, rules: Rules, double: Collection[int]) -> Iterator[Option]:
        """One overtakes the other while that stands in a station."""
        for (a, b), n in product(((self.a, self.b), (self.b, self.a)), range(1, len(self.stations) - 1)):
            if (station := self.stations[n]) not in a.passes:
                gaps = self._leads(a, b, self.stations[: n + 1]) + self._leads(b, a, self.stations[n:])
                yield Option(gaps, (("loop", station),))

    def _leads(self, a: Path, b: Path, stations: range) -> list[Gap]:
        """As close as the shortest blocks allow."""
        gaps = []
        for start, end in pairwise(stations):
            section = min(start, end)
            gaps += self._headway(a, b, start, end, min(1, 2 / a.line.most_blocks(section) + a.line.throat(section)))
        return gaps

    def _headway(self, a: Path, b: Path, start: int, end: int, share: float) -> list[Gap]:
        if share >= 1:
            return [gap(a.inside[end], RELEASE, b.leaves[start])]
        natural = self.bounds.natural
        leaving, arriving = (
            RELEASE + 2 + round(share * (natural[path.arrives[end][0]] - natural[path.leaves[start][0]]))
            for path in (a, b)
        )
        return [gap(a.leaves[start], leaving, b.leaves[start]), gap(a.inside[end], arriving, b.arrives[end])]

    def keep_apart(self) -> None:
        """Where there is room, one train at a time in a station, and as few blocks between stations as can be."""
        a, b = self.a, self.b
        for station in self.stations:
            self.bounds.require([gap(a.leaves[station], RELEASE, b.arrives[station])])
        for start, end in pairwise(self.stations):
            any(self.bounds.require(self._headway(a, b, start, end, share)) for share in (1, 0.7, 0.52, 0.35, 0.2))
