"""Who holds each resource when.

The schedule in force is filed in one sorted timeline per resource. A search stacks the claims that it places on top.
An entry counts only while its claim still has the times it was entered with, so moving a train costs nothing here.
"""

from timerec.engine.domains.state import FILED, Domains, count_crowd
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.trail import assign
from timerec.engine.model.problem import FAR, NONE, Problem


@inline
def start_of(p: Problem, s: Domains, claim: int) -> int:
    return s.events[p.checks[claim].start_event].time + p.checks[claim].start_offset


@inline
def end_of(p: Problem, s: Domains, claim: int) -> int:
    return s.events[p.checks[claim].end_event].time + p.checks[claim].end_offset


@inline
def is_placed(p: Problem, s: Domains, claim: int) -> bool:
    where = s.checks[claim].placed
    if where == NONE:
        return False
    if where == FILED:
        start, end = s.filed[claim].start, s.filed[claim].end
    else:
        start, end = s.placings[where].start, s.placings[where].end
    return start == start_of(p, s, claim) and end == end_of(p, s, claim)


@inline
def place(p: Problem, s: Domains, claim: int) -> None:
    resource, number = p.checks[claim].resource, s.total.placings
    entry = s.placings[number]
    entry.start, entry.end, entry.check = start_of(p, s, claim), end_of(p, s, claim), claim
    entry.previous = s.resources[resource].top
    entry.reach = entry.end if entry.previous == NONE else max(entry.end, s.placings[entry.previous].reach)
    assign(s, s.resources[resource], "top", number)
    assign(s, s.checks[claim], "placed", number)
    assign(s, s.total, "placings", number + 1)


@inline
def unplace(s: Domains, first: int, end: int) -> None:
    for claim in range(first, end):
        if s.checks[claim].placed != NONE:
            assign(s, s.checks[claim], "placed", NONE)


@inline
def _first_from(p: Problem, s: Domains, resource: int, time: int) -> int:
    """The first slot of the resource's timeline that starts at `time` or later."""
    low = p.resources[resource].first_slot
    count = s.slots_used[resource]
    while count:
        half = count >> 1
        if s.slots[low + half].start < time:
            low += half + 1
            count -= half + 1
        else:
            count = half
    return low


@inline
def find_rivals(p: Problem, s: Domains, claim: int, start: int, end: int) -> int:
    """List the other trains' placed claims that may not share its resource from `start` to `end`; return how many."""
    mine = p.checks[claim]
    count = 0
    first = p.resources[mine.resource].first_slot
    slot, top = _first_from(p, s, mine.resource, end) - 1, s.resources[mine.resource].top
    while True:  # backwards through the timeline, then down the stack, as long as anything reaches past `start`
        if slot >= first and s.slots[slot].reach > start:
            filed = s.slots[slot]
            other, since, until, where = filed.check, filed.start, filed.end, FILED
            slot -= 1
        elif top != NONE and s.placings[top].reach > start:
            entry = s.placings[top]
            other, since, until, where = entry.check, entry.start, entry.end, top
            top = entry.previous
        else:
            count_crowd(s, count)
            return count
        if since >= end or until <= start or s.checks[other].placed != where:
            continue
        theirs = p.checks[other]
        if theirs.train == mine.train or (mine.side != NONE and theirs.side == mine.side):
            continue
        if since == start_of(p, s, other) and until == end_of(p, s, other):
            s.rivals[count].claim, s.rivals[count].start, s.rivals[count].end = other, since, until
            count += 1


@inner
def refile(p: Problem, s: Domains, claim: int, start: int, end: int) -> None:
    """Move a claim within its timeline. A start of FAR means that it is not there."""
    resource = p.checks[claim].resource
    first = p.resources[resource].first_slot
    stop = first + s.slots_used[resource]
    if s.filed[claim].start == FAR:
        hole = stop
        stop += 1
    else:
        hole = _first_from(p, s, resource, s.filed[claim].start)
        while s.slots[hole].check != claim:
            hole += 1
    was = hole  # slide the hole to where the new start belongs, then mend `reach` from there on
    while hole > first and s.slots[hole - 1].start > start:
        s.slots[hole] = s.slots[hole - 1]
        hole -= 1
    while hole + 1 < stop and s.slots[hole + 1].start < start:
        s.slots[hole] = s.slots[hole + 1]
        hole += 1
    slot = s.slots[hole]
    slot.start, slot.end, slot.check = start, end, claim
    if start == FAR:
        stop -= 1
    for i in range(min(was, hole), stop):
        reach = s.slots[i].end if i == first else max(s.slots[i].end, s.slots[i - 1].reach)
        if i > max(was, hole) and reach == s.slots[i].reach:
            break
        s.slots[i].reach = reach
    s.slots_used[resource] = stop - first
    s.filed[claim].start, s.filed[claim].end = start, end


@inner
def find_clash(p: Problem, s: Domains, claim: int) -> int:
    """If the claim does not fit, put first among the rivals as many as fill the resource, and return that number."""
    start = start_of(p, s, claim)
    count = find_rivals(p, s, claim, start, end_of(p, s, claim))
    capacity = p.resources[p.checks[claim].resource].capacity
    s.meter.work += 3
    if count < capacity:
        return 0
    excuse = p.checks[claim].excuse
    # Find the first moment at which the rivals fill the resource, and a leader among them that is not excused.
    moment, leader, tried = FAR, NONE, -FAR
    for i in range(count - 1, -1, -1):  # mostly in time order, so that a hit rules out the rest
        instant = max(start, s.rivals[i].start)
        if instant >= moment or instant == tried:
            continue
        inside, unexcused, tried = 0, NONE, instant
        count_crowd(s, count)
        for j in range(count):
            if s.rivals[j].start <= instant < max(s.rivals[j].end, s.rivals[j].start + 1):  # a claim may last no time
                inside += 1
                if excuse == NONE or p.checks[s.rivals[j].claim].excuse != excuse:
                    unexcused = j
        if inside >= capacity and unexcused != NONE:
            moment, leader = instant, s.rivals[unexcused].claim
    if leader == NONE:
        return 0
    kept = 0
    for j in range(count):
        other = s.rivals[j].claim
        if other != leader and kept < capacity - 1 and s.rivals[j].start <= moment < s.rivals[j].end:
            s.rivals[kept].claim = other
            kept += 1
    s.rivals[kept].claim = leader
    return capacity
