"""Which decisions a dead end rests on. They are a nogood: no better schedule takes them all.

A set of decisions is one word, with a bit for each depth of the tree. Every earliest time, posted arc and fate of an
edge carries as its `why` the set that implies it. Only a proof numbers its decisions; otherwise all sets stay empty.
"""

from timerec.engine.domains.state import BARRED, TAKEN, Domains
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import NONE, SUM, Problem

EVERY_DECISION = -1
"""The nogood of a dead end that has no better explanation."""
LAST_BIT = 62
"""All decisions from this depth on share a bit, so none of them is ever ruled out as a cause."""


@inline
def decision_bit(depth: int) -> int:
    return 1 << min(depth, LAST_BIT)


@inline
def without_depth(nogood: int, depth: int) -> int:
    """What is left once all branches at this depth have failed: one of them must be taken, whatever else is."""
    return nogood & ~(1 << depth) if depth < LAST_BIT else nogood


@inner
def why_arrival(p: Problem, s: Domains, event: int, time: int) -> int:
    """Why no edge reaches the event before this time."""
    k, why = p.events[event].first_in, 0
    while k != NONE:
        edge = p.edges[k]
        if max(p.events[edge.source].earliest, edge.earliest) + edge.duration < time:
            why |= s.edges[k].why if s.edges[k].fate == BARRED else s.events[edge.source].why
        k = edge.next_in
    return why


@inner
def why_edges_from(p: Problem, s: Domains, event: int) -> int:
    """Why the edges that leave the event are taken or barred, and so narrow its time."""
    why = 0
    for k in range(p.events[event].first_edge, p.events[event].end_edge):
        why |= s.edges[k].why
    return why


@inner
def why_cost(p: Problem, s: Domains, train: int) -> int:
    why = 0
    for i in range(p.trains[train].first_term, p.trains[train].end_term):
        term = p.terms[i]
        if not term.tie and s.events[term.event].time >> p.scale.shift >= term.threshold:
            if term.edge == NONE:
                why |= s.events[term.event].why
            elif s.edges[term.edge].fate == TAKEN:
                why |= s.events[term.event].why | s.edges[term.edge].why
    return why


@inner
def why_too_dear(p: Problem, s: Domains) -> int:
    """Why the costs rule out a better schedule: the limit of one train, or the first split that is dear enough."""
    count = early = 0
    for i in range(s.total.movers + 1):
        spare = early + (s.rest_bounds[s.movers[i]] if i < s.total.movers else 0) - s.target.value
        if p.scale.combine == SUM and spare >= 0:
            return why_enough(s, count, spare)
        if i < s.total.movers:
            train = s.movers[i]
            cost = s.trains[train].cost
            early += cost
            if cost > s.alone[train]:
                why = why_cost(p, s, train)
                if cost > s.scope.limit or (p.scale.combine != SUM and cost >= s.target.value):
                    return why
                count = note_late(s, count, why, cost - s.alone[train])
    return EVERY_DECISION


@inline
def note_late(s: Domains, count: int, why: int, excess: int) -> int:
    """Add an excess cost to the list of so many, unless it needs no reason. Return the list's length."""
    s.late[count].why, s.late[count].excess = why, excess
    return count + (why != 0)


@inner
def why_enough(s: Domains, count: int, spare: int) -> int:
    """The reasons for the excess costs, but for up to `spare` of those that rest on the newest decisions."""
    why = 0
    while count:
        newest = 0
        for i in range(1, count):
            if s.late[i].why & ~why > s.late[newest].why & ~why:
                newest = i
        train = s.late[newest]
        if not train.why & ~why:
            break
        if train.excess <= spare:
            spare -= train.excess
        else:
            why |= train.why
        count -= 1
        s.late[newest] = s.late[count]
    return why
