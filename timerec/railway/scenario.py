"""A scenario: one network, its timetable and its disturbances."""

from dataclasses import dataclass
from datetime import date

from timerec.railway.network import Resource, Rules
from timerec.railway.special import SpecialRule
from timerec.railway.trains import Category, Train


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

    def ideal_times(self) -> dict[str, list[int]]:
        """The disturbed timetable, with its conflicts."""
        return {train.id: train.ideal_times() for train in self.trains}
