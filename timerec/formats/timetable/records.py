"""A timetable that is in memory: a dict for each row, or a DataFrame. It is read as the text that a file would hold."""

import json
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from os import PathLike
from typing import Any

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import shown
from timerec.formats.text.files import FilePath
from timerec.formats.text.rows import Row, Table

Records = Iterable[Mapping[str, Any]]
_SOURCE = "timetable"
_MISSING = "nan", "NaT", "<NA>"
"""How the values print that pandas has for an empty cell."""


def source_of(table: FilePath | Records) -> str:
    """What messages call a timetable."""
    return str(table) if isinstance(table, str | PathLike) else _SOURCE


def table_of(records: Records) -> Table:
    """The header is row 0, so that the records count from 1."""
    if hasattr(records, "columns") and hasattr(records, "to_dict"):
        records = records.to_dict("records")
    if isinstance(records, Mapping) or not isinstance(records, Iterable):
        raise InputError(f"{_SOURCE}: must be a path, a list of dicts or a DataFrame, not {shown(records)}")
    rows = list(records)
    if not 0 < len(rows) <= limits.ROWS:
        raise InputError(f"{_SOURCE}: has {len(rows):,} rows, and needs from 1 to {limits.ROWS:,}")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, Mapping):
            raise InputError(f"{_SOURCE}: row {number}: must be a dict with the columns as its keys, not {shown(row)}")
    titles = list(dict.fromkeys(title for row in rows for title in row))
    if len(titles) > limits.COLUMNS:
        raise InputError(f"{_SOURCE}: is above the limit of {limits.COLUMNS:,} columns")
    below = [_row(number, map(row.get, titles)) for number, row in enumerate(rows, 1)]
    return Table(_SOURCE, "", [], _row(0, titles), [row for row in below if any(row.cells)])


def _row(number: int, values: Iterable[object]) -> Row:
    written = list(map(_text, values))
    return Row(number, [" ".join(unicodedata.normalize("NFC", cell).split()) for cell in written], written)


def _text(value: object) -> str:
    if isinstance(value, str):
        return value
    if value is None or str(value) in _MISSING:
        return ""
    if isinstance(value, float) and value.is_integer():  # a column of whole numbers that has an empty cell
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta) and value >= timedelta(0):
        return ONE_DAY.time(round(value.total_seconds()))
    if isinstance(value, list | tuple):
        return ", ".join(map(_text, value))
    return json.dumps(value, default=str) if isinstance(value, dict) else str(value)
