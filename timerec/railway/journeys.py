"""What passengers lose by trains that are cancelled or cut short. A journey is a pair of a train's planned stops."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, combinations
from typing import NamedTuple

from timerec.railway.events import Skips
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

LEAST_LOSS, MOST_LOSS = 3600, 6 * 3600
"""Seconds. So cancelling is never free, and the last train of the day is dear."""


class Journey(NamedTuple):
    """From one step of a train to a later one."""

    origin: int
    goal: int
    passengers: int


def journeys(train: Train) -> Iterator[Journey]:
    for origin, goal in combinations([0, *train.calls()], 2):
        yield Journey(origin, goal, train.priority * train.route[origin].weight * train.route[goal].weight)


class LossPrices:
    """How much later the passengers of a lost journey arrive: by the timetable's next train, or all by `missed`."""

    def __init__(self, timetable: Iterable[Train], missed: int | None = None) -> None:
        self._missed = missed
        self._calls: dict[str, dict[str, list[tuple[int, int, int]]]] = defaultdict(lambda: defaultdict(list))
        """By place and train: each call's step, arrival and departure."""
        for train in timetable:
            booked = train.planned_times()
            for step in (0, *train.calls()):
                self._calls[train.route[step].place][train.id].append((step, booked[step], booked[step + 1]))
        self._services: dict[tuple[str, str], tuple[list[int], list[int]]] = {}

    def of(self, train: Train) -> Iterator[tuple[Journey, int]]:
        """Each journey, with what it costs if it is lost, in passenger-seconds."""
        booked, name = train.planned_times(), train.part_of or train.id
        # A dispatcher may have ended it at a station where nobody was to get off.
        stops = {step for step in (0, *train.calls()) if name in self._calls[train.route[step].place]}
        for journey in journeys(train):
            origin, goal, passengers = journey
            if origin not in stops or goal not in stops:
                continue
            if self._missed is not None:
                yield journey, passengers * self._missed
                continue
            departures, arrivals = self._service(train.route[origin].place, train.route[goal].place)
            later = bisect_right(departures, booked[origin + 1])
            wait = arrivals[later] - booked[goal] if later < len(arrivals) else MOST_LOSS
            yield journey, passengers * max(LEAST_LOSS, min(wait, MOST_LOSS))

    def _service(self, origin: str, goal: str) -> tuple[list[int], list[int]]:
        """The departures in order, and for each the first arrival by that train or a later one."""
        if (origin, goal) not in self._services:
            at_goal = self._calls[goal]
            trips = sorted(
                (leaves, arrives)
                for name, calls in self._calls[origin].items()
                for step, _, leaves in calls
                for later_step, arrives, _ in at_goal.get(name, ())
                if later_step > step
            )
            soonest = list(accumulate((arrives for _, arrives in reversed(trips)), min))
            self._services[origin, goal] = [leaves for leaves, _ in trips], soonest[::-1]
        return self._services[origin, goal]


class Loss(NamedTuple):
    """The journeys that no one part of their train makes, each counted by its passengers."""

    journeys: int
    share: float
    """Of all the timetable's journeys."""
    cost: int
    """In passenger-seconds."""


def whole_trains(scenario: Scenario) -> list[Train]:
    """The timetable's trains and the extra ones, before any was cancelled or cut short."""
    trains = {train.id: train for train in (*scenario.trains, *reversed(scenario.uncut))}
    return [train for train in trains.values() if train.part_of is None]


def numbers_its_calls(scenario: Scenario) -> bool:
    """Whether the timetable has a GTFS feed's `stop_sequence` for any call."""
    return any(train.trip and train.trip.stops for train in whole_trains(scenario))


def parts_by_train(scenario: Scenario) -> defaultdict[str, list[Train]]:
    """What runs of each whole train."""
    parts = defaultdict(list)
    for train in scenario.trains:
        parts[train.part_of or train.id].append(train)
    return parts


def skipped_stops(scenario: Scenario) -> Iterator[Skips]:
    """Each names the part that runs through there, also if it was sent before its train was divided."""
    parts = parts_by_train(scenario) if scenario.amendments else {}
    for event in scenario.amendments:
        if isinstance(event, Skips):
            there = (part.id for part in parts.get(event.train, ()) if part.step_at(event.place) is not None)
            yield replace(event, train=next(there, event.train))


def steps_run(whole: Train, parts: Iterable[Train]) -> list[range]:
    """The steps of a train that each of its parts makes."""
    booked = whole.planned_times()
    firsts = [(_first_step(whole, booked, part), len(part.route)) for part in parts]
    return sorted((range(first, first + length) for first, length in firsts), key=lambda steps: steps.start)


def _first_step(whole: Train, booked: Sequence[int], part: Train) -> int:
    """By its place, as a user may have moved the part in time. The time only tells two visits there apart."""
    place = part.route[0].place
    visits = (step for step, resource in enumerate(whole.route) if resource.place == place)
    return min(visits, key=lambda step: abs(booked[step] - part.enters), default=0)


def is_lost(journey: Journey, parts: Sequence[range]) -> bool:
    return not any(journey.origin in steps and journey.goal in steps for steps in parts)


def loss(scenario: Scenario, prices: LossPrices | None = None) -> Loss:
    """What the scenario's cancelled and cut trains have lost."""
    if not scenario.uncut:
        return Loss(0, 0.0, 0)
    timetable, parts = whole_trains(scenario), parts_by_train(scenario)
    cut = {train.id for train in scenario.uncut}
    shortened = [train for train in timetable if train.id in cut or len(parts[train.id]) != 1]
    runs = [(train, steps_run(train, parts[train.id])) for train in shortened]
    return loss_on(runs, timetable, prices or LossPrices(timetable))


def loss_on(runs: Iterable[tuple[Train, Sequence[range]]], timetable: Iterable[Train], prices: LossPrices) -> Loss:
    """What is lost if each of these trains makes only these steps."""
    lost = cost = 0
    for train, steps in runs:
        for journey, price in prices.of(train):
            if is_lost(journey, steps):
                lost += journey.passengers
                cost += price
    everyone = sum(passengers for train in timetable for _, passengers in train.alighting())
    return Loss(lost, lost / everyone, cost)
