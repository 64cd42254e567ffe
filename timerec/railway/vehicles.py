"""Where vehicles can be put away, and the workings that a dispatcher orders."""

from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround, workings
from timerec.railway.trains import Train

TURNAROUND = 300
"""Seconds, for a category that gives none."""


def sidings(scenario: Scenario) -> frozenset[str]:
    """The places that say so, and those where the timetable brings vehicles out or puts them away."""
    timetable = scenario.unamended or scenario
    held = [rule.trains for rule in workings(timetable.special)]
    staying, formed = {first for first, _ in held}, {second for _, second in held}
    places = {resource.place for resource in timetable.resources if resource.sidings}
    places |= {train.route[-1].place for train in timetable.trains if train.id not in staying}
    places |= {train.route[0].place for train in timetable.trains if train.id not in formed}
    return frozenset(places)


def turnaround_of(train: Train) -> int:
    return TURNAROUND if train.category.turnaround is None else train.category.turnaround


def new_working(first: Train, second: Train, with_sidings: frozenset[str]) -> Turnaround:
    return Turnaround((first.id, second.id), turnaround_of(first), first.route[-1].place not in with_sidings)
