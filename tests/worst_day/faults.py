"""What can be wrong with an answer."""

import traceback
from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    CRASH = "crash"
    REFUSAL_WITHOUT_REASON = "refusal without a reason"
    OVERLAP = "two trains in one block, or too many in a station"
    SHARED_TRACK = "two trains on one named track"
    CLOSED_TRACK = "train enters closed track"
    VANISHED = "train vanishes from the line"
    FAILURE_IGNORED = "failed train is elsewhere"
    CANNOT_WAIT = "infeasible though trains can wait"
    DECISION_NOT_NAMED = "impossible decision is not named"
    NEEDLESS_HOLD = "train is held for good with nothing in its way"
    NO_ANSWER = "no answer in ample time"
    FALSE_INFEASIBLE = "false infeasible"
    FALSE_OPTIMAL = "false optimal"
    FALSE_BOUND = "false bound"
    FALSE_STUCK = "false stuck"
    OVERRUN = "overrun"
    REAL_OVERRUN = "overrun in processor time"
    ORDER_OF_TRAINS = "order of trains matters"
    PAST_CHANGED = "future event changes the past"
    OUTPUT = "output fails"
    CHECK_REJECTS = "check rejects the solution"
    FAILED_CYCLE = "failed cycle"
    WITHDRAWAL_LEAVES_TRACE = "withdrawal leaves a trace"
    PLAN_REFUSED = "plan's events are refused"
    LEFT_BEFORE_PLAN = "part has left before its plan was made"
    PLAN_COSTS_OTHERWISE = "plan's events have another cost"
    PLAN_MOVES_SILENT_TRAINS = "plan's events give silent trains another past, and so another cost"
    WORSE_THAN_HOLDING = "plan is worse than holding"


@dataclass(frozen=True)
class Fault:
    kind: Kind
    detail: str
    door: str = "solve"
    """Where it showed: solve, command, live or plan."""
    origin: str = ""
    """For a crash: the error, and the function that raised it."""

    def __str__(self):
        return f"{self.kind} ({self.door}): {self.detail}"


def crash(error):
    origin = f"{type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}"
    return Fault(Kind.CRASH, "".join(traceback.format_exception(error)), origin=origin)


def refusal_faults(reason):
    """A reason is a sentence, and no bare key or number."""
    if len(reason.split()) < 3 or "internal error" in reason:
        yield Fault(Kind.REFUSAL_WITHOUT_REASON, repr(reason))
