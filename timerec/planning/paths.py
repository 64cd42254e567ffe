"""A path for an extra train, which moves no other train by a second."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from timerec.errors import InputError
from timerec.formats.scenario.special import clock_of
from timerec.formats.text import limits
from timerec.formats.text.fields import whole
from timerec.formats.text.time_of_day import TrafficHours
from timerec.formats.text.times import parse_duration, parse_time
from timerec.planning.extra_train import Stops, Wish, extra_train, free_ids, on_own_line
from timerec.railway.paths import Paths, TrainPath
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.reporter import with_reports
from timerec.solving.solve import solve

_LISTED, _COUNTED = 6, 200
_HOUR = 3600
_WORK = 300_000
"""The work limit for the other trains' schedule. With one, the same question gets the same answer."""


def path(
    scenario: Scenario,
    leave: tuple[int | str, int | str],
    *,
    origin: str | None = None,
    destination: str | None = None,
    via: Sequence[str] = (),
    category: str | None = None,
    speed: float | None = None,
    length: float | None = None,
    stops: Stops | None = None,
    like: str | None = None,
    id: str | None = None,
    margin: int | str = 0,
    max_wait: int | str | None = None,
    other_line: bool = False,
    count: bool = False,
    most: int | None = None,
    time_limit: float = 30,
    others: Result | None = None,
) -> Paths:
    """The paths for an extra train that leaves its first station within `leave`, the earliest arrival first.

    origin, destination, via: its way.
    category: one of the scenario's. With a `speed` in km/h, it needs none.
    length: metres.
    stops: places, or each place with its dwell. By default those of its category.
    like: a train whose way, stops and running times it has.
    margin: it must be able to run so late without holding up another train.
    max_wait: how much longer than on an empty line it may take. A count allows half as long again, or an hour.
    other_line: whether it may use the other line of reversible track even where its own is open.
    count: find as many paths as fit together, in place of alternatives.
    most: no more paths than this; by default 6, or 200 for a count.
    others: the scenario's schedule, if there is one in force. By default it is solved first.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("a path needs a scenario; a DISPLIB problem has no line to run on")
    window, ids = _window(scenario, *leave), iter(free_ids(scenario, id))
    train = extra_train(scenario, Wish(origin, destination, via, category, speed, length, stops, like), next(ids))
    now = scenario.under_way.now if scenario.under_way else 0
    if window[1] < now + train.durations[0]:
        raise InputError(f"leave: the train cannot leave before {scenario.clock.time(now + train.durations[0])}")
    train = replace(train, enters=max(now, window[0] - train.durations[0]))
    seconds = parse_duration(margin, "margin")
    longest = None if max_wait is None else parse_duration(max_wait, "max_wait")
    if count and longest is None:  # or else the loops would fill with trains that wait there until the night
        longest = max(_HOUR, sum(train.durations) // 120 * 60)
    most = whole(1, limits.TRAINS)((_COUNTED if count else _LISTED) if most is None else most, "most")

    others = others or solve(scenario, time_limit=time_limit / 2, work_limit=_WORK)
    if not others.found:
        why = "have no safe schedule" if others.status == "infeasible" else "could not be scheduled in time"
        raise InputError(f"{scenario.name}: even without an extra train, its trains {why}; see `timerec solve`")
    if not other_line:
        train = on_own_line(train, scenario, others)
    from timerec.planning.path_finder import PathFinder  # numba loads only when there is something to solve
    from timerec.planning.path_search import Terms
    from timerec.solving.kernels import warm_up

    warm_up()
    deadline = time.perf_counter() + max(time_limit / 2, time_limit - others.solve_seconds)
    finder = PathFinder(scenario, others, train, Terms(window, train.enters, seconds, longest, deadline))
    paths = finder.together(chain([train.id], ids), most) if count else finder.alternatives(most)
    timed_out = not finder.proved and time.perf_counter() >= deadline
    obstacle = finder.obstacle() if finder.proved and not paths else None
    if obstacle and obstacle.least_delaying:
        obstacle = replace(obstacle, least_delaying=_with_reports(obstacle.least_delaying))
    found = tuple(map(_with_reports, paths))
    return Paths(train, window, longest, found, count, finder.proved, finder.more, timed_out, obstacle, others)


def _with_reports(found: TrainPath) -> TrainPath:
    """Its result reports on the timetable with the extra train."""
    return replace(found, result=with_reports(found.result, found.scenario))


def _window(scenario: Scenario, since: int | str, until: int | str) -> tuple[int, int]:
    """23:00 to 1:00 is over midnight, also on a line where no train runs then."""
    clock = clock_of(scenario, scenario.under_way.now if scenario.under_way else None)
    if isinstance(clock, TrafficHours) and isinstance(until, str):
        start, end = parse_time(since, "leave"), parse_time(until, "leave")
        if end < start <= end + limits.DAY <= start + limits.DAY // 2:
            until = end + limits.DAY
    return clock.period(since, until, "leave")
