"""Why the live loop reschedules, and why its schedule cannot be relied on, in words."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from timerec.advice.alarms import (
    Alarm,
    FeedLost,
    FeedSilent,
    LoopFault,
    LoopPart,
    LoopSilent,
    LoopStopped,
    NoScheduleFound,
    Superseded,
    TimetableEnded,
    UncheckedEvents,
)
from timerec.advice.changes import Change
from timerec.advice.reasons import Reason, Why
from timerec.clock import Clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.places import whereabouts
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.report.text import count, listed, printable, table, with_full_stop
from timerec.report.wording import summary
from timerec.report.wording.events import tell
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import in_full

IDLE = "no train is under way or planned up to the horizon"
NO_SCHEDULE = "No schedule in force"
NOT_SHOWN = "The schedule cannot be shown"
_DOING: Mapping[LoopPart, str] = {
    "feed": "reading the feed",
    "cycle": "rescheduling",
    "display": "showing the schedule",
}


def cause(reasons: Sequence[Reason], timetable: Scenario) -> str:
    trains, told = {train.id: train for train in timetable.trains}, []
    for reason in reasons:
        if reason.train:
            text = _about_train(reason, trains.get(reason.train), timetable.clock)
        else:
            text = _about_line(reason, timetable)
        told.append(f"{text} (and {reason.more} more)" if reason.more else text)
    return PartNames(timetable)("; ".join(told))


def with_replay_given_up(cause: str) -> str:
    warning = "Time ran out to undo the withdrawn event's effects, so check where trains without reports are"
    return f"{with_full_stop(cause)} {warning}"


def _about_line(reason: Reason, timetable: Scenario) -> str:
    if reason.conflict:
        return f"{reason.conflict.rule} conflict of {listed(reason.conflict.trains)} at {reason.conflict.place}"
    if reason.event:
        text = tell(reason.event, timetable)
        return f"withdrawn: {text}" if reason.why is Why.EVENT_WITHDRAWN else text
    return {
        Why.FIRST_SCHEDULE: "first schedule",
        Why.OUT_OF_DATE: "the schedule was out of date",
        Why.PAST_UNSETTLED: "time had run out before the trains' positions were settled",
        Why.CLOCK_SET_BACK: f"clock set back from {timetable.clock.time(reason.seconds)}",
        Why.OBJECTIVE_CHANGED: f"objective changed to {reason.objective}",
        Why.EVENTS_CHANGED: "the events have changed",
        Why.STUCK: "trains are stuck",
        Why.FREED: "no train is stuck any more",
        Why.CONTRADICTION: "reports contradict each other",
    }[reason.why]


def _about_train(reason: Reason, train: Train | None, clock: Clock) -> str:
    name, seconds = reason.train, reason.seconds
    where = whereabouts(train, reason.step) if train else ""
    deviation = f"{span(abs(seconds))} {'late' if seconds > 0 else 'early'}"
    return {
        Why.REPORT_WITHDRAWN: f"a report on {name} was withdrawn",
        Why.FAILED: f"{name} has failed {where}",
        Why.REPAIRED: f"{name} can move again",
        Why.MOVED_ON: f"{name} has moved on",
        Why.GONE_ON_SOONER: f"{name} has gone on sooner",
        Why.CAN_GO_ON_SOONER: f"{name} can go on sooner {where}",
        Why.CAN_ENTER_SOONER: f"{name} can enter {span(abs(seconds))} sooner",
        Why.NOT_READY: f"{name} is not ready {where} before {clock.time(abs(seconds))}",
        Why.DEVIATES: f"{name} {deviation} {where}",
        Why.WILL_DEVIATE: f"{name} expected {deviation} {where}",
        Why.CANCELLED: f"{name} cancelled",
        Why.WITHIN_HORIZON: f"{name} comes within the horizon",
        Why.FREE_OF_INSTRUCTIONS: f"{name} need not keep to its instructions",
        Why.RAN_OTHERWISE: f"{name} has run otherwise than was thought",
    }[reason.why]


class AlarmWords(NamedTuple):
    badge: str
    text: str


def alarm_words(alarm: Alarm, now: int, timetable: Scenario) -> AlarmWords:
    clock, badge = timetable.clock, "Out of date"
    match alarm:
        case LoopFault(since):
            badge, text = "The loop has failed", f"OUT OF DATE since {clock.time(since)}: {fault(alarm, timetable)}."
        case LoopStopped(refusal, log):
            why = refusal or f"TimeRec has failed. The details are in {log}"
            badge, text = "The loop has failed", f"ALARM: the loop cannot run: {why}."
        case LoopSilent(last_cycle):
            badge = "The loop is silent"
            text = f"ALARM: the loop is silent. Its last cycle was at {clock.time(last_cycle)}."
        case NoScheduleFound(since, cause, failure, has_older=True):
            text = f"OUT OF DATE since {clock.time(since)}: {with_full_stop(cause)} {with_full_stop(failure)}"
        case NoScheduleFound(failure=failure):
            text = f"No schedule is in force. {failure}."
        case FeedSilent():
            badge, text = "The feed is silent", f"ALARM: the feed is silent. {_feed_silence(alarm, now, clock)}."
        case FeedLost():
            badge = "No feed"
            text = "ALARM: the loop that polled the real-time feed has ended, and its address is lost. Start it again."
        case TimetableEnded(last_day):
            badge = "The timetable has run out"
            text = f"ALARM: the timetable has ended with {last_day}. Add days with `timerec live extend`."
        case UncheckedEvents(number):
            have = "has" if number == 1 else "have"
            text = f"May be out of date: {count(number, 'report')} {have} come since the last cycle."
        case Superseded(latest):
            text = f"No longer in force: the latest is schedule {latest}."
    return AlarmWords(badge, printable(text))


def alarm_over(words: AlarmWords) -> str:
    return f'the alarm "{words.badge}" is over'


def fault(alarm: LoopFault, timetable: Scenario) -> str:
    """Without a full stop."""
    text = f"TimeRec has failed while {_DOING[alarm.part]}, and tries again each period"
    if alarm.newest:
        text += f'. The newest event is "{tell(alarm.newest, timetable)}": withdraw it if that is the cause'
    return f"{text}. The details are in {alarm.log}"


def _feed_silence(alarm: FeedSilent, now: int, clock: Clock) -> str:
    trouble = alarm.trouble or f"{alarm.name}: nothing has come"
    if alarm.last_good is None:
        return f"{trouble}. It has had no good message"
    return f"{trouble}. Its last good message was at {clock.time(alarm.last_good)}, {span(now - alarm.last_good)} ago"


def clock_jump(last_cycle: int, now: int, clock: Clock) -> str:
    way = f"by {span(abs(now - last_cycle))}, from {clock.time(last_cycle)} to {clock.time(now)}"
    if now < last_cycle:
        return f"the clock is set back {way}. Orders that stood then stand again, and later reports wait for their time"
    local = clock.local(last_cycle)  # over several days, a time without its date would mean the next one
    flag = f'--now "{local:%Y-%m-%d} {local.hour}:{local:%M:%S}"' if local else f"--now {clock.time(last_cycle)}"
    return f"the clock jumps ahead {way}. If that is wrong, set it back with {flag}: the orders in force then return"


def origin(number: int, made_at: int, cause: str, clock: Clock) -> str:
    return f"Schedule {number}, made at {clock.time(made_at)}. Cause: {with_full_stop(cause)}"


def checked(now: int, made_at: int, clock: Clock) -> str:
    return f"Checked at {clock.time(now)}; times since {clock.time(made_at)} are drawn as scheduled."


def new_schedule(number: int, result: Result, cause: str, timetable: Scenario) -> str:
    return f"schedule {number}: {_about(result, timetable)}. Cause: {cause}"


def schedule_holds(number: int, made_at: int, result: Result, timetable: Scenario) -> str:
    return f"schedule {number} of {timetable.clock.time(made_at)} holds: {_about(result, timetable)}"


def _about(result: Result, timetable: Scenario) -> str:
    wholes = {train.part_of or train.id for train in timetable.trains if train.id in result.runs}
    return f"{count(len(wholes), 'train')}, {summary.headline(result, timetable)}"


def no_new_schedule(cause: str, failure: str, in_force: int | None) -> str:
    kept = "No schedule is in force" if in_force is None else f"Schedule {in_force} is OUT OF DATE"
    return f"{with_full_stop(cause)} {with_full_stop(failure)} {kept}."


def unpreventable(conflict: Conflict, clock: Clock) -> str:
    return f"cannot be prevented: {summary.conflict_sentence(conflict, clock)}"


def broken_decision(conflict: Conflict) -> str:
    return f"{conflict.detail}, but that cannot be kept"


def order_change(change: Change, now: int, clock: Clock) -> str:
    kind, order = change
    return f"{kind + ':':8} order {order.number} to {order.station}: {in_full(order, now, clock)}"


def failure(result: Result, scenario: Scenario) -> str:
    """Why a solve has brought no schedule."""
    lines = summary.headline(result, scenario), *summary.remarks(result, scenario)
    return ". ".join(line.rstrip(".") for line in lines)


def history_text(history: Sequence[Mapping[str, Any]], clock: Clock) -> str:
    rows = [("schedule", "time", "objective", "status", "value", "cause")]
    for row in history:
        why = f"{row['cause']}. {row['failure']}" if row["failure"] else row["cause"]
        rows.append((str(row["schedule"]), clock.time(row["now"]), row["objective"], row["status"], _value(row), why))
    return "\n".join(table(rows, right=(0, 1, 4)))


def _value(row: Mapping[str, Any]) -> str:
    """Trains that do not arrive add no delay, so their number goes before the value."""
    if row["value"] is None:
        return "-"
    lost = ", ".join(f"{row[key]} {key}" for key in ("held", "cancelled") if key in row)
    return f"{lost}; others {row['value']}" if lost else str(row["value"])
