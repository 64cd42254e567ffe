"""The trains of a GTFS feed. Buses, replacement buses and boats are left out as it is read.

A stray row is left out, with a warning. A trip that makes no sense keeps its fault for whoever needs that trip.
"""

import math
import re
from functools import lru_cache
from operator import attrgetter

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.gtfs.calendars import read_services
from timerec.formats.gtfs.stops import Stops
from timerec.formats.published import Published, PublishedRoute, PublishedTrip, StopTime, plain
from timerec.formats.text import limits
from timerec.formats.text.fields import shown
from timerec.formats.text.files import FilePath
from timerec.formats.timetable.names import without_point

_KINDS = {
    0: "tram", 1: "metro", 2: "train", 5: "tram", 7: "funicular", 12: "monorail", 101: "high-speed",
    102: "long-distance", 103: "inter-regional", 105: "sleeper", 106: "regional", 109: "suburban",
}  # fmt: skip
_FAMILIES = {1: "train", 3: "suburban", 4: "metro", 5: "metro", 6: "metro", 9: "tram", 14: "funicular"}
"""The extended route types, by their hundreds."""
_REPLACEMENT = 110
_LINKS = ("4", "5")
"""The transfer types between trips of the same vehicles: passengers stay seated, or must alight and board again."""
_NOBODY = "1"
_same = attrgetter("name", "route", "service", "block")
_HEADWAY = 30
"""Seconds. No railway runs trains closer together."""
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


def read_feed(path: FilePath, encoding: str | None = None) -> Published:
    archive = Archive(path, encoding)
    timezone = read_timezone(archive)
    stops = Stops(archive)
    trips = _trips(archive)
    _read_calls(archive, trips, stops)
    if "frequencies.txt" in archive:
        _read_frequencies(archive, trips)
    stations = stops.finish([trip for trip in trips.values() if trip])
    trains = [trip for trip in trips.values() if trip and _put_in_order(trip, archive)]
    links = _links(archive, trips) if "transfers.txt" in archive else []
    archive.warn()
    if not trains:
        raise InputError(f"{path}: has no trains: no route of a rail type has a trip with two calls")
    return Published(archive.path, timezone, stations, trains, links)


def read_timezone(archive: Archive) -> str:
    zones = [zone for _, (zone, _) in archive.rows("agency.txt", ["agency_timezone"], ["agency_id"]) if zone]
    if not zones:
        raise InputError(f"{archive.where('agency.txt', 2)}: agency_timezone is missing")
    return zones[0]


def read_routes(archive: Archive) -> dict[str, PublishedRoute | None]:
    """None for a route that has no trains."""
    routes: dict[str, PublishedRoute | None] = {}
    table, columns = "routes.txt", (("route_id", "route_type"), ("route_short_name", "route_long_name", "agency_id"))
    for row, (route, code, short, long, agency) in archive.rows(table, *columns):
        routes[route] = None
        try:
            number = _whole(code, "route_type", archive.sound(table, row))
        except InputError as error:
            archive.note(table, "faulty", f"{error}, so this route is left out")
            continue
        if (kind := _KINDS.get(number) or _FAMILIES.get(number // 100)) and number != _REPLACEMENT:
            routes[route] = PublishedRoute(plain(short) or plain(long), kind, agency)
    return routes


def _trips(archive: Archive) -> dict[str, PublishedTrip | None]:
    routes, services = read_routes(archive), read_services(archive)
    trips: dict[str, PublishedTrip | None] = {}
    table = "trips.txt"
    columns = ("trip_id", "route_id", "service_id"), ("trip_short_name", "block_id", "direction_id")
    for row, (name, route, service, number, block, direction) in archive.rows(table, *columns):
        trip = None
        if not name:
            _stray(archive, table, row, "trip", "trip_id", name, "is empty")
        elif route not in routes:
            _stray(archive, table, row, "trip", "route_id", route, "is not in routes.txt")
        elif (rail := routes[route]) and service not in services:
            _stray(archive, table, row, "trip", "service_id", service, "is in no calendar")
        elif rail:
            trip = PublishedTrip(name, plain(number), rail, services[service], block, fault=services[service].fault)
            trip.route_id, trip.direction = route, {"0": 0, "1": 1}.get(direction)
            with _Blame(trip):
                archive.sound(table, row)
        first = trips.setdefault(name, trip)
        if (train := first or trip) and not (first and trip and _same(first) == _same(trip)):
            train.fault = f"{archive.where(table, row)}: the trip_id {shown(name)} is used twice"
            trips[name] = train
    return trips


class _Blame:
    """An error within becomes the trip's fault."""

    def __init__(self, trip: PublishedTrip) -> None:
        self.trip = trip

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, InputError):
            self.trip.fault = self.trip.fault or str(error)
        return isinstance(error, InputError)


def _stray(archive: Archive, table: str, row: int, what: str, column: str, cell: str, cause: str) -> None:
    message = f"{archive.where(table, row)}: the {column} {shown(cell)} {cause}, so this {what} is left out"
    archive.note(table, column, message)


def _read_calls(archive: Archive, trips: dict[str, PublishedTrip | None], stops: Stops) -> None:
    table = "stop_times.txt"
    needed = "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"
    for row, cells in archive.rows(table, needed, ("shape_dist_traveled", "pickup_type", "drop_off_type")):
        name, stop, sequence, arrives, departs, distance, boarding, alighting = cells
        if trip := trips.get(name):
            station, number = stops.station(stop), trip.calls[-1].sequence + 1 if trip.calls else 0
            arrival = departure = along = None
            with _Blame(trip):
                where = archive.sound(table, row)
                number = _whole(sequence, "stop_sequence", where)
                if not station:
                    raise InputError(f"{where}: the stop_id {shown(stop)} is not in stops.txt")
                if stop in stops.faults:
                    raise InputError(stops.faults[stop])
                first = _time(arrives, "arrival_time", where) if arrives else None
                departure = _time(departs, "departure_time", where) if departs else first
                arrival = first if arrives else departure
                along = _distance(distance, where) if distance else None
            if station:
                # Where nobody may board or alight, a train that stands all the same stops for the railway's own ends.
                passes = boarding == alighting == _NOBODY and arrival == departure
                call = StopTime(number, station, arrival, departure, along, row, station.stop_ids[stop], passes, stop)
                trip.calls.append(call)
        elif name not in trips:
            _stray(archive, table, row, "row", "trip_id", name, "is not in trips.txt")


def _read_frequencies(archive: Archive, trips: dict[str, PublishedTrip | None]) -> None:
    table = "frequencies.txt"
    for row, (name, start, end, headway) in archive.rows(table, ("trip_id", "start_time", "end_time", "headway_secs")):
        if name not in trips:
            _stray(archive, table, row, "row", "trip_id", name, "is not in trips.txt")
        elif (trip := trips[name]) and not trip.fault:
            with _Blame(trip):
                where = archive.sound(table, row)
                if (seconds := _whole(headway, "headway_secs", where)) < _HEADWAY:
                    raise InputError(f"{where}: headway_secs is {seconds}, but trains need at least {_HEADWAY}")
                first, last = _time(start, "start_time", where), _time(end, "end_time", where)
                if last < first:
                    raise InputError(f"{where}: end_time {end} is before start_time {start}")
                trip.starts.append(range(first, max(last, first + 1), seconds))
                if trip.count > limits.TRAINS:
                    raise InputError(f"{where}: the trip would run more often than the limit of {limits.TRAINS:,}")


def _links(archive: Archive, trips: dict[str, PublishedTrip | None]) -> list[tuple[PublishedTrip, PublishedTrip]]:
    table, links = "transfers.txt", []
    for row, (kind, *names) in archive.rows(table, (), ("transfer_type", "from_trip_id", "to_trip_id")):
        if kind in _LINKS:
            names = [name if name in trips else without_point(name) for name in names]
            for name in [name for name in names if name not in trips][:1]:
                _stray(archive, table, row, "link", "trip_id", name, "is not in trips.txt")
            pair = [trip for name in names if (trip := trips.get(name)) and trip.calls[1:] and not trip.starts]
            if len(pair) == 2 and pair[0] is not pair[1]:
                links.append((pair[0], pair[1]))
    return list(dict.fromkeys(links))


def _put_in_order(trip: PublishedTrip, archive: Archive) -> bool:
    """Sort its calls, count hours on where a feed starts again at midnight, and join two calls at one station."""
    calls: list[StopTime] = []
    latest = days = 0

    def fault(call: StopTime, cause: str) -> None:
        trip.fault = trip.fault or f"{archive.where('stop_times.txt', call.row)}: trip {shown(trip.id)} {cause}"

    for call in sorted(trip.calls, key=attrgetter("sequence")):
        if calls and call.sequence == calls[-1].sequence and call[:4] != calls[-1][:4]:
            fault(call, f"has the stop_sequence {call.sequence} twice")
        if call.arrival is not None and call.departure is not None:
            times = []
            for time in (call.arrival, call.departure):
                if time + days < latest - limits.DAY // 2:
                    days += limits.DAY
                if time + days < latest:
                    before, after = ONE_DAY.time(latest), ONE_DAY.time(time)
                    fault(call, f"goes back in time at {call.station.name!r}, from {before} to {after}")
                latest = time + days
                times.append(latest)
            if days:
                call = call._replace(arrival=times[0], departure=times[1])
        if not calls or calls[-1].station is not call.station:
            calls.append(call)
        elif call.departure is not None:
            calls[-1] = call if calls[-1].arrival is None else calls[-1]._replace(departure=call.departure)
            calls[-1] = calls[-1]._replace(passes=calls[-1].passes and call.passes and calls[-1].arrival == latest)
    for end in (0, -1) if calls else ():
        calls[end] = call = calls[end]._replace(passes=False)
        if call.departure is None:
            fault(call, f"has no time at {call.station.name!r}, but needs one at its first and its last stop")
    if len(calls) < 2:
        cause = trip.fault or f"{archive.path}: stop_times.txt: trip {shown(trip.id)} has no two calls"
        archive.note("stop_times.txt", "no two calls", f"{cause}, so this trip is left out")
    trip.calls = calls
    return len(calls) > 1


def _time(cell: str, column: str, where: str) -> int:
    if (seconds := time_in(cell)) is None:
        raise InputError(f"{where}: {column} {shown(cell)} is not a time such as 07:05:00")
    return seconds


@lru_cache(maxsize=2**14)
def time_in(cell: str) -> int | None:
    match = _TIME.fullmatch(cell)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None


def _whole(cell: str, column: str, where: str) -> int:
    if not cell.isdecimal() or len(cell) > 18:
        raise InputError(f"{where}: {column} {shown(cell)} is not a whole number")
    return int(cell)


def _distance(cell: str, where: str) -> float:
    try:
        if math.isfinite(distance := float(cell)):
            return distance
    except ValueError:
        pass
    raise InputError(f"{where}: shape_dist_traveled {shown(cell)} is not a number")
