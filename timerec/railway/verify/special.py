"""The special rules: between two trains, and on one resource."""

from collections.abc import Iterator, Sequence
from itertools import product

from timerec.clock import span
from timerec.railway.conflict import Conflict
from timerec.railway.special import Closure, Connection, Meet, Precedence, Separation, SpecialRule, Turnaround
from timerec.railway.verify.trip import Trip

Users = list[tuple[Trip, int]]
"""The trains on one resource, each with its step there."""


def special_conflicts(rules: Sequence[SpecialRule], trips: list[Trip]) -> Iterator[Conflict]:
    by_id = {trip.id: trip for trip in trips}
    users = _users({rule.resource for rule in rules if isinstance(rule, Closure | Separation)}, trips)
    for rule in rules:
        if isinstance(rule, Meet):
            yield from _meet(rule, [by_id[name] for name in rule.trains])
        elif isinstance(rule, Turnaround):
            yield from _turnaround(rule, by_id[rule.trains[0]], by_id[rule.trains[1]])
        elif isinstance(rule, Connection):
            yield from _connection(rule, by_id[rule.trains[0]], by_id[rule.trains[1]])
        elif isinstance(rule, Precedence):
            yield from _order(rule, by_id[rule.trains[0]], by_id[rule.trains[1]])
        elif isinstance(rule, Closure) and not rule.tracks:
            yield from _closure(rule, users[rule.resource])
        elif isinstance(rule, Separation):
            yield from _separation(rule, users[rule.resource])


def _users(resources: set[str], trips: list[Trip]) -> dict[str, Users]:
    users: dict[str, Users] = {name: [] for name in resources}
    for trip in trips if resources else ():
        for j, resource in enumerate(trip.train.route):
            if resource.id in users:
                users[resource.id].append((trip, j))
    return users


def _call(trip: Trip, place: str) -> int:
    return next(j for j in trip.stations if trip.train.call_name(j) == place)


def _meet(rule: Meet, trips: list[Trip]) -> Iterator[Conflict]:
    stays = [(trip, _call(trip, rule.place)) for trip in trips]
    may_leave = max(trip.halted(j) for trip, j in stays) + rule.time
    early = [(trip.times[j + 1], trip.id, j + 1 < trip.fixed) for trip, j in stays if trip.times[j + 1] < may_leave]
    if early:
        leaves, name, _ = min(early)
        stations = tuple(dict.fromkeys(trip.train.route[j].id for trip, j in stays))
        detail = f"{name} leaves {span(may_leave - leaves)} too soon for them to stand together for {span(rule.time)}"
        unavoidable = any(fixed for _, _, fixed in early)
        yield Conflict("meet", rule.trains, rule.place, stations, leaves, may_leave, detail, unavoidable)


def _turnaround(rule: Turnaround, a: Trip, b: Trip) -> Iterator[Conflict]:
    enters, may_enter = b.times[0] + b.dwell(0), a.halted(a.stations[-1]) + rule.time
    waits = rule.holds_track and b.fixed > 0  # its entry is past deciding, but it cannot leave without its vehicles
    if waits and b.reached <= 1:  # it is held
        return
    if waits:
        enters = b.times[1] - b.train.durations[0] + b.dwell(0)
    if enters < may_enter:
        origin = b.train.route[0]
        detail = f"{b.id} starts {span(may_enter - enters)} too soon after {a.id} has ended"
        if a.reached <= a.stations[-1]:
            detail = f"{b.id} starts although {a.id} does not arrive"
        where = origin.place, (origin.id,)
        yield Conflict("turnaround", rule.trains, *where, enters, may_enter, detail, b.fixed > waits)


def _connection(rule: Connection, a: Trip, b: Trip) -> Iterator[Conflict]:
    i, j = _call(a, rule.place), _call(b, rule.place)
    leaves, may_leave = b.times[j + 1], a.halted(i) + rule.time
    if leaves < may_leave:
        detail = f"{b.id} leaves too soon for the connection from {a.id}"
        where = rule.place, (b.train.route[j].id,)
        yield Conflict("connection", rule.trains, *where, leaves, may_leave, detail, j + 1 < b.fixed)


def _order(rule: Precedence, a: Trip, b: Trip) -> Iterator[Conflict]:
    i, j = rule.steps
    if b.times[j] <= a.times[i]:
        where = b.place(j), (b.train.route[j].id,)
        yield Conflict("order", rule.trains, *where, b.times[j], a.times[i], f"{a.id} is to go first", j < b.fixed)


def _closure(rule: Closure, users: Users) -> Iterator[Conflict]:
    for trip, j in users:
        if trip.times[j] <= rule.end and trip.freed(j) >= rule.start:
            start, end = max(trip.times[j], rule.start), min(trip.freed(j), rule.end)
            detail = f"closed {trip.clock.period(rule.start, rule.end)}"
            yield Conflict("closure", (trip.id,), trip.place(j), (rule.resource,), start, end, detail, j < trip.facts)


def _separation(rule: Separation, users: Users) -> Iterator[Conflict]:
    for special, other in product([user for user in users if user[0].id == rule.train], users):
        if other[0].id == rule.train:
            continue
        (a, i), (b, j) = (special, other) if rule.side == "after" else (other, special)
        enters, may_enter = b.times[j], a.freed(i) + rule.time
        if a.times[i] <= enters < may_enter:
            detail = f"the track must stay unused for {span(rule.time)} {rule.side} {rule.train}"
            unavoidable = i < a.fixed and j < b.fixed
            where = a.place(i), (rule.resource,)
            yield Conflict("separation", (a.id, b.id), *where, enters, may_enter, detail, unavoidable)
