"""CSV, TSV and xlsx files as rows of text."""

import csv
import io
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.encoding import parse_bytes
from timerec.formats.text.files import FilePath, read_bytes

T = TypeVar("T")
NumberedRows = Iterator[tuple[int, list[str]]]
"""Each row's number, as an editor shows it, and its cells."""

HEADER_WITHIN = 100
_END = "\ue000"


class Table(NamedTuple):
    source: str
    header_row: int
    header: list[str]
    rows: list[tuple[int, list[str]]]


def parse_table(
    path: FilePath,
    is_header: Callable[[list[str]], bool],
    parse: Callable[[Table | None], T],
    encoding: str | None = None,
    names: Iterable[str] = (),
) -> T:
    """Find the table below the first header row, and parse it, or None if there is no header."""
    content, source = read_bytes(path, limits.TABLE_BYTES), str(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    if not content.startswith(b"PK\x03\x04"):
        return parse_bytes(content, source, lambda text: parse(_text_table(text, source, is_header)), encoding, names)

    from timerec.formats.text.workbook import sheets

    found = {name: _table(rows, f"{source}, sheet {name!r}", is_header) for name, rows in sheets(content, source)}
    tables = {name: table for name, table in found.items() if table}
    if len(tables) > 1:
        titles = " and ".join(map(repr, tables))
        raise InputError(f"{source}: the sheets {titles} each hold a timetable; hide or delete all but one")
    return parse(next(iter(tables.values()), None))


def _text_table(text: str, source: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The separator is the one with which a header appears."""
    if max(text.count("\n"), text.count("\r")) > limits.ROWS:
        raise InputError(f"{source}: is above the limit of {limits.ROWS:,} rows")
    for separator in ",;\t|":
        if table := _table(_text_rows(text, separator, source), source, is_header):
            return table
    return None


def _text_rows(text: str, separator: str, source: str) -> NumberedRows:
    # A quote that is never closed would swallow the rest of the file in silence, but it also swallows _END.
    lines = io.StringIO(text.rstrip("\x1a").replace("\r\r\n", "\n") + "\n" + _END, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise InputError(f"{source}: row {number}: a quotation mark opens here and is never closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}: row {number}: {error}") from None


def _table(rows: NumberedRows, source: str, is_header: Callable[[list[str]], bool]) -> Table | None:
    filled = _filled(rows, source)
    for seen, (number, cells) in enumerate(filled):
        if is_header(cells):
            return Table(source, number, cells, [row for row in filled if row[1] != cells])
        if seen >= HEADER_WITHIN:
            break
    return None


def _filled(rows: NumberedRows, source: str) -> NumberedRows:
    """The rows that are neither blank nor comments, with their cells trimmed."""
    for number, raw in rows:
        cells = [_trimmed(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{source}: row {number}: is above the limit of {limits.COLUMNS:,} columns")
        if cells and not cells[0].startswith("# "):
            yield number, cells


def _trimmed(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(cell.split())
