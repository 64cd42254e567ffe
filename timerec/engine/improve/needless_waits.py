"""Remove the waits and stops that have no reason, also where they cost nothing."""

from timerec.engine import budgets
from timerec.engine.domains.schedule import commit, couple, release
from timerec.engine.domains.state import FREE
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import kernel
from timerec.engine.machine.trail import assign, undo
from timerec.engine.model.problem import NONE, Problem
from timerec.engine.tree.search import search
from timerec.engine.tree.state import GUIDED, new_search


def cut_needless_waits(p: Problem, s: State) -> bool:
    """Cut short each wait that can be, without making the train later anywhere or moving another. Was there any?"""
    changed, position = False, 0
    # In time order, one pass serves a whole chain of trains that wait for each other.
    s.by_time[:] = s.events["time"].argsort(kind="stable")
    while (position := begin_next_wait(p, s, position)) != NONE:
        search(p, s, budgets.WAIT_SEARCH)
        if s.walk["found"]:
            commit(p, s)
            changed = True
    return changed


@kernel
def begin_next_wait(p: Problem, s: State, position: int) -> int:
    """Begin the search for a sooner end to the next wait in `by_time`. Return where to go on, or NONE."""
    for i in range(position, len(p.events)):
        undo(s, 0)
        e = s.by_time[i]
        event, time = p.events[e], s.events[e].time
        if event.rigid or event.ready_arc == NONE or time == event.earliest:
            continue
        arc = p.arcs[event.ready_arc]
        if time == s.events[arc.source].time + arc.lag:
            continue
        new_search(s)
        if release(p, s, event.train, time, FREE) and s.events[e].time < time:
            for other in range(p.trains[event.train].first_event, p.trains[event.train].end_event):
                assign(s, s.events[other], "latest", s.guide[other].time - (other == e))
            s.target.frozen, s.target.first_only, s.strategy.order = 1, 1, GUIDED
            if couple(p, s):
                return i + 1
    undo(s, 0)
    return NONE
