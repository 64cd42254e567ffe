"""Which instructions are new, changed or lifted from one schedule to the next."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from timerec.live.saved import Saved
from timerec.report.said import summary
from timerec.report.said.instructions import Instruction

TOLERANCE = 30
"""A hold that ends within so many seconds of its old end, and is for the same train, has not changed."""


class Change(NamedTuple):
    kind: Literal["new", "changed", "lifted"]
    instruction: Instruction


def identity(instruction: Instruction) -> tuple[str, str, str]:
    """What an instruction keeps while its times change."""
    return instruction.train, instruction.kind, instruction.where


def holds_of(saved: Saved | None) -> list[Instruction]:
    return summary.holds(saved.scenario, saved.result) if saved and saved.runs else []


def changes(old: Saved | None, new: Saved) -> Iterator[Change]:
    return differences(holds_of(old), holds_of(new), new.now)


def differences(old: Iterable[Instruction], new: Iterable[Instruction], now: int) -> Iterator[Change]:
    """An instruction that has been carried out by `now` is not lifted."""
    before = {identity(held): held for held in old}
    for held in new:
        earlier = before.pop(identity(held), None)
        if earlier is None:
            yield Change("new", held)
        elif held.kind not in ("stay", "reroute", "track") and (
            abs(held.end - earlier.end) > TOLERANCE or held.cause.other != earlier.cause.other
        ):
            yield Change("changed", held)
    for held in before.values():
        if held.kind == "stay" or (held.start if held.kind in ("reroute", "track") else held.end - TOLERANCE) > now:
            yield Change("lifted", held)
