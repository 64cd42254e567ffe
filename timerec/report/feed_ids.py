"""How the GTFS feed that a line came from knows each train and each call."""

import warnings
from functools import cached_property

from timerec.errors import InputError
from timerec.railway.days import gtfs_time
from timerec.railway.events import Added
from timerec.railway.journeys import numbers_its_calls, steps_run, whole_trains
from timerec.railway.scenario import Scenario
from timerec.railway.trains import FeedTrip, Train

FEED_COLUMNS = ("trip_id", "route_id", "start_date", "start_time", "stop_id", "stop_sequence")
_Ids = dict[str, str | int | None]


def is_from_feed(scenario: Scenario) -> bool:
    return any(resource.stop_ids for resource in scenario.resources) or numbers_its_calls(scenario)


class FeedIds:
    """The cells of the `FEED_COLUMNS`, in the forms of GTFS."""

    def __init__(self, scenario: Scenario) -> None:
        self._day = scenario.service_day
        self._whole = {train.id: train for train in whole_trains(scenario)} if is_from_feed(scenario) else {}
        self._extras = {event.train.id for event in scenario.amendments if isinstance(event, Added)}
        self._numbers_its_calls = numbers_its_calls(scenario)
        self._stop_ids = {resource.place: resource.stop_ids for resource in scenario.resources if resource.stop_ids}

    def of(self, train: Train) -> dict[int, _Ids]:
        """By the step of each of its stations. A part of a train has the ids of the whole."""
        if not self._whole:
            return {}
        whole = self._whole.get(train.part_of or train.id, train)
        trip, trip_id = whole.trip or FeedTrip(), self._trip_id(whole)
        own = self._of_trip(trip_id, trip, whole) if trip_id else {}
        sequences, first = trip.sequences_on(whole), steps_run(whole, [train])[0].start
        ids: dict[int, _Ids] = {}
        for step, resource in enumerate(train.route):
            if resource.type == "station":
                sequence = sequences.get(first + step)
                stop_id = self._stop_id(resource.place, trip_id, sequence)
                ids[step] = {**own, "stop_id": stop_id, "stop_sequence": sequence}
        return ids

    def _trip_id(self, train: Train) -> str | None:
        """None for a train that the feed does not have."""
        if train.trip and (train.trip.id or train.trip.stops):
            return train.trip.id or train.part_of or train.id
        return None if self._numbers_its_calls or train.id in self._extras else train.id

    def _of_trip(self, trip_id: str, trip: FeedTrip, train: Train) -> _Ids:
        """The date tells apart the runs of a trip on two days, and the time those of one that runs by frequency."""
        is_overnight = trip.leaves is None and train.id.endswith("/prev")  # older imports do not record the day
        day = -1 if is_overnight else trip.day
        start = trip.leaves if trip.start is None else trip.start
        return {
            "trip_id": trip_id,
            "route_id": trip.route,
            "start_date": f"{self._day.date_of(day):%Y%m%d}" if self._day else None,
            "start_time": None if start is None else gtfs_time(start),
        }

    def _stop_id(self, place: str, trip_id: str | None, sequence: int | None) -> str | None:
        """Which of a station's several stops a trip uses, only the feed can tell."""
        stop_ids = self._stop_ids.get(place, ())
        if len(stop_ids) == 1:
            return stop_ids[0]
        if not stop_ids or trip_id is None or sequence is None:
            return None
        published = self._published.get((trip_id, sequence))
        return published if published in stop_ids else None

    @cached_property
    def _published(self) -> dict[tuple[str, int], str]:
        """The stop_id of each call on the line. Empty if the scenario names no feed, or if that cannot be read."""
        from timerec.formats.gtfs.realtime.stop_times import read_stop_times  # most tables need none of that package

        if not (self._day and self._day.feed):
            return {}
        try:
            feed = read_stop_times(self._day.feed, {stop for stops in self._stop_ids.values() for stop in stops})
        except InputError as error:
            warnings.warn(f"without the feed, a station with several stops gets no stop_id. {error}", stacklevel=1)
            return {}
        return {(trip, sequence): row.stop_id for trip, rows in feed.trips.items() for sequence, row in rows.items()}
