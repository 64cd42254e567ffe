"""`timerec import`."""

import re
import textwrap
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from timerec.cli.console import show
from timerec.cli.outputs import suffix_of
from timerec.collector import paused_collector
from timerec.errors import InputError

if TYPE_CHECKING:
    from timerec.drafting.draft import Draft
    from timerec.formats.published import Published

_WIDTH = 110
_CASES = 20


@click.command("import", short_help="Draft a line and its timetable from a GTFS feed.")
@click.argument("path", metavar="FEED", type=click.Path())
@click.option("--from", "start", metavar="STATION", help="The line's first station.")
@click.option("--to", "end", metavar="STATION", help="The line's last station.")
@click.option("--via", metavar="STATION", multiple=True, help="A station on the way, where there are several ways.")
@click.option("--date", "day", metavar="YYYY-MM-DD", help="The service day. Default: today, or else a day with trains.")
@click.option("-o", "--output", metavar="FILE.toml", default="line.toml", help="The scenario. Default: line.toml.")
@click.option("--encoding", metavar="cp1250", help="The code page of files that are not Unicode.")
@click.option("--force", is_flag=True, help="Replace the files even if they were edited.")
def import_line(
    path: str,
    start: str | None,
    end: str | None,
    via: tuple[str, ...],
    day: str | None,
    output: str,
    encoding: str | None,
    force: bool,
) -> None:
    """Draft a line from the GTFS FEED, a zip file or a folder: a scenario, and its timetable as CSV beside it.

    A feed says nothing about track, so that is inferred from the timetable and must be checked.
    Without --from and --to, list the feed's rail lines and dates.
    """
    from timerec.drafting.draft import draft_line
    from timerec.drafting.saving import check_targets, prove, save
    from timerec.drafting.traffic.names import find_station
    from timerec.formats.gtfs.feed import read_feed

    asked = None if day is None else _date(day)
    with paused_collector():
        if start is None and end is None and not via:
            show(_overview(read_feed(path, encoding), asked))
            return
        if start is None or end is None:
            raise InputError("give both --from and --to, or neither for a list of the feed's lines")
        if suffix_of(output) != ".toml":
            raise InputError(f"{output}: the scenario is a .toml file, such as line.toml")
        check_targets(Path(output), force)
        feed = read_feed(path, encoding)
        named = [("--from", start), *(("--via", name) for name in via), ("--to", end)]
        draft = draft_line(feed, [find_station(feed.stations, name, f"{path}: {flag}") for flag, name in named], asked)
        prove(draft)
        check_targets(Path(output), force)
        save(draft, Path(output))
    show(_report(draft, Path(output), chosen=asked is None))


def _date(written: str) -> date:
    try:
        return date.fromisoformat(written.strip())
    except ValueError:
        raise InputError(f"--date: {written!r} is not a date; write it as 2026-03-11") from None


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w@%+=:,./\\-]+", word):
        return word
    return f'"{word}"' if not re.search(r'["$`!]', word) else "'" + word.replace("'", "'\\''") + "'"


def _overview(feed: "Published", day: date | None) -> str:
    from timerec.drafting.evidence import counted
    from timerec.drafting.overview import offers
    from timerec.drafting.traffic.days import period

    covered, lines = period({trip.service for trip in feed.trips}), offers(feed, day)
    dates = f"from {covered[0]} to {covered[1]}" if covered else "on no day"
    if not lines:
        raise InputError(f"{feed.path}: no train runs on {day}; the feed has trains {dates}")
    rows = [("from", "to", "trains" if day else "trips", "dates", "routes")]
    for line in lines:
        days = f"{line.dates[0]} to {line.dates[1]}" if line.dates else "none"
        rows.append((line.start, line.end, str(line.trains), days, textwrap.shorten(", ".join(line.routes), 50)))
    start, end, count, days_width = (max(len(row[n]) for row in rows) for n in range(4))
    table = [f"{a:{start}}  {b:{end}}  {n:>{count}}  {d:{days_width}}  {names}".rstrip() for a, b, n, d, names in rows]
    busiest = max(lines, key=lambda line: line.trains)
    command = f"timerec import {_quoted(feed.path)} --from {_quoted(busiest.start)} --to {_quoted(busiest.end)}"
    return "\n".join(
        [
            *table,
            "",
            f"{counted(len(lines), 'rail line')}{f' on {day}' if day else ''}. The feed has trains {dates}.",
            "Any two stations will do as the ends of a line, for example:",
            f"  {command}{f' --date {day}' if day else ''} -o line.toml",
        ]
    )


def _report(draft: "Draft", path: Path, chosen: bool) -> str:
    from timerec.drafting.evidence import counted, remarks, summary
    from timerec.drafting.saving import table_path

    note = " (no --date was given)" if chosen else ""
    lines = [f"{draft.name}, {draft.day:%A} {draft.day}{note}"]
    for title, text in summary(draft):
        lines += textwrap.wrap(text, _WIDTH, initial_indent=f"  {title:12}", subsequent_indent=" " * 14)
    for heading, cases in remarks(draft):
        lines += ["", *textwrap.wrap(f"{heading}:", _WIDTH), *(f"  {case}" for case in cases[:_CASES])]
        lines += [f"  and {len(cases) - _CASES} more, listed in {path}"] if len(cases) > _CASES else []
    warning = (
        "The track is inferred and must be checked: a feed says nothing about track. This is the least on which the "
        f"timetables of {counted(draft.evidence.bit_count(), 'day')} fit, and the real line may have more. "
        f"The comments in {path} give the evidence for each guess."
    )
    train = next((run for run in draft.trains if not run.overnight), draft.trains[0])
    return "\n".join(
        [
            *lines,
            "",
            *textwrap.wrap(warning, _WIDTH),
            "",
            f"Wrote {path} and {table_path(path)}. Try:",
            f"  timerec solve {_quoted(str(path))} --delay {_quoted(f'{train.name}=10m')} -o plan.html",
        ]
    )
