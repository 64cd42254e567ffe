"""A change to a scenario's track, made with `dataclasses.replace`: the trains follow it, or it is refused."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from timerec.errors import InputError
from timerec.railway.misfits import track_fault, turnaround_fault
from timerec.railway.network import Link, Resource
from timerec.railway.special import Closure, Pairing, Separation, SpecialRule, TrackOrder, Turnaround, trains_of
from timerec.railway.trains import Train

ResourcesById = Mapping[str, Resource]

_BUILT_IN = ("type", "place", "direction", "length", "speed", "speed_even")
"""What routes, stops and running times are worked out from when a scenario is read."""
_READ_AGAIN = "make this change in the scenario's file, and read it again"


def checked_resources(resources: Sequence[Resource]) -> ResourcesById:
    by_id: dict[str, Resource] = {}
    for resource in resources:
        if resource.id in by_id:
            raise InputError(f"resource {resource.id!r} is given twice")
        by_id[resource.id] = resource
    first_at: dict[str, Resource] = {}
    for resource in resources:
        if fault := _resource_fault(resource, first_at.setdefault(resource.place, resource), by_id):
            raise InputError(f"resource {resource.id!r}: {fault}")
    return by_id


def _resource_fault(resource: Resource, first_at_place: Resource, resources: ResourcesById) -> str | None:
    if resource.capacity < 1:
        return "its capacity must be at least 1; to take it out of use, close it"
    if resource.type != "station" and (resource.capacity > 1 or resource.tracks or resource.halt):
        return f"only a station has a capacity, named tracks or a halt, and this is of type {resource.type}"
    if resource.tracks and resource.capacity != len(resource.tracks):
        return f"has the capacity {resource.capacity} but names {len(resource.tracks)} tracks; change both together"
    for key in ("extra_time", "simultaneous_arrivals"):
        if getattr(resource, key) != getattr(first_at_place, key):
            return f"{key} must be the same throughout a place; change it for {first_at_place.id!r} too"
    if resource.opposite is not None:
        opposite = resources.get(resource.opposite)
        if opposite is None or opposite.opposite != resource.id:
            return f"its opposite, {resource.opposite!r}, must be there and name it in turn; change both together"
    return None


def on_resources(trains: Iterable[Train], resources: ResourcesById) -> tuple[Train, ...]:
    """The trains, with each step of their routes on the resource that has its id."""
    return tuple(_train_on(train, resources) for train in trains)


def _train_on(train: Train, resources: ResourcesById) -> Train:
    if all(resources.get(old.id) is old for old in train.route):
        return train
    for old in train.route:
        new = resources.get(old.id)
        if new is None:
            raise InputError(f"resource {old.id!r} is gone, but train {train.id!r} runs over it; remove that train too")
        if new is not old and (key := _built_in_change(old, new)):
            raise InputError(
                f"resource {old.id!r}: the route and the running times of train {train.id!r} cannot follow a new "
                f"{key}; {_READ_AGAIN}"
            )
    moved = replace(train, route=tuple(resources[old.id] for old in train.route))
    if fault := _train_fault(moved):
        raise InputError(f"on the changed track, train {train.id!r} {fault}")
    return moved


def _built_in_change(old: Resource, new: Resource) -> str | None:
    """The attribute whose change no train can follow. The track beside it can be given up, but not laid."""
    for key in _BUILT_IN:
        if getattr(old, key) != getattr(new, key):
            return key
    return None if new.opposite in (None, old.opposite) else "opposite"


def _train_fault(train: Train) -> str | None:
    booked = dict(train.tracks)
    for step, resource in enumerate(train.route):
        if resource.halt and step in train.reverses:
            return f"reverses at {resource.place!r}, which is a halt and has no signal"
        if (resource.tracks or step in booked) and (fault := track_fault(train, step, booked.get(step))):
            return fault
    return None


def check_special(
    rules: Iterable[SpecialRule], trains: Sequence[Train], before: Sequence[Train], resources: ResourcesById
) -> None:
    """Refuse track on which a special rule has lost its meaning. `before` has the trains on the earlier track."""
    by_id = {train.id: train for train in trains}
    moved = {train.id for train, earlier in zip(trains, before, strict=True) if train is not earlier}
    for rule in rules:
        if trains_of(rule) and moved.isdisjoint(trains_of(rule)):
            continue
        if fault := _rule_fault(rule, by_id, resources):
            raise InputError(f"on the changed track, {fault}; remove that rule from `special` too")


def _rule_fault(rule: SpecialRule, trains: Mapping[str, Train], resources: ResourcesById) -> str | None:
    if isinstance(rule, Turnaround) and trains.keys() >= set(rule.trains):
        first, second = rule.trains
        return turnaround_fault(trains[first], trains[second], rule.holds_track)
    if isinstance(rule, TrackOrder) and rule.train in trains:
        fault = track_fault(trains[rule.train], rule.step, rule.track)
        return f"train {rule.train!r} {fault}" if fault else None
    for name in _resources_of(rule):
        if name not in resources:
            return f"a rule names the resource {name!r}, which is gone"
    if isinstance(rule, Closure) and rule.track:
        station = resources[rule.resource]
        if all(track.name != rule.track for track in station.tracks):
            return f"a closure names track {rule.track} at {station.place!r}, which is gone"
    return None


def _resources_of(rule: SpecialRule) -> tuple[str, ...]:
    if isinstance(rule, Pairing | TrackOrder):
        return ()
    return (rule.resource,) if isinstance(rule, Closure | Separation) else rule.resources


def check_links(
    links: Collection[Link], before: Collection[Link], trains: Iterable[Train], resources: ResourcesById
) -> None:
    """Refuse links to nothing, and the loss of one that a train runs over or may use as the other track."""
    for a, b in links:
        if a not in resources or b not in resources:
            raise InputError(f"the link from {a!r} to {b!r} names a resource that is gone; remove it from `links` too")
    removed = set(before).difference(links)
    if not removed:
        return
    for train in trains:
        for a, b in pairwise(train.resource_ids):
            if (a, b) in removed or (b, a) in removed:
                raise InputError(
                    f"the link between {a!r} and {b!r} is gone, but train {train.id!r} runs over it and its route "
                    f"cannot follow; {_READ_AGAIN}"
                )
    for a, b in sorted(removed):
        if any(name in resources and resources[name].opposite for name in (a, b)):
            raise InputError(f"the link between {a!r} and {b!r} is gone, but reversible track needs it; {_READ_AGAIN}")
