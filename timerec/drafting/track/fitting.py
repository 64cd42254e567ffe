"""Choose the times that a timetable leaves open, so that it needs the least track.

Track that is missing costs minutes, but track that is invented gives impossible advice. So before a section is doubled,
trains wait where they have no call, the crossing interval shrinks, and at last published times are bent.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from timerec.drafting.layout import Layout
from timerec.drafting.track.known import Known
from timerec.drafting.track.line import Line
from timerec.drafting.track.placing import Fit, Placement, Placer, doubled
from timerec.drafting.traffic.runs import TripRun
from timerec.formats.published import PublishedTrip
from timerec.railway.network import Rules
from timerec.railway.trains import Category

_USUAL = 30
"""Seconds. Both safety intervals start at this."""
_LONGER = (60, 90, 120)
"""They then grow through these, for as long as that needs no more track."""
TIGHT = 10
"""The crossing interval that is tried before published times are bent."""


def fit(
    line: Line, runs: Sequence[TripRun], categories: Mapping[PublishedTrip, Category], today: int, known: Known
) -> Fit:
    placer = Placer(line, runs, categories, today, known)
    rules = known.rules or Rules(_USUAL, _USUAL, wait_outside=True)
    placement = placer.least(rules, known.works, waits=bool(known.rules))
    sure = known.double
    if placement.double - sure:
        sure |= _plainly_double(line.layout, placement.double, *placer.passings(rules)) - known.single
    # Among double sections, it is likelier that trains pass on the line than that their times have to be bent.
    placement = placement._replace(works=placement.works | doubled(sure))
    best = usual = _Candidate(placer, rules, placement)
    rivals = _rivals(placer, rules, known, sure)
    while best.doubts(sure) > (0, 0):
        rival = next(rivals, None)
        if rival is None:
            break
        if rival.doubts(sure) < best.doubts(sure):
            best = rival
    if best is usual and not known.rules:
        best = _Candidate(placer, *_with_longer_intervals(placer, rules, placement))
    return best.placer.finish(best.rules, best.placement)


class _Candidate(NamedTuple):
    """One way to read the timetable."""

    placer: Placer
    rules: Rules
    placement: Placement

    def doubts(self, sure: Collection[int]) -> tuple[int, int]:
        """How many sections it doubles beyond the `sure` ones, and how many meetings it cannot place."""
        return len(self.placement.double.difference(sure)), len(self.placement.failed)


def _rivals(placer: Placer, rules: Rules, known: Known, sure: Collection[int]) -> Iterator[_Candidate]:
    """Readings that go further and further beyond what is published."""
    works = known.works | doubled(sure)
    if not known.rules:
        for intervals in (rules, replace(rules, crossing=TIGHT)):
            yield _Candidate(placer, intervals, placer.least(intervals, works, waits=True))
    bent = placer.bent(rules)
    yield _Candidate(bent, rules, bent.least(rules, works, waits=True))


def _with_longer_intervals(placer: Placer, rules: Rules, placement: Placement) -> tuple[Rules, Placement]:
    """They grow as far as the track allows."""
    for seconds in _LONGER:
        for crossing in (True, False):
            # An interval that did not reach the step before has stopped growing.
            if (rules.crossing if crossing else rules.non_simultaneous_arrival) == seconds - _USUAL:
                longer = (
                    replace(rules, crossing=seconds) if crossing else replace(rules, non_simultaneous_arrival=seconds)
                )
                if better := placer.within(longer, placement):
                    rules, placement = longer, better
    return rules, placement


def _plainly_double(
    layout: Layout, needed: Collection[int], proved: Collection[int], likely: Collection[int]
) -> set[int]:
    """The stretches that the published times mostly need, with proofs enough, and without doubtful ends."""
    sections: set[int] = set()
    for stretch in double_stretches(layout, needed):
        if sum(section in proved for section in stretch) > max(2, len(stretch) / 4):
            inner = [n for n, section in enumerate(stretch) if section in likely]
            sections.update(stretch[inner[0] : inner[-1] + 1])
    return sections


def among_double(layout: Layout, double: Collection[int]) -> set[int]:
    """The single sections of a stretch on which trains pass each other in most places."""
    return {section for stretch in double_stretches(layout, double) for section in stretch if section not in double}


def double_stretches(layout: Layout, double: Collection[int]) -> Iterator[list[int]]:
    """At least four of these sections, with one or two others at a time in between, and fewer of those in all."""
    for sections in map(layout.sections, layout.through_ways()):
        groups: list[list[int]] = []
        for n, section in enumerate(sections):
            if section in double:
                if not groups or n - groups[-1][-1] > 3:
                    groups.append([])
                groups[-1].append(n)
        for group in groups:
            stretch = sections[group[0] : group[-1] + 1]
            if len(group) > max(3, len(stretch) / 2):
                yield stretch
