"""In which order to try the branches of a conflict."""

from timerec.engine.domains.bounds import beats_target, in_seconds, lower_bound, note_too_dear, value_of
from timerec.engine.domains.routes import MISFIT, score_paths
from timerec.engine.domains.state import chance, count_crowd, random_below
from timerec.engine.domains.timelines import end_of, start_of
from timerec.engine.machine.jit import inline, inner, part
from timerec.engine.machine.tables import Record
from timerec.engine.machine.trail import undo
from timerec.engine.model.problem import FAR, NONE, Problem
from timerec.engine.tree.backjump import note_failure
from timerec.engine.tree.branching import AVOID, PRECEDE, SET_SWITCH, TAKE, decide, list_branches
from timerec.engine.tree.charges import can_pay, close_charge, open_charge
from timerec.engine.tree.state import FIRST_COME, GUIDED, Tree

_LAST = FAR >> 2
"""The key of a branch that is tried after all others."""
_SIDE_EFFECT = 0.02
"""What a second counts that a branch moves a train without yet costing anything."""
_OTHER_PATH = 0.3
"""What a second counts that the next best path is blocked."""
_NOISE_FLOOR = 5
"""Seconds added before the noise, so that it also shuffles branches that cost nothing."""
_UPSTREAM = 300
"""Seconds held against a switch's first position: a delay moved upstream reopens conflicts that were settled."""


@inline
def _push(p: Problem, s: Tree, branch: Record) -> int:
    """By how many seconds the branch moves a claim."""
    if branch.kind != PRECEDE:
        return 0
    return min((end_of(p, s, branch.first) - start_of(p, s, branch.second)) >> p.scale.shift, 1 << 24)


@inline
def _guided_via(p: Problem, s: Tree, edge: int) -> bool:
    return edge == NONE or s.guide[p.edges[edge].source].via == edge


@inner
def _distance_from_guide(p: Problem, s: Tree, branch: Record) -> int:
    """0 if the guiding schedule agrees with the branch; otherwise more, the further it is from agreeing."""
    if branch.kind == PRECEDE:
        one, other = p.checks[branch.first], p.checks[branch.second]
        if not (_guided_via(p, s, one.edge) and _guided_via(p, s, other.edge)):
            return _LAST
        ends, starts = s.guide[one.end_event].time, s.guide[other.start_event].time
        if ends == NONE or starts == NONE:
            return 1 + _push(p, s, branch)
        return max(0, ends + one.end_offset - starts - other.start_offset)
    if branch.kind == AVOID:
        return _LAST if _guided_via(p, s, branch.first) or not _guided_via(p, s, branch.second) else 0
    if branch.kind == TAKE:
        return 0 if _guided_via(p, s, branch.first) else _LAST
    for a in range(branch.first, branch.second):
        source, target = s.guide[p.options[a].source].time, s.guide[p.options[a].target].time
        if source == NONE or target < source + p.options[a].lag:
            return 1
    return 0


@inner
def _asked_at(p: Problem, s: Tree, claim: int) -> int:
    """When the claim would start if the train were not being held where it stands."""
    e = p.checks[claim].start_event
    while p.events[e].rigid:
        e = p.arcs[p.events[e].ready_arc].source
    if p.events[e].ready_arc == NONE:
        return start_of(p, s, claim)
    arc = p.arcs[p.events[e].ready_arc]
    ready = max(s.events[arc.source].time + arc.lag, p.events[e].earliest)
    return start_of(p, s, claim) - (s.events[e].time - ready)


@inner
def _queue_position(p: Problem, s: Tree, branch: Record) -> int:
    """First come, first served: hold the train that asked last, or among those the lowest priority, the least."""
    if branch.kind != PRECEDE:
        return _LAST if branch.kind == AVOID else 0
    ahead = 2 if s.strategy.noise and chance(s, s.strategy.noise) else 0
    asked, priority = _asked_at(p, s, branch.second), p.trains[p.checks[branch.second].train].priority
    for i in range(s.registers.rivals + 1):
        other = s.rivals[i].claim
        later = (_asked_at(p, s, other) >> p.scale.shift) - (asked >> p.scale.shift)
        ahead += later > 0 or (later == 0 and p.trains[p.checks[other].train].priority < priority)
    return (ahead << 32) + _push(p, s, branch)


@part
def _try_out(p: Problem, s: Tree, branch: Record) -> int:
    """Take the branch and come back. Return what it seems to cost, or NONE if it is a dead end."""
    mark, value, tie, push = s.trail.length, value_of(p, s), s.total.tie, _push(p, s, branch)
    key = NONE
    alive = decide(p, s, branch)
    if alive:
        branch.value, branch.tie = lower_bound(p, s), s.total.tie
        if s.learning.on and not beats_target(s, branch.value, branch.tie):
            note_too_dear(p, s)
            alive = False
    if alive and (not s.charge.on or can_pay(p, s)):
        cost = in_seconds(p, value_of(p, s) - value) + (branch.tie - tie + push) * _SIDE_EFFECT
        if branch.kind == AVOID:
            cost += (score_paths(p, s, p.edges[branch.first].route) % MISFIT >> 8) * _OTHER_PATH
        if s.strategy.noise:
            cost = (cost + _NOISE_FLOOR) * (1 + s.strategy.noise * random_below(s, 1000) * 1e-5)
        key = int(min(cost, _LAST))
    undo(s, mark)
    return key


@inner
def open_frame(p: Problem, s: Tree, frame: Record, c: int) -> None:
    """Fill the frame with the branches for a failed check, the most promising first."""
    list_branches(p, s, frame, c)
    if s.charge.on:
        open_charge(p, s, c)
    time = s.events[p.checks[c].start_event].time
    order = s.strategy.order if time < s.strategy.guided_from else GUIDED
    for i in range(frame.first, frame.end if time < s.strategy.guided_until else 0):
        if _distance_from_guide(p, s, s.branches[i]) == 0:
            order = GUIDED
    # An insertion sort in place, which drops the dead ends.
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
            if s.strategy.follow_incumbent and key != NONE:
                key = 0 if _distance_from_guide(p, s, branch) == 0 else key + 1
        if key == NONE:
            note_failure(s, frame)
            continue
        kind, first, second, value, tie = branch.kind, branch.first, branch.second, branch.value, branch.tie
        at = frame.end
        while at > frame.first and s.branches[at - 1].key > key:
            s.branches[at] = s.branches[at - 1]
            at -= 1
        count_crowd(s, frame.end - at + s.registers.rivals)
        branch = s.branches[at]
        branch.kind, branch.first, branch.second, branch.value, branch.tie = kind, first, second, value, tie
        branch.key = key
        frame.end += 1
    if s.charge.on:
        close_charge(s, frame)
    if time >= s.strategy.guided_from:
        frame.end, frame.blame = min(frame.end, frame.first + 1), frame.trains
