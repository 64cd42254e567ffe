"""From an event's JSON form to its type, with every name looked up in the scenario."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.formats.events.lines import json_line
from timerec.formats.events.names import Names
from timerec.formats.scenario.network import speed, track_name, tracks
from timerec.formats.scenario.special import clock_of
from timerec.formats.scenario.trains import TRAIN_KEYS, TrainReader
from timerec.formats.text.calendar import Calendar, parse_date
from timerec.formats.text.fields import Fields, flag, one_of, shown, suggestion, text
from timerec.formats.text.time_of_day import TrafficHours, warn
from timerec.formats.text.times import parse_duration
from timerec.railway import events
from timerec.railway.days import number_of
from timerec.railway.events import Entry, Event
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train, second_id

EventData = Mapping[str, Any]

# Each form's telling key, with the keys that it needs beside it, and those that it may have.
_FORMS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "add": ((), ()),
    "plan": ((), ()),
    "delay": (("train",), ("place",)),
    "expected": (("train",), ("place",)),
    "cancelled": (("train",), ()),
    "stands": (("train",), ()),
    "ends": (("train",), ("becomes", "after", "resumes", "as")),
    "becomes": (("train",), ()),
    "runs": (("train",), ()),
    "starts": (("train",), ()),
    "skips": (("train",), ()),
    "before": (("train", "resource"), ()),
    "leaves_without": (("train", "place"), ()),
    "waits_for": (("train", "place"), ("after",)),
    "arrived": (("train", "time"), ("correct",)),
    "departed": (("train", "time"), ("correct",)),
    "from": (("resource",), ("to", "speed", "tracks", "track")),
    "reopened": (("resource",), ("track", "tracks", "only")),
    "track": (("train", "place"), ()),
    "time": (("train", "resource"), ("correct",)),
}
_ALL = "all"
_ANY = "at", "withdraw", "feed", "date"
_KEYS = dict.fromkeys([*_FORMS, *(key for needed, more in _FORMS.values() for key in (*needed, *more)), *_ANY])


class EventReader:
    """Reads events on one scenario. An extra train is known to it once it is among `names.trains`."""

    def __init__(self, scenario: Scenario, warn: Callable[[str], None] = warn) -> None:
        self.names = Names(scenario)
        self._days = clock_of(scenario, None, warn)
        self._categories = {category.id: category for category in scenario.categories}

    def read(self, data: object, now: int | None = None, run: Train | None = None, overdue: bool = False) -> Entry:
        """Bytes are a JSON line. The clock, if there is one, helps to tell which day a time means.

        The caller may know which `run` of its train the event is about. The times of one that is `overdue` are those
        nearest to now, and not those nearest to its own.
        """
        if isinstance(data, bytes):
            data = json_line(data)
        if not isinstance(data, Mapping):
            raise InputError('an event is a JSON object, such as {"train": "J2", "resource": "13", "time": "0:05"}')
        form, days = _form(data), self._days._replace(now=now)
        at = days.time(data["at"], "at") if "at" in data else None
        days = days if at is None else days._replace(now=at)
        if form == "plan":
            return Entry(self._plan(data, days.now), at)
        if "train" in data:
            near = None
            if now is not None:
                near = data["time"] if type(data.get("time")) is int else days.now
            train = self.names.trains[run.id] if run else self.names.train(data["train"], near, self.date_of(data))
            event = self._on_train(form, data, train, near, days.now if overdue else None)
        else:
            event = self._other(
                form, data, days._replace(on=self.date_of(data)) if isinstance(days, Calendar) else days
            )
        return Entry(event, at, *(flag(data.get(key, False), key) for key in ("withdraw", "feed")))

    def date_of(self, data: EventData) -> date | None:
        return parse_date(data["date"], "date") if "date" in data else None

    def _plan(self, data: EventData, now: int | None) -> events.PlanChange:
        """Over several days, its trains are of the day of the first, unless they have a date."""
        if not isinstance(data["plan"], list) or not data["plan"]:
            raise InputError("'plan' must be a list of events")
        if "feed" in data:
            raise InputError("'feed' does not go with 'plan'")
        withdraws, day, entries = flag(data.get("withdraw", False), "withdraw"), self.date_of(data), []
        for number, item in enumerate(data["plan"], 1):
            try:
                entry = self._of_plan(item, now, day)
            except InputError as error:
                raise InputError(f"event {number} of the plan: {error}") from None
            self.names.learn(entry)
            day = day or self._day_of(entry.event)
            entries.append(entry._replace(withdraw=True) if withdraws else entry)
        return events.PlanChange(tuple(entries))

    def _of_plan(self, data: object, now: int | None, day: date | None) -> Entry:
        if not isinstance(data, Mapping):
            return self.read(data)
        if stray := [key for key in ("plan", "at", "feed") if key in data]:
            raise InputError(f"{stray[0]!r} cannot stand inside a plan")
        name = str(data.get("train", ""))
        if day and name and number_of(name) == name:
            data = {"date": day.isoformat(), **data}
        entry = self.read(data, now)
        if not isinstance(entry.event, events.Measure | events.Forecast):
            raise InputError("a plan has only cuts, cancellations, workings and forecasts; send this one by itself")
        return entry

    def _day_of(self, event: Event) -> date | None:
        """The service day of its train, if the timetable has several."""
        if not (isinstance(self._days, Calendar) and isinstance(event, events.Measure)):
            return None
        days, train = self._days.days, self.names.trains[event.train]
        latest = days.number_at(train.enters)
        return next((days.date_of(n) for n in (latest, latest - 1) if days.run_id(train.number, n) == train.id), None)

    def _other(self, form: str, data: EventData, days: TrafficHours | Calendar) -> Event:
        if form == "add":
            return self._added(data["add"], days)
        track = self.names.track(data["resource"], all_lines=data.get("tracks") == _ALL)
        if data.get("tracks") == _ALL:
            data = {key: value for key, value in data.items() if key != "tracks"}
        elif form == "reopened" and "tracks" in data:
            raise InputError(f'a reopening can only have "tracks": "{_ALL}"')
        kind = "reopening of" if form == "reopened" else "speed restriction on" if "speed" in data else "closure of"
        fields = Fields(data, f"{kind} {track.name!r}")
        if named := fields.maybe("track", track_name):
            track = self._holding(track, named, fields)
        if form == "reopened":
            only = fields.maybe("only", one_of(("closure", "restriction"), "kind"))
            if named and only == "restriction":
                raise fields.error("a named track has no speed restriction of its own; leave out 'track'")
            return events.Reopened(track, days.time(data["reopened"], "reopened"), named, only)
        if "to" in data:
            start, end = days.period(data["from"], data["to"], fields.where)
        else:
            start, end = days.time(data["from"], fields.where), NEVER
        closed = events.Closed(track, start, end, fields.maybe("speed", speed), fields.maybe("tracks", tracks), named)
        resources = [self.names.network.resources[name] for name in track.resources]
        if len(given := [key for key in ("speed", "tracks", "track") if key in data]) > 1:
            raise fields.error(f"give {given[0]!r} or {given[1]!r}, not both")
        if closed.speed and (unmeasured := [resource.id for resource in resources if resource.length is None]):
            raise fields.error(f"{unmeasured[0]!r} has no length; give the stations 'km', or the resources a 'length'")
        if closed.tracks:
            capacity = sum(resource.capacity for resource in resources)
            if resources[0].type != "station":
                raise fields.error("'tracks' goes with a station; on double track, close one direction's section")
            if closed.tracks > capacity:
                raise fields.error("it has only 1 track" if capacity == 1 else f"it has only {capacity} tracks")
            if len(resources) > 1 and closed.tracks < capacity:
                raise fields.error(f"say which tracks are closed: name {' or '.join(map(repr, track.resources))}")
        return closed

    def _holding(self, track: events.Track, name: str, fields: Fields) -> events.Track:
        """The station resource that has the track of that name."""
        names = {r: [own.name for own in self.names.network.resources[r].tracks] for r in track.resources}
        known, holding = [own for some in names.values() for own in some], [r for r in names if name in names[r]]
        if not known:
            raise fields.error("'track' goes with a station that names its tracks; 'tracks' closes so many of any")
        if not holding:
            raise fields.error(f"it has no track {name!r}; choose from {', '.join(known)}")
        if holding[1:]:
            raise fields.error(f"say which track {name} is meant: name {' or '.join(map(repr, holding))}")
        return events.Track(track.name, ((holding[0],),))

    def _added(self, data: object, days: TrafficHours | Calendar) -> events.Added:
        fields = Fields(data, "add", TRAIN_KEYS)
        keys = dict(fields.data) | {"enters": fields.need("enters", lambda time, at: days.period(time, time, at)[0])}
        if isinstance(days, Calendar) and days.now is not None and isinstance(name := keys.get("id"), str):
            keys["id"] = (
                days.days.run_id(name, days.days.number_at(keys["enters"])) if number_of(name) == name else name
            )
        keys |= {key: self.names.loosely(keys[key]) for key in ("from", "to") if key in keys}
        (train,) = TrainReader(self.names.network, self._categories).trains([Fields(keys, "add")]).values()
        return events.Added(train, keys)

    def _on_train(self, form: str, data: EventData, train: Train, near: int | None, late_at: int | None) -> Event:
        """`late_at` is the present if the train is overdue."""
        names, fields = self.names, Fields(data, train.id)
        if form in ("time", "arrived", "departed"):
            return self._moved(train, form, fields, late_at)
        if form in ("delay", "expected"):
            place = names.call(train, data["place"]) if "place" in data else None
            if form == "delay":
                return events.Forecast(train.id, place, delay=fields.need("delay", parse_duration))
            return events.Forecast(
                train.id, place, expected=self._days.near(data[form], f"{train.id}: {form}", late_at or train.enters)
            )
        if form == "cancelled":
            if data["cancelled"] is not True:
                raise fields.error('"cancelled" must be true; to bring a train back, report its delay')
            return events.Cancelled(train.id)
        if form == "stands":
            return events.Failed(train.id, *names.position(train, data["stands"]))
        if form in ("starts", "skips"):
            return (events.Starts if form == "starts" else events.Skips)(train.id, names.call(train, data[form]))
        if form == "track":
            return events.UsesTrack(train.id, names.call(train, data["place"]), fields.need("track", track_name))
        if form == "runs":
            if data["runs"] is not True:
                raise fields.error('"runs" must be true; to let a plan cut the train again, withdraw this event')
            return events.Runs(train.part_of or train.id)
        if form == "ends":
            return self._ends(train, fields, None if near is None else late_at or train.due)
        other = self._other_train(train, fields, form, None if near is None else late_at or train.due)
        if form == "becomes":
            return events.Becomes(train.id, other.id)
        if form == "before":
            return events.GoesFirst(train.id, other.id, names.track(data["resource"]))
        place = self._call_of_both(train, other, data["place"])
        if form == "leaves_without":
            return events.LeavesWithout(train.id, other.id, place)
        return events.WaitsFor(train.id, other.id, place, fields.get("after", parse_duration, 0))

    def _other_train(self, train: Train, fields: Fields, key: str, near: int | None) -> Train:
        other = self.names.train(fields.data[key], near)
        if other is train:
            raise fields.error(f"{key!r} must name another train")
        return other

    def _call_of_both(self, train: Train, other: Train, place: object) -> str:
        """As the other train has it."""
        call = self.names.call(train, place)
        return self.names.call(other, train.route[train.step_at(call) or 0].place)

    def _ends(self, train: Train, fields: Fields, near: int | None) -> events.Ends:
        for key, needed in (("after", "becomes"), ("as", "resumes")):
            if key in fields and needed not in fields:
                raise fields.error(f"{key!r} goes with {needed!r}")
        event = events.Ends(train.id, self.names.call(train, fields.data["ends"]))
        if "resumes" in fields:
            second = second_id(train, self.names.trains, fields.maybe("as", text))
            event = replace(event, resumes=self.names.call(train, fields.data["resumes"]), second=second)
        if "becomes" in fields:
            other = self._other_train(train, fields, "becomes", near)
            self._call_of_both(train, other, fields.data["ends"])
            after = fields.get("after", parse_duration, train.category.turnaround or 0)
            event = replace(event, becomes=other.id, after=after)
        return event

    def _moved(self, train: Train, form: str, fields: Fields, late_at: int | None) -> events.Moved:
        if form == "time":
            resource, step = self.names.step(train, fields.data["resource"])
        else:
            step = train.step_at(self.names.call(train, fields.data[form])) or 0
            resource = train.route[step].id
        time = fields.need("time", lambda value, where: self._days.near(value, where, late_at or train.booked(step)))
        return events.Moved(train.id, resource, time, form == "departed", fields.get("correct", flag, False))


def _form(data: EventData) -> str:
    """Which of the forms this is. A missing, stray or unknown key is an error."""
    for key in data:
        if key not in _KEYS:
            raise InputError(f"unknown key {shown(key)}; {suggestion(key, _KEYS)}")
    given = [key for key in data if key not in _ANY]
    for form, (needed, optional) in _FORMS.items():  # most events are right, and there can be very many
        if form in data and {form, *needed} <= set(given) <= {form, *needed, *optional}:
            return form

    def stray(form: str) -> list[str]:
        needed, optional = _FORMS[form]
        return [key for key in given if key not in (form, *needed, *optional)]

    def missing(form: str) -> list[str]:
        return [key for key in (*_FORMS[form][0], form) if key not in data]

    # The forms that the event misses by the fewest keys. One whose telling key it has comes first.
    # A key that belongs to `ends` asks for that, although `becomes` alone is an event too.
    forms = [form for form in _FORMS if form != "becomes" or "after" not in data]
    distance = {form: (len(stray(form)) + len(missing(form)), form not in data) for form in forms}
    nearest = [form for form in forms if distance[form] == min(distance.values())]
    form = nearest[0]
    if form not in data and len(nearest) > 1:
        raise InputError(f"the event lacks a key that says what has happened: {' or '.join(map(repr, nearest))}")
    faults = []
    if missing(form):
        faults.append(f"the event lacks {' and '.join(map(repr, missing(form)))}")
    if stray(form):
        faults.append(f"{stray(form)[0]!r} does not go with {form!r}")
    if not missing(form):
        faults.append("send each event on a line of its own")
    raise InputError("; ".join(faults))


def entry_data(entry: Entry) -> dict[str, Any]:
    """The JSON form, in whole seconds, which `EventReader` reads back."""
    data = _event_data(entry.event) | {"withdraw": entry.withdraw or None, "at": entry.at, "feed": entry.feed or None}
    return {key: value for key, value in data.items() if value is not None}


def _event_data(event: Event) -> dict[str, Any]:
    match event:
        case events.PlanChange(entries):
            return {"plan": [entry_data(Entry(entry.event, withdraw=entry.withdraw)) for entry in entries]}
        case events.Moved(train, resource, time, departed, correct):
            key = "departed" if departed else "resource"
            return {"train": train, key: resource, "time": time, "correct": correct or None}
        case events.Forecast(train, place, delay, expected):
            return {"train": train, "place": place, "delay": delay, "expected": expected}
        case events.Failed(train, place, ahead):
            return {"train": train, "stands": f"{place}-{ahead}" if ahead else place}
        case events.Cancelled(train):
            return {"train": train, "cancelled": True}
        case events.Ends(train, place, becomes, after, resumes, second):
            turn_back = {"becomes": becomes, "after": after if becomes else None}
            return {"train": train, "ends": place, "resumes": resumes, "as": second, **turn_back}
        case events.Becomes(train, becomes):
            return {"train": train, "becomes": becomes}
        case events.Runs(train):
            return {"train": train, "runs": True}
        case events.Starts(train, place):
            return {"train": train, "starts": place}
        case events.Added(_, data):
            return {"add": data}
        case events.Skips(train, place):
            return {"train": train, "skips": place}
        case events.Closed(track, start, end, limit, closed, named):
            until = end if end < NEVER else None
            return {
                "resource": track.name,
                "from": start,
                "to": until,
                "speed": limit,
                "tracks": _ALL if track.all_lines else closed,
                "track": named,
            }
        case events.Reopened(track, time, named, only):
            return {
                "resource": track.name,
                "reopened": time,
                "track": named,
                "tracks": _ALL if track.all_lines else None,
                "only": only,
            }
        case events.LeavesWithout(train, feeder, place):
            return {"train": train, "leaves_without": feeder, "place": place}
        case events.UsesTrack(train, place, name):
            return {"train": train, "place": place, "track": name}
        case events.GoesFirst(train, before, track):
            return {"train": train, "before": before, "resource": track.name}
        case events.WaitsFor(train, feeder, place, after):
            return {"train": train, "waits_for": feeder, "place": place, "after": after}
