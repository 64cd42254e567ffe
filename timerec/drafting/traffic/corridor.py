"""The line between two stations: all its stations in order, though no single train may call at them all."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from timerec.drafting.traffic.network import Chain, HopGraph
from timerec.errors import InputError
from timerec.formats.published import Published, PublishedTrip, Station

_ASIDE = 1.2
"""The detour that a station may add between two others, where no trip shows that it lies between them."""


@dataclass
class Corridor:
    stations: Chain
    network: HopGraph
    through: list[PublishedTrip] = field(default_factory=list)
    """The trips that call at both its ends."""
    others: list[Station] = field(default_factory=list)
    """A station on each other way that trains take between these ends."""


def hop_graphs(published: Published) -> list[HopGraph]:
    """One for each mode."""
    modes: dict[str, list[PublishedTrip]] = {}
    for trip in published.trips:
        modes.setdefault(trip.route.mode, []).append(trip)
    return [HopGraph(trips) for trips in modes.values()]


def find_corridor(published: Published, points: Sequence[Station], networks: Sequence[HopGraph]) -> Corridor:
    """The way through these stations that most trains take; without such trains, the shortest."""
    names = " to ".join(repr(point.name) for point in points)
    if len(set(points)) < len(points):
        raise InputError(f"{published.path}: the line from {names} names a station twice; import a ring in two parts")
    networks = [network for network in networks if all(point in network.hops for point in points)]
    ways = [way for network in networks for way in _ways(network, points[0], points[-1])]
    if fitting := [way for way in ways if set(points) <= set(way.stations)]:
        way = max(fitting, key=lambda way: sum(trip.count for trip in way.through))
        for other in fitting:
            own = [station for station in other.stations if station not in way.stations]
            if own:
                way.others.append(max(own, key=lambda station: len(other.network.hops[station])))
        return way
    for network in networks:
        legs = [_leg(network, a, b) for a, b in pairwise(points)]
        if all(legs):
            stations = (points[0], *(station for leg in legs for station in leg[1:]))
            if twice := [station for n, station in enumerate(stations) if station in stations[:n]]:
                raise InputError(f"{published.path}: the way from {names} leads through {twice[0].name!r} twice")
            return Corridor(stations, network)
    raise InputError(f"{published.path}: no trains lead from {names}, even with changes")


def _leg(network: HopGraph, start: Station, end: Station) -> Chain:
    if ways := _ways(network, start, end):
        return max(ways, key=lambda way: len(way.through)).stations
    path = network.shortest(start, end)
    return _grown(network, network.in_full(path)) if path else ()


def _ways(network: HopGraph, start: Station, end: Station) -> list[Corridor]:
    """The trips from one end to the other, grouped by the track that they can share."""
    chains: dict[Chain, list[PublishedTrip]] = {}
    for pattern, trips in network.patterns.items():
        for part in _parts(pattern, {start: 0, end: 1}):
            chains.setdefault(part, []).extend(trips)
    ways: list[Corridor] = []
    for chain in sorted(chains, key=len, reverse=True):
        for way in sorted(ways, key=lambda way: network.metres(*way.stations)):
            if merged := _merged(network, way.stations, chain):
                way.stations = merged
                way.through += chains[chain]
                break
        else:
            ways.append(Corridor(_grown(network, chain), network, chains[chain]))
    return ways


def _parts(pattern: Chain, index: dict[Station, int]) -> Iterator[Chain]:
    """A pattern's parts from one of these stations to the next, in the direction of their numbers."""
    for i, j in pairwise(n for n, station in enumerate(pattern) if station in index):
        part = pattern[i : j + 1]
        if len(set(part)) == len(part):
            yield part if index[part[0]] < index[part[-1]] else part[::-1]


def _grown(network: HopGraph, line: Chain) -> Chain:
    """With every station that other trips show to lie on it."""
    while True:
        before = line
        index = {station: n for n, station in enumerate(line)}
        parts = {part: None for pattern in network.patterns for part in _parts(pattern, index) if len(part) > 2}
        for part in sorted(parts, key=lambda part: (index[part[-1]] - index[part[0]], -len(part))):
            line = _merged(network, line, part) or line
        if line == before:
            full = network.in_full(line)
            if len(full) <= len(line) or not set(line) <= set(full):
                return line
            line = full


def _merged(network: HopGraph, line: Chain, chain: Chain) -> Chain | None:
    """The line with the chain's stations, whose ends it has, or None if the chain takes another way."""
    known = [n for n, station in enumerate(chain) if station in line]
    for first, last in pairwise(known):
        i, j = line.index(chain[first]), line.index(chain[last])
        if j < i:
            return None
        own, new = line[i : j + 1], chain[first : last + 1]
        if len(new) == 2:
            if not can_run(network, own):
                return None
        elif len(own) == 2:
            if not network.is_direct(new):
                return None
            line = line[:i] + new + line[j + 1 :]
        elif woven := _woven(network, own, new):
            line = line[:i] + woven + line[j + 1 :]
        else:
            return None
    return line


def can_run(network: HopGraph, stretch: Chain) -> bool:
    """Whether a train without a call between its ends runs over this stretch, and not by a short cut."""
    if len(stretch) == 2 or network.metres(*stretch) <= _ASIDE * network.metres(stretch[0], stretch[-1]):
        return True
    shortest = network.passed(stretch[0], stretch[-1])
    if not set(shortest) <= set(stretch):
        return network.metres(*stretch) <= _ASIDE * network.metres(*shortest)
    stopping = sum(seconds for a, b in pairwise(stretch) if (seconds := network.seconds([a, b])) < inf)
    return len(shortest) > 2 or network.seconds(shortest) >= 0.4 * stopping


def _woven(network: HopGraph, one: Chain, other: Chain) -> Chain | None:
    """Two chains between the same ends as one, in the shortest order. None if that zigzags between two lines."""
    inner = one[1:-1], other[1:-1]
    best: dict[tuple[int, int, int], tuple[float, Chain]] = {(0, 0, 0): (0, one[:1])}
    for _ in range(len(inner[0]) + len(inner[1])):
        reached, best = best, {}
        for (i, j, _), (length, path) in reached.items():
            for side, rest in enumerate((inner[0][i:], inner[1][j:])):
                key = i + 1 - side, j + side, side
                if rest and (further := length + network.apart(path[-1], rest[0])) < best.get(key, (inf,))[0]:
                    best[key] = further, (*path, rest[0])
    if not best:
        return None
    woven = min(((*path, one[-1]) for _, path in best.values()), key=lambda path: network.metres(*path))

    def fits(chain: Chain) -> bool:
        gaps = (woven[woven.index(a) : woven.index(b) + 1] for a, b in pairwise(chain))
        return all(network.metres(*gap) <= _ASIDE * network.metres(gap[0], gap[-1]) for gap in gaps)

    # The chain with more stations follows the bends, so the other's stations must lie close to it.
    return woven if fits(max(one, other, key=len)) else None
