"""Remove the waits, stops and detours that have no reason, also where they cost nothing."""

from timerec.engine import budgets
from timerec.engine.domains.routes import bar_edge
from timerec.engine.domains.schedule import commit, couple, release
from timerec.engine.domains.state import FREE
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.machine.tables import Record
from timerec.engine.machine.trail import assign, undo
from timerec.engine.model.problem import NONE, SUM, Problem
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
    """Begin the search for a sooner end to the next wait or detour in `by_time`. Return where to go on."""
    for i in range(position, len(p.events)):
        undo(s, 0)
        e = s.by_time[i]
        event, time, via = p.events[e], s.events[e].time, s.events[e].via
        detour = via != NONE and p.edges[via].detour != 0
        if not detour:
            if event.rigid or event.ready_arc == NONE or time == event.earliest:
                continue
            arc = p.arcs[event.ready_arc]
            if time == s.events[arc.source].time + arc.lag:
                continue
        new_search(s)
        if p.scale.combine == SUM:  # a sooner way can have a price of its own
            s.target.value = s.total.value
        if release(p, s, event.train, time, FREE) and (detour or s.events[e].time < time):
            train = p.trains[event.train]
            for other in range(train.first_event, train.end_event):
                if not detour or p.events[other].first_term != NONE:  # back on its own track, it must cost no more
                    assign(s, s.events[other], "latest", s.guide[other].time - (other == e and not detour))
            s.target.frozen, s.target.first_only, s.strategy.order = 1, 1, GUIDED
            if _bar_other_detours(p, s, train, e) and couple(p, s):
                return i + 1
    undo(s, 0)
    return NONE


@inner
def _bar_other_detours(p: Problem, s: State, train: Record, event: int) -> bool:
    """Leave the train only the detours that it takes now, but for the one from this event."""
    for k in range(train.first_edge, train.end_edge):
        source = p.edges[k].source
        kept = source != event and p.edges[s.guide[source].via].detour != 0
        if p.edges[k].detour and not kept and not bar_edge(p, s, k):
            return False
    return True
