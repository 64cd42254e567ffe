"""Times as people read them. Nothing here knows a time zone: a time is seconds since the timetable's midnight."""

NEVER = 10**13
"""Stands for a time that does not come: a train is held, or track is closed, until further notice."""


def clock(seconds: int) -> str:
    """A moment, as 7:05:00. Hours run on past midnight, as in a working timetable: 25:10:00."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def period(start: int, end: int) -> str:
    return f"from {clock(start)} " + ("until further notice" if end >= NEVER else f"to {clock(end)}")


def span(seconds: int) -> str:
    """A length of time, as 7 min 30 s. It has units, so that nobody takes it for a moment."""
    parts = (seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s")
    return " ".join(f"{number} {unit}" for number, unit in parts if number) or "0 s"
