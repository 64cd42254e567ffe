"""The timetable as a diagram of paths shows it."""

from collections.abc import Sequence
from dataclasses import replace

from timerec.railway.paths import TrainPath
from timerec.railway.scenario import Scenario

_AROUND = 15 * 60
"""Seconds before and after the paths in which other trains are of interest."""


def with_own_colour(paths: Sequence[TrainPath]) -> Scenario:
    """Colours go by category, so the extra trains get one of their own. The paths are of one schedule."""
    scenario, extras = paths[0].scenario, {path.train.id for path in paths}
    name = "extra train"
    while any(category.id == name for category in scenario.categories):
        name += "*"
    own = replace(paths[0].train.category, id=name, name=name)
    trains = tuple(replace(train, category=own) if train.id in extras else train for train in scenario.trains)
    return replace(scenario, categories=(*scenario.categories, own), trains=trains)


def around(paths: Sequence[TrainPath]) -> Scenario:
    """With only the trains that run at about the same time, and those that are held until further notice."""
    scenario, runs = with_own_colour(paths), paths[0].result.runs
    start, end = min(path.leaves for path in paths) - _AROUND, max(path.arrives for path in paths) + _AROUND
    return scenario.of_trains(
        train
        for train in scenario.trains
        if not runs[train.id].arrives(train) or (runs[train.id].times[0] <= end and start <= runs[train.id].times[-1])
    )
