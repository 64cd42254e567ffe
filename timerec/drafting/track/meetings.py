"""Two trains that come near each other, and the ways in which they can keep the rules."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, product
from typing import Literal, NamedTuple

from timerec.drafting.track.bounds import Bounds, Gap
from timerec.drafting.track.paths import Moment, Path, gap
from timerec.drafting.traffic.categories import RELEASE
from timerec.railway.network import Rules

Work = tuple[Literal["double", "loop", "simultaneous"], int]
"""Something beyond plain single track, with its section or station."""

_NEAR = 300


class Lead(NamedTuple):
    """One train runs ahead of another over these stations."""

    ahead: Path
    behind: Path
    stations: range

    def spacing(self, start: int, end: int, share: float) -> list[Gap]:
        """The follower stays this share of a section behind."""
        a, b = self.ahead, self.behind
        if share >= 1:
            return [gap(a.inside[end], RELEASE, b.leaves[start])]
        return [
            gap(a.leaves[start], RELEASE + 2 + round(share * a.running[end]), b.leaves[start]),
            gap(a.inside[end], RELEASE + 2 + round(share * b.running[end]), b.arrives[end]),
        ]

    def closest(self) -> list[Gap]:
        """As close as the shortest blocks allow."""
        shares = self.ahead.line.closest
        return [gap for a, b in pairwise(self.stations) for gap in self.spacing(a, b, shares[min(a, b)])]


class Option(NamedTuple):
    gaps: list[Gap]
    works: tuple[Work, ...] = ()
    stop: tuple[Path, int] | None = None
    """A train that waits in a station where the feed has no call."""
    leads: tuple[Lead, ...] = ()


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
        bounds, near = self.odd.bounds, [gap(a.arrives[station], -_NEAR, b.leaves[station]) for a, b in orders]
        for (a, b), waits in product(orders, (False, True)) if bounds.allows(near) else ():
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
        at_rest = a.leaves[station] if station in a.passes and not waits else a.arrives[station]
        return [] if a.first == station else [gap(at_rest, 0, b.arrives[station])]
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
            for start, end in zip(self.stations, self.stations[1:] or self.stations, strict=False)
        )
        self._overtakings: list[Option] | None = None

    def keep_order(self) -> Lead | None:
        """Let one of them lead all the way, if that fits."""
        leads = Lead(self.a, self.b, self.stations), Lead(self.b, self.a, self.stations)
        return next((lead for lead in leads if self.bounds.require(lead.closest())), None)

    def options(self, rules: Rules, double: Collection[int]) -> list[Option]:
        """One overtakes the other while that stands in a station."""
        if self._overtakings is None:
            self._overtakings = []
            for (a, b), n in product(((self.a, self.b), (self.b, self.a)), range(1, len(self.stations) - 1)):
                station = self.stations[n]
                stands = gap(a.arrives[station], 0, b.arrives[station]), gap(b.leaves[station], 0, a.leaves[station])
                if station not in a.passes and self.bounds.allows(stands):
                    leads = Lead(a, b, self.stations[: n + 1]), Lead(b, a, self.stations[n:])
                    gaps = [gap for lead in leads for gap in lead.closest()]
                    self._overtakings.append(Option(gaps, (("loop", station),), leads=leads))
        return self._overtakings


def keep_apart(leads: Sequence[Lead], bounds: Bounds) -> None:
    """Where there is room: one train at a time in a station, and as few blocks between stations as can be.

    The gaps widen together, as one that took all the room would leave the next section in need of many blocks.
    """
    for a, b, stations in leads:
        for station in stations:
            bounds.require([gap(a.leaves[station], RELEASE, b.arrives[station])])
    close = [(lead, *section) for lead in leads for section in pairwise(lead.stations)]
    close = [(lead, start, end) for lead, start, end in close if not bounds.holds(lead.spacing(start, end, 1))]
    for share in (0.2, 0.35, 0.52, 0.7, 1):
        close = [(lead, start, end) for lead, start, end in close if bounds.require(lead.spacing(start, end, share))]
