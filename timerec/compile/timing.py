"""The entry and running rules: a train's times as events, arcs and stop-or-pass switches.

A run between stations cannot wait, so all its times are offsets from one event. Only a step whose length depends on
the train's course gets an event of its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from timerec.compile.berths import NO_VEHICLES, Vehicles
from timerec.compile.courses import Course, Legs
from timerec.engine.model.builder import Arc, Moment, Plan
from timerec.engine.model.problem import ENDLESS
from timerec.railway.running import has_stopped, next_time
from timerec.railway.trains import Train

ORIGIN = 0
"""A train's first event, fixed at its disturbed entry time. Its facts hang on it."""
FOREVER: Moment = ORIGIN, ENDLESS


class Past(NamedTuple):
    """What is settled about a train under way."""

    facts: tuple[int, ...]
    resumes: int
    """The earliest moment of its next time."""
    stands: bool = False
    """Whether it may stand before its next station, or outside."""
    stays: int | None = None
    """The step at which it stays until further notice."""
    in_halts: bool = False
    """Whether it stands only in a halt, once it has come to one."""
    horizon: int | None = None
    """If it or its vehicles stay: when they are taken off the line. By default they never are."""


class Timing:
    """For each step j of a train: when it enters it (`at`), has freed it, and has halted in it."""

    def __init__(
        self,
        train: Train,
        past: Past | None,
        legs: Legs,
        wait_outside: bool,
        cap_waits: bool,
        vehicles: Vehicles = NO_VEHICLES,
    ) -> None:
        self.train, self.vehicles, self.plan = train, vehicles, Plan()
        self.at: list[Moment] = []
        self.reach = len(train.route) + 1 if past is None or past.stays is None else past.stays + 1
        """How many times it has."""
        self.facts = len(past.facts) if past else 0
        self.is_due = past is not None and bool(past.facts or not wait_outside)
        """With trains under way: whether its entry is past deciding, so that it can wait only in its first station."""
        self.stands = past is not None and past.stands
        self.switches: dict[int, tuple[list[Arc], list[Arc]]] = {}
        """By step: the arcs of passing, and those of stopping."""
        self.limits: dict[int, tuple[list[Arc], list[Arc]]] = {}
        """By the step of a halt: the arcs of a stay as planned, and those of one that ends when the train can go on."""
        self.legs = {leg: courses for leg, courses in legs.items() if leg.stop < self.reach}
        if self.reach and (pools := legs.get(last := range(self.reach - 1, self.reach))):  # where it stays
            self.legs[last] = list(
                {c.berth: Course(False, (0,), (), c.berth) for c in pools if not c.other_track}.values()
            )
        self._leg_at = {j: leg for leg in self.legs for j in leg}
        self.pooled = {leg.start for leg, courses in self.legs.items() if courses[0].berth.pool}
        """The stations in which it takes one of several pools of tracks."""
        self.forks: dict[int, int] = {}
        """By a leg's first step: the event from which its courses lead to the next event."""
        self._cap_waits = cap_waits and self.reach > len(train.route)
        self._standing_freed: dict[int, Moment] = {}
        self._losses: dict[int, tuple[Moment, int]] = {}
        """By step: a moment, and the event that follows it by what the course loses on that step."""
        self._committed = self.plan.event(0, 0)
        """The fixed event on which the times hang that are still to come, but beyond any decision."""
        if past is not None:
            self._committed = self.plan.event(0, 0)
        if past is not None and past.facts:
            self._recall(past)
        elif self.reach:
            self._enter(past.resumes if past else 0, wait_outside or (past is not None and past.stands))
        self._run(past.resumes if past else 0)
        self._fork(range(self.reach - 1, self.reach))
        self.unreached = FOREVER
        """Stands for each time that it does not have."""
        if past is not None and past.horizon is not None:
            self.unreached = self.plan.event(past.horizon - train.entry, past.horizon - train.entry), 0
        self.at += [self.unreached] * (len(train.route) + 1 - self.reach)
        release = train.category.release_time
        self.freed = [(event, offset + release) for event, offset in self.at[1:]]
        if train.category.release_time_standing > release:
            self._stand_longer()
        self.vacated: Moment | None = None
        """When its vehicles have left its last station, if they hold their track."""
        self.handed_over: Moment | None = None
        """The train that they become enters no sooner than this, so that it need not stop on a short track."""
        if vehicles.for_good:
            self.vacated = self.unreached
        elif vehicles.stay is not None:
            self._hold_track(vehicles.stay)

    @cached_property
    def calls(self) -> list[Moment]:
        """Its stops, each as an event and the time at which that is punctual, counted from the planned entry."""
        booked = self.train.planned_times()
        return [(self.at[j][0], booked[j] - booked[0] - self.at[j][1]) for j in self.train.calls()]

    def reaches(self, moment: Moment) -> bool:
        """Whether the moment follows from one of the times that it has."""
        if self.unreached is FOREVER:
            return moment[1] < ENDLESS >> 1
        return moment[0] != self.unreached[0]

    def stay(self, j: int) -> tuple[Moment, Moment] | None:
        """From when to when it claims a track of station j. One that is formed there has that of its vehicles."""
        if j == 0 and self.vehicles.formed:
            return None
        return self.at[j], self.vacated if self.vacated and j == len(self.freed) - 1 else self.freed[j]

    def _hold_track(self, least: int) -> None:
        self.vacated = self._follower(), 0
        event, offset = self.halted(len(self.freed) - 1) if self.vehicles.joined else self.freed[-1]
        self.plan.arc(event, self.vacated[0], offset + least)
        self.plan.arc(ORIGIN, self.vacated[0], self.vehicles.until)
        if any(course.berth.passes for course in self.legs.get(range(len(self.freed) - 1, len(self.freed)), ())):
            self.handed_over = self._follower(), 0

    def _run(self, resumes: int) -> None:
        train, at, durations = self.train, self.at, self.train.durations
        while len(at) < self.reach:
            j = len(at) - 1
            if train.can_stop(j):
                self._call(j, resumes if j == self.facts - 1 else 0)
            elif self.legs or train.not_before:
                self._arrive(self._lose(j, (at[j][0], at[j][1] + durations[j])))
            else:
                at.append((at[j][0], at[j][1] + durations[j]))

    def _arrive(self, moment: Moment) -> None:
        """The next step is entered at this moment, which a forecast for it can only put off as a whole."""
        if self.train.not_before and (earliest := self.train.earliest(len(self.at))):
            self.plan.arc(ORIGIN, moment[0], earliest - self.train.entry - moment[1])
        self.at.append(moment)

    def _stand_longer(self) -> None:
        """A train that has stood frees the station track later."""
        for j, resource in enumerate(self.train.route):
            if resource.type == "station" and resource.place in self.train.stops:
                self.freed[j] = self.at[j + 1][0], self.at[j + 1][1] + self.train.category.release_time_standing
            elif j in self._standing_freed:
                self.freed[j] = self._standing_freed[j]

    def arrived(self, j: int) -> Moment:
        """When it has come through station j, if it does not stop."""
        event, offset = self.at[j]
        if j in self._losses:
            event, offset = self._losses[j][1], 0 if self.train.can_stop(j) else -self.train.durations[j]
        return event, offset + self.train.durations[j] - self.train.dwell(j)

    def halted(self, j: int) -> Moment:
        event, offset = self.arrived(j)
        return event, offset + self.train.stop_time(j)

    def _ready(self, j: int) -> Moment:
        """When its planned dwell is over, and a wait begins."""
        event, offset = self.halted(j)
        return event, offset + self.train.dwell(j)

    def event_times(self, run: Train, times: Sequence[int]) -> Iterator[tuple[int, int]]:
        """The events with their times in a schedule of this train, in which it has `run` so."""
        train, category = self.train, self.train.category
        for (event, offset), time in zip(self.at, times[: self.reach], strict=False):
            if not offset:
                yield event, time
        for j, (event, _) in self._standing_freed.items():
            stood = times[j + 1] - times[j] > run.durations[j]
            yield event, times[j + 1] + (category.release_time_standing if stood else category.release_time)
        for j, ((before, offset), event) in self._losses.items():
            loss = run.durations[j] - train.durations[j]
            time = times[j] + loss if train.can_stop(j) else times[j + 1]
            yield from ((before, time - loss - offset), (event, time))
        for j, event in self.forks.items():
            yield from ((event, times[j]), (event + 1, times[j]))
        yield from ((ORIGIN, run.entry), (self._committed, run.entry))
        yield from ((m[0], times[-1]) for m in (self.vacated, self.handed_over) if m and self.reaches(m))

    def arcs_of(self, leg: range, course: Course) -> Iterator[Arc]:
        """What holds if the train makes the leg on this course."""
        for j, loss in zip(leg, course.losses, strict=True):
            if j in self._losses:
                (before, offset), event = self._losses[j]
                yield from ((before, event, offset + loss), (event, before, -offset - loss))
        if course.berth.passes and self.vacated and self.handed_over and leg.stop == len(self.freed):
            yield self.vacated[0], self.handed_over[0], -self.vehicles.passing
        elif course.berth.passes and leg.stop < self.reach:
            (arrival, ready), (departure, offset) = self.arrived(leg.start), self.at[leg.stop]
            yield departure, arrival, offset - ready
        for j, start, end in course.windows:
            event, offset = self.at[j]
            if start is not None:
                yield ORIGIN, event, start - self.train.entry - offset
            if end is not None:
                yield event, ORIGIN, offset - end + self.train.entry

    def _lose(self, j: int, moment: Moment) -> Moment:
        """The moment, later by what the train's course loses on step j."""
        leg = self._leg_at.get(j)
        if leg is None:
            return moment
        plan = self.plan
        self._fork(leg)
        losses = [course.losses[j - leg.start] for course in self.legs[leg]]
        if not any(losses):
            return moment
        event = self._follower()
        plan.arc(moment[0], event, moment[1] + min(losses))
        plan.arc(event, moment[0], -moment[1] - max(losses))
        self._losses[j] = moment, event
        return event, 0

    def _fork(self, leg: range) -> None:
        if leg in self.legs and leg.start not in self.forks:
            self.forks[leg.start] = fork = self._follower()
            self.plan.arc(self.at[leg.start][0], fork, self.at[leg.start][1])
            self.plan.arc(fork, self._follower(), 0)

    def _follower(self) -> int:
        """An event that follows from those before it. An early train can be ahead of its own origin."""
        return self.plan.event(-self.train.entry, rigid=True)

    def _wait(self, since: Moment, until: Moment) -> None:
        if self._cap_waits:
            self.plan.arc(until[0], since[0], until[1] - since[1], capped=True)

    def _enter(self, resumes: int, may_wait: bool) -> None:
        earliest = next_time(self.train, (), resumes) - self.train.entry
        if may_wait:
            self.at.append((self.plan.event(), 0))
            self.plan.arc(ORIGIN, self.at[0][0], earliest)
        else:
            self.at.append((self._committed, earliest))
        self._wait((ORIGIN, 0), self.at[0])

    def _recall(self, past: Past) -> None:
        """Take the facts as they are, and let a train on the open line run on."""
        train, times, last = self.train, list(past.facts), len(self.train.route) - 1
        self.at += [(ORIGIN, fact - train.entry) for fact in times]
        self._wait((ORIGIN, 0), self.at[0])
        stands_longer = train.category.release_time_standing > train.category.release_time
        for j in filter(train.can_stop, range(len(times) - 1)) if self._cap_waits or stands_longer else ():
            if self._cap_waits:
                self._wait(self._ready(j), self.at[j + 1])
            if has_stopped(train, times, j):
                self._standing_freed[j] = ORIGIN, self.at[j + 1][1] + train.category.release_time_standing
        for j in range(len(times) - 1) if self.legs else ():  # forks must come in the order of their steps
            self._fork(range(j, j + 1))
        ends = len(times) > last
        for j in range(len(times) - 1, min(self.reach - 1, last + 1 if ends else train.next_signal(len(times) - 1))):
            self._fork(range(j, j + 1))
            if past.stands:
                times.append(next_time(replace(train, not_before=()), times))
                if past.in_halts and not train.is_halt(j) and any(map(train.is_halt, range(self.facts - 1, j))):
                    self._arrive(self._lose(j, (self.at[j][0], self.at[j][1] + times[-1] - times[j])))
                elif train.dwell(j) and train.can_stop(j):  # its wait for time ends at a moment, however late it comes
                    self._stand(j, train.durations[j] - train.spare(j), past.resumes)
                else:
                    self._stand(j, times[-1] - times[j], past.resumes)
            else:
                times.append(next_time(train, times, past.resumes))
                self.at.append((self._committed, times[-1] - train.entry))
            if train.can_stop(j):  # an early train waits in a halt for its time
                self._wait(self._ready(j), self.at[j + 1])
        if len(times) > last + 1 and times[-1] - times[last] > train.durations[last]:
            self._standing_freed[last] = ORIGIN, times[-1] - train.entry + train.category.release_time_standing

    def _stand(self, j: int, seconds: int, resumes: int) -> None:
        """A step on the open line at whose end the train may have to stand."""
        event, offset = self._lose(j, (self.at[j][0], self.at[j][1] + seconds))
        booked = self.train.booked(j + 1) if self.train.dwell(j) else 0
        moves = self.plan.event(max(resumes, self.train.earliest(j + 1), booked) - self.train.entry)
        self.plan.arc(event, moves, offset)
        self.at.append((moves, 0))

    def _call(self, j: int, resumes: int) -> None:
        """In a station the train passes in exactly its duration, or stops and loses time braking and starting."""
        train, plan, category = self.train, self.plan, self.train.category
        arrival, through = self._lose(j, self.at[j]) if self.legs else self.at[j]
        through += train.durations[j]
        earliest, halt, longest = max(resumes, train.earliest(j + 1)), train.is_halt(j), (arrival, through)
        if halt and not (earliest or train.spare(j) or (train.dwell(j) and self._may_be_early)):
            self._wait(self._ready(j), longest)
            self.at.append(longest)
            return
        if train.dwell(j):
            through, earliest = through - train.spare(j), max(earliest, train.booked(j + 1))
        departure = plan.event(earliest - train.entry)
        plan.arc(arrival, departure, through)
        self.at.append((departure, 0))
        if self._cap_waits:
            self._wait(self._ready(j), (departure, 0))
        if halt:
            self._limit_stay(j, longest, departure, earliest)
        if train.route[j].place in train.stops:
            return
        passing = [(departure, arrival, -through)]
        stopping = [(arrival, departure, through + max(1, category.stop_time))]
        if category.release_time_standing > category.release_time:
            freed = self._follower()
            plan.arc(departure, freed, category.release_time)
            stopping.append((departure, freed, category.release_time_standing))
            self._standing_freed[j] = freed, 0
        if category.start_time:
            started, flying = self._follower(), train.durations[j + 1]
            plan.arc(departure, started, flying)
            plan.arc(started, departure, -flying - category.start_time)
            passing.append((started, departure, -flying))
            stopping.append((departure, started, flying + category.start_time))
            self._arrive(self._lose(j + 1, (started, 0)) if self.legs else (started, 0))
        self.switches[j] = passing, stopping

    @property
    def _may_be_early(self) -> bool:
        return bool(self.facts or self.train.timetabled)

    def _limit_stay(self, j: int, planned: Moment, departure: int, earliest: int) -> None:
        """A halt keeps a train for no longer than planned, unless it is early or cannot go on yet."""
        train, (arrival, through) = self.train, planned
        if train.earliest(j + 1):
            earliest = max(earliest, train.earliest(j + 1) + train.stop_time(j))
        elif not self._may_be_early:
            self.plan.arc(departure, arrival, -through)
            return
        self.limits[j] = [(departure, arrival, -through)], [(departure, ORIGIN, train.entry - earliest)]
