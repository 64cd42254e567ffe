"""The compact form of a network: lines of stations, which expand to resources and links."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from timerec.formats.scenario.network import metres, named_tracks, speed, tracks, weight
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, flag, list_of, number, text, whole
from timerec.formats.text.times import parse_duration
from timerec.railway.network import Resource, ResourceType, StationTrack

SECTION_KEYS = ("blocks", "double", "reversible", "crossover_time", "speed", "speed_even")
"""On a station, these describe the section that leads to it. On a line, they are the defaults."""
OWN_KEYS = (
    "tracks",
    "halt",
    "length",
    "extra_time",
    "simultaneous_arrivals",
    "stop_ids",
    "weight",
    "sidings",
    "turnback",
)
LINE_STATION_KEYS = ("name", "km", *OWN_KEYS, *SECTION_KEYS)
LINE_KEYS = ("name", "stations", *SECTION_KEYS)

STATION_METRES = 400
ENTRY_EXIT_METRES = 200

Direction = Literal["odd", "even"] | None
_StationTracks = tuple[int, tuple[StationTrack, ...]]
"""How many there are, and which, if they have names."""
_km = number(-limits.METRES // 1000, limits.METRES // 1000, "km")


@dataclass
class _LineStation:
    """A station's first mention, and what the sections around it tell about it."""

    fields: Fields
    line: Fields
    measured: bool = False
    double: list[bool] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.fields.need("name", text)

    @property
    def length(self) -> float:
        return self.fields.get("length", metres, STATION_METRES)

    @property
    def halt(self) -> bool:
        return self.fields.get("halt", flag, False)

    def groups(self) -> list[tuple[str, _StationTracks, Direction]]:
        """The id, tracks and direction of each of its resources."""
        if not isinstance(self.fields.data.get("tracks"), Mapping):
            usual = 1 if self.halt and not any(self.double) else 2
            return [(self.name, self.fields.get("tracks", _tracks, (usual, ())), None)]
        sides = self.fields.need("tracks", lambda value, where: Fields(value, where, ("odd", "even")))
        return [
            (f"{self.name}.odd", sides.need("odd", _tracks), "odd"),
            (f"{self.name}.even", sides.need("even", _tracks), "even"),
        ]

    def resources(self) -> list[Resource]:
        if any(self.double) and sum(capacity for _, (capacity, _), _ in self.groups()) < 2:
            raise self.fields.error("lies on double track, so it needs at least 2 tracks")
        return [
            Resource(
                id=name,
                type="station",
                place=self.name,
                capacity=capacity,
                extra_time=self.fields.get("extra_time", parse_duration, 0),
                # Opposing trains that come in on tracks of their own cannot run into each other.
                simultaneous_arrivals=self.fields.get("simultaneous_arrivals", flag, all(self.double)),
                length=self.length if self.measured or "length" in self.fields else None,
                speed=self.line.maybe("speed", speed),
                speed_even=self.line.maybe("speed_even", speed),
                direction=direction,
                stop_ids=tuple(self.fields.get("stop_ids", list_of(text), [])),
                halt=self.halt,
                tracks=named,
                weight=self.fields.get("weight", weight, 1),
                sidings=self.fields.get("sidings", flag, False),
                turnback=self.fields.get("turnback", flag, True),
            )
            for name, (capacity, named), direction in self.groups()
        ]


def _tracks(value: object, where: str) -> _StationTracks:
    named = named_tracks(value, where) if isinstance(value, list) else ()
    return len(named) or tracks(value, where), named


def expand_lines(scenario: Fields) -> tuple[dict[str, Resource], list[tuple[str, str]]]:
    """The resources and links of a scenario's `line`, which is one line or a list of them."""
    if isinstance(scenario.data.get("line"), Mapping):
        lines = [scenario.need("line", lambda value, where: Fields(value, where, LINE_KEYS))]
    else:
        lines = scenario.records("line", "line", LINE_KEYS, limits.RESOURCES, name="name")
    layout = _Layout()
    for line in lines:
        layout.add_line(line)
    resources: dict[str, Resource] = {}
    for part in layout.parts:
        for resource in part.resources() if isinstance(part, _LineStation) else [part]:
            if resources.setdefault(resource.id, resource) is not resource:
                raise scenario.error(f"line: {resource.id!r} arises twice; two lines may share stations, not sections")
    return resources, layout.links


class _Layout:
    def __init__(self) -> None:
        self.stations: dict[str, _LineStation] = {}
        self.parts: list[_LineStation | Resource] = []
        self.links: list[tuple[str, str]] = []

    def add_line(self, line: Fields) -> None:
        stops = line.records("stations", "station", LINE_STATION_KEYS, limits.RESOURCES, name="name")
        if len(stops) < 2:
            raise line.error("needs a list 'stations' with at least two")
        for key in SECTION_KEYS:
            if key in stops[0]:
                raise stops[0].error(f"{key!r} describes the section that leads to a station, and none leads to this")
        _check_positions(stops)
        start = self._station(stops[0], line)
        for before, stop in pairwise(stops):
            at = len(self.parts)
            end = self._station(stop, line)
            if end is start:
                raise stop.error("follows itself")
            self.parts[at:at] = self._section(start, end, before, stop, line)
            if len(self.parts) > limits.RESOURCES:
                raise stop.error(f"here the network is above the limit of {limits.RESOURCES:,} resources")
            start = end

    def _station(self, stop: Fields, line: Fields) -> _LineStation:
        name = stop.need("name", text)
        if len(name) > limits.STATION_NAME:
            raise stop.error(f"a name on a line has at most {limits.STATION_NAME} characters")
        if name not in self.stations:
            self.stations[name] = _LineStation(stop, line)
            self.parts.append(self.stations[name])
        elif again := [key for key in OWN_KEYS if key in stop]:
            raise stop.error(f"give {again[0]!r} where this station is first named")
        return self.stations[name]

    def _section(
        self, start: _LineStation, end: _LineStation, before: Fields, stop: Fields, line: Fields
    ) -> list[Resource]:
        """The tracks between two stations. Each is named, and numbered, in its own direction."""
        double = stop.get("double", flag, line.get("double", flag, False))
        lengths = _lengths(start, end, before, stop, line)
        for station in (start, end):
            station.double.append(double)
            station.measured |= lengths[0] is not None
        speeds = stop if "speed" in stop else line
        limit = speeds.maybe("speed", speed), (stop if "speed_even" in stop else speeds).maybe("speed_even", speed)
        chains = [_track(f"{start.name}-{end.name}", lengths, *limit, "odd" if double else None)]
        if double:
            chains.append(_track(f"{end.name}-{start.name}", lengths[::-1], *limit, "even")[::-1])
        if stop.get("reversible", flag, False) and not double:
            raise stop.error("only double track can be reversible")
        reversible = double and stop.get("reversible", flag, line.get("reversible", flag, False))
        if reversible:
            seconds = stop.get("crossover_time", parse_duration, line.get("crossover_time", parse_duration, 0))
            chains = [_beside(chains[0], chains[1], seconds), _beside(chains[1], chains[0], seconds)]
        for chain in chains:
            side = None if reversible else chain[0].direction
            self.links += [(name, chain[0].id) for name, _, own in start.groups() if not (side and own) or own == side]
            self.links += pairwise(resource.id for resource in chain)
            self.links += [(chain[-1].id, name) for name, _, own in end.groups() if not (side and own) or own == side]
        return [resource for chain in chains for resource in chain]


def _track(
    name: str, lengths: list[float | None], limit: float | None, limit_even: float | None, direction: Direction
) -> list[Resource]:
    blocks: list[tuple[object, ResourceType]] = [(n, "block") for n in range(1, len(lengths) - 1)]
    parts = [("exit", "entry_exit"), *blocks, ("entry", "entry_exit")]
    return [
        Resource(f"{name}.{part}", kind, f"{name}.{part}", 1, 0, False, length, limit, limit_even, direction)
        for (part, kind), length in zip(parts, lengths, strict=True)
    ]


def _beside(track: list[Resource], other: list[Resource], crossover_time: int) -> list[Resource]:
    return [replace(a, opposite=b.id, crossover_time=crossover_time) for a, b in zip(track, other, strict=True)]


def _check_positions(stops: list[Fields]) -> None:
    if not any("km" in stop for stop in stops):
        return
    positions = [stop.need("km", _km) for stop in stops]
    rising = positions[1] > positions[0]
    for stop, (a, b) in zip(stops[1:], pairwise(positions), strict=True):
        if a == b or (b > a) != rising:
            raise stop.error(f"km {b} follows km {a}; km is the position along the line, and must rise or fall")


def _lengths(start: _LineStation, end: _LineStation, before: Fields, stop: Fields, line: Fields) -> list[float | None]:
    """The metres of a section's exit, blocks and entry."""
    owner = stop if "blocks" in stop else line
    if isinstance(owner.data.get("blocks"), list):
        if "km" in stop:
            raise owner.error("give the blocks' lengths or the stations' km, not both")
        return [ENTRY_EXIT_METRES, *owner.need("blocks", list_of(metres, limits.BLOCKS)), ENTRY_EXIT_METRES]
    blocks = owner.get("blocks", whole(1, limits.BLOCKS), 1)
    if "km" not in stop:
        return [None] * (blocks + 2)
    distance = abs(stop.need("km", _km) - before.need("km", _km)) * 1000
    free = distance - (start.length + end.length) / 2
    if not blocks + 2 <= free <= limits.METRES:
        raise stop.error(f"lies {distance:.0f} m from {start.name!r}, which does not fit its blocks and 'length'")
    throat = round(min(ENTRY_EXIT_METRES, free / (blocks + 2)), 3)
    return [throat, *[round((free - 2 * throat) / blocks, 3)] * blocks, throat]
