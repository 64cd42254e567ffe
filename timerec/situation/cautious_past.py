"""A possible past without a search, for when there is no time for one, or it has missed the reports.

The trains are laid in one by one, each as early as those before it leave room. In doubt a train has waited: one that
finds no way to its end stays at its last report or the next signal, or has not entered. One whose vehicles would find
no track until their next trip has waited too. So trains overlap only where reports leave no room, and those are named.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.compile.past_rules import EARLY, PastRules, Trace, TrackUse
from timerec.engine.model.problem import NONE
from timerec.railway.runs import TrainRun
from timerec.railway.under_way import Sighting
from timerec.situation.facts import Facts

_MOST_WAITS = 60
"""How often a train is put off for another before it is taken not to have moved. It bounds the time that this takes."""
_REFITS = 3
"""How often a train is put off so that its vehicles find a track until their next trip."""


class CautiousPast(NamedTuple):
    runs: dict[str, TrainRun]
    fits: bool
    """Whether it keeps to all reports without any overlap, and has a way out for every train."""
    crowded: list[Sighting]
    """The last sighting of each train that has found no room on its way there."""
    may_jam: bool = False
    """Whether its way out needs a track on which vehicles will still stand between two trips."""


def cautious_past(facts: Facts) -> CautiousPast:
    without_track: set[str] = set()
    while True:
        line = _laid(facts, without_track)
        more = line.bringing_vehicles_without_track(until=line.end_of_past) - without_track
        if not more:
            break
        without_track |= more
    runs = {name: TrainRun(line.times[name]) for name in facts.traces}
    crowded = sorted(max(facts.sightings(name)) for name in line.reported_without_room())
    fits = not (without_track or crowded or line.is_faulty)
    return CautiousPast(runs, fits, crowded, may_jam=bool(line.bringing_vehicles_without_track(until=NEVER)))


def _laid(facts: Facts, without_track: Collection[str]) -> "_Line":
    """The trains whose vehicles were `without_track` at their end have not gone there.

    If they are reported there, their vehicles keep that track from all others until their next trip is laid in.
    """
    line, traces = _Line(facts), facts.traces
    kept_back = {name for name in without_track if traces[name].last_known < len(traces[name].train.route) - 1}
    known = [trace for trace in traces.values() if trace.last_known >= 0]
    for trace in sorted(known, key=lambda trace: trace.seen_at >= 0):  # a failure has no time, so it can give way
        line.lay_up_to_last_report(trace)
    line.hold_vehicles(without_track)
    standing = [trace for trace in known if trace.last_known + 1 < len(trace.expected.times)]
    for trace in standing:
        line.lay(trace, line.times[trace.train.id], stays_until=NEVER)
    while standing:  # each that moves can free the way for others
        moved = [line.move_on(trace) for trace in standing if trace.train.id not in kept_back]
        if not any(moved):
            line.is_faulty = True
            break
        standing = [trace for trace in standing if len(line.times[trace.train.id]) < len(trace.expected.times)]
    for name, trace in traces.items():
        if trace.last_known < 0 and name in kept_back:
            line.lay(trace, [], 0)
        elif trace.last_known < 0:
            line.lay_unreported(trace)
    line.hold_vehicles()
    return line


class _Load:
    """How many hold one resource, as a step function of time."""

    def __init__(self) -> None:
        self._moments, self._counts = [-NEVER, NEVER], [0, 0]

    def add(self, start: int, end: int, number: int) -> None:
        for i in range(self._cut(start), self._cut(end)):
            self._counts[i] += number

    def full_until(self, start: int, end: int, capacity: int) -> int | None:
        """The end of the last time in this period at which it has no room. None if it has room throughout."""
        first, last = bisect_right(self._moments, start) - 1, bisect_right(self._moments, end - 1) - 1
        for i in range(last, first - 1, -1):
            if self._counts[i] >= capacity:
                return self._moments[i + 1]
        return None

    def _cut(self, moment: int) -> int:
        i = bisect_right(self._moments, moment) - 1
        if self._moments[i] != moment:
            i += 1
            self._moments.insert(i, moment)
            self._counts.insert(i, self._counts[i - 1])
        return i


class _Line:
    """The trains that have been laid in so far."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self._rules = facts, PastRules(facts.scenario, list(facts.traces.values()), facts.now)
        self.times: dict[str, list[int]] = {}
        self.is_faulty = False
        """Whether a train has been laid in where it found no room, or has no way out."""
        self.end_of_past = facts.now + facts.tolerance + 1  # rough reports can put a past move so late
        self._loads: dict[Hashable, _Load] = defaultdict(_Load)
        self._held: dict[str, list[tuple[Hashable, int, int]]] = {}
        for closed in self._rules.closed_tracks:
            self._loads[closed.key].add(closed.start, closed.end, 1)
        turns = [wait for wait in self._rules.waits if wait.step > len(facts.traces[wait.train].train.route)]
        self._inward = {wait.other: facts.traces[wait.train] for wait in turns}
        """For a train that is formed from another's vehicles, that other."""
        self._vehicles_stay = {wait.train: facts.traces[wait.other].expected.times[0] for wait in turns}
        """Until when a train's vehicles hold their track at its end."""
        self._stays_until: dict[str, int] = {}
        self._uses: dict[str, list[list[TrackUse]]] = {}
        """By train and step."""
        for name, trace in facts.traces.items():
            self._uses[name] = [[] for _ in trace.expected.times]
            for leg in trace.train.legs():
                for use in self._rules.uses(trace, leg, trace.train.route[leg.start : leg.stop]):
                    if use.side == NONE:  # the uses of a whole section only help a search
                        self._uses[name][use.first].append(use)

    def lay(self, trace: Trace, times: list[int], stays_until: int) -> None:
        """Give the train these times, in place of any that it had."""
        name = trace.train.id
        self._lift(name)
        self.times[name], self._stays_until[name] = times, stays_until
        for step, start in enumerate(times):
            end = times[step + 1] + 1 if step + 1 < len(times) else max(start + 1, stays_until)
            end = self._with_vehicles(trace, step, end)
            for use in self._uses[name][step]:
                self._loads[use.key].add(start, end, 1)
                self._held[name].append((use.key, start, end))

    def _with_vehicles(self, trace: Trace, step: int, end: int) -> int:
        is_last = step == len(trace.train.route) - 1
        return max(end, self._vehicles_stay.get(trace.train.id, 0)) if is_last else end

    def _lift(self, name: str) -> None:
        for key, start, end in self._held.get(name, ()):
            self._loads[key].add(start, end, -1)
        self._held[name] = []

    def lay_up_to_last_report(self, trace: Trace) -> None:
        """As expected if it can, or else as fast as it can. Where neither fits, its reports stand all the same."""
        expected = list(trace.expected.times[: trace.last_known + 1])
        stays_until = self._rules.far if len(expected) == len(trace.expected.times) else 0
        times = self._fitted(trace, [], expected, _pace(trace), stays_until)
        if times is None:
            soonest = [trace.reports.get(step, max(0, expected[0] - EARLY)) for step in range(len(expected))]
            times = self._fitted(trace, [], soonest, self._facts.with_leeway(trace).least, stays_until)
        self.is_faulty = self.is_faulty or times is None
        times = times or expected
        if not stays_until:  # it needs at least so long to get clear, so the next train must not count on that track
            stays_until = times[-1] + _pace(trace)[trace.last_known] + 1
        self.lay(trace, times, stays_until)

    def move_on(self, trace: Trace) -> bool:
        """Take a train from its last report to its end, or else to the next signal. Return whether it got further."""
        name, expected = trace.train.id, trace.expected.times
        before = self.times[name]
        reported, signal = before[: trace.last_known + 1], trace.train.next_signal(trace.last_known)
        self._lift(name)
        for reach in (len(expected), min(len(expected), signal + 1)):
            stays_until = self._rules.far if reach == len(expected) else NEVER
            if reach > len(before) and not trace.stuck:
                times = self._fitted(trace, reported, expected[:reach], _pace(trace), stays_until)
                if times is not None:
                    self.lay(trace, times, stays_until)
                    return True
        self.lay(trace, before, NEVER)
        return False

    def lay_unreported(self, trace: Trace) -> None:
        inward, far = self._inward.get(trace.train.id), self._rules.far
        if inward is None or not inward.train.arrives(self.times.get(inward.train.id, ())):
            self.lay(trace, self._fitted(trace, [], self._earliest(trace), _pace(trace), far) or [], far)
            return
        # Its vehicles hold their track until it enters. If there is no room for that, they have come in later.
        name, times = inward.train.id, list[int]()
        for _ in range(_REFITS):
            arrival, self._vehicles_stay[name] = self.times[name], 0
            self.lay(inward, arrival, far)
            times = self._fitted(trace, [], self._earliest(trace), _pace(trace), far) or []
            self._vehicles_stay[name] = times[0] if times else far
            self._lift(name)
            settled = arrival[: max(1, inward.last_known + 1)]
            later = self._fitted(inward, settled, arrival, _pace(inward), far)
            self.is_faulty = self.is_faulty or later is None
            self.lay(inward, later or arrival, far)
            if later in (None, arrival):
                break
        else:
            times, self.is_faulty = [], True
        self.lay(trace, times, far)

    def hold_vehicles(self, for_good: Collection[str] = ()) -> None:
        """Until their next train enters, as that is laid in. Until it is, those of some trains stay `for_good`."""
        for outward, inward in self._inward.items():
            name = inward.train.id
            if outward in self.times or name in for_good:
                self._vehicles_stay[name] = min(self.times.get(outward, ()), default=self._rules.far)
                if name in self.times:
                    self.lay(inward, self.times[name], self._stays_until[name])

    def bringing_vehicles_without_track(self, until: int) -> set[str]:
        """The trains whose vehicles have found none at their end, and their earlier trips back to a reported one."""
        found = set()
        for trace in self._inward.values():
            name, last = trace.train.id, len(trace.train.route) - 1
            if len(self.times[name]) > last and self._lacks_room(trace, self._uses[name][last], until):
                while name not in found:
                    found.add(name)
                    if name in self._inward and self._facts.traces[name].last_known < 0:
                        name = self._inward[name].train.id
        return found

    def reported_without_room(self) -> list[str]:
        """The reported trains that have been in a full block or station. Closed track and platforms do not count."""
        names = []
        for name, trace in self._facts.traces.items():
            on_track = (use for uses in self._uses[name] for use in uses if use.key in trace.train.resource_ids)
            if trace.last_known >= 0 and self._lacks_room(trace, on_track, self.end_of_past):
                names.append(name)
        return names

    def _lacks_room(self, trace: Trace, uses: Iterable[TrackUse], until: int) -> bool:
        """Whether any of these has had more users than it holds, while the train was one of them, before `until`."""
        capacities = {use.key: use.capacity for use in uses}
        return any(
            self._loads[key].full_until(start, min(end, until), capacities[key] + 1) is not None
            for key, start, end in self._held[trace.train.id]
            if key in capacities and start < until
        )

    def _earliest(self, trace: Trace) -> list[int]:
        """As expected, but after the trains that it waits for."""
        earliest = list(trace.expected.times)
        for wait in self._rules.waits:
            if wait.train == trace.train.id and wait.step < len(earliest):
                other = self.times.get(wait.other, self._facts.traces[wait.other].expected.times)
                earliest[wait.step] = max(earliest[wait.step], self._rules.due(wait, other))
        return earliest

    def _fitted(
        self, trace: Trace, fixed: list[int], earliest: Sequence[int], least: Sequence[int], stays_until: int
    ) -> list[int] | None:
        """The `fixed` times, and then the soonest that find room. None if there are none that keep to its reports.

        None is before its `earliest`, and each step takes its `least`. The last step is held until `stays_until`.
        """
        earliest, times, waits = list(earliest), list(fixed), 0
        uses = self._uses[trace.train.id]
        if not times:
            times.append(earliest[0])
        while True:
            step = len(times) - 1
            is_last = step + 1 == len(earliest)
            if is_last:
                leaves = max(times[step], stays_until - 1)
            else:
                leaves = max(earliest[step + 1], times[step] + least[step])
            if times[step] > self._latest(trace, step) and step >= len(fixed):
                return None
            free_from, until = 0, self._with_vehicles(trace, step, leaves + 1)
            for use in uses[step]:
                free_from = max(free_from, self._loads[use.key].full_until(times[step], until, use.capacity) or 0)
            if not free_from:
                if is_last:
                    return times
                times.append(leaves)
                continue
            waits += 1
            if step < len(fixed) or free_from >= NEVER or waits > _MOST_WAITS:
                return None
            # It waits at the last signal, unless it has been reported beyond that.
            departure = step
            while departure > len(fixed) and not trace.train.can_wait(departure - 1):
                if departure - 1 in trace.reports:
                    break
                departure -= 1
            earliest[departure] = times[departure] + free_from - times[step]
            earliest[step] = free_from
            times = times[:departure] or [earliest[0]]

    def _latest(self, trace: Trace, step: int) -> int:
        if step in trace.reports:
            return trace.reports[step] + self._facts.tolerance
        return self._facts.now + self._facts.tolerance if step == trace.seen_at else NEVER


def _pace(trace: Trace) -> list[int]:
    """What each step takes if the train does not wait in it."""
    train = trace.train
    taken = (later - earlier for earlier, later in pairwise(trace.expected.times))
    return [min(seconds, train.durations[step] - train.spare(step)) for step, seconds in enumerate(taken)]
