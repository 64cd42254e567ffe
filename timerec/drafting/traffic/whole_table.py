"""All lines of a table, which tells where its stations lie only by the order and the times of its calls."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise

from timerec.drafting.layout import Layout, Way, without_rings
from timerec.drafting.traffic.branches import Branches, joined
from timerec.drafting.traffic.corridor import Corridor, can_run
from timerec.drafting.traffic.network import HopGraph
from timerec.formats.published import Published, Station

_Hop = tuple[int, int]


def all_branches(published: Published) -> Branches:
    """The longest line first, in the direction of its first train, and then the branches, the furthest end first."""
    graph = HopGraph(published.trips)
    stations = list(graph.hops)
    layout = _sections(graph)

    def metres(way: Way) -> float:
        return graph.metres(*(stations[n] for n in way))

    def ways_from(start: int) -> list[Way]:
        ends = (end for end, arms in layout.neighbours.items() if len(arms) == 1 and end != start)
        return sorted(filter(None, (layout.way(start, end) for end in ends)), key=metres, reverse=True)

    ways: list[Way] = []
    taken: set[int] = set()
    for station in range(len(stations)):  # in the order of the first trains' calls
        if station not in taken:
            main = ways_from(ways_from(station)[0][-1])[0]
            first, second, *_ = sorted(main)
            start = main[0] if main.index(first) < main.index(second) else main[-1]
            own = ways_from(start)
            ways += own
            taken.update(*own)
    return joined([Corridor(tuple(stations[n] for n in way), graph) for way in ways])


def _lengths(graph: HopGraph, index: Mapping[Station, int]) -> dict[_Hop, float]:
    """By the table's km if every hop has them, and else by the running times, which a fast train distorts."""
    stated: dict[_Hop, float] = {}
    timed: dict[_Hop, float] = {}
    for trips in graph.patterns.values():
        for a, b in (pair for trip in trips for pair in pairwise(trip.calls)):
            first, second = sorted((index[a.station], index[b.station]))
            timed[first, second] = graph.apart(a.station, b.station)
            if a.distance is not None and b.distance is not None:
                stated[first, second] = b.distance - a.distance
    return stated if len(stated) == len(timed) else timed


def _sections(graph: HopGraph) -> Layout:
    """The hops that pass no station. Of a ring, that with the fewest trains is left out."""
    stations = list(graph.hops)
    index = {station: n for n, station in enumerate(stations)}
    trains: Counter[_Hop] = Counter()
    other_calls: defaultdict[_Hop, set[int]] = defaultdict(set)  # of each hop's trains
    passing: set[_Hop] = set()
    for pattern, trips in graph.patterns.items():
        calls = [index[station] for station in pattern]
        comes_back = len(set(calls)) < len(calls)
        for n, (a, b) in enumerate(pairwise(calls)):
            trains[min(a, b), max(a, b)] += len(trips)
            if not comes_back:
                other_calls[min(a, b), max(a, b)].update(calls)
                # A train that calls between the two ends of a hop shows that the hop is no section.
                far = [c for c in calls[n + 2 :] if stations[c] in graph.hops[stations[a]]]
                passing.update((min(a, c), max(a, c)) for c in far)
    lengths = _lengths(graph, index)
    hops = sorted(trains, key=lambda hop: (hop in passing, lengths[hop]))
    sections, closing = without_rings(hops)
    shortest = Layout(sections)
    for hop in closing:
        way = shortest.way(*hop)
        doubles_back = not other_calls[hop].isdisjoint(way[1:-1])
        if hop not in passing and (doubles_back or not can_run(graph, tuple(stations[n] for n in way))):
            sections.append(hop)
    sections.sort(key=lambda section: -trains[section[0], section[1]])
    return Layout(without_rings(sections)[0])
