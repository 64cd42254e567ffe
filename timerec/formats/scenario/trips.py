"""A train's key `trip`: how a GTFS feed knows it."""

import re
from typing import Any

from timerec.formats.scenario.network import Network
from timerec.formats.text.fields import Fields, list_of, listed, shown, text, whole
from timerec.formats.text.times import parse_time
from timerec.railway.trains import FeedCall, FeedTrip

_KEYS = "id", "start", "stops", "route", "direction", "leaves", "day", "elsewhere"


def parse_trip(data: object, where: str, network: Network, keys: tuple[str, ...] = (*_KEYS, "portions")) -> FeedTrip:
    fields = Fields(data, where, keys)
    stops, elsewhere = (Fields(fields.data.get(key, {}), f"{where}: {key}") for key in ("stops", "elsewhere"))
    return FeedTrip(
        id=fields.maybe("id", text),
        start=fields.maybe("start", parse_time),
        stops=tuple((_sequence(stops, key), stops.need(key, network.place)) for key in stops.data),
        route=fields.maybe("route", text),
        direction=fields.maybe("direction", whole(0, 1)),
        leaves=fields.maybe("leaves", parse_time),
        day=fields.get("day", whole(-366, 366), 0),
        elsewhere=tuple(_call(elsewhere, key) for key in elsewhere.data),
        portions=tuple(fields.get("portions", list_of(lambda item, at: parse_trip(item, at, network, _KEYS)), [])),
    )


def _sequence(calls: Fields, key: object) -> int:
    if not re.fullmatch(r"[0-9]{1,10}", str(key)):
        raise calls.error(f"{shown(key)} is no stop_sequence, which is a whole number")
    return int(str(key))


def _call(calls: Fields, key: str) -> FeedCall:
    parts, where = calls.need(key, listed), f"{calls.where}: {key}"
    if not 1 <= len(parts) <= 3:
        raise calls.error(f"{key}: give the stop_id, and then its time, or its arrival and its departure")
    times: list[int | None] = [parse_time(time, where) for time in parts[1:]] or [None]
    return FeedCall(_sequence(calls, key), text(parts[0], where), times[0], times[-1])


def trip_data(trip: FeedTrip) -> dict[str, Any]:
    data = {
        "id": trip.id,
        "start": trip.start,
        "stops": {str(number): place for number, place in trip.stops} or None,
        "route": trip.route,
        "direction": trip.direction,
        "leaves": trip.leaves,
        "day": trip.day or None,
        "elsewhere": {
            str(number): [stop, *(time for time in dict.fromkeys(times) if time is not None)]
            for number, stop, *times in trip.elsewhere
        }
        or None,
        "portions": [trip_data(portion) for portion in trip.portions] or None,
    }
    return {key: value for key, value in data.items() if value is not None}
