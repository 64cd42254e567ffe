"""In which order to try the branches of a conflict."""

from timerec.engine.domains.bounds import lower_bound, value_of
from timerec.engine.domains.routes import MISFIT, score_paths
from timerec.engine.domains.state import (
    FIRST_COME,
    GUIDE_TIME,
    GUIDE_VIA,
    GUIDED,
    RIVAL,
    TIE_SUM,
    TIME,
    TOTAL,
    State,
    chance,
    random_below,
    undo,
)
from timerec.engine.domains.timelines import end_of, start_of
from timerec.engine.machine.jit import inline, inner, part
from timerec.engine.model.problem import FAR, NONE, Problem, Record
from timerec.engine.tree.backjump import note_failure
from timerec.engine.tree.branching import AVOID, PRECEDE, SET_SWITCH, TAKE, decide, list_branches

_LAST = FAR >> 2
_SIDE_EFFECT = 0.02
"""What a second counts that a branch moves a train without yet costing anything."""
_OTHER_PATH = 0.3
"""What a second counts that the next best path is blocked."""
_UPSTREAM = 300
"""Seconds held against a switch's first position: a delay moved upstream reopens conflicts that were settled."""


@inline
def _push(p: Problem, s: State, branch: Record) -> int:
    """By how many seconds the branch moves a claim."""
    if branch.kind != PRECEDE:
        return 0
    return min((end_of(p, s, branch.first) - start_of(p, s, branch.second)) >> p.scale.shift, 1 << 24)


@inline
def _guided_via(p: Problem, s: State, edge: int) -> bool:
    return edge == NONE or s.notes[GUIDE_VIA, p.edges[edge].source] == edge


@inner
def _distance_from_guide(p: Problem, s: State, branch: Record) -> int:
    """0 if the guiding schedule agrees with the branch; otherwise more, the further it is from agreeing."""
    if branch.kind == PRECEDE:
        one, other = p.checks[branch.first], p.checks[branch.second]
        if not (_guided_via(p, s, one.edge) and _guided_via(p, s, other.edge)):
            return _LAST
        ends, starts = s.notes[GUIDE_TIME, one.end_event], s.notes[GUIDE_TIME, other.start_event]
        if ends == NONE or starts == NONE:
            return 1 + _push(p, s, branch)
        return max(0, ends + one.end_offset - starts - other.start_offset)
    if branch.kind == AVOID:
        return _LAST if _guided_via(p, s, branch.first) or not _guided_via(p, s, branch.second) else 0
    if branch.kind == TAKE:
        return 0 if _guided_via(p, s, branch.first) else _LAST
    for a in range(branch.first, branch.second):
        source, target = s.notes[GUIDE_TIME, p.options[a].source], s.notes[GUIDE_TIME, p.options[a].target]
        if source == NONE or target < source + p.options[a].lag:
            return 1
    return 0


@inner
def _asked_at(p: Problem, s: State, claim: int) -> int:
    """When the claim would start if the train were not being held where it stands."""
    e = p.checks[claim].start_event
    while p.events[e].rigid:
        e = p.arcs[p.events[e].ready_arc].source
    if p.events[e].ready_arc == NONE:
        return start_of(p, s, claim)
    arc = p.arcs[p.events[e].ready_arc]
    ready = max(s.cells[TIME, arc.source] + arc.lag, p.events[e].earliest)
    return start_of(p, s, claim) - (s.cells[TIME, e] - ready)


@inner
def _queue_position(p: Problem, s: State, branch: Record) -> int:
    """First come, first served: hold the train that asked last, or among those the lowest priority, the least."""
    if branch.kind != PRECEDE:
        return _LAST if branch.kind == AVOID else 0
    ahead = 2 if s.goal.noise and chance(s, s.goal.noise) else 0
    asked, priority = _asked_at(p, s, branch.second), p.trains[p.checks[branch.second].train].priority
    for i in range(s.goal.rivals + 1):
        other = s.notes[RIVAL, i]
        later = (_asked_at(p, s, other) >> p.scale.shift) - (asked >> p.scale.shift)
        ahead += later > 0 or (later == 0 and p.trains[p.checks[other].train].priority < priority)
    return (ahead << 32) + _push(p, s, branch)


@part
def _try_out(p: Problem, s: State, branch: Record) -> int:
    """Take the branch and come back. Return what it seems to cost, or NONE if it is a dead end."""
    goal = s.goal
    mark, value, tie, push = goal.trail_size, value_of(p, s), s.cells[TOTAL, TIE_SUM], _push(p, s, branch)
    key = NONE
    if decide(p, s, branch):
        branch.value, branch.tie = lower_bound(p, s), s.cells[TOTAL, TIE_SUM]
        cost = float(value_of(p, s) - value) * p.scale.weight + (branch.tie - tie + push) * _SIDE_EFFECT
        if branch.kind == AVOID:
            cost += (score_paths(p, s, p.edges[branch.first].route) % MISFIT >> 8) * _OTHER_PATH
        if goal.noise:
            cost = (cost + 5) * (1 + goal.noise * random_below(s, 1000) * 1e-5)
        key = int(min(cost, _LAST))
    undo(s, mark)
    return key


@inner
def open_frame(p: Problem, s: State, frame: Record, c: int) -> None:
    """Fill the frame with the branches for a failed check, the most promising first."""
    goal = s.goal
    list_branches(p, s, frame, c)
    time = s.cells[TIME, p.checks[c].start_event]
    order = goal.order if time < goal.guided_from else GUIDED
    for i in range(frame.first, frame.end if time < goal.guided_until else 0):
        if _distance_from_guide(p, s, s.branches[i]) == 0:
            order = GUIDED
    listed, frame.end = frame.end, frame.first
    for i in range(frame.first, listed):
        branch = s.branches[i]
        if order == GUIDED:
            key = _distance_from_guide(p, s, branch)
        elif order == FIRST_COME:
            key = _queue_position(p, s, branch)
        else:
            key = _try_out(p, s, branch)
            if branch.kind == SET_SWITCH and i > frame.first and key != NONE:
                key += _UPSTREAM
            if goal.recall and key != NONE:
                key = 0 if _distance_from_guide(p, s, branch) == 0 else key + 1
        if key == NONE:
            note_failure(s, frame)
            continue
        kind, first, second, value, tie = branch.kind, branch.first, branch.second, branch.value, branch.tie
        at = frame.end
        while at > frame.first and s.branches[at - 1].key > key:
            s.branches[at] = s.branches[at - 1]
            at -= 1
        branch = s.branches[at]
        branch.kind, branch.first, branch.second, branch.value, branch.tie = kind, first, second, value, tie
        branch.key = key
        frame.end += 1
    if time >= goal.guided_from:
        frame.end, frame.blame = min(frame.end, frame.first + 1), frame.trains
