"""What the study of recorded days says."""

from collections.abc import Mapping
from typing import Any

from timerec.advice.reordering import Reordering
from timerec.clock import Clock, span
from timerec.railway.places import move_of
from timerec.railway.trains import Train
from timerec.report.text import count, printable, table

WAYS = {
    "recorded": "the record's own figure",
    "dispatchers": "the record's orders, run through the model",
    "timetable": "the timetable's orders",
    "fcfs": "first come, first served",
    "timerec": "the live loop, which knows only the reports so far",
    "hindsight": "the optimum, knowing all delays in advance",
}
TOTALS_HEADER = "", "total", "against the dispatchers", "95% interval", "days better", "equal", "worse", ""
DAYS_HEADER = "", *WAYS, "TimeRec against the dispatchers"
UNSEEN = "The record cannot show trains that it lacks, such as freight; connections; or what the dispatchers knew."
SAME_DELAYS = "Each day is run in all these ways with the same own delays."
OPEN_A_DAY = "Open a day for its diagrams."
SAME_ORDER = "TimeRec took the trains in the same order as the dispatchers."
AS_RECORDED, UNDER_TIMEREC, WHOLE_DAY = "as recorded", "under TimeRec", "The whole day"
DAYS, SKIPPED_DAYS, TRAINS_LEFT_OUT = "Days", "Skipped days", "Trains left out"
NOT_WON_BACK = "While such a train may have been on the line, no other leaves sooner than it did, in any of the ways."
_UNITS = {
    "max-weighted-delay": "weighted s",
    "total-weighted-delay": "weighted s",
    "stop-delay": "weighted s",
    "passenger-delay": "passenger-s",
}


def amount(objective: str, value: int) -> str:
    """A value of the objective, with its unit."""
    if objective == "late-trains":
        return count(value, "train")
    return f"{value:,} {_UNITS.get(objective, 's')}"


def title(name: str, summary: Mapping[str, Any]) -> str:
    days = f"{count(summary['days'], 'recorded day')}, {len(summary['skipped'])} skipped"
    if summary["left_out"]:
        days += f", {count(len(summary['left_out']), 'train')} left out"
    return f"{name}: {summary['objective']} on {days}"


def totals(summary: Mapping[str, Any]) -> list[tuple[str, ...]]:
    rows = []
    for way, meaning in WAYS.items():
        beside = summary["against_dispatchers"].get(way, {})
        change = "" if beside.get("change") is None else f"{beside['change']:+.1f}%"
        interval = "{:+.1f}% to {:+.1f}%".format(*beside["interval"]) if beside.get("interval") else ""
        days = (str(beside.get(key, "")) for key in ("better", "equal", "worse"))
        rows.append((way, amount(summary["objective"], summary["totals"][way]), change, interval, *days, meaning))
    return rows


def skipped_days(summary: Mapping[str, Any]) -> list[str]:
    return [f"{day['date']}: {day['reason']}" for day in summary["skipped"]]


def trains_left_out(summary: Mapping[str, Any]) -> list[str]:
    return [f"{one['train']} on {one['date']}: {one['reason']}" for one in summary["left_out"]]


def study_text(name: str, summary: Mapping[str, Any]) -> str:
    """For the terminal. The totals come last, where a long list does not push them out of sight."""
    parts = [
        [f"skipped {text}" for text in skipped_days(summary)],
        [f"left out {text}" for text in trains_left_out(summary)],
        [title(name, summary)],
        table([TOTALS_HEADER, *totals(summary)], right=range(1, 7)) if summary["days"] else [],
        [*summary["notes"], UNSEEN],
    ]
    return "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)


def outcome_text(objective: str, change: int) -> str:
    if not change:
        return "equal"
    return f"{'better' if change < 0 else 'worse'} by {amount(objective, abs(change))}"


def reordering_text(reordering: Reordering) -> str:
    (first, second), (one, other) = reordering.trains, reordering.places
    if reordering.opposing:
        return f"{first} and {second} cross at {other} instead of at {one}"
    return f"{first} goes before {second} from {one} to {other}"


def missing_loop_note(place: str, days: int) -> str:
    return f"The record is impossible {place} on {days} days: there is probably a loop there that the line lacks."


def model_note(objective: str, recorded: int, modelled: int) -> str:
    return (
        f"The dispatchers' orders give {amount(objective, modelled)} in the model and {amount(objective, recorded)} in "
        "the record, so the model is off. Check the line's intervals, blocks and stop times before you trust a gain."
    )


def reordered_note(way: str, days: int) -> str:
    return f"On {days} of the days, the orders of '{way}' gave no schedule, so the nearest ones count."


def unproved_note(days: int) -> str:
    return f"On {days} of the days, hindsight is the best that was found, and is not proved optimal."


def off_timetable_text(train: Train, step: int, time: int, clock: Clock) -> str:
    late = time - train.booked(step)
    how = f"{span(abs(late))} {'early' if late < 0 else 'late'}"
    return f"By the record, it {move_of(train, step)} at {clock.time(time)}, which is {how}."


def too_fast_text(train: Train, first: tuple[int, int], second: tuple[int, int], clock: Clock) -> str:
    """Each move is a step and its time."""
    before, after = (f"{move_of(train, step)} at {clock.time(time)}" for step, time in (first, second))
    why = "out of order" if second[1] < first[1] else "faster than it can run"
    return f"By the record, it {before} and then {after}, which is {why}."


def wrong_clock_text(least: int) -> str:
    return f"No train was ever less than {span(least)} late, so the record's clock or date is probably wrong."


def too_many_text(faulty: int, trains: int, first: str, reason: str) -> str:
    return f"Too many trains would have to be left out: {faulty} of {trains}. The first is {first}: {reason}"


def unlike_move_text(train: Train, step: int, recorded: int, modelled: int, clock: Clock) -> str:
    move = f"{train.id} {move_of(train, step)} at {clock.time(recorded)}"
    return f"The model is far from the record: {move}, but at {clock.time(modelled)} with the same orders in the model."


def more_delay_text(recorded: int, modelled: int) -> str:
    return f"The model is far from the record: the same orders give {modelled:,} s of delay, and not {recorded:,} s."


def no_schedule_text(status: str) -> str:
    return f"The model has no schedule for it ({status})."
