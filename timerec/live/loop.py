"""The paper's procedure Reschedule (section 5.1), with its hybrid policy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from timerec.dispatch.solve import solve
from timerec.errors import InputError
from timerec.live.active import ActiveJobs, Silence, active_jobs
from timerec.live.database import StoreError
from timerec.live.saved import Saved
from timerec.live.store import Snapshot, Store
from timerec.live.trigger import trigger
from timerec.railway.result import Result
from timerec.report.said import summary

LONGEST_RETRY = 16
"""A search that finds nothing gets twice the time in the next cycle, up to this many times its limit."""


@dataclass(frozen=True, slots=True)
class Policy:
    """When and how to reschedule. Times are seconds."""

    threshold: int = 60
    horizon: int = 4 * 3600
    silence: Silence = "auto"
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


class Dispatcher:
    """Keeps a store's schedule in force. All that it knows is in the store, so it can be killed at any moment."""

    def __init__(self, store: Store, policy: Policy | None = None) -> None:
        self.store = store
        self.policy = policy or Policy()
        self._effort = 1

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
        snapshot = self.store.snapshot(now, self.policy.horizon)
        active = active_jobs(self.store, snapshot, self.policy.silence, self.policy.threshold)
        unchanged = Cycle(now, active.idle, snapshot.in_force, snapshot.latest)
        cause = trigger(snapshot, active, self.policy.threshold)
        saved = self._recover(snapshot, active, cause) if cause else None
        if saved is None or (saved.failure and snapshot.latest and snapshot.latest.failure == saved.failure):
            self.store.retire(now, active.gone)
            return unchanged
        if not self.store.save_schedule(saved, active.gone):
            return Cycle(now, active.idle, *self.store.in_force())
        return replace(unchanged, in_force=snapshot.in_force if saved.failure else saved, latest=saved, saved=True)

    def _recover(self, snapshot: Snapshot, active: ActiveJobs, cause: str) -> Saved:
        number = snapshot.latest.number + 1 if snapshot.latest else 1
        try:
            result = self._solve(snapshot, active)
        except (InputError, RuntimeError) as error:  # a limit of the solver, or a schedule that the verifier rejected
            return Saved(number, snapshot.now, cause, Result("unknown", snapshot.objective), {}, failure=str(error))
        if result.interrupted:
            raise KeyboardInterrupt
        self._effort = min(2 * self._effort, LONGEST_RETRY) if result.status == "unknown" else 1
        if not result.found:
            failure = ". ".join(line.rstrip(".") for line in (summary.headline(result), *summary.remarks(result)))
            return Saved(number, snapshot.now, cause, result, {}, failure=failure)
        result = replace(result, unavoidable=tuple(filter(active.is_real, result.unavoidable)))
        runs = {id_: run._replace(times=list(result.times[id_])) for id_, run in active.runs.items()}
        return Saved(number, snapshot.now, cause, result, runs, snapshot.closures)

    def _solve(self, snapshot: Snapshot, active: ActiveJobs) -> Result:
        if not active.runs:  # the last train was cancelled
            return Result("optimal", snapshot.objective, value=0, lower_bound=0)
        policy = self.policy
        return solve(
            active.scenario,
            snapshot.objective,
            under_way=active.under_way,
            start_from=snapshot.in_force.result.times if snapshot.in_force else None,
            time_limit=policy.time_limit * self._effort,
            work_limit=policy.work_limit and policy.work_limit * self._effort,
            workers=policy.workers,
        )
