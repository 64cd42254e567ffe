"""Finds what is in a train's way: the first rule that going sooner would break, with all other trains as they are."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from timerec.advice.causes import Cause, CauseKind
from timerec.advice.locations import Location
from timerec.clock import NEVER
from timerec.compile.claims import FixedClaim, ScheduleClaims, waits_of
from timerec.railway.places import Places
from timerec.railway.running import has_stopped, padded, ready_to_leave
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Connection, Meet, Pairing, Precedence, Turnaround
from timerec.railway.trains import Train

_RANK = {kind: rank for rank, kind in enumerate(CauseKind)}


class CauseFinder:
    """The scenario has the schedule's routes and paces written out."""

    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        self._claims, self._places = ScheduleClaims(scenario, schedule), Places(scenario)
        self._intervals = scenario.rules
        self._trains = {train.id: train for train in scenario.trains}
        self._times = {train.id: padded(train, schedule[train.id].times) for train in scenario.trains}
        self._paired: dict[str, list[Pairing]] = defaultdict(list)
        """For each train, the rules that can make it wait for another."""
        self._last_closed = max((rule.end for rule in scenario.special if isinstance(rule, Closure)), default=-1)
        for rule in scenario.special:
            if isinstance(rule, Pairing) and all(name in self._trains for name in rule.trains):
                for name in rule.trains if isinstance(rule, Meet) else rule.trains[1:]:
                    self._paired[name].append(rule)

    def of_hold(self, train: Train, step: int) -> Cause:
        """Why the train does not enter the step sooner. The earlier run is followed to where it is next held."""
        times, route, start = self._times[train.id], train.route, step
        sooner, ahead = _sooner(train, times, step), False
        if cause := self._broken_pairing(train, sooner, _steps_held_at(step)):
            return cause
        for j in range(step, len(route)):
            if route[j].type != "station":
                continue
            held = has_stopped(train, times, j) and not train.is_halt(j)
            if held:
                sooner[j + 1 :] = times[j + 1 :]
            if cause := self._broken_claim(train, sooner, range(start, j + 1)):
                return replace(cause, ahead=ahead)
            if cause := self._broken_pairing(train, sooner, range(start + 1, j + 2)):
                return replace(cause, ahead=ahead or j > step)
            if held:
                return Cause(CauseKind.LATER_WAIT, train.id, location=Location(route[j].place))
            if j + 1 < len(route) and train.dwell(j) and sooner[j + 1] < train.booked(j + 1):
                break
            start, ahead = j + 1, j > 0
        return Cause(CauseKind.NONE, train.id)

    def awaited(self, train: Train, times: Sequence[int], step: int) -> Cause | None:
        """The connection or the vehicles that a train would not wait for, if it entered the step at these times."""
        cause = self._broken_pairing(train, times, _steps_held_at(step))
        return cause if cause and cause.kind not in (CauseKind.PRECEDENCE, CauseKind.MEET) else None

    def on_track(self, train: Train, times: Sequence[int], steps: range) -> Cause | None:
        """The weightiest rule that a train would break on these steps at these times. A closure outweighs all."""
        causes = self._first_rivals(train, self._claims.of(train, times, steps))
        return min(causes, key=lambda cause: (cause.kind != CauseKind.CLOSURE, _RANK[cause.kind]), default=None)

    def closure_on(self, train: Train, times: Sequence[int], steps: range) -> Cause | None:
        """The first closed track that a train would be on, on these steps at these times."""
        if times[steps.start] > self._last_closed:
            return None
        closable = [claim for claim in self._claims.of(train, times, steps) if claim.rule == "closure"]
        return next(iter(self._first_rivals(train, closable)), None)

    def closure_of(self, train: str, resource: str) -> Cause:
        location = Location.of_resource(self._places, resource)
        return Cause(CauseKind.CLOSURE, train, location=location, resource=resource)

    def of_track_change(self, train: Train, step: int, booked: str) -> Cause | None:
        """Why the train is not on the track that its timetable names."""
        rivals = self._claims.against(self._claims.on_station_track(train, self._times[train.id], step, booked))
        if not rivals:
            return None
        if rivals[0].train is None:
            return Cause(CauseKind.TRACK_CLOSED, train.id)
        return Cause(CauseKind.TRACK_TAKEN, train.id, (rivals[0].train,))

    def _first_rivals(self, train: Train, claims: Iterable[FixedClaim]) -> list[Cause]:
        return [self._cause(train, claim, rival) for claim in claims for rival in self._claims.against(claim)[:1]]

    def _cause(self, train: Train, claim: FixedClaim, rival: FixedClaim) -> Cause:
        if rival.train is None:
            return self.closure_of(train.id, claim.where)
        if claim.rule == "arrival":
            return Cause(CauseKind.ARRIVAL, train.id, (rival.train,), Location(claim.where))
        kind = CauseKind.OCCUPATION if claim.rule == "tracks" else CauseKind(claim.rule)
        if kind == CauseKind.CROSSING and not self._interval_only(claim).competes_with(self._interval_only(rival)):
            kind = CauseKind.OCCUPATION
        return Cause(kind, train.id, (rival.train,), Location.of_resource(self._places, claim.where), claim.where)

    def _interval_only(self, crossing: FixedClaim) -> FixedClaim:
        """A crossing claim also lasts until the train has released the track. This is it without that part."""
        assert crossing.train is not None
        beyond = self._trains[crossing.train].category.release_time - self._intervals.crossing
        return crossing._replace(end=crossing.end - max(0, beyond))

    def _broken_claim(self, train: Train, sooner: Sequence[int], steps: range) -> Cause | None:
        """The weightiest rule that those steps would break, and do not break as scheduled."""
        causes, scheduled = [], self._claims.of(train, self._times[train.id], steps)
        for claim, old in zip(self._claims.of(train, sooner, steps), scheduled, strict=True):
            if rival := self._awaited_rival(claim, old.start):
                causes.append(self._cause(train, claim, rival))
        return min(causes, key=lambda cause: _RANK[cause.kind], default=None)

    def _awaited_rival(self, claim: FixedClaim, scheduled: int) -> FixedClaim | None:
        """The claim whose end the train waits for, so that its own begins only at the `scheduled` time."""
        if not self._claims.any_ends(claim.key, claim.start, scheduled):
            return None
        # Only the part that the train does not claim as scheduled can break anything new.
        rivals = self._claims.against(claim._replace(end=max(claim.start, min(claim.end, scheduled))))
        if claim.capacity == 1 and claim.rule not in ("tracks", "occupation"):
            return next((rival for rival in rivals if rival.end <= scheduled), None)
        for moment in sorted({max(claim.start, rival.start) for rival in rivals}, reverse=True):
            inside = [rival for rival in rivals if rival.start <= moment < rival.end]
            if len(inside) >= claim.capacity:
                return inside[-1]  # the first to leave makes room
        return None

    def _broken_pairing(self, train: Train, sooner: Sequence[int], steps: range) -> Cause | None:
        """The rule between two trains that entering one of those steps sooner would break."""
        for rule in self._paired.get(train.id, ()):
            other = rule.trains[1] if rule.trains[0] == train.id else rule.trains[0]
            times = {train.id: sooner, other: self._times[other]}
            waits = waits_of(rule, self._trains, times, entered=0 not in steps)
            wait = max((wait for wait in waits if wait.train == train.id), key=lambda wait: wait.earliest)
            if wait.step in steps and sooner[wait.step] < wait.earliest < NEVER:
                resource = train.route[wait.step if isinstance(rule, Precedence) else max(0, wait.step - 1)]
                return Cause(_kind_of(rule), train.id, (other,), Location.of_resource(self._places, resource.id))
        return None


def _kind_of(rule: Pairing) -> CauseKind:
    match rule:
        case Meet():
            return CauseKind.MEET
        case Connection():
            return CauseKind.CONNECTION
        case Precedence():
            return CauseKind.PRECEDENCE
        case Turnaround():
            return CauseKind.GUESSED_TURNAROUND if rule.guessed else CauseKind.TURNAROUND


def _steps_held_at(step: int) -> range:
    """A train that is held outside may also be waiting to leave its first station."""
    return range(2) if step == 0 else range(step, step + 1)


def _sooner(train: Train, times: Sequence[int], step: int) -> list[int]:
    """The times if the train entered the step one second sooner; or, where no stop can be shorter, did not stop."""
    j = step - 1
    stood = times[step] - ready_to_leave(train, times, j) if train.can_stop(j) else NEVER
    if stood > max(1, train.stop_time(j)):
        return [*times[:step], *(time - 1 for time in times[step:])]
    gained = times[step + 1] - times[step] + stood - train.durations[step]
    return [*times[:step], times[step] - stood, *(time - gained for time in times[step + 1 :])]
