"""Why the live loop reschedules."""

from dataclasses import dataclass
from enum import Enum, auto

from timerec.railway.conflict import Conflict
from timerec.railway.events import Event


class Why(Enum):
    """The kinds of reason for a rescheduling."""

    FIRST_SCHEDULE = auto()
    OUT_OF_DATE = auto()
    PAST_UNSETTLED = auto()
    CLOCK_SET_BACK = auto()
    OBJECTIVE_CHANGED = auto()
    NEW_EVENT = auto()
    EVENT_WITHDRAWN = auto()
    EVENTS_CHANGED = auto()
    REPORT_WITHDRAWN = auto()
    STUCK = auto()
    FREED = auto()
    CONTRADICTION = auto()
    CONFLICT = auto()
    FAILED = auto()
    REPAIRED = auto()
    MOVED_ON = auto()
    GONE_ON_SOONER = auto()
    CAN_GO_ON_SOONER = auto()
    CAN_ENTER_SOONER = auto()
    NOT_READY = auto()
    DEVIATES = auto()
    WILL_DEVIATE = auto()
    CANCELLED = auto()
    WITHIN_HORIZON = auto()
    FREE_OF_INSTRUCTIONS = auto()
    RAN_OTHERWISE = auto()


@dataclass(frozen=True, slots=True)
class Reason:
    """One reason to reschedule. It has only the fields that its kind needs."""

    why: Why
    train: str = ""
    step: int = 0
    """Where on the train's route."""
    seconds: int = 0
    """A moment, or by how much the train is late."""
    objective: str = ""
    event: Event | None = None
    conflict: Conflict | None = None
    more: int = 0
    """How many similar reasons it stands for, apart from itself."""
