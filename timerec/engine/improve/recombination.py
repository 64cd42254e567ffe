"""Put two schedules together: where they differ in groups of trains that do not touch, take the better of each."""

from timerec.engine.domains.schedule import commit, is_unchanged
from timerec.engine.domains.timelines import find_rivals
from timerec.engine.improve.neighbourhoods import add_member, is_member
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import CLAIM, NONE, SUM, Problem

_LARGE = 40
"""A group of this size that brought nothing is not tried again from each of its members."""


@inner
def _join(p: Problem, s: State, train: int) -> None:
    if not is_member(s, train) and not is_unchanged(p, s, train):
        add_member(s, train)


@inner
def _gather(p: Problem, s: State, seed: int) -> None:
    """The trains that must take their times from the other schedule if the seed does."""
    s.move.members = i = 0
    _join(p, s, seed)
    while i < s.move.members:
        train = s.members[i]
        for c in range(p.trains[train].first_check, p.trains[train].end_check):
            check = p.checks[c]
            if check.kind == CLAIM and (
                check.edge == NONE or s.incumbent[p.edges[check.edge].source].via == check.edge
            ):
                start = s.incumbent[check.start_event].time + check.start_offset
                for j in range(find_rivals(p, s, c, start, s.incumbent[check.end_event].time + check.end_offset)):
                    _join(p, s, p.checks[s.rivals[j].claim].train)
        for a in range(len(p.couplings)):
            one, other = p.events[p.couplings[a].source].train, p.events[p.couplings[a].target].train
            if train in (one, other):
                _join(p, s, one + other - train)
        i += 1


@inner
def _gain(p: Problem, s: State, floor: int, count: int) -> int:
    """Above 0 if the other schedule is better for the first so many members, 0 if it is as good."""
    ours = theirs = 0 if p.scale.combine == SUM else floor
    tie = 0
    for i in range(count):
        train = s.members[i]
        tie += s.guide_costs[train].tie - s.incumbent_costs[train].tie
        if p.scale.combine == SUM:
            ours, theirs = ours + s.guide_costs[train].value, theirs + s.incumbent_costs[train].value
        else:
            ours, theirs = max(ours, s.guide_costs[train].value), max(theirs, s.incumbent_costs[train].value)
    return ours - theirs if ours != theirs else tie


@kernel
def recombine(p: Problem, s: State, floor: int, on_ties: int) -> None:
    """Improve the schedule in force with the one in the incumbent's rows. A worst cost below `floor` is no gain."""
    for train in range(len(p.trains)):
        s.in_large_group[train] = 0
    for seed in range(len(p.trains)):
        s.members[0] = seed
        if s.in_large_group[seed] or _gain(p, s, floor, 1) + on_ties <= 0:
            continue
        _gather(p, s, seed)
        members = s.registers.incumbent_movers = s.move.members
        for i in range(members):
            s.incumbent_movers[i] = s.members[i]
            s.in_large_group[s.members[i]] |= members >= _LARGE
        if _gain(p, s, floor, members) + on_ties > 0:
            commit(p, s)
