"""`timerec live report`."""

import sys
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any

import click

from timerec.cli.console import Exit, note, show
from timerec.cli.options import split_closure, split_delays
from timerec.errors import InputError
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.dispatch.store import Store

LONGEST_LINE = 2**16


@click.command(short_help="Report a movement, an expected delay or a closure.")
@click.argument("db", type=click.Path())
@click.argument("movement", nargs=-1, metavar="[TRAIN RESOURCE TIME]")
@click.option("--correct", is_flag=True, help="Replace the time reported earlier for this train and resource.")
@click.option("--delay", "delays", multiple=True, metavar="TRAIN=5m", help="Its next move is this much behind time.")
@click.option("--expect", "expected", multiple=True, metavar="TRAIN=10:05", help="Its next move is not before then.")
@click.option("--cancel", "cancelled", multiple=True, metavar="TRAIN", help="It will not run.")
@click.option("--close", "closures", multiple=True, metavar="ID=10:00-10:20", help="Close a resource or place.")
@click.option("--reopen", "reopened", multiple=True, metavar="ID=10:10", help="Its closure ends early.")
def report(db: str, movement: tuple[str, ...], correct: bool, **options: tuple[str, ...]) -> None:
    """Report that TRAIN entered RESOURCE at TIME. RESOURCE may be a place, or `end` for the end of its run.

    \b
    With no report on the command line, or with -, read JSON lines from stdin:
      {"train": "J2", "resource": "13", "time": "0:05"}

    Each report is answered by `stored` or `repeated` once it is on the disk, or by `refused` and the reason.
    """
    from timerec.dispatch.store import Store

    movement = () if movement == ("-",) else movement
    if len(movement) != 3 and (movement or correct):
        raise click.UsageError("a movement is TRAIN RESOURCE TIME, as in: J2 13 0:05")
    reports = list(_from_options(**options))
    if movement:
        reports.insert(0, dict(zip(("train", "resource", "time"), movement, strict=True)) | {"correct": correct})
    with Store(db) as store:
        refused = _store_all(store, reports) if reports else _store_stream(store)
    raise SystemExit(Exit.BAD_INPUT if refused else Exit.OK)


def _from_options(
    delays: tuple[str, ...],
    expected: tuple[str, ...],
    cancelled: tuple[str, ...],
    closures: tuple[str, ...],
    reopened: tuple[str, ...],
) -> Iterator[dict[str, Any]]:
    yield from ({"train": train, "delay": delay} for train, delay in split_delays(delays).items())
    yield from (_pair("--expect", text, "train", "expected") for text in expected)
    yield from ({"train": train, "cancelled": True} for train in cancelled)
    yield from (dict(zip(("resource", "from", "to"), split_closure(text), strict=True)) for text in closures)
    yield from (_pair("--reopen", text, "resource", "reopened") for text in reopened)


def _pair(option: str, text: str, subject: str, key: str) -> dict[str, Any]:
    name, _, time = text.rpartition("=")
    if not name:
        raise InputError(f"{option} {text}: write {subject.upper()}=TIME")
    return {subject: name, key: time}


def _store_all(store: "Store", reports: list[dict[str, Any]]) -> bool:
    """Whether any was refused."""
    outcomes = store.report_all(reports)
    for outcome in outcomes:
        _answer("", outcome)
    return any(isinstance(outcome, InputError) for outcome in outcomes)


def _store_stream(store: "Store") -> bool:
    """Whether any was refused. Each line is committed before the next is read, for a feed may pause for long."""
    from timerec.dispatch.database import StoreError
    from timerec.dispatch.reports import json_line

    if sys.stdin.isatty():
        note("reading reports as JSON lines; Ctrl-D ends")
    refused = False
    for number, line in _lines(sys.stdin.buffer):
        try:
            _answer(f"line {number}: ", store.report(json_line(line)))
        except StoreError as error:
            raise StoreError(f"{error}. Send line {number} and those after it again") from error
        except InputError as error:
            _answer(f"line {number}: ", error)
            refused = True
    return refused


def load_recording(store: "Store", path: str, stream: IO[bytes]) -> None:
    """Store a recorded day in one transaction. Bad lines are named and left out."""
    from timerec.dispatch.reports import json_line

    reports = {}
    for number, line in _lines(stream):
        try:
            reports[number] = json_line(line)
        except InputError as error:
            _answer(f"{path}, line {number}: ", error)
    for number, outcome in zip(reports, store.report_all(reports.values()), strict=True):
        if isinstance(outcome, InputError):
            _answer(f"{path}, line {number}: ", outcome)


def _lines(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The numbered lines that are not blank. An overlong one is cut short, and so will be refused."""
    for number, line in enumerate(iter(lambda: stream.readline(LONGEST_LINE), b""), 1):
        rest = line
        while len(rest) == LONGEST_LINE and not rest.endswith(b"\n"):
            rest = stream.readline(LONGEST_LINE)
        if line.strip():
            yield number, line


def _answer(where: str, outcome: bool | InputError) -> None:
    if isinstance(outcome, InputError):
        note(printable(f"{where}refused: {outcome}"))
    else:
        show(where + ("stored" if outcome else "repeated"))
