"""Who is held where, and why: the cause of a hold is the first rule that leaving sooner would break."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from timerec.clock import span
from timerec.railway.scenario import Scenario
from timerec.railway.special import Meet, Turnaround
from timerec.railway.trains import Times, Train, UnderWay
from timerec.report.said.claims import Claim, Claims, halted, stop_time

_WORDING = {
    "crossing": "for {other}, crossing rule{on}",
    "sequencing": "for {other}, sequencing rule{on}",
    "arrival": "for {other}, arrival rule{at}",
    "occupation": "for {other}, no free track at {where}",
    "separation": "for {other}, separation on {where}",
    "closure": "for the closure of {where}",
    "meet": "to meet {other}{at}",
    "turnaround": "for {other}, turnaround",
    "later-wait": "to shorten its wait at {where}{there}",
    "expected-late": "as it is not expected to be ready sooner",
    "now": "as it has not yet left",
    "none": "though no rule requires so long a wait",
}
_PRECEDENCE = {rule: rank for rank, rule in enumerate(_WORDING)}
"""Where several rules bind on one run between stations, the first of these is named."""


class Cause(NamedTuple):
    """Why a train cannot leave sooner."""

    rule: str
    """A rule's name; or `later-wait`, `expected-late`, `now` or `none` where leaving sooner breaks no rule."""
    other: str | None = None
    """The train that it waits for."""
    where: str = ""
    """The place or resource at which the rule binds."""
    ahead: bool = False
    """Whether that lies beyond the next station, which the train passes without being held."""


@dataclass(frozen=True, slots=True)
class Instruction:
    """Hold a train at a place, or outside it, from `start` until `end`."""

    train: str
    place: str
    step: int
    start: int
    """When it has halted and could go on."""
    end: int
    cause: Cause
    outside: bool = False
    """Whether it waits to enter the network."""

    @property
    def wait(self) -> int:
        """0 where the time lost in stopping is enough."""
        return self.end - self.start

    @property
    def reason(self) -> str:
        rule, other, where, ahead = self.cause
        at = f" at {where}" if where != self.place else ""
        on, there = f" on {where}" if ahead else "", "" if other is None else f" for {other}"
        return _WORDING[rule].format(other=other, where=where, at=at, on=on, there=there)

    @property
    def order(self) -> str:
        place = f"{'outside' if self.outside else 'at'} {self.place}"
        return f"hold {self.train} {place} {span(self.wait)}" if self.wait else f"stop {self.train} briefly {place}"

    def __str__(self) -> str:
        return f"{self.order} {self.reason}"


def instructions(scenario: Scenario, times: Times, under_way: UnderWay | None = None) -> list[Instruction]:
    """The holds of a schedule in time order. With trains under way, those that are over are left out."""
    causes = _Causes(scenario, times, under_way)
    found = [instruction for train in scenario.trains for instruction in _passed_back(list(causes.holds(train)))]
    return sorted(found, key=lambda instruction: instruction.start)


def _passed_back(holds: list[Instruction]) -> list[Instruction]:
    """A hold that only shortens the train's next one is for the same train as that."""
    for i in reversed(range(len(holds) - 1)):
        if holds[i].cause.rule == "later-wait":
            holds[i] = replace(holds[i], cause=holds[i].cause._replace(other=holds[i + 1].cause.other))
    return holds


def _held(train: Train, times: Sequence[int], j: int) -> bool:
    last = j == len(train.route) - 1
    return train.route[j].type == "station" and not last and times[j + 1] - times[j] > train.durations[j]


class _Causes:
    """Tries each hold of a schedule a little shorter, with all other trains as they are."""

    def __init__(self, scenario: Scenario, times: Times, under_way: UnderWay | None) -> None:
        self._times, self._under_way = times, under_way or UnderWay(now=0)
        self._claims, self._wait_outside = Claims(scenario, times), scenario.rules.wait_outside
        self._trains = {train.id: train for train in scenario.trains}
        self._paired: dict[str, list[Meet | Turnaround]] = defaultdict(list)
        for rule in scenario.special:
            if isinstance(rule, Meet | Turnaround) and all(name in self._trains for name in rule.trains):
                for name in rule.trains:
                    self._paired[name].append(rule)

    def holds(self, train: Train) -> Iterator[Instruction]:
        times, facts = self._times[train.id], len(self._under_way.times.get(train.id, ()))
        now, expected = self._under_way.now, self._under_way.not_before.get(train.id, 0)
        ready = max(train.entry, now, expected)
        if self._wait_outside and not facts and times[0] > ready:
            cause = self._cause(train, [time - 1 for time in times], 0)
            yield Instruction(train.id, train.route[0].place, 0, ready, times[0], cause, outside=True)
        for j in range(max(0, facts - 1), len(train.route)):
            if not _held(train, times, j):
                continue
            sooner = _leaving_sooner(train, times, j)
            if j + 1 == facts and sooner[j + 1] < max(now, expected):
                cause = Cause("expected-late" if expected > now else "now")
            else:
                cause = self._cause(train, sooner, j + 1)
            start = min(halted(train, times, j), times[j + 1])
            yield Instruction(train.id, train.route[j].place, j, start, times[j + 1], cause)

    def _cause(self, train: Train, sooner: list[int], first: int) -> Cause:
        """Follows the earlier run from step `first`, station by station, to where the train is next held."""
        times, route, start = self._times[train.id], train.route, first
        ahead = False
        if cause := self._broken_pairing(train, sooner, first):
            return cause
        for j in range(first, len(route)):
            if route[j].type != "station":
                continue
            held = _held(train, times, j)
            if held:
                sooner[j + 1 :] = times[j + 1 :]
            if cause := self._broken_claim(train, sooner, range(start, j + 1)):
                return cause._replace(ahead=ahead)
            if held:
                return Cause("later-wait", where=route[j].place)
            if cause := self._broken_pairing(train, sooner, j + 1):
                return cause._replace(ahead=ahead)
            start, ahead = j + 1, j > 0
        return Cause("none")

    def _broken_claim(self, train: Train, sooner: list[int], steps: range) -> Cause | None:
        """The weightiest rule that those steps would break, and do not break as scheduled."""
        causes, scheduled = [], self._claims.of(train, self._times[train.id], steps)
        for claim, old in zip(self._claims.of(train, sooner, steps), scheduled, strict=True):
            # A train can only be waiting for a claim that ends between its earlier start and its scheduled one.
            if self._claims.any_ends(claim[0], claim[1], old[1]) and (cause := self._obstacle(train, claim, old)):
                causes.append(cause)
        return min(causes, key=lambda cause: _PRECEDENCE[cause.rule], default=None)

    def _obstacle(self, train: Train, claim: Claim, old: Claim) -> Cause | None:
        (rule, where, capacity), start, end, side = claim
        # Only the part that the train does not claim as scheduled can break anything new.
        holders = self._claims.against(train, (claim[0], start, min(end, old[1]), side))
        if rule == "occupation" and isinstance(capacity, int):
            for moment in sorted({max(start, holder[0]) for holder in holders}, reverse=True):
                inside = [holder for holder in holders if holder[0] <= moment < holder[1]]
                if len(inside) >= capacity:
                    station = next(resource for resource in train.route if resource.id == where)
                    return Cause(rule, inside[-1][3], station.place)  # the first to leave frees a track
            return None
        return next((Cause(rule, other, where) for _, until, _, other in holders if until <= old[1]), None)

    def _broken_pairing(self, train: Train, sooner: list[int], step: int) -> Cause | None:
        """The turnaround or meet that entering that step sooner would break."""
        for rule in self._paired.get(train.id, ()):
            other = self._trains[rule.trains[rule.trains[0] == train.id]]
            theirs = self._times[other.id]
            if isinstance(rule, Turnaround):
                ready = halted(other, theirs, len(other.route) - 1) + rule.time
                if step == 0 and rule.trains[1] == train.id and sooner[0] < ready:
                    return Cause("turnaround", other.id, train.route[0].place)
            elif step > 0 and _station_at(train, rule.place) == step - 1:
                both = halted(train, sooner, step - 1), halted(other, theirs, _station_at(other, rule.place))
                if sooner[step] < max(both) + rule.time:
                    return Cause("meet", other.id, rule.place)
        return None


def _station_at(train: Train, place: str) -> int:
    return next(j for j, resource in enumerate(train.route) if resource.type == "station" and resource.place == place)


def _leaving_sooner(train: Train, times: Sequence[int], j: int) -> list[int]:
    """The times if the train left station j one second sooner; or, where no stop can be shorter, did not stop."""
    stood = times[j + 1] - times[j] - train.durations[j]
    if stood > max(1, stop_time(train, j)):
        return [*times[: j + 1], *(time - 1 for time in times[j + 1 :])]
    gained = times[j + 2] - times[j] - train.durations[j] - train.durations[j + 1]
    return [*times[: j + 1], times[j + 1] - stood, *(time - gained for time in times[j + 2 :])]
