"""What `timerec.path` returns. Times are whole seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


@dataclass(frozen=True, slots=True)
class PathWait:
    """The extra train stands in a station for longer than was asked."""

    place: str
    start: int
    end: int
    """When it leaves."""
    crosses: tuple[str, ...]
    """The opposing trains that come off the line ahead meanwhile."""
    overtaken_by: tuple[str, ...]
    held_by: str | None
    """The train that must clear the way before it can leave. None is closed or restricted track."""
    loop_length: float | None
    """Metres. None if the line does not say."""


@dataclass(frozen=True, slots=True)
class Margin:
    """How late the extra train may run, all along its path, before it is in the way."""

    seconds: int
    step: int
    """Where on its route that is tightest."""
    train: str | None
    """The train that it would hold up. None is track that is about to be closed or restricted."""


@dataclass(frozen=True, slots=True)
class TrainPath:
    """One way for the extra train through the timetable. The verifier has accepted it."""

    train: Train
    """As it is booked: its waits are planned stops, where they can be."""
    times: tuple[int, ...]
    """When it enters each step of its route, and when it ends."""
    waits: tuple[PathWait, ...]
    margin: Margin | None
    """None if no train comes after it."""
    other_line: tuple[tuple[str, str], ...]
    """From where to where it runs on the other line of reversible track."""
    events: tuple[dict[str, Any], ...]
    """They add it to the timetable."""
    scenario: Scenario = field(repr=False, compare=False)
    """The timetable with it."""
    result: Result = field(repr=False, compare=False)
    """The schedule of that timetable."""

    @property
    def leaves(self) -> int:
        return self.times[1]

    @property
    def arrives(self) -> int:
        return self.times[-2]


@dataclass(frozen=True, slots=True)
class Obstacle:
    """Why there is no path: the first section that the train cannot get through."""

    section: tuple[str, str]
    trains: tuple[str, ...]
    """Those that use it when the extra train would."""
    closed: bool
    """Whether it is closed at some time in that period."""
    least_delaying: TrainPath | None = None
    """The best path that was found if other trains may be moved."""
    delays: Mapping[str, int] = field(default_factory=dict)
    """The trains which that path moves, each with how much later it then ends."""
    proved: bool = False
    """Whether no path delays them less."""


@dataclass(frozen=True, slots=True)
class Paths:
    """The paths that move no other train, the earliest arrival first."""

    train: Train
    """As it was asked for, without waits."""
    leave: tuple[int, int]
    max_wait: int | None
    """How much longer than on an empty line it may take."""
    paths: tuple[TrainPath, ...]
    together: bool
    """Whether the paths all fit at once. Otherwise they are alternatives."""
    proved: bool
    """Of alternatives: that none arrives sooner, or leaves later for its arrival. Of a count: that no more fit."""
    more: bool
    """Whether the list was cut short, so that the window may have later paths."""
    timed_out: bool
    """Whether the time limit ended the search."""
    obstacle: Obstacle | None
    others: Result = field(repr=False)
    """The schedule that the other trains keep: their booked times, unless those have conflicts or delays."""
