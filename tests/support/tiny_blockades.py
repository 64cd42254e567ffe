"""Lines so small that all their service plans can be listed. One seed always gives the same line."""

from itertools import pairwise
from random import Random


def tiny_blockade(seed):
    """A scenario in the form that the literal judges read, and the delay that a lost journey counts as."""
    random = Random(seed)
    places = "ABCD"[: random.choice([3, 4, 4])]
    is_double = random.random() < 0.35
    stations = {place: _station(random, place, place in places[1:-1], is_double) for place in places}
    is_reversible = is_double and all(len(own) == 1 for own in stations.values()) and random.random() < 0.7
    resources, links, ways = _track(stations, is_double, is_reversible)
    categories = _categories(random)
    trains, special = _timetable(random, places, ways, categories)
    special += _trouble(random, trains, [r["id"] for r in resources if r["type"] == "block"])
    rules = {"crossing": random.choice([0, 30]), "non_simultaneous_arrival": 20, "wait_outside": random.random() < 0.75}
    data = {"format": 1, "name": f"tiny {seed}", "rules": rules, "resources": resources, "links": links}
    return data | {"categories": categories, "trains": trains, "special": special}, random.choice(
        [None, 300, 900, 1800]
    )


def _track(stations, is_double, is_reversible):
    """The resources, the links, and for each direction the way of an odd train over its track."""
    resources = [resource for own in stations.values() for resource in own]
    links, ways = [], {}
    for odd in (True, False):
        way = ways[odd] = [stations["A"][0]["id"]]
        for behind, ahead in pairwise(stations):
            name = (behind + ahead if odd or not is_double else ahead + behind).lower()
            section = {f"{name}1": "entry_exit", name: "block", f"{name}2": "entry_exit"}
            way += [*section, stations[ahead][0 if odd else -1]["id"]]
            for part, kind in section.items() if odd or is_double else ():
                beside = {"opposite": name[::-1] + part[2:]} if is_reversible else {}
                resources.append({"id": part, "type": kind, **beside})
        if odd or is_double:
            links += map(list, pairwise(way))
    return resources, links, ways


def _station(random, place, is_inner, is_double):
    """Its resources: one, or one for each direction."""
    keys = {"type": "station", "weight": random.choice([1, 1, 2, 4]), "simultaneous_arrivals": random.random() < 0.7}
    kind = random.random()
    if is_inner and kind < 0.1 and not is_double:
        return [{"id": place, **keys, "capacity": 1, "halt": True}]
    if is_inner and kind < 0.2:
        keys["turnback"] = False
    if random.random() < 0.2:
        keys["sidings"] = True
    if is_double and is_inner and random.random() < 0.5:
        return [{"id": f"{place}.{side}", "place": place, **keys, "capacity": 1} for side in ("odd", "even")]
    if random.random() < 0.25:
        other = random.choice([{}, {"length": 100}, {"platform": False}])
        return [{"id": place, **keys, "tracks": [{"name": "1"}, {"name": "2", **other}]}]
    return [{"id": place, **keys, "capacity": random.choice([1, 2, 2, 2, 3])}]


def _categories(random):
    shared = {"stop_time": 10, "start_time": 10, "release_time": 2}
    local = {"id": "local", "priority": 1, "length": 80, **shared} | random.choice([{}, {"min_dwell": 20}])
    express = {"id": "express", "priority": 2, "length": 200, **shared} | random.choice([{}, {"stock": "local"}])
    for category in (local, express):
        category |= random.choice([{}, {"turnaround": 0}, {"turnaround": 60}, {"turnaround": 60}])
    return [local, express, {"id": "freight", "priority": 1, "platform": False, **shared}]


def _timetable(random, places, ways, categories):
    """Sets of vehicles that shuttle, for one trip or more. They set out from both ends in turn."""
    trains, special, count, odd_set = [], [], random.choice([2, 3, 4, 4, 4]), True
    while len(trains) < count:
        first, last = (0, len(places) - 1) if random.random() < 0.8 else sorted(random.sample(range(len(places)), 2))
        category = random.choices(categories, [6, 2, 1])[0]["id"]
        time, odd, odd_set = 1000 + 20 * random.randint(0, 30), odd_set, not odd_set
        for trip in range(min(random.choice([1, 2, 2, 3]), count - len(trains))):
            route = ways[odd][4 * first : 4 * last + 1][:: 1 if odd else -1]
            if category != "freight" and random.random() < 0.15:
                category = random.choice(["local", "express"])
            trains.append(_train(random, f"T{len(trains) + 1}", category, time, route))
            if trip:
                working = {"time": random.choice([30, 120, 400]), "holds_track": random.random() < 0.7}
                special.append({"type": "turnaround", "trains": [trains[-2]["id"], trains[-1]["id"]], **working})
            time, odd = time + sum(trains[-1]["durations"]) + random.choice([400, 400, 700]), not odd
    return trains, special


def _train(random, name, category, enters, route):
    stopping = {"local": 1, "express": 0.5, "freight": 0.2}[category]
    durations, dwells = [], []
    for step in range(len(route)):
        stops = step % 4 == 0 and random.random() < stopping
        dwells.append(random.choice([30, 60]) if stops else 0)
        durations.append(dwells[-1] + random.choice([0, 10]) if stops else 180 if step % 4 == 2 else 10)
    return {
        "id": name,
        "category": category,
        "enters": enters,
        "route": route,
        "durations": durations,
        "dwells": dwells,
    }


def _trouble(random, trains, blocks):
    """Closures. A late train is changed in place."""
    if random.random() < 0.3:
        random.choice(trains)["delay"] = random.choice([200, 900, 4000])
    if random.random() < 0.15:
        return []
    block, start = random.choice(blocks), 900 + 50 * random.randint(0, 20)
    period = {"from": start, "to": start + random.choice([600, 2000, 5000, 30000])}
    closed = {block, block[::-1]} if random.random() < 0.8 else {block}
    return [{"type": "closure", "resource": name, **period} for name in blocks if name in closed]
