"""The order of the trains on each stretch of line: keeping one, and where two differ."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from timerec.advice.passages import Passage, passages_of
from timerec.advice.reordering import Reordering
from timerec.planning.record import stretches
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.special import Precedence
from timerec.railway.trains import Train
from timerec.situation.decisions import order_on


def orders_of(scenario: Scenario, times: Times) -> list[Precedence]:
    """Rules that keep the trains in the order of these times, as far as those go."""
    queues: dict[str, list[Passage]] = defaultdict(list)
    for train in scenario.trains:
        for passage in _at_ends_of_stretches(train, times.get(train.id, ())):
            queues[min(passage.resources[0], passage.resources[-1])].append(passage)
    orders = []
    for queue in queues.values():
        # By the middle of each passage, as a record's rough times may have two trains enter in the wrong order.
        queue.sort(key=lambda passage: (passage.enters + passage.clears, passage.train.id))
        for first, second in pairwise(queue):
            if first.train is not second.train:
                orders.append(order_on(first.train, first.steps, second.train, second.steps, decided=False))
    return orders


def _at_ends_of_stretches(train: Train, times: Sequence[int]) -> Iterator[Passage]:
    """The first and the last passage from each signal to the next. So a train that starts in a halt is ordered too."""
    passages = passages_of(train, times)
    for steps in stretches(train):
        if steps.stop < len(times):
            yield from (one for one in passages if one.steps.start == steps.start or one.steps.stop == steps.stop)


def differences(scenario: Scenario, recorded: Times, ours: Times) -> list[Reordering]:
    """Each pair of trains that our schedule takes in another order, the earliest first."""
    ways = {train.id: _passages(train, recorded, ours) for train in scenario.trains}
    found = (_difference(ways[a.id], ways[b.id]) for a, b in combinations(scenario.trains, 2))
    return sorted(difference for difference in found if difference)


class _BothWays(NamedTuple):
    """One passage of a train, in the record and in our schedule."""

    recorded: Passage
    ours: Passage


def _passages(train: Train, recorded: Times, ours: Times) -> list[_BothWays]:
    pairs = zip(passages_of(train, recorded[train.id]), passages_of(train, ours[train.id]), strict=False)
    return [_BothWays(*pair) for pair in pairs]


def _comes_to(passage: Passage, other: Passage) -> int:
    """When its train enters the track on which the other passage begins."""
    return passage.times[passage.steps[passage.resources.index(other.resources[0])]]


def _difference(one: Sequence[_BothWays], other: Sequence[_BothWays]) -> Reordering | None:
    by_resource = {name: passage for passage in other for name in passage.ours.resources}
    shared = [(own, by_resource[own.ours.resources[0]]) for own in one if own.ours.resources[0] in by_resource]
    was_first = [own.recorded.enters < _comes_to(theirs.recorded, own.recorded) for own, theirs in shared]
    is_first = [own.ours.enters < _comes_to(theirs.ours, own.ours) for own, theirs in shared]
    changed = [n for n in range(len(shared)) if was_first[n] != is_first[n]]
    if not changed:
        return None
    own, theirs = (passage.ours for passage in shared[changed[0]])
    a, b = own.train, theirs.train
    sections = [passage.ours.steps for passage, _ in shared]
    places = [*(a.route[steps.start - 1].place for steps in sections), a.route[sections[-1].stop].place]
    passages = [passage for n in changed for both in shared[n] for passage in both]
    period = min(passage.enters for passage in passages), max(passage.clears for passage in passages)
    track = tuple(name for n in changed for name in shared[n][0].ours.resources)
    if own.odd != theirs.odd:
        return Reordering(*period, (a.id, b.id), True, (places[sum(was_first)], places[sum(is_first)]), track)
    trains = (a.id, b.id) if is_first[changed[0]] else (b.id, a.id)
    return Reordering(*period, trains, False, (places[changed[0]], places[changed[-1] + 1]), track)
