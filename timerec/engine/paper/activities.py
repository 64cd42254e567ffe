"""Constraint propagation for the paper's search, which branches on start times and not on conflicts.

An activity is an event that is not rigid: an entry, or a departure with the run that follows from it.
"""

from timerec.engine.domains.conflicts import next_conflict
from timerec.engine.domains.propagation import delay_until
from timerec.engine.machine.jit import kernel
from timerec.engine.machine.trail import assign
from timerec.engine.model.problem import NONE, Problem
from timerec.engine.tree.lookahead import look_ahead
from timerec.engine.tree.state import Tree


@kernel
def restrict(p: Problem, s: Tree, event: int, earliest: int, latest: int) -> bool:
    """Narrow an event's domain. False if nothing is left of it, or of another's."""
    if latest < s.events[event].latest:
        assign(s, s.events[event], "latest", latest)
    return s.events[event].time <= latest and delay_until(p, s, event, earliest, 0)


@kernel
def propagate_conflicts(p: Problem, s: Tree, stamp: int) -> bool:
    """Settle each conflict that can go only one way. False if one can go no way.

    The activities of the conflicts that stay open really compete: their `competes` is set to the stamp.
    """
    frame = s.frames[0]
    s.walk.stamp, s.strategy.lookahead = stamp, len(p.checks) + 2
    while True:
        c = next_conflict(p, s)
        if c < 0:
            return c == NONE
        frame.mark, frame.first, frame.end = s.trail.length, 0, 0
        if not look_ahead(p, s, frame, c):
            return frame.end > 1
