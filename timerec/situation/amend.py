"""The timetable as amended: trains cut short or added, track closed or slowed, and the dispatcher's decisions."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from timerec.errors import InputError
from timerec.formats.scenario.running import allowed_speed, running_time
from timerec.formats.scenario.special import connection_fault, turnaround_fault
from timerec.railway.events import Added, Closed, Ends, Event, LeavesWithout, Reopened, Skips, Starts, WaitsFor
from timerec.railway.scenario import Scenario
from timerec.railway.special import (
    Closure,
    Connection,
    Meet,
    Restriction,
    Separation,
    SpecialRule,
    Turnaround,
    trains_of,
)
from timerec.railway.trains import Train
from timerec.situation.decisions import Decision, overrules, rule_of


def amend(timetable: Scenario, events: Iterable[Event], newest: Event | None = None) -> Scenario:
    """An event that has lost its meaning, as another was withdrawn, is passed over. The `newest` is refused instead."""
    draft = _Draft(timetable)
    for event in events:
        with suppress(InputError):
            draft.apply(event)
    if newest is not None:
        draft.apply(newest)
    trains = draft.trains()
    special = draft.rules(trains)
    for decision in draft.decisions:
        try:
            special.append(rule_of(decision, trains))
        except InputError:
            if decision is newest:
                raise
    amended = replace(timetable, trains=tuple(trains.values()), special=tuple(dict.fromkeys(special)))
    uncut = (*timetable.uncut, *(draft.whole[name] for name in draft.parts))
    amended = replace(amended, amendments=(*timetable.amendments, *draft.applied), uncut=uncut)
    gone = [name for name in draft.whole if name not in trains]
    return amended.cancelling(gone, draft.bereft(trains)) if draft.parts else amended


class _Draft:
    def __init__(self, timetable: Scenario) -> None:
        self._resources, self._links = {resource.id: resource for resource in timetable.resources}, timetable.links
        self.whole = {train.id: train for train in timetable.trains}
        self.parts: dict[str, tuple[int, int]] = {}
        """The first and the last step that are left of a train."""
        self._special = list(timetable.special)
        self._turns: dict[str, Turnaround] = {}
        """By the train that turns back."""
        self.decisions: list[Decision] = []
        self.applied: list[Event] = []

    def apply(self, event: Event) -> None:
        if isinstance(event, Added):
            if self.whole.setdefault(event.train.id, event.train) != event.train:
                raise InputError(f"add: there is a train {event.train.id!r} already")
        elif isinstance(event, Closed):
            self._special += self._rules_for(event)
        elif isinstance(event, Reopened):
            self._reopen(event)
        elif isinstance(event, Starts):
            self.parts[event.train] = self._from(event.train, event.place)
        elif isinstance(event, Ends):
            self._end(event)
        elif isinstance(event, Skips):
            self._skip(event)
        elif isinstance(event, LeavesWithout):
            if not self._break(event.feeder, event.train, event.place):
                raise InputError(f"{event.train} has no connection from {event.feeder} at {event.place}")
        elif isinstance(event, Decision):
            self.decisions = [*(earlier for earlier in self.decisions if not overrules(event, earlier)), event]
        self.applied.append(event)

    def _rules_for(self, event: Closed) -> list[SpecialRule]:
        track, resources, period = event.track, self._resources, (event.start, event.end)
        if event.speed is None:
            tracks = 1 if event.named else event.tracks if len(track.resources) == 1 else None
            closures = [Closure(name, *period, tracks, event.named) for name in track.resources]
            return [*closures, *(Closure(name, *period, implied=True) for name in track.within)]
        times = {name: running_time(resources[name].length or 0, event.speed) for name in track.resources}
        return [Restriction(part, *period, event.speed, tuple(times[r] for r in part)) for part in track.parts]

    def _reopen(self, event: Reopened) -> None:
        """A reopening cuts short the closures and restrictions that hold at its moment."""
        opened = set(event.track.resources)
        beside = {name for link in self._links if not opened.isdisjoint(link) for name in link}

        def left_of(rule: SpecialRule) -> list[SpecialRule]:
            if not isinstance(rule, Closure | Restriction) or not rule.start <= event.time <= rule.end:
                return [rule]
            if isinstance(rule, Restriction):
                ends = not event.named and opened.issuperset(rule.resources)
            else:
                ends = rule.resource in (beside if rule.implied else opened) and event.named in (None, rule.track)
            return [rule] if not ends else [replace(rule, end=event.time - 1)] if rule.start < event.time else []

        self._special = [left for rule in self._special for left in left_of(rule)]

    def _steps(self, name: str, place: str) -> tuple[int, int, int]:
        """The first step that is left of the train, its step at the place, and its last."""
        train = self.whole.get(name)
        first, last = self.parts.get(name, (0, len(train.route) - 1 if train else 0))
        if train is None or (step := train.step_at(place, first)) is None:
            raise InputError(f"no train {name!r} passes {place!r}")
        return first, step, last

    def _from(self, name: str, place: str) -> tuple[int, int]:
        _, step, last = self._steps(name, place)
        if step >= last:
            raise InputError(f"{name} ends at {self.whole[name].route[last].place}, so it cannot start at {place}")
        return step, last

    def _end(self, event: Ends) -> None:
        first, step, _ = self._steps(event.train, event.place)
        train, successor = self.whole[event.train], event.becomes
        if step < first or (step == first and successor):
            raise InputError(f"{train.id} starts at {train.route[first].place}, so it does not arrive at {event.place}")
        if successor is not None:
            part = self._from(successor, train.route[step].place)
            if fault := turnaround_fault(_cut(train, first, step), _cut(self.whole[successor], *part), True):
                raise InputError(fault)
            self.parts[successor] = part
        self.parts[train.id] = first, step
        self._turns = {a: turn for a, turn in self._turns.items() if a != train.id and turn.trains[1] != successor}
        if successor is not None:
            self._turns[train.id] = Turnaround((train.id, successor), event.after, holds_track=True)

    def _skip(self, event: Skips) -> None:
        first, step, last = self._steps(event.train, event.place)
        train = self.whole[event.train]
        if not first < step < last:
            word = "starts" if step <= first else "ends"
            raise InputError(f'{train.id} cannot run through {event.place}; say where it "{word}" instead')
        if step in train.reverses:
            raise InputError(f"{train.id} reverses at {event.place}, so it cannot run through")
        if train.route[step].place not in train.stops and not train.timetabled:
            raise InputError(f"{train.id} has no planned stop at {event.place}")
        self.whole[train.id] = _running_through(train, step)
        pairs = [rule.trains for rule in self._special if isinstance(rule, Meet | Connection)]
        pairs += [(wait.feeder, wait.train) for wait in self.decisions if isinstance(wait, WaitsFor)]
        for other in dict.fromkeys(name for pair in pairs if train.id in pair for name in pair):
            self._break(other, train.id, event.place)
            self._break(train.id, other, event.place)

    def _break(self, feeder: str, train: str, place: str) -> bool:
        """Whether there was a connection. Of a meet, that in the other direction is left."""
        pair, before = (feeder, train), (self._special, self.decisions)
        special: list[SpecialRule] = []
        for rule in self._special:
            if isinstance(rule, Meet) and rule.place == place and set(rule.trains) == set(pair):
                special.append(Connection((train, feeder), place, rule.time))
            elif not (isinstance(rule, Connection) and (rule.trains, rule.place) == (pair, place)):
                special.append(rule)
        self._special = special
        waits = [
            d for d in self.decisions if isinstance(d, WaitsFor) and (d.feeder, d.train, d.place) == (*pair, place)
        ]
        self.decisions = [decision for decision in self.decisions if decision not in waits]
        return before != (self._special, self.decisions)

    def trains(self) -> dict[str, Train]:
        """A train that ends where it starts does not run."""
        trains = dict(self.whole)
        formed = {turn.trains[1] for turn in self._turns.values()}
        for name, (first, last) in self.parts.items():
            if first == last:
                del trains[name]
            else:
                trains[name] = replace(
                    _cut(trains[name], first, last), may_wait=trains[name].may_wait or name in formed
                )
        return trains

    def rules(self, trains: dict[str, Train]) -> list[SpecialRule]:
        """A turn-back takes the place of the timetable's turnarounds at the same ends of its trains."""
        ends = {end for turn in self._turns.values() for end in enumerate(turn.trains)}
        kept = [r for r in self._special if not isinstance(r, Turnaround) or ends.isdisjoint(enumerate(r.trains))]
        return [rule for rule in (*kept, *self._turns.values()) if _applies(rule, trains)]

    def bereft(self, trains: dict[str, Train]) -> dict[str, str]:
        """The trains that still start where their vehicles were to come, each with the train that was to bring them."""
        kept, turns = set(self.rules(trains)), [rule for rule in self._special if isinstance(rule, Turnaround)]
        lost = [rule.trains for rule in turns if rule not in kept and not self.parts.get(rule.trains[1], (0,))[0]]
        return {b: a for a, b in (*lost, *(turn.trains for turn in self._turns.values() if turn not in kept))}


def _cut(train: Train, first: int, last: int) -> Train:
    steps = slice(first, last + 1)
    return replace(
        train,
        enters=train.booked(first),
        route=train.route[steps],
        durations=train.durations[steps],
        timetabled=train.timetabled[steps],
        dwells=train.dwells[steps],
        odd=train.odd_at(first + 1),
        reverses=tuple(j - first for j in train.reverses if first < j < last),
        tracks=tuple((j - first, name) for j, name in train.tracks if first <= j <= last),
        not_before=tuple((j - first, time) for j, time in train.not_before if first <= j <= last),
    )


def _running_through(train: Train, step: int) -> Train:
    """It passes at the speed allowed, or else in what the timetable gives it beside the stop."""
    station, durations, dwells = train.route[step], list(train.durations), list(train.dwells)
    speed = allowed_speed(station, train.category, train.odd_at(step))
    passing = running_time(station.length, speed) if station.length and speed else durations[step] - train.dwell(step)
    durations[step] = max(1, min(durations[step], passing))
    if dwells:
        dwells[step] = 0
    again = any(resource.place == station.place and dwell for resource, dwell in zip(train.route, dwells, strict=False))
    return replace(
        train,
        durations=tuple(durations),
        dwells=tuple(dwells),
        timetabled=train.timetabled or train.durations,
        stops=train.stops if again else train.stops - {station.place},
    )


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
