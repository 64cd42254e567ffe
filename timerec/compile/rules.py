"""The rules between trains, each as claims on real or virtual resources, or as arcs."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from timerec.clock import NEVER
from timerec.compile.berths import Berth
from timerec.compile.sections import Steps
from timerec.compile.timing import FOREVER, ORIGIN, Timing
from timerec.engine.model.builder import Moment
from timerec.engine.model.problem import NONE
from timerec.railway.network import Resource, Rules
from timerec.railway.special import (
    Closure,
    Connection,
    Meet,
    Pairing,
    Precedence,
    Separation,
    SpecialRule,
    Turnaround,
    closed_tracks,
)

Key = tuple[str, str, *tuple[Hashable, ...]]
"""Names a resource: the kind of claim, where it binds, and whatever else tells it from others."""
Claim = tuple[int, Key, int, int, Moment, Moment]
"""The step at which it starts, the resource's key and capacity, the side, the start and the end."""
Coupling = tuple[tuple[str, Moment], tuple[str, Moment]]
"""One train's moment that must come no later than another's."""

ORDINARY, SPECIAL = range(2)
"""The sides of a closure's or a separation's resource."""
PHYSICAL = "tracks", "closure", "presence"
"""The kinds of key that stand for track itself, and not for an interval of safety."""


def _later(moment: Moment, seconds: int) -> Moment:
    return moment[0], moment[1] + seconds


def crossing(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    """This also keeps opposing trains off each other's resources."""
    interval = max(rules.crossing, t.train.category.release_time)
    for first, last in steps.sections:
        odd = steps.odd[first]
        key = "crossing", steps.route[first if odd else last].id
        yield first, key, 1, odd, t.at[first], _later(t.at[last + 1], interval)


def sequencing(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    route = steps.route
    for gate, j in steps.blocks:
        yield gate, ("sequencing", route[j].id, route[j + 1].id, steps.odd[j]), 1, NONE, t.at[gate], t.freed[j + 1]


def occupation(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    for j in steps.uncovered:
        yield j, ("occupation", steps.route[j].id, steps.odd[j]), 1, NONE, t.at[j], t.freed[j]


def station_tracks(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    for j in steps.stations:
        if stay := t.stay(j):
            yield j, ("tracks", steps.route[j].id), steps.route[j].capacity, NONE, *stay


def pool_of_tracks(t: Timing, j: int, berth: Berth) -> Iterator[Claim]:
    if berth.pool and (stay := t.stay(j)):
        yield j, ("tracks", berth.station, berth.pool), len(berth.pool), NONE, *stay


def arrival(t: Timing, steps: Steps, rules: Rules) -> Iterator[Claim]:
    """Arriving trains share one resource. Each direction's starting trains have another, against opposing arrivals."""
    for j, opposing_starts in steps.opposed:
        station, odd = t.train.route[j], steps.odd[j]
        clear = _later(t.halted(j), rules.non_simultaneous_arrival)
        if j == 0:
            yield 0, ("arrival", station.place, odd), 1, odd, t.at[0], clear
            continue
        comes = t.at[j if t.stands and j == t.facts else j - 1]  # while it stands just short, it is not arriving
        yield j - 1, ("arrival", station.place), 1, odd, comes, clear
        if opposing_starts:
            ready = _later(t.arrived(j), station.extra_time)
            yield j - 1, ("arrival", station.place, not odd), 1, odd, comes, ready


def presence(t: Timing, now: int) -> Iterator[Claim]:
    """A train on the open line may be excused from the intervals, but never from standing short of another train."""
    train = t.train
    for j in range(min(t.reach, train.next_signal(t.facts - 1)) if t.facts else 0):
        event, offset = t.at[j + 1]
        if train.route[j].type != "station" and (event != ORIGIN or train.entry + offset >= now):
            yield j, ("presence", train.route[j].id), 1, NONE, t.at[j], (event, offset + 1)


def closure(t: Timing, steps: Steps, closed: frozenset[str]) -> Iterator[Claim]:
    for j, resource in enumerate(steps.route[: t.reach]):
        if resource.id in closed:
            yield j, ("closure", resource.id), 1, ORDINARY, t.at[j], t.freed[j]


def closed_resources(special: Iterable[SpecialRule]) -> frozenset[str]:
    """Those that are ever closed as a whole."""
    return frozenset([rule.resource for rule in special if isinstance(rule, Closure) and not rule.tracks])


def closed_periods(closures: Sequence[Closure], resources: Mapping[str, Resource]) -> Iterator[Claim]:
    """What the closures themselves claim."""
    for rule in closures:
        if not rule.tracks:
            yield 0, ("closure", rule.resource), 1, SPECIAL, *_period(rule.start - 1, rule.end + 1)
    for name in dict.fromkeys(rule.resource for rule in closures if rule.tracks):
        yield from _closed_station_tracks(closures, resources[name])


def _closed_station_tracks(closures: Sequence[Closure], station: Resource) -> Iterator[Claim]:
    """A named track that is ever closed is a pool of its own."""
    for period in closed_tracks(closures, station):
        yield 0, ("tracks", station.id), station.capacity, NONE, *_period(*period)
    for track in station.tracks:
        for period in closed_tracks([rule for rule in closures if rule.track == track.name], station):
            yield 0, ("tracks", station.id, (track.name,)), 1, NONE, *_period(*period)


def _period(start: int, end: int) -> tuple[Moment, Moment]:
    return (ORIGIN, start), (ORIGIN, end) if end < NEVER else FOREVER


def separation(t: Timing, steps: Steps, rule: Separation) -> Iterator[Claim]:
    special = t.train.id == rule.train
    leads = special if rule.side == "after" else not special
    for j, resource in enumerate(steps.route[: t.reach]):
        if resource.id == rule.resource:
            end = _later(t.freed[j], rule.time) if leads else _later(t.at[j], 1)
            yield j, ("separation", rule.resource, rule), 1, SPECIAL if special else ORDINARY, t.at[j], end


_CLAIMS_OF: dict[type, Callable[[Timing, Steps, Any], Iterator[Claim]]] = {
    Separation: separation,
}
"""The special rules that are claims of trains. Trains that are alike share their claims, unless a rule names them."""


def claiming(special: Iterable[SpecialRule]) -> tuple[SpecialRule, ...]:
    """Those of the rules that `special_claims` takes, each once."""
    return tuple(dict.fromkeys([rule for rule in special if type(rule) in _CLAIMS_OF]))


def special_claims(t: Timing, steps: Steps, special: Iterable[SpecialRule]) -> Iterator[Claim]:
    for rule in special:
        yield from _CLAIMS_OF[type(rule)](t, steps, rule)


def pairing(rule: Pairing, timings: dict[str, Timing]) -> Iterator[Coupling]:
    """A meet, a turnaround, a connection or a precedence."""
    a, b = rule.trains
    if isinstance(rule, Meet):
        yield from (_connect(arriving, leaving, rule, timings) for arriving in (a, b) for leaving in (a, b))
    elif isinstance(rule, Connection):
        yield _connect(a, b, rule, timings)
    elif isinstance(rule, Turnaround):
        first, second, train = timings[a], timings[b], timings[b].train
        waits = rule.holds_track and second.is_due  # it cannot leave without its vehicles
        enters = _later(second.at[1], -train.durations[0]) if waits else second.at[0]
        yield (a, _later(first.halted(len(first.train.route) - 1), rule.time)), (b, _later(enters, train.dwell(0)))
    elif isinstance(rule, Precedence):
        yield (a, _later(timings[a].at[rule.steps[0]], 1)), (b, timings[b].at[rule.steps[1]])


def held_track(rule: Turnaround, timings: dict[str, Timing]) -> Iterator[Coupling]:
    """The first train claims the track for its vehicles, until the second has taken them away."""
    (a, b), (first, second) = rule.trains, (timings[name] for name in rule.trains)
    if first.vacated:
        yield (b, second.freed[0] if second.vehicles.formed else second.at[0]), (a, first.vacated)
    if first.handed_over:
        yield (a, first.handed_over), (b, second.at[0])


def _connect(arriving: str, leaving: str, rule: Meet | Connection, timings: dict[str, Timing]) -> Coupling:
    i, j = (timings[name].train.step_at(rule.place) for name in (arriving, leaving))
    assert i is not None and j is not None
    return (arriving, _later(timings[arriving].halted(i), rule.time)), (leaving, timings[leaving].at[j + 1])
