"""A train with its times: the terms in which the rules are stated."""

from bisect import bisect
from collections.abc import Iterator

from timerec.clock import NEVER, Clock
from timerec.railway.runs import TrainRun
from timerec.railway.trains import Train


class Trip:
    """Step j is the j-th resource of the route, entered at `times[j]`."""

    __slots__ = ("booked", "clock", "facts", "fixed", "id", "reached", "stations", "times", "tracks", "train")

    def __init__(self, train: Train, run: TrainRun, clock: Clock) -> None:
        times = run.times
        self.id, self.tracks, self.clock = train.id, run.tracks, clock
        self.train = train
        self.reached = len(times)
        """How many times it has. A train that stays on its way has NEVER for the others."""
        self.times = [*times, *[NEVER] * (len(train.route) + 1 - self.reached)]
        self.stations = [j for j, resource in enumerate(train.route) if resource.type == "station"]
        self.booked = train.planned_times()
        self.facts = self.fixed = 0
        """With trains under way: `times[:facts]` are past, and no decision can move `times[:fixed]` any more."""

    def commit(self, facts: int, wait_outside: bool) -> None:
        """Fix its first `facts` times, and the rest of the run, up to entering the next station that is no halt."""
        self.facts = facts
        if facts == 0:
            self.fixed = 0 if wait_outside else 1
        else:
            self.fixed = 1 + next((j for j in self.stations if j >= facts - 1 and not self.in_halt(j)), facts - 1)

    def in_halt(self, j: int) -> bool:
        """Whether step j is a halt in which it neither starts nor ends."""
        return self.train.route[j].halt and j not in (0, self.stations[-1])

    def odd(self, j: int) -> bool:
        """Its direction on step j. Where it reverses, that in which it arrives."""
        return self.train.odd ^ bool(bisect(self.train.reverses, j - 1) & 1)

    def place(self, j: int) -> str:
        """Step j as a dispatcher would say it: a station, or the line between two, named in the odd direction."""
        route = self.train.route
        if route[j].type == "station":
            return route[j].place
        ahead = bisect(self.stations, j)
        ends = [route[self.stations[ahead - 1]].place, route[self.stations[ahead]].place]
        return "–".join(ends if self.odd(j) else reversed(ends))

    def planned(self, j: int) -> bool:
        return self.train.route[j].place in self.train.stops

    def stop_time(self, j: int) -> int:
        return 0 if self.planned(j) else self.train.category.stop_time

    def start_time(self, j: int) -> int:
        return 0 if self.planned(j) else self.train.category.start_time

    def halted(self, j: int) -> int:
        """When it stands still in station j, if it stops there."""
        return self.times[j] + self.train.durations[j] - self.dwell(j) + self.stop_time(j)

    def dwell(self, j: int) -> int:
        return self.train.dwells[j] if self.train.dwells else 0

    def soonest_departure(self, j: int) -> int:
        """From station j. A late train may shorten a stop on the way, and none leaves a stop before its booked time."""
        train, dwell = self.train, self.dwell(j)
        through = self.times[j] + train.durations[j]
        if not dwell:
            return through
        spare = max(0, dwell - train.category.min_dwell) if j and train.category.min_dwell else 0
        return max(through - spare, self.booked[j + 1])

    def freed(self, j: int) -> int:
        """When step j's resource is free for the next train."""
        train, left = self.train, self.times[j + 1]
        standing = train.route[j].type == "station" and (left > self.times[j] + train.durations[j] or self.planned(j))
        return left + (train.category.release_time_standing if standing else train.category.release_time)


Span = tuple[int, int, str, int, int, Trip]
"""Start and end in seconds, the train's id, its first and last step concerned, and the train. Spans sort by start."""


def overlapping(timeline: list[Span]) -> Iterator[tuple[Span, Span]]:
    """The pairs of spans that overlap in time, the earlier one first."""
    timeline.sort()
    active: list[Span] = []
    reach = timeline[0][0]
    for span in timeline:
        start = span[0]
        if start >= reach:
            active, reach = [span], span[1]
            continue
        still = [span]
        for other in active:
            if other[1] > start:
                still.append(other)
                yield other, span
        active = still
        if span[1] > reach:
            reach = span[1]
