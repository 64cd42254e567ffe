"""The trains of a GTFS feed. Buses, replacement buses and boats are left out as it is read."""

import math
import re
import warnings
from functools import lru_cache
from operator import attrgetter

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.gtfs.calendars import read_services
from timerec.formats.gtfs.stops import Stops
from timerec.formats.published import Published, Route, StopTime, Trip, plain
from timerec.formats.text import limits
from timerec.formats.text.fields import shown
from timerec.formats.text.files import FilePath

_KINDS = {
    0: "tram", 1: "metro", 2: "train", 5: "tram", 7: "funicular", 12: "monorail", 101: "high-speed",
    102: "long-distance", 103: "inter-regional", 105: "sleeper", 106: "regional", 109: "suburban",
}  # fmt: skip
_FAMILIES = {1: "train", 3: "suburban", 4: "metro", 5: "metro", 6: "metro", 9: "tram", 14: "funicular"}
"""The extended route types, by their hundreds."""
_REPLACEMENT = 110
_LINKS = ("4", "5")
"""The transfer types between trips of the same vehicles: passengers stay seated, or must alight and board again."""
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


def read_feed(path: FilePath) -> Published:
    archive = Archive(path)
    zones = [zone for _, (zone, _) in archive.rows("agency.txt", ["agency_timezone"], ["agency_id"]) if zone]
    if not zones:
        raise InputError(f"{archive.where('agency.txt', 2)}: agency_timezone is missing")
    stops = Stops(archive)
    trips = _trips(archive)
    _read_calls(archive, trips, stops)
    if "frequencies.txt" in archive:
        _read_frequencies(archive, trips)
    stations = stops.finish()
    trains = [trip for trip in trips.values() if trip and _put_in_order(trip, archive)]
    if not trains:
        raise InputError(f"{path}: has no trains: no route of a rail type has a trip with two calls")
    links = _links(archive, trips) if "transfers.txt" in archive else []
    return Published(archive.path, zones[0], stations, trains, links)


def _routes(archive: Archive) -> dict[str, Route | None]:
    routes: dict[str, Route | None] = {}
    columns = ("route_id", "route_type"), ("route_short_name", "route_long_name", "agency_id")
    for row, (route, code, short, long, agency) in archive.rows("routes.txt", *columns):
        number = _whole(code, "route_type", archive.where("routes.txt", row))
        kind = _KINDS.get(number) or _FAMILIES.get(number // 100)
        routes[route] = Route(plain(short) or plain(long), kind, agency) if kind and number != _REPLACEMENT else None
    return routes


def _trips(archive: Archive) -> dict[str, Trip | None]:
    routes, services = _routes(archive), read_services(archive)
    trips: dict[str, Trip | None] = {}
    columns = ("trip_id", "route_id", "service_id"), ("trip_short_name", "block_id", "direction_id")
    for row, (trip, route, service, name, block, direction) in archive.rows("trips.txt", *columns):
        where = archive.where("trips.txt", row)
        if not trip or trip in trips:
            raise InputError(f"{where}: the trip_id {shown(trip)} is {'used twice' if trip else 'empty'}")
        if route not in routes:
            raise InputError(f"{where}: the route_id {shown(route)} is not in routes.txt")
        if (rail := routes[route]) and service not in services:
            raise InputError(f"{where}: the service_id {shown(service)} is in no calendar")
        way = {"0": 0, "1": 1}.get(direction)
        trips[trip] = rail and Trip(trip, plain(name), rail, services[service], block, route_id=route, direction=way)
    return trips


def _read_calls(archive: Archive, trips: dict[str, Trip | None], stops: Stops) -> None:
    table = "stop_times.txt"
    columns = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"), ("shape_dist_traveled",)
    for row, (name, stop, sequence, arrives, departs, distance) in archive.rows(table, *columns):
        if trip := trips.get(name):
            where = archive.where(table, row)
            if not (station := stops.station(stop)):
                raise InputError(f"{where}: the stop_id {shown(stop)} is not in stops.txt")
            arrival = _time(arrives, "arrival_time", where) if arrives else None
            departure = _time(departs, "departure_time", where) if departs else arrival
            number = _whole(sequence, "stop_sequence", where)
            along = _distance(distance, where) if distance else None
            arrival = arrival if arrives else departure
            trip.calls.append(StopTime(number, station, arrival, departure, along, row, station.stop_ids[stop]))
        elif name not in trips:
            raise InputError(f"{archive.where(table, row)}: the trip_id {shown(name)} is not in trips.txt")


def _read_frequencies(archive: Archive, trips: dict[str, Trip | None]) -> None:
    table = "frequencies.txt"
    for row, (name, start, end, headway) in archive.rows(table, ("trip_id", "start_time", "end_time", "headway_secs")):
        where = archive.where(table, row)
        if name not in trips:
            raise InputError(f"{where}: the trip_id {shown(name)} is not in trips.txt")
        if trip := trips[name]:
            if not (seconds := _whole(headway, "headway_secs", where)):
                raise InputError(f"{where}: headway_secs must be above 0")
            first, last = _time(start, "start_time", where), _time(end, "end_time", where)
            if last < first:
                raise InputError(f"{where}: end_time {end} is before start_time {start}")
            trip.starts.append(range(first, max(last, first + 1), seconds))
            if sum(map(len, trip.starts)) > limits.TRAINS:
                raise InputError(f"{where}: the trip would run more often than the limit of {limits.TRAINS:,} trains")


def _links(archive: Archive, trips: dict[str, Trip | None]) -> list[tuple[Trip, Trip]]:
    table, links, unknown = "transfers.txt", [], []
    for row, (kind, *names) in archive.rows(table, (), ("transfer_type", "from_trip_id", "to_trip_id")):
        if kind in _LINKS:
            unknown += [(row, name) for name in names if name not in trips][:1]
            pair = [trip for name in names if (trip := trips.get(name)) and trip.calls[1:] and not trip.starts]
            if len(pair) == 2 and pair[0] is not pair[1]:
                links.append((pair[0], pair[1]))
    if unknown:
        (row, name), more = unknown[0], f", and {len(unknown) - 1} more like it" if unknown[1:] else ""
        cause = f"the trip_id {shown(name)} is not in trips.txt, so this link is left out{more}"
        warnings.warn(f"{archive.where(table, row)}: {cause}", stacklevel=1)
    return list(dict.fromkeys(links))


def _put_in_order(trip: Trip, archive: Archive) -> bool:
    """Sort its calls, count hours on where a feed starts again at midnight, and join two calls at one station."""
    calls: list[StopTime] = []
    latest = days = 0

    def fault(call: StopTime, cause: str) -> None:
        trip.fault = trip.fault or f"{archive.where('stop_times.txt', call.row)}: trip {shown(trip.id)} {cause}"

    for call in sorted(trip.calls, key=attrgetter("sequence")):
        if calls and call.sequence == calls[-1].sequence:
            fault(call, f"has the stop_sequence {call.sequence} twice")
        if call.arrival is not None and call.departure is not None:
            times = []
            for time in (call.arrival, call.departure):
                if time + days < latest - limits.DAY // 2:
                    days += limits.DAY
                if time + days < latest:
                    fault(call, f"goes back in time at {call.station.name!r}, from {clock(latest)} to {clock(time)}")
                times.append(latest := time + days)
            if days:
                call = call._replace(arrival=times[0], departure=times[1])
        if not calls or calls[-1].station is not call.station:
            calls.append(call)
        elif call.departure is not None:
            calls[-1] = call if calls[-1].arrival is None else calls[-1]._replace(departure=call.departure)
    for call in calls[:1] + calls[-1:]:
        if call.departure is None:
            fault(call, f"has no time at {call.station.name!r}, but needs one at its first and its last stop")
    trip.calls = calls
    return len(calls) > 1


def _time(cell: str, column: str, where: str) -> int:
    if (seconds := _seconds(cell)) is None:
        raise InputError(f"{where}: {column} {shown(cell)} is not a time such as 07:05:00")
    return seconds


@lru_cache(maxsize=2**14)
def _seconds(cell: str) -> int | None:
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
