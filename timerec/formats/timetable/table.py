"""Timetables as people keep them: a row per train as in the paper's Table 1, or a row per call."""

import re
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Any, NamedTuple

from timerec.errors import InputError
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text import limits
from timerec.formats.text.documents import parse_document
from timerec.formats.text.fields import Fields, one_of, shown
from timerec.formats.text.files import FilePath
from timerec.formats.text.rows import Table, parse_tables
from timerec.formats.text.times import parse_duration, parse_time
from timerec.formats.timetable.columns import LAYOUTS, NO_CATEGORY
from timerec.formats.timetable.layouts import GRID, HEADERS, table_runs
from timerec.formats.timetable.names import LooseNames, list_items
from timerec.formats.timetable.pace import pace_doubt, warn_of
from timerec.formats.timetable.recorded import Actual, actual_times
from timerec.formats.timetable.records import Records, source_of, table_of
from timerec.formats.timetable.running_days import DAY_COLUMNS, on_day
from timerec.formats.timetable.table_times import TableTimes
from timerec.formats.timetable.vehicles import read_workings
from timerec.formats.timetable.working import CallReader
from timerec.railway.special import Turnaround
from timerec.railway.trains import Train


class Timetable(NamedTuple):
    trains: dict[str, Train]
    workings: list[Turnaround]
    days_are_stated: bool
    """Whether the table leaves no doubt about the day of a time after midnight."""
    resting: set[str]
    """The trains that run only on other days."""
    actual: Actual


def read_timetable(
    table: FilePath | Records,
    reader: TrainReader,
    encoding: str | None = None,
    date: str | None = None,
    recorded: bool = False,
) -> Timetable:
    source = source_of(table)

    def parse(tables: list[Table]) -> Timetable:
        if not tables:
            raise InputError(f"{source}: no row is a timetable's header, which has the columns: {LAYOUTS}. {GRID}")
        return _TableReader(source, tables, reader, date, recorded).timetable()

    if not isinstance(table, str | PathLike):
        found = table_of(table)
        return parse([found] if any(is_header(found.header.cells) for is_header in HEADERS) else [])
    names = [*reader.network.places, *reader.network.resources]
    names += [name for category in reader.categories.values() for name in (category.id, category.name)]
    return parse_tables(table, HEADERS, parse, encoding, names)


class _TableReader:
    def __init__(self, path: str, tables: list[Table], reader: TrainReader, date: str | None, recorded: bool) -> None:
        self.reader, self.recorded = reader, recorded
        self.source, self.working, runs, self.ids = table_runs(path, tables, recorded)
        rows = [row for run in runs for row in run]
        dated = not recorded or any(column in row for row in rows for column in DAY_COLUMNS)
        self.runs = on_day(runs, date if dated else None, self.source)
        names_tracks = any(resource.tracks for resource in reader.network.resources.values())
        if any("track" in row for row in rows) and not (names_tracks or recorded):
            warnings.warn(f"{self.source}: the column track is not read, as no station names its tracks", stacklevel=1)
        self.has_categories = any("category" in row for row in rows)
        self.times = TableTimes(row for run in self.runs for row in run)
        self.points = LooseNames([*reader.network.places, *reader.network.resources])
        self.calls = CallReader(reader, self.points, self.times)
        self.categories = LooseNames(reader.categories, ((c.name, c.id) for c in reader.categories.values()))

    def timetable(self) -> Timetable:
        if len(self.runs) > limits.TRAINS:
            raise InputError(f"{self.source}: has {len(self.runs):,} trains; the limit is {limits.TRAINS:,}")
        self.times.check_bare_numbers()
        self.times.warn_of_offsets(self.source)
        trains = self.reader.trains(self._from_calls(run) if self.working else self._trip(run[0]) for run in self.runs)
        warn_of(self.calls.doubts if self.working else self._doubts(trains))
        workings = list(read_workings(self.runs, trains, self.ids))
        actual = {
            train.id: dict(actual_times(train, self.calls.visits(run), self.times))
            for train, run in (zip(trains.values(), self.runs, strict=True) if self.recorded else ())
        }
        return Timetable(trains, workings, self.times.days_are_stated, self.ids - trains.keys(), actual)

    def _doubts(self, trains: dict[str, Train]) -> list[str]:
        return [
            f"{row.where}: {doubt}"
            for (row,), train in zip(self.runs, trains.values(), strict=True)
            if "durations" in row
            and (doubt := pace_doubt(train.route, sum(train.durations), train.category, train.odd))
        ]

    def _common(self, row: Fields) -> dict[str, Any]:
        data: dict[str, Any] = {"id": row.data["train"]}
        if "category" in row:
            data["category"] = row.need("category", self.categories.one)
        elif not self.has_categories:
            data["category"] = self._only_category()
        if "delay" in row:
            data["delay"] = row.need("delay", parse_duration)
        if "priority" in row:
            cell = row.data["priority"]
            data["priority"] = int(cell) if re.fullmatch(r"\d{1,20}", cell) else cell
        if "trip_id" in row:
            data["trip_id"] = row.data["trip_id"]
        if "trip_start" in row:
            data["trip_start"] = row.need("trip_start", parse_time)
        if "trip_data" in row:
            data["trip_data"] = row.need("trip_data", _json_object)
        return data

    def _only_category(self) -> str:
        categories = self.reader.categories
        if NO_CATEGORY in categories:
            return NO_CATEGORY
        if len(categories) != 1:
            raise InputError(
                f"{self.source}: the column 'category' is missing or empty, and the scenario has several to choose "
                f"from: {', '.join(categories)}"
            )
        return next(iter(categories))

    def _trip(self, row: Fields) -> Fields:
        data = self._common(row) | {"enters": row.need("enters", self.times.read)}
        data |= {key: row.need(key, self.points.one) for key in ("from", "to") if key in row}
        data |= {key: row.need(key, self.points.many) for key in ("route", "via", "stops") if key in row}
        if "stops" in row and (word := row.data["stops"].lower()) in ("all", "none"):
            data["stops"] = [] if word == "none" else word
        if "durations" in row:
            data["durations"] = " ".join(list_items(row.data["durations"])).split()
        return Fields(data, row.where)

    def _from_calls(self, rows: list[Fields]) -> Fields:
        head = Fields({}, rows[0].where)
        data: dict[str, Any] = {}
        for row in rows:
            for key, value in self._common(row).items():
                if data.setdefault(key, value) != value:
                    raise row.error(f"{key} is {shown(value)} here, but {shown(data[key])} in an earlier row")
        categories = self.reader.categories
        category = categories[Fields(data, head.where).need("category", one_of(categories, "category"))]
        data |= self.calls.run(rows, category)
        trip = {
            "id": data.pop("trip_id", None),
            "start": data.pop("trip_start", None),
            "stops": self.calls.sequence(rows) or None,
        }
        if stated := {**data.pop("trip_data", {}), **{key: value for key, value in trip.items() if value is not None}}:
            data["trip"] = stated
        return Fields(data, head.where)


def _json_object(cell: str, where: str) -> Mapping[str, Any]:
    return Fields(parse_document(cell, where, ".json"), where).data
