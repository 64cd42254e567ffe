"""DISPLIB's problem and solution formats."""

from collections.abc import Mapping
from typing import Any

from timerec.errors import InputError
from timerec.formats.scenario.document import default_name
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, list_of, listed, one_of, text, whole
from timerec.railway.displib import DisplibProblem, Event, Operation, OperationDelay

OPERATION_KEYS = ("min_duration", "successors", "resources", "start_lb", "start_ub")
COMPONENT_KEYS = ("type", "train", "operation", "threshold", "coeff", "increment")

_time, _deadline = whole(0, limits.DISPLIB_TIME), whole(0, limits.DISPLIB_DEADLINE)
_moment = whole(0, limits.ENGINE_TIME)


def is_displib(data: object) -> bool:
    """Its trains are lists, where a scenario's are objects."""
    if not isinstance(data, Mapping):
        return False
    trains = data.get("trains")
    if isinstance(trains, list) and trains and isinstance(trains[0], list | Mapping):
        return isinstance(trains[0], list) and "rules" not in data
    return "objective" in data and "rules" not in data


def parse_displib(data: object, source: str = "problem") -> DisplibProblem:
    fields = Fields(data, source, ("trains", "objective"))
    raw_trains = fields.need("trains", list_of(listed, limits.TRAINS))
    if sum(map(len, raw_trains)) > limits.STEPS:
        raise fields.error(f"is above the limit of {limits.STEPS:,} operations")
    names: set[str] = set()
    trains = tuple(_train(raw, f"{source}: trains[{i}]", names) for i, raw in enumerate(raw_trains))
    objective = fields.need("objective", list_of(lambda item, where: _component(item, where, trains)))
    if sum(component.coeff for component in objective) > limits.TOTAL_COEFF:
        raise fields.error(f"objective: the sum of all coeff is above the limit of {limits.TOTAL_COEFF:,}")
    return DisplibProblem(default_name(source), trains, tuple(objective))


def _train(raw: list[Any], where: str, names: set[str]) -> tuple[Operation, ...]:
    count = len(raw)
    if not count:
        raise InputError(f"{where}: has no operations")
    operations = [
        _usual_operation(item, i, count, names) or _operation(item, f"{where}[{i}]", i, count, names)
        for i, item in enumerate(raw)
    ]
    reached = {successor for operation in operations for successor in operation.successors}
    if len(reached) < count - 1:
        orphan = min(set(range(1, count)) - reached)
        raise InputError(f"{where}[{orphan}]: is no operation's successor; only a train's first may be that")
    return tuple(operations)


def _usual_operation(raw: Any, index: int, count: int, names: set[str]) -> Operation | None:
    """The fast path, for a plainly valid operation on resources seen before. `_operation` judges all others."""
    most = limits.DISPLIB_TIME
    try:
        duration, earliest, successors = raw["min_duration"], raw.get("start_lb", 0), raw["successors"]
        usages, latest = raw.get("resources", []), raw.get("start_ub")
        if len(raw) != 2 + ("start_lb" in raw) + ("resources" in raw) + (latest is not None) or not successors:
            return None
        if latest is not None and not (type(latest) is int and 0 <= latest <= limits.DISPLIB_DEADLINE):
            return None
        if not (type(duration) is type(earliest) is int and 0 <= duration <= most and 0 <= earliest <= most):
            return None
        if not (type(successors) is type(usages) is list):
            return None
        for successor in successors:
            if type(successor) is not int or not index < successor < count:
                return None
        held = {}
        for usage in usages:
            name, release = usage["resource"], usage["release_time"] if len(usage) == 2 else 0
            if len(usage) > 2 or name not in names or name in held:
                return None
            if type(release) is not int or not 0 <= release <= most:
                return None
            held[name] = release
    except (KeyError, TypeError):
        return None
    onward = tuple(successors if len(successors) == 1 else dict.fromkeys(successors))
    return tuple.__new__(Operation, (duration, onward, tuple(held.items()), earliest, latest))


def _operation(raw: object, where: str, index: int, count: int, names: set[str]) -> Operation:
    fields = Fields(raw, where, OPERATION_KEYS)
    successors = fields.need("successors", list_of(whole(0, limits.STEPS)))
    for successor in successors:
        if not index < successor < count:
            raise fields.error(f"successor {successor} must be a later one of the train's {count} operations")
    if not successors and index < count - 1:
        raise fields.error("has no successors; only a train's last operation may have none")
    held: dict[str, int] = {}
    for usage in fields.get("resources", list_of(lambda item, at: Fields(item, at, ("resource", "release_time"))), []):
        name = usage.need("resource", text)
        held[name] = max(held.get(name, 0), usage.get("release_time", _time, 0))  # real files name some twice
    names.update(held)
    return Operation(
        min_duration=fields.need("min_duration", _time),
        successors=tuple(dict.fromkeys(successors)),
        resources=tuple(held.items()),
        start_lb=fields.get("start_lb", _time, 0),
        start_ub=fields.maybe("start_ub", _deadline),
    )


def _operation_of(fields: Fields, trains: tuple[tuple[Operation, ...], ...]) -> tuple[int, int]:
    train = fields.need("train", whole(0, len(trains) - 1))
    return train, fields.need("operation", whole(0, len(trains[train]) - 1))


def _component(raw: object, where: str, trains: tuple[tuple[Operation, ...], ...]) -> OperationDelay:
    fields = Fields(raw, where, COMPONENT_KEYS)
    fields.need("type", one_of(("op_delay",), "type"))
    return OperationDelay(
        *_operation_of(fields, trains),
        threshold=fields.get("threshold", _deadline, 0),
        coeff=fields.get("coeff", whole(0, limits.COEFF), 0),
        increment=fields.get("increment", whole(0, limits.INCREMENT), 0),
    )


def parse_event(raw: object, where: str, problem: DisplibProblem) -> Event:
    fields = Fields(raw, where, Event._fields)
    return Event(fields.need("time", _moment), *_operation_of(fields, problem.trains))
