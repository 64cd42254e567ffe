"""Why a train is held, or sent another way."""

from dataclasses import dataclass
from enum import StrEnum

from timerec.advice.locations import Location


class CauseKind(StrEnum):
    # The safety rules. Where several bind on one run between stations, the first of them is named.
    # A rule that is put as claims has the kind of their keys as its value.
    CROSSING = "crossing"
    SEQUENCING = "sequencing"
    ARRIVAL = "arrival"
    OCCUPATION = "occupation"
    SEPARATION = "separation"
    CLOSURE = "closure"
    # The other rules.
    RESTRICTION = "restriction"
    MEET = "meet"
    TURNAROUND = "turnaround"
    GUESSED_TURNAROUND = "guessed-turnaround"
    CONNECTION = "connection"
    PRECEDENCE = "precedence"
    IN_THE_WAY = "in-the-way"
    """Another train, by a rule that an older database has not kept."""
    # Why it is not on the track that the timetable names.
    TRACK_TAKEN = "track-taken"
    TRACK_CLOSED = "track-closed"
    # The train's own state.
    LATE = "late"
    """Only ever a first cause."""
    NOT_READY = "not-ready"
    FAILED = "failed"
    STUCK = "stuck"
    BLOCKED = "blocked"
    # Going sooner would break no rule.
    LATER_WAIT = "later-wait"
    """It would only wait longer at a later station."""
    NONE = "none"


@dataclass(frozen=True, slots=True)
class Cause:
    """What holds a train, and what has brought that about."""

    kind: CauseKind
    train: str
    """The train that it holds."""
    others: tuple[str, ...] = ()
    """The train that it waits for, or those that it is stuck with."""
    location: Location | None = None
    resource: str | None = None
    """The id of the track on which a safety rule binds."""
    ahead: bool = False
    """Whether it lies beyond the next station, which the train passes without being held."""
    because: "Cause | None" = None
    """What began the chain of holds: closed or slow track, an awaited train, or one that is late or cannot go on."""
    inherited: bool = False
    """Whether `because` holds the train only through other trains."""

    @property
    def other(self) -> str | None:
        """The train that it waits for."""
        return self.others[0] if self.others and self.kind != CauseKind.STUCK else None

    @property
    def first(self) -> "Cause | None":
        """The first cause, if one is known. Closed or slow track and a train that is not ready are their own."""
        if self.because is None and self.kind in (CauseKind.CLOSURE, CauseKind.RESTRICTION, CauseKind.NOT_READY):
            return self
        return self.because
