"""The options that commands share, and the problem that they describe."""

import time
from collections.abc import Callable, Mapping, Sequence
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import click

from timerec.cli.console import load_solver
from timerec.cli.events import FLAGS, read_events
from timerec.errors import InputError
from timerec.formats.text.files import FilePath
from timerec.railway.displib import DisplibProblem
from timerec.railway.events import Entry
from timerec.railway.scenario import Scenario

if TYPE_CHECKING:
    from timerec.situation.log import Log

Command = TypeVar("Command", bound=Callable[..., Any])

_FIRST_SCHEDULE = 0.4
"""Seconds in which a solve finds some schedule, even with a whole day's trains queued on the line."""
_JUDGING = 0.25
"""The seconds that judging events by the past gets at any time limit, so that a brief one refuses no other events."""


def _all_of(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def _seconds(ctx: click.Context, param: click.Parameter, value: float) -> float:
    if not 0 <= value <= 10**7:  # also refuses nan, which a FloatRange lets through
        raise click.BadParameter("must be seconds, from 0 to 10,000,000")
    return value


event_flags = _all_of(*FLAGS)
timetable_options = _all_of(
    click.argument("file", type=click.Path()),
    click.option("--timetable", metavar="TABLE", help="Take the trains from this CSV, TSV or xlsx file instead."),
    click.option("--date", metavar="2026-03-11", help="Take this day's trains from a table with several days."),
    event_flags,
    click.option(
        "--events", multiple=True, metavar="FILE", help="What has happened and is decided, as JSON lines. Repeatable."
    ),
    click.option("--wait-outside", is_flag=True, help="Let trains wait before they enter the network."),
    click.option("--encoding", metavar="cp1250", help="The code page of files that are not Unicode."),
)
problem_options = _all_of(
    timetable_options,
    click.option("--now", metavar="TIME", help="Start then: until then, unreported trains have run by the timetable."),
    click.option("--realtime", metavar="FILE", help="Start from the delays in this GTFS-Realtime message."),
)
"""A command passes these on to `load_problem`."""


def search_options(seconds: float = 30.0) -> Callable[[Command], Command]:
    threads = "Threads.  [default: one a core, up to 4]"
    return _all_of(
        click.option(
            "--time-limit", default=seconds, callback=_seconds, metavar="SECONDS", help=f"[default: {seconds:g}]"
        ),
        click.option("--workers", type=click.IntRange(1, 256), metavar="N", help=threads),
        click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, metavar="N", help="[default: 0]"),
    )


def output_options(suffixes: tuple[str, ...]) -> Callable[[Command], Command]:
    formats = f"Also write a file: {', '.join(suffixes)}. Repeatable."
    return _all_of(
        click.option("-o", "--output", "outputs", multiple=True, metavar="OUT", help=formats),
        click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text."),
    )


def inputs_of(source: Mapping[str, Any]) -> list[FilePath | None]:
    """The files that the options name, and that no output may overwrite."""
    from timerec.formats.read import input_files

    others = source.get("timetable"), source.get("realtime"), *source.get("events", ())
    return [*input_files(source["file"], source["encoding"]), *others]


def load_problem(**source: Any) -> Scenario | DisplibProblem:
    from timerec.situation.disturb import situation

    loaded = load_events(**source)
    return loaded if isinstance(loaded, DisplibProblem) else situation(*loaded)


class Loaded(NamedTuple):
    problem: Scenario | DisplibProblem
    time_left: float
    entries: Sequence[Entry] = ()
    """The events of the feed, the files and the flags."""
    now: int | None = None
    """The moment that `--now` or the feed has given."""


def load_within(time_limit: float, started: float, search: str, source: Mapping[str, Any]) -> Loaded:
    """The problem, and the seconds that are left to solve it. `started` is a reading of `time.perf_counter`.

    Reading the files counts against the limit, up to half of it. The past gets the rest of that half, and at least
    a third of what is left. Loading or compiling the solver does not count.
    """
    from timerec.situation.disturb import situation

    loaded = load_events(**source, seconds=max(_JUDGING, time_limit / 2))
    left = max(time_limit / 2, time_limit - (time.perf_counter() - started))
    load_solver(search)
    if isinstance(loaded, DisplibProblem):
        return Loaded(loaded, left)
    ready = time.perf_counter()
    scenario = situation(*loaded, deadline=ready + max(left - time_limit / 2, left / 3))
    least = max(left / 4, min(left / 2, _FIRST_SCHEDULE))  # the past can overrun its share
    log, now = loaded
    return Loaded(scenario, max(least, left - (time.perf_counter() - ready)), log.sent, now)


def load_events(
    file: str,
    timetable: str | None = None,
    date: str | None = None,
    wait_outside: bool = False,
    encoding: str | None = None,
    events: Sequence[str] = (),
    now: str | None = None,
    realtime: str | None = None,
    seconds: float = inf,
    **flags: tuple[str, ...],
) -> "tuple[Log, int | None] | DisplibProblem":
    """A scenario's timetable with its events, and the moment to start from."""
    from timerec.formats.read import read

    problem = read(file, timetable=timetable, encoding=encoding, date=date)
    if isinstance(problem, Scenario):
        scenario = problem.letting_wait() if wait_outside else problem
        return read_events(scenario, events, now, realtime, seconds, **flags)
    if any([wait_outside, events, now, realtime, *flags.values()]):
        raise InputError(f"{file}: is a DISPLIB problem; --delay, --close and all other events go with a scenario")
    return problem
