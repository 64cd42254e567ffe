"""The desk on a scenario: events are tried, and nothing is stored."""

import threading
from collections import OrderedDict
from dataclasses import dataclass, field, replace
from operator import is_
from time import perf_counter

from timerec.advice.changes import Given
from timerec.advice.disturbances import disruption_begins
from timerec.desk import solver, view
from timerec.desk.effects import effects_html
from timerec.desk.handles import Sections
from timerec.desk.plan_panel import plan_html
from timerec.desk.plan_search import Findings
from timerec.desk.question import Edits, Question, admit, key_of
from timerec.desk.replanning import Situation
from timerec.desk.seat import Answers, Parts, Standing
from timerec.desk.solved import Solved
from timerec.errors import InputError
from timerec.formats.events.reader import entry_data
from timerec.railway.result import Result, Status
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.report.pages.panels import News
from timerec.situation.disturb import situation
from timerec.situation.log import Log
from timerec.solving.compare import compare
from timerec.solving.solve import solve
from timerec.solving.stopping import Stop

_LATER_ROUNDS = 0.5, 1.5, 3
"""Seconds. Each starts from the best so far."""
_EACH_ALTERNATIVE = 0.4
_REMEMBERED = 32


@dataclass
class _Case:
    """A list of events, and the best that has been found for it under each objective."""

    scenario: Scenario
    time_limit: float
    """The seconds that finding the past has left for each objective's search."""
    best: dict[str, Result] = field(default_factory=dict)
    searched: dict[str, float] = field(default_factory=dict)
    compared: bool = False
    drawn: tuple[list[Result], Parts, Parts] = field(default_factory=lambda: ([], {}, {}))
    orders: dict[str, Given] = field(default_factory=dict)
    """As they were last shown, so that they keep their numbers after the next event."""
    _shown: Solved | None = None

    @property
    def provisional(self) -> bool:
        """Whether time ran out before the past was settled. Nothing is proved then."""
        return self.scenario.under_way is not None and self.scenario.under_way.provisional

    def outcome(self, name: str) -> Solved:
        """The last one is kept, as its instructions take about as long to word as a first search takes."""
        if self._shown is None or self._shown.result is not self.best[name]:
            self._shown = Solved(self.scenario, self.best[name])
        return self._shown

    def offer(self, name: str, result: Result) -> None:
        known, result = self.best.get(name), replace(result, interrupted=result.interrupted and not result.found)
        alike = known and (known.standstills, len(known.unavoidable)) == (result.standstills, len(result.unavoidable))
        if known and known.value is not None and (result.value is None or alike):
            bound = max(known.lower_bound or 0, result.lower_bound or 0)
            result = known if result.value is None or known.value < result.value else result
            bound = min(bound, result.value or 0)
            proved = bound == result.value and not result.stuck and not self.provisional
            frees = [free for free in (known.without_decisions, result.without_decisions) if free and free.found]
            free = min(frees, key=lambda free: free.value or 0, default=None)
            status: Status = "optimal" if proved else "feasible"
            result = replace(result, lower_bound=bound, status=status, without_decisions=free)
        self.best[name] = result

    def is_settled(self, name: str) -> bool:
        best = self.best.get(name)
        if best is None or best.status == "unknown":
            return False
        return name == "fcfs" or best.status == "infeasible" or best.value == best.lower_bound


class WhatIf:
    def __init__(self, log: Log, now: int | None, objective: str, time_limit: float) -> None:
        self._timetable, self._now, self._objective, self._limit = log.timetable, now, objective, time_limit
        self._opening = [[entry_data(entry)] for entry in log.sent]
        self._sections = Sections(log.timetable)
        self._cases: OrderedDict[str, _Case] = OrderedDict()
        self._lock = threading.Lock()
        self.findings = Findings()
        self._case(self._opening)

    def page(self) -> tuple[str, str]:
        return view.page(self._timetable, False, self._opening)

    def standing(self) -> Standing:
        return Standing()

    def situation(self, steps: Edits) -> Situation:
        admit(log := Log(self._timetable), steps, self._now)
        return Situation(self._case(steps, log).scenario, list(log.plans().values()))

    def answers(self, question: Question, stop: Stop) -> Answers:
        steps, name, log = question.steps, question.objective or self._objective, Log(self._timetable)
        read, doubts = admit(log, steps, self._now)
        events = view.events_html(log.amended()[0], self._now or 0, read, doubts)
        self._case(steps, log)  # a refusal comes before anything is shown
        plan = plan_html(question, self.findings.of(question), list(log.plans().values()), self._timetable)
        yield {"event-list": events, "plan": plan, "choice": name, "comparison": view.NOT_COMPARED}
        yield from solver.awaited()
        yield {"activity": "Searching…"}
        case = self._case(steps, log)
        old = self._quickly(steps[:-1], name) if steps else None
        first = self._quickly([], name) if steps[1:] else None
        if name not in case.best or case.best[name].interrupted:
            start = self.findings.schedule(question) or (old.result.runs if old else {})
            self._search(case, name, solver.FIRST_ROUND, start)
        rounds, hurried = iter(_LATER_ROUNDS), view.is_large(case.scenario)
        while True:
            yield {}  # a search that has been replaced ends here, undrawn
            searched, best = case.searched.get(name, 0), case.best[name]
            is_open = searched < case.time_limit and not case.is_settled(name) and not stop.pulled
            if best.found or not is_open:
                yield from self._parts(case, name, steps, old, first, hurried)
                hurried = False
            if is_open and (case.compared or not best.found or searched < _LATER_ROUNDS[0]):
                yield {"activity": "Searching for a better one…" if best.found else "Searching…"}
                seconds = min(case.time_limit - searched, next(rounds, max(3, searched / 2)))
                self._search(case, name, seconds, best.runs)
            elif not (case.compared or stop.pulled):
                yield {"activity": "Comparing the alternatives…"}
                self._compare(case, name, stop)
            else:
                return

    def _case(self, steps: Edits, log: Log | None = None) -> _Case:
        key = key_of(steps)
        with self._lock:
            if key not in self._cases:
                if log is None:
                    admit(log := Log(self._timetable), steps, self._now)
                is_loaded = solver.loaded.is_set()
                case = self._new_case(log, self._limit if is_loaded else 0)
                if not is_loaded:  # loading must not use up the limit, so the events have only been checked
                    return case
                self._cases[key] = case
                if len(self._cases) > _REMEMBERED:
                    self._cases.popitem(last=False)
            self._cases.move_to_end(key)
            return self._cases[key]

    def _new_case(self, log: Log, time_limit: float) -> _Case:
        """As for `solve`, the past may take half of the limit."""
        started = perf_counter()
        scenario = situation(log, self._now, deadline=started + time_limit / 2)
        return _Case(scenario, max(time_limit / 4, time_limit - (perf_counter() - started)))

    def _quickly(self, steps: Edits, name: str) -> Solved | None:
        """The schedule that was shown for these steps, or else a first one."""
        try:
            case = self._case(steps)
        except InputError:  # they leave no train
            return None
        if name not in case.best or case.best[name].interrupted:
            self._search(case, name, solver.FIRST_ROUND, {})
        if case.best[name].status == "unknown" and case.searched[name] < _LATER_ROUNDS[0]:
            self._search(case, name, _LATER_ROUNDS[0], {})
        return case.outcome(name)

    def _search(self, case: _Case, name: str, seconds: float, start: Schedule) -> None:
        if name == "fcfs":
            result = solve(case.scenario, search="fcfs", time_limit=case.time_limit)
            seconds = case.time_limit
        else:
            result = solve(case.scenario, name, time_limit=seconds, start_from=start or None)
        case.offer(name, result)
        case.searched[name] = case.searched.get(name, 0) + (result.solve_seconds if result.interrupted else seconds)

    def _compare(self, case: _Case, name: str, stop: Stop) -> None:
        results = compare(case.scenario, time_limit=_EACH_ALTERNATIVE, start_from=case.best[name].times or None)
        if not stop.pulled:
            for other, result in results.items():
                if not case.is_settled(other):  # an equal schedule must not take the place of the one on show
                    case.offer(other, result)
            case.best = {other: case.best[other] for other in results}
            case.compared = True

    def _given(self, name: str, steps: Edits, new: Solved, old: Solved | None) -> Given:
        """The desk opens with the numbers that `solve` gives."""
        if old is None or not old.result.found or steps == self._opening:
            return Given.first(new.orders(), new.now)
        before = self._case(steps[:-1]).orders.get(name) or Given.first(old.orders(), old.now)
        return before.followed_by(new.orders(), new.now)

    def _parts(
        self, case: _Case, name: str, steps: Edits, old: Solved | None, first: Solved | None, hurried: bool
    ) -> Answers:
        """In a hurry, the lines go ahead. What was drawn last is kept, for the next undo."""
        new = case.outcome(name)
        sources = [each.result for each in (new, old, first) if each]
        kept_for, lines, details = case.drawn
        if not (len(kept_for) == len(sources) and all(map(is_, kept_for, sources))):
            picture = view.Picture(new, old, self._sections)
            lines = picture.lines()
            yield lines if hurried else {}
            given = case.orders[name] = self._given(name, steps, new, old)
            details = picture.details(given.orders, [News(kind, order) for kind, order in given.changes])
            against = "by the last event" if old else "An event's cost, and the trains that it moves, are shown here."
            details["effects"] = effects_html(new, old, against, first if first and first.result.found else None)
            details["trouble"] = disruption_begins(new.scenario, given.orders)
            case.drawn = sources, lines, details
        elif hurried:
            yield lines
        table = view.alternatives_html(case.best, name, case.scenario.clock) if case.compared else view.NOT_COMPARED
        yield lines | details | {"comparison": table}
