"""Each train's plan. Trains that are alike share one, and it is kept for the next solve of the same timetable."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from operator import itemgetter
from threading import Lock
from typing import NamedTuple

from timerec.compile import rules
from timerec.compile.sections import Route, Steps, survey
from timerec.compile.timing import Timing
from timerec.engine.model.builder import Resources
from timerec.railway.network import Resource, Rules
from timerec.railway.special import SpecialRule
from timerec.railway.trains import Train

SAFETY_RULES = {
    "station tracks": rules.station_tracks,
    "crossing": rules.crossing,
    "sequencing": rules.sequencing,
    "occupation": rules.occupation,
    "arrival": rules.arrival,
}
_KEPT_SETTINGS, _KEPT_STEPS = 8, 50_000
"""So many settings are kept, while their plans have no more steps in all: about 25 MB."""
_KEPT_UNDER_WAY = 100
"""So many plans of trains under way, in each setting."""

_ByTrack = dict[tuple[range, bool], list[rules.Claim]]
"""The claims for each leg, on its own track (False) and on the other (True)."""


class Setting(NamedTuple):
    """All that a plan depends on, but for its own train and the closures. What is quick to compare comes first."""

    cap_waits: bool
    reversible: bool
    safety_rules: tuple[str, ...]
    routes: Mapping[Route, tuple[tuple[Resource, ...], bool]]
    """Those that are used, each with its direction."""
    rules: Rules
    claiming: tuple[SpecialRule, ...]
    """The special rules that are claims of trains."""
    resources: tuple[Resource, ...]


class Plans:
    """The plans of one setting."""

    def __init__(self, setting: Setting, trains: Mapping[Route, Train], opposite: Callable[[Train], Train]) -> None:
        others = {route: opposite(train) for route, train in trains.items()} if setting.reversible else {}
        self._opposite = {route: other.resource_ids for route, other in others.items()}
        trains = {**trains, **{self._opposite[route]: other for route, other in others.items()}}
        self.setting, self.resources, self._steps = setting, Resources(), survey(trains)
        self._safety_rules = [SAFETY_RULES[name] for name in setting.safety_rules]
        self._alike: dict[Hashable, Timing] = {}
        self._present: tuple[int, dict[Hashable, Timing]] = 0, {}
        self.size = sum(map(len, trains))
        """The steps of its routes and plans."""

    def kept(self, likeness: Hashable, make: Callable[[], Timing]) -> Timing:
        """The timing of the trains of this likeness, made on first use. None is a likeness to no other."""
        timing = self._alike.get(likeness)
        if timing is None:
            timing = make()
            if likeness is not None:
                self._alike[likeness] = timing
                self.size += len(timing.at)
        return timing

    def kept_at(self, now: int, case: Hashable, make: Callable[[], Timing]) -> Timing:
        """That of a train under way. One solve tries it several times, and it is of no use once the clock has moved."""
        if self._present[0] != now or len(self._present[1]) > _KEPT_UNDER_WAY:
            self._present = now, {}
        timings = self._present[1]
        return timings.get(case) or timings.setdefault(case, make())

    def with_rules(self, bare: Timing, own: Route, closed: frozenset[str], now: int) -> Timing:
        """A copy with checks, in the order of the steps. With a choice of track, each course has its claims."""
        timing = copy(bare)
        timing.plan = bare.plan.copy()
        claims, by_track = self._claims_by_track(timing, own, closed, now)
        legs = {leg.start: leg for leg in timing.legs}
        pending = sorted({*timing.switches, *timing.limits, *legs}, reverse=True)
        plan, resource = timing.plan, self.resources.number
        for j, key, capacity, side, start, end in claims:
            # A station that is full is settled before any pool of its tracks is chosen.
            last = j - 1 if j in timing.pooled else j
            while pending and pending[-1] <= last:
                self._add_choices(timing, pending.pop(), legs, by_track)
            plan.claim(resource(key, capacity), start, end, side)
        while pending:
            self._add_choices(timing, pending.pop(), legs, by_track)
        return timing

    def _claims_by_track(
        self, timing: Timing, own: Route, closed: frozenset[str], now: int
    ) -> tuple[list[rules.Claim], _ByTrack]:
        """The claims that hold on whichever track the train runs, and those that depend on its choice."""
        claims = self._claims(timing, self._steps[own], closed, now)
        choices = {j: leg for leg, courses in timing.legs.items() if courses[-1].other_track for j in leg}
        if not choices:
            return claims, {}
        certain: list[rules.Claim] = []
        by_track: _ByTrack = {}
        opposite = self._claims(timing, self._steps[self._opposite[own]], closed, now)
        for other_track, found in ((False, claims), (True, opposite)):
            for claim in found:
                if claim[0] in choices and _on_line(claim):
                    by_track.setdefault((choices[claim[0]], other_track), []).append(claim)
                elif not other_track:
                    certain.append(claim)
        return certain, by_track

    def _claims(self, timing: Timing, steps: Steps, closed: frozenset[str], now: int) -> list[rules.Claim]:
        setting = self.setting
        if timing.reach <= len(steps.route):
            steps = steps.up_to(timing.reach)
        claims: list[rules.Claim] = []
        for rule in self._safety_rules:
            claims += rule(timing, steps, setting.rules)
        if closed:
            claims += rules.closure(timing, steps, closed)
        if setting.claiming:
            claims += rules.special_claims(timing, steps, setting.claiming)
        if timing.facts:
            claims += rules.presence(timing, now)
        return sorted(claims, key=itemgetter(0))

    def _add_choices(self, timing: Timing, j: int, legs: Mapping[int, range], claims: _ByTrack) -> None:
        plan = timing.plan
        if j in legs:
            fork = timing.forks[j]
            plan.route(fork, fork + 1)
            for course in timing.legs[legs[j]]:
                edge = plan.edge(fork, fork + 1, options=timing.arcs_of(legs[j], course), detour=course.other_track)
                on_track = claims.get((legs[j], course.other_track), ())
                for _, key, capacity, side, start, end in (*on_track, *rules.pool_of_tracks(timing, j, course.berth)):
                    plan.claim(self.resources.number(key, capacity), start, end, side, edge)
        for switches in (timing.switches, timing.limits):
            if j in switches:
                plan.switch(timing.at[j][0], *switches[j])


def _on_line(claim: rules.Claim) -> bool:
    """Whether a claim is for the track on which it starts, and not for a place as a whole."""
    return claim[1][0] != "arrival"


_kept: list[Plans] = []
"""The last used first. Hashing a setting would cost more than comparing it with these few."""
_lock = Lock()


@contextmanager
def borrowed_plans(
    setting: Setting, trains: Mapping[Route, Train], opposite: Callable[[Train], Train]
) -> Iterator[Plans]:
    """The kept plans of this setting, or new ones. No other thread gets them.

    `trains` has one for each route, and `opposite` puts a train on the other track wherever there is one.
    """
    with _lock:
        plans = next((plans for plans in _kept if plans.setting == setting), None)
        if plans:
            _kept.remove(plans)
    plans = plans or Plans(setting, trains, opposite)
    yield plans
    with _lock:
        _kept.insert(0, plans)
        while len(_kept) > _KEPT_SETTINGS or sum([plans.size for plans in _kept]) > _KEPT_STEPS:
            _kept.pop()


def forget_plans() -> None:
    """Make the next solve a first one."""
    with _lock:
        _kept.clear()
