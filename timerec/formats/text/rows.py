"""CSV, TSV and xlsx files as rows of text."""

import csv
import io
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.encoding import parse_bytes
from timerec.formats.text.files import FilePath, read_bytes

T = TypeVar("T")
NumberedRows = Iterable[tuple[int, list[str]]]
"""Each row's number, as an editor shows it, and its cells."""

HEADER_WITHIN = 100
_END = "\ue000"


class Row(NamedTuple):
    number: int
    cells: list[str]
    """Trimmed, with single spaces and composed accents."""
    written: list[str]
    """As the file has them, for ids that must match another file's."""


class Table(NamedTuple):
    source: str
    sheet: str
    above: list[Row]
    header: Row
    rows: list[Row]


HeaderTest = Callable[[list[str]], bool]


def parse_tables(
    path: FilePath,
    headers: Sequence[HeaderTest],
    parse: Callable[[list[Table]], T],
    encoding: str | None = None,
    names: Iterable[str] = (),
) -> T:
    """Parse the table of each sheet that has a header. The first kind of header that the file has is the one used."""
    content, source = read_bytes(path, limits.TABLE_BYTES), str(path)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source}: is an old .xls workbook, or has a password; save it as plain xlsx or CSV")
    if not content.startswith(b"PK\x03\x04"):
        return parse_bytes(content, source, lambda text: parse(_text_tables(text, source, headers)), encoding, names)

    from timerec.formats.text.workbook import sheets

    visible = sheets(content, source)
    for is_header in headers:
        found = [_table(rows, f"{source}, sheet {name!r}", is_header, name) for name, rows in visible]
        if tables := [table for table in found if table]:
            return parse(tables)
    return parse([])


def _text_tables(text: str, source: str, headers: Sequence[HeaderTest]) -> list[Table]:
    """The separator is the one with which a header appears."""
    if max(text.count("\n"), text.count("\r")) > limits.ROWS:
        raise InputError(f"{source}: is above the limit of {limits.ROWS:,} rows")
    for is_header in headers:
        for separator in ",;\t|":
            if table := _table(_text_rows(text, separator, source), source, is_header):
                return [table]
    return []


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


def _table(rows: NumberedRows, source: str, is_header: HeaderTest, sheet: str = "") -> Table | None:
    filled = _filled(rows, source)
    above: list[Row] = []
    for row in filled:
        if is_header(row.cells):
            return Table(source, sheet, above, row, list(filled))
        if len(above) >= HEADER_WITHIN:
            break
        above.append(row)
    return None


def _filled(rows: NumberedRows, source: str) -> Iterator[Row]:
    """The rows that are neither blank nor comments, with their cells trimmed."""
    for number, raw in rows:
        cells = [_trimmed(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) > limits.COLUMNS:
            raise InputError(f"{source}: row {number}: is above the limit of {limits.COLUMNS:,} columns")
        if cells and not cells[0].startswith("# "):
            yield Row(number, cells, raw)


def _trimmed(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\ufeff", "").replace("\u200b", "")
    return " ".join(cell.split())
