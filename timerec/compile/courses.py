"""The ways in which a train can make one leg of its trip: on either track, and at full or restricted speed."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from timerec.railway.running import Running, restricted_steps
from timerec.railway.trains import Train


class Window(NamedTuple):
    """The train enters this step from `start` to `end`. None is no limit."""

    step: int
    start: int | None
    end: int | None


class Course(NamedTuple):
    other_track: bool
    losses: tuple[int, ...]
    """For each step of the leg, the seconds beyond its duration."""
    windows: tuple[Window, ...]
    """When the course applies."""

    def fits(self, other_track: bool, times: Sequence[int]) -> bool:
        within = ((start or 0) <= times[j] and (end is None or times[j] <= end) for j, start, end in self.windows)
        return other_track == self.other_track and all(within)


Legs = dict[range, list[Course]]
"""The runs and stations that have more than one course, by their steps."""


def open_legs(running: Running, train: Train, decided: int, settled: int) -> Legs:
    """The train's pace is known for its first `decided` steps, and its track for the first `settled`."""
    stations = [range(j, j + 1) for j, resource in enumerate(train.route) if resource.type == "station"]
    legs = {}
    for leg in sorted([*stations, *train.runs()], key=lambda leg: leg.start):
        courses = list(_paces(running, train, train, leg, decided))
        if leg.start >= settled and (beside := running.other_track(train, leg)):
            route = [resource.id for resource in (*train.route[: leg.start], *beside)]
            courses += _paces(running, train, running.on_route(train, route), leg, decided)
        if len(courses) > 1:
            legs[leg] = courses
    return legs


def _paces(running: Running, own: Train, train: Train, leg: range, decided: int) -> Iterator[Course]:
    """The train comes before each restriction on the leg, during it, or after it."""
    cases: list[list[tuple[Window, dict[int, int]]]] = []
    soonest = 0 if decided else train.entry  # a train under way may be early
    for rule in running.restrictions:
        least = restricted_steps(train.route, rule)
        step = min(least, default=-1)
        slows = any(seconds > train.durations[j] for j, seconds in least.items())
        if slows and step in leg and step >= decided and rule.end >= soonest:
            before, after = Window(step, None, rule.start - 1), Window(step, rule.end + 1, None)
            cases.append([(before, {})] if rule.start > soonest else [])
            cases[-1] += [(Window(step, rule.start, rule.end), least), (after, {})]
    chosen: list[tuple[tuple[Window, dict[int, int]], ...]] = [()]
    for choices in cases:
        chosen = [(*some, more) for some, more in product(chosen, choices) if all(_agree(w, more[0]) for w, _ in some)]
    for case in chosen:
        taken = [max([train.durations[j], *(least.get(j, 0) for _, least in case)]) for j in leg]
        losses = tuple(seconds - own.durations[j] for j, seconds in zip(leg, taken, strict=True))
        yield Course(train is not own, losses, tuple(window for window, _ in case))


def _agree(one: Window, other: Window) -> bool:
    """Whether a train can keep to both. It enters no step sooner than the one before."""
    return not any(
        a.step <= b.step and a.start is not None and b.end is not None and a.start > b.end
        for a, b in ((one, other), (other, one))
    )
