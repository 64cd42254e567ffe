"""The one way in for a problem file."""

import os
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.formats.displib import is_displib, parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.formats.text import limits
from timerec.formats.text.documents import read_document
from timerec.formats.text.fields import Fields, text
from timerec.formats.text.files import FilePath, read_bytes
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario


def read(
    path: FilePath, *, timetable: FilePath | None = None, encoding: str | None = None, date: str | None = None
) -> Scenario | DisplibProblem:
    """Read and check a scenario (JSON or TOML) or a DISPLIB problem, told apart by content.

    A `timetable` (CSV, TSV or xlsx) replaces the scenario's trains, or the table that it names. `encoding` names the
    code page of files that are not Unicode. Bad input raises `InputError`.
    """
    with paused_collector():
        return _problem(path, timetable, encoding)  # the raw data is freed before the collector could walk it


def input_files(path: FilePath, encoding: str | None = None) -> list[FilePath]:
    """A problem file and the table that it names, if it can be read: what no output may overwrite."""
    with suppress(InputError):
        # A pipe can be read only once, and a large DISPLIB problem is not worth parsing twice.
        if os.path.isfile(path) and b"timetable" in read_bytes(path, limits.JSON_BYTES).replace(b"\0", b""):
            table = _named_table(Fields(read_document(path, encoding), str(path)), path)
            return [path, table] if table else [path]
    return [path]


def _named_table(fields: Fields, path: FilePath) -> Path | None:
    return Path(path).parent / fields.need("timetable", text) if "timetable" in fields else None


def _problem(path: FilePath, timetable: FilePath | None, encoding: str | None) -> Scenario | DisplibProblem:
    data = read_document(path, encoding)
    if isinstance(data, dict) and "rules" not in data and not data.keys().isdisjoint(("events", "status")):
        raise InputError(f"{path}: holds a solution; expected a scenario or a DISPLIB problem")
    if is_displib(data):
        if timetable is not None:
            raise InputError(f"{path}: is a DISPLIB problem; a timetable goes with a scenario")
        return parse_displib(data, str(path))
    fields = Fields(data, str(path))
    if "timetable" in fields and "trains" in fields:
        raise fields.error("has both 'trains' and a 'timetable'; keep one of them")
    if timetable is not None and fields.data.get("trains"):
        warnings.warn(f"{path}: its own trains are left out; those of {timetable} take their place", stacklevel=1)
    if timetable is None and (timetable := _named_table(fields, path)) and not os.path.exists(timetable):
        raise fields.error(f"timetable: there is no file {timetable}; the path counts from the scenario's folder")
    if timetable is None:
        return parse_scenario(data, str(path))
    from timerec.formats.timetable.table import read_timetable

    return parse_scenario(data, str(path), partial(read_timetable, timetable, encoding=encoding))
