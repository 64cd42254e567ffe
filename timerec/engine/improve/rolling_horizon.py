"""The kernel behind a sweep's step."""

from timerec.engine.domains.propagation import rewind
from timerec.engine.domains.schedule import couple, release
from timerec.engine.domains.state import ABSENT, FREE
from timerec.engine.improve.neighbourhoods import runs_after
from timerec.engine.machine.jit import kernel
from timerec.engine.model.problem import Problem
from timerec.engine.tree.state import Tree, new_search


@kernel
def reopen(p: Problem, s: Tree, horizon: int, since: int, keep: int, noise: int) -> bool:
    """Begin a search that settles the conflicts from `since` to a later horizon; before `keep`, as they were.

    Settling the old ones again is what reveals a deadlock: otherwise its trains would push each other on for ever.
    """
    alive = True
    new_search(s)
    for train in range(len(p.trains)):
        enters = s.trains[train].role == ABSENT and p.trains[train].enters < horizon
        if alive and (enters or runs_after(p, s, train, since)):
            alive = release(p, s, train, since, FREE)
            rewind(s, train, p.trains[train].first_check)
    s.scope.horizon, s.strategy.guided_until, s.strategy.noise = horizon, keep, noise
    s.target.first_only = s.strategy.backjump = s.strategy.first_leavers = 1
    return alive and couple(p, s)
