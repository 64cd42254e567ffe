"""Constraint propagation for the paper's search, which branches on start times and not on conflicts.

An activity is an event that is not rigid: an entry, or a departure with the run that follows from it.
"""

from timerec.engine.domains.conflicts import next_conflict
from timerec.engine.domains.propagation import delay_until
from timerec.engine.domains.state import LATEST, TIME, State, assign
from timerec.engine.machine.jit import kernel
from timerec.engine.model.problem import NONE, Problem
from timerec.engine.tree.lookahead import look_ahead


@kernel
def restrict(p: Problem, s: State, event: int, earliest: int, latest: int) -> bool:
    """Narrow an event's domain. False if nothing is left of it, or of another's."""
    if latest < s.cells[LATEST, event]:
        assign(s, LATEST, event, latest)
    return s.cells[TIME, event] <= latest and delay_until(p, s, event, earliest)


@kernel
def propagate_conflicts(p: Problem, s: State, stamp: int) -> bool:
    """Settle each conflict that can go only one way. False if one can go no way.

    The activities of the conflicts that stay open really compete: they are NOTED with the stamp.
    """
    goal, frame = s.goal, s.frames[0]
    goal.stamp, goal.sight = stamp, len(p.checks) + 2
    while True:
        c = next_conflict(p, s)
        if c < 0:
            return c == NONE
        frame.mark, frame.first, frame.end = goal.trail_size, 0, 0
        if not look_ahead(p, s, frame, c):
            return frame.end > 1
