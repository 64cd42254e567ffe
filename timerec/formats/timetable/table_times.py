"""The times of one table, which can only be understood together."""

import re
from collections.abc import Iterable
from datetime import date

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.times import parse_time

_DATED = (
    re.compile(r"(?P<y>\d{4})[-/](?P<m>\d\d?)[-/](?P<d>\d\d?)[ T](?P<time>\d\d?:.*)"),
    re.compile(r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})\.? (?P<time>\d\d?:.*)"),
)


def _split(cell: str) -> tuple[date | None, str]:
    for pattern in _DATED:
        if match := pattern.fullmatch(cell):
            try:
                return date(int(match["y"]), int(match["m"]), int(match["d"])), match["time"]
            except ValueError:
                break
    return None, cell


class TableTimes:
    """Reads time cells. With dates, the earliest date is the timetable's first day."""

    def __init__(self, cells: Iterable[str]) -> None:
        parts = [_split(cell) for cell in set(cells)]
        self.first_day = min((day for day, _ in parts if day), default=None)
        self._hours = {int(match[1]) for _, time in parts if (match := re.match(r"(\d{1,3}):", time))}
        self.may_wrap = self.first_day is None and bool(self._hours)
        """Whether its times are clock times, which may start again at midnight."""
        self.days_are_stated = not self.may_wrap or max(self._hours) >= 24
        """Whether the table shows that it counts on past midnight."""

    def read(self, cell: str, where: str) -> int:
        day, time = _split(cell)
        if self.first_day and not day:
            raise InputError(f"{where}: {cell!r} has no valid date, while other times in the table have one")
        if re.fullmatch(r"\d\d?[0-5]\d", time) and self._hours and self._nearer_as_clock(int(time)):
            raise InputError(f"{where}: {cell!r} stands among clock times; write {time[:-2]}:{time[-2:]}, or {time}s")
        if re.fullmatch(r"[01][.,]\d{3,}", time):
            raise InputError(f"{where}: {cell!r} may be a fraction of a day; format the cell as a time, such as 7:05")
        seconds = parse_time(time, where)
        if day and self.first_day:
            seconds += (day - self.first_day).days * limits.DAY
            if seconds > limits.TIME:
                raise InputError(f"{where}: {cell!r} lies more than a year after the first day, {self.first_day}")
        return seconds

    def _nearer_as_clock(self, number: int) -> bool:
        as_clock, as_seconds = (min(abs(hour - h) for h in self._hours) for hour in (number // 100, number // 3600))
        return as_clock < as_seconds
