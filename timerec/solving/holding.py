"""Who is held, where, and what else must be allowed beyond the plain rules for the other trains to have a schedule.

1. Try the narrowest allowance: only trains that can never arrive are held, each at its best place.
2. If that has no schedule, let the engine choose who is held, with everything allowed that the verifier accepts.
3. Take back, by trials, each allowance that is not needed.

Only step 2 can show that there is no schedule. If the deadline ends any step, there is no answer at all: a schedule
that is allowed more than it needs could cost less than what a longer solve proves to be the least.
Only after a provisional past, on which no proof rests, may trains keep a leave to stand for lack of time.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from timerec.compile.plans import SAFETY_RULES
from timerec.compile.scenario import Allowance
from timerec.railway.result import Standstill
from timerec.railway.running import Running
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.traffic import fixed_times
from timerec.solving.jams import find_jam, head_on
from timerec.solving.obstacles import Obstacles, Stays
from timerec.solving.scenario_trials import OutOfTimeError, ScenarioTrials
from timerec.solving.trial import WORK, Outcome, shrink

_MOST_STEPS = 30_000
"""The steps of a trial's trains, times the trains that stand. With more, a trial for each would take seconds."""


@dataclass(frozen=True)
class Holding:
    """The terms on which a scenario is searched."""

    outcome: Outcome
    """Whether any schedule exists."""
    allowance: Allowance = field(default_factory=Allowance)
    standstills: tuple[Standstill, ...] = ()
    """Without a schedule, only the trains that the facts show to be stuck."""
    settled: bool = False
    """Whether it is proved that there is no schedule, or that none holds fewer trains."""
    schedule: Schedule = field(default_factory=dict)
    """Shows the way, however poorly, for the trains that cannot simply wait outside."""


class WhoIsHeld:
    """`work` limits the engine's choice, and `start` guides the first trial."""

    def __init__(
        self,
        scenario: Scenario,
        deadline: float,
        work: int = WORK,
        start: Schedule | None = None,
        safety_rules: Iterable[str] = SAFETY_RULES,
    ) -> None:
        self._trials, self._start = ScenarioTrials(scenario, deadline, work, safety_rules), start
        self._obstacles = self._trials.obstacles
        self._given = {stay.train: stay for stay in _failed_or_stuck(scenario, self._obstacles)}
        """The trains that stay where they are, whatever is decided."""
        self._too_narrow: Allowance | None = None
        """That of step 1, if it is proved to have no schedule."""

    def outcome(self) -> Outcome:
        """Only whether the scenario has any schedule."""
        try:
            return self._search(least=False).outcome
        except OutOfTimeError:
            return Outcome.UNDECIDED

    def held(self) -> Holding:
        """Only who is held, and where. The other trains may be allowed more than they need."""
        try:
            return self._with_standstills(self._search(least=True))
        except OutOfTimeError:
            return self._with_standstills(Holding(Outcome.UNDECIDED))

    def holding(self) -> Holding:
        """Who is held, with as little allowed to the other trains as can be found."""
        held = self.held()
        if held.outcome is not Outcome.POSSIBLE:
            return held
        narrowing = _Narrowing(self._trials, held.allowance, held.schedule)
        try:
            narrowing.allow_least(self._too_narrow)
        except OutOfTimeError:
            return self._with_standstills(Holding(Outcome.UNDECIDED))
        return replace(held, allowance=narrowing.allowance, schedule=narrowing.schedule)

    def _with_standstills(self, holding: Holding) -> Holding:
        if holding.outcome is Outcome.POSSIBLE:
            return replace(holding, standstills=self._standstills(holding.allowance.stays))
        return replace(holding, standstills=tuple(stay for stay in self._given.values() if stay.cause == "stuck"))

    def _search(self, least: bool) -> Holding:
        """With `least`, as few trains are held as can be found, each at its best place."""
        trials, obstacles = self._trials, self._obstacles
        given = {name: stay.step for name, stay in self._given.items()}
        blocked = obstacles.blocked(given)

        narrowest = Allowance(stays=given | {name: places[0] for name, places in blocked.items()})
        found = trials.with_allowance(narrowest, self._start)
        if found.outcome is Outcome.POSSIBLE or trials.scenario.under_way is None:
            return Holding(found.outcome, narrowest, settled=True, schedule=found.schedule)

        self._too_narrow = narrowest if found.outcome is Outcome.IMPOSSIBLE else None
        stays = given | {name: places[0] for name, places in blocked.items() if len(places) == 1}
        widest = Allowance(stays=stays, standing=obstacles.may_stand, doubts=None, keeps_tracks=False)
        part = trials.bound_trains(stays, anyone_may_stay=bool(stays or obstacles.closed_for_good))
        found = trials.to_horizon(part, widest, fewest=least)
        if found.outcome is Outcome.IMPOSSIBLE:
            return self._without_jam(widest, least)
        if found.outcome is Outcome.UNDECIDED or not least:
            return Holding(found.outcome)

        runs = found.schedule
        held = {train.id: len(runs[train.id].times) - 1 for train in part.trains if not runs[train.id].arrives(train)}
        narrowing = _Narrowing(trials, replace(widest, stays=stays | held), runs)
        narrowing.hold_at_best_places(but=given)
        return Holding(Outcome.POSSIBLE, narrowing.allowance, settled=found.holds_fewest, schedule=narrowing.schedule)

    def _without_jam(self, widest: Allowance, least: bool) -> Holding:
        """Nothing allowed helps. If trains are jammed, they stay. If not, a decision or a rule cannot be kept."""
        jam = find_jam(self._trials, widest)
        if jam is None:
            return Holding(Outcome.UNDECIDED)
        if not jam:
            return Holding(Outcome.IMPOSSIBLE, settled=True)
        self._given |= {stay.train: stay for stay in jam}
        return self._search(least)

    def _standstills(self, stays: Stays) -> tuple[Standstill, ...]:
        """Each blocked train names its first causes: failed, stuck or jammed trains, or closed track."""
        obstacles = self._obstacles
        held_by = {
            name: obstacles.in_the_end(name, stays) or obstacles.on_route_of(name, stays)
            for name in stays
            if name not in self._given
        }

        def blocked(name: str) -> Standstill:
            chain, closed = [name], None
            for train in chain:
                if obstacle := held_by.get(train):
                    chain += [other for other in obstacle.trains if other not in chain]
                    closed = closed or obstacle.closed
            causes = [train for train in chain if train in self._given]
            return Standstill(name, stays[name], "blocked", tuple(causes if causes or closed else chain[1:]), closed)

        return tuple(self._given.get(name) or blocked(name) for name in stays)


def _failed_or_stuck(scenario: Scenario, obstacles: Obstacles) -> Iterator[Standstill]:
    state, position = scenario.under_way, obstacles.position
    if state is None:
        return
    for name, train in obstacles.trains.items():
        if train.fails_at is not None:
            yield Standstill(name, position[name], "failed")
    deadlocks = [(pair, ()) for pair in head_on(obstacles)] if state.deadlocks is None else state.deadlocks
    for trains, reports in deadlocks:
        names = [name for name in trains if name in obstacles.trains]
        for name in names:
            others = tuple(other for other in names if other != name)
            yield Standstill(name, position[name], "stuck", others, reports=reports)


class _Narrowing:
    """An allowance with its schedule. Each narrower one that has a schedule too takes its place."""

    def __init__(self, trials: ScenarioTrials, allowance: Allowance, schedule: Schedule) -> None:
        self._trials, self._obstacles = trials, trials.obstacles
        self.allowance, self.schedule = allowance, schedule

    def _takes(self, narrower: Allowance) -> bool:
        self._trials.end_if_late()
        found = self._trials.with_allowance(narrower, self.schedule)
        if found.outcome is Outcome.POSSIBLE:
            self.allowance, self.schedule = narrower, found.schedule
        return found.outcome is Outcome.POSSIBLE

    def hold_at_best_places(self, but: Stays) -> None:
        """The engine takes each held train as far as it can get. Hold it at a better place if that blocks nobody."""
        stays = self.allowance.stays
        if best := {name: places[0] for name in stays if name not in but and (places := self._better_places(name))}:
            self._takes(replace(self.allowance, stays={**stays, **best}))
        improved = True
        while improved:
            improved = False
            for name in [name for name in self.allowance.stays if name not in but]:
                improved |= self._frees(name) or self._moves(name)

    def _better_places(self, name: str) -> list[int]:
        stays = self.allowance.stays
        places = self._obstacles.places_to_stay(name, stays[name] + 1, stays)
        return places[: places.index(stays[name])] if stays[name] in places else places

    def _moves(self, name: str) -> bool:
        stays = self.allowance.stays
        return any(self._takes(replace(self.allowance, stays={**stays, name: j})) for j in self._better_places(name))

    def _frees(self, name: str) -> bool:
        """Up to the horizon, the vehicles of a held train have kept their track. That may be all that held this one."""
        stays = self.allowance.stays
        others = {other: step for other, step in stays.items() if other != name}
        return self._obstacles.in_the_end(name, stays) is None and self._takes(replace(self.allowance, stays=others))

    def allow_least(self, too_narrow: Allowance | None) -> None:
        """Take back each excuse, and each train's leave to stand, without which a schedule is still found.

        It is proved that there is none for `too_narrow`.
        """
        plain = Allowance(stays=self.allowance.stays)
        if self.allowance == plain or (plain != too_narrow and self._takes(plain)):
            return
        if not self._takes(replace(self.allowance, doubts=())):
            shrink(self._trials.doubts(self.allowance), lambda kept: self._takes(replace(self.allowance, doubts=kept)))
        state = self._trials.scenario.under_way
        assert state is not None
        try:
            self._stand_least()
            if state.tracks:
                self._takes(replace(self.allowance, keeps_tracks=True))
        except OutOfTimeError:
            if not state.provisional:
                raise

    def _stand_least(self) -> None:
        if (stood := self._stood()) != self.allowance.standing:
            self._takes(replace(self.allowance, standing=stood))
        steps = sum(len(run.times) for run in self.schedule.values())
        if steps * len(self.allowance.standing) <= _MOST_STEPS:
            shrink(sorted(self.allowance.standing), lambda kept: self._takes(replace(self.allowance, standing=kept)))
        for name in sorted(self.allowance.standing):
            if any(resource.halt for resource in self._obstacles.trains[name].route):
                self._takes(replace(self.allowance, in_halts=(*self.allowance.in_halts, name)))

    def _stood(self) -> frozenset[str]:
        """The trains that have made use of their leave to stand."""
        scenario, found = self._trials.scenario, set()
        trains = [t for t in scenario.trains if t.id in self.allowance.standing and t.id in self.schedule]
        alone = Running(scenario.of_trains(trains)).unhindered()
        for train in trains:
            fixed = fixed_times(train, self._obstacles.position[train.id] + 1, waits_outside=False)
            times = list(self.schedule[train.id].times[:fixed])
            if times != alone[train.id][: len(times)]:
                found.add(train.id)
        return frozenset(found)
