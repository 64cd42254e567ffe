"""With trains under way: what is past deciding, and who waits for whom."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.special import Meet, Pairing, Precedence, SpecialRule, Turnaround
from timerec.railway.trains import Train


class Wait(NamedTuple):
    """A train enters its step no sooner than `lag` after another has entered its own."""

    train: str
    step: int
    other: str
    its_step: int
    lag: int
    vehicles: bool = False
    """Whether it needs the other's vehicles, so that the other must also have ended."""


def waits_between(rules: Iterable[SpecialRule], trains: Mapping[str, Train]) -> Iterator[Wait]:
    for rule in (rule for rule in rules if isinstance(rule, Pairing) and trains.keys() >= set(rule.trains)):
        for first, second in [rule.trains, *[rule.trains[::-1]] * isinstance(rule, Meet)]:
            a, b = trains[first], trains[second]
            if isinstance(rule, Precedence):
                yield Wait(second, rule.steps[1], first, rule.steps[0], 1)
                continue
            turns = isinstance(rule, Turnaround)
            i, j = (
                (len(a.route) - 1, 0)
                if isinstance(rule, Turnaround)
                else (a.step_at(rule.place) or 0, 1 + (b.step_at(rule.place) or 0))
            )
            halts = a.durations[i] - a.dwell(i) + a.stop_time(i)
            yield Wait(second, j, first, i, halts + rule.time - b.dwell(0) * turns, turns)


def fixed_times(train: Train, facts: int, waits_outside: bool) -> int:
    """How many of its times no decision can move: its facts, and the run up to and including its next signal."""
    return 1 + train.next_signal(facts - 1) if facts else 0 if waits_outside else 1


def is_real(conflict: Conflict, scenario: Scenario) -> bool:
    """False for a conflict that rests on assumed times: nobody knows that it has taken place, or that it must."""
    state = scenario.under_way
    if state is None or not conflict.unavoidable:
        return True
    for train in (train for train in scenario.trains if train.id in conflict.trains):
        past, assumed = len(state.times.get(train.id, ())), set(state.assumed.get(train.id, ())) - {len(train.route)}
        departure = max(filter(train.can_wait, range(past - 1)), default=-1) + 1
        if assumed and (conflict.end < state.now or assumed >= set(range(departure, min(past, len(train.route))))):
            return False
    return True
