"""Choose the trains of a move: those that are in each other's way."""

from timerec.engine.domains.state import (
    ABSENT,
    FILED_END,
    FILED_START,
    IS_MEMBER,
    MEMBER,
    RIVAL,
    RIVAL_START,
    ROLE,
    TIME,
    State,
    random_below,
)
from timerec.engine.domains.timelines import find_rivals, start_of
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import CLAIM, FAR, NONE, Problem


@inline
def is_member(s: State, train: int) -> bool:
    position = s.notes[IS_MEMBER, train]
    return position < s.move.members and s.notes[MEMBER, position] == train


@inline
def add_member(s: State, train: int) -> None:
    move = s.move
    s.notes[MEMBER, move.members], s.notes[IS_MEMBER, train] = train, move.members
    move.members += 1


@inline
def runs_after(p: Problem, s: State, train: int, time: int) -> bool:
    """Whether the train is present, and has an event or the start of a claim at this time or later."""
    if s.cells[ROLE, train] == ABSENT:
        return False
    last = p.trains[train].end_check - 1
    if last >= p.trains[train].first_check and p.checks[last].kind == CLAIM and start_of(p, s, last) >= time:
        return True
    return s.cells[TIME, p.trains[train].end_event - 1] >= time


@inner
def _rivals(p: Problem, s: State, claim: int, start: int, end: int) -> int:
    s.goal.work += 3
    return find_rivals(p, s, claim, start, end)


@inner
def near_rival(p: Problem, s: State, train: int, since: int, until: int, margin: int) -> int:
    """A random claim of a train that is no member, within `margin` of this train's between two times; or NONE."""
    chosen, seen = NONE, 0
    for c in range(p.trains[train].first_check, p.trains[train].end_check):
        check = p.checks[c]
        start, end = s.notes[FILED_START, c], s.notes[FILED_END, c]
        if s.cells[ROLE, train] == ABSENT and check.kind == CLAIM:
            start = p.events[check.start_event].earliest + check.start_offset
            end = p.events[check.end_event].earliest + check.end_offset
        if start == FAR or end < since or start > until:
            continue
        count = _rivals(p, s, c, start - margin, end + margin)
        if count >= p.resources[check.resource].capacity:
            other = s.notes[RIVAL, random_below(s, count)]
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
        train = p.trains[s.notes[MEMBER, i]]
        for c in range(train.first_check, train.end_check):
            end = s.notes[FILED_END, c]
            if s.notes[FILED_START, c] == FAR or end < move.since:
                continue
            for j in range(_rivals(p, s, c, end, end + 1)):
                follower = p.checks[s.notes[RIVAL, j]].train
                if s.notes[RIVAL_START, j] == end and move.members < most and not is_member(s, follower):
                    add_member(s, follower)
        i += 1
