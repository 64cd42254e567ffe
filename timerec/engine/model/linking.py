"""The last step of building a problem: one numbering for all trains, and the indexes that the search needs."""

from timerec.engine.machine.jit import inner, kernel
from timerec.engine.machine.tables import Record
from timerec.engine.model.problem import CLAIM, FAR, NONE, ROUTE, SWITCH, Problem


@kernel
def link(p: Problem) -> None:
    """Turn each plan's own numbering into the problem's, and fill in the indexes."""
    for number in range(len(p.trains)):
        train = p.trains[number]
        _link_events(p, number)
        _link_checks(p, number)
        _run_alone(p, train)
    _measure_costs(p)
    slots = 0
    for r in range(len(p.resources)):
        claims = p.resources[r].first_slot
        p.resources[r].first_slot = slots
        slots += claims


@inner
def _measure_costs(p: Problem) -> None:
    slopes = priced = 0
    for number in range(len(p.trains)):
        before = slopes
        for i in range(p.trains[number].first_term, p.trains[number].end_term):
            slopes += 0 if p.terms[i].tie else p.terms[i].slope
        priced += slopes > before
    p.scale.weight = 1 if priced else 1000
    p.scale.rate = slopes // priced if priced else 1


@inner
def _link_events(p: Problem, number: int) -> None:
    train = p.trains[number]
    base, a, k = train.first_event, train.first_arc, train.first_edge
    for e in range(base, train.end_event):
        event = p.events[e]
        event.train, event.first_check = number, train.end_check
        event.earliest += train.origin
        event.latest = min(FAR, event.latest + train.origin)
        event.first_arc, event.first_edge = a, k
        while a < train.end_arc and p.arcs[a].source + base == e:
            p.arcs[a].source = e
            p.arcs[a].target += base
            if p.arcs[a].target > e and not p.arcs[a].capped:
                p.events[p.arcs[a].target].ready_arc = a
            a += 1
        while k < train.end_edge and p.edges[k].source + base == e:
            edge = p.edges[k]
            edge.source = e
            edge.target += base
            edge.next_in = p.events[edge.target].first_in
            p.events[edge.target].first_in = k
            k += 1
        event.end_arc, event.end_edge = a, k
    for i in range(train.first_term, train.end_term):
        term = p.terms[i]
        term.event += base
        term.next, p.events[term.event].first_term = p.events[term.event].first_term, i
        if term.edge != NONE:
            term.edge += train.first_edge
            p.edges[term.edge].priced = 1


@inner
def _link_checks(p: Problem, number: int) -> None:
    train = p.trains[number]
    for c in range(train.first_check, train.end_check):
        check = p.checks[c]
        check.train = number
        check.start_event += train.first_event
        check.end_event += train.first_event
        _depends(p.events[check.start_event], c)
        _depends(p.events[check.end_event], c)
        if check.kind == SWITCH:
            check.start_offset += train.first_option
            check.side += train.first_option
            check.end_offset += train.first_option
            _link_options(p, train, c, check.start_offset, check.end_offset)
        elif check.kind == ROUTE:
            for e in range(check.start_event, check.end_event):
                _depends(p.events[e], c)
                for k in range(p.events[e].first_edge, p.events[e].end_edge):
                    edge = p.edges[k]
                    edge.route = c
                    edge.first_option += train.first_option
                    edge.end_option += train.first_option
                    _link_options(p, train, c, edge.first_option, edge.end_option)
        else:
            p.resources[check.resource].first_slot += 1
            if check.edge != NONE:
                check.edge += train.first_edge
                edge = p.edges[check.edge]
                if edge.first_check == edge.end_check:
                    edge.first_check = c
                edge.end_check = c + 1


@inner
def _link_options(p: Problem, train: Record, check: int, first: int, end: int) -> None:
    for a in range(first, end):
        p.options[a].source += train.first_event
        p.options[a].target += train.first_event
        _depends(p.events[p.options[a].source], check)
        _depends(p.events[p.options[a].target], check)


@inner
def _depends(event: Record, check: int) -> None:
    event.first_check = min(event.first_check, check)


@inner
def _run_alone(p: Problem, train: Record) -> None:
    """Raise each event's earliest time to what the train could do with the track to itself."""
    for e in range(train.first_event, train.end_event):
        event = p.events[e]
        k, soonest = event.first_in, FAR
        while k != NONE:
            edge = p.edges[k]
            soonest = min(soonest, max(p.events[edge.source].earliest, edge.earliest) + edge.duration)
            k = edge.next_in
        if event.first_in != NONE:
            event.earliest = max(event.earliest, soonest)
        for a in range(event.first_arc, event.end_arc):
            arc = p.arcs[a]
            if arc.target > e and not arc.capped:
                p.events[arc.target].earliest = max(p.events[arc.target].earliest, event.earliest + arc.lag)
    train.enters = p.events[train.end_event - 1].earliest
    for c in range(train.first_check, train.end_check):
        check = p.checks[c]
        if check.kind == CLAIM:
            train.enters = min(train.enters, p.events[check.start_event].earliest + check.start_offset)
