"""The paper's PresentSchedule: a line on the terminal, and a page that refreshes itself."""

import time
from collections.abc import Callable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

from timerec.advice.alarms import Alarm, LoopSilent, NoScheduleFound, UncheckedEvents
from timerec.advice.gaps import out_of_sight
from timerec.advice.orders import Order
from timerec.errors import InputError
from timerec.formats.solution import result_data
from timerec.formats.text.files import write_atomic
from timerec.live.loop import Cycle
from timerec.live.shift.order_book import OrderBook
from timerec.live.status import LiveStatus
from timerec.live.store import Store
from timerec.live.store.saved import Saved
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.text import printable
from timerec.report.wording import live, summary
from timerec.report.wording.losses import loss_text
from timerec.report.wording.names import PartNames

REFRESH = 5
"""Seconds between two reloads of the page."""


class Display:
    """Prints what a cycle brings that is new, and redraws the page at every cycle, so that its clock runs.

    A page that has not been redrawn for `patience` seconds raises the alarm by itself.
    """

    def __init__(
        self,
        store: Store,
        page: Path | None,
        say: Callable[[str], None],
        warn: Callable[[str], None],
        patience: float = 64,
    ) -> None:
        self._store, self._page, self._say, self._warn, self._patience = store, page, say, warn, patience
        self._told: tuple[int, bool] | None = None
        self._raised: dict[type[Alarm], live.AlarmWords] = {}

    def present_schedule(self, cycle: Cycle | None, status: LiveStatus) -> None:
        """After a cycle that has failed, the page keeps the schedule and the orders in force, under the alarm."""
        status = status.without(LoopSilent, UncheckedEvents)
        if cycle:
            self._print(cycle)
        html = self._html(cycle, status) if self._page else ""
        self._print_alarms(status)
        self._write(html)

    def present_alarms(self, status: LiveStatus) -> None:
        """For when the schedule cannot be presented."""
        status = status.without(LoopSilent, UncheckedEvents)
        self._print_alarms(status)
        self._write(_plain_page(live.NOT_SHOWN, status.texts()))

    def _print(self, cycle: Cycle) -> None:
        clock, number = cycle.timetable.clock, cycle.latest.number if cycle.latest else 0
        if self._told != (number, cycle.idle):
            self._told = number, cycle.idle
            for line in map(PartNames(cycle.timetable), _lines(cycle)):
                self._say(printable(f"{clock.time(cycle.now)}  {line}"))
        for change in cycle.changes:
            self._say(printable(f"{clock.time(cycle.now)}    {live.order_change(change, cycle.now, clock)}"))

    def _print_alarms(self, status: LiveStatus) -> None:
        """Each when it is raised, and when it is over. A rescheduling that fails has a line of its own."""
        status = status.without(NoScheduleFound)
        raised = {type(alarm): words for alarm, words in zip(status.alarms, status.words(), strict=True)}
        lines = [words.text for kind, words in raised.items() if kind not in self._raised]
        lines += [live.alarm_over(words) for kind, words in self._raised.items() if kind not in raised]
        for line in lines:
            self._say(f"{status.timetable.clock.time(status.now)}  {line}")
        self._raised = raised

    def _html(self, cycle: Cycle | None, status: LiveStatus) -> str:
        from timerec.report.pages.page import page_html

        saved = cycle.in_force if cycle else self._store.in_force()[0]
        if saved is None or not saved.runs:
            lines = [*status.without(NoScheduleFound).texts(), *_lines(cycle)] if cycle else status.texts()
            return _plain_page(live.NO_SCHEDULE, lines)
        notice, clock = origin(saved), saved.timetable.clock
        if cycle and cycle.latest is saved and cycle.now > saved.now:
            notice += f" {live.checked(cycle.now, saved.now, clock)}"
            saved = saved.at(cycle.now, cycle.records)
        orders: Sequence[Order] = cycle.orders if cycle else OrderBook(self._store).standing(status.now)
        scenario = saved.scenario
        return page_html(
            scenario,
            {saved.result.objective: saved.result},
            refresh=REFRESH,
            expires=time.time() + self._patience,
            warnings=status.texts(),
            notice=" ".join([notice, *lost_beyond(saved, scenario)]),
            orders=orders,
        )

    def _write(self, html: str) -> None:
        if self._page:
            try:
                write_atomic(self._page, html)
            except InputError as error:
                self._warn(f"error: {error}")


def _plain_page(heading: str, lines: Sequence[str]) -> str:
    return (
        f'<!doctype html><html lang="en"><meta charset="utf-8"><meta http-equiv="refresh" content="{REFRESH}">'
        f"<title>TimeRec</title><h1>{heading}</h1><p>{escape(printable(' '.join(lines)))}</p></html>\n"
    )


def _lines(cycle: Cycle) -> Iterator[str]:
    latest, in_force = cycle.latest, cycle.in_force
    if latest is None or (cycle.idle and not cycle.saved):
        yield live.IDLE
        return
    if in_force:
        yield from summary.alarm(in_force.timetable, in_force.result)
    if latest.failure:
        yield live.no_new_schedule(latest.cause, latest.failure, in_force.number if in_force else None)
    elif not cycle.saved:
        yield live.schedule_holds(latest.number, latest.now, latest.result, cycle.timetable)
    else:
        yield live.new_schedule(latest.number, latest.result, latest.cause, cycle.timetable)
        told = cautions(cycle.replaced) if cycle.replaced else []
        yield from (line for line in cautions(latest) if line not in told)
        yield from summary.cost_of_decisions(latest.result, cycle.timetable)
        for conflict in latest.result.unavoidable:
            if conflict.end >= cycle.now:
                yield live.unpreventable(conflict, cycle.timetable.clock)


def cautions(saved: Saved) -> list[str]:
    """What a dispatcher should know before relying on a schedule."""
    return [*_lost(saved), *summary.lost_vehicles(saved.result, saved.timetable), *summary.doubts(saved.result)]


def lost_beyond(saved: Saved, shown: Scenario) -> list[str]:
    """What passengers have lost, if the trains that are `shown` are too few for a report to say so by itself."""
    return _lost(saved) if out_of_sight(shown) else []


def _lost(saved: Saved) -> list[str]:
    loss = saved.loss
    return [loss_text(loss, saved.timetable)] if loss and loss.journeys else []


def origin(saved: Saved) -> str:
    return live.origin(saved.number, saved.now, saved.cause, saved.timetable.clock)


def schedule_data(saved: Saved, failure: str | None, unchecked: int) -> dict[str, Any]:
    """The form of `solve --json`, with the schedule's standing and the origin of each past time."""
    data, trains = result_data(saved.result, saved.loss), []
    for train in data.pop("trains"):
        run = saved.runs[train["id"]]
        trains.append(train | {"reported": list(run.reported), "assumed": run.assumed})
    standing = {"schedule": saved.number, "now": saved.now, "cause": saved.cause, "out_of_date": bool(failure)}
    return data | standing | {"failure": failure, "reports_since": unchecked, "trains": trains}


def no_schedule_data(failed: Saved | None, failure: str | None, objective: str) -> dict[str, Any]:
    result = failed.result if failed else Result("unknown", objective)
    return result_data(result) | {"schedule": None, "failure": failure}
