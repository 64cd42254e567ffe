"""Choose the times that a timetable leaves open, so that it needs the least track.

Track that is missing costs minutes, but track that is invented gives impossible advice. So before a section is doubled,
trains wait where they have no call, the crossing interval shrinks, and at last published times are bent.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from timerec.drafting.track.known import Known
from timerec.drafting.track.line import Line
from timerec.drafting.track.placing import Fit, Placement, Placer, doubled
from timerec.drafting.traffic.runs import Service
from timerec.formats.published import Trip
from timerec.railway.network import Rules
from timerec.railway.trains import Category

_USUAL = 30
_LONGER = (60, 90, 120)
_TIGHT = 10


def fit(line: Line, runs: Sequence[Service], categories: Mapping[Trip, Category], today: int, known: Known) -> Fit:
    placer = Placer(line, runs, categories, today, known)
    rules = known.rules or Rules(_USUAL, _USUAL, wait_outside=True)
    plan = placer.least(rules, known.works, waits=bool(known.rules))
    sure = known.double
    if plan.double - sure:
        sure |= _double_stretches(plan.double, *placer.passings(rules)) - known.single
    # Among double sections, it is likelier that trains pass on the line than that their times have to be bent.
    plan = plan._replace(works=plan.works | doubled(sure))
    best = usual = placer, rules, plan
    rivals = _rivals(placer, rules, known, sure)
    while _doubts(best[2], sure) > (0, 0) and (rival := next(rivals, None)):
        best = min(best, rival, key=lambda one: _doubts(one[2], sure))
    if best is usual and not known.rules:
        best = placer, *_with_longer_intervals(placer, rules, plan)
    return best[0].finish(*best[1:])


def _doubts(plan: Placement, sure: Collection[int]) -> tuple[int, int]:
    return len(plan.double.difference(sure)), len(plan.failed)


def _rivals(
    placer: Placer, rules: Rules, known: Known, sure: Collection[int]
) -> Iterator[tuple[Placer, Rules, Placement]]:
    """Readings that go further and further beyond what is published."""
    works = known.works | doubled(sure)
    for intervals in () if known.rules else (rules, replace(rules, crossing=_TIGHT)):
        yield placer, intervals, placer.least(intervals, works, waits=True)
    bent = placer.bent(rules)
    yield bent, rules, bent.least(rules, works, waits=True)


def _with_longer_intervals(placer: Placer, rules: Rules, plan: Placement) -> tuple[Rules, Placement]:
    """They grow as far as the track allows."""
    for seconds in _LONGER:
        for crossing in (True, False):
            # An interval that did not reach the step before has stopped growing.
            if (rules.crossing if crossing else rules.non_simultaneous_arrival) == seconds - _USUAL:
                longer = (
                    replace(rules, crossing=seconds) if crossing else replace(rules, non_simultaneous_arrival=seconds)
                )
                if better := placer.within(longer, plan):
                    rules, plan = longer, better
    return rules, plan


def _double_stretches(needed: Collection[int], proved: Collection[int], likely: Collection[int]) -> set[int]:
    """The stretches that the published times mostly need, with proofs enough, and without doubtful ends."""
    sections: set[int] = set()
    for stretch in _stretches(needed):
        if sum(section in proved for section in stretch) > max(2, len(stretch) / 4):
            inner = [section for section in stretch if section in likely]
            sections.update(range(inner[0], inner[-1] + 1))
    return sections


def among_double(double: Collection[int]) -> list[int]:
    """The single sections of a stretch on which trains pass each other in most places."""
    return [section for stretch in _stretches(double) for section in stretch if section not in double]


def _stretches(double: Collection[int]) -> Iterator[range]:
    """At least four of these sections, with one or two others at a time in between, and fewer of those in all."""
    groups: list[list[int]] = []
    for section in sorted(double):
        if not groups or section - groups[-1][-1] > 3:
            groups.append([])
        groups[-1].append(section)
    for group in groups:
        stretch = range(group[0], group[-1] + 1)
        if len(group) > max(3, len(stretch) / 2):
            yield stretch
