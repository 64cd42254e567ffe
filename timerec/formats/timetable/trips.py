"""A working timetable read by itself, with no line to go by: the trips from which one is drafted."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby

from timerec.errors import InputError
from timerec.formats.published import (
    Published,
    PublishedRoute,
    PublishedTrip,
    ServiceCalendar,
    Station,
    StopTime,
    plain,
)
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, folded, shown
from timerec.formats.text.files import FilePath
from timerec.formats.text.rows import Table, parse_table
from timerec.formats.timetable.calls import over_midnight
from timerec.formats.timetable.columns import is_header, records
from timerec.formats.timetable.running_days import days_of, with_whole_masks
from timerec.formats.timetable.runs import runs_of
from timerec.formats.timetable.table_times import TableTimes
from timerec.formats.timetable.working import read_call

_LAYOUT = "train, category, station, arrival, departure"
_KEPT = ("priority", "turnaround")
_UNREAD = ("delay", "track")
_ALWAYS = range(1, date.max.toordinal() + 1)


def read_trips(path: FilePath, encoding: str | None = None) -> Published:
    table = parse_table(path, is_header, lambda table: table, encoding)
    if table is None:
        raise InputError(f"{path}: is neither a GTFS feed nor a timetable, which has the columns: {_LAYOUT}")
    table, km = _without_km(table)
    working, rows = records(table)
    if not working:
        raise InputError(f"{table.source}: has a row per train; to draft a line, give a row per call: {_LAYOUT}")
    if not rows:
        raise InputError(f"{table.source}: has no trains below its header")
    if unread := [key for key in _UNREAD if any(key in row for row in rows)]:
        warnings.warn(f"{table.source}: these columns are not read: {', '.join(unread)}", stacklevel=1)
    runs = runs_of(with_whole_masks(rows))
    if len(runs) > limits.TRAINS:
        raise InputError(f"{table.source}: has {len(runs):,} trains; the limit is {limits.TRAINS:,}")
    reader = _TripReader(rows, km)
    trips = [reader.trip(run) for run in runs]
    return Published(str(path), "", list(reader.stations.values()), trips, list(_links(runs, trips)), reader.dated)


def _without_km(table: Table) -> tuple[Table, dict[str, float]]:
    """The table without its column `km`, which only a draft needs, and that column's cells by their place."""
    titles = [folded(title) for title in table.header]
    if "km" not in titles:
        return table, {}
    n, km = titles.index("km"), {}
    for number, cells in table.rows:
        if cell := "".join(cells[n : n + 1]).strip("-–—|") and cells[n]:
            where = f"{table.source}: row {number}"
            try:
                km[where] = float(cell.replace(",", "."))
            except ValueError:
                km[where] = float("nan")
            if not abs(km[where]) <= limits.METRES // 1000:
                raise InputError(f"{where}: km: {shown(cell)} is not a position such as 12.4")
    rows = [(number, cells[:n] + cells[n + 1 :]) for number, cells in table.rows]
    return table._replace(header=table.header[:n] + table.header[n + 1 :], rows=rows), km


class _TripReader:
    def __init__(self, rows: Sequence[Fields], km: dict[str, float]) -> None:
        self.times, self.dated = TableTimes(rows), any("date" in row for row in rows)
        self.times.check_bare_numbers()
        self.stations: dict[str, Station] = {}
        self.km = {self._station(row): km[row.where] for row in rows if row.where in km and "station" in row}
        self._categories: dict[str, str] = {}
        self._services: dict[object, ServiceCalendar] = {}

    def trip(self, rows: Sequence[Fields]) -> PublishedTrip:
        name = rows[0].data["train"]
        category = next((row for row in rows if "category" in row), rows[0]).need("category", _name)
        route = PublishedRoute(self._categories.setdefault(folded(category), category), "train")
        cells = {key: row.data[key] for row in rows for key in _KEPT if key in row}
        return PublishedTrip(name, "", route, self._service(rows), "", list(self._calls(rows)), cells=cells)

    def _station(self, row: Fields) -> Station:
        name = row.need("station", _name)
        return self.stations.setdefault(folded(name), Station(name, None))

    def _service(self, rows: Sequence[Fields]) -> ServiceCalendar:
        if (days := days_of(rows, self.dated)) not in self._services:
            week, dates = days
            own = {day.toordinal(): True for day in dates or () if day.weekday() in week}
            self._services[days] = ServiceCalendar([] if dates else [(_ALWAYS, [day in week for day in range(7)])], own)
        return self._services[days]

    def _calls(self, rows: Sequence[Fields]) -> Iterator[StopTime]:
        visits = [(station, list(same)) for station, same in groupby(rows, self._station)]
        if len(visits) < 2:
            raise rows[0].error("has only this call; a train needs a row for its first station and one for its last")
        found = [read_call(station.name, same, self.times) for station, same in visits]
        timed = iter(over_midnight([call for call in found if call], self.times.may_wrap) if any(found) else ())
        done, before = 0.0, None
        for n, ((station, same), has_time) in enumerate(zip(visits, found, strict=True)):
            call, inner = next(timed) if has_time else None, 0 < n < len(visits) - 1
            if not (call or inner):
                raise same[0].error(f"has neither arrival nor departure at {station.name!r}, where it starts or ends")
            if (km := self.km.get(station)) is not None:
                done, before = done + abs(km - (km if before is None else before)), km
            arrival, departure = (call.arrival, call.departure) if call else (None, None)
            passes = inner and (call is None or call.passes)
            yield StopTime(n, station, arrival, departure, None if km is None else done, 0, station.name, passes)


def _name(cell: str, where: str) -> str:
    if not (name := plain(cell)):
        raise InputError(f"{where}: {shown(cell)} is no name")
    return name


def _links(
    runs: Sequence[Sequence[Fields]], trips: Sequence[PublishedTrip]
) -> Iterator[tuple[PublishedTrip, PublishedTrip]]:
    """The column `becomes`. A guess in it is made anew."""
    named: dict[str, list[PublishedTrip]] = {}
    for trip in trips:
        named.setdefault(trip.id, []).append(trip)
    for rows, trip in zip(runs, trips, strict=True):
        if row := next((row for row in rows if "becomes" in row), None):
            cell = row.data["becomes"]
            if cell not in named and not cell.endswith("?"):
                raise row.error(f"becomes: there is no train {shown(cell)}")
            yield from ((trip, other) for other in named.get(cell, ()) if other is not trip)
