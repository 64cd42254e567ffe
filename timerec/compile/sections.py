"""What the routes have in common, so that one claim can stand for several rules and resources."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from timerec.railway.network import Resource
from timerec.railway.trains import Train

Route = tuple[str, ...]


class Steps(NamedTuple):
    """The steps of one route at which each rule needs a claim."""

    route: tuple[Resource, ...]
    odd: list[bool]
    """The train's direction as it enters each step."""
    stations: list[int]
    opposed: list[tuple[int, bool]]
    """The stations that trains of the other direction use too, and whether any of those starts there."""
    sections: list[tuple[int, int]]
    """First and last step of each piece of two-way line that no route joins or leaves."""
    blocks: list[tuple[int, int]]
    """The step whose start must wait for the block, and the block."""
    uncovered: list[int]
    """The open line on which sequencing alone does not keep trains of one direction apart."""

    def up_to(self, reach: int) -> "Steps":
        """For a train that enters only so many steps."""
        return Steps(
            self.route,
            self.odd,
            [j for j in self.stations if j < reach],
            [item for item in self.opposed if item[0] < reach],
            [item for item in self.sections if item[0] < reach],
            [item for item in self.blocks if item[0] < reach],
            [j for j in self.uncovered if j < reach],
        )


def survey(routes: Mapping[Route, Train]) -> dict[Route, Steps]:
    """Find each route's steps, given one train for each route."""
    users: dict[str, int] = {}  # a bit for each route, or for each part of one that reverses
    joined: dict[tuple[str, str], int] = {}
    places: set[tuple[str, bool]] = set()
    covers: dict[tuple[str, bool], int] = {}  # a bit for each block and successor
    sequenced: dict[Route, int] = {}
    blocks = {ids: list(_blocks(train)) for ids, train in routes.items()}
    headings = {ids: [train.odd_at(j) for j in range(len(ids))] for ids, train in routes.items()}
    odd, bit = 0, 1
    for ids, train in routes.items():
        covering = [0] * len(ids)
        for gate, j in blocks[ids]:
            block = sequenced.setdefault(ids[j : j + 2], 1 << len(sequenced))
            for i in range(gate, j + 2):
                covering[i] |= block
        for j, resource in enumerate(train.route):
            if resource.type == "station":
                places.add((resource.place, headings[ids][j]))
                bit <<= j == 0 or j in train.reverses
                continue
            users[resource.id] = users.get(resource.id, 0) | bit
            odd |= bit * headings[ids][j]
            link = _link(ids, j, headings[ids][j])
            joined[link] = joined.get(link, 0) | bit
            key = resource.id, headings[ids][j]
            covers[key] = covers.get(key, -1) & covering[j]

    found = {}
    origins = {(train.route[0].place, train.odd) for train in routes.values()}
    for ids, train in routes.items():
        steps = found[ids] = Steps(train.route, headings[ids], [], [], [], blocks[ids], [])
        first = 0
        for j, (resource, heading) in enumerate(zip(train.route, steps.odd, strict=True)):
            if resource.type == "station":
                steps.stations.append(j)
                if (resource.place, not heading) in places and not resource.simultaneous_arrivals:
                    steps.opposed.append((j, (resource.place, not heading) in origins))
                first = j + 1
                continue
            if not covers[resource.id, heading]:
                steps.uncovered.append(j)
            if not users[resource.id] == users.get(ids[j + 1]) == joined[_link(ids, j, heading)]:
                if users[resource.id] & (~odd if heading else odd):
                    steps.sections.append((first, j))
                first = j + 1
    return found


def _link(ids: Route, j: int, odd: bool) -> tuple[str, str]:
    return (ids[j], ids[j + 1]) if odd else (ids[j + 1], ids[j])


def _blocks(train: Train) -> Iterable[tuple[int, int]]:
    """A train that cannot enter its first block may not leave the station, as it cannot wait in between."""
    departure = None
    for j, resource in enumerate(train.route):
        if resource.type == "station":
            departure = j + 1
        elif resource.type == "block":
            yield departure or j, j
            departure = None
