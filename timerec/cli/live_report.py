"""`timerec live report`."""

import sys
from io import BufferedIOBase, BufferedReader
from typing import TYPE_CHECKING, Any, cast

import click

from timerec.cli.console import Exit, note, show
from timerec.cli.events import flag_events, widened
from timerec.cli.options import event_flags
from timerec.errors import InputError
from timerec.railway.days import number_of
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.live.store import Store


@click.command(short_help="Report a movement, a delay, a closure or any other event.")
@click.argument("db", type=click.Path())
@click.argument("movement", nargs=-1, metavar="[TRAIN RESOURCE TIME]")
@click.option("--correct", is_flag=True, help="Replace the time reported earlier for this train and resource.")
@event_flags
@click.option("--withdraw", is_flag=True, help="What this command line says was sent before, and was wrong.")
@click.option("--date", "day", metavar="2026-03-11", help="Over several days: the service day that is meant.")
@click.option("--events", type=click.File("rb"), help="Read JSON lines from this file.")
@click.option("--plan", is_flag=True, help="The JSON lines are one service plan: store all of them, or none.")
def report(
    db: str,
    movement: tuple[str, ...],
    correct: bool,
    withdraw: bool,
    day: str | None,
    events: BufferedReader | None,
    plan: bool,
    **flags: Any,
) -> None:
    """Report that TRAIN entered RESOURCE at TIME. RESOURCE may be a place, or `end` for the end of its run.

    \b
    With no event on the command line, or with -, read JSON lines from stdin:
      {"train": "J2", "resource": "13", "time": "0:05"}

    Each event is answered by `stored` or `repeated` once it is on the disk, or by `refused` and the reason.
    """
    from timerec.live.store import Store

    movement = () if movement == ("-",) else movement
    if len(movement) != 3 and (movement or correct):
        raise click.UsageError("a movement is TRAIN RESOURCE TIME, as in: J2 13 0:05")
    with Store(db) as store:
        trains = store.journal().reader.names.trains
        given = [data for _, data in flag_events({*trains, *map(number_of, trains)}, **flags)]
        if movement:
            given.insert(0, dict(zip(("train", "resource", "time"), movement, strict=True)) | {"correct": correct})
        stream = events or cast(BufferedIOBase, sys.stdin.buffer)
        keys = {"withdraw": withdraw} | ({"date": day} if day else {})
        if plan and given:
            raise click.UsageError("--plan goes with JSON lines, and with no event on the command line")
        if plan or (events and not given and _is_plan(events)):
            refused = _store_plan(store, stream, keys)
            raise SystemExit(Exit.BAD_INPUT if refused else Exit.OK)
        if withdraw and (events or not given):
            raise click.UsageError('--withdraw goes with an event on the command line; in JSON, add "withdraw": true')
        if day and (events or not given):
            raise click.UsageError('--date goes with an event on the command line; in JSON, add "date"')
        refused = _store_all(store, [_as_meant(store, data | keys) for data in given])
        if events or not given:
            if not events and sys.stdin.isatty():
                note("reading events as JSON lines; Ctrl-D ends")
            refused |= store_stream(store, stream)
    raise SystemExit(Exit.BAD_INPUT if refused else Exit.OK)


def _as_meant(store: "Store", data: dict[str, Any]) -> dict[str, Any]:
    """A reopening is of all tracks where a blockade is in force."""
    with store.database.transaction(write=False):
        now = store.loop_state().now
        return widened(data, store.journal(now or 0), now)


def _is_plan(file: BufferedReader) -> bool:
    """Whether it is a file such as `recover` writes, which is only of use as a whole."""
    from timerec.formats.events.lines import batches, is_plan

    if not file.seekable():
        return False
    start = file.tell()
    found = is_plan(line for lines in batches(file) for line in lines.values())
    file.seek(start)
    return found


def _store_plan(store: "Store", stream: BufferedIOBase, keys: dict[str, Any]) -> bool:
    """Whether it was refused. Closures in its file are stored with it, but are not withdrawn with it."""
    from timerec.formats.events.lines import batches, json_line

    plan: list[object] = []
    track: list[object] = []
    for place, line in (item for lines in batches(stream) for item in lines.items()):
        try:
            data = json_line(line)
        except InputError as error:
            _answer(f"the plan, {place}: ", error)
            return True
        (track if isinstance(data, dict) and "resource" in data and "train" not in data else plan).append(data)
    try:
        news = store.report_together([*([] if keys["withdraw"] else track), {"plan": plan, **keys}])
    except InputError as error:
        _answer("the whole plan: ", error)
        return True
    _answer("the withdrawal of the plan: " if keys["withdraw"] else "the plan: ", any(news))
    return False


def _store_all(store: "Store", events: list[dict[str, Any]]) -> bool:
    """Whether any was refused."""
    outcomes = store.report_all(events) if events else []
    for outcome in outcomes:
        _answer("", outcome)
    return any(isinstance(outcome, InputError) for outcome in outcomes)


def store_stream(store: "Store", stream: BufferedIOBase, recording: str | None = None) -> bool:
    """Store JSON lines as they come. Whether any was refused. Of a `recording`, only the refusals are told."""
    from timerec.formats.events.lines import batches
    from timerec.live.store.database import StoreError

    refused = False
    for lines in batches(stream):  # a burst shares one commit
        try:
            outcomes = store.report_all(lines.values())
        except StoreError as error:
            raise StoreError(f"{error}. Send {next(iter(lines))} and those after it again") from error
        for place, outcome in zip(lines, outcomes, strict=True):
            refused |= isinstance(outcome, InputError)
            if recording is None:
                _answer(f"{place}: ", outcome)
            elif isinstance(outcome, InputError):
                _answer(f"{recording}, {place}: ", outcome)
    return refused


def _answer(where: str, outcome: bool | InputError) -> None:
    if isinstance(outcome, InputError):
        note(printable(f"{where}refused: {outcome}"))
    else:
        show(where + ("stored" if outcome else "repeated"))
