"""Which plan gets the engine's time next: the one that promises most, by its estimate and by what is known of it."""

from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import islice

from timerec.recovery.estimate import Estimate, Estimator
from timerec.recovery.plans import Plan, Service
from timerec.recovery.proposals import Proposals
from timerec.recovery.schedules import Schedules
from timerec.recovery.trouble import Trouble

_NEIGHBOURS = 24
"""How many of the best plan's neighbours are estimated."""
_DOUBT = 1.06
"""Each turn that leaves a plan's schedule unproved raises its promise by this factor, so that others get a turn."""
_MOST_TURNS = 8
"""By then a turn is longer than the whole limit, so a search that ends undecided will do so again."""
_HOPELESS = 1.02
"""A plan is not tried if it promises this many times the cost of the best."""


@dataclass(order=True, slots=True)
class _Candidate:
    promise: float
    plan: Plan = field(compare=False)
    turns: int = field(default=0, compare=False)


class Search:
    """`turn` is the time, in seconds, that the engine gets for a plan at first. It doubles with each further turn."""

    def __init__(self, service: Service, schedules: Schedules, turn: float) -> None:
        self._service, self._schedules, self._turn = service, schedules, turn
        trouble = Trouble(service)
        self._estimator = Estimator(service, trouble, schedules.effort)
        self._proposals = Proposals(self._estimator, trouble, schedules.effort)
        self._candidates: list[_Candidate] = []
        self._estimates: dict[Plan, int] = {}
        self._starts: list[Estimate] = []
        self._expanded: set[Plan] = set()
        self._avoided: set[frozenset[str]] = set()

    def begin(self) -> None:
        """With the plan in force and the textbook's."""
        estimate, in_force = self._estimator.estimate, self._service.in_force
        starts = [self._proposals.textbook(), self._proposals.textbook(spares_track=True), *self._proposals.bases]
        if self._service.allows(in_force.parts):
            as_it_is = estimate(in_force.parts, swaps=False)
            self._add(Estimate(as_it_is.cost if as_it_is else 0, in_force))
        allowed = filter(self._service.allows, dict.fromkeys(starts))
        self._starts = sorted(filter(None, map(estimate, allowed)), key=lambda start: start.cost)
        for start in self._starts:
            self._add(start)

    def improve(self, until: float) -> None:
        """Add the best plans that the estimate finds from those `until` so much effort is used."""
        for start in self._starts:
            self._add(self._proposals.improved(start, until))

    def step(self) -> bool:
        """False if nothing is left to try."""
        best = self._schedules.best
        if best is not None and best in self._estimates and best not in self._expanded and self._is_settled(best):
            self._expand(best)
        while self._candidates:
            candidate = heappop(self._candidates)
            is_hopeful = candidate.promise < _HOPELESS * self._schedules.best_rank[0]
            if is_hopeful or candidate.turns or candidate.plan == best:
                self._schedule(candidate)
                return True
        return False

    def _is_settled(self, plan: Plan) -> bool:
        """Whether its schedule is proved, or nothing else is left to try."""
        is_proved = self._schedules.results[plan].status == "optimal"
        return is_proved or not self._candidates or self._candidates[0].turns > 1

    def try_other_stations(self) -> bool:
        """Schedule a plan that does without one of the stations at which the best turns its trains, if one is left."""
        best = self._schedules.best
        for place in sorted(self._service.turning_places(best.parts)) if best else ():
            if (without := frozenset([place])) not in self._avoided:
                self._avoided.add(without)
                parts = self._proposals.textbook(without)
                if self._service.allows(parts) and (found := self._estimator.estimate(parts)) and self._add(found):
                    self._schedules.schedule(found.plan, self._turn)
                return True
        return False

    def _add(self, found: Estimate, correction: float = 0) -> bool:
        """Whether it is new."""
        if found.plan in self._estimates:
            return False
        self._estimates[found.plan] = found.cost
        promise = found.cost + correction + self._schedules.calls(found.plan)
        heappush(self._candidates, _Candidate(promise, found.plan))
        return True

    def _expand(self, plan: Plan) -> None:
        """The estimate is taken to be as wrong for its neighbours as it is known to be for this plan."""
        self._expanded.add(plan)
        correction = self._corrected(plan, self._estimates[plan]) - self._estimates[plan]
        if found := self._estimator.estimate(plan.parts, swaps=False):
            self._add(found, correction)
        for _, parts in islice(self._proposals.neighbours(plan.parts), _NEIGHBOURS):
            if not self._schedules.effort.over and (found := self._estimator.estimate(parts)):
                self._add(found, correction)

    def _corrected(self, plan: Plan, estimate: float) -> float:
        """Brought between the plan's bound and its cost, if it has a schedule."""
        schedules = self._schedules
        if plan not in schedules.results:
            return estimate
        bound = schedules.lost(plan) + (schedules.results[plan].lower_bound or 0)
        return max(bound, min(estimate, schedules.cost(plan)))

    def _schedule(self, candidate: _Candidate) -> None:
        schedules, plan = self._schedules, candidate.plan
        if plan in schedules.results and schedules.results[plan].status == "optimal":
            return
        result = schedules.schedule(plan, self._turn * 2**candidate.turns)
        bound = schedules.lost(plan) + (result.lower_bound or 0) + schedules.calls(plan)
        is_open = result.status in ("feasible", "unknown") and candidate.turns < _MOST_TURNS
        if is_open and bound < schedules.best_rank[0]:
            candidate.turns += 1
            cost = self._corrected(plan, self._estimates[plan]) + schedules.calls(plan)
            candidate.promise = cost * _DOUBT**candidate.turns
            heappush(self._candidates, candidate)
