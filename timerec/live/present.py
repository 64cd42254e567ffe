"""The paper's PresentSchedule: a line on the terminal, and a page that refreshes itself."""

from bisect import bisect_left
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.solution import result_data
from timerec.formats.text.files import write_atomic
from timerec.live.loop import Cycle
from timerec.live.reports import step_name
from timerec.live.saved import Saved
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.said import summary
from timerec.report.text import count, printable, table

REFRESH = 5
"""Seconds between two reloads of the page."""
_NAMED = 5


class Presenter:
    """Prints a line when a cycle brings news, and redraws the page at every cycle, so that its clock runs."""

    def __init__(
        self, timetable: Scenario, page: Path | None, say: Callable[[str], None], warn: Callable[[str], None]
    ) -> None:
        self.timetable, self.page, self.say, self.warn = timetable, page, say, warn
        self._told: tuple[int, bool] | None = None

    def present_schedule(self, cycle: Cycle) -> None:
        number = cycle.latest.number if cycle.latest else 0
        if self._told != (number, cycle.idle):
            self._told = number, cycle.idle
            for line in _lines(cycle):
                self.say(printable(f"{clock(cycle.now)}  {line}"))
        if self.page:
            try:
                write_atomic(self.page, self._html(cycle))
            except InputError as error:
                self.warn(str(error))

    def _html(self, cycle: Cycle) -> str:
        saved = cycle.in_force
        if saved is None or not saved.runs:
            return _waiting_page(" ".join(_lines(cycle)))
        lines = notes(self.timetable, saved, cycle.latest)
        if cycle.latest is saved and cycle.now > saved.now:
            lines.append(f"Checked at {clock(cycle.now)}; times since {clock(saved.now)} are drawn as scheduled.")
            runs = {
                id_: run._replace(past=max(run.past, bisect_left(run.times, cycle.now)))
                for id_, run in saved.runs.items()
            }
            saved = replace(saved, now=cycle.now, runs=runs)
        return schedule_page(self.timetable, saved, " ".join(lines), REFRESH)


def schedule_page(timetable: Scenario, saved: Saved, notice: str, refresh: int | None = None) -> str:
    from timerec.report.drawn.page import page_html

    results = {saved.result.objective: saved.result}
    return page_html(saved.scenario(timetable), results, under_way=saved.under_way, refresh=refresh, notice=notice)


def _waiting_page(text: str) -> str:
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="{REFRESH}">'
        f"<title>TimeRec</title><h1>No schedule in force</h1><p>{escape(printable(text))}</p></html>\n"
    )


def _lines(cycle: Cycle) -> list[str]:
    latest = cycle.latest
    if latest is None or (cycle.idle and not cycle.saved):
        return ["no train is under way or planned up to the horizon"]
    if latest.failure:
        kept = f"Schedule {cycle.in_force.number} is OUT OF DATE" if cycle.in_force else "No schedule is in force"
        return [f"{latest.cause}. {latest.failure}. {kept}."]
    about = f"{count(len(latest.runs), 'train')}, {summary.headline(latest.result)}"
    if not cycle.saved:
        return [f"schedule {latest.number} of {clock(latest.now)} holds: {about}"]
    ahead = [c for c in latest.result.unavoidable if c.end >= cycle.now]
    return [f"schedule {latest.number}: {about}. Cause: {latest.cause}"] + [
        f"cannot be prevented: {summary.conflict_sentence(conflict)}" for conflict in ahead
    ]


def notes(timetable: Scenario, saved: Saved, latest: Saved | None) -> list[str]:
    """What a reader must know beside the times: whether they hold, and which positions nobody has reported."""
    lines = []
    if latest and latest.failure:
        lines.append(f"OUT OF DATE since {clock(latest.now)}: {latest.cause}. {latest.failure}.")
    elif latest and latest.number != saved.number:
        lines.append(f"No longer in force: the latest is schedule {latest.number}.")
    lines.append(f"Schedule {saved.number}, made at {clock(saved.now)}. Cause: {saved.cause}.")
    assumed = [
        f"{train.id} at {step_name(train, run.past - 1)}"
        for train in timetable.trains
        if (run := saved.runs.get(train.id)) and 0 < run.past < len(run.times) and run.past - 1 not in run.reported
    ]
    if assumed:
        more = f" and {len(assumed) - _NAMED} more" if len(assumed) > _NAMED else ""
        lines.append(f"Assumed, not reported: {', '.join(assumed[:_NAMED])}{more}.")
    return [printable(line) for line in lines]


def schedule_data(saved: Saved, latest: Saved | None) -> dict[str, Any]:
    """The form of `solve --json`, with the schedule's standing and the origin of each past time."""
    data = result_data(saved.result)
    trains = [
        train | {"reported": saved.runs[train["id"]].reported, "assumed": saved.runs[train["id"]].assumed}
        for train in data.pop("trains")
    ]
    failure = latest.failure if latest else ""
    standing = {"schedule": saved.number, "now": saved.now, "cause": saved.cause, "out_of_date": bool(failure)}
    return data | standing | {"failure": failure or None, "trains": trains}


def no_schedule_data(failed: Saved | None, objective: str) -> dict[str, Any]:
    return result_data(failed.result if failed else Result("unknown", objective)) | {
        "schedule": None,
        "failure": failed.failure if failed else None,
    }


def history_text(history: Sequence[Mapping[str, Any]]) -> str:
    rows = [
        (
            str(row["schedule"]),
            clock(row["now"]),
            row["objective"],
            row["status"],
            "-" if row["value"] is None else str(row["value"]),
            row["cause"] + (f". {row['failure']}" if row["failure"] else ""),
        )
        for row in history
    ]
    return "\n".join(table([("schedule", "time", "objective", "status", "value", "cause"), *rows], right=(0, 1, 4)))
