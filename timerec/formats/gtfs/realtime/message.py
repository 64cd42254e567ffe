"""A message as servers send it and people save it: binary, JSON or protobuf's text form, and perhaps gzipped."""

import gzip
import io
import json
import re
import zlib
from collections.abc import Sequence
from typing import Any

from timerec.errors import InputError
from timerec.formats.text.fields import shown

FEED_BYTES = 64 * 2**20
SCHEDULED, ADDED, UNSCHEDULED, CANCELED, REPLACEMENT, DUPLICATED, DELETED, NEW = 0, 1, 2, 3, 5, 6, 7, 8
"""What a trip is to the timetable."""
SKIPPED, NO_DATA, UNSCHEDULED_STOP = 1, 2, 3
"""What a stop is."""
NOBODY = 1
"""Who may board or alight."""
FULL_DATASET, DIFFERENTIAL = 0, 1


def message_type() -> Any:
    try:
        from google.transit.gtfs_realtime_pb2 import FeedMessage
    except ImportError:
        raise InputError("--realtime needs the extra `realtime`: pip install gtfs-realtime-bindings tzdata") from None
    return FeedMessage


def decode(content: bytes, source: str) -> tuple[Any, list[str]]:
    """The message, and for each entity that is left out of it, the schedule_relationship that is not known."""
    message, unknown = message_type()(), []
    from google.protobuf import json_format, text_format
    from google.protobuf.message import DecodeError

    content = _unpacked(content, source)
    try:
        if re.match(rb'(\xef\xbb\xbf)?\s*\{\s*"', content):
            json_format.Parse(content.decode("utf-8-sig"), message, ignore_unknown_fields=True)
            unknown = _drop_misspelt(message, json.loads(content), source)
        elif re.match(rb"(\xef\xbb\xbf)?(\s*#[ -~].*\n)*+\s*header\s*:?\s*\{", content):
            text_format.Parse(content.decode("utf-8-sig"), message, allow_unknown_field=True)
        else:
            message.ParseFromString(content)
    except (json_format.ParseError, text_format.ParseError) as error:
        raise InputError(f"{source}: is not a GTFS-Realtime feed: {str(error)[:200]}") from None
    except (DecodeError, UnicodeError, RecursionError):
        raise InputError(f"{source}: is not a GTFS-Realtime feed, or is cut short") from None
    if not message.header.HasField("gtfs_realtime_version"):
        raise InputError(f"{source}: is not a GTFS-Realtime feed: it has no header")
    return message, unknown


def _drop_misspelt(message: Any, data: Any, source: str) -> list[str]:
    """From JSON, protobuf reads a word that it does not know as the default. CANCELLED would then mean SCHEDULED."""
    from google.transit.gtfs_realtime_pb2 import FeedHeader, TripDescriptor, TripUpdate

    if word := _unknown_word(data.get("header"), "incrementality", FeedHeader.Incrementality):
        raise InputError(f"{source}: its incrementality {shown(word)} is neither FULL_DATASET nor DIFFERENTIAL")
    found = []
    for index, entity in reversed(list(enumerate(data.get("entity") or ()))):
        update = _field(entity, "trip_update")
        parts: list[tuple[Any, Any]] = [(_field(update, "trip"), TripDescriptor)]
        parts += [(stop, TripUpdate.StopTimeUpdate) for stop in _field(update, "stop_time_update") or ()]
        words = (_unknown_word(part, "schedule_relationship", kind.ScheduleRelationship) for part, kind in parts)
        if word := next(filter(None, words), None):
            found.append(word)
            del message.entity[index]
    return found


def _field(data: Any, name: str) -> Any:
    """JSON may have trip_update as tripUpdate."""
    first, *others = name.split("_")
    return data.get(name, data.get(first + "".join(map(str.title, others)))) if isinstance(data, dict) else None


def _unknown_word(data: Any, name: str, enum: Any) -> str | None:
    word = _field(data, name)
    return word if isinstance(word, str) and not word.isdecimal() and word not in dict(enum.items()) else None


def _unpacked(content: bytes, source: str) -> bytes:
    for _ in range(2):  # a server may compress a .gz file once more
        if content.startswith(b"\x1f\x8b"):
            try:
                content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(FEED_BYTES + 1)
            except (OSError, EOFError, zlib.error):
                raise InputError(f"{source}: is gzipped, and damaged or cut short") from None
            if len(content) > FEED_BYTES:
                raise InputError(f"{source}: unpacked, the feed is above the limit of {FEED_BYTES // 2**20} MB")
    return content


def scheduled_times(stop: Any) -> list[int]:
    """The timetable of a new or replacing trip at this stop. It holds also where the stop has NO_DATA."""
    return [part.scheduled_time for part in (stop.arrival, stop.departure) if part.scheduled_time]


def times_of(stop: Any) -> list[int]:
    """When the trip is expected at the stop, or else scheduled. Empty if the stop is skipped or has no time."""
    if stop.schedule_relationship == SKIPPED:
        return []
    parts = [part for part in parts_of(stop) if part and (part.time or part.scheduled_time)]
    return [part.time or part.scheduled_time + part.delay for part in parts] or scheduled_times(stop)


def has_own_times(stops: Sequence[Any]) -> bool:
    """Whether these stops are a timetable by themselves."""
    return sum(bool(stop.arrival.time or stop.departure.time or scheduled_times(stop)) for stop in stops) > 1


def parts_of(stop: Any) -> tuple[Any, Any]:
    """A stop's arrival and departure, each None if it says nothing."""
    if stop.schedule_relationship in (SKIPPED, NO_DATA):
        return None, None
    arrival, departure = (
        part if part.time or part.HasField("delay") else None for part in (stop.arrival, stop.departure)
    )
    return arrival, departure
