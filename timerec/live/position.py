"""Where a train is: its past from its reports, and its future if it does as it was told."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from timerec.live.record import Record
from timerec.live.saved import Run
from timerec.railway.trains import Train


@dataclass(frozen=True, slots=True)
class Job:
    """A train, what has been reported of it, and the times that it was last given."""

    train: Train
    record: Record
    plan: Sequence[int]
    wait_outside: bool

    def locate(self, now: int, *, runs_on: bool, threshold: int, stands_at: int | None = None) -> Run:
        """The train's run, seen from `now`.

        Past its last report it is assumed to have moved only if it `runs_on`, and never beyond the step `stands_at`.
        A train in its last station always ends by itself.
        """
        times = self._reported_past()
        if runs_on:
            self._assume(times, now, threshold, stands_at)
        if len(times) == len(self.train.route) and (end := self._next_time(times, 0)) < now:
            times.append(end)
        past = len(times)
        self._run_to_end(times, now)
        late = max(0, times[0] - self.train.enters)
        delay = min(late, self.train.delay) if self.wait_outside else late
        return Run(times, past, sorted(self.record.times), delay)

    def _assume(self, times: list[int], now: int, threshold: int, stands_at: int | None) -> None:
        whole = self._run_to_end(list(times), 0)
        for step in range(len(times), len(whole)):
            # A train that has missed its departure waits for a new one, unless its whole run lies in the past.
            missed = self._leaves_station(step) and whole[step] > self.plan[step] + threshold and whole[-1] >= now
            if whole[step] >= now or missed or step - 1 == stands_at:
                return
            times.append(whole[step])

    def _run_to_end(self, times: list[int], now: int) -> list[int]:
        while len(times) <= len(self.train.route):
            times.append(self._next_time(times, now))
        return times

    def _next_time(self, times: Sequence[int], now: int) -> int:
        train, step = self.train, len(times)
        earliest = max(now, self.record.expected.get(step, 0))
        if step == 0:
            return max(earliest, train.entry, self.plan[0] if self.wait_outside else 0)
        ready = times[-1] + train.durations[step - 1]
        if self._leaves_station(step):
            if self._stopped(self.plan, step - 1):
                earliest = max(earliest, self.plan[step])
            stop_time = 0 if self._planned_stop(step - 1) else train.category.stop_time
            return ready if earliest <= ready else max(earliest, ready + stop_time)
        if self._leaves_station(step - 1) and self._stopped(times, step - 2) and not self._planned_stop(step - 2):
            ready += train.category.start_time
        return max(ready, earliest)

    def _leaves_station(self, step: int) -> bool:
        return 0 < step < len(self.train.route) and self.train.route[step - 1].type == "station"

    def _stopped(self, times: Sequence[int], step: int) -> bool:
        return times[step + 1] - times[step] > self.train.durations[step]

    def _planned_stop(self, step: int) -> bool:
        return self.train.route[step].place in self.train.stops

    def _reported_past(self) -> list[int]:
        """The times up to the last report, with the gaps between reports filled."""
        known = sorted(self.record.times.items())
        if not known:
            return []
        first, time = known[0]
        # Before its first report it ran as planned, but for a late or early entry.
        times = [max(0, planned + time - self.plan[first]) for planned in self.plan[: first + 1]]
        for (start, _), (end, time) in pairwise(known):
            lengths = self._lengths(start, end, max(0, time - times[-1]))
            times += list(accumulate(lengths, initial=times[-1]))[1:]
        return times

    def _lengths(self, start: int, end: int, total: int) -> list[int]:
        """Share out the seconds between two reports among the steps from `start` to before `end`."""
        planned = [b - a for a, b in pairwise(self.plan[start : end + 1])]
        if sum(planned) == total:
            return planned
        lengths = list(self.train.durations[start:end])
        stations = [j for j in range(end - start) if self.train.route[start + j].type == "station"]
        if stations and total > sum(lengths):
            # Time is lost where trains stand: most likely where it was told to.
            lengths[max(stations, key=lambda j: planned[j] - lengths[j])] += total - sum(lengths)
            return lengths
        marks = [total * mark // sum(lengths) for mark in accumulate(lengths, initial=0)]
        return [b - a for a, b in pairwise(marks)]


def as_expected(train: Train, record: Record) -> Train:
    """The train with the entry delay that was last announced for it."""
    return replace(train, delay=max(0, record.expected[0] - train.enters)) if 0 in record.expected else train
