"""The paper's seven objectives, the delays at stops and of passengers, and the interface for a user's own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal, NamedTuple

from timerec.errors import InputError
from timerec.railway.runs import Times
from timerec.railway.trains import Train


class Penalty(NamedTuple):
    """A train that ends at t > `after` costs `once + per_second * (t - after)`. All are whole and not negative."""

    after: int
    per_second: int = 0
    once: int = 0


@dataclass(frozen=True, slots=True)
class Objective:
    """What to minimise: the sum, or the largest, of the trains' costs.

    A train's cost is the sum of its `penalties`. It never falls as the train gets later, which keeps bounds sound.
    """

    name: str
    penalties: Callable[[Train], Iterable[Penalty]]
    combine: Literal["sum", "max"] = "sum"

    def terms(self, train: Train) -> list[tuple[int, Penalty]]:
        """Each penalty, with the index of the train's time that it prices."""
        return [(len(train.route), penalty) for penalty in self.penalties(train)]

    def cost(self, train: Train, times: Sequence[int]) -> int:
        return sum(p.once + p.per_second * (times[j] - p.after) for j, p in self.terms(train) if times[j] > p.after)

    def evaluate(self, trains: Iterable[Train], times: Times) -> int:
        """A train that is held until further notice has no end, and does not count."""
        costs = [self.cost(train, times[train.id]) for train in trains if train.arrives(times[train.id])]
        return sum(costs) if self.combine == "sum" else max(costs, default=0)


class LongestWait(Objective):
    """The paper's S_max. A wait can shrink as a train gets later, so the engine caps waits instead of pricing them."""

    def cost(self, train: Train, times: Sequence[int]) -> int:
        longest = max(0, times[0] - train.entry)
        for j, resource in enumerate(train.route[:-1]):
            if resource.type == "station":
                longest = max(longest, times[j + 1] - times[j] - train.durations[j] - train.stop_time(j))
        return longest


class StopDelay(Objective):
    """What passengers feel: a train's lateness at each of its stops, by its priority."""

    def terms(self, train: Train) -> list[tuple[int, Penalty]]:
        booked = train.planned_times()
        return [(j, Penalty(booked[j], train.priority)) for j in train.calls()]


class PassengerDelay(Objective):
    """Each passenger's lateness at the stop where they get off."""

    def terms(self, train: Train) -> list[tuple[int, Penalty]]:
        booked = train.planned_times()
        return [(j, Penalty(booked[j], passengers)) for j, passengers in train.alighting()]


def _delay(train: Train) -> list[Penalty]:
    return [Penalty(train.due, per_second=1)]


def _weighted_delay(train: Train) -> list[Penalty]:
    return [Penalty(train.due, per_second=train.priority)]


OBJECTIVES: dict[str, Objective] = {
    objective.name: objective
    for objective in (
        Objective("max-delay", _delay, "max"),
        Objective("max-weighted-delay", _weighted_delay, "max"),
        Objective("total-delay", _delay),
        Objective("total-weighted-delay", _weighted_delay),
        LongestWait("max-wait", lambda train: [], "max"),
        Objective("makespan", lambda train: [Penalty(0, per_second=1)], "max"),
        Objective("late-trains", lambda train: [Penalty(train.due, once=1)]),
        StopDelay("stop-delay", lambda train: []),
        PassengerDelay("passenger-delay", lambda train: []),
    )
}


def select_model(objective: str | Objective) -> Objective:
    """The paper's SelectModel: the objective of that name."""
    if isinstance(objective, Objective):
        return objective
    if objective not in OBJECTIVES:
        close = get_close_matches(str(objective), OBJECTIVES, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(OBJECTIVES)}"
        raise InputError(f"unknown objective {objective!r}; {hint}")
    return OBJECTIVES[objective]
