"""Whether a schedule is one at all: every train has its times, on track that it may use, and as far as it can get."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from timerec.clock import NEVER
from timerec.railway.conflict import Conflict
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Pairing, Restriction, Turnaround
from timerec.railway.trains import Train
from timerec.railway.verify.trip import Trip


def malformed(scenario: Scenario, schedule: Schedule) -> list[Conflict]:
    conflicts = []
    for train in scenario.trains:
        if train.id not in schedule:
            conflicts.append(_conflict("incomplete", train, "has no list of times"))
            continue
        times, needed = schedule[train.id].times, len(train.route) + 1
        if len(times) > needed or (len(times) < needed and scenario.under_way is None):
            fault = _count(train, len(times))
        elif list(map(type, times)).count(int) != len(times):
            fault = f"has a time that is no whole number: {next(t for t in times if type(t) is not int)!r:.40}"
        else:
            continue
        conflicts.append(_conflict("incomplete", train, fault))
    return conflicts


def written_out(scenario: Scenario, schedule: Schedule) -> Sequence[Train]:
    """The trains on the other track where the schedule may have them there, and slowed where it has them restricted."""
    routes = {name: run.route for name, run in schedule.items() if run.route}
    slow = [rule for rule in scenario.special if isinstance(rule, Restriction)]
    if not (routes or slow):
        return scenario.trains
    resources, trains = {resource.id: resource for resource in scenario.resources}, []
    blocked = scenario.blocked_platforms()
    for train in scenario.trains:
        if not (slow or train.id in routes):
            trains.append(train)
            continue
        route, durations, times = list(train.route), list(train.durations), schedule[train.id].times
        settled = len(scenario.under_way.routes.get(train.id, ())) if scenario.under_way else 0
        for run in train.legs() if train.id in routes else ():
            other, own = routes[train.id][run.start : run.stop], train.route[run.start]
            allowed = own.type != "station" or own.id in blocked or run.start < settled
            if allowed and list(other) == [train.route[j].opposite for j in run]:
                route[run.start : run.stop] = [resources[name] for name in other]
                durations[run.start] += route[run.start].crossover_time
        for rule, odd in product(slow, (True, False)):
            steps = [j for j, resource in enumerate(route) if resource.id in rule.resources and train.odd_at(j) == odd]
            if steps and steps[0] < len(times) and rule.start <= times[steps[0]] <= rule.end:
                for j in steps:
                    durations[j] = max(durations[j], rule.seconds[rule.resources.index(route[j].id)])
        booked = train.timetabled or train.durations
        trains.append(replace(train, route=tuple(route), durations=tuple(durations), timetabled=booked))
    return trains


def off_route(scenario: Scenario, trips: list[Trip], schedule: Schedule) -> list[Conflict]:
    """The trips have taken each change of track that is allowed, so any other shows as a difference."""
    state, conflicts = scenario.under_way, []
    routes = {name: run.route for name, run in schedule.items() if run.route}
    for train, trip in zip(scenario.trains, trips, strict=True) if routes or state else ():
        if trip.train is train and train.id not in routes and (state is None or train.id not in state.routes):
            continue
        taken = [resource.id for resource in trip.train.route]
        if list(routes.get(train.id, taken)) != taken:
            conflicts.append(_conflict("route", train, "leaves its own track where that is not reversible"))
        elif state is not None:
            settled = list(state.routes.get(train.id, ()))
            begun = len(state.times.get(train.id, ()))
            own = [train.route[run.start].id for run in train.runs() if len(settled) <= run.start < begun]
            if taken[: len(settled)] != settled or not set(own) <= set(taken):
                conflicts.append(_conflict("under-way", train, "is not on the track that is settled for it"))
    return conflicts


def left_standing(scenario: Scenario, trips: list[Trip]) -> list[Conflict]:
    """A train stays on its way only if it has failed, or if closed track or another that stays is ahead or awaited."""
    staying = {trip.id: trip for trip in trips if trip.reached < len(trip.times)}
    held = Counter(trip.train.route[trip.reached - 1].id for trip in staying.values() if trip.reached)
    held.update(rule.resource for rule in scenario.special if isinstance(rule, Closure) and rule.end >= NEVER)
    paired = {
        name
        for rule in scenario.special
        if staying and isinstance(rule, Pairing) and staying.keys() >= set(rule.trains)
        for name in rule.trains
    }
    # The vehicles of a held train are put away, which may be the only way to free their track for another.
    paired.update(name for name, trip in staying.items() if not trip.reached and _may_lock_in(scenario, trip, trips))
    conflicts = []
    for trip in trips:
        train, here = trip.train, trip.reached - 1
        facts = len(scenario.under_way.times.get(trip.id, ())) if scenario.under_way else 0
        if train.fails_at is not None:
            if here > max(train.fails_at, facts - 1):
                conflicts.append(_conflict("under-way", train, f"has failed at {trip.place(train.fails_at)}"))
        elif trip.id in staying and trip.id not in paired:
            ahead = [name for r in train.route[max(0, here) :] for name in (r.id, r.opposite) if name]
            if sum(held[name] for name in ahead) <= (here >= 0):
                conflicts.append(_conflict("incomplete", train, _count(train, trip.reached)))
        if trip.reached < facts:
            conflicts.append(
                _conflict("under-way", train, f"has {facts} times in the past, which no schedule can take back")
            )
    return conflicts


def _may_lock_in(scenario: Scenario, formed: Trip, trips: list[Trip]) -> bool:
    """Whether the train's vehicles would wait in a station that another train on the line has yet to get through."""
    workings = [rule.trains for rule in scenario.special if isinstance(rule, Turnaround) and rule.holds_track]
    feeders = {first for first, second in workings if second == formed.id}
    if not feeders or scenario.under_way is None:
        return False
    facts, place = scenario.under_way.times, formed.train.route[0].place
    for trip in trips:
        # Vehicles are on the line between their trips too.
        is_on_line = facts.get(trip.id) or any(facts.get(first) for first, second in workings if second == trip.id)
        ahead = trip.train.route[max(0, len(facts.get(trip.id, ())) - 1) :]
        if is_on_line and trip.id not in (formed.id, *feeders) and any(r.place == place for r in ahead):
            return True
    return False


def _count(train: Train, times: int) -> str:
    return f"has {times} times, but its route needs {len(train.route) + 1}"


def _conflict(rule: str, train: Train, fault: str) -> Conflict:
    origin = train.route[0]
    return Conflict(rule, (train.id,), origin.place, (origin.id,), train.entry, train.entry, f"{train.id} {fault}")
