"""`timerec path`."""

import json
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from timerec.cli.console import Exit, load_solver, note, show, show_json
from timerec.cli.options import inputs_of, load_events, output_options, problem_options
from timerec.cli.outputs import write_outputs
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.displib import DisplibProblem
from timerec.report.outputs import check_outputs, suffix_of, write_json

if TYPE_CHECKING:
    from timerec.railway.paths import Paths
    from timerec.situation.log import Log

_SUFFIXES = (".jsonl", ".json", ".svg", ".html", ".csv", ".xlsx")
_WISH = (
    "origin",
    "destination",
    "via",
    "category",
    "speed",
    "length",
    "like",
    "id",
    "margin",
    "max_wait",
    "other_line",
    "most",
)
"""The options that go to `timerec.path` as they are."""


@click.command(short_help="Find a path for an extra train.")
@click.option("--leave", required=True, metavar="9:00-13:00", help="When it may leave its first station.")
@click.option("--from", "origin", metavar="STATION", help="Where it starts.")
@click.option("--to", "destination", metavar="STATION", help="Where it ends.")
@click.option("--via", multiple=True, metavar="STATION", help="Picks its way, or where it reverses. Repeatable.")
@click.option("--category", metavar="ID", help="One of the line's. With --speed, it needs none.")
@click.option("--speed", type=float, metavar="KM/H", help="Its top speed.")
@click.option("--length", type=float, metavar="METRES", help="It waits only on tracks that are so long.")
@click.option(
    "--stop", multiple=True, metavar="STATION[=5m]", help="Its stops, in place of its category's. Repeatable."
)
@click.option("--non-stop", is_flag=True, help="It makes none of its category's stops.")
@click.option("--like", metavar="TRAIN", help="Copy this train's way, stops and running times.")
@click.option("--id", metavar="ID", help="What it is called.  [default: X1]")
@click.option("--margin", default="0", metavar="3m", help="It must be able to run so late, and hold up nobody.")
@click.option(
    "--other-line", is_flag=True, help="Let it use either line of reversible track, also where both are open."
)
@click.option("--max-wait", metavar="45m", help="How much longer than on an empty line it may take.")
@click.option("--count", is_flag=True, help="Find as many such trains as fit together.")
@click.option("--most", type=click.IntRange(1), metavar="N", help="At most so many paths.  [default: 6; counting, 200]")
@click.option("--pick", type=click.IntRange(1), metavar="N", help="The path that -o saves.  [default: the first]")
@click.option("--time-limit", type=click.FloatRange(0, 10**7), default=30, metavar="SECONDS", help="[default: 30]")
@problem_options
@output_options(_SUFFIXES)
def path(
    leave: str,
    stop: tuple[str, ...],
    non_stop: bool,
    count: bool,
    pick: int | None,
    time_limit: float,
    outputs: tuple[str, ...],
    as_json: bool,
    **source: Any,
) -> None:
    """List the paths for an extra train on the line in FILE. No other train moves by a second.

    \b
      timerec path line.toml --leave 9:00-13:00 --from Alder --to Elm --speed 60 --length 500
      timerec path line.toml --leave 9:00-13:00 --like L1 -o extra.jsonl

    A .jsonl file gets the events that add the train. The exit status is 3 if there is no path.
    """
    from timerec.formats.paths import paths_data
    from timerec.planning.paths import path
    from timerec.report.wording.paths import path_warnings, paths_text
    from timerec.situation.disturb import situation

    wish = {key: source.pop(key) for key in _WISH}
    if count and pick:
        raise InputError("--pick goes without --count, which saves all its paths")
    window, stops = _window(leave), _stops(stop, non_stop)
    check_outputs(outputs, inputs_of(source), _SUFFIXES)
    loaded = load_events(**source)
    if isinstance(loaded, DisplibProblem):
        raise InputError(f"{source['file']}: is a DISPLIB problem, which has no line to find a path on")
    load_solver()
    scenario = situation(*loaded)
    found = path(scenario, window, stops=stops, count=count, time_limit=time_limit, **wish)
    data = paths_data(found, path_warnings(scenario, found))
    try:
        _save(outputs, loaded[0], found, data, pick or 1)
    finally:
        if as_json:
            show_json(data)
        else:
            show(paths_text(scenario, found))
    if not found.paths:
        raise SystemExit(Exit.INFEASIBLE if found.proved else Exit.NOT_FOUND)


def _window(text: str) -> tuple[str, str]:
    """One time alone is a window too. A date before a time has dashes of its own."""
    time = r"\s*((?:\d{4}-\d\d-\d\d[ T])?[^–-]+?)\s*"
    match = re.fullmatch(rf"{time}(?:[–-]{time})?", text)
    if not match or ":" not in text:
        raise InputError(f"--leave {text}: write FROM-TO, as in 9:00-13:00")
    return match[1], match[2] or match[1]


def _stops(given: Sequence[str], non_stop: bool) -> dict[str, str | None] | None:
    if given and non_stop:
        raise InputError("give --stop or --non-stop, not both")
    if not (given or non_stop):
        return None
    return {place: dwell or None for place, _, dwell in (text.partition("=") for text in given)}


def _save(outputs: Sequence[str], log: "Log", found: "Paths", data: dict[str, Any], pick: int) -> None:
    """The events begin with those that were given, as the path holds only with them."""
    from timerec.formats.events.reader import entry_data
    from timerec.planning.path_picture import with_own_colour
    from timerec.report.pages.path_diagram import paths_svg
    from timerec.report.wording.paths import moved_trains

    if 0 < len(found.paths) < pick:
        raise InputError(f"--pick {pick}: the last path is number {len(found.paths)}")
    chosen = found.paths if found.together else found.paths[pick - 1 : pick]
    drawn = [found.obstacle.least_delaying] if found.obstacle and found.obstacle.least_delaying else chosen
    remarks = moved_trains(found)
    for output in outputs:
        if suffix_of(output) == ".json":
            write_json(output, data)
        elif suffix_of(output) == ".jsonl" and chosen:
            events = [*map(entry_data, log.sent), *(event for path in chosen for event in path.events)]
            write_atomic(output, "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in events))
        elif suffix_of(output) == ".svg" and drawn:
            write_atomic(output, paths_svg(drawn, remarks))
        elif suffix_of(output) != ".jsonl" and drawn:
            write_outputs([output], with_own_colour(drawn), drawn[0].result, remarks)
        else:
            note(f"{output}: not written, as there is no path")
