"""A poor schedule that needs no search, for when the time has run out without a better one."""

from timerec.clock import NEVER
from timerec.railway.running import Running
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Turnaround
from timerec.railway.trains import Train
from timerec.solving.holding import Holding

_APART = 3600
"""Seconds between two trains, so that no interval binds them."""


def one_by_one(scenario: Scenario, holding: Holding) -> Schedule:
    """The holding's schedule, and then each train that can wait outside alone, once all closures have ended."""
    schedule, running, state = dict(holding.schedule), Running(scenario), scenario.under_way
    ends = [run.times[-1] for run in schedule.values() if run.times]
    ends += [rule.end for rule in scenario.special if isinstance(rule, Closure) and rule.end < NEVER]
    ends += [state.now, *state.not_before.values()] if state else []
    clear = max(ends, default=0)
    for train in _by_vehicles(scenario):
        if train.id in schedule:
            continue
        if state is not None and state.times.get(train.id):
            schedule[train.id] = TrainRun(state.times[train.id], state.routes.get(train.id, ()))
        elif train.id in holding.allowance.stays:
            schedule[train.id] = TrainRun()
        else:
            schedule[train.id] = TrainRun(running.run_on(train, (), clear + _APART))
            clear = schedule[train.id].times[-1]
    return schedule


def _by_vehicles(scenario: Scenario) -> list[Train]:
    """Each train is followed at once by the next trip of its vehicles, so that they hold no track meanwhile."""
    trains = {train.id: train for train in scenario.trains}
    next_trip = {rule.trains[0]: rule.trains[1] for rule in scenario.special if isinstance(rule, Turnaround)}
    later_trips = set(next_trip.values())
    ordered: dict[str, Train] = {}
    for first in sorted(trains, key=lambda name: name in later_trips):
        name: str | None = first
        while name is not None and name not in ordered:
            ordered[name] = trains[name]
            name = next_trip.get(name)
    return list(ordered.values())
