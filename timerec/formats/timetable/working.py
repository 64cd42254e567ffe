"""A working timetable's rows: from those of one train to its route, durations, dwells and stops."""

import re
from collections.abc import Sequence
from datetime import timedelta
from itertools import groupby, pairwise
from typing import Any

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text.fields import Fields, shown
from timerec.formats.text.limits import DAY
from timerec.formats.timetable.calls import Call, Headings, over_midnight, planned_times, steps_of
from timerec.formats.timetable.names import LooseNames
from timerec.formats.timetable.pace import crawls, pace_doubt
from timerec.formats.timetable.table_times import TableTimes
from timerec.railway.network import Resource
from timerec.railway.trains import Category


class CallReader:
    def __init__(self, reader: TrainReader, points: LooseNames, times: TableTimes) -> None:
        self.reader, self.network, self.finder = reader, reader.network, reader.finder
        self.points, self.times = points, times
        self.doubts: list[str] = []
        """The rows whose running times are not to be believed."""

    def run(self, rows: Sequence[Fields], category: Category) -> dict[str, Any]:
        """The keys of a scenario's train that its rows settle."""
        visits = self.visits(rows)
        if len(visits) < 2:
            raise rows[0].error("has only this call; a train needs a row for its first station and one for its last")
        found = [self._call(station, same) for station, same in visits]
        for end, which in ((0, "first"), (-1, "last")):
            if not found[end]:
                station, same = visits[end]
                raise same[0].error(f"has neither arrival nor departure at {station!r}, its {which} station")
        calls = over_midnight([call for call in found if call], self.times.may_wrap)
        seen: dict[str, Call] = {}
        for call in calls:
            earlier = seen.setdefault(call.station, call)
            if call.departure - earlier.departure >= DAY // 2:
                self._refuse_two_dates(earlier.departure, call)
        names = self.finder.route([station for station, _ in visits], rows[0].where)
        route = [self.network.resources[name] for name in names]
        odd = self.reader.headings(names, rows[0].where)
        self._check_pace(calls, route, category, odd)
        keys = train_keys(calls, route, category, odd)
        if tracks := _booked_tracks(visits, route):
            keys["tracks"] = tracks
        return keys

    def visits(self, rows: Sequence[Fields]) -> list[tuple[str, list[Fields]]]:
        """Each of a train's stations, with its rows."""
        return [(station, list(same)) for station, same in groupby(rows, self._station)]

    def sequence(self, rows: Sequence[Fields]) -> dict[str, str]:
        """The place that each `stop_sequence` of a train's rows stands for."""
        places: dict[str, str] = {}
        for row in rows:
            if "stop_sequence" in row:
                number, place = row.need("stop_sequence", _sequence_number), self._place(self._station(row))
                if places.setdefault(number, place) != place:
                    raise row.error(f"stop_sequence {number} is already that of {places[number]!r}")
        return places

    def _check_pace(self, calls: Sequence[Call], route: Sequence[Resource], category: Category, odd: Headings) -> None:
        steps = steps_of((call.station for call in calls), route)
        for (before, call), (i, j) in zip(pairwise(calls), pairwise(steps), strict=True):
            track, seconds = route[i + 1 : j], call.arrival - before.departure
            if crawls(track, seconds):
                self._refuse_two_dates(before.departure, call)
            if doubt := pace_doubt(track, seconds, category, odd[j]):
                self.doubts.append(f"{call.where}: from {before.station!r} to {call.station!r}, {doubt}")

    def _refuse_two_dates(self, since: int, call: Call) -> None:
        """For a call that cannot belong to the run before it: if its date is another, that is the cause."""
        if self.times.first_day and since // DAY != call.departure // DAY:
            first, second = (self.times.first_day + timedelta(days=time // DAY) for time in (since, call.departure))
            raise InputError(
                f"{call.where}: is at {call.station!r} on {second}, but its rows above are of {first}; runs on two "
                "dates need an id each, or a column 'date' from which --date picks one"
            )

    def _station(self, row: Fields) -> str:
        station: str = row.need("station", lambda cell, where: self.finder.station(self.points.one(cell, where), where))
        return station

    def _place(self, station: str) -> str:
        return self.network.resources[station].place if station in self.network.resources else station

    def _call(self, station: str, rows: Sequence[Fields]) -> Call | None:
        call = read_call(station, rows, self.times)
        if call and len(rows) > 1 and call.departure - call.arrival >= DAY // 2:
            self._refuse_two_dates(call.arrival, call._replace(where=rows[-1].where))
        return call


def train_keys(calls: Sequence[Call], route: Sequence[Resource], category: Category, odd: Headings) -> dict[str, Any]:
    """The keys of a scenario's train that makes these calls on this route."""
    times = planned_times(calls, route, category, odd)
    durations = [b - a for a, b in pairwise(times)]
    places = [resource.place for resource in route]
    place_of = {resource.id: resource.place for resource in route}
    usual = {*category.stops, places[0], places[-1]}
    stops = {places[j] for j in range(len(route) - 1) if odd[j] != odd[j + 1]}  # where it reverses
    for call in calls:
        place = place_of.get(call.station, call.station)
        if call.arrival < call.departure or (place in usual and not call.passes):
            stops.add(place)
    return {
        "enters": times[0],
        "route": [resource.id for resource in route],
        "durations": durations,
        "dwells": [seconds if place in stops else 0 for place, seconds in zip(places, durations, strict=True)],
        "stops": [*stops, *category.stops.difference(places)],
    }


def _booked_tracks(visits: Sequence[tuple[str, Sequence[Fields]]], route: Sequence[Resource]) -> dict[str, str]:
    """The column `track`, by the name of each call."""
    tracks = {}
    for j, (_, rows) in zip(steps_of((station for station, _ in visits), route), visits, strict=True):
        for row in rows:
            if "track" in row and route[j].tracks:
                place = route[j].place
                again = any(resource.place == place for resource in route[:j])
                tracks[f"{place} (2)" if again else place] = row.data["track"]
    return tracks


def read_call(station: str, rows: Sequence[Fields], times: TableTimes) -> Call | None:
    """One call, though its arrival and its departure may have a row each. None if it has no times."""
    stated: dict[str, int] = {}
    for row in rows:
        own = {key: row.need(key, times.read) for key in ("arrival", "departure", "passes") if key in row}
        if len(rows) == 2 and "arrival" in own and own["arrival"] == own.get("departure"):
            del own["departure" if row is rows[0] else "arrival"]
        for key, time in own.items():
            if stated.setdefault(key, time) != time:
                raise row.error(
                    f"{key} at {station!r} is {ONE_DAY.time(time)} here, but {ONE_DAY.time(stated[key])} a row above"
                )
    if "passes" in stated and len(stated) > 1:
        raise rows[-1].error(f"both passes {station!r} and stops there; give passes, or arrival and departure")
    if not stated:
        return None
    moments = [time for _, time in sorted(stated.items())]
    return Call(station, moments[0], moments[-1], rows[0].where, passes="passes" in stated)


def _sequence_number(cell: str, where: str) -> str:
    if not re.fullmatch(r"\d{1,10}", cell):
        raise InputError(f"{where}: must be a whole number, not {shown(cell)}")
    return str(int(cell))
