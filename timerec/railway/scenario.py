"""A scenario: one network, its timetable and its disturbances."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from timerec.railway.network import Resource, Rules
from timerec.railway.special import SpecialRule, trains_of
from timerec.railway.trains import Category, Train, UnderWay


@dataclass(frozen=True, slots=True)
class ServiceDay:
    """The day of a GTFS feed that a timetable shows. It ties the timetable's times to those of a real-time feed."""

    date: date
    timezone: str


@dataclass(frozen=True, slots=True)
class Scenario:
    """A validated rescheduling problem, as `timerec.read` returns it."""

    name: str
    rules: Rules
    resources: tuple[Resource, ...]
    links: tuple[tuple[str, str], ...]
    """Pairs of resource ids, in the odd direction."""
    categories: tuple[Category, ...]
    trains: tuple[Train, ...]
    special: tuple[SpecialRule, ...] = ()
    service_day: ServiceDay | None = None
    under_way: UnderWay | None = None
    """What has happened already, if the schedule is to start in the middle of the day."""

    def ideal_times(self) -> dict[str, list[int]]:
        """The disturbed timetable, with its conflicts."""
        return {train.id: train.ideal_times() for train in self.trains}

    def of_trains(self, trains: Iterable[Train]) -> "Scenario":
        """The scenario of these trains alone, without the special rules that name another."""
        kept = tuple(trains)
        ids = {train.id for train in kept}
        special = tuple(rule for rule in self.special if ids.issuperset(trains_of(rule)))
        state = self.under_way
        if state is not None:
            state = replace(state, times={name: times for name, times in state.times.items() if name in ids})
        return replace(self, trains=kept, special=special, under_way=state)

    def waits_outside(self, train: Train) -> bool:
        return self.rules.wait_outside or train.may_wait
