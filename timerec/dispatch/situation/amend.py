"""The timetable as amended: trains cut short or added, track closed or slowed, and the dispatcher's decisions."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from timerec.errors import InputError
from timerec.formats.scenario.running import running_time
from timerec.formats.scenario.special import connection_fault
from timerec.railway.events import Added, Closed, Ends, Event, GoesFirst, Reopened, Starts, Track, WaitsFor
from timerec.railway.scenario import Scenario
from timerec.railway.special import (
    Closure,
    Connection,
    Meet,
    Order,
    Restriction,
    Separation,
    SpecialRule,
    Turnaround,
    trains_of,
)
from timerec.railway.trains import Train


def amend(timetable: Scenario, events: Iterable[Event], newest: Event | None = None) -> Scenario:
    """An event that has lost its meaning, as another was withdrawn, is passed over. The `newest` is refused instead."""
    draft = _Draft(timetable)
    for event in events:
        with suppress(InputError):
            draft.apply(event)
    if newest is not None:
        draft.apply(newest)
    trains = draft.trains()
    special = [rule for rule in (*draft.special, *draft.turns.values()) if _applies(rule, trains)]
    for decision in draft.decisions:
        try:
            special.append(_decide(decision, trains))
        except InputError:
            if decision is newest:
                raise
    return replace(timetable, trains=tuple(trains.values()), special=tuple(dict.fromkeys(special)))


class _Draft:
    def __init__(self, timetable: Scenario) -> None:
        self._resources = {resource.id: resource for resource in timetable.resources}
        self._whole = {train.id: train for train in timetable.trains}
        self._parts: dict[str, tuple[int, int]] = {}
        """The first and the last step that are left of a train."""
        self.special = list(timetable.special)
        self.turns: dict[str, Turnaround] = {}
        """By the train that turns back short."""
        self.decisions: list[GoesFirst | WaitsFor] = []

    def apply(self, event: Event) -> None:
        if isinstance(event, Added):
            if self._whole.setdefault(event.train.id, event.train) != event.train:
                raise InputError(f"add: there is a train {event.train.id!r} already")
        elif isinstance(event, Closed):
            self.special += self._rules_for(event)
        elif isinstance(event, Reopened):
            self.special = [left for rule in self.special for left in _reopened(rule, event)]
        elif isinstance(event, Starts):
            self._start(event.train, event.place)
        elif isinstance(event, Ends):
            self._end(event)
        elif isinstance(event, GoesFirst | WaitsFor):
            if isinstance(event, GoesFirst):  # the dispatcher has changed their mind
                self.decisions = [decision for decision in self.decisions if not _reverses(event, decision)]
            self.decisions.append(event)

    def _rules_for(self, event: Closed) -> list[SpecialRule]:
        track, resources = event.track, self._resources
        if event.speed is None:
            tracks = event.tracks if len(track.resources) == 1 else None
            return [Closure(name, event.start, event.end, tracks) for name in track.resources]
        times = {name: running_time(resources[name].length or 0, event.speed) for name in track.resources}
        return [Restriction(p, event.start, event.end, event.speed, tuple(times[r] for r in p)) for p in track.parts]

    def _steps(self, name: str, place: str) -> tuple[int, int, int]:
        """The first step that is left of the train, its step at the place, and its last."""
        train = self._whole.get(name)
        if train is None or (step := train.step_at(place)) is None:
            raise InputError(f"no train {name!r} passes {place!r}")
        first, last = self._parts.get(name, (0, len(train.route) - 1))
        return first, step, last

    def _start(self, name: str, place: str) -> None:
        _, step, last = self._steps(name, place)
        if step >= last:
            raise InputError(f"{name} ends at {self._whole[name].route[last].place}, so it cannot start at {place}")
        self._parts[name] = step, last

    def _end(self, event: Ends) -> None:
        first, step, _ = self._steps(event.train, event.place)
        if step < first or (step == first and event.becomes):
            origin = self._whole[event.train].route[first].place
            raise InputError(f"{event.train} starts at {origin}, so it does not arrive at {event.place}")
        if event.becomes is not None:
            self._start(event.becomes, event.place)
        self.turns.pop(event.train, None)
        self._parts[event.train] = first, step
        if event.becomes is not None:
            self.turns[event.train] = Turnaround((event.train, event.becomes), event.after)

    def trains(self) -> dict[str, Train]:
        """A train that ends where it starts does not run."""
        trains = dict(self._whole)
        formed = {turn.trains[1] for turn in self.turns.values()}
        for name, (first, last) in self._parts.items():
            if first == last:
                del trains[name]
            else:
                trains[name] = replace(_cut(trains[name], first, last), may_wait=name in formed)
        return trains


def _reverses(event: GoesFirst, earlier: GoesFirst | WaitsFor) -> bool:
    if not isinstance(earlier, GoesFirst) or (earlier.train, earlier.before) != (event.before, event.train):
        return False
    return set(earlier.track.resources) == set(event.track.resources)


def _cut(train: Train, first: int, last: int) -> Train:
    steps = slice(first, last + 1)
    return replace(
        train,
        enters=train.booked(first),
        route=train.route[steps],
        durations=train.durations[steps],
        dwells=train.dwells[steps],
        not_before=tuple((j - first, time) for j, time in train.not_before if first <= j <= last),
    )


def _reopened(rule: SpecialRule, event: Reopened) -> list[SpecialRule]:
    """A reopening cuts short the closures and restrictions that hold at its moment."""
    if not isinstance(rule, Closure | Restriction) or not rule.start <= event.time <= rule.end:
        return [rule]
    if not set(event.track.resources).issuperset([rule.resource] if isinstance(rule, Closure) else rule.resources):
        return [rule]
    return [replace(rule, end=event.time - 1)] if rule.start < event.time else []


def _applies(rule: SpecialRule, trains: dict[str, Train]) -> bool:
    """Whether its trains still come to where it binds."""
    if not trains.keys() >= set(trains_of(rule)):
        return False
    named = [trains[name] for name in trains_of(rule)]
    if isinstance(rule, Turnaround):
        return named[0].route[-1].place == named[1].route[0].place
    if isinstance(rule, Meet | Connection):
        pairs = [named, named[::-1]] if isinstance(rule, Meet) else [named]
        return not any(connection_fault(feeder, waiting, rule.place) for feeder, waiting in pairs)
    return not isinstance(rule, Separation) or any(resource.id == rule.resource for resource in named[0].route)


def _decide(event: GoesFirst | WaitsFor, trains: dict[str, Train]) -> SpecialRule:
    names = (event.train, event.before) if isinstance(event, GoesFirst) else (event.feeder, event.train)
    if gone := [name for name in names if name not in trains]:
        raise InputError(f"{gone[0]} does not run")
    first, second = (trains[name] for name in names)
    if isinstance(event, GoesFirst):
        return order_on(first, _steps_on(first, event.track), second, _steps_on(second, event.track))
    if fault := connection_fault(first, second, event.place):
        raise InputError(fault)
    return Connection(names, event.place, event.after, decided=True)


def order_on(first: Train, its: range, second: Train, theirs: range, decided: bool = True) -> Order:
    """The one train uses its steps before the other uses theirs. Against the other, it must be through."""
    opposing = first.odd != second.odd and first.route[its.start].type != "station"
    return Order((first.id, second.id), (its.stop if opposing else its.start, theirs.start), decided)


def _steps_on(train: Train, track: Track) -> range:
    names = set(track.resources)
    steps = [j for j, resource in enumerate(train.route) if resource.id in names or resource.opposite in names]
    ends = {f"{train.route[run.start - 1].place}-{train.route[run.stop].place}": run for run in train.runs()}
    ends |= {f"{train.route[run.stop].place}-{train.route[run.start - 1].place}": run for run in train.runs()}
    steps = steps or list(ends.get(track.name, ()))  # on double track, it passes between the two on its own
    if not steps:
        raise InputError(f"{train.id} does not use {track.name}")
    return range(steps[0], steps[-1] + 1)
