"""Orders as a database keeps them."""

from dataclasses import asdict
from typing import Any

from timerec.advice.orders import Order


def order_data(order: Order) -> dict[str, Any]:
    """For JSON."""
    return {
        key: value
        for key, value in asdict(order).items()
        if value not in ("", False) or key in ("start", "until", "mark")
    }


def order_from(data: dict[str, Any]) -> Order:
    data = data | {key: tuple(data[key]) for key in ("trains", "stations", "words")}
    return Order(**data)


def upgraded_from_schema_3(data: dict[str, Any]) -> dict[str, Any]:
    """Both have the keys `start`, `until` and `mark`."""
    return data
