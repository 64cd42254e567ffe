"""The dispatcher's decisions, as rules on the trains that run. Of two that contradict each other, the newer holds."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

from timerec.errors import InputError
from timerec.formats.scenario.special import connection_fault
from timerec.formats.scenario.trains import track_fault
from timerec.railway.events import Decision, Event, GoesFirst, Track, UsesTrack, WaitsFor
from timerec.railway.special import Connection, Precedence, SpecialRule, TrackOrder, workings
from timerec.railway.traffic import waits_between
from timerec.railway.trains import Train


def overrules(decision: Decision, earlier: Decision) -> bool:
    """Whether the dispatcher has changed their mind on the very same question."""
    if isinstance(decision, UsesTrack) and isinstance(earlier, UsesTrack):
        return (decision.train, decision.place) == (earlier.train, earlier.place)
    if isinstance(decision, WaitsFor) and isinstance(earlier, WaitsFor):
        return (decision.train, decision.feeder, decision.place) == (earlier.train, earlier.feeder, earlier.place)
    if isinstance(decision, GoesFirst) and isinstance(earlier, GoesFirst):
        is_reversed = (earlier.train, earlier.before) == (decision.before, decision.train)
        return is_reversed and not set(earlier.track.resources).isdisjoint(decision.track.resources)
    return False


def decided_rules(
    decisions: Sequence[Decision],
    trains: Mapping[str, Train],
    planned: Sequence[SpecialRule],
    turn_backs: Sequence[SpecialRule],
    newest: Event | None,
) -> dict[Decision, list[SpecialRule]]:
    """The decisions that hold, oldest first, with their rules. If the `newest` event cannot hold, it is refused.

    A decision that only the `planned` rules stand against is kept: the solve names it, with its remedies.
    """
    holding: dict[Decision, list[SpecialRule]] = {}
    for decision in reversed(decisions):
        kept = list(chain(*holding.values()))
        others = [*planned, *turn_backs, *kept]
        try:
            if isinstance(decision, UsesTrack):
                orders = _track_orders(decision, trains, others)
                decided = {(rule.train, rule.step) for rule in kept if isinstance(rule, TrackOrder)}
                if decided.isdisjoint((order.train, order.step) for order in orders):
                    holding.setdefault(decision, [*orders])
                continue
            rule = _pairing(decision, trains)
            if closes_a_circle(rule, others, trains) and not closes_a_circle(rule, planned, trains):
                first, second = rule.trains
                raise InputError(f"{second} cannot wait for {first}: by a turn-back, {first} waits for {second}")
            holding.setdefault(decision, [rule])
        except InputError:
            if decision is newest:
                raise
    return dict(reversed(holding.items()))


def closes_a_circle(rule: SpecialRule, others: Sequence[SpecialRule], trains: Mapping[str, Train]) -> bool:
    """Whether the rule makes a train wait for a move that, by the other rules, must wait for that train."""
    followers = defaultdict(list)
    for wait in waits_between(others, trains):
        followers[wait.other].append(wait)
    for own in waits_between([rule], trains):
        held_from = {own.train: own.step}  # for each train, its first step that waits for the rule
        queue = [own.train]
        for name in queue:
            for wait in followers[name]:
                if wait.its_step >= held_from[name] and wait.step < held_from.get(wait.train, wait.step + 1):
                    held_from[wait.train] = wait.step
                    queue.append(wait.train)
        if own.other in held_from and held_from[own.other] <= own.its_step:
            return True
    return False


def _running(name: str, trains: Mapping[str, Train]) -> Train:
    if name not in trains:
        raise InputError(f"{name} does not run")
    return trains[name]


def _pairing(decision: GoesFirst | WaitsFor, trains: Mapping[str, Train]) -> Precedence | Connection:
    train = _running(decision.train, trains)
    if isinstance(decision, GoesFirst):
        other = _running(decision.before, trains)
        return order_on(train, _steps_on(train, decision.track), other, _steps_on(other, decision.track))
    if fault := connection_fault(_running(decision.feeder, trains), train, decision.place):
        raise InputError(fault)
    return Connection((decision.feeder, train.id), decision.place, decision.after, decided=True)


def _track_orders(decision: UsesTrack, trains: Mapping[str, Train], rules: Sequence[SpecialRule]) -> list[TrackOrder]:
    """Vehicles that hold their track between two trips make one stay on it, so the decision is for both trips."""
    train = _running(decision.train, trains)
    step = train.step_at(decision.place)
    if step is None:
        raise InputError(f"{train.id} does not come to {decision.place}")
    calls = [(train.id, step)]
    for rule in workings(rules):
        inward, outward = (trains[name] for name in rule.trains)
        stay = [(inward.id, len(inward.route) - 1), (outward.id, 0)]
        if (train.id, step) in stay and inward.route[-1].id == outward.route[0].id:
            calls = stay
    for name, j in calls:
        if fault := track_fault(trains[name], j, decision.track):
            who = name if name == train.id else f"{name}, which has the same vehicles as {train.id},"
            raise InputError(f"{who} {fault}")
    return [TrackOrder(name, j, decision.track) for name, j in calls]


def order_on(first: Train, its: range, second: Train, theirs: range, decided: bool = True) -> Precedence:
    """The one train uses its steps before the other uses theirs. Against the other, it must be through."""
    opposing = first.odd_at(its.start) != second.odd_at(theirs.start) and first.route[its.start].type != "station"
    return Precedence((first.id, second.id), (its.stop if opposing else its.start, theirs.start), decided)


def _steps_on(train: Train, track: Track) -> range:
    names = set(track.resources)
    steps = [j for j, resource in enumerate(train.route) if resource.id in names or resource.opposite in names]
    if not steps:  # on double track, it passes between the two stations on its own line
        for run in train.runs():
            behind, ahead = train.route[run.start - 1].place, train.route[run.stop].place
            if track.name in (f"{behind}-{ahead}", f"{ahead}-{behind}"):
                steps = list(run)
                break
    if not steps:
        raise InputError(f"{train.id} does not use {track.name}")
    turn = next((j for j in train.reverses if steps[0] <= j < steps[-1]), steps[-1])  # its first time there counts
    return range(steps[0], max(j for j in steps if j <= turn) + 1)
