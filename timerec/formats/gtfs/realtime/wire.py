"""Protobuf's binary form, as far as a message of trip updates needs it. So writing one needs no further package."""

from collections.abc import Mapping, Sequence

Message = Mapping[str, "int | str | Message | Sequence[Message] | None"]
"""A message's fields by their names in gtfs-realtime.proto. One that is None is left out."""

_NUMBERS = {
    "feed": {"header": 1, "entity": 2},
    "header": {"gtfs_realtime_version": 1, "incrementality": 2, "timestamp": 3},
    "entity": {"id": 1, "trip_update": 3},
    "trip_update": {"trip": 1, "stop_time_update": 2, "timestamp": 4, "trip_properties": 6},
    "trip": {
        "trip_id": 1,
        "start_time": 2,
        "start_date": 3,
        "schedule_relationship": 4,
        "route_id": 5,
        "direction_id": 6,
    },
    "trip_properties": {"trip_short_name": 6},
    "stop_time_update": {
        "stop_sequence": 1,
        "arrival": 2,
        "departure": 3,
        "stop_id": 4,
        "schedule_relationship": 5,
        "stop_time_properties": 6,
    },
    "stop_time_properties": {"pickup_type": 3, "drop_off_type": 4},
    "arrival": {"delay": 1, "time": 2, "uncertainty": 3, "scheduled_time": 4},
    "departure": {"delay": 1, "time": 2, "uncertainty": 3, "scheduled_time": 4},
}
"""The numbers of each message's fields, under the name of the field that holds that message."""
_WITH_LENGTH = 2


def encode(message: Message, name: str = "feed") -> bytes:
    content = bytearray()
    for field, value in message.items():
        tag = _NUMBERS[name][field] << 3
        if isinstance(value, int):
            content += _varint(tag) + _varint(value)
        elif isinstance(value, str):
            content += _with_length(tag, value.encode())
        elif isinstance(value, Mapping):
            content += _with_length(tag, encode(value, field))
        elif value is not None:
            for item in value:
                content += _with_length(tag, encode(item, field))
    return bytes(content)


def _with_length(tag: int, content: bytes) -> bytes:
    return _varint(tag | _WITH_LENGTH) + _varint(len(content)) + content


def _varint(number: int) -> bytes:
    """Seven bits to a byte, the lowest first. A negative number is written in two's complement."""
    number %= 2**64
    content = bytearray()
    while number > 0x7F:
        content.append(number & 0x7F | 0x80)
        number >>= 7
    content.append(number)
    return bytes(content)
