"""The cost of the current domains, which no schedule within them can beat."""

from timerec.engine.domains.state import (
    ALLOWED,
    COST,
    FATE,
    MOVER,
    MOVERS,
    REST,
    TAKEN,
    TIE_COST,
    TIE_SUM,
    TIME,
    TOTAL,
    VALUE_SUM,
    WORST,
    State,
    assign,
)
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import MAX_WAIT, NONE, SUM, Problem


@inline
def value_of(p: Problem, s: State) -> int:
    return s.cells[TOTAL, VALUE_SUM] if p.scale.combine == SUM else max(s.cells[TOTAL, WORST], s.goal.floor)


@inline
def beats_goal(s: State, value: int, tie: int) -> bool:
    goal = s.goal
    return value < goal.value or (value == goal.value and tie < goal.tie)


@inline
def limit_of(s: State, train: int) -> int:
    return max(s.goal.limit, s.cells[ALLOWED, train])


@inline
def reprice(p: Problem, s: State, train: int) -> bool:
    """Bring a train's cost up to date. False if that rules out a better schedule."""
    cost = tie = 0
    for i in range(p.trains[train].first_term, p.trains[train].end_term):
        term = p.terms[i]
        late = (s.cells[TIME, term.event] >> p.scale.shift) - term.threshold
        if late >= 0 and (term.edge == NONE or s.cells[FATE, term.edge] == TAKEN):
            if term.tie:
                tie += term.step + term.slope * late
            else:
                cost += term.step + term.slope * late
    cost += tie * s.goal.blend >> 8
    if cost != s.cells[COST, train]:
        assign(s, TOTAL, VALUE_SUM, s.cells[TOTAL, VALUE_SUM] + cost - s.cells[COST, train])
        assign(s, COST, train, cost)
        if cost > s.cells[TOTAL, WORST]:
            assign(s, TOTAL, WORST, cost)
    if tie != s.cells[TIE_COST, train]:
        assign(s, TOTAL, TIE_SUM, s.cells[TOTAL, TIE_SUM] + tie - s.cells[TIE_COST, train])
        assign(s, TIE_COST, train, tie)
    return cost <= limit_of(s, train) and beats_goal(s, value_of(p, s), s.cells[TOTAL, TIE_SUM])


@inline
def lower_bound(p: Problem, s: State) -> int:
    """The best split of the movers into early ones at their present cost and later ones at their optimum alone."""
    bound = value_of(p, s)
    if p.scale.combine == SUM and not (s.goal.ties or s.goal.first_only):
        early = 0
        for i in range(s.cells[TOTAL, MOVERS]):
            train = s.notes[MOVER, i]
            bound = max(bound, early + s.notes[REST, train])
            early += s.cells[COST, train]
    return bound


@inner
def cost_of(p: Problem, s: State, train: int) -> int:
    """The train's cost in a finished schedule. Under MAX_WAIT that is the least cap that its times respect."""
    if p.scale.combine != MAX_WAIT:
        return s.cells[COST, train]
    longest = 0
    for a in range(p.trains[train].first_arc, p.trains[train].end_arc):
        arc = p.arcs[a]
        if arc.capped:
            longest = max(longest, s.cells[TIME, arc.source] + arc.lag - s.cells[TIME, arc.target])
    return longest
