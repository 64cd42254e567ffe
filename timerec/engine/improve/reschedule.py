"""A move: schedule a few trains again by branch and bound, around the schedule in force.

The move's first `free` members are scheduled anew from the time `since` on. The other members are followers: trains
that waited for them, which first close up in their present order. Any other train keeps its times unless a branch
pushes it later.
"""

from timerec.engine.domains.schedule import couple, release
from timerec.engine.domains.state import FREE, PARKED, SETTLED, accept_any
from timerec.engine.improve import tuning
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.machine.lowering import copy_record
from timerec.engine.machine.trail import assign, undo
from timerec.engine.model.problem import FAR, Problem
from timerec.engine.tree.search import REACHED, search
from timerec.engine.tree.state import GUIDED, new_search, search_completely


@inner
def plain_move(s: State) -> None:
    """Set up a move with no members yet, which takes any schedule."""
    s.move.free, s.move.members, s.move.since = 0, 0, -FAR
    accept_any(s.move_target)
    search_completely(s.move_strategy)
    s.move_target.ties = s.move_strategy.first_leavers = 1


@kernel
def find_move(p: Problem, s: State) -> bool:
    """Whether the move finds a schedule that meets its target. It is not in force until it is committed."""
    move = s.move
    before, alive = s.meter.work, True
    new_search(s)
    for i in range(move.members):
        alive = alive and release(p, s, s.members[i], move.since, PARKED if i < move.free else SETTLED)
    alive = alive and couple(p, s)
    if alive and move.members > move.free:  # the followers close up, while the free trains are parked
        s.strategy.order, s.target.first_only = GUIDED, 1
        alive = search(p, s, tuning.CLOSING_UP + tuning.CLOSING_UP_A_STEP * (s.meter.work - before)) == REACHED
    if alive and move.free:
        for i in range(move.free):
            assign(s, s.trains[s.members[i]], "role", FREE)
        new_search(s)
        copy_record(s.move_target, s.target)
        copy_record(s.move_strategy, s.strategy)
        search(p, s, move.work)
    undo(s, 0)
    return alive and s.walk.found > 0
