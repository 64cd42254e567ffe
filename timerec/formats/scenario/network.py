"""A scenario's resources and links."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, flag, list_of, number, one_of, pair_of, text, whole
from timerec.formats.text.times import parse_duration
from timerec.railway.network import Resource, StationTrack

STATION_KEYS = (
    "capacity", "tracks", "halt", "place", "extra_time", "simultaneous_arrivals", "stop_ids", "weight", "sidings",
    "turnback",
)  # fmt: skip
RESOURCE_KEYS = (
    "id",
    "type",
    *STATION_KEYS,
    "length",
    "speed",
    "speed_even",
    "direction",
    "opposite",
    "crossover_time",
)

metres = number(0.001, limits.METRES, "m")
speed = number(0.1, limits.SPEED, "km/h")
tracks = whole(1, limits.CAPACITY)
weight = whole(1, limits.WEIGHT)


def track_name(value: object, where: str) -> str:
    """Most tracks are numbered, and people leave out the quotes."""
    return str(value) if type(value) is int and 0 <= value < 10**9 else text(value, where)


def named_tracks(value: object, where: str) -> tuple[StationTrack, ...]:
    found = list_of(_named_track, limits.CAPACITY)(value, where)
    names = [track.name for track in found]
    if not names:
        raise InputError(f"{where}: must list at least one track")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{where}: two tracks are named {twice[0]!r}")
    return tuple(found)


def _named_track(value: object, where: str) -> StationTrack:
    if isinstance(value, str | int):
        return StationTrack(track_name(value, where))
    fields = Fields(value, where, ("name", "length", "platform"))
    name = fields.need("name", track_name)
    return StationTrack(name, fields.maybe("length", metres), fields.get("platform", flag, True))


class Network:
    """Resources and links, indexed for checking and finding routes."""

    def __init__(self, resources: dict[str, Resource], links: Iterable[tuple[str, str]]) -> None:
        self.resources = resources
        self.links = dict.fromkeys(links)
        self.places: dict[str, list[str]] = {}
        for resource in resources.values():
            if resource.type == "station":
                self.places.setdefault(resource.place, []).append(resource.id)
        self.onward: dict[bool, dict[str, list[str]]] = {True: defaultdict(list), False: defaultdict(list)}
        """For odd trains and even ones: the resources that may follow each resource."""
        for a, b in self.links:
            self.onward[True][a].append(b)
            self.onward[False][b].append(a)
        self.resource_id = one_of(resources, "resource")

    def place(self, value: object, where: str) -> str:
        name = text(value, where)
        if name not in self.places and name in self.resources and self.resources[name].type == "station":
            raise InputError(f"{where}: {name!r} is a resource; name its place, {self.resources[name].place!r}")
        return one_of(self.places, "place")(name, where)

    def beyond(self, name: str, odd: bool) -> list[str]:
        """What may follow any resource of this one's place. A train that reverses can leave by any of them."""
        place = self.resources[name].place
        return [following for own in self.places.get(place, ()) for following in self.onward[odd][own]]

    def is_junction_or_terminus(self, name: str) -> bool:
        place = self.resources[name].place if name in self.resources else name
        sides = [set(self._next_places(self.places.get(place, []), odd)) for odd in (True, False)]
        return place in self.places and any(len(side) != 1 for side in sides)

    def _next_places(self, origins: list[str], odd: bool) -> Iterator[str]:
        stack, seen = list(origins), set[str]()
        while stack:
            for name in set(self.onward[odd][stack.pop()]) - seen:
                seen.add(name)
                if self.resources[name].type == "station":
                    yield self.resources[name].place
                else:
                    stack.append(name)


def parse_resource(fields: Fields) -> Resource:
    name = fields.need("id", text)
    kind = fields.need("type", one_of(("block", "entry_exit", "station"), "type"))
    for key in STATION_KEYS:
        if kind != "station" and key in fields:
            raise fields.error(f"only a station has {key!r}, and this is of type {kind}")
    named = fields.get("tracks", named_tracks, ())
    if named and fields.get("capacity", tracks, len(named)) != len(named):
        raise fields.error("'tracks' takes the place of 'capacity'; give one of them")
    return Resource(
        id=name,
        type=kind,
        place=fields.get("place", text, name),
        capacity=len(named) or fields.get("capacity", tracks, 1),
        tracks=named,
        halt=fields.get("halt", flag, False),
        extra_time=fields.get("extra_time", parse_duration, 0),
        simultaneous_arrivals=fields.get("simultaneous_arrivals", flag, False),
        length=fields.maybe("length", metres),
        speed=fields.maybe("speed", speed),
        speed_even=fields.maybe("speed_even", speed),
        direction=fields.maybe("direction", one_of(("odd", "even"), "direction")),
        stop_ids=tuple(fields.get("stop_ids", list_of(text), [])),
        opposite=fields.maybe("opposite", text),
        crossover_time=fields.get("crossover_time", parse_duration, 0),
        weight=fields.get("weight", weight, 1),
        sidings=fields.get("sidings", flag, False),
        turnback=fields.get("turnback", flag, True),
    )


def build_network(resources: dict[str, Resource], links: list[object], source: str) -> Network:
    """Check the links, and what must hold between resources."""
    link = pair_of(one_of(resources, "resource"))
    network = Network(resources, [link(item, f"{source}: links[{i}]") for i, item in enumerate(links)])
    for a, b in network.links:
        where = f"{source}: link {a!r} to {b!r}"
        kinds = {resources[a].type, resources[b].type}
        if (b, a) in network.links:
            raise InputError(f"{where}: is also given backwards; list each link once, in the odd direction")
        if "station" in kinds and "entry_exit" not in kinds:
            raise InputError(f"{where}: a station's neighbours must be of type entry_exit")
    for place in network.places:
        _check_place(network, place, f"{source}: place {place!r}")
    for resource in resources.values():
        if resource.opposite is not None:
            _check_opposite(network, resource, f"{source}: resource {resource.id!r}: opposite")
    for names in network.places.values():
        _pair_platforms(network, names)
    return network


def _pair_platforms(network: Network, names: list[str]) -> None:
    """Where all the track beside a place is reversible, each direction's platform is the other's way round."""
    resources = network.resources
    if sorted(str(resources[name].direction) for name in names) != ["even", "odd"]:
        return
    one, other = ([set(network.onward[odd][name]) for odd in (True, False)] for name in names)
    beside = [resources[name] for side in one for name in side]
    if one == other and beside and all(resource.opposite for resource in beside):
        seconds = max(resource.crossover_time for resource in beside)
        for own, opposite in (names, names[::-1]):
            resources[own] = replace(resources[own], opposite=opposite, crossover_time=seconds)


def _check_opposite(network: Network, resource: Resource, where: str) -> None:
    """The two tracks must match step by step, from station to station."""
    other = network.resources[network.resource_id(resource.opposite, where)]
    if resource.type == "station" or other.type != resource.type or other.opposite != resource.id or other is resource:
        raise InputError(f"{where}: must be another piece of open line of the same type, which names this one in turn")
    for odd in (True, False):
        for name in network.onward[odd][resource.id]:
            beside = name if network.resources[name].type == "station" else network.resources[name].opposite
            if beside not in network.onward[odd][other.id]:
                raise InputError(f"{where}: {other.id!r} needs a link like that from {resource.id!r} to {name!r}")


def _check_place(network: Network, place: str, where: str) -> None:
    if place in network.resources and network.resources[place].place != place:
        raise InputError(f"{where}: is also the id of a station at another place")
    if place in network.resources and network.resources[place].type != "station":
        raise InputError(f"{where}: is also the id of a resource that is no station")
    first, *others = (network.resources[name] for name in network.places[place])
    for other in others:
        for key in ("extra_time", "simultaneous_arrivals", "weight"):
            if getattr(first, key) != getattr(other, key):
                raise InputError(
                    f"{where}: {key} must be the same throughout a place, but {first.id!r} has "
                    f"{getattr(first, key)} and {other.id!r} has {getattr(other, key)}"
                )
