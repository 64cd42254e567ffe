"""Route choice. A train follows a tentative path, which is fixed or barred edge by edge only when a branch needs it."""

from timerec.engine.domains.bounds import reprice
from timerec.engine.domains.nogoods import why_arrival, why_edges_from
from timerec.engine.domains.propagation import delay_until, rewind, soonest_arrival
from timerec.engine.domains.state import BARRED, TAKEN, Domains
from timerec.engine.domains.timelines import end_of, find_clash, is_placed, start_of, unplace
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.trail import assign
from timerec.engine.model.problem import FAR, NONE, Problem

MISFIT = 1 << 44
"""A path's score for each edge that the present times do not allow: more than any clashes."""


@inline
def options_hold(p: Problem, s: Domains, first: int, end: int) -> bool:
    for a in range(first, end):
        arc = p.options[a]
        if s.events[arc.target].time < s.events[arc.source].time + arc.lag:
            return False
    return True


@inline
def fits(p: Problem, s: Domains, k: int) -> bool:
    """Whether the train can take the edge at the present times and the present cost."""
    edge, fate = p.edges[k], s.edges[k].fate
    time = s.events[edge.source].time
    if fate == BARRED or (edge.priced and fate != TAKEN):
        return False
    if not options_hold(p, s, edge.first_option, edge.end_option):
        return False
    return edge.earliest <= time <= edge.latest and time + edge.duration <= s.events[edge.target].time


@inline
def path_is_placed(p: Problem, s: Domains, route: int) -> bool:
    e = p.checks[route].start_event
    while e != p.checks[route].end_event:
        k = s.events[e].via
        if k == NONE or not fits(p, s, k):
            return False
        for claim in range(p.edges[k].first_check, p.edges[k].end_check):
            if not is_placed(p, s, claim):
                return False
        e = p.edges[k].target
    return True


@inner
def score_paths(p: Problem, s: Domains, route: int) -> int:
    """Find the path that fits and clashes least, 256 a second; among equals no detour, then the present one."""
    first, last = p.checks[route].start_event, p.checks[route].end_event
    for e in range(first, last + 1):
        s.paths[e].score = FAR
    s.paths[first].score = 0
    for k in range(p.events[first].first_edge, p.events[last].first_edge):
        edge = p.edges[k]
        score = s.paths[edge.source].score
        s.meter.work += 1
        if score >= s.paths[edge.target].score or s.edges[k].fate == BARRED:
            continue
        score += (s.events[edge.source].via != k) + 2 * edge.detour
        if not fits(p, s, k):
            score = min(score + MISFIT, FAR >> 1)
        elif score < MISFIT:
            overlap = 0
            for claim in range(edge.first_check, edge.end_check):
                if not is_placed(p, s, claim) and find_clash(p, s, claim):
                    other = s.rivals[0].claim
                    ticks = end_of(p, s, other) - start_of(p, s, claim)
                    if not p.trains[p.checks[other].train].fixture:  # or the other waits
                        ticks = min(ticks, end_of(p, s, claim) - start_of(p, s, other))
                    overlap = max(overlap, 1 + min(ticks >> p.scale.shift, 1 << 20))
            score += 256 * overlap
        if score < s.paths[edge.target].score:
            s.paths[edge.target].score, s.paths[edge.target].reached_by = score, k
    return s.paths[last].score


@inner
def choose_path(p: Problem, s: Domains, route: int) -> int:
    """Put the train on the best path. If none fits, return an edge to branch on; otherwise NONE."""
    first, last = p.checks[route].start_event, p.checks[route].end_event
    score_paths(p, s, route)
    e = last
    while e != first:
        k = s.paths[e].reached_by
        if not fits(p, s, k):
            return k
        e = p.edges[k].source
    k = s.paths[last].reached_by
    for e in range(last - 1, first - 1, -1):
        old, new = s.events[e].via, NONE
        if p.edges[k].source == e:
            new = k
            k = s.paths[e].reached_by if e > first else k
        if old != new:
            assign(s, s.events[e], "via", new)
            if old != NONE:
                unplace(s, p.edges[old].first_check, p.edges[old].end_check)
    return NONE


@inline
def _bar(p: Problem, s: Domains, k: int, why: int) -> None:
    assign(s, s.edges[k], "fate", BARRED)
    if why:
        assign(s, s.edges[k], "why", why)
    unplace(s, p.edges[k].first_check, p.edges[k].end_check)


@inner
def _prune(p: Problem, s: Domains, route: int) -> bool:
    """Bar the edges that no longer lie on a path, and raise the times to what the others allow."""
    first, last = p.checks[route].start_event, p.checks[route].end_event
    low, high = p.events[first].first_edge, p.events[last].first_edge
    s.meter.work += high - low
    reached, leads_on = 1, 2  # an event's marks: a path comes to it from the start; and goes on from it to the end
    for e in range(first, last + 1):
        s.paths[e].mark = s.paths[e].why = 0
    s.paths[first].mark = reached
    for k in range(low, high):
        source, target = s.paths[p.edges[k].source], s.paths[p.edges[k].target]
        if s.edges[k].fate != BARRED and not source.mark:
            _bar(p, s, k, source.why)
        if s.edges[k].fate == BARRED:
            target.why |= s.edges[k].why
        else:
            target.mark = reached
    if not s.paths[last].mark:
        s.learning.nogood = s.paths[last].why
        return False
    s.paths[last].mark = leads_on
    for k in range(high - 1, low - 1, -1):
        if s.edges[k].fate != BARRED:
            if s.paths[p.edges[k].target].mark == leads_on:
                s.paths[p.edges[k].source].mark = leads_on
            else:
                _bar(p, s, k, why_edges_from(p, s, p.edges[k].target))
    rewind(s, p.checks[route].train, route)
    for e in range(first, last + 1):
        if s.paths[e].mark == leads_on:
            leaves = FAR if e < last else 0
            for k in range(p.events[e].first_edge, min(high, p.events[e].end_edge)):
                if s.edges[k].fate != BARRED:
                    leaves = min(leaves, p.edges[k].earliest)
            time = max(leaves, soonest_arrival(p, s, e)) if e > first else leaves
            if time > s.events[e].time:
                why = why_edges_from(p, s, e) if time == leaves else why_arrival(p, s, e, time)
                if not delay_until(p, s, e, time, why):
                    return False
    return True


@inner
def bar_edge(p: Problem, s: Domains, k: int) -> bool:
    if s.edges[k].fate != BARRED:
        _bar(p, s, k, s.learning.why)
    return _prune(p, s, p.edges[k].route)


@inner
def take_edge(p: Problem, s: Domains, k: int) -> bool:
    """Fix the edge, by barring every other that passes over its source."""
    if k == NONE or s.edges[k].fate == TAKEN:
        return True
    edge, why = p.edges[k], s.learning.why
    if s.edges[k].fate == BARRED or s.events[edge.source].time > edge.latest:
        s.learning.nogood = why | (s.edges[k].why if s.edges[k].fate == BARRED else s.events[edge.source].why)
        return False
    assign(s, s.edges[k], "fate", TAKEN)
    if why:
        assign(s, s.edges[k], "why", why)
    if edge.latest < s.events[edge.source].latest:
        assign(s, s.events[edge.source], "latest", edge.latest)
    route = p.checks[edge.route]
    for other in range(p.events[route.start_event].first_edge, p.events[edge.source].end_edge):
        if other != k and p.edges[other].target > edge.source and s.edges[other].fate != BARRED:
            _bar(p, s, other, why)
    return _prune(p, s, edge.route) and (not edge.priced or reprice(p, s, route.train))
