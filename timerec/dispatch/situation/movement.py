"""What may be assumed of trains that nobody has reported: they have moved on, but never through each other."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from heapq import heappop, heappush
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.dispatch.situation.position import Job
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, closed_tracks


class _Use(NamedTuple):
    """A train, or with None a closure, keeps others off a track from `start` until just before `end`."""

    start: int
    end: int
    job: Job | None

    @property
    def cleared(self) -> int:
        """The end of a stay in a station, without the release time."""
        return self.end - (self.job.train.category.release_time - 1 if self.job else 0)


class Movement:
    """Plays the moves that are due in time order, as the signals would have let them happen."""

    def __init__(self, scenario: Scenario, jobs: Sequence[Job], now: int, threshold: float) -> None:
        """A train that misses a departure by more than the `threshold` waits for a new one."""
        self._jobs, self._now, self._threshold = jobs, now, threshold
        self._users: dict[str, list[tuple[Job, int]]] = defaultdict(list)
        self._closed: dict[str, list[_Use]] = defaultdict(list)
        self._moving: set[Job] = set()
        """The trains whose coming times can be relied on."""
        closures = [rule for rule in scenario.special if isinstance(rule, Closure)]
        named = {rule.resource for rule in closures}
        for resource in (resource for resource in scenario.resources if resource.id in named):
            whole = [(c.start, c.end + 1) for c in closures if c.resource == resource.id and not c.tracks]
            periods = whole * resource.capacity + closed_tracks(closures, resource)
            self._closed[resource.id] = [_Use(start, end, None) for start, end in periods]

    def play(self) -> None:
        """Give each job its past, and from `now` on the times that it would keep."""
        for job in self._jobs:
            job.recall(lambda steps: 0)
            job.project(0)
            for j in range(len(job.train.route)) if job.past or job.times[0] < self._now else ():
                self._users[job.train.route[j].id].append((job, j))
        for job in self._jobs:
            if len(job.record.times) < job.past:
                job.recall(partial(self._clashes, job))
                job.project(0)
        self._assume()
        for job in self._jobs:
            job.project(self._now)

    def _assume(self) -> None:
        queue: list[tuple[int, int]] = []
        waiting: dict[Job, set[int]] = defaultdict(set)
        """The numbers of the jobs that wait for each."""

        def schedule(number: int, earliest: int) -> None:
            job = self._jobs[number]
            if job.past < len(job.times) and earliest > job.times[job.past]:
                job.project(earliest)
            self._moving.discard(job)
            if job.past < len(job.times) and job.may_assume(job.past) and not self._has_missed(job):
                self._moving.add(job)
                heappush(queue, (job.times[job.past], number))

        for number in range(len(self._jobs)):
            schedule(number, 0)
        while queue and queue[0][0] < self._now:
            time, number = heappop(queue)
            job = self._jobs[number]
            if job not in self._moving or job.times[job.past] != time:
                continue
            if obstacles := self._obstacles(job, job.past):
                # Only what has happened is certain: a train that is yet to move wakes those that wait for it.
                self._moving.discard(job)
                for use in obstacles:
                    if use.job is not None:
                        waiting[use.job].add(number)
                if (free := min(use.end for use in obstacles)) < NEVER:
                    schedule(number, max(free, time + 1))
                continue
            job.past += 1
            schedule(number, 0)
            for other in waiting.pop(job, ()):
                if self._jobs[other] not in self._moving:
                    schedule(other, time + 1)

    def _has_missed(self, job: Job) -> bool:
        """Unless its whole run lies in the past, it then waits for orders."""
        step = job.past
        late = job.train.can_stop(step - 1) and job.times[step] > job.plan[step] + self._threshold
        return late and job.times[-1] >= self._now and step > job.record.seen_at

    def _leaves(self, job: Job, step: int) -> int:
        release = job.train.category.release_time if job.train.route[step].type == "station" else 1
        return job.times[step + 1] + release if step + 1 < job.past or job in self._moving else NEVER

    def _filling(self, job: Job, step: int, until: int) -> list[_Use]:
        """What leaves no track for the train in that step, when it enters or until it could be through."""
        resource, start = job.train.route[step], job.times[step]
        uses = [
            _Use(other.times[j], end, other)
            for other, j in self._users[resource.id]
            if j < other.past
            and other is not job
            and other.times[j] <= until
            and (end := self._leaves(other, j)) > start
        ]
        uses += [use for use in self._closed.get(resource.id, ()) if use.start <= start < use.end]
        for moment in {max(start, use.start) for use in uses} if len(uses) >= resource.capacity else ():
            # One that came later shows that it was let in. That counts against this train only if there was no room.
            lenient = moment > start and resource.type == "station"
            inside = [use for use in uses if use.start <= moment < (use.cleared if lenient else use.end)]
            if len(inside) >= resource.capacity:
                return inside
        return []

    def _clashes(self, job: Job, steps: range) -> int:
        return sum(bool(self._filling(job, j, job.times[j + 1])) for j in steps)

    def _obstacles(self, job: Job, step: int) -> list[_Use]:
        if step == len(job.train.route):
            return []
        found = self._filling(job, step, job.times[step + 1])
        if not found and job.train.can_stop(step - 1):
            found = list(self._against(job, step)) or self._trap(job, step) or self._failures(job, step)
        return found

    def _against(self, job: Job, first: int) -> Iterator[_Use]:
        """Nobody is sent onto a line that is closed already, or that an opposing train has been sent onto."""
        train, times = job.train, job.times
        for step in range(first, train.next_station(first)):
            name = train.route[step].id
            yield from (
                use for use in self._closed.get(name, ()) if use.start <= times[first] and use.end > times[step]
            )
            for other, j in self._users[name]:
                if other.train.odd != train.odd and other.past and other.train.next_station(other.past - 1) > j:
                    end = self._leaves(other, j)
                    if end > times[step] and other.times[j] <= times[train.next_station(first)]:
                        yield _Use(other.times[j], end, other)

    def _failures(self, job: Job, first: int) -> list[_Use]:
        """Failed trains that fill the next station. Without an instruction to that effect, nobody is sent there."""
        station, time = job.train.route[job.train.next_station(first)], job.times[first]
        failed = [other for other, j in self._users[station.id] if other.record.fails_at == j < other.past]
        there = [_Use(time, NEVER, other) for other in failed if other.times[other.past - 1] <= time]
        return there if len(there) >= station.capacity and not job.instructed else []

    def _trap(self, job: Job, first: int) -> list[_Use]:
        """The opposing trains that need this line, if the train could not get past them."""
        train, time = job.train, job.times[first]
        opposing = {
            other: here
            for other, j in self._users[train.route[first].id]
            if other.train.odd != train.odd and 0 <= (here := bisect_right(other.times, time, hi=other.past) - 1) < j
        }
        for resource in train.route[first:] if opposing else ():
            users = {other: j for other, j in self._users[resource.id] if other in opposing}
            there = [
                _Use(time, other.times[here + 1] if here + 1 < other.past else NEVER, other)
                for other, here in opposing.items()
                if other in users and here <= users[other] <= other.train.next_station(here)
            ]
            if len(there) >= resource.capacity:
                return there
            opposing = {other: opposing[other] for other in users}  # the others pass it on track of their own
            if resource.capacity > 1 or not opposing:
                break
        return []
