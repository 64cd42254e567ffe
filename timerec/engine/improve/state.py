"""The improvement's part of the state. It is the last part, so this is also where a whole state is made."""

from timerec.engine.budgets import MOST_RIVALS
from timerec.engine.domains.state import TARGET, TRAIL_RESERVE, clear_domains
from timerec.engine.machine.jit import kernel
from timerec.engine.machine.tables import NUMBER, One, Rows, record
from timerec.engine.model.problem import COST, FAR, TIMING, Problem
from timerec.engine.tree.state import STRATEGY, Tree, new_search

_STACK = 1024, 2
"""The depth of a search: so much, and so much more for each unit of width. A proof that runs out gets more room."""
_SPARE = 6
"""Added to the width: a list of rivals also holds the claim in hand, and the trail's reserve also covers the totals."""


class State(Tree):
    move = One(record("free members since work"))
    """The next move: see reschedule.py. It may take `work` steps, and searches for this target in this way:"""
    move_target = One(TARGET)
    move_strategy = One(STRATEGY)
    member_places = Rows(NUMBER, per="trains")
    """A train's place among the members, if it is one."""

    annealing = One(record("elite_value elite_tie elite_saved compacted local"))
    """The elite's costs, whether its rows are up to date, and the meter's reading at the last compaction.

    With `local`, moves start only from trains that are late.
    """
    elite = Rows(TIMING, per="events")
    """The best schedule that the annealing has seen."""
    elite_costs = Rows(COST, per="trains")

    in_large_group = Rows(NUMBER, per="trains")
    """Scratch space of recombination.py."""
    circles = Rows(record("name touched"), per="trains")
    """Trains that have touched each other share a name: see proof/touches.py."""
    by_time = Rows(NUMBER, per="events")
    """Scratch space of needless_waits.py: the events in time order."""


def new_state(p: Problem, seed: int = 0, room: int = 1) -> State:
    """A state with no train in it. `room` multiplies the size of the stacks."""
    lengths = {name: p.length(name) for name in ("events", "checks", "edges", "resources", "trains")}
    width = max(lengths.values()) + _SPARE
    depth = room * (_STACK[0] + _STACK[1] * width)
    s = State(
        **lengths,
        width=width,
        late=2 * lengths["trains"] + 1,
        frames=depth,
        posted=depth + p.length("couplings"),
        branches=3 * depth,
        placings=4 * depth,
        changes=24 * depth + TRAIL_RESERVE * width,
    )
    s.zero()
    clear(s, (seed * 0x9E3779B97F4A7C15 + 1) % FAR)  # the factor spreads neighbouring seeds apart
    return s


@kernel
def clear(s: State, seed: int) -> None:
    clear_domains(s, seed)
    new_search(s)
    s.annealing.elite_value, s.scope.most_rivals = FAR, MOST_RIVALS
