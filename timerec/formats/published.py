"""A timetable as it is published: trips that call at stations on some days, and nothing about track."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

_NAME = 60


@dataclass(eq=False, slots=True)
class Station:
    name: str
    position: tuple[float, float] | None
    """Latitude and longitude in radians."""
    stop_ids: dict[str, str] = field(default_factory=dict)
    """Each of its stops, with the parent that the feed gives it, or else itself."""
    aliases: list[str] = field(default_factory=list)
    """The names that other operators have for it."""
    timezone: str = ""
    """That of its clocks, if the feed gives it one of its own."""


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


@dataclass(eq=False)
class ServiceCalendar:
    """Days are ordinals, as `date.toordinal` gives them."""

    periods: list[tuple[range, list[bool]]] = field(default_factory=list)
    exceptions: dict[int, bool] = field(default_factory=dict)
    fault: str = ""
    """Why its days are not known. It may then run on any."""

    def runs(self, day: int) -> bool:
        if self.fault:
            return True
        if day in self.exceptions:
            return self.exceptions[day]
        return any(day in period and week[(day - 1) % 7] for period, week in self.periods)


class PublishedRoute(NamedTuple):
    name: str
    kind: str
    agency: str = ""

    @property
    def mode(self) -> str:
        """Trains of different modes never share track."""
        return self.kind if self.kind in ("tram", "metro", "funicular", "monorail") else "train"


class StopTime(NamedTuple):
    """Arrival and departure are both known, or both unknown."""

    sequence: int
    station: Station
    arrival: int | None
    departure: int | None
    distance: float | None
    row: int
    stop: str
    passes: bool = False
    stop_id: str = ""
    """As the row has it, where `stop` is its parent."""


@dataclass(eq=False, slots=True)
class PublishedTrip:
    id: str
    name: str
    route: PublishedRoute
    service: ServiceCalendar
    block: str
    calls: list[StopTime] = field(default_factory=list)
    starts: list[range] = field(default_factory=list)
    """Where it runs by frequency, it leaves its first station at each of these times."""
    fault: str = ""
    """Why it makes no sense. That is an error only where the trip is needed."""
    route_id: str = ""
    direction: int | None = None
    cells: dict[str, str] = field(default_factory=dict)
    """What else a table says of the train, by column."""

    @property
    def count(self) -> int:
        return sum(map(len, self.starts)) or 1


@dataclass
class Published:
    path: str
    timezone: str
    """Only a feed has one."""
    stations: list[Station]
    trips: list[PublishedTrip]
    links: list[tuple[PublishedTrip, PublishedTrip]] = field(default_factory=list)
    """The vehicles of one trip go on as the other."""
    dated: bool = True
    """Whether its days are dates, and not just days of the week."""

    @property
    def is_feed(self) -> bool:
        return bool(self.timezone)

    @property
    def kind(self) -> str:
        return "feed" if self.is_feed else "table"
