"""The engine's schedules for plans, and the best plan so far."""

import time
from collections.abc import Callable
from dataclasses import replace

from timerec.railway.events import Becomes
from timerec.railway.journeys import Loss, loss, loss_on, whole_trains
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Result
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.service import ServicePlan
from timerec.railway.special import workings
from timerec.railway.verify import vehicle_faults, verify
from timerec.recovery.effort import LEAST_TURN, NODES_A_SECOND, Effort
from timerec.recovery.forecasts import forecasts_of
from timerec.recovery.measures import measures_of, scenario_of
from timerec.recovery.plans import Plan, Service
from timerec.solving.request import Request

_NO_PLAN = 10**17
"""More than any plan costs."""
_HELD = 10**13
"""A train that is held until further notice ranks as more than any delay."""
_SECONDS_A_STEP = 1e-5
"""What it usually takes to compile and verify each step of each train."""
_CALL = 300
"""To take back a measure that stations have been told costs as much as so many seconds of delay to an average train."""


class Schedules:
    """`found` is called whenever there is a better plan."""

    def __init__(self, service: Service, effort: Effort, workers: int, seed: int, found: Callable[[], None]) -> None:
        self._service, self.effort, self._workers, self._seed, self._found = service, effort, workers, seed, found
        self.results: dict[Plan, Result] = {}
        """The best schedule of each plan that has one."""
        self.best: Plan | None = None
        self.best_rank = _NO_PLAN, 0
        self._costs: dict[Plan, int] = {}
        self._told = set(measures_of(service, service.in_force))
        self._earlier_faults = self._faults(scenario_of(service, measures_of(service, service.in_force)))
        """Measures that are revised may be a dispatcher's, and need not add up. A plan may leave that as it is."""
        passengers = sum(number for trip in service.trips for number in trip.alighting(0).values())
        self._call = _CALL * passengers // len(service.trips)
        self.earlier_loss = loss(service.timetable, service.prices).cost
        """Of the trains that are cut or cancelled whatever the plan."""

    def calls(self, plan: Plan) -> int:
        """The price of the measures that it takes back."""
        return self._call * len(self._told.difference(measures_of(self._service, plan))) if self._told else 0

    def lost(self, plan: Plan) -> int:
        return sum(trip.lost(parts) for trip, parts in zip(self._service.trips, plan.parts, strict=True))

    def cost(self, plan: Plan) -> int:
        """Without the `earlier_loss`, which is the same for all."""
        return self._costs[plan]

    def rank(self, plan: Plan) -> tuple[int, int]:
        """First it holds the fewest trains for good. Among plans of equal cost, it has the fewest events."""
        held = _HELD * len(self.results[plan].standstills)
        return held + self._costs[plan] + self.calls(plan), len(measures_of(self._service, plan))

    def schedule(self, plan: Plan, seconds: float, most: int | None = None) -> Result:
        """Look for a schedule with which the plan costs no more than `most`, starting from any that it has."""
        scenario, earlier = scenario_of(self._service, measures_of(self._service, plan)), self.results.get(plan)
        if earlier is None and not self._faults(scenario) <= self._earlier_faults:
            return Result("infeasible", "passenger-delay")
        max_value = None if most is None else most - self.lost(plan)
        result = self.solve(scenario, seconds, max_value, earlier.runs if earlier else None)
        if result.value is None:
            return result
        if self._fills_a_station_in_the_past(scenario, result):
            return Result("infeasible", "passenger-delay")
        if self._leaves_without_vehicles(scenario, plan, result):
            return Result("unknown", "passenger-delay", lower_bound=result.lower_bound)
        cost = self.lost(plan) + result.value + self._held(scenario, result).cost
        if earlier is None or (len(result.standstills), cost) <= (len(earlier.standstills), self._costs[plan]):
            self.results[plan], self._costs[plan] = result, cost
            if self.rank(plan) < self.best_rank:
                self.best, self.best_rank = plan, self.rank(plan)
                self._found()
        return result

    def _fills_a_station_in_the_past(self, scenario: Scenario, result: Result) -> bool:
        """Vehicles cannot have kept their track for a new working, if other trains have needed it since they came."""
        state, in_force = self._service.state, {rule.trains[0] for rule in workings(self._service.running.special)}
        inward = {rule.trains[0] for rule in workings(scenario.special)} - in_force
        ended = {
            train.id: state.times[train.id][-1]
            for train in scenario.trains
            if train.id in inward and train.arrives(state.times.get(train.id, ()))
        }
        if not ended:
            return False
        conflicts = verify(scenario, result.runs).conflicts
        too_full = [c for c in conflicts if c.rule == "occupation" and c.start < state.now]
        return any(name in c.trains and c.end > since for name, since in ended.items() for c in too_full)

    def _leaves_without_vehicles(self, scenario: Scenario, plan: Plan, result: Result) -> bool:
        """With a clock, a train that cannot wait outside enters regardless. No plan may order a working that way."""
        if scenario.under_way is None or scenario.rules.wait_outside or not plan.workings:
            return False
        broken = {Becomes(*c.trains) for c in verify(scenario, result.runs).conflicts if c.rule == "turnaround"}
        return not broken.isdisjoint(set(measures_of(self._service, plan)) - self._told)

    def _faults(self, scenario: Scenario) -> set[tuple[str, str]]:
        """The rules of parts and vehicles that the verifier finds broken, each with its place."""
        return {(fault.rule, fault.place) for fault in vehicle_faults(scenario, self._service.timetable)}

    def solve(self, scenario: Scenario, seconds: float, max_value: int | None, start: Schedule | None = None) -> Result:
        from timerec.solving.pipeline import run_request  # numba loads only when there is something to solve

        if not scenario.trains:  # on a line that is blocked all day, the best plan may cancel them all
            return Result("optimal", "passenger-delay", value=0, lower_bound=0)
        effort, now = self.effort, time.perf_counter()
        seconds = min(seconds, max(LEAST_TURN, effort.left))
        request = Request(scenario, OBJECTIVES["passenger-delay"], "auto", seconds, self._workers, self._seed)
        request = replace(request, max_value=max_value, start=start, explains=False)
        if effort.is_counted:
            work = int(seconds * NODES_A_SECOND)
            request = replace(request, time_limit=max(LEAST_TURN, effort.deadline - now), work_limit=work)
        result = run_request(request, now, None)
        effort.interrupted |= result.interrupted
        effort.count(_SECONDS_A_STEP * sum(len(train.route) for train in scenario.trains))
        if result.status not in ("optimal", "infeasible"):
            effort.count(seconds)
        return result

    def service_plan(self, plan: Plan) -> ServicePlan:
        measures, result = measures_of(self._service, plan), self.results[plan]
        scenario = scenario_of(self._service, measures)
        cut, held = loss(scenario, self._service.prices), self._held(scenario, result)
        lost = Loss(cut.journeys + held.journeys, cut.share + held.share, cut.cost + held.cost)
        return ServicePlan((*measures, *forecasts_of(self._service, plan)), scenario, result, lost)

    def _held(self, scenario: Scenario, result: Result) -> Loss:
        """A train that is held until further notice adds no delay, so the journeys that it does not finish are lost."""
        if not result.standstills:
            return Loss(0, 0.0, 0)
        steps = {stay.train: [range(stay.step + 1)] for stay in result.standstills}
        runs = [(train, steps[train.id]) for train in scenario.trains if train.id in steps]
        return loss_on(runs, whole_trains(scenario), self._service.prices)
