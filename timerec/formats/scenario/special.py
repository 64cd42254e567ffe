"""A scenario's special rules."""

from collections.abc import Callable, Collection
from typing import Literal

from timerec.formats.scenario.network import Network
from timerec.formats.text.days import Days
from timerec.formats.text.fields import Fields, one_of, pair_of
from timerec.formats.text.times import parse_duration, parse_time
from timerec.railway.special import Closure, Connection, Meet, Separation, SpecialRule, Turnaround
from timerec.railway.trains import Train

Trains = dict[str, Train]


def parse_special(data: object, where: str, network: Network, trains: Trains) -> SpecialRule:
    any_key = dict.fromkeys(key for keys, _ in _RULES.values() for key in ("type", *keys))
    kind = Fields(data, where, any_key).need("type", one_of(_RULES, "type"))
    keys, parse = _RULES[kind]
    return parse(Fields(data, f"{where} ({kind})", ("type", *keys)), network, trains)


def _meet(fields: Fields, network: Network, trains: Trains) -> Meet:
    names = fields.need("trains", pair_of(one_of(trains, "train")))
    place = fields.need("place", network.place)
    for name in names:
        places = [resource.place for resource in trains[name].route]
        if place not in places:
            raise fields.error(f"train {name!r} does not come to {place!r}")
        if place == places[-1]:
            raise fields.error(f"train {name!r} ends at {place!r}; both trains must depart from where they meet")
    return Meet(names, place, fields.need("time", parse_duration))


def _turnaround(fields: Fields, network: Network, trains: Trains) -> Turnaround:
    first, second = fields.need("trains", pair_of(one_of(trains, "train")))
    end, start = trains[first].route[-1].place, trains[second].route[0].place
    if end != start:
        raise fields.error(f"train {first!r} ends at {end!r}, but {second!r} starts at {start!r}")
    return Turnaround((first, second), fields.need("time", parse_duration))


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
    return (
        f"train {waiting.id!r} ends at {place!r}, so it cannot wait there" if place == waiting.route[-1].place else None
    )


def _closure(fields: Fields, network: Network, trains: Trains) -> Closure:
    resource = fields.need("resource", network.resource_id)
    for key in ("from", "to"):
        fields.need(key, parse_time)
    return Closure(resource, *days_of(trains.values()).period(fields.data["from"], fields.data["to"], fields.where))


def days_of(trains: Collection[Train]) -> Days:
    return Days(min(train.enters for train in trains), max(train.due + train.delay for train in trains))


def _separation(fields: Fields, network: Network, trains: Trains) -> Separation:
    name = fields.need("train", one_of(trains, "train"))
    resource = fields.need("resource", network.resource_id)
    if network.resources[resource] not in trains[name].route:
        raise fields.error(f"resource {resource!r} is not on the route of train {name!r}")
    side: Literal["after", "before"] = fields.get("side", one_of(("after", "before"), "side"), "after")
    return Separation(name, resource, fields.need("time", parse_duration), side)


_RULES: dict[str, tuple[tuple[str, ...], Callable[[Fields, Network, Trains], SpecialRule]]] = {
    "meet": (("trains", "place", "time"), _meet),
    "turnaround": (("trains", "time"), _turnaround),
    "connection": (("trains", "place", "time"), _connection),
    "closure": (("resource", "from", "to"), _closure),
    "separation": (("train", "resource", "time", "side"), _separation),
}
