"""The days on which a table's trains run, and the trains of one day."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

from timerec.errors import InputError, NoTrains
from timerec.formats.text.fields import Fields, folded, shown

DAY_COLUMNS = ("days", "date")
DATE = r"(?:(?P<y>\d{4})[-/](?P<m>\d\d?)[-/](?P<d>\d\d?)|(?P<D>\d\d?)\. ?(?P<M>\d\d?)\. ?(?P<Y>\d{4})\.?)"
"""The ways to write a date that leave no doubt about day and month."""

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_WEEK = frozenset(range(7))
_PHRASES = {
    r"daily|every ?day|all( days)?": "1-7",
    r"(week|work|working) ?days?": "1-5",
    r"week-?ends?": "6-7",
    r"\s*([-–—]|\bto\b|\bthrough\b)\s*": "-",
    r"\b(and|only)\b|\.": " ",
}

RunningDays = tuple[frozenset[int], frozenset[date] | None]
"""Weekdays, with Monday as 0, and the dates if there are any."""


class UnusedDate(UserWarning):
    """A date was given for a timetable that has no days to pick from."""


def date_of(match: re.Match[str]) -> date:
    """The date in a match of `DATE`. One that does not exist raises ValueError."""
    return date(*(int(match[part] or match[part.upper()]) for part in "ymd"))


def parse_dates(cell: str, where: str) -> frozenset[date]:
    plain = re.sub(r"[ T]0?0:00(:00)?\b", "", re.sub(r"\b(\d{4})(\d\d)(\d\d)\b", r"\1-\2-\3", cell))
    if not re.sub(DATE, "", plain).strip(" ,;"):
        with suppress(ValueError):
            if dates := frozenset(map(date_of, re.finditer(DATE, plain))):
                return dates
    raise InputError(f"{where}: {shown(cell)} is not a date; write it as 2026-03-11 or 11.3.2026")


def parse_weekdays(cell: str, where: str) -> frozenset[int]:
    words = folded(cell[:200])
    if (days := _by_position(words)) is None:
        running, _, resting = re.sub(r"\b(except|not)( on)?\b", "!", words).partition("!")
        on, off = _listed(running or "daily"), _listed(resting)
        days = None if not on or off is None else on - off
    if days is None:
        hint = "; dates go in a column 'date'" if re.match(DATE, cell) else ""
        raise InputError(
            f"{where}: {shown(cell)} names no days of the week; write Mo-Fr, Sa+Su, daily, 1-5 or 1111100{hint}"
        )
    return days


def _by_position(words: str) -> frozenset[int] | None:
    """A character for each day of the week: 1111100, 12345.. or MTWTF--."""
    if len(words) != 7:
        return None
    for full in ("1111111", "1234567", "mtwtfss", "yyyyyyy", "xxxxxxx"):
        if any(all(c in (mark, gap) for c, mark in zip(words, full, strict=True)) for gap in "0.-_n"):
            return frozenset(day for day in _WEEK if words[day] == full[day])
    return None


def _listed(words: str) -> frozenset[int] | None:
    """Days and ranges of days, by name or by number."""
    for phrase, plain in _PHRASES.items():
        words = re.sub(phrase, plain, words)
    days: set[int] = set()
    for part in re.findall(r"[^\s,;/+&]+", re.sub(r" +-", "-", words)):
        ends = [_weekday(end) for end in part.split("-")]
        if len(ends) == 2 and ends[0] is not None and ends[1] is not None:
            found: list[int | None] = [(ends[0] + n) % 7 for n in range((ends[1] - ends[0]) % 7 + 1)]
        elif len(ends) == 1 and ends[0] is None:  # run together, as in 135 or SaSu
            found = [_weekday(day) for day in re.findall(r"[a-z]{2}|.", part)]
        else:
            found = ends if len(ends) == 1 else [None]
        if None in found or len(set(found)) < len(found):
            return None
        days.update(day for day in found if day is not None)
    return frozenset(days)


def _weekday(word: str) -> int | None:
    fitting = [day for day, name in enumerate(_NAMES) if f"{name}s".startswith(word) or word == str(day + 1)]
    return fitting[0] if len(fitting) == 1 else None


def with_whole_masks(rows: list[Fields]) -> list[Fields]:
    """Among masks such as 1111100, a 1 is 0000001, whose zeros a spreadsheet has dropped."""
    if not any(re.fullmatch(r"[01]{7}", row.data.get("days", "")) for row in rows):
        return rows
    return [
        Fields({**row.data, "days": row.data["days"].zfill(7)}, row.where)
        if re.fullmatch(r"[01]+", row.data.get("days", ""))
        else row
        for row in rows
    ]


def on_day(runs: list[list[Fields]], wanted: str | None, source: str) -> list[list[Fields]]:
    """The runs of the day that `--date` names. Without it, all must run on the same days."""
    used = [key for key in DAY_COLUMNS if any(key in row for rows in runs for row in rows)]
    if not used:
        unused_date(wanted, f"{source} has no column 'days' or 'date'")
        return runs
    days = [days_of(rows, "date" in used) for rows in runs]
    if wanted is None:
        if other := next((rows for rows, own in zip(runs, days, strict=True) if own != days[0]), None):
            raise other[0].error(
                f"runs {_written(other)}, but train {shown(runs[0][0].data['train'])} runs {_written(runs[0])}; "
                f"pick one day with --date, as in --date {min(days[0][1] or ['Monday'])}"
            )
        return runs
    weekday, day = wanted_day(wanted, {day for _, dates in days for day in dates or ()})
    kept = [
        rows for rows, (week, dates) in zip(runs, days, strict=True) if weekday in week and (not dates or day in dates)
    ]
    if not kept:
        there = ", ".join(list(dict.fromkeys(map(_written, runs)))[:8])
        raise NoTrains(f"{source}: no train runs on --date {wanted}; its trains run {there}")
    return kept


def unused_date(wanted: str | None, reason: str) -> None:
    if wanted is not None:
        warnings.warn(f"--date {wanted} has no effect: {reason}", UnusedDate, stacklevel=1)


def _first(rows: Iterable[Fields], key: str) -> Fields | None:
    return next((row for row in rows if key in row), None)


def days_of(rows: Sequence[Fields], dated: bool) -> RunningDays:
    week = _first(rows, "days")
    dates = (_first(rows, "date") or rows[0]).need("date", parse_dates) if dated else None
    return week.need("days", parse_weekdays) if week else _WEEK, dates


def _written(rows: list[Fields]) -> str:
    cells = [row.data[key].removesuffix(" 00:00:00") for key in DAY_COLUMNS if (row := _first(rows, key))]
    return shown(" ".join(cells) or "daily")


def wanted_day(wanted: str, dates: set[date]) -> tuple[int, date | None]:
    """The weekday and the date that `--date` means. A weekday means the one such date of a table with dates."""
    weekday = _weekday(folded(wanted).rstrip("."))
    if weekday is None:
        with suppress(ValueError):
            (day,) = parse_dates(wanted, "--date")
            return day.weekday(), day
        raise InputError(f"--date {wanted}: write a date such as 2026-03-11, or a weekday such as Monday")
    fitting = sorted(day for day in dates if day.weekday() == weekday)
    if len(fitting) > 1:
        raise InputError(f"--date {wanted}: could be {fitting[0]} or {fitting[1]}; give the date")
    return weekday, fitting[0] if fitting else None
