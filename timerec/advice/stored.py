"""Orders as a database keeps them."""

from dataclasses import asdict
from typing import Any

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.instructions import TrackChoice
from timerec.advice.locations import Location
from timerec.advice.orders import Manner, Order, OrderKind, SecondPart
from timerec.advice.schema_3 import read_order

Data = dict[str, Any]


def order_data(order: Order) -> Data:
    """For JSON. What is None is left out."""
    return asdict(order, dict_factory=lambda items: {key: value for key, value in items if value is not None})


def order_from(data: Data) -> Order:
    if "words" in data:  # a desk of the older release, which had the file open, has written it after the upgrade
        return read_order(data)
    typed: Data = {
        "kind": OrderKind(data["kind"]),
        "trains": tuple(data["trains"]),
        "stations": tuple(data["stations"]),
        "parts": tuple(SecondPart(*part) for part in data.get("parts", ())),
    }
    if "manner" in data:
        typed["manner"] = Manner(data["manner"])
    if "location" in data:
        typed["location"] = Location(*data["location"])
    if "track" in data:
        typed["track"] = TrackChoice(*data["track"])
    if "cause" in data:
        typed["cause"] = _cause_from(data["cause"])
    return Order(**(data | typed))


def _cause_from(data: Data) -> Cause:
    typed: Data = {"kind": CauseKind(data["kind"]), "others": tuple(data["others"])}
    if "location" in data:
        typed["location"] = Location(*data["location"])
    if "because" in data:
        typed["because"] = _cause_from(data["because"])
    return Cause(**(data | typed))


def upgraded_from_schema_3(data: Data) -> Data:
    """Both have the keys `start`, `until` and `mark`."""
    return order_data(read_order(data))
