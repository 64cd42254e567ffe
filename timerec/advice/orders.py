"""Orders: what a station must be told. They are data, and `report/wording/orders.py` puts them into words."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple
from zlib import crc32

from timerec.advice.causes import Cause
from timerec.advice.instructions import TrackChoice
from timerec.advice.locations import Location

LEAST_HOLD = 30
"""Seconds. A shorter hold is left to the signals."""
_ROUNDED_DOWN = 10
"""A time of leaving is said as the next whole minute, unless it is at most so many seconds past one."""


class OrderKind(StrEnum):
    HOLD = "hold"
    CROSS = "cross"
    """Cross two trains elsewhere than in the timetable. With a `manner`, one of them is held for that."""
    TRACK = "track"
    LINE = "line"
    """Send a train over the other line."""
    END = "end"
    TURN = "turn"
    """End a train, and turn it back as another."""
    START = "start"
    CANCEL = "cancel"
    """With a `time`, the whole train. Without, its way up to the station where it now starts."""
    GAP = "gap"
    """Cancel a train between two stations. It runs on both sides."""
    FORM = "form"
    """Give a train's vehicles to another than booked."""
    TO_SIDINGS = "to-sidings"
    FROM_SIDINGS = "from-sidings"
    EXTRA = "extra"
    SKIP = "skip"
    LEAVE = "leave"
    """Let a train leave without its connection."""
    WAIT = "wait"
    """Keep a connection."""


class Manner(StrEnum):
    """How a train is made to wait."""

    HOLD = "hold"
    """At a signal."""
    STOP = "stop"
    """On the open line, or in a halt."""
    KEEP = "keep"
    """Where it is, as it has failed or is stuck."""


class SecondPart(NamedTuple):
    """What people know the second part of a train by."""

    id: str
    train: str
    origin: str


@dataclass(frozen=True, slots=True)
class Order:
    kind: OrderKind
    trains: tuple[str, ...]
    """The one that it is about, and then the one that it waits for, crosses or becomes."""
    stations: tuple[str, ...]
    """The one that must act, and then the booked crossing, the skipped stop or the end of what is cancelled."""
    start: int
    until: int
    """When it has been carried out."""

    time: int | None = None
    """The time of leaving that it names. A hold without one lasts until further notice."""
    or_later: bool = False
    """Whether that time is only the earliest."""
    manner: Manner | None = None
    location: Location | None = None
    """Where the train waits, or from where to where it takes the other line."""
    starts_here: bool = False
    """Whether the train waits where its journey begins. Outside, it is then there, but has no track yet."""
    track: TrackChoice | None = None
    destination: str | None = None
    """Where an extra or a turned train goes, or where one that ends early was to go."""
    time_to_change: int = 0
    """The seconds that a kept connection allows."""
    cause: Cause | None = None
    parts: tuple[SecondPart, ...] = ()
    """The second parts among the trains that it or its cause names."""

    repeat: int = 0
    """How many like orders come before it, as a train that has reversed comes to a station again."""
    mark: str = ""
    """The key of its shape in the diagram."""
    trifle: bool = False
    """Whether it is too short a hold to be ordered."""
    number: int = 0

    @property
    def station(self) -> str:
        return self.stations[0]

    @property
    def first_cause(self) -> Cause | None:
        return self.cause.first if self.cause else None

    @property
    def all_trains(self) -> set[str]:
        """Its own, and those of its causes."""
        trains, cause = set(self.trains), self.cause
        while cause:
            trains |= {cause.train, *cause.others}
            cause = cause.because
        return trains

    @property
    def identity(self) -> Hashable:
        """What stays the same while the order is changed, so that it keeps its number."""
        subject: Hashable
        match self.kind:
            case OrderKind.HOLD:
                subject = self.trains[0], self.location
            case OrderKind.CROSS:
                subject = frozenset(self.trains)
            case OrderKind.SKIP:
                subject = self.trains[0], self.stations
            case OrderKind.LEAVE | OrderKind.WAIT:
                subject = self.trains
            case _:
                subject = self.trains[0]
        return self.kind, subject, self.station, self.repeat

    @property
    def wait(self) -> Hashable | None:
        """Which train waits where. That stays the same if it now waits for a crossing, or on a track of the station."""
        if self.location is None or self.manner is None:
            return None
        return self.trains[0], self.location.place, self.location.towards, self.repeat

    @property
    def action(self) -> Hashable:
        """What the station is to do, apart from when and why. If this changes, it must be told again."""
        details = self.manner, self.location, self.track, self.destination, self.time_to_change
        return self.kind, self.trains, self.stations, self.time is None, details


def marked(order: Order) -> Order:
    """With a key for its shape in the diagram. One for a hold or a reroute has that instruction's already."""
    if order.mark:
        return order
    about = order.kind.value, order.trains, order.stations, order.repeat
    return replace(order, mark=f"order-{crc32(repr(about).encode()):x}")


def said_as(time: int) -> int:
    """The whole minute that an order gives for a time of leaving."""
    return (time + 59 - _ROUNDED_DOWN) // 60 * 60


def due(orders: Iterable[Order], now: int) -> list[Order]:
    """Those that have yet to be carried out, the soonest first."""
    return sorted((order for order in orders if order.until >= now), key=lambda order: (order.start, order.number))


def numbered(orders: Iterable[Order], now: int) -> list[Order]:
    """The orders to give if none has been given before."""
    worth_giving = due((order for order in orders if not order.trifle), now)
    return [replace(order, number=number) for number, order in enumerate(worth_giving, 1)]
