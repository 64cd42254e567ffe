"""A day in which trains follow the live system's instructions, but suffer delays, failures and closures."""

import random
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

from timerec.live.loop import Cycle, Dispatcher
from timerec.live.store.saved import Saved
from timerec.railway.result import Result
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


def busy_line(stations: int, trains: int, headway: int, seed: int = 0) -> dict[str, Any]:
    """A single-track line, with fast and slow trains from each end in turn."""
    chance = random.Random(seed)
    resources, seconds = [], []
    for s in range(stations):
        inner = 0 < s < stations - 1
        resources.append({"id": f"S{s}", "type": "station", "capacity": chance.choice((2, 2, 3)) if inner else 4})
        seconds.append(30)
        if s < stations - 1:
            blocks = [(f"B{s}.{b}", "block", chance.randint(30, 45)) for b in range(chance.randint(1, 3))]
            for name, kind, length in [(f"S{s}.out", "entry_exit", 10), *blocks, (f"S{s + 1}.in", "entry_exit", 10)]:
                resources.append({"id": name, "type": kind})
                seconds.append(length)
    ids = [resource["id"] for resource in resources]
    timetable = []
    for n in range(trains):
        slow, heading = chance.random() < 0.3, -1 if n % 2 else 1
        timetable.append(
            {
                "id": f"T{n}",
                "category": "slow" if slow else "fast",
                "enters": n * headway + chance.randrange(headway // 2),
                "route": ids[::heading],
                "durations": [length * (3 if slow else 2) // 2 for length in seconds[::heading]],
            }
        )
    return {
        "format": 1,
        "name": f"day-{stations}x{trains}",
        "rules": {"crossing": 30, "non_simultaneous_arrival": 30, "wait_outside": True},
        "resources": resources,
        "links": [[ids[i], ids[i + 1]] for i in range(len(ids) - 1)],
        "categories": [
            {"id": "fast", "priority": 3, "stop_time": 20, "start_time": 20, "release_time": 5},
            {"id": "slow", "priority": 1, "stop_time": 45, "start_time": 30, "release_time": 15},
        ],
        "trains": timetable,
    }


class Mishap(NamedTuple):
    """When the train is about to enter a step, it cannot for `seconds`."""

    seconds: int
    announced: bool
    failure: bool = False
    """Whether it is reported as failed, with no forecast until it can go."""


class Closure(NamedTuple):
    """It is reported in the moment that it begins."""

    resources: tuple[str, ...]
    start: int
    end: int


def draw_mishaps(scenario: Scenario, per_train: float, longest: int, seed: int) -> dict[tuple[str, int], Mishap]:
    """By train and step. A third strike at entry, the others anywhere on the way; half come without a word."""
    chance = random.Random(seed)
    mishaps = {}
    for train in scenario.trains:
        for step in range(len(train.route)):
            if chance.random() < per_train * (1 / 3 if step == 0 else 2 / 3 / (len(train.route) - 1)):
                mishaps[train.id, step] = Mishap(chance.randint(1, longest), chance.random() < 0.5)
    return mishaps


def draw_troubles(scenario: Scenario, count: int, seed: int) -> tuple[dict[tuple[str, int], Mishap], list[Closure]]:
    """So many failures in stations, and as many sudden closures of a section, each of 5 to 20 minutes."""
    chance, failures, closures = random.Random(seed), {}, []
    for _ in range(count):
        failing, caught = chance.sample(scenario.trains, 2)
        failures[failing.id, chance.choice(list(failing.runs())).start] = Mishap(chance.randint(300, 1200), True, True)
        start, run = chance.randint(caught.enters, caught.due), chance.choice(list(caught.runs()))
        closures.append(Closure(tuple(caught.route[j].id for j in run), start, start + chance.randint(300, 1200)))
    return failures, closures


def next_move(train: Train, past: Sequence[int], told: Sequence[int] | None, earliest: int) -> int:
    """When a driver enters the next step: as soon as possible, but never leaving a hold before its end."""
    j = len(past) - 1
    if j < 0:
        return max(earliest, train.entry, told[0] if told else 0)
    here, behind, category = train.route[j], train.route[j - 1], train.category
    due = past[j] + train.durations[j]
    stay = told[j + 1] - told[j] - train.durations[j] if told and j + 1 < len(told) else 0
    if told and stay > (0 if here.type == "station" else category.start_time) and j + 1 < len(train.route):
        earliest = max(earliest, told[j + 1])
    if here.type == "station" and j + 1 < len(train.route):
        if earliest > due and here.place not in train.stops:
            due += category.stop_time
    elif behind.type == "station" and behind.place not in train.stops:
        due += category.start_time * (past[j] - past[j - 1] > train.durations[j - 1])
    return max(due, earliest)


class Period(NamedTuple):
    now: int
    seconds: float
    """How long the cycle took."""
    saved: Saved | None
    """The new schedule, if it has made one."""
    failure: str
    told: Times
    unadvised: list[str]
    """The trains on the line that it gives no way to their end, although nothing stays in their way."""

    @property
    def rescheduled(self) -> bool:
        return self.saved is not None


@dataclass
class Day:
    """The world outside the live system, whose signals keep trains apart. Trains must be able to wait outside."""

    scenario: Scenario
    mishaps: Mapping[tuple[str, int], Mishap]
    closures: Sequence[Closure] = ()
    share_reported: float | None = None
    """Of the arrivals and departures. None: every move is reported."""
    times: dict[str, list[int]] = field(default_factory=dict)
    """The movements that took place."""
    periods: list[Period] = field(default_factory=list)
    stuck: dict[tuple[str, int], tuple[int, int]] = field(default_factory=dict)
    """When each mishap struck, and until when it lasted."""
    removed: set[str] = field(default_factory=set)
    """The trains that the dispatcher has ended early, to undo a deadlock."""

    def run(self, dispatcher: Dispatcher, period: int, seed: int = 0) -> None:
        self._chance, self._running = random.Random(seed), list(self.scenario.trains)
        self.times = {train.id: [] for train in self._running}
        now = min(train.entry for train in self._running) // period * period
        last_due = max(train.due for train in self._running)
        while self._running:
            assert now < last_due + 6 * 3600, "the line has come to a standstill"
            began = time.perf_counter()
            cycle = dispatcher.cycle(now)
            self.periods.append(self._period(cycle, time.perf_counter() - began))
            events = [*self._answer_alarm(cycle), *self._drive(now, now + period)]
            movements = [event for event in events if "time" in event]
            movements += self._chance.sample(movements, len(movements) // 10)  # repeated, and out of order
            self._chance.shuffle(movements)
            outcomes = dispatcher.store.report_all(movements + [event for event in events if "time" not in event])
            assert all(isinstance(outcome, bool) for outcome in outcomes), outcomes
            self._running = [t for t in self._running if not t.arrives(self.times[t.id]) and t.id not in self.removed]
            now += period

    def _period(self, cycle: Cycle, seconds: float) -> Period:
        result = cycle.in_force.result if cycle.in_force else Result("unknown", "")
        failure = cycle.latest.failure if cycle.latest else ""
        staying = {stay.train for stay in result.standstills}
        obstacles = {stay.train for stay in result.standstills if stay.cause != "blocked"}
        short = [id_ for id_ in staying if not obstacles]
        saved = cycle.in_force if cycle.saved and not failure else None
        if self.share_reported is None:  # otherwise the loop cannot know that an overdue train is still there
            short += [train.id for train in self._running if self.times[train.id] and train.id not in result.times]
        return Period(cycle.now, seconds, saved, failure, result.times, short)

    def _answer_alarm(self, cycle: Cycle) -> Iterator[dict[str, Any]]:
        """The dispatcher asks where the stuck trains are. If the alarm is still on after that, one is taken off.

        The drivers in a deadlock ring in by themselves. That proves nothing, but the loop must name one as gone on.
        """
        result, deadlocked = cycle.in_force.result if cycle.in_force else Result("unknown", ""), self._deadlocked()
        if train := next((train for train in deadlocked if train.id in result.moved_on), None):
            yield self._take_off(train)
            return
        yield from (event for train in deadlocked for event in self._whereabouts(train, cycle.now + 120))
        trains = [train for train in self._running if train.id in result.stuck]
        earlier = self.periods[-2].told if len(self.periods) > 1 else {}
        if trains and all(
            len(earlier.get(t.id, t.route)) < len(t.route) and len(earlier[t.id]) == len(self.times[t.id])
            for t in trains
        ):
            yield self._take_off(trains[0])
        else:
            yield from (event for train in trains for event in self._whereabouts(train, cycle.now))

    def _deadlocked(self) -> list[Train]:
        trains = [train for train in self._running if self.times[train.id]]
        while len(held := [train for train in trains if not self._is_clear(train, 10**9, trains)]) < len(trains):
            trains = held
        return trains

    def _take_off(self, train: Train) -> dict[str, Any]:
        self.removed.add(train.id)
        behind = [resource for resource in train.route[: len(self.times[train.id])] if resource.type == "station"]
        return {"train": train.id, "ends": behind[-1].place}

    def _whereabouts(self, train: Train, ready: int) -> Iterator[dict[str, Any]]:
        if past := self.times[train.id]:
            yield {"train": train.id, "resource": train.route[len(past) - 1].id, "time": past[-1]}
        yield {"train": train.id, "expected": ready}

    def _drive(self, now: int, until: int) -> Iterator[dict[str, Any]]:
        for closure in self.closures:
            if now <= closure.start < until:
                yield from ({"resource": name, "from": closure.start, "to": closure.end} for name in closure.resources)
        trains = [train for train in self._running if train.id not in self.removed and train.entry < until]
        queue = [(self._next(train, now), number) for number, train in enumerate(trains)]
        heapify(queue)
        while queue and queue[0][0] < until:
            moment, number = heappop(queue)
            train, past = trains[number], self.times[trains[number].id]
            key = train.id, len(past)
            if key in self.mishaps and key not in self.stuck:
                yield from self._strike(train, moment, until)
            elif self._is_clear(train, moment, trains):
                past.append(moment)
                yield from self._report(train)
            else:
                moment += 1
            if not train.arrives(past):
                heappush(queue, (self._next(train, moment), number))
        for train in trains:
            yield from self._call_in(train, now, until)

    def _next(self, train: Train, earliest: int) -> int:
        past, told = self.times[train.id], self.periods[-1].told.get(train.id)
        if told is not None and len(told) <= min(len(past), len(train.route) - 1):
            return 10**9  # until further notice
        return next_move(train, past, told, max(earliest, self.stuck.get((train.id, len(past)), (0, 0))[1]))

    def _strike(self, train: Train, moment: int, until: int) -> Iterator[dict[str, Any]]:
        step = len(self.times[train.id])
        mishap = self.mishaps[train.id, step]
        self.stuck[train.id, step] = moment, moment + mishap.seconds
        if mishap.failure:
            yield {"train": train.id, "stands": train.route[step - 1].place}
        elif mishap.announced and moment + mishap.seconds >= until:
            yield from self._whereabouts(train, moment + mishap.seconds)

    def _is_clear(self, train: Train, moment: int, trains: Sequence[Train]) -> bool:
        """Whether the signal lets it in: the track is open and has room, and no opposing train is on the line."""
        step = len(self.times[train.id])
        if step == len(train.route):
            return True
        resource, inside = train.route[step], 0
        way = {r.id for r in train.route[step : train.next_station(step)]} if train.can_stop(step - 1) else set()
        if any(c.start <= moment <= c.end and not {resource.id, *way}.isdisjoint(c.resources) for c in self.closures):
            return False
        for other in trains:
            past = self.times[other.id]
            here = len(past) - 1
            if other is train or here < 0:
                continue
            inside += resource in other.route[max(0, here - (past[here] == moment)) : here + 1]
            if other.odd != train.odd and any(r.id in way for r in other.route[here : other.next_station(here)]):
                return False
        return inside < resource.capacity

    def _report(self, train: Train) -> Iterator[dict[str, Any]]:
        past = self.times[train.id]
        step = len(past) - 1
        if step == len(train.route):
            return
        if self.share_reported is None:
            yield {"train": train.id, "resource": train.route[step].id, "time": past[-1]}
        elif (
            "station" in (train.route[step].type, train.route[step - 1].type)
            and self._chance.random() < self.share_reported
        ):
            arrived = train.route[step].type == "station"
            yield {
                "train": train.id,
                "arrived" if arrived else "departed": train.route[step - (not arrived)].place,
                "time": past[-1],
            }

    def _call_in(self, train: Train, now: int, until: int) -> Iterator[dict[str, Any]]:
        """A failed train says when it can go again. With few reports, so does one that is two minutes overdue."""
        past, told = self.times[train.id], self.periods[-1].told.get(train.id)
        key = train.id, len(past)
        if key in self.stuck and self.mishaps[key].failure:
            if now <= self.stuck[key][1] < until:
                yield from self._whereabouts(train, until)
        elif self.share_reported is not None and len(past) < len(train.route):
            held = told is not None and len(told) <= len(past)
            if not held and next_move(train, past, told, 0) < until - 120:
                yield from self._whereabouts(train, until)
