"""The paper's Trigger: whether the schedule in force still holds."""

from collections.abc import Iterator, Sequence

from timerec.clock import clock, span
from timerec.live.active import ActiveJobs
from timerec.live.reports import step_name
from timerec.live.saved import Saved
from timerec.live.store import Snapshot
from timerec.railway.conflict import Conflict
from timerec.report.text import listed


def trigger(snapshot: Snapshot, active: ActiveJobs, threshold: int) -> str | None:
    """Why the trains must be rescheduled, or None if they need not be."""
    in_force = snapshot.in_force
    if active.idle and not (in_force and _cancelled(in_force, active)):
        return None
    causes = list(_changes(snapshot, in_force, active, threshold)) if in_force else ["first schedule"]
    told = {_identity(conflict) for conflict in in_force.result.unavoidable} if in_force else set()
    # Even a deviation below the threshold can bring a conflict, for a good schedule has no slack.
    conflicts = [c for c in active.conflicts if not c.unavoidable or _identity(c) not in told]
    if conflicts:
        causes.append(_first([f"{c.rule} conflict of {listed(c.trains)} at {c.place}" for c in conflicts]))
    if not causes and snapshot.latest is not in_force:
        causes.append("the schedule was out of date")
    return "; ".join(causes) or None


def _changes(snapshot: Snapshot, in_force: Saved, active: ActiveJobs, threshold: int) -> Iterator[str]:
    if snapshot.now < in_force.now:
        yield f"clock set back from {clock(in_force.now)}"
    if snapshot.objective != in_force.result.objective:
        yield f"objective changed to {snapshot.objective}"
    if deviations := sorted(_deviations(in_force, active, threshold), reverse=True):
        yield _first([text for _, text in deviations])
    if cancelled := _cancelled(in_force, active):
        yield _first([f"{id_} cancelled" for id_ in cancelled])
    if closed := [c for c in snapshot.closures if c not in in_force.closures]:
        yield _first([f"{c.resource} closed from {clock(c.start)} to {clock(c.end)}" for c in closed])
    if lifted := [c for c in in_force.closures if c.end >= snapshot.now and c not in snapshot.closures]:
        yield _first([f"{c.resource} reopens early" for c in lifted])
    if new := [id_ for id_, run in active.runs.items() if id_ not in in_force.runs and run.past < len(run.times)]:
        yield _first([f"{id_} comes within the horizon" for id_ in new])


def _deviations(in_force: Saved, active: ActiveJobs, threshold: int) -> Iterator[tuple[int, str]]:
    for train in active.scenario.trains:
        if (planned := in_force.runs.get(train.id)) is None:
            continue
        run = active.runs[train.id]
        offsets = [actual - time for actual, time in zip(run.times, planned.times, strict=True)]
        # A report is a better witness than an assumed time beside it.
        steps = (*run.reported, *range(run.past, len(offsets)))
        step = next((j for j in steps if abs(offsets[j]) > threshold), None)
        if step is not None:
            how = f"{span(abs(offsets[step]))} {'late' if offsets[step] > 0 else 'early'}"
            tense = "" if step < run.past else "expected "
            yield abs(offsets[step]), f"{train.id} {tense}{how} at {step_name(train, step)}"
        elif not run.past and planned.delay - run.delay > threshold:
            yield planned.delay - run.delay, f"{train.id} can enter {span(planned.delay - run.delay)} sooner"


def _cancelled(in_force: Saved, active: ActiveJobs) -> list[str]:
    return [id_ for id_, run in active.gone.items() if run is None and id_ in in_force.runs]


def _identity(conflict: Conflict) -> tuple[object, ...]:
    return conflict.rule, frozenset(conflict.trains), frozenset(conflict.resources)


def _first(texts: Sequence[str]) -> str:
    return texts[0] + (f" (and {len(texts) - 1} more)" if len(texts) > 1 else "")
