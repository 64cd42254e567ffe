"""The ids of the trains that a feed adds. Two trips may have one name, and each keeps its id in later messages."""

from collections.abc import Collection, Mapping
from itertools import count
from typing import Any

from timerec.formats.gtfs.realtime.message import DUPLICATED
from timerec.formats.gtfs.realtime.trips import NEAR, start_of
from timerec.formats.published import plain
from timerec.formats.text import limits
from timerec.railway.days import ServiceDay
from timerec.railway.events import Added
from timerec.railway.trains import FeedTrip, Train


def extra_trip(update: Any, entity_id: str, route_id: str = "") -> FeedTrip:
    """How the feed knows the trip that this update adds."""
    trip = update.trip_properties if update.trip.schedule_relationship == DUPLICATED else update.trip
    trip_id, route = _storable(trip.trip_id or update.trip.trip_id or entity_id), route_id or update.trip.route_id
    return FeedTrip(id=trip_id, start=start_of(trip), route=_storable(route))


def _storable(text: object) -> str | None:
    printable = "".join(filter(str.isprintable, text)) if isinstance(text, str) else ""
    return printable[-limits.TEXT :].strip() or None


class ExtraNames:
    """For one message."""

    def __init__(self, day: ServiceDay, timetable_ids: Collection[str], earlier: Mapping[str, Added]) -> None:
        self._day, self._timetable_ids, self._earlier = day, timetable_ids, earlier
        self._given: dict[str, tuple[FeedTrip, int]] = {}
        self._in_message: set[tuple[str | None, int | None]] = set()

    def reserve(self, trip: FeedTrip) -> None:
        """The message has this trip, so its train's id goes to no other."""
        self._in_message.add((trip.id, trip.start))

    def _is_anothers(self, train: Train, trip: FeedTrip) -> bool:
        own = train.trip
        return own is not None and own.start != trip.start and (own.id, own.start) in self._in_message

    def name(self, wanted: object, trip: FeedTrip, time: int) -> str:
        """The id of the trip that is on the line at that time. No other train has it."""
        day = self._day.number_at(time)
        stem = plain(wanted if isinstance(wanted, str) else "").replace("=", "-") or "extra"
        while self._day.run_id(stem, day) in self._timetable_ids:
            stem += "/extra"
        known = [added.train for added in self._earlier.values() if _is_same(added.train, stem, trip, time)]
        known = [train for train in known if not self._is_anothers(train, trip)]
        known.sort(key=lambda train: train.trip is None or train.trip.start != trip.start)  # a start may be corrected
        name = next((train.id for train in known if self._is_free(train.id, trip, time)), None)
        if name is None:
            names = (self._day.run_id(stem if n == 1 else f"{stem}/{n}", day) for n in count(1))
            name = next(name for name in names if name not in self._earlier and self._is_free(name, trip, time))
        self._given[name] = trip, time
        return name

    def _is_free(self, name: str, trip: FeedTrip, time: int) -> bool:
        """A message may have one trip twice."""
        other, its_time = self._given.get(name, (trip, time))
        return name not in self._timetable_ids and other == trip and abs(time - its_time) < NEAR


def _is_same(train: Train, stem: str, trip: FeedTrip, time: int) -> bool:
    if not train.enters - NEAR < time < train.due + NEAR:
        return False
    if train.trip is None or train.trip.id is None:  # an older TimeRec has added it
        return train.number == stem
    return train.trip.id == trip.id and stem in (train.number, train.number.rpartition("/")[0])
