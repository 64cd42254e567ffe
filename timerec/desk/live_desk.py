"""The desk on a database: the schedule in force, and trials on a copy until they are confirmed."""

from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from timerec.advice.changes import CREEP, Given
from timerec.clock import clock, spoken
from timerec.desk import solver, view
from timerec.desk.effects import effects_html
from timerec.desk.handles import Sections
from timerec.desk.keeper import Keeper
from timerec.desk.outcome import Outcome
from timerec.desk.question import Question, admit
from timerec.desk.reports import report_parts
from timerec.desk.seat import Answers, Parts, Standing
from timerec.errors import InputError
from timerec.live.alarms import alarms as standing_alarms
from timerec.live.duty import Pace
from timerec.live.loop import Dispatcher, Policy
from timerec.live.present import origin, waiting_reports, warnings
from timerec.live.shift.awaited import awaited, dated_in_the_future, is_silent, loop_time, records_of
from timerec.live.shift.handover import handover
from timerec.live.shift.logbook import logbook
from timerec.live.shift.order_book import BookLine, OrderBook
from timerec.live.store import Store
from timerec.live.store.saved import Saved
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.under_way import UnderWay
from timerec.report.pages import panels
from timerec.report.pages.sheet import sheet_html
from timerec.report.text import listed
from timerec.report.wording import summary
from timerec.report.wording.events import tell
from timerec.report.wording.log import Item
from timerec.situation.record import Record
from timerec.solving.compare import compare
from timerec.solving.stopping import Stop

_REPORTS = 30
"""So many of the latest are listed."""
_EACH_ALTERNATIVE = 0.2


class LiveDesk:
    def __init__(self, path: Path, keeper: Keeper) -> None:
        self._path, self._keeper = path, keeper
        self._reader = ThreadPoolExecutor(1)  # a connection serves one thread, and opening one reads the timetable
        self._store = self._reader.submit(Store, path).result()
        self._sections = Sections(self._store.timetable)
        self._failure: tuple[int, list[str]] = 0, []
        self._compared: tuple[int, str] = 0, ""

    @property
    def _timetable(self) -> Scenario:
        """Of several days, those around the last schedule."""
        return self._store.timetable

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
        keeper, (event, number), last = self._keeper, store.last_numbers(), store.setting("clock")
        if number != self._failure[0]:
            saved, latest = store.in_force()
            failed = [f"No schedule is in force. {latest.failure}."] if latest and latest.failure else []
            self._failure = number, warnings(saved, latest) if saved else failed
        unchecked = store.unchecked(loop_time(store))
        alarms = [("Out of date", text) for text in self._failure[1]]
        if is_silent(store) and last is not None:
            text = f"ALARM: the loop is silent. Its last cycle was at {clock(last)}."
            alarms.insert(0, ("The loop is silent", text))
        if keeper.fault:
            alarms.append(("The loop has failed", f"ALARM: the loop cannot run: {keeper.fault}."))
        if keeper.lost_feed:
            text = "ALARM: the loop that polled the real-time feed has ended, and its address is lost. Start it again."
            alarms.append(("No feed", text))
        alarms += standing_alarms(store, loop_time(store))
        alarms += [("Out of date", text) for text in waiting_reports(unchecked if keeper.elsewhere else 0)]
        who = "another process runs the loop" if keeper.elsewhere else "this desk runs the loop"
        return Standing(
            (event, number, last, store.setting("objective"), OrderBook(store).last_numbers()),
            (alarms[0][0], " ".join(text for _, text in alarms)) if alarms else ("", ""),
            pending=bool(unchecked) or keeper.has_news,
            about=f"live; {who}",
        )

    def answers(self, question: Question, stop: Stop) -> Answers:
        with self._open(question) as store:
            stored, objective, now = store.latest_events(_REPORTS), store.setting("objective"), loop_time(store)
            saved = store.in_force()[0]
            records = records_of(store, saved, now) if saved else {}
            steps, doubts = admit(store, question.steps, now)
            if steps and (begins := max(entry.counts_from for entry in steps[-1])) > now:
                doubts.append(f"it counts only from {spoken(begins, now, exact=True)} on")
            in_force = self._outcome(saved, store.setting("clock"), records)
            trial = bool(steps) or question.objective not in (None, objective)
            book = OrderBook(store)
            given, news = book.given(), book.unacknowledged(in_force.now)
        name = question.objective or objective
        first = {
            "event-list": view.events_html(self._timetable, now, steps, doubts, stored),
            "choice": name,
            "trial": trial,
        }
        yield first | ({"activity": "Trying…", "comparison": view.NOT_COMPARED} if trial else {})
        if trial:
            yield from self._trial(question, in_force, given, now, stop)
        else:
            yield from self._in_force(saved, in_force, given, news, stop)

    def _trial(self, question: Question, in_force: Outcome, given: Given, now: int, stop: Stop) -> Answers:
        yield from solver.awaited()
        saved = None
        with suppress(KeyboardInterrupt):  # as a stopped cycle ends
            for saved, timetable in self._cycles(question, now):
                yield {}  # a trial that has been replaced ends here, undrawn
                yield from self._trial_parts(saved, timetable, in_force, given, now)
                yield self._reports()
        if saved and saved.runs:
            yield from self._alternatives(saved, stop)
        elif saved is None and stop.pulled:
            yield {"status": panels.badge("unknown", "Trial: stopped before it had a schedule")}

    def _in_force(
        self, saved: Saved | None, in_force: Outcome, given: Given, news: list[BookLine], stop: Stop
    ) -> Answers:
        yield self._reports()
        tags = [
            (str(kind), order, view.acknowledge_button("OK", [id_], f"order {order.number}"))
            for id_, _, (kind, order), _ in news
        ]
        heading = view.acknowledge_button("Acknowledge all", [line.id for line in news]) if news else ""
        picture = view.Picture(in_force, None, self._sections)
        parts = picture.lines() | picture.details(given.orders, tags, heading, origin(saved) if saved else "")
        hint = "An event is first a trial that only you see. Its cost is shown here, before you confirm it."
        parts |= {"effects": effects_html(in_force, None, hint)} | (
            {} if saved and saved.runs else _idle(bool(tags or given.orders))
        )
        known = saved is not None and self._compared[0] == saved.number
        yield parts | {"comparison": self._compared[1] if known else view.NOT_COMPARED}
        yield from solver.awaited()
        if saved and saved.runs and not known:
            for parts in self._alternatives(saved, stop):
                self._compared = (saved.number, parts["comparison"]) if "comparison" in parts else self._compared
                yield parts

    def _reports(self) -> Parts:
        def read(store: Store) -> Parts:
            saved, now = store.in_force()[0], loop_time(store)
            coming = awaited(store, saved, now) if saved else []
            return report_parts(store.timetable, coming, dated_in_the_future(store, now), now)

        return self._reader.submit(read, self._store).result()

    def _open(self, question: Question) -> Store:
        if question.objective == "fcfs":
            raise InputError("the loop minimises one of the eight objectives; first come, first served is none")
        return Store.copy_of(self._path) if question.steps else Store(self._path)

    def _outcome(self, saved: Saved | None, now: int | None, records: Mapping[str, Record] = {}) -> Outcome:
        if saved is None or not saved.runs:
            planned = replace(self._timetable, under_way=None if now is None else UnderWay(now))
            return Outcome(planned, Result("optimal", "total-delay", value=0, lower_bound=0))
        return Outcome(saved.at(max(saved.now, now or 0), records).scenario, saved.result)

    def _cycles(self, question: Question, now: int) -> Iterator[tuple[Saved | None, Scenario | None]]:
        """What a cycle would make of the question: after a short search, and after one as long as the loop's."""
        for hurried in True, False:
            with Store.copy_of(self._path) as copy:
                policy = pace.policy if (pace := Pace.of(copy)) else Policy()
                admit(copy, question.steps, now)
                copy.choose_objective(question.objective or copy.setting("objective"))
                limit = min(solver.FIRST_ROUND, policy.time_limit) if hurried else policy.time_limit
                dispatcher = Dispatcher(copy, replace(policy, time_limit=limit), gives_orders=False)
                cycle = dispatcher.cycle(max(now, copy.setting("clock") or 0))
            saved = cycle.latest
            if not (hurried and saved and saved.result.status == "unknown"):
                yield saved, cycle.timetable
            if not (saved and cycle.saved and saved.result.status in ("feasible", "unknown")):
                return

    def _trial_parts(
        self, saved: Saved | None, timetable: Scenario | None, old: Outcome, given: Given, now: int
    ) -> Answers:
        failed = saved is not None and bool(saved.failure)
        new = Outcome(old.scenario, saved.result) if saved and failed else self._outcome(saved, now)
        picture = view.Picture(new, old, self._sections)
        lines = picture.lines()
        yield lines if view.is_large(new.scenario) else {}
        given = given if failed else given.followed_by(new.orders(timetable), new.now, CREEP)
        parts = lines | picture.details(given.orders, [(kind, order, "") for kind, order in given.changes])
        words = saved.failure if saved and failed else summary.headline(new.result)
        badge = panels.badge("unknown" if failed or new.result.stuck else "trial", f"Trial: {words}")
        if old.result.stuck and not new.result.stuck:
            text = f"ALARM: {listed(old.result.stuck)} cannot move until this trial is confirmed."
            parts["notices"] = panels.notice([text], alarm=True)
        yield parts | {"status": badge, "effects": effects_html(new, old, "against the schedule in force")}

    def _alternatives(self, saved: Saved, stop: Stop) -> Answers:
        yield {"activity": "Comparing the alternatives…"}
        own = saved.result
        results = compare(saved.scenario, time_limit=_EACH_ALTERNATIVE, workers=1, start_from=own.times)
        if not stop.pulled:
            yield {"comparison": view.alternatives_html(results | {own.objective: own}, own.objective)}

    def confirm(self, question: Question) -> None:
        """Store all of the trial, or nothing."""
        if question.objective == "fcfs":
            raise InputError("first come, first served is no objective")
        with Store(self._path) as store:
            store.warn = lambda message: None  # the trial has shown it
            store.report_together([event for step in question.steps for event in step], loop_time(store))
            if question.objective:
                store.choose_objective(question.objective)
        self._keeper.wake()

    def acknowledge(self, lines: Collection[int]) -> None:
        with Store(self._path) as store:
            OrderBook(store).acknowledge(lines, loop_time(store))

    def report(self, train: str, move: str, place: str) -> str:
        """Store that it has arrived or departed now, and say so."""
        with Store(self._path) as store:
            now, doubts = loop_time(store), list[str]()
            store.warn, data = doubts.append, {"train": train, move: place, "time": now}
            store.report_together([data], now)
            told = tell(store.reader.read(data, now).event, store.timetable, now)
        self._keeper.wake()
        return " ".join([f"Stored: {told}.", *(f"Warning: {doubt}." for doubt in doubts)])

    def log(self, train: str, station: str, most: int | None = None) -> tuple[list[Item], int]:
        """With the present time."""
        with Store(self._path) as store:
            return logbook(store, now := loop_time(store), train, station, most), now

    def sheet(self) -> tuple[str, str]:
        with Store(self._path) as store:
            return sheet_html(handover(store, loop_time(store)))

    def stored_events(self) -> list[dict[str, Any]]:
        with Store(self._path) as store:
            return list(store.reports())


def _idle(has_orders: bool) -> Parts:
    none = '<p class="none">No train is scheduled. Each will be when it comes within the horizon.</p>'
    status = panels.badge("feasible", "No schedule in force")
    parts = {"status": status, "late": f"<h2>Late trains</h2>{none}"}
    return parts if has_orders else parts | {"instructions": f"<h2>Orders</h2>{none}"}
