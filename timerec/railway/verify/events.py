"""Judge a DISPLIB solution. Events count in the order in which they are listed, also within one second."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem, Event, Operation

Hold = list[Any]
"""A train's use of a resource, as [train, free from, release time]. It is free from infinity until the train moves."""
TRAIN, FREE, RELEASE = range(3)


def judge_events(problem: DisplibProblem, events: Any) -> tuple[list[Conflict], dict[str, int]]:
    """The conflicts in any order, and the objective's value."""
    if fault := _malformed(problem, events):
        return [Conflict("incomplete", (), "", (), 0, 0, fault)], {}
    starts: list[dict[int, int]] = [{} for _ in problem.trains]
    conflicts = list(_path_conflicts(problem, events, starts))
    conflicts += _encounters(_overlaps(problem, events))
    if any(conflict.rule == "incomplete" for conflict in conflicts):
        return conflicts, {}
    value = 0
    for train, operation, threshold, coeff, increment in problem.objective:
        time = starts[train].get(operation)
        if time is not None and time >= threshold:
            value += coeff * (time - threshold) + increment
    return conflicts, {"displib": value}


def _malformed(problem: DisplibProblem, events: Any) -> str | None:
    if not isinstance(events, Sequence):
        return "the solution is no list of events"
    sizes = [len(operations) for operations in problem.trains]
    for index, event in enumerate(events):
        try:
            time, train, operation = event
        except (TypeError, ValueError):
            return f"event {index} is not a time, a train and an operation"
        if not (type(time) is type(train) is type(operation) is int):
            return f"event {index} has a value that is no whole number"
        if not 0 <= train < len(sizes):
            return f"event {index} names train {train}, which does not exist"
        if not 0 <= operation < sizes[train]:
            return f"event {index} names operation {operation}, which train {train} does not have"
    return None


def _path_conflicts(
    problem: DisplibProblem, events: Sequence[Event], starts: list[dict[int, int]]
) -> Iterator[Conflict]:
    """The rules that bind one train alone, and the order of the list. Notes each operation's start in `starts`."""
    at: list[int | None] = [None] * len(problem.trains)
    latest = events[0][0] if events else 0
    for time, train, index in events:
        operations, before = problem.trains[train], at[train]
        operation = operations[index]
        if time < latest:
            yield _alone("order", train, index, operation, time, f"is listed after an event at {latest}")
        latest = time
        if time < operation.start_lb:
            yield _alone("bounds", train, index, operation, time, f"may not start before {operation.start_lb}")
        if operation.start_ub is not None and time > operation.start_ub:
            yield _alone("bounds", train, index, operation, time, f"may not start after {operation.start_ub}")
        if before is None:
            if index != 0:
                yield _alone("route", train, index, operation, time, "is not the train's first")
        elif index not in operations[before].successors:
            yield _alone("route", train, index, operation, time, f"may not follow operation {before}")
        elif time < (ready := starts[train][before] + operations[before].min_duration):
            yield _alone("running", train, index, operation, time, f"starts {ready - time} s before {before} can end")
        at[train], starts[train][index] = index, time
    for train, (last, operations) in enumerate(zip(at, problem.trains, strict=True)):
        if last is None:
            yield _alone("incomplete", train, 0, operations[0], operations[0].start_lb, "never starts")
        elif operations[last].successors:
            yield _alone("incomplete", train, last, operations[last], starts[train][last], "is not the train's last")


def _alone(rule: str, train: int, index: int, operation: Operation, time: int, fault: str) -> Conflict:
    resources = tuple(name for name, _ in operation.resources)
    place = resources[0] if resources else f"operation {index}"
    return Conflict(rule, (str(train),), place, resources, time, time, f"operation {index} of train {train} {fault}")


def _overlaps(problem: DisplibProblem, events: Sequence[Event]) -> list[Conflict]:
    """A conflict each time that a train takes a resource which another has not yet freed."""
    holds: defaultdict[str, list[Hold]] = defaultdict(list)
    current: list[list[Hold]] = [[] for _ in problem.trains]
    found = []
    for time, train, index in events:
        for hold in current[train]:
            hold[FREE] = time + hold[RELEASE]
        current[train] = taken = []
        for name, release in problem.trains[train][index].resources:
            mine = [train, inf, release]
            taken.append(mine)
            alive = [mine]
            for hold in holds[name]:
                if hold[FREE] > time:
                    alive.append(hold)
                    if hold[TRAIN] != train:
                        found.append((time, name, hold, mine))
            holds[name] = alive
    return [_overlap(*overlap) for overlap in found]


def _overlap(time: int, name: str, first: Hold, second: Hold) -> Conflict:
    end = min(first[FREE], second[FREE])
    a, b = str(first[TRAIN]), str(second[TRAIN])
    if first[FREE] == time:
        detail = f"train {b} takes {name} in the second in which train {a} leaves it, but is listed first"
    else:
        detail = f"train {b} takes {name} before train {a} has freed it"
    return Conflict("occupation", (a, b), name, (name,), time, time if end == inf else max(time, end), detail)


def _encounters(overlaps: list[Conflict]) -> list[Conflict]:
    """Join the overlaps of two trains that run into each other in time: they are one conflict."""
    encounters: list[Conflict] = []
    latest: dict[frozenset[str], int] = {}
    for overlap in overlaps:
        pair = frozenset(overlap.trains)
        if pair in latest and overlap.start <= (known := encounters[latest[pair]]).end:
            resources = tuple(dict.fromkeys(known.resources + overlap.resources))
            encounters[latest[pair]] = replace(known, resources=resources, end=max(known.end, overlap.end))
        else:
            latest[pair] = len(encounters)
            encounters.append(overlap)
    return encounters
