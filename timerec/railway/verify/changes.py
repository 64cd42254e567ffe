"""Judge a schedule in which most trains run just as they did in the last one.

Trains that were in no conflict then, and have not changed, have none among themselves now. So each conflict names one
of the others, and only the trains that run at the same time as those, or share a rule with them, have to be judged.
"""

from collections.abc import Collection, Iterable
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from timerec.railway.conflict import Conflict
from timerec.railway.running import Unhindered
from timerec.railway.scenario import Scenario
from timerec.railway.special import Separation, with_partners, workings
from timerec.railway.trains import Schedule, Train
from timerec.railway.verify.form import malformed, written_out
from timerec.railway.verify.measures import Share, measures, share_of
from timerec.railway.verify.times import judge_times
from timerec.railway.verify.trip import Trip


class _Judged(NamedTuple):
    train: Train
    run: object
    """A copy of its times, route and tracks."""
    start: int
    end: int
    """No rule of the line or of a station makes it matter outside these times."""
    share: Share


_last: tuple[object, dict[str, _Judged]] = None, {}
"""The line and the rules of the last call, and its trains without a conflict. It is replaced, and never changed."""


def judge_changes(scenario: Scenario, schedule: Schedule) -> tuple[list[Conflict], dict[str, int]]:
    """What `judge_times` returns."""
    global _last
    if scenario.under_way is not None or isinstance(schedule, Unhindered):
        return judge_times(scenario, schedule)
    (line, cleared), setting = _last, (scenario.rules, scenario.resources, scenario.links, scenario.special)
    judged, changed = _compare(scenario, schedule, cleared if line == setting else {})
    if malformed(part := replace(scenario, trains=tuple(changed)), schedule):
        return judge_times(scenario, schedule)
    judged |= _described(part, schedule)
    suspects = with_partners(scenario.special, {train.id for train in changed})
    near = with_partners(scenario.special, _meanwhile(scenario, judged, suspects))
    conflicts, measured = judge_times(scenario.of_trains(t for t in scenario.trains if t.id in near), schedule)
    if not measured:
        return judge_times(scenario, schedule)
    # At the fringe, a train is judged without its partner, and may seem to be in the way of another.
    conflicts = [conflict for conflict in conflicts if not suspects.isdisjoint(conflict.trains)]
    measured = measures([train.share for train in judged.values()])
    for name in {name for conflict in conflicts for name in conflict.trains}:
        del judged[name]
    _last = setting, judged
    return conflicts, measured


def forget_verdicts() -> None:
    """Make the next call a first one."""
    global _last
    _last = None, {}


def _compare(
    scenario: Scenario, schedule: Schedule, cleared: dict[str, _Judged]
) -> tuple[dict[str, _Judged], list[Train]]:
    """The trains that are as they were, and the others. The sum tells a time of 60.0 from one of 60."""
    same, changed = {}, []
    for train in scenario.trains:
        name = train.id
        known, run = cleared.get(name), (schedule.get(name), schedule.routes.get(name), schedule.tracks.get(name))
        if known and known.train is train and known.run == run and type(sum(schedule[name])) is int:
            same[name] = known
        else:
            changed.append(train)
    return same, changed


def _described(scenario: Scenario, schedule: Schedule) -> dict[str, _Judged]:
    intervals = scenario.rules.crossing + scenario.rules.non_simultaneous_arrival
    intervals += max([resource.extra_time for resource in scenario.resources])
    intervals += max([rule.time for rule in scenario.special if isinstance(rule, Separation)], default=0)
    described = {}
    for train, as_run in zip(scenario.trains, written_out(scenario, schedule), strict=True):
        times, kind = schedule[train.id], train.category
        margin = intervals + max(as_run.durations) + kind.stop_time + kind.release_time + kind.release_time_standing
        run = copy(times), copy(schedule.routes.get(train.id)), copy(schedule.tracks.get(train.id))
        described[train.id] = _Judged(train, run, min(times), max(times) + margin, share_of(Trip(as_run, times)))
    return described


def _meanwhile(scenario: Scenario, judged: dict[str, _Judged], names: Collection[str]) -> set[str]:
    """These trains, and all that run at the same time as one. Vehicles hold their track until their next train runs."""
    held: dict[str, int] = {}
    for first, second in (rule.trains for rule in workings(scenario.special)):
        held[first] = max(held.get(first, judged[first].end), judged[second].end)
    found: set[str] = set()
    for start, end in _joined((judged[name].start, held.get(name, judged[name].end)) for name in names):
        found.update([name for name, t in judged.items() if t.start <= end and start <= held.get(name, t.end)])
    return found


def _joined(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(periods):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(end, joined.pop()[1])
        joined.append((start, end))
    return joined
