"""A double line with a local every half hour in each direction, and the vehicles' workings at both ends."""

from timerec import disturb, parse_scenario, solve

STATIONS = "Ash", "Beck", "Cove", "Dean, North", "Elm"
BLOCKED = {"resource": "Beck-Cove", "tracks": "all", "from": "7:20", "to": "9:10"}


def shuttle_data(**station_keys):
    """Odd numbers leave Ash from 7:00 to 9:30, even ones Elm. Each pair is formed of the pair an hour before."""
    trains, special = [], []
    for n in range(6):
        down, up, enters = str(11 + 2 * n), str(12 + 2 * n), 7 * 3600 + 1800 * n
        trains.append({"id": down, "category": "local", "enters": enters, "from": "Ash", "to": "Elm"})
        trains.append({"id": up, "category": "local", "enters": enters, "from": "Elm", "to": "Ash"})
        if n >= 2:
            pairs = [str(8 + 2 * n), down], [str(7 + 2 * n), up]
            special += [{"type": "turnaround", "trains": pair, "time": "5m", "holds_track": True} for pair in pairs]
    stations = [
        {"name": name, "km": 5 * i, "tracks": 4, **({"double": True} if i else {}), **station_keys.get(name, {})}
        for i, name in enumerate(STATIONS)
    ]
    return {
        "name": "Shuttle",
        "rules": {"crossing": 30, "non_simultaneous_arrival": 0, "wait_outside": True},
        "categories": [{"id": "local", "priority": 1, "speed": 90, "dwell": 60, "stops": "all"}],
        "line": {"stations": stations},
        "trains": trains,
        "special": special,
    }


def turning(*pairs):
    """The events by which these pairs of trains turn on both sides of Beck-Cove."""
    events = []
    for down, up in pairs:
        events += [{"train": down, "ends": "Beck", "resumes": "Cove"}, {"train": up, "ends": "Cove", "resumes": "Beck"}]
        events += [{"train": down, "becomes": f"{up}b"}, {"train": up, "becomes": f"{down}b"}]
    return events


def solved(*events, now=None, **station_keys):
    scenario = disturb(parse_scenario(shuttle_data(**station_keys)), events=events, now=now)
    return scenario, solve(scenario, "passenger-delay", workers=1)
