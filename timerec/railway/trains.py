"""Trains, their categories, and how far they have come."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from timerec.railway.network import Resource

Times = Mapping[str, Sequence[int]]
"""A schedule: for each train's id, when it enters each step of its route, and when it ends."""


@dataclass(frozen=True, slots=True)
class Category:
    """What trains of one kind share. Times are seconds, speed is km/h."""

    id: str
    name: str
    priority: int
    stop_time: int = 0
    start_time: int = 0
    release_time: int = 1
    release_time_standing: int = 1
    stops: frozenset[str] = frozenset()
    speed: float | None = None
    dwell: int = 0


@dataclass(frozen=True, slots=True)
class Train:
    """One trip. Step j is the j-th resource of its route, and takes `durations[j]` seconds."""

    id: str
    category: Category
    enters: int
    """The planned entry, without the disturbance."""
    route: tuple[Resource, ...]
    durations: tuple[int, ...]
    odd: bool
    """Whether it follows the links forwards."""
    priority: int
    stops: frozenset[str]
    """The places where a stop is planned."""
    delay: int = 0
    """The disturbance: how late it enters."""

    @property
    def entry(self) -> int:
        return self.enters + self.delay

    @property
    def due(self) -> int:
        """The planned end, from which its delay counts."""
        return self.enters + sum(self.durations)

    def planned_times(self) -> list[int]:
        """Its times in the timetable, without the disturbance."""
        return list(accumulate(self.durations, initial=self.enters))

    def ideal_times(self) -> list[int]:
        """Its times after the disturbance, if nothing else were in its way."""
        return list(accumulate(self.durations, initial=self.entry))


@dataclass(frozen=True, slots=True)
class UnderWay:
    """The state of the traffic at the moment `now`."""

    now: int
    times: Times = field(default_factory=dict)
    """For each train that has entered, its times so far, from step 0 without a gap. They are facts."""
    not_before: Mapping[str, int] = field(default_factory=dict)
    """For a train that is expected late, the earliest moment of its next time."""
