"""Routes: checking one that is written out, and deriving one from the stations that a train calls at."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

from timerec.errors import InputError
from timerec.formats.scenario.network import Network
from timerec.formats.text.fields import one_of

ResourceIds = tuple[str, ...]
_CHOICES_SHOWN = 4


def check_route(network: Network, route: Sequence[str], where: str) -> list[bool]:
    """Check a route of known resources. For each step, tell whether the train is odd as it enters it."""
    if len(route) < 3:
        raise InputError(f"{where}: must lead from one station to another, but has only {len(route)} resources")
    for verb, end in (("start", route[0]), ("end", route[-1])):
        if (kind := network.resources[end].type) != "station":
            raise InputError(f"{where}: must {verb} in a station, but {end!r} is of type {kind}")
    headings = [(route[0], route[1]) in network.links]
    for j, (a, b) in enumerate(pairwise(route)):
        odd = headings[-1]
        if b not in network.onward[odd][a]:
            _check_reversal(network, a, b, odd, j > 0, where)
            odd = not odd
        headings.append(odd)
    places = [network.resources[name].place for name in route]
    for (place, _), times in Counter(zip(places, headings, strict=True)).items():
        if times > 1:
            how = "twice in one direction" if len(set(headings)) > 1 else "twice"
            raise InputError(f"{where}: visits {place!r} {how}")
    return headings


def _check_reversal(network: Network, a: str, b: str, odd: bool, arrived: bool, where: str) -> None:
    resource = network.resources[a]
    if arrived and b in network.beyond(a, not odd):
        if resource.halt:
            raise InputError(f"{where}: reverses at {resource.place!r}, which is a halt and has no signal")
    elif b in network.onward[not odd][a]:
        raise InputError(f"{where}: turns back at {a!r}; a train can reverse only in a station")
    else:
        linked = ", ".join(map(repr, network.onward[True][a] + network.onward[False][a])) or "nothing"
        raise InputError(f"{where}: there is no link between {a!r} and {b!r}; {a!r} is linked to {linked}")


def _repeated_place(network: Network, route: Sequence[str]) -> str | None:
    seen = set()
    for name in route:
        place = network.resources[name].place
        if place in seen:
            return place
        seen.add(place)
    return None


class RouteFinder:
    """Derives the one route through given points. A point is a place or a resource."""

    def __init__(self, network: Network) -> None:
        self.network = network
        stations = [name for names in network.places.values() for name in names]
        self.station = one_of(dict.fromkeys([*network.places, *stations]), "station")
        self.point = one_of(dict.fromkeys([*network.places, *network.resources]), "station or resource")
        self._found: dict[ResourceIds, ResourceIds] = {}

    def route(self, points: Sequence[str], where: str) -> ResourceIds:
        key = tuple(points)
        if key not in self._found:
            self._found[key] = self._only_route(key, where)
        return self._found[key]

    def _only_route(self, points: ResourceIds, where: str) -> ResourceIds:
        """Where no route leads on without turning back, the train reverses: at a junction or a terminus."""
        network, route, rest = self.network, list[str](), points
        while rest[1:]:
            odd = (route[-2], route[-1]) not in network.links if route else None
            reach, routes = next(
                ((n, found) for n in range(len(rest), 1, -1) if (found := self._straight(rest[:n], odd))), (1, [])
            )
            if reach < len(rest) and not (routes and network.is_junction_or_terminus(rest[reach - 1])):
                raise InputError(f"{where}: {self._no_route(rest[: reach + 1])}")
            if len(routes := list({(*route, *found[bool(route) :]): None for found in routes})) > 1:
                ends = f"from {rest[0]!r} to {rest[reach - 1]!r}"
                raise InputError(f"{where}: the route {ends} is ambiguous: {_choices(routes)}")
            route, rest = list(routes[0]), rest[reach - 1 :]
        return tuple(route)

    def _straight(self, points: ResourceIds, odd: bool | None) -> list[ResourceIds]:
        """The routes without a reversal, in this direction or in either."""
        network = self.network
        if self._repeated(points) is not None:
            return []
        # A name that is both a resource and a place means the resource, if a route leads through that.
        exact = [[p] if p in network.resources else network.places[p] for p in points]
        loose = [network.places.get(p, [p]) for p in points]
        if odd is not None:  # it has reversed, and may leave by any resource of the place
            exact[0] = loose[0] = network.places[network.resources[loose[0][0]].place]
        routes = self.routes(exact) or self.routes(loose)
        return [route for route in routes if odd in (None, route[:2] in network.links)]

    def _repeated(self, points: ResourceIds) -> str | None:
        return _repeated_place(self.network, [self.network.places.get(p, [p])[0] for p in points])

    def _no_route(self, points: ResourceIds) -> str:
        reversal = "a train can reverse only at a junction or a terminus that is named among its stations"
        if (twice := self._repeated(points)) is not None:
            return f"visits {twice!r} twice; {reversal}, and one that comes back otherwise needs a second id"
        return (
            f"no route leads from {points[-2]!r} to {points[-1]!r} without turning back; "
            f"check the order of the stations, and the links; {reversal}"
        )

    def routes(self, points: list[list[str]]) -> list[ResourceIds]:
        """A few of the routes through one resource of each point: at least two, if there are two."""
        routes = []
        for odd in (True, False):
            ending: dict[str, list[ResourceIds]] = {
                start: [(start,)] for start in points[0] if self._serves(start, odd)
            }
            for point in points[1:]:
                ending = {goal: self._extended(ending, goal, odd) for goal in point}
            routes += [route for found in ending.values() for route in found]
        return routes

    def _extended(self, ending: dict[str, list[ResourceIds]], goal: str, odd: bool) -> list[ResourceIds]:
        longer = (path for paths in ending.values() for start in paths for path in self._paths(start, goal, odd))
        return list(islice(longer, _CHOICES_SHOWN))

    def _paths(self, start: ResourceIds, goal: str, odd: bool) -> Iterator[ResourceIds]:
        """The shortest continuation of `start`, then the shortest that leaves it at each junction."""
        shortest = self._shortest(start, goal, odd)
        if shortest is None:
            return
        yield shortest
        for i in range(len(start), len(shortest)):
            for other in self.network.onward[odd][shortest[i - 1]]:
                if other != shortest[i] and (path := self._shortest(shortest[:i], goal, odd, first=other)):
                    yield path

    def _shortest(self, start: ResourceIds, goal: str, odd: bool, first: str | None = None) -> ResourceIds | None:
        resources = self.network.resources
        behind = {resources[name].place for name in start}
        came_from: dict[str, str] = {}
        queue = deque([start[-1]])
        while queue and goal not in came_from:
            here = queue.popleft()
            for name in [first] if first and here == start[-1] else self.network.onward[odd][here]:
                if name not in came_from and resources[name].place not in behind and self._serves(name, odd):
                    came_from[name] = here
                    queue.append(name)
        if goal not in came_from:
            return None
        tail = [goal]
        while came_from[tail[-1]] != start[-1]:
            tail.append(came_from[tail[-1]])
        return (*start, *reversed(tail))

    def _serves(self, name: str, odd: bool) -> bool:
        return self.network.resources[name].direction != ("even" if odd else "odd")


def _choices(routes: list[ResourceIds]) -> str:
    common = set.intersection(*map(set, routes))
    ways = []
    for route in routes[:_CHOICES_SHOWN]:
        own = [repr(name) for name in route if name not in common]
        ways.append("through " + ", ".join(own[:8]) + (", ..." if len(own) > 8 else "") if own else "directly")
    return (
        " or ".join(ways) + ". Name the station resource in place of its place, add a station on the way, "
        'or give the resources a `direction` ("odd" or "even")'
    )
