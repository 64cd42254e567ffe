"""The service days that a database is to hold, read from a scenario's table or drafted from its feed."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from timerec.collector import paused_collector
from timerec.errors import InputError, NoTrains
from timerec.formats.read import imported_from, read
from timerec.formats.timetable.midnight import MidnightDoubt
from timerec.formats.timetable.running_days import UnusedDate, parse_dates
from timerec.railway.days import LOCAL, ServiceDay
from timerec.railway.scenario import Scenario

DayTimetables = dict[int, Scenario | None]
"""Each day's timetable by its number in the calendar. None is a day without trains."""


@dataclass(frozen=True)
class DaySource:
    """A scenario's file, and the options that say how to read it."""

    file: str
    timetable: str | None = None
    encoding: str | None = None
    wait_outside: bool = False
    feed: str | None = None
    """The GTFS feed to take the trains from, in place of the one that the file was imported from."""

    def one_day(self, written_date: str | None, timezone: str | None) -> Scenario:
        """The timetable of a database with one day. By its date, the loop knows that the day has not begun yet."""
        with warnings.catch_warnings(action="ignore", category=UnusedDate):  # it has an effect: it sets the clock
            scenario = self._read(written_date)
        own = scenario.service_day
        try:
            day = own.date if own else first_date(written_date)
        except InputError:  # a weekday, which picks the trains but gives no date
            day = None
        if day is None and timezone is None:
            return scenario
        today = ServiceDay.today(timezone or LOCAL)  # refuses an unknown zone
        return replace(scenario, service_day=ServiceDay(day or today.date, _zone(own, timezone)))

    def calendar(self, written_date: str | None, timezone: str | None) -> ServiceDay:
        """That of a new database with several days. What is not given is the import's, or else this machine's."""
        own, _ = imported_from(self.file, self.encoding)
        today = ServiceDay.today(_zone(own, timezone))
        first = first_date(written_date) or (own or today).date
        return ServiceDay(first, today.timezone, dated=True).from_midnight()

    def static_feed(self) -> str | None:
        """The GTFS feed of these trains, by a path that holds from any folder."""
        feed = self._feed(imported_from(self.file, self.encoding)[1])
        return None if feed is None else os.path.abspath(feed)

    def days(self, calendar: ServiceDay, numbers: range) -> DayTimetables:
        """Each as `solve --date` would read it. An imported line's table has one day, and its feed has the others."""
        dates = {number: calendar.date_of(number) for number in numbers}
        own, imported_feed = imported_from(self.file, self.encoding)
        feed = self._feed(imported_feed)
        in_table = own.date if own and not self.feed else None
        to_draft = {number: day for number, day in dates.items() if day != in_table}
        with warnings.catch_warnings(record=True, action="always") as caught:
            days = self._drafted(feed, to_draft) if feed and to_draft else {}
            for number, day in dates.items():
                if number not in days:
                    days[number] = self._read_if_trains_run(day)
        doubts = caught or []
        resting = [str(dates[number]) for number in numbers if days[number] is None]
        if len(resting) == len(numbers):
            raise InputError(f"{feed or self.file}: no train runs {dates_of(calendar, numbers)}")

        # Over several days, a table without dates is meant for each, and its first morning follows a night.
        messages = [str(doubt.message) for doubt in doubts if doubt.category not in (UnusedDate, MidnightDoubt)]
        has_no_dates = any(doubt.category is UnusedDate for doubt in doubts)
        if own and not feed and has_no_dates and set(dates.values()) != {own.date}:
            messages.append(
                f"{self.file}: has only the trains of {own.date}, so they run every day; name its GTFS feed with --feed"
            )
        if own and calendar.lead and 0 in numbers:
            messages.append(
                f"the clocks go back on {calendar.date}, so that day lacks the trains of the hour after midnight; "
                "to have them, begin a day earlier"
            )
        if resting:
            messages.append(f"{feed or self.file}: no train runs on {', '.join(resting)}")
        for message in dict.fromkeys(messages):
            warnings.warn(message, stacklevel=1)
        return dict(sorted(days.items()))

    def _feed(self, imported: Path | None) -> Path | None:
        if self.feed and self.timetable:
            raise InputError("give --feed or --timetable, not both")
        if self.timetable:
            return None
        return Path(self.feed) if self.feed else imported

    def _read(self, written_date: str | None) -> Scenario:
        scenario = read(self.file, timetable=self.timetable, encoding=self.encoding, date=written_date)
        if not isinstance(scenario, Scenario):
            raise InputError(f"{self.file}: live rescheduling needs a scenario, not a DISPLIB problem")
        return scenario.letting_wait() if self.wait_outside else scenario

    def _read_if_trains_run(self, day: date) -> Scenario | None:
        try:
            return self._read(day.isoformat())
        except NoTrains:
            return None

    def _drafted(self, feed: Path, dates: Mapping[int, date]) -> DayTimetables:
        # Most commands draft nothing, and should not wait for these to load.
        from timerec.drafting.own_line import OwnLine
        from timerec.drafting.service_days import service_days
        from timerec.formats.gtfs.feed import read_feed

        if not feed.exists():
            raise InputError(f"{feed}: the feed with the other days of {self.file} is not there; name it with --feed")
        line = OwnLine(Path(self.file), self.encoding)
        with paused_collector():
            published = read_feed(feed, self.encoding)
        days: DayTimetables = {}
        for number, day in zip(dates, service_days(line, published, dates.values()), strict=True):
            days[number] = day.letting_wait() if day and self.wait_outside else day
        return days


def first_date(written: str | None) -> date | None:
    """The date that `--date` gives."""
    return None if written is None else min(parse_dates(written, "--date"))


def further_days(calendar: ServiceDay, last: int, first: date | None, count: int) -> range:
    """The numbers of so many days from `first` on, or else after the database's `last`."""
    start = (first - calendar.date).days if first else last + 1
    if start <= 0:
        raise InputError(f"--date {first}: the database begins with {calendar.date}; give a later day")
    return range(start, start + count)


def dates_of(calendar: ServiceDay, numbers: range) -> str:
    """As in a sentence: on 2026-03-11, or from 2026-03-11 to 2026-03-13."""
    first, last = calendar.date_of(numbers[0]), calendar.date_of(numbers[-1])
    return f"on {first}" if first == last else f"from {first} to {last}"


def _zone(own: ServiceDay | None, given: str | None) -> str:
    return given or (own.timezone if own else LOCAL)
