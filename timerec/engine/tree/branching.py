"""The ways to settle a conflict. Together they cover every schedule."""

from timerec.engine.budgets import LONG_WAIT
from timerec.engine.domains.nogoods import decision_bit, why_edges_from
from timerec.engine.domains.propagation import post_arc
from timerec.engine.domains.routes import bar_edge, take_edge
from timerec.engine.domains.state import BARRED, FREE, OPEN, random_below
from timerec.engine.domains.timelines import end_of, start_of
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.tables import Record
from timerec.engine.model.problem import CLAIM, FAR, NONE, SWITCH, Problem
from timerec.engine.tree.backjump import note_cycle
from timerec.engine.tree.state import Tree

PRECEDE, AVOID, TAKE, SET_SWITCH = range(4)
"""PRECEDE: claim `first` ends before claim `second` starts. AVOID: bar edge `first`, and take edge `second` if any.
TAKE: take edge `first`, and post its options. SET_SWITCH: post the options from row `first` to row `second`."""


@inner
def decide(p: Problem, s: Tree, branch: Record) -> bool:
    first, second = branch.first, branch.second
    s.meter.work += 8
    s.walk.explained, s.learning.why = 0, branch.why
    if branch.kind == PRECEDE:
        one, other = p.checks[first], p.checks[second]
        if (one.edge != NONE or other.edge != NONE) and not (take_edge(p, s, one.edge) and take_edge(p, s, other.edge)):
            return False
        if post_arc(p, s, one.end_event, other.start_event, one.end_offset - other.start_offset):
            return True
        note_cycle(s, one.end_event, other.start_event)
        return False
    if branch.kind == AVOID:
        if not (take_edge(p, s, second) and bar_edge(p, s, first)):
            return False
        first = _last_way(p, s, first)
        if first == NONE:
            return True
    if branch.kind != SET_SWITCH:
        if not take_edge(p, s, first):
            return False
        first, second = p.edges[first].first_option, p.edges[first].end_option
    for a in range(first, second):
        if not post_arc(p, s, p.options[a].source, p.options[a].target, p.options[a].lag):
            note_cycle(s, p.options[a].source, p.options[a].target)
            return False
    return True


@inline
def _last_way(p: Problem, s: Tree, barred: int) -> int:
    """The only edge that is left where this one's route begins, if it has options: their cost should show at once."""
    fork, left = p.edges[barred].source, NONE
    if fork != p.checks[p.edges[barred].route].start_event:
        return NONE
    for k in range(p.events[fork].first_edge, p.events[fork].end_edge):
        if s.edges[k].fate != BARRED:
            if left != NONE or p.edges[k].first_option == p.edges[k].end_option:
                return NONE
            left = k
    s.learning.why |= why_edges_from(p, s, fork)
    return left


@inline
def _offer(s: Tree, frame: Record, kind: int, first: int, second: int) -> None:
    if frame.end == len(s.branches):
        s.meter.overflow = 1
        return
    branch = s.branches[frame.end]
    branch.kind, branch.first, branch.second, branch.value, branch.tie = kind, first, second, 0, 0
    branch.why = decision_bit(s.walk.depth) if s.learning.on else 0
    frame.end += 1


@inline
def _may_move(s: Tree, train: int) -> bool:
    return not s.target.frozen or s.trains[train].role == FREE


@inline
def _can_be_held(p: Problem, s: Tree, claim: int) -> bool:
    event = s.events[p.checks[claim].start_event]
    return event.latest - event.time >= LONG_WAIT << p.scale.shift


@inner
def list_branches(p: Problem, s: Tree, frame: Record, c: int) -> None:
    """Put the ways to settle the failed check into the frame.

    Of claims that overfill a resource, one must end before another starts, or one of their trains must go another way.
    """
    check = p.checks[c]
    frame.trains, frame.nogood = 1 << (check.train % 62), 0
    if check.kind == SWITCH:
        _offer(s, frame, SET_SWITCH, check.side, check.end_offset)
        _offer(s, frame, SET_SWITCH, check.start_offset, check.side)
        return
    if check.kind != CLAIM:
        _offer(s, frame, TAKE, s.registers.misfit, NONE)
        _offer(s, frame, AVOID, s.registers.misfit, NONE)
        return
    if s.registers.rivals > s.scope.most_rivals:
        _keep_likely_rivals(p, s)
    s.rivals[s.registers.rivals].claim = c
    kept = NONE  # the edge that the last AVOID barred: the next one takes it, so as not to repeat that search
    for i in range(s.registers.rivals, -1, -1):
        follower = s.rivals[i].claim
        train, edge = p.checks[follower].train, p.checks[follower].edge
        frame.trains |= 1 << (train % 62)
        if not _may_move(s, train):
            continue
        for j in range(0 if s.strategy.last_waits and _came_earlier(p, s, follower) else s.registers.rivals + 1):
            leader = s.rivals[j].claim
            if j != i and not (s.strategy.first_leavers and _leave_sooner(p, s, leader, follower) >= 2):
                _offer(s, frame, PRECEDE, leader, follower)
        if edge != NONE and s.edges[edge].fate == OPEN:
            _offer(s, frame, AVOID, edge, kept)
            kept = edge
        elif edge != NONE:
            frame.nogood |= s.edges[edge].why


@inner
def _keep_likely_rivals(p: Problem, s: Tree) -> None:
    """Keep the first two to leave, the last to come that can be held, the guide's first and last, and one by chance."""
    count, kept = s.registers.rivals, 6
    for place in range(kept):
        chosen, least = place + random_below(s, count - place), FAR
        for i in range(place, count if place < kept - 1 else place):
            claim = s.rivals[i].claim
            check = p.checks[claim]
            if place < 2:
                key = end_of(p, s, claim)
            elif place == 2:
                key = -start_of(p, s, claim) if _can_be_held(p, s, claim) else FAR
            elif s.guide[check.start_event].time == NONE:
                key = FAR
            elif place == 3:
                key = s.guide[check.end_event].time + check.end_offset
            else:
                key = -s.guide[check.start_event].time - check.start_offset
            if key < least:
                chosen, least = i, key
        s.rivals[place].claim, s.rivals[chosen].claim = s.rivals[chosen].claim, s.rivals[place].claim
    s.meter.work += count
    s.registers.rivals, s.walk.cut = kept, 1


@inline
def _came_earlier(p: Problem, s: Tree, claim: int) -> bool:
    """Whether a train that can be held comes to the full station after this one.

    Holding back a train that has long been there would upset all that has happened since.
    """
    for i in range(s.registers.rivals + 1 if s.registers.rivals > 1 else 0):
        other = s.rivals[i].claim
        if start_of(p, s, other) > start_of(p, s, claim) and _can_be_held(p, s, other):
            return True
    return False


@inline
def _leave_sooner(p: Problem, s: Tree, leader: int, follower: int) -> int:
    """How many others in a full station leave before this leader. A quick search waits only for the first two."""
    count = 0
    for i in range(s.registers.rivals + 1):
        other = s.rivals[i].claim
        count += other != follower and end_of(p, s, other) < end_of(p, s, leader)
    return count
