"""The orders that a schedule amounts to: holds, moved crossings, other tracks and the other line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from timerec.advice.crossings import Crossing, moved_crossings
from timerec.advice.instructions import Instruction
from timerec.advice.orders import LEAST_HOLD, Order
from timerec.clock import NEVER
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.special import TrackOrder, workings

KINDS = "hold", "cross", "track", "line"
_SPOKEN = {
    "crossing": "to cross {other}",
    "sequencing": "to follow {other}",
    "arrival": "so that {other} arrives first {where}",
    "occupation": "for {other} to free a track {where}",
    "separation": "to keep its distance from {other} {where}",
    "turnaround": "for its vehicles from {other}",
    "guessed-turnaround": "for its vehicles from {other}, unless it has others",
    "order": "to let {other} go first",
}
"""Where the telephone needs other words than the tables."""
_AHEAD = _SPOKEN | {"crossing": "for {other} to clear the line {where}"}
_ASIDE = _SPOKEN | dict.fromkeys(("crossing", "sequencing", "arrival", "occupation"), "to keep clear of {other}")


def running_orders(scenario: Scenario, times: Times, holds: Sequence[Instruction]) -> list[Order]:
    """A forecast is no order. A hold for a crossing that has moved is one order with it."""
    crossings = {(frozenset(c.trains), c.place): c for c in moved_crossings(scenario, times)}
    orders, formed = [], {rule.trains[1] for rule in workings(scenario.special)}
    decided = {(rule.train, rule.step) for rule in scenario.special if isinstance(rule, TrackOrder)}
    for held in (held for held in holds if held.cause.rule != "not-ready"):
        order = _order(held, times[held.train] if held.train in formed else None)
        if held.kind == "track" and (held.train, held.step) in decided:
            order = replace(order, trains=(held.train,), reason="", background="")
        waits = held.kind == "hold" and not order.trifle
        if waits and (crossing := crossings.pop((frozenset(order.trains), held.place), None)):
            reason = f"to cross {held.cause.other}" + f" there instead of at {crossing.booked}" * bool(crossing.booked)
            alone = _cross(crossing)
            order = replace(order, kind="cross", subject=alone.subject, stations=alone.stations, reason=reason)
        orders.append(order)
    orders += [*map(_cross, crossings.values()), *_chosen_tracks(scenario, times, holds)]
    seen = Counter[object]()
    for i, order in enumerate(orders):  # a train that has reversed comes to a station again
        orders[i] = replace(order, subject=order.subject + "+" * seen[order.identity])
        seen[order.identity] += 1
    return orders


def _order(held: Instruction, formed: Sequence[int] | None) -> Order:
    """A train that is `formed` of another's vehicles, with these times, stands in the station until it leaves."""
    train, cause, origin, where, until = held.train, held.cause, held.origin, held.where, held.end
    if formed is not None and where == f"outside {held.place}":
        where, until = f"at {held.place}", formed[1] if formed[1:] else until
    words: tuple[str | int, ...]
    kind, wording = "hold", _AHEAD if cause.ahead or held.kind == "stand" else _SPOKEN
    if held.kind == "reroute":
        kind, words, wording = "line", (f"Send {train} over the other line {where}",), _ASIDE
    elif held.kind == "track":
        kind, words, wording = "track", (f"Send {train} to {where}",), _ASIDE
    elif held.kind == "stay":
        words, until = (f"{'Hold' if cause.rule == 'blocked' else 'Keep'} {train} {where} until further notice",), NEVER
    elif held.kind == "stand":
        words = f"Stop {train} {'' if where.startswith('at ') else 'on the line '}{where} until ", held.end
    else:
        words = f"Hold {train} {where} until ", until
    reason = held.reason_in(wording)
    if held.kind == "reroute":  # the section is named once
        reason = reason.replace(where.replace("from ", "between ", 1).replace(" to ", " and ", 1), "there")
    other = origin.train if origin and held.kind == "stay" else cause.other if cause.rule != "stuck" else None
    return Order(
        kind,
        f"{train} {where}" if kind == "hold" else train,
        tuple(dict.fromkeys([train, other or train])),
        (held.place,),
        held.start,
        until,
        words,
        reason,
        f"first cause: {origin}" * held.has_first_cause,
        held.key,
        trifle=kind == "hold" and until < NEVER and held.wait < LEAST_HOLD,
    )


def _cross(crossing: Crossing) -> Order:
    (a, b), place, booked = sorted(crossing.trains), crossing.place, crossing.booked
    words = f"Cross {a} with {b} at {place}" + f" instead of at {booked}" * bool(booked)
    stations = (place, booked) if booked else (place,)
    return Order("cross", f"{a} {b}", (a, b), stations, crossing.start, crossing.end, (words,))


def _chosen_tracks(scenario: Scenario, times: Times, holds: Sequence[Instruction]) -> Iterator[Order]:
    """Where the timetable names no track, the dispatcher's choice is no change, but must still be told."""
    told = {(held.train, held.step) for held in holds if held.kind == "track"}
    for rule in scenario.special:
        if isinstance(rule, TrackOrder) and (rule.train, rule.step) not in told:
            train, own = next(t for t in scenario.trains if t.id == rule.train), times.get(rule.train, ())
            if rule.step < len(own) and rule.step not in dict(train.tracks):
                place, time = train.route[rule.step].place, own[rule.step]
                words = f"Send {train.id} to track {rule.track} at {place}"
                yield Order("track", train.id, (train.id,), (place,), time, time, (words,))
