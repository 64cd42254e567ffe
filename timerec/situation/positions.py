"""Where the trains are: the past nearest to what was expected in which all reports are true, and nobody is stuck."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import inf

from timerec.clock import NEVER, clock
from timerec.collector import paused_collector
from timerec.compile.past import CompiledPast, clashes_of
from timerec.compile.traces import UNTRUE, Trace
from timerec.engine.auto import solve_auto
from timerec.engine.budgets import SLICE, STEPS_A_NODE
from timerec.engine.finish import finish
from timerec.engine.improve.planner import Planner
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.places import move_of
from timerec.railway.running import Running
from timerec.railway.runs import TimesView
from timerec.railway.scenario import Scenario
from timerec.railway.special import with_partners, workings
from timerec.railway.under_way import UnderWay
from timerec.report.text import listed
from timerec.situation.expectation import Job
from timerec.situation.record import least_time
from timerec.solving.kernels import warm_up
from timerec.solving.trial import Outcome, shrink, trial

_WORK = 50_000, 200_000
"""For the nearest past; and in all, if a report is still untrue by then, and it is not proved that one must be."""
_MENDING = 300_000
"""Steps of moves on the first past. The proof would take longer to come upon what they find."""
_ECHO = 900
"""Seconds after a clash in which more are likely. Taking in their trains at once saves a round."""

Report = tuple[int, str, int]
"""Its time, its train and its step."""


@paused_collector()
def locate(scenario: Scenario, jobs: Sequence[Job], now: int, deadline: float = inf) -> Scenario:
    """The scenario of these trains, each where it has been found."""
    facts, tolerance = _Facts(scenario, jobs, now), scenario.rules.report_tolerance
    found = facts.past() if facts.traces else TimesView()
    trains, times, routes, assumed, moved_on = [], {}, {}, {}, []
    for job in jobs:
        train, trace, own = job.own, facts.traces.get(job.own.id), found.get(job.own.id, [])
        known = max(-1, job.record.seen_at, *trace.reports) + 1 if trace else 0
        past = max(known, sum(time < now for time in own))
        late = max(0, (own[0] if past else max(now, train.entry)) - train.enters)
        delay = min(late, train.delay) if scenario.waits_outside(train) else late
        trains.append(train if delay == train.delay else replace(train, delay=delay))
        if trace and past:
            times[train.id], assumed[train.id] = own[:past], [j for j in range(past) if j not in trace.reports]
            route = found.routes.get(train.id) or job.train.resource_ids
            if (settled := route[: max(past, train.next_signal(past - 1))]) != train.resource_ids[: len(settled)]:
                routes[train.id] = list(settled)
            sooner = any(known <= j < past and own[j] + tolerance < time for j, time in job.record.expected.items())
            if sooner or job.first_wait(range(known, past)) is not None:
                moved_on.append(train.id)
    state = UnderWay(now, times, routes=routes, assumed=assumed, deadlocks=facts.deadlocks, moved_on=tuple(moved_on))
    state = replace(state, contradictions=tuple(facts.contradictions))
    return replace(scenario.of_trains(trains), under_way=state)


class _Facts:
    """The trains that may have entered, and those that they wait for or that wait for them."""

    def __init__(self, scenario: Scenario, jobs: Sequence[Job], now: int) -> None:
        self._scenario, self._now, self._tolerance = scenario, now, scenario.rules.report_tolerance
        self._jobs, self._running = {job.train.id: job for job in jobs}, Running(scenario)
        due = {
            name
            for name, job in self._jobs.items()
            if job.record.times or job.record.seen_at >= 0 or job.train.entry < now
        }
        due = with_partners(scenario.special, due)
        self.traces = {name: self._trace(name, job.record.times) for name, job in self._jobs.items() if name in due}
        self.deadlocks: list[tuple[tuple[str, ...], tuple[str, ...]]] = []
        self.contradictions: list[str] = []

    def _trace(self, name: str, reports: dict[int, int], stuck: bool = False) -> Trace:
        job = self._jobs[name]
        expected = job.expected(self._now, job.record.times.keys() - reports.keys())
        return Trace(job.train, reports, expected, job.record.seen_at, stuck)

    def _compiled(self, traces: Iterable[Trace], tolerance: int | None = None) -> CompiledPast:
        return CompiledPast(self._scenario, [self._with_leeway(trace) for trace in traces], self._now, tolerance)

    def _with_leeway(self, trace: Trace) -> Trace:
        job, blocked = self._jobs[trace.train.id], self._scenario.blocked_platforms()
        train, expected = trace.train, trace.expected
        least = [min(int(least_time(train, j)), expected[j + 1] - expected[j]) for j in range(len(expected) - 1)]
        ways_round = {
            leg: beside
            for leg in train.legs()
            if train.route[leg.start].opposite and job.record.tracks.keys().isdisjoint(leg) and leg.stop < len(expected)
            if (beside := self._running.other_track(train, leg))
            if beside[0].type != "station" or job.own.route[leg.start].id in blocked
        }
        return trace._replace(least=least, ways_round=ways_round)

    def past(self) -> TimesView:
        """Each round sets aside trains that are stuck, or reports that cannot be true."""
        while True:
            found = self._nearest()
            untrue = [
                (t, n, j)
                for n, trace in self.traces.items()
                for j, t in trace.reports.items()
                if found[n][j] > t + self._tolerance
            ]
            if not untrue and not self._keep_back(found):
                return found
            if not untrue:
                continue
            suspects = self._suspects(found, untrue)
            if not suspects:
                self.contradictions.append(f"No past was found in which {self._said(sorted(untrue)[:1])[0]}.")
                return found
            while suspects:
                self._settle(shrink(suspects, lambda names: self._impossible([self.traces[name] for name in names])))
                suspects = self._suspects(found, untrue)

    def _keep_back(self, found: TimesView) -> bool:
        """A silent train that has lost its turn, and could only just have left, is still there. Is there any?"""
        just, news = self._now - self._scenario.rules.crossing - self._tolerance, False
        for name, trace in self.traces.items():
            job, times = self._jobs[name], found[name]
            for j in range(max(0, trace.seen_at, *trace.reports) + 1, len(times)):
                late = times[j] - times[j - 1] > trace.expected[j] - trace.expected[j - 1] + self._tolerance
                if late and just <= times[j] < self._now and job.train.can_wait(j - 1) and job.told.get(j) != self._now:
                    job.told[j], news = self._now, True
                    self.traces[name] = self._trace(name, dict(trace.reports), trace.stuck)
        return news

    def _nearest(self) -> TimesView:
        """Only the trains that are about at a clash need a search. What that finds can clash with others."""
        traces, names, past = dict(self.traces), set[str](), TimesView()
        while not names >= (about := self._about(clashes_of(self._scenario, list(traces.values())))):
            names |= about
            past = self._search([trace for name, trace in self.traces.items() if name in names])
            for name, times in past.items():
                train = self._running.on_route(self._jobs[name].own, past.routes[name]) if name in past.routes else None
                traces[name] = self.traces[name]._replace(train=train or self.traces[name].train, expected=times)
        return TimesView({name: list(trace.expected) for name, trace in traces.items()}, past.routes)

    def _about(self, moments: Sequence[int]) -> set[str]:
        """The trains that are on the line at one of these or soon after, or whose vehicles are; and their partners."""
        gap, traces = self._scenario.rules.crossing + 1, self.traces
        ends = {n: t.expected[-1] if len(t.expected) > len(t.train.route) else NEVER for n, t in traces.items()}
        for a, b in (rule.trains for rule in workings(self._scenario.special) if traces.keys() >= {*rule.trains}):
            ends[a] = max(ends[a], traces[b].expected[0])
        about = {n for n in traces if any(traces[n].expected[0] - _ECHO <= time <= ends[n] + gap for time in moments)}
        return with_partners(self._scenario.special, about) & traces.keys()

    def _search(self, traces: Sequence[Trace]) -> TimesView:
        warm_up()
        compiled = self._compiled(traces)
        run = Run(inf, _WORK[1], good_enough=_is_near_enough)
        sub = Subproblem(compiled.problem, run)
        # Waiting costs nothing here, so trains that come in one by one nearly always find the cheapest past.
        planner = Planner(sub.problem, run, 0)
        run.advance(planner.insert_all(sub.fixtures + sub.trains), SLICE)
        if planner.complete:  # and a few moves mend most others
            run.advance(planner.anneal(_MENDING, heat=0.0))
        solve_auto(sub, 1, 0)
        if run.best is None:
            raise RuntimeError("internal error: no past was found")
        if run.best.tie:
            finish(sub, True)
        return compiled.schedule(run.best)

    def _suspects(self, found: TimesView, untrue: list[Report]) -> list[str]:
        """Trains whose reports are proved not to fit together: if that can be, only those about at an untrue one."""
        time = min(untrue)[0]
        reported = {name: trace for name, trace in self.traces.items() if trace.reports}
        about = [
            name
            for name, trace in reported.items()
            if found[name][0] <= found[min(untrue)[1]][min(untrue)[2]] and found[name][-1] >= time
        ]
        return next((names for names in (about, list(reported)) if self._impossible([reported[n] for n in names])), [])

    def _impossible(self, traces: Sequence[Trace]) -> bool:
        return (
            bool(traces) and trial(self._compiled(traces, self._tolerance).problem, inf).outcome is Outcome.IMPOSSIBLE
        )

    def _settle(self, names: list[str]) -> None:
        """These trains are stuck if their reports can all be true. Otherwise the later reports are trusted."""
        traces = [self.traces[name] for name in names]
        reports = sorted(((time, t.train.id, j) for t in traces for j, time in t.reports.items()), reverse=True)

        def with_only(kept: Sequence[Report], stuck: bool) -> list[Trace]:
            return [
                t._replace(reports={j: time for time, name, j in kept if name == t.train.id}, stuck=stuck or t.stuck)
                for t in traces
            ]

        if not all(trace.stuck for trace in traces) and not self._impossible(with_only(reports, stuck=True)):
            proof = shrink(reports[::-1], lambda kept: self._impossible(with_only(kept, stuck=False)))
            self.deadlocks.append((tuple(names), tuple(self._said(proof))))
            for name, trace in zip(names, traces, strict=True):  # each is where it was last reported, if it can be
                self._jobs[name].limit = min(self._jobs[name].limit, max(trace.reports, default=-1) + 1)
                self.traces[name] = self._trace(name, dict(trace.reports), stuck=True)
            return
        kept = _trusted([], reports, lambda kept: self._impossible(with_only(kept, stuck=True)))
        dropped = [report for report in reports if report not in kept] or reports[-1:]
        later = [report for report in kept if report > dropped[0]]
        against = shrink(later, lambda some: self._impossible(with_only([*some, dropped[0]], stuck=True)))
        more = f", and so are {len(dropped) - 1} before it" * (len(dropped) > 1)
        named, all_ = listed(self._said(sorted([dropped[0], *against]))), "all" if against[1:] else "both"
        self.contradictions.append(f"These reports cannot {all_} be true: {named}. The first is set aside{more}.")
        for trace in with_only([report for report in reports if report not in dropped], stuck=False):
            self.traces[trace.train.id] = self._trace(trace.train.id, dict(trace.reports), trace.stuck)

    def _said(self, reports: Sequence[Report]) -> list[str]:
        return [f"{name} {move_of(self._jobs[name].train, step)} at {clock(time)}" for time, name, step in reports]


def _is_near_enough(run: Run) -> bool:
    return run.steps > _WORK[0] * STEPS_A_NODE and run.upper_bound // UNTRUE <= run.lower_bound // UNTRUE


def _trusted(kept: list[Report], reports: list[Report], impossible: Callable[[list[Report]], bool]) -> list[Report]:
    """Those that are kept, and then each of the others that can be true with all before it."""
    if not impossible(kept + reports):
        return kept + reports
    half = len(reports) // 2
    return _trusted(_trusted(kept, reports[:half], impossible), reports[half:], impossible) if half else kept
