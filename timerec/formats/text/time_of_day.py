"""Which day a bare clock time means. A timetable counts on past midnight, but people write 0:05 for 24:05."""

import re
import warnings
from collections.abc import Callable
from typing import NamedTuple

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.text.limits import DAY
from timerec.formats.text.times import parse_time

_MARGIN = 3 * 3600
"""Late trains run on for about this long after the timetable's end."""
_SMALL_HOURS = 4 * 3600
"""Only before then may a clock time as well mean the night at the timetable's end."""


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _is_bare(value: object, seconds: int) -> bool:
    return seconds < DAY and not isinstance(value, int | float) and re.search(r"\d:\d", str(value)) is not None


def time_near(value: object, where: str, moment: int) -> int:
    """A time of one train: a bare clock time means the day on which it is nearest to the train's own `moment`."""
    time = parse_time(value, where)
    return time + DAY * max(0, round((moment - time) / DAY)) if _is_bare(value, time) else time


class TrafficHours(NamedTuple):
    """Reads the times of events on a timetable of one day, whose trains run from `start` to `end`."""

    start: int
    end: int
    now: int | None = None
    warn: Callable[[str], None] = warn

    def time(self, value: object, where: str) -> int:
        return self.period(value, value, where)[0]

    def near(self, value: object, where: str, moment: int) -> int:
        return time_near(value, where, moment)

    def period(self, since: object, until: object, where: str) -> tuple[int, int]:
        start, end = parse_time(since, where), parse_time(until, where)
        if _is_bare(until, end) and end < start <= self.end + _MARGIN and (end - start) % DAY <= DAY // 2:
            end = start + (end - start) % DAY
        if end < start:
            raise InputError(
                f"{where}: ends at {ONE_DAY.time(end)}, before it begins at {ONE_DAY.time(start)}; "
                "after midnight, count the hours on, as in 25:10"
            )
        if not _is_bare(since, start):
            return start, end
        shifts = [s for s in range(0, self.end + _MARGIN - start + 1, DAY) if end + s >= self.start - _MARGIN]
        shifts = [s for s in shifts if self.now is None or end + s > self.now - DAY // 2] or shifts
        shifts = [s for s in shifts if start + s <= self.end and end + s >= self.start] or shifts or [0]
        if len(shifts) > 1 and start + shifts[0] < _SMALL_HOURS:
            first, second = (ONE_DAY.time(start + shift) for shift in shifts[:2])
            self.warn(f"{where}: trains run at {first} and at {second}; this is taken as the first")
        return start + shifts[0], end + shifts[0]
