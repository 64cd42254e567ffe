"""The paper's Trigger: whether the schedule in force still holds."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from timerec.advice.reasons import Reason, Why
from timerec.live.active import ActiveJobs
from timerec.live.store.saved import ReportKey, Saved, SavedRun
from timerec.live.store.snapshot import Snapshot
from timerec.railway.conflict import Conflict
from timerec.railway.events import Entry, Reopened
from timerec.railway.trains import Train

DECISIONS = "order", "connection"
"""The rules of which a schedule may break one, and say so, because it cannot be kept."""
_OF_ONE_TRAIN = "incomplete", "running", "under-way"
"""The rules that a train breaks by itself, when its instructions no longer fit it."""


def trigger(snapshot: Snapshot, active: ActiveJobs, threshold: int) -> list[Reason]:
    """Why the trains must be rescheduled. Empty if they need not be."""
    in_force, revised = snapshot.in_force, _revised(snapshot, active, threshold)
    if active.idle and not revised and not (in_force and _is_unfinished(in_force, snapshot, active)):
        return []
    reasons = list(_changes(snapshot, in_force, active, threshold)) if in_force else [Reason(Why.FIRST_SCHEDULE)]
    # Even a deviation below the threshold can bring a conflict, for a good schedule has no slack.
    conflicts = _new_conflicts(in_force, active)
    reasons += _first(Reason(Why.CONFLICT, conflict=c) for c in conflicts if c.rule not in _OF_ONE_TRAIN)
    if not reasons:
        reasons = _first(Reason(Why.FREE_OF_INSTRUCTIONS, conflict.trains[0]) for conflict in conflicts)
    if not reasons:
        reasons = _first(Reason(Why.RAN_OTHERWISE, id_) for id_ in revised)
    if not reasons and snapshot.latest is not in_force:
        reasons = [Reason(Why.OUT_OF_DATE)]
    if not reasons and in_force and in_force.provisional:
        reasons = [Reason(Why.PAST_UNSETTLED)]
    return reasons


def withdrawn(entries: Sequence[Entry]) -> list[Reason]:
    """The reasons for a rescheduling that undoes these events."""
    trains = dict.fromkeys(entry.subject for entry in entries if entry.subject)
    amendments = _first(Reason(Why.EVENT_WITHDRAWN, event=entry.event) for entry in entries if not entry.subject)
    reports = _first(Reason(Why.REPORT_WITHDRAWN, id_) for id_ in trains)
    return [*amendments, *reports] or [Reason(Why.EVENTS_CHANGED)]


def has_withdrawal(snapshot: Snapshot, active: ActiveJobs) -> bool:
    """Whether the schedule in force rests on an event that a feed has taken back."""
    planned = snapshot.in_force.saved_runs if snapshot.in_force else {}
    lost = any(_has_lost_report(planned[id_], active.saved_run(id_)) for id_ in active.runs if id_ in planned)
    return lost or any(event not in snapshot.amendments for event in snapshot.amendments_in_force)


def has_reopening(snapshot: Snapshot) -> bool:
    """Whether track has been reopened since the schedule in force was made."""
    return any(isinstance(e, Reopened) and e not in snapshot.amendments_in_force for e in snapshot.amendments)


def set_aside(active: ActiveJobs) -> tuple[ReportKey, ...]:
    """The reports that the past does not keep to."""
    state = active.scenario.under_way
    reports = [contradiction.report for contradiction in state.set_aside] if state else []
    return tuple(ReportKey(report.train, report.step, None if report.failure else report.time) for report in reports)


def _has_lost_report(planned: SavedRun, found: SavedRun) -> bool:
    if planned.state.origin != found.state.origin:
        return False
    return any(step < len(found.run.times) and step not in found.run.reported for step in planned.run.reported)


def _revised(snapshot: Snapshot, active: ActiveJobs, threshold: int) -> list[str]:
    """The day so far shows a train that the schedule has left out beside those that it has, so the two must fit."""
    scheduled = snapshot.in_force.runs if snapshot.in_force else {}
    return [id_ for id_, seconds in active.revised.items() if seconds > (threshold if id_ in scheduled else 0)]


def _is_unfinished(in_force: Saved, snapshot: Snapshot, active: ActiveJobs) -> bool:
    """Whether it must be replaced even if no train runs."""
    is_ahead = in_force.now > snapshot.now
    return is_ahead or in_force.provisional or bool(_cancelled(in_force, active) or in_force.result.standstills)


def _new_conflicts(in_force: Saved | None, active: ActiveJobs) -> list[Conflict]:
    told = {_identity(conflict) for conflict in in_force.result.unavoidable} if in_force else set()
    found = []
    for conflict in active.conflicts:
        is_known = _identity(conflict) in told and (conflict.unavoidable or conflict.rule in DECISIONS)
        lacks_tracks = conflict.rule == "track" and not all(active.runs[id_].tracks for id_ in conflict.trains)
        if not (is_known or lacks_tracks):
            found.append(conflict)
    return found


def _changes(snapshot: Snapshot, in_force: Saved, active: ActiveJobs, threshold: int) -> Iterator[Reason]:
    if snapshot.now < in_force.now:
        yield Reason(Why.CLOCK_SET_BACK, seconds=in_force.now)
    if snapshot.objective != in_force.result.objective:
        yield Reason(Why.OBJECTIVE_CHANGED, objective=snapshot.objective)
    known, present = snapshot.amendments_in_force, snapshot.amendments
    if known != present:
        news = [Reason(Why.NEW_EVENT, event=event) for event in present if present.count(event) > known.count(event)]
        news += [Reason(Why.EVENT_WITHDRAWN, event=event) for event in known if event not in present]
        yield from _first(news or [Reason(Why.EVENTS_CHANGED)])
    if state := active.scenario.under_way:
        stuck = {name for deadlock in state.stuck for name in deadlock.trains}
        if stuck != set(in_force.result.stuck):
            yield Reason(Why.STUCK if stuck else Why.FREED)
        if not set(set_aside(active)) <= set(in_force.set_aside):
            yield Reason(Why.CONTRADICTION)
    planned = in_force.saved_runs
    trains = [train for train in active.scenario.trains if train.id in planned]
    if known != present:  # a train that now ends elsewhere is neither early nor late there; the event is the cause
        ends = {train.id: train.route[-1].id for train in in_force.timetable.trains}
        trains = [train for train in trains if ends.get(train.id) == train.route[-1].id]
    yield from _first(_news(t, planned[t.id], active.saved_run(t.id), snapshot.now, threshold) for t in trains)
    deviations = filter(None, (_deviation(train, active, threshold) for train in trains))
    greatest_first = sorted(deviations, key=lambda each: (each[0], each[1].train), reverse=True)
    yield from _first(reason for _, reason in greatest_first)
    # A second part that a new plan has done away with is not cancelled.
    cancelled = [id_ for id_ in _cancelled(in_force, active) if id_ in snapshot.timetable.cancelled or known == present]
    yield from _first(Reason(Why.CANCELLED, id_) for id_ in cancelled)
    coming = (t for t in active.scenario.trains if t.id not in planned and not active.runs[t.id].has_ended(t))
    not_just_split = (train for train in coming if known == present or not train.part_of)
    yield from _first(Reason(Why.WITHIN_HORIZON, train.id) for train in not_just_split)


def _news(train: Train, planned: SavedRun, found: SavedRun, now: int, threshold: int) -> Reason | None:
    """What would go unseen in its times, because the train is taken to keep to its instructions."""
    (plan, known), (run, state) = planned, found
    if state.fails_at is not None and known.fails_at != state.fails_at:
        return Reason(Why.FAILED, train.id, state.fails_at)
    if state.fails_at is None and known.fails_at is not None:
        return Reason(Why.REPAIRED, train.id)
    if _has_lost_report(planned, found):
        return Reason(Why.REPORT_WITHDRAWN, train.id)
    if known.origin == state.origin:  # or else their steps do not match
        if run.past > len(plan.times):
            return Reason(Why.MOVED_ON, train.id)
        last_is_assumed = max(run.reported, default=-1) + 1 < run.past
        if last_is_assumed and plan.times[run.past - 1] > now + threshold:
            return Reason(Why.GONE_ON_SOONER, train.id)
        for step, time in known.not_before:
            # Also if it is held there for longer anyway: without the forecast, the other train might not go first.
            to_come = run.past <= step < min(len(plan.times), len(run.times))
            if to_come and time - max(train.earliest(step), train.booked(step)) > threshold:
                return Reason(Why.CAN_GO_ON_SOONER, train.id, step - 1)
    if not run.past and known.delay - state.delay > threshold:
        return Reason(Why.CAN_ENTER_SOONER, train.id, seconds=known.delay - state.delay)
    return None


def _deviation(train: Train, active: ActiveJobs, threshold: int) -> tuple[int, Reason] | None:
    """Its first deviation above the threshold, with the size of that."""
    run, plan = active.runs[train.id], active.plans.get(train.id)
    offsets = [actual - time for actual, time in zip(run.times, plan.times if plan else (), strict=False)]
    # A report is a better witness than an assumed time beside it.
    steps = (j for j in (*run.reported, *range(run.past, len(offsets))) if j < len(offsets))
    step = next((j for j in steps if abs(offsets[j]) > threshold), None)
    if step is None:
        return None
    departs = train.can_stop(step - 1)
    if step >= run.past and departs and run.times[step] == train.earliest(step):
        reason = Reason(Why.NOT_READY, train.id, step - 1, run.times[step])
    else:
        why = Why.DEVIATES if step < run.past else Why.WILL_DEVIATE
        reason = Reason(why, train.id, step - 1 if departs else step, offsets[step])
    return abs(offsets[step]), reason


def _cancelled(in_force: Saved, active: ActiveJobs) -> list[str]:
    return [id_ for id_, run in active.gone.items() if run is None and id_ in in_force.runs]


def _identity(conflict: Conflict) -> tuple[object, ...]:
    return conflict.rule, frozenset(conflict.trains), frozenset(conflict.resources)


def _first(reasons: Iterable[Reason | None]) -> list[Reason]:
    """The first one stands for all of them."""
    found = [reason for reason in reasons if reason]
    return [replace(found[0], more=len(found) - 1)] if found else []
