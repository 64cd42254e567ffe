"""The paper's seven objectives, the delays at stops and of passengers, and the interface for a user's own."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Integral
from typing import Literal, NamedTuple

from timerec.errors import InputError
from timerec.railway.runs import Times
from timerec.railway.trains import Train


class Penalty(NamedTuple):
    """A train that ends at t > `after` costs `once + per_second * (t - after)`. All are whole and not negative."""

    after: int
    per_second: int = 0
    once: int = 0


class StopPenalty(NamedTuple):
    """A penalty on a train's arrival at a station, which is given by its place or by its step in the route."""

    at: str | int
    after: int
    per_second: int = 0
    once: int = 0
    departure: bool = False
    """Whether it prices the departure from there instead."""


AnyPenalty = Penalty | StopPenalty


@dataclass(frozen=True, slots=True)
class Objective:
    """What to minimise: the sum, or the largest, of the trains' costs.

    A train's cost is the sum of its `penalties`. It never falls as the train gets later, which keeps bounds sound.
    """

    name: str
    penalties: Callable[[Train], Iterable[AnyPenalty]]
    combine: Literal["sum", "max"] = "sum"

    def terms(self, train: Train) -> list[tuple[int, AnyPenalty]]:
        """Each penalty, with the index of the train's time that it prices."""
        penalties = self.penalties(train)
        if isinstance(penalties, AnyPenalty) or not hasattr(penalties, "__iter__"):
            raise self.error(train, f"its function must return a list of penalties, not {penalties!r}")
        return [(self._priced_time(train, penalty), penalty) for penalty in penalties]

    def _priced_time(self, train: Train, penalty: AnyPenalty) -> int:
        if isinstance(penalty, Penalty):
            return len(train.route)
        if not isinstance(penalty, StopPenalty):
            raise self.error(train, f"{penalty!r} is no Penalty")
        at = penalty.at
        if isinstance(at, str):
            step = train.step_at(at)
            if step is None:
                raise self.error(train, _not_on_its_way(train, at))
        elif isinstance(at, int | Integral) and not isinstance(at, bool) and 0 <= int(at) < len(train.route):
            step = int(at)
        else:
            raise self.error(train, f"at must be a place, or a step from 0 to {len(train.route) - 1}, not {at!r}")
        return step + 1 if penalty.departure else step

    def error(self, train: Train, cause: str) -> InputError:
        return InputError(f"objective {self.name!r}, train {train.id}: {cause}")

    def cost(self, train: Train, times: Sequence[int]) -> int:
        late = ((penalty, times[j] - penalty.after) for j, penalty in self.terms(train) if times[j] > penalty.after)
        return sum(int(penalty.once) + int(penalty.per_second) * int(seconds) for penalty, seconds in late)

    def evaluate(self, trains: Iterable[Train], times: Times) -> int:
        """A train that is held until further notice has no end, and does not count."""
        costs = [self.cost(train, times[train.id]) for train in trains if train.arrives(times[train.id])]
        return sum(costs) if self.combine == "sum" else max(costs, default=0)


def _not_on_its_way(train: Train, place: str) -> str:
    close = get_close_matches(place, [r.place for r in train.route if r.type == "station"], n=1)
    hint = f"did you mean {close[0]!r}?" if close else "`train.step_at(place)` is None for such a train"
    return f"{place!r} is no station on its route; {hint}"


class LongestWait(Objective):
    """The paper's S_max. A wait can shrink as a train gets later, so the engine caps waits instead of pricing them."""

    def cost(self, train: Train, times: Sequence[int]) -> int:
        longest = max(0, times[0] - train.entry)
        for j, resource in enumerate(train.route[:-1]):
            if resource.type == "station":
                longest = max(longest, times[j + 1] - times[j] - train.durations[j] - train.stop_time(j))
        return longest


def _stop_delay(train: Train) -> list[StopPenalty]:
    """What passengers feel: a train's lateness at each of its stops, by its priority."""
    booked = train.planned_times()
    return [StopPenalty(j, booked[j], train.priority) for j in train.calls()]


def _passenger_delay(train: Train) -> list[StopPenalty]:
    """Each passenger's lateness at the stop where they get off."""
    booked = train.planned_times()
    return [StopPenalty(j, booked[j], passengers) for j, passengers in train.alighting()]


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
        Objective("stop-delay", _stop_delay),
        Objective("passenger-delay", _passenger_delay),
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
