"""Which trains a message's trip means."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

from timerec.errors import InputError
from timerec.formats.text.limits import DAY
from timerec.formats.text.times import parse_time
from timerec.railway.days import ServiceDay
from timerec.railway.trains import FeedTrip, Train

NEAR = 12 * 3600
"""A trip without a date is taken for one that runs so near to the feed's moment."""
OFF_THE_LINE, OTHER_DAY, NO_TRAIN = "not on this line", "of another day", "of a route that is no railway"


class Unmatched(Exception):
    """A trip that means no train. It says why, in words that follow a number."""


class Instance(NamedTuple):
    """A trip on one day and, if it runs by frequency, with one start."""

    id: str
    day: int
    start: int | None


class Trips:
    def __init__(self, trains: Sequence[Train], day: ServiceDay) -> None:
        self._day = day
        self.parts: dict[Instance, list[tuple[Train, FeedTrip]]] = defaultdict(list)
        """The trains that a trip is, or is a portion of. It is several if it turns back, or leaves the line."""
        self._by_id: dict[str, list[Instance]] = defaultdict(list)
        self._by_start: dict[tuple[str, int], list[Instance]] = defaultdict(list)
        for train in trains:
            for trip in trips_of(train):
                overnight = trip.leaves is None and train.id.endswith("/prev")  # as older imports have it
                instance = Instance(trip.id or train.id, trip.day - overnight, trip.start)
                if instance not in self.parts:
                    self._by_id[instance.id].append(instance)
                    if trip.route is not None and trip.leaves is not None:
                        self._by_start[trip.route, trip.leaves % DAY].append(instance)
                self.parts[instance].append((train, trip))

    def named(self, trip_id: str) -> list[Instance]:
        return self._by_id.get(trip_id, [])

    def find(self, trip: Any, moment: int) -> tuple[Instance, int]:
        """The instance, and how much later than that the trip starts, if it is off the grid of its frequency."""
        start, day = start_of(trip), self.day_of(trip)
        found = self.named(trip.trip_id) if trip.trip_id else self._starting(trip, start)
        if not found:
            raise Unmatched(OFF_THE_LINE)
        if day is None:
            day = self.nearest(found, moment).day
            found = [instance for instance in found if instance.day == day and self._distance(instance, moment) <= NEAR]
        else:
            found = [i for i in found if i.day == day] or [i for i in found if self._may_be_of(i, day, moment)]
        if not found:
            raise Unmatched(OTHER_DAY)
        if not trip.trip_id and len({self.parts[instance][0][0].id for instance in found}) > 1:
            raise Unmatched("without a trip_id, and like several trains")
        if start is None or found[0].start is None:
            return self.nearest(found, moment), 0
        offsets = {instance: (start - (instance.start or 0) + DAY // 2) % DAY - DAY // 2 for instance in found}
        instance = min(offsets, key=lambda instance: (abs(offsets[instance]), -offsets[instance]))
        return instance, offsets[instance]

    def _starting(self, trip: Any, start: int | None) -> list[Instance]:
        if start is None or not trip.route_id:
            raise Unmatched("with neither a trip_id nor a route and a start_time")
        way = trip.direction_id if trip.HasField("direction_id") else None
        found = self._by_start.get((trip.route_id, start % DAY), [])
        return [i for i in found if way is None or self.parts[i][0][1].direction in (None, way)]

    def _may_be_of(self, instance: Instance, day: int, moment: int) -> bool:
        """A table that does not say so may have the day before's trains in its first hours."""
        train, trip = self.parts[instance][0]
        return day == -1 and trip.leaves is None and max(train.enters, moment) < NEAR

    def nearest(self, instances: Sequence[Instance], moment: int) -> Instance:
        """A feed speaks sooner of a trip to come than of one that is over."""
        return min(instances, key=lambda instance: self._distance(instance, moment, past=3))

    def _distance(self, instance: Instance, moment: int, past: int = 1) -> int:
        return min(max(train.enters - moment, past * (moment - train.due)) for train, _ in self.parts[instance])

    def day_of(self, trip: Any) -> int | None:
        if not trip.start_date:
            return None
        with suppress(ValueError, TypeError):
            return (date.fromisoformat(trip.start_date) - self._day.date).days
        raise Unmatched("with a start_date that is no date")


def trips_of(train: Train) -> list[FeedTrip]:
    own = train.trip or FeedTrip()
    return [own, *own.portions]


def start_of(trip: Any) -> int | None:
    """None if it has none that can be read."""
    with suppress(InputError):
        return parse_time(trip.start_time, "start_time") if trip.start_time else None
    return None
