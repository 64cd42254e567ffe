"""`timerec live`: making the database, and looking into it."""

import json
from typing import TYPE_CHECKING, Any

import click

from timerec.cli.console import Exit, exit_status, note, show, show_json
from timerec.cli.live_report import report
from timerec.cli.live_run import run
from timerec.cli.options import load_problem, output_options, problem_options
from timerec.cli.outputs import SUFFIXES, check_outputs, suffix_of, write_json, write_outputs
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.scenario import Scenario
from timerec.report.text import count, printable

if TYPE_CHECKING:
    from timerec.live.store import Store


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


@live.command(short_help="Make a new database from a scenario.")
@click.argument("db", type=click.Path())
@problem_options
def init(db: str, **source: Any) -> None:
    """Make the database DB from the scenario FILE. An existing file is never overwritten."""
    from timerec.live.store import Store

    scenario = load_problem(**source)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source['file']}: live rescheduling needs a scenario, not a DISPLIB problem")
    Store.create(db, scenario).close()
    show(printable(f"{db}: {scenario.name}, {count(len(scenario.trains), 'train')}"))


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


@live.command("show", short_help="Print the schedule in force, or the history.")
@click.argument("db", type=click.Path())
@click.option("--history", is_flag=True, help="List every rescheduling, with its cause and objective.")
@click.option("--schedule", "number", type=click.IntRange(1, 2**62), metavar="N", help="Show this earlier schedule.")
@click.option("--reports", is_flag=True, help="Print the reports as JSON lines, for `live run --replay`.")
@output_options(SUFFIXES)
def show_schedule(
    db: str, history: bool, number: int | None, reports: bool, outputs: tuple[str, ...], as_json: bool
) -> None:
    """Print the schedule in force as `solve` would, with the trains that have ended.

    The exit status is 3 or 4 if there is none, or if it is out of date.
    """
    from timerec.live.present import history_text
    from timerec.live.store import Store

    if history + reports + bool(number or outputs) > 1:
        raise InputError("--history and --reports go neither with each other, nor with --schedule or -o")
    check_outputs(outputs, [db])
    with Store(db) as store:
        if reports:
            for stored in store.reports():
                print(json.dumps(stored.data()))
        elif history:
            show(json.dumps(store.history()) if as_json else history_text(store.history()))
        else:
            raise SystemExit(_show(store, number, outputs, as_json))


def _show(store: "Store", number: int | None, outputs: tuple[str, ...], as_json: bool) -> Exit:
    from timerec.live.present import no_schedule_data, notes, schedule_data, schedule_page
    from timerec.report.said.terminal import result_text

    saved, latest = store.in_force()
    if number is not None:
        saved = store.schedule(number)
        if saved is None or saved.failure:
            raise InputError(f"{store.database.path}: has no schedule {number}; --history lists them")
    status = Exit.OK if number else exit_status([latest.result] if latest else [])
    if saved is None:
        why = latest.failure if latest else "`timerec live run` makes one when a train is within its horizon"
        note(printable(f"No schedule is in force. {why}."))
        if as_json:
            show_json(no_schedule_data(latest, store.setting("objective")))
        return status
    day = store.whole_day(saved)
    scenario, data, lines = day.scenario(store.scenario), schedule_data(day, latest), notes(store.scenario, day, latest)
    for path in outputs:
        if suffix_of(path) == ".json":
            write_json(path, data)
        elif suffix_of(path) == ".html":
            write_atomic(path, schedule_page(store.scenario, day, " ".join(lines)))
        else:
            write_outputs([path], scenario, day.result, day.under_way)
    show(json.dumps(data) if as_json else "\n".join([*lines, "", result_text(scenario, day.result, day.under_way)]))
    return status


live.add_command(report)
live.add_command(run)
