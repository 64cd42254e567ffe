"""Orders: what a station must be told, each in one sentence for the telephone."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from timerec.clock import spoken
from timerec.railway.days import undated

LEAST_HOLD = 30
"""Seconds. A shorter hold is left to the signals."""
_ROUNDED_DOWN = 10
"""A time of leaving is said as the next whole minute, unless it is at most so many seconds past one."""


@dataclass(frozen=True, slots=True)
class Order:
    kind: str
    """`hold`, `cross`, `track`, `line`, `end`, `turn`, `start`, `cancel`, `extra`, `skip`, `leave` or `wait`."""
    subject: str
    """With the kind and the station, what it keeps while its times change."""
    trains: tuple[str, ...]
    """The one that it is about, and then those that are the reason."""
    stations: tuple[str, ...]
    """The one that must act, and then others that it names."""
    start: int
    until: int
    """When it has been carried out."""
    words: tuple[str | int, ...]
    """What to do. A number is a moment, as the way to say it depends on the day."""
    reason: str = ""
    background: str = ""
    """The first cause, which is for the dispatcher and is not read out."""
    mark: str = ""
    """The key of its shape in the diagram."""
    trifle: bool = False
    """Whether it is too short a hold to be ordered."""
    number: int = 0

    @property
    def station(self) -> str:
        return self.stations[0]

    @property
    def identity(self) -> tuple[str, str, str]:
        return self.kind, self.subject, self.station

    def command(self, now: int) -> str:
        return "".join(spoken(said_as(word), now) if isinstance(word, int) else undated(word) for word in self.words)

    def sentence(self, now: int) -> str:
        text = ", ".join(filter(None, [self.command(now), undated(self.reason)]))
        return f"{text.removesuffix('.')}."  # a station's name may end with a full stop

    def in_full(self, now: int) -> str:
        return self.sentence(now) + f" ({undated(self.background)})" * bool(self.background)


def said_as(time: int) -> int:
    return (time + 59 - _ROUNDED_DOWN) // 60 * 60


def due(orders: Iterable[Order], now: int) -> list[Order]:
    """Those that have yet to be carried out, the soonest first."""
    return sorted((order for order in orders if order.until >= now), key=lambda order: (order.start, order.number))


def numbered(orders: Iterable[Order], now: int) -> list[Order]:
    """The orders to give if none has been given before."""
    return [replace(o, number=n) for n, o in enumerate(due((o for o in orders if not o.trifle), now), 1)]
