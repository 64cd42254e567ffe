"""Choose the trains of a move: those that are in each other's way."""

from timerec.engine.domains.state import ABSENT, Domains, random_below
from timerec.engine.domains.timelines import find_rivals, start_of
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import CLAIM, FAR, NONE, Problem


@inline
def is_member(s: State, train: int) -> bool:
    position = s.member_places[train]
    return position < s.move.members and s.members[position] == train


@inline
def add_member(s: State, train: int) -> None:
    move = s.move
    s.members[move.members], s.member_places[train] = train, move.members
    move.members += 1


@inline
def runs_after(p: Problem, s: Domains, train: int, time: int) -> bool:
    """Whether the train is present, and has an event or the start of a claim at this time or later."""
    if s.trains[train].role == ABSENT:
        return False
    last = p.trains[train].end_check - 1
    if last >= p.trains[train].first_check and p.checks[last].kind == CLAIM and start_of(p, s, last) >= time:
        return True
    return s.events[p.trains[train].end_event - 1].time >= time


@inner
def _rivals(p: Problem, s: State, claim: int, start: int, end: int) -> int:
    s.meter.work += 3
    return find_rivals(p, s, claim, start, end)


@inner
def near_rival(p: Problem, s: State, train: int, since: int, until: int, margin: int) -> int:
    """A random claim of a train that is no member, within `margin` of this train's between two times; or NONE."""
    chosen, seen = NONE, 0
    for c in range(p.trains[train].first_check, p.trains[train].end_check):
        check = p.checks[c]
        start, end = s.filed[c].start, s.filed[c].end
        if s.trains[train].role == ABSENT and check.kind == CLAIM:
            start = p.events[check.start_event].earliest + check.start_offset
            end = p.events[check.end_event].earliest + check.end_offset
        if start == FAR or end < since or start > until:
            continue
        count = _rivals(p, s, c, start - margin, end + margin)
        if count >= p.resources[check.resource].capacity:
            other = s.rivals[random_below(s, count)].claim
            rival = p.checks[other].train
            if not is_member(s, rival) and not p.trains[rival].fixture:
                seen += 1
                if random_below(s, seen) == 0:
                    chosen = other
    return chosen


@inner
def add_followers(p: Problem, s: State, most: int) -> None:
    """Add the trains that wait for a member, and those that wait for them, up to `most` members in all."""
    move, i = s.move, 0
    while i < move.members < most:
        train = p.trains[s.members[i]]
        for c in range(train.first_check, train.end_check):
            end = s.filed[c].end
            if s.filed[c].start == FAR or end < move.since:
                continue
            for j in range(_rivals(p, s, c, end, end + 1)):
                follower = p.checks[s.rivals[j].claim].train
                if s.rivals[j].start == end and move.members < most and not is_member(s, follower):
                    add_member(s, follower)
        i += 1
