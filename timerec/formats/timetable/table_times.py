"""The times of one table, which can only be understood together."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields
from timerec.formats.text.times import parse_time
from timerec.formats.timetable.columns import MOMENTS
from timerec.formats.timetable.running_days import DATE, date_of

_DATED = re.compile(DATE + r",?[ T](?P<time>\d\d?:.*)")
_PLAIN = re.compile(r"[\d:]+")
_OFFSET = re.compile(r"(.*:\d\d(?:[.,]0+)?) ?(?:Z|UTC|GMT|([+-])([01]\d)(?::?(00|30|45))?)")
_DAYS_LATER = re.compile(r"(.*:\d\d) ?\(?\+(\d)d?\)?")
_PART_OF_MINUTE = re.compile(r"(\d\d?:\d\d) ?([Hh¼½¾])")
_SECONDS = {"¼": "15", "½": "30", "¾": "45", "H": "30", "h": "30"}


class _Parts(NamedTuple):
    day: date | None
    time: str
    offset: int | None
    """Seconds ahead of UTC."""


def _split(cell: str) -> _Parts:
    if _PLAIN.fullmatch(cell):  # nearly every cell
        return _Parts(None, cell, None)
    day, time, offset = None, re.sub(r"^(\d\d?) ?[Hh] ?(\d\d)$", r"\1:\2", cell), None
    if match := _DATED.fullmatch(cell):
        with suppress(ValueError):
            day, time = date_of(match), match["time"]
    match = _OFFSET.fullmatch(time)
    if match and (day or match[2] != "-" or match[1].count(":") == 2):  # 07:00-07:30 is a period
        time, offset = match[1], int(match[3] or 0) * 3600 + int(match[4] or 0) * 60
        offset = -offset if match[2] == "-" else offset
    return _Parts(day, time, offset)


def _zone(offset: int) -> str:
    return f"UTC{'-' if offset < 0 else '+'}{abs(offset) // 3600:02}:{abs(offset) // 60 % 60:02}"


class TableTimes:
    """Reads time cells. With dates, the earliest date is the timetable's first day."""

    def __init__(self, rows: Iterable[Fields]) -> None:
        self._cells = {row.data[key]: row for row in rows for key in MOMENTS if key in row}
        self._seconds: dict[str, int] = {}
        parts = [_split(cell) for cell in self._cells]
        self._offsets = Counter(part.offset for part in parts if part.offset is not None)
        self._offset = max(self._offsets, key=self._offsets.__getitem__, default=None)
        """All times are told by one clock, so that a run takes its true time when the clocks change."""
        self._h_means_hours = all(part.time.endswith(("H", "h")) for part in parts)
        self.first_day = min((self._day(part.day, part) for part in parts if part.day), default=None)
        self._hours = {int(match[1]) for part in parts if (match := re.match(r"(\d{1,3}):", part.time))}
        self.may_wrap = self.first_day is None and bool(self._hours)
        """Whether its times are clock times, which may start again at midnight."""
        self.days_are_stated = not self.may_wrap or max(self._hours) >= 24
        """Whether the table shows that it counts on past midnight."""

    def _shift(self, part: _Parts) -> int:
        return 0 if part.offset is None or self._offset is None else self._offset - part.offset

    def _day(self, day: date, part: _Parts) -> date:
        """The date by the table's one clock."""
        with suppress(InputError, OverflowError):  # the cell's own row reports a bad time
            if self._shift(part) < 0 and parse_time(part.time, "") + self._shift(part) < 0:
                return day - timedelta(days=1)
        return day

    def warn_of_offsets(self, source: str) -> None:
        if len(self._offsets) > 1:
            zones = " and ".join(map(_zone, self._offsets))
            told = _zone(self._offset or 0)
            warnings.warn(f"{source}: has times in {zones}; all are shown and typed in {told}", stacklevel=1)
        elif self._offset == 0:
            warnings.warn(f"{source}: its times are in UTC, so all times are shown and typed in UTC", stacklevel=1)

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

    def of(self, row: Fields) -> list[int]:
        """A row's times, in the order of the call."""
        return [row.need(key, self.read) for key in MOMENTS if key in row]

    def _parse(self, cell: str, where: str) -> int:
        part = _split(cell)
        day, time = part.day, part.time
        if (part.offset is None) != (self._offset is None):
            own, others = ("no", "one") if part.offset is None else ("an", "none")
            raise InputError(
                f"{where}: {cell!r} has {own} offset from UTC, while other times in the table have {others}"
            )
        if re.fullmatch(r"\d{3,4} ?[Hh¼½¾]", time) and (len(time.rstrip("Hh ")) > 3 or self._hours):
            raise InputError(f"{where}: {cell!r} may be a clock time; write its colon, or add (hhmm) to the title")
        if self.first_day and not day:
            raise InputError(f"{where}: {cell!r} has no valid date, while other times in the table have one")
        if re.fullmatch(r"\d\d?[0-5]\d", time) and self._hours and self._nearer_as_clock(int(time)):
            raise InputError(f"{where}: {cell!r} stands among clock times; write {time[:-2]}:{time[-2:]}, or {time}s")
        if re.fullmatch(r"[01][.,]\d{3,}", time):
            raise InputError(f"{where}: {cell!r} may be a fraction of a day; format the cell as a time, such as 7:05")
        seconds = self._clock_time(time, where) + self._shift(part)
        if day and self.first_day:
            seconds += (day - self.first_day).days * limits.DAY
            if seconds > limits.TIME:
                raise InputError(f"{where}: {cell!r} lies more than a year after the first day, {self.first_day}")
        return seconds if seconds >= 0 else seconds + limits.DAY

    def _clock_time(self, time: str, where: str) -> int:
        """With a timetable's own marks: 6:17½, 6:17H, and 0:07+1 for the next day."""
        if match := _DAYS_LATER.fullmatch(time):
            return parse_time(match[1], where) + int(match[2]) * limits.DAY
        if match := _PART_OF_MINUTE.fullmatch(time):
            time = match[1] if self._h_means_hours else f"{match[1]}:{_SECONDS[match[2]]}"
        return parse_time(time, where)

    def _nearer_as_clock(self, number: int) -> bool:
        as_clock, as_seconds = (min(abs(hour - h) for h in self._hours) for hour in (number // 100, number // 3600))
        return as_clock < as_seconds
