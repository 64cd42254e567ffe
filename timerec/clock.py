"""Times as people read them. A time is the seconds since the timetable's first midnight."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime

NEVER = 10**13
"""Stands for a time that does not come: a train is held, or track is closed, until further notice."""
WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"
_DAY = 86400
_calendars: list[Callable[[int], datetime | None]] = [lambda seconds: None]


@contextmanager
def by_calendar(calendar: Callable[[int], datetime | None]) -> Iterator[None]:
    """While a command works on several days, every thread tells times as local ones. Nobody could read 152:10."""
    _calendars.append(calendar)
    try:
        yield
    finally:
        _calendars.remove(calendar)


def local(seconds: int) -> datetime | None:
    """None on a timetable of one day."""
    return _calendars[-1](seconds) if abs(seconds) < 10**10 else None


def _hours(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _day_and_time(seconds: int) -> tuple[int, int]:
    if moment := local(seconds):
        return moment.toordinal(), 3600 * moment.hour + 60 * moment.minute + moment.second
    return divmod(seconds, _DAY)


def is_same_day(one: int, other: int) -> bool:
    return _day_and_time(one)[0] == _day_and_time(other)[0]


def clock(seconds: int) -> str:
    """A moment, as 7:05:00. Hours run on past midnight, as in 25:10:00; or over several days it is Thu 1:10:00."""
    moment = local(seconds)
    return f"{WEEKDAYS[moment.weekday()]} {moment.hour}:{moment:%M:%S}" if moment else _hours(seconds)


def spoken(seconds: int, now: int = 0, exact: bool = False) -> str:
    """A moment as it is said at `now`: 7:05, or 3:20 tomorrow. With `exact`, any seconds are said too."""
    day, seconds = _day_and_time(seconds)
    time, days = _hours(seconds), day - _day_and_time(now)[0]
    far = f" in {days} days" if days > 0 else f", {-days} days ago"
    return (time if exact and seconds % 60 else time[:-3]) + {-1: " yesterday", 0: "", 1: " tomorrow"}.get(days, far)


def shifts(start: int, end: int) -> list[tuple[int, int]]:
    """From which moments on the local time is how far ahead of the timetable's, as the clocks have changed."""
    found: list[tuple[int, int]] = []
    for moment in range(start // 900 * 900, min(end, start + 30 * _DAY) + 1, 900) if local(start) else ():
        ahead = (_day_and_time(moment)[1] - moment + _DAY // 2) % _DAY - _DAY // 2
        found += [(moment, ahead)] * (not found or found[-1][1] != ahead)
    return found


def period(start: int, end: int, say: Callable[[int], str] = clock) -> str:
    return f"from {say(start)} " + ("until further notice" if end >= NEVER else f"to {say(end)}")


def span(seconds: int) -> str:
    """A length of time, as 7 min 30 s. It has units, so that nobody takes it for a moment."""
    parts = (seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s")
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 s"
