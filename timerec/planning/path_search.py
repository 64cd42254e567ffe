"""The engine's search for extra trains among others that cannot move.

The others' times are given to the compiler as facts, as if they had run already. The problem is compiled once, and each
question only changes the bounds on the extra train's times.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from timerec.compile.committed import long_gone
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.engine.auto import solve_auto
from timerec.engine.finish import finish
from timerec.engine.model.problem import CLAIM, FAR, Solution
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.objectives import AnyPenalty, Objective, Penalty, StopPenalty
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Pairing, Precedence, SpecialRule, TrackOrder, Turnaround, with_partners, workings
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay

_WORK = 200_000
"""The work limit of one question. One train on a real line needs about a fiftieth of it."""


@dataclass(frozen=True, slots=True)
class Terms:
    """What every path must keep to."""

    leave: tuple[int, int]
    enters: int
    """When an extra train can be in its first station at the soonest."""
    margin: int
    max_wait: int | None
    """How much longer than on an empty line it may take."""
    deadline: float
    """A reading of `time.perf_counter`."""


@dataclass(frozen=True, slots=True)
class Traffic:
    """The trains that cannot move."""

    scenario: Scenario
    schedule: Schedule
    extras: tuple[str, ...] = ()
    """Those of them that have been given a path, and keep their margin."""

    def with_trains(self, trains: Sequence[Train], schedule: Schedule) -> "Traffic":
        scenario = replace(self.scenario, trains=(*self.scenario.trains, *trains))
        return Traffic(scenario, schedule, (*self.extras, *(train.id for train in trains)))


_EARLIEST_END: list[AnyPenalty] = [StopPenalty(0, 0), StopPenalty(0, 0, departure=True), Penalty(0, per_second=1)]
"""Entry and departure cost nothing. Their terms only tell which of the engine's events they are."""


class _OpenLine(frozenset[Hashable]):
    """The keys of all claims but those on station tracks.

    The fixed trains are excused from each other there. That spares the compiler from comparing them pair by pair.
    """

    def __contains__(self, key: object) -> bool:
        return isinstance(key, tuple) and key[0] != "tracks"


class PathSearch:
    """Finds times for the `extras`, which leave in this order."""

    def __init__(self, traffic: Traffic, extras: Sequence[Train], terms: Terms) -> None:
        self._traffic, self._extras, self._terms = traffic, extras, terms
        self.proved = True
        """Whether every search so far has come to its end."""
        free = {train.id for train in extras}
        objective = Objective("path", lambda train: _EARLIEST_END if train.id in free else [])
        self.scenario = _with_facts(_still_about(traffic, terms), extras, terms.max_wait)
        runs = traffic.schedule
        held = {t.id: len(runs[t.id].times) - 1 for t in traffic.scenario.trains if not runs[t.id].arrives(t)}
        has_choice = any(resource.opposite for train in extras for resource in train.route)
        self._compiled = CompiledScenario(self.scenario, objective, Allowance(has_choice, held, doubts=_OpenLine()))
        self.problem = p = self._compiled.problem
        self._bounds = p.events["earliest"].copy(), p.events["latest"].copy()
        self._moments = []
        """For each extra train: its entry, its departure and its end, each as an event and an offset."""
        for number, train in enumerate(self.scenario.trains):
            if train.id in free:
                own = p.terms[p.trains["first_term"][number] : p.trains["end_term"][number]]
                self._moments.append([(int(t["event"]), 1 - int(t["threshold"])) for t in own if not t["tie"]])
            if train.id in free or train.id in traffic.extras:
                p.checks["end_offset"][(p.checks["train"] == number) & (p.checks["kind"] == CLAIM)] += terms.margin

    def earliest(self, leaves: int, ends_by: int = FAR, enters: int = 0, tidy: bool = False) -> Solution | None:
        """The earliest end, for trains that enter and leave no sooner than this. `tidy` takes out needless stops."""
        events = self.problem.events
        events["earliest"], events["latest"] = self._bounds
        for entry, departure, end in self._moments:
            self._limit(entry, enters, FAR)
            self._limit(departure, leaves, self._terms.leave[1])
            self._limit(end, 0, ends_by)
        if (events["earliest"] > events["latest"]).any():
            return None
        run = Run(self._terms.deadline, _WORK, good_enough=lambda run: ends_by < FAR)
        sub = Subproblem(self.problem, run)
        solve_auto(sub, workers=1, seed=0)
        self.proved &= run.proved or (ends_by < FAR and run.best is not None)
        if tidy:
            finish(sub, False)
        return run.best

    def _limit(self, moment: tuple[int, int], earliest: int, latest: int) -> None:
        event, offset = moment
        events = self.problem.events
        events["earliest"][event] = max(events["earliest"][event], earliest - offset)
        if latest < FAR:
            events["latest"][event] = min(events["latest"][event], latest - offset)

    def times(self, solution: Solution) -> tuple[int, int, int]:
        """The first extra train's entry, departure and end."""
        entry, departure, end = (int(solution.events["time"][event]) + offset for event, offset in self._moments[0])
        return entry, departure, end

    def leaving_last(self, solution: Solution) -> Solution:
        """The path with the same end that leaves as late as any."""
        _, low, end = self.times(solution)
        high = min(self._terms.leave[1], end - sum(self._extras[0].durations[1:]))
        attempt = high  # most often it can run straight through
        while low < high:
            if later := self.earliest(attempt, end):
                solution, low = later, self.times(later)[1]
            else:
                high = attempt - 1
            attempt = (low + high + 1) // 2
        return self.entering_last(solution)

    def entering_last(self, solution: Solution) -> Solution:
        """The path with the same end that does not stand in its first station for longer than it must."""
        low, leaves, end = self.times(solution)
        high = attempt = leaves - self._extras[0].durations[0]
        while True:
            if later := self.earliest(leaves, end, attempt, tidy=True):
                solution, low = later, self.times(later)[0]
            else:
                high = attempt - 1
            if low >= high:
                return solution
            attempt = (low + high + 1) // 2

    def schedule(self, solution: Solution) -> Schedule:
        """The runs of all trains."""
        return {**self._traffic.schedule, **self._compiled.schedule(solution, self._traffic.schedule)}


def _still_about(traffic: Traffic, terms: Terms) -> Traffic:
    """Without the trains that are long gone. Those on named tracks stay, as the tracks are handed out anew."""
    scenario, runs = traffic.scenario, traffic.schedule
    state = UnderWay(terms.enters, {name: run.times for name, run in runs.items()})
    gone = {name for name in long_gone(replace(scenario, under_way=state)) if not runs[name].tracks}
    gone -= with_partners(scenario.special, runs.keys() - gone) | set(traffic.extras)
    kept = scenario.of_trains(train for train in scenario.trains if train.id not in gone)
    return Traffic(kept, {name: run for name, run in runs.items() if name not in gone}, traffic.extras)


def _with_facts(traffic: Traffic, extras: Sequence[Train], max_wait: int | None) -> Scenario:
    """A train keeps its track in a station if it is booked for one, or is there already. Others may be given any."""
    scenario, runs = traffic.scenario, traffic.schedule
    past = scenario.under_way.times if scenario.under_way else {}
    special: list[SpecialRule] = [rule for rule in scenario.special if not isinstance(rule, Pairing)]
    for train in scenario.trains:
        for step in {*dict(train.tracks), *range(min(len(train.route), len(past.get(train.id, ()))))}:
            if track := runs[train.id].tracks.get(train.call_name(step)):
                special.append(TrackOrder(train.id, step, track))
    if max_wait is not None:
        special += [_arriving_within(train, max_wait) for train in extras]
    order = [Precedence((first.id, second.id), (1, 1), decided=False) for first, second in pairwise(extras)]
    facts = UnderWay(
        now=0,
        times={name: run.times for name, run in runs.items()},
        routes={name: run.route for name, run in runs.items() if run.route},
    )
    return replace(
        scenario,
        trains=(*scenario.trains, *extras),
        special=(*special, *workings(scenario.special), *order),
        under_way=facts,
    )


def _arriving_within(train: Train, max_wait: int) -> Turnaround:
    """A turnaround into itself with a negative time: it sets out no sooner than so long before it halts at its end."""
    last = len(train.route) - 1
    journey = sum(train.durations) - train.dwell(0) - train.dwell(last) + train.stop_time(last)
    return Turnaround((train.id, train.id), -journey - max_wait)
