"""The rules between trains, each as claims on real or virtual resources, or as arcs."""

from collections.abc import Hashable, Iterable, Iterator

from timerec.compile.sections import Steps
from timerec.compile.timing import ORIGIN, Timing
from timerec.engine.model.builder import Moment
from timerec.engine.model.problem import NONE
from timerec.railway.network import Rules
from timerec.railway.special import Closure, Meet, Separation, Turnaround

Claim = tuple[int, Hashable, int, int, Moment, Moment]
"""The step at which it starts, the resource's key and capacity, the side, the start and the end."""
Precedence = tuple[tuple[str, Moment], tuple[str, Moment]]
"""One train's moment that must come no later than another's."""

ORDINARY, SPECIAL = range(2)
"""The sides of a closure's or a separation's resource."""


def _later(moment: Moment, seconds: int) -> Moment:
    return moment[0], moment[1] + seconds


def crossing(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    """This also keeps opposing trains off each other's resources."""
    train = t.train
    interval = max(rules.crossing, train.category.release_time)
    for first, last in steps.sections:
        key = "crossing", train.route[first if train.odd else last].id
        yield first, key, 1, train.odd, t.at[first], _later(t.at[last + 1], interval)


def sequencing(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    route = t.train.route
    for gate, j in steps.blocks:
        yield gate, ("sequencing", route[j].id, route[j + 1].id, t.train.odd), 1, NONE, t.at[gate], t.freed[j + 1]


def occupation(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    for j in steps.uncovered:
        yield j, ("occupation", t.train.route[j].id, t.train.odd), 1, NONE, t.at[j], t.freed[j]


def station_tracks(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    for j in steps.stations:
        station = t.train.route[j]
        yield j, ("occupation", station.id), station.capacity, NONE, t.at[j], t.freed[j]


def arrival(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    """Arriving trains share one resource. Each direction's starting trains have another, against opposing arrivals."""
    odd = t.train.odd
    for j, opposing_starts in steps.opposed:
        station = t.train.route[j]
        clear = _later(t.halted(j), rules.non_simultaneous_arrival)
        if j == 0:
            yield 0, ("arrival", station.place, odd), 1, odd, t.at[0], clear
            continue
        yield j - 1, ("arrival", station.place), 1, odd, t.at[j - 1], clear
        if opposing_starts:
            ready = _later(t.at[j], t.train.durations[j] - t.train.dwell(j) + station.extra_time)
            yield j - 1, ("arrival", station.place, not odd), 1, odd, t.at[j - 1], ready


def closure(t: Timing, closed: set[str]) -> Iterator[Claim]:
    for j, resource in enumerate(t.train.route):
        if resource.id in closed:
            yield j, ("closure", resource.id), 1, ORDINARY, t.at[j], t.freed[j]


def closed_period(rule: Closure) -> Claim:
    return 0, ("closure", rule.resource), 1, SPECIAL, (ORIGIN, rule.start - 1), (ORIGIN, rule.end + 1)


def separation(t: Timing, separations: Iterable[Separation]) -> Iterator[Claim]:
    for rule in separations:
        for j, resource in enumerate(t.train.route):
            if resource.id == rule.resource:
                special = t.train.id == rule.train
                leads = special == (rule.side == "after")
                end = _later(t.freed[j], rule.time) if leads else _later(t.at[j], 1)
                yield j, rule, 1, SPECIAL if special else ORDINARY, t.at[j], end


def meet(rule: Meet, timings: dict[str, Timing]) -> Iterator[Precedence]:
    calls = [
        (name, j)
        for name in rule.trains
        for j, resource in enumerate(timings[name].train.route)
        if resource.type == "station" and resource.place == rule.place
    ]
    for arriving, i in calls:
        for leaving, j in calls:
            yield (arriving, _later(timings[arriving].halted(i), rule.time)), (leaving, timings[leaving].at[j + 1])


def turnaround(rule: Turnaround, timings: dict[str, Timing]) -> Iterator[Precedence]:
    ending, starting = rule.trains
    halted = timings[ending].halted(len(timings[ending].train.route) - 1)
    departs = _later(timings[starting].at[0], timings[starting].train.dwell(0))
    yield (ending, _later(halted, rule.time)), (starting, departs)
