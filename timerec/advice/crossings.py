"""Where opposing trains cross on single track, if not where the timetable has them cross."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from timerec.advice.passages import Passage, passages_of
from timerec.railway.events import Added
from timerec.railway.running import Running
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround
from timerec.railway.trains import Train


class MovedCrossing(NamedTuple):
    trains: tuple[str, str]
    """The one that is there first, and the other."""
    place: str
    booked: str | None
    """Where they were to cross, if the timetable has them meet at all."""
    start: int
    end: int
    """When the first has come, and when the second has."""


_Shared = Sequence[tuple[Passage, Passage]]
"""The sections that two trains run through against each other, in the first one's order, with the passage of each."""


class _Journey:
    """A train as it runs, and as it is booked."""

    def __init__(self, train: Train, own: Train, times: Sequence[int]) -> None:
        self.train, self._own, self.times, self.booked = train, own, times, train.planned_times()
        self.is_late = list(times) != self.booked
        self.start, self.end = min(times[0], self.booked[0]), max(times[-1], self.booked[-1])

    @cached_property
    def passages(self) -> dict[tuple[str, ...], Passage]:
        """By their resources. Those on the other line are left out, as they have an order of their own."""
        own_line = self._own.resource_ids
        return {p.resources: p for p in passages_of(self.train, self.times) if p.resources[0] == own_line[p.steps[0]]}

    def may_meet(self, other: "_Journey") -> bool:
        opposing = self.train.odd != other.train.odd or bool(self.train.reverses or other.train.reverses)
        return opposing and self.start < other.end and other.start < self.end


def moved_crossings(scenario: Scenario, schedule: Schedule) -> Iterator[MovedCrossing]:
    journeys = [
        _Journey(train, own, schedule[train.id].times)
        for train, own in zip(Running(scenario).as_run(schedule).trains, scenario.trains, strict=True)
        if train.id in schedule and schedule[train.id].arrives(train)
    ]
    extras = {event.train.id for event in scenario.amendments if isinstance(event, Added)}
    same_vehicles = {frozenset(rule.trains) for rule in scenario.special if isinstance(rule, Turnaround)}
    for late in (journey for journey in journeys if journey.is_late):
        for other in journeys:
            is_new_pair = not other.is_late or other.train.id > late.train.id
            if is_new_pair and late.may_meet(other) and (crossing := _moved_crossing(late, other)):
                if frozenset(crossing.trains) in same_vehicles:
                    continue
                yield crossing if extras.isdisjoint(crossing.trains) else crossing._replace(booked=None)


def _moved_crossing(a: _Journey, b: _Journey) -> MovedCrossing | None:
    against = [(its, b.passages.get(resources[::-1])) for resources, its in a.passages.items()]
    shared = [(its, theirs) for its, theirs in against if theirs and its.odd != theirs.odd]
    as_booked = [(its._replace(times=a.booked), theirs._replace(times=b.booked)) for its, theirs in shared]
    before, after = _goes_first(as_booked), _goes_first(shared)
    if before is None or after is None or before == after:
        return None
    i, j = _steps_after(shared, after)
    if not _are_there_together(a.times, i, b.times, j):
        return None  # one has ended or gone elsewhere before the other comes, or they pass on double track
    booked_i, booked_j = _steps_after(shared, before)
    were_to_meet = 0 < before < len(shared) or _are_there_together(a.booked, booked_i, b.booked, booked_j)
    booked = a.train.route[booked_i].place if were_to_meet else None
    (start, first), (end, second) = sorted([(a.times[i], a.train.id), (b.times[j], b.train.id)])
    return MovedCrossing((first, second), a.train.route[i].place, booked, start, end)


def _goes_first(shared: _Shared) -> int | None:
    """On how many sections the first train goes first. None if the two would meet on the line."""
    if any(its.enters < theirs.clears and theirs.enters < its.clears for its, theirs in shared):
        return None
    return sum(its.enters < theirs.enters for its, theirs in shared)


def _steps_after(shared: _Shared, passed: int) -> tuple[int, int]:
    """Each train's step in the station that the first has reached after so many of the sections."""
    if passed < len(shared):
        its, theirs = shared[passed]
        return its.steps.start - 1, theirs.steps.stop
    its, theirs = shared[-1]
    return its.steps.stop, theirs.steps.start - 1


def _are_there_together(times: Sequence[int], i: int, others: Sequence[int], j: int) -> bool:
    return times[i] < others[j + 1] and others[j] < times[i + 1]
