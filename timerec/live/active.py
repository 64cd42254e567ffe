"""The paper's ActiveJobs and J: the trains under way and those planned up to the horizon, as a scenario to solve."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import Literal

from timerec.dispatch.situation.disturb import under_way
from timerec.dispatch.situation.movement import Movement
from timerec.dispatch.situation.position import Job, Plan, Silence
from timerec.dispatch.situation.record import Record
from timerec.live.saved import Run, schedule_of
from timerec.live.store import Snapshot
from timerec.railway.conflict import Conflict
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Connection, Restriction, Separation, Turnaround
from timerec.railway.traffic import is_real
from timerec.railway.trains import Train
from timerec.railway.verify import verify

SilenceChoice = Silence | Literal["auto"]


@dataclass(frozen=True)
class ActiveJobs:
    """The traffic at one moment. Its runs are the past, followed by what the schedule in force would bring."""

    scenario: Scenario
    runs: dict[str, Run]
    plans: dict[str, Plan]
    """The times that each train was last given, for the steps that it has now."""
    gone: dict[str, Run | None]
    """Trains that bind no other any more. None: cancelled, or neither scheduled nor reported."""

    @property
    def idle(self) -> bool:
        return all(self.runs[train.id].past > len(train.route) for train in self.scenario.trains)

    @cached_property
    def conflicts(self) -> tuple[Conflict, ...]:
        """The conflicts to come if nothing is rescheduled, and the unavoidable ones."""
        found = verify(self.scenario, schedule_of(self.runs)).conflicts if self.runs else ()
        return tuple(conflict for conflict in found if is_real(conflict, self.scenario))


def active_jobs(snapshot: Snapshot, whole: Mapping[str, Train], silence: SilenceChoice, threshold: int) -> ActiveJobs:
    """Find the trains that matter now, and where each is. `whole` has the trains as they were before any was cut."""
    timetable, now, running = snapshot.timetable, snapshot.now, Running(snapshot.timetable)
    trains = {train.id: train for train in timetable.trains}
    watched = silence == "auto" and _line_is_watched(snapshot, trains)
    jobs, plans = {}, {}
    for id_, record in snapshot.records.items():
        if not record.cancelled:
            if id_ in snapshot.plans and (given := _plan(timetable, snapshot.plans[id_], trains[id_], whole[id_])):
                plans[id_] = given
            plan = plans.get(id_)
            due = plan.times[-1] if plan and plan.times else trains[id_].due + trains[id_].delay
            taken = _silence_of(record, due < now, watched) if silence == "auto" else silence
            jobs[id_] = Job(running, trains[id_], record, plan, taken)
    Movement(timetable, list(jobs.values()), now, threshold).play()

    gone: dict[str, Run | None] = {id_: None for id_ in snapshot.records if id_ not in jobs}
    for id_, job in list(jobs.items()):
        if job.past > len(job.train.route) and job.times[-1] + _reach(timetable, job.train) < now:
            (train,) = under_way(replace(timetable, special=()), [jobs.pop(id_)], now).trains
            gone[id_] = _run(job, train, whole[id_]) if job.record.times or id_ in snapshot.plans else None
    scenario = under_way(timetable, list(jobs.values()), now)
    since = min([now, *(job.times[0] for job in jobs.values())])
    special = (rule for rule in scenario.special if not (isinstance(rule, Closure | Restriction) and rule.end < since))
    runs = {train.id: _run(jobs[train.id], train, whole[train.id]) for train in scenario.trains}
    return ActiveJobs(replace(scenario, special=tuple(special)), runs, plans, gone)


def _plan(timetable: Scenario, run: Run, train: Train, whole: Train) -> Plan | None:
    """None if the train now starts at a station that the run did not reach."""
    ids = [resource.id for resource in whole.route]
    first = ids.index(train.route[0].id) - (ids.index(run.origin) if run.origin in ids else 0)
    if first < 0 or (first and first >= len(run.times)):
        return None
    entry = train.enters + (0 if timetable.waits_outside(train) else run.delay)
    return Plan(
        run.times[first : first + len(train.route) + 1], (run.route or ())[first : first + len(train.route)], entry
    )


def _run(job: Job, train: Train, whole: Train) -> Run:
    return Run(
        job.times[: max(job.limit, job.past)],
        job.past,
        sorted(job.record.times),
        train.delay,
        train.not_before,
        train.fails_at,
        None if train.route[0] == whole.route[0] else train.route[0].id,
        None if job.train is job.expected else [resource.id for resource in job.train.route],
    )


def _line_is_watched(snapshot: Snapshot, trains: Mapping[str, Train]) -> bool:
    """Whether at least half of the latest trains were reported step by step."""
    plans = snapshot.plans
    votes = [
        record.step_by_step
        for id_, record in snapshot.recent.items()
        if not record.cancelled
        and (record.times or min(plans[id_].times if id_ in plans else [trains[id_].entry], default=inf) < snapshot.now)
    ]
    return bool(votes) and 2 * sum(votes) >= len(votes)


def _silence_of(record: Record, overdue: bool, watched: bool) -> Silence:
    """Whether the train moves without being reported, to judge by the reports so far."""
    if len(record.times) >= 2:
        return "late" if record.step_by_step else "on-time"
    ran_unwatched = not record.times and overdue
    return "on-time" if ran_unwatched or not watched else "late"


def _reach(timetable: Scenario, train: Train) -> int:
    """For how long after its end a train can still bind another."""
    category, rules = train.category, timetable.rules
    route = {resource.id for resource in train.route}
    reach = [category.release_time_standing, rules.crossing, category.stop_time + rules.non_simultaneous_arrival]
    reach += [resource.extra_time for resource in train.route]
    for rule in timetable.special:
        if isinstance(rule, Turnaround | Connection) and rule.trains[0] == train.id:
            reach.append(category.stop_time + rule.time)
        elif isinstance(rule, Separation) and rule.resource in route:
            reach.append(category.release_time_standing + rule.time)
    return max(reach)
