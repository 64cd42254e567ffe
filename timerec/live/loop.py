"""A cycle of the paper's procedure Reschedule (section 5.1), with its hybrid policy."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

from timerec.advice.changes import Change
from timerec.advice.orders import Order
from timerec.advice.reasons import Reason
from timerec.errors import InputError
from timerec.live.active import ActiveJobs, active_jobs
from timerec.live.freeze import frozen_orders
from timerec.live.policy import Policy
from timerec.live.shift.order_book import OrderBook, orders_of
from timerec.live.store import Store
from timerec.live.store.saved import Obstacle, Saved
from timerec.live.store.snapshot import Snapshot
from timerec.live.store.withdrawals import PastCycle, Progress, Undoing
from timerec.live.trigger import DECISIONS, has_reopening, has_withdrawal, set_aside, trigger, withdrawn
from timerec.railway.result import Result
from timerec.railway.runs import TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import SpecialRule, Turnaround, is_decision, trains_of
from timerec.railway.verify import verify
from timerec.report.reporter import without_reports
from timerec.report.wording import live as wording
from timerec.situation.record import Record
from timerec.solving.kernels import warm_up
from timerec.solving.solve import solve

LONGEST_RETRY = 16
"""A cycle that runs out of time gets twice as much in the next period, up to this many times its limit."""
_LONGEST_REPLAY = 32
"""Periods. If a replay after a withdrawal has not caught up by then, the loop gives up and says so."""
_LAST_TRY = 0.1
"""Seconds for a search that begins when the cycle's time is up, because an order or a decision had to be given up."""


@dataclass(frozen=True, slots=True)
class Cycle:
    """What one period did."""

    now: int
    timetable: Scenario
    """As amended by now, without the cancelled trains."""
    idle: bool
    """No train is under way or planned up to the horizon."""
    in_force: Saved | None
    latest: Saved | None
    """The last rescheduling: the schedule in force, or the failure that has left it out of date."""
    saved: bool = False
    """Whether `latest` is this cycle's work."""
    replaced: Saved | None = None
    """The schedule that was in force before it."""
    orders: Sequence[Order] = ()
    """Those that stand."""
    changes: Sequence[Change] = ()
    records: Mapping[str, Record] = field(default_factory=dict)


class Dispatcher:
    """Keeps a store's schedule in force. All that it knows is in the store, so it can be killed at any moment."""

    def __init__(self, store: Store, policy: Policy | None = None, *, gives_orders: bool = True) -> None:
        """A trial or a study, whose schedules nobody is told of, saves the time of working out orders."""
        self.store = store
        self.policy = policy or Policy()
        self._effort = 1
        self._book = OrderBook(store) if gives_orders else None
        self._ordered_for: object = None

    def cycle(self, now: int) -> Cycle:
        """Take in the reports up to `now`, and reschedule once if they call for it."""
        if self._book:
            self._book.catch_up()
        snapshot = self.store.snapshot(now, self.policy.horizon)
        cycle = self._undone(snapshot, snapshot.undoing) if snapshot.undoing else self._rescheduled(snapshot)
        return self._with_orders(self._book, cycle, snapshot) if self._book else cycle

    def _with_orders(self, book: OrderBook, cycle: Cycle, snapshot: Snapshot) -> Cycle:
        """A new schedule has brought its own. Without one, a train beyond the horizon may still call for some."""
        amended = snapshot.timetable.amendments, snapshot.timetable.cancelled
        if cycle.latest is None or not cycle.latest.failure:
            if not cycle.saved and amended != self._ordered_for:
                cycle = replace(cycle, changes=book.enter_timetable(snapshot, cycle.in_force))
            self._ordered_for = amended
        return replace(cycle, orders=book.standing(cycle.now))

    def _rescheduled(self, snapshot: Snapshot, deadline: float = inf, given_up: Undoing | None = None) -> Cycle:
        """If an undoing is `given_up`, a new schedule is made in any case, and its cause says so."""
        warm_up()  # before the time limit begins
        began = time.perf_counter()
        seconds = min(self.policy.time_limit * self._effort, deadline - began)
        active = active_jobs(self.store, snapshot, self.policy.silence, deadline=began + seconds / 2)
        reasons = trigger(snapshot, active, self.policy.threshold)
        if given_up:
            reasons = [*withdrawn(given_up.entries), *reasons]
        saved = self._recover(snapshot, active, reasons, deadline=began + seconds) if reasons else None
        if saved and given_up:
            saved = replace(saved, cause=wording.with_replay_given_up(saved.cause))
        if active.provisional or (saved and saved.result.status == "unknown"):
            self._effort = min(2 * self._effort, LONGEST_RETRY)
        elif saved:
            self._effort = 1
        return self._saving(snapshot, active.idle, saved, lambda: self.store.retire(snapshot.now, active.gone))

    def _undone(self, snapshot: Snapshot, undoing: Undoing) -> Cycle:
        """After a withdrawal, the schedule is the one that the loop would have by now without that event.

        If that takes several periods, the first gives a provisional schedule, and the last the twin's.
        """
        warm_up()
        is_retry = snapshot.latest is not snapshot.in_force
        effort = self._effort if is_retry else 1
        began, seconds = time.perf_counter(), self.policy.time_limit * effort
        with self.store.twin(snapshot, undoing) as twin:
            dispatcher = Dispatcher(twin, self.policy, gives_orders=False)
            progress = dispatcher._replay(undoing, deadline=began + seconds / 2)
            if progress and undoing.progress:
                self.store.keep_progress(undoing, progress)
                given_up = undoing if progress.periods >= _LONGEST_REPLAY else None
                cycle = self._rescheduled(snapshot, began + seconds, given_up)
                if given_up and cycle.saved and cycle.in_force is cycle.latest:
                    self.store.keep_progress(undoing, None)
                return cycle
            dispatcher._effort = max(dispatcher._effort, effort)
            cycle = dispatcher._run_again(undoing.cycles[-1], deadline=began + seconds)
            saved = _begun(snapshot, withdrawn(undoing.entries), _without_trains(snapshot))
            if cycle.latest:
                twins = replace(cycle.latest.at(snapshot.now, cycle.records), timetable=cycle.timetable)
                saved = replace(twins, number=saved.number, cause=saved.cause, last_event=saved.last_event)
            self._effort = min(2 * effort, LONGEST_RETRY) if saved.result.status == "unknown" else 1
            if saved.failure:  # so the next cycle tries again
                return self._saving(snapshot, cycle.idle, saved, lambda: None)
            if progress:
                saved = replace(saved, provisional=True, result=replace(saved.result, status="feasible", lower_bound=0))
            needed = saved if cycle.latest or snapshot.latest else None
            return self._saving(snapshot, cycle.idle, needed, lambda: self.store.take_over(twin, undoing, progress))

    def _replay(self, undoing: Undoing, deadline: float) -> Progress | None:
        """In a twin, run the cycles before the present one. If time runs out, return where to go on."""
        periods = undoing.progress.periods + 1 if undoing.progress else 1
        progress = None
        for past, following in pairwise(undoing.remaining):
            with suppress(Exception):  # as the loop outlived any fault then
                self._run_again(past, deadline)
            if time.perf_counter() >= deadline:
                # It may have been cut short, so it is run once more, unless it has had all the time there is.
                return progress or self.store.progress(following, periods)
            progress = self.store.progress(following, periods)
        return None

    def _run_again(self, past: PastCycle, deadline: float) -> Cycle:
        self.store.let_in(past.last_event)
        return self._rescheduled(self.store.snapshot(past.now, self.policy.horizon), deadline)

    def _saving(self, snapshot: Snapshot, idle: bool, saved: Saved | None, retire: Callable[[], None]) -> Cycle:
        """A schedule, its orders and the trains that have left are stored together, or not at all."""
        before, latest = snapshot.in_force, snapshot.latest
        cycle = Cycle(snapshot.now, snapshot.timetable, idle, before, latest, records=snapshot.records)
        if saved is None or (saved.obstacle and latest and latest.obstacle == saved.obstacle):
            retire()
            return cycle
        wanted = orders_of(saved) if self._book else []
        with self.store.database.transaction(write=True):
            if not self.store.save_schedule(saved):
                in_force, latest = self.store.in_force()
                return replace(cycle, in_force=in_force, latest=latest)
            retire()
            cycle = replace(cycle, latest=saved, saved=True, replaced=before)
            if saved.failure:
                return cycle
            changes = self._book.enter_schedule(saved, wanted, snapshot.days) if self._book else []
        return replace(cycle, in_force=saved, changes=changes)

    def _recover(self, snapshot: Snapshot, active: ActiveJobs, reasons: Sequence[Reason], deadline: float) -> Saved:
        """A new schedule, or the failure to find one. Nothing is stored."""
        saved = _begun(snapshot, reasons, Result("unknown", snapshot.objective))
        try:
            result = without_reports(self._keeping_orders(snapshot, active, deadline))
        except InputError as error:  # a limit of the solver
            return replace(saved, failure=str(error), obstacle=Obstacle("limit"))
        if not result.found:
            failure = wording.failure(result, active.scenario)
            return replace(saved, result=result, failure=failure, obstacle=Obstacle.of(result))
        solved = result.runs
        runs = {id_: replace(solved[id_], past=run.past, reported=run.reported) for id_, run in active.runs.items()}
        saved = replace(saved, result=result, runs=runs, states=active.states)
        return replace(saved, provisional=active.provisional, set_aside=set_aside(active))

    def _keeping_orders(self, snapshot: Snapshot, active: ActiveJobs, deadline: float) -> Result:
        """Orders about to take effect are kept, unless that has become impossible. So are the decisions."""
        if not active.runs:  # the last train was cancelled
            return _without_trains(snapshot)
        scenario = active.scenario
        is_free = bool(snapshot.proposal) or has_withdrawal(snapshot, active) or has_reopening(snapshot)
        frozen = [] if is_free else frozen_orders(active, snapshot.now, self.policy.freeze)
        for _ in range(2):  # with all of them, and then with those that are not to blame
            if not frozen:
                break
            ordered = replace(scenario, special=(*scenario.special, *(kept.order for kept in frozen)))
            result = self._solve(snapshot, active, ordered, deadline)
            if result.found and all(kept.holds_in(result.times) for kept in frozen):
                return replace(result, kept_orders=len(frozen))
            clashing = set(result.clash.trains) if result.clash else set()
            possible = [
                kept
                for kept in frozen
                if kept.holds_in(result.times) or (clashing and not clashing.issuperset(kept.order.trains))
            ]
            frozen = possible if len(possible) < len(frozen) else []
        result = self._solve(snapshot, active, scenario, deadline)
        while result.clash and (broken := _decisions_among(scenario, result.clash.trains)):
            scenario = replace(scenario, special=tuple(rule for rule in scenario.special if rule != broken[-1]))
            result = self._solve(snapshot, active, scenario, deadline)
        if scenario is not active.scenario and result.found:
            lost = (c for c in verify(active.scenario, result.runs).conflicts if c.rule in DECISIONS)
            told = (replace(c, detail=wording.broken_decision(c), unavoidable=True) for c in lost)
            others = (conflict for conflict in result.unavoidable if conflict.rule not in DECISIONS)
            result = replace(result, unavoidable=(*told, *others))
        return result

    def _solve(self, snapshot: Snapshot, active: ActiveJobs, scenario: Scenario, deadline: float) -> Result:
        policy, start = self.policy, {}
        for id_, plan in active.plans.items():
            start[id_] = TrainRun(plan.times, plan.route, active.runs[id_].tracks if id_ in active.runs else {})
        start |= {id_: run for id_, run in snapshot.proposal.items() if id_ in active.runs}
        result = solve(
            scenario,
            snapshot.objective,
            start_from=start if snapshot.in_force or snapshot.proposal else None,
            time_limit=max(deadline - time.perf_counter(), min(_LAST_TRY, policy.time_limit * self._effort / 2)),
            work_limit=policy.work_limit and policy.work_limit * self._effort,
            workers=policy.workers,
        )
        if result.interrupted:
            raise KeyboardInterrupt
        return result


def _begun(snapshot: Snapshot, reasons: Sequence[Reason], result: Result) -> Saved:
    """The next rescheduling, as yet without trains."""
    number = snapshot.latest.number + 1 if snapshot.latest else 1
    cause = wording.cause(reasons, snapshot.timetable)
    return Saved(number, snapshot.now, cause, result, {}, {}, snapshot.timetable, snapshot.last_event)


def _without_trains(snapshot: Snapshot) -> Result:
    return Result("optimal", snapshot.objective, value=0, lower_bound=0, cancelled=snapshot.timetable.cancelled)


def _decisions_among(scenario: Scenario, trains: Iterable[str]) -> list[SpecialRule]:
    """Those that may be given up, the last first. A guess at a train's vehicles goes before any decision."""
    among = [rule for rule in scenario.special if set(trains) >= set(trains_of(rule))]
    return [*filter(is_decision, among), *(rule for rule in among if isinstance(rule, Turnaround) and rule.guessed)]
