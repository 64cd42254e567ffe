"""A feed's stations: its stops, joined where they are platforms of one place."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.text.fields import folded, shown

_SAME_PLACE = 600
"""Metres within which stops of one name are one station."""
_NAME = 60


@dataclass(eq=False, slots=True)
class Station:
    name: str
    position: tuple[float, float] | None
    """Latitude and longitude in radians."""
    stop_ids: dict[str, str] = field(default_factory=dict)
    """Each of its stops, with the parent that the feed gives it, or else itself."""


def beeline(a: Station, b: Station) -> float | None:
    """Metres, if the feed says where both are."""
    if a.position is None or b.position is None:
        return None
    (north, east), (other_north, other_east) = a.position, b.position
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 12_742_000 * math.asin(min(1, math.sqrt(math.sin((north - other_north) / 2) ** 2 + across)))


def plain(name: str) -> str:
    """A feed's text as a name: one short line, which no spreadsheet takes for a formula."""
    words = "".join(c if c.isprintable() else " " for c in name).split()
    return " ".join(words).lstrip("=+-@–— ")[:_NAME].strip()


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


def find_station(stations: Collection[Station], name: str, where: str) -> Station:
    """By its name, whatever the case and accents, or by one of its stop ids."""
    wanted = folded(name[:200])
    names = {folded(station.name): station for station in stations}
    if wanted in names:
        return names[wanted]
    for station in stations:
        if name in station.stop_ids:
            return station
    if namesakes := [station for key, station in names.items() if key.startswith(f"{wanted} (")][:6]:
        raise InputError(f"{where}: {shown(name)} could be {_either(namesakes)}")
    holding = sorted((key for key in names if wanted and wanted in key), key=lambda k: (k.index(wanted), len(k)))
    close = list(dict.fromkeys([*holding[:5], *get_close_matches(wanted, names, n=1 if holding else 3)]))
    hint = f"did you mean {_either(names[key] for key in close)}?" if close else "leave out --from and --to for a list"
    raise InputError(f"{where}: no train calls at a station named {shown(name)}; {hint}")


def _either(stations: Iterable[Station]) -> str:
    return " or ".join(repr(station.name) for station in stations)
