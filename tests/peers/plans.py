"""Service plans by brute force: every way to cut every train, with every set of workings. For tiny lines."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, product
from math import inf

from tests.peers import service
from tests.peers.check import Train
from tests.peers.service import Json, Parts


def cuts(a: Train) -> Iterator[list[Json]]:
    """The events for each way in which the train can run."""
    if a.needs_platform:
        yield [{"train": a.id, "cancelled": True}]
    steps = service.turning_steps(a)
    for first, *gap, last in (*combinations(steps, 2), *combinations(steps, 4)):
        events = [{"train": a.id, "starts": a.place[first]}] if first > 0 else []
        if gap:
            events.append({"train": a.id, "ends": a.place[gap[0]], "resumes": a.place[gap[1]], "as": a.id + "b"})
        if last < a.last:
            events.append({"train": a.id + "b" if gap else a.id, "ends": a.place[last]})
        yield events


def workings(parts: Parts, arriving: list[str], taken: frozenset[str] = frozenset()) -> Iterator[list[Json]]:
    """Each of these parts becomes none, or any that starts where it ends."""
    if not arriving:
        yield []
        return
    name, *others = arriving
    yield from workings(parts, others, taken)
    a, _, last = parts[name]
    for other, (b, first, _) in parts.items():
        if other not in taken and a.place[last] == b.place[first] and a.needs_platform and b.needs_platform:
            for more in workings(parts, others, taken | {other}):
                yield [{"train": name, "becomes": other}, *more]


def _balance(parts: Parts) -> dict[str, int]:
    balance: Counter[str] = Counter()
    for a, first, last in parts.values():
        balance[a.place[first]] += 1
        balance[a.place[last]] -= 1
    return {place: number for place, number in balance.items() if number}


def ways_to_run(scenario: Json) -> Iterator[tuple[list[Json], Parts]]:
    """Those that leave as many vehicles at each place as the timetable does, whatever their stock."""
    usual = _balance(service.parts_of(scenario, []))
    for chosen in product(*(cuts(Train(scenario, raw)) for raw in scenario["trains"])):
        events = [event for own in chosen for event in own]
        parts = service.parts_of(scenario, events)
        if _balance(parts) == usual:
            yield events, parts


def _moves_a_change_of_stock(scenario: Json, parts: Parts, working: list[Json]) -> bool:
    """The judge lets a timetabled working of two stocks be made wherever its trains are cut. The rules do not."""
    for event in working:
        (a, _, last), (b, first, _) = parts[event["train"]], parts[event["becomes"]]
        if service.stock(scenario, a) != service.stock(scenario, b) and (last, first) != (a.last, 0):
            return True
    return False


def best_plan(
    scenario: Json, least_delay: Callable[[Json], int | None], missed: int | None = None
) -> tuple[int, list[Json]] | None:
    """The least cost, and the fewest events that have it. None if no plan has a schedule.

    `least_delay` gives the best `passenger-delay` of an ordinary scenario, or None if it has no schedule.
    """

    @cache
    def alone(name: str, first: int, last: int) -> float:
        """No other train makes a part sooner."""
        part = Train(scenario, next(raw for raw in scenario["trains"] if raw["id"] == name)), first, last
        delay = least_delay(service.as_scenario(scenario, {name: part}, []))
        return inf if delay is None else delay

    priced, best = [], None
    for cutting, parts in ways_to_run(scenario):
        lost = service.lost(scenario, parts, missed)
        priced.append((lost + sum(alone(a.id, first, last) for a, first, last in parts.values()), lost, cutting, parts))
    for least, lost, cutting, parts in sorted(priced, key=lambda way: way[0]):
        if least == inf or (best and least > best[0]):
            break
        for working in workings(parts, list(parts)):
            events = cutting + working
            if best and (least, len(events)) >= (best[0], len(best[1])):
                continue
            rules = service.workings_of(scenario, parts, events)
            if service.vehicle_faults(scenario, parts, rules) or _moves_a_change_of_stock(scenario, parts, working):
                continue
            delay = least_delay(service.as_scenario(scenario, parts, rules)) if parts else 0
            if delay is not None and (not best or (lost + delay, len(events)) < (best[0], len(best[1]))):
                best = lost + delay, events
    return best
