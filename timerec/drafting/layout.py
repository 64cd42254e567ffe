"""How stations and sections hang together: lines that meet at junctions, and form no ring."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

Way = tuple[int, ...]
"""Stations in the order in which a train comes to them."""


class Layout:
    """Stations and sections are numbered. Each line lists its stations in the odd direction."""

    def __init__(self, lines: Iterable[Sequence[int]]) -> None:
        self.lines: list[Way] = [tuple(line) for line in lines]
        self.ends = [pair for line in self.lines for pair in pairwise(line)]
        """Each section's two stations, in the odd direction."""
        self.section: dict[tuple[int, int], int] = {}
        """The section between two neighbours, in either order."""
        self.neighbours: dict[int, list[int]] = {}
        for section, (a, b) in enumerate(self.ends):
            self.section[a, b] = self.section[b, a] = section
            self.neighbours.setdefault(a, []).append(b)
            self.neighbours.setdefault(b, []).append(a)
        self.beside = {a: [self.section[a, b] for b in others] for a, others in self.neighbours.items()}
        """The sections that meet at each station."""
        self._ways: dict[int, dict[int, Way]] = {}

    def is_odd(self, start: int, end: int) -> bool:
        """Whether a train from a station to its neighbour runs in the odd direction."""
        return self.ends[self.section[start, end]][0] == start

    def comes_odd(self, way: Sequence[int], station: int) -> bool:
        """Whether a train on this way is odd as it enters the station. It may reverse at a junction."""
        n = max(way.index(station), 1)
        return self.is_odd(way[n - 1], way[n])

    def are_opposing(self, one: Sequence[int], other: Sequence[int]) -> bool:
        """Whether trains on these ways run against each other, on the track that they share."""
        shared = [station for station in one if station in other]
        if len(shared) > 1:
            return other.index(shared[0]) > other.index(shared[1])
        return any(self.comes_odd(one, station) != self.comes_odd(other, station) for station in shared)

    def is_junction(self, station: int) -> bool:
        """Whether two sections meet on one side of it."""
        sides = [self.is_odd(station, other) for other in self.neighbours[station]]
        return len(set(sides)) < len(sides)

    def way(self, start: int, end: int) -> Way:
        """The only way between two stations. It is empty if their lines do not meet."""
        if start not in self._ways:
            ways: dict[int, Way] = {start: (start,)}
            queue = [start]
            for station in queue:
                for other in self.neighbours.get(station, ()):
                    if other not in ways:
                        ways[other] = (*ways[station], other)
                        queue.append(other)
            self._ways[start] = ways
        return self._ways[start].get(end, ())

    def sections(self, way: Sequence[int]) -> list[int]:
        return [self.section[pair] for pair in pairwise(way)]

    def through_ways(self) -> list[Way]:
        """Each line, continued at both ends as far as a train can run on. A branch so includes its trunk."""
        ways = []
        for line in self.lines:
            before = list(self._onward(line[0], odd=False))
            ways.append((*reversed(before), *line, *self._onward(line[-1], odd=True)))
        return list(dict.fromkeys(ways))

    def _onward(self, station: int, odd: bool) -> Iterator[int]:
        while following := [other for other in self.neighbours[station] if self.is_odd(station, other) == odd]:
            station = following[0]
            yield station


def without_rings(lines: Iterable[Sequence[int]]) -> tuple[list[Way], list[tuple[int, int]]]:
    """The lines, cut at each section that would close a ring, and those sections."""
    joined: dict[int, set[int]] = {}
    parts: list[list[int]] = []
    closing = []
    for line in lines:
        parts.append([line[0]])
        for a, b in pairwise(line):
            if b in joined.setdefault(a, {a}):
                closing.append((a, b))
                parts.append([b])
            else:
                group = joined[a]
                for station in joined.get(b, {b}):
                    group.add(station)
                    joined[station] = group
                parts[-1].append(b)
    return [tuple(part) for part in parts if len(part) > 1], closing
