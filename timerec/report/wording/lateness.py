"""The trains that a schedule makes late, at their end or on the way."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.report.text import count

_RECENT = 1800
"""A late train stays on the list for so many seconds after it has ended."""


class Lateness(NamedTuple):
    """A train that reaches its last station late."""

    train: str
    place: str
    planned: int
    arrival: int
    delay: int


class Recovery(NamedTuple):
    """A train that is late at stops on its way, and makes it up."""

    train: str
    stops: int
    worst: int
    place: str
    arrival: int
    """Where, and when, it is that late."""
    on_time_at: str


def _arriving(scenario: Scenario, result: Result) -> Iterator[tuple[Train, Sequence[int]]]:
    for train in scenario.trains:
        times = result.times.get(train.id, [])
        if train.arrives(times):
            yield train, times


def late_trains(scenario: Scenario, result: Result) -> list[Lateness]:
    """The latest first. Those that have ended some time ago are left out."""
    since = scenario.under_way.now - _RECENT if scenario.under_way else 0
    late = [
        Lateness(train.id, train.route[-1].place, train.booked(len(train.route) - 1), times[-2], times[-1] - train.due)
        for train, times in _arriving(scenario, result)
        if times[-1] > train.due and times[-1] >= since
    ]
    return sorted(late, key=lambda lateness: -lateness.delay)


def none_late(scenario: Scenario, result: Result) -> str:
    """What to say if no train is listed as late."""
    ended = sum(times[-1] > train.due for train, times in _arriving(scenario, result))
    return f"No train is late now; {count(ended, 'train')} ended late earlier." if ended else "No train is late."


def recovering_trains(scenario: Scenario, result: Result) -> list[Recovery]:
    """The latest first. Only the stops that lie ahead count."""
    now, found = scenario.under_way.now if scenario.under_way else 0, []
    for train, times in _arriving(scenario, result):
        booked, calls = train.planned_times(), train.calls()
        delays = {j: times[j] - booked[j] for j in calls[:-1] if times[j] > booked[j] and times[j + 1] >= now}
        if delays and times[-1] <= train.due:
            worst, on_time = max(delays, key=delays.__getitem__), calls[calls.index(max(delays)) + 1]
            place, on_time_at = train.route[worst].place, train.route[on_time].place
            found.append(Recovery(train.id, len(delays), delays[worst], place, times[worst], on_time_at))
    return sorted(found, key=lambda recovery: -recovery.worst)
