"""Times as people read them. Nothing here knows a time zone: a time is seconds since the timetable's midnight."""


def clock(seconds: int) -> str:
    """A moment, as 7:05:00. Hours run on past midnight, as in a working timetable: 25:10:00."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def span(seconds: int) -> str:
    """A length of time, as 7:30 (minutes and seconds), or 1:07:30 from an hour on."""
    return clock(seconds) if seconds >= 3600 else f"{seconds // 60}:{seconds % 60:02}"
