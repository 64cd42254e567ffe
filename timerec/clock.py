"""Times as people read them. A time is the seconds since the timetable's first midnight."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

NEVER = 10**13
"""Stands for a time that does not come: a train is held, or track is closed, until further notice."""
WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_DAY = 86400


@dataclass(frozen=True, slots=True)
class Clock:
    """Tells a timetable's times. Over several days they are local ones, as nobody could read 152:10."""

    calendar: Callable[[int], datetime | None] | None = None
    """Gives the local date and time of a moment. None on a timetable of one day."""

    def local(self, seconds: int) -> datetime | None:
        """None on a timetable of one day."""
        return self.calendar(seconds) if self.calendar and abs(seconds) < 10**10 else None

    def time(self, seconds: int) -> str:
        """A moment, as 7:05:00. Hours run on past midnight, as in 25:10:00; or over several days it is Thu 1:10:00."""
        moment = self.local(seconds)
        return f"{WEEKDAYS[moment.weekday()]} {moment.hour}:{moment:%M:%S}" if moment else _hours(seconds)

    def spoken(self, seconds: int, now: int = 0, exact: bool = False) -> str:
        """A moment as it is said at `now`: 7:05, or 3:20 tomorrow. With `exact`, any seconds are said too."""
        day, seconds = self._day_and_time(seconds)
        time = _hours(seconds)
        if not (exact and seconds % 60):
            time = time.rpartition(":")[0]
        days = day - self._day_and_time(now)[0]
        if abs(days) <= 1:
            return time + {-1: " yesterday", 0: "", 1: " tomorrow"}[days]
        return f"{time} in {days} days" if days > 0 else f"{time}, {-days} days ago"

    def period(self, start: int, end: int, now: int | None = None) -> str:
        """With `now`, its times are as they are said then."""
        first, last = (self.time(t) if now is None else self.spoken(t, now, exact=True) for t in (start, end))
        return f"from {first} until further notice" if end >= NEVER else f"from {first} to {last}"

    def is_same_day(self, one: int, other: int) -> bool:
        return self._day_and_time(one)[0] == self._day_and_time(other)[0]

    def shifts(self, start: int, end: int) -> list[tuple[int, int]]:
        """From which moments on the local time is how far ahead of the timetable's, as the clocks have changed."""
        found: list[tuple[int, int]] = []
        if self.local(start):
            for moment in range(start // 900 * 900, min(end, start + 30 * _DAY) + 1, 900):
                ahead = (self._day_and_time(moment)[1] - moment + _DAY // 2) % _DAY - _DAY // 2
                if not found or found[-1][1] != ahead:
                    found.append((moment, ahead))
        return found

    def _day_and_time(self, seconds: int) -> tuple[int, int]:
        if moment := self.local(seconds):
            return moment.toordinal(), 3600 * moment.hour + 60 * moment.minute + moment.second
        return divmod(seconds, _DAY)


ONE_DAY = Clock()


def _hours(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def span(seconds: int) -> str:
    """A length of time, as 7 min 30 s. It has units, so that nobody takes it for a moment."""
    parts = (seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s")
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 s"
