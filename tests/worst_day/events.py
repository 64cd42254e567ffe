"""Events of every kind in their JSON form, as a dispatcher might send them at one moment. Most are valid."""

from itertools import accumulate

KINDS = {
    "closure": 3,
    "closure without an end": 3,
    "restriction": 2,
    "restriction without an end": 1,
    "station track closed": 2,
    "reopening": 3,
    "failure in a station": 3,
    "failure on the line": 3,
    "forecast": 4,
    "report": 6,
    "correction": 3,
    "cancel": 1,
    "ends": 2,
    "starts": 1,
    "becomes": 3,
    "skips": 1,
    "add": 1,
    "before": 2,
    "waits_for": 2,
    "leaves_without": 2,
    "track": 2,
    "withdrawal": 3,
}
"""How often each is tried. Those that need an earlier event, or a certain line, are often not possible."""


def kind_of(event):
    if event.get("withdraw"):
        return "withdrawal"
    if event.get("correct"):
        return "correction"
    if "time" in event:
        return "report"
    if "stands" in event:
        return "failure on the line" if "-" in event["stands"] else "failure in a station"
    if "from" in event:
        if "track" in event or "tracks" in event:
            return "station track closed"
        kind = "restriction" if "speed" in event else "closure"
        return kind if "to" in event else f"{kind} without an end"
    by_key = {"reopened": "reopening", "delay": "forecast", "expected": "forecast", "cancelled": "cancel"}
    for key in ("becomes", *event):
        if key in event and by_key.get(key, key) in KINDS:
            return by_key.get(key, key)
    raise ValueError(f"no kind of event: {event}")


def in_force(events):
    """Those that have not been withdrawn."""
    kept = []
    for event in events:
        if event.get("withdraw"):
            kept = [earlier for earlier in kept if _what_it_says(earlier) != _what_it_says(event)]
        else:
            kept.append(event)
    return kept


def _what_it_says(event):
    return {key: value for key, value in event.items() if key not in ("withdraw", "correct")}


def times_of(train):
    """When it enters each step, and ends, if nothing is in its way."""
    return list(accumulate(train.durations, initial=train.enters + train.delay))


def _calls(train):
    """The steps of its stations."""
    return [step for step, resource in enumerate(train.route) if resource.type == "station"]


def _places(train):
    return [train.route[step].place for step in _calls(train)]


class EventMaker:
    """Makes up events on the scenario around `moment`. They often come back to a train or a place that had one."""

    def __init__(self, random, scenario, moment):
        self.random = random
        self.scenario = scenario
        self.moment = moment
        self.made = []

    def next_event(self, kinds=tuple(KINDS)):
        while True:
            (kind,) = self.random.choices(kinds, [KINDS[kind] for kind in kinds])
            event = getattr(self, "_" + kind.replace(" ", "_"))()
            if event is not None:
                self.made.append(event)
                return event

    def future_event(self):
        """One that is dated after the moment."""
        start = self.moment + self.random.randint(1, 1800)
        if self.random.random() < 0.25:
            train = self._train()
            return {"train": train.id, "arrived": _places(train)[-1], "time": max(start, times_of(train)[-2])}
        event = self.next_event(("closure", "closure without an end", "restriction", "station track closed"))
        return event | {"from": start} | ({"to": start + 1800} if "to" in event else {})

    def _train(self, running=False):
        """One that an earlier event names, or one that runs at about the moment, or any."""
        trains = self.scenario.trains
        named = [train for train in trains if any(train.id in event.values() for event in self.made)]
        ahead = 0 if running else 1200
        near = [train for train in trains if train.enters + train.delay - ahead <= self.moment <= train.due + 600]
        chance = self.random.random()
        if named and chance < 0.4:
            return self.random.choice(named)
        return self.random.choice(near if near and chance < 0.95 else trains)

    def _other_train(self, train):
        """One of the three that are nearest to it in time."""
        others = [other for other in self.scenario.trains if other is not train]
        return self.random.choice(sorted(others, key=lambda other: abs(other.enters - train.enters))[:3])

    def _last_call(self, train):
        """Which of its stations it has last reached, if it is on time or somewhat late."""
        times, late = times_of(train), self.random.choice([0, 0, 120, 600])
        reached = [number for number, step in enumerate(_calls(train)) if times[step] + late <= self.moment]
        return max(reached, default=0)

    def _place_ahead(self, train):
        places = _places(train)
        return self.random.choice(places[self._last_call(train) :] if self.random.random() < 0.8 else places)

    def _common_place(self, train, other):
        """A station from which the train goes on, and which the other calls at."""
        places = [place for place in _places(train)[:-1] if place in _places(other)]
        return self.random.choice(places) if places else None

    def _section(self, train):
        places = _places(train)
        first = self.random.randrange(len(places) - 1)
        last = min(len(places) - 1, first + self.random.choice([1, 1, 1, 2]))
        return f"{places[first]}-{places[last]}"

    def _stations(self):
        return [resource for resource in self.scenario.resources if resource.type == "station"]

    def _start(self):
        return self.moment + self.random.randint(-1800, 1200)

    def _ending(self, event):
        if event is None:
            return None
        return event | {"to": event["from"] + self.random.choice([300, 900, 1800, 3600, 12 * 3600])}

    def _closure(self):
        return self._ending(self._closure_without_an_end())

    def _closure_without_an_end(self):
        train, chance = self._train(), self.random.random()
        if chance < 0.7:
            resource = self._section(train)
        elif chance < 0.85:
            resource = self.random.choice(_places(train))
        else:
            resource = self.random.choice(train.route).id
        return {"resource": resource, "from": self._start()}

    def _restriction(self):
        return self._ending(self._restriction_without_an_end())

    def _restriction_without_an_end(self):
        train = self._train()
        if train.route[1].length is None:
            return None
        return {"resource": self._section(train), "speed": self.random.choice([10, 30, 50]), "from": self._start()}

    def _station_track_closed(self):
        station = self.random.choice(self._stations())
        event = {"resource": station.id, "from": self._start()}
        if station.tracks and self.random.random() < 0.7:
            event["track"] = self.random.choice(station.tracks).name
        else:
            event["tracks"] = self.random.randint(1, max(1, station.capacity - 1))
        return event if self.random.random() < 0.4 else self._ending(event)

    def _reopening(self):
        closures = [event for event in in_force(self.made) if "from" in event]
        if not closures:
            return None
        closure = self.random.choice(closures)
        after = self.random.choice([120, 600, 1500, 3000]) if "to" in closure or self.random.random() < 0.8 else 90_000
        return {key: closure[key] for key in ("resource", "track") if key in closure} | {
            "reopened": closure["from"] + after
        }

    def _failure_in_a_station(self):
        train = self._train(running=True)
        return {"train": train.id, "stands": _places(train)[self._last_call(train)]}

    def _failure_on_the_line(self):
        train = self._train(running=True)
        places = _places(train)
        behind = min(self._last_call(train), len(places) - 2)
        return {"train": train.id, "stands": f"{places[behind]}-{places[behind + 1]}"}

    def _forecast(self):
        train = self._train()
        event = {"train": train.id}
        if self.random.random() < 0.7:
            event["place"] = self._place_ahead(train)
        seconds = self.random.choice([60, 300, 600, 1200, 5400])
        return event | ({"delay": seconds} if self.random.random() < 0.7 else {"expected": self.moment + seconds})

    def _report(self):
        train = self._train(running=True)
        step = _calls(train)[max(0, self._last_call(train) - self.random.choice([0, 0, 0, 1]))]
        place, last = train.route[step].place, len(train.route) - 1
        form = self.random.choice(["arrived", "departed", "departed", "resource"])
        if form == "resource":
            step += self.random.randint(1, 3)
            event = {"resource": train.route[step].id if step <= last else "end"}
        elif form == "departed" and step < last:
            step += 1
            event = {"departed": place}
        else:
            event = {"arrived": place}
        time = times_of(train)[min(step, last + 1)] + self.random.choice([-40, 0, 0, 45, 180, 600])
        if time > self.moment and self.random.random() < 0.8:
            time = max(self.moment, time - 600)
        return {"train": train.id, **event, "time": time}

    def _correction(self):
        reports = [event for event in in_force(self.made) if "time" in event]
        if not reports:
            return None
        report = self.random.choice(reports)
        return report | {"time": report["time"] + self.random.choice([-300, -90, 90, 300]), "correct": True}

    def _cancel(self):
        return {"train": self._train().id, "cancelled": True}

    def _on_the_way(self, key):
        train = self._train()
        places = _places(train)[1:-1]
        return {"train": train.id, key: self.random.choice(places)} if places else None

    def _ends(self):
        return self._on_the_way("ends")

    def _starts(self):
        return self._on_the_way("starts")

    def _skips(self):
        return self._on_the_way("skips")

    def _becomes(self):
        train = self._train()
        opposing = [other for other in self.scenario.trains if other.odd != train.odd]
        later = [other for other in opposing if other.enters > self.moment]
        if not opposing:
            return None
        other = self.random.choice(later if later and self.random.random() < 0.6 else opposing)
        place = self._common_place(other, train)
        if place in (None, _places(train)[0]):
            return None
        event = {"train": train.id, "ends": place, "becomes": other.id}
        return event | {"after": 300} if self.random.random() < 0.5 else event

    def _add(self):
        model = self._train()
        train = {"id": f"X{len(self.made) + 1}", "category": model.category.id}
        train["enters"] = self.moment + self.random.randint(-300, 1500)
        if model.route[1].length is None or model.category.speed is None:
            train |= {"route": [resource.id for resource in model.route], "durations": list(model.durations)}
        else:
            train |= {"from": _places(model)[0], "to": _places(model)[-1]}
        return {"add": train}

    def _before(self):
        earlier = [event for event in self.made if "before" in event and not event.get("withdraw")]
        if earlier and self.random.random() < 0.3:
            order = self.random.choice(earlier)
            return order | {"train": order["before"], "before": order["train"]}
        train = self._train()
        other, section = self._other_train(train), self._section(train)
        if not set(section.split("-")) <= set(_places(other)):
            return None
        return {"train": train.id, "before": other.id, "resource": section}

    def _waits_for(self):
        train = self._train()
        feeder = self._other_train(train)
        place = self._common_place(train, feeder)
        if place is None:
            return None
        return {"train": train.id, "waits_for": feeder.id, "place": place, "after": self.random.choice([0, 180])}

    def _leaves_without(self):
        waits = [(event["train"], event["waits_for"], event["place"]) for event in self.made if "waits_for" in event]
        for rule in self.scenario.special:
            if hasattr(rule, "place"):  # a connection
                waits.append((rule.trains[1], rule.trains[0], rule.place))
        if not waits:
            return None
        train, feeder, place = self.random.choice(waits)
        return {"train": train, "leaves_without": feeder, "place": place}

    def _track(self):
        train = self._train()
        stations = [resource for resource in train.route if resource.tracks]
        if not stations:
            return None
        station = self.random.choice(stations)
        return {"train": train.id, "place": station.place, "track": self.random.choice(station.tracks).name}

    def _withdrawal(self):
        standing = in_force(self.made)
        return _what_it_says(self.random.choice(standing)) | {"withdraw": True} if standing else None
