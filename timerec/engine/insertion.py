"""A first schedule: insert the trains one by one."""

from timerec.engine.jit import kernel
from timerec.engine.neighbourhoods import add_member, near_rival, shuffle_free
from timerec.engine.problem import FAR, NONE, Problem
from timerec.engine.reschedule import make_move, plain_move
from timerec.engine.state import CHEAPEST, MEMBER, State, random_below


@kernel
def insert(p: Problem, s: State, train: int, attempt: int, order: int) -> bool:
    """Try to add a train to the schedule in force; later attempts disturb more trains and try harder.

    Attempt 1 fits it into the gaps that the others leave, which cannot fail if the train may wait outside.
    """
    move = s.move
    plain_move(s)
    add_member(s, train)
    size = 100 + p.trains[train].end_check - p.trains[train].first_check
    move.order, move.jump, move.first_only, move.work = order, 1, 1, 300 * size
    if attempt == 1:
        move.frozen, move.order, move.work = 1, CHEAPEST, 30_000 * size
    elif attempt > 1:
        for _ in range(random_below(s, min(attempt, 24))):
            margin = 1 << (p.scale.shift + random_below(s, 13))
            rival = near_rival(p, s, s.notes[MEMBER, random_below(s, move.members)], -FAR, FAR, margin)
            if rival != NONE:
                add_member(s, p.checks[rival].train)
        move.order, move.noise, move.joint = CHEAPEST, random_below(s, 1000), random_below(s, 2)
    move.free = move.members
    shuffle_free(s, 1)
    return make_move(p, s)
