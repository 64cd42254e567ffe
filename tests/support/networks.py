"""Hypothesis strategies for scenarios on random networks, as format-1 data that the reference checker reads too."""

from random import Random
from typing import Any

from hypothesis import settings
from hypothesis import strategies as st

from tests.peers.check import Train, stays

Data = dict[str, Any]


class _Layout:
    """A network that grows in the odd direction, so that it never has a cycle."""

    def __init__(self, draw: st.DrawFn) -> None:
        self.draw = draw
        self.resources: list[Data] = []
        self.links: list[list[str]] = []

    def add(self, kind: str, **keys: Any) -> str:
        name = f"{kind[0]}{len(self.resources)}"
        self.resources.append({"id": name, "type": kind, **keys})
        return name

    def place(self) -> list[str]:
        draw = self.draw
        common = {
            "place": f"P{len(self.resources)}",
            "extra_time": draw(st.sampled_from([0, 3, 25])),
            "simultaneous_arrivals": draw(st.sampled_from([False, False, True])),
        }
        count = draw(st.sampled_from([1, 1, 1, 2]))
        return [self.add("station", capacity=draw(st.sampled_from([2, 1, 2, 3, 4])), **common) for _ in range(count)]

    def track(self, kinds: list[str], before: list[str], after: list[str]) -> list[str]:
        names = [self.add(kind) for kind in kinds]
        layers = [before, *([name] for name in names), after]
        self.links += [[a, b] for i in range(len(layers) - 1) for a in layers[i] for b in layers[i + 1]]
        return names

    def blocks(self, least: int, most: int) -> list[str]:
        return ["block"] * self.draw(st.integers(least, most))

    def main_line(self, places: int) -> list[str]:
        """Returns its open-line resources in order."""
        line, here = [], self.place()
        for _ in range(places - 1):
            there = self.place()
            shared_throat = self.draw(st.integers(0, 7)) == 7
            kinds = ["entry_exit"] if shared_throat else ["entry_exit", *self.blocks(0, 3), "entry_exit"]
            line += self.track(kinds, here, there)
            here = there
        return line

    def junction(self, line: list[str]) -> None:
        """A branch that leaves or joins the line, or a loop: a second track, or a way round a station."""
        at = self.draw(st.integers(0, len(line) - 1))
        kind = self.draw(st.sampled_from(["leaves", "joins", "loop"]))
        if kind == "leaves":
            self.track([*self.blocks(0, 2), "entry_exit"], [line[at]], self.place())
        elif kind == "joins":
            self.track(["entry_exit", *self.blocks(0, 2)], self.place(), [line[at]])
        elif at + 1 < len(line):
            self.track(self.blocks(1, 2), [line[at]], [self.draw(st.sampled_from(line[at + 1 :]))])


@st.composite
def networks(draw: st.DrawFn, max_places: int = 4, min_places: int = 2) -> Data:
    """The keys `resources` and `links`: a line of places with up to two junctions."""
    layout = _Layout(draw)
    line = layout.main_line(draw(st.integers(min_places, max_places)))
    for _ in range(draw(st.integers(0, 2))):
        layout.junction(line)
    return {"resources": layout.resources, "links": layout.links}


@st.composite
def routes(draw: st.DrawFn, network: Data, origin: str | None = None) -> list[str]:
    """A walk from station to station in either direction, from the place `origin` if one is given."""
    places = places_of(network)
    starts = [
        (link[odd ^ 1], odd)
        for link in network["links"]
        for odd in (1, 0)
        if link[odd ^ 1] in places and origin in (None, places[link[odd ^ 1]])
    ]
    first, odd = draw(st.sampled_from(starts))
    route = [first]
    while onward := [link[odd] for link in network["links"] if link[odd ^ 1] == route[-1]]:
        if len(route) > 1 and route[-1] in places and draw(st.integers(0, 5)) == 5:
            break
        route.append(draw(st.sampled_from(onward)))
    return route


def places_of(network: Data) -> dict[str, str]:
    """Each station resource's place."""
    return {r["id"]: r.get("place", r["id"]) for r in network["resources"] if r["type"] == "station"}


@st.composite
def _categories(draw: st.DrawFn, name: str, places: list[str]) -> Data:
    release = draw(st.sampled_from([1, 2, 7]))
    return {
        "id": name,
        "name": name,
        "priority": draw(st.integers(1, 4)),
        "stop_time": draw(st.sampled_from([0, 1, 6, 20])),
        "start_time": draw(st.sampled_from([0, 4, 15])),
        "release_time": release,
        "release_time_standing": release + draw(st.sampled_from([0, 0, 1, 12])),
        "stops": draw(st.lists(st.sampled_from(places), unique=True, max_size=2)),
    } | draw(st.sampled_from([{}, {"min_dwell": 1}, {"min_dwell": 5}]))


@st.composite
def _trains(draw: st.DrawFn, network: Data, name: str, enters: int, origin: str | None = None) -> Data:
    route = draw(routes(network, origin))
    train = {
        "id": name,
        "category": draw(st.sampled_from(["a", "b"])),
        "enters": enters,
        "delay": draw(st.sampled_from([0, 0, 0, 1, 17, 60])),
        "route": route,
        "durations": draw(st.lists(st.integers(1, 12), min_size=len(route), max_size=len(route))),
    }
    if draw(st.integers(0, 5)) == 5:
        places = places_of(network)
        train["priority"] = draw(st.integers(1, 5))
        train["stops"] = draw(st.lists(st.sampled_from([places[r] for r in route if r in places]), unique=True))
    if draw(st.integers(0, 2)) == 2:
        dwells = [draw(st.sampled_from([0, 3, 20, 45])) if r in places_of(network) else 0 for r in route]
        running = [
            p * draw(st.integers(0, 1)) if dwell else p for p, dwell in zip(train["durations"], dwells, strict=True)
        ]
        train |= {"dwells": dwells, "durations": [p + dwell for p, dwell in zip(running, dwells, strict=True)]}
    return train


def _meet(draw: st.DrawFn, data: Data) -> Data | None:
    a, b = draw(st.permutations(data["trains"]))[:2]
    places = places_of(data)
    on_a, on_b = ({places[r] for r in train["route"][:-1] if r in places} for train in (a, b))
    if not on_a & on_b:
        return None
    place = draw(st.sampled_from(sorted(on_a & on_b)))
    return {"type": "meet", "trains": [a["id"], b["id"]], "place": place, "time": draw(st.integers(0, 20))}


def _turnaround(draw: st.DrawFn, data: Data) -> Data | None:
    """Replaces a train that no rule names yet by the return trip of an earlier one."""
    if data["special"]:
        return None
    a, b = draw(st.sampled_from(data["trains"][:-1])), data["trains"][-1]
    enters = a["enters"] + sum(a["durations"]) + draw(st.integers(0, 90))
    data["trains"][-1] = draw(_trains(data, b["id"], enters, places_of(data)[a["route"][-1]]))
    return {"type": "turnaround", "trains": [a["id"], b["id"]], "time": draw(st.integers(0, 30))}


def _closure(draw: st.DrawFn, data: Data) -> Data:
    train = draw(st.sampled_from(data["trains"]))
    start = train["enters"] + draw(st.integers(0, 40))
    resource = draw(st.sampled_from(train["route"]))
    return {"type": "closure", "resource": resource, "from": start, "to": start + draw(st.integers(1, 60))}


def _separation(draw: st.DrawFn, data: Data) -> Data:
    train = draw(st.sampled_from(data["trains"]))
    return {
        "type": "separation",
        "train": train["id"],
        "resource": draw(st.sampled_from(train["route"])),
        "time": draw(st.integers(0, 50)),
        "side": draw(st.sampled_from(["after", "before"])),
    }


@st.composite
def scenarios(
    draw: st.DrawFn,
    *,
    min_trains: int = 2,
    max_trains: int = 5,
    max_places: int = 4,
    max_special: int = 2,
    wait_outside: bool | None = None,
    tracks: bool = False,
) -> Data:
    """A whole scenario of at least two trains. Times are short, so that ties and conflicts are common.

    With `tracks` it also has all that `equip` adds.
    """
    data = draw(networks(max_places, min(max_places, 3) if tracks else 2))  # a halt matters only between two places
    places = sorted(set(places_of(data).values()))
    if wait_outside is None:
        wait_outside = draw(st.booleans())
    rules = {
        "crossing": draw(st.sampled_from([0, 1, 9])),
        "non_simultaneous_arrival": draw(st.sampled_from([0, 2, 12])),
        "wait_outside": wait_outside,
    }
    categories = [draw(_categories(name, places)) for name in "ab"]
    data = {
        "format": 1,
        "name": "random",
        "rules": rules,
        **data,
        "categories": categories,
        "trains": [],
        "special": [],
    }
    # Trains that cannot wait outside need more room, or most scenarios would have no schedule.
    gaps = st.integers(0, 30) if wait_outside else st.integers(0, 35).map(lambda gap: 35 - gap)
    enters = 0
    for index in range(draw(st.sampled_from(range(max_trains, min_trains - 1, -1)))):
        data["trains"].append(draw(_trains(data, f"T{index}", enters)))
        enters += draw(gaps)
    for _ in range(max_special):
        make = draw(st.sampled_from([None, None, _turnaround, _meet, _closure, _separation]))
        if make and (rule := make(draw, data)):
            data["special"].append(rule)
    # Hypothesis's own choices lean to the plain case so much that the rules of tracks would seldom meet.
    return equip(data, Random(draw(st.integers(0, 2**32)))) if tracks else data


def any_scenarios(**limits: Any) -> st.SearchStrategy[Data]:
    """With or without tracks. A test of these takes `both_kinds`, so that each kind gets the profile's cases."""
    return st.booleans().flatmap(lambda tracks: scenarios(tracks=tracks, **limits))


both_kinds = settings(max_examples=2 * settings().max_examples)


def equip(data: Data, random: Random) -> Data:
    """Adds trains that reverse, vehicles that hold their track, halts, and named tracks that not every train fits."""
    data.setdefault("special", [])
    for raw in data["trains"]:
        turns = any(rule["type"] == "turnaround" and rule["trains"][0] == raw["id"] for rule in data["special"])
        if not turns and random.random() < 0.15:
            _reverse(data, raw, random)
    _keep_vehicles(data, random)
    for category in data["categories"]:
        category |= random.choice([{}, {"length": 100}, {"length": 101}, {"length": 200}, {"length": 201}])
        category |= random.choice([{}, {"platform": True}, {"platform": False}])
    for raw in data["trains"]:
        raw |= random.choice([{}, {}, {}, {"length": 0}, {"length": 200}, {"length": 300}])
    _mark_halts(data, random)
    _name_tracks(data, random)
    return data


def _reverse(data: Data, raw: Data, random: Random) -> None:
    """The train goes on from its last station in the other direction, by the way that it came or by another."""
    train, places, route = Train(data, raw), places_of(data), raw["route"]
    odd = not train.odd[-1]
    while onward := [link[odd] for link in data["links"] if link[not odd] == route[-1]]:
        route.append(random.choice(onward))
        if route[-1] in places and random.random() < 0.5:
            break
    added = [random.choice(train.p) for _ in route[len(train.p) :]]
    if "dwells" in raw:
        raw["dwells"] = train.dwell + [
            random.choice([0, p]) * (r in places) for r, p in zip(route[train.last + 1 :], added, strict=True)
        ]
    raw["durations"] = train.p + added
    raw["durations"][train.last] += train.release_standing  # so that it has freed the line before it comes back


def _keep_vehicles(data: Data, random: Random) -> None:
    """Some trains that no rule names become the return trips of earlier ones, which may make a chain."""
    places, special = places_of(data), data["special"]
    for index, b in enumerate(data["trains"]):
        named = {name for rule in special for name in rule.get("trains", [rule.get("train")])}
        turning = {rule["trains"][0] for rule in special if rule["type"] == "turnaround"}
        free = [a for a in data["trains"][:index] if a["id"] not in turning]
        if b["id"] in named or not free or random.random() < 0.7:
            continue
        a = random.choice(free)
        b.pop("dwells", None)
        b.pop("stops", None)
        b |= {key: a[key][::-1] for key in ("route", "durations", "dwells") if key in a}
        if Train(data, b).reverses:
            b["category"] = a["category"]  # its stay where it reverses is long enough for that one
        beside = [r for r in places if places[r] == places[b["route"][0]]]
        links = data["links"] + [link[::-1] for link in data["links"]]
        b["route"][0] = random.choice([r for r in beside if [r, b["route"][1]] in links])
        pace = max(a["durations"])
        b["enters"] = a["enters"] + sum(a["durations"]) + random.randint(-pace, 5 * pace)
        special.append({"type": "turnaround", "trains": [a["id"], b["id"]], "time": random.randint(0, pace)})
    for rule in special:
        if rule["type"] == "turnaround":
            rule["holds_track"] = random.random() < 0.85


def _mark_halts(data: Data, random: Random) -> None:
    trains = {raw["id"]: Train(data, raw) for raw in data["trains"]}
    turning = {train.place[j] for train in trains.values() for j in train.reverses}
    turning |= {trains[rule["trains"][0]].place[-1] for rule in data["special"] if rule["type"] == "turnaround"}
    places = places_of(data)
    halts = {place for place in sorted(set(places.values()) - turning) if random.random() < 0.4}
    for resource in data["resources"]:
        if places.get(resource["id"]) in halts:
            resource["halt"] = True


def _name_tracks(data: Data, random: Random) -> None:
    """Every stay fits some track, and the timetable names one for some of them."""
    raws = {raw["id"]: raw for raw in data["trains"]}
    trains = {name: Train(data, raw) for name, raw in raws.items()}
    for station in data["resources"]:
        if station["type"] != "station" or random.random() < 0.25:
            continue
        tracks = station["tracks"] = [
            {"name": f"{station['id']}.{number}"}
            | random.choice([{}, {"length": 100}, {"length": 100}, {"length": 200}])
            | random.choice([{}, {"platform": True}, {"platform": False}])
            for number in range(station.pop("capacity", 1))
        ]
        for stay in stays(data, trains, station["id"]):
            fitting = [track for track in tracks if all(train.fits(j, track, False) for train, j in stay)]
            if not fitting:
                fitting = [random.choice(tracks)]
                fitting[0].pop("length", None)
                fitting[0].pop("platform", None)
            name = random.choice(fitting)["name"]
            for train, j in stay:
                if random.random() < 0.3:
                    raws[train.id].setdefault("tracks", {})[train.visit(j)] = name
