"""Two trains that one schedule takes in another order than an earlier one did."""

from typing import NamedTuple


class Reordering(NamedTuple):
    start: int
    end: int
    """From when to when they use that track, in either schedule."""
    trains: tuple[str, str]
    """If they run the same way, the one that now goes first is first."""
    opposing: bool
    places: tuple[str, str]
    """Where opposing trains crossed, and where they now do. For others, from where to where the order differs."""
    track: tuple[str, ...]
    """The resources on which it differs."""
