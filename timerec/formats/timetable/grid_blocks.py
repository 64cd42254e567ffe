"""The parts of a grid. A sheet may hold several blocks, one below or beside the other, each with its stations."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby, pairwise
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.text.fields import folded, shown
from timerec.formats.text.rows import Row, Table
from timerec.formats.timetable.columns import column_named, is_no_time
from timerec.formats.timetable.running_days import parse_weekdays

MARKS = {
    **dict.fromkeys(("a", "an", "arr", "arrive", "arrives", "arrival"), "arrival"),
    **dict.fromkeys(("d", "ab", "dep", "depart", "departs", "departure"), "departure"),
    **dict.fromkeys(("pass", "passes", "passing"), "passes"),
    **dict.fromkeys(("plat", "platform", "track"), "track"),
}
TRAIN_ROWS = ("category", "days", "date", "priority", "delay", "becomes", "turnaround")
"""The titles of rows that say something of each train."""
WITH_COLON = re.compile(r"\d[:h][0-5]\d")
WITHOUT_COLON = re.compile(r"x?[0-2]?\d[./ ]?[0-5]\d ?[Hh¼½¾x]?")
_LABEL_TITLES = ("train", "station", "km", "miles", "distance")


class Block(NamedTuple):
    source: str
    header: Row
    rows: list[Row]
    days: str
    """From a title above it or from its sheet's name, if that names days of the week."""
    trains: list[dict[int, str]]
    """The columns of each train, with their marks where it has one for arrivals and one for departures."""
    labels: list[int]
    """The other columns that go with these trains."""
    stations: int


def cell_at(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def mark_of(cell: str) -> str:
    return MARKS.get(cell.lower().strip(".:() "), "")


def is_mark(cell: str) -> bool:
    """A capital letter by itself is rather a station's name."""
    return bool(mark_of(cell)) and (len(cell) > 1 or cell.islower())


def row_title(cell: str) -> str:
    name = column_named(cell)
    return "days" if name in ("day", "runs") else name


def is_grid_header(cells: list[str]) -> bool:
    """A title such as Train, and numbers of trains."""
    others = [cell for cell in cells if cell and not _is_label_title(cell)]
    numbered = [cell for cell in others if re.search(r"\d", cell) and not re.search(r"\d:\d", cell)]
    if not numbered or 2 * len(numbered) < len(others):
        return False
    return any(column_named(cell) in ("train", "station") for cell in cells if _is_label_title(cell))


def _is_label_title(cell: str) -> bool:
    if re.search(r"\d", cell):
        return False
    return column_named(cell) in _LABEL_TITLES or all(map(mark_of, cell.split("/")))


def blocks_of(table: Table) -> Iterator[Block]:
    rows = [*table.above, table.header, *table.rows]
    headers = _headers(rows)
    # A row such as Category stands above every header, or below every one.
    leading = {title for row in rows[: headers[0]] for title in train_titles(row)}
    gaps = [range(headers[0]), *(_gap(rows, before, header) for before, header in pairwise(headers))]
    starts = [next((n for n in gap if leading & train_titles(rows[n])), gap.stop) for gap in gaps]
    days = _days_in(table.sheet)
    for header, gap, (start, end) in zip(headers, gaps, pairwise([*starts, len(rows)]), strict=True):
        for n in gap:
            days = _caption_days(table.source, rows[n], rows[header]) or days
        own = [row for row in rows[start:header] if train_titles(row)] + rows[header + 1 : end]
        yield from _side_by_side(table.source, rows[header], own, days)


def _headers(rows: list[Row]) -> list[int]:
    """Of two rows with no time between them, such as Service and Train, the one that tells more trains apart."""
    headers: list[int] = []
    is_new = True
    for n, row in enumerate(rows):
        if not is_grid_header(row.cells):
            is_new = is_new or _has_times(row)
        elif is_new:
            headers.append(n)
            is_new = False
        elif len(set(row.cells)) > len(set(rows[headers[-1]].cells)):
            headers[-1] = n
    return headers


def _gap(rows: list[Row], before: int, header: int) -> range:
    """The rows between a block's last time and the next block's header."""
    last = max(n for n in range(before, header) if n == before or _has_times(rows[n]))
    return range(last + 1, header)


def _caption_days(source: str, row: Row, header: Row) -> str:
    """The days that a row above the header gives to the whole block."""
    labels = [cell for n, cell in enumerate(row.cells) if not re.search(r"\d", cell_at(header, n))]
    if train_titles(row) and any(row_title(cell) in TRAIN_ROWS for cell in labels):
        return ""
    first_train = next(n for n, cell in enumerate(header.cells) if re.search(r"\d", cell))
    if cell := next(filter(_days_in, row.cells[first_train + 1 :]), None):
        raise InputError(
            f"{source}: row {row.number}: {shown(cell)} stands above only some trains; "
            "give this row the title Days, and a cell for each train"
        )
    return next(filter(_days_in, row.cells), "")


def _has_times(row: Row) -> bool:
    return any(map(_is_time, row.cells)) and not train_titles(row)


def _is_time(cell: str) -> bool:
    return bool(WITH_COLON.search(cell) or WITHOUT_COLON.fullmatch(cell))


def train_titles(row: Row) -> set[str]:
    if not any(row.cells[:-1]):  # a caption
        return set()
    return {row_title(cell) for cell in row.cells if cell[:1].isalpha()}.intersection(TRAIN_ROWS)


def _days_in(caption: str) -> str:
    with suppress(InputError):
        if re.search(r"[A-Za-z]{2}", caption) and parse_weekdays(caption, ""):
            return caption
    return ""


def _side_by_side(source: str, header: Row, rows: list[Row], days: str) -> Iterator[Block]:
    """A train goes by the stations to its left, or else by the first to its right."""
    width = max(len(row.cells) for row in (header, *rows))
    trains = _train_columns(header, rows, width)
    taken = {column for train in trains for column in train}
    groups = [list(same) for is_train, same in groupby(range(width), taken.__contains__) if not is_train]
    timed = [row for row in rows if any(_is_time(cell_at(row, column)) for column in taken)]
    names = {column: _names(timed, column) for group in groups for column in group}
    for column in names:
        if row := next((row for row in timed if WITH_COLON.search(cell_at(row, column))), None):
            raise InputError(
                f"{source}: row {row.number}: {shown(row.cells[column])} has no train above it in row {header.number}"
            )
    most = max(names.values(), key=len, default=set())
    if not most:
        raise InputError(f"{source}: row {header.number}: no row below these trains has a station and a time")
    titled = {column for row in (header, *rows) for column in names if column_named(cell_at(row, column)) == "station"}
    sides = []
    for group in groups:
        stations = max(group, key=lambda column: (column in titled and bool(names[column]), len(names[column])))
        if len(names[stations]) > 1 or names[stations] & most:
            sides.append((group, stations))
    for n, (group, stations) in enumerate(sides):
        left = group[0] if n else 0
        right = sides[n + 1][0][0] if n + 1 < len(sides) else width
        if own := [train for train in trains if left <= min(train) < right]:
            yield Block(source, header, rows, days, own, group, stations)


def _names(rows: list[Row], column: int) -> set[str]:
    cells = (cell_at(row, column) for row in rows)
    words = (cell for cell in cells if re.search(r"[^\W\d_]", cell) and not is_no_time(cell))
    return {folded(cell) for cell in words if not is_mark(cell)}


def _train_columns(header: Row, rows: list[Row], width: int) -> list[dict[int, str]]:
    marks = next((row for row in rows if _marks_columns(row)), None)
    trains: list[dict[int, str]] = []
    for column in range(width):
        title, mark = cell_at(header, column), mark_of(cell_at(marks, column)) if marks else ""
        last = trains[-1] if trains else {}
        if mark and column - 1 in last and mark not in last.values() and title in ("", cell_at(header, min(last))):
            last[column] = mark
        elif _is_train(title, (cell_at(row, column) for row in rows)):
            trains.append({column: mark})
    return trains


def _is_train(title: str, cells: Iterable[str]) -> bool:
    if not title or _is_label_title(title):
        return False
    return bool(re.search(r"\d", title)) or any(map(_is_time, cells))


def _marks_columns(row: Row) -> bool:
    """Whether it is a second header, with arr and dep below each train."""
    marks = {mark_of(cell) for cell in row.cells if len(cell) > 1}
    return {"arrival", "departure"} <= marks and not any(map(_is_time, row.cells))
