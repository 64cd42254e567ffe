"""A timetable's header: which layout it is, and which column holds what."""

import re
import warnings
from difflib import get_close_matches

from timerec.errors import InputError
from timerec.formats.text.fields import Fields, folded, shown
from timerec.formats.text.rows import Row, Table
from timerec.formats.text.workbook import UNCALCULATED
from timerec.formats.timetable.names import without_point
from timerec.formats.timetable.running_days import DAY_COLUMNS

WORKING_COLUMNS = ("becomes", "turnaround")
TRIP_COLUMNS = (
    "train", "category", "enters", "route", "durations", "delay", "priority", "from", "to", "via", "stops",
    *DAY_COLUMNS, *WORKING_COLUMNS, "day",
)  # fmt: skip
"""The paper's Table 1: a row per train."""
_RARE = ("passes", "trip_id", "trip_start", "trip_data", "stop_sequence", *DAY_COLUMNS)
_NEVER_MISSPELT = ("track", "km", "day", "journey_day", *WORKING_COLUMNS)
"""Tables have had columns like these, unread, since before they were known."""
CALL_COLUMNS = ("train", "category", "station", "arrival", "departure", "delay", "priority", *_RARE, *_NEVER_MISSPELT)
"""A working timetable: a row per call."""
ACTUAL_COLUMNS = ("actual_arrival", "actual_departure")
"""Those that a recorded day has as well."""
MOMENTS = ("enters", "arrival", "departure", "passes")
LAYOUTS = "train, category, enters, route, durations; or train, category, station, arrival, departure"
NO_CATEGORY = "train"
"""The category that the import gives to the trains of a table that names none."""

_ALIASES = {
    **dict.fromkeys(("id", "train id", "train no", "train number"), "train"),
    **dict.fromkeys(("arr", "arrives", "arrival time"), "arrival"),
    **dict.fromkeys(("dep", "departs", "departure time"), "departure"),
    **dict.fromkeys(("entry", "entry time"), "enters"),
    **dict.fromkeys(("pass", "passing", "passing time"), "passes"),
    **dict.fromkeys(("weekdays", "running days", "operating days", "days of operation"), "days"),
    **dict.fromkeys(("dates", "service date"), "date"),
    **dict.fromkeys(("planned arrival", "scheduled arrival"), "arrival"),
    **dict.fromkeys(("planned departure", "scheduled departure"), "departure"),
    **dict.fromkeys(("actual arr", "actual arrival time", "arrival actual", "arrived"), "actual_arrival"),
    **dict.fromkeys(("actual dep", "actual departure time", "departure actual", "departed"), "actual_departure"),
    "duration": "durations",
    "place": "station",
    **{name.replace("_", " "): name for name in TRIP_COLUMNS + CALL_COLUMNS + ACTUAL_COLUMNS},
}
_SECOND_CHOICES = {
    "train": ("train nr", "train num", "headcode", "number", "service"),
    "category": ("train category", "train type", "type of train", "train class", "service type", "type", "class"),
    "station": ("station name", "stop name", "stop", "location", "station code"),
    "km": ("distance km", "distance in km", "position km", "kms", "kilometres", "kilometers"),
    "days": ("weekday", "day of week"),
    "journey_day": ("day of journey", "day of run", "day count", "day offset"),
}
"""Titles that stand for a column only where no better one does."""
_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), "s"),
    **dict.fromkeys(("m", "min", "mins", "minutes"), "m"),
    **dict.fromkeys(("h", "hours"), "h"),
    "hhmm": "hhmm",
}
_TIMED = (*MOMENTS, *ACTUAL_COLUMNS, "durations", "delay", "turnaround")
_NUMBERED = ("train", "priority", "days", "day", "journey_day", "stop_sequence", "track", "becomes")
_VERBATIM = ("trip_id", "trip_data")
"""These hold a feed's ids, which match only letter for letter."""
_BLANKS = ("", "-", "--", "–", "—", "|")
_NO_TIME = re.compile(r"[-–—.…:_ ]+|n/?a|nan|nat|null|none", re.IGNORECASE)


def _column(title: str) -> tuple[str, str]:
    """A title's plain name, and the unit that it gives to bare numbers, as in `Delay (min)`."""
    title = re.sub(r"[(\[]?\b(hh?:mm(:ss)?|optional)\b[)\]]?", "", folded(title[:200]))
    words = re.findall(r"[^\W_]+", title)
    unit = _UNITS[words.pop()] if len(words) > 1 and words[-1] in _UNITS else ""
    name = " ".join(words).removesuffix(" in")
    return _ALIASES.get(name, name), unit


def _columns(titles: list[str]) -> list[tuple[str, str]]:
    columns = [_column(title) for title in titles]
    for wanted, choices in _SECOND_CHOICES.items():
        names = [name for name, _ in columns]
        chosen = next((name for name in (wanted, *choices) if name in names), None)
        columns = [(wanted if name == chosen else name, unit) for name, unit in columns]
    return columns


def column_named(title: str) -> str:
    return _columns([title])[0][0]


def is_header(cells: list[str]) -> bool:
    names = [name for name, _ in _columns(cells) if name != "km"]
    if "train" not in names and names.count("arrival") > 1:  # in a grid, below the trains' numbers
        return False
    return len({*TRIP_COLUMNS, *CALL_COLUMNS}.intersection(names)) >= 3


def is_no_time(cell: str) -> bool:
    return not cell or _NO_TIME.fullmatch(cell) is not None


def records(table: Table, recorded: bool = False) -> tuple[bool, list[Fields]]:
    """Whether it is a working timetable, and each row's filled cells by their column's name."""
    columns = _columns(table.header.cells)
    more = ACTUAL_COLUMNS if recorded else ()
    working = _layout([name for name, _ in columns], table, more)
    wanted = CALL_COLUMNS + more if working else TRIP_COLUMNS
    rows = []
    for row in table.rows:
        if row.cells == table.header.cells:
            continue
        where = f"{table.source}: row {row.number}"
        if len(row.cells) > len(columns):
            raise InputError(
                f"{where}: {shown(row.cells[-1])} stands beyond the last column; "
                "put a list with commas in quotation marks"
            )
        data = _filled_cells(row, columns, wanted)
        if unsaved := [name for name, cell in data.items() if cell == UNCALCULATED]:
            raise InputError(f"{where}: {unsaved[0]}: a formula without a value; save it from a spreadsheet")
        if data.keys() - {"km"}:
            rows.append(Fields(data, where))
    return working, rows


def _filled_cells(row: Row, columns: list[tuple[str, str]], wanted: tuple[str, ...]) -> dict[str, str]:
    data = {}
    for (name, unit), cell, written in zip(columns, row.cells, row.written, strict=False):
        if name not in wanted or cell in _BLANKS or (name in MOMENTS + ACTUAL_COLUMNS and is_no_time(cell)):
            continue
        if name in _VERBATIM:
            data[name] = written.strip()
        elif name in _NUMBERED:
            data[name] = without_point(cell)
        else:
            data[name] = _with_unit(cell, name, unit)
    return data


def with_colon(cell: str) -> str:
    """A cell that is known to be a clock time: 705, 7.05 and 07 05 are 7:05. A mark for half a minute stays."""
    if re.fullmatch(r"\d\d?", cell):
        return f"00:{cell:0>2}"
    match = re.fullmatch(r"(\d\d?)[. ]?(\d\d)( ?[Hh¼½¾])?", cell)
    return f"{match[1]:0>2}:{match[2]}{match[3] or ''}" if match else cell


def with_unit_of(title: str, cell: str) -> str:
    return _with_unit(cell, *_column(title))


def _with_unit(cell: str, name: str, unit: str) -> str:
    if not unit or name not in _TIMED:
        return cell
    if unit == "hhmm":
        return with_colon(cell)
    if name != "durations":  # 1,5 is a decimal number, unless the column holds lists
        cell = re.sub(r"^(\d+),(\d\d?)$", r"\1.\2", cell)
    return re.sub(r"(?<![\w:.])\d+(\.\d+)?(?![\w:.]| [a-z])", rf"\g<0>{unit}", cell) if ":" not in cell else cell


def _layout(names: list[str], table: Table, more: tuple[str, ...]) -> bool:
    where = f"{table.source}: row {table.header.number}"
    if names.count("arrival") > 1 and any("planned" in folded(title) for title in table.header.cells):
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
    titled = list(zip(table.header.cells, names, strict=True))
    for title, name in titled:
        if name in wanted and names.count(name) > 1:
            raise InputError(f"{where}: there are two columns for {name!r}")
        if name not in wanted and (close := _misspelt(name, absent)):
            raise InputError(f"{where}: unknown column {shown(title)}; did you mean {close!r}? If not, rename it")
    needed = CALL_COLUMNS[:5] if call_only else (*TRIP_COLUMNS[:3], "to" if "from" in names else "route")
    if missing := [name for name in needed if name in absent and name != "category"]:
        raise InputError(f"{where}: the column {missing[0]!r} is missing; the layouts are: {LAYOUTS}")
    if ignored := [title for title, name in titled if title and name not in wanted]:
        warnings.warn(f"{table.source}: these columns are not read: {', '.join(ignored)}", stacklevel=1)
    return bool(call_only)


def _misspelt(name: str, absent: list[str]) -> str | None:
    """The column that a title may be a slip for. A rare one needs a closer likeness: `passengers` is not `passes`."""
    absent = [column for column in absent if column not in _NEVER_MISSPELT]
    return next((c for c in absent if get_close_matches(name, [c], cutoff=0.85 if c in _RARE else 0.75)), None)
