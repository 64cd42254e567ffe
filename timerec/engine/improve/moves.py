"""The kinds of move. Each function only sets one up; `find_move` then makes the search."""

from timerec.engine.domains.state import chance, random_below
from timerec.engine.improve import tuning
from timerec.engine.improve.neighbourhoods import add_followers, add_member, near_rival, runs_after
from timerec.engine.improve.reschedule import plain_move
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import inner, kernel
from timerec.engine.model.problem import FAR, NONE, Problem
from timerec.engine.tree.state import CHEAPEST


@kernel
def insertion(p: Problem, s: State, train: int, attempt: int, order: int) -> None:
    """Add a train to the schedule in force; later attempts disturb more trains.

    Attempt 1 fits it into the gaps that the others leave, which cannot fail if the train may wait outside.
    """
    move, target, strategy = s.move, s.move_target, s.move_strategy
    plain_move(s)
    add_member(s, train)
    for _ in range(random_below(s, min(attempt, tuning.MOST_DISTURBED)) if attempt > 1 else 0):
        margin = 1 << (p.scale.shift + random_below(s, tuning.MARGIN_DOUBLINGS))
        rival = near_rival(p, s, s.members[random_below(s, move.members)], -FAR, FAR, margin)
        if rival != NONE:
            add_member(s, p.checks[rival].train)
    move.free, target.first_only, target.frozen = move.members, 1, attempt == 1
    strategy.order, strategy.backjump = CHEAPEST if attempt else order, 1
    strategy.noise = random_below(s, tuning.INSERTION_NOISE) if attempt > 1 else 0
    size = move.free * (100 + p.trains[train].end_check - p.trains[train].first_check)
    move.work = min(size * (tuning.GAP_WORK if target.frozen else tuning.INSERTION_WORK), tuning.MOST_INSERTION_WORK)


@kernel
def compaction(p: Problem, s: State) -> None:
    """Bring every train as early as the present orders allow."""
    plain_move(s)
    for train in range(len(p.trains)):
        if runs_after(p, s, train, -FAR):
            add_member(s, train)


@inner
def neighbourhood(p: Problem, s: State, seed: int, since: int, until: int) -> None:
    """Free the seed and trains near it, around one moment between two times, and let those that wait follow."""
    move, strategy, train, second = s.move, s.move_strategy, p.trains[seed], 1 << p.scale.shift
    plain_move(s)
    add_member(s, seed)
    leaves = s.events[train.end_event - 1].time
    trip = max(second, min(leaves - train.enters, until - since, second << 20))
    late = min((leaves - p.events[train.end_event - 1].earliest) >> p.scale.shift, 1 << 20)
    for _ in range(random_below(s, tuning.MOST_FREE)):
        # Mostly trains that touch; otherwise those that the seed would meet if it were less late.
        margin = second if chance(s, tuning.TOUCHING_CHANCE) else second * (1 + random_below(s, late + 60))
        rival = near_rival(p, s, s.members[random_below(s, move.members)], since, until, margin)
        if rival == NONE:
            continue
        if move.members == 1:  # the first clash sets the moment
            reach = trip * (tuning.LEAST_REACH + random_below(s, tuning.REACH_SPREAD)) // 100
            since, until = s.filed[rival].start - reach, s.filed[rival].start + reach
        add_member(s, p.checks[rival].train)
    move.free, move.since, move.work = move.members, since, 0
    if s.scope.horizon == FAR and chance(s, tuning.WHOLE_TRIP_CHANCE):
        move.since = -FAR
    if chance(s, tuning.KEEP_LATER_CHANCE):
        strategy.guided_from = until
    for i in range(move.free):
        member = p.trains[s.members[i]]
        move.work += tuning.WORK_A_TRAIN
        for c in range(member.first_check, member.end_check):
            if move.since <= s.events[p.checks[c].start_event].time < s.scope.horizon:
                move.work += tuning.WORK_A_CHECK
    add_followers(p, s, move.free + random_below(s, tuning.MOST_FOLLOWERS + 1))
    strategy.noise, strategy.discrepancies = random_below(s, tuning.MOST_NOISE), tuning.DISCREPANCIES
    strategy.backjump = chance(s, tuning.BACKJUMP_CHANCE)
