"""A feed's stations: its stops, joined where they are platforms of one place."""

import math

from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.published import Station, beeline, plain
from timerec.formats.text.fields import folded, shown

_SAME_PLACE = 600
"""Metres within which stops of one name are one station."""


class Stops:
    """The rows of stops.txt. They become stations only when a train calls, as most stops of a feed are for buses."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        columns = ("stop_id", "stop_name"), ("stop_lat", "stop_lon", "parent_station")
        self._rows: dict[str, tuple[int, list[str]]] = {}
        for row, (stop, *cells) in archive.rows("stops.txt", *columns):
            if self._rows.setdefault(stop, (row, cells))[1] != cells:
                raise InputError(f"{archive.where('stops.txt', row)}: the stop_id {shown(stop)} is used twice")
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
        return self._stations.get(stop)

    def finish(self) -> list[Station]:
        """The stations at which trains call, each with a name of its own, and with all its platforms."""
        for stop, (_, cells) in self._rows.items():
            if cells[3] and cells[3] in self._stations:
                self.station(stop)
        for namesakes in self._named.values():
            for station in namesakes if len(namesakes) > 1 else ():
                station.name += f" ({plain(next(iter(station.stop_ids)))[-24:]})"
        return [station for namesakes in self._named.values() for station in namesakes]

    def _add(self, stop: str, top: str, station: Station) -> None:
        self._stations[stop] = station
        station.stop_ids[stop] = top

    def _place(self, stop: str) -> Station:
        row, (name, north, east, _) = self._rows[stop]
        where = self._archive.where("stops.txt", row)
        position = _angle(north, 90, f"{where}: stop_lat"), _angle(east, 180, f"{where}: stop_lon")
        new = Station(plain(name) or plain(stop) or f"stop {row}", position if north and any(position) else None)
        namesakes = self._named.setdefault(folded(new.name), [])
        for other in namesakes:
            if (beeline(new, other) or 0) < _SAME_PLACE:
                return other
        namesakes.append(new)
        return new


def _angle(cell: str, most: int, where: str) -> float:
    try:
        if abs(degrees := float(cell or 0)) <= most:
            return math.radians(degrees)
    except ValueError:
        pass
    raise InputError(f"{where}: {shown(cell)} is not a number of degrees from -{most} to {most}")
