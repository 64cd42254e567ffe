"""The desk on a database: the schedule in force, and trials on a copy until they are confirmed."""

from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from timerec.advice.alarms import UncheckedEvents
from timerec.advice.changes import CREEP, Given
from timerec.clock import Clock
from timerec.desk import solver, view
from timerec.desk.effects import effects_html, without_effects
from timerec.desk.handles import Sections
from timerec.desk.plan_panel import plan_html
from timerec.desk.plan_search import Findings
from timerec.desk.question import Edits, Question, admit
from timerec.desk.replanning import Situation
from timerec.desk.reports import report_parts
from timerec.desk.seat import Answers, Parts, Standing
from timerec.desk.solved import Solved
from timerec.desk.standby import StandbyLoop
from timerec.errors import InputError
from timerec.live.display import lost_beyond, origin
from timerec.live.loop import Dispatcher
from timerec.live.periods import calendar_of
from timerec.live.policy import Policy
from timerec.live.rest_of_day import rest_of_the_day
from timerec.live.shift.awaited import awaited
from timerec.live.shift.handover import handover
from timerec.live.shift.logbook import logbook
from timerec.live.shift.order_book import OrderBook
from timerec.live.status import status_of
from timerec.live.store import Store
from timerec.live.store.journal import Journal
from timerec.live.store.saved import Saved
from timerec.railway.result import Result
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.under_way import UnderWay
from timerec.report.pages import panels
from timerec.report.pages.page import about
from timerec.report.pages.panels import News
from timerec.report.pages.sheet import sheet_html
from timerec.report.text import listed
from timerec.report.wording import summary
from timerec.report.wording.events import tell
from timerec.report.wording.log import Item
from timerec.report.wording.names import PartNames
from timerec.situation.record import Record
from timerec.solving.compare import compare
from timerec.solving.stopping import Stop

_REPORTS = 30
"""How many recent reports the desk lists, besides those that are still in force."""
_EACH_ALTERNATIVE = 0.2


class LiveDesk:
    def __init__(self, path: Path, standby: StandbyLoop) -> None:
        self._path, self._standby = path, standby
        self._reader = ThreadPoolExecutor(1)  # a connection serves one thread, and opening one reads the timetable
        self._store = self._reader.submit(Store, path).result()
        self._sections = Sections(self._timetable)
        self._compared: tuple[int, str] = 0, ""
        self.findings = Findings()

    @property
    def _timetable(self) -> Scenario:
        """Of several days, those around the present."""
        return self._reader.submit(lambda: self._store.timetable).result()

    def close(self) -> None:
        self._reader.submit(self._store.close).result()

    def page(self) -> tuple[str, str]:
        return view.page(self._timetable, True, [])

    def standing(self) -> Standing:
        try:
            return self._reader.submit(self._standing, self._store).result()
        except InputError as error:
            return Standing(alarm=("No database", f"ALARM: {error}."))

    def _standing(self, store: Store) -> Standing:
        standby, loop = self._standby, store.loop_state()
        status = status_of(store, loop.now or 0).adding(*standby.alarms)
        unchecked = bool(status.only(UncheckedEvents).alarms)
        alarms = (status if standby.elsewhere else status.without(UncheckedEvents)).words()
        who = "another process runs the loop" if standby.elsewhere else "this desk runs the loop"
        return Standing(
            (*store.last_numbers(), loop.last_cycle, store.setting("objective"), OrderBook(store).last_numbers()),
            (alarms[0].badge, " ".join(alarm.text for alarm in alarms)) if alarms else ("", ""),
            pending=(unchecked or standby.has_news) and not loop.fault,
            about=f"live; {who}",
        )

    def situation(self, steps: Edits) -> Situation:
        with Store.copy_of(self._path) as copy:
            loop, now = copy.loop_state(), copy.now()
            admit(journal := _journal_for(copy, steps, now), steps, now)
            policy = loop.setup.policy if loop.setup else Policy()
            scenario = rest_of_the_day(copy, max(now, loop.last_cycle or 0), policy.silence)
            return Situation(scenario, list(journal.plans().values()))

    def answers(self, question: Question, stop: Stop) -> Answers:
        with self._open(question) as store:
            stored, objective, now = store.latest_events(_REPORTS), store.setting("objective"), store.now()
            saved = store.in_force()[0]
            records = store.records_of(saved, now) if saved else {}
            journal = _journal_for(store, question.steps, now)
            steps, doubts = admit(journal, question.steps, now)
            plans, amended = list(journal.plans().values()), journal.amended()[0]
            begins = max(entry.counts_from for entry in steps[-1]) if steps else now
            if begins > now:
                doubts.append(f"it counts only from {store.clock.spoken(begins, now, exact=True)} on")
            in_force = self._outcome(saved, store.loop_state().last_cycle, records)
            trial = bool(steps) or question.objective not in (None, objective)
        given, news = self._reader.submit(_orders, self._store, in_force.now).result()
        name = question.objective or objective
        first = {
            "event-list": view.events_html(amended, now, steps, doubts, stored),
            "plan": plan_html(question, self.findings.of(question), plans, journal.timetable),
            "choice": name,
            "trial": trial,
        }
        yield first | ({"activity": "Trying…", "comparison": view.NOT_COMPARED} if trial else {})
        if trial:
            yield from self._trial(question, in_force, given, news, now, stop)
        else:
            yield from self._in_force(saved, in_force, given, news, stop)

    def _trial(
        self, question: Question, in_force: Solved, given: Given, news: list[News], now: int, stop: Stop
    ) -> Answers:
        yield from solver.awaited()
        saved = None
        with suppress(KeyboardInterrupt):  # as a stopped cycle ends
            for saved, timetable in self._cycles(question, now):
                yield {}  # a trial that has been replaced ends here, undrawn
                yield from self._trial_parts(saved, timetable, in_force, given, news, now)
                yield self._reports()
        if saved and saved.runs:
            yield from self._alternatives(saved, stop)
        elif saved is None and stop.pulled:
            yield {"status": panels.badge("unknown", "Trial: stopped before it had a schedule")}

    def _in_force(self, saved: Saved | None, in_force: Solved, given: Given, news: list[News], stop: Stop) -> Answers:
        yield self._reports()
        picture = view.Picture(in_force, None, self._sections)
        notes = [*lost_beyond(saved, in_force.scenario), origin(saved)] if saved else []
        parts = picture.lines() | picture.details(given.orders, news, " ".join(notes))
        hint = "An event is first a trial that only you see. Its cost is shown here, before you confirm it."
        parts |= self._dated(in_force)
        parts |= {"effects": without_effects(hint)} | (
            {} if saved and saved.runs else _idle(bool(news or given.orders))
        )
        known = saved is not None and self._compared[0] == saved.number
        yield parts | {"comparison": self._compared[1] if known else view.NOT_COMPARED}
        yield from solver.awaited()
        if saved and saved.runs and not known:
            for parts in self._alternatives(saved, stop):
                self._compared = (saved.number, parts["comparison"]) if "comparison" in parts else self._compared
                yield parts

    def _dated(self, shown: Solved) -> Parts:
        """The date is the loop's, as on the handover: a timetable of one day may be run on another."""
        calendar = self._reader.submit(calendar_of, self._store, None).result()[0]
        return {"about": about(replace(shown.scenario, service_day=calendar))}

    def _reports(self) -> Parts:
        def read(store: Store) -> Parts:
            saved, now = store.in_force()[0], store.now()
            coming = awaited(store, saved, now) if saved else []
            return report_parts(
                saved.timetable if saved else store.timetable, coming, store.dated_in_the_future(now), now
            )

        return self._reader.submit(read, self._store).result()

    def _open(self, question: Question) -> Store:
        if question.objective == "fcfs":
            raise InputError("the loop minimises one of the objectives; first come, first served is none")
        return Store.copy_of(self._path) if question.steps else Store(self._path)

    def _outcome(self, saved: Saved | None, now: int | None, records: Mapping[str, Record] = {}) -> Solved:
        if saved is None or not saved.runs:
            planned = replace(self._timetable, under_way=None if now is None else UnderWay(now))
            return Solved(planned, Result("optimal", "total-delay", value=0, lower_bound=0))
        return Solved(saved.at(max(saved.now, now or 0), records).scenario, saved.result)

    def _cycles(self, question: Question, now: int) -> Iterator[tuple[Saved | None, Scenario | None]]:
        """What a cycle would make of the question: after a short search, and after one as long as the loop's."""
        for hurried in True, False:
            with Store.copy_of(self._path) as copy:
                loop = copy.loop_state()
                policy = loop.setup.policy if loop.setup else Policy()
                admit(_journal_for(copy, question.steps, now), question.steps, now)
                if question.has_plan:
                    copy.propose(self.findings.schedule(question))
                copy.choose_objective(question.objective or copy.setting("objective"))
                limit = min(solver.FIRST_ROUND, policy.time_limit) if hurried else policy.time_limit
                dispatcher = Dispatcher(copy, replace(policy, time_limit=limit), gives_orders=False)
                cycle = dispatcher.cycle(max(now, loop.last_cycle or 0))
            saved = cycle.latest
            if not (hurried and saved and saved.result.status == "unknown"):
                yield saved, cycle.timetable
            if not (saved and cycle.saved and saved.result.status in ("feasible", "unknown")):
                return

    def _trial_parts(
        self, saved: Saved | None, timetable: Scenario | None, old: Solved, given: Given, news: list[News], now: int
    ) -> Answers:
        failed = saved is not None and bool(saved.failure)
        new = Solved(old.scenario, saved.result) if saved and failed else self._outcome(saved, now)
        picture = view.Picture(new, old, self._sections)
        lines = picture.lines()
        yield lines if view.is_large(new.scenario) else {}
        given = given if failed else given.followed_by(new.orders(timetable), new.now, CREEP)
        lost = " ".join(lost_beyond(saved, new.scenario)) if saved else ""
        tried = [News(kind, order, tried=True) for kind, order in given.changes]
        parts = lines | picture.details(given.orders, [*news, *tried], note=lost) | self._dated(new)
        obstacle = saved.obstacle.kind if saved and saved.obstacle else None
        # If time has only run out, the loop goes on searching with more of it.
        parts["confirmable"] = not failed or obstacle == "time"
        words = saved.failure if saved and obstacle == "limit" else summary.headline(new.result, new.scenario)
        badge = panels.badge("unknown" if failed or new.result.stuck else "trial", f"Trial: {words}")
        if old.result.stuck and not new.result.stuck:
            text = (
                f"ALARM: {PartNames(old.scenario)(listed(old.result.stuck))} cannot move until this trial is confirmed."
            )
            parts["notices"] = panels.notice([text], alarm=True)
        yield parts | {"status": badge, "effects": effects_html(new, old, "against the schedule in force")}

    def _alternatives(self, saved: Saved, stop: Stop) -> Answers:
        yield {"activity": "Comparing the alternatives…"}
        own = saved.result
        results = compare(saved.scenario, time_limit=_EACH_ALTERNATIVE, workers=1, start_from=own.times)
        if not stop.pulled:
            table = view.alternatives_html(results | {own.objective: own}, own.objective, saved.timetable.clock)
            yield {"comparison": table}

    def confirm(self, question: Question, shown: Schedule | None = None) -> None:
        """Store all of the trial, or nothing. With a plan, the loop starts from the schedule that was `shown`."""
        if question.objective == "fcfs":
            raise InputError("first come, first served is no objective")
        with Store(self._path) as store, store.database.transaction(write=True):
            store.warn = lambda message: None  # the trial has shown it
            store.report_together([event for step in question.steps for event in step])
            if question.has_plan:
                store.propose(shown or self.findings.schedule(question))
            if question.objective:
                store.choose_objective(question.objective)
        self._standby.wake()

    def acknowledge(self, lines: Collection[int]) -> None:
        with Store(self._path) as store:
            OrderBook(store).acknowledge(lines, store.now())

    def report(self, train: str, move: str, place: str) -> str:
        """Store that it has arrived or departed now, and say so."""
        with Store(self._path) as store:
            now, doubts = store.now(), list[str]()
            store.warn, data = doubts.append, {"train": train, move: place, "time": now}
            store.report(data)
            told = tell(store.journal(now).for_event(data, now).read(data, now).event, store.timetable, now)
            named = PartNames(store.journal(now).amended()[0])
        self._standby.wake()
        return named(" ".join([f"Stored: {told}.", *(f"Warning: {doubt}." for doubt in doubts)]))

    def log(self, train: str, station: str, most: int | None = None) -> tuple[list[Item], int, Clock]:
        """With the present time, and the clock that tells its times."""
        with Store(self._path) as store:
            now = store.now()
            return logbook(store, now, train, station, most), now, store.clock

    def sheet(self) -> tuple[str, str]:
        with Store(self._path) as store:
            return sheet_html(handover(store, store.now()))

    def stored_events(self) -> list[dict[str, Any]]:
        with Store(self._path) as store:
            return store.reports()


def _orders(store: Store, now: int) -> tuple[Given, list[News]]:
    """Those that have been given, and those that wait for their OK."""
    book = OrderBook(store)
    with store.database.transaction(write=False):
        return book.given(), [view.awaiting_ok(line) for line in book.unacknowledged(now)]


def _journal_for(store: Store, steps: Edits, now: int) -> Journal:
    """With the days of all its events."""
    journal = store.journal(now)
    for step in steps:
        for data in step:
            journal = journal.for_event(data, now)
    return journal


def _idle(has_orders: bool) -> Parts:
    none = '<p class="none">No train is scheduled. Each will be when it comes within the horizon.</p>'
    status = panels.badge("feasible", "No schedule in force")
    parts = {"status": status, "late": f"<h2>Late trains</h2>{none}"}
    return parts if has_orders else parts | {"instructions": f"<h2>Orders</h2>{none}"}
