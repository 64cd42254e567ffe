"""The instructions that a schedule amounts to: its holds and reroutes, each with its cause and its first cause."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.first_causes import OwnDelay, with_first_causes
from timerec.advice.instructions import Instruction, InstructionKind, TrackChoice
from timerec.advice.locations import Location, starts_on_the_line
from timerec.clock import NEVER
from timerec.collector import paused_collector
from timerec.railway.network import Resource
from timerec.railway.result import Standstill
from timerec.railway.running import Running, has_stopped, next_time, padded, ready_to_leave, restricted_steps
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay

if TYPE_CHECKING:
    from timerec.advice.cause_finder import CauseFinder

_TRIFLE = 60
"""A real-time feed has every train up to a minute late at every stop, which would bury the instructions."""


@paused_collector()
def instructions(
    scenario: Scenario, schedule: Times | Schedule, standstills: Sequence[Standstill] = ()
) -> list[Instruction]:
    """In time order. With trains under way, those that are over are left out."""
    runs = schedule_of(schedule)
    holds = _Holds(scenario, runs, standstills)
    by_train = {name: list(holds.of(train)) for name, train in holds.trains.items()}
    own_delays = {name: list(holds.own_delays(train)) for name, train in holds.trains.items()}
    traced = with_first_causes(by_train, own_delays, holds.trains, runs)
    return sorted(filter(holds.is_due, traced), key=lambda instruction: instruction.start)


class _Holds:
    def __init__(self, scenario: Scenario, schedule: Schedule, standstills: Sequence[Standstill]) -> None:
        self._running, self._schedule = Running(scenario), schedule
        self._state = scenario.under_way or UnderWay(now=0)
        self._times = {name: run.times for name, run in schedule.items()}
        self._planned = {train.id: train for train in scenario.trains}
        self._as_run = self._running.as_run(schedule)
        self.trains = {train.id: train for train in self._as_run.trains}
        """As they run in the schedule."""
        self._stays = {stay.train: stay for stay in standstills}

    @cached_property
    def _finder(self) -> "CauseFinder":
        from timerec.advice.cause_finder import CauseFinder  # it asks the compiler, which loads numba

        return CauseFinder(self._as_run, self._schedule)

    def _facts(self, train: Train) -> int:
        return len(self._state.times.get(train.id, ()))

    def is_due(self, instruction: Instruction) -> bool:
        """A reroute lasts until the train is back on its own track; a hold, until it has gone on."""
        train, step = self.trains[instruction.train], instruction.step
        if instruction.is_forecast and instruction.wait <= _TRIFLE:
            return False
        match instruction.kind:
            case InstructionKind.STAY:
                return True
            case InstructionKind.OUTSIDE | InstructionKind.TRACK:
                return step >= self._facts(train)
            case InstructionKind.REROUTE:
                return self._back_on_own(train, step) >= self._facts(train)
            case InstructionKind.HOLD | InstructionKind.STAND:
                return step + 1 >= self._facts(train)

    def of(self, train: Train) -> Iterator[Instruction]:
        """One train's instructions, also those that are over."""
        times, own = self._times[train.id], self._planned[train.id]
        if times and not self._facts(train) and times[0] > self._soonest(train, 0):
            yield self._hold_outside(train)
        disturbed = train is not own or train.not_before or train.timetabled or list(times) != train.planned_times()
        if disturbed:
            for j in range(min(len(times), len(train.route)) - 1):
                if wait := self._wait(train, j):
                    yield wait
                was_on_own = j == 0 or train.route[j] == own.route[j]
                if train.can_stop(j) and was_on_own and train.route[j + 1] != own.route[j + 1]:
                    yield self._reroute(train, j + 1)
        if train.tracks or train != own:
            yield from self._track_changes(train)
        if stay := self._stays.get(train.id):
            yield self._stay(train, stay)

    def own_delays(self, train: Train) -> Iterator[OwnDelay]:
        times, own = self._times[train.id], self._planned[train.id]
        if times and train.delay > _TRIFLE:
            yield OwnDelay(0, train.delay, Cause(CauseKind.LATE, train.id))
        elif 0 <= (last := self._facts(train) - 1) < len(times) and times[last] > train.booked(last) + _TRIFLE:
            yield OwnDelay(last, 0, Cause(CauseKind.LATE, train.id))  # any hold on its way is the better explanation
        for rule in self._running.restrictions:
            for steps in restricted_steps(train, rule):
                first, lost = min(steps), sum(train.durations[j] - own.durations[j] for j in steps)
                if lost > 0 and first < len(times) and rule.start <= times[first] <= rule.end:
                    here = Location.of_step(train, first)
                    yield OwnDelay(first, lost, Cause(CauseKind.RESTRICTION, train.id, location=here))

    def _soonest(self, train: Train, step: int) -> int:
        """When the train could enter the step, for all that it alone is concerned."""
        state, next_move = self._state, step == self._facts(train)
        earliest = max(state.now, state.not_before.get(train.id, 0)) if next_move else 0
        return next_time(train, self._times[train.id][:step], earliest)

    def _hold_outside(self, train: Train) -> Instruction:
        start, end = self._soonest(train, 0), self._times[train.id][0]
        cause = self._with_first(self._finder.of_hold(train, 0), train, 0, start)
        here, starts_here = Location.of_step(train, -1), starts_on_the_line(train)
        return Instruction(InstructionKind.OUTSIDE, train.id, 0, here, start, end, cause, starts_here=starts_here)

    def _wait(self, train: Train, j: int) -> Instruction | None:
        times, facts = self._times[train.id], self._facts(train)
        stopped = has_stopped(train, times, j)
        if stopped and not train.is_halt(j):
            return self._hold(train, j)
        may_stand = facts > 0 and facts - 1 <= j < train.next_signal(facts - 1)
        if may_stand and times[j + 1] > max(self._soonest(train, j + 1), times[j] + train.durations[j]):
            return self._stand(train, j)
        if stopped:  # in a halt, it only makes up less time than it could
            held = self._hold(train, j)
            return held if held and held.is_forecast else None
        return self._stand_until_ready(train, j) if may_stand else None

    def _expected(self, train: Train, step: int) -> int:
        """Before when, by its forecasts, it does not enter the step."""
        next_move = self._state.not_before.get(train.id, 0) if step == self._facts(train) else 0
        return max(train.earliest(step), next_move)

    def _stand_until_ready(self, train: Train, j: int) -> Instruction | None:
        """On the open line, as after a failure."""
        times, here = self._times[train.id], Location.of_step(train, j)
        through = times[j] + train.durations[j]
        if self._expected(train, j + 1) <= max(through, self._state.now):
            return None
        cause = Cause(CauseKind.NOT_READY, train.id, location=here)
        return Instruction(InstructionKind.STAND, train.id, j, here, through, times[j + 1], cause)

    def _hold(self, train: Train, j: int) -> Instruction | None:
        times, here, facts = self._times[train.id], Location.of_step(train, j), self._facts(train)
        ready, end, last = ready_to_leave(train, times, j), times[j + 1], len(train.route) - 1
        start = min(ready + train.stop_time(j), end)
        expected = self._expected(train, j + 1)
        unready = expected > ready and (expected > self._state.now or j + 1 < facts)
        goes_at_once = end <= self._soonest(train, j + 1)
        # A forecast for its last station holds it at the one before.
        awaited = train.next_signal(j + 1) == last < len(times) and times[last] == train.earliest(last)
        if awaited or (unready and goes_at_once):
            cause = Cause(CauseKind.NOT_READY, train.id, location=here)
        elif goes_at_once:  # a train that is merely overdue gets no hold
            return None
        else:
            start = min(max(start, expected), end)
            cause = self._with_first(self._finder.of_hold(train, j + 1), train, j + 1, start)
        starts_here = j == 0 and starts_on_the_line(train)
        return Instruction(InstructionKind.HOLD, train.id, j, here, start, end, cause, starts_here=starts_here)

    def _stand(self, train: Train, j: int) -> Instruction:
        times, start = self._times[train.id], self._soonest(train, j + 1)
        cause = self._finder.of_hold(train, j + 1)
        if cause.kind in (CauseKind.NONE, CauseKind.LATER_WAIT):  # it follows closer than any interval allows
            sooner = [time - 1 for time in padded(train, times)]
            cause = self._finder.on_track(train, sooner, range(j + 1, j + 2)) or cause
        cause = self._with_first(cause, train, j + 1, start)
        return Instruction(InstructionKind.STAND, train.id, j, Location.of_step(train, j), start, times[j + 1], cause)

    def _with_first(self, cause: Cause, train: Train, step: int, start: int) -> Cause:
        if cause.kind == CauseKind.CLOSURE:
            return cause
        return replace(cause, because=self._first_cause(cause, train, step, start))

    def _first_cause(self, cause: Cause, train: Train, step: int, start: int) -> Cause | None:
        """A closure or a late train that would have held it by itself, or a train that stays in the station ahead."""
        times, station = padded(train, self._times[train.id]), train.next_signal(step)
        unheld = [*times[:step], *(time - times[step] + start for time in times[step:])]
        closure = self._finder.closure_on(train, unheld, range(step, station + 1))
        if closure and station < len(self._times[train.id]) - 1:
            return closure
        awaited = self._finder.awaited(train, unheld, step)
        if awaited and awaited.kind != cause.kind:
            return awaited
        if cause.ahead or cause.kind == CauseKind.OCCUPATION:
            for stay in self._stays_on([train.route[station]]):
                return self._first_cause_of_stay(stay)
        return None

    def _back_on_own(self, train: Train, step: int) -> int:
        """The first station from that step on in which the train is on its own side, or its last."""
        own, step = self._planned[train.id].route, train.next_station(step)
        while train.can_stop(step) and train.route[step] != own[step] and train.route[step + 1] != own[step + 1]:
            step = train.next_station(step + 1)
        return step

    def _reroute(self, train: Train, first: int) -> Instruction:
        times = self._times[train.id]
        run = range(first, self._back_on_own(train, first))
        way = Location(train.route[first - 1].place, train.route[run.stop].place)
        end = times[min(run.stop, len(times) - 1)]
        cause = self._with_standstill(self._why_not_own_line(self._planned[train.id], run))
        return Instruction(InstructionKind.REROUTE, train.id, first, way, times[first], end, cause)

    def _why_not_own_line(self, own: Train, run: range) -> Cause | None:
        times = self._times[own.id]
        cause = self._finder.on_track(own, padded(own, times), run)
        if stays := self._stays_on(own.route[run.start : run.stop]):
            cause = Cause(CauseKind.BLOCKED, own.id, (stays[0].train,))
        if cause and cause.kind == CauseKind.CLOSURE:
            return cause
        for rule in self._running.restrictions:
            on_this_run = any(steps.keys() & run for steps in restricted_steps(own, rule))
            if on_this_run and rule.start <= times[run.start] <= rule.end:
                return Cause(CauseKind.RESTRICTION, own.id, location=Location.of_step(own, run.start))
        return cause

    def _track_changes(self, train: Train) -> Iterator[Instruction]:
        run, own, booked = self._schedule[train.id], self._planned[train.id], dict(train.tracks)
        times = padded(train, run.times)
        for j, station in enumerate(train.route[: len(run.times)]):
            name = run.tracks.get(train.call_name(j))
            if station.type == "station" and station != own.route[j]:
                if j and train.route[j - 1] != own.route[j - 1] and self._back_on_own(train, j) > j:
                    continue  # that is part of its run on the other line
                track = TrackChoice(name, other_direction=True)
                cause = self._finder.on_track(own, times, range(j, j + 1))
            elif name and booked.get(j, name) != name:
                track = TrackChoice(name, instead_of=booked[j])
                cause = self._finder.of_track_change(train, j, booked[j])
            else:
                continue
            here, end = Location(station.place), times[j + 1] if times[j + 1] < NEVER else times[j]
            yield Instruction(
                InstructionKind.TRACK, train.id, j, here, times[j], end, self._with_standstill(cause), track
            )

    def _stays_on(self, resources: Sequence[Resource]) -> list[Standstill]:
        on_line = (stay for stay in self._stays.values() if stay.step >= 0)
        return [stay for stay in on_line if self.trains[stay.train].route[stay.step] in resources]

    def _stay(self, train: Train, stay: Standstill) -> Instruction:
        times, here = self._times[train.id], Location.of_step(train, stay.step)
        start = max(self._state.now, times[-1] if times else train.entry)
        cause, first = self._cause_of_stay(stay), self._first_cause_of_stay(stay)
        if first != cause:
            cause = replace(cause, because=first)
        step, starts_here = max(0, stay.step), stay.step <= 0 and starts_on_the_line(train)
        return Instruction(InstructionKind.STAY, train.id, step, here, start, start, cause, starts_here=starts_here)

    def _cause_of_stay(self, stay: Standstill) -> Cause:
        train = self.trains[stay.train]
        here = Location.of_step(train, max(0, stay.step) if starts_on_the_line(train) else stay.step)
        return Cause(CauseKind(stay.cause), stay.train, stay.others, here)

    def _first_cause_of_stay(self, stay: Standstill) -> Cause:
        """The closure that blocks the train, or what holds the train that blocks it."""
        if stay.cause == "blocked" and stay.others:
            stay = self._stays.get(stay.others[0], stay)
        elif stay.closed:
            return self._finder.closure_of(stay.train, stay.closed)
        return self._cause_of_stay(stay)

    def _with_standstill(self, cause: Cause | None) -> Cause | None:
        """If the other train stays until further notice, what keeps it there is the first cause."""
        if cause is None or cause.other not in self._stays:
            return cause
        return replace(cause, because=self._first_cause_of_stay(self._stays[cause.other]))
