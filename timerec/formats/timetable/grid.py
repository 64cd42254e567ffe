"""A timetable as it is printed, with stations down and trains across, turned into a row per call."""

import re
import warnings
from collections.abc import Iterator
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from timerec.clock import WEEKDAYS
from timerec.errors import InputError
from timerec.formats.text.fields import Fields, folded, shown
from timerec.formats.text.limits import DAY
from timerec.formats.text.rows import Row, Table
from timerec.formats.timetable.columns import column_named, is_no_time, with_colon, with_unit_of
from timerec.formats.timetable.grid_blocks import (
    TRAIN_ROWS,
    WITH_COLON,
    WITHOUT_COLON,
    Block,
    blocks_of,
    cell_at,
    is_mark,
    mark_of,
    row_title,
    train_titles,
)
from timerec.formats.timetable.names import without_point
from timerec.formats.timetable.running_days import parse_weekdays
from timerec.formats.timetable.table_times import TableTimes

_PASSES = ("|", "¦", "│", "↓", "↑", "レ", "pass")
_OTHER_ROUTE = ("<", ">", "‹", "›", "~", "≀", "||", "‖")
_MARKED_NAME = re.compile(r"(.+?)[ ,]+\(?(a|d|an|ab|(?i:arr|arrives?|arrival|dep|departs?|departure))\.?\)?")


class _StationRow(NamedTuple):
    row: Row
    station: str
    mark: str
    km: str


class _Visit(NamedTuple):
    """A train's cells at one station."""

    rows: list[_StationRow]
    times: list[tuple[str, Fields]]
    """Each with its mark, and with its cell under the key `departure`."""
    track: str


def grid_rows(tables: list[Table]) -> list[Fields]:
    readers = [_BlockReader(block) for table in tables for block in blocks_of(table)]
    rows = [row for reader in readers for row in reader.calls()]
    for first, second in combinations(readers, 2):
        _refuse_other_days(first, second)
    if any("days" in row for row in rows):  # so that a train does not take the days of a namesake
        rows = [Fields({"days": "daily", **row.data}, row.where) for row in rows]
    return rows


def _refuse_other_days(first: "_BlockReader", second: "_BlockReader") -> None:
    """Two blocks may be two directions, or two pages. If they cover the same hours, they may be for different days."""
    if first.block.header is second.block.header or (first.states_days and second.states_days):
        return
    if first.block.days and second.block.days and first.block.days != second.block.days:
        return
    for hop in first.hops.keys() & second.hops.keys():
        ours, theirs = first.hops[hop], second.hops[hop]
        if any(min(one) <= time <= max(one) for one, other in ((ours, theirs), (theirs, ours)) for time in other):
            raise InputError(
                f"{second.where}: these trains run the same way in the same hours as those of {first.where}, so they "
                "may be another day's; give both a row Days, with cells such as Mo-Fr or daily"
            )


class _BlockReader:
    def __init__(self, block: Block) -> None:
        self.block, self.where = block, f"{block.source}: row {block.header.number}"
        self.columns = [column for train in block.trains for column in train]
        cells = (cell for row in block.rows if not train_titles(row) for cell in self._cells(row))
        self.has_colons = any(map(WITH_COLON.search, cells))
        self.train_rows: dict[str, tuple[str, Row]] = {}
        """By what they hold, with their titles."""
        self.station_rows: list[_StationRow] = []
        self._sort_rows()
        self.states_days = not self.train_rows.keys().isdisjoint(("days", "date"))
        self.hops: dict[tuple[str, str], list[int]] = {}
        """When its trains leave one station for the next."""

    def _cells(self, row: Row) -> list[str]:
        return [cell_at(row, column) for column in self.columns]

    def _is_time(self, cell: str) -> bool:
        if self.has_colons:
            return bool(WITH_COLON.search(cell) or re.fullmatch(r"\d\d/\d\d[Hh½]?", cell))
        return bool(WITHOUT_COLON.fullmatch(cell))

    def _sort_rows(self) -> None:
        block = self.block
        km = [c for c in block.labels if any(column_named(cell_at(r, c)) == "km" for r in (block.header, *block.rows))]
        unread, station = [], ""
        for row in block.rows:
            labels = [cell_at(row, column) for column in block.labels]
            cells = [cell for cell in self._cells(row) if not is_no_time(cell)]
            name, mark = self._name_and_mark(row)
            title = next((label for label in labels if row_title(label) in TRAIN_ROWS), "")
            position = cell_at(row, km[0]) if km else ""
            if title and not (mark or position[:1].isdigit()):  # a station may be named Date
                station = ""
                if cells and self.train_rows.setdefault(row_title(title), (title, row))[1] is not row:
                    raise InputError(f"{block.source}: row {row.number}: there are two rows for {row_title(title)!r}")
            elif mark or any(map(self._is_time, cells)) or all(cell in _PASSES + _OTHER_ROUTE for cell in cells):
                station = name or station
                if cells and not station:
                    raise InputError(f"{block.source}: row {row.number}: has no station")
                self.station_rows.append(_StationRow(row, station, mark, position))
            elif not all(map(mark_of, cells)):
                unread.append(f"row {row.number} ({name or cells[0]})")
        timed = [one.row for one in self.station_rows if any(map(self._is_time, self._cells(one.row)))]
        for column in block.labels:
            others = [cell for row in timed if (cell := cell_at(row, column)) and not mark_of(cell)]
            if others and column not in (block.stations, *km[:1]):
                unread.append(f"column {column + 1} ({cell_at(block.header, column) or others[0]})")
        if unread:
            warnings.warn(f"{block.source}: these are not read: {', '.join(unread)}", stacklevel=1)

    def _name_and_mark(self, row: Row) -> tuple[str, str]:
        name = cell_at(row, self.block.stations)
        others = (cell_at(row, column) for column in self.block.labels if column != self.block.stations)
        mark = next(filter(None, map(mark_of, others)), "")
        if name in ('"', "〃", "„") or is_no_time(name):
            return "", mark
        if not mark and is_mark(name):
            return "", mark_of(name)
        if not mark and (match := _MARKED_NAME.fullmatch(name)):
            return match[1], mark_of(match[2])
        return name, mark

    def calls(self) -> Iterator[Fields]:
        trains = [(columns, self._visits(columns)) for columns in self.block.trains]
        times = TableTimes(cell for _, visits in trains for visit in visits for _, cell in visit.times)
        # With only two times, a slip of the pen can turn a train round.
        longer = (visits for _, visits in trains if sum(bool(visit.times) for visit in visits) > 2)
        has_upward_trains = any(_runs_upwards(visits, times) for visits in longer)
        without_days = []
        for columns, visits in trains:
            own = self._own_cells(min(columns))
            if not visits:
                warnings.warn(f"{self.where}: train {shown(own['train'])} has no times, and is left out", stacklevel=1)
                continue
            if "days" in self.train_rows and "days" not in own:
                without_days.append(own["train"])
            for call in self._in_order(visits, times, has_upward_trains):
                yield Fields(own | dict(call.data), call.where.removesuffix(f": train {shown(own['train'])}"))
        if without_days:  # a cell that is merged over several trains looks like this too
            names = ", ".join(without_days)
            warnings.warn(f"{self.where}: these trains have no days, so they run daily: {names}", stacklevel=1)

    def _own_cells(self, column: int) -> dict[str, str]:
        own = {"train": without_point(self.block.header.cells[column]), "grid_column": f"{self.where}: {column}"}
        if self.block.days:
            own["days"] = self.block.days
        for key, (title, row) in self.train_rows.items():
            if not is_no_time(cell := cell_at(row, column)):
                own[key] = with_unit_of(title, without_point(cell))
        if self.block.days and own["days"] != self.block.days:  # "not Fr" below "Mondays to Fridays"
            where = f"{self.block.source}: row {self.train_rows['days'][1].number}: train {shown(own['train'])}"
            week = parse_weekdays(own["days"], where) & parse_weekdays(self.block.days, where)
            if not week:
                raise InputError(f"{where}: runs {shown(own['days'])}, in a block for {shown(self.block.days)}")
            own["days"] = ",".join(WEEKDAYS[day] for day in sorted(week))
        return own

    def _visits(self, columns: dict[int, str]) -> list[_Visit]:
        """From top to bottom, between its first time and its last."""
        train = shown(without_point(self.block.header.cells[min(columns)]))
        visits = []
        for _, same in groupby(self.station_rows, lambda one: one.station.casefold()):
            rows, times, track, passes = list(same), [], "", False
            for one in rows:
                where = f"{self.block.source}: row {one.row.number}: train {train}"
                for column, column_mark in columns.items():
                    cell, mark = cell_at(one.row, column), column_mark or one.mark
                    if cell.lower() in _PASSES:
                        passes = True
                    elif is_no_time(cell) or cell in _OTHER_ROUTE:
                        continue
                    elif mark == "track":
                        track = without_point(cell)
                    else:
                        times.append(self._time(cell, mark, where))
            if times or passes:
                visits.append(_Visit(rows, times, track))
        timed = [n for n, visit in enumerate(visits) if visit.times]
        return visits[timed[0] : timed[-1] + 1] if timed else []

    def _time(self, cell: str, mark: str, where: str) -> tuple[str, Fields]:
        if not self._is_time(cell):
            raise InputError(
                f"{where}: {shown(cell)} is not a time like the others; write one such as 7:05, "
                "| where the train does not stop, or < where it takes another route"
            )
        cell = cell.strip("x ")  # a stop on request
        if re.fullmatch(r"\d\d?/\d\d ?\D?", cell):
            cell, mark = cell.replace("/", ""), "passes"
        return mark, Fields({"departure": with_colon(cell)}, where)

    def _in_order(self, visits: list[_Visit], times: TableTimes, has_upward_trains: bool) -> Iterator[Fields]:
        upwards = _runs_upwards(visits, times)
        if upwards:
            against_marks = (visits[0].times[-1][0], visits[-1].times[0][0]) == ("departure", "arrival")
            if against_marks and not has_upward_trains:
                where = visits[-1].times[0][1].where
                warnings.warn(f"{where}: is read upwards, as this time is the earlier of its two", stacklevel=1)
            visits = visits[::-1]
        timed = [(visit, times.of(visit.times[0][1])[0]) for visit in visits if visit.times]
        for (visit, time), (following, _) in pairwise(timed):
            self.hops.setdefault((folded(visit.rows[0].station), folded(following.rows[0].station)), []).append(time)
        for visit in visits:
            rows = visit.rows[::-1] if upwards else visit.rows
            place = {"station": rows[0].station, **({"track": visit.track} if visit.track else {})}
            where = visit.times[0][1].where if visit.times else f"{self.block.source}: row {rows[0].row.number}"
            km = [{"km": one.km} for one in rows if not is_no_time(one.km)] or [{}]
            yield Fields(place | km[0] | _moments(visit, times, upwards, visit is visits[-1]), where)
            if km[-1] != km[0]:  # at a junction, the line ahead counts its own km
                yield Fields(place | km[-1], where)


def _runs_upwards(visits: list[_Visit], times: TableTimes) -> bool:
    """Whether it takes less time that way."""
    moments = [times.of(visit.times[0][1])[0] for visit in visits if visit.times]
    steps = [lower - upper for upper, lower in pairwise(moments)]
    return sum(-step % DAY for step in steps) < sum(step % DAY for step in steps)


def _moments(visit: _Visit, times: TableTimes, upwards: bool, is_last: bool) -> dict[str, str]:
    marks = [mark for mark, _ in visit.times]
    cells = [cell.data["departure"] for _, cell in visit.times]
    if len(cells) > 2 or (len(cells) == 2 and ("passes" in marks or marks[0] == marks[1] != "")):
        raise visit.times[-1][1].error(f"has more times at {visit.rows[0].station!r} than an arrival and a departure")
    if len(cells) == 2:
        upper, lower = (times.of(cell)[0] for _, cell in visit.times)
        # For a train that is read upwards, the marks may be those of the other direction.
        swapped = (lower - upper) % DAY > DAY // 2 if upwards else marks[0] == "departure" and marks[1] == "arrival"
        return dict(zip(("arrival", "departure"), cells[::-1] if swapped else cells, strict=True))
    if marks == ["passes"]:
        return {"passes": cells[0]}
    return {"arrival" if is_last else "departure": cells[0]} if cells else {}
