"""Loops without a platform: where trains pass each other between two stations, and always at about one place."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from timerec.drafting.layout import Layout
from timerec.drafting.track.fitting import double_stretches
from timerec.drafting.track.known import Known
from timerec.drafting.track.line import Line
from timerec.drafting.track.meetings import BESIDE, OVERLAP
from timerec.drafting.track.placing import Fit
from timerec.drafting.traffic.runs import TripRun
from timerec.formats.text.fields import folded

_ONE_PLACE = 0.25
"""The share of a section over which passings in one loop seem to scatter, as one train waits for the other."""
_CLEAR = 500
"""Metres between a loop and a station, at the least."""
_LONG = 480
"""Seconds. On shorter sections, a regular timetable makes trains pass at one place on double track too."""
_NEIGHBOURS = 2
"""In a stretch where trains pass in most sections, a loop is judged with so many sections on each side."""


class _Transit(NamedTuple):
    """A train on a section."""

    start: int
    end: int
    odd: bool
    timed: bool
    """Whether both times are published."""
    run: TripRun


class _Passing(NamedTuple):
    share: float
    """How far along the section, in the odd direction."""
    timed: bool
    beside: bool
    """Whether it is so near a station that it may be a crossing there."""


def likely_loops(line: Line, fit: Fit, known: Known) -> dict[int, float]:
    """The double sections for which a loop may do, each with the loop's place as a share of the section."""
    transits = _transits(line.layout, fit, fit.double - known.double)
    passings = {section: list(_passings(own)) for section, own in transits.items()}
    places = {}
    for section, own in passings.items():
        telling = [one for one in own if one.timed and not one.beside] or [one for one in own if one.timed] or own
        if telling and _scatter(telling) <= _ONE_PLACE:
            share = (min(one.share for one in telling) + max(one.share for one in telling)) / 2
            if min(share, 1 - share) * line.metres[section] >= _CLEAR:
                places[section] = share

    def is_long_with_one_place(section: int) -> bool:
        seconds = median(transit.end - transit.start for transit in transits[section])
        return seconds >= _LONG and _scatter([one for one in passings[section] if one.timed]) <= _ONE_PLACE

    clear = {section for section in places if is_long_with_one_place(section)}
    repeated = {section for section in clear if len(passings[section]) > 1}
    against = known.double | {section for section, own in passings.items() if own and section not in clear}
    for section in set(places) - clear:
        beside = {other for end in line.layout.ends[section] for other in line.layout.beside[end]} - {section}
        if beside & against:  # the double track of the next section likely goes on
            del places[section]
    # Where trains pass in most sections, the line is plainly double unless more of them speak for loops than against.
    for stretch in double_stretches(line.layout, fit.double):
        for n, section in enumerate(stretch):
            around = set(stretch[max(0, n - _NEIGHBOURS) : n + _NEIGHBOURS + 1])
            alone = fit.double.isdisjoint({*stretch[max(0, n - 1) : n + 2]} - {section})
            if not (alone or (section in clear and len(around & repeated) > len(around & against))):
                places.pop(section, None)
    return places


def is_enough(loop: int, layout: Layout, fit: Fit, on_double: Fit) -> bool:
    """Whether this loop does what double track did. If times must be bent beside it, trains pass elsewhere too."""
    ends = layout.neighbours[loop]

    def bent(own: Fit) -> int:
        return sum(bend.station in ends and abs(bend.taken - bend.published) > fit.rules.crossing for bend in own.bends)

    return loop in fit.loops and fit.double.isdisjoint(layout.beside[loop]) and bent(fit) <= bent(on_double)


def _transits(layout: Layout, fit: Fit, sections: set[int]) -> dict[int, list[_Transit]]:
    found = defaultdict(list)
    for run, calls in fit.calls.items() if sections else ():
        for (a, leaves), (b, comes) in pairwise(zip(run.visits, calls, strict=True)):
            if (section := layout.section[a.station, b.station]) in sections:
                timed = all(visit.departure is not None and not visit.leeway for visit in (a, b))
                odd = layout.is_odd(a.station, b.station)
                found[section].append(_Transit(leaves.departure, comes.arrival, odd, timed, run))
    return found


def _passings(transits: Sequence[_Transit]) -> Iterator[_Passing]:
    active: list[_Transit] = []
    for later in sorted(transits, key=lambda transit: transit.start):
        active = [earlier for earlier in active if earlier.end > later.start]
        for earlier in active:
            if earlier.odd != later.odd and earlier.run.days & later.run.days:
                odd, even = (earlier, later) if earlier.odd else (later, earlier)
                seconds = odd.end - odd.start, even.end - even.start
                overlap = min(even.end - odd.start, odd.end - even.start)
                beside = overlap <= min(OVERLAP, BESIDE * max(seconds))
                yield _Passing((even.end - odd.start) / sum(seconds), odd.timed and even.timed, beside)
        active.append(later)


def _scatter(passings: Sequence[_Passing]) -> float:
    shares = [passing.share for passing in passings]
    return max(shares) - min(shares) if shares else 0


def with_loops(line: Line, places: Mapping[int, float]) -> tuple[list[str], Layout, list[list[float]]]:
    """The names, layout and km of the line with these loops. They are numbered after its stations, in order."""
    names, lines, positions = list(line.names), [], []
    numbers = {section: len(names) + n for n, section in enumerate(places)}
    names += [""] * len(places)
    for rows in line.rows():
        way, km = [rows[0].station], [rows[0].km]
        for row in rows[1:]:
            if row.section is not None and row.section in places:
                way.append(numbers[row.section])
                km.append(round(km[-1] + places[row.section] * (row.km - km[-1]), 1))
                names[way[-1]] = _unused(f"Loop km {km[-1]:g}", names)
            way.append(row.station)
            km.append(row.km)
        lines.append(way)
        positions.append(km)
    return names, Layout(lines), positions


def _unused(name: str, names: Sequence[str]) -> str:
    taken, unused, number = set(map(folded, names)), name, 1
    while folded(unused) in taken:
        number += 1
        unused = f"{name}/{number}"
    return unused
