"""The one way in for a problem file."""

from functools import partial

from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.formats.displib import is_displib, parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.formats.text.documents import read_document
from timerec.formats.text.files import FilePath
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario


def read(
    path: FilePath, *, timetable: FilePath | None = None, encoding: str | None = None, date: str | None = None
) -> Scenario | DisplibProblem:
    """Read and check a scenario (JSON or TOML) or a DISPLIB problem, told apart by content.

    A `timetable` (CSV, TSV or xlsx) replaces the scenario's trains. `encoding` names the code page of files that
    are not Unicode. Bad input raises `InputError`.
    """
    with paused_collector():
        return _problem(path, timetable, encoding)  # the raw data is freed before the collector could walk it


def _problem(path: FilePath, timetable: FilePath | None, encoding: str | None) -> Scenario | DisplibProblem:
    data = read_document(path, encoding)
    if isinstance(data, dict) and "rules" not in data and not data.keys().isdisjoint(("events", "status")):
        raise InputError(f"{path}: holds a solution; expected a scenario or a DISPLIB problem")
    if is_displib(data):
        if timetable is not None:
            raise InputError(f"{path}: is a DISPLIB problem; a timetable goes with a scenario")
        return parse_displib(data, str(path))
    if timetable is None:
        return parse_scenario(data, str(path))
    from timerec.formats.timetable.table import read_timetable

    return parse_scenario(data, str(path), partial(read_timetable, timetable, encoding=encoding))
