"""With trains under way: the least that must be allowed beyond the plain rules for the rest to have a schedule.

A train may have to stand short of track that is closed or occupied. A conflict of intervals may be past preventing.
And trains may be stuck, so that they and those that need their track get no further.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from timerec.collector import paused_collector
from timerec.compile.committed import long_gone
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Standstill
from timerec.railway.running import Running
from timerec.railway.runs import TimesView
from timerec.railway.scenario import Scenario
from timerec.railway.special import Pairing
from timerec.railway.traffic import fixed_times, may_stand
from timerec.solving.standstills import Blockage, blocked
from timerec.solving.trial import Outcome, Trial, shrink, trial

_APART = 3600
_TRIMMING = 0.3
"""The share of the time that may go into taking back what need not be allowed."""


class WayOut(NamedTuple):
    allowance: Allowance
    stays: dict[str, Standstill]
    """The trains that stay until further notice."""
    witness: Callable[[], TimesView] | None = None
    """Gives a schedule that shows the way out, however poor."""


def find_way_out(scenario: Scenario, deadline: float) -> WayOut:
    """With the least allowance that gives a schedule, or else the widest."""
    return WayOut(Allowance(), {}) if scenario.under_way is None else _Search(scenario, deadline).least()


class _Search:
    def __init__(self, scenario: Scenario, deadline: float) -> None:
        self._deadline, self._blockage = deadline, Blockage(scenario)
        self._whole, self._gone = scenario, long_gone(scenario)
        self._found: Callable[[], TimesView] = TimesView
        paired = {name for rule in scenario.special if isinstance(rule, Pairing) for name in rule.trains}
        paired.update(name for name, _ in self._blockage.margins)
        position = self._blockage.position
        # Any other train can wait outside for as long as it takes.
        bound = (t for t in scenario.trains if position[t.id] >= 0 or t.id in paired or not scenario.waits_outside(t))
        self._scenario = scenario.of_trains(train for train in bound if train.id not in self._gone)

    @cached_property
    def _standing(self) -> set[str]:
        return may_stand(self._whole)

    def least(self) -> WayOut:
        blockage, move_on = self._blockage, True
        given = blockage.given()
        while True:
            stays = blockage.spread(given, move_on)
            plain = Allowance(stays={name: stay.step for name, stay in stays.items()})
            if not self._scenario.trains:
                return WayOut(plain, stays)
            if self._try(self._scenario, plain)[0].solution:
                return WayOut(plain, stays, self._witness)
            widest = replace(plain, standing=self._standing, doubts=None)
            run, compiled = self._try(self._scenario, widest)
            if run.solution:
                return WayOut(self._trimmed(widest, compiled), stays, self._witness)
            if run.outcome is not Outcome.IMPOSSIBLE:
                return WayOut(widest, stays)
            if move_on and stays != blockage.spread(given, move_on=False):
                move_on = False
            elif deadlock := self._deadlock(widest, stays):
                given |= deadlock
            elif racing := [race for race in blockage.margins if race[0] not in stays]:
                del blockage.margins[min(racing, key=blockage.margins.__getitem__)]  # not all can be through in time
            else:
                return WayOut(widest, stays)

    def _try(self, scenario: Scenario, allowance: Allowance) -> tuple[Trial, CompiledScenario]:
        with paused_collector():
            compiled = CompiledScenario(scenario, OBJECTIVES["total-delay"], allowance, among=self._whole.trains)
        run = trial(compiled.problem, self._deadline)
        if run.solution and scenario is self._scenario:
            self._found = partial(compiled.schedule, run.solution)
        return run, compiled

    def _witness(self) -> TimesView:
        """The trains that can wait outside come one by one, when all others have ended."""
        schedule, running = self._found(), Running(self._whole)
        assert self._whole.under_way is not None
        schedule.update({name: [*self._whole.under_way.times[name]] for name in self._gone})
        clear = max((times[-1] for times in schedule.values() if times), default=0)
        for train in sorted((t for t in self._whole.trains if t.id not in schedule), key=lambda train: train.entry):
            schedule[train.id] = running.run_on(train, (), clear + _APART)
            clear = schedule[train.id][-1]
        return schedule

    def _trimmed(self, allowance: Allowance, compiled: CompiledScenario) -> Allowance:
        """Take back each excuse, and each train's leave to stand, without which a schedule is still found."""
        assert compiled.commitments is not None
        scenario, doubts = self._scenario, compiled.commitments.doubts()
        enough = time.perf_counter() + _TRIMMING * (self._deadline - time.perf_counter())

        def works(narrower: Allowance) -> bool:
            nonlocal allowance
            if time.perf_counter() < enough and self._try(scenario, narrower)[0].solution:
                allowance = narrower
            return allowance is narrower

        if not works(replace(allowance, doubts=())):
            shrink(doubts, lambda kept: works(replace(allowance, doubts=kept)))
        allowance = replace(allowance, standing=self._stood())
        shrink(sorted(allowance.standing), lambda kept: works(replace(allowance, standing=kept)))
        for name in (t.id for t in scenario.trains if t.id in allowance.standing and any(r.halt for r in t.route)):
            works(replace(allowance, in_halts=(*allowance.in_halts, name)))
        return allowance

    def _stood(self) -> set[str]:
        """The trains that have stood in the last schedule found."""
        scenario, times, alone = self._scenario, self._found(), Running(self._scenario).unhindered()
        fixed = {t.id: fixed_times(t, self._blockage.position[t.id] + 1, False) for t in scenario.trains}
        return {
            name
            for name in self._standing & times.keys()
            if times[name][: fixed[name]] != alone[name][: min(fixed[name], len(times[name]))]
        }

    def _deadlock(self, allowance: Allowance, stays: dict[str, Standstill]) -> dict[str, Standstill]:
        """A least set of trains in the network that are proved not to get past each other, whatever the time."""
        position = self._blockage.position
        network = replace(self._scenario, special=())
        inside = [name for name in self._blockage.trains if position[name] >= 0]

        def locked(names: list[str], allowance: Allowance = allowance) -> bool:
            trains = network.of_trains(train for train in network.trains if train.id in names)
            return bool(names) and self._try(trains, allowance)[0].outcome is Outcome.IMPOSSIBLE

        if not locked(inside):
            return {}
        core, state = shrink(inside, locked), network.under_way
        moving = [name for name in core if name not in stays or stays[name].step > position[name]]
        causes = [stays[name] for name in core if name in stays]
        # Where the positions were found from reports, so were the stuck trains.
        if moving == core and state and state.deadlocks is None and locked(core, replace(allowance, stays={})):
            return self._blockage.stuck(core)
        if time.perf_counter() >= self._deadline:
            return {}
        others = {name: causes or [Standstill(n, 0, "stuck") for n in core if n != name] for name in moving}
        return {name: blocked(name, position[name], others[name]) for name in moving}
