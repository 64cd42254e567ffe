"""A timetable's header: which layout it is, and which column holds what."""

import re
import warnings
from difflib import get_close_matches

from timerec.errors import InputError
from timerec.formats.text.fields import Fields, folded, shown
from timerec.formats.text.rows import Table
from timerec.formats.text.workbook import UNCALCULATED
from timerec.formats.timetable.names import without_point
from timerec.formats.timetable.running_days import DAY_COLUMNS

WORKING_COLUMNS = ("becomes", "turnaround")
TRIP_COLUMNS = (
    "train", "category", "enters", "route", "durations", "delay", "priority", "from", "to", "via", "stops",
    *DAY_COLUMNS, *WORKING_COLUMNS,
)  # fmt: skip
"""The paper's Table 1: a row per train."""
_RARE = ("passes", "trip_id", "trip_start", "trip_data", "stop_sequence", *DAY_COLUMNS)
_NEVER_MISSPELT = ("track", *WORKING_COLUMNS)
"""Tables have had columns like these, unread, since before they were known."""
CALL_COLUMNS = ("train", "category", "station", "arrival", "departure", "delay", "priority", *_RARE, *_NEVER_MISSPELT)
"""A working timetable: a row per call."""
ACTUAL_COLUMNS = ("actual_arrival", "actual_departure")
"""Those that a recorded day has as well."""
MOMENTS = ("enters", "arrival", "departure", "passes")
LAYOUTS = "train, category, enters, route, durations; or train, category, station, arrival, departure"

_ALIASES = {
    **dict.fromkeys(("id", "train id", "train no", "train number"), "train"),
    **dict.fromkeys(("arr", "arrives", "arrival time"), "arrival"),
    **dict.fromkeys(("dep", "departs", "departure time"), "departure"),
    **dict.fromkeys(("entry", "entry time"), "enters"),
    **dict.fromkeys(("pass", "passing", "passing time"), "passes"),
    **dict.fromkeys(("day", "weekdays", "running days", "operating days", "days of operation"), "days"),
    **dict.fromkeys(("dates", "service date"), "date"),
    **dict.fromkeys(("planned arrival", "scheduled arrival"), "arrival"),
    **dict.fromkeys(("planned departure", "scheduled departure"), "departure"),
    **dict.fromkeys(("actual arr", "actual arrival time", "arrival actual", "arrived"), "actual_arrival"),
    **dict.fromkeys(("actual dep", "actual departure time", "departure actual", "departed"), "actual_departure"),
    "duration": "durations",
    "place": "station",
    **{name.replace("_", " "): name for name in TRIP_COLUMNS + CALL_COLUMNS + ACTUAL_COLUMNS},
}
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("m", "min", "mins", "minutes"), "m"),
    **dict.fromkeys(("h", "hours"), "h"),
    "hhmm": "hhmm",
}
_TIMED = (*MOMENTS, *ACTUAL_COLUMNS, "durations", "delay", "turnaround")
_NUMBERED = ("train", "priority", "days", "stop_sequence", "track", "becomes")
_BLANKS = ("", "-", "--", "–", "—", "|")


def _column(title: str) -> tuple[str, str]:
    """A title's plain name, and the unit that it gives to bare numbers, as in `Delay (min)`."""
    title = re.sub(r"[(\[]?\b(hh?:mm(:ss)?|optional)\b[)\]]?", "", folded(title[:200]))
    words = re.findall(r"[^\W_]+", title)
    unit = _UNITS[words.pop()] if len(words) > 1 and words[-1] in _UNITS else ""
    name = " ".join(words).removesuffix(" in")
    return _ALIASES.get(name, name), unit


def is_header(cells: list[str]) -> bool:
    return len({_column(cell)[0] for cell in cells} & {*TRIP_COLUMNS, *CALL_COLUMNS}) >= 3


def records(table: Table, recorded: bool = False) -> tuple[bool, list[Fields]]:
    """Whether it is a working timetable, and each row's filled cells by their column's name."""
    columns = [_column(title) for title in table.header]
    more = ACTUAL_COLUMNS * recorded
    working = _layout([name for name, _ in columns], table, more)
    wanted = CALL_COLUMNS + more if working else TRIP_COLUMNS
    rows = []
    for number, cells in table.rows:
        where = f"{table.source}: row {number}"
        if len(cells) > len(columns):
            raise InputError(
                f"{where}: {shown(cells[-1])} stands beyond the last column; put a list with commas in quotation marks"
            )
        data = {
            name: without_point(cell) if name in _NUMBERED else _with_unit(cell, name, unit)
            for (name, unit), cell in zip(columns, cells, strict=False)
            if name in wanted and cell not in _BLANKS
        }
        if unsaved := [name for name, cell in data.items() if cell == UNCALCULATED]:
            raise InputError(f"{where}: {unsaved[0]}: a formula without a value; save it from a spreadsheet")
        if data:
            rows.append(Fields(data, where))
    return working, rows


def _with_unit(cell: str, name: str, unit: str) -> str:
    if not unit or name not in _TIMED:
        return cell
    if unit == "hhmm":
        digits = re.fullmatch(r"\d{1,4}", cell) and cell.zfill(4)
        return f"{digits[:2]}:{digits[2:]}" if digits else cell
    if name != "durations":  # 1,5 is a decimal number, unless the column holds lists
        cell = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", cell)
    return re.sub(r"(?<![\w:.])\d+(\.\d+)?(?![\w:.]| [a-z])", rf"\g<0>{unit}", cell) if ":" not in cell else cell


def _layout(names: list[str], table: Table, more: tuple[str, ...]) -> bool:
    where = f"{table.source}: row {table.header_row}"
    if names.count("arrival") > 1 and any("planned" in folded(title) for title in table.header):
        raise InputError(
            f"{where}: has planned and actual times, like a schedule that `solve` wrote, whose delays would count "
            "twice; give the timetable that it was made from, or keep only the planned times"
        )
    call_only = [name for name in names if name in ("station", "arrival", "departure")]
    trip_only = [name for name in names if name in ("enters", "route", "durations")]
    if call_only and trip_only:
        raise InputError(f"{where}: {call_only[0]!r} and {trip_only[0]!r} belong to different layouts: {LAYOUTS}")
    if more and not (call_only and set(more) <= set(names)):
        raise InputError(f"{where}: a recorded day needs the columns {', '.join(CALL_COLUMNS[:5] + more)}")
    wanted = CALL_COLUMNS + more if call_only else TRIP_COLUMNS
    absent = [name for name in wanted if name not in names]
    for title, name in zip(table.header, names, strict=True):
        if name in wanted and names.count(name) > 1:
            raise InputError(f"{where}: there are two columns for {name!r}")
        if name not in wanted and (close := _misspelt(name, absent)):
            raise InputError(f"{where}: unknown column {shown(title)}; did you mean {close!r}? If not, rename it")
    needed = CALL_COLUMNS[:5] if call_only else (*TRIP_COLUMNS[:3], "to" if "from" in names else "route")
    if missing := [name for name in needed if name in absent]:
        raise InputError(f"{where}: the column {missing[0]!r} is missing; the layouts are: {LAYOUTS}")
    if ignored := [title for title, name in zip(table.header, names, strict=True) if title and name not in wanted]:
        warnings.warn(f"{table.source}: these columns are not read: {', '.join(ignored)}", stacklevel=1)
    return bool(call_only)


def _misspelt(name: str, absent: list[str]) -> str | None:
    """The column that a title may be a slip for. A rare one needs a closer likeness: `passengers` is not `passes`."""
    absent = [column for column in absent if column not in _NEVER_MISSPELT]
    return next((c for c in absent if get_close_matches(name, [c], cutoff=0.85 if c in _RARE else 0.75)), None)
