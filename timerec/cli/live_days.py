"""`timerec live init` and `extend`: the days of a database."""

from typing import Any

import click

from timerec.cli.console import show
from timerec.cli.events import read_events
from timerec.cli.options import timetable_options
from timerec.errors import InputError
from timerec.report.text import count, printable

_DAYS = click.IntRange(1, 364)
_zone_option = click.option(
    "--timezone", metavar="Europe/Berlin", help="That of the timetable.  [default: the feed's, or this machine's]"
)
_feed_option = click.option(
    "--feed", metavar="FEED", help="Take the days' trains from this GTFS feed.  [default: the one that was imported]"
)


@click.command(short_help="Make a new database from a scenario.")
@click.argument("db", type=click.Path())
@timetable_options
@click.option("--days", type=_DAYS, metavar="N", help="Take so many service days, from --date on.")
@_zone_option
@_feed_option
def init(db: str, days: int | None, timezone: str | None, feed: str | None, **options: Any) -> None:
    """Make the database DB from the scenario FILE. An existing file is never overwritten."""
    from timerec.formats.events.reader import entry_data
    from timerec.live.reading_days import DaySource, dates_of
    from timerec.live.service_days import joined_days
    from timerec.live.store import Store

    reading = {key: options.pop(key) for key in ("file", "timetable", "encoding", "wait_outside")}
    source, first = DaySource(feed=feed, **reading), options.pop("date")
    if days is None:
        if feed is not None:
            raise InputError("--feed goes with --days")
        line = timetable = source.one_day(first, timezone)
        several, dates = None, ""
    else:
        calendar = source.calendar(first, timezone)
        timetables = source.days(calendar, range(days))
        line = next(day for day in timetables.values() if day)
        timetable = joined_days(calendar, timetables)
        several, dates = (calendar, timetables), f" {dates_of(calendar, range(days))}"
    log = read_events(timetable, now=None, realtime=None, **options)[0]
    static_feed = source.static_feed() if line.service_day else None
    with Store.create(db, line, map(entry_data, log.sent), several) as store:
        if static_feed:
            store.keep_setting("static_feed", static_feed)
    show(printable(f"{db}: {timetable.name}, {count(len(timetable.trains), 'train')}{dates}"))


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
    from timerec.live.reading_days import DaySource, dates_of, first_date, further_days
    from timerec.live.store import Store

    asked = first_date(first)
    with Store(db) as store:  # without its calendar: each day's table is read in that day's own hours
        calendar, last = calendar_of(store, asked)
        numbers = further_days(calendar, last, asked, days)
        source = DaySource(feed=feed, **reading)
        trains = store.extend(calendar, source.days(calendar, numbers))
        if static_feed := source.static_feed():
            store.keep_setting("static_feed", static_feed)
    show(printable(f"{db}: {count(trains, 'more train')} {dates_of(calendar, numbers)}"))
