"""The special rules, which a scenario may add to the safety rules. Times are seconds."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from timerec.railway.network import Resource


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
    tracks: int | None = None
    """At a station: only so many of its tracks are closed."""


@dataclass(frozen=True, slots=True)
class Restriction:
    """A train that enters these resources from `start` to `end`, both included, is slow on all of them."""

    resources: tuple[str, ...]
    start: int
    end: int
    speed: float
    seconds: tuple[int, ...]
    """The least that each resource then takes."""


@dataclass(frozen=True, slots=True)
class Separation:
    """The resource stays unused for `time` after, or before, a special train."""

    train: str
    resource: str
    time: int
    side: Literal["after", "before"] = "after"


@dataclass(frozen=True, slots=True)
class Connection:
    """The second train leaves the place at least `time` after the first has halted there."""

    trains: tuple[str, str]
    place: str
    time: int
    decided: bool = False
    """Whether it is a dispatcher's decision, and not part of the timetable."""


@dataclass(frozen=True, slots=True)
class Order:
    """The first train enters its step before the second enters its own."""

    trains: tuple[str, str]
    steps: tuple[int, int]
    decided: bool = True
    """False for an order that is only kept because it is about to take effect."""


Pairing = Meet | Turnaround | Connection | Order
"""A rule that makes one train wait for another."""
SpecialRule = Pairing | Closure | Restriction | Separation


def trains_of(rule: SpecialRule) -> tuple[str, ...]:
    if isinstance(rule, Pairing):
        return rule.trains
    return (rule.train,) if isinstance(rule, Separation) else ()


def is_decision(rule: SpecialRule) -> bool:
    return isinstance(rule, Connection | Order) and rule.decided


def closed_tracks(rules: Iterable[SpecialRule], station: Resource) -> list[tuple[int, int]]:
    """For each closed track of a station, from when until just before when no train may hold it."""
    changes: Counter[int] = Counter()
    for rule in rules:
        if isinstance(rule, Closure) and rule.tracks and rule.resource == station.id:
            changes[rule.start - 1] += rule.tracks
            changes[rule.end + 1] -= rule.tracks
    periods, since, closed = [], list[int](), 0
    for time in sorted(changes):
        closed += changes[time]
        since += [time] * (min(closed, station.capacity) - len(since))
        while len(since) > closed:
            periods.append((since.pop(), time))
    return periods
