"""Where vehicles go otherwise than in the timetable: into another train, into the sidings, or out of them."""

from collections import defaultdict
from dataclasses import replace

from timerec.advice.gaps import gaps, out_of_sight
from timerec.railway.events import Becomes, Ends
from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround, workings
from timerec.railway.trains import Train
from timerec.railway.vehicles import sidings


def _pairs(scenario: Scenario) -> list[tuple[str, str]]:
    return [rule.trains for rule in scenario.special if isinstance(rule, Turnaround)]


def _ending_early(scenario: Scenario) -> set[str]:
    return {gap.before.id for gap in gaps(scenario) if gap.before}


def new_workings(scenario: Scenario) -> list[tuple[str, str]]:
    """Each arriving train with the one that it forms, where that is ordered, or is not where the timetable has it."""
    ordered = {(event.train, event.becomes) for event in scenario.amendments if isinstance(event, Ends | Becomes)}
    early = _ending_early(scenario)
    return [pair for pair in _pairs(scenario) if pair in ordered or pair[0] in early]


def into_sidings(scenario: Scenario) -> list[Train]:
    """The trains whose vehicles were to go on, and now form no train, at a station that can put them away."""
    if scenario.unamended is None or out_of_sight(scenario):
        return []
    booked = {rule.trains[0] for rule in workings(scenario.unamended.special)}
    early, forming = _ending_early(scenario), {first for first, _ in _pairs(scenario)}
    idle = [t for t in scenario.trains if t.id not in forming and (t.id in early or (t.part_of or t.id) in booked)]
    places = sidings(scenario) if idle else frozenset()
    return [train for train in idle if train.route[-1].place in places]


def from_sidings(scenario: Scenario) -> list[Train]:
    """The trains that no train forms, and that can have the vehicles which another no longer takes from the sidings."""
    if scenario.unamended is None or out_of_sight(scenario):
        return []
    booked, now = _unformed(scenario.unamended), _unformed(scenario)
    spare = defaultdict(list)
    for start, train in booked.items():
        if start not in now:
            spare[train.route[0].place, train.stock].append(train.enters)
    found = []
    for start, train in now.items():
        own = spare[train.route[0].place, train.stock]
        if start not in booked and own and own[0] <= train.enters:
            del own[0]
            found.append(train)
    return found


def _unformed(scenario: Scenario) -> dict[tuple[str, int], Train]:
    """By id and booked start, the earliest first."""
    formed = {second for _, second in _pairs(scenario)}
    trains = sorted((train for train in scenario.trains if train.id not in formed), key=lambda train: train.enters)
    return {(train.id, train.enters): train for train in trains}


def using_spare_vehicles(scenario: Scenario) -> Scenario:
    """A train is not without vehicles if the sidings have others for it. That shows only after all cancellations."""
    lacking = dict(scenario.without_vehicles)
    if not lacking:
        return scenario
    supplied = [train.id for train in from_sidings(scenario)]
    pairs = _pairs(scenario)
    for name in supplied:
        lacking.pop(name, None)
        supplied += [second for first, second in pairs if first == name and second in lacking]
    return replace(scenario, without_vehicles=tuple(lacking.items()))
