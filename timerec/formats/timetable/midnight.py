"""A train at 0:05 runs on the first morning. If the night after was meant, its conflicts would go unseen."""

import warnings
from dataclasses import replace
from itertools import accumulate

from timerec.clock import ONE_DAY
from timerec.formats.text.limits import DAY
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

_NEAR = 2 * 3600
"""Trains further apart than this have nothing to do with each other."""
_COMPARED = 200
"""So many trains on each side of midnight at most, the nearest first."""


class MidnightDoubt(UserWarning):
    """A train in the small hours may be meant for the night after the day, and not for its morning."""


def warn_of_midnight(scenario: Scenario, source: str) -> None:
    """For a timetable in bare clock times: warn if its first trains would make sense a day later too."""
    trains = sorted(scenario.trains, key=lambda train: train.enters)
    end = max(train.due for train in trains)
    early = [train for train in trains if train.enters < min(DAY // 2, end + _NEAR - DAY)]
    if not early or trains[-1].enters >= DAY:
        return
    late = [train for train in trains if train.enters >= DAY // 2 and train.due + _NEAR > early[0].enters + DAY]
    if not late:
        return
    late.sort(key=lambda train: -train.due)
    if meeting := _meeting(scenario, early[:_COMPARED], late[:_COMPARED]):
        train, other = meeting
        doubt = f"would meet train {other.id!r}"
    elif _is_one_night(trains):
        train, doubt = early[0], f"would run soon after train {late[0].id!r}"
    else:
        return
    morning, night = (ONE_DAY.time(_start(train) + days * DAY).removesuffix(":00") for days in (0, 1))
    warnings.warn(
        f"{source}: train {train.id!r} at {morning} is read as running on the first morning; at {night} it {doubt}. "
        f"If it runs after midnight, write {night}",
        MidnightDoubt,
        stacklevel=1,
    )


def _start(train: Train) -> int:
    """The time that its author wrote: the departure, if it only stands in its first station."""
    return train.enters + (train.durations[0] if train.dwells[:1] == train.durations[:1] else 0)


def _meeting(scenario: Scenario, early: list[Train], late: list[Train]) -> tuple[Train, Train] | None:
    """An early train that, a day later, would be in conflict with a late one."""
    from timerec.railway.verify import verify

    moved = [replace(train, enters=train.enters + DAY) for train in early]
    sides = [{train.id: train for train in side} for side in (early, late)]
    for conflict in verify(replace(scenario, trains=(*late, *moved), special=())).conflicts:
        first, second = ([side[name] for name in conflict.trains if name in side] for side in sides)
        if first and second:
            return first[0], second[0]
    return None


def _is_one_night(trains: list[Train]) -> bool:
    """Whether nothing runs for half a day between the first trains and the rest."""
    busy_until = accumulate((train.due for train in trains), max)
    return any(train.enters - busy > DAY // 2 for busy, train in zip(busy_until, trains[1:], strict=False))
