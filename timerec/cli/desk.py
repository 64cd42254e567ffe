"""`timerec desk`."""

import threading
import webbrowser
from collections.abc import Callable
from contextlib import closing
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from timerec.cli.console import note, show
from timerec.cli.live_run import clock_span, positive, silence_option
from timerec.cli.options import load_events, timetable_options
from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem
from timerec.railway.objectives import OBJECTIVES, select_model


@click.command(short_help="Reschedule by pointing at the diagram, in a browser.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: 0, a free one]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--objective", metavar="NAME", help=f"{', '.join(OBJECTIVES)}.  [default: as before, or total-delay]")
@click.option("--now", metavar="TIME", help="Start then. On a database, the clock runs on from there.")
@click.option("--time-limit", type=float, callback=positive, metavar="SECONDS", help="On a scenario.  [default: 30]")
@timetable_options
@click.option("--speed", type=float, callback=positive, metavar="FACTOR", help="Run the clock this much faster.")
@click.option("--period", metavar="DURATION", help="Time between two cycles.  [default: as before, or 30]")
@silence_option
def desk(file: str, port: int, no_browser: bool, objective: str | None, now: str | None, **options: Any) -> None:
    """Open the desk on FILE: a scenario, to try what if; or a database of `timerec live`, to work with it.

    The first line printed is its address, which holds the key to it. Ctrl-C ends it.
    On a database it runs the loop unless another process does; --speed, --period and --silence are for that.
    """
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError("the desk needs Starlette and uvicorn; install them with: pip install starlette uvicorn")

    def announce(address: str) -> None:
        show(address)
        note("The desk is open at that address. Ctrl-C ends it.")
        if not no_browser:  # a browser in a terminal does not return
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    loop = {key: options.pop(key) for key in ("speed", "period", "silence")}
    objective = objective and select_model(objective).name
    if _is_database(file):
        _refuse(options, f"goes with a scenario, and {file} is a database")
        _on_database(Path(file), port, announce, objective, now, **loop)
    else:
        _refuse(loop, f"goes with a database; make one with `timerec live init day.db {file}`")
        _on_scenario(file, port, announce, objective, now=now, **options)


def _is_database(file: str) -> bool:
    if not Path(file).is_file():  # a pipe can be read only once
        return False
    with open(file, "rb") as stream:
        return stream.read(16) == b"SQLite format 3\0"


def _refuse(options: dict[str, Any], why: str) -> None:
    for name in (name for name, value in options.items() if value):
        raise InputError(f"--{name.replace('_', '-')} {why}")


def _on_scenario(
    file: str, port: int, announce: Callable[[str], None], objective: str | None, time_limit: float | None, **more: Any
) -> None:
    from timerec.desk.server import serve
    from timerec.desk.what_if import WhatIf

    loaded = load_events(file, **more)
    if isinstance(loaded, DisplibProblem):
        raise InputError(f"{file}: the desk needs a scenario or a database, not a DISPLIB problem")
    serve(WhatIf(*loaded, objective or loaded[0].timetable.objective, time_limit or 30), port, announce)


def _on_database(
    path: Path,
    port: int,
    announce: Callable[[str], None],
    objective: str | None,
    now: str | None,
    speed: float | None,
    period: str | None,
    silence: Any,
) -> None:
    from timerec.desk.live_desk import LiveDesk
    from timerec.desk.server import serve
    from timerec.desk.standby import StandbyLoop, Wishes, follows_local_time
    from timerec.formats.text.times import positive_duration
    from timerec.live.store import Store

    seconds = None if period is None else positive_duration(period, "--period")
    with Store(path) as store:
        if speed is not None and now is None and follows_local_time(store):
            raise InputError("--speed needs --now: the local time runs at its own speed")
        standby = StandbyLoop(path, Wishes(clock_span(store, now, None)[0], speed, seconds, silence), note)
        if objective is not None:
            store.choose_objective(objective)
        with closing(LiveDesk(path, standby)) as live:
            serve(live, port, announce, standby)
