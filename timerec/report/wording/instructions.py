"""Holds and changes of track in words, as the tables and the diagram give them."""

from collections.abc import Sequence

from timerec.advice.causes import CauseKind
from timerec.advice.instructions import Instruction, InstructionKind, TrackChoice
from timerec.advice.locations import Location
from timerec.advice.orders import LEAST_HOLD
from timerec.clock import Clock, span
from timerec.report.text import count
from timerec.report.wording.causes import first_cause, reason, where, where_held

_WAITS = InstructionKind.HOLD, InstructionKind.OUTSIDE, InstructionKind.STAND


def instruction_text(held: Instruction, clock: Clock) -> str:
    return f"{what_to_do(held, clock)} {why(held)}".rstrip()


def what_to_do(held: Instruction, clock: Clock) -> str:
    train, location = held.train, held.location
    if held.is_forecast:
        return f"{train} is not ready to go on {where(location)} before {clock.time(held.end)}"
    if held.track:
        return f"send {train} to {track_text(held.track, held.place)}"
    match held.kind:
        case InstructionKind.REROUTE:
            return f"reroute {train} to the other track (wrong line) from {location.place} to {location.towards}"
        case InstructionKind.STAY:
            blocked = held.cause is not None and held.cause.kind == CauseKind.BLOCKED
            subject = f"hold {train}" if blocked else f"{train} stays"
            return f"{subject} {where_held(location, held.starts_here)} until further notice"
        case InstructionKind.STAND:
            return f"stop {train} {where_it_stops(location)} {span(held.wait)}"
    if held.wait:
        return f"hold {train} {where_held(location, held.starts_here)} {span(held.wait)}"
    return f"stop {train} briefly {where(location)}"


def why(held: Instruction) -> str:
    """The reason, and the first cause if that adds to it."""
    if held.cause is None:
        return ""
    return "; ".join(filter(None, [reason(held.cause, held.place), first_cause(held.cause)]))


def where_it_stops(location: Location) -> str:
    return f"on the line {where(location)}" if location.towards else where(location)


def track_text(track: TrackChoice, place: str) -> str:
    if track.other_direction:
        which = f"track {track.name}" if track.name else "platform"
        return f"the other direction's {which} at {place}"
    if track.instead_of:
        return f"track {track.name} at {place} instead of track {track.instead_of}"
    return f"track {track.name} at {place}"


def beside_orders(holds: Sequence[Instruction], now: int, clock: Clock) -> list[str]:
    """What keeps trains waiting and is no order."""
    lines, brief = [], 0
    for held in holds:
        if held.is_forecast:
            ready = clock.spoken(held.end, now)
            lines.append(f"{held.train} is not ready to go on {where(held.location)} before {ready}.")
        elif held.kind in _WAITS and held.wait < LEAST_HOLD:
            brief += 1
    if brief:
        lines.append(f"Left to the signals: {count(brief, 'hold')} of under {LEAST_HOLD} s.")
    return lines
