"""Take trains out of the schedule in force, and put new times in."""

from timerec.engine.domains.bounds import cost_of, reprice
from timerec.engine.domains.propagation import enqueue, post_arc, propagate, rewind
from timerec.engine.domains.routes import take_edge
from timerec.engine.domains.state import ABSENT, FILED, OPEN, SETTLED, Domains, accept_any
from timerec.engine.domains.timelines import end_of, refile, start_of, unplace
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.machine.trail import assign, undo
from timerec.engine.model.problem import CLAIM, FAR, NONE, SUM, Problem


@inner
def _reset(p: Problem, s: Domains, number: int, first: int, role: int) -> bool:
    """Give the train's events from `first` on their widest domains, to be propagated."""
    train = p.trains[number]
    check, alive = train.first_check if first == train.first_event else train.end_check, True
    for e in range(first, train.end_event):
        event = p.events[e]
        check = min(check, event.first_check)
        alive &= event.earliest <= event.latest
        if s.events[e].time != event.earliest:
            assign(s, s.events[e], "time", event.earliest)
        if s.events[e].latest != event.latest:
            assign(s, s.events[e], "latest", event.latest)
    for k in range(train.first_edge, train.end_edge):
        if s.edges[k].fate != OPEN and p.edges[k].route >= check:
            assign(s, s.edges[k], "fate", OPEN)
    unplace(s, check, train.end_check)
    if s.trains[number].role == ABSENT:
        assign(s, s.trains[number], "cursor", train.end_check)
    assign(s, s.trains[number], "role", role)
    rewind(s, number, check)
    s.meter.work += (train.end_check - check) >> 1
    return alive


@inner
def _propagate_train(p: Problem, s: Domains, train: int) -> bool:
    affordable = reprice(p, s, train)
    for e in range(p.trains[train].first_event, p.trains[train].end_event):
        enqueue(s, e)
    return propagate(p, s) and affordable


@inner
def release(p: Problem, s: Domains, train: int, since: int, role: int) -> bool:
    """Let the train run as early as it can from the time `since` on. An absent one joins the subproblem whole."""
    first = p.trains[train].first_event
    if s.trains[train].role != ABSENT:
        while first < p.trains[train].end_event and s.events[first].time < since:
            first += 1
    return _reset(p, s, train, first, role) and _propagate_train(p, s, train)


@inner
def couple(p: Problem, s: Domains) -> bool:
    """Post the arcs between the trains of the subproblem."""
    for a in range(len(p.couplings)):
        arc = p.couplings[a]
        present = s.trains[p.events[arc.source].train].role != ABSENT
        present &= s.trains[p.events[arc.target].train].role != ABSENT
        if present and not post_arc(p, s, arc.source, arc.target, arc.lag):
            return False
    return True


@kernel
def backtrack(s: Domains, mark: int) -> None:
    undo(s, mark)


@inner
def _install(p: Problem, s: Domains, number: int) -> None:
    """Give the train the times and the path that it has in the incumbent."""
    train = p.trains[number]
    _reset(p, s, number, train.first_event, SETTLED)
    on_path = train.first_event
    for e in range(train.first_event, train.end_event):
        via = s.incumbent[e].via if e == on_path else NONE
        if s.events[e].via != via:
            assign(s, s.events[e], "via", via)
        if e == on_path:
            if s.incumbent[e].time > s.events[e].time:
                assign(s, s.events[e], "time", s.incumbent[e].time)
            on_path = e + 1 if via == NONE else p.edges[via].target
            if via == NONE and p.events[e].first_edge < p.events[e].end_edge:  # beyond the horizon: no path yet
                on_path = p.checks[p.edges[p.events[e].first_edge].route].end_event
    _propagate_train(p, s, number)
    for i in range(train.first_term, train.end_term):
        k = p.terms[i].edge
        if k != NONE and s.events[p.edges[k].source].via == k:
            take_edge(p, s, k)  # so that its cost counts


@inner
def is_unchanged(p: Problem, s: Domains, train: int) -> bool:
    for e in range(p.trains[train].first_event, p.trains[train].end_event):
        if s.incumbent[e].time != s.events[e].time or s.incumbent[e].via != s.events[e].via:
            return False
    return s.trains[train].role != ABSENT


@kernel
def commit(p: Problem, s: Domains) -> None:
    """Make the incumbent the schedule in force, which the trail no longer takes back."""
    undo(s, 0)
    accept_any(s.target)
    s.learning.on = s.learning.why = 0
    limit, s.scope.limit = s.scope.limit, FAR
    for i in range(s.registers.incumbent_movers):
        number = s.incumbent_movers[i]
        if not is_unchanged(p, s, number):
            _install(p, s, number)
        elif s.scope.horizon == s.registers.filed_until:
            continue
        train = p.trains[number]
        for c in range(train.first_check, train.end_check):
            check = p.checks[c]
            if check.kind != CLAIM:
                continue
            start, end = FAR, s.filed[c].end
            on_path = check.edge == NONE or s.events[p.edges[check.edge].source].via == check.edge
            if on_path and start_of(p, s, c) < s.scope.horizon:
                start, end = start_of(p, s, c), end_of(p, s, c)
                s.checks[c].placed = FILED
            if start != s.filed[c].start or end != s.filed[c].end:
                refile(p, s, c, start, end)
                s.meter.work += 4
        for e in range(train.first_event, train.end_event):
            s.guide[e].time, s.guide[e].via = s.events[e].time, s.events[e].via
        s.trains[number].cursor, s.trains[number].due, s.trains[number].moved = train.end_check, FAR, 0
        s.guide_costs[number].value, s.guide_costs[number].tie = cost_of(p, s, number), s.trains[number].tie
        if p.scale.combine != SUM:
            s.trains[number].allowed = s.guide_costs[number].value
        s.total.movers = s.total.worst = s.trail.length = 0
    s.scope.limit, s.registers.filed_until = limit, s.scope.horizon
