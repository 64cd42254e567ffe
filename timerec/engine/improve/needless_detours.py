"""Bring trains back to their own track wherever the value stays, also if other trains must change with them."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial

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
def fewest_detours(p: Problem, s: State, deadline: float) -> Iterator[None]:
    """Drop those that the schedule in force can do without. The block adds none. One with a price is left to that."""
    latest, detours = p.edges["latest"], np.flatnonzero(p.edges["detour"] > p.edges["priced"])
    if not len(detours):
        yield
        return
    open_until, forks, section = latest.copy(), p.edges["source"][detours], cache(partial(_section, p))

    def taken() -> list[int]:
        """Shut the others. The latest comes first, as the fewest others depend on it."""
        via = s.guide["via"][forks]
        latest[detours] = np.where(p.edges["detour"][via], open_until[detours], -FAR)
        return sorted(detours[via == detours].tolist(), key=lambda k: -s.guide["time"][p.edges["source"][k]])

    def choices() -> Iterator[tuple[int, ...]]:
        """All at once; then those of one section, which may only make way for each other; then each alone."""
        left = taken()
        yield tuple(left)
        by_section: dict[frozenset[int], list[int]] = {}
        for k in left:
            by_section.setdefault(section(k), []).append(k)
        yield from map(tuple, by_section.values())
        yield from ((k,) for k in left)

    try:
        s.scope["limit"] = FAR if p.scale["combine"] == SUM else value_in_force(p, s)
        tried: set[tuple[int, ...]] = {()}
        while (edges := next((new for new in choices() if new not in tried), ())) and time.perf_counter() < deadline:
            tried.add(edges)
            latest[detours[np.isin(forks, p.edges["source"][list(edges)])]] = -FAR
            for keep_orders in (1, 0):
                own_track_move(p, s, keep_orders)
                if find_move(p, s):
                    commit(p, s)
                    break
        s.scope["limit"] = FAR
        yield
    finally:
        latest[:] = open_until


def _section(p: Problem, detour: int) -> frozenset[int]:
    """The two-way resources of the detour, and of the paths before it from the same event."""
    claims = p.checks[p.edges["route"][detour] + 1 : p.edges["end_check"][detour]]
    return frozenset(claims["resource"][claims["side"] != NONE].tolist())


@inline
def _add(p: Problem, s: State, train: int) -> None:
    if not (is_member(s, train) or p.trains[train].fixture):
        add_member(s, train)


@kernel
def own_track_move(p: Problem, s: State, keep_orders: int) -> None:
    """Free the trains whose path in force has been shut, and those in the way of their other paths.

    With `keep_orders`, those that wait for them are free too, and the orders in force are tried first.
    """
    plain_move(s)
    for k in range(len(p.edges)):
        fork = p.edges[k].source
        if p.edges[k].latest == -FAR and s.guide[fork].via == k:
            _add(p, s, p.events[fork].train)
            for c in range(p.edges[k].route + 1, p.edges[k].first_check):
                for j in range(find_rivals(p, s, c, start_of(p, s, c), end_of(p, s, c))):
                    _add(p, s, p.checks[s.rivals[j].claim].train)
    if keep_orders:
        add_followers(p, s, s.move.members + budgets.DETOUR_FOLLOWERS)
        s.move_strategy.guided_until, s.move_strategy.backjump, s.move_target.first_only = FAR, 1, 1
    s.move.free, s.move.work = s.move.members, budgets.DETOUR_SEARCH * s.move.members
    s.move_target.value = value_in_force(p, s)
    s.move_target.floor = 0 if p.scale.combine == SUM else s.move_target.value
