"""The paper's ActiveJobs and J: the trains under way and those planned up to the horizon, as a scenario to solve."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from math import inf
from typing import Literal

from timerec.clock import NEVER
from timerec.live.store import Store
from timerec.live.store.saved import Run, schedule_of
from timerec.live.store.snapshot import Snapshot
from timerec.railway.conflict import Conflict
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Connection, Restriction, Separation, Turnaround, workings
from timerec.railway.traffic import is_real
from timerec.railway.trains import Train
from timerec.railway.verify import verify
from timerec.situation.expectation import Job, Plan, Silence, by_habit, usual_stops
from timerec.situation.record import Record

SilenceChoice = Silence | Literal["auto"]
GRACE = 60
"""Seconds by which a move may be overdue, as its report may be on the way."""
_YET_TO_COME = 120, 1200
"""The least and the most that an overdue train is expected to take yet."""


@dataclass(frozen=True)
class ActiveJobs:
    """The traffic at one moment. Its runs are the past, followed by what the schedule in force would bring."""

    scenario: Scenario
    runs: dict[str, Run]
    plans: dict[str, Plan]
    """The times that each train was last given, for the steps that it has now."""
    gone: dict[str, Run | None]
    """Trains that bind no other any more. None: cancelled, or neither scheduled nor reported."""
    revised: dict[str, int]
    """The trains that have ended, each with the most by which its times differ from those that it was last given."""
    awaited: frozenset[str] = frozenset()
    """The trains that have not set out, and whose delay is a guess or was one in the last schedule."""

    @property
    def idle(self) -> bool:
        return all(self.runs[train.id].past > len(train.route) for train in self.scenario.trains)

    @cached_property
    def conflicts(self) -> tuple[Conflict, ...]:
        """The conflicts to come if nothing is rescheduled, and the unavoidable ones."""
        found = verify(self.scenario, schedule_of(self.runs)).conflicts if self.runs else ()
        return tuple(conflict for conflict in found if is_real(conflict, self.scenario))


def active_jobs(store: Store, snapshot: Snapshot, silence: SilenceChoice) -> ActiveJobs:
    """Find the trains that matter now, and where each is. Those that are gone count as far back as the past changes."""
    from timerec.situation.positions import locate  # numba loads only for a cycle

    timetable, now, running = snapshot.timetable, snapshot.now, Running(snapshot.timetable)
    trains, whole = {train.id: train for train in timetable.trains}, store.reader.names.trains
    watched = silence == "auto" and _line_is_watched(snapshot, trains)
    usual = usual_stops((trains[id_], record) for id_, record in snapshot.recent.items() if id_ in trains)
    jobs, plans, given, awaited = dict[str, Job](), dict[str, Plan](), dict(snapshot.plans), set[str]()

    def add(id_: str, record: Record, silence: SilenceChoice) -> None:
        if id_ in given and (plan := _plan(timetable, given[id_], trains[id_], whole[id_])):
            plans[id_] = plan._replace(moved_on=id_ in snapshot.moved_on)
        due = plans[id_].times[-1] if id_ in plans and plans[id_].times else trains[id_].due + trains[id_].delay
        train = trains[id_].stopping_for(usual.get(trains[id_].category.id))
        taken = _silence_of(train, record, now, due < now, watched) if silence == "auto" else silence
        if taken == "stops" and not (record.times or record.seen_at >= 0):
            told = given.get(id_)
            guess = {} if record.expected else _still_to_come(train, told, now)
            record = replace(record, expected=record.expected or guess)
            disproved = told is not None and told.delay > record.expected_of(train).delay
            awaited.update([id_] * bool(guess or disproved))
            if disproved:  # it was never told to stay outside
                plans.pop(id_, None)
        jobs[id_] = Job(running, train, record, plans.get(id_), taken)

    for id_, record in snapshot.records.items():
        if id_ in trains:
            add(id_, record, silence)
    since, runs, scenario = snapshot.in_force.now + 1 if snapshot.in_force else 0, dict[str, Run](), None
    while (
        ended := {n: e for n, e in store.ended_since(since, now).items() if n in trains and n not in jobs}
    ) or not scenario:
        for id_, (record, given[id_]) in ended.items():
            add(id_, record, "on-time")
        scenario = locate(timetable, list(jobs.values()), now)
        runs = {
            train.id: _run(running, scenario, jobs[train.id], train, whole[train.id], given)
            for train in scenario.trains
        }
        since = min([since, *(_changed_from(run, plans.get(id_)) for id_, run in runs.items())])
    return replace(_retiring(snapshot, scenario, runs, plans, given), awaited=frozenset(awaited))


def _retiring(
    snapshot: Snapshot, scenario: Scenario, runs: dict[str, Run], plans: dict[str, Plan], given: Mapping[str, Run]
) -> ActiveJobs:
    now, ended = snapshot.now, [train for train in scenario.trains if runs[train.id].past > len(train.route)]
    awaited = {a for a, b in (r.trains for r in workings(snapshot.timetable.special)) if b in runs and runs[b].past < 2}
    over = {t.id for t in ended if runs[t.id].times[-1] + _reach(snapshot.timetable, t) < now} - awaited
    gone: dict[str, Run | None] = dict.fromkeys(snapshot.records.keys() - runs.keys())
    for id_ in (id_ for id_ in over if id_ in snapshot.records or runs[id_] != given[id_]):
        gone[id_] = runs[id_] if runs[id_].reported or id_ in given else None
    revised = {
        id_: max(abs(a - b) for a, b in zip_longest(run.times, plans[id_].times if id_ in plans else (), fillvalue=0))
        for id_, run in ((train.id, runs[train.id]) for train in ended)
        if run.reported or id_ in given
    }
    scenario = scenario.of_trains(train for train in scenario.trains if train.id not in over)
    runs = {id_: run for id_, run in runs.items() if id_ not in over}
    start = min([now, *(run.times[0] for run in runs.values() if run.times)])
    special = (rule for rule in scenario.special if not (isinstance(rule, Closure | Restriction) and rule.end < start))
    state = scenario.under_way and replace(scenario.under_way, tracks=schedule_of(runs).tracks)
    return ActiveJobs(replace(scenario, special=tuple(special), under_way=state), runs, plans, gone, revised)


def _changed_from(run: Run, plan: Plan | None) -> int:
    """From when on its past is not that of the plan."""
    before = plan.times[: plan.past] if plan else ()
    return min(
        (min(a, b) - 1 for a, b in zip_longest(run.times[: run.past], before, fillvalue=NEVER) if a != b), default=NEVER
    )


def _plan(timetable: Scenario, run: Run, train: Train, whole: Train) -> Plan | None:
    """None if the train now starts at a station that the run did not reach."""
    ids = whole.resource_ids
    first = ids.index(train.route[0].id) - (ids.index(run.origin) if run.origin in ids else 0)
    if first < 0 or (first and first >= len(run.times)):
        return None
    entry = train.enters + (0 if timetable.waits_outside(train) else run.delay)
    steps = slice(first, first + len(train.route) + 1)
    return Plan(
        run.times[steps],
        (run.route or ())[steps][: len(train.route)],
        entry,
        min(run.past - first, len(run.times[steps])),
    )


def _run(running: Running, found: Scenario, job: Job, train: Train, whole: Train, given: Mapping[str, Run]) -> Run:
    """Its past, and then what its instructions would bring."""
    assert found.under_way is not None
    state, planned = found.under_way, job.train.resource_ids
    past, settled = state.times.get(train.id, ()), state.routes.get(train.id)
    begun = max(len(past), train.next_signal(len(past) - 1)) if past else 0
    routed = running.on_route(job.own, [*(settled or [r.id for r in train.route[:begun]]), *planned[begun:]])
    return Run(
        running.run_on(routed, past, state.now, job.told)[: max(job.limit, len(past))],
        len(past),
        [j for j in range(len(past)) if j not in state.assumed[train.id]],
        train.delay,
        train.not_before,
        train.fails_at,
        None if train.route[0] == whole.route[0] else train.route[0].id,
        None if routed is job.own else list(routed.resource_ids),
        given[train.id].tracks if train.id in given else None,
        None if train.category == whole.category else train.category.min_dwell,
    )


def _line_is_watched(snapshot: Snapshot, trains: Mapping[str, Train]) -> bool:
    """Whether at least half of the latest trains were reported step by step."""
    plans = snapshot.plans
    votes = [
        record.step_by_step
        for id_, record in snapshot.recent.items()
        if id_ in trains
        and (record.times or min(plans[id_].times if id_ in plans else [trains[id_].entry], default=inf) < snapshot.now)
    ]
    return bool(votes) and 2 * sum(votes) >= len(votes)


def _silence_of(train: Train, record: Record, now: int, overdue: bool, watched: bool) -> Silence:
    """Whether the train moves without being reported, to judge by the reports so far."""
    if len(record.times) >= 2:
        return "late" if record.step_by_step else by_habit(train, record, now)
    ran_unwatched = not record.times and overdue
    return "on-time" if ran_unwatched or not watched else "late"


def _still_to_come(train: Train, told: Run | None, now: int) -> dict[int, int]:
    """A forecast for a train that has not set out. The longer it is overdue, the longer it is likely to take yet."""
    overdue = now - train.entry - train.durations[0]
    if overdue <= GRACE:
        return {}
    if told and told.times[1:] and told.times[1] > max(now - GRACE, train.booked(1) + told.delay + 2 * GRACE):
        return {0: train.enters + told.delay}  # it is being held, so its silence says nothing new
    return {0: train.entry + overdue + min(_YET_TO_COME[0] + overdue // 2, _YET_TO_COME[1])}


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
