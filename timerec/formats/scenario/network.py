"""A scenario's resources and links."""

from collections import defaultdict
from collections.abc import Iterable

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, flag, list_of, number, one_of, pair_of, text, whole
from timerec.formats.text.times import parse_duration
from timerec.railway.network import Resource

STATION_KEYS = ("capacity", "place", "extra_time", "simultaneous_arrivals", "stop_ids")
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


def parse_resource(fields: Fields) -> Resource:
    name = fields.need("id", text)
    kind = fields.need("type", one_of(("block", "entry_exit", "station"), "type"))
    for key in STATION_KEYS:
        if kind != "station" and key in fields:
            raise fields.error(f"only a station has {key!r}, and this is of type {kind}")
    return Resource(
        id=name,
        type=kind,
        place=fields.get("place", text, name),
        capacity=fields.get("capacity", tracks, 1),
        extra_time=fields.get("extra_time", parse_duration, 0),
        simultaneous_arrivals=fields.get("simultaneous_arrivals", flag, False),
        length=fields.maybe("length", metres),
        speed=fields.maybe("speed", speed),
        speed_even=fields.maybe("speed_even", speed),
        direction=fields.maybe("direction", one_of(("odd", "even"), "direction")),
        stop_ids=tuple(fields.get("stop_ids", list_of(text), [])),
        opposite=fields.maybe("opposite", text),
        crossover_time=fields.get("crossover_time", parse_duration, 0),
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
    return network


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
        for key in ("extra_time", "simultaneous_arrivals"):
            if getattr(first, key) != getattr(other, key):
                raise InputError(
                    f"{where}: {key} must be the same throughout a place, but {first.id!r} has "
                    f"{getattr(first, key)} and {other.id!r} has {getattr(other, key)}"
                )
