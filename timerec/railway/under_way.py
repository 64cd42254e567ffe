"""The state of the traffic at one moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from timerec.railway.runs import Times, Tracks


@dataclass(frozen=True, slots=True, order=True)
class Sighting:
    """A report of where a train has been. Sightings sort by their time."""

    time: int
    train: str
    step: int
    failure: bool = False
    """Whether the train was reported failed there. Nobody has said when it came, so the time is the expected one."""


@dataclass(frozen=True, slots=True)
class Deadlock:
    """Trains that no order can free, and the reports that prove it."""

    trains: tuple[str, ...]
    proof: tuple[Sighting, ...]


@dataclass(frozen=True, slots=True)
class Contradiction:
    """A report that the past does not keep to."""

    report: Sighting
    against: tuple[Sighting, ...] = ()
    """The reports that are trusted, and beside which it cannot be true."""
    earlier: int = 0
    """How many earlier reports are set aside with it."""
    proved: bool = True
    """False if the search has only found no past in which it is true."""


@dataclass(frozen=True, slots=True, order=True)
class Irregularity:
    """What nobody has reported, and no plain waiting explains, but the past needs in order to keep to the reports."""

    time: int
    train: str
    step: int
    kind: Literal["entered closed track", "vehicles left their track"]


@dataclass(frozen=True, slots=True)
class UnderWay:
    """The state of the traffic at the moment `now`."""

    now: int
    times: Times = field(default_factory=dict)
    """For each train that has entered, its times so far, from step 0 without a gap. No schedule changes them."""
    not_before: Mapping[str, int] = field(default_factory=dict)
    """For a train that is expected late, the earliest moment of its next time."""
    routes: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The resources of a train's first steps, as far as its track is settled. Steps behind it default to its own."""
    assumed: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """The indices of a train's `times` that nobody has reported."""
    tracks: Tracks = field(default_factory=dict)
    """The tracks that trains were last given. One that is in a station keeps its track there, if that can be."""
    deadlocks: Sequence[tuple[tuple[str, ...], tuple[str, ...]]] | None = None
    """Trains that are stuck, each group with the reports that prove it. None if nobody has looked yet."""
    contradictions: tuple[str, ...] = ()
    """Sentences on the reports that cannot all be true, or only with an irregularity."""
    moved_on: tuple[str, ...] = ()
    """The silent trains that would be taken to wait, but whose track other trains have been reported on."""
    provisional: bool = False
    """Whether the time or the work ran out before the past was settled. Nothing that rests on it is a proof."""
    stuck: tuple[Deadlock, ...] = ()
    """The `deadlocks`, as data."""
    set_aside: tuple[Contradiction, ...] = ()
    """The reports that the `contradictions` set aside, as data."""
    failures: Mapping[str, int] = field(default_factory=dict)
    """The step at which each train was reported failed, also if it can go on since. Its time there may be assumed."""
    irregularities: tuple[Irregularity, ...] = ()
    """Each has its sentence among the `contradictions`."""
