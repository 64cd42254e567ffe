"""The one way in for a problem, from a file or from memory."""

import os
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.formats.displib import is_displib, parse_displib
from timerec.formats.scenario.document import DayTrains, parse_scenario, parse_service_day
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text import limits
from timerec.formats.text.documents import read_document
from timerec.formats.text.fields import Fields, shown, text
from timerec.formats.text.files import FilePath, read_bytes
from timerec.formats.timetable.midnight import warn_of_midnight
from timerec.formats.timetable.records import Records, source_of
from timerec.formats.timetable.running_days import unused_date
from timerec.railway.days import ServiceDay
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario

if TYPE_CHECKING:
    from timerec.formats.timetable.table import Timetable


def read(
    path: FilePath | Mapping[str, Any],
    *,
    timetable: FilePath | Records | None = None,
    encoding: str | None = None,
    date: str | None = None,
) -> Scenario | DisplibProblem:
    """Read and check a scenario (JSON or TOML) or a DISPLIB problem, told apart by content.

    A `timetable` (CSV, TSV or xlsx) replaces the scenario's trains, or the table that it names. `encoding` names the
    code page of files that are not Unicode. `date`, a date or a weekday's name, picks one day from a table with a
    column `days` or `date`. Bad input raises `InputError`.

    In place of the file, `path` may be a dict with its keys; paths in that count from the current folder. In place of
    the table's file, `timetable` may be a list with a dict for each row, or a DataFrame.
    """
    with paused_collector():  # the raw data is freed before the collector could walk it
        if isinstance(path, Mapping):
            return _problem(dict(path), "scenario", timetable, encoding, date)
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected the path of a scenario, or a dict with its keys, not {shown(path)}")
        return _problem(read_document(path, encoding), path, timetable, encoding, date)


def read_recorded(
    path: FilePath, table: FilePath, encoding: str | None, date: str | None
) -> tuple[Scenario, dict[str, dict[int, int]]]:
    """A line with the trains of a recorded day, and their actual times."""
    data = read_document(path, encoding)
    if is_displib(data):
        raise InputError(f"{path}: is a DISPLIB problem; recorded days go with a scenario")
    scenario, found = _with_table(Fields(data, str(path)), table, encoding, date, recorded=True)
    if not any(found.actual.values()):
        raise InputError(f"{table}: has no actual time of any train")
    return scenario, found.actual


def input_files(path: FilePath, encoding: str | None = None) -> list[FilePath]:
    """A problem file and the table that it names, if it can be read: what no output may overwrite."""
    with suppress(InputError):
        # A pipe can be read only once, and a large DISPLIB problem is not worth parsing twice.
        if os.path.isfile(path) and b"timetable" in read_bytes(path, limits.JSON_BYTES).replace(b"\0", b""):
            table = _named_table(Fields(read_document(path, encoding), str(path)), path)
            return [path, table] if table else [path]
    return [path]


def imported_from(path: FilePath, encoding: str | None = None) -> tuple[ServiceDay | None, Path | None]:
    """The day that a scenario was imported for, and its GTFS feed."""
    fields = Fields(read_document(path, encoding), str(path))
    return fields.maybe("gtfs", parse_service_day), _named_feed(fields, path)


def _named_feed(fields: Fields, path: FilePath) -> Path | None:
    feed = fields.data.get("feed")
    return Path(path).parent / feed if isinstance(feed, str) else None


def _named_table(fields: Fields, path: FilePath) -> Path | None:
    return Path(path).parent / fields.need("timetable", text) if "timetable" in fields else None


def _problem(
    data: Any, path: FilePath, timetable: FilePath | Records | None, encoding: str | None, date: str | None
) -> Scenario | DisplibProblem:
    if isinstance(data, dict) and "rules" not in data and not data.keys().isdisjoint(("events", "status")):
        raise InputError(f"{path}: holds a solution; expected a scenario or a DISPLIB problem")
    if is_displib(data):
        if timetable is not None:
            raise InputError(f"{path}: is a DISPLIB problem; a timetable goes with a scenario")
        unused_date(date, f"{path} is a DISPLIB problem")
        return parse_displib(data, str(path))
    fields = Fields(data, str(path))
    if (table := _table(fields, path, timetable)) is not None:
        scenario, found = _with_table(fields, table, encoding, date)
        days_are_stated = found.days_are_stated
    else:
        scenario = parse_scenario(data, str(path))
        days_are_stated = not any(":" in str(train["enters"]) for train in data["trains"])
        unused_date(date, f"{path} lists its trains itself, and only a table can have days")
    if not days_are_stated and not scenario.service_day:
        warn_of_midnight(scenario, source_of(path if table is None else table))
    if scenario.service_day and (feed := _named_feed(fields, path)):
        return replace(scenario, service_day=replace(scenario.service_day, feed=os.path.abspath(feed)))
    return scenario


def _table(fields: Fields, path: FilePath, given: FilePath | Records | None) -> FilePath | Records | None:
    """The table that holds the trains, unless the scenario does."""
    if "timetable" in fields and "trains" in fields:
        raise fields.error("has both 'trains' and a 'timetable'; keep one of them")
    if given is not None:
        if fields.data.get("trains"):
            left_out = f"{path}: its own trains are left out; those of {source_of(given)} take their place"
            warnings.warn(left_out, stacklevel=1)
        return given
    if (named := _named_table(fields, path)) and not os.path.exists(named):
        raise fields.error(f"timetable: there is no file {named}; the path counts from the scenario's folder")
    return named


def _with_table(
    fields: Fields, table: FilePath | Records, encoding: str | None, date: str | None, recorded: bool = False
) -> "tuple[Scenario, Timetable]":
    from timerec.formats.timetable.table import read_timetable

    found: list[Timetable] = []

    def trains(reader: TrainReader) -> DayTrains:
        found.append(read_timetable(table, reader, encoding, date, recorded))
        return found[0].trains, found[0].workings, found[0].resting

    return parse_scenario(fields.data, fields.where, trains), found[0]
