"""Short trials that ask only whether a schedule exists, and the least set of things for which none does."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from timerec.engine.auto import solve_auto
from timerec.engine.model.problem import FAR, Problem
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run

T = TypeVar("T")
WORK = 20_000
"""The work limit of one trial."""


def trial(problem: Problem, deadline: float, optimise: bool = False) -> Run:
    run = Run(deadline, WORK, good_enough=lambda _: not optimise)
    solve_auto(Subproblem(problem, run), workers=1, seed=0)
    return run


def hopeless(run: Run) -> bool:
    """Whether it is proved that there is no schedule."""
    return run.lower_bound >= FAR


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
