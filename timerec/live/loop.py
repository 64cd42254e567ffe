"""The paper's procedure Reschedule (section 5.1), with its hybrid policy."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from timerec.advice.changes import Change
from timerec.advice.orders import Order
from timerec.errors import InputError
from timerec.live.active import ActiveJobs, SilenceChoice, active_jobs
from timerec.live.freeze import frozen_orders
from timerec.live.shift.order_book import OrderBook
from timerec.live.store import Store
from timerec.live.store.database import StoreError
from timerec.live.store.saved import Saved, schedule_of
from timerec.live.store.snapshot import Snapshot
from timerec.live.trigger import DECISIONS, has_withdrawal, trigger
from timerec.railway.result import Result
from timerec.railway.runs import TimesView
from timerec.railway.scenario import Scenario
from timerec.railway.special import SpecialRule, Turnaround, is_decision, trains_of
from timerec.railway.verify import verify
from timerec.report.wording import summary
from timerec.situation.record import Record
from timerec.solving.solve import solve

LONGEST_RETRY = 16
"""A search that finds nothing gets twice the time in the next cycle, up to this many times its limit."""


@dataclass(frozen=True, slots=True)
class Policy:
    """When and how to reschedule. Times are seconds."""

    threshold: int = 60
    horizon: int = 4 * 3600
    silence: SilenceChoice = "auto"
    freeze: int = 300
    time_limit: float = 0.5
    work_limit: int | None = None
    workers: int | None = None


@dataclass(frozen=True, slots=True)
class Cycle:
    """What one period did."""

    now: int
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
    timetable: Scenario | None = None
    """As amended by now, without the cancelled trains."""
    records: Mapping[str, Record] = field(default_factory=dict)


class Dispatcher:
    """Keeps a store's schedule in force. All that it knows is in the store, so it can be killed at any moment."""

    def __init__(self, store: Store, policy: Policy | None = None, *, gives_orders: bool = True) -> None:
        """A trial or a study, whose schedules nobody is told of, saves the time of wording orders."""
        self.store = store
        self.policy = policy or Policy()
        self._effort = 1
        self._book = OrderBook(store) if gives_orders else None
        self._ordered_for: object = None

    def reschedule(
        self, moments: Iterable[int], present_schedule: Callable[[Cycle], None], warn: Callable[[str], None]
    ) -> None:
        """The paper's Reschedule: a cycle at each moment. A locked database or a full disk only costs that cycle."""
        for now in moments:
            try:
                present_schedule(self.cycle(now))
            except StoreError as error:
                warn(str(error))

    def cycle(self, now: int) -> Cycle:
        """Take in the reports up to `now`, and reschedule once if they call for it."""
        if self._book:
            self._book.catch_up()
        snapshot = self.store.snapshot(now, self.policy.horizon)
        cycle = replace(self._rescheduled(snapshot), timetable=snapshot.timetable, records=snapshot.records)
        return self._with_orders(self._book, cycle, snapshot) if self._book else cycle

    def _with_orders(self, book: OrderBook, cycle: Cycle, snapshot: Snapshot) -> Cycle:
        timetable = snapshot.timetable
        changes, amended = [], (timetable.amendments, timetable.cancelled)
        if cycle.latest is None or not cycle.latest.failure:
            if cycle.saved and cycle.latest:
                changes = book.enter_schedule(cycle.latest)
            elif amended != self._ordered_for:
                changes = book.enter_timetable(timetable, cycle.in_force, cycle.now, snapshot.last_event)
            self._ordered_for = amended
        return replace(cycle, orders=book.standing(cycle.now), changes=changes)

    def _rescheduled(self, snapshot: Snapshot) -> Cycle:
        now = snapshot.now
        active = self.locate(snapshot)
        unchanged = Cycle(now, active.idle, snapshot.in_force, snapshot.latest)
        cause = trigger(snapshot, active, self.policy.threshold)
        saved = self.recover(snapshot, active, cause) if cause else None
        if saved is None or (saved.failure and snapshot.latest and snapshot.latest.failure == saved.failure):
            self.store.retire(now, active.gone)
            return unchanged
        if not self.store.save_schedule(saved, active.gone):
            return Cycle(now, active.idle, *self.store.in_force())
        return Cycle(now, active.idle, snapshot.in_force if saved.failure else saved, saved, True, snapshot.in_force)

    def locate(self, snapshot: Snapshot) -> ActiveJobs:
        return active_jobs(self.store, snapshot, self.policy.silence)

    def recover(self, snapshot: Snapshot, active: ActiveJobs, cause: str) -> Saved:
        """A new schedule, or the failure to find one. Nothing is stored."""
        number = snapshot.latest.number + 1 if snapshot.latest else 1
        unknown = Result("unknown", snapshot.objective)
        saved = Saved(number, snapshot.now, cause, unknown, {}, snapshot.timetable, snapshot.last_event)
        try:
            result = self._keeping_orders(snapshot, active)
        except (InputError, RuntimeError) as error:  # a limit of the solver, or a schedule that the verifier rejected
            return replace(saved, failure=str(error))
        self._effort = min(2 * self._effort, LONGEST_RETRY) if result.status == "unknown" else 1
        if not result.found:
            failure = ". ".join(line.rstrip(".") for line in (summary.headline(result), *summary.remarks(result)))
            return replace(saved, result=result, failure=failure)
        runs = {
            id_: run._replace(
                times=list(result.times[id_]), route=result.routes.get(id_), tracks=result.tracks.get(id_)
            )
            for id_, run in active.runs.items()
        }
        return replace(saved, result=result, runs=runs)

    def _keeping_orders(self, snapshot: Snapshot, active: ActiveJobs) -> Result:
        """Orders about to take effect are kept, unless that has become impossible. So are the decisions."""
        if not active.runs:  # the last train was cancelled
            return Result("optimal", snapshot.objective, value=0, lower_bound=0, cancelled=active.scenario.cancelled)
        scenario, share = active.scenario, 1.0
        frozen = [] if has_withdrawal(snapshot, active) else frozen_orders(active, snapshot.now, self.policy.freeze)
        while frozen:
            ordered = replace(scenario, special=(*scenario.special, *(kept.order for kept in frozen)))
            result = self._solve(snapshot, active, ordered, share)
            if result.found and all(kept.holds_in(result.times) for kept in frozen):
                return replace(result, kept_orders=len(frozen))
            clashing = set(result.clash.trains) if result.clash else set()
            possible = [
                k for k in frozen if k.holds_in(result.times) or (clashing and not clashing >= {*k.order.trains})
            ]
            frozen, share = possible if share == 1 and len(possible) < len(frozen) else [], share / 2
        result = self._solve(snapshot, active, scenario, share)
        while result.clash and (broken := _decisions_among(scenario, result.clash.trains)):
            scenario = replace(scenario, special=tuple(rule for rule in scenario.special if rule != broken[-1]))
            result = self._solve(snapshot, active, scenario, share / 2)
        if scenario is not active.scenario and result.found:
            lost = (c for c in verify(active.scenario, result.times).conflicts if c.rule in DECISIONS)
            told = (replace(c, detail=f"{c.detail}, but that cannot be kept", unavoidable=True) for c in lost)
            others = (conflict for conflict in result.unavoidable if conflict.rule not in DECISIONS)
            result = replace(result, unavoidable=(*told, *others))
        return result

    def _solve(self, snapshot: Snapshot, active: ActiveJobs, scenario: Scenario, share: float) -> Result:
        policy, plans = self.policy, active.plans
        routes = {id_: plan.route for id_, plan in plans.items() if plan.route}
        start = TimesView(
            {id_: list(plan.times) for id_, plan in plans.items()}, routes, schedule_of(active.runs).tracks
        )
        result = solve(
            scenario,
            snapshot.objective,
            start_from=start if snapshot.in_force else None,
            time_limit=policy.time_limit * self._effort * share,
            work_limit=policy.work_limit and policy.work_limit * self._effort,
            workers=policy.workers,
        )
        if result.interrupted:
            raise KeyboardInterrupt
        return result


def _decisions_among(scenario: Scenario, trains: Iterable[str]) -> list[SpecialRule]:
    """Those that may be given up, the last first. A guess at a train's vehicles goes before any decision."""
    among = [rule for rule in scenario.special if set(trains) >= set(trains_of(rule))]
    return [*filter(is_decision, among), *(rule for rule in among if isinstance(rule, Turnaround) and rule.guessed)]
