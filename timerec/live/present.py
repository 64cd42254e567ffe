"""The paper's PresentSchedule: a line on the terminal, and a page that refreshes itself."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.solution import result_data
from timerec.formats.text.files import write_atomic
from timerec.live.loop import Cycle
from timerec.live.store.saved import Saved
from timerec.railway.result import Result
from timerec.report.text import count, printable, table
from timerec.report.wording import summary
from timerec.report.wording.orders import in_full

REFRESH = 5
"""Seconds between two reloads of the page."""


class Presenter:
    """Prints what a cycle brings that is new, and redraws the page at every cycle, so that its clock runs.

    A page that has not been redrawn for `patience` seconds raises the alarm by itself.
    """

    def __init__(
        self,
        page: Path | None,
        say: Callable[[str], None],
        warn: Callable[[str], None],
        patience: float = 64,
        alarms: Callable[[int], Sequence[tuple[str, str]]] = lambda now: (),
    ) -> None:
        self.page, self.say, self.warn, self.patience = page, say, warn, patience
        self._told: tuple[int, bool] | None = None
        self._alarms, self._raised = alarms, set[str]()

    def present_schedule(self, cycle: Cycle) -> None:
        number = cycle.latest.number if cycle.latest else 0
        if self._told != (number, cycle.idle):
            self._told = number, cycle.idle
            for line in _lines(cycle):
                self.say(printable(f"{clock(cycle.now)}  {line}"))
        for kind, order in cycle.changes:
            assert cycle.timetable is not None
            told = f"order {order.number} to {order.station}: {in_full(order, cycle.now, cycle.timetable.clock)}"
            self.say(printable(f"{clock(cycle.now)}    {kind + ':':8} {told}"))
        alarms = dict(self._alarms(cycle.now))
        news = [text for name, text in alarms.items() if name not in self._raised]
        for line in (*news, *(f'the alarm "{name}" is over' for name in self._raised - alarms.keys())):
            self.say(f"{clock(cycle.now)}  {line}")
        self._raised = set(alarms)
        if self.page:
            try:
                write_atomic(self.page, _html(cycle, time.time() + self.patience, list(alarms.values())))
            except InputError as error:
                self.warn(str(error))


def _html(cycle: Cycle, expires: float, alarms: Sequence[str]) -> str:
    from timerec.report.pages.page import page_html

    saved = cycle.in_force
    if saved is None or not saved.runs:
        return _waiting_page(" ".join([*alarms, *_lines(cycle)]))
    notice = origin(saved)
    if cycle.latest is saved and cycle.now > saved.now:
        notice += f" Checked at {clock(cycle.now)}; times since {clock(saved.now)} are drawn as scheduled."
        saved = saved.at(cycle.now, cycle.records)
    results = {saved.result.objective: saved.result}
    doubts = [*alarms, *warnings(saved, cycle.latest)]
    return page_html(
        saved.scenario, results, refresh=REFRESH, expires=expires, warnings=doubts, notice=notice, orders=cycle.orders
    )


def _waiting_page(text: str) -> str:
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="{REFRESH}">'
        f"<title>TimeRec</title><h1>No schedule in force</h1><p>{escape(printable(text))}</p></html>\n"
    )


def _lines(cycle: Cycle) -> Iterator[str]:
    latest, in_force = cycle.latest, cycle.in_force
    if latest is None or (cycle.idle and not cycle.saved):
        yield "no train is under way or planned up to the horizon"
        return
    yield from summary.alarm(in_force.timetable, in_force.result) if in_force else ()
    about = f"{count(len(latest.runs), 'train')}, {summary.headline(latest.result)}"
    if latest.failure:
        kept = f"Schedule {in_force.number} is OUT OF DATE" if in_force else "No schedule is in force"
        yield f"{latest.cause}. {latest.failure}. {kept}."
    elif not cycle.saved:
        yield f"schedule {latest.number} of {clock(latest.now)} holds: {about}"
    else:
        yield f"schedule {latest.number}: {about}. Cause: {latest.cause}"
        told = (
            [*summary.lost_vehicles(cycle.replaced.result), *summary.doubts(cycle.replaced.result)]
            if cycle.replaced
            else []
        )
        news = *summary.lost_vehicles(latest.result), *summary.doubts(latest.result)
        yield from (*(line for line in news if line not in told), *summary.cost_of_decisions(latest.result))
        ahead = (conflict for conflict in latest.result.unavoidable if conflict.end >= cycle.now)
        yield from (f"cannot be prevented: {summary.conflict_sentence(conflict)}" for conflict in ahead)


def origin(saved: Saved) -> str:
    return f"Schedule {saved.number}, made at {clock(saved.now)}. Cause: {saved.cause}."


def warnings(saved: Saved, latest: Saved | None, unchecked: int = 0) -> list[str]:
    """Why a reader cannot rely on the schedule."""
    lines = []
    if latest and latest.failure:
        lines.append(f"OUT OF DATE since {clock(latest.now)}: {latest.cause}. {latest.failure}.")
    elif latest and latest.number != saved.number:
        lines.append(f"No longer in force: the latest is schedule {latest.number}.")
    return [printable(line) for line in lines] + waiting_reports(unchecked)


def waiting_reports(number: int) -> list[str]:
    have = "has" if number == 1 else "have"
    return [f"May be out of date: {count(number, 'report')} {have} come since the last cycle."] if number else []


def schedule_data(saved: Saved, latest: Saved | None, unchecked: int) -> dict[str, Any]:
    """The form of `solve --json`, with the schedule's standing and the origin of each past time."""
    data = result_data(saved.result)
    trains = [
        train | {"reported": saved.runs[train["id"]].reported, "assumed": saved.runs[train["id"]].assumed}
        for train in data.pop("trains")
    ]
    failure = latest.failure if latest else ""
    standing = {"schedule": saved.number, "now": saved.now, "cause": saved.cause, "out_of_date": bool(failure)}
    return data | standing | {"failure": failure or None, "reports_since": unchecked, "trains": trains}


def no_schedule_data(failed: Saved | None, objective: str) -> dict[str, Any]:
    return result_data(failed.result if failed else Result("unknown", objective)) | {
        "schedule": None,
        "failure": failed.failure if failed else None,
    }


def _with_losses(row: Mapping[str, Any]) -> str:
    """Trains that do not arrive add no delay, so their number goes before the value."""
    lost = ", ".join(f"{row[key]} {key}" for key in ("held", "cancelled") if key in row)
    return f"{lost}; others " * bool(lost) + str(row["value"])


def history_text(history: Sequence[Mapping[str, Any]]) -> str:
    rows = [
        (
            str(row["schedule"]),
            clock(row["now"]),
            row["objective"],
            row["status"],
            "-" if row["value"] is None else _with_losses(row),
            row["cause"] + (f". {row['failure']}" if row["failure"] else ""),
        )
        for row in history
    ]
    return "\n".join(table([("schedule", "time", "objective", "status", "value", "cause"), *rows], right=(0, 1, 4)))
