"""`timerec import`."""

import re
import textwrap
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import click

from timerec.cli.console import show
from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.report.outputs import suffix_of
from timerec.report.text import printable

if TYPE_CHECKING:
    from timerec.drafting.draft import Draft
    from timerec.drafting.saving import Targets
    from timerec.drafting.traffic.branches import Branches
    from timerec.formats.published import Published, Station

_WIDTH = 110
_CASES = 20
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")


@click.command("import", short_help="Draft a line and its timetable from a GTFS feed or a table.")
@click.argument("path", metavar="SOURCE", type=click.Path())
@click.option("--from", "start", metavar="STATION", help="The line's first station.")
@click.option("--to", "ends", metavar="STATION", multiple=True, help="Its last station. Repeat it for each branch.")
@click.option("--via", metavar="STATION", multiple=True, help="A station on the way, where there are several ways.")
@click.option("--date", "day", metavar="YYYY-MM-DD", help="The service day. Default: today, or else a day with trains.")
@click.option("--single", metavar="A-B", multiple=True, help="A stretch that is single track, whatever the times say.")
@click.option("--double", metavar="A-B", multiple=True, help="A stretch that is double track.")
@click.option("--line", metavar="FILE.toml", help="Keep this line's track, and take only the trains.")
@click.option("-o", "--output", metavar="FILE.toml", help="The scenario. Default: that of --line, or line.toml.")
@click.option("--encoding", metavar="cp1250", help="The code page of files that are not Unicode.")
@click.option("--force", is_flag=True, help="Replace the files even if they were edited.")
def import_line(
    path: str,
    start: str | None,
    ends: tuple[str, ...],
    via: tuple[str, ...],
    day: str | None,
    single: tuple[str, ...],
    double: tuple[str, ...],
    line: str | None,
    output: str | None,
    encoding: str | None,
    force: bool,
) -> None:
    """Draft a line from SOURCE: a scenario, and its timetable as CSV beside it.

    SOURCE is a GTFS feed, as a zip file or a folder, or a CSV or xlsx timetable: a row per call, or stations down
    and trains across. Neither says anything about track, so that is inferred from the times and must be checked. Once
    you have corrected it, --line keeps it. With several --to, draft a network. Without --from and --to, list a feed's
    rail lines and dates, or draft all lines of a table.
    """
    from timerec.drafting.draft import draft_line, trains_for
    from timerec.drafting.own_line import OwnLine
    from timerec.drafting.proof import prove
    from timerec.drafting.saving import Targets

    if (start is None) != (not ends) or (via and start is None):
        raise InputError("give both --from and --to, or neither for a list of the feed's lines")
    if line and (single or double or via):
        raise InputError("--line has its own track, so it goes with none of --single, --double and --via")
    is_table = suffix_of(path) in _TABLES and not Path(path).is_dir()
    asked = None if is_table else _date(day)
    with paused_collector():
        if not (start is not None or line or is_table):
            if single or double:
                raise InputError("--single and --double go with --from and --to")
            show(_overview(_read(path, is_table, encoding), asked))
            return
        for name in (line, output):
            if name is not None and suffix_of(name) != ".toml":
                raise InputError(f"{name}: the scenario is a .toml file, such as line.toml")
        own = OwnLine(Path(line), encoding) if line else None
        targets = Targets(Path(output or line or "line.toml"), Path(path), own)
        targets.check(force)
        source = _read(path, is_table, encoding)
        asked = asked or _table_date(day, source)
        if own is None:
            draft = draft_line(source, _branches(source, start, via, ends), asked, single, double)
        else:
            draft = trains_for(own, source, asked)
            if start is not None and not _are_its_ends(draft, start, ends):
                raise InputError(f"{line}: is the line {draft.name}; leave out --from and --to")
        prove(draft)
        targets.check(force)
        targets.save(draft)
    show(_report(draft, targets, chosen=asked is None))


def _read(path: str, is_table: bool, encoding: str | None) -> "Published":
    from timerec.formats.gtfs.feed import read_feed
    from timerec.formats.timetable.trips import read_trips

    return (read_trips if is_table else read_feed)(path, encoding)


def _station(source: "Published", flag: str, name: str) -> "Station":
    from timerec.drafting.traffic.names import find_station

    return find_station(source.stations, name, f"{source.path}: {flag}")


def _branches(source: "Published", start: str | None, via: tuple[str, ...], ends: tuple[str, ...]) -> "Branches":
    from timerec.drafting.traffic.branches import branches_to
    from timerec.drafting.traffic.whole_table import all_branches

    if start is None:
        return all_branches(source)
    first, vias = _station(source, "--from", start), [_station(source, "--via", name) for name in via]
    return branches_to(source, first, vias, [_station(source, "--to", name) for name in ends])


def _are_its_ends(draft: "Draft", start: str, ends: tuple[str, ...]) -> bool:
    named = {_station(draft.published, "--from", start), *(_station(draft.published, "--to", name) for name in ends)}
    way = draft.way
    termini = {way.stations[station] for station, sections in way.layout.beside.items() if len(sections) == 1}
    return termini <= named <= set(way.stations)


def _date(written: str | None) -> date | None:
    try:
        return None if written is None else date.fromisoformat(written.strip())
    except ValueError:
        raise InputError(f"--date: {written!r} is not a date; write it as 2026-03-11") from None


def _table_date(written: str | None, table: "Published") -> date | None:
    """As `solve` takes it. A weekday of a table without dates is the next such day."""
    from timerec.formats.timetable.running_days import wanted_day

    if written is None:
        return None
    dates = {date.fromordinal(day) for trip in table.trips for day in trip.service.exceptions}
    weekday, day = wanted_day(written, dates)
    return day or date.today() + timedelta((weekday - date.today().weekday()) % 7)


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w@%+=:,./\\-]+", word):
        return word
    return f'"{word}"' if not re.search(r'["$`!]', word) else "'" + word.replace("'", "'\\''") + "'"


def _overview(feed: "Published", day: date | None) -> str:
    from timerec.drafting.evidence import counted
    from timerec.drafting.overview import offers
    from timerec.drafting.traffic.day_sets import period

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


def _report(draft: "Draft", targets: "Targets", chosen: bool) -> str:
    from timerec.drafting.evidence import basis, remarks, summary

    source, day, path = draft.published, draft.traffic.day, targets.path
    when = f", {day:%A}{f' {day}' if source.dated else ''}{' (no --date was given)' if chosen else ''}"
    every_day = not source.dated and len({trip.service for trip in source.trips}) == 1
    lines = [draft.name + ("" if every_day else when)]
    for title, text in summary(draft):
        first, later = f"  {title:12}", " " * 14
        lines += textwrap.wrap(text, _WIDTH, initial_indent=first, subsequent_indent=later, break_on_hyphens=False)
    for heading, cases in remarks(draft):
        lines += ["", *textwrap.wrap(f"{heading}:", _WIDTH)]
        for case in cases[:_CASES]:
            lines += textwrap.wrap(
                printable(case),
                _WIDTH,
                initial_indent="  ",
                subsequent_indent="    ",
                break_on_hyphens=False,
                break_long_words=False,
            )
        if len(cases) > _CASES:
            lines.append(f"  and {len(cases) - _CASES} more, listed in {path}")
    warning = (
        f"The track is inferred and must be checked: a {source.kind} says nothing about track. This is the least on "
        f"which {basis(draft)}, and the real line may have more. The comments in {path} give the evidence for each "
        f"guess. Correct it there, and keep it in later imports with --line {_quoted(str(path))}."
    )
    if not draft.own:
        lines += ["", *textwrap.wrap(warning, _WIDTH, break_on_hyphens=False)]
    train = next((run for run in draft.trains if not run.overnight), draft.trains[0])
    return "\n".join(
        [
            *lines,
            "",
            f"Wrote {path} and {targets.table}. Try:",
            f"  timerec solve {_quoted(str(path))} --delay {_quoted(f'{train.name}=10m')} -o plan.html",
        ]
    )
