"""The improvement's figures. None bears on whether a schedule is safe, so judge a change by the benchmarks.

Effort is in steps (see budgets.py). Heats and windows are in the planner's units of time, so that they suit a metro as
well as a freight line.
"""

from random import Random

from timerec.engine.model.problem import FAR, Problem

LONGEST_UNIT = FAR >> 17
"""In ticks. A sweep reckons with thousands of units, which must stay well below FAR."""

# Episodes

HEAT = 0.07
"""The typical worsening that annealing accepts at its start."""
WINDOW = 14
"""How far behind the horizon a sweep makes its moves."""
GIVEN_HEAT = HEAT / 4
"""For a schedule to start from, which should be mended and not melted."""


class Pace:
    """The efforts, heats and windows of one worker's episodes. No one value suits all railways, so they vary."""

    _FIRST, _LONGEST = 300, 30_000
    """An episode's effort for each check. The first gives an answer soon; past the longest, a new start pays more."""
    _GROWTH = 3

    def __init__(self, p: Problem, left: float, worker: int, seed: int) -> None:
        self._size = p.length("checks") + 200  # even a tiny problem needs some moves
        self._random = Random(f"{seed} {worker}")
        self._reserve = min(left * 0.12, 10 * self._size * self._LONGEST)
        """Kept for the polishing at the end."""
        self.effort: float = self._size * self._FIRST * (2 if worker % 2 else 1)  # the workers end at different times
        """Of the present episode."""
        self.kept, self._grown = 0.0, False
        """The share of the best schedule that it starts from, and whether the episodes have stopped growing."""
        if 12 * self.effort > left:  # time for one start only; a hasty one would jam a busy line
            self.effort = left - self._reserve

    def begin_episode(self, left: float) -> bool:
        """Whether another is worth starting. If the one after it would not fit, it takes all that is left."""
        left -= self._reserve
        if left <= max(0, self.effort / self._GROWTH):
            return False
        if left < self._GROWTH * self.effort:
            self.effort = left
        return True

    def end_episode(self) -> None:
        """Where one decision changes all that follows, a good morning is luck. So the late episodes mostly keep it."""
        longest = self._size * self._LONGEST
        self._grown |= self._GROWTH * self.effort > longest
        self.kept = max(0, self._random.uniform(-0.15, 0.75)) if self._grown else 0
        self.effort = longest * (1 - self.kept) / 2 if self._grown else self._GROWTH * self.effort

    @property
    def sweep_effort(self) -> float:
        """A long episode has effort to spare for the finished schedule; a short one gains most in the sweep."""
        return self.effort * (0.5 if self.effort > self._size * self._LONGEST / 5 and not self._grown else 0.85)

    def given_effort(self, left: float) -> float:
        """For a schedule to start from: like a first episode, leaving most of the run to the others."""
        return min(self._size * self._FIRST, left / 3)

    def polish_effort(self, left: float) -> float:
        """Half of what is left, so that the run does not end while the schedule is hot."""
        return max(left / 2, 1e6)

    def heat(self) -> float:
        return HEAT * 2 ** self._random.uniform(-2, 2)

    def polish_heat(self) -> float:
        """Cooler, since it starts from the best schedule of all."""
        return HEAT * 2 ** self._random.uniform(-3, 1)

    def window(self) -> float:
        """A short episode cannot fill a wide one with moves."""
        return WINDOW * 2 ** self._random.uniform(-0.5, 0.5 if self.effort > self._size * self._LONGEST / 10 else 0)


# The sweep

SWEEP_HEAT = 0.05
STEPS_A_WINDOW = 4
"""So that each stretch of time is improved several times before it leaves the window."""
TIE_WEIGHT = 8
"""In 256ths, how much the tie cost counts towards the value: it shows slack being used up before that costs."""
SETBACKS = 16
"""How often a step of the horizon may fail before the sweep gives up."""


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
