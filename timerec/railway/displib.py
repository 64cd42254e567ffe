"""A dispatching problem in DISPLIB's terms: trains are graphs of operations. Times are seconds."""

from dataclasses import dataclass
from typing import NamedTuple


class Operation(NamedTuple):
    min_duration: int
    successors: tuple[int, ...]
    resources: tuple[tuple[str, int], ...] = ()
    """Each resource's name and release time."""
    start_lb: int = 0
    start_ub: int | None = None


class OperationDelay(NamedTuple):
    """Starting the operation at t >= threshold costs coeff * (t - threshold) + increment."""

    train: int
    operation: int
    threshold: int = 0
    coeff: int = 0
    increment: int = 0


class Event(NamedTuple):
    """A train starts an operation. A solution lists these in the order in which they happen."""

    time: int
    train: int
    operation: int


@dataclass(frozen=True, slots=True)
class DisplibProblem:
    """A validated DISPLIB problem, as `timerec.read` returns it."""

    name: str
    trains: tuple[tuple[Operation, ...], ...]
    objective: tuple[OperationDelay, ...]
