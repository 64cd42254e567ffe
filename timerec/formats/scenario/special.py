"""A scenario's special rules: from data and back."""

from collections.abc import Callable, Collection, Iterable
from typing import Any, Literal

from timerec.formats.scenario.network import Network
from timerec.formats.text.calendar import Calendar
from timerec.formats.text.fields import Fields, flag, one_of, pair_of
from timerec.formats.text.time_of_day import TrafficHours, warn
from timerec.formats.text.times import parse_duration, parse_time
from timerec.railway.misfits import turnaround_fault
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Connection, Meet, Separation, SpecialRule, Turnaround, workings
from timerec.railway.trains import Train

Trains = dict[str, Train]
TURNAROUND = 300
"""What vehicles need between two trips, where nobody says, and the timetable gives them no less."""


def parse_special(data: object, where: str, network: Network, trains: Trains) -> SpecialRule:
    any_key = dict.fromkeys(key for keys, _ in _RULES.values() for key in ("type", *keys))
    kind = Fields(data, where, any_key).need("type", one_of(_RULES, "type"))
    keys, parse = _RULES[kind]
    return parse(Fields(data, f"{where} ({kind})", ("type", *keys)), network, trains)


def special_data(rule: SpecialRule) -> dict[str, Any]:
    """What `parse_special` reads back as this rule."""
    if isinstance(rule, Meet | Connection):
        kind = "meet" if isinstance(rule, Meet) else "connection"
        return {"type": kind, "trains": list(rule.trains), "place": rule.place, "time": rule.time}
    if isinstance(rule, Turnaround):
        marks = {key: True for key in ("holds_track", "guessed") if getattr(rule, key)}
        return {"type": "turnaround", "trains": list(rule.trains), "time": rule.time, **marks}
    if isinstance(rule, Closure):
        return {"type": "closure", "resource": rule.resource, "from": rule.start, "to": rule.end}
    assert isinstance(rule, Separation)  # decisions and restrictions come from events, and are kept as those
    return {"type": "separation", "train": rule.train, "resource": rule.resource, "time": rule.time, "side": rule.side}


def _meet(fields: Fields, network: Network, trains: Trains) -> Meet:
    names = fields.need("trains", pair_of(one_of(trains, "train")))
    place = fields.need("place", network.place)
    for name in names:
        step = trains[name].step_at(place)
        if step is None:
            raise fields.error(f"train {name!r} does not come to {place!r}")
        if not trains[name].can_stop(step):
            raise fields.error(f"train {name!r} ends at {place!r}; both trains must depart from where they meet")
    return Meet(names, place, fields.need("time", parse_duration))


def _turnaround(fields: Fields, network: Network, trains: Trains) -> Turnaround:
    first, second = fields.need("trains", pair_of(one_of(trains, "train")))
    holds_track, guessed = (fields.get(key, flag, False) for key in ("holds_track", "guessed"))
    if fault := turnaround_fault(trains[first], trains[second], holds_track):
        raise fields.error(fault)
    return Turnaround((first, second), fields.need("time", parse_duration), holds_track, guessed)


def working_fault(rules: Iterable[SpecialRule], trains: Trains) -> str | None:
    """Vehicles on one track are one train's, and become one train."""
    for side, does in enumerate(("become", "be formed from")):
        seen: dict[str, str] = {}
        for rule in workings(rules):
            own, other = rule.trains[side], rule.trains[1 - side]
            if seen.setdefault(own, other) != other:
                place = trains[rule.trains[1]].route[0].place
                return (
                    f"train {own!r} cannot {does} both {seen[own]!r} and {other!r} on its track at {place!r}; "
                    "give one of them a turnaround without 'holds_track'"
                )
    return None


def _connection(fields: Fields, network: Network, trains: Trains) -> Connection:
    names = fields.need("trains", pair_of(one_of(trains, "train")))
    rule = Connection(names, fields.need("place", network.place), fields.need("time", parse_duration))
    if fault := connection_fault(trains[names[0]], trains[names[1]], rule.place):
        raise fields.error(fault)
    return rule


def connection_fault(feeder: Train, waiting: Train, place: str) -> str | None:
    for train in (feeder, waiting):
        if train.step_at(place) is None:
            return f"train {train.id!r} does not come to {place!r}"
    ends = not waiting.can_stop(waiting.step_at(place) or 0)
    return f"train {waiting.id!r} ends at {place!r}, so it cannot wait there" if ends else None


def _closure(fields: Fields, network: Network, trains: Trains) -> Closure:
    resource = fields.need("resource", network.resource_id)
    for key in ("from", "to"):
        fields.need(key, parse_time)
    return Closure(resource, *days_of(trains.values()).period(fields.data["from"], fields.data["to"], fields.where))


def is_overnight(first: Train, second: Train) -> bool:
    """Whether a working's second train leaves so long before the first arrives that the next day's is meant."""
    return first.due - second.enters > 6 * 3600 and first is not second


def days_of(trains: Collection[Train]) -> TrafficHours:
    return TrafficHours(min(train.enters for train in trains), max(train.due + train.delay for train in trains))


def clock_of(scenario: Scenario, now: int | None = None, warn: Callable[[str], None] = warn) -> TrafficHours | Calendar:
    """What reads the times of its events."""
    day = scenario.service_day
    return Calendar(day, now) if day and day.dated else days_of(scenario.trains)._replace(now=now, warn=warn)


def _separation(fields: Fields, network: Network, trains: Trains) -> Separation:
    name = fields.need("train", one_of(trains, "train"))
    resource = fields.need("resource", network.resource_id)
    if network.resources[resource] not in trains[name].route:
        raise fields.error(f"resource {resource!r} is not on the route of train {name!r}")
    side: Literal["after", "before"] = fields.get("side", one_of(("after", "before"), "side"), "after")
    return Separation(name, resource, fields.need("time", parse_duration), side)


_RULES: dict[str, tuple[tuple[str, ...], Callable[[Fields, Network, Trains], SpecialRule]]] = {
    "meet": (("trains", "place", "time"), _meet),
    "turnaround": (("trains", "time", "holds_track", "guessed"), _turnaround),
    "connection": (("trains", "place", "time"), _connection),
    "closure": (("resource", "from", "to"), _closure),
    "separation": (("train", "resource", "time", "side"), _separation),
}
"""For each `type`, its other keys and what reads them."""
