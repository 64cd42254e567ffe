"""From a blocked line to the best service plan."""

import time
from collections.abc import Callable, Collection
from dataclasses import fields, replace

from timerec.errors import InputError
from timerec.formats.events.reader import entry_data
from timerec.formats.text.times import positive_duration
from timerec.railway.events import Entry, Event
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Progress, Result, Status
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery, ServicePlan
from timerec.recovery.effort import Effort
from timerec.recovery.plans import Plan, Service
from timerec.recovery.proof import Proof
from timerec.recovery.schedules import Schedules
from timerec.recovery.search import Search
from timerec.recovery.situation import checked_stations, measures_in, with_an_end, without
from timerec.report.reporter import with_reports
from timerec.solving.kernels import warm_up
from timerec.solving.request import Request
from timerec.solving.solve import cores

_ALTERNATIVES = 2
_SECONDS_A_TRIP = 2e-5
"""What a step of the proof usually takes."""


def recover(
    scenario: Scenario,
    *,
    turn_at: Collection[str] | None = None,
    missed: int | str | None = None,
    assume: int | str = "2h",
    revise: bool | Collection[Event] = False,
    time_limit: float = 5,
    workers: int | None = None,
    seed: int = 0,
    work_limit: int | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Recovery:
    """Decide which trains run, turn back or are cancelled, so that passengers lose least.

    At the time limit, or on Ctrl-C, it returns the best plan so far.

    turn_at: the only stations at which trains may be cut. By default, any at which they stop.
    missed: the delay that a lost journey counts as. By default, that by the timetable's next train.
    assume: how much longer a closure or a failure until further notice is taken to last.
    revise: whether the scenario's cuts, cancellations and workings are an earlier plan, which may be changed.
    work_limit: about this many search nodes. With one worker and the same `seed`, the plan repeats.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("only a scenario has a service to plan; a DISPLIB problem has no stops and no passengers")
    if workers is None:
        workers = min(4, cores()) if work_limit is None else 1
    checked = Request(scenario, OBJECTIVES["passenger-delay"], "auto", time_limit, workers, seed, work_limit)
    places = checked_stations(scenario, turn_at)
    missed = None if missed is None else positive_duration(missed, "missed")
    running, assumed_until = with_an_end(scenario, positive_duration(assume, "assume"))
    revised = measures_in(scenario) if revise is True else revise or ()
    warm_up()
    effort = Effort(time_limit, checked.work_limit)
    failed = {train.id for train in scenario.trains if train.fails_at is not None}
    timetable = without(running, revised)
    if timetable is not running:  # it is made from the scenario before any event, and the line may have changed since
        timetable = replace(timetable, rules=running.rules, resources=running.resources, links=running.links)
    service = Service(timetable, running, places, missed, failed)
    planner = _Planner(service, effort, checked, progress)
    try:
        planner.run()
    except KeyboardInterrupt:
        effort.interrupted = True
    recovery = planner.recovery(assumed_until)
    return with_reports(recovery, recovery.plan.scenario if recovery.plan else scenario)


class _Planner:
    """Shares the effort between the search for good plans, the proof, and the plans to compare the best with."""

    def __init__(
        self, service: Service, effort: Effort, request: Request, progress: Callable[[Progress], None] | None
    ) -> None:
        self._service, self._effort, self._progress = service, effort, progress
        self.schedules = Schedules(service, effort, request.workers, request.seed, self._found)
        self._proof: Proof | None = None
        self._turn = min(max(0.1, effort.limit / 25), effort.limit / 4)
        self._first_found: float | None = None
        self._holding = service.holding_plan()

    def run(self) -> None:
        effort, search = self._effort, Search(self._service, self.schedules, self._turn)
        search.begin()
        search.step()
        proof = self._proof = None if effort.over else Proof(self._service, self.schedules)
        self._schedule_without_changes()
        if proof is None or proof.is_finished or effort.over:
            return
        search.improve(until=effort.used + effort.limit / 6)
        self._until(0.5, search.step)
        self._until(0.6, search.try_other_stations)
        holding = self._holding
        if holding is not None and holding != self.schedules.best and not (effort.over or self._is_proved(holding)):
            self.schedules.schedule(holding, effort.limit / 10)
        searching = True
        while not (effort.over or proof.is_finished) and (searching or proof.can_go_on):
            searching = search.step()
            turn_ends = effort.used + 4 * self._turn
            while proof.can_go_on and not effort.over and (effort.used < turn_ends or not searching):
                proof.step()
                effort.count(_SECONDS_A_TRIP * len(self._service.trips))

    def _schedule_without_changes(self) -> None:
        """However late it is: to hold every train is always a plan, and the one to compare others with."""
        schedules = self.schedules
        for plan in (self._service.in_force, self._holding):
            is_needed = plan not in schedules.results and not (self._effort.interrupted and schedules.best)
            if plan is not None and is_needed and self._service.allows(plan.parts):
                schedules.schedule(plan, self._turn / 2)

    def _until(self, share: float, step: Callable[[], bool]) -> None:
        """Take steps while there are any, and that share of the effort is not used."""
        effort = self._effort
        while effort.used < share * effort.limit and not effort.over and step():
            pass

    def _is_proved(self, plan: Plan) -> bool:
        return plan in self.schedules.results and self.schedules.results[plan].status == "optimal"

    def _found(self) -> None:
        seconds, schedules = time.perf_counter() - self._effort.started, self.schedules
        self._first_found = self._first_found or seconds
        if self._progress and schedules.best is not None:
            cost = schedules.earlier_loss + schedules.cost(schedules.best)
            self._progress(Progress(seconds, cost, self._bound() or 0))

    def _can_prove(self) -> bool:
        """Held trains, and a past that is not settled, leave nothing proved."""
        best = self.schedules.best
        holds_trains = best is not None and bool(self.schedules.results[best].standstills)
        return not (holds_trains or self._service.state.provisional)

    def _bound(self) -> int | None:
        """None if no plan has a schedule."""
        if self._proof is None or not self._can_prove():
            return 0
        return None if self._proof.bound is None else self.schedules.earlier_loss + self._proof.bound

    def recovery(self, assumed_until: int | None) -> Recovery:
        schedules, bound = self.schedules, self._bound()
        if schedules.best is None:
            status: Status = "infeasible" if bound is None else "unknown"
            seconds = time.perf_counter() - self._effort.started
            return Recovery(
                status,
                "passenger-delay",
                lower_bound=bound,
                solve_seconds=seconds,
                interrupted=self._effort.interrupted,
            )
        plan = self._service_plan(schedules.best)
        holding = None
        if self._holding is not None and self._holding in schedules.results:
            holding = plan if self._holding == schedules.best else self._service_plan(self._holding)
        schedule = {field.name: getattr(plan.result, field.name) for field in fields(Result)}
        schedule |= {
            "status": "optimal" if bound == plan.cost and self._can_prove() else "feasible",
            "value": plan.cost,
            "lower_bound": bound,
            "first_seconds": self._first_found,
            "interrupted": self._effort.interrupted,
        }
        alternatives = self._alternatives(schedules.best)
        schedule["solve_seconds"] = time.perf_counter() - self._effort.started
        return Recovery(
            **schedule,
            service=tuple(entry_data(Entry(event)) for event in plan.events),
            plan=plan,
            holding_plan=holding,
            alternatives=alternatives,
            assumed_until=assumed_until,
        )

    def _service_plan(self, plan: Plan) -> ServicePlan:
        found = self.schedules.service_plan(plan)
        return replace(found, result=with_reports(found.result, found.scenario))

    def _alternatives(self, best: Plan) -> tuple[ServicePlan, ...]:
        """The best plans that beat holding, each with other turning stations than any before it."""
        schedules, places = self.schedules, self._service.turning_places
        seen, found = {places(best.parts), frozenset()}, []
        for plan in sorted(schedules.results, key=schedules.rank):
            if plan == self._holding:
                break
            if places(plan.parts) not in seen:
                seen.add(places(plan.parts))
                found.append(plan)
        return tuple(map(self._service_plan, found[:_ALTERNATIVES]))
