"""A small disturbance is solved from the trains that it touches, while all others keep to the timetable.

Trains that are in each other's way form a group, which is solved as if no others ran. Groups share no train, so their
optima add up to a bound. Once the verifier finds nobody in anybody's way, the schedule has that value and is optimal.
The engine's ripples do the same for a larger disruption, but need the whole timetable compiled.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from timerec.collector import paused_collector
from timerec.compile.plans import forget_plans
from timerec.compile.scenario import CompiledScenario
from timerec.dispatch.finishing import finish_with_least_delay, on_tracks, ties_at_stops
from timerec.dispatch.request import Request
from timerec.dispatch.stopping import stoppable
from timerec.engine.auto import follow
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run, drain
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Restriction, workings
from timerec.railway.trains import Schedule, Times, Train, routes_of, tracks_of
from timerec.railway.verify import verify, verify_again
from timerec.railway.verify.changes import forget_verdicts

FEWEST = 30
"""A timetable of fewer trains is as soon solved whole."""
SECONDS = 10
"""For each train of the timetable. A disturbance of more seconds in all spreads too far to be worth the try."""
PART = 4
"""All groups together may have one such part of the trains, so that little is lost if they come to nothing."""
SAMPLE = 20
"""So many trains show whether a timetable is far from free of conflicts."""
WORK = 30_000
"""The steps for the proof of one group."""


class _Group(NamedTuple):
    """Some trains, with their best schedule if no others ran."""

    trains: tuple[Train, ...]
    schedule: Schedule
    value: int


_last: tuple[object, Sequence[_Group]] = None, ()
"""What the last solve's groups depend on, and those groups. Most are of conflicts that the timetable itself has."""


@paused_collector()
def solve_touched(request: Request, deadline: float) -> Result | None:
    """A verified, optimal result; or None if it takes a search of all trains."""
    global _last
    source, name = request.problem, request.objective.name
    if not (isinstance(source, Scenario) and _is_suited(request, source)):
        return None
    late = {t.id: t for t in source.trains if t.delay or t.not_before or t.timetabled}
    if _seconds_lost(source, late.values()) > SECONDS * len(source.trains):
        return None
    at_stops = ties_at_stops(request.objective, source.trains)
    setting = name, at_stops, source.rules, source.resources, source.special
    if _last[0] != setting and _is_crowded(source):
        return None
    groups, schedule = _still_best(setting, source, request.start_from), _timetable(source)
    for group in groups:
        _put_in(schedule, group.schedule)
    touching: list[tuple[str, ...]] = [(n,) for n in late if not any(n in group.schedule for group in groups)]
    room, among = len(source.trains) // PART, {train.resource_ids: train for train in source.trains}.values()
    # Without its working, a train could hold a track for longer than with it.
    vehicles = [rule.trains for rule in workings(source.special)]
    while True:
        circles = _circles(touching, [*vehicles, *(tuple(group.schedule) for group in groups)])
        room -= sum(map(len, circles))
        for circle in circles:
            part = source.of_trains(train for train in source.trains if train.id in circle)
            if room < 0 or (solved := _solve(request, part, among, at_stops, deadline)) is None:
                return None
            groups = [*(group for group in groups if circle.isdisjoint(group.schedule)), solved]
            _last = setting, groups
            _put_in(schedule, solved.schedule)
        verdict = verify_again(source, schedule)
        if not (touching := [conflict.trains for conflict in verdict.conflicts]):
            break
    value = sum(group.value for group in groups)
    if verdict.measures[name] != value:
        raise RuntimeError(f"internal error: {name} is {verdict.measures[name]}, not {value}")
    result = Result("optimal", name, request.search, value, value, measures=verdict.measures, times=schedule)
    return replace(result, cancelled=source.cancelled, without_vehicles=source.without_vehicles)


def forget_solves() -> None:
    """Make the next solve a first one."""
    global _last
    _last = None, ()
    forget_plans()
    forget_verdicts()


def _is_suited(request: Request, scenario: Scenario) -> bool:
    """The objective is a sum to which a punctual train adds nothing. A solve with a work limit must repeat exactly."""
    by_delay = request.objective is OBJECTIVES.get(request.objective.name) and request.objective.combine == "sum"
    plain = request.search == "auto" and request.work_limit is request.max_value is scenario.under_way is None
    return by_delay and plain and len(scenario.trains) >= FEWEST


def _is_crowded(scenario: Scenario) -> bool:
    """Whether most trains at the middle of a long timetable are in conflict. Verifying all would then be in vain."""
    if len(scenario.trains) < 3 * SAMPLE:
        return False
    trains = sorted(scenario.trains, key=lambda train: train.enters)[len(scenario.trains) // 2 :][:SAMPLE]
    part = scenario.of_trains(trains)
    return 2 * len({name for conflict in verify(part, _timetable(part)).conflicts for name in conflict.trains}) > SAMPLE


def _seconds_lost(scenario: Scenario, late: Iterable[Train]) -> int:
    """By the late trains, and for as long as track is closed or slow."""
    periods = [rule.end - rule.start for rule in scenario.special if isinstance(rule, Closure | Restriction)]
    return sum(periods) + sum(max([t.delay, *(time - t.booked(j) for j, time in t.not_before)]) for t in late)


def _still_best(setting: object, scenario: Scenario, start: object) -> list[_Group]:
    """The last solve's groups of the very same trains, unless a schedule to start from has them run otherwise."""
    (known, groups), trains = _last, {train.id: train for train in scenario.trains}

    def holds(train: Train, own: Schedule) -> bool:
        return trains.get(train.id) is train and (start is None or _run(cast(Times, start), train) == _run(own, train))

    return [g for g in groups if all(holds(train, g.schedule) for train in g.trains)] if known == setting else []


def _run(times: Times, train: Train) -> object:
    return list(times.get(train.id, ())), routes_of(times).get(train.id), tracks_of(times).get(train.id)


def _timetable(scenario: Scenario) -> Schedule:
    """Each train as if it were alone, on its booked tracks."""
    times = {train.id: train.ideal_times() if train.delay else train.planned_times() for train in scenario.trains}
    tracks = {t.id: {t.call_name(j): track for j, track in t.tracks} for t in scenario.trains if t.tracks}
    return Schedule(times, tracks=tracks)


def _put_in(schedule: Schedule, part: Schedule) -> None:
    """As a copy, since the caller gets the one, and the other is kept."""
    for name, times in part.items():
        schedule[name] = times.copy()
        schedule.routes.pop(name, None)
    schedule.routes |= part.routes
    schedule.tracks |= {name: calls.copy() for name, calls in part.tracks.items()}


def _circles(touching: list[tuple[str, ...]], bonds: list[tuple[str, ...]]) -> list[set[str]]:
    """The trains that touch each other, together with all that are bound to them."""
    circle_of: dict[str, set[str]] = {}
    for names in (*bonds, *touching):
        circle = set(names).union(*(circle_of.get(name, ()) for name in names))
        circle_of |= dict.fromkeys(circle, circle)
    return list({min(circle_of[names[0]]): circle_of[names[0]] for names in touching}.values())


def _solve(request: Request, part: Scenario, among: Iterable[Train], at_stops: bool, deadline: float) -> _Group | None:
    """None if a short search does not prove an optimum."""
    stoppable(run := Run(deadline))
    if run.spent:
        return None
    compiled = CompiledScenario(part, request.objective, among=among, at_stops=at_stops)
    sub, start = Subproblem(compiled.problem, run, request.seed), cast(Times | None, request.start_from)
    if sub.bound_alone() is None:
        return None
    if start is not None:
        follow(sub, compiled.guide(start))
    drain(sub.solve_model(sub.trains, run.lower_bound, run.upper_bound, WORK))
    run.raise_bound(sub.low)
    if run.best is None or not run.proved:
        return None
    finish_with_least_delay(sub, compiled, request)
    return None if run.spent else _Group(part.trains, on_tracks(run, compiled, start), run.lower_bound)
