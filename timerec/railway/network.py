"""The track: blocks, entry-exit facilities and stations."""

from dataclasses import dataclass
from typing import Literal

ResourceType = Literal["block", "entry_exit", "station"]
Link = tuple[str, str]
"""The ids of two resources that follow each other in the odd direction."""


@dataclass(frozen=True, slots=True)
class StationTrack:
    """A named track, which holds one train at a time."""

    name: str
    length: float | None = None
    platform: bool = True


@dataclass(frozen=True, slots=True)
class Resource:
    """A piece of track that trains occupy. Lengths are metres, speeds km/h, times seconds."""

    id: str
    type: ResourceType
    place: str
    """The place that a station belongs to; the id for anything else."""
    capacity: int = 1
    extra_time: int = 0
    """The paper's t_ex."""
    simultaneous_arrivals: bool = False
    length: float | None = None
    speed: float | None = None
    speed_even: float | None = None
    direction: Literal["odd", "even"] | None = None
    """On double track: the trains whose derived routes use it. It is no rule: a route written out may ignore it."""
    stop_ids: tuple[str, ...] = ()
    """A station's ids in a GTFS feed."""
    opposite: str | None = None
    """On reversible double track: the resource beside it, which a train may use instead; in a station, if blocked."""
    crossover_time: int = 0
    """What a train loses on this step if its run begins here, on the track that is not its own."""
    halt: bool = False
    """A platform on the open line. It has no signal, so no train can be held in it."""
    tracks: tuple[StationTrack, ...] = ()
    """As many as its capacity, if the station names them."""
    weight: int = 1
    """A station's size. A journey has as many passengers as its train's priority times the weights of both its ends."""
    sidings: bool = False
    """Whether vehicles can wait here without holding a track."""
    turnback: bool = True
    """Whether a plan may end or start a train here."""


@dataclass(frozen=True, slots=True)
class Rules:
    """The safety intervals of a network, in seconds."""

    crossing: int
    """The paper's t_c."""
    non_simultaneous_arrival: int
    """The paper's t_ns."""
    wait_outside: bool = False
    report_tolerance: int = 60
    """By so much, reported times may contradict each other or the running times."""
