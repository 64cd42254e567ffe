"""A path as a train of the timetable, and the events that add it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from timerec.formats.scenario.document import train_data
from timerec.railway.events import Added
from timerec.railway.result import Result
from timerec.railway.running import Running, has_stopped
from timerec.railway.runs import Schedule, TimesView, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.verify import verify


def as_run(scenario: Scenario, train: Train, run: TrainRun) -> Train:
    """The train with its entry, route, pace and tracks written out, in the line's own category."""
    running = Running(scenario)
    train = running.at_pace(running.on_route(train, run.route), run.times)
    calls = [j for j, resource in enumerate(train.route) if resource.tracks and train.call_name(j) in run.tracks]
    category = next(category for category in scenario.categories if category.id == train.category.id)
    return replace(
        train,
        category=replace(category, platform=train.category.platform),
        route=tuple(running.resources[name] for name in train.resource_ids),
        enters=run.times[0],
        timetabled=(),
        tracks=tuple((j, run.tracks[train.call_name(j)]) for j in calls),
        may_wait=False,
    )


def booked(scenario: Scenario, trains: Sequence[Train], schedule: Schedule, others: Result) -> tuple[Scenario, Result]:
    """The timetable with these trains, which are `as_run`, and its verified schedule.

    Their waits become planned stops, so that they are not late. Where the rules for those are stricter, as on a track
    without a platform, a train keeps its running times and waits by forecasts.
    """
    runs = {**schedule, **{train.id: replace(schedule[train.id], route=()) for train in trains}}
    forms = {train.id: list(_forms(train, runs[train.id].times)) for train in trains}
    while True:
        whole = replace(scenario, trains=(*scenario.trains, *(own[0] for own in forms.values())))
        verdict = verify(whole, runs)
        if verdict.safe:
            break
        faults = [conflict for conflict in verdict.conflicts if not conflict.unavoidable]
        at_fault = [own for name, own in forms.items() if own[1:] and any(name in fault.trains for fault in faults)]
        if not at_fault:
            raise RuntimeError(f"internal error: the verifier rejected the path: {faults}")
        for own in at_fault:
            del own[0]
    added = [Added(own[0], train_data(own[0])) for own in forms.values()]
    whole = replace(whole, amendments=(*whole.amendments, *added), unamended=scenario.unamended or scenario)
    value = verdict.measures[others.objective]
    status = others.status if value == others.value else "feasible"
    times = TimesView.of({train.id: runs[train.id] for train in whole.trains})
    return whole, replace(others, status=status, value=value, measures=verdict.measures, times=times)


def _forms(train: Train, times: Sequence[int]) -> Iterator[Train]:
    """The ways to write the train down, the best first."""
    yield _with_planned_waits(train, times, braking=True)
    # A planned stop's braking counts as arriving, and a train that starts there would have to wait for it.
    yield _with_planned_waits(train, times, braking=False)
    stands = [j for j in range(len(train.route) - 1) if train.dwell(j) or has_stopped(train, times, j)]
    yield replace(train, not_before=tuple((j, times[j]) for j in [*(j + 1 for j in stands), len(train.route) - 1]))


def _with_planned_waits(train: Train, times: Sequence[int], braking: bool) -> Train:
    durations = tuple(after - before for before, after in pairwise(times))
    dwells, stops = [train.dwell(j) for j in range(len(durations))], set(train.stops)
    for j, station in enumerate(train.route):
        if station.type == "station" and durations[j] > train.durations[j]:
            dwells[j] += max(0, durations[j] - train.durations[j] - (train.stop_time(j) if braking else 0))
            stops.add(station.place)
    return replace(train, durations=durations, dwells=tuple(dwells) if any(dwells) else (), stops=frozenset(stops))


def events_for(train: Train) -> Iterator[dict[str, Any]]:
    yield {"add": train_data(train)}
    for step, time in train.not_before:
        place = train.call_name(step if train.route[step].type == "station" else step - 1)
        yield {"train": train.id, "place": place, "expected": time}
