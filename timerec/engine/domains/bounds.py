"""The cost of the current domains, which no schedule within them can beat."""

from timerec.engine.domains.nogoods import why_too_dear
from timerec.engine.domains.state import TAKEN, Domains
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.tables import Record
from timerec.engine.machine.trail import assign
from timerec.engine.model.problem import MAX_WAIT, NONE, SUM, Problem


@inline
def value_of(p: Problem, s: Domains) -> int:
    return s.total.value if p.scale.combine == SUM else max(s.total.worst, s.target.floor)


@inline
def in_seconds(p: Problem, cost: int) -> float:
    """The delay that a cost is worth. The heuristics reckon in seconds, whatever the objective."""
    return float(cost) * p.scale.weight / p.scale.rate


@inline
def beats_target(s: Domains, value: int, tie: int) -> bool:
    return value < s.target.value or (value == s.target.value and tie < s.target.tie)


@inline
def limit_of(s: Domains, train: int) -> int:
    return max(s.scope.limit, s.trains[train].allowed)


@inline
def _price(p: Problem, s: Domains, term: Record, time: int) -> int:
    late = (time >> p.scale.shift) - term.threshold
    return term.step + term.slope * late if late >= 0 and (term.edge == NONE or s.edges[term.edge].fate == TAKEN) else 0


@inner
def reprice(p: Problem, s: Domains, train: int) -> bool:
    """Bring a train's cost up to date. False if that rules out a better schedule."""
    cost = tie = 0
    for i in range(p.trains[train].first_term, p.trains[train].end_term):
        term = p.terms[i]
        price = _price(p, s, term, s.events[term.event].time)
        cost, tie = cost + price * (1 - term.tie), tie + price * term.tie
    return _book(p, s, train, cost, tie)


@inline
def reprice_event(p: Problem, s: Domains, e: int, before: int) -> bool:
    """The same after one event has moved from that time. A train with many stops has many terms."""
    train, i = p.events[e].train, p.events[e].first_term
    tie = s.trains[train].tie
    cost = s.trains[train].cost - s.trains[train].surcharge
    while i != NONE:
        term = p.terms[i]
        rise = _price(p, s, term, s.events[e].time) - _price(p, s, term, before)
        cost, tie, i = cost + rise * (1 - term.tie), tie + rise * term.tie, term.next
    return _book(p, s, train, cost, tie)


@inline
def _book(p: Problem, s: Domains, train: int, cost: int, tie: int) -> bool:
    surcharge = (tie * s.scope.tie_weight >> 8) + min(cost, s.scope.knock_on_cap) * s.scope.knock_on
    if surcharge != s.trains[train].surcharge:
        assign(s, s.trains[train], "surcharge", surcharge)
    cost += surcharge
    if cost != s.trains[train].cost:
        assign(s, s.total, "value", s.total.value + cost - s.trains[train].cost)
        assign(s, s.trains[train], "cost", cost)
        if cost > s.total.worst:
            assign(s, s.total, "worst", cost)
    if tie != s.trains[train].tie:
        assign(s, s.total, "tie", s.total.tie + tie - s.trains[train].tie)
        assign(s, s.trains[train], "tie", tie)
    if cost <= limit_of(s, train) and beats_target(s, value_of(p, s), s.total.tie):
        return True
    note_too_dear(p, s)
    return False


@inline
def note_too_dear(p: Problem, s: Domains) -> None:
    if s.learning.on:
        s.learning.nogood = why_too_dear(p, s)


@inline
def lower_bound(p: Problem, s: Domains) -> int:
    """No schedule below this node is cheaper.

    In a proof the later movers cost at least their `rest_bounds`, whatever the earlier ones do. So each split of the
    movers gives a bound: the present cost of the earlier ones, plus that.
    """
    bound = value_of(p, s)
    if p.scale.combine == SUM and not (s.target.ties or s.target.first_only):
        early = 0
        for i in range(s.total.movers):
            train = s.movers[i]
            bound = max(bound, early + s.rest_bounds[train])
            early += s.trains[train].cost
    return bound


@inner
def cost_of(p: Problem, s: Domains, train: int) -> int:
    """The train's cost in a finished schedule. Under MAX_WAIT that is the least cap that its times respect."""
    if p.scale.combine != MAX_WAIT:
        return s.trains[train].cost
    longest = 0
    for a in range(p.trains[train].first_arc, p.trains[train].end_arc):
        arc = p.arcs[a]
        if arc.capped:
            longest = max(longest, s.events[arc.source].time + arc.lag - s.events[arc.target].time)
    return longest


@inner
def is_promising(p: Problem, s: Domains) -> bool:
    """Whether the lower bound leaves room for a better schedule."""
    if beats_target(s, lower_bound(p, s), s.total.tie):
        return True
    note_too_dear(p, s)
    return False
