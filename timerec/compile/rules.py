"""The rules between trains, each as claims on real or virtual resources, or as arcs."""

from collections.abc import Hashable, Iterable, Iterator

from timerec.compile.sections import Steps
from timerec.compile.timing import ORIGIN, Timing
from timerec.engine.model.builder import Moment
from timerec.engine.model.problem import NONE
from timerec.railway.network import Resource, Rules
from timerec.railway.special import (
    Closure,
    Connection,
    Meet,
    Order,
    Pairing,
    Separation,
    SpecialRule,
    Turnaround,
    closed_tracks,
)

Claim = tuple[int, Hashable, int, int, Moment, Moment]
"""The step at which it starts, the resource's key and capacity, the side, the start and the end."""
Precedence = tuple[tuple[str, Moment], tuple[str, Moment]]
"""One train's moment that must come no later than another's."""

ORDINARY, SPECIAL = range(2)
"""The sides of a closure's or a separation's resource."""
PHYSICAL = "tracks", "closure", "presence"
"""The kinds of key that stand for track itself, and not for an interval of safety."""


def _later(moment: Moment, seconds: int) -> Moment:
    return moment[0], moment[1] + seconds


def crossing(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    """This also keeps opposing trains off each other's resources."""
    train = t.train
    interval = max(rules.crossing, train.category.release_time)
    for first, last in steps.sections:
        key = "crossing", steps.route[first if train.odd else last].id
        yield first, key, 1, train.odd, t.at[first], _later(t.at[last + 1], interval)


def sequencing(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    route = steps.route
    for gate, j in steps.blocks:
        yield gate, ("sequencing", route[j].id, route[j + 1].id, t.train.odd), 1, NONE, t.at[gate], t.freed[j + 1]


def occupation(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    for j in steps.uncovered:
        yield j, ("occupation", steps.route[j].id, t.train.odd), 1, NONE, t.at[j], t.freed[j]


def station_tracks(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    for j in steps.stations:
        station = t.train.route[j]
        yield j, ("tracks", station.id), station.capacity, NONE, t.at[j], t.freed[j]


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
            ready = _later(t.arrived(j), station.extra_time)
            yield j - 1, ("arrival", station.place, not odd), 1, odd, t.at[j - 1], ready


def presence(t: Timing, now: int) -> Iterator[Claim]:
    """A train on the open line may be excused from the intervals, but never from standing short of another train."""
    train = t.train
    for j in range(min(t.reach, train.next_station(t.facts - 1)) if t.facts else 0):
        event, offset = t.at[j + 1]
        if train.route[j].type != "station" and (event != ORIGIN or train.entry + offset >= now):
            yield j, ("presence", train.route[j].id), 1, NONE, t.at[j], (event, offset + 1)


def closure(t: Timing, steps: Steps, closed: frozenset[str]) -> Iterator[Claim]:
    for j, resource in enumerate(steps.route[: t.reach]):
        if resource.id in closed:
            yield j, ("closure", resource.id), 1, ORDINARY, t.at[j], t.freed[j]


def closed_period(rule: Closure) -> Claim:
    return 0, ("closure", rule.resource), 1, SPECIAL, (ORIGIN, rule.start - 1), (ORIGIN, rule.end + 1)


def closed_station_tracks(special: Iterable[SpecialRule], station: Resource) -> Iterator[Claim]:
    for start, end in closed_tracks(special, station):
        yield 0, ("tracks", station.id), station.capacity, NONE, (ORIGIN, start), (ORIGIN, end)


def separation(t: Timing, steps: Steps, separations: Iterable[Separation]) -> Iterator[Claim]:
    for rule in separations:
        for j, resource in enumerate(steps.route[: t.reach]):
            if resource.id == rule.resource:
                special = t.train.id == rule.train
                leads = special == (rule.side == "after")
                end = _later(t.freed[j], rule.time) if leads else _later(t.at[j], 1)
                yield j, rule, 1, SPECIAL if special else ORDINARY, t.at[j], end


def pairing(rule: Pairing, timings: dict[str, Timing]) -> Iterator[Precedence]:
    """A meet, a turnaround, a connection or an order."""
    a, b = rule.trains
    if isinstance(rule, Meet):
        yield from (_connect(arriving, leaving, rule, timings) for arriving in (a, b) for leaving in (a, b))
    elif isinstance(rule, Connection):
        yield _connect(a, b, rule, timings)
    elif isinstance(rule, Turnaround):
        halted = timings[a].halted(len(timings[a].train.route) - 1)
        yield (a, _later(halted, rule.time)), (b, _later(timings[b].at[0], timings[b].train.dwell(0)))
    elif isinstance(rule, Order):
        yield (a, _later(timings[a].at[rule.steps[0]], 1)), (b, timings[b].at[rule.steps[1]])


def _connect(arriving: str, leaving: str, rule: Meet | Connection, timings: dict[str, Timing]) -> Precedence:
    i, j = (timings[name].train.step_at(rule.place) for name in (arriving, leaving))
    assert i is not None and j is not None
    return (arriving, _later(timings[arriving].halted(i), rule.time)), (leaving, timings[leaving].at[j + 1])
