"""The dispatcher's decisions, as rules on the trains that run."""

from timerec.errors import InputError
from timerec.formats.scenario.special import connection_fault
from timerec.formats.scenario.trains import track_fault
from timerec.railway.events import GoesFirst, Track, UsesTrack, WaitsFor
from timerec.railway.special import Connection, Precedence, SpecialRule, TrackOrder
from timerec.railway.trains import Train

Decision = GoesFirst | WaitsFor | UsesTrack


def overrules(decision: Decision, earlier: Decision) -> bool:
    """Whether the dispatcher has changed their mind."""
    if isinstance(decision, UsesTrack) and isinstance(earlier, UsesTrack):
        return (decision.train, decision.place) == (earlier.train, earlier.place)
    if isinstance(decision, GoesFirst) and isinstance(earlier, GoesFirst):
        reversed_ = (earlier.train, earlier.before) == (decision.before, decision.train)
        return reversed_ and set(earlier.track.resources) == set(decision.track.resources)
    return False


def rule_of(decision: Decision, trains: dict[str, Train]) -> SpecialRule:
    def running(name: str) -> Train:
        if name not in trains:
            raise InputError(f"{name} does not run")
        return trains[name]

    train = running(decision.train)
    if isinstance(decision, GoesFirst):
        other = running(decision.before)
        return order_on(train, _steps_on(train, decision.track), other, _steps_on(other, decision.track))
    if isinstance(decision, WaitsFor):
        if fault := connection_fault(running(decision.feeder), train, decision.place):
            raise InputError(fault)
        return Connection((decision.feeder, train.id), decision.place, decision.after, decided=True)
    step = train.step_at(decision.place)
    if step is None:
        raise InputError(f"{train.id} does not come to {decision.place}")
    if fault := track_fault(train, step, decision.track):
        raise InputError(f"{train.id} {fault}")
    return TrackOrder(train.id, step, decision.track)


def order_on(first: Train, its: range, second: Train, theirs: range, decided: bool = True) -> Precedence:
    """The one train uses its steps before the other uses theirs. Against the other, it must be through."""
    opposing = first.odd_at(its.start) != second.odd_at(theirs.start) and first.route[its.start].type != "station"
    return Precedence((first.id, second.id), (its.stop if opposing else its.start, theirs.start), decided)


def _steps_on(train: Train, track: Track) -> range:
    names = set(track.resources)
    steps = [j for j, resource in enumerate(train.route) if resource.id in names or resource.opposite in names]
    ends = {f"{train.route[run.start - 1].place}-{train.route[run.stop].place}": run for run in train.runs()}
    ends |= {f"{train.route[run.stop].place}-{train.route[run.start - 1].place}": run for run in train.runs()}
    steps = steps or list(ends.get(track.name, ()))  # on double track, it passes between the two on its own
    if not steps:
        raise InputError(f"{train.id} does not use {track.name}")
    turn = next((j for j in train.reverses if steps[0] <= j < steps[-1]), steps[-1])  # its first time there counts
    return range(steps[0], max(j for j in steps if j <= turn) + 1)
