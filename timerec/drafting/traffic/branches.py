"""Corridors joined into one network. A single line is a network of one branch."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from math import inf

from timerec.drafting.layout import Layout, Way
from timerec.drafting.traffic.corridor import Corridor, find_corridor, hop_graphs
from timerec.drafting.traffic.network import Chain, HopGraph
from timerec.errors import InputError
from timerec.formats.published import Published, PublishedTrip, Station


@dataclass
class Branches:
    stations: Chain
    """In the order of their numbers in the layout."""
    layout: Layout
    network: HopGraph
    through: list[PublishedTrip]
    """The trips that call at both ends of one of its corridors."""
    others: list[Station]
    """A station on each other way that trains take between such ends."""

    def chain(self, way: Sequence[int]) -> Chain:
        return tuple(self.stations[station] for station in way)


def branches_to(published: Published, start: Station, vias: Sequence[Station], ends: Sequence[Station]) -> Branches:
    """The lines from one station to each of these ends."""
    ends = list(dict.fromkeys(ends))
    graphs = hop_graphs(published)
    graphs = [graph for graph in graphs if all(end in graph.hops for end in (start, *ends))] or graphs
    corridors: list[Corridor] = []
    for end in ends:
        own = [via for via in vias if end is _end_beyond(via, start, ends, graphs[0])]
        corridors.append(find_corridor(published, [start, *own, end], graphs))
        graphs = [corridors[0].network]
    branches = joined(corridors)
    for via in vias:
        if via not in branches.stations:
            raise InputError(
                f"{published.path}: the way through {via.name!r} closes a ring with that to an earlier --to, and rings "
                "are beyond the import; name its --to first"
            )
    return branches


def _end_beyond(via: Station, start: Station, ends: Sequence[Station], graph: HopGraph) -> Station:
    """The first of the ends for which the way through this station is about the least detour."""

    def metres(a: Station, b: Station) -> float:
        path = graph.shortest(a, b)
        return graph.metres(*path) if path else inf

    def detour(end: Station) -> float:
        extra = metres(start, via) + metres(via, end) - metres(start, end)
        return round(extra / 1000) if extra < inf else inf

    return min(ends, key=detour) if len(ends) > 1 else ends[0]


def joined(corridors: Sequence[Corridor]) -> Branches:
    index, lines = _lines(corridors)
    graph = corridors[0].network
    layout = Layout(_oriented(Layout(lines), index, graph))
    through = [trip for corridor in corridors for trip in corridor.through]
    others = {station: None for corridor in corridors for station in corridor.others if station not in index}
    return Branches(tuple(index), layout, graph, through, list(others))


def _lines(corridors: Sequence[Corridor]) -> tuple[dict[Station, int], list[Way]]:
    """The stations' numbers, and what each corridor adds to those before it, unless that closes a ring."""
    index: dict[Station, int] = {}
    lines: list[Way] = []
    for corridor in corridors:
        chain, before = corridor.stations, Layout(lines)
        cuts = sorted({0, len(chain) - 1, *(n for n, station in enumerate(chain) if station in index)})
        for i, j in pairwise(cuts):
            if chain[i] in index and chain[j] in index and before.way(index[chain[i]], index[chain[j]]):
                continue
            lines.append(tuple(index.setdefault(station, len(index)) for station in chain[i : j + 1]))
            before = Layout(lines)
    return index, lines


def _oriented(layout: Layout, index: dict[Station, int], graph: HopGraph) -> list[Way]:
    """The same sections, as lines whose odd directions let the most trains run through junctions without reversing."""
    if len(layout.lines) == 1:
        return layout.lines
    passages = _passages(layout, index, graph)
    odd: dict[tuple[int, int], bool] = {}
    for first, second, *_ in layout.lines:
        if (first, second) in odd:
            continue
        odd[first, second], odd[second, first] = True, False
        queue = [(first, second), (second, first)]
        for before, station in queue:
            beyond = _far_side(layout, station, before, passages)
            for arm in layout.neighbours[station]:
                if arm != before:
                    odd[station, arm] = odd[before, station] == (arm in beyond)
                    odd[arm, station] = not odd[station, arm]
                    queue.append((station, arm))
    lines: list[Way] = []
    seams = [station for station, arms in layout.neighbours.items() if len(arms) == 2]
    for line in layout.lines:
        for is_odd, pairs in groupby(pairwise(line), odd.__getitem__):
            sections = list(pairs)
            part = (sections[0][0], *(end for _, end in sections))
            lines.append(part if is_odd else part[::-1])
            if part[-1] != line[-1]:
                seams.append(part[-1])
    return _end_to_end(lines, seams)


def _passages(layout: Layout, index: dict[Station, int], graph: HopGraph) -> Counter[Way]:
    """How many trips run over each three stations in a row, in either direction."""
    passages: Counter[Way] = Counter()
    for pattern, trips in graph.patterns.items():
        calls = [index[station] for station in pattern if station in index]
        way = calls[:1] + [station for a, b in pairwise(calls) for station in layout.way(a, b)[1:]]
        for a, b, c in zip(way, way[1:], way[2:], strict=False):
            passages[a, b, c] += len(trips)
            passages[c, b, a] += len(trips)
    return passages


def _far_side(layout: Layout, station: int, before: int, passages: Counter[Way]) -> set[int]:
    """The neighbours to which a train from `before` runs on without reversing. In doubt, the lines stay as they are."""
    arms = [arm for arm in layout.neighbours[station] if arm != before]
    far = {arm for arm in arms if layout.is_odd(before, station) == layout.is_odd(station, arm)}

    def straight(side: set[int]) -> int:
        return sum(passages[a, station, b] for a in (before, *arms) if a not in side for b in side)

    def changes() -> Iterator[set[int]]:
        yield from (far ^ {arm} for arm in arms)
        yield set(arms) - far

    while straight(better := max(changes(), key=straight)) > straight(far):
        far = better
    return far


def _end_to_end(lines: list[Way], seams: Sequence[int]) -> list[Way]:
    """A line that ends at one of these stations is joined to one that starts there."""
    for station in seams:
        ending = [n for n, line in enumerate(lines) if line[-1] == station]
        starting = [n for n, line in enumerate(lines) if line[0] == station]
        if ending and starting:
            first, second = sorted((ending[0], starting[0]))
            lines[first] = lines[ending[0]] + lines[starting[0]][1:]
            del lines[second]
    return lines
