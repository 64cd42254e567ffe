"""The times of one table, which can only be understood together."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields
from timerec.formats.text.times import parse_time
from timerec.formats.timetable.columns import MOMENTS
from timerec.formats.timetable.running_days import DATE, date_of

_DATED = re.compile(DATE + r",?[ T](?P<time>\d\d?:.*)")


def _split(cell: str) -> tuple[date | None, str]:
    if match := _DATED.fullmatch(cell):
        with suppress(ValueError):
            return date_of(match), match["time"]
    return None, cell


class TableTimes:
    """Reads time cells. With dates, the earliest date is the timetable's first day."""

    def __init__(self, rows: Iterable[Fields]) -> None:
        self._cells = {row.data[key]: row for row in rows for key in MOMENTS if key in row}
        self._seconds: dict[str, int] = {}
        parts = [_split(cell) for cell in self._cells]
        self.first_day = min((day for day, _ in parts if day), default=None)
        self._hours = {int(match[1]) for _, time in parts if (match := re.match(r"(\d{1,3}):", time))}
        self.may_wrap = self.first_day is None and bool(self._hours)
        """Whether its times are clock times, which may start again at midnight."""
        self.days_are_stated = not self.may_wrap or max(self._hours) >= 24
        """Whether the table shows that it counts on past midnight."""

    def check_bare_numbers(self) -> None:
        """Bare numbers are seconds, unless every one of them could be a clock time without its colon."""
        if not self._cells or not all(re.fullmatch(r"([12]?\d)?[0-5]\d|\d", cell) for cell in self._cells):
            return
        numbers = sorted(map(int, self._cells))
        if numbers[0] < 100 and (len(numbers) < 6 or numbers[-1] < 100):
            return
        cell, row = next((cell, row) for cell, row in self._cells.items() if int(cell) >= 100)
        doubt = (
            f"{row.where}: {cell!r} could be {cell[:-2]}:{cell[-2:]} or seconds, like every time in the table; "
            "add (hhmm) or (s) to the titles of the time columns"
        )
        if "enters" not in row or any(number % 60 for number in numbers):
            raise InputError(doubt)
        warnings.warn(f"{doubt}. They are read as seconds", stacklevel=1)  # all whole minutes, if they are seconds

    def read(self, cell: str, where: str) -> int:
        if cell not in self._seconds:
            self._seconds[cell] = self._parse(cell, where)
        return self._seconds[cell]

    def _parse(self, cell: str, where: str) -> int:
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
