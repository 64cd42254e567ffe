"""Chronological branch and bound: settle the earliest conflict, and tighten the upper bound at each schedule.

The goal's `order` ranks the branches, with `noise` per cent of chance in it. With `recall`, and before the time
`guided_until`, the branch that agrees with the guide comes first. `sight` is how many conflicts a node chooses from.

The search is complete unless the goal cuts it short. `detours` limits how often a path may leave the first branch.
With `jump`, a dead end goes straight back to the last decision that had a part in it. `narrow` and `last_waits` drop
the unlikely branches of a full station. From the time `guided_from` on, conflicts are settled as in the guide alone.
"""

from timerec.engine.domains.bounds import beats_goal, cost_of, lower_bound, value_of
from timerec.engine.domains.conflicts import NO_ROOM, next_conflict
from timerec.engine.domains.state import (
    ARCS,
    BEST_COST,
    BEST_MOVER,
    BEST_TIE,
    BEST_TIME,
    BEST_VIA,
    GUIDE_TIME,
    GUIDE_VIA,
    MOVER,
    MOVERS,
    TIE_COST,
    TIE_SUM,
    TIME,
    TOTAL,
    VIA,
    State,
    undo,
)
from timerec.engine.machine.jit import inner, kernel, part
from timerec.engine.model.problem import NONE, Problem
from timerec.engine.tree.backjump import jump_back, note_failure
from timerec.engine.tree.branching import decide
from timerec.engine.tree.lookahead import look_ahead

PAUSED, REACHED, EXHAUSTED = range(3)
"""How a search ends: out of work, at a schedule that is good enough, or with nothing better left."""


@inner
def _record(p: Problem, s: State) -> None:
    goal = s.goal
    goal.found += 1
    goal.value = value_of(p, s)
    goal.tie = s.cells[TOTAL, TIE_SUM] if goal.ties else NONE
    goal.best_tie, goal.best_movers = s.cells[TOTAL, TIE_SUM], s.cells[TOTAL, MOVERS]
    for i in range(goal.best_movers):
        train = s.notes[MOVER, i]
        s.notes[BEST_MOVER, i], s.notes[BEST_COST, train] = train, cost_of(p, s, train)
        s.notes[BEST_TIE, train] = s.cells[TIE_COST, train]
        for e in range(p.trains[train].first_event, p.trains[train].end_event):
            s.notes[BEST_TIME, e], s.notes[BEST_VIA, e] = s.cells[TIME, e], s.cells[VIA, e]
            if goal.recall:
                s.notes[GUIDE_TIME, e], s.notes[GUIDE_VIA, e] = s.cells[TIME, e], s.cells[VIA, e]


@part
def _next_branch(p: Problem, s: State, jump: bool) -> bool:
    """Take the next branch of the deepest frame that has one, or with `jump`, that has a part in the dead end."""
    goal = s.goal
    while goal.depth:
        frame = s.frames[goal.depth - 1]
        if frame.next == frame.end or (frame.next > frame.first and frame.detours >= goal.detours):
            frame.blame |= frame.trains if frame.next < frame.end else 0
            if jump:
                jump_back(s)
            else:
                goal.depth, goal.reasons = goal.depth - 1, frame.reasons
            continue
        branch = s.branches[frame.next]
        frame.next += 1
        goal.explained = 0
        if beats_goal(s, branch.value, branch.tie):
            undo(s, frame.mark)
            if decide(p, s, branch) and beats_goal(s, lower_bound(p, s), s.cells[TOTAL, TIE_SUM]):
                frame.blame |= 0 if jump or not goal.jump else frame.trains  # it comes from a schedule, not a failure
                return True
        note_failure(s, frame)
    return False


@kernel
def search(p: Problem, s: State, work: int) -> int:
    """Search on from where the last call paused, for about `work` steps. The best schedule is in the notes."""
    goal = s.goal
    stop = goal.work + work
    while goal.work < stop:
        c, jump = next_conflict(p, s), False
        if c == NONE:
            if goal.descending and beats_goal(s, value_of(p, s), s.cells[TOTAL, TIE_SUM]):
                _record(p, s)
                if goal.first_only or (goal.value <= goal.floor and not goal.ties):
                    goal.descending = 0
                    return REACHED
        elif c == NO_ROOM or goal.depth == len(s.frames) - 1:
            goal.overflow = 1
        else:
            frame = s.frames[goal.depth]
            frame.mark, frame.first, frame.detours = goal.trail_size, 0, 0
            if goal.depth:
                above = s.frames[goal.depth - 1]
                frame.first, frame.detours = above.end, above.detours + (above.next > above.first + 1)
            frame.next = frame.end = frame.first
            frame.arcs, frame.reasons, frame.blame = s.cells[TOTAL, ARCS], goal.reasons, 0
            if look_ahead(p, s, frame, c) and beats_goal(s, lower_bound(p, s), s.cells[TOTAL, TIE_SUM]):
                continue
            goal.depth += 1
            jump = goal.jump != 0
        goal.descending = 1
        if not _next_branch(p, s, jump):
            return EXHAUSTED
    return PAUSED
