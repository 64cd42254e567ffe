"""The orders that a schedule amounts to: holds, moved crossings, other tracks and the other line."""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.crossings import MovedCrossing, moved_crossings
from timerec.advice.instructions import Instruction, InstructionKind, TrackChoice
from timerec.advice.locations import Location
from timerec.advice.orders import LEAST_HOLD, Manner, Order, OrderKind, marked
from timerec.advice.vehicles import new_workings
from timerec.clock import NEVER
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import TrackOrder, workings

KINDS = OrderKind.HOLD, OrderKind.CROSS, OrderKind.TRACK, OrderKind.LINE
"""The kinds of order that come from a schedule, and not from a change to the timetable."""
_IN_STATION = InstructionKind.HOLD, InstructionKind.STAY


def running_orders(scenario: Scenario, schedule: Schedule, holds: Sequence[Instruction]) -> list[Order]:
    """A forecast is no order. A hold for a crossing that has moved is one order with it."""
    crossings = {(frozenset(c.trains), c.place): c for c in moved_crossings(scenario, schedule)}
    formed = {rule.trains[1] for rule in workings(scenario.special)}
    formed |= {second for _, second in new_workings(scenario)}
    decided = _decided_tracks(scenario)
    orders = []
    for held in _one_for_each_wait([held for held in holds if not held.is_forecast]):
        order = _order(held)
        if held.outside and (held.starts_here or held.train in formed):
            times = schedule[held.train].times
            order = replace(order, time=times[1] if len(times) > 1 else order.time)  # an order names the departure
        if held.train in formed and held.location.outside:  # it stands on the track on which its vehicles have come
            order = replace(order, location=Location(order.station), until=order.time or order.until)
        if held.kind == InstructionKind.TRACK and (held.train, held.step) in decided:
            order = replace(order, trains=(held.train,), cause=None)
        if held.kind == InstructionKind.HOLD and not order.trifle:
            crossing = crossings.pop((frozenset(order.trains), held.place), None)
            if crossing:
                order = replace(order, kind=OrderKind.CROSS, stations=_cross(crossing).stations)
        orders.append(order)
    orders += (_with_first_cause(_cross(crossing), holds) for crossing in crossings.values())
    orders += _chosen_tracks(scenario, schedule, holds, decided)
    return list(map(marked, _with_repeats(orders)))


def _one_for_each_wait(holds: Sequence[Instruction]) -> Iterator[Instruction]:
    """Where it starts, a train may wait for a track and then on it. That is one wait, and it lasts until it leaves."""
    outside = {held.train: held for held in holds if held.outside and held.starts_here}
    inside = {held.train for held in holds if held.starts_here and held.kind in _IN_STATION}
    for held in holds:
        before = outside.get(held.train)
        if before is None or not held.starts_here:
            yield held
        elif held is not before:
            location = before.location if before.wait >= LEAST_HOLD else held.location
            is_trifle = held.kind == InstructionKind.HOLD and held.wait < LEAST_HOLD
            yield replace(held, start=before.start, location=location, cause=before.cause if is_trifle else held.cause)
        elif held.train not in inside:
            yield held


def _order(held: Instruction) -> Order:
    other = _blocker(held) if held.kind == InstructionKind.STAY else held.other
    trains = (held.train, other) if other and other != held.train else (held.train,)
    order = Order(OrderKind.HOLD, trains, (held.place,), held.start, held.end, cause=held.cause, mark=held.key)
    order = replace(order, starts_here=held.starts_here)
    match held.kind:
        case InstructionKind.REROUTE:
            return replace(order, kind=OrderKind.LINE, location=held.location)
        case InstructionKind.TRACK:
            return replace(order, kind=OrderKind.TRACK, track=held.track)
        case InstructionKind.STAY:
            blocked = held.cause is not None and held.cause.kind == CauseKind.BLOCKED
            return replace(order, until=NEVER, manner=Manner.HOLD if blocked else Manner.KEEP, location=held.location)
        case _:
            manner = Manner.STOP if held.kind == InstructionKind.STAND else Manner.HOLD
            return replace(order, time=held.end, manner=manner, location=held.location, trifle=held.wait < LEAST_HOLD)


def _blocker(stay: Instruction) -> str | None:
    """The train that blocks the way until further notice, unless that is a closure."""
    first = stay.first_cause
    return first.train if first and first.kind != CauseKind.CLOSURE else None


def _cross(crossing: MovedCrossing) -> Order:
    stations = (crossing.place, crossing.booked) if crossing.booked else (crossing.place,)
    return Order(OrderKind.CROSS, tuple(sorted(crossing.trains)), stations, crossing.start, crossing.end)


def _with_first_cause(crossing: Order, holds: Sequence[Instruction]) -> Order:
    """A crossing has moved for what has held one of its trains longest by then."""
    earlier = (held for held in holds if held.train in crossing.trains and held.start <= crossing.until)
    longest = max((held for held in earlier if held.first_cause), key=lambda held: held.wait, default=None)
    if longest is None:
        return crossing
    train, other = crossing.trains
    cause = Cause(CauseKind.CROSSING, train, (other,), because=longest.first_cause, inherited=True)
    return replace(crossing, cause=cause)


def _decided_tracks(scenario: Scenario) -> dict[tuple[str, int], str]:
    """The track that the dispatcher has chosen, by train and step."""
    return {(rule.train, rule.step): rule.track for rule in scenario.special if isinstance(rule, TrackOrder)}


def _chosen_tracks(
    scenario: Scenario, schedule: Schedule, holds: Sequence[Instruction], decided: dict[tuple[str, int], str]
) -> Iterator[Order]:
    """Where the timetable names no track, the dispatcher's choice is no change, but must still be told.

    A choice for one trip of a working is also one for the other, as its vehicles stay on their track in between.
    """
    if not decided:
        return
    trains, chosen = {train.id: train for train in scenario.trains}, dict(decided)
    for working in workings(scenario.special):
        arriving, leaving = (trains[name] for name in working.trains)
        ends = (arriving.id, len(arriving.route) - 1), (leaving.id, 0)
        if arriving.route[-1].id == leaving.route[0].id:
            for one, other in (ends, ends[::-1]):
                if one in decided:
                    chosen.setdefault(other, decided[one])
    told = {(held.train, held.step) for held in holds if held.kind == InstructionKind.TRACK}
    for (name, step), track in chosen.items():
        train, run = trains[name], schedule.get(name)
        if run and step < len(run.times) and (name, step) not in told and step not in dict(train.tracks):
            choice, time = TrackChoice(run.tracks.get(train.call_name(step), track)), run.times[step]
            yield Order(OrderKind.TRACK, (name,), (train.route[step].place,), time, time, track=choice)


def _with_repeats(orders: Sequence[Order]) -> list[Order]:
    seen = Counter[Hashable]()
    counted = []
    for order in orders:
        counted.append(replace(order, repeat=seen[order.identity]))
        seen[order.identity] += 1
    return counted
