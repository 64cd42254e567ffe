"""Why a train is held, in words."""

from collections.abc import Mapping

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.locations import Location
from timerec.report.text import listed

Phrases = Mapping[CauseKind, str]
"""A reason for each kind of cause. `elsewhere` and `ahead` are `where`, but only if the listener needs it."""

IN_TABLES: Phrases = {
    CauseKind.CROSSING: "for {other}, crossing rule{ahead}",
    CauseKind.SEQUENCING: "for {other}, sequencing rule{ahead}",
    CauseKind.ARRIVAL: "for {other}, arrival rule{elsewhere}",
    CauseKind.OCCUPATION: "for {other}, no free track {where}",
    CauseKind.SEPARATION: "for {other}, separation {where}",
    CauseKind.CLOSURE: "for the closure {where}",
    CauseKind.RESTRICTION: "for the speed restriction {where}",
    CauseKind.MEET: "to meet {other}{elsewhere}",
    CauseKind.TURNAROUND: "for {other}, turnaround",
    CauseKind.GUESSED_TURNAROUND: "for {other}, turnaround (a guess: it can go if it has other vehicles)",
    CauseKind.CONNECTION: "for the connection from {other}{elsewhere}",
    CauseKind.PRECEDENCE: "for {other}, which is to go first{ahead}",
    CauseKind.IN_THE_WAY: "to keep clear of {other}",
    CauseKind.TRACK_TAKEN: "as {other} needs that",
    CauseKind.TRACK_CLOSED: "as that is closed",
    CauseKind.NOT_READY: "",
    CauseKind.FAILED: "as it has failed",
    CauseKind.STUCK: "as it is stuck{with_others}",
    CauseKind.BLOCKED: "as its way is blocked{by_others}",
    CauseKind.LATER_WAIT: "to shorten its wait {where}{for_other}",
    CauseKind.NONE: "though no rule requires so long a wait",
}
_AWAITED = {
    CauseKind.CONNECTION: "connection",
    CauseKind.TURNAROUND: "vehicles",
    CauseKind.GUESSED_TURNAROUND: "vehicles",
}
_OWN_FIRST_CAUSES = CauseKind.CONNECTION, CauseKind.CLOSURE, CauseKind.RESTRICTION, CauseKind.BLOCKED
_STATES = {
    CauseKind.NOT_READY: "is not ready",
    CauseKind.FAILED: "has failed",
    CauseKind.STUCK: "is stuck",
    CauseKind.BLOCKED: "is held",
}


def where(location: Location) -> str:
    """As in a sentence: at Ibis, outside Ibis, or between Heron and Ibis."""
    if location.towards is not None:
        return f"between {location.place} and {location.towards}"
    return f"{'outside' if location.outside else 'at'} {location.place}"


def where_held(location: Location, starts_here: bool) -> str:
    """A train is not outside the station where its journey begins, even before it may take a track there."""
    if location.outside and starts_here:
        return f"at {location.place}, clear of the running lines,"
    return where(location)


def reason(cause: Cause, place: str, phrases: Phrases = IN_TABLES, named: Location | None = None) -> str:
    """Why a train waits at `place`. A location that the sentence has `named` already is called "there"."""
    if cause.because and _reason_is_first_cause(cause):
        first = _first_cause(cause.because, named, cause.train)
        if cause.because.kind in _STATES:
            return f"as {first}"
        if cause.other and cause.kind != CauseKind.BLOCKED:
            return f"for {first}, then for {cause.other}"
        return f"for {first}"
    there = _where_or_there(cause.location, named)
    is_elsewhere = cause.location is not None and cause.location.place != place
    return phrases[cause.kind].format(
        other=cause.other,
        where=there,
        elsewhere=f" {there}" if is_elsewhere else "",
        ahead=f" {there}" if cause.ahead else "",
        for_other=f" for {cause.other}" if cause.other else "",
        with_others=f" with {listed(cause.others)}" if cause.others else "",
        by_others=f" by {listed(cause.others)}" if cause.others else "",
    )


def first_cause(cause: Cause | None) -> str:
    """What began the chain of holds. Empty if that is unknown, or if the reason says as much."""
    if cause is None or cause.because is None or _reason_is_first_cause(cause):
        return ""
    if cause.because.kind == cause.kind and cause.kind in _OWN_FIRST_CAUSES:
        return ""
    if cause.because.kind == CauseKind.LATE and cause.because.train in (cause.train, cause.other):
        return ""
    return f"first cause: {_first_cause(cause.because)}"


def _reason_is_first_cause(cause: Cause) -> bool:
    """Whether the first cause holds the train itself, and so is the better reason to give."""
    if cause.because is None:
        return False
    if cause.kind == CauseKind.BLOCKED:  # in a jam of several trains, none of them is the first cause
        return cause.because.kind != CauseKind.BLOCKED or len(cause.others) < 2
    return not cause.inherited and cause.because.kind not in _STATES and cause.because.kind != cause.kind


def _first_cause(first: Cause, named: Location | None = None, about: str | None = None) -> str:
    """`about` is the train that the sentence speaks of."""
    if first.kind in _AWAITED:
        awaited = f"the {_AWAITED[first.kind]} from {first.other}"
        return awaited if first.train == about else f"{first.train} waits for {awaited}"
    if first.kind == CauseKind.LATE:
        return f"{first.train} is late"
    there = _where_or_there(first.location, named)
    if first.kind == CauseKind.RESTRICTION:
        return f"the speed restriction {there}"
    if first.kind in _STATES:
        return f"{first.train} {_STATES[first.kind]} {there}"
    return f"the closure {there}"


def _where_or_there(location: Location | None, named: Location | None) -> str:
    if location is None:
        return ""
    return "there" if location == named else where(location)
