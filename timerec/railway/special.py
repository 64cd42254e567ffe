"""The special rules, which a scenario may add to the safety rules. Times are seconds."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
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
    holds_track: bool = False
    """Whether the vehicles stay on their track in between."""
    guessed: bool = False
    """Whether nobody has said so, and an import has inferred it."""


@dataclass(frozen=True, slots=True)
class Closure:
    """No train holds the resource from `start` to `end`, both included."""

    resource: str
    start: int
    end: int
    tracks: int | None = None
    """At a station: only so many of its tracks are closed."""
    track: str | None = None
    """The name of that one track."""
    implied: bool = False
    """Whether it is that of a station's track between two closed sections, and ends with either of theirs."""
    announced_end: int | None = field(default=None, compare=False, repr=False)
    """The end that it had before a reopening cut it short."""


@dataclass(frozen=True, slots=True)
class Restriction:
    """A train that enters these resources from `start` to `end`, both included, is slow on all of them."""

    resources: tuple[str, ...]
    start: int
    end: int
    speed: float
    seconds: tuple[int, ...]
    """The least that each resource then takes."""
    announced_end: int | None = field(default=None, compare=False, repr=False)
    """The end that it had before a reopening cut it short."""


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
class Precedence:
    """The first train enters its step before the second enters its own."""

    trains: tuple[str, str]
    steps: tuple[int, int]
    decided: bool = True
    """False for an order that is only kept because it is about to take effect."""


@dataclass(frozen=True, slots=True)
class TrackOrder:
    """The dispatcher has decided on a train's track at a step."""

    train: str
    step: int
    track: str


Pairing = Meet | Turnaround | Connection | Precedence
"""A rule that makes one train wait for another."""
SpecialRule = Pairing | Closure | Restriction | Separation | TrackOrder


def trains_of(rule: SpecialRule) -> tuple[str, ...]:
    if isinstance(rule, Pairing):
        return rule.trains
    return (rule.train,) if isinstance(rule, Separation | TrackOrder) else ()


def with_partners(rules: Iterable[SpecialRule], names: set[str]) -> set[str]:
    """These trains, and those that are paired with one of them."""
    pairs = (rule.trains for rule in rules if isinstance(rule, Pairing))
    return names.union(*(pair for pair in pairs if not names.isdisjoint(pair)))


def is_decision(rule: SpecialRule) -> bool:
    return isinstance(rule, TrackOrder) or (isinstance(rule, Connection | Precedence) and rule.decided)


def workings(rules: Iterable[SpecialRule]) -> list[Turnaround]:
    """The turnarounds whose vehicles hold their track."""
    return [rule for rule in rules if isinstance(rule, Turnaround) and rule.holds_track]


def closed_tracks(rules: Iterable[SpecialRule], station: Resource) -> list[tuple[int, int]]:
    """For each closed track of a station, from when until just before when no train may hold it."""
    changes: Counter[int] = Counter()
    named: dict[str | None, int] = {}  # until when each is closed, so that it counts once
    partial = (rule for rule in rules if isinstance(rule, Closure) and rule.resource == station.id)
    for rule in sorted(partial, key=lambda rule: rule.start):
        start = max(rule.start - 1, named.get(rule.track, -1))
        if rule.tracks and start <= rule.end:
            changes[start] += rule.tracks
            changes[rule.end + 1] -= rule.tracks
            named |= {rule.track: rule.end + 1} if rule.track else {}
    periods, since, closed = [], list[int](), 0
    for time in sorted(changes):
        closed += changes[time]
        since += [time] * (min(closed, station.capacity) - len(since))
        while len(since) > closed:
            periods.append((since.pop(), time))
    return periods
