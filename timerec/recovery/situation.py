"""What a plan starts from: how long the trouble is taken to last, where trains may turn, and what may be revised."""

from collections.abc import Collection
from dataclasses import replace

from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.formats.events.names import Names
from timerec.formats.text.fields import shown, suggestion
from timerec.railway.events import Cancelled, Event, Measure
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.situation.amend import amend


def with_an_end(scenario: Scenario, assume: int) -> tuple[Scenario, int | None]:
    """Each closure and failure until further notice lasts `assume` longer. Also return when the last then ends."""
    state, ends = scenario.under_way, []
    if state is None:
        return scenario, None
    special = []
    for rule in scenario.special:
        if isinstance(rule, Closure) and rule.end >= NEVER:
            ends.append(max(state.now, rule.start) + assume)
            rule = replace(rule, end=ends[-1])
        special.append(rule)
    trains = []
    for train in scenario.trains:
        if train.fails_at is not None:
            ends.append(state.now + assume)
            forecasts = dict(train.not_before) | {train.fails_at + 1: ends[-1]}
            train = replace(train, fails_at=None, not_before=tuple(sorted(forecasts.items())))
        trains.append(train)
    # A day without a clock has this state only so that trains can be held for good.
    under_way = None if state == UnderWay(now=0) else state
    return replace(scenario, trains=tuple(trains), special=tuple(special), under_way=under_way), max(ends, default=None)


def turning_stations(scenario: Scenario) -> list[str]:
    """The places at which a plan may cut some train, in the order of the scenario."""
    calls = {train.route[step].id for train in scenario.trains for step in turning_steps(train)}
    return list(dict.fromkeys(resource.place for resource in scenario.resources if resource.id in calls))


def turning_steps(train: Train) -> list[int]:
    """The stops on its way at which a part of it may start or end. Freight has none."""
    stops = train.calls()[:-1] if train.category.platform else []
    return [step for step in stops if train.route[step].turnback and not train.route[step].halt]


def checked_stations(scenario: Scenario, turn_at: Collection[str] | None) -> frozenset[str] | None:
    """As the scenario spells them. None stands for any station."""
    if turn_at is None:
        return None
    names, possible, places = Names(scenario), turning_stations(scenario.unamended or scenario), set()
    for given in [turn_at] if isinstance(turn_at, str) else turn_at:
        place = str(names.loosely(given))
        if place not in names.network.places:
            raise InputError(f"turn at {shown(given)}: unknown station; {suggestion(place, names.network.places)}")
        tracks = [names.network.resources[name] for name in names.network.places[place]]
        if all(track.halt for track in tracks):
            raise InputError(f"no train can turn at {place}: it is a halt, and has no signal")
        if not any(track.turnback for track in tracks):
            raise InputError(f"no train can turn at {place}: the scenario says turnback = false")
        if place not in possible and not any(place in (t.route[0].place, t.route[-1].place) for t in scenario.trains):
            raise InputError(f"no train can turn at {place}: no passenger train stops there")
        places.add(place)
    return frozenset(places)


def measures_in(scenario: Scenario) -> list[Event]:
    """The cuts, cancellations and workings that events have made."""
    cuts = [event for event in scenario.amendments if isinstance(event, Measure)]
    return [*cuts, *map(Cancelled, scenario.cancelled)]


def without(scenario: Scenario, measures: Collection[Event]) -> Scenario:
    """The scenario as it would be without these measures, but with its trains where they are."""
    if not measures or scenario.unamended is None:
        return scenario
    timetable = amend(scenario.unamended, [event for event in scenario.amendments if event not in measures])
    timetable = timetable.cancelling([name for name in scenario.cancelled if Cancelled(name) not in measures])
    running, trains = {train.id: train for train in scenario.trains}, []
    for train in timetable.trains:
        known = running.get(train.id)
        if known and known.enters == train.enters:
            train = replace(train, category=known.category, delay=known.delay, not_before=known.not_before)
        trains.append(train)
    others = [rule for rule in timetable.special if not isinstance(rule, Closure)]
    closures = [rule for rule in scenario.special if isinstance(rule, Closure)]
    return replace(timetable, trains=tuple(trains), special=(*others, *closures), under_way=scenario.under_way)
