"""A scenario: one network, its timetable and its disturbances."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from timerec.clock import ONE_DAY, Clock
from timerec.railway.days import ServiceDay
from timerec.railway.events import Decision, Event
from timerec.railway.network import Link, Resource, Rules
from timerec.railway.special import Closure, SpecialRule, Turnaround, is_decision, trains_of
from timerec.railway.track_changes import check_links, check_special, checked_resources, on_resources
from timerec.railway.train_changes import in_categories
from timerec.railway.trains import Category, Train
from timerec.railway.under_way import UnderWay


class _Basis(NamedTuple):
    """What a scenario's trains rest on."""

    resources: tuple[Resource, ...]
    links: tuple[Link, ...]
    categories: tuple[Category, ...]


@dataclass(frozen=True, slots=True, repr=False)
class Scenario:
    """A validated rescheduling problem, as `timerec.read` returns it.

    After `dataclasses.replace` on its resources, links or categories, its trains follow the change, or it raises
    `InputError`.
    """

    name: str
    rules: Rules
    resources: tuple[Resource, ...]
    links: tuple[Link, ...]
    categories: tuple[Category, ...]
    trains: tuple[Train, ...]
    special: tuple[SpecialRule, ...] = ()
    service_day: ServiceDay | None = None
    under_way: UnderWay | None = None
    """What has happened already, if the schedule is to start in the middle of the day."""
    objective: str = "total-delay"
    """What a solve minimises unless it is told otherwise."""
    cancelled: tuple[str, ...] = ()
    """The trains of the timetable that events have taken out."""
    without_vehicles: tuple[tuple[str, str], ...] = ()
    """Each train whose vehicles do not come, with the train that no longer brings them."""
    overnight: tuple[Turnaround, ...] = field(default=(), compare=False, repr=False)
    """The workings whose second train is the next day's. They bind only a loop of several days."""
    amendments: tuple[Event, ...] = field(default=(), compare=False, repr=False)
    """The events that have made it of the timetable, so that orders can tell of them."""
    uncut: tuple[Train, ...] = field(default=(), compare=False, repr=False)
    """The trains that are cancelled or cut short, as they were."""
    unamended: "Scenario | None" = field(default=None, compare=False, repr=False)
    """The scenario as it was before any event. None if there has been none."""
    _basis: _Basis | None = field(default=None, compare=False, repr=False)
    """`replace` copies this, and so a change shows."""

    def __post_init__(self) -> None:
        before = self._basis
        for name in ("categories", "trains", "special"):
            if type(getattr(self, name)) is not tuple:
                object.__setattr__(self, name, tuple(getattr(self, name)))
        if before and before.categories is not self.categories:
            for name in ("trains", "uncut"):
                object.__setattr__(self, name, in_categories(getattr(self, name), before.categories, self.categories))
        if before is None or before.resources is not self.resources or before.links is not self.links:
            self._follow_track(before.links if before else ())
        object.__setattr__(self, "_basis", _Basis(self.resources, self.links, self.categories))

    def _follow_track(self, earlier_links: Collection[Link]) -> None:
        object.__setattr__(self, "resources", tuple(self.resources))
        object.__setattr__(self, "links", tuple(map(tuple, self.links)))
        resources = checked_resources(self.resources)
        trains = on_resources(self.trains, resources)
        check_links(self.links, earlier_links, trains, resources)
        check_special(self.special, trains, self.trains, resources)
        object.__setattr__(self, "trains", trains)
        object.__setattr__(self, "uncut", on_resources(self.uncut, resources))

    def __repr__(self) -> str:
        places = {resource.place for resource in self.resources if resource.type == "station"}
        return f"<Scenario {self.name!r}: {len(places)} stations, {len(self.trains)} trains>"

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

    def cancelling(self, names: Collection[str], bereft: Mapping[str, str] = {}) -> "Scenario":
        """The scenario without these trains. It notes which others then have no vehicles.

        `bereft` maps further trains whose vehicles do not come to the train that no longer brings them.
        """
        kept = self.of_trains(train for train in self.trains if train.id not in names)
        lost = self._losing_vehicles(names, bereft, kept)
        waiting = sorted((train for train in kept.trains if train.id in lost), key=lambda train: train.enters)
        return replace(
            kept,
            cancelled=tuple(dict.fromkeys((*self.cancelled, *names))),
            without_vehicles=tuple((train.id, lost[train.id]) for train in waiting),
            uncut=(*self.uncut, *(train for train in self.trains if train.id in names)),
            unamended=self.unamended or (self if names else None),
        )

    def _losing_vehicles(self, names: Collection[str], bereft: Mapping[str, str], kept: "Scenario") -> dict[str, str]:
        """Each train without vehicles, down to the end of its vehicles' day, with the train that fails it."""
        turns = [rule.trains for rule in self.special if isinstance(rule, Turnaround)]
        still_formed = {rule.trains[1] for rule in kept.special if isinstance(rule, Turnaround)}
        newly_lost = {second: first for first, second in turns if first in names} | dict(bereft)
        lost = dict(self.without_vehicles)
        lost |= {name: cause for name, cause in newly_lost.items() if name not in still_formed}
        queue = list(lost)
        for name in queue:
            for first, second in turns:
                if first == name and second not in lost:
                    lost[second] = lost[name]
                    queue.append(second)
        return lost

    def undecided(self) -> "Scenario":
        """The scenario without the dispatcher's decisions."""
        return replace(
            self,
            special=tuple(rule for rule in self.special if not is_decision(rule)),
            amendments=tuple(event for event in self.amendments if not isinstance(event, Decision)),
        )

    def letting_wait(self) -> "Scenario":
        """The scenario in which every train may wait before it enters."""
        return replace(self, rules=replace(self.rules, wait_outside=True))

    @property
    def clock(self) -> Clock:
        """Tells this timetable's times."""
        day = self.service_day
        return Clock(day.local) if day and day.dated else ONE_DAY

    def waits_outside(self, train: Train) -> bool:
        return self.rules.wait_outside or train.may_wait

    def blocked_platforms(self) -> frozenset[str]:
        """The station resources round which a train may use the other direction's: closed, or with a failed train."""
        closed = [rule.resource for rule in self.special if isinstance(rule, Closure)]
        return frozenset([*closed, *(t.route[t.fails_at].id for t in self.trains if t.fails_at is not None)])
