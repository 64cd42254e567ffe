"""Which trains touch each other, where schedules that were made apart are put in force together."""

from timerec.engine.domains.routes import fits, options_hold
from timerec.engine.domains.state import FILED
from timerec.engine.domains.timelines import find_clash
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import CLAIM, NONE, SWITCH, Problem


@inner
def _join(p: Problem, s: State, train: int, other: int) -> None:
    """A fixture is in every group, so it joins none."""
    s.circles[train].touched = s.circles[other].touched = 1
    kept, dropped = s.circles[train].name, s.circles[other].name
    if kept != dropped and not (p.trains[train].fixture or p.trains[other].fixture):
        for member in range(len(p.trains)):
            if s.circles[member].name == dropped:
                s.circles[member].name = kept


@inner
def _count_touched(p: Problem, s: State) -> int:
    count = 0
    for train in range(len(p.trains)):
        count += s.circles[train].touched and not p.trains[train].fixture
    return count


@inner
def _holds(p: Problem, s: State, c: int) -> bool:
    """Whether the times in force suit a switch, or the path in force."""
    check = p.checks[c]
    if check.kind == SWITCH:
        return options_hold(p, s, check.start_offset, check.side) or options_hold(p, s, check.side, check.end_offset)
    e = check.start_event
    while e != check.end_event:
        if s.events[e].via == NONE or not fits(p, s, s.events[e].via):
            return False
        e = p.edges[s.events[e].via].target
    return True


@kernel
def join_touching(p: Problem, s: State, members: int, most: int) -> None:
    """Check the first so many members. The trains of each conflict are `touched`, and their circles become one.

    It gives up once more than `most` are touched.
    """
    for i in range(members):
        train = s.members[i]
        if s.circles[train].touched and _count_touched(p, s) > most:
            return
        for c in range(p.trains[train].first_check, p.trains[train].end_check):
            if p.checks[c].kind != CLAIM:
                s.circles[train].touched |= not _holds(p, s, c)
            elif s.checks[c].placed == FILED:
                for j in range(find_clash(p, s, c)):
                    _join(p, s, train, p.checks[s.rivals[j].claim].train)
    for a in range(len(p.couplings)):
        arc = p.couplings[a]
        if s.events[arc.target].time < s.events[arc.source].time + arc.lag:
            _join(p, s, p.events[arc.source].train, p.events[arc.target].train)
