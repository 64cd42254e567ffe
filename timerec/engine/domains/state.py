"""The domains' part of the state: what a search narrows down, and the schedules that it starts from and finds."""

from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.tables import NUMBER, One, Record, Rows, Stack, record
from timerec.engine.machine.trail import Trailed
from timerec.engine.model.problem import COST, FAR, NONE, TIMING

TARGET = record("value tie floor ties first_only frozen")
"""What one search looks for: a schedule better than (`value`, `tie`).

Each one that it finds tightens `value`, and with `ties` also `tie`. It ends at a value of `floor`, or with `first_only`
at the first schedule. `frozen` forbids moving any but the FREE trains.
"""

SCOPE = record("limit tie_weight knock_on knock_on_cap horizon most_rivals")
"""What holds from one search to the next.

No train may cost, or wait, more than `limit`. Conflicts from the rolling `horizon` on are left open. A conflict with
more than `most_rivals` is settled among a few of them.

A sweep cannot see what a delay will cost beyond its horizon, so it adds a surcharge to each train's cost: `tie_weight`
256ths of its tie cost, and `knock_on` times its cost up to `knock_on_cap`.
"""

DOMAIN = record("time latest via last_arc why")
"""An event happens from `time` to `latest`. Its train leaves it by the edge `via`. `last_arc` heads its posted arcs.

`why`, here and in other rows, has the decisions that the row rests on: see nogoods.py.
"""

PROGRESS = record("role cost surcharge tie allowed moved cursor due")
"""A train in the search.

Its `cost` includes the `surcharge`. It may keep a cost, or a wait, of `allowed` although that exceeds the limit.
`moved` is one more than its place among the movers, or 0. `cursor` is its first check that may fail, and `due` a time
no later than that check's.
"""
ABSENT, SETTLED, PARKED, FREE = range(4)
"""The roles. A SETTLED train has a schedule but can be pushed later. A PARKED one is left unscheduled for now."""

OPEN, TAKEN, BARRED = range(3)
"""The fates of an edge."""
FILED = -2
"""Where a claim is placed if it stands in its timeline as the schedule in force has it."""
BLOCK = 4
"""The movers are kept in blocks of 2**BLOCK, so that finding the next one due can skip most of them."""
TRAIL_RESERVE = 24
"""Trail entries for each unit of width, kept free for steps that cannot fail half way, such as releasing all trains."""


class Domains(Trailed):
    """`width` is more than the length of any of the problem's tables."""

    target = One(TARGET)
    scope = One(SCOPE)
    meter = One(record("work counted overflow"))
    """The steps made, how many of them the run has counted, and whether a stack has ever been full."""
    registers = One(record("random guard queue_head queue_length rivals misfit filed_until incumbent_movers"))
    """`guard` is the event that must not be pushed, and `misfit` the edge that the last failed route needs."""

    learning = One(record("on why nogood"))
    """Whether dead ends are explained, what the decision in hand rests on, and what the last dead end did."""

    # These change through `assign`, so that backtracking restores them. Only `commit` writes them for good.
    events = Rows(DOMAIN)
    trains = Rows(PROGRESS)
    edges = Rows(record("fate why"))
    checks = Rows(record("placed"))
    """A claim's place among the `placings`, or FILED, or NONE."""
    resources = Rows(record("top"))
    """The resource's latest entry among the `placings`."""
    blocks = Rows(record("due"), per="trains")
    """No later than the `due` of any mover in the block."""
    total = One(record("value worst tie arcs placings movers"))
    """The sum and the largest of the trains' costs, the sum of their tie costs, and the heights of these three:"""
    posted = Stack(record("target lag previous why"))
    """The arcs that decisions have added. `previous` is the one before from the same event."""
    placings = Stack(record("start end check reach previous"))
    """The claims that a search has placed. `reach` is the latest end among one and those before it on its resource."""
    movers = Stack(NUMBER, per="trains")
    """The trains whose times may differ from the schedule in force."""

    # Whole schedules.
    guide = Rows(TIMING, per="events")
    """The schedule in force, or in a state without one, the schedule whose orders a search prefers."""
    guide_costs = Rows(COST, per="trains")
    incumbent = Rows(TIMING, per="events")
    """The best schedule of the last search, which `commit` puts in force. Only its movers' rows count."""
    incumbent_costs = Rows(COST, per="trains")
    incumbent_movers = Rows(NUMBER, per="trains")

    # The claims of the schedule in force: see timelines.py.
    slots = Stack(record("start end check reach"), per="checks")
    slots_used = Rows(NUMBER, per="resources")
    filed = Rows(record("start end"), per="checks")
    """The times with which a claim stands in its timeline. The start is FAR if it is not there."""

    # What a caller sets before a search.
    members = Rows(NUMBER, per="trains")
    """The trains to schedule."""
    rest_bounds = Rows(NUMBER, per="trains")
    """A lower bound on the cost of this train and the movers after it."""
    alone = Rows(NUMBER, per="trains")
    """What the train costs at the root of a proof."""

    # Scratch space.
    queue = Rows(NUMBER, per="width")
    """The ring of events whose new time has yet to be propagated."""
    pushes = Rows(record("queued by_event by_arc"), per="events")
    """Whether the event is in the queue, which event raised it last, and by which posted arc if any."""
    rivals = Rows(record("claim start end"), per="width")
    """The claims that overlap the one in hand."""
    paths = Rows(record("score reached_by mark why"), per="events")
    late = Rows(record("why excess"), per="late")
    """Two rows for each train: costs above `alone` that a nogood may name."""


@inner
def clear_domains(s: Domains, seed: int) -> None:
    """Turn a state of zeros into one with no train in it."""
    for e in range(len(s.events)):
        s.events[e].via = s.events[e].last_arc = s.guide[e].time = s.guide[e].via = NONE
    for c in range(len(s.checks)):
        s.checks[c].placed, s.filed[c].start = NONE, FAR
    for resource in range(len(s.resources)):
        s.resources[resource].top = NONE
    for train in range(len(s.trains)):
        s.trains[train].due, s.blocks[train].due = FAR, -FAR
    s.registers.guard, s.registers.random, s.scope.limit, s.scope.horizon = NONE, seed, FAR, FAR


@inline
def accept_any(target: Record) -> None:
    target.value = target.tie = FAR
    target.floor = target.ties = target.first_only = target.frozen = 0


@inline
def trail_is_full(s: Domains) -> bool:
    """A full stack fails the node, and `overflow` then keeps the search from claiming a proof."""
    if s.trail.length + TRAIL_RESERVE * len(s.queue) < len(s.changes):
        return False
    s.meter.overflow = 1
    return True


@inline
def count_crowd(s: Domains, count: int) -> None:
    """Count the work of going through so many rivals or branches. Fewer than 32 are part of the step that does it."""
    s.meter.work += 4 * (count >> 5)


@inline
def random_below(s: Domains, count: int) -> int:
    """From a linear congruential generator in the state, so that a seed gives the same search on every machine."""
    registers = s.registers
    registers.random = (registers.random % 2147483647 * 48271 + 11) % 2147483647
    return registers.random * count >> 31


@inline
def chance(s: Domains, per_cent: int) -> bool:
    return random_below(s, 100) < per_cent
