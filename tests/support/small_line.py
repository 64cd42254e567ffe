"""A three-station line with round numbers, for cases that can be worked out on paper.

Every step takes 10 s. An odd train that enters at 0 is in A until 10, on the line until 50, in B until 60, on the
line until 100, and in C until 110.
"""

from itertools import pairwise
from typing import Any

from tests.support.networks import Data

LINE = ["A", "a", "k1", "k2", "b1", "B", "b2", "k3", "k4", "c", "C"]


def train(name: str, origin: str, goal: str, enters: int, **keys: Any) -> Data:
    i, j = LINE.index(origin), LINE.index(goal)
    route = LINE[i : j + 1] if i < j else LINE[j : i + 1][::-1]
    return {"id": name, "category": "x", "enters": enters, "route": route, "durations": [10] * len(route), **keys}


def small_line(
    *trains: Data,
    special: tuple[Data, ...] = (),
    station: Data | None = None,
    category: Data | None = None,
    **rules: Any,
) -> Data:
    """The keys of `station` apply to all three. The arrival rule binds only if they switch it on."""
    stations = {"type": "station", "capacity": 2, "simultaneous_arrivals": True, **(station or {})}
    return {
        "format": 1,
        "name": "small line",
        "rules": {"crossing": 5, "non_simultaneous_arrival": 30, **rules},
        "resources": [
            {"id": name, **(stations if name.isupper() else {"type": "block" if name[0] == "k" else "entry_exit"})}
            for name in LINE
        ],
        "links": [list(pair) for pair in pairwise(LINE)],
        "categories": [
            {"id": "x", "name": "x", "priority": 1, "stop_time": 6, "start_time": 4, "release_time": 2}
            | (category or {})
        ],
        "trains": list(trains),
        "special": list(special),
    }
