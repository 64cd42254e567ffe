"""The dates of a timetable. Its times are the seconds that have passed since its first day began."""

import re
import time as unix_time
from dataclasses import dataclass, field, replace
from datetime import date as Date
from datetime import datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from timerec.errors import InputError

LOCAL = "local"
"""Stands for the machine's time zone."""
_DAY = 86_400
_DATED = re.compile(r"@\d\d-\d\d\Z")


@dataclass(frozen=True, slots=True)
class ServiceDay:
    """The day that a timetable shows, or its first. It ties the timetable's times to those of a clock or a feed."""

    date: Date
    timezone: str
    dated: bool = False
    """Whether the timetable goes on day after day, so that each train's id has its date."""
    lead: int = 0
    """Seconds by which its times begin before noon less twelve hours: see `from_midnight`."""
    feed: str | None = field(default=None, compare=False)
    """The path of the GTFS feed that the timetable was imported from. It knows the other routes and trips."""

    @classmethod
    def today(cls, timezone: str) -> "ServiceDay":
        """By the calendar of that zone."""
        anywhere = cls(Date.min, timezone)
        return cls(datetime.fromtimestamp(unix_time.time(), anywhere.zone).date(), timezone)

    def from_midnight(self) -> "ServiceDay":
        """With times that begin at midnight also if the clocks go back on the first day, which gives it 25 hours."""
        midnight = int(datetime.combine(self.date, time(), self.zone).timestamp())
        return replace(self, lead=max(0, self._before_noon(0) - midnight))

    @property
    def zone(self) -> tzinfo | None:
        try:
            return None if self.timezone == LOCAL else ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            if not available_timezones():
                raise InputError("timezone: this machine knows no time zones; run: pip install tzdata") from None
            raise InputError(f"timezone: {self.timezone!r} is unknown; write one such as Europe/Bucharest") from None

    def date_of(self, day: int) -> Date:
        return self.date + timedelta(days=day)

    def start(self, day: int = 0) -> int:
        """The Unix time from which a day counts: noon less twelve hours, which is not midnight when clocks change."""
        return self._before_noon(day) - (self.lead if day == 0 else 0)

    def feed_offset(self, day: int) -> int:
        """What to add to a feed's times of that service day."""
        return self._before_noon(day) - self.start()

    def _before_noon(self, day: int) -> int:
        return int(datetime.combine(self.date_of(day), time(12), self.zone).timestamp()) - _DAY // 2

    def offset(self, day: int) -> int:
        """When a day begins, in the timetable's times."""
        return self.start(day) - self.start() if day else 0

    def local(self, seconds: int) -> datetime:
        """What calendar and clock show at one of the timetable's times."""
        return datetime.fromtimestamp(self.start() + seconds, self.zone)

    def seconds(self, local: datetime) -> int:
        return int((local if local.tzinfo else local.replace(tzinfo=self.zone)).timestamp()) - self.start()

    def number_at(self, seconds: int) -> int:
        return (self.local(seconds).date() - self.date).days

    def run_id(self, number: str, day: int) -> str:
        """The id of a train's run on that day."""
        return f"{number}@{self.date_of(day):%m-%d}" if self.dated else number


def number_of(run_id: str) -> str:
    return _DATED.sub("", run_id)


def gtfs_time(seconds: int) -> str:
    """As in 07:05:00. After midnight, the hours count on."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
