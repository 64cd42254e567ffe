"""Who holds each resource when.

The schedule in force is filed in one sorted timeline per resource. A search stacks the claims that it places on top.
An entry counts only while its claim still has the times it was entered with, so moving a train costs nothing here.
"""

from timerec.engine.domains.state import (
    FILED,
    FILED_COUNT,
    FILED_END,
    FILED_START,
    PLACED,
    PLACINGS,
    RIVAL,
    RIVAL_END,
    RIVAL_START,
    TIME,
    TOP,
    TOTAL,
    State,
    assign,
)
from timerec.engine.machine.jit import inline, inner
from timerec.engine.model.problem import FAR, NONE, Problem


@inline
def start_of(p: Problem, s: State, claim: int) -> int:
    return s.cells[TIME, p.checks[claim].start_event] + p.checks[claim].start_offset


@inline
def end_of(p: Problem, s: State, claim: int) -> int:
    return s.cells[TIME, p.checks[claim].end_event] + p.checks[claim].end_offset


@inline
def is_placed(p: Problem, s: State, claim: int) -> bool:
    where = s.cells[PLACED, claim]
    if where == NONE:
        return False
    if where == FILED:
        start, end = s.notes[FILED_START, claim], s.notes[FILED_END, claim]
    else:
        start, end = s.placed[where].start, s.placed[where].end
    return start == start_of(p, s, claim) and end == end_of(p, s, claim)


@inline
def place(p: Problem, s: State, claim: int) -> None:
    resource, number = p.checks[claim].resource, s.cells[TOTAL, PLACINGS]
    entry = s.placed[number]
    entry.start, entry.end, entry.check = start_of(p, s, claim), end_of(p, s, claim), claim
    entry.previous = s.cells[TOP, resource]
    entry.reach = entry.end if entry.previous == NONE else max(entry.end, s.placed[entry.previous].reach)
    assign(s, TOP, resource, number)
    assign(s, PLACED, claim, number)
    assign(s, TOTAL, PLACINGS, number + 1)


@inline
def unplace(s: State, first: int, end: int) -> None:
    for claim in range(first, end):
        if s.cells[PLACED, claim] != NONE:
            assign(s, PLACED, claim, NONE)


@inline
def _first_from(p: Problem, s: State, resource: int, time: int) -> int:
    """The first slot of the resource's timeline that starts at `time` or later."""
    low = p.resources[resource].first_slot
    count = s.notes[FILED_COUNT, resource]
    while count:
        half = count >> 1
        if s.slots[low + half].start < time:
            low += half + 1
            count -= half + 1
        else:
            count = half
    return low


@inline
def find_rivals(p: Problem, s: State, claim: int, start: int, end: int) -> int:
    """List the other trains' placed claims that may not share its resource from `start` to `end`; return how many."""
    mine = p.checks[claim]
    count = 0
    first = p.resources[mine.resource].first_slot
    slot, top = _first_from(p, s, mine.resource, end) - 1, s.cells[TOP, mine.resource]
    while True:
        if slot >= first and s.slots[slot].reach > start:
            filed = s.slots[slot]
            other, since, until, where = filed.check, filed.start, filed.end, FILED
            slot -= 1
        elif top != NONE and s.placed[top].reach > start:
            entry = s.placed[top]
            other, since, until, where = entry.check, entry.start, entry.end, top
            top = entry.previous
        else:
            return count
        if since >= end or until <= start or s.cells[PLACED, other] != where:
            continue
        theirs = p.checks[other]
        if theirs.train == mine.train or (mine.side != NONE and theirs.side == mine.side):
            continue
        if since == start_of(p, s, other) and until == end_of(p, s, other):
            s.notes[RIVAL, count], s.notes[RIVAL_START, count], s.notes[RIVAL_END, count] = other, since, until
            count += 1


@inner
def refile(p: Problem, s: State, claim: int, start: int, end: int) -> None:
    """Move a claim within its timeline. A start of FAR means that it is not there."""
    resource = p.checks[claim].resource
    first = p.resources[resource].first_slot
    stop = first + s.notes[FILED_COUNT, resource]
    if s.notes[FILED_START, claim] == FAR:
        hole = stop
        stop += 1
    else:
        hole = _first_from(p, s, resource, s.notes[FILED_START, claim])
        while s.slots[hole].check != claim:
            hole += 1
    was = hole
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
    s.notes[FILED_COUNT, resource] = stop - first
    s.notes[FILED_START, claim], s.notes[FILED_END, claim] = start, end


@inner
def find_clash(p: Problem, s: State, claim: int) -> int:
    """If the claim does not fit, put first among the rivals as many as fill the resource, and return that number."""
    start = start_of(p, s, claim)
    count = find_rivals(p, s, claim, start, end_of(p, s, claim))
    capacity = p.resources[p.checks[claim].resource].capacity
    s.goal.work += 3
    if count < capacity:
        return 0
    excuse = p.checks[claim].excuse
    moment, leader = FAR, NONE
    for i in range(count):
        instant = max(start, s.notes[RIVAL_START, i])
        inside, unexcused = 0, NONE
        for j in range(count):
            if (
                s.notes[RIVAL_START, j] <= instant < max(s.notes[RIVAL_END, j], s.notes[RIVAL_START, j] + 1)
            ):  # a claim may last no time
                inside += 1
                if excuse == NONE or p.checks[s.notes[RIVAL, j]].excuse != excuse:
                    unexcused = j
        if instant < moment and inside >= capacity and unexcused != NONE:
            moment, leader = instant, s.notes[RIVAL, unexcused]
    if leader == NONE:
        return 0
    kept = 0
    for j in range(count):
        other = s.notes[RIVAL, j]
        if other != leader and kept < capacity - 1 and s.notes[RIVAL_START, j] <= moment < s.notes[RIVAL_END, j]:
            s.notes[RIVAL, kept] = other
            kept += 1
    s.notes[RIVAL, kept] = leader
    return capacity
