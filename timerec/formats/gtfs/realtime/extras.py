"""Trains that a message adds: from their own stops and times, or as copies of the timetable's."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import Any

from timerec.errors import InputError
from timerec.formats.events.reader import EventReader
from timerec.formats.gtfs.realtime.message import scheduled_times, times_of
from timerec.formats.gtfs.realtime.trips import OFF_THE_LINE, Unmatched
from timerec.formats.published import PublishedTrip
from timerec.formats.scenario.document import train_data
from timerec.formats.scenario.routes import RouteFinder, check_route
from timerec.formats.scenario.trips import trip_data
from timerec.formats.timetable.calls import Call, planned_times
from timerec.railway.events import Added
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Category, FeedTrip, Train


class Extras:
    def __init__(self, scenario: Scenario, places: Mapping[str, str], origin: int) -> None:
        self._scenario, self._places, self._origin, self._reader = scenario, places, origin, EventReader(scenario)
        self._finder = RouteFinder(self._reader.names.network)

    def calls(self, stops: Sequence[Any]) -> list[Call]:
        """The longest part of a trip that is on the line, at its scheduled times if all its stops have them."""
        timed = [stop for stop in stops if times_of(stop)]
        if not timed:
            raise Unmatched("added without times")
        read = scheduled_times if all(map(scheduled_times, timed)) else times_of
        return _longest_on_line([self._call(stop.stop_id, read(stop)) for stop in timed])

    def _call(self, stop_id: str, unix_times: Sequence[int]) -> Call:
        arrival, departure = unix_times[0] - self._origin, unix_times[-1] - self._origin
        return Call(self._places.get(stop_id, ""), arrival, departure, "its times")

    def published_calls(self, trip: PublishedTrip, leaves: int) -> list[Call]:
        """Those on the line of a static feed's trip, if it leaves its first stop at this Unix time."""
        if trip.fault:
            raise InputError(trip.fault)
        later, calls = leaves - (trip.calls[0].departure or 0), []
        for call in trip.calls:
            if call.arrival is not None and call.departure is not None:
                own = self._call(call.stop_id, (call.arrival + later, call.departure + later))
                calls.append(own._replace(passes=call.passes))
        return _longest_on_line(calls)

    def new(self, name: str, trip: FeedTrip, calls: Sequence[Call]) -> Added:
        """InputError if no train could run so."""
        if len(calls) < 2:
            raise Unmatched(OFF_THE_LINE)
        if any(a > b for a, b in pairwise([1, *(time for call in calls for time in (call.arrival, call.departure))])):
            raise InputError("its times go backwards")
        network, category = self._reader.names.network, self._category(trip.route)
        names = self._finder.route([call.station for call in calls], "its stops")
        route, stops = [network.resources[name] for name in names], [call.station for call in calls if not call.passes]
        times = planned_times(calls, route, category, check_route(network, names, "its stops"))
        durations = [b - a for a, b in pairwise(times)]
        dwells = [seconds if resource.place in stops else 0 for resource, seconds in zip(route, durations, strict=True)]
        keys = {"category": category.id, "enters": times[0], "route": list(names), "durations": durations}
        return self._added(name, keys | {"dwells": dwells, "stops": stops, "trip": trip_data(trip)})

    def copy(self, name: str, train: Train, trip: FeedTrip, later: int, day: int, clock_later: int) -> Added:
        """`later` in the timetable's times, and `clock_later` in those of the trip, on its new `day`."""

        def moved(time: int | None) -> int | None:
            return None if time is None else max(0, time + clock_later)

        calls = tuple(c._replace(arrival=moved(c.arrival), departure=moved(c.departure)) for c in trip.elsewhere)
        trip = FeedTrip(trip.id, trip.start, stops=trip.stops, route=trip.route, day=day, elsewhere=calls)
        return self._added(name, train_data(replace(train, enters=train.enters + later, delay=0, trip=trip)))

    def _added(self, name: str, keys: dict[str, Any]) -> Added:
        event = self._reader.read({"add": keys | {"id": name, "wait_outside": True}}).event
        assert isinstance(event, Added)
        return event

    def _category(self, route_id: str | None) -> Category:
        """The usual one of that route, or else of the line."""
        trains = self._scenario.trains
        alike = [train for train in trains if route_id and train.trip and train.trip.route == route_id]
        return Counter(train.category for train in alike or trains).most_common(1)[0][0]


def _longest_on_line(calls: Sequence[Call]) -> list[Call]:
    parts = [list(part) for on_line, part in groupby(calls, lambda call: bool(call.station)) if on_line]
    return max(parts, key=len, default=[])
