"""Times on a timetable of several days, where a clock time means the local time on the day that fits best."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from timerec.clock import WEEKDAYS, Clock
from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import shown
from timerec.formats.text.times import parse_time
from timerec.railway.days import ServiceDay

_BEHIND = 3 * 3600
"""A period is one to come, unless it has ended so lately."""
_WITH_DAY = re.compile(rf"\s*(?:(\d{{4}}-\d\d-\d\d)[ T]|({'|'.join(WEEKDAYS)})[a-z]* )\s*(\d+:.*)", re.IGNORECASE)


def parse_date(value: object, where: str) -> date:
    try:
        return date.fromisoformat(str(value).strip())
    except ValueError:
        raise InputError(f"{where}: {shown(value)} is not a date; write it as 2026-03-11") from None


class Calendar(NamedTuple):
    """Reads the times of events, as `TrafficHours` does on one day. A date or a weekday may stand before a time."""

    days: ServiceDay
    now: int | None = None
    on: date | None = None

    def time(self, value: object, where: str) -> int:
        return self.near(value, where, self.now or 0)

    def near(self, value: object, where: str, moment: int) -> int:
        return min(self._readings(value, where, moment), key=lambda time: abs(time - moment))

    def period(self, since: object, until: object, where: str) -> tuple[int, int]:
        now, periods = self.now or 0, []
        for start in self._readings(since, where, now):
            ends = self._replace(on=None)._readings(until, where, start)
            periods.append((start, next((end for end in ends if end >= start), ends[-1])))
        start, end = next((period for period in periods if period[1] >= now - _BEHIND), periods[-1])
        if end < start:
            clock = Clock(self.days.local)
            raise InputError(f"{where}: ends at {clock.time(end)}, before it begins at {clock.time(start)}")
        return start, end

    def _readings(self, value: object, where: str, moment: int) -> list[int]:
        """In order of time. When the clocks go back, a time of one day has two."""
        if isinstance(value, datetime):
            value = f"{self.days.local(self.days.seconds(value)):%Y-%m-%d %H:%M:%S}"
        match = _WITH_DAY.fullmatch(value) if isinstance(value, str) else None
        seconds = parse_time(match[3] if match else value, where)
        if not match and (isinstance(value, int | float) or ":" not in str(value)):
            return [seconds]
        today, back = self.days.number_at(moment), seconds // limits.DAY
        dates = [self.days.date_of(today - back + n) for n in (range(-3, 5) if match else range(-1, 2))]
        if match and match[2]:
            dates = [day for day in dates if WEEKDAYS[day.weekday()] == match[2].title()]
        elif match or self.on:
            dates = [parse_date(match[1], where) if match else self.on or dates[0]]
        if not (dates := [day for day in dates if -1 <= (day - self.days.date).days <= limits.TIME // limits.DAY]):
            raise InputError(f"{where}: {shown(value)} is not within a year from the first day, {self.days.date}")
        local = (datetime.combine(day, time()) + timedelta(seconds=seconds) for day in dates)
        times = {self.days.seconds(moment.replace(fold=fold)) for moment in local for fold in (0, 1)}
        if not (readings := sorted(time for time in times if 0 <= time <= limits.TIME)):
            raise InputError(f"{where}: {shown(value)} is not within a year from the first day, {self.days.date}")
        return readings
