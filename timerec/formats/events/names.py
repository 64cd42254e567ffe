"""The trains, stations and sections that an event names."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

from timerec.errors import InputError
from timerec.formats.scenario.network import Network
from timerec.formats.scenario.routes import RouteFinder
from timerec.formats.text import limits
from timerec.formats.text.fields import folded, shown, suggestion
from timerec.railway.days import number_of
from timerec.railway.events import END, Added, Ends, Entry, Track
from timerec.railway.places import ends_of
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


class Names:
    """Looks up the names in an event."""

    def __init__(self, scenario: Scenario) -> None:
        self.trains = {train.id: train for train in scenario.trains}
        self._seconds = {(train.part_of, train.route[0].place): train.id for train in scenario.trains if train.part_of}
        """The second parts, by their train and the place from which they run."""
        self._days = scenario.service_day
        self.network = Network({resource.id: resource for resource in scenario.resources}, scenario.links)
        self._finder = RouteFinder(self.network)
        self._folded: dict[str, list[str]] = {}
        for place in self.network.places:
            self._folded.setdefault(folded(place), []).append(place)

    def learn(self, entry: Entry) -> None:
        """An extra train or a second part can be named from now on."""
        event = entry.event
        if isinstance(event, Added) and not entry.withdraw:
            self.trains[event.train.id] = event.train
        elif isinstance(event, Ends) and event.second and event.resumes:
            if event.second in self.trains and not self.trains[event.second].part_of:
                return  # the event will be refused
            self.trains[event.second] = replace(self.trains[event.train], id=event.second, part_of=event.train)
            self._seconds[event.train, event.resumes] = event.second

    def train(self, value: object, near: int | None = None, on: date | None = None) -> Train:
        """Over several days, a number means its run `on` that service day, or else the one nearest to a moment."""
        name, days = _text(value, "train"), self._days
        if days and days.dated and (on or near is not None) and number_of(name) == name:
            runs = [train for id_, train in self.trains.items() if id_.startswith(name) and train.number == name]
            if on and runs:
                own = days.run_id(name, (on - days.date).days) if 0 <= (on - days.date).days < 365 else None
                if not (runs := [t for t in runs if t.id == own or (t.id == name and on == days.date)]):
                    raise InputError(f"{name} does not run on {on}")
            if runs:
                return min(runs, key=lambda train: max(train.enters - (near or 0), (near or 0) - train.due))
        if name not in self.trains and " from " in name:
            return self._second_part(name, near, on)
        if name not in self.trains:
            raise _unknown(
                "train", name, dict.fromkeys(map(number_of, self.trains)) if number_of(name) == name else self.trains
            )
        if on and days and not days.dated and on != days.date:
            raise InputError(f"the timetable is for {days.date}, and not for {on}")
        return self.trains[name]

    def _second_part(self, name: str, near: int | None, on: date | None) -> Train:
        """As people are told of it: "A from Jay"."""
        number, _, place = name.partition(" from ")
        train = self.train(number, near, on)
        place = self.call(train, place)
        if (train.id, place) not in self._seconds:
            raise InputError(f"{train.id} has no second part from {place}")
        return self.trains[self._seconds[train.id, place]]

    def loosely(self, value: object) -> object:
        """A place as the scenario spells it, whatever its case and accents, unless two would fit."""
        if not isinstance(value, str) or value in self.network.resources or value in self.network.places:
            return value
        fitting = self._folded.get(folded(value), ())
        return fitting[0] if len(fitting) == 1 else value

    def call(self, train: Train, value: object) -> str:
        """A place on the train's route; with (2), its second call there."""
        name = str(self.loosely(_text(value, "place")))
        stations = [resource for resource in train.route if resource.type == "station"]
        for resource in stations:
            if name in (resource.place, resource.id, resource.opposite):
                return resource.place
        if train.reverses and name.endswith(" (2)"):
            again = f"{self.call(train, name.removesuffix(' (2)'))} (2)"
            if train.step_at(again) is not None:
                return again
        hint = suggestion(name, [resource.place for resource in stations])
        raise InputError(f"{train.id} does not pass {shown(name)}; {hint}")

    def position(self, train: Train, value: object) -> tuple[str, str | None]:
        """A place on the train's route; or those behind and ahead, for the open line between them."""
        try:
            return self.call(train, value), None
        except InputError as unknown:
            name, error = _text(value, "place"), unknown
        if name in self.network.resources:
            return ends_of(train, self.step(train, name)[1])
        for pair in self._halves(name):
            steps = [train.step_at(half) for half in pair]
            if steps[0] is not None and steps[1] is not None and steps[0] != steps[1]:
                back = train.step_at(pair[1], steps[0])  # one that reverses passes it in both directions
                if back is not None and back > steps[0]:
                    return pair[0], train.call_name(back)
                return pair[1], pair[0]
        raise error

    def step(self, train: Train, value: object) -> tuple[str, int]:
        """A resource on the train's route, or beside it on the other track, and its step."""
        name = str(self.loosely(_text(value, "resource")))
        for key in ("id", "opposite", "place"):
            for j, resource in enumerate(train.route):
                if getattr(resource, key) == name:
                    return resource.id if key == "place" else name, j
        if name == END:
            return END, len(train.route)
        raise InputError(f"{train.id} does not pass {shown(name)}; {suggestion(name, [r.id for r in train.route])}")

    def track(self, value: object, all_lines: bool = False) -> Track:
        """A resource, a place, or a section: the open line that trains from one place to another use, or all of it."""
        name, network = str(self.loosely(_text(value, "resource"))), self.network
        if name in network.resources or name in network.places:
            return Track(name, ((name,),) if name in network.resources else tuple((r,) for r in network.places[name]))
        pairs = self._halves(name)
        for origin, goal in pairs:
            if origin in network.places and goal in network.places:
                return self._all_lines(origin, goal) if all_lines else self._sections(origin, goal)
        for pair in pairs:
            if len(unknown := [half for half in pair if half not in network.places]) == 1 and "." not in unknown[0]:
                raise _unknown("station", unknown[0], network.places)
        raise _unknown("resource", name, [*network.places, *network.resources])

    def _halves(self, name: str) -> list[tuple[str, str]]:
        """A station's own name may hold a dash, so each is tried."""
        halves = [(name[: dash.start()], name[dash.end() :]) for dash in re.finditer(r"\s*[-–—]\s*", name)]
        return [(str(self.loosely(a)), str(self.loosely(b))) for a, b in halves]

    def _sections(self, origin: str, goal: str) -> Track:
        """Routes that differ only in a station's tracks are one and the same section."""
        routes = self._routes(origin, goal)
        ways = set(map(self._runs_of, routes))
        if len(ways) != 1:
            several = "several lines join them; name a resource, or close all tracks"
            raise InputError(f"section {origin}-{goal}: {several if ways else 'no line joins these two stations'}")
        return Track(f"{origin}-{goal}", ways.pop(), tuple(self._stations_within(routes[0])))

    def _all_lines(self, origin: str, goal: str) -> Track:
        resources = self.network.resources
        routes = [*self._routes(origin, goal), *self._routes(goal, origin)]
        passed = {frozenset(resources[r].place for r in route if resources[r].type == "station") for route in routes}
        if len(passed) != 1:
            several = "lines through different stations join them; name two neighbours"
            raise InputError(f"section {origin}-{goal}: {several if passed else 'no line joins these two stations'}")
        runs: dict[frozenset[str], tuple[str, ...]] = {}
        for run in (run for route in routes for run in self._runs_of(route)):
            runs.setdefault(frozenset(run), run)
        within = dict.fromkeys(station for route in routes for station in self._stations_within(route))
        return Track(f"{origin}-{goal}", tuple(runs.values()), tuple(within), all_lines=True)

    def _routes(self, origin: str, goal: str) -> list[tuple[str, ...]]:
        return self._finder.routes([self.network.places[origin], self.network.places[goal]])

    def _runs_of(self, route: Sequence[str]) -> tuple[tuple[str, ...], ...]:
        """The open line between each two of its stations."""
        groups = groupby(route, lambda name: self.network.resources[name].type == "station")
        return tuple(tuple(run) for is_station, run in groups if not is_station)

    def _stations_within(self, route: Sequence[str]) -> Iterator[str]:
        """The stations on the way whose track is the line's own: their only one, or one line's of double track."""
        resources = [self.network.resources[name] for name in route]
        for behind, station, ahead in zip(resources, resources[1:], resources[2:], strict=False):
            only_track = self.network.places.get(station.place) == [station.id] and station.capacity == 1
            on_one_line = station.direction is not None and behind.direction == station.direction == ahead.direction
            if station.type == "station" and (only_track or on_one_line):
                yield station.id


def _text(value: object, what: str) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise InputError(f"the {what} must be text, not {shown(value)}")
    return str(value)[: 2 * limits.TEXT + 3]


def _unknown(what: str, name: str, choices: Collection[str]) -> InputError:
    return InputError(f"unknown {what} {shown(name)}; {suggestion(name, choices)}")
