"""`timerec live report`."""

import sys
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import chain
from typing import TYPE_CHECKING, Any, cast

import click

from timerec.cli.console import Exit, note, show
from timerec.cli.options import split_closure, split_delays
from timerec.errors import InputError
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.live.store import Store

_CHUNK = 4096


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
    from timerec.live.store import Store

    movement = () if movement == ("-",) else movement
    if len(movement) != 3 and (movement or correct):
        raise click.UsageError("a movement is TRAIN RESOURCE TIME, as in: J2 13 0:05")
    reports = list(_from_options(**options))
    if movement:
        reports.insert(0, dict(zip(("train", "resource", "time"), movement, strict=True)) | {"correct": correct})
    with Store(db) as store:
        if not reports and sys.stdin.isatty():
            note("reading reports as JSON lines; Ctrl-D ends")
        refused = _store_all(store, reports) if reports else store_stream(store, cast(BufferedIOBase, sys.stdin.buffer))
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


def store_stream(store: "Store", stream: BufferedIOBase, recording: str | None = None) -> bool:
    """Store JSON lines as they come. Whether any was refused. Of a `recording`, only the refusals are told."""
    from timerec.live.database import StoreError

    refused = False
    for lines in _batches(stream):
        try:
            outcomes = store.report_all(lines.values())
        except StoreError as error:
            raise StoreError(f"{error}. Send line {min(lines)} and those after it again") from error
        for number, outcome in zip(lines, outcomes, strict=True):
            refused |= isinstance(outcome, InputError)
            if recording is None:
                _answer(f"line {number}: ", outcome)
            elif isinstance(outcome, InputError):
                _answer(f"{recording}, line {number}: ", outcome)
    return refused


def _batches(stream: BufferedIOBase) -> Iterator[dict[int, bytes]]:
    """The lines that have arrived, by number: a burst shares one commit, and a lone line waits for no other."""
    from timerec.live.reports import LONGEST_LINE

    rest, count = b"", 0
    for chunk in chain(iter(lambda: stream.read1(_CHUNK), b""), [b"\n"]):
        *lines, rest = (rest[: LONGEST_LINE + 1] + chunk).split(b"\n")
        if batch := {number: line for number, line in enumerate(lines, count + 1) if line.strip()}:
            yield batch
        count += len(lines)


def _answer(where: str, outcome: bool | InputError) -> None:
    if isinstance(outcome, InputError):
        note(printable(f"{where}refused: {outcome}"))
    else:
        show(where + ("stored" if outcome else "repeated"))
