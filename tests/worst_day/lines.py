"""Small lines with their trains, in the JSON form of a scenario."""

import json
import tomllib
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

from click.testing import CliRunner

import timerec
from tests.support.paths import CASES, SCENARIOS
from timerec.cli import main

NAMES = ["Ash", "Bay", "Cove", "Dale", "Eyot", "Fen", "Glen"]
LOCAL = {"id": "local", "priority": 2, "speed": 90, "length": 120, "stop_time": 25, "start_time": 30}
EXPRESS = {"id": "express", "priority": 4, "speed": 120, "length": 240, "stop_time": 40, "start_time": 50}
FREIGHT = {"id": "freight", "priority": 1, "speed": 60, "length": 600, "stop_time": 90, "start_time": 120}


def some_line(random):
    """Three in four lines are made up. The others are those on which faults were first seen."""
    if random.random() < 0.75:
        return _made_up(random)
    line = random.choice(_known_lines())
    return line | {"rules": line["rules"] | {"wait_outside": random.random() < 0.9}}


def _made_up(random):
    stations = _stations(random)
    ends = [station for station in stations if not station.get("halt")]
    trains, workings = _trains(random, ends)
    express_stops = [station["name"] for station in ends if random.random() < 0.5]
    return {
        "name": "Made-up line",
        "rules": {
            "crossing": random.choice([30, 60, 120]),
            "non_simultaneous_arrival": random.choice([0, 60, 120]),
            "wait_outside": random.random() < 0.88,
        },
        "line": {"speed": 100, "stations": stations},
        "categories": [
            LOCAL | {"release_time": 5, "dwell": 60, "min_dwell": 30, "stops": "all"},
            EXPRESS | {"release_time": 10, "dwell": 60, "stops": express_stops},
            FREIGHT | {"release_time": 20, "platform": False},
        ],
        "trains": trains,
        "special": workings + _connections(random, trains, ends),
    }


def _stations(random):
    count = random.randint(4, 7)
    share_of_double = random.choice([0, 0, 0.5, 1])
    reversible = random.random() < 0.7
    stations = []
    km = 0
    for name in NAMES[:count]:
        station = {"name": name, "km": km}
        if stations:
            station["blocks"] = random.choice([1, 1, 2, 3])
            if random.random() < share_of_double:
                station |= {"double": True, "reversible": reversible, "crossover_time": 30 if reversible else 0}
        stations.append(station)
        km += random.randint(3, 8)
    stations[0] |= _tracks(random, stations[1].get("double"))
    stations[-1] |= _tracks(random, stations[-1].get("double"))
    for station, following in pairwise(stations[1:]):
        double = station.get("double", False), following.get("double", False)
        halt = random.random() < 0.25
        if all(double) and (halt or random.random() < 0.5):
            station |= {"tracks": {"odd": 1, "even": 1}, "halt": halt}
        elif halt and not any(double):
            station |= {"tracks": 1, "halt": True}
        else:
            station |= _tracks(random, any(double))
    return stations


def _tracks(random, on_double_track):
    """Every train fits the first of the named tracks."""
    count = random.choice([2, 2, 3] if on_double_track else [1, 2, 2, 2, 3])
    if random.random() < 0.6:
        return {"tracks": count}
    tracks = [{"name": "1", "length": 750}]
    for number in range(2, count + 1):
        length = random.choice([200, 300, 750])
        tracks.append({"name": str(number), "length": length, "platform": random.random() < 0.8})
    return {"tracks": tracks}


def _trains(random, ends):
    """The trains, and the workings by which some of them return."""
    first = random.choice([7 * 3600, 7 * 3600, 23 * 3600 + 600])
    count = random.randint(4, 9)
    trains, workings = [], []
    while len(trains) < count:
        category = random.choice(["local", "local", "local", "express", "freight"])
        origin, goal = random.sample(ends if random.random() < 0.35 else [ends[0], ends[-1]], 2)
        enters = first + random.randrange(0, 720 * count, 30)
        out = _train(len(trains) + 1, category, origin, goal, enters)
        if random.random() < 0.15:
            out["delay"] = random.randrange(60, 1200, 30)
        trains.append(out)
        if len(trains) < count and random.random() < 0.3:
            returns = enters + 80 * abs(goal["km"] - origin["km"]) + random.randrange(300, 1200, 30)
            back = _train(len(trains) + 1, category, goal, origin, returns)
            trains.append(back)
            holds = random.random() < 0.85
            workings.append(
                {"type": "turnaround", "trains": [out["id"], back["id"]], "time": 240, "holds_track": holds}
            )
    return trains, workings


def _train(number, category, origin, goal, enters):
    name = f"{category[0].upper()}{number}"
    return {"id": name, "category": category, "enters": enters, "from": origin["name"], "to": goal["name"]}


def _connections(random, trains, ends):
    """Sometimes the later of two trains waits for the earlier at a station that both pass."""
    if random.random() > 0.25:
        return []
    feeder, waiting = sorted(random.sample(trains, 2), key=lambda train: train["enters"])
    places = [
        station["name"]
        for station in ends
        if _passes(feeder, station["name"]) and _passes(waiting, station["name"])
        if station["name"] not in (feeder["from"], waiting["to"])
    ]
    if not places:
        return []
    return [
        {"type": "connection", "trains": [feeder["id"], waiting["id"]], "place": random.choice(places), "time": 120}
    ]


def _passes(train, place):
    low, high = sorted(NAMES.index(train[end]) for end in ("from", "to"))
    return low <= NAMES.index(place) <= high


@cache
def _known_lines():
    tracks = [json.loads(path.read_text()) for path in sorted((CASES / "incidents").glob("tracks-*.json"))]
    five_stations = tomllib.loads((SCENARIOS / "five-stations.toml").read_text())
    moorland = _moorland()
    return [*tracks, five_stations, moorland, moorland]


def _moorland():
    """The import of the example feed, with its table of trains written out."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "line.toml")
        ends = ["--from", "Harrowmere", "--to", "Tarnfoot"]
        arguments = ["import", str(SCENARIOS / "moorland"), *ends, "--date", "2026-03-11", "-o", str(path)]
        imported = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert imported.exit_code == 0, imported.output
        data, scenario = tomllib.loads(path.read_text()), timerec.read(path)
    trains = [
        {
            "id": train.id,
            "category": train.category.id,
            "enters": train.enters,
            "route": [resource.id for resource in train.route],
            "durations": list(train.durations),
            "dwells": list(train.dwells),
            "stops": sorted(train.stops),
        }
        for train in scenario.trains
    ]
    workings = [
        {"type": "turnaround", "trains": list(rule.trains), "time": rule.time, "holds_track": True}
        for rule in scenario.special
    ]
    return {key: data[key] for key in ("name", "rules", "categories", "line")} | {"trains": trains, "special": workings}
