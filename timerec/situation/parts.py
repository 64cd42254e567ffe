"""The parts of trains that events leave, and the workings that they order between them."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property

from timerec.errors import InputError
from timerec.railway.events import Becomes, Ends, Starts
from timerec.railway.misfits import turnaround_fault
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, Meet, Separation, SpecialRule, Turnaround
from timerec.railway.trains import Train
from timerec.railway.vehicles import new_working, sidings
from timerec.situation.shortening import cut


class TrainParts:
    """What is left of each train so far. An event that is refused changes nothing."""

    def __init__(self, timetable: Scenario) -> None:
        self._timetable = timetable
        self.whole = {train.id: train for train in timetable.trains}
        """The trains as planned, with the extra ones. A second part has all the steps of its train here."""
        self.workings: dict[str, Turnaround] = {}
        """Those that events have ordered, by the train that arrives."""
        self._steps: dict[str, tuple[int, int]] = {}
        """For a train that events have cut, the first and the last step that are left."""
        self._seconds: dict[str, str] = {}
        """For a train that runs in two parts, the id of the second."""
        self._turn_backs: set[tuple[str, str]] = set()
        """The workings that an `ends` has ordered. Their second train may wait outside for its vehicles."""

    @property
    def are_changed(self) -> bool:
        return bool(self._steps or self.workings)

    def cut_trains(self) -> list[str]:
        return [name for name in self._steps if name not in self._seconds.values()]

    def steps(self, name: str) -> tuple[int, int]:
        """The first and the last that are left."""
        return self._steps.get(name, (0, len(self.whole[name].route) - 1))

    def runs_past(self, name: str, step: int) -> bool:
        first, last = self.steps(name)
        return first < step < last

    def of(self, name: str) -> list[str]:
        """The train, and its second part if it has one."""
        return [name, self._seconds[name]] if name in self._seconds else [name]

    def is_an_end(self, name: str, step: int) -> bool:
        """Whether the train or its second part starts or ends at that step."""
        return any(step in self.steps(part) for part in self.of(name))

    def step_at(self, name: str, place: str) -> int:
        """In the whole train."""
        step = self.whole[name].step_at(place, self.steps(name)[0]) if name in self.whole else None
        if step is None:
            raise InputError(f"no train {name!r} passes {place!r}")
        return step

    def add(self, train: Train) -> None:
        if self.whole.setdefault(train.id, train) != train:
            raise InputError(f"add: there is a train {train.id!r} already")

    def start(self, event: Starts) -> None:
        self._steps[event.train] = self._steps_from(event.train, event.place)

    def end(self, event: Ends, rules: list[SpecialRule]) -> list[SpecialRule]:
        """Return the rules, with a second part in place of its train where it has taken over."""
        step = self.step_at(event.train, event.place)
        first, _ = self.steps(event.train)
        train, successor = self.whole[event.train], event.becomes
        if step < first or (step == first and successor):
            raise InputError(f"{train.id} starts at {train.route[first].place}, so it does not arrive at {event.place}")
        if event.resumes is None:
            self._refuse_overlap(train.id, first, step)
        rest = None if event.resumes is None else self._rest(event, step)
        if successor is not None:
            steps = self._steps_from(successor, train.route[step].place)
            if fault := turnaround_fault(cut(train, first, step), cut(self.whole[successor], *steps), True):
                raise InputError(fault)
            self._steps[successor] = steps
        if rest is not None and event.second is not None:
            rules = self._split(train, event.second, rest, rules)
        self._steps[train.id] = first, step
        self.workings.pop(train.id, None)
        if successor is not None:
            self._order(Turnaround((train.id, successor), event.after, holds_track=True))
            self._turn_backs.add((train.id, successor))
        return rules

    def become(self, event: Becomes, rules: Iterable[SpecialRule]) -> None:
        first, second = (self._running(name) for name in (event.train, event.becomes))
        place = first.route[-1].place
        if second.route[0].place != place:
            apart = f"{first.id} ends at {place}, but {second.id} starts at {second.route[0].place}"
            raise InputError(f'{apart}; say first where the one "ends", or the other "starts" or "resumes"')
        pairs = [rule.trains for rule in (*rules, *self.workings.values()) if isinstance(rule, Turnaround)]
        if first.stock != second.stock and (first.id, second.id) not in pairs:
            stocks = f"{first.id} has the stock {first.stock!r}, and {second.id} needs {second.stock!r}"
            raise InputError(f"{stocks}; if they can share vehicles, give their categories one 'stock'")
        working = new_working(first, second, self._sidings)
        if fault := turnaround_fault(first, second, working.holds_track):
            raise InputError(fault)
        self._order(working)

    def trains(self, whole: Mapping[str, Train]) -> dict[str, Train]:
        """What runs of these. A train that ends where it starts does not run."""
        trains = dict(whole)
        for name, (first, last) in self._steps.items():
            if first == last:
                del trains[name]
            else:
                trains[name] = cut(whole[name], first, last)
        formed = {working.trains[1] for working in self.workings.values() if working.trains in self._turn_backs}
        for name in formed & trains.keys():
            trains[name] = replace(trains[name], may_wait=True)
        return trains

    def replaces(self, booked: Turnaround, trains: Mapping[str, Train]) -> bool:
        """Whether an ordered working, or the sidings, take the place of this one of the timetable."""
        first, second = booked.trains
        if first in self.workings or any(working.trains[1] == second for working in self.workings.values()):
            return True
        # Where both trains are cut at one station, the vehicles still turn there, unless they can be put away.
        return self.steps(second)[0] > 0 and trains[second].route[0].place in self._sidings

    def without_vehicles(self, rules: Iterable[SpecialRule], kept: Collection[SpecialRule]) -> dict[str, str]:
        """The trains that still start where their vehicles were to come, each with the train that was to bring them."""
        lost = {}
        for rule in rules:
            if isinstance(rule, Turnaround) and rule not in kept and self.steps(rule.trains[1])[0] == 0:
                lost[rule.trains[1]] = rule.trains[0]
        for working in self.workings.values():
            if working not in kept:
                lost[working.trains[1]] = working.trains[0]
        return lost

    def _steps_from(self, name: str, place: str) -> tuple[int, int]:
        step = self.step_at(name, place)
        _, last = self.steps(name)
        self._refuse_overlap(name, step, last)
        if step >= last:
            raise InputError(f"{name} ends at {self.whole[name].route[last].place}, so it cannot start at {place}")
        return step, last

    def _refuse_overlap(self, name: str, first: int, last: int) -> None:
        """The two parts of a train have a gap between them."""
        train = self.whole[name]
        if name in self._seconds and last >= (resumes := self.steps(self._seconds[name])[0]):
            raise InputError(f"{name} runs again from {train.route[resumes].place}, so it must end before there")
        if train.part_of and train.part_of in self._seconds and first <= (ends := self.steps(train.part_of)[1]):
            place = train.route[ends].place
            raise InputError(f"{train.part_of} runs as far as {place}, so {name} must start beyond there")

    def _rest(self, event: Ends, end: int) -> tuple[int, int]:
        """The first and the last step of the part that resumes."""
        train = self.whole[event.train]
        if train.part_of is not None:
            raise InputError(f"{train.part_of} runs in two parts already, and cannot run in three")
        if event.second in self.whole and event.second != self._seconds.get(train.id):
            raise InputError(f"as: there is a train {event.second!r} already")
        first = train.step_at(event.resumes or "", end + 1)
        _, last = self.steps(self._seconds.get(train.id, train.id))
        if first is None or first <= end:
            raise InputError(f"{train.id} ends at {event.place}, so it must resume at a station beyond that")
        if first >= last:
            raise InputError(f"{train.id} ends at {train.route[last].place}, so it cannot resume at {event.resumes}")
        return first, last

    def _split(self, train: Train, second: str, rest: tuple[int, int], rules: list[SpecialRule]) -> list[SpecialRule]:
        """The second part takes over the train's end, and the vehicles' next trip with it."""
        former = self._seconds.get(train.id, train.id)
        if former != train.id:
            del self.whole[former], self._steps[former]
        self._seconds[train.id], self._steps[second] = second, rest
        self.whole[second] = replace(train, id=second, part_of=train.id, fails_at=None, not_before=())
        if working := self.workings.pop(former, None):
            self.workings[second] = replace(working, trains=(second, working.trains[1]))
        part = cut(self.whole[second], *rest)
        return [_handed_over(rule, former, part) for rule in rules]

    def _running(self, name: str) -> Train:
        if name not in self.whole or self.steps(name)[0] == self.steps(name)[1]:
            raise InputError(f"{name} does not run")
        return cut(self.whole[name], *self.steps(name))

    def _order(self, working: Turnaround) -> None:
        """It takes the place of an earlier working of the one train, or into the other."""
        first, second = working.trains
        self.workings = {name: other for name, other in self.workings.items() if other.trains[1] != second}
        self.workings[first] = working

    @cached_property
    def _sidings(self) -> frozenset[str]:
        return sidings(self._timetable)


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
