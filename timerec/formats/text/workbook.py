"""The cells of an xlsx workbook, as the text that a CSV file would hold."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.number_formats import displayed, hides_seconds
from timerec.formats.text.zips import BOUNDED

UNCALCULATED = "(a formula without a saved value)"

Worksheet = tuple[str, list[tuple[int, list[str]]]]


def sheets(content: bytes, source: str) -> list[Worksheet]:
    """The name and the numbered rows of each visible sheet."""
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{source}: reading xlsx needs openpyxl: pip install openpyxl, or save it as CSV") from None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                raise InputError(f"{source}: unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20} MB")
            if any(member.compress_type not in BOUNDED for member in archive.infolist()):
                raise zipfile.BadZipFile("no spreadsheet packs its files in this way")
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved) for saved in (True, False)
            )
            return [
                (sheet.title, _rows(sheet, formulas[sheet.title], values.epoch, source))
                for sheet in values.worksheets
                if sheet.sheet_state == "visible"
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zip, in XML or anywhere in openpyxl
        raise InputError(f"{source}: is not a readable xlsx workbook ({error}); save it as xlsx or CSV") from None


def _rows(values: Any, formulas: Any, epoch: datetime, source: str) -> list[tuple[int, list[str]]]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state too small a range, which would drop rows
    rows = []
    for number, (saved, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        if number > 2**20:
            raise InputError(f"{source}: has more rows than a sheet can hold")
        cells = islice(zip(saved, written, strict=True), limits.COLUMNS)
        texts = [_text(cell, formula.data_type == "f", epoch) for cell, formula in cells]
        if any(texts):
            if number > limits.ROWS:
                raise InputError(f"{source}: is above the limit of {limits.ROWS:,} rows")
            rows.append((number, texts))
    return rows


def _text(cell: Any, is_formula: bool, epoch: datetime) -> str:
    value = cell.value
    if value is None:
        return UNCALCULATED if is_formula and cell.data_type == "n" else ""
    if type(value) in (int, float):
        is_whole = abs(value) < 1e15 and abs(value - round(value)) < 1e-9
        return displayed(value, str(round(value) if is_whole else value), cell.number_format)
    if isinstance(value, datetime) and value.year > epoch.year + 1:
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime | time | timedelta):
        from openpyxl.utils.datetime import to_excel

        shown = ONE_DAY.time(round(to_excel(value, epoch) * limits.DAY)) if to_excel(value, epoch) >= 0 else f"{value}"
        # Whoever types 5:00 as a delay sees just that, and may have meant minutes.
        return shown.removesuffix(":00") if hides_seconds(cell.number_format) else shown
    return str(value)
