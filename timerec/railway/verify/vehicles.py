"""Judge a service plan: the parts that run, and where each has its vehicles from. No schedule is needed for that."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from timerec.clock import span
from timerec.railway.conflict import Conflict
from timerec.railway.events import Runs
from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround
from timerec.railway.trains import Train

_USUAL_TURNAROUND = 300

Depot = tuple[str, str]
"""A place and a stock."""


class _Part(NamedTuple):
    """A train that runs, as the steps from `first` to `last` of a train in the timetable."""

    train: Train
    whole: Train
    first: int
    last: int

    @property
    def reaches_end(self) -> bool:
        return self.last == len(self.whole.route) - 1


def vehicle_faults(scenario: Scenario, baseline: Scenario | None = None) -> list[Conflict]:
    """The rules of service plans that the scenario's cuts, cancellations and workings break, in time order.

    They are held against the timetable; or against a `baseline`, whose own measures then count as the timetable.
    """
    if scenario.unamended is None:
        return []
    timetable = _whole_trains(scenario) if baseline is None else {train.id: train for train in baseline.trains}
    booked = [rule for rule in _workings(baseline or scenario.unamended) if timetable.keys() >= set(rule.trains)]
    workings = _workings(scenario)
    parts = {train.id: _as_part(train, timetable) for train in scenario.trains}
    protected = {event.train for event in scenario.amendments if isinstance(event, Runs)}
    faults = [
        *_part_faults(timetable, parts, protected),
        *_shared_vehicles(parts, workings, booked),
        *_working_faults(parts, workings, booked, _places_with_sidings(scenario.unamended)),
        *_dropped_workings(parts, workings, booked),
        *_circles(parts, workings),
        *_sidings_faults(_from_sidings(scenario.trains, workings), _from_sidings(timetable.values(), booked)),
        *_balance_faults(_left_over(scenario.trains, workings), _left_over(timetable.values(), booked)),
    ]
    return sorted(faults, key=lambda fault: (fault.start, fault.trains, fault.rule))


def _whole_trains(scenario: Scenario) -> dict[str, Train]:
    """With the extra ones. A train that was cut more than once is listed whole first."""
    trains: dict[str, Train] = {}
    for train in (*scenario.uncut, *scenario.trains):
        if train.part_of is None:
            trains.setdefault(train.id, train)
    return trains


def _workings(scenario: Scenario) -> list[Turnaround]:
    return [rule for rule in scenario.special if isinstance(rule, Turnaround)]


def _as_part(train: Train, timetable: dict[str, Train]) -> _Part:
    whole = timetable.get(train.id) or timetable.get(train.part_of or "") or train
    booked, start = whole.planned_times(), train.route[0].place
    visits = (step for step, resource in enumerate(whole.route) if resource.place == start)
    first = min(visits, key=lambda step: abs(booked[step] - train.enters), default=0)
    return _Part(train, whole, first, first + len(train.route) - 1)


def _places_with_sidings(timetable: Scenario) -> set[str]:
    on_track = [rule.trains for rule in _workings(timetable) if rule.holds_track]
    staying, formed = {pair[0] for pair in on_track}, {pair[1] for pair in on_track}
    places = {resource.place for resource in timetable.resources if resource.sidings}
    for train in timetable.trains:
        if train.id not in formed:
            places.add(train.route[0].place)
        if train.id not in staying:
            places.add(train.route[-1].place)
    return places


def _fault(rule: str, names: Sequence[str], train: Train, step: int, detail: str) -> Conflict:
    """Where and when the timetable has the train at that step."""
    station, time = train.route[step], train.booked(step)
    return Conflict(rule, tuple(names), station.place, (station.id,), time, time, detail)


def _part_faults(timetable: dict[str, Train], parts: dict[str, _Part], protected: set[str]) -> Iterator[Conflict]:
    parts_of = defaultdict(list)
    for part in sorted(parts.values(), key=lambda part: part.first):
        parts_of[part.whole.id].append(part)
    for name, whole in timetable.items():
        own = parts_of[name]
        if len(own) == 1 and own[0].first == 0 and own[0].reaches_end:
            continue
        if not whole.category.platform:
            yield _fault("part", [name], whole, 0, f"{name} is freight, which is only ever held")
        elif name in protected:
            yield _fault("part", [name], whole, 0, f"it has been decided that {name} runs whole")
        elif len(own) > 2 or any(earlier.last >= later.first for earlier, later in pairwise(own)):
            yield _fault("part", [name], whole, 0, f"{name} can run only as one part, or as two with a gap")
        else:
            for part in own:
                for step in (part.first, part.last):
                    if reason := _why_no_end(whole, step):
                        yield _fault("part", [part.train.id], whole, step, f"{name} cannot be cut here: {reason}")


def _why_no_end(whole: Train, step: int) -> str | None:
    """Why no part of the train may start or end at that step."""
    station = whole.route[step]
    if step in (0, len(whole.route) - 1):
        return None
    if station.type != "station" or station.place not in whole.stops:
        return "it has no planned stop"
    if station.halt:
        return "it is a halt"
    return None if station.turnback else "no train can turn back"


def _shared_vehicles(
    parts: dict[str, _Part], workings: list[Turnaround], booked: list[Turnaround]
) -> Iterator[Conflict]:
    """Only the timetable joins and divides trains."""
    was_forming, was_formed = (Counter(rule.trains[side] for rule in booked) for side in (0, 1))
    for name, number in Counter(rule.trains[0] for rule in workings).items():
        train, whole = parts[name].train, parts[name].whole
        if number > max(1, was_forming[whole.id]):
            yield _fault("working", [name], train, len(train.route) - 1, f"{name} is to form {number} trains")
    for name, number in Counter(rule.trains[1] for rule in workings).items():
        train, whole = parts[name].train, parts[name].whole
        if number > max(1, was_formed[whole.id]):
            yield _fault("working", [name], train, 0, f"{number} trains are to form {name}")


def _working_faults(
    parts: dict[str, _Part], workings: list[Turnaround], booked: list[Turnaround], with_sidings: set[str]
) -> Iterator[Conflict]:
    booked_for = {rule.trains: rule for rule in booked}
    for rule in workings:
        inward, outward = (parts[name] for name in rule.trains)
        usual = booked_for.get((inward.whole.id, outward.whole.id))
        if reason := _why_no_working(inward.train, outward.train, rule, usual, with_sidings):
            yield _fault("working", rule.trains, outward.train, 0, reason)


def _why_no_working(
    inward: Train, outward: Train, rule: Turnaround, usual: Turnaround | None, with_sidings: set[str]
) -> str | None:
    """`usual` is the timetable's working between these two trains, if it has one."""
    place, least = inward.route[-1].place, inward.category.turnaround
    least = _USUAL_TURNAROUND if least is None else least
    if place != outward.route[0].place:
        return f"{inward.id} ends at {place}, where {outward.id} does not start"
    if usual and (usual.time, usual.holds_track) == (rule.time, rule.holds_track):
        return None
    if inward.stock != outward.stock and not usual:
        return f"{inward.id} has the stock {inward.stock!r}, and {outward.id} needs {outward.stock!r}"
    if rule.time < least:
        return f"the vehicles of {inward.id} need {span(least)} to form {outward.id}"
    if not rule.holds_track and place not in with_sidings:
        return f"the vehicles of {inward.id} must hold a track, as there are no sidings"
    return None


def _dropped_workings(
    parts: dict[str, _Part], workings: list[Turnaround], booked: list[Turnaround]
) -> Iterator[Conflict]:
    """A working of the timetable stays if both its ends are left, and neither has another."""
    forming, formed = ({rule.trains[side] for rule in workings} for side in (0, 1))
    arriving = {part.whole.id: name for name, part in parts.items() if part.reaches_end and name not in forming}
    leaving = {part.whole.id: name for name, part in parts.items() if part.first == 0 and name not in formed}
    for first, second in (rule.trains for rule in booked):
        if first in arriving and second in leaving:
            names = arriving[first], leaving[second]
            yield _fault("working", names, parts[names[1]].train, 0, f"{names[0]} must still form {names[1]}")


def _circles(parts: dict[str, _Part], workings: list[Turnaround]) -> Iterator[Conflict]:
    forms = {rule.trains[0]: rule.trains[1] for rule in workings}
    while forms:
        first = name = next(iter(forms))
        while name in forms:
            name = forms.pop(name)
        if name == first:
            yield _fault("working", [name], parts[name].train, 0, f"{name} would wait for its own vehicles")


def _from_sidings(trains: Iterable[Train], workings: list[Turnaround]) -> dict[Depot, list[Train]]:
    """The trains that no other forms, in the order of their booked starts."""
    formed, found = {rule.trains[1] for rule in workings}, defaultdict(list)
    for train in sorted(trains, key=lambda train: train.enters):
        if train.id not in formed:
            found[train.route[0].place, train.stock].append(train)
    return found


def _sidings_faults(taking: dict[Depot, list[Train]], booked: dict[Depot, list[Train]]) -> Iterator[Conflict]:
    """Each train in turn gets the next vehicles that the timetable has brought out by then."""
    for depot, trains in taking.items():
        ready = [train.enters for train in booked.get(depot, ())]
        for train in trains:
            if ready and ready[0] <= train.enters:
                del ready[0]
            else:
                detail = f"no train forms {train.id}, and the timetable has no vehicles here for it"
                yield _fault("vehicles", [train.id], train, 0, detail)


class _LeftOver(NamedTuple):
    """By depot: the trains whose vehicles go into the sidings, and those that take theirs from there."""

    put_away: dict[Depot, list[Train]]
    brought_out: dict[Depot, list[Train]]

    def count(self, depot: Depot) -> int:
        return len(self.put_away.get(depot, ())) - len(self.brought_out.get(depot, ()))


def _left_over(trains: Iterable[Train], workings: list[Turnaround]) -> _LeftOver:
    trains, forming, put_away = list(trains), {rule.trains[0] for rule in workings}, defaultdict(list)
    for train in trains:
        if train.id not in forming:
            put_away[train.route[-1].place, train.stock].append(train)
    return _LeftOver(put_away, _from_sidings(trains, workings))


def _balance_faults(now: _LeftOver, booked: _LeftOver) -> Iterator[Conflict]:
    """Each is told at the last moment at which vehicles come or go there."""
    for depot in sorted({*now.put_away, *now.brought_out, *booked.put_away, *booked.brought_out}):
        surplus = now.count(depot) - booked.count(depot)
        if surplus == 0:
            continue
        moves = [(train, len(train.route) - 1) for day in (now, booked) for train in day.put_away.get(depot, ())]
        moves += [(train, 0) for day in (now, booked) for train in day.brought_out.get(depot, ())]
        train, step = max(moves, key=lambda move: move[0].booked(move[1]))
        sets = "1 set" if abs(surplus) == 1 else f"{abs(surplus)} sets"
        detail = f"the day ends with {sets} of the stock {depot[1]!r} too {'many' if surplus > 0 else 'few'}"
        yield _fault("balance", [], train, step, detail)
