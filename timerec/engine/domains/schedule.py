"""Take trains out of the schedule in force, and put new times in."""

from timerec.engine.domains.bounds import cost_of, reprice
from timerec.engine.domains.propagation import enqueue, post_arc, propagate, rewind
from timerec.engine.domains.routes import take_edge
from timerec.engine.domains.state import (
    ABSENT,
    ALLOWED,
    BEST_MOVER,
    BEST_TIME,
    BEST_VIA,
    CURSOR,
    DUE,
    FATE,
    FILED,
    FILED_END,
    FILED_START,
    FREE,
    GUIDE_COST,
    GUIDE_TIE,
    GUIDE_TIME,
    GUIDE_VIA,
    LATEST,
    MEMBER,
    MOVED,
    MOVERS,
    OPEN,
    PLACED,
    ROLE,
    SETTLED,
    TIE_COST,
    TIME,
    TOTAL,
    VIA,
    WORST,
    State,
    aim,
    assign,
    undo,
)
from timerec.engine.domains.timelines import end_of, refile, start_of, unplace
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import CLAIM, FAR, NONE, SUM, Problem


@inner
def _reset(p: Problem, s: State, number: int, first: int, role: int) -> bool:
    """Give the train's events from `first` on their widest domains, to be propagated."""
    train = p.trains[number]
    check, alive = train.first_check if first == train.first_event else train.end_check, True
    for e in range(first, train.end_event):
        event = p.events[e]
        check = min(check, event.first_check)
        alive &= event.earliest <= event.latest
        if s.cells[TIME, e] != event.earliest:
            assign(s, TIME, e, event.earliest)
        if s.cells[LATEST, e] != event.latest:
            assign(s, LATEST, e, event.latest)
    for k in range(train.first_edge, train.end_edge):
        if s.cells[FATE, k] != OPEN and p.edges[k].route >= check:
            assign(s, FATE, k, OPEN)
    unplace(s, check, train.end_check)
    if s.cells[ROLE, number] == ABSENT:
        assign(s, CURSOR, number, train.end_check)
    assign(s, ROLE, number, role)
    rewind(s, number, check)
    s.goal.work += (train.end_check - check) >> 1
    return alive


@inner
def _propagate_train(p: Problem, s: State, train: int) -> bool:
    for e in range(p.trains[train].first_event, p.trains[train].end_event):
        enqueue(s, e)
    return propagate(p, s) and reprice(p, s, train)


@inner
def release(p: Problem, s: State, train: int, since: int, role: int) -> bool:
    """Let the train run as early as it can from the time `since` on. An absent one joins the subproblem whole."""
    first = p.trains[train].first_event
    if s.cells[ROLE, train] != ABSENT:
        while first < p.trains[train].end_event and s.cells[TIME, first] < since:
            first += 1
    return _reset(p, s, train, first, role) and _propagate_train(p, s, train)


@inner
def couple(p: Problem, s: State) -> bool:
    """Post the arcs between the trains of the subproblem."""
    for a in range(len(p.couplings)):
        arc = p.couplings[a]
        present = s.cells[ROLE, p.events[arc.source].train] != ABSENT
        present &= s.cells[ROLE, p.events[arc.target].train] != ABSENT
        if present and not post_arc(p, s, arc.source, arc.target, arc.lag):
            return False
    return True


@kernel
def backtrack(s: State, mark: int) -> None:
    undo(s, mark)


@kernel
def admit(p: Problem, s: State, members: int) -> bool:
    """Begin a search of the first so many members alone, in a state with no schedule in force."""
    undo(s, 0)
    aim(s)
    for i in range(members):
        if not release(p, s, s.notes[MEMBER, i], -FAR, FREE):
            return False
    return couple(p, s)


@inner
def _install(p: Problem, s: State, number: int) -> None:
    """Give the train the times and the path that the notes hold as its best."""
    train = p.trains[number]
    _reset(p, s, number, train.first_event, SETTLED)
    on_path = train.first_event
    for e in range(train.first_event, train.end_event):
        via = s.notes[BEST_VIA, e] if e == on_path else NONE
        if s.cells[VIA, e] != via:
            assign(s, VIA, e, via)
        if e == on_path:
            if s.notes[BEST_TIME, e] > s.cells[TIME, e]:
                assign(s, TIME, e, s.notes[BEST_TIME, e])
            on_path = e + 1 if via == NONE else p.edges[via].target
            if via == NONE and p.events[e].first_edge < p.events[e].end_edge:  # beyond the horizon: no path yet
                on_path = p.checks[p.edges[p.events[e].first_edge].route].end_event
    _propagate_train(p, s, number)
    for i in range(train.first_term, train.end_term):
        k = p.terms[i].edge
        if k != NONE and s.cells[VIA, p.edges[k].source] == k:
            take_edge(p, s, k)  # so that its cost counts


@inner
def is_unchanged(p: Problem, s: State, train: int) -> bool:
    for e in range(p.trains[train].first_event, p.trains[train].end_event):
        if s.notes[BEST_TIME, e] != s.cells[TIME, e] or s.notes[BEST_VIA, e] != s.cells[VIA, e]:
            return False
    return s.cells[ROLE, train] != ABSENT


@kernel
def commit(p: Problem, s: State) -> None:
    """Make the best schedule of the last search the one in force, which the trail no longer takes back."""
    goal = s.goal
    undo(s, 0)
    aim(s)
    limit, goal.limit = goal.limit, FAR
    for i in range(goal.best_movers):
        number = s.notes[BEST_MOVER, i]
        if not is_unchanged(p, s, number):
            _install(p, s, number)
        elif goal.horizon == goal.filed_until:
            continue
        train = p.trains[number]
        for c in range(train.first_check, train.end_check):
            check = p.checks[c]
            if check.kind != CLAIM:
                continue
            start, end = FAR, s.notes[FILED_END, c]
            on_path = check.edge == NONE or s.cells[VIA, p.edges[check.edge].source] == check.edge
            if on_path and start_of(p, s, c) < goal.horizon:
                start, end = start_of(p, s, c), end_of(p, s, c)
                s.cells[PLACED, c] = FILED
            if start != s.notes[FILED_START, c] or end != s.notes[FILED_END, c]:
                refile(p, s, c, start, end)
                goal.work += 4
        for e in range(train.first_event, train.end_event):
            s.notes[GUIDE_TIME, e], s.notes[GUIDE_VIA, e] = s.cells[TIME, e], s.cells[VIA, e]
        s.cells[CURSOR, number], s.cells[DUE, number], s.cells[MOVED, number] = train.end_check, FAR, 0
        s.notes[GUIDE_COST, number], s.notes[GUIDE_TIE, number] = cost_of(p, s, number), s.cells[TIE_COST, number]
        if p.scale.combine != SUM:
            s.cells[ALLOWED, number] = s.notes[GUIDE_COST, number]
        s.cells[TOTAL, MOVERS] = s.cells[TOTAL, WORST] = goal.trail_size = 0
    goal.limit, goal.filed_until = limit, goal.horizon
