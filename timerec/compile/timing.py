"""The entry and running rules: a train's times as events, arcs and stop-or-pass switches.

A run between stations cannot wait, so all its times are offsets from one event.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from timerec.engine.model.builder import Arc, Moment, Plan
from timerec.railway.trains import Train

ORIGIN = 0
"""A train's first event, fixed at its disturbed entry time. What hangs on it is beyond any decision."""


class Past(NamedTuple):
    """What is settled about a train, in seconds from its origin."""

    facts: Sequence[int] = ()
    resumes: int = 0
    """The earliest moment of its next time."""


class Timing:
    """For each step j of a train: when it enters it (`at`), has freed it, and has halted in it."""

    def __init__(self, train: Train, past: Past, wait_outside: bool, cap_waits: bool) -> None:
        self.train, self.plan = train, Plan()
        self.at: list[Moment] = [(ORIGIN, fact) for fact in past.facts]
        self.switches: dict[int, tuple[list[Arc], list[Arc]]] = {}
        """By step: the arcs of passing, and those of stopping."""
        self._cap_waits = cap_waits
        self._booked = train.planned_times() if train.dwells else []
        self._standing_freed: dict[int, Moment] = {}
        self.plan.event(0, 0)
        if past.facts:
            self._recall(past)
        else:
            self._enter(past.resumes, wait_outside)
        last = len(train.route) - 1
        while len(self.at) <= last + 1:
            j = len(self.at) - 1
            if j < last and train.route[j].type == "station":
                self._call(j, past.resumes if j == len(past.facts) - 1 else 0)
            else:
                event, offset = self.at[j]
                self.at.append((event, offset + train.durations[j]))
        release = train.category.release_time
        self.freed = [(event, offset + release) for event, offset in self.at[1:]]
        if train.category.release_time_standing > release:
            self._stand_longer()

    def _stand_longer(self) -> None:
        """A train that has stood frees the station track later."""
        for j, resource in enumerate(self.train.route):
            if resource.type == "station" and resource.place in self.train.stops:
                self.freed[j] = self.at[j + 1][0], self.at[j + 1][1] + self.train.category.release_time_standing
            elif j in self._standing_freed:
                self.freed[j] = self._standing_freed[j]

    def stop_time(self, j: int) -> int:
        return 0 if self.train.route[j].place in self.train.stops else self.train.category.stop_time

    def halted(self, j: int) -> Moment:
        event, offset = self.at[j]
        return event, offset + self.train.durations[j] - self.train.dwell(j) + self.stop_time(j)

    def _ready(self, j: int) -> Moment:
        """When its planned dwell is over, and a wait begins."""
        event, offset = self.halted(j)
        return event, offset + self.train.dwell(j)

    def event_times(self, times: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The events after the origin, each with its time in a schedule of this train."""
        category = self.train.category
        for (event, offset), time in zip(self.at, times, strict=True):
            if event != ORIGIN and not offset:
                yield event, time
        for j, (event, _) in self._standing_freed.items():
            if event != ORIGIN:
                stood = times[j + 1] - times[j] > self.train.durations[j]
                yield event, times[j + 1] + (category.release_time_standing if stood else category.release_time)

    def _wait(self, since: Moment, until: Moment) -> None:
        if self._cap_waits:
            self.plan.arc(until[0], since[0], until[1] - since[1], capped=True)

    def _enter(self, earliest: int, wait_outside: bool) -> None:
        if wait_outside:
            self.at.append((self.plan.event(), 0))
            self.plan.arc(ORIGIN, self.at[0][0], earliest)
        else:
            self.at.append((ORIGIN, earliest))
        self._wait((ORIGIN, 0), self.at[0])

    def _recall(self, past: Past) -> None:
        """Take the facts as they are, and let a train on the open line run on."""
        train, facts = self.train, past.facts
        self._wait((ORIGIN, 0), self.at[0])
        restart = 0
        for j in range(min(len(facts), len(train.route)) - 1):
            restart = 0
            if train.route[j].type == "station":
                self._wait(self._ready(j), self.at[j + 1])
                if facts[j + 1] - facts[j] > train.durations[j] and train.route[j].place not in train.stops:
                    restart = train.category.start_time
                    self._standing_freed[j] = ORIGIN, facts[j + 1] + train.category.release_time_standing
        j, last = len(facts) - 1, len(train.route) - 1
        if j == last + 1:
            if facts[j] - facts[last] > train.durations[last]:
                self._standing_freed[last] = ORIGIN, facts[j] + train.category.release_time_standing
        elif j == last or train.route[j].type != "station":
            self.at.append((ORIGIN, max(past.resumes, facts[j] + train.durations[j] + restart)))
            if j == last and self.at[-1][1] - facts[j] > train.durations[j]:
                self._standing_freed[last] = ORIGIN, self.at[-1][1] + train.category.release_time_standing

    def _call(self, j: int, earliest: int) -> None:
        """In a station the train passes in exactly its duration, or stops and loses time braking and starting."""
        train, plan, category = self.train, self.plan, self.train.category
        arrival, through = self.at[j][0], self.at[j][1] + train.durations[j] - train.spare(j)
        if train.dwell(j):
            earliest = max(earliest, self._booked[j + 1] - train.entry)
        departure = plan.event(earliest)
        plan.arc(arrival, departure, through)
        self.at.append((departure, 0))
        self._wait(self._ready(j), (departure, 0))
        if train.route[j].place in train.stops:
            return
        passing = [(departure, arrival, -through)]
        stopping = [(arrival, departure, through + max(1, category.stop_time))]
        if category.release_time_standing > category.release_time:
            freed = plan.event(rigid=True)
            plan.arc(departure, freed, category.release_time)
            stopping.append((departure, freed, category.release_time_standing))
            self._standing_freed[j] = freed, 0
        if category.start_time:
            started, flying = plan.event(rigid=True), train.durations[j + 1]
            plan.arc(departure, started, flying)
            plan.arc(started, departure, -flying - category.start_time)
            passing.append((started, departure, -flying))
            stopping.append((departure, started, flying + category.start_time))
            self.at.append((started, 0))
        self.switches[j] = passing, stopping
