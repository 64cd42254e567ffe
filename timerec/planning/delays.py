"""The delays of a run, which go by each train's id, so that any variant of a line can be given the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


@dataclass(frozen=True, slots=True)
class OwnDelay:
    """What befalls one train, whatever the others do. All in seconds; places are named as calls are."""

    entry: int = 0
    lost_after: Mapping[str, int] = field(default_factory=dict)
    """By place: how much longer it takes from there to the next."""
    leaves_late: Mapping[str, int] = field(default_factory=dict)
    """By place: how long after its booked time it is ready to leave."""


Delays = Mapping[str, OwnDelay]
"""By the train's id."""


def delayed(scenario: Scenario, delays: Delays) -> Scenario:
    """The scenario with these delays on top of its own."""
    trains = (_delayed(train, delays[train.id]) if train.id in delays else train for train in scenario.trains)
    return replace(scenario, trains=tuple(trains))


def _delayed(train: Train, delay: OwnDelay) -> Train:
    durations, not_before = list(train.durations), list(train.not_before)
    for place, step in departures(train).items():
        durations[step] += delay.lost_after.get(place, 0)
        if place in delay.leaves_late:
            not_before.append((step, train.booked(step) + delay.leaves_late[place]))
    if tuple(durations) != train.durations:
        train = replace(train, durations=tuple(durations), timetabled=train.timetabled or train.durations)
    return replace(train, delay=train.delay + delay.entry, not_before=tuple(not_before))


def departures(train: Train) -> dict[str, int]:
    """For each place that the train leaves for the open line, its first step there."""
    return {train.call_name(run.start - 1): run.start for run in train.runs() if run}
