"""Chronological branch and bound: settle the earliest conflict, and tighten the upper bound at each schedule.

The state's `target` says what to look for, and its `strategy` how. The search keeps its path in the state, so that it
can pause and go on.
"""

from timerec.engine.domains.bounds import beats_target, cost_of, is_promising, note_too_dear, value_of
from timerec.engine.domains.conflicts import NO_ROOM, next_conflict
from timerec.engine.domains.nogoods import decision_bit, without_depth
from timerec.engine.domains.schedule import couple, release
from timerec.engine.domains.state import FREE
from timerec.engine.machine.jit import inline, inner, kernel, part
from timerec.engine.machine.trail import undo
from timerec.engine.model.problem import FAR, NONE, SUM, Problem
from timerec.engine.tree.backjump import jump_back, note_failure
from timerec.engine.tree.branching import decide
from timerec.engine.tree.lookahead import look_ahead
from timerec.engine.tree.state import Tree, new_search

PAUSED, REACHED, EXHAUSTED = range(3)
"""How a search ends: out of work, at a schedule that is good enough, or with nothing better left."""


@kernel
def admit(p: Problem, s: Tree, members: int, limit: int, most_rivals: int) -> bool:
    """Begin a search of the first so many members alone, in a state with no schedule in force."""
    undo(s, 0)
    new_search(s)
    s.scope.limit, s.scope.most_rivals = limit, most_rivals
    for i in range(members):
        if not release(p, s, s.members[i], -FAR, FREE):
            return False
    return couple(p, s)


@kernel
def begin_proof(s: Tree, lookahead: int, low: int, high: int) -> None:
    """Let the search learn, and look for the optimum from `low` to below `high`; under a limit, for any schedule."""
    s.learning.on, s.strategy.lookahead, s.strategy.follow_incumbent = 1, lookahead, 1
    for i in range(s.total.movers):
        s.alone[s.movers[i]] = s.trains[s.movers[i]].cost
    if s.scope.limit < FAR:
        s.target.first_only = 1
    else:
        s.target.value, s.target.tie, s.target.floor = high, NONE, low


@inner
def _record(p: Problem, s: Tree) -> None:
    """Make the present times the incumbent, and look only for better ones from now on."""
    s.walk.found += 1
    s.target.value = value_of(p, s)
    s.target.tie = s.total.tie if s.target.ties else NONE
    s.walk.best_value, s.walk.best_tie, s.registers.incumbent_movers = 0, s.total.tie, s.total.movers
    for i in range(s.registers.incumbent_movers):
        train = s.movers[i]
        cost = cost_of(p, s, train)
        s.incumbent_movers[i], s.incumbent_costs[train].value = train, cost
        s.walk.best_value = s.walk.best_value + cost if p.scale.combine == SUM else max(s.walk.best_value, cost)
        s.incumbent_costs[train].tie = s.trains[train].tie
        for e in range(p.trains[train].first_event, p.trains[train].end_event):
            s.incumbent[e].time, s.incumbent[e].via = s.events[e].time, s.events[e].via
            if s.strategy.follow_incumbent:
                s.guide[e].time, s.guide[e].via = s.events[e].time, s.events[e].via


@inline
def _learn(s: Tree) -> None:
    """The deepest frame's branch has failed. A nogood that does not name it rules out the other branches as well."""
    if s.learning.on and s.walk.depth:
        frame = s.frames[s.walk.depth - 1]
        if s.learning.nogood & decision_bit(s.walk.depth - 1):
            frame.nogood |= s.learning.nogood
        else:
            frame.nogood, frame.next = s.learning.nogood, frame.end


@part
def _next_branch(p: Problem, s: Tree, jump: bool) -> bool:
    """Take the next branch of the deepest frame that has one, or with `jump`, that has a part in the dead end."""
    while s.walk.depth:
        frame = s.frames[s.walk.depth - 1]
        if frame.next == frame.end or (frame.next > frame.first and frame.discrepancies >= s.strategy.discrepancies):
            frame.blame |= frame.trains if frame.next < frame.end else 0
            if jump:
                jump_back(s)
            else:
                s.walk.depth, s.walk.reasons = s.walk.depth - 1, frame.reasons
                s.learning.nogood = without_depth(frame.nogood, s.walk.depth)
                _learn(s)
            continue
        branch = s.branches[frame.next]
        frame.next += 1
        s.walk.explained = 0
        if s.learning.on or beats_target(s, branch.value, branch.tie):
            undo(s, frame.mark)
            if decide(p, s, branch) and is_promising(p, s):
                if s.strategy.backjump and not jump:  # the last branch led to a schedule, so no jump may pass here
                    frame.blame |= frame.trains
                return True
        note_failure(s, frame)
        _learn(s)
    return False


@kernel
def search(p: Problem, s: Tree, work: int) -> int:
    """Search on from where the last call paused, for about `work` steps. The best schedule is the incumbent."""
    stop = s.meter.work + work
    while s.meter.work < stop:
        c, jump = next_conflict(p, s), False
        if c == NONE:  # a leaf
            if s.walk.descending and beats_target(s, value_of(p, s), s.total.tie):
                _record(p, s)
                if s.target.first_only or (s.target.value <= s.target.floor and not s.target.ties):
                    s.walk.descending = 0
                    return REACHED
            note_too_dear(p, s)
            _learn(s)
        elif c == NO_ROOM or s.walk.depth == len(s.frames) - 1:
            s.meter.overflow = 1
        else:
            frame = s.frames[s.walk.depth]
            frame.mark, frame.first, frame.discrepancies = s.trail.length, 0, 0
            if s.walk.depth:
                above = s.frames[s.walk.depth - 1]
                frame.first, frame.discrepancies = above.end, above.discrepancies + (above.next > above.first + 1)
            frame.next = frame.end = frame.first
            frame.arcs, frame.reasons, frame.blame = s.total.arcs, s.walk.reasons, 0
            if look_ahead(p, s, frame, c):
                if is_promising(p, s):
                    continue  # it settled conflicts that had only one way, so look at this node again
                frame.nogood = s.learning.nogood
            s.walk.depth += 1
            jump = s.strategy.backjump != 0
        s.walk.descending = 1
        if not _next_branch(p, s, jump):
            return EXHAUSTED
    return PAUSED
