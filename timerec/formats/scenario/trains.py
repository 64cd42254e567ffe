"""A scenario's categories and trains."""

import re
from collections.abc import Iterable, Sequence

from timerec.formats.scenario.network import Network, speed
from timerec.formats.scenario.routes import RouteFinder, check_route
from timerec.formats.scenario.running import derive_durations, derive_dwells
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, by_id, list_of, one_of, shown, text, whole
from timerec.formats.text.times import parse_duration, parse_time, positive_duration
from timerec.railway.network import Resource
from timerec.railway.trains import Category, FeedTrip, Train

CATEGORY_KEYS = (
    "id", "name", "priority", "stop_time", "start_time", "release_time", "release_time_standing", "stops",
    "speed", "dwell", "min_dwell",
)  # fmt: skip
TRAIN_KEYS = (
    "id", "category", "enters", "delay", "route", "durations", "dwells", "priority", "stops", "from", "to", "via",
    "trip",
)  # fmt: skip

_priority = whole(1, limits.PRIORITY)


def parse_category(fields: Fields, network: Network) -> Category:
    name = fields.need("id", text)
    release = fields.get("release_time", positive_duration, 1)
    standing = fields.get("release_time_standing", positive_duration, release)
    if standing < release:
        raise fields.error(f"release_time_standing ({standing}) must not be less than release_time ({release})")
    return Category(
        id=name,
        name=fields.get("name", text, name),
        priority=fields.need("priority", _priority),
        stop_time=fields.get("stop_time", parse_duration, 0),
        start_time=fields.get("start_time", parse_duration, 0),
        release_time=release,
        release_time_standing=standing,
        stops=_stops(fields, network, frozenset()),
        speed=fields.maybe("speed", speed),
        dwell=fields.get("dwell", parse_duration, 0),
        min_dwell=fields.maybe("min_dwell", positive_duration),
    )


def _stops(fields: Fields, network: Network, default: frozenset[str]) -> frozenset[str]:
    if fields.data.get("stops") == "all":
        return frozenset(network.places)
    return frozenset(fields.need("stops", list_of(network.place))) if "stops" in fields else default


def _check_dwells(fields: Fields, route: Sequence[Resource], durations: list[int], dwells: list[int]) -> None:
    if len(dwells) != len(route):
        raise fields.error(f"has {len(dwells)} dwells for the {len(route)} resources of its route")
    for j, (resource, duration, dwell) in enumerate(zip(route, durations, dwells, strict=True)):
        if dwell > duration:
            raise fields.error(f"dwells[{j}]: {dwell} s is more than the {duration} s that it takes in {resource.id!r}")
        if dwell and resource.type != "station":
            raise fields.error(f"dwells[{j}]: a train stands by plan only in a station, and {resource.id!r} is none")


class TrainReader:
    """Makes the trains of one network, from a scenario's records or a timetable's."""

    def __init__(self, network: Network, categories: dict[str, Category]) -> None:
        self.network, self.categories = network, categories
        self.finder = RouteFinder(network)

    def trains(self, records: Iterable[Fields]) -> dict[str, Train]:
        steps = 0

        def counted(fields: Fields) -> Train:
            nonlocal steps
            train = self._train(fields)
            steps += len(train.route)
            if steps > limits.STEPS:
                raise fields.error(f"with this train, the routes are above the limit of {limits.STEPS:,} steps in all")
            return train

        return by_id(records, counted)

    def _train(self, fields: Fields) -> Train:
        category = self.categories[fields.need("category", one_of(self.categories, "category"))]
        names = self._route(fields)
        odd = check_route(self.network, names, f"{fields.where}: route")
        route = tuple(self.network.resources[name] for name in names)
        stops = _stops(fields, self.network, category.stops)
        durations = fields.maybe("durations", list_of(positive_duration))
        dwells = fields.maybe("dwells", list_of(parse_duration))
        if durations is None:
            if dwells is not None:
                raise fields.error("has 'dwells' but no 'durations'; derived durations take the category's 'dwell'")
            durations = derive_durations(route, category, stops, odd, fields.where)
            dwells = derive_dwells(route, category, stops)
        if len(durations) != len(route):
            raise fields.error(f"has {len(durations)} durations for the {len(route)} resources of its route")
        if sum(durations) > limits.DURATION:
            raise fields.error(f"takes {sum(durations):,} s, above the limit of {limits.DURATION // limits.DAY} days")
        if dwells is not None:
            _check_dwells(fields, route, durations, dwells)
            stops |= {resource.place for resource, dwell in zip(route, dwells, strict=True) if dwell}
        return Train(
            id=fields.need("id", text),
            category=category,
            enters=fields.need("enters", parse_time),
            route=route,
            durations=tuple(durations),
            odd=odd,
            priority=fields.get("priority", _priority, category.priority),
            stops=stops,
            delay=fields.get("delay", parse_duration, 0),
            dwells=tuple(dwells) if dwells and any(dwells) else (),
            trip=fields.maybe("trip", self._trip),
        )

    def _trip(self, data: object, where: str) -> FeedTrip:
        fields = Fields(data, where, ("id", "start", "stops"))
        calls = Fields(fields.data.get("stops", {}), f"{where}: stops")
        for number in calls.data:
            if not re.fullmatch(r"[0-9]{1,10}", str(number)):
                raise calls.error(f"{shown(number)} is no stop_sequence, which is a whole number")
        stops = tuple((int(number), calls.need(number, self.network.place)) for number in calls.data)
        return FeedTrip(fields.maybe("id", text), fields.maybe("start", parse_time), stops)

    def _route(self, fields: Fields) -> list[str]:
        derived = any(key in fields for key in ("from", "to", "via"))
        if derived == ("route" in fields):
            raise fields.error("needs either 'route', or 'from' and 'to'" + (", not both" if derived else ""))
        if not derived:
            return fields.need("route", list_of(self.network.resource_id))
        start, end = fields.need("from", self.finder.station), fields.need("to", self.finder.station)
        if isinstance(fields.data.get("via"), str):
            via = [fields.need("via", self.finder.point)]
        else:
            via = fields.get("via", list_of(self.finder.point), [])
        return list(self.finder.route([start, *via, end], fields.where))
