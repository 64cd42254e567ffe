"""The terminal: messages, exit status and progress."""

import codecs
import gc
import io
import json
import os
import sys
import time
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum
from typing import Any

import click

from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.railway.result import Progress, Result

_PLAIN = {"đ": "dj", "Đ": "Dj", "–": "-", "—": "-", "→": "->", "←": "<-", "≤": "<=", "≥": ">=", "×": "x", "·": "-"}


class Exit(IntEnum):
    OK = 0
    CONFLICTS = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    NOT_FOUND = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141


class Commands(click.Group):
    """A group whose commands end with a message and an exit status, not with a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        _spell_plainly()
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *details: note(f"warning: {message}")
                return super().invoke(ctx)
        except InputError as error:
            note(f"error: {error}")
            ctx.exit(Exit.BAD_INPUT)
        except KeyboardInterrupt:
            note("interrupted")
            ctx.exit(Exit.INTERRUPTED)
        except BrokenPipeError:
            _abandon_stdout()
            ctx.exit(Exit.BROKEN_PIPE)
        except OSError as error:  # such as a full disk behind stdout
            _abandon_stdout()
            note(f"error: {error}")
            ctx.exit(Exit.BAD_INPUT)


def _abandon_stdout() -> None:
    """Python flushes stdout as it exits, which would fail again."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _plain_letters(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    plain = [_PLAIN.get(c) or unicodedata.normalize("NFKD", c).encode("ascii", "ignore").decode() for c in letters]
    return "".join(c or "?" for c in plain), error.end


def _spell_plainly() -> None:
    """Print Krnjaca where the terminal cannot show Krnjača."""
    codecs.register_error("timerec-plain", _plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="timerec-plain")


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show(text: str) -> None:
    print(text.rstrip("\n"), flush=True)


def show_json(data: object) -> None:
    show(json.dumps(data))


def exit_status(results: Iterable[Result]) -> Exit:
    statuses = {"infeasible" if result.stuck else result.status for result in results}
    if statuses & {"optimal", "feasible"}:
        return Exit.OK
    return Exit.INFEASIBLE if "infeasible" in statuses else Exit.NOT_FOUND


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None] | None]:
    """A line on stderr that follows a long search, if someone is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    width, due = 0, 0.0

    def update(progress: Progress) -> None:
        nonlocal width, due
        if progress.seconds < 0.3 or time.monotonic() < due:
            return
        best = "no schedule yet" if progress.value is None else f"best {progress.value}"
        line = f"{progress.seconds:5.1f} s  {best}, lower bound {progress.lower_bound}  (Ctrl-C stops)"
        width, due = max(width, len(line)), time.monotonic() + 0.1
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def load_solver(search: str = "auto") -> None:
    """Loading numba makes many objects that last; keeping the collector off them saves a quarter of a short run."""
    with paused_collector():
        from timerec.solving.kernels import warm_up

        warm_up(search)
        gc.freeze()
