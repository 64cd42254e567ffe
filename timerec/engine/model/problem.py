"""The one problem form: events, arcs, claims and choices, as arrays of records.

Times are ticks; a second is `1 << shift` of them. A `first_x`/`end_x` pair is a half-open range of rows.
"""

from typing import NamedTuple

import numpy as np

from timerec.engine.machine.tables import One, Rows, Tables, copy_rows, record

NONE = -1
FAR = 1 << 61
"""Later than any time, and more than any cost."""
ENDLESS = FAR + (FAR >> 1)
"""The end offset of a claim that is never given up, so that no train can wait for it."""

CLAIM, SWITCH, ROUTE = range(3)
"""The kinds of check."""


TRAIN = record("first_event end_event first_arc end_arc first_check end_check first_edge end_edge first_term end_term "
               "priority fixture origin first_option enters")  # fmt: skip
"""A `fixture`, such as a closure, is in every subproblem. `enters` is when it can first claim anything, or end."""

EVENT = record(
    "earliest latest rigid train first_arc end_arc first_edge end_edge first_in first_check first_term ready_arc"
)
"""A time variable. A `rigid` one follows from the event before it and is no decision of its own.

`first_check` is the first check that depends on it, `first_in` and `first_term` head its lists of incoming edges and
of terms, and `ready_arc` is the arc from the train's previous event.
"""

ARC = record("source target lag capped")
"""t[target] >= t[source] + lag. A `capped` arc limits a wait: the cap is taken off its lag."""

CHECK = record("kind resource side start_event start_offset end_event end_offset edge excuse train")
"""Something a schedule must pass; a train's checks are in time order.

A CLAIM holds `resource` from t[start_event] + start_offset to t[end_event] + end_offset, if the train takes `edge`
(NONE: always). Claims may overlap if they have the same `side` or the same `excuse` (NONE: no such licence).
A SWITCH holds if all arcs of one of its two positions hold: rows start_offset to side, or side to end_offset, of
`Problem.options`. The second position is the one that keeps a delay where it arises.
A ROUTE is a choice of path along the edges from start_event to end_event.
"""

EDGE = record("source target duration earliest latest first_option end_option detour "
              "first_check end_check route priced next_in")  # fmt: skip
"""One way from an event to a later one. A train that takes it must keep its `options`, which may have any lag.

Barring an edge can raise its target with no guard against cycles. So a train that has arcs of negative lag puts all
that its edges require into their options, and gives them no `duration` or `earliest`. A `detour` is taken only where
it helps.
"""

TERM = record("event edge threshold slope step tie next")
"""An event at second t >= threshold costs step + slope * (t - threshold), if the train takes `edge` (NONE: always).

With `tie` set, the cost only breaks ties.
"""

RESOURCE = record("capacity first_slot")

SUM, MAX, MAX_WAIT = range(3)
"""How the trains' costs combine. MAX_WAIT is the least cap that the capped arcs allow."""


SCALE = record("combine shift weight rate")
"""For the heuristics, a cost of `rate` is worth `weight` seconds of an average train's delay."""


class Problem(Tables):
    """`options` are the arcs of switches and edges. `couplings` bind only while both their trains are present."""

    scale = One(SCALE)
    trains = Rows(TRAIN)
    events = Rows(EVENT)
    arcs = Rows(ARC)
    options = Rows(ARC)
    couplings = Rows(ARC)
    checks = Rows(CHECK)
    edges = Rows(EDGE)
    terms = Rows(TERM)
    resources = Rows(RESOURCE)


TIMING = record("time via")
"""An event in a schedule: when it happens, and the edge by which its train leaves it, or NONE."""

COST = record("value tie")
"""What a train costs in a schedule."""


class Solution(NamedTuple):
    """A schedule: a TIMING for each of the `events`, and in `costs` a COST for each train."""

    value: int
    tie: int
    events: np.ndarray
    costs: np.ndarray

    @classmethod
    def copy_of(cls, value: int, tie: int, events: np.ndarray, costs: np.ndarray) -> "Solution":
        """From rows that a search goes on to overwrite."""
        return cls(value, tie, copy_rows(events), copy_rows(costs))

    @property
    def rank(self) -> tuple[int, int]:
        return self.value, self.tie
