"""How a train runs: on which track, at what pace, and how soon if nothing is in its way."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from timerec.clock import NEVER
from timerec.railway.network import Resource
from timerec.railway.runs import Schedule, Times, TimesView, TrainRun, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Restriction
from timerec.railway.trains import Train


class Unhindered(TimesView):
    """What the trains would do if nobody dispatched them. They have only the tracks that the timetable names."""


def padded(train: Train, times: Sequence[int]) -> list[int]:
    return [*times, *[NEVER] * (len(train.route) + 1 - len(times))]


def has_stopped(train: Train, times: Sequence[int], step: int) -> bool:
    """Whether it stayed in that station for longer than it had to."""
    return train.can_stop(step) and times[step + 1] > ready_to_leave(train, times, step)


def ready_to_leave(train: Train, times: Sequence[int], step: int) -> int:
    """When it leaves a station if it is not held. A late train shortens its stop, and an early one waits for time."""
    through = times[step] + train.durations[step]
    return max(through - train.spare(step), train.booked(step + 1)) if train.dwell(step) else through


def next_time(train: Train, times: Sequence[int], earliest: int = 0) -> int:
    """When a train that has come so far enters its next step, if not before `earliest`."""
    j = len(times) - 1
    if j > 0 and train.route[j].type != "station" != train.route[j - 1].type and not train.not_before:
        return max(earliest, times[j] + train.durations[j])  # most steps, and the loop asks for them all in each cycle
    earliest = max(earliest, train.earliest(j + 1))
    if j < 0:
        return max(earliest, train.entry)
    if train.can_stop(j):
        ready = ready_to_leave(train, times, j)
        return ready if earliest <= ready else max(earliest, ready + train.stop_time(j))
    restarts = has_stopped(train, times, j - 1) and train.route[j - 1].place not in train.stops
    return max(earliest, times[j] + train.durations[j] + restarts * train.category.start_time)


class Running:
    """Applies a scenario's crossovers and speed restrictions to its trains."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.restrictions = [rule for rule in scenario.special if isinstance(rule, Restriction)]

    @cached_property
    def resources(self) -> Mapping[str, Resource]:
        return {resource.id: resource for resource in self._scenario.resources}

    @cached_property
    def _is_reversible(self) -> bool:
        return any(resource.opposite for resource in self._scenario.resources)

    def other_track(self, train: Train, run: range) -> tuple[Resource, ...]:
        """The resources beside those of a leg, if the train may take them instead."""
        names = [train.route[j].opposite for j in run]
        return tuple(self.resources[name] for name in names if name) if all(names) else ()

    def on_route(self, train: Train, route: Sequence[str]) -> Train:
        """The train on the other track for each leg on which the route, or its beginning, has it there."""
        legs = train.legs() if route and self._is_reversible and tuple(route) != train.resource_ids else ()
        named = (run for run in legs if run.start < len(route) and route[run.start] == train.route[run.start].opposite)
        return self.on_other_track(train, named)

    def on_other_track(self, train: Train, legs: Iterable[range]) -> Train:
        """The train on the other track for each of these legs that has one."""
        resources, durations = list(train.route), list(train.durations)
        for run in legs:
            if beside := self.other_track(train, run):
                resources[run.start : run.stop] = beside
                durations[run.start] += beside[0].crossover_time
        if tuple(resources) == train.route:
            return train
        return replace(_taking(train, durations), route=tuple(resources))

    def at_pace(self, train: Train, times: Sequence[int]) -> Train:
        """The train slowed by each restriction that it has entered by these times."""
        for rule in self.restrictions:
            for least in restricted_steps(train, rule):
                if min(least) < len(times) and rule.start <= times[min(least)] <= rule.end:
                    train = _taking(train, [max(own, least.get(j, 0)) for j, own in enumerate(train.durations)])
        return train

    def as_run(self, schedule: Times | Schedule) -> Scenario:
        """The scenario with a schedule's routes and paces written out."""
        runs = schedule_of(schedule)
        if not (self.restrictions or any(run.route for run in runs.values())):
            return self._scenario
        trains = []
        for train in self._scenario.trains:
            run = runs.get(train.id, TrainRun())
            trains.append(self.at_pace(self.on_route(train, run.route), run.times))
        return replace(self._scenario, trains=tuple(trains))

    def run_on(self, train: Train, past: Sequence[int], now: int = 0, told: Mapping[int, int] = {}) -> list[int]:
        """The past, and then the train's earliest times from `now` on. It enters no step before it is `told` to."""
        disturbed = train.not_before or train.delay or train.timetabled or self.restrictions
        if not (past or told or disturbed or now > train.enters):  # most trains of a day
            return train.planned_times()
        times, last = list(past), len(train.route) - 1
        while len(times) <= last + 1:
            paced = self.at_pace(train, times) if self.restrictions else train
            times.append(next_time(paced, times, max(now, told.get(len(times), 0))))
        # A forecast for its last station holds it at the one before, as it cannot wait on the way.
        departure = max(filter(train.can_wait, range(last))) + 1 if train.earliest(last) else 0
        if departure and departure >= len(past):
            free = replace(train, not_before=tuple(item for item in train.not_before if item[0] != last))
            leaves = times[departure]
            for lead in (train.category.start_time, 0):
                times = self.run_on(free, past, now, {**told, departure: leaves})
                if times[last] < train.earliest(last):
                    leaves = times[departure] + max(1, train.earliest(last) - times[last] - lead)
            times = self.run_on(free, past, now, {**told, departure: leaves})
        return times

    def unhindered(self) -> Unhindered:
        """Every train's facts, and then its earliest times if no other were in its way."""
        state, schedule = self._scenario.under_way, Unhindered()
        for train in self._scenario.trains:
            if state is None:
                plain = not (train.not_before or self.restrictions)
                schedule[train.id] = train.ideal_times() if plain else self.run_on(train, ())
                continue
            facts, routed = state.times.get(train.id, ()), self.on_route(train, state.routes.get(train.id, ()))
            times = self.run_on(routed, facts, state.now, {len(facts): state.not_before.get(train.id, 0)})
            schedule[train.id] = times if train.fails_at is None else times[: max(train.fails_at + 1, len(facts))]
            if routed is not train:
                schedule.routes[train.id] = routed.resource_ids
        return schedule


def restricted_steps(train: Train, rule: Restriction) -> list[dict[int, int]]:
    """For each time that the train passes a restriction: the steps covered, with the least time that each takes."""
    seconds = dict(zip(rule.resources, rule.seconds, strict=True))
    passages: dict[bool, dict[int, int]] = {}
    for j, resource in enumerate(train.route):
        if resource.id in seconds:
            passages.setdefault(train.odd_at(j), {})[j] = seconds[resource.id]
    return list(passages.values())


def _taking(train: Train, durations: Sequence[int]) -> Train:
    if tuple(durations) == train.durations:
        return train
    return replace(train, durations=tuple(durations), timetabled=train.timetabled or train.durations)
