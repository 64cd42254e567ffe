"""A scenario's special rules."""

from collections.abc import Callable
from typing import Literal

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.scenario.network import Network
from timerec.formats.text.fields import Fields, one_of, pair_of
from timerec.formats.text.times import parse_duration, parse_time
from timerec.railway.special import Closure, Meet, Separation, SpecialRule, Turnaround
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


def _closure(fields: Fields, network: Network, trains: Trains) -> Closure:
    resource = fields.need("resource", network.resource_id)
    return closure(resource, fields.need("from", parse_time), fields.need("to", parse_time), fields.where)


def closure(resource: str, start: int, end: int, where: str) -> Closure:
    if end < start:
        raise InputError(
            f"{where}: ends at {clock(end)}, before it begins at {clock(start)}; "
            "after midnight, count the hours on, as in 25:10"
        )
    return Closure(resource, start, end)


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
    "closure": (("resource", "from", "to"), _closure),
    "separation": (("train", "resource", "time", "side"), _separation),
}
