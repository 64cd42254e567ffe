"""Times and durations as people write them. Nothing here knows a time zone."""

import re
from datetime import time, timedelta
from fractions import Fraction

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import shown

_NUMBER = r"\d{1,20}(?:\.\d{1,9})?"
_SECONDS = re.compile(r"([+-]?\d{1,20})(?:[.,]00?)?")
_UNITS = re.compile(rf"(?:({_NUMBER}) ?h)? ?(?:({_NUMBER}) ?m(?:in)?)? ?(?:({_NUMBER}) ?s(?:ec)?)?")
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d)(?:[.,]0+)?)?(?: ?([ap])\.?m\.?)?")


def parse_time(value: object, where: str) -> int:
    """A moment in seconds since the timetable's midnight, from 25500, 7:05, 07:05:00, 7:05 pm or 25:10."""
    if isinstance(value, str) and re.fullmatch(r"0\d{3}|\d\d?[.,]\d\d", value.strip()):
        raise InputError(f"{where}: {shown(value)} could be a clock time or seconds; write a clock time as 7:05")
    return _checked(value, where, limits.TIME, "a time; write a clock time such as 7:05 or 07:05:30, or whole seconds")


def parse_duration(value: object, where: str) -> int:
    """A length of time in seconds, from 90, 90s, 5m, 1h30m or 0:01:30."""
    if isinstance(value, str) and (match := re.fullmatch(r"(\d{1,6}):(\d\d)", value.strip())):
        a, b = map(int, match.groups())
        raise InputError(f"{where}: {shown(value)} could be minutes or hours; write {a}m{b}s or {a}h{b}m")
    return _checked(value, where, limits.DURATION, "a duration; write whole seconds, or units as in 90s, 5m or 1h30m")


def positive_duration(value: object, where: str) -> int:
    if type(value) is int and 1 <= value <= limits.DURATION:  # nearly every step of every train
        return value
    seconds = parse_duration(value, where)
    if seconds < 1:
        raise InputError(f"{where}: must be at least 1 second, not {shown(value)}")
    return seconds


def _checked(value: object, where: str, most: int, expected: str) -> int:
    seconds = value if type(value) is int else _seconds(value)
    if seconds is None or seconds % 1:
        raise InputError(f"{where}: {shown(value)} is not {expected}")
    if seconds < 0:
        raise InputError(f"{where}: must not be negative, but is {shown(value)}")
    if seconds > most:
        raise InputError(f"{where}: {shown(value)} is above the limit of {most // limits.DAY} days ({most:,} s)")
    return int(seconds)


def _seconds(value: object) -> float | Fraction | None:
    if isinstance(value, float):
        return value
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, time) and value.tzinfo is None:
        return value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6
    return _written(" ".join(value.lower().split())) if isinstance(value, str) else None


def _written(value: str) -> int | Fraction | None:
    if match := _SECONDS.fullmatch(value):
        return int(match[1])
    if match := _CLOCK.fullmatch(value):
        hours = int(match[1])
        if match[4]:
            if not 1 <= hours <= 12:
                return None
            hours = hours % 12 + (12 if match[4] == "p" else 0)
        return hours * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    if value and (match := _UNITS.fullmatch(value)):
        return sum(Fraction(part or 0) * unit for part, unit in zip(match.groups(), (3600, 60, 1), strict=True))
    return None
