"""A DISPLIB schedule read train by train: what each holds, where it waits and for whom, and what it costs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.advice.locations import Location
from timerec.railway.displib import DisplibProblem, Event


class Use(NamedTuple):
    """A train holds a resource from `start` until `end`, release time included. None is for ever."""

    train: int
    resource: str
    start: int
    end: int | None


def train_name(train: int) -> str:
    return f"train {train}"


def paths(problem: DisplibProblem, events: Sequence[Event]) -> list[list[Event]]:
    """Each train's events. Those that name no operation of the problem are left out."""
    found: list[list[Event]] = [[] for _ in problem.trains]
    for event in events:
        if 0 <= event.train < len(found) and 0 <= event.operation < len(problem.trains[event.train]):
            found[event.train].append(event)
    return found


def uses(problem: DisplibProblem, path: Sequence[Event]) -> Iterator[Use]:
    for event, following in zip_longest(path, path[1:]):
        for resource, release_time in problem.trains[event.train][event.operation].resources:
            yield Use(event.train, resource, event.time, following.time + release_time if following else None)


def place(problem: DisplibProblem, event: Event) -> str:
    """An operation has no name, so it goes by its first resource."""
    resources = problem.trains[event.train][event.operation].resources
    return resources[0][0] if resources else f"operation {event.operation}"


def costs(problem: DisplibProblem, events: Sequence[Event]) -> dict[tuple[int, int], int]:
    """What each train's operation adds to the objective."""
    starts = {(event.train, event.operation): event.time for event in events}
    found: dict[tuple[int, int], int] = defaultdict(int)
    for train, operation, threshold, coeff, increment in problem.objective:
        if (start := starts.get((train, operation), -1)) >= threshold:
            found[train, operation] += coeff * (start - threshold) + increment
    return dict(found)


def waits(problem: DisplibProblem, events: Sequence[Event]) -> list[Instruction]:
    """Every operation that lasts longer than its own train needs, in time order."""
    by_train = paths(problem, events)
    released: dict[tuple[str, int | None], list[int]] = defaultdict(list)
    for path in by_train:
        for use in uses(problem, path):
            released[use.resource, use.end].append(use.train)
    found = []
    for train, path in enumerate(by_train):
        for step, (event, following) in enumerate(pairwise(path)):
            wanted = problem.trains[train][following.operation]
            ready = max(event.time + problem.trains[train][event.operation].min_duration, wanted.start_lb)
            if following.time > ready:
                name = train_name(train)
                causes = (
                    Cause(CauseKind.OCCUPATION, name, (train_name(other),), Location(resource), resource)
                    for resource, _ in wanted.resources
                    for other in released.get((resource, following.time), ())
                    if other != train
                )
                cause = next(causes, Cause(CauseKind.NONE, name))
                if step == 0 and not problem.trains[train][event.operation].resources:
                    kind, location = InstructionKind.OUTSIDE, Location(place(problem, following), outside=True)
                else:
                    kind, location = InstructionKind.HOLD, Location(place(problem, event))
                found.append(Instruction(kind, name, step, location, ready, following.time, cause))
    return sorted(found, key=lambda instruction: instruction.start)
