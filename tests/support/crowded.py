"""Small, crowded problems from a seed. They are made far faster than hypothesis would, for campaigns of many cases."""

from copy import deepcopy
from functools import cache

from tests.support.reference import reference_data

_situation = cache(reference_data)


def crowded_displib(random, count):
    """Trains on a short single line, whose stations have one track, two alike, or a fast and a slow one."""
    line = []
    for place in range(random.randint(3, 4 if count <= 3 else 7)):
        slower = random.choice([None, 0, 0, 2, 5]) if place % 2 else None
        line.append([(f"{place}a", 0)] + [(f"{place}b", slower)] * (slower is not None))
    release, stepped = random.choice([0, 0, 1, 4]), random.random() < 0.3
    trains, objective = [], []
    for train in range(count):
        places = line[random.randrange(2) : len(line) - random.randrange(2)][:: random.choice([1, -1])]
        start = random.randrange(25)
        operations, last, due = [{"min_duration": 0, "start_lb": start, "successors": []}], [0], start
        punctual = random.random() < 0.25  # it cannot wait outside
        for tracks in places:
            time, layer = random.randint(0, 9), list(range(len(operations), len(operations) + len(tracks)))
            for track, slower in tracks:
                uses = [{"resource": track, "release_time": release}]
                operations.append({"min_duration": time + slower, "resources": uses, "successors": []})
                if random.random() < 0.04 or (punctual and last == [0]):
                    operations[-1]["start_ub"] = due + random.randrange(12)
                if random.random() < 0.04:
                    operations[-1]["start_lb"] = min(due + random.randrange(9), operations[-1].get("start_ub", 999))
                if random.random() < 0.06:
                    objective.append({"train": train, "operation": len(operations) - 1, "increment": 3})
            for before in last:
                operations[before]["successors"] = layer
            last, due = layer, due + time
        for before in last:
            operations[before]["successors"] = [len(operations)]
        end = {"train": train, "operation": len(operations)}
        if stepped:
            objective += [{**end, "threshold": due + late, "increment": 1} for late in (1, 6, 12)]
        else:
            objective.append({**end, "threshold": max(0, due + random.randint(-3, 5)), "coeff": random.randint(1, 3)})
        trains.append([*operations, {"min_duration": 0, "successors": []}])
    return {"trains": trains, "objective": [{"type": "op_delay", **cost} for cost in objective]}


def crowded_scenario(random, count):
    """Some trains of a reference situation, moved close together."""
    data = deepcopy(_situation(f"situation-{random.randint(1, 30):02}"))
    data["trains"] = random.sample(data["trains"], min(count, len(data["trains"])))
    for train in data["trains"]:
        train["enters"] = random.randrange(1500)
    data["rules"]["wait_outside"] = random.random() < 0.7
    return data


def crowded_double_line(random, count):
    """Two sections, each double and reversible or else single."""
    stations = [{"name": name, "km": 0.8 * i, "length": 100, "tracks": 2} for i, name in enumerate("ABC")]
    for station in stations[1 : random.choice([2, 3, 3])]:
        station |= {"double": True, "reversible": True, "blocks": random.randint(1, 2)}
        station["crossover_time"] = random.choice([0, 7, 20])
    categories = [
        {"id": "fast", "priority": 3, "speed": 72, "stop_time": 6, "start_time": 8},
        {"id": "slow", "priority": 1, "speed": 36, "stops": "all", "dwell": 20, "min_dwell": 5},
    ]
    trains = [
        {"id": f"T{n}", "category": random.choice(["fast", "slow"]), "enters": random.randrange(120)}
        | dict(zip(("from", "to"), random.choice(["AB", "BA", "AC", "CA", "AC", "CA"]), strict=True))
        for n in range(count)
    ]
    rules = {"crossing": random.choice([0, 9]), "non_simultaneous_arrival": 4, "wait_outside": random.random() < 0.7}
    return {"rules": rules, "categories": categories, "trains": trains, "line": {"stations": stations}}
