"""Large neighbourhood search: one small branch and bound after another, now and then accepting a worse schedule.

Where the worst train counts, the moves lower the total delay while no train may come near the worst, and every other
move squeezes the worst train itself.
"""

import math

from timerec.engine.domains.schedule import commit
from timerec.engine.domains.state import (
    ALLOWED,
    COST,
    ELITE_TIME,
    GUIDE_TIME,
    TIE_COST,
    TIE_SUM,
    TOTAL,
    VALUE_SUM,
    State,
    chance,
    random_below,
)
from timerec.engine.improve.moves import compaction, neighbourhood
from timerec.engine.improve.neighbourhoods import runs_after
from timerec.engine.improve.reschedule import find_move
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import FAR, NONE, SUM, Problem


@inner
def _worst_train(p: Problem, s: State) -> int:
    worst = 0
    for train in range(len(p.trains)):
        if s.cells[ALLOWED, train] > s.cells[ALLOWED, worst]:
            worst = train
    return worst


@kernel
def value_in_force(p: Problem, s: State) -> int:
    return s.cells[TOTAL, VALUE_SUM] if p.scale.combine == SUM else s.cells[ALLOWED, _worst_train(p, s)]


@inner
def _late_train(p: Problem, s: State, since: int, until: int) -> int:
    """The costlier of two random trains that run between these times, or NONE."""
    chosen, most, drawn = NONE, -1, 0
    for _ in range(2 * len(p.trains)):
        train = random_below(s, len(p.trains))
        s.goal.work += 1
        if runs_after(p, s, train, since) and p.trains[train].enters < until and not p.trains[train].fixture:
            cost = s.cells[COST, train] + s.cells[TIE_COST, train]
            if cost > most:
                chosen, most = train, cost
            drawn += 1
            if drawn == 2:
                break
    return chosen


@inner
def _save_elite(p: Problem, s: State) -> None:
    """The elite is the schedule in force until that gets worse, so it is copied only then."""
    if not s.move.elite_saved and s.goal.horizon == FAR:
        for row in range(4):
            for e in range(len(p.events)):
                s.notes[ELITE_TIME + row, e] = s.notes[GUIDE_TIME + row, e]
        s.move.elite_saved = 1


@inner
def _note_elite(p: Problem, s: State) -> None:
    move, value, tie = s.move, value_in_force(p, s), s.cells[TOTAL, TIE_SUM]
    if s.goal.horizon == FAR and (value < move.elite_value or (value == move.elite_value and tie < move.elite_tie)):
        move.elite_value, move.elite_tie, move.elite_saved = value, tie, 0


@inner
def _slack(s: State, heat: float) -> int:
    """By how much this move may worsen a total: mostly little, as in simulated annealing."""
    return int(-math.log((1 + random_below(s, 1 << 20)) / (1 << 20)) * heat)


@kernel
def improve(p: Problem, s: State, work: int, heat: float, floor: int, since: int) -> None:
    """Make moves for about `work` steps, between the time `since` and the horizon. The best schedule is the elite.

    `heat` is the typical worsening to accept, in seconds of delay. No value is below `floor`.
    """
    goal, move, summed = s.goal, s.move, p.scale.combine == SUM
    stop = goal.work + work
    _note_elite(p, s)
    while goal.work < stop:
        goal.work += 20
        value, tie, squeezed = value_in_force(p, s), s.cells[TOTAL, TIE_SUM], NONE
        if not summed:
            floor = max(floor, value) if goal.horizon < FAR else floor  # the worst train may be yet to come
            goal.limit = max(floor, value - 1 - (value - floor) // 50)
            if value > floor and chance(s, 50):
                squeezed = _worst_train(p, s)
        seed = squeezed if squeezed != NONE else _late_train(p, s, since, goal.horizon)
        if goal.horizon == FAR and goal.work - move.compacted > 200 * len(p.checks) + 20_000:
            compaction(p, s)
            move.compacted, squeezed = goal.work, NONE
        elif seed == NONE:
            continue
        else:
            neighbourhood(p, s, seed, since, goal.horizon)
            move.value = value + (_slack(s, heat / p.scale.weight) if summed and value > floor else 0)
            move.tie, move.floor = tie + 1 + _slack(s, heat), 0 if summed else max(value, floor)
            move.value = max(move.value, move.floor)
        if squeezed != NONE:
            move.tie, s.cells[ALLOWED, squeezed] = FAR, value - 1
        found = find_move(p, s)
        if squeezed != NONE:
            s.cells[ALLOWED, squeezed] = value
        if found:
            if goal.value > value or (goal.best_tie > tie and (goal.value == value or not summed)):
                _save_elite(p, s)
            commit(p, s)
            _note_elite(p, s)
    goal.limit = FAR
    _save_elite(p, s)
