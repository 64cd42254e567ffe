"""Remove the waits and stops that have no reason, also where they cost nothing."""

from timerec.engine.domains.schedule import commit, couple, release
from timerec.engine.domains.state import FREE, GUIDE_TIME, GUIDED, LATEST, NOTED, TIME, State, aim, assign, undo
from timerec.engine.machine.jit import kernel
from timerec.engine.model.problem import NONE, Problem
from timerec.engine.tree.search import search


def hasten(p: Problem, s: State) -> bool:
    """Cut short each wait that can be, without making the train later anywhere or moving another. Was there any?"""
    events, changed, position = p.length("events"), False, 0
    # In time order, one pass serves a whole chain of trains that wait for each other.
    s.notes[NOTED, :events] = s.cells[TIME, :events].argsort(kind="stable")
    while (position := begin_next_wait(p, s, position)) != NONE:
        search(p, s, 5000)
        if s.goal["found"]:
            commit(p, s)
            changed = True
    return changed


@kernel
def begin_next_wait(p: Problem, s: State, position: int) -> int:
    """Begin the search for a sooner end to the next wait among the NOTED events. Return where to go on, or NONE."""
    for i in range(position, len(p.events)):
        undo(s, 0)
        e = s.notes[NOTED, i]
        event, time = p.events[e], s.cells[TIME, e]
        if event.rigid or event.ready_arc == NONE or time == event.earliest:
            continue
        arc = p.arcs[event.ready_arc]
        if time == s.cells[TIME, arc.source] + arc.lag:
            continue
        aim(s)
        if release(p, s, event.train, time, FREE) and s.cells[TIME, e] < time:
            for other in range(p.trains[event.train].first_event, p.trains[event.train].end_event):
                assign(s, LATEST, other, s.notes[GUIDE_TIME, other] - (other == e))
            s.goal.frozen, s.goal.first_only, s.goal.order = 1, 1, GUIDED
            if couple(p, s):
                return i + 1
    undo(s, 0)
    return NONE
