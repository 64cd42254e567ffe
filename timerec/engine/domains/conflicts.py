"""Find the earliest conflict, by running the trains that moved forward in time until one of their checks fails."""

from timerec.engine.domains.routes import choose_path, path_is_placed
from timerec.engine.domains.state import (
    BLOCK,
    BLOCK_DUE,
    CURSOR,
    DUE,
    MOVER,
    MOVERS,
    PARKED,
    PLACINGS,
    RIVAL,
    ROLE,
    TIME,
    TOTAL,
    VIA,
    State,
    assign,
    trail_is_full,
)
from timerec.engine.domains.timelines import find_clash, is_placed, place
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import CLAIM, FAR, NONE, SWITCH, Problem

NO_ROOM = -2
"""What `next_conflict` returns when a stack is full."""


@inline
def _arcs_hold(p: Problem, s: State, first: int, end: int) -> bool:
    for a in range(first, end):
        arc = p.options[a]
        if s.cells[TIME, arc.target] < s.cells[TIME, arc.source] + arc.lag:
            return False
    return True


@inline
def _passes(p: Problem, s: State, c: int) -> bool:
    """Whether the check is known to hold, without a look at other trains."""
    check = p.checks[c]
    if check.kind == CLAIM:
        return (check.edge != NONE and s.cells[VIA, p.edges[check.edge].source] != check.edge) or is_placed(p, s, c)
    if check.kind == SWITCH:
        return _arcs_hold(p, s, check.start_offset, check.side) or _arcs_hold(p, s, check.side, check.end_offset)
    return path_is_placed(p, s, c)


@inline
def _settle(p: Problem, s: State, c: int) -> bool:
    """Try to pass the check without a decision. If that fails, the notes' RIVAL row says what is in the way."""
    kind = p.checks[c].kind
    if kind == CLAIM:
        s.goal.rivals = find_clash(p, s, c)
        if s.goal.rivals:
            return False
        place(p, s, c)
        return True
    if kind == SWITCH:
        return False
    edge = choose_path(p, s, c)
    s.notes[RIVAL, 0] = edge
    return edge == NONE


@inline
def _first_due(s: State) -> tuple[int, int]:
    """The mover whose next check is earliest, or NONE, and the time at which another's turn comes."""
    goal, movers = s.goal, s.cells[TOTAL, MOVERS]
    train, soonest, runner_up = NONE, goal.horizon, goal.horizon
    for block in range((movers + (1 << BLOCK) - 1) >> BLOCK):
        if s.cells[BLOCK_DUE, block] >= runner_up:
            continue
        least = FAR
        for i in range(block << BLOCK, min(movers, (block + 1) << BLOCK)):
            mover = s.notes[MOVER, i]
            due = s.cells[DUE, mover]
            least = min(least, due)
            if due < runner_up and s.cells[ROLE, mover] != PARKED:
                if due < soonest:
                    train, soonest, runner_up = mover, due, soonest
                else:
                    runner_up = due
        goal.work += 1
        if movers > 2 << BLOCK and least >= runner_up:
            assign(s, BLOCK_DUE, block, least)
    return train, runner_up


@inner
def next_conflict(p: Problem, s: State) -> int:
    """The earliest check that needs a decision, or NONE if the present times are a schedule."""
    goal = s.goal
    while True:
        train, runner_up = _first_due(s)
        if train == NONE:
            return NONE
        c, end, due, stuck = s.cells[CURSOR, train], p.trains[train].end_check, FAR, False
        while c < end:
            goal.work += 1
            if not _passes(p, s, c):
                check = p.checks[c]
                due = s.cells[TIME, check.start_event] + (check.start_offset if check.kind == CLAIM else 0)
                if due > runner_up or due >= goal.horizon:
                    break
                if s.cells[TOTAL, PLACINGS] == len(s.placed) or trail_is_full(s):
                    goal.overflow = 1
                    return NO_ROOM
                stuck = not _settle(p, s, c)
                if stuck:
                    break
            c += 1
        if c != s.cells[CURSOR, train]:
            assign(s, CURSOR, train, c)
        assign(s, DUE, train, due if c < end else FAR)
        if stuck:
            return c
