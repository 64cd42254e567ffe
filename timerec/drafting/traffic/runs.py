"""The feed's trips, cut to the line."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from timerec.drafting.layout import Layout, Way
from timerec.drafting.traffic.branches import Branches
from timerec.drafting.traffic.corridor import can_run
from timerec.drafting.traffic.day_sets import DaySets
from timerec.drafting.traffic.network import Chain
from timerec.errors import InputError
from timerec.formats.published import PublishedTrip, Station, beeline

_SAME_TRAIN = 180
"""Two trips whose times are ever more seconds apart are not portions of one train."""
_MOST = 100_000


class Visit(NamedTuple):
    """A train at one of the stations, by its number in the layout."""

    station: int
    arrival: int | None = None
    departure: int | None = None
    sequence: int | None = None
    """The number of the trip's call. None where it has none here."""
    leeway: int = 0
    """Above 0 where the time is an estimate, as the train joins or leaves the line here between two timed calls."""
    passes: bool = True


@dataclass(eq=False)
class TripRun:
    """A published trip's run over the lines, without turning back, and with a visit to every station on the way."""

    trip: PublishedTrip
    visits: list[Visit]
    days: int
    """The days on which it runs, with a bit for each: see `DaySets`."""
    start: int | None = None
    """When the whole trip starts, if it runs by frequency."""
    overnight: int = 0
    """How many days ago it belongs to, if this is its part after midnight."""
    name: str = ""
    early: bool = False
    """Whether it enters on the eve of its service day, as the line's clocks are behind the feed's."""

    @property
    def way(self) -> Way:
        return tuple(visit.station for visit in self.visits)

    def over(self, layout: Layout) -> "TripRun":
        """The run on a layout with further stations, which it passes."""
        own = {visit.station: visit for visit in self.visits}
        way = layout.way(self.visits[0].station, self.visits[-1].station)
        return replace(self, visits=[own.get(station) or Visit(station) for station in way])

    @property
    def starts_here(self) -> bool:
        return self.visits[0].sequence == self.trip.calls[0].sequence

    @property
    def ends_here(self) -> bool:
        return self.visits[-1].sequence == self.trip.calls[-1].sequence


class _Waypoint(NamedTuple):
    """A station on a trip's way: its call `call`, or passed at this share of the hop that follows that call."""

    station: Station
    call: int
    share: float = 0


class Cut(NamedTuple):
    runs: list[TripRun]
    """One for each part of a trip that is on the lines."""
    beside: list[TripRun]
    """Those on a line beside them."""
    bypasses: list[tuple[Station, Station, list[PublishedTrip]]]
    """Two of the stations, and trips that take another way between them."""


def cut_trips(way: Branches, days: DaySets, source: str) -> Cut:
    cutter = _Cutter(way)
    stops = {call.stop for trip in way.through for call in trip.calls}
    served = {(call.station, trip.route.agency) for trip in way.through for call in trip.calls}
    runs: list[TripRun] = []
    beside = []
    bypasses = []
    for pattern, trips in way.network.patterns.items():
        pieces = cutter.pieces(pattern)
        bypasses += [(a, b, trips) for a, b in cutter.bypasses(pattern, pieces)]
        for piece in pieces:
            for trip in trips:
                if not (running := days.of(trip.service)):
                    continue
                run = TripRun(trip, [] if trip.fault else cutter.visits(trip, piece), running)
                calls = [trip.calls[p.call] for p in piece if not p.share and (p.station, trip.route.agency) in served]
                # Where an operator's lines run side by side, each has its own stops, which only share their names.
                if len(calls) > 1 and not any(call.stop in stops for call in calls):
                    beside.append(run)
                elif len(runs) + trip.count > _MOST:
                    raise InputError(f"{source}: the line has more trips than the limit of {_MOST:,}")
                else:
                    runs += _each_start(run) if trip.starts and not trip.fault else [run]
    return Cut(runs, beside, bypasses)


def _each_start(run: TripRun) -> list[TripRun]:
    first = run.trip.calls[0].departure or 0
    starts = sorted({start for period in run.trip.starts for start in period})
    return [replace(run, visits=shifted(run.visits, start - first), start=start) for start in starts]


def shifted(visits: list[Visit], seconds: int) -> list[Visit]:
    return [
        visit
        if visit.arrival is None or visit.departure is None
        else visit._replace(arrival=max(0, visit.arrival + seconds), departure=visit.departure + seconds)
        for visit in visits
    ]


class _Cutter:
    def __init__(self, way: Branches) -> None:
        self.branches, self.layout, self.network = way, way.layout, way.network
        self.index = {station: n for n, station in enumerate(way.stations)}
        self.origin = way.stations[0]
        self.reach = max(beeline(self.origin, station) or 0 for station in way.stations)
        self.hops: dict[tuple[Station, Station], Chain | None] = {}

    def pieces(self, pattern: Chain) -> list[list[_Waypoint]]:
        """The parts of a pattern that follow the lines without turning back."""
        pieces: list[list[_Waypoint]] = []
        for n, hop in enumerate(pairwise(pattern)):
            if hop not in self.hops:
                self.hops[hop] = self._stations(*hop)
            if not (chain := self.hops[hop]):
                continue
            along = list(accumulate(max(1, min(self.network.metres(*pair), 10**6)) for pair in pairwise(chain)))
            inner = (_Waypoint(station, n, done / along[-1]) for station, done in zip(chain[1:-1], along, strict=False))
            for a, b in pairwise([_Waypoint(chain[0], n), *inner, _Waypoint(chain[-1], n + 1)]):
                if onward := self._way(a.station, b.station):
                    if pieces and pieces[-1][-1] == a and self._way(a.station, pieces[-1][-2].station)[1] != onward[1]:
                        pieces[-1].append(b)
                    else:
                        pieces.append([a, b])
        return pieces

    def bypasses(self, pattern: Chain, pieces: list[list[_Waypoint]]) -> Iterator[tuple[Station, Station]]:
        """Where a pattern leaves the lines, and comes back to them at another station."""
        parts = [(piece[0], piece[-1]) for piece in pieces]
        covered = {point.call for piece in pieces for point in piece if not point.share}
        for n, station in enumerate(pattern):
            if station in self.index and n not in covered:
                parts.append((_Waypoint(station, n), _Waypoint(station, n)))
        parts.sort(key=lambda part: (part[0].call, part[0].share))
        for (_, leaves), (returns, _) in pairwise(parts):
            if self._way(leaves.station, returns.station):
                yield leaves.station, returns.station

    def _way(self, a: Station, b: Station) -> Way:
        """Empty unless they are two stations on lines that meet."""
        if a is b or a not in self.index or b not in self.index:
            return ()
        return self.layout.way(self.index[a], self.index[b])

    def _stations(self, a: Station, b: Station) -> Chain | None:
        """A hop with the stations that it passes off the line, or None if it keeps away from the line."""
        if self._along(a, b):
            return a, b
        if (beeline(a, self.origin) or 0) > self.reach + 2 * self.network.metres(a, b):
            return None
        chain = self.network.passed(a, b)
        if a in self.index and b in self.index and len(chain) == 2:
            return None
        # Which of two tracks side by side a train takes is not known, so it keeps to the line.
        on_line = [n for n, station in enumerate(chain) if station in self.index]
        aside = {n for i, j in pairwise(on_line) if self._along(chain[i], chain[j]) for n in range(i + 1, j)}
        return tuple(station for n, station in enumerate(chain) if n not in aside)

    def _along(self, a: Station, b: Station) -> bool:
        if not (way := self._way(a, b)):
            return False
        stretch = self.branches.chain(way if way[0] < way[-1] else way[::-1])
        if not can_run(self.network, stretch):
            return False
        # From one line to another, the map may show a short cut that closes a ring.
        on_one_line = any(way[0] in line and way[-1] in line for line in self.layout.lines)
        return on_one_line or not beeline(a, b) or self.network.is_direct(stretch)

    def visits(self, trip: PublishedTrip, piece: list[_Waypoint]) -> list[Visit]:
        known = {}
        for point in piece:
            station, call = self.index[point.station], trip.calls[point.call]
            own = Visit(station, call.arrival, call.departure, call.sequence, passes=call.passes)
            known[station] = Visit(station) if point.share else own
        for point in (piece[0], piece[-1]):
            if (visit := known[self.index[point.station]]).departure is None:
                time, leeway = self._estimate(trip, point)
                known[visit.station] = visit._replace(arrival=time, departure=time, leeway=leeway)
        return [known.get(station) or Visit(station) for station in self._way(piece[0].station, piece[-1].station)]

    def _estimate(self, trip: PublishedTrip, point: _Waypoint) -> tuple[int, int]:
        """When the trip is at this point, by its distance from the timed calls, and how far off that may be."""
        calls = trip.calls
        i = next(n for n in range(point.call, -1, -1) if calls[n].departure is not None)
        j = next(n for n in range(point.call + 1, len(calls)) if calls[n].arrival is not None)
        hops = [self.network.metres(a.station, b.station) for a, b in pairwise(calls[i : j + 1])]
        share = (sum(hops[: point.call - i]) + point.share * hops[point.call - i]) / sum(hops)
        start, end = calls[i].departure or 0, calls[j].arrival or 0
        return start + round(share * (end - start)), max(1, round(min(share, 1 - share) * (end - start) / 3))


def in_parts(runs: Iterable[TripRun]) -> list[list[TripRun]]:
    """The runs of each trip that has several, as it turns back or leaves the line for a while."""
    parts: dict[tuple[PublishedTrip, int | None, int], list[TripRun]] = {}
    for run in runs:
        parts.setdefault((run.trip, run.start, run.overnight), []).append(run)
    return [same for same in parts.values() if len(same) > 1]


def uncoupled(runs: list[TripRun]) -> tuple[list[TripRun], list[tuple[TripRun, TripRun]]]:
    """Two trips with the same calls at the same times are portions of one train, and the longer stands for both.

    Returns the runs without the shared parts, and each portion with the run that carries it, on the days it does.
    """
    carriers: dict[tuple[int, int | None, int], list[TripRun]] = {}
    kept, portions = [], []
    waiting = sorted(runs, key=lambda run: (len(run.visits), len(run.trip.calls)))
    while waiting:
        run = waiting.pop()
        keys = [(a.station, a.departure, b.station) for a, b in pairwise(run.visits) if a.departure is not None]
        for other in (other for key in keys for other in carriers.get(key, ()) if other.days & run.days):
            if (rest := _beyond(run, other)) is not None:
                portions.append((replace(run, days=run.days & other.days), other))
                if run.days & ~other.days:
                    waiting.append(replace(run, days=run.days & ~other.days))
                if len(rest) > 1:
                    waiting.append(replace(run, days=run.days & other.days, visits=rest))
                break
        else:
            kept.append(run)
            for key in keys:
                carriers.setdefault(key, []).append(run)
    return kept, portions


def _beyond(run: TripRun, other: TripRun) -> list[Visit] | None:
    """The run's visits outside the other's stations. None if their times differ on the way that they share."""
    theirs = {visit.station: visit for visit in other.visits}
    shared = [n for n, visit in enumerate(run.visits) if visit.station in theirs]
    first, last = shared[0], shared[-1]
    apart = []
    for n in shared:
        mine, their = run.visits[n], theirs[run.visits[n].station]
        if mine.departure is not None and their.departure is not None and not (mine.leeway or their.leeway):
            if n > first:
                apart.append(abs((mine.arrival or 0) - (their.arrival or 0)))
            if n < last:
                apart.append(abs(mine.departure - their.departure))
    # Two operators may publish the same train a little differently.
    if apart.count(0) < max(2, len(apart) / 2) or max(apart) > _SAME_TRAIN:
        return None
    if run.visits[first].departure is None or run.visits[last].departure is None:
        return None
    if first and last < len(run.visits) - 1:
        return None
    return run.visits[: first + 1] if first else run.visits[last:]


def distinct(runs: list[TripRun], today: int) -> list[TripRun]:
    """Runs with the same times on different days as one, which is that of the chosen day if it has one."""
    found: dict[tuple[object, ...], TripRun] = {}
    for run in sorted(runs, key=lambda run: not run.days & today):
        key = (run.ends_here, *((*visit[:3], visit.passes) for visit in run.visits))
        if key in found and found[key].days & run.days:
            key = (*key, run)
        found.setdefault(key, run).days |= run.days
    return sorted(found.values(), key=lambda run: (run.visits[0].departure, run.trip.id))
