"""Why the schedule in force cannot be relied on."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from timerec.railway.events import Event

LoopPart = Literal["feed", "cycle", "display"]


@dataclass(frozen=True, slots=True)
class LoopFault:
    """TimeRec itself has failed in the last period."""

    since: int
    part: LoopPart
    newest: Event | None
    """The last event that was stored, which is the likeliest cause."""
    log: str
    """The name of the file that has the details."""


@dataclass(frozen=True, slots=True)
class LoopStopped:
    """A desk cannot run the loop at all."""

    refusal: str | None
    """The database's own, in plain words. None if TimeRec has failed."""
    log: str


@dataclass(frozen=True, slots=True)
class LoopSilent:
    last_cycle: int


@dataclass(frozen=True, slots=True)
class NoScheduleFound:
    """The last rescheduling found none. Its cause and failure are as the history has them."""

    since: int
    cause: str
    failure: str
    has_older: bool
    """Whether an earlier schedule is still in force."""


@dataclass(frozen=True, slots=True)
class FeedSilent:
    name: str
    last_good: int | None
    trouble: str


@dataclass(frozen=True, slots=True)
class FeedLost:
    """A desk has taken over from a loop that polled a feed, and cannot poll it."""


@dataclass(frozen=True, slots=True)
class TimetableEnded:
    last_day: date


@dataclass(frozen=True, slots=True)
class UncheckedEvents:
    number: int


@dataclass(frozen=True, slots=True)
class Superseded:
    """An earlier schedule is on show."""

    latest: int


Alarm = (
    LoopFault
    | LoopStopped
    | LoopSilent
    | NoScheduleFound
    | FeedSilent
    | FeedLost
    | TimetableEnded
    | UncheckedEvents
    | Superseded
)
