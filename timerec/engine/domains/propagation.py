"""Raise earliest times along arcs and edges until all hold. Each function returns False on a dead end."""

from timerec.engine.domains.bounds import limit_of, reprice
from timerec.engine.domains.state import (
    ARCS,
    BARRED,
    BLOCK,
    BLOCK_DUE,
    CAUSE,
    CAUSE_ARC,
    CURSOR,
    DUE,
    FATE,
    FREE,
    LAST_ARC,
    LATEST,
    MOVED,
    MOVER,
    MOVERS,
    QUEUE,
    QUEUED,
    ROLE,
    TIME,
    TOTAL,
    State,
    assign,
    trail_is_full,
)
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import FAR, NONE, Problem
from timerec.engine.tree.backjump import note_cycle


@inline
def rewind(s: State, train: int, check: int) -> None:
    """Note that the train has moved, so that its checks from this one on may fail."""
    if not s.cells[MOVED, train]:
        movers = s.cells[TOTAL, MOVERS]
        s.notes[MOVER, movers] = train
        assign(s, TOTAL, MOVERS, movers + 1)
        assign(s, MOVED, train, movers + 1)
    if check < s.cells[CURSOR, train]:
        assign(s, CURSOR, train, check)
        assign(s, DUE, train, -FAR)
        block = (s.cells[MOVED, train] - 1) >> BLOCK
        if s.cells[BLOCK_DUE, block] != -FAR:
            assign(s, BLOCK_DUE, block, -FAR)


@inline
def enqueue(s: State, event: int) -> None:
    if not s.notes[QUEUED, event]:
        goal = s.goal
        tail = goal.queue_head + goal.queue_size
        s.notes[QUEUE, tail if tail < s.goal.width else tail - s.goal.width] = event
        s.notes[QUEUED, event] = 1
        goal.queue_size += 1


@inline
def _raise_time(p: Problem, s: State, e: int, time: int) -> bool:
    event, goal = p.events[e], s.goal
    if time > s.cells[LATEST, e] or e == goal.guard or trail_is_full(s):
        return False
    if goal.frozen and s.cells[ROLE, event.train] != FREE:
        return False
    assign(s, TIME, e, time)
    rewind(s, event.train, event.first_check)
    enqueue(s, e)
    return not event.priced or reprice(p, s, event.train)


@inline
def soonest_arrival(p: Problem, s: State, event: int) -> int:
    """The earliest time at which an edge that is not barred reaches the event."""
    k, soonest = p.events[event].first_in, FAR
    while k != NONE:
        edge = p.edges[k]
        if s.cells[FATE, k] != BARRED:
            soonest = min(soonest, max(s.cells[TIME, edge.source], edge.earliest) + edge.duration)
        k = edge.next_in
    return soonest


@inner
def propagate(p: Problem, s: State) -> bool:
    """Work off the queue of events that moved; it is empty afterwards, whatever the outcome."""
    goal = s.goal
    alive = True
    while goal.queue_size:
        e = s.notes[QUEUE, goal.queue_head]
        goal.queue_head = goal.queue_head + 1 if goal.queue_head + 1 < s.goal.width else 0
        goal.queue_size -= 1
        s.notes[QUEUED, e] = 0
        goal.work += 1
        event, time = p.events[e], s.cells[TIME, e]
        a, posted, k = event.first_arc, s.cells[LAST_ARC, e], event.first_edge
        while alive:  # one loop for the three kinds of successor, so that _raise_time is inlined once
            by = NONE
            if a < event.end_arc:
                arc = p.arcs[a]
                target, needed = arc.target, time + arc.lag - (limit_of(s, event.train) if arc.capped else 0)
                a += 1
            elif posted != NONE:
                target, needed = s.posted[posted].target, time + s.posted[posted].lag
                by, posted = posted, s.posted[posted].previous
            elif k < event.end_edge:
                target = p.edges[k].target
                needed = soonest_arrival(p, s, target) if s.cells[FATE, k] != BARRED else -FAR
                k += 1
            else:
                break
            if needed > s.cells[TIME, target]:
                s.notes[CAUSE, target], s.notes[CAUSE_ARC, target] = e, by
                alive = _raise_time(p, s, target, needed)
    goal.queue_head = 0
    return alive


@inner
def delay_until(p: Problem, s: State, event: int, time: int) -> bool:
    """Let the event happen no sooner than `time`."""
    if time <= s.cells[TIME, event]:
        return True
    alive = _raise_time(p, s, event, time)
    if not alive and s.goal.queue_size:
        s.goal.queue_size = s.notes[QUEUED, event] = 0
    return alive and propagate(p, s)


@inner
def post_arc(p: Problem, s: State, source: int, target: int, lag: int) -> bool:
    """Require t[target] >= t[source] + lag. If that pushes the source itself, the arc closes a cycle: a deadlock."""
    goal, number = s.goal, s.cells[TOTAL, ARCS]
    if number == len(s.posted) or trail_is_full(s):
        goal.overflow = 1
        return False
    arc = s.posted[number]
    arc.target, arc.lag, arc.previous, arc.seen = target, lag, s.cells[LAST_ARC, source], 0
    assign(s, LAST_ARC, source, number)
    assign(s, TOTAL, ARCS, number + 1)
    goal.guard, s.notes[CAUSE, source] = source, NONE
    alive = delay_until(p, s, target, s.cells[TIME, source] + lag)
    goal.guard = NONE
    if goal.jump and s.notes[CAUSE, source] != NONE:
        note_cycle(s, source, target)
    return alive
