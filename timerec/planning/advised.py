"""A day under the live loop: trains with their own delays keep its orders, and it knows only what they report.

Nothing here looks ahead. A train that catches up with another stands at a signal, as it would on the line.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from timerec.clock import NEVER
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.planning.signals import Signals
from timerec.railway.running import next_time
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.traffic import waits_between
from timerec.railway.trains import Train

PERIOD = 60
POLICY = Policy(silence="stops", time_limit=60, work_limit=3000, workers=1)
"""A work limit in place of the clock, so that a day repeats."""
_AT_LEAST = 30 * 60
"""While all reports come as the schedule has them, a cycle could only take in new trains: one in so long will do."""
_STANDSTILL = 3 * 3600
"""If no train that is due has moved for so long, the loop has failed, and the day goes on without it."""


class Advised(NamedTuple):
    times: Times
    """When each train entered its steps."""
    held: dict[str, dict[int, int]]
    """For each train, the steps that it entered later than it could have, as it waited in a station or outside."""
    advice: list[tuple[int, Times]]
    """Each schedule of the loop, with its moment."""


def run_advised(timetable: Scenario, own: Scenario, objective: str, policy: Policy = POLICY) -> Advised:
    """The loop is given the `timetable`. The trains run as they are in `own`."""
    line = _Simulation(own)
    advice: list[tuple[int, Times]] = []
    calls: list[dict[str, Any]] = []
    with TemporaryDirectory() as folder, Store.create(Path(folder, "day.db"), timetable) as store:
        store.forgo_durability()  # nobody resumes this one
        store.warn = lambda message: None
        store.choose_objective(objective)
        dispatcher, now = Dispatcher(store, policy, gives_orders=False), 0
        while line.running and now < line.last_move + _STANDSTILL:
            now = max(now, (line.next_due() - PERIOD) // PERIOD * PERIOD)
            due = now % PERIOD == 0 and (not advice or now % _AT_LEAST == 0 or not line.is_as_advised(now))
            if due or calls:  # a driver who calls is answered at once
                cycle = dispatcher.cycle(now)
                if cycle.saved and cycle.in_force and cycle.in_force is cycle.latest:
                    line.advice = cycle.in_force.result.times
                    advice.append((now, line.advice))
            until = min(now // PERIOD * PERIOD + PERIOD, line.next_ready(now) + 1)
            moves, calls = list(line.run(now, until)), list(line.ready_to_start(until))
            if moves or calls:
                store.report_all(moves + calls)
            now = until
    return Advised(line.times, line.held, advice)


class _Simulation:
    """The trains as they really run, one move at a time."""

    def __init__(self, scenario: Scenario) -> None:
        self.running = sorted(scenario.trains, key=lambda train: train.enters)
        self.times: dict[str, list[int]] = {train.id: [] for train in self.running}
        self.held: dict[str, dict[int, int]] = defaultdict(dict)
        self.advice: Times = {}
        self.last_move = max(train.entry for train in self.running)
        self._ready: set[str] = set()
        """The trains whose drivers have called to be let out."""
        self._waits = list(waits_between(scenario.special, {train.id: train for train in self.running}))
        closures = (rule for rule in scenario.special if isinstance(rule, Closure) and not rule.tracks)
        self._closures = sorted(closures, key=lambda rule: rule.start)
        self._signals = Signals(scenario, self.times)

    def next_due(self) -> int:
        """By the timetable. Until then the line is empty, and the loop has nothing to do."""
        return self.running[0].enters

    def is_as_advised(self, now: int) -> bool:
        """Whether each train that is due has last been reported as its schedule has it, and no report is overdue."""
        return all(self._keeps_its_schedule(train, now) for train in self.running if train.enters < now + _AT_LEAST)

    def _keeps_its_schedule(self, train: Train, now: int) -> bool:
        times, told = self.times[train.id], self.advice.get(train.id, ())
        if not train.arrives(told):
            return False
        reported = [j for j in range(1, len(train.route)) if train.can_stop(j - 1) or train.route[j].type == "station"]
        made = [j for j in reported if j < len(times)]
        to_come = reported[len(made) :]
        if made and times[made[-1]] != told[made[-1]]:
            return False
        return not to_come or told[to_come[0]] >= now

    def run(self, now: int, until: int) -> Iterator[dict[str, Any]]:
        """Make the moves of one period, and report the arrivals and departures."""
        while about := [train for train in self.running if train.entry < until]:
            moment, _, train = min((self._next(train, now, until), train.id, train) for train in about)
            if moment >= until:
                return
            times = self.times[train.id]
            if moment > next_time(train, times) and (not times or train.can_wait(len(times) - 1)):
                self.held[train.id][len(times)] = moment
            now = moment
            times.append(moment)
            self.last_move, step = max(self.last_move, moment), len(times) - 1
            if train.arrives(times):
                self.running.remove(train)
            elif step and train.route[step].type == "station":
                yield {"train": train.id, "arrived": train.call_name(step), "time": moment}
            elif train.can_stop(step - 1):
                yield {"train": train.id, "departed": train.call_name(step - 1), "time": moment}

    def _unstarted(self) -> Iterator[tuple[int, Train]]:
        """The trains that have neither left their first station nor called, each with when it is ready to."""
        waiting = (t for t in self.running if len(self.times[t.id]) < 2 and t.id not in self._ready)
        return ((next_time(train, self.times[train.id] or [train.entry]), train) for train in waiting)

    def next_ready(self, now: int) -> int:
        return min((ready for ready, _ in self._unstarted() if ready >= now), default=NEVER)

    def ready_to_start(self, now: int) -> Iterator[dict[str, Any]]:
        """A train that is kept in its first station says that it is ready."""
        for ready, train in [(ready, train) for ready, train in self._unstarted() if ready < now]:
            self._ready.add(train.id)
            yield {"train": train.id, "place": train.call_name(0), "expected": ready}

    def _next(self, train: Train, now: int, until: int) -> int:
        """When it makes its next move, if no other train makes one before."""
        times = self.times[train.id]
        step, ready = len(times), next_time(train, times, now)
        if ready >= until or step == len(train.route):
            return ready
        moment = self._signals.clear_from(train, step, self.advice)
        for wait in self._waits:
            if (wait.train, wait.step) == (train.id, step):
                moment = max(moment, self._time(wait.other, wait.its_step) + wait.lag)
        for rule in self._closures:
            if rule.resource == train.route[step].id and rule.start <= max(ready, moment) <= rule.end:
                moment = rule.end + 1
        return next_time(train, times, max(now, moment))

    def _time(self, name: str, step: int) -> int:
        return self.times[name][step] if step < len(self.times[name]) else NEVER
