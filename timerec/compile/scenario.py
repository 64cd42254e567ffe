"""Compile a scenario to the engine's problem, and carry schedules between the two."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from operator import index

import numpy as np

from timerec.clock import NEVER
from timerec.compile import rules
from timerec.compile.berths import Berth, Berths
from timerec.compile.committed import Commitments, long_gone
from timerec.compile.courses import Course, open_legs
from timerec.compile.plans import SAFETY_RULES, Plans, Setting, borrowed_plans
from timerec.compile.sections import Route
from timerec.compile.timing import Past, Timing
from timerec.compile.track_plan import hand_out_tracks
from timerec.engine.model.builder import Builder, Plan
from timerec.engine.model.problem import CLAIM, FAR, MAX, MAX_WAIT, NONE, SUM, Problem, Solution
from timerec.errors import InputError
from timerec.railway.objectives import OBJECTIVES, AnyPenalty, LongestWait, Objective
from timerec.railway.running import Running
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Pairing, trains_of, workings
from timerec.railway.traffic import fixed_times
from timerec.railway.trains import Train

_NO_PAST = Past((), 0)
_LARGEST_RATE = 10**6
_LARGEST_SUM = 10**12
"""Limits on one penalty. `_check_range` limits them all together."""
_SURELY_IN_RANGE = 2000
"""With no more checks than this, the limits on input keep the built-in objectives in range."""


@dataclass(frozen=True, slots=True)
class Allowance:
    """What a schedule may do that the plain rules do not allow."""

    wrong_line: bool = True
    """Whether trains may change track where that is reversible."""
    stays: Mapping[str, int] = field(default_factory=dict)
    """The trains that stay until further notice, each with its step."""
    standing: Collection[str] = ()
    """The trains that may stand before their next station, or outside."""
    in_halts: Collection[str] = ()
    """Those of them that do so in a halt, once they have come to one."""
    doubts: Collection[Hashable] | None = ()
    """Which of the `Commitments`' doubts are excused. None is all."""
    keeps_tracks: bool = True
    """Whether a train that is in a station keeps the track that it was last given."""
    horizon: int | None = None
    """If given, closures until further notice end then, and the trains that stay are taken off the line."""


class CompiledScenario:
    """A scenario's `problem` under one objective. Train i of the scenario is train i of the problem.

    If its trains are some `among` more, it shares its plans and its resources' keys with the problem of them all.
    Ties are broken by the delay at the trains' ends, or else `at_stops`.
    """

    def __init__(
        self,
        scenario: Scenario,
        objective: Objective,
        allowance: Allowance | None = None,
        safety_rules: Iterable[str] = SAFETY_RULES,
        among: Iterable[Train] = (),
        at_stops: bool = False,
    ) -> None:
        self._scenario, self._running, self.allowance = scenario, Running(scenario), allowance or Allowance()
        combine = _combination(objective)
        claiming = rules.claiming(scenario.special)
        self._named = {name for rule in claiming for name in trains_of(rule)}
        self._reversible = self.allowance.wrong_line and any(resource.opposite for resource in scenario.resources)
        self._timings: dict[str, Timing] = {}
        self._first_event: dict[str, int] = {}

        self._feed_held = {r.trains[0] for r in workings(scenario.special) if r.trains[1] in self.allowance.stays}
        pasts = [self._past(train) for train in scenario.trains]
        trains = [self._as_settled(train, past) for train, past in zip(scenario.trains, pasts, strict=True)]
        self._berths = Berths(scenario, trains, self.allowance.stays, self.allowance.keeps_tracks)
        blocked = scenario.blocked_platforms() if self._reversible else ()
        self._blocked = frozenset([name for name in blocked if self._running.resources[name].type == "station"])
        self._closed = rules.closed_resources(scenario.special)
        self._objective, self.trains, self.at_stops = objective, trains, at_stops
        routes = [train.resource_ids for train in trains]
        self._gone = long_gone(scenario)
        by_route = {train.resource_ids: train for train in among or (scenario.trains if scenario.under_way else ())}
        by_route |= {route: train for route, train in zip(routes, trains, strict=True) if train.id not in self._gone}
        setting = Setting(
            combine == MAX_WAIT,
            self._reversible,
            tuple(safety_rules),
            {route: (train.route, train.odd) for route, train in by_route.items()},
            scenario.rules,
            claiming,
            scenario.resources,
        )
        with borrowed_plans(setting, by_route, self._opposite) as plans:
            self._builder = builder = Builder(combine, resources=plans.resources)
            for route, train, past in zip(routes, trains, pasts, strict=True):
                timing = self._timings[train.id] = self._timing(plans, route, train, past)
                terms = _terms(train, timing, objective, at_stops)
                self._first_event[train.id] = builder.train(timing.plan, terms, train.entry, train.priority)
            pairings = self._add_special_rules() if scenario.special else {}
            self.problem = builder.build()
            keys = plans.resources.keys() if scenario.under_way else []
        has_large_prices = objective is not OBJECTIVES.get(objective.name) or objective.name == "passenger-delay"
        if has_large_prices or self.problem.length("checks") > _SURELY_IN_RANGE:
            _check_range(self.problem, objective)
        self.commitments = Commitments(self.problem, keys, pairings) if scenario.under_way else None
        if self.commitments:
            self.commitments.excuse(self.allowance.doubts)

    @property
    def chooses_pools(self) -> bool:
        """Whether a station has tracks that are not alike."""
        return any(pools[1:] for pools in self._berths.pools.values())

    def with_ties_at_stops(self) -> Problem:
        """The problem with ties broken by the delay at stops. That at the end steers a search better."""
        for number, train in enumerate(self.trains):
            self._builder.price(number, _terms(train, self._timings[train.id], self._objective, at_stops=True))
        p = self._builder.build()
        p.checks["excuse"], p.couplings["lag"] = self.problem.checks["excuse"], self.problem.couplings["lag"]
        return p

    def _past(self, train: Train) -> Past | None:
        state, allowance = self._scenario.under_way, self.allowance
        if state is None:
            return None
        facts, resumes = tuple(state.times.get(train.id, ())), max(state.now, state.not_before.get(train.id, 0))
        resumes = resumes if facts or resumes > train.entry else 0
        stays = allowance.stays.get(train.id)
        horizon = allowance.horizon if stays is not None or train.id in self._feed_held else None
        return Past(facts, resumes, train.id in allowance.standing, stays, train.id in allowance.in_halts, horizon)

    def _as_settled(self, train: Train, past: Past | None) -> Train:
        """The train on its track and at its pace, as far as those are past deciding."""
        if past is None or self._scenario.under_way is None:
            return train
        train = self._running.on_route(train, self._scenario.under_way.routes.get(train.id, ()))
        if not self._running.restrictions:
            return train
        times = self._running.run_on(train, past.facts, past.resumes)
        return self._running.at_pace(train, times[: self._decided(train, past)])

    def _decided(self, train: Train, past: Past) -> int:
        facts = len(past.facts)
        return facts if past.stands else fixed_times(train, facts, self._scenario.waits_outside(train))

    def _legs(self, train: Train, past: Past | None) -> dict[range, list[Course]]:
        state, decided, settled = self._scenario.under_way, 0, 0
        if past is not None and state is not None:
            decided = self._decided(train, past)
            runs_on = train.next_signal(len(past.facts) - 1) if past.facts and not past.stands else 0
            settled = max(runs_on, len(past.facts), len(state.routes.get(train.id, ())))
        changeable = {
            j
            for j in range(settled, len(train.route) if self._reversible else 0)
            if train.route[j].type != "station"
            or (train.route[j].id in self._blocked and j != train.fails_at and not self._berths.is_working(train, j))
        }
        return open_legs(self._running, self._berths, train, decided, changeable)

    def _opposite(self, train: Train) -> Train:
        """The train on the other track wherever there is one."""
        return self._running.on_other_track(train, train.legs())

    def _timing(self, plans: Plans, route: Route, train: Train, past: Past | None) -> Timing:
        """The train's own times are kept apart from its claims, so that a new closure costs only those."""
        scenario, state = self._scenario, self._scenario.under_way
        if train.id in self._gone:  # it counts in the value, but claims nothing
            return Timing(train, past, {}, False, plans.setting.cap_waits, self._berths.vehicles(train))
        likeness = self._likeness(route, train, past)

        def bare() -> Timing:
            choices = self._reversible or self._running.restrictions or self._berths.pools
            legs, vehicles = self._legs(train, past) if choices else {}, self._berths.vehicles(train)
            return Timing(train, past, legs, scenario.waits_outside(train), plans.setting.cap_waits, vehicles)

        def with_rules() -> Timing:
            return plans.with_rules(plans.kept(likeness, bare), route, self._closed, state.now if state else 0)

        if likeness is None and state is not None:
            tracks = self._berths.likeness(train), self._blocked, self._closed, len(state.routes.get(train.id, ()))
            return plans.kept_at(state.now, (train, past, tracks, *self._running.restrictions), with_rules)
        return plans.kept(likeness and (likeness, self._closed), with_rules)

    def _likeness(self, route: Route, train: Train, past: Past | None) -> Hashable:
        """Trains that are alike but for their entry share one plan. None if the train is like no other."""
        state = self._scenario.under_way
        special = train.id in self._named or (state and train.id in state.routes)
        if special or train.not_before or self._running.restrictions or past not in (None, _NO_PAST):
            return None
        dwells = train.dwells and (train.dwells, train.delay)  # a dwell lasts until its booked time
        tracks = self._berths.likeness(train), self._blocked, train.fails_at
        pace = train.durations, train.timetabled
        return route, pace, dwells, train.category, train.stops, train.may_wait, past is None, tracks

    def _add_special_rules(self) -> dict[Hashable, range]:
        """Return the rows of each pairing's couplings."""
        special = self._scenario.special
        pairings: dict[Hashable, range] = {}
        closures = [rule for rule in special if isinstance(rule, Closure)]
        if (horizon := self.allowance.horizon) is not None:
            closures = [replace(rule, end=horizon) if rule.end >= NEVER else rule for rule in closures]
        for _, key, capacity, side, start, end in rules.closed_periods(closures, self._running.resources):
            plan = Plan()
            plan.event(0, 0)
            plan.claim(self._builder.resources.number(key, capacity), start, end, side)
            self._builder.train(plan, fixture=True)
        row = 0
        for rule in dict.fromkeys(rule for rule in special if isinstance(rule, Pairing)):
            count = self._couple(rules.pairing(rule, self._timings))
            pairings[rule] = range(row, row + count)
            row += count
        for working in workings(special):
            self._couple(rules.held_track(working, self._timings))
        return pairings

    def _couple(self, precedences: Iterable[rules.Coupling]) -> int:
        """Return how many bind. Without a horizon, whoever waits for a train that stays is among those that stay."""
        count = 0
        for (one, (source, before)), (other, (target, after)) in precedences:
            comes = self.allowance.horizon is not None or self._timings[one].reaches((source, before))
            if comes and self._timings[other].reaches((target, after)):
                self._builder.couple(self._first_event[one] + source, self._first_event[other] + target, before - after)
                count += 1
        return count

    def schedule(self, solution: Solution, earlier: Schedule | None = None) -> dict[str, TrainRun]:
        """A train whose timetable names no track keeps that of the `earlier` schedule, if it can."""
        times, via = solution.events["time"].tolist(), solution.events["via"]
        first_edge = self.problem.events["first_edge"]
        turned = set(self.problem.events["train"][via > first_edge].tolist())  # not on its first course throughout
        schedule: dict[str, TrainRun] = {}
        berths: dict[tuple[str, int], Berth] = {}
        for number, train in enumerate(self._scenario.trains):
            timing, first = self._timings[train.id], self._first_event[train.id]
            route = train.resource_ids
            if number in turned or self._berths.pools or self.trains[number] is not train:
                taken = list(timing.train.resource_ids)
                for leg, courses in timing.legs.items():
                    fork = first + timing.forks[leg.start]
                    course = courses[via[fork] - first_edge[fork]]
                    berths[train.id, leg.start] = course.berth
                    if course.other_track:
                        taken[leg.start : leg.stop] = [r.id for r in self._running.other_track(timing.train, leg)]
                route = tuple(taken)
            own_times = [times[first + event] + offset for event, offset in timing.at[: timing.reach]]
            schedule[train.id] = TrainRun(own_times, () if route == train.resource_ids else route)
        if self._berths.pools:
            as_run = self._running.as_run(schedule)
            for name, tracks in hand_out_tracks(as_run, schedule, self._berths, berths, earlier or {}).items():
                schedule[name] = replace(schedule[name], tracks=tracks)
        return schedule

    def guide(self, schedule: Schedule) -> np.ndarray:
        """The events' times and the edges in an earlier schedule; NONE for the trains that it lacks."""
        times, via = [NONE] * self.problem.length("events"), [NONE] * self.problem.length("events")
        first_edge = self.problem.events["first_edge"].tolist()
        for train in self._scenario.trains:
            timing, first = self._timings[train.id], self._first_event[train.id]
            run = schedule.get(train.id, TrainRun())
            if len(run.times) != timing.reach:
                continue
            routed = self._running.on_route(train, run.route)
            for event, time in timing.event_times(self._running.at_pace(routed, run.times), run.times):
                times[first + event] = time
            for leg, courses in timing.legs.items():
                fork = first + timing.forks[leg.start]
                other_track = routed.route[leg.start].id != timing.train.route[leg.start].id
                fitting = [n for n, course in enumerate(courses) if course.fits(other_track, run.times)]
                if len(fitting) > 1:
                    track = run.tracks.get(train.call_name(leg.start))
                    fitting.sort(key=lambda n: track not in courses[n].berth.pool)
                via[fork] = first_edge[fork] + next(iter(fitting), 0)
        for rule in workings(self._scenario.special):
            for (one, (source, before)), (other, (target, _)) in rules.held_track(rule, self._timings):
                source, target = self._first_event[one] + source, self._first_event[other] + target
                is_known = NONE not in (times[source], times[target])
                if other == rule.trains[0] and is_known and not self._timings[other].vehicles.for_good:
                    times[target] = max(times[target], times[source] + before)
        return np.array([times, via], np.int64)


def _combination(objective: Objective) -> int:
    """How the engine combines the trains' costs."""
    if isinstance(objective, LongestWait):
        return MAX_WAIT
    return SUM if objective.combine == "sum" else MAX


def _check_range(p: Problem, objective: Objective) -> None:
    """No total may come near FAR, which stands for "no schedule".

    In an earliest schedule, no train ends later than if all ran one after another, each keeping every interval.
    """
    claims, terms = p.checks[p.checks["kind"] == CLAIM], p.terms[p.terms["tie"] == 0]
    lags = np.concatenate([claims["end_offset"], p.arcs["lag"], p.options["lag"], p.couplings["lag"]])
    latest = float(p.events["earliest"].max()) + float(np.abs(lags[np.abs(lags) < FAR >> 1]).sum(dtype=float))
    costs = terms["step"] + terms["slope"] * np.maximum(0.0, latest - terms["threshold"])
    if costs.sum() >= FAR >> 2:
        raise InputError(f"objective {objective.name!r}: its penalties could add up to more than 64 bits can hold")


def _terms(train: Train, timing: Timing, objective: Objective, at_stops: bool) -> list[tuple[int, ...]]:
    """The train's costs under the objective, and those that break ties: its delay at its end, or `at_stops`."""
    if timing.reach <= len(train.route):
        return []
    at = timing.at
    terms: list[tuple[int, ...]]
    if at_stops:
        terms = [(event, NONE, train.enters + due, train.priority, 0, True) for event, due in timing.calls]
    else:
        terms = [(at[-1][0], NONE, train.due - at[-1][1], 1, 0, True)]
    for j, penalty in objective.terms(train):
        numbers = _checked_numbers(penalty)
        if numbers is None:
            limits = f"per_second from 0 to {_LARGEST_RATE} and once from 0 to {_LARGEST_SUM}"
            raise objective.error(train, f"{penalty} must hold whole numbers, with {limits}")
        (event, offset), (after, rate, once) = at[j], numbers
        terms.append((event, NONE, after + 1 - offset, rate, once + rate, False))
    return terms


def _checked_numbers(penalty: AnyPenalty) -> tuple[int, int, int] | None:
    """Its `after`, `per_second` and `once`, unless one of them is not whole or is out of range."""
    try:
        after, rate, once = index(penalty.after), index(penalty.per_second), index(penalty.once)
    except TypeError:
        return None
    is_in_range = abs(after) <= _LARGEST_SUM and 0 <= rate <= _LARGEST_RATE and 0 <= once <= _LARGEST_SUM
    return (after, rate, once) if is_in_range else None
