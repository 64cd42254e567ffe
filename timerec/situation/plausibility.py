"""Whether a new report agrees with the earlier ones on its own train."""

from timerec.clock import ONE_DAY, Clock, span
from timerec.errors import InputError
from timerec.railway.events import END, Cancelled, Entry, Failed, FarOffTime, Forecast, Moved
from timerec.railway.places import whereabouts
from timerec.railway.trains import Train
from timerec.situation.record import Record, least_time, step_of, step_of_failure

_EARLY, _LATE = 10 * 60, 6 * 3600
"""A movement that is further from the timetable is more likely a slip."""
_HOW_TO_END = 'if it goes no further than a station, say where it "ends"'


def judge(train: Train, record: Record, entry: Entry, tolerance: int, clock: Clock = ONE_DAY) -> FarOffTime | None:
    """Refuse a report that cannot be true, and return a warning on one that is only unlikely."""
    event = entry.event
    if isinstance(event, Moved):
        return _judge_movement(train, record, event, tolerance, clock)
    if isinstance(event, Cancelled):
        if record.fails_at is not None:
            where = whereabouts(train, record.fails_at)
            raise InputError(f"{train.id} has failed {where}, and cannot be cancelled; {_HOW_TO_END}")
        if record.has_entered:
            raise InputError(f"{train.id} has entered already, and cannot be cancelled; {_HOW_TO_END}")
    elif isinstance(event, Forecast):
        _judge_forecast(train, record, event, entry.at)
    elif isinstance(event, Failed):
        _judge_failure(train, record, event, entry.at, clock)
    return None


def _judge_forecast(train: Train, record: Record, event: Forecast, at: int | None) -> None:
    """One of a recorded day, with its moment `at`, may be loaded after reports that came later."""
    step = None if event.place is None else train.step_at(event.place, record.seen_at)
    if event.place is not None and step is None:
        raise _off_route(train)
    if at is None and len(train.route) in record.times:
        raise InputError(f"{train.id} has ended already")
    if at is None and step is not None and record.fails_at is not None and step < record.fails_at:
        failed = f"{train.id} has failed {whereabouts(train, record.fails_at)}, so it has left {event.place}"
        raise InputError(f"{failed}; give a forecast for a place ahead, or withdraw the failure")


def _judge_failure(train: Train, record: Record, event: Failed, at: int | None, clock: Clock) -> None:
    last = record.next_step - 1
    step = step_of_failure(train, event, last)
    if step is None:
        raise _off_route(train)
    if at is None and len(train.route) in record.times:
        raise InputError(f"{train.id} has ended already")
    if last > step:
        raise InputError(f"{train.id} has left {event.place}: {_reported(train, record, last, clock)}")


def _judge_movement(train: Train, record: Record, event: Moved, tolerance: int, clock: Clock) -> FarOffTime | None:
    step = step_of(train, event, record.times)
    if step is None:
        raise _off_route(train)

    def refusal(other: int, why: str) -> InputError:
        there = f"{whereabouts(train, step)} at {clock.time(event.time)}"
        return InputError(f"{train.id} cannot be {there}: {_reported(train, record, other, clock)}{why}")

    if abs(record.times.get(step, event.time) - event.time) > tolerance and not event.correct:
        raise refusal(step, "; to replace that, mark this report as a correction")
    before = max((j for j in record.times if j < step), default=None)
    after = min((j for j in record.times if j > step), default=None)
    for other in (before, after):
        if other is None:
            continue
        taken = event.time - record.times[other] if other < step else record.times[other] - event.time
        if taken + tolerance >= sum(least_time(train, j) for j in range(min(step, other), max(step, other))):
            continue
        if taken < 0:
            raise refusal(other, f", which comes {'before' if other < step else 'after'} it on its route")
        advice = f"; {_HOW_TO_END}" if event.resource == END else ""
        raise refusal(other, f", and it cannot cover that in {span(taken)}{advice}")
    if record.times or -_EARLY <= event.time - train.booked(step) <= _LATE + train.delay:
        return None
    return FarOffTime(train, step, event.time)


def _reported(train: Train, record: Record, step: int, clock: Clock) -> str:
    return f"it was reported {whereabouts(train, step)} at {clock.time(record.times[step])}"


def _off_route(train: Train) -> InputError:
    return InputError(f"{train.id} now runs only from {train.route[0].place} to {train.route[-1].place}")
