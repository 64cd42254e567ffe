"""What can happen on a railway, and what a dispatcher can order. Trains, places and resources go by their ids."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from timerec.railway.trains import Train

END = "end"
"""Stands for a resource in the report that a train has ended its run."""


@dataclass(frozen=True, slots=True)
class Moved:
    """A train has entered a resource, or with `departed` has left that station."""

    train: str
    resource: str
    time: int
    departed: bool = False
    correct: bool = field(default=False, compare=False)
    """Whether it replaces an earlier report."""


@dataclass(frozen=True, slots=True)
class Forecast:
    """A train leaves a place, or else makes its next move, so much behind time or not before it is `expected`."""

    train: str
    place: str | None = None
    delay: int | None = None
    expected: int | None = None


@dataclass(frozen=True, slots=True)
class Failed:
    """A train has failed at a place, or on the open line from there to the station `ahead`."""

    train: str
    place: str
    ahead: str | None = None


@dataclass(frozen=True, slots=True)
class Cancelled:
    train: str


@dataclass(frozen=True, slots=True)
class Ends:
    """A train goes no further than the place. It may turn back there, `after` so long, as another."""

    train: str
    place: str
    becomes: str | None = None
    after: int = 0
    resumes: str | None = None
    """The place from which a second part runs on, with other vehicles."""
    second: str | None = None
    """That part's id."""


@dataclass(frozen=True, slots=True)
class Becomes:
    """Where a train now ends, its vehicles form another."""

    train: str
    becomes: str


@dataclass(frozen=True, slots=True)
class Runs:
    """No plan may cut or cancel the train."""

    train: str


@dataclass(frozen=True, slots=True)
class Starts:
    train: str
    place: str


@dataclass(frozen=True, slots=True)
class Skips:
    train: str
    place: str


@dataclass(frozen=True, slots=True)
class Added:
    train: Train
    data: Any = field(compare=False)
    """The train's keys, as a scenario would have them."""


@dataclass(frozen=True, slots=True)
class Track:
    """A resource, a place, or the open line between two stations."""

    name: str = field(compare=False)
    parts: tuple[tuple[str, ...], ...]
    """Its resources, in the groups that a train enters as a whole: a section, or a single resource."""
    within: tuple[str, ...] = field(default=(), compare=False)
    """Between its sections: the one-track stations, and on double track the platforms of that line."""
    all_lines: bool = field(default=False, compare=False)
    """Whether it was named as all the track between two stations, and not as that of one direction."""

    @property
    def resources(self) -> list[str]:
        return [name for part in self.parts for name in part]


@dataclass(frozen=True, slots=True)
class Closed:
    """Track is closed; or only so many of a station's `tracks` are; or it is open at a `speed` in km/h.

    An `end` of NEVER is until further notice.
    """

    track: Track
    start: int
    end: int
    speed: float | None = None
    tracks: int | None = None
    named: str | None = None
    """The name of the one track that is closed."""


@dataclass(frozen=True, slots=True)
class Reopened:
    """It ends the closures and the speed restrictions on its track, or `only` those of one kind."""

    track: Track
    time: int
    named: str | None = None
    only: Literal["closure", "restriction"] | None = None


@dataclass(frozen=True, slots=True)
class GoesFirst:
    train: str
    before: str
    track: Track


@dataclass(frozen=True, slots=True)
class WaitsFor:
    train: str
    feeder: str
    place: str
    after: int


@dataclass(frozen=True, slots=True)
class LeavesWithout:
    train: str
    feeder: str
    place: str


@dataclass(frozen=True, slots=True)
class UsesTrack:
    train: str
    place: str
    track: str


@dataclass(frozen=True, slots=True)
class PlanChange:
    """A service plan's events, after the withdrawals of any that it replaces. They are taken all together, or none."""

    entries: tuple["Entry", ...]

    @property
    def given(self) -> list["Event"]:
        return [entry.event for entry in self.entries if not entry.withdraw]

    @property
    def lifted(self) -> list["Event"]:
        return [entry.event for entry in self.entries if entry.withdraw]


Report = Moved | Forecast | Failed | Cancelled
"""What is known of one train."""
Amendment = (
    Ends
    | Starts
    | Becomes
    | Runs
    | Skips
    | Added
    | Closed
    | Reopened
    | GoesFirst
    | WaitsFor
    | LeavesWithout
    | UsesTrack
)
"""What changes the timetable or the track."""
Event = Report | Amendment | PlanChange
Measure = Cancelled | Ends | Starts | Becomes
"""What a service plan is made of."""
Decision = GoesFirst | WaitsFor | UsesTrack
"""What the dispatcher decides about the running of the trains."""


class Entry(NamedTuple):
    """An event as it was sent."""

    event: Event
    at: int | None = None
    """In a recorded day: when it came in."""
    withdraw: bool = False
    """Whether it says that the same event, sent earlier, was wrong."""
    feed: bool = False
    """Whether a real-time feed has said it, and no person."""
    plan: int | None = None
    """The number that a log has given to all entries of one `PlanChange`."""

    @property
    def subject(self) -> str | None:
        """The train that it reports on; None for an amendment."""
        return self.event.train if isinstance(self.event, Report) else None

    @property
    def counts_from(self) -> int:
        """It is ignored until then: a movement is no fact before its time."""
        return max(self.at or 0, self.event.time if isinstance(self.event, Moved) and not self.withdraw else 0)


@dataclass(frozen=True, slots=True)
class FarOffTime:
    """A train's first report is so far from its timetable that it is more likely a slip."""

    train: Train
    step: int
    time: int


@dataclass(frozen=True, slots=True)
class LeftAlready:
    """A train is cancelled, or is to start further on, although it seems to have come to that step."""

    train: Train
    step: int
    by_feed: bool
    """Whether a feed has reported it there. Otherwise it is only taken to have left, by the clock."""


@dataclass(frozen=True, slots=True)
class LateClosure:
    """A closure begins after the last train's end."""

    closure: Closed
    timetable_ends: int


EventWarning = FarOffTime | LeftAlready | LateClosure
"""Why an event that has been accepted may be wrong all the same."""
