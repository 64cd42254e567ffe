"""The line with its branches as the timetable reader will see it, and how long trains take over its sections."""

import warnings
from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import inf
from statistics import median
from typing import NamedTuple

from timerec.drafting.layout import Layout
from timerec.drafting.track.safety import sequencing
from timerec.drafting.traffic.runs import TripRun
from timerec.formats.scenario.lines import ENTRY_EXIT_METRES, STATION_METRES, expand_lines
from timerec.formats.text.fields import Fields
from timerec.formats.timetable.calls import Call, planned_times
from timerec.railway.network import Resource
from timerec.railway.trains import Category

STEPS_PER_SECTION = 4
"""From one station to the next, with one block: the station, the exit, the block and the entry."""
_PLATFORMS = {"train": STATION_METRES, "metro": 140}
_SHORT_PLATFORM = 60
_BLOCK_METRES = 50
"""No drafted block is shorter."""
_MOST_BLOCKS = 30
"""In one section."""
_STOP_LOSS = 45


class StationRow(NamedTuple):
    """A station as one of the lines lists it."""

    station: int
    km: float
    section: int | None
    """The one that leads to it."""
    is_first: bool
    """Whether no earlier line names it."""


class Line:
    """Its lists are by the numbers of the layout. `km` has the positions along each of its lines."""

    def __init__(
        self,
        names: Sequence[str],
        layout: Layout,
        km: Sequence[Sequence[float]],
        runs: Sequence[TripRun],
        source: str,
        lengths: Sequence[int] = (),
    ) -> None:
        self.names, self.layout, self.km, self.source = names, layout, km, source
        self.metres = [round(1000 * (b - a)) for own in km for a, b in pairwise(own)]
        shortest = [min(self.metres[section] for section in layout.beside[n]) for n in range(len(names))]
        platform = _PLATFORMS.get(runs[0].trip.route.mode, _SHORT_PLATFORM)
        self.lengths = lengths or [min(platform, metres // 20 * 10) for metres in shortest]
        self._resources = self._single_track()
        self._routes: dict[tuple[int, int], list[Resource]] = {}
        self._distances: dict[tuple[int, int], int] = {}
        seen = self._published(runs)
        self.fastest = [min(times, default=inf) for times in seen]
        """The shortest published time over each section, from stop to stop."""
        self._weights = self._usual_times(seen)
        self.most_blocks = [self._most_blocks(section) for section in range(len(self.metres))]
        self.closest = [self._closest(section) for section in range(len(self.metres))]
        """The share of each section that a train must have behind it, at the least, before the next may follow."""

    def rows(self) -> list[list[StationRow]]:
        lines, named = [], set[int]()
        for way, km in zip(self.layout.lines, self.km, strict=True):
            sections = [None, *self.layout.sections(way)]
            lines.append(
                [StationRow(station, km[n], sections[n], station not in named) for n, station in enumerate(way)]
            )
            named.update(way)
        return lines

    def _single_track(self) -> dict[str, Resource]:
        def station(row: StationRow) -> dict[str, object]:
            own = {"length": self.lengths[row.station]} if row.is_first else {}
            return {"name": str(row.station), "km": row.km, **own}

        lines = [{"stations": list(map(station, rows))} for rows in self.rows()]
        return expand_lines(Fields({"line": lines}, self.source))[0]

    def section_name(self, section: int, dash: str = " – ") -> str:
        return dash.join(self.names[station] for station in self.layout.ends[section])

    def distance(self, start: int, end: int) -> int:
        """The metres between two stations."""
        if (start, end) not in self._distances:
            self._distances[start, end] = sum(self.metres[k] for k in self.layout.sections(self.layout.way(start, end)))
        return self._distances[start, end]

    def open_metres(self, section: int) -> float:
        return self.metres[section] - sum(self.lengths[station] for station in self.layout.ends[section]) / 2

    def borders(self, section: int, blocks: int) -> list[float]:
        """Where the exit, each block and the entry end, as shares of the open line."""
        throat = min(ENTRY_EXIT_METRES / self.open_metres(section), 1 / (blocks + 2))
        return [*(throat + (1 - 2 * throat) * n / blocks for n in range(blocks + 1)), 1]

    def _closest(self, section: int) -> float:
        _, passed = sequencing(self.borders(section, self.most_blocks[section]))[0]
        return passed

    def _most_blocks(self, section: int) -> int:
        """More would be shorter than any real block, or take too few seconds to tell apart."""
        by_length = self.open_metres(section) // _BLOCK_METRES - 2
        return int(max(1, min(_MOST_BLOCKS, by_length, max(self.fastest[section], 30) / 3 - 3)))

    def _published(self, runs: Sequence[TripRun]) -> list[list[int]]:
        seen: list[list[int]] = [[] for _ in self.metres]
        for run in runs:
            for a, b in pairwise(run.visits):
                if a.departure is not None and b.arrival is not None and not (a.leeway or b.leeway):
                    seen[self.layout.section[a.station, b.station]].append(b.arrival - a.departure)
        return seen

    def _usual_times(self, seen: list[list[int]]) -> list[float]:
        """What a train that does not stop needs for each section. Track may be slow, and coordinates wrong."""
        usual = [max(median(times) - _STOP_LOSS, median(times) / 2, 10) if times else 0 for times in seen]
        paces = [seconds / metres for seconds, metres in zip(usual, self.metres, strict=True) if seconds]
        pace = median(paces) if paces else 1
        return [seconds or pace * metres for seconds, metres in zip(usual, self.metres, strict=True)]

    def natural_calls(self, run: TripRun) -> list[Call]:
        """A call for every visit, with the times that are not published spread over the sections."""
        visits, where = run.visits, f"{self.source}: trip {run.trip.id!r}"
        timed = [n for n, visit in enumerate(visits) if visit.departure is not None]
        times = {n: (visits[n].arrival or 0, visits[n].departure or 0) for n in timed}
        for i, j in pairwise(timed):
            start, end = times[i][1], times[j][0]
            along = list(
                accumulate(
                    self._weights[self.layout.section[a.station, b.station]] for a, b in pairwise(visits[i : j + 1])
                )
            )
            for n, done in zip(range(i + 1, j), along, strict=False):
                time = start + round((end - start) * done / along[-1]) if end - start >= 60 else start
                times[n] = time, time
        return [Call(str(v.station), *times[n], where, passes=v.passes) for n, v in enumerate(visits)]

    def times(self, run: TripRun, calls: Sequence[Call], category: Category) -> list[int]:
        """When the train enters each step. Visit n is step `STEPS_PER_SECTION * n`."""
        route = self._route(run.visits[0].station, run.visits[-1].station)
        with warnings.catch_warnings(action="ignore"):
            return planned_times(calls, route, category, [True] * len(route))  # no speed depends on the direction

    def _route(self, start: int, end: int) -> list[Resource]:
        if (start, end) not in self._routes:
            names = [str(start)]
            for a, b in pairwise(self.layout.way(start, end)):
                if self.layout.is_odd(a, b):
                    names += [f"{a}-{b}.exit", f"{a}-{b}.1", f"{a}-{b}.entry", str(b)]
                else:
                    names += [f"{b}-{a}.entry", f"{b}-{a}.1", f"{b}-{a}.exit", str(b)]
            self._routes[start, end] = [self._resources[name] for name in names]
        return self._routes[start, end]
