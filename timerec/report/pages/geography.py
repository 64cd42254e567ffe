"""A network laid along one axis.

The open line falls into sections: resources that lie between the same stations. Parallel tracks of a section share
its stretch of the axis. The busiest path through sections and places is the main line; what is left forms branches.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import chain
from operator import attrgetter
from statistics import median
from typing import NamedTuple

from timerec.railway.scenario import Scenario

Band = tuple[float, float]
"""A stretch of the axis: where it begins and ends."""
Graph = dict[str, list[str]]
"""For each node, those that follow it in the odd direction."""


class Branch(NamedTuple):
    """The main line or a branch. Distances are metres where lengths are known."""

    length: float
    spans: dict[str, Band]
    """Where each resource begins and ends."""
    leaves: str | None
    joins: str | None
    """The resources of earlier lines that it comes from and leads to, if any."""


def lay_out(scenario: Scenario) -> list[Branch]:
    """The main line, and then the branches."""
    ahead: Graph = {resource.id: [] for resource in scenario.resources}
    for a, b in scenario.links:
        ahead[a].append(b)
    behind, lengths = _reversed(ahead), _lengths(scenario)
    part_of = _parts(scenario, ahead, behind)
    members: Graph = defaultdict(list)
    for name in _in_order(ahead):
        members[part_of[name]].append(name)
    traffic = Counter(map(attrgetter("id"), chain.from_iterable(train.route for train in scenario.trains)))
    weights = {part: 0.001 + max(traffic[name] for name in names) for part, names in members.items()}
    network = {
        part: list(dict.fromkeys(part_of[b] for a in names for b in ahead[a] if part_of[b] != part))
        for part, names in members.items()
    }
    lines: list[Branch] = []
    placed: set[str] = set()
    for path in _busiest_paths(network, weights):
        spans: dict[str, Band] = {}
        length = 0.0
        for part in path:
            inside = _spread(members[part], ahead, lengths)
            spans |= {name: (length + top, length + bottom) for name, (top, bottom) in inside.items()}
            length += max(bottom for _, bottom in inside.values())
        leaves = next((a for b in members[path[0]] for a in behind[b] if a in placed), None)
        joins = next((b for a in members[path[-1]] for b in ahead[a] if b in placed), None)
        lines.append(Branch(length, spans, leaves, joins))
        placed.update(spans)
    return lines


def _lengths(scenario: Scenario) -> dict[str, float]:
    """Where a length is not given, the shortest running time stands in for it. A station's may be mostly dwell."""
    given = {resource.id: resource.length for resource in scenario.resources if resource.length}
    line = [resource.id for resource in scenario.resources if resource.type != "station"]
    fastest: dict[str, int] = {}
    for train in () if given.keys() >= set(line) else scenario.trains:
        for resource, duration in zip(train.route, train.durations, strict=True):
            if duration < fastest.get(resource.id, duration + 1):
                fastest[resource.id] = duration
    speed = median([given[name] / fastest[name] for name in line if name in given and name in fastest] or [20.0])
    known = {name: speed * fastest[name] for name in line if name in fastest} | given
    block = median([known[r.id] for r in scenario.resources if r.type == "block" and r.id in known] or [1000.0])
    usual = {"block": block, "entry_exit": block / 4, "station": block * (0.15 if given else 0.6)}
    return {resource.id: known.get(resource.id, usual[resource.type]) for resource in scenario.resources}


def _parts(scenario: Scenario, ahead: Graph, behind: Graph) -> dict[str, str]:
    """For each resource, its place or section, named by the first resource in it."""
    places = {resource.id: resource.place for resource in scenario.resources if resource.type == "station"}
    before, after = _reached_from(places, ahead), _reached_from(places, behind)
    first: dict[object, str] = {}
    return {
        name: first.setdefault(places.get(name, (frozenset(before[name]), frozenset(after[name]))), name)
        for name in ahead
    }


def _reached_from(places: Mapping[str, str], graph: Graph) -> dict[str, set[str]]:
    """For each open-line resource, the places from which it is reached without passing another."""
    reached: dict[str, set[str]] = defaultdict(set)
    for station, place in places.items():
        pending = list(graph[station])
        while pending:
            name = pending.pop()
            if name not in places and place not in reached[name]:
                reached[name].add(place)
                pending += graph[name]
    return reached


def _spread(names: list[str], ahead: Graph, lengths: Mapping[str, float]) -> dict[str, Band]:
    """The spans within one part. Its longest track is to scale, and the others are stretched to match."""
    rank = {name: i for i, name in enumerate(names)}
    following = {a: [b for b in ahead[a] if rank.get(b, -1) > rank[a]] for a in names}
    before, rest = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)
    for a in names:
        for b in following[a]:
            before[b] = max(before[b], before[a] + lengths[a])
    for a in reversed(names):
        rest[a] = lengths[a] + max((rest[b] for b in following[a]), default=0.0)
    total = max(rest.values())
    tops = {a: total * before[a] / (before[a] + rest[a]) for a in names}
    return {a: (tops[a], min((tops[b] for b in following[a]), default=total)) for a in names}


def _busiest_paths(graph: Graph, weights: Mapping[str, float]) -> Iterable[list[str]]:
    """Covers the graph with paths, each the heaviest through what is left."""
    left, behind = _in_order(graph), _reversed(graph)
    while left:
        best: dict[str, float] = {}
        previous: dict[str, str | None] = {}
        for node in left:
            previous[node] = via = max((a for a in behind[node] if a in best), key=best.__getitem__, default=None)
            best[node] = weights[node] + (0 if via is None else best[via])
        path = [max(left, key=best.__getitem__)]
        while (via := previous[path[-1]]) is not None:
            path.append(via)
        yield path[::-1]
        taken = set(path)
        left = [node for node in left if node not in taken]


def _reversed(graph: Graph) -> Graph:
    behind: Graph = {node: [] for node in graph}
    for a, following in graph.items():
        for b in following:
            behind[b].append(a)
    return behind


def _in_order(graph: Graph) -> list[str]:
    """Each node after those that lead to it. A ring is cut open at its first node."""
    behind = _reversed(graph)
    waiting = {node: len(before) for node, before in behind.items()}
    order: dict[str, None] = {}
    for start in sorted(graph, key=lambda node: bool(behind[node])):
        ready = [start]
        while ready:
            if (node := ready.pop()) not in order:
                order[node] = None
                for following in graph[node]:
                    waiting[following] -= 1
                    if not waiting[following]:
                        ready.append(following)
    return list(order)
