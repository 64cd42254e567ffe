"""`timerec live`: making the database, and looking into it."""

import json
from typing import TYPE_CHECKING

import click

from timerec.cli.console import Exit, exit_status, note, show, show_json
from timerec.cli.live_days import extend, init
from timerec.cli.live_report import report
from timerec.cli.live_run import run
from timerec.cli.live_shift import show_handover, show_log
from timerec.cli.options import output_options
from timerec.cli.outputs import write_outputs
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.objectives import OBJECTIVES
from timerec.report.outputs import REALTIME, SUFFIXES, check_outputs, check_realtime, suffix_of, write_json
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.live.store import Store
    from timerec.live.store.saved import Saved


@click.group(short_help="Keep a schedule in force while trains run.")
def live() -> None:
    """Keep a schedule in force while trains run. All that is known lies in one SQLite file, DB.

    \b
    To begin:
      timerec live init day.db belgrade.json
      timerec live report day.db J2 13 0:05
      timerec live run day.db --once --now 0:05
      timerec live show day.db
    """


@live.command(short_help="Change the objective, also while the loop runs.", epilog=f"NAME: {', '.join(OBJECTIVES)}.")
@click.argument("db", type=click.Path())
@click.argument("name", required=False)
def objective(db: str, name: str | None) -> None:
    """Make NAME the objective from the next period on, or print the present one."""
    from timerec.live.store import Store

    with Store(db) as store:
        if name is not None:
            store.choose_objective(name)
        show(store.setting("objective"))


@live.command("show", short_help="Print the schedule in force, the log or the history.")
@click.argument("db", type=click.Path())
@click.option("--history", is_flag=True, help="List every rescheduling, with its cause and objective.")
@click.option("--schedule", "number", type=click.IntRange(1, 2**62), metavar="N", help="Show this earlier schedule.")
@click.option("--reports", is_flag=True, help="Print the events as JSON lines, for `live run --replay`.")
@click.option("--log", is_flag=True, help="List what was reported, decided and ordered. -o saves it as .csv or .json.")
@click.option("--train", metavar="TRAIN", help="With --log: only what is about this train.")
@click.option("--station", metavar="STATION", help="With --log: only what is about this station.")
@click.option("--handover", is_flag=True, help="Print what stands now. -o saves it as .html, to print on A4.")
@output_options(SUFFIXES)
def show_schedule(
    db: str,
    history: bool,
    number: int | None,
    reports: bool,
    log: bool,
    train: str | None,
    station: str | None,
    handover: bool,
    outputs: tuple[str, ...],
    as_json: bool,
) -> None:
    """Print the schedule in force as `solve` would, with the trains that have ended.

    The exit status is 3 or 4 if there is none or it is out of date, and 3 while trains are stuck.
    """
    from timerec.live.store import Store
    from timerec.report.wording.live import history_text

    if history + reports + bool(number or outputs) > 1:
        raise InputError("--history and --reports go neither with each other, nor with --schedule or -o")
    if history + reports + bool(number) + log + handover > 1:
        raise InputError("choose one of --log, --handover, --history, --reports and --schedule")
    if not log and (train, station) != (None, None):
        raise InputError("--train and --station go with --log")
    if handover and as_json:
        raise InputError("--handover is for people; --json alone gives the schedule, and --log --json the log")
    check_outputs(outputs, [db], (".csv", ".json") if log else (".html",) if handover else SUFFIXES)
    with Store(db) as store:
        if log:
            show_log(store, train, station, outputs, as_json)
        elif handover:
            show_handover(store, outputs)
        elif reports:
            for stored in store.reports():
                print(json.dumps(stored))
        elif history:
            show(json.dumps(store.history()) if as_json else history_text(store.history(), store.clock))
        else:
            raise SystemExit(_show(store, number, outputs, as_json))


def _show(store: "Store", number: int | None, outputs: tuple[str, ...], as_json: bool) -> Exit:
    from timerec.advice.alarms import LoopFault, LoopSilent, NoScheduleFound, Superseded, UncheckedEvents
    from timerec.live.display import lost_beyond, no_schedule_data, origin, schedule_data
    from timerec.live.publishing import write_feed
    from timerec.live.shift.order_book import OrderBook
    from timerec.live.status import feed_data, status_of
    from timerec.report.wording.events import waiting_note
    from timerec.report.wording.terminal import order_lines, result_text

    check_realtime(outputs, store.timetable)
    book = OrderBook(store)
    book.catch_up()
    saved, latest = store.in_force()
    last_cycle = store.loop_state().last_cycle or 0
    status = status_of(store, store.now()).without(LoopSilent)  # it may be run with --once
    if number is None:
        feed, code = feed_data(store, status.now), exit_status([latest.result] if latest else [])
        if status.only(LoopFault).alarms:
            code = Exit.NOT_FOUND
    else:
        saved, feed, code = _earlier(store, number, latest), {}, Exit.OK
        status = status.only(LoopFault, NoScheduleFound)
        if latest and not latest.failure and latest.number != number:
            status = status.adding(Superseded(latest.number))
    for path in outputs:
        if suffix_of(path) == REALTIME:
            write_feed(path, store, saved, status, earlier=number is not None)
    if saved is None:
        why = latest.failure if latest else "`timerec live run` makes one when a train is within its horizon"
        for line in status.without(NoScheduleFound, UncheckedEvents).texts():
            note(line)
        note(printable(f"No schedule is in force. {why}."))
        if as_json:
            show_json(no_schedule_data(latest, status.failure(), store.setting("objective")) | feed)
        elif given := book.standing(last_cycle):
            show("\n".join(order_lines(given, last_cycle, store.clock)))
        return code
    day, doubts = store.whole_day(saved), status.texts()
    data = schedule_data(day, status.failure(), 0 if number else store.unchecked()) | feed
    scenario = day.scenario
    lost = lost_beyond(day, scenario)
    notes = [origin(day), *lost]
    if not number and (waiting := store.dated_in_the_future(status.now)):
        notes.insert(0, waiting_note(waiting, status.timetable, status.now))
    now = saved.now if number else max(saved.now, last_cycle)
    orders = book.of_schedule(saved) if number else book.standing(now)
    if not scenario.clock.is_same_day(now, saved.now):  # or "tomorrow" would mean today
        scenario = day.at(now).scenario
    for path in outputs:
        if suffix_of(path) == ".json":
            write_json(path, data)
        elif suffix_of(path) == ".html":
            from timerec.report.pages.page import page_html

            results = {day.result.objective: day.result}
            write_atomic(path, page_html(scenario, results, warnings=doubts, notice=" ".join(notes), orders=orders))
        elif suffix_of(path) != REALTIME:
            write_outputs([path], scenario, day.result, [*doubts, *lost])
    show(json.dumps(data) if as_json else result_text(scenario, day.result, [*doubts, *notes], orders))
    return code


def _earlier(store: "Store", number: int, latest: "Saved | None") -> "Saved":
    saved = store.schedule(number)
    if saved is None and latest and number < latest.number:
        raise InputError(f"{store.database.path}: schedule {number} has been pruned; --history still has its value")
    if saved is None or saved.failure:
        raise InputError(f"{store.database.path}: has no schedule {number}; --history lists them")
    return saved


live.add_command(init)
live.add_command(extend)
live.add_command(report)
live.add_command(run)
