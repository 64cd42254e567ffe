"""From the plan in force to the next one, or back to no plan."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from timerec.errors import InputError
from timerec.railway.events import Becomes, Cancelled, Ends, Entry, Event, Forecast, Measure, PlanChange, Runs, Starts
from timerec.railway.journeys import whole_trains
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.recovery.recover import recover
from timerec.recovery.situation import turning_stations

SECONDS = 5
"""For one search."""
_SECOND_TRY = 3
"""So many times as long."""
_EACH_TRY = 1
"""Seconds for each way to wind a plan up."""
_STILL_TURNING = 0, 1, 2, 3, 4, 6, 8, 12
"""How many more trains of a withdrawn plan may have to run as it says, for those that have turned to get back."""


class Situation(NamedTuple):
    scenario: Scenario
    plans: Sequence[PlanChange]
    """Those in force. Their events are in the scenario."""

    @property
    def in_force(self) -> list[Measure | Forecast]:
        """Without those on trains of other days."""
        names = {train.id for train in (*self.scenario.trains, *self.scenario.uncut)} | set(self.scenario.cancelled)
        events = (event for plan in self.plans for event in plan.given)
        return [event for event in events if isinstance(event, Measure | Forecast) and event.train in names]

    @property
    def measures(self) -> list[Measure]:
        return [event for event in self.in_force if isinstance(event, Measure)]


def best_plan(situation: Situation, avoid: Collection[str]) -> Recovery:
    """No train turns at the stations to `avoid`, unless it has done so already."""
    scenario = situation.scenario
    turn_at = [place for place in turning_stations(scenario.unamended or scenario) if place not in avoid]
    search = partial(recover, scenario, turn_at=turn_at if avoid else None, revise=situation.measures)
    recovery = search(time_limit=SECONDS)
    if _may_have_missed_a_plan(recovery):
        again = search(time_limit=_SECOND_TRY * SECONDS)
        if again.value is not None and (recovery.value is None or again.value < recovery.value):
            recovery = again
    if recovery.plan is None and recovery.status == "infeasible":
        raise InputError("no plan is possible with these events, and with the stations and trains that are ruled out")
    if recovery.plan is None:
        raise InputError("the search has ended before it found a plan")
    return recovery


def _may_have_missed_a_plan(recovery: Recovery) -> bool:
    """On a busy computer, the time may only have been enough to hold the trains. That would be bad advice."""
    if recovery.interrupted or recovery.status in ("optimal", "infeasible"):
        return False
    if recovery.plan is None:
        return True
    return not recovery.plan.events and 2 * (recovery.lower_bound or 0) < recovery.plan.cost


def wound_up(situation: Situation) -> Recovery:
    """Every train runs whole again, but for what has been carried out, and the fewest turn-backs that this needs."""
    scenario, to_come = situation.scenario, _trains_to_come(situation)
    if not situation.measures:
        raise InputError("no plan is in force for the trains that are still to run")
    now = scenario.under_way.now if scenario.under_way else 0
    missed = [t.id for t in scenario.uncut if Cancelled(t.id) in situation.measures and t.booked(1) < now]
    for number in _STILL_TURNING:
        free = {*missed, *to_come[:number]}
        whole = [Runs(train.id) for train in whole_trains(scenario) if train.id not in free]
        protected = replace(scenario, amendments=(*scenario.amendments, *whole))
        recovery = recover(protected, revise=situation.measures, time_limit=_EACH_TRY)
        if recovery.plan is not None:
            return recovery
        if recovery.interrupted or number >= len(to_come):
            break
    raise InputError("no way was found to end the plan, as trains have turned already; ask for a new plan instead")


def _trains_to_come(situation: Situation) -> list[str]:
    """Those that the plan cuts or cancels, and that it is not too late for, the first to do so first."""
    scenario, times = situation.scenario, {}
    past = scenario.under_way.times if scenario.under_way else {}
    cut = {event.train for event in situation.measures if not isinstance(event, Becomes)}
    for train in (train for train in whole_trains(scenario) if train.id in cut):
        parts = [part for part in scenario.trains if train.id in (part.id, part.part_of)]
        ends = [(part.due, part.arrives(past.get(part.id, ()))) for part in parts if part.due < train.due]
        starts = [(part.enters, bool(past.get(part.id))) for part in parts if part.enters > train.enters]
        if not any(is_done for _, is_done in (*ends, *starts)):
            times[train.id] = min((time for time, _ in (*ends, *starts)), default=train.enters)
    return sorted(times, key=times.__getitem__)


def change_to(recovery: Recovery, situation: Situation) -> PlanChange | None:
    """None if the plan in force stays as it is.

    All its measures are withdrawn and those that stay are given again, since each rests on those before it.
    """
    assert recovery.plan is not None
    before, after = situation.scenario, recovery.plan.scenario
    given = list(recovery.plan.events)
    if {event for event in given if isinstance(event, Measure)} == set(situation.measures):
        return None
    starts = {train.id: train.enters for train in before.trains}
    unchanged = {train.id for train in after.trains if starts.get(train.id) == train.enters}
    # A train that still starts where it did keeps the forecast for its start.
    lifted = [event for event in situation.in_force if not (isinstance(event, Forecast) and event.train in unchanged)]
    foretold = {event.train for event in given if isinstance(event, Forecast)}
    given += [forecast for forecast in _late_starts(after, unchanged) if forecast.train not in foretold]
    return PlanChange((*(Entry(event, withdraw=True) for event in lifted), *map(Entry, given)))


def _late_starts(scenario: Scenario, unchanged: Collection[str]) -> Iterator[Forecast]:
    """A train that is to run after all has not left by the clock."""
    state = scenario.under_way
    for train in scenario.trains:
        if state and train.id not in unchanged and train.entry < state.now and not state.times.get(train.id):
            yield Forecast(train.id, expected=state.now)


def turning_places(events: Sequence[Event]) -> list[str]:
    places = [event.place for event in events if isinstance(event, Ends | Starts)]
    places += [event.resumes for event in events if isinstance(event, Ends) and event.resumes]
    return list(dict.fromkeys(place.removesuffix(" (2)") for place in places))
