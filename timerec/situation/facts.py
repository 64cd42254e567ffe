"""What the search for the past starts from: each train's reports that are trusted, and what is expected of it."""

import time
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from timerec.compile.past import CompiledPast
from timerec.compile.past_rules import Trace
from timerec.railway.running import Running
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import with_partners
from timerec.railway.under_way import Sighting
from timerec.situation.closures import as_it_stood
from timerec.situation.expectation import Job
from timerec.situation.record import least_time
from timerec.solving.kernels import warm_up

_LEAST_SEARCH = 3e-5
"""Seconds for each step of its trains that a search takes on a crowded line, about half of them to compile it."""


class Facts:
    """The trains that may have entered, and those that they wait for or that wait for them."""

    def __init__(self, scenario: Scenario, jobs: Sequence[Job], now: int, deadline: float) -> None:
        self.scenario = as_it_stood(scenario, now)
        self.now, self.deadline, self.tolerance = now, deadline, scenario.rules.report_tolerance
        self.running = Running(self.scenario)
        self.cut_short = False
        """Whether the deadline has ended any search."""
        self._blocked = self.scenario.blocked_platforms()
        self.forced_on = not (self._blocked or any(resource.tracks for resource in scenario.resources))
        """Whether a reported train may have gone on to closed or unfit track, as other reports needed its own.

        That is tried only once all else has failed. Where there is no such track, it makes no difference.
        """
        # In an order of their own, since that of a file must change nothing.
        self.jobs = {job.train.id: job for job in sorted(jobs, key=lambda job: (job.train.entry, job.train.id))}
        due = {name for name, job in self.jobs.items() if job.record.has_entered or job.train.entry < now}
        due = with_partners(scenario.special, due)
        self.traces: dict[str, Trace] = {}
        self._set_aside: dict[str, set[int]] = {}
        for name in self.jobs:
            if name in due:
                self.retrace(name)

    def retrace(self, name: str, set_aside: Iterable[int] = (), stuck: bool = False) -> None:
        """Work out anew what is expected of a train. What has been set aside or found stuck stays so."""
        job = self.jobs[name]
        dropped = self._set_aside.setdefault(name, set())
        dropped.update(set_aside)
        reports = {step: time for step, time in job.record.times.items() if step not in dropped}
        seen_at = job.record.seen_at
        if seen_at in dropped or seen_at <= max(reports, default=-1):
            seen_at = -1
        expected = TrainRun(job.expected(self.now, dropped, self.running))
        was_stuck = name in self.traces and self.traces[name].stuck
        self.traces[name] = Trace(job.train, expected, reports, seen_at, stuck or was_stuck)

    def sightings(self, name: str) -> list[Sighting]:
        """Those of a train that are still trusted."""
        trace = self.traces[name]
        found = [Sighting(time, name, step) for step, time in trace.reports.items()]
        if trace.seen_at >= 0:
            found.append(Sighting(trace.expected.times[trace.seen_at], name, trace.seen_at, failure=True))
        return found

    def silent_from(self, name: str) -> int:
        """The first step to which no report commits a train. One that has left a station runs on to the next signal."""
        trace = self.traces[name]
        return trace.train.next_signal(trace.last_known) + 1 if trace.last_known >= 0 else 0

    def untrue_in(self, past: Schedule) -> list[Sighting]:
        """The sightings that a past does not keep to, the earliest first."""
        untrue = []
        for name in self.traces:
            times = past[name].times
            for sighting in self.sightings(name):
                latest = max(self.now, sighting.time) if sighting.failure else sighting.time
                if sighting.step >= len(times) or times[sighting.step] > latest + self.tolerance:
                    untrue.append(sighting)
        return sorted(untrue)

    def out_of_time(self, needed: float = 0) -> bool:
        """Ask only where running out of time can change the result: from then on it is provisional."""
        self.cut_short = self.cut_short or time.perf_counter() + needed >= self.deadline
        return self.cut_short

    def load_engine(self) -> None:
        """The time that it takes to load the kernels does not count."""
        started = time.perf_counter()
        warm_up()
        self.deadline += time.perf_counter() - started

    def compiled(self, traces: Collection[Trace], tolerance: int | None = None) -> CompiledPast | None:
        """None if there is no time to search it. What is left is better spent on the schedule."""
        if self.out_of_time(needed=_LEAST_SEARCH * sum(len(trace.expected.times) for trace in traces)):
            return None
        self.load_engine()
        try:
            return CompiledPast(
                self.scenario, [self.with_leeway(t) for t in traces], self.now, tolerance, self.deadline
            )
        except TimeoutError:
            self.cut_short = True
            return None

    def with_leeway(self, trace: Trace) -> Trace:
        """The trace with how much faster the train can have been, and on which other track."""
        job, train, times = self.jobs[trace.train.id], trace.train, trace.expected.times
        least = [min(int(least_time(train, j)), times[j + 1] - times[j]) for j in range(len(times) - 1)]
        ways_round = {}
        for leg in train.legs():
            if train.route[leg.start].opposite and leg.stop < len(times) and job.record.tracks.keys().isdisjoint(leg):
                beside = self.running.other_track(train, leg)
                if beside and (beside[0].type != "station" or job.own.route[leg.start].id in self._blocked):
                    ways_round[leg] = beside
        free_from = 0
        if trace.last_known >= 0:
            free_from = len(times) if self.forced_on else train.next_signal(trace.last_known) + 1
        return replace(trace, least=least, ways_round=ways_round, free_from=free_from)
