"""A train's run, and a schedule of runs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from timerec.railway.trains import Train

Times = Mapping[str, Sequence[int]]
"""For each train's id, the times of its run."""
Tracks = Mapping[str, Mapping[str, str]]
"""For each train's id, the tracks of its run."""


@dataclass(frozen=True, slots=True)
class TrainRun:
    """When and where one train runs, and how much of that has happened."""

    times: Sequence[int] = ()
    """When it enters each step of its route, and when it ends.

    A train that is held until further notice has only the times up to the step where it stays.
    """
    route: Sequence[str] = ()
    """Its resources, if it leaves its own track."""
    tracks: Mapping[str, str] = field(default_factory=dict)
    """Its track at each call in a station that names them."""
    past: int = 0
    """How many of its times lie behind it."""
    reported: Sequence[int] = ()
    """The indices of the past times that somebody has reported. The others are assumed."""

    def __post_init__(self) -> None:
        # Runs come from lists, tuples and JSON, and must compare equal all the same.
        object.__setattr__(self, "times", tuple(self.times))
        object.__setattr__(self, "route", tuple(self.route))
        object.__setattr__(self, "reported", tuple(self.reported))

    @property
    def assumed(self) -> list[int]:
        return [step for step in range(self.past) if step not in self.reported]

    def arrives(self, train: Train) -> bool:
        """Whether it takes the train to its end."""
        return train.arrives(self.times)

    def is_whole(self, train: Train) -> bool:
        """Whether it has just the times that the train's route needs. One for a longer route has more."""
        return len(self.times) == len(train.route) + 1

    def has_ended(self, train: Train) -> bool:
        return self.past > len(train.route)


Schedule = Mapping[str, TrainRun]
"""Each train's run, by its id."""


class TimesView(dict[str, list[int]]):
    """A schedule as users index it: each train's times. Its routes and tracks go with it, also into a copy."""

    def __init__(
        self,
        times: Mapping[str, list[int]] | Iterable[tuple[str, list[int]]] = (),
        routes: Mapping[str, Sequence[str]] | None = None,
        tracks: Tracks | None = None,
    ) -> None:
        super().__init__(times)
        self.routes = {name: tuple(route) for name, route in (routes or {}).items() if route}
        self.tracks = {name: dict(calls) for name, calls in (tracks or {}).items() if calls}

    @classmethod
    def of(cls, schedule: Schedule) -> "TimesView":
        return cls(
            {name: list(run.times) for name, run in schedule.items()},
            {name: run.route for name, run in schedule.items()},
            {name: run.tracks for name, run in schedule.items()},
        )

    def copy(self) -> "TimesView":
        return TimesView(self, self.routes, self.tracks)

    def __eq__(self, other: object) -> bool:
        """A plain dict has only times to compare."""
        if isinstance(other, TimesView) and (self.routes, self.tracks) != (other.routes, other.tracks):
            return False
        return super().__eq__(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def schedule_of(given: Times | Schedule) -> dict[str, TrainRun]:
    """The runs of a schedule as a user may give it: a result's `times`, or lists of times. Other values are none."""
    routes, tracks = (given.routes, given.tracks) if isinstance(given, TimesView) else ({}, {})
    schedule = {}
    for name, given_run in given.items():
        if isinstance(given_run, TrainRun):
            schedule[name] = given_run
        elif isinstance(given_run, Sequence):
            schedule[name] = TrainRun(given_run, routes.get(name, ()), tracks.get(name, {}))
    return schedule
