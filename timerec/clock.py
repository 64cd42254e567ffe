"""Times as people read them. Nothing here knows a time zone: a time is seconds since the timetable's midnight."""

from collections.abc import Callable

NEVER = 10**13
"""Stands for a time that does not come: a train is held, or track is closed, until further notice."""
_DAY = 86400


def clock(seconds: int) -> str:
    """A moment, as 7:05:00. Hours run on past midnight, as in a working timetable: 25:10:00."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def spoken(seconds: int, now: int = 0, exact: bool = False) -> str:
    """A moment as it is said at `now`: 7:05, or 3:20 tomorrow. With `exact`, any seconds are said too."""
    time, days = clock(seconds % _DAY), seconds // _DAY - now // _DAY
    far = f" in {days} days" if days > 0 else f", {-days} days ago"
    return (time if exact and seconds % 60 else time[:-3]) + {-1: " yesterday", 0: "", 1: " tomorrow"}.get(days, far)


def period(start: int, end: int, say: Callable[[int], str] = clock) -> str:
    return f"from {say(start)} " + ("until further notice" if end >= NEVER else f"to {say(end)}")


def span(seconds: int) -> str:
    """A length of time, as 7 min 30 s. It has units, so that nobody takes it for a moment."""
    parts = (seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s")
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 s"
