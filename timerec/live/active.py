"""The paper's ActiveJobs and J: the trains under way and those planned up to the horizon, as a scenario to solve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from math import inf

from timerec.clock import NEVER
from timerec.live.policy import SilenceChoice
from timerec.live.store import Store
from timerec.live.store.saved import SavedRun, TrainState
from timerec.live.store.snapshot import Snapshot
from timerec.railway.conflict import Conflict
from timerec.railway.running import Running
from timerec.railway.runs import TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Restriction, workings
from timerec.railway.traffic import is_real
from timerec.railway.trains import Train
from timerec.railway.verify import verify
from timerec.situation.expectation import Job, Silence, by_habit, usual_stops
from timerec.situation.record import Record

REPORT_LAG = 60
"""Seconds by which a move may be overdue, as its report may be on the way."""
_YET_TO_COME = 120, 1200
"""The least and the most that an overdue train is expected to take yet."""


@dataclass(frozen=True)
class ActiveJobs:
    """The traffic at one moment. Its runs are the past, followed by what the schedule in force would bring."""

    scenario: Scenario
    runs: dict[str, TrainRun]
    states: dict[str, TrainState]
    plans: dict[str, TrainRun]
    """The run that each train was last given, for the steps that it has now."""
    gone: dict[str, SavedRun | None]
    """Trains that bind no other any more. None: cancelled, or neither scheduled nor reported."""
    revised: dict[str, int]
    """The trains that have ended, each with the most by which its times differ from those that it was last given."""
    awaited: frozenset[str] = frozenset()
    """The trains that have not set out, and whose delay is a guess or was one in the last schedule."""

    @property
    def idle(self) -> bool:
        return all(self.runs[train.id].has_ended(train) for train in self.scenario.trains)

    @property
    def provisional(self) -> bool:
        """Whether time ran out before the past was settled."""
        return _is_provisional(self.scenario)

    def saved_run(self, train: str) -> SavedRun:
        return SavedRun(self.runs[train], self.states[train])

    @cached_property
    def conflicts(self) -> tuple[Conflict, ...]:
        """The conflicts to come if nothing is rescheduled, and the unavoidable ones."""
        found = verify(self.scenario, self.runs).conflicts if self.runs else ()
        return tuple(conflict for conflict in found if is_real(conflict, self.scenario))


def active_jobs(store: Store, snapshot: Snapshot, silence: SilenceChoice, deadline: float = inf) -> ActiveJobs:
    """Find the trains that matter now, and where each is. Those that are gone count as far back as the past changes.

    The search for the past ends at the `deadline`, a reading of `time.perf_counter`.
    """
    from timerec.situation.positions import locate  # numba loads only for a cycle

    jobs = _Jobs(snapshot)
    for id_, record in snapshot.records.items():
        if id_ in jobs.trains:
            jobs.add(id_, record, silence)
    since = 0 if snapshot.planned_at is None else snapshot.planned_at + 1
    jobs.add_ended(store.ended_since(since, snapshot))
    while True:
        scenario = locate(snapshot.timetable, list(jobs.by_train.values()), snapshot.now, deadline)
        found = {train.id: jobs.run_of(train, scenario) for train in scenario.trains}
        since = min([since, *(_changed_from(each.run, jobs.plans.get(id_)) for id_, each in found.items())])
        if not jobs.add_ended(store.ended_since(since, snapshot)):
            return _retiring(snapshot, scenario, found, jobs)


class _Jobs:
    """The trains that are to be located, each with what was reported of it and what it was told."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._running = snapshot, Running(snapshot.timetable)
        self.trains = {train.id: train for train in snapshot.timetable.trains}
        self._watched = _line_is_watched(snapshot, self.trains)
        self._usual = usual_stops((self.trains[id_], r) for id_, r in snapshot.recent.items() if id_ in self.trains)
        self.by_train: dict[str, Job] = {}
        self.given = dict(snapshot.plans)
        """The runs that they were last given."""
        self.plans: dict[str, TrainRun] = {}
        """The same, for the steps that they have now."""
        self.awaited: set[str] = set()

    def add(self, id_: str, record: Record, silence: SilenceChoice) -> None:
        snapshot, train, told = self._snapshot, self.trains[id_], self.given.get(id_)
        plan = _cut_to(train, told, snapshot.whole_trains[id_]) if told else None
        due = plan.times[-1] if plan and plan.times else train.due + train.delay
        train = train.stopping_for(self._usual.get(train.category.id))
        if silence == "auto":
            silence = _silence_of(train, record, snapshot.now, due < snapshot.now, self._watched)
        if silence == "stops" and not (record.times or record.seen_at >= 0):
            guess = {} if record.expected else _still_to_come(train, told, snapshot.now)
            record = replace(record, expected=record.expected or guess)
            disproved = told is not None and told.state.delay > record.expected_of(train).delay
            if guess or disproved:
                self.awaited.add(id_)
            if disproved:  # it was never told to stay outside
                plan = None
        entry = train.enters
        if told and not snapshot.timetable.waits_outside(train):
            entry += told.state.delay
        if plan:
            self.plans[id_] = plan
        moved_on = id_ in snapshot.moved_on
        self.by_train[id_] = Job(self._running, train, record, plan, silence, entry=entry, moved_on=moved_on)

    def add_ended(self, ended: Mapping[str, tuple[Record, SavedRun]]) -> bool:
        """Whether any was not there yet."""
        new = [id_ for id_ in ended if id_ in self.trains and id_ not in self.by_train]
        for id_ in new:
            record, self.given[id_] = ended[id_]
            self.add(id_, record, "on-time")
        return bool(new)

    def run_of(self, train: Train, located: Scenario) -> SavedRun:
        """Its past, and then what its instructions would bring."""
        assert located.under_way is not None
        state, job, whole = located.under_way, self.by_train[train.id], self._snapshot.whole_trains[train.id]
        past = state.times.get(train.id, ())
        begun = max(len(past), train.next_signal(len(past) - 1)) if past else 0
        settled = state.routes.get(train.id) or train.resource_ids[:begun]
        routed = self._running.on_route(job.own, [*settled, *job.train.resource_ids[begun:]])
        run = TrainRun(
            self._running.run_on(routed, past, state.now, job.told)[: max(job.limit, len(past))],
            route=() if routed is job.own else routed.resource_ids,
            tracks=self.given[train.id].run.tracks if train.id in self.given else {},
            past=len(past),
            reported=[j for j in range(len(past)) if j not in state.assumed[train.id]],
        )
        origin = None if train.route[0] == whole.route[0] else train.route[0].id
        min_dwell = None if train.category == whole.category else train.category.min_dwell
        seen_at = state.failures.get(train.id)
        return SavedRun(run, TrainState(train.delay, train.not_before, train.fails_at, origin, min_dwell, seen_at))


def _retiring(snapshot: Snapshot, scenario: Scenario, found: Mapping[str, SavedRun], jobs: _Jobs) -> ActiveJobs:
    """Leave out the trains, closures and restrictions that bind no train any more."""
    runs = {id_: each.run for id_, each in found.items()}
    ended = [train for train in scenario.trains if runs[train.id].has_ended(train)]
    # A train that has left is seldom looked at again, so it must not leave on the word of an unsettled past.
    over = set() if _is_provisional(scenario) else _binding_none(snapshot, ended, runs)
    gone: dict[str, SavedRun | None] = dict.fromkeys(snapshot.records.keys() - runs.keys())
    for id_ in over:
        if id_ in snapshot.records or found[id_] != jobs.given[id_]:
            gone[id_] = found[id_] if runs[id_].reported or id_ in jobs.given else None
    revised = {}
    for id_ in (train.id for train in ended):
        if runs[id_].reported or id_ in jobs.given:
            planned = jobs.plans[id_].times if id_ in jobs.plans else ()
            revised[id_] = max(abs(a - b) for a, b in zip_longest(runs[id_].times, planned, fillvalue=0))
    scenario = scenario.of_trains(train for train in scenario.trains if train.id not in over)
    runs = {id_: run for id_, run in runs.items() if id_ not in over}
    start = min([snapshot.now, *(run.times[0] for run in runs.values() if run.times)])
    special = (rule for rule in scenario.special if not (isinstance(rule, Closure | Restriction) and rule.end < start))
    tracks = {id_: run.tracks for id_, run in runs.items() if run.tracks}
    under_way = scenario.under_way and replace(scenario.under_way, tracks=tracks)
    scenario = replace(scenario, special=tuple(special), under_way=under_way)
    states = {id_: found[id_].state for id_ in runs}
    return ActiveJobs(scenario, runs, states, jobs.plans, gone, revised, frozenset(jobs.awaited))


def _binding_none(snapshot: Snapshot, ended: Iterable[Train], runs: Mapping[str, TrainRun]) -> set[str]:
    """A train whose vehicles have yet to leave as another still binds that one."""
    from timerec.compile.committed import binds_for  # numba loads only for a cycle

    timetable = snapshot.timetable
    pairs = (rule.trains for rule in workings(timetable.special))
    awaited = {first for first, second in pairs if second in runs and runs[second].past < 2}
    return {t.id for t in ended if runs[t.id].times[-1] + binds_for(timetable, t) < snapshot.now} - awaited


def _is_provisional(scenario: Scenario) -> bool:
    return scenario.under_way is not None and scenario.under_way.provisional


def _changed_from(run: TrainRun, plan: TrainRun | None) -> int:
    """From when on its past is not that of the plan."""
    before = plan.times[: plan.past] if plan else ()
    pairs = zip_longest(run.times[: run.past], before, fillvalue=NEVER)
    return min((min(a, b) - 1 for a, b in pairs if a != b), default=NEVER)


def _cut_to(train: Train, told: SavedRun, whole: Train) -> TrainRun | None:
    """The run for the steps that the train has now. None if it starts at a station that the run did not reach."""
    (run, state), ids = told, whole.resource_ids
    first = ids.index(train.route[0].id) - (ids.index(state.origin) if state.origin in ids else 0)
    if first < 0 or (first and first >= len(run.times)):
        return None
    times = run.times[first : first + len(train.route) + 1]
    return TrainRun(times, run.route[first : first + len(train.route)], past=min(run.past - first, len(times)))


def _line_is_watched(snapshot: Snapshot, trains: Mapping[str, Train]) -> bool:
    """Whether at least half of the latest trains were reported step by step."""
    votes = []
    for id_, record in snapshot.recent.items():
        if id_ in trains:
            times = snapshot.plans[id_].run.times if id_ in snapshot.plans else [trains[id_].entry]
            if record.times or min(times, default=inf) < snapshot.now:
                votes.append(record.step_by_step)
    return bool(votes) and 2 * sum(votes) >= len(votes)


def _silence_of(train: Train, record: Record, now: int, overdue: bool, watched: bool) -> Silence:
    """Whether the train moves without being reported, to judge by the reports so far."""
    if len(record.times) >= 2:
        return "late" if record.step_by_step else by_habit(train, record, now)
    ran_unwatched = not record.times and overdue
    return "on-time" if ran_unwatched or not watched else "late"


def _still_to_come(train: Train, told: SavedRun | None, now: int) -> dict[int, int]:
    """A forecast for a train that has not set out. The longer it is overdue, the longer it is likely to take yet."""
    overdue = now - train.entry - train.durations[0]
    if overdue <= REPORT_LAG:
        return {}
    if told and len(told.run.times) > 1:
        leaves, delay = told.run.times[1], told.state.delay
        if leaves > max(now - REPORT_LAG, train.booked(1) + delay + 2 * REPORT_LAG):
            return {0: train.enters + delay}  # it is being held, so its silence says nothing new
    return {0: train.entry + overdue + min(_YET_TO_COME[0] + overdue // 2, _YET_TO_COME[1])}
