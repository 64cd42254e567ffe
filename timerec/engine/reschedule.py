"""Schedule a few trains again by branch and bound, around the schedule in force.

The move's first `free` members are scheduled anew from the time `since` on, together (`joint`) or one by one. The other
members are followers: trains that waited for them, which first close up in their present order. Any other train keeps
its times unless a branch pushes it later.
"""

from timerec.engine.jit import inner, part
from timerec.engine.problem import FAR, Problem
from timerec.engine.schedule import commit, couple, install, is_unchanged, release
from timerec.engine.search import REACHED, search
from timerec.engine.state import (
    BEST_MOVER,
    FREE,
    GUIDED,
    MEMBER,
    PARKED,
    ROLE,
    SETTLED,
    State,
    aim,
    assign,
    trail_is_full,
    undo,
)


@part
def _close_up(p: Problem, s: State) -> bool:
    """Release the members, and give the followers the earliest times that their present orders allow."""
    goal, move = s.goal, s.move
    aim(s)
    for i in range(move.members):
        if not release(p, s, s.notes[MEMBER, i], move.since, PARKED if i < move.free else SETTLED):
            return False
    if not couple(p, s):
        return False
    if move.members == move.free:
        return True
    goal.order, goal.first_only = GUIDED, 1
    return search(p, s, FAR >> 1) == REACHED


@part
def _keep_best(p: Problem, s: State, mark: int) -> bool:
    """Go on from the best leaf's times, without its decisions."""
    undo(s, mark)
    aim(s)
    for i in range(s.goal.best_movers):
        train = s.notes[BEST_MOVER, i]
        role = s.cells[ROLE, train]
        if role != PARKED and not is_unchanged(p, s, train) and (trail_is_full(s) or not install(p, s, train, role)):
            return False
    return True


@inner
def find_move(p: Problem, s: State) -> bool:
    """Whether the move finds a schedule better than its (`value`, `tie`). The schedule in force stays as it is."""
    goal, move = s.goal, s.move
    alive, done = _close_up(p, s), 0
    while alive and done < move.free:
        count = move.free if move.joint else 1
        for i in range(done, done + count):
            assign(s, ROLE, s.notes[MEMBER, i], FREE)
        done += count
        mark = goal.trail_size
        aim(s)
        goal.value, goal.tie, goal.floor, goal.ties, goal.narrow = move.value, move.tie, move.floor, 1, 1
        goal.order, goal.noise, goal.frozen, goal.first_only = move.order, move.noise, move.frozen, move.first_only
        goal.detours, goal.jump, goal.guided_from = move.detours, move.jump, move.until
        search(p, s, move.work * count)
        alive = goal.found > 0 and (done == move.free or _keep_best(p, s, mark))
    undo(s, 0)
    return alive


@part
def make_move(p: Problem, s: State) -> bool:
    found = find_move(p, s)
    if found:
        commit(p, s)
    return found


@inner
def plain_move(s: State) -> None:
    """Set up a move with no members yet, which takes any schedule."""
    move = s.move
    move.free = move.members = move.joint = move.order = move.noise = move.frozen = move.first_only = move.jump = 0
    move.since, move.floor = -FAR, 0
    move.until = move.value = move.tie = move.detours = FAR
