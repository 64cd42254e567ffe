"""`timerec live run`."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from io import BufferedReader
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from timerec.cli.console import Exit, exit_status, note, show
from timerec.cli.live_report import store_stream
from timerec.clock import Clock, span
from timerec.errors import InputError
from timerec.railway.objectives import OBJECTIVES
from timerec.report.outputs import REALTIME, check_outputs, check_realtime
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.live.store import Store


def positive(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0.001 <= value <= 10**7:
        raise click.BadParameter("must be from 0.001 to 10,000,000")
    return value


silence_option = click.option(
    "--silence",
    type=click.Choice(["auto", "late", "stops", "stations", "on-time"]),
    help="Is a train late or on time when a move is due and no report has come? stations: it runs on, but departs "
    "only when reported. stops: it also arrives at a stop only then. "
    "auto judges by the reports so far.  [default: as before, or auto]",
)


@click.command(short_help="Watch the reports, and reschedule when they call for it.")
@click.argument("db", type=click.Path())
@click.option("--objective", metavar="NAME", help=f"{', '.join(OBJECTIVES)}.  [default: as before, or total-delay]")
@click.option("--period", default="30", metavar="DURATION", show_default=True, help="Time between two cycles.")
@click.option("--threshold", default="60", metavar="DURATION", show_default=True, help="Deviation to tolerate.")
@click.option("--horizon", default="4h", metavar="DURATION", show_default=True, help="How far to plan ahead.")
@silence_option
@click.option("--freeze", default="5m", metavar="DURATION", show_default=True, help="Keep orders that apply so soon.")
@click.option("--realtime", metavar="URL_OR_FILE", help="Poll this GTFS-Realtime feed in each cycle.")
@click.option(
    "--header",
    "headers",
    multiple=True,
    metavar="'NAME: VALUE'",
    help="Send this to the feed's server, as an API key.",
)
@click.option("--once", is_flag=True, help="Run one cycle.")
@click.option("--now", metavar="TIME", help="Start the clock here.  [default: the local time]")
@click.option("--until", metavar="TIME", help="Stop when the clock has passed this time.")
@click.option("--speed", type=float, callback=positive, metavar="FACTOR", help="Run the clock this much faster.")
@click.option("--replay", type=click.File("rb"), help="Replay these JSON lines; without --speed, as fast as possible.")
@click.option("--page", metavar="x.html", help="Keep this page up to date. It refreshes itself in a browser.")
@click.option("--publish", metavar="x.pb", help="Write the schedule to this file as GTFS-Realtime, in each cycle.")
@click.option(
    "--time-limit", default=0.5, callback=positive, metavar="SECONDS", show_default=True, help="For one cycle."
)
@click.option("--work-limit", type=click.IntRange(1, 10**15), metavar="NODES", help="The same, in search nodes.")
@click.option("--workers", type=click.IntRange(1, 256), metavar="N", help="Threads.  [default: all cores]")
def run(
    db: str,
    objective: str | None,
    period: str,
    once: bool,
    now: str | None,
    until: str | None,
    speed: float | None,
    replay: BufferedReader | None,
    page: str | None,
    publish: str | None,
    silence: str | None,
    realtime: str | None,
    headers: tuple[str, ...],
    **policy: Any,
) -> None:
    """Each period, look for a deviation from the schedule in force or a conflict in it; reschedule, save and present.

    Ctrl-C stops it, and a new run resumes.
    """
    from timerec.formats.text.times import parse_duration, positive_duration
    from timerec.live.display import Display
    from timerec.live.loop import Dispatcher
    from timerec.live.periods import wall_clock
    from timerec.live.policy import Policy
    from timerec.live.publishing import check_date, choose_file
    from timerec.live.store import Store
    from timerec.live.store.lock import held_by_loop
    from timerec.live.store.loop_state import LoopSetup
    from timerec.live.supervisor import Supervisor
    from timerec.solving.kernels import warm_up

    policy |= {key: parse_duration(policy[key], f"--{key}") for key in ("threshold", "horizon", "freeze")}
    seconds = positive_duration(period, "--period")
    sent = _headers(headers, realtime)
    if speed is not None and now is None and replay is None:
        raise InputError("--speed needs --now or --replay: the local time runs at its own speed")
    check_outputs([page] if page else [], [db], (".html", ".htm"))
    check_outputs([publish] if publish else [], [db, realtime], (REALTIME,))
    with Store(db) as store, held_by_loop(store.database.path, once):
        start, end = clock_span(store, now, until)
        if publish:
            check_realtime([publish], store.timetable)
            if start is None and replay is None:
                check_date(store, publish)
        poll = _poller(store, realtime, sent)
        choose_file(store, publish)
        if objective is not None:
            store.choose_objective(objective)
        if silence is not None:
            store.keep_setting("silence", silence)
        if replay is not None:
            store_stream(store, replay, replay.name)
            start, end = _recorded_span(store, start, end, seconds)
        dispatcher = Dispatcher(
            store, Policy(silence=store.setting("silence") or ("on-time" if poll else "auto"), **policy)
        )
        if not once:
            warm_up()  # before the clock starts
        first = wall_clock(store) if start is None else start
        if first < 0:
            note(f"the timetable's day begins in {span(-int(first))}; until then the clock stands at its start")
        moments = _moments(first, end, seconds, speed or (None if replay else 1), store.clock)
        ticks = not once and (speed is not None or replay is None)
        local, feed = start is None, poll is not None
        setup = LoopSetup(first, time.time(), speed or 1, seconds, local, dispatcher.policy, feed, ticks)
        store.keep_setup(setup)
        display = Display(store, Path(page) if page else None, show, note, setup.patience)
        supervisor = Supervisor(dispatcher, display, note, poll)
        if not once:
            supervisor.reschedule(moments)
            store.keep_setup(replace(setup, ticks=False))
            return
        cycle = supervisor.run_period(next(moments))
    if cycle is None or supervisor.fault:
        raise SystemExit(Exit.NOT_FOUND)
    raise SystemExit(exit_status([cycle.latest.result]) if cycle.latest and not cycle.idle else Exit.OK)


def clock_span(store: "Store", now: str | None, until: str | None) -> tuple[int | None, int | None]:
    from timerec.formats.scenario.special import clock_of

    def coming(time: str | None, flag: str, after: int | None) -> int | None:
        return None if time is None else clock_of(store.timetable, after).period(time, time, flag)[0]

    loop = store.loop_state()
    start = coming(now, "--now", loop.last_cycle)
    return start, coming(until, "--until", start or loop.now)


def _headers(headers: tuple[str, ...], realtime: str | None) -> dict[str, str]:
    """A message never repeats a header, which may hold a key."""
    if headers and realtime is None:
        raise InputError("--header goes with --realtime")
    matches = [re.fullmatch(r"\s*([\w!#$%&'*+.^`|~-]+)\s*[:=]\s*([ -~]*)", header, re.ASCII) for header in headers]
    if not all(matches):
        raise InputError("--header: write 'NAME: VALUE' in plain ASCII, as in 'x-api-key: 1234'")
    return {match[1]: match[2] for match in matches if match}


def _poller(store: "Store", source: str | None, headers: dict[str, str]) -> Callable[[int], None] | None:
    from timerec.live.feed.polling import Poller, stop_polling

    if source is None:
        stop_polling(store)
        return None
    poller = Poller(store, source, headers, lambda message: note(printable(f"warning: {message}")))
    poller.hand_on()
    return poller.poll


def _recorded_span(store: "Store", start: int | None, end: int | None, period: int) -> tuple[int, int]:
    """A replay runs from the first entry, or from where it was stopped, to the cycle that takes in the last report."""
    if start is None:
        start = store.loop_state().last_cycle or min(train.entry for train in store.timetable.trains)
    if end is None:
        end = max(start, store.last_report_counts_from() + period - 1)
    return start, end


def _moments(first: float, end: int | None, period: int, speed: float | None, clock: Clock) -> Iterator[int]:
    from timerec.live.periods import paced, unpaced

    if end is not None and end < int(first):
        raise InputError(f"--until {clock.time(end)}: the clock starts later, at {clock.time(int(first))}")
    moments = paced(first, period, speed) if speed else unpaced(int(first), period)
    return moments if end is None else takewhile(lambda moment: moment <= end, moments)
