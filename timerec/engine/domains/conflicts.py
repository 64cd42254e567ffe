"""Find the earliest conflict, by running the trains that moved forward in time until one of their checks fails."""

from timerec.engine.domains.routes import choose_path, options_hold, path_is_placed
from timerec.engine.domains.state import BLOCK, PARKED, Domains, trail_is_full
from timerec.engine.domains.timelines import find_clash, is_placed, place
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.trail import assign
from timerec.engine.model.problem import CLAIM, FAR, NONE, SWITCH, Problem

NO_ROOM = -2
"""What `next_conflict` returns when a stack is full."""


@inline
def _passes(p: Problem, s: Domains, c: int) -> bool:
    """Whether the check is known to hold, without a look at other trains."""
    check = p.checks[c]
    if check.kind == CLAIM:
        return (check.edge != NONE and s.events[p.edges[check.edge].source].via != check.edge) or is_placed(p, s, c)
    if check.kind == SWITCH:
        return options_hold(p, s, check.start_offset, check.side) or options_hold(p, s, check.side, check.end_offset)
    return path_is_placed(p, s, c)


@inline
def _settle(p: Problem, s: Domains, c: int) -> bool:
    """Try to pass the check without a decision. If that fails, the `rivals` or the `misfit` say what is in the way."""
    kind = p.checks[c].kind
    if kind == CLAIM:
        s.registers.rivals = find_clash(p, s, c)
        if s.registers.rivals:
            return False
        place(p, s, c)
        return True
    if kind == SWITCH:
        return False
    s.registers.misfit = choose_path(p, s, c)
    return s.registers.misfit == NONE


@inline
def _first_due(s: Domains) -> tuple[int, int]:
    """The mover whose next check is earliest, or NONE, and the time at which another's turn comes."""
    movers = s.total.movers
    train, soonest, runner_up = NONE, s.scope.horizon, s.scope.horizon
    for block in range((movers + (1 << BLOCK) - 1) >> BLOCK):
        if s.blocks[block].due >= runner_up:
            continue
        least = FAR
        for i in range(block << BLOCK, min(movers, (block + 1) << BLOCK)):
            mover = s.movers[i]
            due = s.trains[mover].due
            least = min(least, due)
            if due < runner_up and s.trains[mover].role != PARKED:
                if due < soonest:
                    train, soonest, runner_up = mover, due, soonest
                else:
                    runner_up = due
        s.meter.work += 1
        if movers > 2 << BLOCK and least >= runner_up:
            assign(s, s.blocks[block], "due", least)
    return train, runner_up


@inner
def next_conflict(p: Problem, s: Domains) -> int:
    """The earliest check that needs a decision, or NONE if the present times are a schedule."""
    while True:
        train, runner_up = _first_due(s)
        if train == NONE:
            return NONE
        # Run this train on until a check fails, or until another train's turn comes.
        c, end, due, stuck = s.trains[train].cursor, p.trains[train].end_check, FAR, False
        while c < end:
            s.meter.work += 1
            if not _passes(p, s, c):
                check = p.checks[c]
                due = s.events[check.start_event].time + (check.start_offset if check.kind == CLAIM else 0)
                if due > runner_up or due >= s.scope.horizon:
                    break
                if s.total.placings == len(s.placings) or trail_is_full(s):
                    s.meter.overflow = 1
                    return NO_ROOM
                stuck = not _settle(p, s, c)
                if stuck:
                    break
            c += 1
        if c != s.trains[train].cursor:
            assign(s, s.trains[train], "cursor", c)
        assign(s, s.trains[train], "due", due if c < end else FAR)
        if stuck:
            return c
