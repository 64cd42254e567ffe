"""The paper's Trigger: whether the schedule in force still holds."""

from collections.abc import Iterator, Sequence

from timerec.clock import clock, span
from timerec.live.active import ActiveJobs
from timerec.live.store.saved import Run, Saved
from timerec.live.store.snapshot import Snapshot
from timerec.railway.conflict import Conflict
from timerec.railway.places import whereabouts
from timerec.railway.trains import Train
from timerec.report.text import listed
from timerec.report.wording.events import tell

DECISIONS = "order", "connection"
"""The rules of which a schedule may break one, and say so, because it cannot be kept."""


def trigger(snapshot: Snapshot, active: ActiveJobs, threshold: int) -> str | None:
    """Why the trains must be rescheduled, or None if they need not be."""
    in_force = snapshot.in_force
    # The day so far shows a train that the schedule has left out beside those that it has, so the two must fit.
    revised = [n for n, by in active.revised.items() if by > threshold * bool(in_force and n in in_force.runs)]
    if active.idle and not (revised or (in_force and (_cancelled(in_force, active) or in_force.result.standstills))):
        return None
    causes = list(_changes(snapshot, in_force, active, threshold)) if in_force else ["first schedule"]
    told = {_identity(conflict) for conflict in in_force.result.unavoidable} if in_force else set()
    # Even a deviation below the threshold can bring a conflict, for a good schedule has no slack.
    conflicts = [c for c in active.conflicts if _identity(c) not in told or not (c.unavoidable or c.rule in DECISIONS)]
    conflicts = [c for c in conflicts if c.rule != "track" or all(active.runs[name].tracks for name in c.trains)]
    if real := [c for c in conflicts if c.rule not in ("incomplete", "running", "under-way")]:
        causes.append(_first([f"{c.rule} conflict of {listed(c.trains)} at {c.place}" for c in real]))
    elif conflicts and not causes:
        causes.append(_first([f"{c.trains[0]} need not keep to its instructions" for c in conflicts]))
    if not causes and revised:
        causes.append(_first([f"{id_} has run otherwise than was thought" for id_ in revised]))
    if not causes and snapshot.latest is not in_force:
        causes.append("the schedule was out of date")
    return "; ".join(causes) or None


def has_withdrawal(snapshot: Snapshot, active: ActiveJobs) -> bool:
    """Whether the schedule in force rests on an event that was wrong."""
    runs = snapshot.in_force.runs if snapshot.in_force else {}
    lost = any(id_ in runs and _has_lost_report(runs[id_], run) for id_, run in active.runs.items())
    return lost or any(event not in snapshot.amendments for event in snapshot.amendments_in_force)


def _has_lost_report(planned: Run, run: Run) -> bool:
    return planned.origin == run.origin and any(j < len(run.times) and j not in run.reported for j in planned.reported)


def _changes(snapshot: Snapshot, in_force: Saved, active: ActiveJobs, threshold: int) -> Iterator[str]:
    if snapshot.now < in_force.now:
        yield f"clock set back from {clock(in_force.now)}"
    if snapshot.objective != in_force.result.objective:
        yield f"objective changed to {snapshot.objective}"
    known, now = snapshot.amendments_in_force, snapshot.amendments
    if known != now:
        news = [tell(event, snapshot.timetable) for event in now if now.count(event) > known.count(event)]
        news += [f"withdrawn: {tell(event, snapshot.timetable)}" for event in known if event not in now]
        yield _first(news or ["the events have changed"])
    state = active.scenario.under_way
    if state and {name for names, _ in state.deadlocks or () for name in names} != set(in_force.result.stuck):
        yield "trains are stuck" if state.deadlocks else "no train is stuck any more"
    if state and not set(state.contradictions) <= set(in_force.result.contradictions):
        yield "reports contradict each other"
    trains = [train for train in active.scenario.trains if train.id in in_force.runs]
    if news := [
        text for t in trains if (text := _news(t, in_force.runs[t.id], active.runs[t.id], snapshot.now, threshold))
    ]:
        yield _first(news)
    if deviations := sorted((d for t in trains if (d := _deviation(t, active, threshold))), reverse=True):
        yield _first([text for _, text in deviations])
    if cancelled := _cancelled(in_force, active):
        yield _first([f"{id_} cancelled" for id_ in cancelled])
    coming = (t.id for t in active.scenario.trains if active.runs[t.id].past <= len(t.route))
    if new := [id_ for id_ in coming if id_ not in in_force.runs]:
        yield _first([f"{id_} comes within the horizon" for id_ in new])


def _news(train: Train, planned: Run, run: Run, now: int, threshold: int) -> str | None:
    """What would go unseen in its times, because the train is taken to keep to its instructions."""
    if run.fails_at is not None and planned.fails_at != run.fails_at:
        return f"{train.id} has failed {whereabouts(train, run.fails_at)}"
    if run.fails_at is None and planned.fails_at is not None:
        return f"{train.id} can move again"
    if _has_lost_report(planned, run):
        return f"a report on {train.id} was withdrawn"
    if run.past > len(planned.times) and planned.origin == run.origin:
        return f"{train.id} has moved on"
    if (
        planned.origin == run.origin
        and max(run.reported, default=-1) + 1 < run.past
        and planned.times[run.past - 1] > now + threshold
    ):
        return f"{train.id} has gone on sooner"
    for step, time in planned.not_before if planned.origin == run.origin else ():
        # Also if it is held there for longer anyway: without the forecast, the other train might not go first.
        to_come = run.past <= step < min(len(planned.times), len(run.times))
        if to_come and time - max(train.earliest(step), train.booked(step)) > threshold:
            return f"{train.id} can go on sooner {whereabouts(train, step - 1)}"
    if not run.past and planned.delay - run.delay > threshold:
        return f"{train.id} can enter {span(planned.delay - run.delay)} sooner"
    return None


def _deviation(train: Train, active: ActiveJobs, threshold: int) -> tuple[int, str] | None:
    run, plan = active.runs[train.id], active.plans.get(train.id)
    offsets = [actual - time for actual, time in zip(run.times, plan.times if plan else (), strict=False)]
    # A report is a better witness than an assumed time beside it.
    steps = (j for j in (*run.reported, *range(run.past, len(offsets))) if j < len(offsets))
    step = next((j for j in steps if abs(offsets[j]) > threshold), None)
    if step is None:
        return None
    if step >= run.past and train.can_stop(step - 1) and run.times[step] == train.earliest(step):
        return abs(
            offsets[step]
        ), f"{train.id} is not ready {whereabouts(train, step - 1)} before {clock(run.times[step])}"
    how = f"{span(abs(offsets[step]))} {'late' if offsets[step] > 0 else 'early'}"
    where = whereabouts(train, step - train.can_stop(step - 1))
    return abs(offsets[step]), f"{train.id} {'' if step < run.past else 'expected '}{how} {where}"


def _cancelled(in_force: Saved, active: ActiveJobs) -> list[str]:
    return [id_ for id_, run in active.gone.items() if run is None and id_ in in_force.runs]


def _identity(conflict: Conflict) -> tuple[object, ...]:
    return conflict.rule, frozenset(conflict.trains), frozenset(conflict.resources)


def _first(texts: Sequence[str]) -> str:
    return texts[0] + (f" (and {len(texts) - 1} more)" if len(texts) > 1 else "")
