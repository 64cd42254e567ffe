"""What a message may name, and only the static feed knows: routes without trains, and the trips of other days."""

import warnings
from collections.abc import Mapping
from functools import cached_property

from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.formats.gtfs.archive import Archive
from timerec.formats.gtfs.feed import read_feed, read_routes
from timerec.formats.published import Published, PublishedRoute, PublishedTrip
from timerec.railway.scenario import Scenario


def places_of(scenario: Scenario) -> dict[str, str]:
    """The line's station for each stop_id, and for its own name."""
    stations = [resource for resource in scenario.resources if resource.type == "station"]
    return {r.place: r.place for r in stations} | {stop: r.place for r in stations for stop in r.stop_ids}


class StaticFeed:
    """Each table is read when a message first needs it. Most messages need none."""

    def __init__(self, path: str | None, places: Mapping[str, str]) -> None:
        """`places` has the line's station for each stop_id."""
        self.path, self._places = path, places
        self.fault = "" if path else "the scenario names no `feed`"
        """Why the feed cannot be read, once that has been tried."""

    @cached_property
    def routes(self) -> dict[str, PublishedRoute | None]:
        """None for a route of buses or boats."""
        try:
            return read_routes(Archive(self.path)) if self.path else {}
        except InputError as error:
            self.fault = str(error)
            return {}

    @cached_property
    def route_ids(self) -> dict[str, str]:
        """That of each trip."""
        try:
            rows = Archive(self.path).rows("trips.txt", ("trip_id", "route_id")) if self.path else ()
            return {trip: route for _, (trip, route) in rows}
        except InputError as error:
            self.fault = str(error)
            return {}

    @cached_property
    def on_the_line(self) -> Published | None:
        """The feed, with only the trips that call twice on the line."""
        try:
            # The import has given the feed's warnings.
            with warnings.catch_warnings(action="ignore"), paused_collector():
                feed = read_feed(self.path) if self.path else None
        except InputError as error:
            self.fault = str(error)
            return None
        if feed is None:
            return None
        trips = [trip for trip in feed.trips if sum(call.stop_id in self._places for call in trip.calls) > 1]
        return Published(feed.path, feed.timezone, [], trips)

    def trip(self, trip_id: str) -> PublishedTrip | None:
        """None unless it is a train that calls twice on the line."""
        if self.routes.get(self.route_ids.get(trip_id, "")) is None or self.on_the_line is None:
            return None
        return next((trip for trip in self.on_the_line.trips if trip.id == trip_id), None)
