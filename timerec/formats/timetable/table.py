"""Timetables as people keep them: a row per train as in the paper's Table 1, or a row per call."""

import re
from itertools import pairwise
from typing import Any

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, one_of, shown, text
from timerec.formats.text.files import FilePath
from timerec.formats.text.rows import Table, parse_table
from timerec.formats.text.times import parse_time
from timerec.formats.timetable.columns import LAYOUTS, MOMENTS, is_header, records
from timerec.formats.timetable.names import Names, list_items
from timerec.formats.timetable.table_times import TableTimes
from timerec.formats.timetable.working import CallReader
from timerec.railway.trains import Train


def read_timetable(path: FilePath, reader: TrainReader, encoding: str | None = None) -> dict[str, Train]:
    def parse(table: Table | None) -> dict[str, Train]:
        if table is None:
            raise InputError(f"{path}: no row is a timetable's header, which has the columns: {LAYOUTS}")
        return _Timetable(table, reader).trains()

    names = [*reader.network.places, *reader.network.resources]
    names += [name for category in reader.categories.values() for name in (category.id, category.name)]
    return parse_table(path, is_header, parse, encoding, names)


class _Timetable:
    def __init__(self, table: Table, reader: TrainReader) -> None:
        self.source, self.reader = table.source, reader
        self.working, self.rows = records(table)
        self.times = TableTimes(row.data[key] for row in self.rows for key in MOMENTS if key in row)
        self.points = Names([*reader.network.places, *reader.network.resources])
        self.calls = CallReader(reader, self.points, self.times)
        self.categories = Names(reader.categories, ((c.name, c.id) for c in reader.categories.values()))

    def trains(self) -> dict[str, Train]:
        groups = (
            self._calls_by_train() if self.working else [[_named(row, row.need("train", text))] for row in self.rows]
        )
        if not groups:
            raise InputError(f"{self.source}: has no trains below its header")
        if len(groups) > limits.TRAINS:
            raise InputError(f"{self.source}: has {len(groups):,} trains; the limit is {limits.TRAINS:,}")
        trains = self.reader.trains(self._from_calls(rows) if self.working else self._trip(rows[0]) for rows in groups)
        if not self.times.days_are_stated:
            _check_day(list(trains.values()), self.source)
        return trains

    def _common(self, row: Fields) -> dict[str, Any]:
        data: dict[str, Any] = {"id": row.data["train"]}
        if "category" in row:
            data["category"] = row.need("category", self.categories.one)
        if "delay" in row:
            data["delay"] = row.data["delay"]
        if "priority" in row:
            digits = re.fullmatch(r"(\d{1,20})(?:[.,]00?)?", row.data["priority"])
            data["priority"] = int(digits[1]) if digits else row.data["priority"]
        if "trip_id" in row:
            data["trip_id"] = row.data["trip_id"]
        if "trip_start" in row:
            data["trip_start"] = row.need("trip_start", parse_time)
        return data

    def _trip(self, row: Fields) -> Fields:
        data = self._common(row) | {"enters": row.need("enters", self.times.read)}
        data |= {key: row.need(key, self.points.one) for key in ("from", "to") if key in row}
        data |= {key: row.need(key, self.points.many) for key in ("route", "via", "stops") if key in row}
        if "stops" in row and (word := row.data["stops"].lower()) in ("all", "none"):
            data["stops"] = [] if word == "none" else word
        if "durations" in row:
            data["durations"] = " ".join(list_items(row.data["durations"])).split()
        return Fields(data, row.where)

    def _calls_by_train(self) -> list[list[Fields]]:
        groups: dict[str, list[Fields]] = {}
        name = ""
        for row in self.rows:
            if "train" in row or not name:  # a blank or merged cell continues the train above
                name = row.need("train", text)
            groups.setdefault(name, []).append(_named(row, name))
        return list(groups.values())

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
        if stated := {key: value for key, value in trip.items() if value is not None}:
            data["trip"] = stated
        return Fields(data, head.where)


def _named(row: Fields, train: str) -> Fields:
    return Fields({**row.data, "train": train}, f"{row.where}: train {shown(train)}")


def _check_day(trains: list[Train], source: str) -> None:
    """An evening's trains and one at 0:10: read as the morning before, its conflicts would go unseen."""
    trains.sort(key=lambda train: train.enters)
    busy_until = trains[0].due
    overnight = trains[0].enters + limits.DAY - max(train.due for train in trains)
    for early, late in pairwise(trains):
        busy_until = max(busy_until, early.due)
        if late.enters - busy_until > limits.DAY // 2 and overnight < 2 * 3600:
            raise InputError(
                f"{source}: train {trains[0].id!r} at {clock(trains[0].enters)} could run before or after train "
                f"{late.id!r} at {clock(late.enters)}; after midnight count the hours on, as in 24:10, or add dates"
            )
