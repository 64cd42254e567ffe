"""Large neighbourhood search: one small branch and bound after another, now and then accepting a worse schedule."""

import math

from timerec.engine.jit import inner, kernel
from timerec.engine.neighbourhoods import add_followers, add_member, near_rival, shuffle_free
from timerec.engine.problem import FAR, NONE, SUM, Problem
from timerec.engine.reschedule import find_move, make_move, plain_move
from timerec.engine.schedule import commit
from timerec.engine.state import (
    ALLOWED,
    COST,
    ELITE_TIME,
    ELITE_VIA,
    FILED_START,
    GUIDE_TIME,
    GUIDE_VIA,
    MEMBER,
    TIE_COST,
    TIE_SUM,
    TIME,
    TOTAL,
    VALUE_SUM,
    State, TUNE,
    assign,
    random_below,
)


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
def _chance(s: State, per_cent: float) -> bool:
    return random_below(s, 100) < per_cent


@inner
def _choose_members(p: Problem, s: State, seed: int) -> None:
    """Free the seed and trains near it around one moment, and let those that wait for them follow."""
    move = s.move
    plain_move(s)
    add_member(s, seed)
    train = p.trains[seed]
    second = 1 << p.scale.shift
    leaves = s.cells[TIME, train.end_event - 1]
    trip = max(second, min(leaves - train.enters, second << 20))
    late = 1 + min((leaves - p.events[train.end_event - 1].earliest) >> p.scale.shift, 1 << 20)
    since, until = -FAR, FAR
    for _ in range(random_below(s, int(TUNE(s, 5)))):
        margin = second if _chance(s, TUNE(s, 14)) else second * (1 + random_below(s, late + 60))
        rival = near_rival(p, s, s.notes[MEMBER, random_below(s, move.members)], since, until, margin)
        if rival == NONE:
            continue
        if move.members == 1:
            reach = trip // 100 * (5 + random_below(s, int(TUNE(s, 17)) + 60))
            since, until = s.notes[FILED_START, rival] - reach, s.notes[FILED_START, rival] + reach
        add_member(s, p.checks[rival].train)
    move.free = move.members
    if not _chance(s, TUNE(s, 15)):
        move.since = since
    if _chance(s, TUNE(s, 16)):
        move.until = until
    shuffle_free(s, 1 if _chance(s, 50) else 0)
    add_followers(p, s, move.free + random_below(s, int(TUNE(s, 6)) + 1))
    size = 0
    for i in range(move.free):
        member = p.trains[s.notes[MEMBER, i]]
        size += 30 + member.end_check - member.first_check
    move.work = int(TUNE(s, 7)) * size // move.free
    move.joint, move.noise = _chance(s, TUNE(s, 9)), random_below(s, int(TUNE(s, 8)) + 1)
    move.detours, move.jump, move.frozen = int(TUNE(s, 11)), _chance(s, TUNE(s, 12)), _chance(s, TUNE(s, 13))


@inner
def _save_elite(p: Problem, s: State) -> None:
    if not s.move.elite_saved:
        for row in range(3):
            for e in range(len(p.events)):
                s.notes[ELITE_TIME + row, e] = s.notes[GUIDE_TIME + row, e]
        s.move.elite_saved = 1


@inner
def _note_elite(p: Problem, s: State) -> None:
    move, value, tie = s.move, value_in_force(p, s), s.cells[TOTAL, TIE_SUM]
    if value < move.elite_value or (value == move.elite_value and tie < move.elite_tie):
        move.elite_value, move.elite_tie, move.elite_saved = value, tie, 0


@kernel
def compact(p: Problem, s: State) -> None:
    """Bring every train as early as the present orders allow."""
    plain_move(s)
    for train in range(len(p.trains)):
        add_member(s, train)
    make_move(p, s)


@inner
def _slack(p: Problem, s: State, total: int, heat: float) -> int:
    """By how much this move may worsen a total: mostly little, as in simulated annealing."""
    return int(-math.log((1 + random_below(s, 1 << 20)) / (1 << 20)) * heat * total / len(p.trains))


@kernel
def improve(p: Problem, s: State, work: int, heat: float, floor: int, since: int, until: int) -> None:
    """Make moves for about `work` steps, around trains that enter between two times. The best schedule is the elite.

    `heat` is the typical worsening to accept, as a share of a train's mean cost. No value is below `floor`.
    """
    goal, move = s.goal, s.move
    stop, ceiling = goal.work + work, goal.limit
    _note_elite(p, s)
    while goal.work < stop:
        goal.work += 20
        value, tie = value_in_force(p, s), s.cells[TOTAL, TIE_SUM]
        if p.scale.combine != SUM:
            goal.limit = max(floor, value - 1 - value // 50)
        if goal.work - move.compacted > 200 * len(p.checks) + 20_000:
            compact(p, s)
            move.compacted = goal.work
            _note_elite(p, s)
            continue
        seed, other = random_below(s, len(p.trains)), random_below(s, len(p.trains))
        if s.cells[COST, other] + s.cells[TIE_COST, other] > s.cells[COST, seed] + s.cells[TIE_COST, seed]:
            seed = other
        squeeze = p.scale.combine != SUM and value > floor and _chance(s, 50)
        if squeeze:
            seed = _worst_train(p, s)
        elif p.trains[seed].fixture or not since <= p.trains[seed].enters < until:
            continue
        _choose_members(p, s, seed)
        move.value, move.tie = value, tie + 1 + _slack(p, s, tie, heat)
        if p.scale.combine != SUM:
            move.floor = value
        elif value > floor:
            move.value += _slack(p, s, value, heat)
        if squeeze:
            move.tie, move.since = FAR, -FAR
            s.cells[ALLOWED, seed] = value - 1
        found = find_move(p, s)
        if squeeze:
            s.cells[ALLOWED, seed] = value
        move.moves += 1
        if found:
            move.gains += goal.value < value
            if goal.value > value or (goal.value == value and goal.tie > tie):
                _save_elite(p, s)
            commit(p, s)
            _note_elite(p, s)
    goal.limit = ceiling
    _save_elite(p, s)
