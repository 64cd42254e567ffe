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
    min_dwell: int | None = None
    """The shortest that a late train may make a planned stop. Without it, stops are never shortened."""


@dataclass(frozen=True, slots=True)
class FeedTrip:
    """How a GTFS feed knows a train."""

    id: str | None = None
    """Its `trip_id`, where that is not the train's id."""
    start: int | None = None
    """Tells apart the trains of one trip that runs by frequency."""
    stops: tuple[tuple[int, str], ...] = ()
    """The `stop_sequence` and the place of each call."""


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
    """The places where a stop is planned. Those with a dwell are among them."""
    delay: int = 0
    """The disturbance: how late it enters."""
    dwells: tuple[int, ...] = ()
    """For each step, the part of its duration for which the train stands by plan. Empty if it never does."""
    trip: FeedTrip | None = None

    @property
    def entry(self) -> int:
        return self.enters + self.delay

    @property
    def due(self) -> int:
        """The planned end, from which its delay counts."""
        return self.enters + sum(self.durations)

    def dwell(self, step: int) -> int:
        return self.dwells[step] if self.dwells else 0

    def spare(self, step: int) -> int:
        """The time that it can make up by shortening a planned stop on the way."""
        least = self.category.min_dwell
        return 0 if least is None or step in (0, len(self.route) - 1) else max(0, self.dwell(step) - least)

    def planned_times(self) -> list[int]:
        """Its times in the timetable, without the disturbance."""
        return list(accumulate(self.durations, initial=self.enters))

    def ideal_times(self) -> list[int]:
        """Its times after the disturbance, if nothing else were in its way."""
        times = [self.entry]
        for step, booked in enumerate(self.planned_times()[1:]):
            times.append(max(times[-1] + self.durations[step] - self.spare(step), booked))
        return times


@dataclass(frozen=True, slots=True)
class UnderWay:
    """The state of the traffic at the moment `now`."""

    now: int
    times: Times = field(default_factory=dict)
    """For each train that has entered, its times so far, from step 0 without a gap. They are facts."""
    not_before: Mapping[str, int] = field(default_factory=dict)
    """For a train that is expected late, the earliest moment of its next time."""
