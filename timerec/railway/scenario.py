"""A scenario: one network, its timetable and its disturbances."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from timerec.clock import ONE_DAY, Clock
from timerec.railway.days import ServiceDay
from timerec.railway.events import Event
from timerec.railway.network import Resource, Rules
from timerec.railway.special import Closure, SpecialRule, Turnaround, trains_of
from timerec.railway.trains import Category, Train
from timerec.railway.under_way import UnderWay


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
        """Without these trains. The later trains of their vehicles are noted, as are those of the `bereft`."""
        kept = self.of_trains(train for train in self.trains if train.id not in names)
        turns, fed = ([r.trains for r in s.special if isinstance(r, Turnaround)] for s in (self, kept))
        lost = {b: a for a, b in turns if a in names} | dict(bereft)
        lost = {b: a for b, a in lost.items() if b not in {second for _, second in fed}}
        queue = [*(lost := dict(self.without_vehicles) | lost)]
        for name in queue:
            for later in (b for a, b in turns if a == name and b not in lost):
                lost[later] = lost[name]
                queue.append(later)
        running = [train.id for train in sorted(kept.trains, key=lambda train: train.enters)] if lost else []
        without = tuple((name, lost[name]) for name in running if name in lost)
        cancelled = tuple(dict.fromkeys((*self.cancelled, *names)))
        uncut = (*self.uncut, *(train for train in self.trains if train.id in names))
        return replace(kept, cancelled=cancelled, without_vehicles=without, uncut=uncut)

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
