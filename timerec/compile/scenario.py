"""Compile a scenario to the engine's problem, and carry schedules between the two."""

from collections.abc import Hashable, Iterable
from operator import itemgetter

import numpy as np

from timerec.compile import rules
from timerec.compile.sections import Steps, survey
from timerec.compile.timing import Past, Timing
from timerec.engine.model.builder import Builder, Plan
from timerec.engine.model.problem import MAX, MAX_WAIT, NONE, SUM, Solution
from timerec.errors import InputError
from timerec.railway.objectives import LongestWait, Objective
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Meet, Separation, Turnaround
from timerec.railway.trains import Times, Train, UnderWay

SAFETY_RULES = {
    "station tracks": rules.station_tracks,
    "crossing": rules.crossing,
    "sequencing": rules.sequencing,
    "occupation": rules.occupation,
    "arrival": rules.arrival,
}
_LARGEST_RATE = 10**6
_LARGEST_SUM = 10**12
"""Limits on a penalty that keep every total far from overflowing."""


class CompiledScenario:
    """A scenario's `problem` under one objective. Train i of the scenario is train i of the problem."""

    def __init__(
        self,
        scenario: Scenario,
        objective: Objective,
        under_way: UnderWay | None = None,
        safety_rules: Iterable[str] = SAFETY_RULES,
    ) -> None:
        self._safety_rules = [SAFETY_RULES[name] for name in safety_rules]
        self.coupled_rules: list[range] = []
        """The rows of the couplings of each meet and turnaround."""
        self._scenario = scenario
        combine = MAX_WAIT if isinstance(objective, LongestWait) else SUM if objective.combine == "sum" else MAX
        self._builder = builder = Builder(combine)
        self._closed = {rule.resource for rule in scenario.special if isinstance(rule, Closure)}
        self._separations = list(dict.fromkeys(rule for rule in scenario.special if isinstance(rule, Separation)))
        self._timings: dict[str, Timing] = {}
        self._first_event: dict[str, int] = {}

        routes = [tuple([resource.id for resource in train.route]) for train in scenario.trains]
        steps = survey(dict(zip(routes, scenario.trains, strict=True)))
        special = {rule.train for rule in self._separations}
        alike: dict[Hashable, Timing] = {}
        for route, train in zip(routes, scenario.trains, strict=True):
            past = _past(train, under_way)
            dwells = train.dwells and (train.dwells, train.delay)  # a dwell lasts until its booked time
            key = (
                route,
                train.durations,
                dwells,
                id(train.category),
                train.stops,
                past,
                train.id in special and train.id,
            )
            if key not in alike:
                alike[key] = Timing(train, past, scenario.rules.wait_outside, combine == MAX_WAIT)
                self._add_rules(alike[key], steps[route])
            timing = self._timings[train.id] = alike[key]
            terms = _terms(train, timing, objective)
            self._first_event[train.id] = builder.train(timing.plan, terms, train.entry, train.priority)
        self._add_special_rules()
        self.problem = builder.build()

    def _add_rules(self, timing: Timing, steps: Steps) -> None:
        claims: list[rules.Claim] = []
        for rule in self._safety_rules:
            claims += rule(timing, steps, self._scenario.rules)
        if self._scenario.special:
            claims += [*rules.closure(timing, self._closed), *rules.separation(timing, self._separations)]
        claims.sort(key=itemgetter(0))
        plan, switches, resource = timing.plan, dict(timing.switches), self._builder.resource
        for j, key, capacity, side, start, end in claims:
            if j in switches:
                plan.switch(timing.at[j][0], *switches.pop(j))
            plan.claim(resource(key, capacity), start, end, side)
        for j, positions in switches.items():  # only if rules are left out
            plan.switch(timing.at[j][0], *positions)

    def _add_special_rules(self) -> None:
        for rule in self._scenario.special:
            if isinstance(rule, Closure):
                plan = Plan()
                plan.event(0, 0)
                _, key, capacity, side, start, end = rules.closed_period(rule)
                plan.claim(self._builder.resource(key, capacity), start, end, side)
                self._builder.train(plan, fixture=True)
            elif isinstance(rule, Meet):
                self._couple(rules.meet(rule, self._timings))
            elif isinstance(rule, Turnaround):
                self._couple(rules.turnaround(rule, self._timings))

    def _couple(self, precedences: Iterable[rules.Precedence]) -> None:
        first = row = self.coupled_rules[-1].stop if self.coupled_rules else 0
        for (one, (source, before)), (other, (target, after)) in precedences:
            self._builder.couple(self._first_event[one] + source, self._first_event[other] + target, before - after)
            row += 1
        self.coupled_rules.append(range(first, row))

    def schedule(self, solution: Solution) -> dict[str, list[int]]:
        times = solution.events["time"].tolist()
        return {
            name: [times[first + event] + offset for event, offset in self._timings[name].at]
            for name, first in self._first_event.items()
        }

    def guide(self, schedule: Times) -> np.ndarray:
        """The events' times in an earlier schedule; NONE for the trains that it lacks."""
        times = np.full(len(self.problem.events), NONE)
        for train in self._scenario.trains:
            timing, first = self._timings[train.id], self._first_event[train.id]
            known = schedule.get(train.id, ())
            if len(known) == len(timing.at):
                times[first] = train.entry
                for event, time in timing.event_times(known):
                    times[first + event] = time
        return np.stack([times, np.full(len(times), NONE)])


def _past(train: Train, under_way: UnderWay | None) -> Past:
    if under_way is None:
        return Past()
    facts = tuple(time - train.entry for time in under_way.times.get(train.id, ()))
    resumes = max(under_way.now, under_way.not_before.get(train.id, 0)) - train.entry
    return Past(facts, resumes if facts else max(0, resumes))


def _terms(train: Train, timing: Timing, objective: Objective) -> list[tuple[int, ...]]:
    """The train's costs under the objective, and its delay to break ties."""
    event, offset = timing.at[-1]
    terms: list[tuple[int, ...]] = [(event, NONE, train.due - offset, 1, 0, True)]
    for penalty in objective.penalties(train):
        after, rate, once = penalty
        whole = isinstance(after, int) and isinstance(rate, int) and isinstance(once, int)
        if not (whole and abs(after) <= _LARGEST_SUM and 0 <= rate <= _LARGEST_RATE and 0 <= once <= _LARGEST_SUM):
            raise InputError(
                f"objective {objective.name!r}, train {train.id}: {penalty} must hold whole numbers, "
                f"with per_second from 0 to {_LARGEST_RATE} and once from 0 to {_LARGEST_SUM}"
            )
        terms.append((event, NONE, after + 1 - offset, rate, once + rate, False))
    return terms
