"""A move: schedule a few trains again by branch and bound, around the schedule in force.

The move's first `free` members are scheduled anew from the time `since` on. The other members are followers: trains
that waited for them, which first close up in their present order. Any other train keeps its times unless a branch
pushes it later.
"""

from timerec.engine.domains.schedule import couple, release
from timerec.engine.domains.state import FREE, GUIDED, MEMBER, PARKED, ROLE, SETTLED, State, aim, assign, undo
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import FAR, Problem
from timerec.engine.tree.search import REACHED, search


@inner
def plain_move(s: State) -> None:
    """Set up a move with no members yet, which takes any schedule."""
    move = s.move
    move.free = move.members = move.order = move.noise = move.frozen = move.first_only = move.jump = move.floor = 0
    move.since = -FAR
    move.until = move.value = move.tie = move.detours = FAR


@kernel
def find_move(p: Problem, s: State) -> bool:
    """Whether the move finds a schedule better than its (`value`, `tie`). It is not in force until it is committed."""
    goal, move = s.goal, s.move
    before, alive = goal.work, True
    aim(s)
    for i in range(move.members):
        alive = alive and release(p, s, s.notes[MEMBER, i], move.since, PARKED if i < move.free else SETTLED)
    alive = alive and couple(p, s)
    if alive and move.members > move.free:
        goal.order, goal.first_only = GUIDED, 1
        alive = search(p, s, 10_000 + 100 * (goal.work - before)) == REACHED
    if alive and move.free:
        for i in range(move.free):
            assign(s, ROLE, s.notes[MEMBER, i], FREE)
        aim(s)
        goal.value, goal.tie, goal.floor, goal.ties, goal.narrow = move.value, move.tie, move.floor, 1, 1
        goal.order, goal.noise, goal.frozen, goal.first_only = move.order, move.noise, move.frozen, move.first_only
        goal.detours, goal.jump, goal.guided_from = move.detours, move.jump, move.until
        search(p, s, move.work)
    undo(s, 0)
    return alive and goal.found > 0
