"""Where trains hand delay on to each other: in one schedule, and over all runs of a study."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from timerec.advice.advise import holds_of
from timerec.advice.causes import CauseKind
from timerec.advice.crossings import moved_crossings
from timerec.advice.instructions import Instruction
from timerec.planning.sections import BusiestHour, Part, busiest_hours, parts_of
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

LONG_WAIT = 60
"""A crossing fails if it is moved, or if one train waits for the other for longer than this."""
_MOST_CROSSINGS = 20


class Wait(NamedTuple):
    """One train is held for another."""

    trains: frozenset[str]
    resource: str
    """Where the other one is in its way."""
    seconds: int


class KnockOn(NamedTuple):
    """What the trains of one schedule do to each other."""

    waits: tuple[Wait, ...]
    moved: frozenset[frozenset[str]]
    """The pairs that do not cross where the timetable has them cross."""


def knock_on_in(scenario: Scenario, result: Result) -> KnockOn:
    moved = (frozenset(crossing.trains) for crossing in moved_crossings(scenario, result.runs))
    return KnockOn(tuple(_waits(scenario, holds_of(scenario, result))), frozenset(moved))


def _waits(scenario: Scenario, holds: Sequence[Instruction]) -> Iterator[Wait]:
    """A hold that only shortens the train's next one counts with that."""
    trains = {train.id: train for train in scenario.trains}
    stations = {resource.place: resource.id for resource in scenario.resources if resource.type == "station"}
    next_wait: dict[str, Wait] = {}
    for held in reversed(holds):
        cause = held.cause
        if cause and cause.kind == CauseKind.LATER_WAIT:
            if held.train in next_wait:
                yield next_wait[held.train]._replace(seconds=held.wait)
        elif cause and cause.other and cause.location:
            if cause.location.towards:
                resource = cause.resource or trains[held.train].route[held.step + 1].id
            else:
                resource = cause.resource or stations.get(cause.location.place, cause.location.place)
            next_wait[held.train] = Wait(frozenset([held.train, cause.other]), resource, held.wait)
            yield next_wait[held.train]
        else:
            next_wait.pop(held.train, None)


def bottlenecks(line: Scenario, runs: Sequence[KnockOn]) -> dict[str, Any]:
    """The `places` in order along the line, and the `crossings` that fail most. Seconds are means over the runs."""
    parts = parts_of(line)
    hours = busiest_hours(line, parts)
    handed_on: Counter[Part] = Counter()
    for run in runs:
        for wait in run.waits:
            handed_on[parts[wait.resource]] += wait.seconds
    places = [
        {
            "name": part.name,
            "kind": "station" if part.is_station else "section",
            "tracks": part.tracks,
            "handed_on": round(handed_on[part] / max(1, len(runs)), 1),
            "busiest_hour": _hour_data(line, hours[part]) if part in hours else None,
        }
        for part in dict.fromkeys(parts.values())
    ]
    return {"places": places, "crossings": _failing_crossings(line, runs)}


def _hour_data(line: Scenario, hour: BusiestHour) -> dict[str, Any]:
    return {"from": line.clock.spoken(hour.start), "occupied": round(hour.seconds / 36, 1), "trains": hour.trains}


def _failing_crossings(line: Scenario, runs: Sequence[KnockOn]) -> list[dict[str, Any]]:
    waits: dict[frozenset[str], list[int]] = defaultdict(lambda: [0] * len(runs))
    for number, run in enumerate(runs):
        for wait in run.waits:
            waits[wait.trains][number] += wait.seconds
    trains = {train.id: train for train in line.trains}
    crossings: list[dict[str, Any]] = []
    for pair in set(waits).union(*(run.moved for run in runs)):
        moved = [pair in run.moved for run in runs]
        failed = sum(is_moved or seconds > LONG_WAIT for is_moved, seconds in zip(moved, waits[pair], strict=True))
        first, second = sorted(pair)
        if failed and (booked := _booked_crossing(trains[first], trains[second])):
            crossings.append(
                {
                    "trains": [first, second],
                    "place": booked[0],
                    "time": line.clock.spoken(booked[1]),
                    "failed": round(100 * failed / len(runs), 1),
                    "moved": round(100 * sum(moved) / len(runs), 1),
                    "handed_on": round(sum(waits[pair]) / len(runs), 1),
                }
            )
    crossings.sort(key=lambda crossing: (-crossing["failed"], -crossing["handed_on"], crossing["trains"]))
    return crossings[:_MOST_CROSSINGS]


def _booked_crossing(a: Train, b: Train) -> tuple[str, int] | None:
    """Where the timetable has two opposing trains cross on single track, and when the second comes.

    That is the station at which their order changes. If one starts or ends before they meet, it is the end of the
    track that they share.
    """
    its, theirs = a.planned_times(), b.planned_times()
    steps = {(resource.id, b.odd_at(k)): k for k, resource in enumerate(b.route) if resource.type != "station"}
    shared = [(run, steps.get((a.route[run.start].id, not a.odd_at(run.start)))) for run in a.runs() if run]
    found = None
    for run, k in shared:
        if k is None:
            continue
        if theirs[k] < its[run.start]:
            if found is None or theirs[k + 1] > its[run.start - 1]:
                return a.route[run.start - 1].place, max(its[run.start - 1], theirs[k + 1])
            break
        found = a.route[run.stop].place, max(its[run.stop], theirs[max(0, k - len(run))])
    return found
