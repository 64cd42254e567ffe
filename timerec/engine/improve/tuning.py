"""The improvement's figures. None bears on whether a schedule is safe, so judge a change by the benchmarks.

Effort is in steps (see budgets.py). Heats and windows are in the planner's units of time, so that they suit a metro as
well as a freight line.
"""

from random import Random
from typing import NamedTuple

from timerec.engine.model.problem import FAR, Problem

LONGEST_UNIT = FAR >> 17
"""In ticks. A sweep reckons with thousands of units, which must stay well below FAR."""

# Episodes

HEAT = 0.07
"""The typical worsening that annealing accepts at its start."""
GIVEN_HEAT = HEAT / 4
"""For a schedule to start from, which should be mended and not melted."""
TIE_WEIGHT = 16
"""In 256ths, how much the tie cost counts towards a sweep's value: it shows slack being used up before that costs."""


class Stride(NamedTuple):
    """How a sweep goes."""

    effort: float
    window: float
    """How far behind the horizon it makes its moves."""
    steps: int
    """In which the horizon passes one window. Each stretch of time is improved so many times."""
    breadth: int
    """How often each step is tried."""
    kept: float = 0
    """The share of the claims that starts as in the run's best schedule."""
    tie_weight: int = TIE_WEIGHT
    knock_on: int = 0
    """How many other trains a delay is taken to be handed on to,"""
    knock_on_cap: float = 0
    """and up to which length. Beyond that a train has lost its path, and waits for a gap."""


class Pace:
    """The efforts, heats and strides of a run's episodes. No one value suits all railways, so they vary."""

    _LEAST = 600
    """The steps of each worker for each check. With fewer, a sweep jams a busy line."""
    _HASTY, _LONGEST = 8000, 150_000
    """The effort of all workers for each check. Past the longest, a new start pays."""
    _GROWTH, _FIRST_PART = 4, 12

    def __init__(self, p: Problem, left: float, workers: int, seed: int) -> None:
        self._size = (p.length("checks") + 200) / workers  # even a tiny problem needs some moves
        self._least = (p.length("checks") + 200) * self._LEAST
        self._workers, self._random = workers, Random(seed)
        self._stepped = bool(p.scale["weight"] > 1)
        """Whether a late train costs no more for being later."""
        self._longest = self._size * self._LONGEST
        self._reserve = min(left * (0.04 if left < self._size * self._HASTY else 0.1), 2 * self._longest)
        """Kept for the polishing at the end."""
        self.effort = 0.0
        """Of the present episode, for each worker."""
        self._kept = 0.0
        self._main = self._varying = False
        """Whether it is the longest of the run; and whether that is past, so that the next ones try their luck."""

    def next_episode(self, left: float, speed: float) -> bool:
        """Whether another is worth starting. If the one after it would not fit, it takes all that is left.

        Where one decision changes all that follows, a good morning is luck. So the late episodes mostly keep it.
        A sweep is worth nothing until it is finished, so one that cannot afford the whole day takes only its end.
        """
        left -= self._reserve
        self._varying |= self.effort >= self._longest
        if not self.effort:  # it gives an answer soon, and shows the machine's speed
            self.effort = min(self._least, left / self._FIRST_PART)
        elif self._varying:
            self._kept = max(0, self._random.uniform(-0.3, 0.75))
            self.effort = self._longest * (1 - self._kept) * 2 ** self._random.uniform(-5, 0)
        else:
            self.effort = min(self._longest, self._GROWTH * self.effort)
        if left <= max(0, self.effort / self._GROWTH):
            return False
        if left < 3 * self.effort:
            self.effort = left
        if not self._varying:
            self._kept = max(0, 1 - self.effort * speed / self._least)
        self._main = self.effort in (left, self._longest)
        return True

    def stride(self) -> Stride:
        """A hasty sweep cannot fill a wide window with moves. More effort goes half into more tries, half into each."""
        each = self.effort / (self._size * (1 - self._kept))
        hasty = each < self._HASTY
        breadth = self._workers * (1 if hasty else max(1, round(each**0.5 / 16 / self._workers)))
        share = self._random.uniform(0.3, 0.9) if self._varying else 0.9
        window, steps = (10.0, 2) if hasty else (14 * 2 ** self._random.uniform(-0.3, 0.4), 4)
        # How much slack is worth differs from day to day. The episodes before the main one try a high price.
        tie_weight = round(2 ** self._random.uniform(3, 7)) if self._varying else TIE_WEIGHT if self._main else 96
        if self._stepped:  # late trains pile up into a jam, unless each try has many moves
            window, steps, breadth = (window, steps, 1) if hasty else (18, 6, max(self._workers, breadth // 4))
        stride = Stride(share * self.effort, window, steps, breadth, self._kept, tie_weight)
        if self._varying and self._random.random() < 0.5:  # it may pay to let one train wait for hours
            return stride._replace(knock_on=self._random.randint(1, 3), knock_on_cap=2 ** self._random.uniform(2, 4))
        return stride

    def given_effort(self, left: float) -> float:
        """For a schedule to start from: like a first episode, leaving most of the run to the others."""
        return min(self._least, left / 3)

    def polish_effort(self, left: float) -> float:
        """Half of what is left, so that the run does not end while the schedule is hot."""
        return max(left / 2, 1e6)

    def heat(self) -> float:
        """A late episode may be hot enough to let one train wait for hours, which no sweep would think of."""
        return HEAT * 2 ** self._random.uniform(-2, 5 if self._varying else 2)

    def polish_heat(self) -> float:
        """Cooler, since it starts from the best schedule of all."""
        return HEAT * 2 ** self._random.uniform(-3, 1)


# After a local disruption

FIRST_POLISHES, LOCAL_POLISH, LOCAL_HEAT = 3, 1_000_000, 3 * HEAT
"""The annealings before any sweep, their effort and their heat. Most disruptions need no more."""
POLISH_PART = 4
"""Later, each of the two annealings after a sweep gets one such part of the sweep's effort."""
LONGEST_RUN_UP = 30
"""How long before a delay a sweep may start."""


def local_stride(p: Problem, random: Random, kept: float, used: float, left: float) -> Stride:
    """Many short sweeps that differ find more than a few long ones. Half of them start from the `kept` share."""
    kept = kept if random.random() < 0.5 else 0
    each = 700 * 2 ** random.uniform(0, 2) * max(1, used / 5e7) ** 0.5
    effort = min(each * p.length("checks") * (1 - kept), 0.8 * left)
    window, steps, breadth = random.uniform(10, 28), random.randint(3, 5), max(1, round(each**0.5 / 40))
    knock_on, cap = random.choice((0, 1, 1, 2, 2, 3, 3)), 2 ** random.uniform(1, 3)
    return Stride(effort, window, steps, breadth, kept, knock_on=knock_on, knock_on_cap=cap)


def local_heat(random: Random) -> float:
    """The trains of a queue change places only if it is hot."""
    return HEAT * 2 ** random.uniform(1, 3.6)


# The sweep

SWEEP_HEAT = 0.1
SETBACKS = 16
"""How often a step of the horizon may fail before the sweep gives up."""


def survivors(breadth: int) -> int:
    """The outcomes of a step that go on. More than the best, since what it has cost shows only hours later."""
    return max(1, breadth // 2)


def steps_back(setback: int) -> int:
    """How many steps behind the horizon its conflicts are settled again. A stubborn deadlock has its cause early."""
    return 6 + setback * setback // 2


def setback_noise(setback: int, first_come: bool) -> int:
    """In per cent: of the decisions to reverse if `first_come`, otherwise of a branch's cost."""
    return 2 * (setback - 1) if first_come else 50 * setback


def horizon_work(setback: int, reopening: int) -> int:
    """For one try. The work of reopening the trains is a measure of how many there are."""
    return 10_000 * (1 + setback) + 30 * reopening


def step_share(passing: float, typical: float, passed: int, claims: int) -> float:
    """Of the effort left, a step gets its share of the claims left. A quiet hour gets some, and none gets most."""
    return min(0.3, max(passing, typical / 4) / (1.05 * claims - passed))


def runaway_horizon(first: int, last: int, window: int) -> int:
    """A horizon so far past the last planned claim means that trains are pushing each other on for ever."""
    return min(last + 3 * (last - first) + 100 * window, FAR >> 1)


# Moves. Chances are in per cent.

MOST_FREE, MOST_FOLLOWERS = 7, 6
"""Trains in a move. Its search grows exponentially with the free ones."""
TOUCHING_CHANCE = 80
"""That the next train to be freed is one that touches a member, and not one that it would meet if it were less late."""
LEAST_REACH, REACH_SPREAD = 5, 60
"""How far to either side of the first clash a move looks for trains, in per cent of the seed's trip."""
WHOLE_TRIP_CHANCE = 15
"""That the trains are freed from their start: the best place to wait may be long before the clash."""
KEEP_LATER_CHANCE = 30
"""That the orders after the move's stretch of time stay as they are, which makes the move cheap."""
MOST_NOISE, DISCREPANCIES, BACKJUMP_CHANCE = 400, 3, 70
"""A move's strategy: many short searches that differ gain more than a few thorough ones."""
WORK_A_CHECK, WORK_A_TRAIN = 80, 2400
"""A move's budget, for its free trains and each of their checks that is open again."""
CLOSING_UP, CLOSING_UP_A_STEP = 10_000, 100
"""The followers' budget, and more for each step that releasing took. They keep their orders, so it rarely binds."""
MOVE_OVERHEAD = 20
"""The steps that choosing a move counts for, so that the work goes on even if none is found."""
SQUEEZE_CHANCE, SQUEEZE_PARTS = 50, 50
"""Where the worst train counts: that a move is for it; and the others stay one such part of the gap below it."""
COMPACTION_GAP, COMPACTION_GAP_A_CHECK = 20_000, 200
"""Steps between two compactions. Moves leave gaps that only a pass over all trains closes, and that pass is dear."""

# Insertion

PATIENCE = 30
"""Attempts at one train in the first round. Each new round has half as many more."""
MOST_DISTURBED, MARGIN_DOUBLINGS = 24, 13
"""Limits on the other trains that a later attempt frees, and on how near they come: a second, doubled so often."""
INSERTION_NOISE = 1000
INSERTION_WORK, GAP_WORK, MOST_INSERTION_WORK = 200, 10_000, 10_000_000
"""For each check and free train; the same for fitting a train into the gaps, which is sure to end well; and in all."""
