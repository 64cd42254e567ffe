"""From an event's JSON form to its type, with every name looked up in the scenario."""

from collections.abc import Callable, Mapping
from typing import Any

from timerec.errors import InputError
from timerec.formats.events.lines import json_line
from timerec.formats.events.names import Names
from timerec.formats.scenario.network import speed, tracks
from timerec.formats.scenario.special import days_of
from timerec.formats.scenario.trains import TRAIN_KEYS, TrainReader
from timerec.formats.text.days import Days, time_near, warn
from timerec.formats.text.fields import Fields, flag, shown, suggestion
from timerec.formats.text.times import parse_duration
from timerec.railway import events
from timerec.railway.events import Entry, Event
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

Data = Mapping[str, Any]

# Each form's telling key, with the keys that it needs beside it, and those that it may have.
_FORMS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "add": ((), ()),
    "delay": (("train",), ("place",)),
    "expected": (("train",), ("place",)),
    "cancelled": (("train",), ()),
    "stands": (("train",), ()),
    "ends": (("train",), ("becomes", "after")),
    "starts": (("train",), ()),
    "before": (("train", "resource"), ()),
    "waits_for": (("train", "place"), ("after",)),
    "arrived": (("train", "time"), ("correct",)),
    "departed": (("train", "time"), ("correct",)),
    "from": (("resource", "to"), ("speed", "tracks")),
    "reopened": (("resource",), ()),
    "time": (("train", "resource"), ("correct",)),
}
_ANY = "at", "withdraw"
_KEYS = dict.fromkeys([*_FORMS, *(key for needed, more in _FORMS.values() for key in (*needed, *more)), *_ANY])


class EventReader:
    """Reads events on one scenario. An extra train is known to it once it is among `names.trains`."""

    def __init__(self, scenario: Scenario, warn: Callable[[str], None] = warn) -> None:
        self.names = Names(scenario)
        self._days = days_of(scenario.trains)._replace(warn=warn)
        self._categories = {category.id: category for category in scenario.categories}

    def read(self, data: object, now: int | None = None) -> Entry:
        """Bytes are a JSON line. The clock, if there is one, helps to tell which day a time means."""
        if isinstance(data, bytes):
            data = json_line(data)
        if not isinstance(data, Mapping):
            raise InputError('an event is a JSON object, such as {"train": "J2", "resource": "13", "time": "0:05"}')
        form, days = _form(data), self._days._replace(now=now)
        at = days.time(data["at"], "at") if "at" in data else None
        days = days if at is None else days._replace(now=at)
        event = self._on_train(form, data) if "train" in data else self._other(form, data, days)
        return Entry(event, at, flag(data.get("withdraw", False), "withdraw"))

    def _other(self, form: str, data: Data, days: Days) -> Event:
        if form == "add":
            return self._added(data["add"], days)
        track = self.names.track(data["resource"])
        if form == "reopened":
            return events.Reopened(track, days.time(data["reopened"], "reopened"))
        fields = Fields(data, f"{'speed restriction on' if 'speed' in data else 'closure of'} {track.name!r}")
        start, end = days.period(data["from"], data["to"], fields.where)
        closed = events.Closed(track, start, end, fields.maybe("speed", speed), fields.maybe("tracks", tracks))
        resources = [self.names.network.resources[name] for name in track.resources]
        if closed.speed and closed.tracks:
            raise fields.error("give 'speed' or 'tracks', not both")
        if closed.speed and (unmeasured := [resource.id for resource in resources if resource.length is None]):
            raise fields.error(f"{unmeasured[0]!r} has no length; give the stations 'km', or the resources a 'length'")
        if closed.tracks:
            capacity = sum(resource.capacity for resource in resources)
            if resources[0].type != "station":
                raise fields.error("'tracks' goes with a station; on double track, close one direction's section")
            if closed.tracks > capacity:
                raise fields.error(f"it has only {capacity} track{'s' * (capacity > 1)}")
            if len(resources) > 1 and closed.tracks < capacity:
                raise fields.error(f"say which tracks are closed: name {' or '.join(map(repr, track.resources))}")
        return closed

    def _added(self, data: object, days: Days) -> events.Added:
        fields = Fields(data, "add", TRAIN_KEYS)
        keys = dict(fields.data) | {"enters": fields.need("enters", days.time)}
        keys |= {key: self.names.loosely(keys[key]) for key in ("from", "to") if key in keys}
        (train,) = TrainReader(self.names.network, self._categories).trains([Fields(keys, "add")]).values()
        return events.Added(train, keys)

    def _on_train(self, form: str, data: Data) -> Event:
        names, train = self.names, self.names.train(data["train"])
        fields = Fields(data, train.id)
        if form in ("time", "arrived", "departed"):
            return self._moved(train, form, fields)
        if form in ("delay", "expected"):
            place = names.call(train, data["place"]) if "place" in data else None
            if form == "delay":
                return events.Forecast(train.id, place, delay=fields.need("delay", parse_duration))
            return events.Forecast(train.id, place, expected=time_near(data[form], f"{train.id}: {form}", train.enters))
        if form == "cancelled":
            if data["cancelled"] is not True:
                raise fields.error('"cancelled" must be true; to bring a train back, report its delay')
            return events.Cancelled(train.id)
        if form == "stands":
            return events.Failed(train.id, names.call(train, data["stands"]))
        if form == "starts":
            return events.Starts(train.id, names.call(train, data["starts"]))
        key = "becomes" if form == "ends" else form
        if key not in data:
            if "after" in data:
                raise fields.error("'after' goes with 'becomes'")
            return events.Ends(train.id, names.call(train, data["ends"]))
        other, after = names.train(data[key]), fields.get("after", parse_duration, 0)
        if other is train:
            raise fields.error(f"{key!r} must name another train")
        if form == "before":
            return events.GoesFirst(train.id, other.id, names.track(data["resource"]))
        place = names.call(other, names.call(train, data["ends" if form == "ends" else "place"]))
        if form == "ends":
            return events.Ends(train.id, place, other.id, after)
        return events.WaitsFor(train.id, other.id, place, after)

    def _moved(self, train: Train, form: str, fields: Fields) -> events.Moved:
        if form == "time":
            resource, step = self.names.step(train, fields.data["resource"])
        else:
            step = train.step_at(self.names.call(train, fields.data[form])) or 0
            resource = train.route[step].id
        time = fields.need("time", lambda value, where: time_near(value, where, train.booked(step)))
        return events.Moved(train.id, resource, time, form == "departed", fields.get("correct", flag, False))


def _form(data: Data) -> str:
    """Which of the forms this is. A missing or unknown key is an error."""
    for key in data:
        if key not in _KEYS:
            raise InputError(f"unknown key {shown(key)}; {suggestion(key, _KEYS)}")
    on_track = not data.keys().isdisjoint(("to", "speed", "tracks"))
    form = next((key for key in _FORMS if key in data), "from" if on_track else "time")
    needed, optional = (*_FORMS[form][0], form), _FORMS[form][1]
    if missing := [key for key in needed if key not in data]:
        raise InputError(f"the event lacks {' and '.join(map(repr, missing))}")
    if stray := sorted(data.keys() - {*needed, *optional, *_ANY}):
        raise InputError(f"{stray[0]!r} does not go with {form!r}; send each event on a line of its own")
    return form


def entry_data(entry: Entry) -> dict[str, Any]:
    """The JSON form, in whole seconds, which `EventReader` reads back."""
    data = _event_data(entry.event) | {"withdraw": entry.withdraw or None, "at": entry.at}
    return {key: value for key, value in data.items() if value is not None}


def _event_data(event: Event) -> dict[str, Any]:
    match event:
        case events.Moved(train, resource, time, departed, correct):
            key = "departed" if departed else "resource"
            return {"train": train, key: resource, "time": time, "correct": correct or None}
        case events.Forecast(train, place, delay, expected):
            return {"train": train, "place": place, "delay": delay, "expected": expected}
        case events.Failed(train, place):
            return {"train": train, "stands": place}
        case events.Cancelled(train):
            return {"train": train, "cancelled": True}
        case events.Ends(train, place, becomes, after):
            return {"train": train, "ends": place, "becomes": becomes, "after": after if becomes else None}
        case events.Starts(train, place):
            return {"train": train, "starts": place}
        case events.Added(_, data):
            return {"add": data}
        case events.Closed(track, start, end, limit, closed):
            return {"resource": track.name, "from": start, "to": end, "speed": limit, "tracks": closed}
        case events.Reopened(track, time):
            return {"resource": track.name, "reopened": time}
        case events.GoesFirst(train, before, track):
            return {"train": train, "before": before, "resource": track.name}
        case events.WaitsFor(train, feeder, place, after):
            return {"train": train, "waits_for": feeder, "place": place, "after": after}
