"""Large neighbourhood search: one small branch and bound after another, now and then accepting a worse schedule.

Where the worst train counts, the moves lower the total delay while no train may come near the worst, and every other
move squeezes the worst train itself.
"""

import math

from timerec.engine.domains.bounds import in_seconds
from timerec.engine.domains.schedule import commit
from timerec.engine.domains.state import chance, random_below
from timerec.engine.improve import tuning
from timerec.engine.improve.moves import compaction, neighbourhood
from timerec.engine.improve.neighbourhoods import runs_after
from timerec.engine.improve.reschedule import find_move
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import FAR, NONE, SUM, Problem


@inner
def _worst_train(p: Problem, s: State) -> int:
    worst = 0
    for train in range(len(p.trains)):
        if s.trains[train].allowed > s.trains[worst].allowed:
            worst = train
    return worst


@kernel
def value_in_force(p: Problem, s: State) -> int:
    return s.total.value if p.scale.combine == SUM or not len(p.trains) else s.trains[_worst_train(p, s)].allowed


@inner
def _late_train(p: Problem, s: State, since: int, until: int) -> int:
    """The costlier of two random trains that run between these times, or NONE."""
    chosen, most, drawn = NONE, -1, 0
    for _ in range(2 * len(p.trains)):
        train = random_below(s, len(p.trains))
        if s.annealing.local and not s.trains[train].tie:
            continue
        s.meter.work += 1
        if runs_after(p, s, train, since) and p.trains[train].enters < until and not p.trains[train].fixture:
            cost = s.trains[train].cost + s.trains[train].tie
            if cost > most:
                chosen, most = train, cost
            drawn += 1
            if drawn == 2:
                break
    return chosen


@inner
def _save_elite(p: Problem, s: State) -> None:
    """The elite is the schedule in force until that gets worse, so it is copied only then."""
    if not s.annealing.elite_saved and s.scope.horizon == FAR:
        for e in range(len(p.events)):
            s.elite[e] = s.guide[e]
        for train in range(len(p.trains)):
            s.elite_costs[train] = s.guide_costs[train]
        s.annealing.elite_saved = 1


@inner
def _note_elite(p: Problem, s: State) -> None:
    best, value, tie = s.annealing, value_in_force(p, s), s.total.tie
    if s.scope.horizon == FAR and (value < best.elite_value or (value == best.elite_value and tie < best.elite_tie)):
        best.elite_value, best.elite_tie, best.elite_saved = value, tie, 0


@inner
def _slack(s: State, heat: float) -> int:
    """By how much this move may worsen a total: mostly little, as in simulated annealing."""
    return int(-math.log((1 + random_below(s, 1 << 20)) / (1 << 20)) * heat)


@kernel
def improve(p: Problem, s: State, work: int, heat: float, floor: int, since: int) -> None:
    """Make moves for about `work` steps, between the time `since` and the horizon. The best schedule is the elite.

    `heat` is the typical worsening to accept, in seconds of delay. No value is below `floor`.
    """
    wanted, summed = s.move_target, p.scale.combine == SUM
    stop, gap = s.meter.work + work, tuning.COMPACTION_GAP + tuning.COMPACTION_GAP_A_CHECK * len(p.checks)
    _note_elite(p, s)
    while s.meter.work < stop:
        s.meter.work += tuning.MOVE_OVERHEAD
        value, tie, squeezed = value_in_force(p, s), s.total.tie, NONE
        if not summed:
            floor = max(floor, value) if s.scope.horizon < FAR else floor  # the worst train may be yet to come
            s.scope.limit = max(floor, value - 1 - (value - floor) // tuning.SQUEEZE_PARTS)
            if value > floor and chance(s, tuning.SQUEEZE_CHANCE):
                squeezed = _worst_train(p, s)
        seed = squeezed if squeezed != NONE else _late_train(p, s, since, s.scope.horizon)
        if s.scope.horizon == FAR and s.meter.work - s.annealing.compacted > gap:
            compaction(p, s)
            s.annealing.compacted, squeezed = s.meter.work, NONE
        elif seed == NONE:
            continue
        else:
            neighbourhood(p, s, seed, since, s.scope.horizon)
            wanted.value = value + (_slack(s, heat / in_seconds(p, 1)) if summed and value > floor else 0)
            wanted.tie, wanted.floor = tie + 1 + _slack(s, heat), 0 if summed else max(value, floor)
            wanted.value = max(wanted.value, wanted.floor)
        if squeezed != NONE:
            wanted.tie, s.trains[squeezed].allowed = FAR, value - 1
        found = find_move(p, s)
        if squeezed != NONE:
            s.trains[squeezed].allowed = value
        if found:
            if s.target.value > value or (s.walk.best_tie > tie and (s.target.value == value or not summed)):
                _save_elite(p, s)  # the move is for the worse
            commit(p, s)
            _note_elite(p, s)
    s.scope.limit = FAR
    _save_elite(p, s)
