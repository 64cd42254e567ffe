"""The timetable as the page of a path shows it."""

from collections.abc import Sequence
from dataclasses import replace

from timerec.railway.paths import TrainPath
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Category, Train


def with_own_colour(paths: Sequence[TrainPath]) -> Scenario:
    """Colours go by category, so the extra trains get one of their own. The paths are of one schedule."""
    scenario, extras = paths[0].scenario, {path.train.id for path in paths}
    name = "extra train"
    while any(category.id == name for category in scenario.categories):
        name += "*"
    own = replace(paths[0].train.category, id=name, name=name)
    trains = tuple(_marked(train, own) if train.id in extras else train for train in scenario.trains)
    return replace(scenario, categories=(*scenario.categories, own), trains=trains)


def _marked(train: Train, category: Category) -> Train:
    """A page opens at its first forecast. This one only says that the train enters on time."""
    return replace(train, category=category, not_before=((0, train.enters), *train.not_before))
