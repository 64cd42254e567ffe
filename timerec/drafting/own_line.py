"""A line that its user has edited, and how a published timetable's stations answer to its own."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from timerec.drafting.layout import Layout, without_rings
from timerec.drafting.track.known import Known, Work
from timerec.drafting.traffic.branches import joined
from timerec.drafting.traffic.corridor import Corridor, find_corridor, hop_graphs
from timerec.drafting.traffic.day import Remark
from timerec.drafting.traffic.network import HopGraph
from timerec.drafting.traffic.runs import TripRun, Visit
from timerec.drafting.vehicles.workings import Working
from timerec.errors import InputError
from timerec.formats.published import Published, Station
from timerec.formats.scenario.document import parse_railway
from timerec.formats.text import limits
from timerec.formats.text.documents import parse_document
from timerec.formats.text.encoding import parse_bytes
from timerec.formats.text.fields import Fields, folded
from timerec.formats.text.files import read_bytes
from timerec.railway.network import Resource

IMPORTED = "  # from the import"
"""Marks a rule that the next import replaces."""
_SECTION = 2000
"""Metres of open line where none are given. A station then takes the share of the time that a timetable gives it."""


class OwnLine:
    """With all its branches. Only a section that closes a ring gets no trains."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = path
        self.text = parse_bytes(read_bytes(path, limits.TOML_BYTES), str(path), str, encoding)
        parse_document(self.text, str(path), ".toml")  # for an error with the right line number
        self.text = re.sub(rf"(?m)^ *\{{.*\}},{IMPORTED}\r?\n", "", self.text)
        self.data: dict[str, Any] = parse_document(self.text, str(path), ".toml")
        self.rules, reader = parse_railway(Fields(self.data, str(path)))
        self.categories, self._resources = dict(reader.categories), reader.network.resources
        if not (lines := self.data.get("line")):
            raise InputError(f"{path}: has no [line] with stations, so trains cannot be imported onto it")
        index: dict[str, int] = {}
        ways = [
            [index.setdefault(station["name"], len(index)) for station in line["stations"]]
            for line in (lines if isinstance(lines, list) else [lines])
        ]
        self.names = list(index)
        open_ways, self.closing = without_rings(ways)
        self.layout = Layout(open_ways)
        self._groups = [[r for r in self._resources.values() if r.place == name] for name in self.names]
        self.lengths = [round(group[0].length or 400) for group in self._groups]
        metres = ([self._metres(a, b) for a, b in pairwise(way)] for way in self.layout.lines)
        self.km = [[done / 1000 for done in accumulate(own, initial=0)] for own in metres]

    def _metres(self, a: int, b: int) -> float:
        free = sum(resource.length or 0 for resource in self._section(a, b)) or _SECTION
        return free + (self.lengths[a] + self.lengths[b]) / 2

    def _section(self, start: int, end: int) -> list[Resource]:
        track = f"{self.names[start]}-{self.names[end]}"
        blocks = (f"{track}.{part}" for part in ("exit", "entry", *range(1, limits.BLOCKS + 1)))
        return [self._resources[name] for name in blocks if name in self._resources]

    def known(self) -> Known:
        works: list[Work] = [("double", n) for n, (a, b) in enumerate(self.layout.ends) if self._section(b, a)]
        for n, group in enumerate(self._groups):
            if sum(resource.capacity for resource in group) > 1:
                works.append(("loop", n))
            if group[0].simultaneous_arrivals:
                works.append(("simultaneous", n))
        return Known(frozenset(works), frozenset(range(len(self.layout.ends))), self.rules)

    def matched(self, published: Published) -> "Match":
        """By `stop_ids`, and else by name."""
        by_id = {stop: station for station in published.stations for stop in station.stop_ids}
        by_name = {folded(name): s for s in published.stations for name in (*s.aliases, s.name)}
        found: dict[Station, int] = {}
        for n, (name, group) in enumerate(zip(self.names, self._groups, strict=True)):
            ids = [by_id[stop] for stop in group[0].stop_ids if stop in by_id]
            # A newer feed may have given the id to another stop.
            station = by_name.get(folded(name)) if not ids or by_name.get(folded(name)) in ids else ids[0]
            if station:
                found.setdefault(station, n)
        if len(found) < 2:
            raise InputError(f"{published.path}: no two stations of {self.path} are in it, by stop_ids or by name")
        return Match(self, published, found)

    def special(self, trains: Sequence[TripRun]) -> tuple[list[Any], list[Any]]:
        """Its special rules that can stay, and those that name a train which does not run."""
        running, rules = {run.name for run in trains}, self.data.get("special", [])
        if not isinstance(rules, list):
            raise InputError(f"{self.path}: special: must be a list")
        stale = [rule for rule in rules if not running.issuperset(_named(rule))]
        return [rule for rule in rules if rule not in stale], stale

    def workings(self, workings: Sequence[Working], trains: Sequence[TripRun]) -> tuple[list[Working], Remark]:
        """Those that the line's own turnarounds leave open, bar turn-backs at its halts."""
        rules = (rule for rule in self.special(trains)[0] if _named(rule) and rule.get("type") == "turnaround")
        said = {end for rule in rules for end in enumerate(_named(rule))}
        left = [w for w in workings if said.isdisjoint(enumerate((w.inward.name, w.outward.name)))]
        barred = [w for w in left if self._groups[w.station][0].halt and w.goes_back]
        cases = [f"{w.inward.name} as {w.outward.name} at {self.names[w.station]}" for w in barred if not w.guessed]
        return [w for w in left if w not in barred], ("These vehicles turn back at a halt, which is left out", cases)


def _named(rule: object) -> list[str]:
    names = rule.get("trains", [rule.get("train")]) if isinstance(rule, Mapping) else []
    return [name for name in names if isinstance(name, str)] if isinstance(names, list) else []


def _corridor(
    published: Published, points: Sequence[Station], graphs: Sequence[HopGraph], trunk: Collection[Station]
) -> Corridor:
    """The way through these stations. A branch's trains may pass the last of the `trunk` without a call."""
    try:
        return find_corridor(published, points, graphs)
    except InputError:
        corridor = find_corridor(published, [points[0], points[-1]], graphs)
        if not all(point in corridor.stations or point in trunk for point in points):
            raise
        return corridor


class Match:
    """Trains pass a station that only the line has, and lose their calls at one that it lacks."""

    def __init__(self, own: OwnLine, published: Published, found: dict[Station, int]) -> None:
        self.own, self.kind = own, published.kind
        self._unserved: list[str] = []
        self.way = joined(self._corridors(published, found))
        self._index = [found.get(station) for station in self.way.stations]
        self._found = set(found.values())
        self._lost: list[tuple[TripRun, Station]] = []

    def _corridors(self, published: Published, found: dict[Station, int]) -> list[Corridor]:
        """One for each line with its trunk, as the published trains need not call at the junction."""
        names, stations = self.own.names, {n: station for station, n in found.items()}
        graphs = hop_graphs(published)
        corridors: list[Corridor] = []
        errors = []
        ways = self.own.layout.through_ways()
        trunk = {station for station, n in found.items() if sum(n in way for way in ways) > 1}
        for way in ways:
            points = [stations[n] for n in way if n in stations]
            try:
                if len(points) < 2:
                    raise InputError(f"{published.path}: has no two stations of any one line of {self.own.path}")
                corridor = _corridor(published, points, graphs, trunk)
            except InputError as error:
                errors.append(error)
                self._unserved.append(f"{names[way[0]]} – {names[way[-1]]}")
                continue
            for a, b in pairwise(found[station] for station in corridor.stations if station in points):
                if way.index(a) > way.index(b):
                    order = f"has {names[b]!r} before {names[a]!r}"
                    raise InputError(f"{self.own.path}: {order}, but {published.path} has them reversed")
            corridors.append(corridor)
            graphs = [corridor.network]
        if not corridors:
            raise errors[0]
        return corridors

    def moved(self, runs: list[TripRun]) -> list[TripRun]:
        return [replace(run, visits=visits) for run in runs if len(visits := list(self._visits(run))) > 1]

    def _visits(self, run: TripRun) -> Iterator[Visit]:
        own = {n: v._replace(station=n) for v in run.visits if (n := self._index[v.station]) is not None}
        timed = [n for n, visit in own.items() if visit.departure is not None]
        way = self.own.layout.way(timed[0], timed[-1]) if timed else ()
        for visit in run.visits:
            station = self._index[visit.station]
            if not visit.passes and (station is None or (visit.departure is not None and station not in way)):
                self._lost.append((run, self.way.stations[visit.station]))
        yield from (own.get(n) or Visit(n) for n in way)

    def misfits(self, today: int) -> list[Remark]:
        calls: dict[str, int] = {}
        for run, station in self._lost:
            calls[station.name] = calls.get(station.name, 0) + bool(run.days & today)
        return [
            (
                "The line lacks these stations on the trains' way, so the calls there are left out",
                [f"{name} ({count})" for name, count in calls.items() if count],
            ),
            (
                f"The {self.kind} lacks these stations, so all trains pass them",
                [name for n, name in enumerate(self.own.names) if n not in self._found],
            ),
            (f"No trains of the {self.kind} lead along these lines", self._unserved),
            (
                "Rings are beyond the import. These sections close one, and get no trains",
                [f"{self.own.names[a]} – {self.own.names[b]}" for a, b in self.own.closing],
            ),
        ]
