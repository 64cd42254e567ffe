"""A day in which trains follow the live system's instructions but suffer random delays, and an audit of it."""

import random
import time
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any, NamedTuple

from benchmarks.peers.check import Violation, check
from timerec.formats.scenario.document import scenario_data
from timerec.live.loop import Cycle, Dispatcher
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Times, Train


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
    """When the train is about to enter a step, it is stuck for `seconds`."""

    seconds: int
    announced: bool


def draw_mishaps(scenario: Scenario, per_train: float, longest: int, seed: int) -> dict[tuple[str, int], Mishap]:
    """By train and step. A third strike at entry, the others anywhere on the way; half come without a word."""
    chance = random.Random(seed)
    mishaps = {}
    for train in scenario.trains:
        for step in range(len(train.route)):
            if chance.random() < per_train * (1 / 3 if step == 0 else 2 / 3 / (len(train.route) - 1)):
                mishaps[train.id, step] = Mishap(chance.randint(1, longest), chance.random() < 0.5)
    return mishaps


def next_move(train: Train, past: Sequence[int], told: Sequence[int] | None, earliest: int) -> int:
    """When a driver enters the next step: as soon as possible, but never leaving a hold before its end."""
    j = len(past) - 1
    if j < 0:
        return max(earliest, train.entry, told[0] if told else 0)
    here, behind, category = train.route[j], train.route[j - 1], train.category
    due = past[j] + train.durations[j]
    if here.type == "station" and j + 1 < len(train.route):
        if told and told[j + 1] - told[j] > train.durations[j]:
            earliest = max(earliest, told[j + 1])
        if earliest > due and here.place not in train.stops:
            due += category.stop_time
    elif behind.type == "station" and behind.place not in train.stops:
        due += category.start_time * (past[j] - past[j - 1] > train.durations[j - 1])
    return max(due, earliest)


class Period(NamedTuple):
    now: int
    seconds: float
    """How long the cycle took."""
    rescheduled: bool
    failure: str
    told: Times


@dataclass
class Day:
    """The world outside the live system. Its scenario must let trains wait outside."""

    scenario: Scenario
    mishaps: Mapping[tuple[str, int], Mishap]
    times: dict[str, list[int]] = field(default_factory=dict)
    """The movements that took place."""
    periods: list[Period] = field(default_factory=list)
    stuck: dict[tuple[str, int], tuple[int, int]] = field(default_factory=dict)
    """When each mishap struck, and until when it lasted."""

    def run(self, dispatcher: Dispatcher, period: int, seed: int = 0) -> None:
        chance = random.Random(seed)
        self.times = {train.id: [] for train in self.scenario.trains}
        running = list(self.scenario.trains)
        now = min(train.entry for train in running) // period * period
        while running:
            began = time.perf_counter()
            cycle = dispatcher.cycle(now)
            self.periods.append(_period(cycle, time.perf_counter() - began))
            reports = [report for train in running for report in self._drive(train, now, now + period)]
            movements = [report for report in reports if "time" in report]
            movements += chance.sample(movements, len(movements) // 10)  # repeated, and out of order
            chance.shuffle(movements)
            outcomes = dispatcher.store.report_all(movements + [report for report in reports if "expected" in report])
            assert all(isinstance(outcome, bool) for outcome in outcomes), outcomes
            running = [train for train in running if len(self.times[train.id]) <= len(train.route)]
            now += period

    def _drive(self, train: Train, now: int, until: int) -> Iterable[dict[str, Any]]:
        past, told = self.times[train.id], self.periods[-1].told.get(train.id)
        while len(past) <= len(train.route):
            key = train.id, len(past)
            moment = next_move(train, past, told, max(now, self.stuck.get(key, (0, 0))[1]))
            if moment >= until:
                return
            if key in self.mishaps and key not in self.stuck:
                self.stuck[key] = moment, moment + self.mishaps[key].seconds
                if self.mishaps[key].announced and self.stuck[key][1] >= until:
                    yield {"train": train.id, "expected": self.stuck[key][1]}
                continue
            if len(past) < len(train.route):
                yield {"train": train.id, "resource": train.route[len(past)].id, "time": moment}
            past.append(moment)


def _period(cycle: Cycle, seconds: float) -> Period:
    told = cycle.in_force.result.times if cycle.in_force else {}
    return Period(cycle.now, seconds, cycle.saved, cycle.latest.failure if cycle.latest else "", told)


class Audit:
    """Judges a day's movements by the reference checker, and by nothing that the live system says of itself.

    A broken rule is excused only if a delay brought it about after the last cycle that could have held one of its
    trains: with all that was known at that cycle, the instructions did not lead to it.
    """

    def __init__(self, day: Day) -> None:
        self.day = day
        self.data = scenario_data(day.scenario)
        self.trains = {train.id: train for train in day.scenario.trains}
        self.capacity = {resource.id: resource.capacity for resource in day.scenario.resources}
        self.moments = [period.now for period in day.periods]
        self.broken = self._violations(day.times)
        self.preventable = [violation for violation in self.broken if self._is_preventable(violation)]

    def _violations(self, times: Times) -> list[Violation]:
        data = self.data | {"trains": [train for train in self.data["trains"] if train["id"] in times]}
        found = []
        for v in check(data, dict(times))[0]:
            if v.rule == "occupation":  # each least set of trains that is too many has an excuse of its own, or none
                found += [v._replace(trains=group) for group in combinations(v.trains, self.capacity[v.where] + 1)]
            elif v.rule != "running":  # which a mishap itself breaks
                found.append(v)
        return list(dict.fromkeys(found))

    def _is_preventable(self, violation: Violation) -> bool:
        last = bisect_right(self.moments, self._decided(violation)) - 1
        if self._foreseen(violation, last, last):
            return True
        # A station can still overflow later on, through a new hold on a train that stands in it.
        entered = max(self.day.times[id_][self._step(id_, violation)] for id_ in violation.trains)
        return any(
            self._foreseen(violation, n, n)
            and not self._foreseen(violation, n, n - 1)
            and not self._had_to_be_held(violation, n)
            for n in range(last + 1, bisect_right(self.moments, entered))
            if self.day.periods[n].rescheduled
        )

    def _step(self, id_: str, violation: Violation) -> int:
        return next(j for j, r in enumerate(self.trains[id_].route) if violation.where in (r.id, r.place))

    def _decided(self, violation: Violation, trains: Iterable[str] | None = None) -> int:
        """When the last of the trains left the last point at which it could have been held."""
        moments = []
        for id_ in violation.trains if trains is None else trains:
            behind = self.trains[id_].route[: self._step(id_, violation)]
            step = max((j + 1 for j, resource in enumerate(behind) if resource.type == "station"), default=0)
            moments.append(self.day.times[id_][step])
        return max(moments, default=0)

    def _foreseen(self, violation: Violation, cycle: int, instructed: int) -> bool:
        return violation in self._violations(self._forecast(violation.trains, cycle, instructed))

    def _had_to_be_held(self, violation: Violation, cycle: int) -> bool:
        """Whether the old instructions would have sent one of the trains against trains that nothing could hold."""
        now = self.moments[cycle]
        near = [id_ for id_ in self.day.periods[cycle].told if self.day.times[id_][0] < now]
        return any(
            id_ in v.trains and self._decided(v, [id_]) >= now > self._decided(v, set(v.trains) - {id_})
            for v in self._violations(self._forecast(near, cycle, cycle - 1))
            for id_ in violation.trains
        )

    def _forecast(self, trains: Iterable[str], cycle: int, instructed: int) -> dict[str, list[int]]:
        """What was known at one cycle, continued by the instructions of another, without a further mishap."""
        now, told = self.moments[cycle], self.day.periods[instructed].told
        forecast = {}
        for id_ in trains:
            train, times = self.trains[id_], [moment for moment in self.day.times[id_] if moment < now]
            struck, until = self.day.stuck.get((id_, len(times)), (now, now))
            known = struck < now and self.day.mishaps[id_, len(times)].announced
            while len(times) <= len(train.route):
                times.append(next_move(train, times, told.get(id_), max(now, until) if known else now))
            forecast[id_] = times
        return forecast
