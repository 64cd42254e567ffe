"""Where a train is: its past from its reports, and its future if it does as it was told."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from timerec.dispatch.situation.record import Record
from timerec.railway.running import Running, next_time
from timerec.railway.trains import Train

Silence = Literal["late", "stations", "on-time"]
"""What it means that a move is due and no report has come: no move was made, no departure was, or it was made."""


class Plan(NamedTuple):
    """The times that a train was last given, and the resources of their route."""

    times: Sequence[int]
    route: Sequence[str]
    entry: int


class Job:
    """A train with what has been reported of it. The first `past` of its `times` lie behind it."""

    def __init__(self, running: Running, train: Train, record: Record, plan: Plan | None, silence: Silence) -> None:
        self.record, self.silence, self._running = record, silence, running
        self.expected = record.expected_of(train)
        """The train on its own track, with its forecasts."""
        route = list(plan.route if plan else (resource.id for resource in train.route))
        route += [resource.id for resource in train.route[len(route) :]]
        for run in train.runs() if record.tracks else ():
            if named := [j for j in run if j in record.tracks]:
                own = train.route[run.start]
                route[run.start] = (
                    own.id if record.tracks[named[-1]] == train.route[named[-1]].id else own.opposite or ""
                )
        self.train = running.on_route(self.expected, route)
        given, self.instructed = plan.times if plan else (), plan is not None
        self.plan = running.run_on(self.train, given)
        self.limit = len(given) if plan else len(self.plan)
        """It is assumed to reach no more times than it was given, and to stay where it has failed."""
        if record.fails_at is not None:
            self.limit = record.fails_at + 1
        self._told = self._holds(given, plan.entry if plan else 0)
        self.times: list[int] = []
        self.past = 0

    def _holds(self, given: Sequence[int], entry: int) -> dict[int, int]:
        """The times of a plan that were later than they had to be."""
        train = self._running.at_pace(self.train, given)
        steps = range(1, min(len(given), len(train.route)))
        told = {j: given[j] for j in steps if given[j] > next_time(train, given[:j])}
        return told | ({0: given[0]} if given and given[0] > entry else {})

    def project(self, earliest: int) -> None:
        """Continue its past as it was told, with its next move no sooner than this."""
        self.times = self._running.run_on(self.train, self.times[: self.past], earliest, self._told)

    def may_assume(self, step: int) -> bool:
        """Whether it makes that move without a report. A train in its last station always ends by itself."""
        if step >= self.limit:
            return False
        if step <= self.record.seen_at or step == len(self.train.route) or self.silence == "on-time":
            return True
        return self.silence == "stations" and not self.train.can_stop(step - 1)

    def recall(self, clashes: Callable[[range], int]) -> None:
        """Take the reports as its past, and fill the gaps in the likeliest way that has the fewest `clashes`."""
        known = sorted(self.record.times.items())
        if not known:
            return
        self.past = known[-1][0] + 1
        self.times = self.times or [0] * self.past
        for step, time in known:
            self.times[step] = time
        for start, end in pairwise([-1, *(step for step, _ in known)]):
            if end - start == 1:
                continue
            best: tuple[int, list[int]] | None = None
            for times in self._fillings(start, end):
                self.times[start + 1 : end] = times
                count = clashes(range(max(0, start), end))
                if best is None or count < best[0]:
                    best = count, times
                if not count:
                    break
            assert best is not None
            self.times[start + 1 : end] = best[1]

    def _fillings(self, start: int, end: int) -> Iterator[list[int]]:
        """The times between two reports. Before the first, it ran as planned, but for a late or early entry."""
        plan, train, first = self.plan, self.train, max(0, start)
        if start < 0:
            yield [max(0, planned + self.times[end] - plan[end]) for planned in plan[:end]]
            if self.times[end] <= plan[end]:
                return
        since = self.times[start] if start >= 0 else plan[0]
        lengths = [b - a for a, b in pairwise(plan[first : end + 1])]
        lost = max(0, self.times[end] - since) - sum(lengths)
        least = [train.durations[j] - train.spare(j) for j in range(first, end)]
        # Time is lost, and made up, where trains stand: most likely where it was told to.
        order = sorted(range(len(lengths)), key=lambda i: (not train.can_stop(first + i), least[i] - lengths[i]))
        for i in order:
            gain = min(max(0, -lost), max(0, lengths[i] - least[i]))
            lengths[i], lost = lengths[i] - gain, lost + gain
        options = [[*lengths[:i], lengths[i] + lost, *lengths[i + 1 :]] for i in order] if lost > 0 else []
        marks = [(sum(lengths) + lost) * mark // max(1, sum(lengths)) for mark in accumulate(lengths, initial=0)]
        options.insert(sum(train.can_stop(first + i) for i in order), [b - a for a, b in pairwise(marks)])
        for option in options:
            yield list(accumulate(option, initial=since))[start >= 0 : -1]
