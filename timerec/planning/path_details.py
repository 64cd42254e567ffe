"""A path's waits and its margin, read from the claims of the engine's schedule."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

import numpy as np

from timerec.engine.model.problem import CLAIM, NONE, Problem, Solution
from timerec.railway.paths import Margin, PathWait
from timerec.railway.running import Running, padded, restricted_steps
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


class Claims:
    """Those that hold in a solution. The claims of the `extras` have been made longer by the `margin`."""

    def __init__(
        self, scenario: Scenario, problem: Problem, solution: Solution, extras: Sequence[str], margin: int
    ) -> None:
        self._ids = [train.id for train in scenario.trains]
        self._restrictions = Running(scenario).restrictions
        self._capacity = problem.resources["capacity"]
        checks, times = problem.checks, solution.events["time"]
        is_taken = (checks["edge"] == NONE) | np.isin(checks["edge"], solution.events["via"])
        self._claims = claims = checks[(checks["kind"] == CLAIM) & is_taken]
        self._starts = times[claims["start_event"]] + claims["start_offset"]
        self._ends = times[claims["end_event"]] + claims["end_offset"]
        self._longer = margin * np.isin(claims["train"], [self._ids.index(name) for name in extras])

    def _with_rivals(self, train: Train) -> Iterator[tuple[int, np.ndarray]]:
        """Each claim of the train, with the claims of others that compete for the same thing."""
        claims = self._claims
        is_own = claims["train"] == self._ids.index(train.id)
        resources, sides = claims["resource"].copy(), claims["side"].copy()
        for own in np.flatnonzero(is_own).tolist():
            rivals = np.flatnonzero((resources == resources[own]) & ~is_own)
            yield own, rivals if sides[own] == NONE else rivals[sides[rivals] != sides[own]]

    def _owner(self, claim: int) -> str | None:
        """None for closed track."""
        number = int(self._claims["train"][claim])
        return self._ids[number] if number < len(self._ids) else None

    def margin(self, train: Train, times: Sequence[int]) -> Margin | None:
        margins = []
        starts, ends = self._starts, self._ends - self._longer
        for own, rivals in self._with_rivals(train):
            capacity, end = self._capacity[self._claims["resource"][own]], int(ends[own])
            later = rivals[starts[rivals] >= end]
            for rival in later[np.argsort(starts[later])].tolist():
                if np.count_nonzero((starts[rivals] <= starts[rival]) & (starts[rival] < ends[rivals])) >= capacity:
                    step = min(max(bisect_right(times, starts[own]) - 1, 0), len(train.route) - 1)
                    margins.append(Margin(int(starts[rival]) - end, step, self._owner(rival)))
                    break
        for rule in self._restrictions:
            entries = [min(steps) for steps in restricted_steps(train, rule)]
            margins += [Margin(rule.start - 1 - times[j], j, None) for j in entries if times[j] < rule.start]
        return min(margins, key=lambda margin: margin.seconds, default=None)

    def last_to_clear(self, train: Train) -> list[tuple[int, str | None]]:
        """Each moment at which the train takes something just as another gives it up, with that other."""
        found = []
        for own, rivals in self._with_rivals(train):
            start = int(self._starts[own])
            found += [(start, self._owner(rival)) for rival in rivals[self._ends[rivals] == start].tolist()]
        return sorted(found, key=lambda item: item[0])


def waits_of(
    train: Train, scenario: Scenario, schedule: Schedule, last_to_clear: Sequence[tuple[int, str | None]]
) -> Iterator[PathWait]:
    """The train has its route and its pace written out."""
    run = schedule[train.id]
    for step, station in enumerate(train.route[:-1]):
        comes, leaves = run.times[step : step + 2]
        if station.type != "station" or leaves == comes + train.durations[step]:
            continue
        opposing, overtaking = [], []
        for other in scenario.trains:
            times = padded(other, schedule[other.id].times)
            j = other.step_at(station.place) if times[0] <= leaves and comes <= times[-1] else None
            if j is None or other.id == train.id or times[j] > leaves or times[j + 1] < comes:
                continue
            if other.odd_at(j) != train.odd_at(step + 1):
                if train.route[step + 1].id in (schedule[other.id].route or other.resource_ids):
                    opposing.append((times[j], other.id))
            elif 0 < j < len(other.route) - 1 and comes < times[j] and times[j + 1] < leaves:
                overtaking.append((times[j], other.id))
        track = run.tracks.get(train.call_name(step))
        yield PathWait(
            place=station.place,
            start=min(leaves, comes + train.durations[step] + train.stop_time(step)),
            end=leaves,
            crosses=tuple(name for _, name in sorted(opposing)),
            overtaken_by=tuple(name for _, name in sorted(overtaking)),
            held_by=next((name for moment, name in last_to_clear if moment >= leaves), None),
            loop_length=next((own.length for own in station.tracks if own.name == track), None),
        )
