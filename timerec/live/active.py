"""The paper's ActiveJobs and J: the trains under way and those planned up to the horizon, as a scenario to solve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from timerec.live.position import Job, as_expected
from timerec.live.saved import Run, part_of
from timerec.live.store import Snapshot, Store
from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.special import Separation, Turnaround
from timerec.railway.trains import Train, UnderWay
from timerec.railway.verify import verify

Silence = Literal["auto", "late", "on-time"]
"""What it means that a move is due and no report has come."""


@dataclass(frozen=True)
class ActiveJobs:
    """The traffic at one moment. Its runs are the past, followed by what the schedule in force would bring."""

    scenario: Scenario
    under_way: UnderWay
    runs: dict[str, Run]
    gone: dict[str, Run | None]
    """Trains that bind no other any more. None: cancelled, or neither scheduled nor reported."""

    @property
    def times(self) -> dict[str, list[int]]:
        return {id_: run.times for id_, run in self.runs.items()}

    @property
    def idle(self) -> bool:
        return all(run.past == len(run.times) for run in self.runs.values())

    @cached_property
    def conflicts(self) -> tuple[Conflict, ...]:
        """The conflicts to come if nothing is rescheduled, and the unavoidable ones."""
        found = verify(self.scenario, self.times, under_way=self.under_way).conflicts if self.runs else ()
        return tuple(filter(self.is_real, found))

    def is_real(self, conflict: Conflict) -> bool:
        """False for a conflict in a past that was only assumed: nobody knows that it took place."""
        if not conflict.unavoidable or conflict.end >= self.under_way.now:
            return True
        runs = (self.runs[id_] for id_ in conflict.trains)
        return all(step == len(run.times) - 1 for run in runs for step in run.assumed)


def active_jobs(store: Store, snapshot: Snapshot, silence: Silence, threshold: int) -> ActiveJobs:
    """Find the trains that matter now, and where each is."""
    plans = snapshot.plans
    jobs = {}
    for id_, record in snapshot.records.items():
        if not record.cancelled:
            train = store.trains[id_]
            plan = plans[id_].times if id_ in plans else train.ideal_times()
            jobs[id_] = Job(as_expected(train, record), record, plan, store.scenario.rules.wait_outside)
    watched = _line_is_watched(store, snapshot)
    runs_on = {
        id_: _runs_on(job, snapshot.now, watched) if silence == "auto" else silence == "on-time"
        for id_, job in jobs.items()
    }
    runs = {id_: job.locate(snapshot.now, runs_on=runs_on[id_], threshold=threshold) for id_, job in jobs.items()}
    while True:
        active = _gather(store.scenario, snapshot, jobs, runs)
        doubtful = _doubtful_departure(active, {id_: job for id_, job in jobs.items() if id_ not in plans})
        if doubtful is None:
            return active
        _, id_, station = doubtful
        runs[id_] = jobs[id_].locate(snapshot.now, runs_on=True, threshold=threshold, stands_at=station)


def _line_is_watched(store: Store, snapshot: Snapshot) -> bool:
    """Whether at least half of the latest trains were reported step by step."""
    plans = snapshot.plans
    votes = [
        record.step_by_step
        for id_, record in snapshot.recent.items()
        if not record.cancelled
        and (record.times or (plans[id_].times[0] if id_ in plans else store.trains[id_].entry) < snapshot.now)
    ]
    return bool(votes) and 2 * sum(votes) >= len(votes)


def _runs_on(job: Job, now: int, watched: bool) -> bool:
    """Whether the train moves without being reported, to judge by the reports so far."""
    if len(job.record.times) >= 2:
        return not job.record.step_by_step
    ran_unwatched = not job.record.times and job.plan[-1] < now
    return ran_unwatched or not watched


def _gather(timetable: Scenario, snapshot: Snapshot, jobs: dict[str, Job], runs: dict[str, Run]) -> ActiveJobs:
    now = snapshot.now
    gone: dict[str, Run | None] = {id_: None for id_ in snapshot.records if id_ not in jobs}
    for id_, run in runs.items():
        if run.past == len(run.times) and run.times[-1] + _reach(timetable, jobs[id_].train) < now:
            gone[id_] = run if run.reported or id_ in snapshot.plans else None
    left = {id_: run for id_, run in runs.items() if id_ not in gone}
    trains = tuple(replace(jobs[id_].train, delay=run.delay) for id_, run in left.items())
    facts = {id_: run.times[: run.past] for id_, run in left.items() if run.past}
    expected = {id_: jobs[id_].record.expected.get(run.past, 0) for id_, run in left.items()}
    under_way = UnderWay(now, facts, {id_: time for id_, time in expected.items() if time > now})
    return ActiveJobs(part_of(timetable, trains, snapshot.closures), under_way, left, gone)


def _reach(timetable: Scenario, train: Train) -> int:
    """For how long after its end a train can still bind another."""
    category, rules = train.category, timetable.rules
    route = {resource.id for resource in train.route}
    reach = [category.release_time_standing, rules.crossing, category.stop_time + rules.non_simultaneous_arrival]
    reach += [resource.extra_time for resource in train.route]
    for rule in timetable.special:
        if isinstance(rule, Turnaround) and rule.trains[0] == train.id:
            reach.append(category.stop_time + rule.time)
        elif isinstance(rule, Separation) and rule.resource in route:
            reach.append(category.release_time_standing + rule.time)
    return max(reach)


def _doubtful_departure(active: ActiveJobs, uninstructed: dict[str, Job]) -> tuple[int, str, int] | None:
    """The time, train and step of the latest assumed departure that would have led into a conflict.

    A train that was never scheduled had only the timetable, with its conflicts, and nobody sends a train into one.
    An instructed train is not doubted: if its instruction has led it into a conflict, that must be shown.
    """
    departures = {}
    for id_ in uninstructed.keys() & active.runs.keys():
        run, job = active.runs[id_], uninstructed[id_]
        behind = range(max(0, job.record.next_step - 1), min(run.past, len(job.train.route)) - 1)
        if run.past < len(run.times) and (left := [j for j in behind if job.train.route[j].type == "station"]):
            departures[id_] = run.times[left[-1] + 1], id_, left[-1]
    if not departures:
        return None
    current = (c for c in active.conflicts if c.unavoidable and c.end >= active.under_way.now)
    return max((departures[id_] for c in current for id_ in c.trains if id_ in departures), default=None)
