"""What is expected of a train: that it has kept to its last schedule, as far as its reports let it."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import Literal

from timerec.railway.running import Running, next_time
from timerec.railway.runs import TrainRun
from timerec.railway.trains import Train
from timerec.situation.record import Record

Silence = Literal["late", "stops", "stations", "on-time"]
"""What it means that a move is due and no report of it has come.

late: the train has not made the move.
stops: it has made it, unless it is an arrival or a departure at a planned stop.
stations: it has made it, unless it is a departure from a station with signals.
on-time: it has made it.
"""
_HABIT = 3
"""If a train's last three arrivals and departures at stops were all reported, the next one will be too."""
_PATIENCE = 20 * 60
"""Once that report is overdue by this many seconds, it is taken to be lost."""
_ENOUGH_STOPS = 4
"""How many stops of late trains it takes to tell how short they really are."""


def by_habit(train: Train, record: Record, now: int) -> Silence:
    """What the silence means of a train that is not reported step by step."""
    if len(record.times) < _HABIT:
        return "on-time"
    moves, last = _moves_at_stops(train), record.next_step - 1
    behind = [j for j in moves if j <= last]
    ahead = [j for j in moves if j > last]
    if not ahead or len(behind) < _HABIT or any(j not in record.times for j in behind[-_HABIT:]):
        return "on-time"
    late = max(0, record.times[last] - train.booked(last))
    return "stops" if now < train.booked(ahead[0]) + late + _PATIENCE else "on-time"


def _moves_at_stops(train: Train) -> list[int]:
    """The steps that it enters as it sets out, and as it arrives at and leaves each planned stop."""
    moves = [1]
    for step in train.calls():
        moves += [step, step + 1]
    return moves[:-1]


def usual_stops(reported: Iterable[tuple[Train, Record]]) -> dict[str, int]:
    """By category: the shortest stop that late trains really make. Some were held, so it is the lower quartile."""
    stops: dict[str, list[int]] = defaultdict(list)
    for train, record in reported:
        if train.category.min_dwell is None:
            continue
        for step, arrival in record.times.items():
            if step + 1 in record.times and 0 < train.spare(step) <= arrival - train.booked(step):
                moving = train.durations[step] - train.dwell(step)
                stops[train.category.id].append(record.times[step + 1] - arrival - moving)
    return {name: sorted(made)[len(made) // 4] for name, made in stops.items() if len(made) >= _ENOUGH_STOPS}


class Job:
    """A train with what has been reported of it, and what it was told.

    last_run: its run in the last schedule, for the steps that it has now; None if it had none.
    entry: when it could have entered in that schedule. If the run enters later, it was held outside.
    moved_on: whether other trains' reports had shown it to have come as far as that run's past.
    """

    def __init__(
        self,
        running: Running,
        train: Train,
        record: Record,
        last_run: TrainRun | None,
        silence: Silence,
        *,
        entry: int = 0,
        moved_on: bool = False,
    ) -> None:
        self.record, self.silence = record, silence
        self._running, self._moved_on = running, moved_on
        self._last_run = last_run or TrainRun()
        self._at_stops = _moves_at_stops(train) if silence == "stops" else []
        self.own = record.expected_of(train)
        """The train on its own track, with its forecasts."""
        self.train = running.on_route(self.own, self._route())
        """The same on the track that it was given, or has been reported on."""
        self.limit = len(last_run.times) if last_run else len(train.route) + 1
        """How many times it is expected to reach: no more than it was given, and none beyond a failure."""
        if record.fails_at is not None:
            self.limit = record.fails_at + 1
        self.told = self._holds(entry)
        """The times of its last run that were later than they had to be."""

    def _route(self) -> list[str]:
        train, reported, given = self.own, self.record.tracks, self._last_run.route
        route = [*given, *train.resource_ids[len(given) :]]
        if reported:
            for leg in train.legs():
                last = max((j for j in leg if j in reported), default=None)
                if last is not None:
                    first = train.route[leg.start]
                    route[leg.start] = first.id if reported[last] == train.route[last].id else first.opposite or ""
        return route

    def _holds(self, entry: int) -> dict[int, int]:
        given = self._last_run.times
        train = self._running.at_pace(self.train, given)
        holds = {0: given[0]} if given and given[0] > entry else {}
        for j in range(1, min(len(given), len(train.route))):
            least = train.durations[j - 1] - train.spare(j - 1)
            if given[j] - given[j - 1] > least and given[j] > next_time(train, given[:j]):
                holds[j] = given[j]
        return holds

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

    def expected(self, now: int, dropped: Container[int] = (), running: Running | None = None) -> list[int]:
        """Its times if no other train were in the way, without the reports of the `dropped` steps.

        `running` has the speed restrictions that count, if not all do.
        """
        train, record, running = self.train, self.record, running or self._running
        known = {j: time for j, time in record.times.items() if j not in dropped}
        times = self._through(known, running)
        if record.seen_at >= len(times) and record.seen_at not in dropped:
            times = self._up_to_failure(times, known, now, running)
        elif record.seen_by is not None and record.seen_at + 1 < len(times):
            times = self._past_failure(times, known, running)
        self._follow_last_run(times)
        told = dict(self.told)
        waits = self.first_wait(range(len(times), len(train.route)))
        if waits is not None:
            told[waits] = max(now, told.get(waits, 0))
        reach = len(train.route) + 1 if record.fails_at is None else max(record.fails_at + 1, len(times))
        return running.run_on(train, times, told=told)[:reach]

    def _up_to_failure(self, reported: list[int], known: dict[int, int], now: int, running: Running) -> list[int]:
        """It had come there when the failure was reported, and no forecast for the way ahead changes when."""
        step, last_run = self.record.seen_at, self._last_run
        latest = now if self.record.seen_by is None else min(now, self.record.seen_by)
        if step < last_run.past:
            latest = min(latest, last_run.times[step])
        times = list(reported)
        self._follow_last_run(times)
        behind = tuple((j, time) for j, time in self.train.not_before if j <= step)
        times = running.run_on(replace(self.train, not_before=behind), times, told=self.told)[: step + 1]
        if times[step] > latest:
            return self._through(known | {step: max([latest, *reported])}, running)
        return times

    def _past_failure(self, times: list[int], known: dict[int, int], running: Running) -> list[int]:
        """It has been reported further on. It was at its failure when that was reported, if its reports allow it."""
        step, seen_by = self.record.seen_at, self.record.seen_by or 0
        behind = max((time for j, time in known.items() if j < step), default=0)
        if step not in known and behind < seen_by < times[step]:
            known = known | {step: seen_by}
            times = self._through(known, running)
        ahead = min(j for j in known if j > step)
        goes_on = min(self.record.stood_until, known[ahead] - sum(self.train.durations[step + 1 : ahead]))
        if step + 1 not in known and times[step + 1] < goes_on:
            return self._through(known | {step + 1: goes_on}, running)
        return times

    def _follow_last_run(self, times: list[int]) -> None:
        """Add the moves that lay in the last run's past, as far as nothing speaks against them."""
        while self._is_as_last_run(times):
            step = len(times)
            if self.record.fails_at is not None and step > self.record.fails_at:  # it was only assumed to have gone on
                return
            due = max(self.train.earliest(step), self.train.entry if step == 0 else 0)
            if self._last_run.times[step] < due or (self._waits_at(step) and not self._moved_on):
                return
            times.append(self._last_run.times[step])

    def _is_as_last_run(self, times: Sequence[int]) -> bool:
        """Whether its next move was in the last run's past, and it has come as in that."""
        step = len(times)
        return step < self._last_run.past and (step == 0 or times[-1] == self._last_run.times[step - 1])

    def _through(self, known: dict[int, int], running: Running) -> list[int]:
        """Its times up to the last of these reports."""
        last_run = self._last_run
        times: list[int] = []
        for before, step in pairwise([-1, *sorted(known)]):
            goal = max(known[step], times[-1]) if times else known[step]
            if step - before > 1:
                if step < last_run.past and last_run.times[step] == goal and self._is_as_last_run(times):
                    times += last_run.times[before + 1 : step]
                else:
                    times += self._between(times, step, goal, running)
            times.append(goal)
        return times

    def _between(self, past: list[int], step: int, goal: int, running: Running) -> list[int]:
        """The times after its past, and before it enters the step at `goal`.

        Time is lost in the last station where it could wait, or else all along the way.
        """
        times = list(past)
        while len(times) < step:
            times.append(next_time(running.at_pace(self.train, times), times, self.told.get(len(times), 0)))
        train = running.at_pace(self.train, times)
        steps = range(max(0, len(past) - 1), step)
        lengths = [train.durations[j] - train.spare(j) for j in steps]
        waits_at = max(filter(train.can_wait, steps), default=None)
        if past and (waits_at is None or sum(lengths) > goal - past[-1]):
            return [past[-1] + (goal - past[-1]) * mark // sum(lengths) for mark in accumulate(lengths[:-1])]
        for j in reversed(range(len(past), step)):
            latest = max(0, goal - lengths[j - steps.start])
            # It enters its first station just in time, since nothing shows it to have stood there.
            times[j] = min(times[j], latest) if waits_at and j <= waits_at else latest
            goal = times[j]
        return times[len(past) :]
