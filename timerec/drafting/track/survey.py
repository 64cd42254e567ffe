"""The track that the chosen times need, each part with the trains that show it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from timerec.drafting.track import safety
from timerec.drafting.track.known import Known
from timerec.drafting.track.line import STEPS_PER_SECTION, Line
from timerec.drafting.track.placing import Fit
from timerec.drafting.track.safety import RELEASE
from timerec.drafting.traffic.runs import TripRun
from timerec.drafting.vehicles.workings import Working
from timerec.formats.published import PublishedTrip
from timerec.railway.trains import Category

_CLOSE = 120
"""On a stretch of double track, opposing trains that come so close would not be planned on a single one."""
_ROUNDING = 1
"""The timetable's reader rounds a train's time in each block to whole seconds."""


class Need(NamedTuple):
    """So many tracks or blocks, because of these trains at this time on these days."""

    number: int
    runs: tuple[TripRun, ...] = ()
    time: int = 0
    days: int = 0


@dataclass
class InferredTrack:
    """What exceeds plain single track, by section or by station."""

    double: dict[int, Need] = field(default_factory=dict)
    """The number is that of the trains in the section at once: 1 if they only come close, 0 if it is given."""
    blocks: dict[int, Need] = field(default_factory=dict)
    tracks: dict[tuple[int, bool | None], Need] = field(default_factory=dict)
    """By station and direction: True for the odd one, None where both share the tracks."""
    simultaneous: dict[int, Need] = field(default_factory=dict)
    termini: set[int] = field(default_factory=set)
    """Where trains start, end, join the line or leave it. All that takes a signal."""

    def sides(self, station: int, line: Line) -> list[bool]:
        """For each section beside the station, whether it is double."""
        return [section in self.double for section in line.layout.beside[station]]

    def by_direction(self, station: int, line: Line) -> bool:
        return all(self.sides(station, line)) and len(line.layout.beside[station]) > 1

    def number(self, station: int, side: bool | None, line: Line) -> int:
        """A station's tracks for one direction, or for both."""
        need = self.tracks.get((station, side))
        beside_double_track = side is None and any(self.sides(station, line))
        return max(need.number if need else 1, 2 if beside_double_track else 1)

    def is_halt(self, station: int, line: Line) -> bool:
        on_single_track = self.sides(station, line) == [False, False] and not line.layout.is_junction(station)
        return on_single_track and self.number(station, None, line) == 1 and station not in self.termini


class _TrackUse(NamedTuple):
    """A train in a section or a station."""

    start: int
    end: int
    run: TripRun
    odd: bool
    approach: safety.Approach[int] | None = None
    """Only in a station."""

    def time_at(self, share: float) -> float:
        """When it has this share of the section behind it."""
        return self.start + (self.end - self.start) * share


def survey(
    line: Line,
    fit: Fit,
    categories: Mapping[PublishedTrip, Category],
    workings: Sequence[Working],
    today: int,
    known: Known,
) -> InferredTrack:
    sections: list[list[_TrackUse]] = [[] for _ in line.metres]
    stations: list[list[_TrackUse]] = [[] for _ in line.names]
    for run, calls in fit.calls.items():
        category = categories[run.trip]
        times = line.times(run, calls, category)
        odd = [line.layout.is_odd(a.station, b.station) for a, b in pairwise(run.visits)]
        for n, (visit, call) in enumerate(zip(run.visits, calls, strict=True)):
            j = STEPS_PER_SECTION * n
            passes = call.passes and 0 < n < len(calls) - 1
            approach = safety.approach_at(times, j, passes, category.stop_time)
            stations[visit.station].append(_TrackUse(times[j], times[j + 1], run, odd[max(0, n - 1)], approach))
        for n, section in enumerate(line.layout.sections(run.way)):
            start, end = times[STEPS_PER_SECTION * n + 1], times[STEPS_PER_SECTION * (n + 1)]
            sections[section].append(_TrackUse(start, end, run, odd[n]))
    surveyor = _Surveyor(line, fit, today)
    for section, uses in enumerate(sections):
        surveyor.section(section, uses)
    surveyor.track.double = {n: need for n, need in surveyor.track.double.items() if n not in known.single}
    surveyor.track.double |= dict.fromkeys(known.double, Need(0))
    for station, uses in enumerate(stations):
        surveyor.station(station, uses, [w for w in workings if w.holds_track and w.station == station])
    for run in fit.calls:
        # A train of the day before starts wherever midnight finds it.
        ends = run.visits[-1:] if run.overnight else (run.visits[0], run.visits[-1])
        surveyor.track.termini.update(visit.station for visit in ends)
    return surveyor.track


def _stays(uses: Sequence[_TrackUse], workings: Sequence[Working], by_direction: bool) -> list[_TrackUse]:
    """The uses of a station's tracks, where vehicles wait for their next train on the days on which both run."""
    own, joined = {use.run: use for use in uses}, []
    for working in workings:
        a, b = own.pop(working.inward), own.pop(working.outward)
        both = a.run.days & b.run.days
        joined += [use._replace(run=replace(use.run, days=use.run.days & ~both)) for use in (a, b)]
        a, b = (use._replace(run=replace(use.run, days=both)) for use in (a, b))
        if by_direction and a.odd != b.odd:
            joined += [a._replace(end=max(a.end, b.start - RELEASE)), b]
        else:
            joined.append(a._replace(end=b.end))
    return [*own.values(), *joined]


def _with_earlier(uses: Sequence[_TrackUse], margin: int) -> Iterator[tuple[_TrackUse, list[_TrackUse]]]:
    """Each use, with those that began before it on one of its days, and ended less than `margin` before."""
    active: list[_TrackUse] = []
    for use in sorted(uses, key=lambda use: use.start):
        active = [other for other in active if other.end + margin > use.start]
        if earlier := [other for other in active if other.run.days & use.run.days]:
            yield use, earlier
        active.append(use)


class _Surveyor:
    def __init__(self, line: Line, fit: Fit, today: int) -> None:
        self.line, self.rules, self.unheld, self.today = line, fit.rules, fit.unheld, today
        self.double, self.track = fit.double, InferredTrack()

    def _best(self, known: Need | None, number: int, uses: Sequence[_TrackUse], time: int) -> Need:
        """The larger need, and of equal ones that of the chosen day."""
        days = -1
        for use in uses:
            days &= use.run.days
        new = Need(number, tuple(use.run for use in uses), time, days)
        return max(known or new, new, key=self._weight)

    def _weight(self, need: Need) -> tuple[int, bool, bool]:
        return need.number, bool(need.days & self.today), not any(run.overnight for run in need.runs)

    def section(self, section: int, uses: Sequence[_TrackUse]) -> None:
        track, interval = self.track, safety.crossing_interval(self.rules)
        if section in self.double:
            interval = max(interval, _CLOSE)
        meet, near = None, None
        for b, earlier in _with_earlier(uses, interval):
            for a in earlier:
                if frozenset((a.run, b.run)) in self.unheld:
                    continue
                if a.odd != b.odd:
                    if a.end > b.start:
                        meet = self._best(meet, 2, (a, b), (b.start + min(a.end, b.end)) // 2)
                    else:
                        near = self._best(near, 1, (a, b), b.start)
                elif blocks := self._blocks(section, a, b):
                    track.blocks[section] = self._best(track.blocks.get(section), blocks, (a, b), b.start)
        if need := meet or near:
            track.double[section] = need

    def _blocks(self, section: int, a: _TrackUse, b: _TrackUse) -> int | None:
        """The fewest on which b enters each block after a has freed the one beyond. None if one will do, or none."""
        if safety.is_kept(safety.occupation(a.end, b.start)):
            return None
        for blocks in range(2, self.line.most_blocks[section] + 1):
            points = safety.sequencing(self.line.borders(section, blocks))
            if all(a.time_at(passed) + RELEASE + _ROUNDING <= b.time_at(asks) for asks, passed in points):
                return blocks
        self.unheld.add(frozenset((a.run, b.run)))
        return None

    def station(self, station: int, uses: Sequence[_TrackUse], workings: Sequence[Working]) -> None:
        track, by_direction = self.track, self.track.by_direction(station, self.line)
        stays = _stays(uses, workings, by_direction)
        for side in (True, False) if by_direction else (None,):
            for use, earlier in _with_earlier([use for use in stays if side in (None, use.odd)], RELEASE):
                crowd = max(_crowds([use], use.run.days, earlier), key=len)
                if len(crowd) > 1:
                    known = track.tracks.get((station, side))
                    track.tracks[station, side] = self._best(known, len(crowd), crowd[::-1], use.start)
        if all(track.sides(station, self.line)):
            return
        for b, earlier in _with_earlier(uses, self.rules.non_simultaneous_arrival + 600):
            for a in earlier:
                if a.odd != b.odd and not (self._may_be_first(a, b) or self._may_be_first(b, a)):
                    track.simultaneous[station] = self._best(track.simultaneous.get(station), 1, (a, b), b.start)

    def _may_be_first(self, a: _TrackUse, b: _TrackUse) -> bool:
        """Whether the arrival rule holds with a as the first."""
        assert a.approach and b.approach
        return safety.is_kept(safety.arrival(a.approach, b.approach, self.rules))


def _crowds(crowd: list[_TrackUse], days: int, others: Sequence[_TrackUse]) -> Iterator[list[_TrackUse]]:
    """For each day, the crowd with those of the others that run on it."""
    while days:
        day = days & -days
        present = [use for use in others if use.run.days & day]
        yield crowd + present[::-1]
        alike = days
        for use in others:
            alike &= use.run.days if use.run.days & day else ~use.run.days
        days &= ~alike
