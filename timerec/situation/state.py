"""The state of the traffic that the trains' records amount to, where there is no earlier schedule."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from math import inf

from timerec.advice.vehicles import using_spare_vehicles
from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.situation.expectation import Job, by_habit, usual_stops
from timerec.situation.record import Record


def state_at(scenario: Scenario, records: Mapping[str, Record], now: int | None, deadline: float = inf) -> Scenario:
    """The scenario with what is known of each train. Without `now`, the clock is that of the last report, if any."""
    scenario = using_spare_vehicles(scenario.cancelling([name for name, record in records.items() if record.cancelled]))
    scenario = replace(scenario, unamended=scenario.unamended or scenario)  # forecasts change its trains too
    if not scenario.trains:
        raise InputError(f"{scenario.name}: no train is left to run")
    before = scenario.under_way
    if before is not None:  # what was known of it stays known
        for name, facts in before.times.items():
            records[name].times = dict(enumerate(facts)) | records[name].times
            records[name].tracks = dict(enumerate(before.routes.get(name, ()))) | records[name].tracks
    if now is None:
        now = implied_now(scenario, records)
    if now is None:
        if any(isinstance(rule, Closure) and rule.end >= NEVER for rule in scenario.special):
            scenario = replace(scenario, under_way=UnderWay(now=0))  # only so can trains be held for good
        return replace(scenario, trains=tuple(records[train.id].expected_of(train) for train in scenario.trains))
    running, trains = Running(scenario), _stopping_as_usual(scenario, records)
    jobs = [Job(running, t, records[t.id], None, by_habit(t, records[t.id], now)) for t in trains]
    from timerec.situation.positions import locate  # numba loads only when there is a past to find

    return locate(scenario, jobs, now, deadline)


def implied_now(scenario: Scenario, records: Mapping[str, Record]) -> int | None:
    """The clock where none is given: that of the last report. None if no train is known to have entered."""
    moments = [time for record in records.values() for time in record.times.values()]
    if scenario.under_way is not None:
        moments.append(scenario.under_way.now)
    for train in _stopping_as_usual(scenario, records):
        if records[train.id].seen_at >= 0:
            moments.append(_failure_reported(scenario, train, records[train.id]))
    return max(moments, default=None)


def held_by_failure(scenario: Scenario, train: Train, record: Record, until: int) -> list[Closure]:
    """The section that a failed train has blocked until it was set back.

    Each part is closed from when the train came, or would have come, so that one ahead of it has got clear.
    """
    job = Job(Running(scenario), train, record, None, "on-time")
    *behind, failed = job.expected(until)[: record.seen_at + 1]
    times = [*behind, *accumulate(job.train.durations[record.seen_at :], initial=failed)]
    steps = next((run for run in train.runs() if record.seen_at in run), range(0))
    return [Closure(job.train.route[j].id, times[j], until) for j in steps if times[j] < until]


def _stopping_as_usual(scenario: Scenario, records: Mapping[str, Record]) -> list[Train]:
    usual = usual_stops((train, records[train.id]) for train in scenario.trains)
    return [train.stopping_for(usual.get(train.category.id)) for train in scenario.trains]


def _failure_reported(scenario: Scenario, train: Train, record: Record) -> int:
    """The first moment at which the train can have been reported failed: just after it has come there."""
    job = Job(Running(scenario), train, record, None, "on-time")
    closures = [rule for rule in scenario.special if isinstance(rule, Closure) and not rule.tracks and rule.end < NEVER]
    times = job.expected(NEVER)
    for step in range(record.next_step, record.seen_at + 1):
        resource = job.train.route[step]
        for rule in sorted(closures, key=lambda rule: rule.start):
            if rule.resource == resource.id and not resource.opposite and rule.start <= times[step] <= rule.end:
                job.told[step] = rule.end + 1
                times = job.expected(NEVER)
    return max(times[record.seen_at] + 1, record.seen_by or 0)
