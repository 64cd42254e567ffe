"""A working timetable read by itself, with no line to go by: the trips from which one is drafted."""

import warnings
from collections.abc import Collection, Iterator, Sequence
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
from timerec.formats.text.fields import Fields, folded, shown, spellings
from timerec.formats.text.files import FilePath
from timerec.formats.text.rows import parse_tables
from timerec.formats.timetable.calls import over_midnight
from timerec.formats.timetable.columns import NO_CATEGORY
from timerec.formats.timetable.kilometres import Kilometres
from timerec.formats.timetable.layouts import GRID, HEADERS, table_runs
from timerec.formats.timetable.running_days import RunningDays, days_of
from timerec.formats.timetable.table_times import TableTimes
from timerec.formats.timetable.working import read_call

_LAYOUT = "train, category, station, arrival, departure"
_KEPT = ("priority", "turnaround")
_UNREAD = ("delay", "track")
_ALWAYS = range(1, date.max.toordinal() + 1)


def read_trips(path: FilePath, encoding: str | None = None) -> Published:
    tables = parse_tables(path, HEADERS, lambda tables: tables, encoding)
    if not tables:
        raise InputError(f"{path}: is neither a GTFS feed nor a timetable, which has the columns: {_LAYOUT}. {GRID}")
    source, working, runs, ids = table_runs(str(path), tables)
    if not working:
        raise InputError(f"{source}: has a row per train; to draft a line, give a row per call: {_LAYOUT}")
    if unread := [key for key in _UNREAD if any(key in row for run in runs for row in run)]:
        warnings.warn(f"{source}: these columns are not read: {', '.join(unread)}", stacklevel=1)
    if len(runs) > limits.TRAINS:
        raise InputError(f"{source}: has {len(runs):,} trains; the limit is {limits.TRAINS:,}")
    reader = _TripReader(source, runs)
    trips = [reader.trip(run) for run in runs]
    stations = list(dict.fromkeys(reader.stations.values()))
    return Published(str(path), "", stations, trips, list(_links(runs, trips, ids)), reader.dated)


class _TripReader:
    def __init__(self, source: str, runs: Sequence[Sequence[Fields]]) -> None:
        rows = [row for run in runs for row in run]
        self.dated = any("date" in row for row in rows)
        self.has_categories = any("category" in row for row in rows)
        self.times = self._times_by_days(source, runs)
        self.stations: dict[str, Station] = {}
        """By each of their spellings."""
        self._by_cell: dict[str, Station] = {}
        self.km = Kilometres((self._station(row), row) for row in rows)
        self._categories: dict[str, str] = {}
        self._services: dict[object, ServiceCalendar] = {}

    def _times_by_days(self, source: str, runs: Sequence[Sequence[Fields]]) -> dict[RunningDays, TableTimes]:
        """With a column `date`, dated times count from their own day, and not from the table's first."""
        whole = TableTimes(row for run in runs for row in run)
        whole.check_bare_numbers()
        rows: dict[RunningDays, list[Fields]] = {}
        for run in runs:
            rows.setdefault(days_of(run, self.dated), []).extend(run)
        found = {days: TableTimes(own) if self.dated and whole.first_day else whole for days, own in rows.items()}
        for times in dict.fromkeys(found.values()):
            times.warn_of_offsets(source)
        return found

    def trip(self, rows: Sequence[Fields]) -> PublishedTrip:
        name, category = rows[0].data["train"], self._category(rows)
        route = PublishedRoute(self._categories.setdefault(folded(category), category), "train")
        cells = {key: row.data[key] for row in rows for key in _KEPT if key in row}
        return PublishedTrip(name, "", route, self._service(rows), "", list(self._calls(rows)), cells=cells)

    def _category(self, rows: Sequence[Fields]) -> str:
        if not self.has_categories:
            return NO_CATEGORY
        first = next((row for row in rows if "category" in row), rows[0])
        category = first.need("category", _name)
        for row in rows:
            if "category" in row and folded(row.data["category"]) != folded(first.data["category"]):
                other = shown(row.data["category"])
                warnings.warn(f"{row.where}: category is {other} here; it keeps its first, {category!r}", stacklevel=1)
                break
        return category

    def _station(self, row: Fields) -> Station:
        cell = row.data.get("station", "")
        if cell not in self._by_cell:
            name = row.need("station", _name)
            station = next((self.stations[key] for key in spellings(name) if key in self.stations), Station(name, None))
            for key in spellings(name):
                self.stations.setdefault(key, station)
            self._by_cell[cell] = station
        return self._by_cell[cell]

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
        _warn_of_namesakes(visits)
        times, distances = self.times[days_of(rows, self.dated)], self.km.along(visits)
        found = [read_call(station.name, same, times) for station, same in visits]
        timed = iter(over_midnight([call for call in found if call], times.may_wrap) if any(found) else ())
        for n, ((station, same), has_time) in enumerate(zip(visits, found, strict=True)):
            call, inner = next(timed) if has_time else None, 0 < n < len(visits) - 1
            if not (call or inner):
                raise same[0].error(f"has neither arrival nor departure at {station.name!r}, where it starts or ends")
            arrival, departure = (call.arrival, call.departure) if call else (None, None)
            passes = inner and (call is None or call.passes)
            yield StopTime(n, station, arrival, departure, distances[n], 0, station.name, passes)


def _warn_of_namesakes(visits: Sequence[tuple[Station, Sequence[Fields]]]) -> None:
    """A train that calls at both Łomna and Lomna may well call at two stations."""
    written: dict[Station, str] = {}
    for station, rows in visits:
        cell = rows[0].data["station"]
        if written.setdefault(station, cell).casefold() != cell.casefold():
            warnings.warn(
                f"{rows[0].where}: {shown(cell)} is read as {shown(written[station])} again; "
                "if they are two stations, rename one",
                stacklevel=1,
            )


def _name(cell: str, where: str) -> str:
    if not (name := plain(cell)):
        raise InputError(f"{where}: {shown(cell)} is no name")
    return name


def _links(
    runs: Sequence[Sequence[Fields]], trips: Sequence[PublishedTrip], ids: Collection[str]
) -> Iterator[tuple[PublishedTrip, PublishedTrip]]:
    """The column `becomes`. A guess in it is made anew."""
    named: dict[str, list[PublishedTrip]] = {}
    for trip in trips:
        named.setdefault(trip.id, []).append(trip)
    for rows, trip in zip(runs, trips, strict=True):
        if row := next((row for row in rows if "becomes" in row), None):
            cell = row.data["becomes"]
            if cell not in ids and not cell.endswith("?"):
                raise row.error(f"becomes: there is no train {shown(cell)}")
            yield from ((trip, other) for other in named.get(cell, ()) if other is not trip)
