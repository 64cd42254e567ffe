"""The kernel behind a sweep's step."""

from timerec.engine.domains.propagation import rewind
from timerec.engine.domains.schedule import couple, release
from timerec.engine.domains.state import ABSENT, FREE, ROLE, State, aim
from timerec.engine.improve.neighbourhoods import runs_after
from timerec.engine.machine.jit import kernel
from timerec.engine.model.problem import Problem


@kernel
def reopen(p: Problem, s: State, horizon: int, since: int, keep: int, noise: int) -> bool:
    """Begin a search that settles the conflicts from `since` to a later horizon; before `keep`, as they were.

    Settling the old ones again is what reveals a deadlock: otherwise its trains would push each other on for ever.
    """
    goal, alive = s.goal, True
    aim(s)
    for train in range(len(p.trains)):
        enters = s.cells[ROLE, train] == ABSENT and p.trains[train].enters < horizon
        if alive and (enters or runs_after(p, s, train, since)):
            alive = release(p, s, train, since, FREE)
            rewind(s, train, p.trains[train].first_check)
    goal.horizon, goal.guided_until, goal.noise = horizon, keep, noise
    goal.first_only = goal.jump = goal.narrow = 1
    return alive and couple(p, s)
