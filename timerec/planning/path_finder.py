"""The three questions about an extra train: which paths it has, how many fit together, and what is in its way."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from timerec.engine.model.problem import Solution
from timerec.planning.path_booking import as_run, booked, events_for
from timerec.planning.path_details import Claims, waits_of
from timerec.planning.path_search import PathSearch, Terms, Traffic
from timerec.railway.objectives import AnyPenalty, Objective, Penalty, StopPenalty
from timerec.railway.paths import Obstacle, TrainPath
from timerec.railway.result import Result
from timerec.railway.running import Running, padded
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Train
from timerec.solving.solve import solve

_OTHERS_FIRST = 100_000
"""A second of another train's delay costs more than a day of the extra train's."""
_OUT_OF_WINDOW = 10**12
_WORK = 100_000
"""The work limit of the search for the path that delays others least."""


class PathFinder:
    """`others` is the schedule that the scenario's trains keep."""

    def __init__(self, scenario: Scenario, others: Result, train: Train, terms: Terms) -> None:
        self._scenario, self._others, self._train, self._terms = scenario, others, train, terms
        self._traffic = Traffic(scenario, others.runs)
        self.proved = True
        self.more = False
        """Whether the last answer was cut short."""

    def alternatives(self, most: int) -> list[TrainPath]:
        """Each has the earliest arrival for its departure, and the latest departure for its arrival."""
        search, paths = PathSearch(self._traffic, [self._train], self._terms), list[TrainPath]()
        leaves = self._terms.leave[0]
        while solution := search.earliest(leaves):
            if len(paths) == most:
                self.more = True
                break
            (path,) = self._described(search, search.leaving_last(solution), [self._train])
            paths.append(path)
            if path.margin is None:
                break
            leaves = path.leaves + max(0, path.margin.seconds - self._terms.margin) + 1  # until then it is this path
        self.proved = search.proved
        return paths

    def together(self, ids: Iterator[str], most: int) -> list[TrainPath]:
        """Each train in turn takes the earliest arrival that is left. Then all are searched at once, with one more."""
        copies = (replace(self._train, id=name) for name in ids)
        traffic, trains, spare = self._traffic, list[Train](), next(copies)
        while len(trains) < most:
            search = PathSearch(traffic, [spare], self._terms)
            if solution := search.earliest(self._terms.leave[0]):
                traffic = traffic.with_trains([spare], search.schedule(search.entering_last(solution)))
            else:
                if trains:
                    search = PathSearch(self._traffic, [*trains, spare], self._terms)
                    solution = search.earliest(self._terms.leave[0], tidy=True)
                if solution is None:
                    self.proved = search.proved
                    break
                traffic = self._traffic.with_trains([*trains, spare], search.schedule(solution))
            trains.append(spare)
            spare = next(copies)
        else:
            self.proved, self.more = False, True
        if not trains:
            return []
        search = PathSearch(traffic, [], replace(self._terms, deadline=float("inf")))
        solution = search.earliest(0)
        assert solution is not None, "these trains have just been fitted in"
        return sorted(self._described(search, solution, trains), key=lambda path: path.arrives)

    def _described(self, search: PathSearch, solution: Solution, trains: Sequence[Train]) -> list[TrainPath]:
        claims = Claims(search.scenario, search.problem, solution, [train.id for train in trains], self._terms.margin)
        return self._paths(trains, search.schedule(solution), claims)

    def _paths(self, asked: Sequence[Train], schedule: Schedule, claims: Claims) -> list[TrainPath]:
        trains = [as_run(self._scenario, train, schedule[train.id]) for train in asked]
        whole, result = booked(self._scenario, trains, schedule, self._others)
        paths = []
        for train, written in zip(trains, whole.trains[-len(trains) :], strict=True):
            times = tuple(schedule[train.id].times)
            waits = tuple(waits_of(train, whole, schedule, claims.last_to_clear(train)))
            other_line = tuple(_on_other_line(self._train, train))
            events = tuple(events_for(written))
            paths.append(
                TrainPath(written, times, waits, claims.margin(train, times), other_line, events, whole, result)
            )
        return paths

    def obstacle(self) -> Obstacle:
        """The train is tried on ever shorter parts of its way."""
        train, (first, last) = self._train, self._terms.leave
        signals = [0, *(j for j in range(1, len(train.route) - 1) if train.can_wait(j)), len(train.route) - 1]
        reached, unreached = 0, len(signals) - 1
        while unreached - reached > 1:
            middle = (reached + unreached) // 2
            if PathSearch(self._traffic, [_as_far_as(train, signals[middle])], self._terms).earliest(first):
                reached = middle
            else:
                unreached = middle
        start, end = signals[reached], signals[unreached]
        period = first + sum(train.durations[1 : start + 1]), last + sum(train.durations[1 : end + 1])
        line = {resource.id for resource in train.route[start + 1 : end]}
        with_ends = line | {train.route[start].id, train.route[end].id}
        closures = [rule for rule in self._scenario.special if isinstance(rule, Closure) and rule.resource in with_ends]
        obstacle = Obstacle(
            section=(train.route[start].place, train.route[end].place),
            trains=self._users(line, *period),
            closed=any(rule.start <= period[1] and period[0] <= rule.end for rule in closures),
        )
        return self._with_least_delay(obstacle)

    def _users(self, resources: set[str], start: int, end: int) -> tuple[str, ...]:
        """The trains that are on any of the resources in the period, in their order."""
        users, interval = [], self._scenario.rules.crossing + self._terms.margin
        for train in self._scenario.trains:
            run = self._traffic.schedule[train.id]
            steps = [j for j, name in enumerate(run.route or train.resource_ids) if name in resources]
            times = padded(train, run.times)
            if steps and times[steps[0]] <= end + interval and start - interval <= times[steps[-1] + 1]:
                users.append((times[steps[0]], train.id))
        return tuple(name for _, name in sorted(users))

    def _with_least_delay(self, obstacle: Obstacle) -> Obstacle:
        """An ordinary solve, in which the extra train counts last. There it may use either line, as all others do."""
        resources, before = Running(self._scenario).resources, self._traffic.schedule
        train = replace(self._train, route=tuple(resources[name] for name in self._train.resource_ids))
        scenario = replace(self._scenario, trains=(*self._scenario.trains, train))
        result = solve(
            scenario,
            _least_delay(train, self._terms.leave[1]),
            time_limit=max(0.0, self._terms.deadline - time.perf_counter()),
            work_limit=_WORK,
            start_from=before,
        )
        runs = result.runs
        if not result.found or result.standstills != self._others.standstills:
            return obstacle
        if runs[train.id].times[1] > self._terms.leave[1]:
            return obstacle
        terms = replace(self._terms, margin=0, deadline=float("inf"))
        search = PathSearch(Traffic(scenario, runs), [], terms)
        solution = search.earliest(0)
        assert solution is not None, "this schedule has been verified"
        (path,) = self._paths([train], runs, Claims(search.scenario, search.problem, solution, [], 0))
        moved = [name for name, run in before.items() if run.times != runs[name].times]
        delays = {name: runs[name].times[-1] - before[name].times[-1] for name in moved}
        return replace(obstacle, least_delaying=path, delays=delays, proved=result.status == "optimal")


def _least_delay(extra: Train, last_departure: int) -> Objective:
    def penalties(train: Train) -> list[AnyPenalty]:
        if train.id == extra.id:
            return [StopPenalty(0, last_departure, once=_OUT_OF_WINDOW, departure=True), Penalty(train.due, 1)]
        return [Penalty(train.due, _OTHERS_FIRST)]

    return Objective("least-delay", penalties)


def _as_far_as(train: Train, step: int) -> Train:
    """It leaves the line there without a stop, so it can get there whenever the whole train can."""
    return replace(
        train,
        route=train.route[: step + 1],
        durations=train.durations[: step + 1],
        dwells=train.dwells[: step + 1],
        reverses=tuple(j for j in train.reverses if j < step),
    )


def _on_other_line(own: Train, routed: Train) -> Iterator[tuple[str, str]]:
    for is_across, group in groupby(own.runs(), lambda run: routed.route[run.start].id != own.route[run.start].id):
        runs = list(group)
        if is_across:
            yield own.route[runs[0].start - 1].place, own.route[runs[-1].stop].place
