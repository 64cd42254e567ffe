"""From a file's tables, in any layout, to the rows of each run of a train."""

import warnings
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.text.fields import Fields, shown, text
from timerec.formats.text.rows import Table
from timerec.formats.timetable.columns import is_header, records
from timerec.formats.timetable.grid import grid_rows
from timerec.formats.timetable.grid_blocks import is_grid_header
from timerec.formats.timetable.journey_days import counted_on, with_day_settled
from timerec.formats.timetable.repeats import parted
from timerec.formats.timetable.running_days import with_whole_masks
from timerec.formats.timetable.runs import named, runs_of, with_trains
from timerec.formats.timetable.table_times import TableTimes
from timerec.formats.timetable.zeros import without_zeros

HEADERS = (is_header, is_grid_header)
GRID = "With stations down and trains across, a row has the title Train, and then the trains' numbers"


class TableRuns(NamedTuple):
    source: str
    working: bool
    """Whether it has a row per call."""
    runs: list[list[Fields]]
    ids: set[str]
    """Also of the trains that are left out."""


def table_runs(path: str, tables: list[Table], recorded: bool = False) -> TableRuns:
    source = tables[0].source if len(tables) == 1 else path
    working, rows = _rows(source, tables, recorded)
    if not rows:
        raise InputError(f"{source}: has no trains below its header")
    rows = with_trains(rows) if working else [named(row, row.need("train", text)) for row in rows]
    times = TableTimes(rows)
    rows = with_whole_masks(with_day_settled(rows, times, working))
    if not working:
        return TableRuns(source, working, [[row] for row in rows], {row.data["train"] for row in rows})
    runs = parted(runs_of(rows, times), rows, times)
    runs = counted_on(without_zeros(runs, times), times)
    return TableRuns(source, working, _without_single_calls(runs), {run[0].data["train"] for run in runs})


def _rows(source: str, tables: list[Table], recorded: bool) -> tuple[bool, list[Fields]]:
    if not is_header(tables[0].header.cells):
        if recorded:
            raise InputError(f"{source}: has its trains across; a recorded day needs a row per call")
        return True, grid_rows(tables)
    if len(tables) > 1:
        titles = " and ".join(repr(table.sheet) for table in tables)
        raise InputError(f"{source}: the sheets {titles} each hold a timetable; hide or delete all but one")
    return records(tables[0], recorded)


def _without_single_calls(runs: list[list[Fields]]) -> list[list[Fields]]:
    """A table that is cut from a larger one has trains that only touch the line."""
    kept: list[list[Fields]] = []
    single: list[list[Fields]] = []
    for run in runs:
        stations = {row.need("station", text).casefold() for row in run}
        (kept if len(stations) > 1 else single).append(run)
    running = {run[0].data["train"] for run in kept}
    for run in single:
        if not kept or run[0].data["train"] in running:  # a wrong day has cut this call off its train
            raise run[0].error("has only this call; a train needs a row for its first station and one for its last")
    if single:
        others = list(dict.fromkeys(shown(run[0].data["train"]) for run in single))[1:]
        more = f"; so are {', '.join(others[:10])}" if others else ""
        if len(others) > 10:
            more += f" and {len(others) - 10:,} more"
        warnings.warn(f"{single[0][0].where}: has only this call, and is left out{more}", stacklevel=1)
    return kept
