"""The special rules, which a scenario may add to the safety rules. Times are seconds."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Meet:
    """Two trains stand together at a place for at least `time`."""

    trains: tuple[str, str]
    place: str
    time: int


@dataclass(frozen=True, slots=True)
class Turnaround:
    """The second train enters at least `time` after the first has halted at its end."""

    trains: tuple[str, str]
    time: int


@dataclass(frozen=True, slots=True)
class Closure:
    """No train holds the resource from `start` to `end`, both included."""

    resource: str
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class Separation:
    """The resource stays unused for `time` after, or before, a special train."""

    train: str
    resource: str
    time: int
    side: Literal["after", "before"] = "after"


SpecialRule = Meet | Turnaround | Closure | Separation
