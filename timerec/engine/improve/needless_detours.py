"""Bring trains back to their own track wherever the value stays, also if other trains must change with them."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from timerec.engine import budgets
from timerec.engine.domains.schedule import commit
from timerec.engine.domains.timelines import end_of, find_rivals, start_of
from timerec.engine.improve.improvement import value_in_force
from timerec.engine.improve.neighbourhoods import add_followers, add_member, is_member
from timerec.engine.improve.reschedule import find_move, plain_move
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inline, kernel
from timerec.engine.model.problem import FAR, NONE, SUM, Problem


@contextmanager
def fewest_detours(p: Problem, s: State) -> Iterator[None]:
    """Drop those that the schedule in force can do without: all at once, or else one by one. The block adds none."""
    latest, detours = p.edges["latest"], np.flatnonzero(p.edges["detour"])
    open_until, forks = latest.copy(), p.edges["source"][detours]

    def taken() -> list[int]:
        """The latest first, as it has the fewest others depend on it."""
        used = s.guide["via"][forks] == detours
        latest[detours[~used]] = -FAR
        return [*detours[used][np.argsort(-s.guide["time"][forks[used]], kind="stable")].tolist()]

    def drop(edges: list[int]) -> bool:
        latest[edges] = -FAR
        own_track_move(p, s)
        if find_move(p, s):
            commit(p, s)
            return True
        latest[edges] = open_until[edges]
        return False

    try:
        s.scope["limit"] = FAR if p.scale["combine"] == SUM else value_in_force(p, s)
        left = taken()
        if left[1:] and drop(left):
            left = taken()
        while left:
            if drop([left.pop(0)]):
                left = taken()
        s.scope["limit"] = FAR
        yield
    finally:
        latest[:] = open_until


@inline
def _add(p: Problem, s: State, train: int) -> None:
    if not (is_member(s, train) or p.trains[train].fixture):
        add_member(s, train)


@kernel
def own_track_move(p: Problem, s: State) -> None:
    """Free the trains whose path in force has been shut, and those in the way of their other paths."""
    plain_move(s)
    for k in range(len(p.edges)):
        fork = p.edges[k].source
        if p.edges[k].latest == -FAR and s.guide[fork].via == k:
            _add(p, s, p.events[fork].train)
            for c in range(p.edges[p.events[fork].first_edge].first_check, p.edges[k].first_check):
                for j in range(
                    find_rivals(p, s, c, start_of(p, s, c), end_of(p, s, c)) if p.checks[c].edge != NONE else 0
                ):
                    _add(p, s, p.checks[s.rivals[j].claim].train)
    s.move.free, s.move.work = s.move.members, budgets.DETOUR_SEARCH * s.move.members
    add_followers(p, s, s.move.free + budgets.DETOUR_FOLLOWERS)
    s.move_target.value = value_in_force(p, s)
    s.move_target.floor = 0 if p.scale.combine == SUM else s.move_target.value
