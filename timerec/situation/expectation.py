"""What is expected of a train: that it has kept to its last schedule, as far as its reports let it."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from timerec.railway.running import Running, next_time
from timerec.railway.trains import Train
from timerec.situation.record import Record

Silence = Literal["late", "stops", "stations", "on-time"]
"""What it means that a move is due and no report has come: no move was made; no arrival or departure at a planned
stop was; no departure was; or it was made."""
_HABIT, _PATIENCE = 3, 20 * 60
"""A train whose last so many moves at stops were all reported has not made the next, until that is so long overdue."""
_ENOUGH_STOPS = 4


class Plan(NamedTuple):
    """The times that a train was last given, and the resources of their route."""

    times: Sequence[int]
    route: Sequence[str]
    entry: int
    past: int = 0
    """So many of the times lay behind it then."""
    moved_on: bool = False
    """Whether other trains' reports had shown it to have come so far."""


def by_habit(train: Train, record: Record, now: int) -> Silence:
    """What the silence means of a train that is not reported step by step."""
    moves, last = _moves_at_stops(train) if len(record.times) >= _HABIT else [], record.next_step - 1
    behind, ahead = [j for j in moves if j <= last], [j for j in moves if j > last]
    if not ahead or len(behind) < _HABIT or any(j not in record.times for j in behind[-_HABIT:]):
        return "on-time"
    due = max(train.booked(ahead[0]), record.times[last] + train.booked(ahead[0]) - train.booked(last))
    return "stops" if now < due + _PATIENCE else "on-time"


def _moves_at_stops(train: Train) -> list[int]:
    return [1, *(step for j in train.calls() for step in (j, j + 1))][:-1]


def _least(train: Train, step: int) -> int:
    return train.durations[step] - (train.spare(step) if train.route[step].type == "station" else 0)


def usual_stops(reported: Iterable[tuple[Train, Record]]) -> dict[str, int]:
    """By category: the shortest stop that late trains really make. Some were held, so it is the lower quartile."""
    stops: dict[str, list[int]] = defaultdict(list)
    for train, record in reported:
        for j, arrival in record.times.items() if train.category.min_dwell is not None else ():
            if j + 1 in record.times and 0 < train.spare(j) <= arrival - train.booked(j):
                stops[train.category.id].append(record.times[j + 1] - arrival - train.durations[j] + train.dwell(j))
    return {name: sorted(made)[len(made) // 4] for name, made in stops.items() if len(made) >= _ENOUGH_STOPS}


class Job:
    """A train with what has been reported of it, and what it was told."""

    def __init__(self, running: Running, train: Train, record: Record, plan: Plan | None, silence: Silence) -> None:
        self.record, self.silence, self._running, self._plan = record, silence, running, plan or Plan((), (), 0)
        self.own = record.expected_of(train)
        """The train on its own track, with its forecasts."""
        route = [*self._plan.route, *train.resource_ids[len(self._plan.route) :]]
        for leg in train.legs() if record.tracks else ():
            if named := [j for j in leg if j in record.tracks]:
                own = train.route[leg.start]
                route[leg.start] = (
                    own.id if record.tracks[named[-1]] == train.route[named[-1]].id else own.opposite or ""
                )
        self.train = running.on_route(self.own, route)
        self.limit = len(plan.times) if plan else len(train.route) + 1
        """It is expected to reach no more times than it was given, and to stay where it has failed."""
        if record.fails_at is not None:
            self.limit = record.fails_at + 1
        given, paced = self._plan.times, running.at_pace(self.train, self._plan.times)
        slack = (
            j for j in range(1, min(len(given), len(train.route))) if given[j] - given[j - 1] > _least(paced, j - 1)
        )
        holds = (j for j in slack if given[j] > next_time(paced, given[:j]))
        self.told = {j: given[j] for j in holds} | ({0: given[0]} if given and given[0] > self._plan.entry else {})
        """The times of its plan that were later than they had to be."""
        self._at_stops = _moves_at_stops(train) if silence == "stops" else ()

    def first_wait(self, steps: range) -> int | None:
        """The first of these steps that it does not enter without a report."""
        start = max(steps.start, self.limit) if self.silence == "on-time" else steps.start
        return next(filter(self._waits_at, range(start, steps.stop)), None)

    def _waits_at(self, step: int) -> bool:
        """A train in its last station ends by itself."""
        if step <= self.record.seen_at or step == len(self.train.route):
            return False
        return (
            step >= self.limit
            or self.silence == "late"
            or (self.silence == "stations" and self.train.can_wait(step - 1))
            or (self.silence == "stops" and step in self._at_stops)
        )

    def expected(self, now: int, dropped: Container[int] = ()) -> list[int]:
        """Its times if no other train were in the way, but for the `dropped` reports."""
        train, record = self.train, self.record
        known = {j: time for j, time in record.times.items() if j not in dropped}
        times = self._through(known)
        if (
            record.seen_at >= len(times)
            and (ahead := self._running.run_on(train, times, told=self.told))[record.seen_at] > now
        ):
            times = self._through(known | {record.seen_at: max([now, *ahead[: len(times)]])})
        while (
            (self._plan.moved_on or not self._waits_at(len(times)))
            and self._as_planned(times)
            and self._plan.times[len(times)] >= self._due(len(times))
        ):
            times.append(self._plan.times[len(times)])
        waits = self.first_wait(range(len(times), len(train.route)))
        told = self.told if waits is None else self.told | {waits: max(now, self.told.get(waits, 0))}
        reach = len(train.route) + 1 if record.fails_at is None else max(record.fails_at + 1, len(times))
        return self._running.run_on(train, times, told=told)[:reach]

    def _due(self, step: int) -> int:
        return max(self.train.earliest(step), 0 if step else self.train.entry)

    def _as_planned(self, times: Sequence[int]) -> bool:
        """Whether its next move was in the plan's past, and it has come as in that."""
        step, plan = len(times), self._plan
        return step < plan.past and (not step or times[-1] == plan.times[step - 1])

    def _through(self, known: dict[int, int]) -> list[int]:
        """Up to its last report. Time is lost in the last station where it could wait, or else all along."""
        plan, times = self._plan, list[int]()
        for a, b in pairwise([-1, *sorted(known)]):
            goal = max([known[b], *times[-1:]])
            if b - a > 1 and b < plan.past and plan.times[b] == goal and self._as_planned(times):
                times += plan.times[a + 1 : b]
            elif b - a > 1:
                times += self._between(times, b, goal)
            times.append(goal)
        return times

    def _between(self, past: list[int], step: int, goal: int) -> list[int]:
        times, steps = list(past), range(max(0, len(past) - 1), step)
        while len(times) < step:
            times.append(next_time(self._running.at_pace(self.train, times), times, self.told.get(len(times), 0)))
        train = self._running.at_pace(self.train, times)
        lengths = [train.durations[j] - train.spare(j) for j in steps]
        wait = max(filter(train.can_wait, steps), default=None)
        if past and (wait is None or sum(lengths) > goal - past[-1]):
            return [past[-1] + (goal - past[-1]) * mark // sum(lengths) for mark in accumulate(lengths[:-1])]
        for j in reversed(range(len(past), step)):
            latest = max(0, goal - lengths[j - steps.start])
            goal = times[j] = latest if not wait or j > wait else min(times[j], latest)
        return times[len(past) :]
