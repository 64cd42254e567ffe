"""A DISPLIB problem's ideal timetable: every train on its earliest path, as if it were alone."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from timerec.railway.displib import DisplibProblem, Event, Operation


def earliest_events(problem: DisplibProblem) -> tuple[Event, ...]:
    """Each train's earliest path. Within a second, a train leaves a resource before the next one takes it."""
    events = sorted(
        Event(time, train, index)
        for train, operations in enumerate(problem.trains)
        for time, index in _earliest_path(operations)
    )
    return tuple(_hand_over(problem, events))


def _earliest_path(operations: Sequence[Operation]) -> list[tuple[int, int]]:
    """Starts and operations. A path that misses an upper bound is taken only if all do."""
    # Per operation: whether the way there misses a bound, the start, and the operation before.
    best = {0: (False, operations[0].start_lb, -1)}
    for index, operation in enumerate(operations):
        if index not in best:
            continue
        missed, start, _ = best[index]
        for successor in operation.successors:
            following = operations[successor]
            time = max(start + operation.min_duration, following.start_lb)
            way = (missed or (following.start_ub is not None and time > following.start_ub), time, index)
            best[successor] = min(way, best.get(successor, way))
    path, index = [], max(best)
    while index >= 0:
        _, start, before = best[index]
        path.append((start, index))
        index = before
    return path[::-1]


def _hand_over(problem: DisplibProblem, events: list[Event]) -> Iterator[Event]:
    """Order each second greedily: a train whose way is free goes first, and one that is only passing before others."""
    held: list[set[str]] = [set() for _ in problem.trains]
    holders: Counter[str] = Counter()

    def needs(event: Event) -> set[str]:
        return {name for name, _ in problem.trains[event.train][event.operation].resources}

    def rank(queue: deque[Event]) -> tuple[bool, bool]:
        return any(holders[name] for name in needs(queue[0]) - held[queue[0].train]), len(queue) == 1

    for _, second in groupby(events, key=itemgetter(0)):
        queues = [deque(moves) for _, moves in groupby(second, key=itemgetter(1))]
        while queues:
            queue = min(queues, key=rank)
            event = queue.popleft()
            if not queue:
                queues.remove(queue)
            holders.subtract(held[event.train])
            held[event.train] = needs(event)
            holders.update(held[event.train])
            yield event
