"""Put two schedules together: where they differ in groups of trains that do not touch, take the better of each."""

from timerec.engine.domains.schedule import commit, is_unchanged
from timerec.engine.domains.state import (
    BEST_COST,
    BEST_MOVER,
    BEST_TIE,
    BEST_TIME,
    BEST_VIA,
    GUIDE_COST,
    GUIDE_TIE,
    MEMBER,
    NOTED,
    RIVAL,
    State,
)
from timerec.engine.domains.timelines import find_rivals
from timerec.engine.improve.neighbourhoods import add_member, is_member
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
        train = s.notes[MEMBER, i]
        for c in range(p.trains[train].first_check, p.trains[train].end_check):
            check = p.checks[c]
            if check.kind == CLAIM and (check.edge == NONE or s.notes[BEST_VIA, check.start_event] == check.edge):
                start = s.notes[BEST_TIME, check.start_event] + check.start_offset
                for j in range(find_rivals(p, s, c, start, s.notes[BEST_TIME, check.end_event] + check.end_offset)):
                    _join(p, s, p.checks[s.notes[RIVAL, j]].train)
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
        train = s.notes[MEMBER, i]
        tie += s.notes[GUIDE_TIE, train] - s.notes[BEST_TIE, train]
        if p.scale.combine == SUM:
            ours, theirs = ours + s.notes[GUIDE_COST, train], theirs + s.notes[BEST_COST, train]
        else:
            ours, theirs = max(ours, s.notes[GUIDE_COST, train]), max(theirs, s.notes[BEST_COST, train])
    return ours - theirs if ours != theirs else tie


@kernel
def recombine(p: Problem, s: State, floor: int, on_ties: int) -> None:
    """Improve the schedule in force with the one in the notes' best rows. A worst cost below `floor` is no gain."""
    for train in range(len(p.trains)):
        s.notes[NOTED, train] = 0
    for seed in range(len(p.trains)):
        s.notes[MEMBER, 0] = seed
        if s.notes[NOTED, seed] or _gain(p, s, floor, 1) + on_ties <= 0:
            continue
        _gather(p, s, seed)
        members = s.goal.best_movers = s.move.members
        for i in range(members):
            s.notes[BEST_MOVER, i] = s.notes[MEMBER, i]
            s.notes[NOTED, s.notes[MEMBER, i]] |= members >= _LARGE
        if _gain(p, s, floor, members) + on_ties > 0:
            commit(p, s)
