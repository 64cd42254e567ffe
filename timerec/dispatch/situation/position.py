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
        """The times between two reports, the likeliest first. Start -1 is before the first report."""
        plan, train, first = self.plan, self.train, max(0, start)
        since = self.times[start] if start >= 0 else plan[0]
        planned = [b - a for a, b in pairwise(plan[first : end + 1])]
        lost = self.times[end] - since - sum(planned)
        slack = [max(0, p - train.durations[j] + train.spare(j)) for j, p in enumerate(planned, first)]
        # It ran as planned but for a late or early entry, unless it has only cut its holds short.
        shifted = [[max(0, time + lost) for time in plan[:end]]] if start < 0 else []
        if not -sum(slack) <= lost < 0:
            yield from shifted
        if shifted and lost < -sum(slack):
            return
        # Time is lost, and made up, where trains stand: most likely where it was told to.
        order = sorted(range(len(planned)), key=lambda i: (not train.can_stop(first + i), -slack[i]))
        if lost > 0:
            options = [[*planned[:i], planned[i] + lost, *planned[i + 1 :]] for i in order]
            options.insert(sum(train.can_stop(first + i) for i in order), _scaled(planned, sum(planned) + lost))
        else:
            options = [_cut(planned, slack, [i, *order], -lost) for i in order if slack[i] or i == order[0]]
        for option in options:
            yield list(accumulate(option, initial=since))[start >= 0 : -1]
        yield from shifted


def _cut(lengths: list[int], slack: list[int], order: list[int], seconds: int) -> list[int]:
    """The lengths less so many seconds: from their slack in this order, and then from all alike."""
    left, total = list(lengths), sum(lengths) - seconds
    for i in dict.fromkeys(order):
        left[i] -= min(slack[i], sum(left) - total)
    return _scaled(left, max(0, total))


def _scaled(lengths: list[int], total: int) -> list[int]:
    marks = [total * mark // max(1, sum(lengths)) for mark in accumulate(lengths, initial=0)]
    return [b - a for a, b in pairwise(marks)]
