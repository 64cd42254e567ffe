"""Timetables as people keep them: a row per train as in the paper's Table 1, or a row per call."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, folded, one_of, shown, text
from timerec.formats.text.files import FilePath
from timerec.formats.text.rows import Table, parse_table
from timerec.formats.timetable.calls import Call, over_midnight, planned_times
from timerec.formats.timetable.columns import LAYOUTS, is_header, records
from timerec.formats.timetable.table_times import TableTimes
from timerec.railway.trains import Train


def read_timetable(path: FilePath, reader: TrainReader, encoding: str | None = None) -> dict[str, Train]:
    def parse(table: Table | None) -> dict[str, Train]:
        if table is None:
            raise InputError(f"{path}: no row is a timetable's header, which has the columns: {LAYOUTS}")
        return _Timetable(table, reader).trains()

    names = [*reader.network.places, *reader.network.resources]
    names += [name for category in reader.categories.values() for name in (category.id, category.name)]
    return parse_table(path, is_header, parse, encoding, names)


class _Names:
    """Finds the scenario's spelling of a name, whatever its case and accents, unless two would fit."""

    def __init__(self, names: Iterable[str], aliases: Iterable[tuple[str, str]] = ()) -> None:
        self.exact = set(names)
        self.loose: dict[str, set[str]] = {}
        for alias, name in [*zip(self.exact, self.exact, strict=True), *aliases]:
            for spelling in (alias, alias.replace("đ", "d").replace("Đ", "D")):
                self.loose.setdefault(folded(spelling), set()).add(name)

    def one(self, cell: str, where: str) -> str:
        if cell in self.exact:
            return cell
        number = re.sub(r"^(\d+)[.,]0$", r"\1", cell)  # data tools write the id 5 as 5.0
        fitting = self.loose.get(folded(cell)) or self.loose.get(number, {cell})
        if len(fitting) > 1:
            raise InputError(f"{where}: {shown(cell)} could be {' or '.join(map(repr, sorted(fitting)))}")
        return next(iter(fitting))

    def many(self, cell: str, where: str) -> list[str]:
        """A list of names, of which the longest known run of words is one."""
        names = []
        for part in _parts(cell):
            words = part.split()
            while words:
                runs = (n for n in range(min(len(words), 8), 1, -1) if folded(" ".join(words[:n])) in self.loose)
                count = 1 if len(words) > 1 and set(words[:8]) <= self.exact else next(runs, 1)
                names.append(self.one(" ".join(words[:count]), where))
                del words[:count]
        return names


def _parts(cell: str) -> list[str]:
    """Table 1 prints its lists in brackets."""
    return re.split("[,;]", cell[1:-1] if cell[0] + cell[-1] in ("()", "[]", "{}") else cell)


class _Timetable:
    def __init__(self, table: Table, reader: TrainReader) -> None:
        self.source, self.reader = table.source, reader
        self.working, self.rows = records(table)
        self.times = TableTimes(
            row.data[key] for row in self.rows for key in ("enters", "arrival", "departure") if key in row
        )
        self.points = _Names([*reader.network.places, *reader.network.resources])
        self.categories = _Names(reader.categories, ((c.name, c.id) for c in reader.categories.values()))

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
        return data

    def _trip(self, row: Fields) -> Fields:
        data = self._common(row) | {"enters": row.need("enters", self.times.read)}
        data |= {key: row.need(key, self.points.one) for key in ("from", "to") if key in row}
        data |= {key: row.need(key, self.points.many) for key in ("route", "via", "stops") if key in row}
        if "stops" in row and (word := row.data["stops"].lower()) in ("all", "none"):
            data["stops"] = [] if word == "none" else word
        if "durations" in row:
            data["durations"] = " ".join(_parts(row.data["durations"])).split()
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
        if len(rows) < 2:
            raise head.error("has only this call; a train needs a row for its first station and one for its last")
        categories, network = self.reader.categories, self.reader.network
        category = categories[Fields(data, head.where).need("category", one_of(categories, "category"))]
        calls = over_midnight([self._call(row) for row in rows], self.times.may_wrap)
        names = self.reader.finder.route([call.station for call in calls], head.where)
        route = [network.resources[name] for name in names]
        times = planned_times(calls, route, category, odd=names[:2] in network.links)
        place_of = {resource.id: resource.place for resource in route}
        stays = {place_of.get(call.station, call.station): call.departure > call.arrival for call in calls}
        stops = {place for place in category.stops if place not in place_of.values() or place in stays}
        data |= {
            "enters": times[0],
            "route": names,
            "durations": [b - a for a, b in pairwise(times)],
            "stops": [*stops, *(place for place, stands in stays.items() if stands)],
        }
        return Fields(data, head.where)

    def _call(self, row: Fields) -> Call:
        station = row.need(
            "station", lambda cell, where: self.reader.finder.station(self.points.one(cell, where), where)
        )
        times = [row.need(key, self.times.read) for key in ("arrival", "departure") if key in row]
        if not times:
            raise row.error(f"has neither arrival nor departure at {station!r}; leave out stations that it only passes")
        return Call(station, times[0], times[-1], row.where)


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
