"""Branch on the conflict that decides most, not on the earliest. A node costs more, but a proof needs far fewer."""

import math

from timerec.engine.budgets import NODE_WORK
from timerec.engine.domains.bounds import in_seconds, lower_bound
from timerec.engine.domains.conflicts import next_conflict
from timerec.engine.domains.nogoods import without_depth
from timerec.engine.domains.timelines import place
from timerec.engine.machine.jit import inline, part
from timerec.engine.machine.tables import Record
from timerec.engine.machine.trail import assign, undo
from timerec.engine.model.problem import CLAIM, NONE, ROUTE, Problem
from timerec.engine.tree.branching import decide
from timerec.engine.tree.charges import open_accounts
from timerec.engine.tree.ranking import open_frame
from timerec.engine.tree.state import Tree

_FREE_BRANCH = 30
"""Seconds added to what each branch costs, so that one that costs nothing does not count as an endless tree."""
_DELAY = 0.1
"""What a second of delay counts beside a second on the lower bound. It may yet come to cost something."""


@inline
def _activity(p: Problem, s: Tree, c: int, i: int) -> int:
    """The decision event behind the i-th party to a conflict."""
    e = p.checks[s.rivals[i].claim if p.checks[c].kind == CLAIM else c].start_event
    while p.events[e].rigid:
        e -= 1
    return e


@inline
def _parties(p: Problem, s: Tree, c: int) -> int:
    return s.registers.rivals + 1 if p.checks[c].kind == CLAIM else 1


@inline
def _tree_size(p: Problem, s: Tree, frame: Record, c: int) -> float:
    """A guess: smaller the more each branch costs, and the more often these trains had no choice here."""
    size, trouble, bound = 0.0, 0, lower_bound(p, s)
    for i in range(frame.first, frame.end):
        branch = s.branches[i]
        size += 1 / (_FREE_BRANCH + in_seconds(p, branch.value - bound) + (branch.tie - s.total.tie) * _DELAY)
    for i in range(_parties(p, s, c)):
        trouble += s.activities[_activity(p, s, c, i)].forced
    return size / (1 + trouble / _parties(p, s, c))


@inline
def _pass_over(p: Problem, s: Tree, c: int) -> None:
    """Leave a conflict open, and note that the activities in it compete."""
    if p.checks[c].kind == CLAIM:
        for i in range(_parties(p, s, c)):
            s.activities[_activity(p, s, c, i)].competes = s.walk.stamp
        place(p, s, c)
    train, after = p.checks[c].train, c + 1
    if p.checks[c].kind == ROUTE:  # no path is chosen, so none of its claims is made yet
        while after < p.trains[train].end_check and p.checks[after].edge != NONE:
            after += 1
    assign(s, s.trains[train], "cursor", after)


@part
def look_ahead(p: Problem, s: Tree, frame: Record, c: int) -> bool:
    """Look at the conflict and the next ones, up to `lookahead` that stay open, and fill the frame for the best.

    Conflicts that can go only one way are settled on the way. If there were any, return True and leave no frame.
    """
    if s.strategy.lookahead > 1:
        open_accounts(p, s)
    open_frame(p, s, frame, c)
    if s.strategy.lookahead == 1:
        return False
    trial, forced = frame, frame.first  # the forced branches are kept on the stack, below the best frame's
    least, left, alive, kept = math.inf, s.strategy.lookahead, True, 0
    stop = s.meter.work + NODE_WORK
    while alive and left:
        count, first = trial.end - trial.first, trial.first
        if count < 2:
            s.learning.nogood = without_depth(trial.nogood, s.walk.depth)
            if count:
                s.branches[forced] = s.branches[first]
                s.branches[forced].why = s.learning.nogood if s.learning.on else 0
            for i in range(_parties(p, s, c)):
                s.activities[_activity(p, s, c, i)].forced += 1
            alive = count == 1 and decide(p, s, s.branches[forced])
            forced += 1
            frame.end = forced
        else:
            left -= 1
            size = _tree_size(p, s, trial, c)
            if forced == frame.first and size < least:
                least = size
                for i in range(count):
                    s.branches[forced + i] = s.branches[first + i]
                frame.end, kept = forced + count, trial.nogood
            _pass_over(p, s, c)
        c = next_conflict(p, s) if alive and left and s.meter.work < stop else NONE
        if c < 0 or frame.end + 1 >= len(s.branches):
            break
        trial = s.frames[len(s.frames) - 1]
        trial.first = trial.end = frame.end
        open_frame(p, s, trial, c)
    undo(s, frame.mark)
    for i in range(frame.first, forced):
        alive = alive and decide(p, s, s.branches[i])
    if forced > frame.first:
        frame.end = frame.first
    frame.nogood = kept if forced == frame.first else s.learning.nogood
    return alive and forced > frame.first
