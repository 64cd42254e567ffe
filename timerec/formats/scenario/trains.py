"""A scenario's categories and trains."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from timerec.formats.scenario.network import Network, speed, track_name
from timerec.formats.scenario.routes import RouteFinder, check_route
from timerec.formats.scenario.running import derive_durations, derive_dwells
from timerec.formats.scenario.trips import parse_trip
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, by_id, flag, list_of, number, one_of, text, whole
from timerec.formats.text.times import parse_duration, parse_time, positive_duration
from timerec.railway.misfits import track_fault
from timerec.railway.network import Resource
from timerec.railway.trains import Category, Train

CATEGORY_KEYS = (
    "id", "name", "priority", "stop_time", "start_time", "release_time", "release_time_standing", "stops",
    "speed", "dwell", "min_dwell", "length", "platform", "stock", "turnaround",
)  # fmt: skip
TRAIN_KEYS = (
    "id", "category", "enters", "delay", "route", "durations", "dwells", "priority", "stops", "from", "to", "via",
    "trip", "length", "platform", "tracks", "wait_outside",
)  # fmt: skip

_priority = whole(1, limits.PRIORITY)
_length = number(0, limits.METRES, "m")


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
        length=fields.get("length", _length, 0),
        platform=fields.get("platform", flag, True),
        stock=fields.maybe("stock", text),
        turnaround=fields.maybe("turnaround", parse_duration),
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


def _booked_tracks(fields: Fields, train: Train) -> Iterator[tuple[int, str]]:
    calls = Fields(fields.data.get("tracks", {}), f"{fields.where}: tracks")
    steps = {train.call_name(j): j for j, r in enumerate(train.route) if r.type == "station"} if calls.data else {}
    for call in calls.data:
        j, name = steps[one_of(steps, "station on its route")(call, calls.where)], calls.need(call, track_name)
        if fault := track_fault(train, j, name):
            raise fields.error(fault)
        yield j, name


class TrainReader:
    """Makes the trains of one network, from a scenario's records or a timetable's."""

    def __init__(self, network: Network, categories: dict[str, Category]) -> None:
        self.network, self.categories = network, categories
        self.finder = RouteFinder(network)
        self._headings: dict[tuple[str, ...], list[bool]] = {}

    def headings(self, route: Sequence[str], where: str) -> Sequence[bool]:
        """As `check_route`, but once for each route: most trains share a few."""
        key = tuple(route)
        if key not in self._headings:
            self._headings[key] = check_route(self.network, key, where)
        return self._headings[key]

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
        if fields.get("platform", flag, category.platform) != category.platform:
            if not category.platform:
                raise fields.error(f"platform: category {category.id!r} is freight; give this train another category")
            category = replace(category, platform=False)
        names = self._route(fields)
        headings = self.headings(names, f"{fields.where}: route")
        reverses = tuple(j for j in range(len(names) - 1) if headings[j] != headings[j + 1])
        route = tuple(self.network.resources[name] for name in names)
        stops = _stops(fields, self.network, category.stops)
        if reverses:
            stops |= {route[j].place for j in reverses}
        durations = fields.maybe("durations", list_of(positive_duration))
        dwells = fields.maybe("dwells", list_of(parse_duration))
        if durations is None:
            if dwells is not None:
                raise fields.error("has 'dwells' but no 'durations'; derived durations take the category's 'dwell'")
            durations = derive_durations(route, category, stops, headings, fields.where)
            dwells = derive_dwells(route, category, stops)
        if len(durations) != len(route):
            raise fields.error(f"has {len(durations)} durations for the {len(route)} resources of its route")
        if sum(durations) > limits.DURATION:
            raise fields.error(f"takes {sum(durations):,} s, above the limit of {limits.DURATION // limits.DAY} days")
        if dwells is not None:
            _check_dwells(fields, route, durations, dwells)
            stops |= {resource.place for resource, dwell in zip(route, dwells, strict=True) if dwell}
        train = Train(
            id=fields.need("id", text),
            category=category,
            enters=fields.need("enters", parse_time),
            route=route,
            durations=tuple(durations),
            odd=headings[0],
            priority=fields.get("priority", _priority, category.priority),
            stops=stops,
            delay=fields.get("delay", parse_duration, 0),
            dwells=tuple(dwells) if dwells and any(dwells) else (),
            trip=fields.maybe("trip", lambda data, where: parse_trip(data, where, self.network)),
            may_wait=fields.get("wait_outside", flag, False),
            length=fields.get("length", _length, category.length),
            reverses=reverses,
        )
        for j, station in enumerate(route):
            if station.tracks and (fault := track_fault(train, j)):
                raise fields.error(fault)
        return replace(train, tracks=tuple(sorted(_booked_tracks(fields, train)))) if "tracks" in fields else train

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
