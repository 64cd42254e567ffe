"""The dates of a timetable. Its times are the seconds that have passed since its first day began."""

import re
from dataclasses import dataclass
from datetime import date as Date
from datetime import datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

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

    @property
    def zone(self) -> tzinfo | None:
        try:
            return None if self.timezone == LOCAL else ZoneInfo(self.timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(f"timezone: {self.timezone!r} is unknown; write one such as Europe/Bucharest") from None

    def date_of(self, day: int) -> Date:
        return self.date + timedelta(days=day)

    def start(self, day: int = 0) -> int:
        """The Unix time from which a day counts: noon less twelve hours, which is not midnight when clocks change."""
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
