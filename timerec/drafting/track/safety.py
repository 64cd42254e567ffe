"""What the search for the least track assumes of the safety rules.

It cannot ask the compiler, as neither the track nor the times exist yet. A test holds each assumption against the
compiler's claims, and the verifier judges every finished draft.
"""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeVar

from timerec.railway.network import Rules

RELEASE = 5
"""Seconds for which track stays blocked behind any train. Every drafted category gets this release time."""

When = TypeVar("When")
"""A time, or something that stands for one that is yet to be chosen."""


class Spacing(NamedTuple, Generic[When]):
    """The second moment comes at least so many seconds after the first."""

    first: When
    seconds: int
    second: When


class Approach(NamedTuple, Generic[When]):
    """How a train comes into a station."""

    starts: bool
    """Whether it starts there."""
    approaches: When
    """When it enters the track just outside."""
    enters: When
    at_rest: When
    """When it stands in the station, or has run through it."""
    halted: When
    """When it stands, or would stand if it had to stop."""


def approach_at(times: Sequence[int], step: int, passes: bool, stop_time: int) -> Approach[int]:
    """That of a train which enters its steps at these times."""
    at_rest = times[step + 1] if passes else times[step]
    halted = at_rest + stop_time if passes else at_rest
    return Approach(step == 0, times[max(0, step - 1)], times[step], at_rest, halted)


def is_kept(spacing: Spacing[int] | None) -> bool:
    return spacing is None or spacing.first + spacing.seconds <= spacing.second


def occupation(leaves: When, next_enters: When) -> Spacing[When]:
    """Two trains on one station track, or following each other on one piece of line."""
    return Spacing(leaves, RELEASE, next_enters)


def crossing_interval(rules: Rules) -> int:
    """From when one train has left a section of single track until an opposing one may enter it."""
    return max(rules.crossing, RELEASE)


def arrival(first: Approach[When], second: Approach[When], rules: Rules) -> Spacing[When] | None:
    """Opposing trains in a station that lets only one in at a time. None if both start there."""
    if not second.starts:
        return Spacing(first.halted, rules.non_simultaneous_arrival, second.approaches)
    return None if first.starts else Spacing(first.at_rest, 0, second.enters)


def sequencing(borders: Sequence[float]) -> list[tuple[float, float]]:
    """For each block of a section: where a follower asks for it, and where the train ahead must have passed by then.

    `borders` are where the exit, each block and the entry end. The first block is asked for in the station, and a
    block is free once the train ahead has left the piece of line beyond it.
    """
    return list(zip([0, *borders[1:-2]], borders[2:], strict=True))
