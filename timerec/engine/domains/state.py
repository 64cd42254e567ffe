"""Everything that a search changes: the interval domains, their trail, and the stacks."""

from typing import ClassVar

import numpy as np

from timerec.engine.machine.jit import inline, inner, kernel
from timerec.engine.machine.tables import Tables, record
from timerec.engine.model.problem import FAR, NONE, Problem

# Rows of `cells`, which the trail restores.
TIME, LATEST = 0, 1  # by event: its domain
VIA = 2  # by event: the edge by which the train leaves it
LAST_ARC = 3  # by event: the head of its list of posted arcs
PLACED = 4  # by check: the claim's place on the stack of `placed`, or FILED, or NONE
FATE = 5  # by edge: OPEN, TAKEN or BARRED
TOP = 6  # by resource: its latest entry in `placed`
CURSOR, DUE = 7, 8  # by train: its first check that may fail, and a time no later than that check's
COST, TIE_COST = 9, 10  # by train
ROLE, MOVED = 11, 12  # by train; MOVED is one more than its place among the movers, or 0
ALLOWED = 13  # by train: a cost, or a wait, that it may keep although it exceeds the limit
BLOCK_DUE = 14  # by block of 2**BLOCK movers: no later than any DUE in it
TOTAL = 15  # by the constants below
VALUE_SUM, WORST, TIE_SUM, ARCS, PLACINGS, MOVERS = range(6)

BLOCK = 4
FILED = -2
OPEN, TAKEN, BARRED = range(3)
ABSENT, SETTLED, PARKED, FREE = range(4)
"""A SETTLED train has a schedule but can be pushed later. A PARKED one is left unscheduled for now."""

# Rows of `notes`, which the trail leaves alone.
QUEUE, QUEUED = 0, 1  # the ring of events to propagate; by event
MOVER = 2  # the trains that moved, up to TOTAL[MOVERS]
RIVAL, RIVAL_START, RIVAL_END = 3, 4, 5  # the claims that overlap the one in hand
SCORE, REACHED_BY = 6, 7  # by event, while choosing a path
FILED_START, FILED_END = 8, 9  # by check: where it stands in its timeline; FAR if it does not
FILED_COUNT = 10  # by resource
REST = 11  # by train: a lower bound on the cost of this train and the movers after it
MEMBER, IS_MEMBER = 12, 13  # the trains of a subproblem; by train, its place among them
BEST_MOVER = 14  # the trains that moved in the best leaf
BEST_TIME, BEST_VIA, BEST_COST, BEST_TIE = range(15, 19)  # the best leaf of this search, in the rows of a Solution
GUIDE_TIME, GUIDE_VIA, GUIDE_COST, GUIDE_TIE = range(19, 23)  # the schedule in force
ELITE_TIME = 23  # and three more rows: the best schedule that the improvement has seen
TROUBLE = 27  # by event: how often a conflict over its claims could go one way at most
CAUSE, CAUSE_ARC = 28, 29  # by event: which event raised it last, and by which posted arc if any
REASON = 30  # the posted arcs behind failed branches, up to goal.reasons
NOTED = 31  # marks that last for one call

CHEAPEST, GUIDED, FIRST_COME = range(3)
"""In which order to try the ways of settling a conflict."""

GOAL = record(
    "value tie floor limit ties first_only blend horizon frozen "
    "order sight recall noise guided_until guided_from detours jump narrow last_waits "
    "found best_tie best_movers depth descending work counted trail_size overflow guard queue_head queue_size "
    "reasons dead_end explained jumps rivals stamp random width filed_until"
)
"""Three kinds of field: what to look for, how, and the search's registers.

What: a schedule better than (`value`, `tie`); a new one tightens `tie` too if `ties` is set. Reaching `floor` ends the
search. No train may cost, or wait, more than `limit`. `blend` 256ths of the tie cost count towards the value. Conflicts
from the `horizon` on are left open. `frozen` forbids moving any but the FREE trains. How: see search.py.
"""

UNDO = record("row index old")
POSTED_ARC = record("target lag previous seen")
SLOT = record("start end check reach")
"""A claim in a timeline. `reach` is the latest end among it and those before it."""
PLACING = record("start end check reach previous")
FRAME = record("mark first next end detours trains arcs reasons blame")
BRANCH = record("kind first second value tie key")
MOVE = record(
    "free members since until work value tie floor order noise frozen first_only detours jump "
    "elite_value elite_tie elite_saved compacted"
)
"""One rescheduling of a neighbourhood: see reschedule.py. Then what the improvement remembers between calls."""


_STACK = 1024, 2
"""The depth of the stacks: so much, and so much more for each column."""
_RESERVE = 24
"""Trail entries per column kept free for the steps that cannot fail half way, such as releasing every train."""


class State(Tables):
    records: ClassVar = {"goal": GOAL, "move": MOVE}
    rows: ClassVar = {
        "slots": SLOT,
        "posted": POSTED_ARC,
        "frames": FRAME,
        "branches": BRANCH,
        "placed": PLACING,
        "trail": UNDO,
    }
    grids: ClassVar = {"cells": TOTAL + 1, "notes": NOTED + 1}


def new_state(p: Problem, seed: int = 0, room: int = 1) -> State:
    """A state with no train in it. `room` multiplies the size of the stacks."""
    width = max(map(p.length, ("events", "checks", "edges", "resources", "trains"))) + MOVERS + 1
    stack = room * (_STACK[0] + _STACK[1] * width)
    s = State(
        slots=p.length("checks"),
        posted=stack + p.length("couplings"),
        frames=stack,
        branches=3 * stack,
        placed=4 * stack,
        trail=_RESERVE * width + 24 * stack,
        cells=width,
        notes=width,
    )
    s.words("goal").fill(0)
    s.words("move").fill(0)
    clear(s, width, (seed * 0x9E3779B97F4A7C15 + 1) % FAR)
    return s


def rows_of(p: Problem, s: State, first: int) -> np.ndarray:
    """One of the schedules in the notes, given its row of times."""
    return s.notes[first : first + 4, : p.length("events")]


@kernel
def clear(s: State, width: int, seed: int) -> None:
    s.goal.width = width
    for row in range(NOTED + 1):
        for i in range(width):
            s.notes[row, i] = s.cells[min(row, TOTAL), i] = 0
    for i in range(width):
        s.cells[VIA, i] = s.cells[LAST_ARC, i] = s.cells[PLACED, i] = s.cells[TOP, i] = NONE
        s.notes[GUIDE_VIA, i] = s.notes[GUIDE_TIME, i] = NONE
        s.cells[BLOCK_DUE, i] = -FAR
        s.cells[DUE, i] = s.notes[FILED_START, i] = FAR
    goal, s.move.elite_value = s.goal, FAR
    goal.guard, goal.random, goal.limit, goal.horizon = NONE, seed, FAR, FAR
    aim(s)


@inner
def aim(s: State) -> None:
    """Set up a complete search for any schedule, which the caller then narrows."""
    goal = s.goal
    goal.value = goal.tie = goal.detours = goal.guided_from = FAR
    goal.floor = goal.ties = goal.first_only = goal.noise = goal.frozen = goal.jump = goal.narrow = 0
    goal.last_waits = goal.found = goal.reasons = goal.depth = goal.recall = 0
    goal.guided_until, goal.sight = -FAR, 1
    goal.order, goal.descending = CHEAPEST, 1


@inline
def assign(s: State, row: int, index: int, value: int) -> None:
    goal = s.goal
    entry = s.trail[goal.trail_size]
    entry.row, entry.index, entry.old = row, index, s.cells[row, index]
    goal.trail_size += 1
    s.cells[row, index] = value


@inline
def undo(s: State, mark: int) -> None:
    """Restore the cells to what they were when the trail was `mark` long."""
    goal = s.goal
    for i in range(goal.trail_size - 1, mark - 1, -1):
        entry = s.trail[i]
        s.cells[entry.row, entry.index] = entry.old
    goal.trail_size = mark


@inline
def trail_is_full(s: State) -> bool:
    """A full stack fails the node, and `overflow` then keeps the search from claiming a proof."""
    goal = s.goal
    if goal.trail_size + _RESERVE * s.goal.width < len(s.trail):
        return False
    goal.overflow = 1
    return True


@inline
def random_below(s: State, count: int) -> int:
    goal = s.goal
    goal.random = (goal.random % 2147483647 * 48271 + 11) % 2147483647
    return goal.random * count >> 31


@inline
def chance(s: State, per_cent: int) -> bool:
    return random_below(s, 100) < per_cent
