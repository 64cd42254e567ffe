"""A feed's stations: its stops, joined where they are platforms of one place."""

import math
import re
from collections.abc import Iterator, Sequence

from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.published import PublishedTrip, Station, beeline, plain
from timerec.formats.text.fields import folded, shown
from timerec.formats.timetable.names import without_point

_SAME_PLACE = 600
"""Metres within which stops of one name are one station."""
_SAME_SPOT = 100
"""The same for stops of different names, where no operator calls at both."""
_EARTH = 6_371_000


class Stops:
    """The rows of stops.txt. They become stations only when a train calls, as most stops of a feed are for buses."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        columns = ("stop_id", "stop_name"), ("stop_lat", "stop_lon", "parent_station", "stop_timezone")
        self._rows: dict[str, tuple[int, list[str]]] = {}
        self.faults: dict[str, str] = {}
        """What is wrong with a stop. That is a fault of the trips that call there."""
        for row, (stop, *cells) in archive.rows("stops.txt", *columns):
            if self._rows.setdefault(stop, (row, cells))[1] != cells:
                self.faults[stop] = f"{archive.where('stops.txt', row)}: the stop_id {shown(stop)} is used twice"
        for _, cells in self._rows.values():
            if cells[3] not in self._rows:
                cells[3] = without_point(cells[3])
        self._stations: dict[str, Station] = {}
        self._named: dict[str, list[Station]] = {}

    def station(self, stop: str) -> Station | None:
        if stop not in self._stations and stop in self._rows:
            top = stop
            for _ in range(2):  # a boarding area lies on a platform, and that in a station
                top = parent if (parent := self._rows[top][1][3]) in self._rows and parent else top
            if top not in self._stations:
                self._add(top, top, self._place(top))
            if stop != top:
                self._add(stop, top, self._stations[top])
            if top in self.faults:
                self.faults[stop] = self.faults[top]
        return self._stations.get(stop)

    def finish(self, trips: Sequence[PublishedTrip]) -> list[Station]:
        """The stations at which trains call, each with a name of its own, and with all its platforms."""
        for stop, (_, cells) in self._rows.items():
            if cells[3] and cells[3] in self._stations:
                self.station(stop)
        self._join_across_operators(trips)
        for namesakes in self._named.values():
            for station in namesakes if len(namesakes) > 1 else ():
                station.name += f" ({plain(next(iter(station.stop_ids)))[-24:]})"
        return [station for namesakes in self._named.values() for station in namesakes]

    def _join_across_operators(self, trips: Sequence[PublishedTrip]) -> None:
        """A feed that is merged from several has each operator's own stops, with its own spelling."""
        if len({trip.route.agency for trip in trips}) < 2:
            return
        users: dict[Station, set[tuple[str, str]]] = {}
        for trip in trips:
            user = trip.route.agency, trip.route.mode
            for call in trip.calls:
                users.setdefault(call.station, set()).add(user)
        joined: dict[Station, Station] = {}
        for pair in _neighbours(list(users)):
            kept, other = sorted(pair, key=lambda station: len(station.name))
            (agencies, modes), (theirs, their_modes) = (map(set, zip(*users[s], strict=True)) for s in pair)
            if agencies.isdisjoint(theirs) and modes & their_modes and joined.keys().isdisjoint(pair):
                joined[other] = kept
                users[kept] |= users[other]
                kept.stop_ids |= other.stop_ids
                kept.aliases += [other.name, *other.aliases]
                self._named[folded(other.name)].remove(other)
        for trip in trips if joined else ():
            for n, call in enumerate(trip.calls):
                while call.station in joined:
                    trip.calls[n] = call = call._replace(station=joined[call.station])

    def _add(self, stop: str, top: str, station: Station) -> None:
        self._stations[stop] = station
        station.stop_ids[stop] = top

    def _place(self, stop: str) -> Station:
        row, (name, north, east, _, zone) = self._rows[stop]
        new = Station(plain(name) or plain(stop) or f"stop {row}", None, timezone=zone)
        try:
            where = self._archive.sound("stops.txt", row)
            position = _angle(north, 90, f"{where}: stop_lat"), _angle(east, 180, f"{where}: stop_lon")
            new.position = position if north and any(position) else None
        except InputError as error:
            self.faults[stop] = str(error)
        namesakes = self._named.setdefault(folded(new.name), [])
        for other in namesakes:
            if (beeline(new, other) or 0) < _SAME_PLACE:
                return other
        namesakes.append(new)
        return new


def _neighbours(stations: Sequence[Station]) -> Iterator[tuple[Station, Station]]:
    """Pairs at one spot, or near each other and with one name as part of the other."""
    placed = sorted(((s.position[0] * _EARTH, s) for s in stations if s.position), key=lambda pair: pair[0])
    for n, (north, one) in enumerate(placed):
        for further, other in placed[n + 1 : n + 200]:
            if further - north > _SAME_PLACE:
                break
            if (metres := beeline(one, other) or 0) < _SAME_PLACE:
                words, more = sorted((re.findall(r"\w+", folded(s.name)) for s in (one, other)), key=len)
                if metres < _SAME_SPOT or (set(words) <= set(more) and 2 * metres < _SAME_PLACE):
                    yield one, other


def _angle(cell: str, most: int, where: str) -> float:
    try:
        if abs(degrees := float(cell or 0)) <= most:
            return math.radians(degrees)
    except ValueError:
        pass
    raise InputError(f"{where}: {shown(cell)} is not a number of degrees from -{most} to {most}")
