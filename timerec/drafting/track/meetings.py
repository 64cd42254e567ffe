"""Two trains that come near each other, and the ways in which they can keep the rules."""

from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from timerec.clock import ONE_DAY
from timerec.drafting.layout import Way
from timerec.drafting.track import safety
from timerec.drafting.track.bounds import Bounds, Gap
from timerec.drafting.track.known import Work
from timerec.drafting.track.paths import BoundedTime, TrainPath, gap
from timerec.errors import InputError
from timerec.railway.network import Rules

OVERLAP = 300
"""The seconds by which published times may overlap beside a station, and still be a crossing in that station."""
BESIDE = 0.5
"""The same as a share of the run from call to call. The trains then seem to meet in its nearest quarter."""
_NEAR = 300
_ROUNDING = 2
"""A train's time in a block is known only to so many seconds."""
_MOST_PAIRS = 300_000


class Lead(NamedTuple):
    """One train runs ahead of another over these stations."""

    ahead: TrainPath
    behind: TrainPath
    stations: Way

    def spacing(self, start: int, end: int, share: float) -> list[Gap]:
        """The follower stays this share of a section behind."""
        a, b = self.ahead, self.behind
        if share >= 1:
            return [gap(*safety.occupation(a.inside[end], b.leaves[start]))]
        margin = safety.RELEASE + _ROUNDING
        return [
            gap(a.leaves[start], margin + round(share * a.running[end]), b.leaves[start]),
            gap(a.inside[end], margin + round(share * b.running[end]), b.arrives[end]),
        ]

    def closest(self) -> list[Gap]:
        """As close as the shortest blocks allow."""
        shares, section = self.ahead.line.closest, self.ahead.line.layout.section
        return [gap for a, b in pairwise(self.stations) for gap in self.spacing(a, b, shares[section[a, b]])]


class Option(NamedTuple):
    gaps: list[Gap]
    works: tuple[Work, ...] = ()
    stop: tuple[TrainPath, int] | None = None
    """A train that waits in a station where it has no call."""
    leads: tuple[Lead, ...] = ()
    place: tuple[int, int] | None = None
    """The stations between which opposing trains cross, by their positions among those that they share."""
    bend: int = 0
    """The seconds by which published times must give way."""


def near_pairs(paths: Sequence[TrainPath]) -> Iterator[tuple[TrainPath, TrainPath, Way, bool]]:
    """The trains that run on one day at about one time.

    With each pair come the stations that they share, in the first one's order, and whether they are opposing.
    """
    active: list[TrainPath] = []
    relations: dict[tuple[int, ...], tuple[Way, bool]] = {}
    pairs = 0
    for path in sorted(paths, key=lambda path: path.start):
        active = [other for other in active if other.end + _NEAR > path.start]
        for other in active:
            if other.run.days & path.run.days:
                ends = other.first, other.last, path.first, path.last
                if ends not in relations:
                    shared = tuple(station for station in other.stations if station in path.leaves)
                    relations[ends] = shared, path.line.layout.are_opposing(other.stations, path.stations)
                shared, opposing = relations[ends]
                if shared:
                    yield other, path, shared, opposing
                    pairs += 1
                    if pairs > _MOST_PAIRS:
                        raise InputError(
                            f"{path.line.source}: the line has more trains at once than a railway can hold, "
                            f"such as {len(active):,} at {ONE_DAY.time(path.start)}; check the headways"
                        )
        active.append(path)


class OpposingPair:
    """Opposing trains. The odd one is first on all track before the place where they cross, the even one beyond."""

    def __init__(self, one: TrainPath, other: TrainPath, shared: Way, bounds: Bounds) -> None:
        """`shared` is in the order of `one`. A train that reverses counts as it enters the last of these stations."""
        self.layout = one.line.layout
        if not self.layout.comes_odd(one.stations, shared[-1]):
            one, other, shared = other, one, shared[::-1]
        odd, even = one, other
        self.odd, self.even, self.shared = odd, even, shared
        self.runs = frozenset((odd.run, even.run))
        self.days = odd.run.days & even.run.days

        def may_be_first(one: TrainPath, other: TrainPath, station: int, margin: int = 0) -> bool:
            return bounds.low[one.arrives[station][0]] <= bounds.high[other.leaves[station][0]] + margin

        self.matters = may_be_first(odd, even, shared[0], _NEAR) and may_be_first(even, odd, shared[-1], _NEAR)
        if not self.matters:
            return
        end = len(shared) - 1
        last = max((n for n, station in enumerate(shared) if may_be_first(odd, even, station)), default=0)
        first = min((n for n, station in enumerate(shared) if may_be_first(even, odd, station)), default=end)
        self._places = range(max(0, min(first, last) - 1), min(end, max(first, last) + 1) + 1)
        """The positions in `shared` at which they may cross."""
        self._between = self.layout.sections(shared)
        self.sections = self._between[self._places[0] : self._places[-1]]
        """Those on which they may cross."""

    def options(self, rules: Rules, double: Collection[int]) -> Iterator[Option]:
        seen, between = set(), self._between
        for n in self._places:
            beside_double = any(section in double for section in self.layout.beside[self.shared[n]])
            if not beside_double:
                yield from self._in_station(n, rules)
            for end in range(n if beside_double else n + 1, min(n + 2, self._places[-1]) + 1):
                first, last = n, end
                while first > 0 and between[first - 1] in double:
                    first -= 1
                while last < len(between) and between[last] in double:
                    last += 1
                if (first, last) not in seen:
                    seen.add((first, last))
                    works: list[Work] = [("double", section) for section in between[n:end]]
                    yield Option(self._clear(first, last, rules), tuple(works), place=(first, last))

    def bend(self, option: Option, published: Bounds, rules: Rules, single: Collection[int]) -> int | None:
        """How far the option bends published times. None if they overlap by too much, or too far from its station."""
        bend = max(map(published.shortfall, option.gaps), default=0)
        if not bend:
            return 0
        if bend > OVERLAP + rules.crossing or not option.place:
            return None
        for section, seconds, beside in self._overlaps(*option.place, published):
            if seconds > OVERLAP or not (beside or section in single):
                return None
        return bend

    def is_plain(self, published: Bounds) -> bool:
        """Whether both have times at a station where they can be taken to cross, with room to spare."""
        timed = (n for n in self._places if self.odd.has_time(self.shared[n]) and self.even.has_time(self.shared[n]))
        return any(all(s < OVERLAP and beside for _, s, beside in self._overlaps(n, n, published)) for n in timed)

    def _overlaps(self, first: int, last: int, published: Bounds) -> Iterator[tuple[int, int, bool]]:
        """The section at each side of these stations, how long both trains are in it, and if that is near its end."""
        for comes, goes, n, beyond in ((self.odd, self.even, first, first - 1), (self.even, self.odd, last, last + 1)):
            if 0 <= beyond < len(self.shared):
                station = self.shared[n]
                before, arrival = comes.leg(comes.stations.index(station) - 1)
                departure, after = goes.leg(goes.stations.index(station))
                seconds = arrival - departure
                if not (comes.has_time(station) and goes.has_time(station)):
                    seconds = published.shortfall(gap(comes.arrives[station], 0, goes.leaves[station]))
                beside = seconds <= BESIDE * max(arrival - before, after - departure)
                yield self._between[min(n, beyond)], seconds, beside

    def _clear(self, first: int, last: int, rules: Rules, waits: TrainPath | None = None) -> list[Gap]:
        """Each has left the single track behind it, before these stations, when the other enters it."""
        interval, gaps = safety.crossing_interval(rules), []
        if first > 0:
            station = self.shared[first]
            gaps.append(gap(_inside(self.odd, station, waits), interval, self.even.leaves[station]))
        if last < len(self._between):
            station = self.shared[last]
            gaps.append(gap(_inside(self.even, station, waits), interval, self.odd.leaves[station]))
        return gaps

    def _in_station(self, n: int, rules: Rules) -> Iterator[Option]:
        station, place = self.shared[n], (n, n)
        loop: Work = "loop", station
        orders = (self.odd, self.even), (self.even, self.odd)
        for (a, b), end in zip(orders, (self.shared[-1], self.shared[0]), strict=True):
            if station == end:
                apart = gap(*safety.occupation(a.leaves[station], b.arrives[station]))
                gaps = [apart, *self._clear(n, n, rules), *_arrival(a, b, station, rules)]
                yield Option(gaps, place=place)
        if not self.odd.bounds.allows([gap(a.arrives[station], -_NEAR, b.leaves[station]) for a, b in orders]):
            return
        for (a, b), waits in product(orders, (False, True)):
            if waits and station not in a.passes:
                continue
            waiting, stop = (a, (a, station)) if waits else (None, None)
            clear = self._clear(n, n, rules, waiting)
            yield Option(clear + _arrival(a, b, station, rules, waits), (loop,), stop, place=place)
            yield Option(clear, (loop, ("simultaneous", station)), stop, place=place)


def _inside(path: TrainPath, station: int, waits: TrainPath | None) -> BoundedTime:
    return (path.arrives if path is waits else path.inside)[station]


def _arrival(a: TrainPath, b: TrainPath, station: int, rules: Rules, waits: bool = False) -> list[Gap]:
    """The arrival rule, with a as the first. With `waits`, a stops although it has no call."""
    spacing = safety.arrival(a.approach(station, waits), b.approach(station, waits=False), rules)
    return [gap(*spacing)] if spacing else []


class FollowingPair:
    """Trains in one direction."""

    def __init__(self, one: TrainPath, other: TrainPath, shared: Way, bounds: Bounds) -> None:
        self.stations, self.bounds = shared, bounds
        begin = self.stations[0]
        self.a, self.b = sorted((one, other), key=lambda path: bounds.natural[path.leaves[begin][0]])
        self.runs = frozenset((one.run, other.run))
        self.matters = any(
            bounds.high[self.a.leaves[end][0]] + safety.RELEASE > bounds.low[self.b.arrives[start][0]]
            for start, end in zip(self.stations, self.stations[1:] or self.stations, strict=False)
        )
        self._overtakings: list[Option] | None = None

    def keep_order(self, published: Bounds) -> Lead | None:
        """Let one of them lead all the way, if that fits without bending their times."""
        leads = Lead(self.a, self.b, self.stations), Lead(self.b, self.a, self.stations)
        for lead in leads:
            if published.allows(gaps := lead.closest()) and self.bounds.require(gaps):
                return lead
        return None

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
            bounds.require([gap(*safety.occupation(a.leaves[station], b.arrives[station]))])
    close = [(lead, *section) for lead in leads for section in pairwise(lead.stations)]
    close = [(lead, start, end) for lead, start, end in close if not bounds.holds(lead.spacing(start, end, 1))]
    for share in (0.2, 0.35, 0.52, 0.7, 1):
        close = [(lead, start, end) for lead, start, end in close if bounds.require(lead.spacing(start, end, share))]
