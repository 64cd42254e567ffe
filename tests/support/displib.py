"""Random DISPLIB problems, and two slow oracles for them. All work on the library's JSON data."""

from collections.abc import Iterator, Sequence
from itertools import combinations, count
from math import inf

from hypothesis import strategies as st

from tests.support.networks import Data

Move = tuple[int, int, int]
"""An event: time, train and operation."""

_RESOURCES = ["p", "q", "r", "s"]
_TRACKS = ["track 1", "track 2"]


def _uses(draw: st.DrawFn, sizes: list[int]) -> list[Data]:
    names = draw(st.permutations(_RESOURCES))[: draw(st.sampled_from(sizes))]
    return [{"resource": name, "release_time": draw(st.sampled_from([0, 0, 0, 1, 4]))} for name in names]


def _operation(draw: st.DrawFn, sizes: list[int]) -> Data:
    operation = {
        "min_duration": draw(st.sampled_from([0, 0, 1, 3, 5])),
        "resources": _uses(draw, sizes),
        "successors": [],
    }
    if draw(st.integers(0, 4)) == 4:
        operation["start_lb"] = draw(st.integers(0, 12))
    if draw(st.integers(0, 9)) == 9:
        operation["start_ub"] = operation.get("start_lb", 0) + draw(st.integers(0, 15))
    return operation


@st.composite
def _trains(draw: st.DrawFn, max_layers: int) -> list[Data]:
    """Layers of alternatives, with some arcs missing and some that skip a layer."""
    first = _operation(draw, [0, 0, 1])
    if draw(st.booleans()):
        first["start_ub"] = first.get("start_lb", 0)
    layers = [[first]]
    for _ in range(draw(st.integers(1, max_layers))):
        kind = draw(st.sampled_from(["single", "single", "tracks", "choice"]))
        layer = [_operation(draw, [1, 1, 1, 2, 0]) for _ in range(2 if kind == "choice" else 1)]
        if kind == "tracks":
            release = draw(st.sampled_from([0, 2]))
            layer = [{**layer[0], "resources": [{"resource": name, "release_time": release}]} for name in _TRACKS]
        layers.append(layer)
    layers.append([_operation(draw, [0, 0, 0, 0, 0, 1])])
    numbers = count()
    indices = [[next(numbers) for _ in layer] for layer in layers]
    for depth, layer in enumerate(layers[:-1]):
        following = indices[depth + 1]
        apart = len(layer) == len(following) == 2 and draw(st.integers(0, 2)) == 2
        for position, operation in enumerate(layer):
            operation["successors"] = [following[position]] if apart else list(following)
            if depth + 2 < len(layers) and draw(st.integers(0, 7)) == 7:
                operation["successors"].append(draw(st.sampled_from(indices[depth + 2])))
    return [operation for layer in layers for operation in layer]


@st.composite
def displib_problems(draw: st.DrawFn, max_trains: int = 3, max_layers: int = 3) -> Data:
    """A problem small enough for `best_solution`, with costs on last and on optional operations."""
    trains = [draw(_trains(max_layers)) for _ in range(draw(st.integers(2, max_trains)))]
    objective = []
    for train, operations in enumerate(trains):
        for operation in [len(operations) - 1, *draw(st.lists(st.integers(0, len(operations) - 1), max_size=2))]:
            cost = {
                "threshold": draw(st.sampled_from([0, 0, 3, 8, 14])),
                "coeff": draw(st.sampled_from([1, 1, 0, 3])),
                "increment": draw(st.sampled_from([0, 0, 7])),
            }
            objective.append({"type": "op_delay", "train": train, "operation": operation, **cost})
    return {"trains": trains, "objective": objective}


def _cost(data: Data, move: Move) -> int:
    time, train, operation = move
    return sum(
        c.get("coeff", 0) * (time - c.get("threshold", 0)) + c.get("increment", 0)
        for c in data["objective"]
        if (c["train"], c["operation"]) == (train, operation) and time >= c.get("threshold", 0)
    )


def literal_value(data: Data, events: Sequence[Move]) -> int | None:
    """The value of a solution, or None if it breaks a rule. Compares every two uses of a resource."""
    if [event[0] for event in events] != sorted(event[0] for event in events):
        return None
    uses = []
    for train, operations in enumerate(data["trains"]):
        own = [(place, time, index) for place, (time, owner, index) in enumerate(events) if owner == train]
        if not own or own[0][2] != 0 or own[-1][2] != len(operations) - 1:
            return None
        for (place, time, index), (left_place, left, following) in zip(own, [*own[1:], (inf, inf, None)], strict=True):
            operation = operations[index]
            in_bounds = operation.get("start_lb", 0) <= time <= operation.get("start_ub", inf)
            if (
                not in_bounds
                or following not in [*operation["successors"], None]
                or left < time + operation["min_duration"]
            ):
                return None
            for use in operation.get("resources", []):
                uses.append((use["resource"], train, place, time, left_place, left + use.get("release_time", 0)))
    for a, b in combinations(uses, 2):
        if a[0] == b[0] and a[1] != b[1] and not any(x[4] < y[2] and x[5] <= y[3] for x, y in ((a, b), (b, a))):
            return None
    return sum(_cost(data, event) for event in events)


class _State:
    """Where the trains are after some events, and what follows from that."""

    def __init__(self, now: int, at: tuple[Move | None, ...], free: dict[tuple[str, int], int]) -> None:
        self.now, self.at, self.free = now, at, free

    def key(self) -> tuple:
        return self.now, self.at, frozenset(item for item in self.free.items() if item[1] > self.now)

    def moves(self, data: Data) -> Iterator[Move]:
        """Each event that may come next, at its earliest time. No cost falls with time, so later is never better."""
        current = [last and data["trains"][last[1]][last[2]] for last in self.at]
        for train, operation in enumerate(current):
            held = {u["resource"] for n, o in enumerate(current) if o and n != train for u in o.get("resources", [])}
            ready = self.at[train][0] + operation["min_duration"] if operation else 0
            for index in operation["successors"] if operation else [0]:
                following = data["trains"][train][index]
                needs = {use["resource"] for use in following.get("resources", [])}
                released = [time for (name, other), time in self.free.items() if name in needs and other != train]
                time = max(self.now, ready, following.get("start_lb", 0), *released)
                if not needs & held and time <= following.get("start_ub", inf):
                    yield time, train, index

    def after(self, data: Data, move: Move) -> "_State":
        time, train, _ = move
        free = dict(self.free)
        if last := self.at[train]:
            for use in data["trains"][train][last[2]].get("resources", []):
                key = use["resource"], train
                free[key] = max(free.get(key, 0), time + use.get("release_time", 0))
        return _State(time, (*self.at[:train], move, *self.at[train + 1 :]), free)


def best_solution(data: Data) -> tuple[int, list[Move]] | None:
    """The optimum and its events, by trying every order of events. None if there is no solution."""
    ends = [len(operations) - 1 for operations in data["trains"]]
    known: dict[tuple, tuple[int, list[Move]] | None] = {}

    def finish(state: _State) -> tuple[int, list[Move]] | None:
        if [last and last[2] for last in state.at] == ends:
            return 0, []
        key = state.key()
        if key not in known:
            rests = ((move, finish(state.after(data, move))) for move in state.moves(data))
            known[key] = min(((_cost(data, move) + r[0], [move, *r[1]]) for move, r in rests if r), default=None)
        return known[key]

    return finish(_State(0, (None,) * len(ends), {}))
