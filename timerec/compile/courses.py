"""The ways in which a train can make one leg of its trip: on either track, in any pool, at full or restricted speed."""

from collections.abc import Container, Iterator, Sequence
from itertools import product
from operator import sub
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.compile.berths import ANY_TRACK, Berth, Berths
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
    berth: Berth = ANY_TRACK

    def fits(self, other_track: bool, times: Sequence[int]) -> bool:
        within = ((start or 0) <= times[j] and (end is None or times[j] <= end) for j, start, end in self.windows)
        return other_track == self.other_track and all(within)


Legs = dict[range, list[Course]]
"""The runs and stations that have more than the plain course, by their steps."""


def open_legs(running: Running, berths: Berths, train: Train, decided: int, changeable: Container[int]) -> Legs:
    """The train's pace is known for its first `decided` steps. At the `changeable` ones, it may change track."""
    legs, across = {}, running.on_other_track(train, (leg for leg in train.legs() if leg.start in changeable))
    for leg in train.legs():
        ways = [train]
        if across.route[leg.start] is not train.route[leg.start]:  # only a restriction looks beyond the leg
            ways.append(running.on_other_track(train, [leg]) if running.restrictions else across)
        elif not (running.restrictions or train.route[leg.start].tracks):
            continue
        courses = [
            Course(way is not train, losses, windows, berth)
            for way in ways
            for losses, windows in _paces(running, train, way, leg, decided)
            for berth in berths.open_to(way, leg.start)
        ]
        if len(courses) > 1 or courses[0].berth != ANY_TRACK or any(courses[0].losses):
            legs[leg] = courses
    return legs


def _paces(
    running: Running, own: Train, train: Train, leg: range, decided: int
) -> Iterator[tuple[tuple[int, ...], tuple[Window, ...]]]:
    """The losses and windows of a train that comes before each restriction on the leg, during it, or after it."""
    cases: list[list[tuple[Window, dict[int, int]]]] = []
    soonest = 0 if decided else train.entry  # a train under way may be early
    for rule, least in [(r, steps) for r in running.restrictions for steps in restricted_steps(train, r)]:
        step = min(least)
        slows = any(seconds > train.durations[j] for j, seconds in least.items())
        if slows and step in leg and step >= decided and rule.end >= soonest:
            before, after = Window(step, None, rule.start - 1), Window(step, rule.end + 1, None)
            cases.append([(before, {})] if rule.start > soonest else [])
            cases[-1].append((Window(step, rule.start, rule.end), least))
            cases[-1] += [(after, {})] if rule.end < NEVER else []
    chosen: list[tuple[tuple[Window, dict[int, int]], ...]] = [()]
    for choices in cases:
        chosen = [(*some, more) for some, more in product(chosen, choices) if all(_agree(w, more[0]) for w, _ in some)]
    for case in chosen:
        taken = train.durations[leg.start : leg.stop]
        for _, least in case:
            taken = tuple(max(seconds, least.get(j, 0)) for j, seconds in zip(leg, taken, strict=True))
        yield tuple(map(sub, taken, own.durations[leg.start : leg.stop])), tuple([window for window, _ in case])


def _agree(one: Window, other: Window) -> bool:
    """Whether a train can keep to both. It enters no step sooner than the one before."""
    return not any(
        a.step <= b.step and a.start is not None and b.end is not None and a.start > b.end
        for a, b in ((one, other), (other, one))
    )
