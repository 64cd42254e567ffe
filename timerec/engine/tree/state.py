"""The tree's part of the state: how to search, and the path from the root to the present node."""

from timerec.engine.domains.state import Domains, accept_any
from timerec.engine.machine.jit import inline, inner
from timerec.engine.machine.tables import NUMBER, One, Record, Rows, Stack, record
from timerec.engine.model.problem import FAR

CHEAPEST, GUIDED, FIRST_COME = range(3)
"""In which order to try the ways of settling a conflict."""

STRATEGY = record(
    "order noise lookahead follow_incumbent guided_until guided_from discrepancies backjump first_leavers last_waits"
)
"""How to search. These only change the order, so the search stays complete:

order             ranks the branches of a conflict, with `noise` per cent of chance in it
lookahead         how many open conflicts a node chooses from
follow_incumbent  each new schedule becomes the guide, and the branch that agrees with the guide comes first
guided_until      before this time, too, the branch that agrees with the guide comes first

These cut it short, so that it proves nothing:

guided_from       from this time on, conflicts are settled as in the guide alone
discrepancies     how often a path may leave the first branch
backjump          a dead end goes straight back to the last decision that had a part in it
first_leavers     at a full station, a train waits only for one of the first two to leave
last_waits        at a full station, only the last to come waits
"""

WALK = record("found best_value best_tie depth descending reasons explained dead_end jumps stamp cut")
"""The search has `found` so many schedules. The last has `best_tie`, and its movers cost `best_value`.

`descending` is 0 while it pauses at a schedule. `reasons` is the height of their stack, `explained` says whether they
account for the last failure, `dead_end` is the depth of that failure, and `jumps` counts the backjumps.
`cut` is set once it has left out branches of a very large station: it then proves nothing.
"""

FRAME = record("mark first next end discrepancies trains arcs reasons blame nogood")
"""A node. Its branches are the rows `first` to `end`, of which `next` is the one to try next.

`mark`, `arcs` and `reasons` are the heights of the trail, the posted arcs and the reasons when it was opened.
`trains` are those in its conflict and `blame` those in its failures, each as one bit of 62.
In a proof, `nogood` has the decisions that its branches so far have failed on.
"""

BRANCH = record("kind first second value tie key why")
"""A decision (see branching.py), the bounds that it gives if they are known, and the key by which it is ranked."""


class Tree(Domains):
    strategy = One(STRATEGY)
    walk = One(WALK)
    frames = Stack(FRAME)
    branches = Stack(BRANCH)
    reasons = Stack(NUMBER, per="width")
    """The posted arcs behind failed branches."""
    handed_down = Rows(NUMBER, per="posted")
    """The last backjump that kept this arc as a reason, so that it keeps it only once."""
    charge = One(record("on payers least why"))
    """See charges.py. So many movers may pay for the conflict in hand, whose branches so far add at `least` so much."""
    accounts = Rows(record("paid why used peak"), per="trains")
    """For each mover: what is entered with it and why, how far its own cost is used up, and the most it may reach."""
    activities = Rows(record("forced competes"), per="events")
    """How often a conflict over the event's claims could go one way at most; the last `stamp` at which one was open."""


@inline
def search_completely(strategy: Record) -> None:
    strategy.order, strategy.lookahead = CHEAPEST, 1
    strategy.guided_until, strategy.guided_from, strategy.discrepancies = -FAR, FAR, FAR
    strategy.noise = strategy.follow_incumbent = strategy.backjump = strategy.first_leavers = strategy.last_waits = 0


@inner
def new_search(s: Tree) -> None:
    """Set up a complete search for any schedule. The caller then sets what differs in the target and the strategy."""
    accept_any(s.target)
    search_completely(s.strategy)
    s.walk.found = s.walk.reasons = s.walk.depth = s.walk.cut = s.learning.on = s.learning.why = s.charge.on = 0
    s.walk.descending = 1
