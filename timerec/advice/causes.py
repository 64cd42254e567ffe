"""Why a train is held: the first rule that going sooner would break, with all other trains as they are."""

from collections import defaultdict
from collections.abc import Sequence

from timerec.advice.instructions import PRECEDENCE, Cause
from timerec.clock import NEVER
from timerec.compile.claims import FixedClaim, ScheduleClaims, waits_of
from timerec.railway.places import Places
from timerec.railway.running import has_stopped, padded, ready_to_leave
from timerec.railway.runs import Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Meet, Pairing, Precedence
from timerec.railway.trains import Train


class Causes:
    """The scenario has the schedule's routes and paces written out."""

    def __init__(self, scenario: Scenario, times: Times) -> None:
        self._claims, self.places = ScheduleClaims(scenario, schedule_of(times)), Places(scenario)
        self._intervals = scenario.rules
        self._trains = {train.id: train for train in scenario.trains}
        self._times = {train.id: padded(train, times[train.id]) for train in scenario.trains}
        self._paired: dict[str, list[Pairing]] = defaultdict(list)
        for rule in scenario.special:
            if isinstance(rule, Pairing) and all(name in self._trains for name in rule.trains):
                for name in rule.trains[not isinstance(rule, Meet) :]:
                    self._paired[name].append(rule)

    def of_hold(self, train: Train, step: int) -> Cause:
        """Why the train does not enter the step sooner. The earlier run is followed to where it is next held."""
        times, route, start = self._times[train.id], train.route, step
        sooner, ahead = _sooner(train, times, step), False
        if cause := self._broken_pairing(train, sooner, range(step, step + 1 + (step == 0))):
            return cause
        for j in range(step, len(route)):
            if route[j].type != "station":
                continue
            held = has_stopped(train, times, j) and not train.is_halt(j)
            if held:
                sooner[j + 1 :] = times[j + 1 :]
            if cause := self._broken_claim(train, sooner, range(start, j + 1)):
                return cause._replace(ahead=ahead)
            if cause := self._broken_pairing(train, sooner, range(start + 1, j + 2)):
                return cause._replace(ahead=ahead or j > step)
            if held:
                return Cause("later-wait", where=route[j].place)
            if j + 1 < len(route) and train.dwell(j) and sooner[j + 1] < train.booked(j + 1):
                break
            start, ahead = j + 1, j > 0
        return Cause("none")

    def awaited(self, train: Train, times: Sequence[int], step: int) -> Cause | None:
        """The connection or the vehicles that a train would not wait for, if it entered the step at these times."""
        cause = self._broken_pairing(train, list(times), range(step, step + 1 + (step == 0)))
        return cause if cause and cause.rule not in ("order", "meet") else None

    def on_track(self, train: Train, times: Sequence[int], steps: range, only: str | None = None) -> Cause | None:
        """The weightiest rule that a train would break on these steps at these times; or `only` that rule."""
        causes = [
            self._cause(claim, holders[0])
            for claim in self._claims.of(train, times, steps)
            if only in (None, claim.rule) and (holders := self._claims.against(claim))
        ]
        return min(causes, key=lambda cause: (cause.rule != "closure", PRECEDENCE[cause.rule]), default=None)

    def of_track_change(self, train: Train, step: int, booked: str) -> Cause:
        """Why the train is not on the track that its timetable names."""
        holders = self._claims.against(self._claims.on_station_track(train, self._times[train.id], step, booked))
        if not holders:
            return Cause("")
        return Cause("track-taken" if holders[0].train else "track-closed", holders[0].train)

    def _cause(self, claim: FixedClaim, holder: FixedClaim) -> Cause:
        rule = "closure" if holder.train is None else "occupation" if holder.rule == "tracks" else holder.rule
        if rule == "crossing" and not self._interval_only(claim).competes_with(self._interval_only(holder)):
            rule = "occupation"
        return Cause(
            rule, holder.train, holder.where, words="" if rule == "arrival" else self.places.where(holder.where)
        )

    def _interval_only(self, crossing: FixedClaim) -> FixedClaim:
        """A crossing claim also lasts until the train has released the track. This is it without that part."""
        assert crossing.train is not None
        beyond = self._trains[crossing.train].category.release_time - self._intervals.crossing
        return crossing._replace(end=crossing.end - max(0, beyond))

    def _broken_claim(self, train: Train, sooner: list[int], steps: range) -> Cause | None:
        """The weightiest rule that those steps would break, and do not break as scheduled."""
        causes, scheduled = [], self._claims.of(train, self._times[train.id], steps)
        for claim, old in zip(self._claims.of(train, sooner, steps), scheduled, strict=True):
            # A train can only be waiting for a claim that ends between its earlier start and its scheduled one.
            if self._claims.any_ends(claim.key, claim.start, old.start) and (
                cause := self._obstacle(train, claim, old)
            ):
                causes.append(cause)
        return min(causes, key=lambda cause: PRECEDENCE[cause.rule], default=None)

    def _obstacle(self, train: Train, claim: FixedClaim, old: FixedClaim) -> Cause | None:
        # Only the part that the train does not claim as scheduled can break anything new.
        holders = self._claims.against(claim._replace(end=max(claim.start, min(claim.end, old.start))))
        if claim.rule in ("tracks", "occupation"):
            for moment in sorted({max(claim.start, holder.start) for holder in holders}, reverse=True):
                inside = [holder for holder in holders if holder.start <= moment < holder.end]
                if len(inside) >= claim.capacity:  # the first to leave frees a track
                    return self._cause(claim, inside[-1])._replace(where=train.route[claim.step].place)
            return None
        return next((self._cause(claim, holder) for holder in holders if holder.end <= old.start), None)

    def _broken_pairing(self, train: Train, sooner: list[int], steps: range) -> Cause | None:
        """The rule between two trains that entering one of those steps sooner would break."""
        for rule in self._paired.get(train.id, ()):
            other = self._trains[rule.trains[rule.trains[0] == train.id]]
            times = {train.id: sooner, other.id: self._times[other.id]}
            waits = [w for w in waits_of(rule, self._trains, times, entered=0 not in steps) if w.train == train.id]
            _, step, ready = max(waits, key=lambda wait: wait.earliest)
            if step in steps and sooner[step] < ready < NEVER:
                at = train.route[step if isinstance(rule, Precedence) else max(0, step - 1)]
                name = (
                    "guessed-turnaround"
                    if getattr(rule, "guessed", False)
                    else "order"
                    if isinstance(rule, Precedence)
                    else type(rule).__name__.lower()
                )
                return Cause(name, other.id, at.place, words=self.places.where(at.id))
        return None


def _sooner(train: Train, times: Sequence[int], step: int) -> list[int]:
    """The times if the train entered the step one second sooner; or, where no stop can be shorter, did not stop."""
    j = step - 1
    stood = times[step] - ready_to_leave(train, times, j) if train.can_stop(j) else NEVER
    if stood > max(1, train.stop_time(j)):
        return [*times[:step], *(time - 1 for time in times[step:])]
    gained = times[step + 1] - times[step] + stood - train.durations[step]
    return [*times[:step], times[step] - stood, *(time - gained for time in times[step + 1 :])]
