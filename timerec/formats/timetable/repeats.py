"""A train number that is used for several runs on one day."""

import warnings
from itertools import groupby, pairwise
from typing import NamedTuple

from timerec.formats.text.fields import Fields, folded, shown
from timerec.formats.text.limits import DAY
from timerec.formats.timetable.running_days import DAY_COLUMNS
from timerec.formats.timetable.table_times import TableTimes

_PAUSE = 1800
_LONG_PAUSE = 2 * 3600


class _Row(NamedTuple):
    fields: Fields
    station: str
    times: list[int]
    block: int
    """The same for rows of one train that stand together."""


def parted(runs: list[list[Fields]], rows: list[Fields], times: TableTimes) -> list[list[Fields]]:
    """Each run apart. The second of train 11 is named 11/2."""
    blocks = [list(same) for _, same in groupby(rows, lambda row: row.data["train"])]
    by_train = 2 * len(blocks) <= len(rows)  # in a table sorted by time or station, other rows between mean nothing
    block_of = {row: n if by_train else 0 for n, block in enumerate(blocks) for row in block}
    ids = {row.data["train"] for row in rows}
    stations = {cell: folded(cell) for cell in {row.data.get("station", "") for row in rows}}
    found: list[list[Fields]] = []
    renamed: list[Fields] = []
    repeated = set()
    for run in runs:
        own = [_Row(row, stations[row.data.get("station", "")], times.of(row), block_of[row]) for row in run]
        first, *others = (run[start:end] for start, end in pairwise([*_starts(own, times), len(run)]))
        found.append(first)
        name, count = run[0].data["train"], 1
        for other in others:
            count += 1
            while f"{name}/{count}" in ids:
                count += 1
            found.append(_renamed(other, f"{name}/{count}", first))
            renamed.append(found[-1][0])
            repeated.add(name)
    for row in rows:
        if row.data.get("becomes") in repeated:
            raise row.error(f"becomes: {shown(row.data['becomes'])} has several runs; give each a number of its own")
    if renamed:
        more = f" (and {len(renamed) - 1:,} more like it)" if len(renamed) > 1 else ""
        name = shown(renamed[0].data["train"])
        warnings.warn(f"{renamed[0].where}: starts another run with this number, named {name}{more}", stacklevel=1)
    return found


def _renamed(run: list[Fields], name: str, first: list[Fields]) -> list[Fields]:
    """Its category and its days may stand only in the first run's rows."""
    missing = [key for key in ("category", *DAY_COLUMNS) if not any(key in row for row in run)]
    shared = {key: row.data[key] for row in reversed(first) for key in missing if key in row}
    return [Fields({**shared, **row.data, "train": name}, row.where) for row in run]


def _starts(rows: list[_Row], times: TableTimes) -> list[int]:
    starts = [0]
    earlier: dict[str, _Row] = {}
    for n, (last, row) in enumerate(pairwise(rows), 1):
        earlier[last.station] = last
        if "grid_column" in row.fields:
            new = _is_new_column(rows[starts[-1] : n], rows[n:])
        elif len(earlier) < 2 or not (last.times and row.times) or n == len(rows) - 1:
            new = False
        elif times.first_day and abs(row.times[0] - last.times[-1]) >= DAY // 2:
            new = False  # runs on two dates, which are refused
        else:
            new = _starts_anew(rows[starts[-1]], earlier.get(row.station), last, row)
        if new:
            starts.append(n)
            earlier = {}
    return starts


def _is_new_column(before: list[_Row], after: list[_Row]) -> bool:
    """A train may go on in another column of a grid, from the station that it has reached."""
    if before[-1].fields.data["grid_column"] == after[0].fields.data["grid_column"]:
        return False
    came = next(row for row in reversed(before) if row.times)
    goes = next(row for row in after if row.times)
    return came.station != goes.station or (goes.times[-1] - came.times[-1]) % DAY > _LONG_PAUSE


def _starts_anew(first: _Row, earlier: _Row | None, last: _Row, row: _Row) -> bool:
    """Whether `row` starts a run, and is not the next call after `last`. `earlier` is a call at its station.

    A train may reverse, and any call may have only one time, so no single sign is enough.
    """
    came = last.times[0] if last.times[-1] == 0 else last.times[-1]  # 0:00 may stand for no time
    goes = row.times[-1] if row.times[0] == 0 else row.times[0]
    pause = (goes - came) % DAY
    ends = "arrival" in last.fields and ("departure" not in last.fields or last.times[-1] == 0 < came)
    begins = "departure" in row.fields and ("arrival" not in row.fields or row.times[0] == 0 < goes)
    apart = row.block != last.block
    if row.station == last.station:
        return ends and begins and apart and pause > _LONG_PAUSE
    if earlier is None or not earlier.times:
        return ends and begins and pause > (_PAUSE if apart else _LONG_PAUSE)
    too_slow = pause > _PAUSE + 2 * ((came - earlier.times[-1]) % DAY)  # for the way back to that station
    signs = (ends and begins, too_slow, row.station == first.station, apart)
    return (signs[0] or too_slow) and sum(signs) >= 2
