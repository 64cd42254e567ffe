"""Where opposing trains cross on single track, if not where the timetable has them cross."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from timerec.railway.events import Added
from timerec.railway.running import Running
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


class Crossing(NamedTuple):
    trains: tuple[str, str]
    """The one that is there first, and the other."""
    place: str
    booked: str | None
    """Where they were to cross, if the timetable has them meet at all."""
    start: int
    end: int
    """When the first has come, and when the second has."""


_Shared = tuple[range, range]
"""A section that two trains run through against each other: its steps for each."""


def moved_crossings(scenario: Scenario, times: Times) -> Iterator[Crossing]:
    trains = [t for t in Running(scenario).as_run(times).trains if len(times.get(t.id, ())) > len(t.route)]
    extras = {event.train.id for event in scenario.amendments if isinstance(event, Added)}
    booked = {train.id: train.planned_times() for train in trains}
    late = {train.id for train in trains if list(times[train.id]) != booked[train.id]}
    periods = {n: (min(times[n][0], own[0]), max(times[n][-1], own[-1])) for n, own in booked.items()}
    sections: dict[str, dict[tuple[str, ...], range]] = {}
    timetable = {train.id: train for train in scenario.trains}

    def sections_of(train: Train) -> dict[tuple[str, ...], range]:
        """Those on the other line have an order of their own."""
        if train.id not in sections:
            own = timetable[train.id].route
            runs = (run for run in train.runs() if train.route[run.start].id == own[run.start].id)
            sections[train.id] = {tuple(train.route[j].id for j in run): run for run in runs}
        return sections[train.id]

    for a in (train for train in trains if train.id in late):
        for b in (train for train in trains if train.id not in late or train.id > a.id):
            opposing = a.odd != b.odd or a.reverses or b.reverses
            if opposing and periods[a.id][0] < periods[b.id][1] and periods[b.id][0] < periods[a.id][1]:
                theirs = sections_of(b)
                shared = [(run, theirs[ids[::-1]]) for ids, run in sections_of(a).items() if ids[::-1] in theirs]
                shared = [(its, theirs) for its, theirs in shared if a.odd_at(its.start) != b.odd_at(theirs.start)]
                before, after = (_goes_first(shared, each[a.id], each[b.id]) for each in (booked, times))
                if before is not None and after is not None and before != after:
                    crossing = _crossing(a, b, shared, before, after, times)
                    yield crossing._replace(booked=None) if extras & {a.id, b.id} else crossing


def _goes_first(shared: Sequence[_Shared], a: Sequence[int], b: Sequence[int]) -> int | None:
    """On how many sections the one train goes first. None if the two would meet on the line."""
    if any(a[its.start] < b[theirs.stop] and b[theirs.start] < a[its.stop] for its, theirs in shared):
        return None
    return sum(a[its.start] < b[theirs.start] for its, theirs in shared)


def _crossing(a: Train, b: Train, shared: Sequence[_Shared], before: int, after: int, times: Times) -> Crossing:
    def steps(passed: int) -> tuple[int, int]:
        its, theirs = shared[min(passed, len(shared) - 1)]
        return (its.start - 1, theirs.stop) if passed < len(shared) else (its.stop, theirs.start - 1)

    (i, j), (was, its) = steps(after), steps(before)
    (start, first), (end, second) = sorted([(times[a.id][i], a.id), (times[b.id][j], b.id)])
    met = 0 < before < len(shared) or (a.booked(was) < b.booked(its + 1) and b.booked(its) < a.booked(was + 1))
    return Crossing((first, second), a.route[i].place, a.route[was].place if met else None, start, end)
