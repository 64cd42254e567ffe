"""The timetable as amended: trains cut short or added, track closed or slowed, and the dispatcher's decisions."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from timerec.errors import InputError
from timerec.formats.scenario.special import connection_fault
from timerec.railway.events import (
    Added,
    Becomes,
    Closed,
    Decision,
    Ends,
    Event,
    LeavesWithout,
    Reopened,
    Skips,
    Starts,
    WaitsFor,
)
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, Meet, Separation, SpecialRule, Turnaround, is_decision, trains_of
from timerec.railway.trains import Train
from timerec.situation.closures import reopened, rules_for
from timerec.situation.decisions import closes_a_circle, decided_rules, overrules
from timerec.situation.parts import TrainParts
from timerec.situation.shortening import running_through


def amend(timetable: Scenario, events: Iterable[Event], newest: Event | None = None) -> Scenario:
    """An event that has lost its meaning, as another was withdrawn, is passed over. The `newest` is refused instead."""
    amendments = _Amendments(timetable, events)
    if newest is not None:
        amendments.apply(newest)
    return amendments.scenario(newest)


def overruled(timetable: Scenario, events: Iterable[Event], newest: Event) -> list[Event]:
    """The decisions and turn-backs that hold without the `newest` event, but not with it."""
    amendments = _Amendments(timetable, events)
    before = amendments.holding()
    amendments.apply(newest)
    after = amendments.holding()
    return [event for event in before if event not in after]


class _Amendments:
    """What the events so far have changed. One that is refused changes nothing."""

    def __init__(self, timetable: Scenario, events: Iterable[Event]) -> None:
        self._timetable = timetable
        self._resources = {resource.id: resource for resource in timetable.resources}
        self._parts = TrainParts(timetable)
        self._skips: dict[Skips, int] = {}
        """Each with its step in the whole train."""
        earlier = _decisions_in(timetable)
        decided = set(chain(*earlier.values()))
        self._special = [rule for rule in timetable.special if rule not in decided]
        self._decisions = list(earlier)
        self._applied: list[Event] = []
        for event in events:
            with suppress(InputError):
                self.apply(event)

    def apply(self, event: Event) -> None:
        if isinstance(event, Added):
            self._parts.add(event.train)
        elif isinstance(event, Closed):
            self._special += rules_for(event, self._resources)
        elif isinstance(event, Reopened):
            self._special = reopened(self._special, event, self._timetable.links)
        elif isinstance(event, Starts):
            self._parts.start(event)
        elif isinstance(event, Ends):
            self._special = self._parts.end(event, self._special)
        elif isinstance(event, Becomes):
            self._parts.become(event, self._special)
        elif isinstance(event, Skips):
            self._skip(event)
        elif isinstance(event, LeavesWithout):
            if not self._break_connection(event.feeder, event.train, event.place):
                raise InputError(f"{event.train} has no connection from {event.feeder} at {event.place}")
        elif isinstance(event, Decision):
            self._decide(event)
        self._applied.append(event)

    def scenario(self, newest: Event | None) -> Scenario:
        # A train stops where it starts or ends, whatever was said before.
        skips = {event: step for event, step in self._skips.items() if not self._parts.is_an_end(event.train, step)}
        applied = [event for event in self._applied if event in skips or not isinstance(event, Skips)]
        whole = dict(self._parts.whole)
        for event, step in skips.items():
            for name in self._parts.of(event.train):
                whole[name] = running_through(whole[name], step)
        trains = self._parts.trains(whole)
        planned, ordered = self._rules(trains)
        if isinstance(newest, Ends | Becomes) and newest.becomes:
            _refuse_circle(newest, [*planned, *ordered], trains)
        decided = decided_rules(self._decisions, trains, planned, ordered, newest)
        amended = replace(
            self._timetable,
            trains=tuple(trains.values()),
            special=tuple(dict.fromkeys([*planned, *ordered, *chain(*decided.values())])),
            amendments=(*self._timetable.amendments, *applied),
            uncut=(*self._timetable.uncut, *(whole[name] for name in self._parts.cut_trains())),
            unamended=self._timetable.unamended or self._timetable,
        )
        if not self._parts.are_changed:
            return amended
        gone = [name for name in whole if name not in trains]
        return amended.cancelling(gone, self._parts.without_vehicles(self._special, {*planned, *ordered}))

    def holding(self) -> list[Event]:
        """The turn-backs and the decisions that are in force."""
        trains = self._parts.trains(self._parts.whole)
        planned, ordered = self._rules(trains)
        turns = [event for event in self._applied if isinstance(event, Ends | Becomes) and event.becomes]
        latest = {(event.train, event.becomes): event for event in turns}
        decided = decided_rules(self._decisions, trains, planned, ordered, None)
        return [*(latest[turn.trains] for turn in ordered if turn.trains in latest), *decided]

    def _skip(self, event: Skips) -> None:
        step = self._parts.step_at(event.train, event.place)
        train = self._parts.whole[event.train]
        if not self._parts.runs_past(train.id, step):
            word = "starts" if step <= self._parts.steps(train.id)[0] else "ends"
            raise InputError(f'{train.id} cannot run through {event.place}; say where it "{word}" instead')
        if step in train.reverses:
            raise InputError(f"{train.id} reverses at {event.place}, so it cannot run through")
        if train.route[step].place not in train.stops and not train.timetabled:
            raise InputError(f"{train.id} has no planned stop at {event.place}")
        self._skips[event] = step
        pairs = [rule.trains for rule in self._special if isinstance(rule, Meet | Connection)]
        pairs += [(wait.feeder, wait.train) for wait in self._decisions if isinstance(wait, WaitsFor)]
        for first, second in pairs:
            if train.id in (first, second):
                self._break_connection(first, second, event.place)
                self._break_connection(second, first, event.place)

    def _decide(self, decision: Decision) -> None:
        if isinstance(decision, WaitsFor):
            for name in (decision.train, decision.feeder):
                step = self._skips.get(Skips(name, decision.place))
                if step is not None and self._parts.runs_past(name, step):
                    raise InputError(f"{name} runs through {decision.place}; for a connection there, withdraw that")
        self._decisions = [earlier for earlier in self._decisions if not overrules(decision, earlier)]
        self._decisions.append(decision)

    def _break_connection(self, feeder: str, train: str, place: str) -> bool:
        """Whether there was one. Of a meet, the connection in the other direction is left."""
        special: list[SpecialRule] = []
        for rule in self._special:
            if isinstance(rule, Meet) and rule.place == place and set(rule.trains) == {feeder, train}:
                special.append(Connection((train, feeder), place, rule.time))
            elif not (isinstance(rule, Connection) and (rule.trains, rule.place) == ((feeder, train), place)):
                special.append(rule)
        broken = WaitsFor(train, feeder, place, after=0)
        decisions = [decision for decision in self._decisions if not overrules(broken, decision)]
        found = special != self._special or decisions != self._decisions
        self._special, self._decisions = special, decisions
        return found

    def _rules(self, trains: dict[str, Train]) -> tuple[list[SpecialRule], list[Turnaround]]:
        """The timetable's rules that still apply, and the workings that events have ordered."""
        planned = [rule for rule in self._special if _applies(rule, trains)]
        planned = [
            rule for rule in planned if not (isinstance(rule, Turnaround) and self._parts.replaces(rule, trains))
        ]
        return planned, [working for working in self._parts.workings.values() if _applies(working, trains)]


def _decisions_in(scenario: Scenario) -> dict[Decision, list[SpecialRule]]:
    """Those that hold in a scenario that is amended already. Their rules count steps, so a cut must make them anew."""
    decisions = [event for event in scenario.amendments if isinstance(event, Decision)]
    if not decisions:
        return {}
    trains, planned = {t.id: t for t in scenario.trains}, [rule for rule in scenario.special if not is_decision(rule)]
    made = decided_rules(decisions, trains, planned, [], None)
    return {decision: rules for decision, rules in made.items() if set(rules) <= set(scenario.special)}


def _refuse_circle(event: Ends | Becomes, rules: list[SpecialRule], trains: dict[str, Train]) -> None:
    turnarounds = [rule for rule in rules if isinstance(rule, Turnaround)]
    for rule in turnarounds:
        if rule.trains == (event.train, event.becomes) and closes_a_circle(rule, turnarounds, trains):
            raise InputError(f"{event.train} cannot become {event.becomes}: it gets its own vehicles from that train")


def _applies(rule: SpecialRule, trains: dict[str, Train]) -> bool:
    """Whether its trains still come to where it binds."""
    if not trains.keys() >= set(trains_of(rule)):
        return False
    named = [trains[name] for name in trains_of(rule)]
    if isinstance(rule, Turnaround):
        return named[0].route[-1].place == named[1].route[0].place
    if isinstance(rule, Meet) and connection_fault(named[1], named[0], rule.place):
        return False
    if isinstance(rule, Meet | Connection):
        return not connection_fault(named[0], named[1], rule.place)
    return not isinstance(rule, Separation) or rule.resource in named[0].resource_ids
