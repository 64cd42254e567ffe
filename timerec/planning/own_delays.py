"""Part each train's own delays, which no other train explains, from the waits that other trains caused."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

from timerec.planning.record import WRONG_CLOCK, RecordedDay, delays_of, stretches, users_of
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.traffic import waits_between
from timerec.railway.trains import Train
from timerec.situation.expectation import usual_stops
from timerec.situation.record import Record

REACTION = 180
"""A train that leaves within so many seconds of another clearing its way has waited for that one."""


def with_own_delays(day: RecordedDay, ran: Times) -> Scenario:
    """The timetable with each train as late, as slow and as long at its stops as it was by itself."""
    parting = _Parting(day, ran)
    return replace(day.timetable, trains=tuple(parting.own(train) for train in day.timetable.trains))


def unknown_periods(day: RecordedDay) -> list[tuple[int, int]]:
    """When each train that is left out may have been on the line: as recorded, as booked, or as late as any other."""
    latest = max([0, *(late for train in day.timetable.trains for late in delays_of(day, train))])
    periods = []
    for faulty in day.left_out:
        train = faulty.train
        moments = [train.enters, train.due + latest, *day.actual[train.id].values()]
        periods.append((min(moments), max(moments) + REACTION))
    return periods


class _Parting:
    def __init__(self, day: RecordedDay, ran: Times) -> None:
        self._day, self._ran, trains = day, ran, day.timetable.trains
        self._usual = usual_stops((train, Record(day.actual[train.id])) for train in trains)
        self._users, self._unknown = users_of(trains), unknown_periods(day)
        self._released: dict[tuple[str, int], list[int]] = defaultdict(list)
        """By train and step: when its connections and vehicles let it go."""
        by_id = {train.id: train for train in trains}
        for wait in waits_between(day.timetable.special, by_id):
            first = by_id[wait.train].durations[0] if wait.step == 0 else 0
            self._released[wait.train, max(1, wait.step)].append(ran[wait.other][wait.its_step] + wait.lag + first)

    def own(self, train: Train) -> Train:
        times, actual = self._ran[train.id], self._day.actual[train.id]
        durations = [*(max(1, b - a) for a, b in pairwise(times[:-1])), train.durations[-1]]
        entry = max(train.enters, times[0]) if 0 in actual else train.enters
        not_before: dict[int, int] = {}
        for steps in stretches(train):
            j, leaves, booked = steps.start - 1, times[steps.start], train.booked(steps.start)
            least = min(durations[j], self._least_stay(train, j))
            ready = (times[j] if j else entry) + least
            if self._has_waited(train, steps, max(ready, booked if train.dwell(j) else 0)):
                durations[j] = least
                if train.route[j].place not in train.stops:  # the model counts the start itself
                    durations[j + 1] = max(1, durations[j + 1] - train.category.start_time)
            elif j == 0 and 0 not in actual:
                durations[0], entry = least, max(entry, leaves - least)
            elif ready <= booked and train.dwell(j):  # it was there in time, so it is the departure that was late
                durations[j] = least
                if leaves > booked:
                    not_before[steps.start] = leaves
            # A train that is left out may have been in its way, so no order may win this time back.
            for start, end in self._unknown:
                if times[steps.stop] > start and booked < min(leaves, end):
                    not_before[steps.start] = max(not_before.get(steps.start, 0), min(leaves, end))
        return replace(
            train,
            category=replace(train.category, min_dwell=None),
            delay=entry - train.enters,
            durations=tuple(durations),
            dwells=tuple(seconds if train.dwell(j) else 0 for j, seconds in enumerate(durations)),
            timetabled=train.durations,
            not_before=tuple(not_before.items()),
        )

    def _least_stay(self, train: Train, j: int) -> int:
        shortest = train.stopping_for(self._usual.get(train.category.id)).category.min_dwell
        return train.durations[j] - (0 if shortest is None else max(0, train.dwell(j) - shortest))

    def _has_waited(self, train: Train, steps: range, ready: int) -> bool:
        """Whether other trains kept it from the stretch, from when it was ready until shortly before it left.

        One that was to follow it, and came long after it could have gone, is no reason: it was not ready.
        """
        leaves, rules = self._ran[train.id][steps.start], self._day.timetable.rules
        if leaves - ready >= WRONG_CLOCK or min(delays_of(self._day, train)) >= WRONG_CLOCK:
            return False  # a wrong clock or a closed line explains an hour as well, and no order can win that back
        clear = self._released[train.id, steps.start][:]
        users = sorted(self._users[train.route[steps.start].id], key=lambda user: self._ran[user[0].id][user[1]])
        for other, j in users:
            theirs, opposing = self._ran[other.id], other.odd_at(j) != train.odd_at(steps.start)
            if other is train or theirs[j] >= leaves + rules.report_tolerance:
                continue
            its = next(its for its in stretches(other) if j in its)
            gone = max([ready, *clear])
            if opposing:
                gone += train.booked(steps.stop) - train.booked(steps.start)
            if other.booked(j) > train.booked(steps.start) and theirs[its.start] > gone + REACTION:
                continue
            if not opposing:
                clear += [theirs[k] for k in range(j, its.stop + 1) if other.route[k].type == "station"]
            elif not self._may_form(other, train, steps):
                clear.append(theirs[j + 1] + rules.crossing)
        return ready < leaves and any(max(ready, leaves - REACTION) <= t <= leaves + REACTION // 2 for t in clear)

    def _may_form(self, first: Train, second: Train, steps: range) -> bool:
        """Whether the second may have waited for the first one's vehicles, as it would in any order."""
        starts = steps.start == 1 and 0 not in self._day.actual[second.id]
        ends = first.route[-1].place == second.route[0].place and len(first.route) not in self._day.actual[first.id]
        return starts and ends and first.due <= second.enters
