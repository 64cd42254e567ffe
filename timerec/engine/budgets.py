"""How much work each stage of a search gets. The improvement has its own figures, in improve/tuning.py.

Work is counted in steps: one event propagated, or one check looked at. No figure here bears on whether a schedule is
safe or a bound is true, only on how soon they come.
"""

from timerec.engine.model.problem import SUM, SWITCH, Problem, Solution

STEPS_A_NODE = 100
"""One unit of a work limit is about one search node."""
STEPS_A_SECOND = 50_000_000
"""Roughly. It lets a time limit be shared out in steps."""
SLICE = 200_000
"""Between two looks at the clock: a few milliseconds."""
NODE_WORK = 10 * SLICE
"""A node stops looking ahead after so many, because the clock is read only between nodes."""
MOST_RIVALS = 32
"""In a full station with more tracks, a search for a schedule tries only a few of the pairs of trains."""


def most_rivals_in_proof(left: float) -> int:
    """A proof needs all pairs. Ranking them takes the fourth power of their trains, and must fit in what is left."""
    return int(min(max(left, MOST_RIVALS**4), 2**48) ** 0.25)


# The first schedule


def is_small(p: Problem) -> bool:
    """The proof of a small problem often ends before the improvement could be set up, so it goes first."""
    return p.length("checks") <= 1000


QUICK_PROOF = 30_000
"""For one search of all trains of a small problem. If that is not enough, groups of trains do better."""
COMMITTED_TRAINS = SLICE
"""For showing that the trains that cannot wait outside have no schedule. They are few, and it is often in vain."""
FIRST_INSERTION_TURN, INSERTION_TURN, PROOF_TURN = SLICE // 2, 20 * SLICE, 2 * SLICE
"""While there is no schedule."""
LONG_WAIT = 1 << 24
"""Seconds: half a year. A train that may wait so long counts as one that can be held, as if it had no latest time."""


def longest_insertion_turn(p: Problem) -> int:
    """Most problems have a schedule, so its turns outgrow those of the proof. But a small one would soon show it."""
    return PROOF_TURN if is_small(p) else INSERTION_TURN


def first_come_dive(p: Problem) -> int:
    """Each check is passed once if all goes well. The rest is for getting round jams."""
    return 100_000 + 1000 * p.length("checks")


def guided_dive(p: Problem) -> int:
    """It ignores the run's limits, and a guide leads into few dead ends, so it gets less."""
    return 100_000 + 300 * p.length("checks")


STALL = 50_000
"""A dive is stuck in a jam if it gets no deeper in so many steps."""
JAM_PART = 4
"""A guided dive stays in a jam only if its work is at most one such part of what the run has left."""
RETREAT = 200
"""It then takes back at least so many decisions, to get out of the jam."""
RETREAT_NOISE = 2
"""The per cent of decisions that it then leaves to chance, so as not to build the same jam again."""
PAST_THE_JAM = 100
"""So many decisions beyond the jam, it keeps to the rule again."""
FRESH_DIVES = 3
"""It gives up after going back to the very start more often than this."""
COMPLETE_SEARCH_PART = 8
"""After that, `fcfs` gives a complete search one part in so many of the insertion's work: it seldom ends first."""


# The proof


def forced_times(p: Problem) -> int:
    """For finding which trains must wait for a closure. Each pass takes the wait on to the trains behind them."""
    return 100 * p.length("checks")


PLAIN_SEARCH, LOCAL_PLAIN_SEARCH = 10_000, 150_000
"""A group's search first branches on the earliest conflict. After so many steps it starts again with look-ahead.

A ripple's search must also find good schedules, which the first way does sooner.
"""
LOOKAHEAD, LOCAL_LOOKAHEAD, SHORT_LOOKAHEAD = 300, 60, 8
"""The conflicts that a node then chooses from. Each costs a trial of all its branches."""
PASS_GROWTH = 3
"""Each pass over the groups allows so many times the work, so that the passes before it cost little in comparison."""
TRAILING = 16
"""While merging gives the better bound, groups in the order of entry get one such part of the work."""
RAISING_STEPS, CHEAP_RAISE = 48, 64
"""A group that is too hard tries to close one such part of its gap, and more if that took such a part of its work."""
BLOCKING_PART = 8
"""Of its work, for a schedule that shows who blocks a group, if no search has looked for one."""
MERGING_TRIES, MERGING_PART = 2, 20
"""The partners that a group tries in a pass; and at first it takes one more for each so many of its trains."""
LIKELY_GROUP = 20
"""The trains that a group is expected to reach, until a pass has shown it."""


QUICK_GROUP = 100_000
"""For each group of a local disruption, in the pass that comes before all else."""
SHORT_RIPPLE, LONG_RIPPLE = 500_000, 200_000_000
"""The same in the passes before any other way of choosing groups. A search that is cut off is lost, so they are few."""
RIPPLE_RAISE = 1_000_000
"""For a bound of the group at which such a pass ends."""
QUEUE, QUEUE_REACH = 20, 0.5
"""With more late trains, prices take the place of the long pass. A proof is unlikely, so its turns start shorter."""
PRICE_PASSES = (400, 250), (800, 900)
"""Each with its cells of time, and its rounds."""
PRICES_PAY = 0.25
"""The share of the gap that a pass must close for the next to follow."""


def most_touched(trains: int) -> int:
    """A disruption counts as local if no more trains have a conflict at their earliest times."""
    return trains // 2


def lookahead(p: Problem) -> int:
    """On a long line where stopping costs time, more nodes raise the bound of a sum sooner than a longer look does."""
    short = not is_small(p) and p.scale["combine"] == SUM and (p.checks["kind"] == SWITCH).any()
    return SHORT_LOOKAHEAD if short else LOOKAHEAD


def first_pass(trains: int) -> int:
    """For each group. A few trains are likely to be proved in one pass; for many, a quick bound comes first."""
    return 3_000_000 if trains <= 16 else 10_000


def head_start(left: float) -> float:
    """For the proof of a small problem, before any improvement. Most of a short run is kept for that."""
    return min(10 * SLICE, left / 3)


def proof_turn(reach: float, gained: int, gap: int, steps_a_check: float) -> float:
    """For each SLICE of improvement. Little at first; most as the gap closes, or once improving has had its time."""
    return SLICE * max(0.04, reach**2, min(4, max(gained / (gap + 1), steps_a_check / 50_000) ** 2))


# The finish. Its effort is small and fixed: the value is settled, and the caller is waiting.

TIE_SEARCH = 15_000
"""For the least tie cost over all trains at once."""


def tie_moves(p: Problem, schedule: Solution) -> int:
    """For lowering the tie cost by moves, if that search did not end. Only a train that is late can gain."""
    late = p.trains[schedule.costs["tie"] > 0]
    return 150 * int((late["end_check"] - late["first_check"]).sum())


DETOUR_SEARCH, DETOUR_FOLLOWERS = 4000, 12
"""For doing without a detour: the work for each train that is set free, and how many that wait may be among them."""
WAIT_SEARCH = 5000
"""For a sooner end to one wait. Only its own train may move."""
WAIT_PASSES = 50
"""Over all waits. A shorter wait can free an earlier one, but such chains are short."""
OVERTIME = 0.25
"""Seconds past the deadline after which no further pass starts."""


# The paper's search

PAIR = 10**6
"""For one pair of trains in Prepare: far more than two trains need."""
PAPER_NODE = 1000
"""What the Python around one node counts for."""
