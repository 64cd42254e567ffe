"""The instructions that a schedule amounts to: its holds and reroutes, each with its cause and its first cause."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from timerec.advice.causes import Causes
from timerec.advice.instructions import Cause, Instruction, Origin
from timerec.clock import NEVER
from timerec.railway.network import Resource
from timerec.railway.places import ends_of, whereabouts
from timerec.railway.result import Standstill
from timerec.railway.running import Running, has_stopped, next_time, padded, ready_to_leave, restricted_steps
from timerec.railway.runs import Times, tracks_of
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.report.text import listed

_TRIFLE = 60
"""A real-time feed has every train up to a minute late at every stop, which would bury the instructions."""


def instructions(scenario: Scenario, times: Times, standstills: Sequence[Standstill] = ()) -> list[Instruction]:
    """In time order. With trains under way, those that are over are left out."""
    holds = _Holds(scenario, times, standstills)
    return sorted(filter(holds.is_due, holds.traced()), key=lambda instruction: instruction.start)


class _Holds:
    def __init__(self, scenario: Scenario, times: Times, standstills: Sequence[Standstill]) -> None:
        self._running, self._times, self._state = Running(scenario), times, scenario.under_way or UnderWay(now=0)
        self._planned = {train.id: train for train in scenario.trains}
        as_run = self._running.as_run(times)
        self._as_run, self._trains = as_run, {train.id: train for train in as_run.trains}
        self._stays = {stay.train: stay for stay in standstills}

    @cached_property
    def _causes(self) -> Causes:
        return Causes(self._as_run, self._times)

    def _facts(self, name: str) -> int:
        return len(self._state.times.get(name, ()))

    def is_due(self, instruction: Instruction) -> bool:
        """A reroute lasts until the train is back on its own track; a hold, until it has gone on."""
        train, step = self._trains[instruction.train], instruction.step
        if instruction.cause.rule == "not-ready" and instruction.wait <= _TRIFLE:
            return False
        until = {"outside": 0, "track": step}.get(instruction.kind, step + 1)
        until = self._back_on_own(train, step) if instruction.kind == "reroute" else until
        return instruction.kind == "stay" or until >= self._facts(train.id)

    def traced(self) -> list[Instruction]:
        """Each instruction with its first cause, which it may have from the trains that it waits for."""
        by_train = {name: _passed_back(list(self._of(train))) for name, train in self._trains.items()}
        found = [held for holds in by_train.values() for held in holds]
        sources = [held for held in found if held.origin and held.kind == "hold"]
        if not any(held.origin for held in found):
            return found
        order = sorted((held.end, name, i) for name, holds in by_train.items() for i, held in enumerate(holds))
        for _, name, i in order:
            held = by_train[name][i]
            if held.origin is None and held.cause.other and held.kind not in ("stay", "track"):
                source = self._source(held, by_train[held.cause.other]) or self._filler(held, sources)
                if source and source.origin:
                    by_train[name][i] = replace(held, origin=source.origin._replace(inherited=True))
        return [held for holds in by_train.values() for held in holds]

    def _source(self, held: Instruction, theirs: Sequence[Instruction]) -> Instruction | None:
        """Why the other train is in the way: it is on the other track, or is still late from its longest hold."""
        earlier = [other for other in theirs if other.end <= held.end and other.kind != "stay"]
        if rerouted := [other for other in earlier if other.kind == "reroute" and other.end >= held.start]:
            return rerouted[-1]
        longest = max(earlier, key=lambda other: other.wait, default=None)
        return longest if longest and longest.origin and self._is_late(longest.train, held.end) else None

    def _filler(self, held: Instruction, sources: Sequence[Instruction]) -> Instruction | None:
        """A train that takes a track of the next station all through this hold."""
        train = self._trains[held.train]
        ahead = train.route[train.next_signal(held.step + (not held.outside))].place
        if not (held.cause.ahead or held.cause.rule == "occupation"):
            return None
        return next(
            (s for s in sources if s.place == ahead and s.start < held.end <= s.end and s.train != train.id), None
        )

    def _is_late(self, name: str, moment: int) -> bool:
        times = self._times[name]
        step = max((j for j, time in enumerate(times) if time <= moment), default=0)
        return times[step] > self._trains[name].booked(step)

    def _of(self, train: Train) -> Iterator[Instruction]:
        times, facts, own = self._times[train.id], self._facts(train.id), self._planned[train.id]
        if times and not facts and times[0] > (ready := self._soonest(train, 0)):
            cause = self._causes.of_hold(train, 0)
            origin = self._origin(train, 0, ready, cause)
            yield Instruction(train.id, train.route[0].place, 0, ready, times[0], cause, "outside", origin=origin)
        standing = range(facts - 1, train.next_signal(facts - 1)) if facts else ()
        undisturbed = train is own and not (train.not_before or train.timetabled) and times == train.planned_times()
        for j in range(0 if undisturbed else min(len(times), len(train.route)) - 1):
            if has_stopped(train, times, j) and not train.is_halt(j):
                yield from self._hold(train, j)
            elif j in standing and times[j + 1] > max(self._soonest(train, j + 1), self._as_planned(train, j)):
                yield self._stand(train, j)
            elif has_stopped(train, times, j):  # in a halt, it only makes up less time than it could
                yield from (held for held in self._hold(train, j) if held.cause.rule == "not-ready")
            if (
                train.can_stop(j)
                and train.route[j + 1] != own.route[j + 1]
                and (not j or train.route[j] == own.route[j])
            ):
                yield self._reroute(train, j + 1)
        yield from self._track_changes(train)
        if stay := self._stays.get(train.id):
            yield self._stay(train, stay)

    def _as_planned(self, train: Train, j: int) -> int:
        return self._times[train.id][j] + train.durations[j]

    def _back_on_own(self, train: Train, step: int) -> int:
        """The first station from that step on in which the train is on its own side, or its last."""
        own, step = self._planned[train.id].route, train.next_station(step)
        while train.can_stop(step) and train.route[step] != own[step] and train.route[step + 1] != own[step + 1]:
            step = train.next_station(step + 1)
        return step

    def _track_changes(self, train: Train) -> Iterator[Instruction]:
        times, own, booked = padded(train, self._times[train.id]), self._planned[train.id], dict(train.tracks)
        given = tracks_of(self._times).get(train.id, {})
        for j, station in enumerate(train.route[: len(self._times[train.id])] if booked or train != own else ()):
            track, across = given.get(train.call_name(j)), station != own.route[j]
            if across and station.type == "station":
                if j and train.route[j - 1] != own.route[j - 1] and self._back_on_own(train, j) > j:
                    continue  # that is part of its run on the other line
                words = f"the other direction's {f'track {track}' if track else 'platform'} at {station.place}"
                cause = self._causes.on_track(own, times, range(j, j + 1)) or Cause("")
            elif track and booked.get(j, track) != track:
                words = f"track {track} at {station.place} instead of track {booked[j]}"
                cause = self._causes.of_track_change(train, j, booked[j])
            else:
                continue
            origin = self._failure(cause)
            yield Instruction(
                train.id, station.place, j, times[j], times[j + (times[j + 1] < NEVER)], cause, "track", words, origin
            )

    def _failure(self, cause: Cause) -> Origin | None:
        return self._first(self._stays[cause.other]) if cause.other in self._stays else None

    def _soonest(self, train: Train, step: int) -> int:
        """When the train could enter the step, for all that it alone is concerned."""
        state, next_move = self._state, step == self._facts(train.id)
        earliest = max(state.now, state.not_before.get(train.id, 0)) if next_move else 0
        return next_time(train, self._times[train.id][:step], earliest)

    def _hold(self, train: Train, j: int) -> Iterator[Instruction]:
        times, place, facts = self._times[train.id], train.route[j].place, self._facts(train.id)
        start, end = min(ready_to_leave(train, times, j) + train.stop_time(j), times[j + 1]), times[j + 1]
        last = len(train.route) - 1
        expected = max(train.earliest(j + 1), self._state.not_before.get(train.id, 0) if j + 1 == facts else 0)
        unready = expected > ready_to_leave(train, times, j) and (expected > self._state.now or j + 1 < facts)
        # A forecast for its last station holds it at the one before.
        awaited = train.next_signal(j + 1) == last < len(times) and times[last] == train.earliest(last)
        if awaited or (unready and end <= self._soonest(train, j + 1)):
            itself = Origin("not-ready", f"at {place}", train.id)
            yield Instruction(train.id, place, j, start, end, Cause("not-ready"), origin=itself)
        elif end > self._soonest(train, j + 1):  # a train that is merely overdue is to go at once
            start = min(max(start, expected), end)
            cause = self._causes.of_hold(train, j + 1)
            origin = self._origin(train, j + 1, start, cause)
            yield Instruction(train.id, place, j, start, end, cause, origin=origin)

    def _stand(self, train: Train, j: int) -> Instruction:
        times, start = self._times[train.id], self._soonest(train, j + 1)
        cause = self._causes.of_hold(train, j + 1)
        if cause.rule in ("none", "later-wait"):  # it follows closer than any interval allows
            sooner = [time - 1 for time in padded(train, times)]
            cause = self._causes.on_track(train, sooner, range(j + 1, j + 2)) or cause
        place = train.route[j].place if train.is_halt(j) else ends_of(train, j)[0]
        origin = self._origin(train, j + 1, start, cause)
        return Instruction(train.id, place, j, start, times[j + 1], cause, "stand", whereabouts(train, j), origin)

    def _origin(self, train: Train, step: int, start: int, cause: Cause) -> Origin | None:
        """A closure or a late train that would have held it by itself, or a train that stays in the station ahead."""
        if cause.rule == "closure":
            return Origin("closure", cause.words)
        times, station = padded(train, self._times[train.id]), train.next_signal(step)
        unheld = [*times[:step], *(time - times[step] + start for time in times[step:])]
        closure = self._causes.on_track(train, unheld, range(step, station + 1), "closure")
        if closure and station < len(self._times[train.id]) - 1:
            return Origin("closure", closure.words)
        if (awaited := self._causes.awaited(train, unheld, step)) and awaited.rule != cause.rule:
            return Origin("connection" if awaited.rule == "connection" else "vehicles", train.id, awaited.other)
        for stay in self._stays.values() if cause.ahead or cause.rule == "occupation" else ():
            if stay.step >= 0 and self._where(stay) == train.route[station]:
                return self._first(stay)
        return None

    def _first(self, stay: Standstill) -> Origin:
        if stay.closed and not stay.others:
            return Origin("closure", self._causes.places.where(stay.closed))
        first = self._stays.get(stay.others[0], stay) if stay.cause == "blocked" and stay.others else stay
        rule = "stuck" if first.cause == "blocked" else first.cause
        return Origin(rule, whereabouts(self._trains[first.train], first.step), first.train)

    def _reroute(self, train: Train, first: int) -> Instruction:
        times, own = self._times[train.id], self._planned[train.id]
        run = range(first, self._back_on_own(train, first))
        cause = self._causes.on_track(own, padded(own, times), run)
        if stays := [s for s in self._stays.values() if s.step >= 0 and self._where(s) in own.route[first : run.stop]]:
            cause = Cause("blocked", stays[0].train)
        slowed = [r for r in self._running.restrictions if any(s.keys() & run for s in restricted_steps(own, r))]
        if not (cause and cause.rule == "closure") and any(r.start <= times[first] <= r.end for r in slowed):
            cause = Cause("restriction", words=whereabouts(own, first))
        origin = Origin("closure", cause.words) if cause and cause.rule == "closure" else cause and self._failure(cause)
        place, end = train.route[first - 1].place, times[min(run.stop, len(times) - 1)]
        words = f"from {place} to {train.route[run.stop].place}"
        return Instruction(train.id, place, first, times[first], end, cause or Cause(""), "reroute", words, origin)

    def _where(self, stay: Standstill) -> Resource:
        return self._trains[stay.train].route[stay.step]

    def _stay(self, train: Train, stay: Standstill) -> Instruction:
        times, step = self._times[train.id], max(0, stay.step)
        start = max(self._state.now, times[-1] if times else train.entry)
        place = train.route[step].place if train.route[step].type == "station" else ends_of(train, step)[0]
        cause = Cause(stay.cause, listed(stay.others) if stay.cause == "stuck" else None)
        origin = self._first(stay) if stay.cause == "blocked" and (stay.others or stay.closed) else None
        return Instruction(train.id, place, step, start, start, cause, "stay", whereabouts(train, stay.step), origin)


def _passed_back(holds: list[Instruction]) -> list[Instruction]:
    """A hold that only shortens the train's next one is for the same train as that."""
    for i in reversed(range(len(holds) - 1)):
        if holds[i].cause.rule == "later-wait" and holds[i + 1].kind == "hold":
            holds[i] = replace(holds[i], cause=holds[i].cause._replace(other=holds[i + 1].cause.other))
    return holds
