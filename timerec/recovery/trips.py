"""The ways in which one train can run under a plan, and the least that each costs.

Steps count in the whole train, also for a part that starts on the way. Costs are in passenger-seconds.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, combinations
from operator import add
from typing import NamedTuple

from timerec.railway.journeys import LossPrices
from timerec.railway.network import Resource
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay


class Part(NamedTuple):
    """A train's steps from `first` to `last`, both included."""

    first: int
    last: int


Parts = tuple[Part, ...]
"""What runs of a train: none if it is cancelled, and two at most."""


class ClosedTrack:
    """When track is closed altogether, or is held by a train that has failed and is forecast to go on."""

    def __init__(self, scenario: Scenario, failed: Collection[str]) -> None:
        self.periods: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for rule in scenario.special:
            if isinstance(rule, Closure) and not rule.tracks:
                self.periods[rule.resource].append((rule.start, rule.end))
        state, running = scenario.under_way or UnderWay(now=0), Running(scenario)
        for train in (train for train in scenario.trains if train.not_before and state.times.get(train.id)):
            step = min(len(state.times[train.id]), len(train.route)) - 1
            track, until = running.on_route(train, state.routes.get(train.id, ())).route[step], train.earliest(step + 1)
            stays = track.type != "station" or train.id in failed  # a plan may end any other train in its station
            if stays and track.capacity == 1 and until > state.now and not train.arrives(state.times[train.id]):
                self.periods[track.id].append((state.now + 1, until - 1))
        for periods in self.periods.values():
            periods.sort()

    def entry(self, resource: Resource, time: int, seconds: int) -> int:
        """The first moment from `time` on at which it, or the track beside it, stays open for so long."""
        entries = []
        for name in filter(None, (resource.id, resource.opposite)):
            entry = time
            for start, end in self.periods.get(name, ()):
                if entry <= end and entry + seconds >= start:
                    entry = end + 1
            entries.append(entry)
        return min(entries)


class Run(NamedTuple):
    cost: int
    """The delay of the passengers who have got off on the way."""
    time: int
    """When the train can enter the step that it has run to."""


class Freedom(NamedTuple):
    """What a plan may do with a train."""

    turning: Sequence[int]
    """The steps at which a part may start or end."""
    firsts: Sequence[int | None] = ()
    """For the first part and the second, the step at which it must start, if that is settled."""
    lasts: Collection[int] = ()
    """The steps at which some part must end."""
    most_parts: int = 2


class Trip:
    """A train, alone on the line. No schedule has it sooner anywhere, so its costs are lower bounds.

    `facts` has the times so far of each part that has entered, by its first step.
    """

    def __init__(
        self,
        train: Train,
        freedom: Freedom,
        facts: Mapping[int, Sequence[int]],
        now: int,
        closed: ClosedTrack,
        prices: LossPrices,
    ) -> None:
        self.train, self.freedom, self.facts = train, freedom, facts
        self.whole = Part(0, len(train.route) - 1)
        self.booked = train.planned_times()
        self._now, self._closed, self._prices = now, closed, prices
        self._calls = [0, *train.calls()]
        self._runs: dict[tuple[int, int, int, int], Run] = {}
        self._costs: dict[int, dict[int, int]] = {}
        self._alighting: dict[int, dict[int, int]] = {}

    def allows(self, parts: Parts) -> bool:
        """A train on the line ends only at a station that it has not left."""
        turning, firsts, lasts, most_parts = self.freedom
        steps = [step for part in parts for step in part]
        if len(parts) > most_parts or steps != sorted(set(steps)) or not set(steps) <= set(turning):
            return False
        if len(firsts) > len(parts) or any(first not in (None, steps[2 * i]) for i, first in enumerate(firsts)):
            return False
        if not set(lasts) <= set(steps[1::2]):
            return False
        return all(last >= min(self.whole.last, self._reached(first)) for first, last in parts)

    def _reached(self, first: int) -> int:
        """The step to which the part from `first` has come. One that has ended is still at its last step."""
        step = first + len(self.facts.get(first, ())) - 1
        return step - 1 if step - 1 in self.freedom.lasts and first < step - 1 else step

    def start(self, first: int) -> int:
        """When a part can enter."""
        if first in self.facts:
            return self.facts[first][0]
        return max(self._now, self.booked[first] if first else self.train.entry)

    def run(self, first: int, step: int, time: int, goal: int) -> Run:
        """A part that starts at `first` enters `step` at that time, and runs up to the entry of `goal`."""
        key = first, step, time, goal
        if key not in self._runs:
            self._runs[key] = self._run(*key)
        return self._runs[key]

    def _run(self, first: int, step: int, time: int, goal: int) -> Run:
        train, booked, least = self.train, self.booked, self._least
        facts, alighting, cost = self.facts.get(first, ()), self.alighting(first), 0
        # Forecasts are for the train's own vehicles, and a part that starts on the way has others.
        floors = self._floors if first else self._floors_with_forecasts
        for j in range(step, goal):
            if j in alighting and time > booked[j]:
                cost += alighting[j] * (time - booked[j])
            if j + 1 - first < len(facts):
                time = facts[j + 1 - first]
                continue
            time = max(time + (train.durations[j] if j == first else least[j]), floors[j + 1])
            if j + 1 in self._closed_steps:
                time = self._closed.entry(train.route[j + 1], time, least[j + 1])
        return Run(cost, time)

    def delay(self, part: Part, start: int) -> Run:
        """The delay of all its passengers if it enters at `start`, and when it enters its last station."""
        cost, arrival = self.run(part.first, part.first, start, part.last)
        return Run(cost + self.delay_at(part.first, part.last, arrival), arrival)

    def delay_at(self, first: int, step: int, time: int) -> int:
        """Of those who get off at `step` at that time."""
        return self.alighting(first).get(step, 0) * max(0, time - self.booked[step])

    def alighting(self, first: int) -> Mapping[int, int]:
        """By step: the passengers who get off a part that starts at `first`."""
        if first not in self._alighting:
            self._alighting[first] = dict(self.train.alighting(first))
        return self._alighting[first]

    def lost(self, parts: Parts) -> int:
        """The price of the journeys that none of these parts makes."""
        if parts == (self.whole,):
            return 0
        return self._saved(self.whole) - sum(map(self._saved, parts))

    def cost(self, parts: Parts) -> int:
        """The lost journeys, and the delay of the others."""
        return self.lost(parts) + sum(map(self._delay_alone, parts))

    def _delay_alone(self, part: Part) -> int:
        by_call = self._alone(part.first)
        return by_call[part.last] if part.last in by_call else self.delay(part, self.start(part.first)).cost

    def _alone(self, first: int) -> Mapping[int, int]:
        """For each call at which a part from `first` could end, the delay of its passengers."""
        if first not in self._costs:
            costs = self._costs[first] = {}
            step, time, cost = first, self.start(first), 0
            for call in self.alighting(first):
                on_the_way, time = self._run(first, step, time, call)
                step, cost = call, cost + on_the_way
                costs[call] = cost + self.delay_at(first, call, time)
        return self._costs[first]

    def with_gap(self, ends: int, resumes: int) -> Parts:
        """All but the way from the one step to the other."""
        return tuple(part for part in (Part(0, ends), Part(resumes, self.whole.last)) if part.first < part.last)

    def gaps(self) -> Iterator[tuple[int, int]]:
        """The ways that a plan may leave out, if it leaves out just one."""
        return (gap for gap in combinations(self.freedom.turning, 2) if self.allows(self.with_gap(*gap)))

    def options(self, most: int) -> Iterator[tuple[int, Parts]]:
        """Each way to run that costs no more than `most`, with its cost."""
        cancelled = self.lost(())
        if cancelled <= most and self.allows(()):
            yield cancelled, ()
        # A part's gain is what it saves against cancelling, and the gains of two parts add up.
        for i, (gain, part) in enumerate(self._gains):
            if cancelled - gain <= most and self.allows((part,)):
                yield cancelled - gain, (part,)
            for more, other in self._gains[i + 1 :]:
                if cancelled - gain - more > most:
                    break
                parts = (part, other) if part < other else (other, part)
                if parts[0].last < parts[1].first and self.allows(parts):
                    yield cancelled - gain - more, parts

    def least_cost(self, usual: Parts) -> int:
        """Of all its ways to run. `usual` is likely to be one of them."""
        known = [parts for parts in (usual, (self.whole,)) if self.allows(parts)]
        if known and self.cost(known[0]) == 0:
            return 0
        costs = [self.cost(parts) for parts in [*known, *(self.with_gap(*gap) for gap in self.gaps())]]
        most = min(costs, default=self.cost(usual))
        return min((cost for cost, _ in self.options(most)), default=most)

    @cached_property
    def _gains(self) -> list[tuple[int, Part]]:
        """Each possible part, with what it saves against cancelling the train. The greatest gain first."""
        parts = (Part(first, last) for first, last in combinations(self.freedom.turning, 2))
        return sorted(((self.lost(()) - self.cost((part,)), part) for part in parts), reverse=True)

    def _saved(self, part: Part) -> int:
        """The price of the journeys that it makes."""
        # A dispatcher may have cut it at a station where it was not to stop.
        first, last = bisect_left(self._calls, part.first), bisect_right(self._calls, part.last) - 1
        return self._savings[first][last]

    @cached_property
    def _savings(self) -> list[list[int]]:
        """By the numbers of two calls: the price of all journeys from the one to the other."""
        index = {step: number for number, step in enumerate(self._calls)}
        prices = [[0] * len(index) for _ in index]
        for journey, price in self._prices.of(self.train):
            prices[index[journey.origin]][index[journey.goal]] = price
        table, from_later_calls = [], [0] * len(index)
        for row in reversed(prices):
            from_later_calls = list(map(add, from_later_calls, accumulate(row)))
            table.append(from_later_calls)
        return table[::-1]

    @cached_property
    def _least(self) -> list[int]:
        """By step: the seconds that it takes if it shortens its stops."""
        least = list(self.train.durations)
        for step in self._calls:
            least[step] -= self.train.spare(step)
        return least

    @cached_property
    def _floors(self) -> list[int]:
        """By step: before when it does not enter it. It leaves no planned stop early."""
        dwells = self.train.dwells or [0] * len(self.train.route)
        return [0, *(max(self._now, time if dwell else 0) for dwell, time in zip(dwells, self.booked[1:], strict=True))]

    @cached_property
    def _floors_with_forecasts(self) -> list[int]:
        floors = list(self._floors)
        for step, time in self.train.not_before:
            floors[step] = max(floors[step], time)
        return floors

    @cached_property
    def _closed_steps(self) -> frozenset[int]:
        return frozenset(j for j, name in enumerate(self.train.resource_ids) if name in self._closed.periods)
