"""The log's lines, for the terminal, for programs and for a spreadsheet."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from timerec.clock import Clock
from timerec.report.spreadsheets import TimeCell, csv_bytes


class Item(NamedTuple):
    time: int
    what: str
    """`reported`, `decided`, `waiting`, `withdrawn`; `ordered`, `changed`, `lifted`, `acknowledged`; or `set back`."""
    text: str
    trains: Sequence[str]
    stations: Sequence[str]
    """For an order, the one that must act is first."""
    order: int | None = None
    routine: bool = False
    """Whether it only says where a train is, or is a feed's forecast."""


def set_back_item(time: int, was: int, became: int, clock: Clock) -> Item:
    way = f"from {clock.spoken(was, time)} to {clock.spoken(became, time)}"
    return Item(
        time, "set back", f"the clock was set back {way}; lines above that had a later time have this one", (), ()
    )


def log_rows(items: Sequence[Item], now: int, clock: Clock) -> list[tuple[str, ...]]:
    """With their header."""
    rows = [
        (clock.spoken(i.time, now), i.what, f"no. {i.order} to {i.stations[0]}: {i.text}" if i.order else i.text)
        for i in items
    ]
    return [("time", "what", "entry"), *rows]


def log_data(items: Sequence[Item]) -> list[dict[str, Any]]:
    return [{key: value for key, value in item._asdict().items() if key != "routine"} for item in items]


def log_csv(items: Sequence[Item], clock: Clock) -> bytes:
    rows = [
        (TimeCell(i.time), i.time, i.what, i.order, "; ".join(i.trains), "; ".join(i.stations), i.text) for i in items
    ]
    return csv_bytes([("time", "seconds", "what", "order", "trains", "stations", "text"), *rows], clock)
