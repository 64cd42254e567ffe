"""Each train's cheapest run if it meets no other, but pays for the moments at which it holds track.

Time goes in cells of one `width`. A train's events form a tree along their `ready_arc`s. An event in cell j is at
least j widths later than its base, which is when it would be if the train never waited. So no event is in an earlier
cell than its parent, and running times need no rounding. The last cell stands for all later times too.

Prices are set at the instants between cells. A claim pays for those that it covers wherever in their cells its events
are. A coupling is a claim from its later event to its earlier one, on a resource with no room at all.

All that does not fit this form is left out: other arcs, switches, and claims with an edge, a side or an excuse. That
only allows more, so the sum of the runs, less the prices of all the room that there is, stays a lower bound.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from timerec.engine.machine.jit import inner, kernel
from timerec.engine.machine.tables import NUMBER, One, Rows, Stack, Tables, record
from timerec.engine.model.problem import CLAIM, FAR, NONE, Problem

NODE = record("event parent base_time first_cell last_cell first_mark end_mark cell")
"""An event of a train. `parent` counts from the train's first node, and `cell` is that of the cheapest run."""

MARK = record("sign first last")
"""The start (-1) or the end (1) of a claim. In cell j it is at the instant `first + j`, but never after `last`."""

Bases = dict[int, tuple[int, int]]
"""For each event, its parent or NONE, and its base."""
_MOST_INSTANTS = 2_000_000
"""More would take too much memory. They come of short waits that are spread over days, and those are no queue."""


class PricedRuns(Tables):
    grid = One(record("width cells scale most"))
    """Costs count `scale` times, so that prices can be fine and yet whole. No term counts for more than `most`."""
    nodes = Rows(NODE)
    marks = Rows(MARK)
    room = Rows(NUMBER, per="instants")
    """The instants of one resource follow those of another. So many claims may cover each."""
    paid = Rows(NUMBER, per="instants")
    """The sum of the prices before each instant."""
    taken = Rows(NUMBER, per="instants")
    """How many claims of the cheapest runs start at each instant, less those that end there."""
    costs = Stack(NUMBER)
    """For each node of one train and each cell: the least that the node and all below it cost."""


@kernel
def cheapest_run(p: Problem, t: PricedRuns, first: int, end: int) -> int:
    """What the train with these nodes costs at least. Its claims are added to `taken`."""
    cells, total = t.grid.cells, 0
    for i in range((end - first) * cells):
        t.costs[i] = 0
    for number in range(end - 1, first - 1, -1):
        node, row = t.nodes[number], (number - first) * cells
        _add_own_costs(p, t, number, row)
        least = FAR
        for j in range(node.last_cell, -1, -1):  # the event may wait for any later cell
            if j >= node.first_cell:
                least = min(least, t.costs[row + j])
            if node.parent != NONE:
                t.costs[node.parent * cells + j] += least
        total += least if node.parent == NONE else 0
    for number in range(first, end):
        node, row = t.nodes[number], (number - first) * cells
        node.cell = node.first_cell if node.parent == NONE else max(node.first_cell, t.nodes[first + node.parent].cell)
        for j in range(node.cell + 1, node.last_cell + 1):
            if t.costs[row + j] < t.costs[row + node.cell]:
                node.cell = j
        for m in range(node.first_mark, node.end_mark):
            t.taken[min(t.marks[m].first + node.cell, t.marks[m].last)] -= t.marks[m].sign
    return total


@inner
def _add_own_costs(p: Problem, t: PricedRuns, number: int, row: int) -> None:
    node, width, scale, most = t.nodes[number], t.grid.width, t.grid.scale, t.grid.most
    cells = range(node.first_cell, node.last_cell + 1)
    for m in range(node.first_mark, node.end_mark):
        sign, first, last = t.marks[m].sign, t.marks[m].first, t.marks[m].last
        for j in cells:
            t.costs[row + j] += sign * t.paid[min(first + j, last)]
    i, earliest = p.events[node.event].first_term, p.events[node.event].earliest
    while i != NONE:
        term = p.terms[i]
        if not term.tie and term.edge == NONE:
            for j in cells:
                late = (max(earliest, node.base_time + j * width) >> p.scale.shift) - term.threshold
                t.costs[row + j] += min(term.step + term.slope * late, most) * scale if late >= 0 else 0
        i = term.next


_Mark = tuple[int, int, int]


class _Claim(NamedTuple):
    resource: int
    room: int
    start_event: int
    start_offset: int
    end_event: int
    end_offset: int


def bases_of(p: Problem, trains: Sequence[int]) -> Bases:
    """An event that cannot move is no parent."""
    found: Bases = {}
    for first, end in p.trains[["first_event", "end_event"]][list(trains)].tolist():
        for e, (earliest, arc) in enumerate(p.events[["earliest", "ready_arc"]][first:end].tolist(), first):
            found[e] = NONE, earliest
            if arc != NONE:
                parent, lag = int(p.arcs["source"][arc]), int(p.arcs["lag"][arc])
                if p.events["earliest"][parent] < p.events["latest"][parent]:
                    found[e] = parent, found[parent][1] + lag
    return found


def priced_runs(p: Problem, bases: Bases, width: int, cells: int) -> PricedRuns | None:
    """Of the trains that have these bases, with no prices yet. None if they need too many instants."""
    marks, rooms, lengths = _marks(p, bases, width, cells)
    if sum(lengths) > _MOST_INSTANTS:
        return None
    room = np.repeat(np.array(rooms, NUMBER), lengths)
    nodes, first_mark = [], 0
    for e, (parent, base) in bases.items():
        earliest, latest, train = p.events[["earliest", "latest", "train"]][e].tolist()
        first_cell = min(cells - 1, max(0, earliest - base) // width)
        last_cell = first_cell if parent == NONE and earliest == latest else cells - 1
        parent = NONE if parent == NONE else parent - int(p.trains["first_event"][train])
        nodes.append((e, parent, base, first_cell, last_cell, first_mark, first_mark + len(marks[e]), 0))
        first_mark += len(marks[e])
    longest = int((p.trains["end_event"] - p.trains["first_event"]).max())
    t = PricedRuns(nodes=len(nodes), marks=first_mark, instants=len(room), costs=longest * cells)
    t.zero()
    t.nodes[:], t.marks[:], t.room[:] = nodes, [mark for e in bases for mark in marks[e]], room
    t.grid["width"], t.grid["cells"] = width, cells
    return t


def _marks(p: Problem, bases: Bases, width: int, cells: int) -> tuple[dict[int, list[_Mark]], list[int], list[int]]:
    """Each event's marks; and each resource's room, and its number of instants."""
    by_resource: dict[int, list[tuple[_Claim, int, int, int]]] = {}
    for claim in _claims(p, bases):
        # The first instant that is not before the claim's latest start in cell 0, and the same for its earliest end.
        start = -(-(bases[claim.start_event][1] + width - 1 + claim.start_offset) // width)
        end = -(-(bases[claim.end_event][1] + claim.end_offset) // width)
        last = min(start, end) + cells - 1  # from here on it pays nothing, so the last cell costs no less if later
        if start < last:
            by_resource.setdefault(claim.resource, []).append((claim, start, min(end, last), last))
    marks: dict[int, list[_Mark]] = {e: [] for e in bases}
    rooms, lengths, used = [], [], 0
    for claims in by_resource.values():
        shift = used - min(min(start, end) for _, start, end, _ in claims)
        for claim, start, end, last in claims:
            marks[claim.start_event].append((-1, start + shift, last + shift))
            marks[claim.end_event].append((1, end + shift, last + shift))
        rooms.append(claims[0][0].room)
        lengths.append(max(last for *_, last in claims) + shift + 1 - used)
        used += lengths[-1]
    return marks, rooms, lengths


def _claims(p: Problem, bases: Bases) -> Iterator[_Claim]:
    """A train is never in its own way, so only its first claim on a resource counts."""
    checks, seen = p.checks, set()
    is_plain = (checks["kind"] == CLAIM) & (checks["edge"] == NONE) & (checks["side"] == NONE)
    fields = ["train", "resource", "start_event", "start_offset", "end_event", "end_offset"]
    for train, resource, *span in checks[fields][is_plain & (checks["excuse"] == NONE)].tolist():
        if span[0] in bases and (train, resource) not in seen:
            seen.add((train, resource))
            yield _Claim(resource, int(p.resources["capacity"][resource]), *span)
    for number, (source, target, lag, _) in enumerate(p.couplings.tolist(), p.length("resources")):
        if source in bases and target in bases:
            yield _Claim(number, 0, target, 0, source, lag)
