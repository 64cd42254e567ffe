"""A change to a scenario's rules, categories or trains, made with `replace`: it takes effect, or it is refused."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral

from timerec.errors import InputError
from timerec.railway.misfits import track_fault
from timerec.railway.network import Resource, Rules
from timerec.railway.special import Pairing, SpecialRule
from timerec.railway.trains import Category, Train

_BUILT_IN = ("speed", "dwell", "stops")
"""What running times are worked out from when a scenario is read."""
_IN_PLANNED_STOPS = ("stop_time", "start_time")


def in_categories(trains: Iterable[Train], before: Iterable[Category], now: Iterable[Category]) -> tuple[Train, ...]:
    """The trains, each in the category that has taken the place of its own."""
    by_id = {category.id: category for category in now}
    changes = {old: by_id[old.id] for old in before if by_id.get(old.id, old) != old}
    return tuple(_train_in(train, changes[train.category]) if train.category in changes else train for train in trains)


def _train_in(train: Train, new: Category) -> Train:
    """It keeps a priority or a length of its own."""
    old = train.category
    stops_on_its_way = any(resource.place in train.stops for resource in train.route)
    for key in _BUILT_IN + _IN_PLANNED_STOPS if stops_on_its_way else _BUILT_IN:
        if getattr(old, key) != getattr(new, key):
            raise InputError(
                f"category {old.id!r}: the running times of train {train.id!r} cannot follow a new {key}; "
                "make this change in the scenario's file or dict, and read it again"
            )
    priority = new.priority if train.priority == old.priority else train.priority
    length = new.length if train.length == old.length else train.length
    moved = replace(train, category=new, priority=priority, length=length)
    booked = dict(train.tracks)
    for step, resource in enumerate(train.route):
        if resource.tracks and (fault := track_fault(moved, step, booked.get(step))):
            raise InputError(f"in its changed category, train {train.id!r} {fault}")
    return moved


def check_trains(trains: Sequence[Train], resources: Iterable[Resource], rules: Iterable[SpecialRule]) -> None:
    """Refuse trains that no file could have given. Every solve does this, so it looks at no step in Python."""
    by_id, ids = {resource.id: resource for resource in resources}, set[str]()
    for train in trains:
        if not isinstance(train, Train):
            raise InputError(f"a scenario's trains must be of the type Train, not {type(train).__name__}")
        if train.id in ids:
            raise InputError(f"train {train.id!r} is given twice")
        ids.add(train.id)
        if train.timing_fault:
            raise InputError(f"train {train.id!r} {train.timing_fault}")
        if train.route != tuple(map(by_id.get, train.resource_ids)):
            other = next(resource for resource in train.route if resource != by_id.get(resource.id))
            raise InputError(
                f"train {train.id!r} runs over a resource {other.id!r} that is not this scenario's; "
                "replace the trains first and then the resources, which the trains follow"
            )
    for rule in rules:
        if isinstance(rule, Pairing) and not ids.issuperset(rule.trains):
            gone = next(name for name in rule.trains if name not in ids)
            raise InputError(
                f"train {gone!r} is gone, but a rule between {' and '.join(rule.trains)} names it; "
                "remove that rule from `special` too, or choose the trains with `scenario.of_trains`"
            )


def check_intervals(rules: Rules, trains: Iterable[Train]) -> None:
    """Refuse safety intervals that no file could have given. A negative one would let trains share a track."""
    for key in ("crossing", "non_simultaneous_arrival", "report_tolerance"):
        _check_seconds(f"rules: {key}", getattr(rules, key), 0)
    for category in {id(train.category): train.category for train in trains}.values():
        least = {"stop_time": 0, "start_time": 0, "release_time": 1, "release_time_standing": category.release_time}
        for key, seconds in least.items():
            _check_seconds(f"category {category.id!r}: {key}", getattr(category, key), seconds)


def _check_seconds(what: str, seconds: object, least: int) -> None:
    if not isinstance(seconds, Integral) or int(seconds) < least:
        raise InputError(f"{what} must be a whole number of seconds from {least}, not {seconds!r}")
