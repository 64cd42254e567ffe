"""With trains under way: what is past deciding, and who waits for whom."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, Meet, Pairing, Precedence, SpecialRule, Turnaround
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay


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
    """What the pairings among these trains ask. The compiler states the same, and a test keeps the two alike."""
    for rule in rules:
        if not isinstance(rule, Pairing) or not trains.keys() >= set(rule.trains):
            continue
        first, second = (trains[name] for name in rule.trains)
        if isinstance(rule, Precedence):
            yield Wait(second.id, rule.steps[1], first.id, rule.steps[0], 1)
        elif isinstance(rule, Turnaround):
            last = len(first.route) - 1
            lag = until_halted(first, last) + rule.time - second.dwell(0)
            yield Wait(second.id, 0, first.id, last, lag, vehicles=True)
        else:
            yield _wait_to_leave(second, first, rule)
            if isinstance(rule, Meet):
                yield _wait_to_leave(first, second, rule)


def _wait_to_leave(train: Train, other: Train, rule: Meet | Connection) -> Wait:
    step, its_step = train.step_at(rule.place) or 0, other.step_at(rule.place) or 0
    return Wait(train.id, step + 1, other.id, its_step, until_halted(other, its_step) + rule.time)


def until_halted(train: Train, step: int) -> int:
    """The seconds from entering a station to standing in it."""
    return train.durations[step] - train.dwell(step) + train.stop_time(step)


def fixed_times(train: Train, facts: int, waits_outside: bool) -> int:
    """How many of its times no decision can move: its facts, and the run up to and including its next signal."""
    if facts:
        return 1 + train.next_signal(facts - 1)
    return 0 if waits_outside else 1


def is_real(conflict: Conflict, scenario: Scenario) -> bool:
    """False for a conflict that rests on assumed times: nobody knows that it has taken place, or that it must."""
    state = scenario.under_way
    if state is None or not conflict.unavoidable:
        return True
    trains = (train for train in scenario.trains if train.id in conflict.trains)
    return not any(_rests_on_assumption(conflict, train, state) for train in trains)


def _rests_on_assumption(conflict: Conflict, train: Train, state: UnderWay) -> bool:
    """A conflict that is over may rest on any assumed time. One that is not, only on a run that nobody has seen."""
    assumed = set(state.assumed.get(train.id, ())) - {len(train.route)}  # its end takes no track
    if not assumed:
        return False
    if conflict.end < state.now:
        return True
    past = len(state.times.get(train.id, ()))
    is_seen_at_end = past > len(train.route) and len(train.route) not in state.assumed[train.id]
    if is_seen_at_end or state.failures.get(train.id) == past - 1:
        return False
    last_wait = max((step for step in range(past - 1) if train.can_wait(step)), default=-1)
    steps_since = range(last_wait + 1, min(past, len(train.route)))
    return assumed.issuperset(steps_since)
