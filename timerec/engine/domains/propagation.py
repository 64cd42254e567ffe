"""Raise earliest times along arcs and edges until all hold. Each function returns False on a dead end."""

from timerec.engine.domains.bounds import limit_of, reprice_event
from timerec.engine.domains.nogoods import why_arrival, why_edges_from
from timerec.engine.domains.state import BARRED, BLOCK, FREE, Domains, trail_is_full
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.trail import assign
from timerec.engine.model.problem import FAR, NONE, Problem


@inline
def rewind(s: Domains, train: int, check: int) -> None:
    """Note that the train has moved, so that its checks from this one on may fail."""
    if not s.trains[train].moved:
        movers = s.total.movers
        s.movers[movers] = train
        assign(s, s.total, "movers", movers + 1)
        assign(s, s.trains[train], "moved", movers + 1)
    if check < s.trains[train].cursor:
        assign(s, s.trains[train], "cursor", check)
        assign(s, s.trains[train], "due", -FAR)
        block = (s.trains[train].moved - 1) >> BLOCK
        if s.blocks[block].due != -FAR:
            assign(s, s.blocks[block], "due", -FAR)


@inline
def enqueue(s: Domains, event: int) -> None:
    if not s.pushes[event].queued:
        tail = s.registers.queue_head + s.registers.queue_length
        s.queue[tail if tail < len(s.queue) else tail - len(s.queue)] = event
        s.pushes[event].queued = 1
        s.registers.queue_length += 1


@inline
def _raise_time(p: Problem, s: Domains, e: int, time: int, why: int) -> bool:
    event = p.events[e]
    if time > s.events[e].latest or e == s.registers.guard or trail_is_full(s):
        s.learning.nogood = why if e == s.registers.guard else why | why_edges_from(p, s, e)
        return False
    if s.target.frozen and s.trains[event.train].role != FREE:
        return False
    before = s.events[e].time
    assign(s, s.events[e], "time", time)
    if why != s.events[e].why:
        assign(s, s.events[e], "why", why)
    rewind(s, event.train, event.first_check)
    enqueue(s, e)
    return event.first_term == NONE or reprice_event(p, s, e, before)


@inline
def soonest_arrival(p: Problem, s: Domains, event: int) -> int:
    """The earliest time at which an edge that is not barred reaches the event."""
    k, soonest = p.events[event].first_in, FAR
    while k != NONE:
        edge = p.edges[k]
        if s.edges[k].fate != BARRED:
            soonest = min(soonest, max(s.events[edge.source].time, edge.earliest) + edge.duration)
        k = edge.next_in
    return soonest


@inner
def propagate(p: Problem, s: Domains) -> bool:
    """Work off the queue of events that moved; it is empty afterwards, whatever the outcome."""
    alive = True
    while s.registers.queue_length:
        e = s.queue[s.registers.queue_head]
        s.registers.queue_head = s.registers.queue_head + 1 if s.registers.queue_head + 1 < len(s.queue) else 0
        s.registers.queue_length -= 1
        s.pushes[e].queued = 0
        s.meter.work += 1
        event, time = p.events[e], s.events[e].time
        a, posted, k = event.first_arc, s.events[e].last_arc, event.first_edge
        while alive:  # one loop for the three kinds of successor, so that _raise_time is inlined once
            by, why = NONE, s.events[e].why
            if a < event.end_arc:
                arc = p.arcs[a]
                target, needed = arc.target, time + arc.lag - (limit_of(s, event.train) if arc.capped else 0)
                a += 1
            elif posted != NONE:
                target, needed = s.posted[posted].target, time + s.posted[posted].lag
                by, why, posted = posted, why | s.posted[posted].why, s.posted[posted].previous
            elif k < event.end_edge:
                target = p.edges[k].target
                needed = soonest_arrival(p, s, target) if s.edges[k].fate != BARRED else -FAR
                k += 1
                if s.learning.on and needed > s.events[target].time:
                    why = why_arrival(p, s, target, needed)
            else:
                break
            if needed > s.events[target].time:
                s.pushes[target].by_event, s.pushes[target].by_arc = e, by
                alive = _raise_time(p, s, target, needed, why)
    s.registers.queue_head = 0
    return alive


@inner
def delay_until(p: Problem, s: Domains, event: int, time: int, why: int) -> bool:
    """Let the event happen no sooner than `time`."""
    if time <= s.events[event].time:
        return True
    alive = _raise_time(p, s, event, time, why)
    if not alive and s.registers.queue_length:
        s.registers.queue_length = s.pushes[event].queued = 0
    return alive and propagate(p, s)


@inner
def post_arc(p: Problem, s: Domains, source: int, target: int, lag: int) -> bool:
    """Require t[target] >= t[source] + lag.

    If that pushes the source itself, the arc closes a cycle: a deadlock. The source's `by_event` then leads round it.
    """
    number, s.pushes[source].by_event = s.total.arcs, NONE
    if number == len(s.posted) or trail_is_full(s):
        s.meter.overflow = 1
        return False
    arc = s.posted[number]
    arc.target, arc.lag, arc.previous, arc.why = target, lag, s.events[source].last_arc, s.learning.why
    assign(s, s.events[source], "last_arc", number)
    assign(s, s.total, "arcs", number + 1)
    s.registers.guard = source
    alive = delay_until(p, s, target, s.events[source].time + lag, s.events[source].why | arc.why)
    s.registers.guard = NONE
    return alive
