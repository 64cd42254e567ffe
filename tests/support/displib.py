"""Random DISPLIB problems, and two slow oracles for them. All work on the library's JSON data."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations, count
from math import inf
from typing import NamedTuple

from hypothesis import strategies as st

from tests.support.networks import Data

Move = tuple[int, int, int]
"""An event: time, train and operation."""

_RESOURCES = ["p", "q", "r"]
_TRACKS = ["track 1", "track 2"]


def _uses(draw: st.DrawFn, sizes: list[int]) -> list[Data]:
    names = draw(st.permutations(_RESOURCES))[: draw(st.sampled_from(sizes))]
    return [{"resource": name, "release_time": draw(st.sampled_from([0, 0, 0, 1, 4]))} for name in names]


def _operation(draw: st.DrawFn, sizes: list[int]) -> Data:
    operation = {
        "min_duration": draw(st.sampled_from([3, 0, 0, 1, 5])),
        "resources": _uses(draw, sizes),
        "successors": [],
    }
    if draw(st.integers(0, 4)) == 4:
        operation["start_lb"] = draw(st.integers(0, 12))
    if draw(st.sampled_from(range(16))) == 15:
        operation["start_ub"] = operation.get("start_lb", 0) + draw(st.integers(0, 15))
    return operation


@st.composite
def _trains(draw: st.DrawFn, max_layers: int) -> list[Data]:
    """Layers of alternatives, with some arcs missing and some that skip a layer."""
    first = _operation(draw, [0, 0, 0, 1])
    if draw(st.booleans()):
        first["start_ub"] = first.get("start_lb", 0)
    layers = [[first]]
    for _ in range(draw(st.sampled_from(range(max_layers, 0, -1)))):
        kind = draw(st.sampled_from(["single", "single", "tracks", "choice"]))
        layer = [_operation(draw, [1, 1, 1, 2, 0]) for _ in range(2 if kind == "choice" else 1)]
        if kind == "tracks":
            release = draw(st.sampled_from([0, 2]))
            layer = [{**layer[0], "resources": [{"resource": name, "release_time": release}]} for name in _TRACKS]
        layers.append(layer)
    layers.append([_operation(draw, [0] * 11 + [1])])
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
def displib_problems(draw: st.DrawFn, train_count: int = 3, max_layers: int = 2) -> Data:
    """A problem small enough for `best_solution`, with costs on last and on optional operations."""
    trains = [draw(_trains(max_layers)) for _ in range(train_count)]
    objective = []
    for train, operations in enumerate(trains):
        for operation in [len(operations) - 1, *draw(st.lists(st.integers(0, len(operations) - 1), max_size=2))]:
            cost = {
                "threshold": draw(st.sampled_from([0, 0, 3, 6, 10])),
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


class _State(NamedTuple):
    """What the events so far mean for those to come. Times before the last event are all alike."""

    at: tuple[int | None, ...]
    ready: tuple[int, ...]
    """When each train may move on."""
    releases: frozenset[tuple[str, int, int]]
    """A resource, the train that has left it, and when others may take it."""


def _moves(data: Data, state: _State) -> Iterator[Move]:
    """Each event that may come next, at its earliest time. No cost falls with time, so later is never better."""
    current = [None if at is None else train[at] for train, at in zip(data["trains"], state.at, strict=True)]
    for train, operation in enumerate(current):
        held = {u["resource"] for n, o in enumerate(current) if o and n != train for u in o.get("resources", [])}
        for index in operation["successors"] if operation else [0]:
            following = data["trains"][train][index]
            needs = {use["resource"] for use in following.get("resources", [])}
            released = [time for name, other, time in state.releases if name in needs and other != train]
            time = max(state.ready[train], following.get("start_lb", 0), *released)
            if not needs & held and time <= following.get("start_ub", inf):
                yield time, train, index


def _after(data: Data, state: _State, move: Move) -> _State:
    now, train, index = move
    operations, at, ready = data["trains"][train], list(state.at), [max(now, time) for time in state.ready]
    left = [] if at[train] is None else operations[at[train]].get("resources", [])
    releases = [*state.releases, *((use["resource"], train, now + use.get("release_time", 0)) for use in left)]
    at[train], ready[train] = index, now + operations[index]["min_duration"] * bool(operations[index]["successors"])
    return _State(tuple(at), tuple(ready), frozenset(release for release in releases if release[2] > now))


def best_solution(data: Data) -> tuple[int, list[Move]] | None:
    """The optimum and its events, by trying every order of events. None if there is no solution."""
    ends = tuple(len(operations) - 1 for operations in data["trains"])

    @cache
    def finish(state: _State) -> tuple[int, list[Move]] | None:
        if state.at == ends:
            return 0, []
        rests = ((move, finish(_after(data, state, move))) for move in _moves(data, state))
        return min(((_cost(data, move) + rest[0], [move, *rest[1]]) for move, rest in rests if rest), default=None)

    return finish(_State((None,) * len(ends), (0,) * len(ends), frozenset()))
