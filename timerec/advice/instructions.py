"""What a schedule has a train do that its timetable does not: wait, or take other track."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple
from zlib import crc32

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.locations import Location


class InstructionKind(StrEnum):
    HOLD = "hold"
    """Wait in a station."""
    OUTSIDE = "outside"
    """Wait before entering the network."""
    STAND = "stand"
    """Wait on the open line, or in a halt."""
    STAY = "stay"
    """Wait until further notice."""
    REROUTE = "reroute"
    """Take the other line."""
    TRACK = "track"
    """Take another track in a station."""


class TrackChoice(NamedTuple):
    """The track that a train is to use in a station."""

    name: str | None
    instead_of: str | None = None
    """The one that the timetable names."""
    other_direction: bool = False
    """Whether it belongs to the other direction."""


@dataclass(frozen=True, slots=True)
class Instruction:
    """What a train does at a step, from `start` until `end`."""

    kind: InstructionKind
    train: str
    step: int
    location: Location
    """For a reroute, where it leaves its own line and where it is back."""
    start: int
    """When it has halted and could go on; or when it changes track."""
    end: int
    """When it goes on. For a train that stays, this is `start`."""
    cause: Cause | None
    """None for other track that the search has chosen freely."""
    track: TrackChoice | None = None
    starts_here: bool = False
    """Whether the train is yet to leave the station where its journey begins. Outside, it then has no track there."""

    @property
    def place(self) -> str:
        """The station, or the one that the train has left."""
        return self.location.place

    @property
    def outside(self) -> bool:
        return self.kind == InstructionKind.OUTSIDE

    @property
    def wait(self) -> int:
        """0 where the time lost in stopping is enough."""
        return 0 if self.kind in (InstructionKind.REROUTE, InstructionKind.TRACK) else self.end - self.start

    @property
    def other(self) -> str | None:
        """The train that it waits for, or keeps clear of."""
        return self.cause.other if self.cause else None

    @property
    def first_cause(self) -> Cause | None:
        return self.cause.first if self.cause else None

    @property
    def is_forecast(self) -> bool:
        """Whether the train waits only because it is not ready. Nobody has to order that."""
        return self.cause is not None and self.cause.kind == CauseKind.NOT_READY

    @property
    def key(self) -> str:
        """By which an entry of a list finds its mark. Waiting for a track and then on it is one wait, with one key."""
        kind = InstructionKind.HOLD if self.outside and self.starts_here else self.kind
        return f"hold-{crc32(repr((self.train, kind.value, self.step)).encode()):x}"
