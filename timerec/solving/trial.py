"""Short trials that ask only whether a schedule exists, and the least set of things for which none does."""

import time
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeVar

import numpy as np

from timerec.engine.auto import solve_auto
from timerec.engine.budgets import STEPS_A_NODE
from timerec.engine.model.problem import FAR, Problem, Solution
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run

T = TypeVar("T")

WORK = 20_000
"""The work limit of one trial. With one, a trial takes the same steps whatever its deadline."""


class Outcome(Enum):
    POSSIBLE = auto()
    """A schedule was found."""
    IMPOSSIBLE = auto()
    """It is proved that there is none."""
    UNDECIDED = auto()
    """The work or the time ran out. That shows nothing."""


class Trial(NamedTuple):
    outcome: Outcome
    solution: Solution | None = None
    optimal: bool = False
    """Whether it is proved that no solution costs less."""


def trial(
    problem: Problem,
    deadline: float,
    work: int = WORK,
    guide: np.ndarray | None = None,
    optimise_until: float | None = None,
) -> Trial:
    """It ends at its first schedule. If it is to optimise, it goes on until that moment, and for the usual WORK.

    Of the schedules with the best value it gives the first, so that going on for longer changes only a worse one.
    """
    first_of_value: dict[int, Solution] = {}

    def is_good_enough(run: Run) -> bool:
        assert run.best is not None
        first_of_value.setdefault(run.best.value, run.best)
        return optimise_until is None or (run.steps >= WORK * STEPS_A_NODE and time.perf_counter() >= optimise_until)

    run = Run(deadline, work, good_enough=is_good_enough)
    solve_auto(Subproblem(problem, run), workers=1, seed=0, guide=guide)
    if run.best is not None:
        return Trial(Outcome.POSSIBLE, first_of_value.get(run.best.value, run.best), run.proved)
    return Trial(Outcome.IMPOSSIBLE if run.lower_bound >= FAR else Outcome.UNDECIDED)


def shrink(items: Sequence[T], still_holds: Callable[[list[T]], bool]) -> list[T]:
    """Drop halves, then quarters and so on down to single items, wherever the test still holds for the rest."""
    kept, size = list(items), len(items)
    while kept:
        size, start = (size + 1) // 2, 0
        while start < len(kept):
            rest = kept[:start] + kept[start + size :]
            if still_holds(rest):
                kept = rest
            else:
                start += size
        if size == 1:
            break
    return kept
