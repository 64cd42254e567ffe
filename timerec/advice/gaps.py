"""What cut and cancelled trains leave out, and where that leaves a line without trains."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.railway.displib import DisplibProblem
from timerec.railway.events import Ends
from timerec.railway.journeys import Loss, loss, parts_by_train, steps_run
from timerec.railway.result import Result
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.railway.special import Closure
from timerec.railway.trains import Train

_LONGEST_WAIT = 3600
"""Seconds. If the next train comes sooner, passengers are better off waiting for it than for a bus."""
_LONGEST_PAUSE = 3 * 3600
"""Buses run until the next train, unless that comes so long after the closure and the last lost train."""


class Gap(NamedTuple):
    """The stretch between two of a whole train's steps, both stations, that it does not run."""

    train: Train
    first: int
    last: int
    before: Train | None
    """The part that ends where the gap begins."""
    after: Train | None
    """The part that starts where the gap ends."""

    @property
    def places(self) -> tuple[str, str]:
        return self.train.route[self.first].place, self.train.route[self.last].place

    @property
    def is_whole(self) -> bool:
        return self.before is None and self.after is None


class Passage(NamedTuple):
    """A train's run from one station to the next."""

    leaves: int
    arrives: int
    train: str
    way: tuple[str, str]


class BusService(NamedTuple):
    """A stretch that needs buses, from the first train that it loses until trains run again, or the last is lost."""

    ends: tuple[str, ...]
    start: int
    end: int
    trains: int


def out_of_sight(scenario: Scenario) -> set[str]:
    """The trains that run, but not all within this scenario. A live schedule covers only a part of the day."""
    known = {*(train.id for train in scenario.trains), *scenario.cancelled}
    timetable = (*scenario.uncut, *(scenario.unamended.trains if scenario.unamended else ()))
    seconds = {event.train: event.second for event in scenario.amendments if isinstance(event, Ends) and event.second}
    return {train.id for train in timetable if not known.issuperset({train.id, seconds.get(train.id, train.id)})}


def loss_of(problem: Scenario | DisplibProblem | None, result: Result | None = None) -> Loss | None:
    """None if no train is cut or cancelled, or if the scenario has too few of the day's trains to tell."""
    if isinstance(result, Recovery) and result.plan:
        return result.plan.loss
    if isinstance(problem, Scenario) and problem.uncut and not out_of_sight(problem):
        return loss(problem)
    return None


def gaps(scenario: Scenario) -> list[Gap]:
    """In the order in which the trains would have come to them."""
    if not scenario.uncut:
        return []
    unknown = out_of_sight(scenario)
    wholes = {t.id: t for t in reversed(scenario.uncut) if t.part_of is None and t.id not in unknown}
    parts, found = parts_by_train(scenario), []
    for name, whole in wholes.items():
        own = sorted(parts[name], key=lambda part: part.enters)
        reached, before = 0, None
        for part, steps in zip(own, steps_run(whole, own), strict=True):
            if steps[0] > reached:
                found.append(Gap(whole, reached, steps[0], before, part))
            reached, before = steps[-1], part
        if reached < len(whole.route) - 1:
            found.append(Gap(whole, reached, len(whole.route) - 1, before, None))
    return sorted(found, key=lambda gap: (gap.train.booked(gap.first), gap.train.id))


def first_through(scenario: Scenario, times: Times, left_out: Sequence[Gap]) -> Passage | None:
    """The first train again on the sections that lose most, unless trains have run there all along.

    A train may come up to the closure long before it can pass, so the last of those sections to reopen counts.
    """
    missing = defaultdict(list)
    for passage in _lost_passages(left_out):
        missing[frozenset(passage.way)].append(passage.leaves)
    if not missing:
        return None
    most, run, firsts = max(map(len, missing.values())), sorted(_passages_run(scenario, times)), []
    for section, lost in missing.items():
        if len(lost) == most:
            first = next((p for p in run if frozenset(p.way) == section and p.leaves > min(lost)), None)
            if first and first.leaves >= max(lost):
                firsts.append(first)
    return max(firsts, default=None)


def bus_services(scenario: Scenario, times: Times, left_out: Sequence[Gap]) -> list[BusService]:
    """Where the passengers of a lost train would wait for over an hour. The earliest comes first."""
    if not left_out:
        return []
    departures = defaultdict(list)
    for passage in sorted(_passages_run(scenario, times)):
        departures[passage.way].append(passage.leaves)

    def next_train(passage: Passage) -> int:
        own = departures[passage.way]
        index = bisect_left(own, passage.leaves)
        return own[index] if index < len(own) else NEVER

    all_lost, pauses = sorted(_lost_passages(left_out)), defaultdict(list)
    for passage in all_lost:
        pauses[passage.way, next_train(passage)].append(passage)
    long = [lost for (_, resumes), lost in pauses.items() if resumes - lost[0].leaves > _LONGEST_WAIT]
    services, closures = [], [rule for rule in scenario.special if isinstance(rule, Closure) and rule.end < NEVER]
    for lost in _joined(long):
        lost += _lost_passages(_shortest_cut(left_out, {passage.train for passage in lost}))
        sections, start, last = {frozenset(passage.way) for passage in lost}, min(lost).leaves, max(lost)
        reopens = max((rule.end for rule in closures if rule.start <= last.arrives), default=0)
        end = next_train(last) if next_train(last) <= max(last.leaves, reopens) + _LONGEST_PAUSE else last.arrives
        trains = {p.train for p in all_lost if frozenset(p.way) in sections and start <= p.leaves <= end}
        services.append(BusService(_ends(sections, scenario), start, end, len(trains)))
    return sorted(services, key=lambda service: service.start)


def _ends(sections: Iterable[frozenset[str]], scenario: Scenario) -> tuple[str, ...]:
    """The outermost stations, in the order of the line. A ring has only inner ones."""
    met = Counter(place for section in sections for place in section)
    outermost = [place for place, number in met.items() if number == 1]
    places = [resource.place for resource in scenario.resources]
    return tuple(sorted(outermost if len(outermost) > 1 else met, key=places.index))


def _shortest_cut(left_out: Sequence[Gap], trains: Container[str]) -> list[Gap]:
    """Buses must reach the stations at which these trains turn. Empty if all of them are cancelled."""
    cuts = [gap for gap in left_out if gap.train.id in trains and not gap.is_whole]
    return sorted(cuts, key=lambda gap: gap.last - gap.first)[:1]


def _joined(pauses: Iterable[list[Passage]]) -> list[list[Passage]]:
    """Pauses that meet at a station, at about the same time, are one."""
    groups: list[list[Passage]] = []
    for pause in sorted(pauses):
        start, places = pause[0].leaves - _LONGEST_WAIT, set(pause[0].way)
        joined, apart = list(pause), []
        for group in groups:
            if any(passage.arrives >= start and not places.isdisjoint(passage.way) for passage in group):
                joined += group
            else:
                apart.append(group)
        groups = [*apart, joined]
    return groups


def _passages(train: Train, times: Sequence[int], first: int, last: int) -> Iterator[Passage]:
    """Those between two of its steps. Freight has no passengers, and so has none."""
    for run in train.runs() if train.category.platform else ():
        if first < run.start and run.stop <= last:
            way = train.route[run.start - 1].place, train.route[run.stop].place
            yield Passage(times[run.start], times[run.stop], train.id, way)


def _lost_passages(left_out: Iterable[Gap]) -> Iterator[Passage]:
    for gap in left_out:
        yield from _passages(gap.train, gap.train.planned_times(), gap.first, gap.last)


def _passages_run(scenario: Scenario, times: Times) -> Iterator[Passage]:
    """A train that the schedule does not cover yet is taken to run to time."""
    for train in scenario.trains:
        own = times[train.id] if train.id in times else train.planned_times()
        yield from _passages(train, own, 0, len(own) - 1)
