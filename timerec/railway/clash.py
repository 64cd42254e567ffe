"""Why a scenario has no schedule, and the remedies that have been tried on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from timerec.railway.network import StationTrack
from timerec.railway.scenario import Scenario
from timerec.railway.special import SpecialRule, Turnaround


@dataclass(frozen=True, slots=True)
class WaitOutside:
    """Let every train wait before it enters."""

    delays: Mapping[str, int] = field(default_factory=dict)
    """By how many seconds trains then enter later, in a schedule that was found."""

    def applied_to(self, scenario: Scenario) -> Scenario:
        return scenario.letting_wait()


@dataclass(frozen=True, slots=True)
class Shunt:
    """Take a working's vehicles off their track between the two trips."""

    working: Turnaround

    def applied_to(self, scenario: Scenario) -> Scenario:
        shunted = replace(self.working, holds_track=False)
        return replace(scenario, special=tuple(shunted if rule == self.working else rule for rule in scenario.special))


@dataclass(frozen=True, slots=True)
class Lift:
    """Do without a special rule, or without all parts of one closure."""

    rules: tuple[SpecialRule, ...]

    def applied_to(self, scenario: Scenario) -> Scenario:
        return replace(scenario, special=tuple(rule for rule in scenario.special if rule not in self.rules))


@dataclass(frozen=True, slots=True)
class OneMoreTrack:
    station: str
    """The id of its resource."""

    def applied_to(self, scenario: Scenario) -> Scenario:
        station = next(resource for resource in scenario.resources if resource.id == self.station)
        tracks = (*station.tracks, StationTrack("")) if station.tracks else ()
        larger = replace(station, capacity=station.capacity + 1, tracks=tracks)
        return replace(scenario, resources=tuple(larger if r is station else r for r in scenario.resources))


@dataclass(frozen=True, slots=True)
class Cancel:
    trains: tuple[str, ...]

    def applied_to(self, scenario: Scenario) -> Scenario:
        return scenario.of_trains(train for train in scenario.trains if train.id not in self.trains)


Remedy = WaitOutside | Shunt | Lift | OneMoreTrack | Cancel


@dataclass(frozen=True, slots=True)
class TrainsClash:
    """Trains that have no schedule under these rules, even if no others ran."""

    trains: tuple[str, ...]
    safety_rules: tuple[str, ...]
    special: tuple[SpecialRule, ...]
    needs_waiting: bool
    """Whether they would have one if they could wait outside."""
    remedies: tuple[Remedy, ...]
    """With any one of these, the whole scenario has a schedule."""
    partial_remedies: tuple[Remedy, ...]
    """These free the trains of the clash, but others still have no schedule."""


@dataclass(frozen=True, slots=True)
class ValueTooSmall:
    """There may be schedules, but none within the largest value allowed."""

    objective: str
    limit: int
    reachable: int | None
    """The value of a schedule that was found."""
