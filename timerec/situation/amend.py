"""The timetable as amended: trains cut short or added, track closed or slowed, and the dispatcher's decisions."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import chain

from timerec.errors import InputError
from timerec.formats.scenario.special import connection_fault, turnaround_fault
from timerec.railway.events import Added, Becomes, Closed, Ends, Event, LeavesWithout, Reopened, Skips, Starts, WaitsFor
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, Meet, Separation, SpecialRule, Turnaround, trains_of
from timerec.railway.trains import Train
from timerec.railway.vehicles import new_working, sidings
from timerec.situation.closures import reopened, rules_for
from timerec.situation.decisions import Decision, closes_a_circle, decided_rules, overrules
from timerec.situation.shortening import cut, running_through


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
        self._whole = {train.id: train for train in timetable.trains}
        """The trains as planned, with the extra ones. A second part has all the steps of its train here."""
        self._seconds: dict[str, str] = {}
        """For a train that runs in two parts, the id of the second."""
        self._parts: dict[str, tuple[int, int]] = {}
        """The first and the last step that are left of a train."""
        self._skips: dict[Skips, int] = {}
        """Each with its step in the whole train."""
        self._special = list(timetable.special)
        self._turn_backs: dict[str, Turnaround] = {}
        """By the train that turns back."""
        self._decisions: list[Decision] = []
        self._applied: list[Event] = []
        for event in events:
            with suppress(InputError):
                self.apply(event)

    def apply(self, event: Event) -> None:
        if isinstance(event, Added):
            if self._whole.setdefault(event.train.id, event.train) != event.train:
                raise InputError(f"add: there is a train {event.train.id!r} already")
        elif isinstance(event, Closed):
            self._special += rules_for(event, self._resources)
        elif isinstance(event, Reopened):
            self._special = reopened(self._special, event, self._timetable.links)
        elif isinstance(event, Starts):
            self._parts[event.train] = self._part_from(event.train, event.place)
        elif isinstance(event, Ends):
            self._end(event)
        elif isinstance(event, Becomes):
            self._become(event)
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
        skips = {event: step for event, step in self._skips.items() if self._runs_past(event.train, step)}
        applied = [event for event in self._applied if event in skips or not isinstance(event, Skips)]
        whole = dict(self._whole)
        for event, step in skips.items():
            whole[event.train] = running_through(whole[event.train], step)
        trains = self._shortened(whole)
        planned, turn_backs = self._rules(trains)
        if isinstance(newest, Ends | Becomes) and newest.becomes:
            _refuse_circle(newest, [*planned, *turn_backs], trains)
        decided = decided_rules(self._decisions, trains, planned, turn_backs, newest)
        amended = replace(
            self._timetable,
            trains=tuple(trains.values()),
            special=tuple(dict.fromkeys([*planned, *turn_backs, *chain(*decided.values())])),
            amendments=(*self._timetable.amendments, *applied),
            uncut=(
                *self._timetable.uncut,
                *(whole[name] for name in self._parts if name not in self._seconds.values()),
            ),
            unamended=self._timetable.unamended or self._timetable,
        )
        if not (self._parts or self._turn_backs):
            return amended
        gone = [name for name in whole if name not in trains]
        return amended.cancelling(gone, self._without_vehicles({*planned, *turn_backs}))

    def holding(self) -> list[Event]:
        """The turn-backs and the decisions that are in force."""
        trains = self._shortened(self._whole)
        planned, turn_backs = self._rules(trains)
        turns = [event for event in self._applied if isinstance(event, Ends | Becomes) and event.becomes]
        latest = {(event.train, event.becomes): event for event in turns}
        decided = decided_rules(self._decisions, trains, planned, turn_backs, None)
        return [*(latest[turn.trains] for turn in turn_backs if turn.trains in latest), *decided]

    def _part(self, name: str) -> tuple[int, int]:
        return self._parts.get(name, (0, len(self._whole[name].route) - 1))

    def _runs_past(self, name: str, step: int) -> bool:
        first, last = self._part(name)
        return first < step < last

    def _step_at(self, name: str, place: str) -> int:
        """In the whole train."""
        step = self._whole[name].step_at(place, self._part(name)[0]) if name in self._whole else None
        if step is None:
            raise InputError(f"no train {name!r} passes {place!r}")
        return step

    def _part_from(self, name: str, place: str) -> tuple[int, int]:
        step = self._step_at(name, place)
        _, last = self._part(name)
        self._refuse_overlap(name, step, last)
        if step >= last:
            raise InputError(f"{name} ends at {self._whole[name].route[last].place}, so it cannot start at {place}")
        return step, last

    def _end(self, event: Ends) -> None:
        step = self._step_at(event.train, event.place)
        first, _ = self._part(event.train)
        train, successor = self._whole[event.train], event.becomes
        if step < first or (step == first and successor):
            raise InputError(f"{train.id} starts at {train.route[first].place}, so it does not arrive at {event.place}")
        if event.resumes is None:
            self._refuse_overlap(train.id, first, step)
        rest = None if event.resumes is None else self._rest(event, step)
        if successor is not None:
            part = self._part_from(successor, train.route[step].place)
            if fault := turnaround_fault(cut(train, first, step), cut(self._whole[successor], *part), True):
                raise InputError(fault)
            self._parts[successor] = part
        if rest is not None and event.second is not None:
            self._split(train, event.second, rest)
        self._parts[train.id] = first, step
        self._turn_backs.pop(train.id, None)
        if successor is not None:
            self._turn(Turnaround((train.id, successor), event.after, holds_track=True))

    def _refuse_overlap(self, name: str, first: int, last: int) -> None:
        """The two parts of a train have a gap between them."""
        train = self._whole[name]
        if name in self._seconds and last >= (resumes := self._part(self._seconds[name])[0]):
            raise InputError(f"{name} runs again from {train.route[resumes].place}, so it must end before there")
        if train.part_of and train.part_of in self._seconds and first <= (ends := self._part(train.part_of)[1]):
            place = train.route[ends].place
            raise InputError(f"{train.part_of} runs as far as {place}, so {name} must start beyond there")

    def _rest(self, event: Ends, end: int) -> tuple[int, int]:
        """The first and the last step of the part that resumes."""
        train = self._whole[event.train]
        if train.part_of is not None:
            raise InputError(f"{train.part_of} runs in two parts already, and cannot run in three")
        if event.second in self._whole and event.second != self._seconds.get(train.id):
            raise InputError(f"as: there is a train {event.second!r} already")
        first = train.step_at(event.resumes or "", end + 1)
        _, last = self._part(self._seconds.get(train.id, train.id))
        if first is None or first <= end:
            raise InputError(f"{train.id} ends at {event.place}, so it must resume at a station beyond that")
        if first >= last:
            raise InputError(f"{train.id} ends at {train.route[last].place}, so it cannot resume at {event.resumes}")
        return first, last

    def _split(self, train: Train, second: str, rest: tuple[int, int]) -> None:
        """The second part takes over the train's end, and the vehicles' next trip with it."""
        former = self._seconds.get(train.id, train.id)
        if former != train.id:
            del self._whole[former], self._parts[former]
        self._seconds[train.id], self._parts[second] = second, rest
        self._whole[second] = replace(train, id=second, part_of=train.id, fails_at=None, not_before=())
        part = cut(self._whole[second], *rest)
        self._special = [_handed_over(rule, former, part) for rule in self._special]
        if turn := self._turn_backs.pop(former, None):
            self._turn_backs[second] = replace(turn, trains=(second, turn.trains[1]))

    def _become(self, event: Becomes) -> None:
        first, second = (self._running(name) for name in (event.train, event.becomes))
        place = first.route[-1].place
        if second.route[0].place != place:
            apart = f"{first.id} ends at {place}, but {second.id} starts at {second.route[0].place}"
            raise InputError(f'{apart}; say first where the one "ends", or the other "starts" or "resumes"')
        is_booked = any(isinstance(rule, Turnaround) and rule.trains == (first.id, second.id) for rule in self._special)
        if first.stock != second.stock and not is_booked:
            stocks = f"{first.id} has the stock {first.stock!r}, and {second.id} needs {second.stock!r}"
            raise InputError(f"{stocks}; if they can share vehicles, give their categories one 'stock'")
        working = new_working(first, second, self._sidings)
        if fault := turnaround_fault(first, second, working.holds_track):
            raise InputError(fault)
        self._turn(working)

    def _running(self, name: str) -> Train:
        if name not in self._whole or self._part(name)[0] == self._part(name)[1]:
            raise InputError(f"{name} does not run")
        return cut(self._whole[name], *self._part(name))

    @cached_property
    def _sidings(self) -> frozenset[str]:
        return sidings(self._timetable)

    def _turn(self, working: Turnaround) -> None:
        """It takes the place of an earlier turn-back of the one train, or into the other."""
        first, second = working.trains
        self._turn_backs = {name: turn for name, turn in self._turn_backs.items() if turn.trains[1] != second}
        self._turn_backs[first] = working

    def _skip(self, event: Skips) -> None:
        step = self._step_at(event.train, event.place)
        train = self._whole[event.train]
        if not self._runs_past(train.id, step):
            word = "starts" if step <= self._part(train.id)[0] else "ends"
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
                if step is not None and self._runs_past(name, step):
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

    def _shortened(self, whole: dict[str, Train]) -> dict[str, Train]:
        """A train that ends where it starts does not run."""
        trains = dict(whole)
        turn_backs = {(event.train, event.becomes) for event in self._applied if isinstance(event, Ends)}
        formed = {turn.trains[1] for turn in self._turn_backs.values() if turn.trains in turn_backs}
        for name, (first, last) in self._parts.items():
            if first == last:
                del trains[name]
            else:
                trains[name] = cut(whole[name], first, last)
        for name in formed & trains.keys():
            trains[name] = replace(trains[name], may_wait=True)
        return trains

    def _rules(self, trains: dict[str, Train]) -> tuple[list[SpecialRule], list[Turnaround]]:
        """The rules that still apply, and the turn-backs. These replace the turnarounds of the same vehicles."""
        arriving = self._turn_backs.keys()
        formed = {turn.trains[1] for turn in self._turn_backs.values()}

        def is_replaced(rule: SpecialRule) -> bool:
            return isinstance(rule, Turnaround) and (rule.trains[0] in arriving or rule.trains[1] in formed)

        def is_left_in_sidings(rule: SpecialRule) -> bool:
            """Where both trains are cut at one station, the vehicles still turn there, unless they can be put away."""
            if not isinstance(rule, Turnaround) or self._part(rule.trains[1])[0] == 0:
                return False
            return trains[rule.trains[1]].route[0].place in self._sidings

        planned = [rule for rule in self._special if not is_replaced(rule) and _applies(rule, trains)]
        planned = [rule for rule in planned if not is_left_in_sidings(rule)]
        return planned, [turn for turn in self._turn_backs.values() if _applies(turn, trains)]

    def _without_vehicles(self, kept: set[SpecialRule]) -> dict[str, str]:
        """The trains that still start where their vehicles were to come, each with the train that was to bring them."""
        lost = {}
        for rule in self._special:
            if isinstance(rule, Turnaround) and rule not in kept and self._part(rule.trains[1])[0] == 0:
                lost[rule.trains[1]] = rule.trains[0]
        for turn in self._turn_backs.values():
            if turn not in kept:
                lost[turn.trains[1]] = turn.trains[0]
        return lost


def _refuse_circle(event: Ends | Becomes, rules: list[SpecialRule], trains: dict[str, Train]) -> None:
    turnarounds = [rule for rule in rules if isinstance(rule, Turnaround)]
    for rule in turnarounds:
        if rule.trains == (event.train, event.becomes) and closes_a_circle(rule, turnarounds, trains):
            raise InputError(f"{event.train} cannot become {event.becomes}: it gets its own vehicles from that train")


def _handed_over(rule: SpecialRule, name: str, part: Train) -> SpecialRule:
    """The rule with the part in place of the train of that name, if it binds where that part runs."""
    if isinstance(rule, Turnaround) and rule.trains[0] == name:
        return replace(rule, trains=(part.id, rule.trains[1]))
    if isinstance(rule, Meet | Connection) and name in rule.trains and part.step_at(rule.place) is not None:
        first, second = (part.id if own == name else own for own in rule.trains)
        return replace(rule, trains=(first, second))
    if isinstance(rule, Separation) and rule.train == name and rule.resource in part.resource_ids:
        return replace(rule, train=part.id)
    return rule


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
