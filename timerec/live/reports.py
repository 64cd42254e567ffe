"""What the outside world tells the live system, and its form as JSON."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, Literal

from timerec.errors import InputError
from timerec.formats.text.times import parse_duration, parse_time
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

Kind = Literal["moved", "corrected", "delay", "expected", "cancelled", "closed", "reopened"]

LONGEST_LINE = 2**16
END = "end"
"""Stands for a resource in the report that a train has ended its run."""

# Each form's telling key, with the keys that it needs beside it.
_FORMS = {
    "delay": ("train",),
    "expected": ("train",),
    "cancelled": ("train",),
    "from": ("resource", "to"),
    "reopened": ("resource",),
    "time": ("train", "resource"),
}


@dataclass(frozen=True, slots=True)
class Report:
    """One report, checked against the timetable. Times are seconds."""

    kind: Kind
    train: str | None = None
    resource: str | None = None
    step: int | None = None
    """The step of the train's route that it entered, or that it is expected to enter."""
    time: int | None = None
    """The moment; for a `delay`, its length; for a closure, its start."""
    until: int | None = None
    at: int | None = None
    """In a recorded day: when the report came in."""

    @property
    def is_movement(self) -> bool:
        return self.kind in ("moved", "corrected")

    @property
    def counts_from(self) -> int:
        """The loop ignores the report until then: a movement is no fact before its time."""
        return max(self.at or 0, (self.time or 0) if self.is_movement else 0)

    def data(self) -> dict[str, Any]:
        """The JSON form, which `ReportReader` reads back."""
        own: dict[str, dict[str, Any]] = {
            "moved": {"time": self.time},
            "corrected": {"time": self.time, "correct": True},
            "cancelled": {"cancelled": True},
            "closed": {"from": self.time, "to": self.until},
        }
        data = {"train": self.train, "resource": self.resource} | own.get(self.kind, {self.kind: self.time})
        return {key: value for key, value in (data | {"at": self.at}).items() if value is not None}


def step_name(train: Train, step: int) -> str:
    """A step of a route, as a dispatcher would say it."""
    return train.route[step].place if step < len(train.route) else "its end"


class ReportReader:
    """Turns JSON data into reports on one scenario's trains and resources."""

    def __init__(self, scenario: Scenario) -> None:
        self.trains = {train.id: train for train in scenario.trains}
        self.resources: dict[str, list[str]] = {}
        for resource in scenario.resources:
            self.resources.setdefault(resource.place, []).append(resource.id)
        self.resources |= {resource.id: [resource.id] for resource in scenario.resources}

    def read(self, data: object) -> list[Report]:
        """One report; for the closure of a place, one for each of its resources."""
        if isinstance(data, bytes):
            data = _json_line(data)
        if not isinstance(data, Mapping):
            raise InputError('a report is a JSON object, such as {"train": "J2", "resource": "13", "time": "0:05"}')
        form = _form(data)
        at = parse_time(data["at"], "at") if "at" in data else None
        if form in ("from", "reopened"):
            return [
                _closure(id_, data, at) for id_ in self.resources[_known(data["resource"], self.resources, "resource")]
            ]
        return [self._on_train(form, data, at)]

    def _on_train(self, form: str, data: Mapping[str, Any], at: int | None) -> Report:
        train = self.trains[_known(data["train"], self.trains, "train")]
        if form == "delay":
            return Report("delay", train.id, time=parse_duration(data["delay"], f"{train.id}: delay"), at=at)
        if form == "expected":
            return Report("expected", train.id, time=parse_time(data["expected"], f"{train.id}: expected"), at=at)
        if form == "cancelled":
            if data["cancelled"] is not True:
                raise InputError(f'{train.id}: "cancelled" must be true; to bring a train back, report its delay')
            return Report("cancelled", train.id, at=at)
        return _movement(train, data, at)


def _closure(resource: str, data: Mapping[str, Any], at: int | None) -> Report:
    if "reopened" in data:
        return Report("reopened", resource=resource, time=parse_time(data["reopened"], "reopened"), at=at)
    start, end = parse_time(data["from"], "from"), parse_time(data["to"], "to")
    if end < start:
        raise InputError(f"the closure of {resource} ends before it starts; write 0:30 of the next day as 24:30")
    return Report("closed", resource=resource, time=start, until=end, at=at)


def _json_line(line: bytes) -> object:
    if len(line) > LONGEST_LINE:
        raise InputError(f"the line is longer than {LONGEST_LINE} bytes")
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg} at column {error.colno}") from None
    except UnicodeDecodeError:
        raise InputError("not UTF-8 text") from None
    except (ValueError, RecursionError):
        raise InputError("not a report: too deeply nested, or a number is too long") from None


def _form(data: Mapping[str, Any]) -> str:
    """Which of the forms this is. A missing or unknown key is an error."""
    keys = {*_FORMS, "train", "resource", "to", "at", "correct"}
    for key in data:
        _known(key, keys, "key")
    form = next((key for key in _FORMS if key in data), "from" if "to" in data else "time")
    needed = (*_FORMS[form], form)
    if missing := [key for key in needed if key not in data]:
        raise InputError(f"the report lacks {' and '.join(map(repr, missing))}")
    if stray := sorted(data.keys() - {*needed, "at", "correct" if form == "time" else "at"}):
        raise InputError(f"{stray[0]!r} does not go with {form!r}; send each report on a line of its own")
    return form


def _text(value: object, what: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"the {what} must be text, not {value!r:.60}")
    return str(value)


def _known(value: object, names: Iterable[str], what: str) -> str:
    name = _text(value, what)
    if name not in names:
        close = get_close_matches(name, list(names), n=1)
        raise InputError(f"unknown {what} {name!r:.80}" + (f"; did you mean {close[0]!r}?" if close else ""))
    return name


def _movement(train: Train, data: Mapping[str, Any], at: int | None) -> Report:
    name = _text(data["resource"], "resource")
    ids = [resource.id for resource in train.route]
    steps = {END: len(ids)} | {r.place: j for j, r in enumerate(train.route)} | {id_: j for j, id_ in enumerate(ids)}
    if name not in steps:
        raise InputError(f"{train.id} does not pass {name!r:.80}; its route is {', '.join(ids)}")
    if not isinstance(data.get("correct", False), bool):
        raise InputError(f'{train.id}: "correct" must be true or false')
    time = parse_time(data["time"], f"{train.id} at {name}: time")
    step = steps[name]
    return Report("corrected" if data.get("correct") else "moved", train.id, [*ids, END][step], step, time, at=at)
