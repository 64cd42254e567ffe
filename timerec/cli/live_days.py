"""`timerec live init` and `extend`: the days of a database."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from timerec.cli.console import show
from timerec.cli.events import read_events
from timerec.cli.options import timetable_options
from timerec.errors import InputError, NoTrains
from timerec.railway.days import LOCAL, ServiceDay
from timerec.railway.scenario import Scenario
from timerec.report.text import count, printable

if TYPE_CHECKING:
    from timerec.live.store import Store

_UNDATED = " has no effect: "
"""In the warning that a table has no days."""
_DAYS = click.IntRange(1, 364)
_zone_option = click.option(
    "--timezone", metavar="Europe/Berlin", help="That of the timetable.  [default: the feed's, or this machine's]"
)
_feed_option = click.option(
    "--feed", metavar="FEED", help="Take the days' trains from this GTFS feed.  [default: the one that was imported]"
)


@contextmanager
def opened(db: str) -> Iterator["Store"]:
    """The store, with times told by its calendar."""
    from timerec.clock import by_calendar
    from timerec.live.store import Store

    with Store(db) as store, by_calendar(store.local):
        yield store


@click.command(short_help="Make a new database from a scenario.")
@click.argument("db", type=click.Path())
@timetable_options
@click.option("--days", type=_DAYS, metavar="N", help="Take so many service days, from --date on.")
@_zone_option
@_feed_option
def init(db: str, days: int | None, timezone: str | None, feed: str | None, **source: Any) -> None:
    """Make the database DB from the scenario FILE. An existing file is never overwritten."""
    from timerec.formats.events.reader import entry_data
    from timerec.formats.read import imported_from
    from timerec.live.service_days import joined_days
    from timerec.live.store import Store
    from timerec.situation.log import Log

    reading = {key: source.pop(key) for key in ("file", "timetable", "encoding", "wait_outside")}
    first = source.pop("date")
    if days is None:
        if feed is not None:
            raise InputError("--feed goes with --days")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"--date \d.* has no effect")  # it sets the clock
            scenario, several, about = _with_day(_read(date=first, **reading), first, timezone), None, ""
    else:
        own = imported_from(reading["file"], reading["encoding"])[0]
        calendar = ServiceDay(_date(first) or (own.date if own else date.today()), _zone(own, timezone), dated=True)
        several = calendar, _days(calendar, range(days), feed, reading)
        scenario, about = next(day for day in several[1].values() if day), f" {_span(calendar, range(days))}"
    timetable = joined_days(*several) if several else scenario
    log: Log = read_events(timetable, now=None, realtime=None, **source)[0]
    Store.create(db, scenario, map(entry_data, log.sent), several).close()
    show(printable(f"{db}: {timetable.name}, {count(len(timetable.trains), 'train')}{about}"))


@click.command(short_help="Add service days, also while the loop runs.")
@click.argument("db", type=click.Path())
@click.argument("file", type=click.Path())
@click.option("--days", type=_DAYS, default=1, metavar="N", show_default=True, help="So many.")
@click.option("--date", "first", metavar="2026-03-11", help="The first of them.  [default: the day after the last]")
@click.option("--timetable", metavar="TABLE", help="Take the trains from this CSV, TSV or xlsx file instead.")
@click.option("--encoding", metavar="cp1250", help="The code page of files that are not Unicode.")
@_feed_option
def extend(db: str, days: int, first: str | None, feed: str | None, **reading: Any) -> None:
    """Give the database DB further service days from the scenario FILE, whose track must be the same."""
    from timerec.live.periods import calendar_of
    from timerec.live.store import Store

    asked = _date(first)
    with Store(db) as store:  # without its calendar: each day's table is read in that day's own hours
        calendar, last = calendar_of(store, asked)
        start = (asked - calendar.date).days if asked else last + 1
        if start <= 0:
            raise InputError(f"--date {asked}: the database begins with {calendar.date}; give a later day")
        numbers = range(start, start + days)
        added = _days(calendar, numbers, feed, reading)
        trains = store.extend(calendar, added)
    show(printable(f"{db}: {count(trains, 'more train')} {_span(calendar, numbers)}"))


def _read(file: str, wait_outside: bool = False, **options: Any) -> Scenario:
    from timerec.formats.read import read

    scenario = read(file, **options)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{file}: live rescheduling needs a scenario, not a DISPLIB problem")
    return scenario.letting_wait() if wait_outside else scenario


def _with_day(scenario: Scenario, written: str | None, timezone: str | None) -> Scenario:
    """With its date, the loop knows on the evening before that the day has not begun."""
    from timerec.formats.timetable.running_days import parse_dates

    own = scenario.service_day
    try:
        day = own.date if own else min(parse_dates(written or "", "--date"))
    except InputError:
        if timezone is None:
            return scenario
        day = date.today()
    return replace(scenario, service_day=ServiceDay(day, _zone(own, timezone)))


def _date(written: str | None) -> date | None:
    from timerec.formats.timetable.running_days import parse_dates

    return None if written is None else min(parse_dates(written, "--date"))


def _zone(own: ServiceDay | None, given: str | None) -> str:
    zone = given or (own.timezone if own else LOCAL)
    if given:
        ServiceDay(date.today(), zone).start()  # refuses an unknown one
    return zone


def _span(calendar: ServiceDay, numbers: range) -> str:
    first, last = calendar.date_of(numbers[0]), calendar.date_of(numbers[-1])
    return f"on {first}" if first == last else f"from {first} to {last}"


def _days(
    calendar: ServiceDay, numbers: range, feed: str | None, reading: dict[str, Any]
) -> dict[int, Scenario | None]:
    """Each is what `solve --date` would read. An imported line's table has one day, and its feed has the others."""
    from timerec.formats.read import imported_from

    file, dates = reading["file"], {number: calendar.date_of(number) for number in numbers}
    own, source = imported_from(file, reading["encoding"])
    if feed and reading["timetable"]:
        raise InputError("give --feed or --timetable, not both")
    source = Path(feed) if feed else None if reading["timetable"] else source
    drafted = {n: day for n, day in dates.items() if source and (feed or not own or day != own.date)}
    with warnings.catch_warnings(record=True, action="always") as caught:
        days = _from_feed(source, drafted, reading) if source and drafted else {}
        for number in dates.keys() - days.keys():
            try:
                days[number] = _read(date=dates[number].isoformat(), **reading)
            except NoTrains:
                days[number] = None
    told = dict.fromkeys(str(warning.message) for warning in caught or ())
    if own and not source and set(dates.values()) != {own.date} and any(_UNDATED in text for text in told):
        told[f"{file}: has only the trains of {own.date}, so they run every day; name its GTFS feed with --feed"] = None
    if resting := [str(dates[number]) for number in numbers if days[number] is None]:
        told[f"{source or file}: no train runs on {', '.join(resting)}"] = None
    if len(resting) == len(numbers):
        raise InputError(f"{source or file}: no train runs {_span(calendar, numbers)}")
    for text in (text for text in told if _UNDATED not in text and "on the first morning" not in text):
        warnings.warn(text, stacklevel=1)
    return dict(sorted(days.items()))


def _from_feed(feed: Path, dates: dict[int, date], reading: dict[str, Any]) -> dict[int, Scenario | None]:
    from timerec.collector import paused_collector
    from timerec.drafting.own_line import OwnLine
    from timerec.drafting.service_days import service_days
    from timerec.formats.gtfs.feed import read_feed

    if not feed.exists():
        raise InputError(f"{feed}: the feed with the other days of {reading['file']} is not there; name it with --feed")
    own = OwnLine(Path(reading["file"]), reading["encoding"])
    with paused_collector():
        published = read_feed(feed, reading["encoding"])
    days = service_days(own, published, dates.values())
    return {
        n: day.letting_wait() if day and reading.get("wait_outside") else day
        for n, day in zip(dates, days, strict=True)
    }
