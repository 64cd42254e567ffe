"""The options that commands share, and the problem that they describe."""

import re
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import click

from timerec.clock import clock
from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure

Command = TypeVar("Command", bound=Callable[..., Any])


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


problem_options = _all_of(
    click.argument("file", type=click.Path()),
    click.option("--timetable", metavar="TABLE", help="Take the trains from this CSV, TSV or xlsx file instead."),
    click.option("--date", metavar="2026-03-11", help="Take this day's trains from a table with several days."),
    click.option("--delay", "delays", multiple=True, metavar="TRAIN=5m", help="This train enters late. Repeatable."),
    click.option(
        "--close", "closures", multiple=True, metavar="ID=10:00-10:20", help="Close a resource or place. Repeatable."
    ),
    click.option("--wait-outside", is_flag=True, help="Let trains wait before they enter the network."),
    click.option("--encoding", metavar="cp1250", help="The code page of files that are not Unicode."),
)
"""A command passes these on to `load_problem`."""

search_options = _all_of(
    click.option("--time-limit", default=30.0, callback=_seconds, metavar="SECONDS", help="[default: 30]"),
    click.option(
        "--workers", type=click.IntRange(1, 256), metavar="N", help="Threads.  [default: one a core, up to 4]"
    ),
    click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=0, metavar="N", help="[default: 0]"),
)


def output_options(suffixes: tuple[str, ...]) -> Callable[[Command], Command]:
    formats = f"Also write a file: {', '.join(suffixes)}. Repeatable."
    return _all_of(
        click.option("-o", "--output", "outputs", multiple=True, metavar="OUT", help=formats),
        click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text."),
    )


def load_problem(
    file: str,
    timetable: str | None = None,
    delays: tuple[str, ...] = (),
    closures: tuple[str, ...] = (),
    wait_outside: bool = False,
    encoding: str | None = None,
    date: str | None = None,
) -> Scenario | DisplibProblem:
    from timerec.formats.read import read
    from timerec.formats.scenario.disturbances import disturb

    late, closed = split_delays(delays), [split_closure(text) for text in closures]
    problem = read(file, timetable=timetable, encoding=encoding, date=date)
    if not (late or closed or wait_outside):
        return problem
    if isinstance(problem, DisplibProblem):
        raise InputError(f"{file}: is a DISPLIB problem; --delay, --close and --wait-outside go with a scenario")
    scenario = disturb(problem, delays=late, closures=closed, wait_outside=wait_outside)
    end = max(train.due + train.delay for train in scenario.trains)
    for rule in scenario.special[len(problem.special) :]:
        if isinstance(rule, Closure) and rule.start > end:
            when = f"at {clock(rule.start)}, after the timetable's end at {clock(end)}"
            warnings.warn(f"the closure of {rule.resource!r} begins {when}", stacklevel=1)
    return scenario


def split_delays(texts: tuple[str, ...]) -> dict[str, str]:
    delays: dict[str, str] = {}
    for text in texts:
        train, _, delay = text.rpartition("=")
        if not train:
            raise InputError(f"--delay {text}: write TRAIN=DURATION, as in J2=5m")
        if train in delays:
            raise InputError(f"--delay {text}: train {train!r} already has the delay {delays[train]}")
        delays[train] = delay
    return delays


def split_closure(text: str) -> tuple[str, str, str]:
    match = re.fullmatch(r"(.+)=([^=–-]+)[–-]([^=–-]+)", text)
    if not match:
        raise InputError(f"--close {text}: write RESOURCE=FROM-TO, as in 5=10:00-10:20")
    return match[1], match[2], match[3]
