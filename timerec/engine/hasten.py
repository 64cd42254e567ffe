"""Remove the waits and stops that have no reason, also where they cost nothing."""

from timerec.engine.jit import inner, kernel
from timerec.engine.problem import FAR, Problem
from timerec.engine.schedule import commit, couple, release
from timerec.engine.search import REACHED, search
from timerec.engine.state import FREE, GUIDE_TIME, LATEST, TIME, State, aim, assign, undo


@inner
def _runs_sooner(p: Problem, s: State, train: int) -> bool:
    for e in range(p.trains[train].first_event, p.trains[train].end_event):
        if s.cells[TIME, e] < s.notes[GUIDE_TIME, e]:
            return True
    return False


@kernel
def hasten(p: Problem, s: State) -> None:
    """Go on until no train can be sooner somewhere, and later nowhere, while the others keep their times."""
    goal = s.goal
    train = unchanged = 0
    stop = goal.work + 100 * len(p.checks) + 100_000
    while unchanged < len(p.trains) and goal.work < stop:
        first, end = p.trains[train].first_event, p.trains[train].end_event
        unchanged += 1
        aim(s)
        if release(p, s, train, -FAR, FREE) and _runs_sooner(p, s, train):
            for e in range(first, end):
                assign(s, LATEST, e, s.notes[GUIDE_TIME, e])
            goal.frozen = goal.first_only = 1
            alive = couple(p, s)
            while alive and search(p, s, 100_000) == REACHED:
                if _runs_sooner(p, s, train):
                    commit(p, s)
                    unchanged, alive = 0, False
                goal.value = FAR
        undo(s, 0)
        train = (train + 1) % len(p.trains)
