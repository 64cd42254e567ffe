"""GTFS-Realtime's TripUpdates as events on an imported line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.times import parse_time
from timerec.railway.scenario import Scenario, ServiceDay
from timerec.railway.trains import Train

FEED_BYTES = 64 * 2**20
_NEAR = 12 * 3600
"""A trip without a date is this day's only if it runs so near to the feed's moment."""
_SCHEDULED, _CANCELED, _DELETED = 0, 3, 7
_SAME_TRIP = _SCHEDULED, 2, _CANCELED, 5, _DELETED
"""Also UNSCHEDULED, which runs by frequency, and REPLACEMENT. The others are new trips."""

Data = dict[str, Any]


class Updates(NamedTuple):
    """One message. Times are the timetable's."""

    moment: int | None
    events: list[Data]
    trains: int
    unknown: int
    """The trips that are none of the line's trains on its day."""


def day_start(day: ServiceDay) -> int:
    """The Unix time from which GTFS counts: noon less twelve hours, which is not midnight when the clocks change."""
    try:
        zone = ZoneInfo(day.timezone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"gtfs: timezone: {day.timezone!r} is unknown; write one such as Europe/Bucharest") from None
    return int(datetime.combine(day.date, time(12), zone).timestamp()) - limits.DAY // 2


class _Call(NamedTuple):
    """What an update says of one station of the line."""

    step: int
    arrival: int | None
    departure: int | None
    observed: bool
    """Whether those are absolute times, which in the past are facts."""


class TripUpdates:
    """Reads the messages of one feed for one scenario."""

    def __init__(self, scenario: Scenario) -> None:
        try:
            from google.transit.gtfs_realtime_pb2 import FeedMessage
        except ImportError:
            raise InputError("--realtime needs the extra `realtime`: pip install gtfs-realtime-bindings") from None
        if scenario.service_day is None:
            raise InputError(
                f"{scenario.name}: --realtime needs the timetable's day and time zone, as `import` writes them: "
                'gtfs = { date = "2026-03-11", timezone = "Europe/Bucharest" }'
            )
        self._message, self.day, self._start = FeedMessage, scenario.service_day, day_start(scenario.service_day)
        self._trains: dict[str, list[Train]] = defaultdict(list)
        for train in scenario.trains:
            self._trains[train.trip.id if train.trip and train.trip.id else train.id].append(train)
        stations = [resource for resource in scenario.resources if resource.type == "station"]
        self._places = {r.place: r.place for r in stations} | {stop: r.place for r in stations for stop in r.stop_ids}
        self._period = min(train.enters for train in scenario.trains), max(train.due for train in scenario.trains)

    def read(self, content: bytes, source: str, now: int | None = None) -> Updates:
        """`now` stands in for the moment of a message that has none."""
        from google.protobuf.message import DecodeError

        message = self._message()
        try:
            message.ParseFromString(content)
        except (DecodeError, UnicodeError):
            raise InputError(f"{source}: is not a GTFS-Realtime feed, or is cut short") from None
        if not message.header.HasField("gtfs_realtime_version"):
            raise InputError(f"{source}: is not a GTFS-Realtime feed: it has no header")
        trips = [
            entity.trip_update for entity in message.entity if entity.HasField("trip_update") and not entity.is_deleted
        ]
        stamp = message.header.timestamp or max((trip.timestamp for trip in trips), default=0)
        moment = stamp - self._start if stamp else None
        if moment is not None and not max(0, self._period[0] - _NEAR) <= moment <= self._period[1] + _NEAR:
            raise InputError(f"{source}: {self._other_day(stamp)}, but the timetable is for {self.day.date}")
        at = now if moment is None else moment
        if at is None:
            raise InputError(f"{source}: does not say when it was made; give that moment with --now")
        matched = [(train, trip) for trip in trips if (train := self._train(trip.trip, at))]
        events = [event for train, trip in matched for event in self._events(train, trip, at)]
        return Updates(moment, events, len(matched), len(trips) - len(matched))

    def _other_day(self, stamp: int) -> str:
        if stamp >= 2**35:
            return f"its timestamp {stamp} is no time in seconds"
        return f"is from {datetime.fromtimestamp(stamp, ZoneInfo(self.day.timezone)):%Y-%m-%d %H:%M}"

    def _train(self, trip: Any, moment: int) -> Train | None:
        """A trip can run twice on one timetable: by frequency, or as the day before's, past midnight."""
        trains = self._trains.get(trip.trip_id, []) if trip.schedule_relationship in _SAME_TRIP else []
        starts = {train: train.trip.start for train in trains if train.trip and train.trip.start is not None}
        if starts and trip.start_time:
            try:
                start = parse_time(trip.start_time, "start_time")
            except InputError:
                return None
            trains = [train for train in starts if (starts[train] - start) % limits.DAY == 0]
        today, yesterday = (f"{self.day.date - timedelta(days=back):%Y%m%d}" for back in (0, 1))
        if trip.start_date == today:
            trains = [train for train in trains if train.enters > max(other.enters for other in trains) - _NEAR]
        elif trip.start_date == yesterday:
            trains = [train for train in trains if max(train.enters, moment) < _NEAR]
        else:
            trains = [t for t in trains if not trip.start_date and t.enters - _NEAR <= moment <= t.due + _NEAR]
        return min(trains, key=lambda train: max(train.enters - moment, moment - train.due), default=None)

    def _events(self, train: Train, trip: Any, moment: int) -> Iterator[Data]:
        if trip.trip.schedule_relationship in (_CANCELED, _DELETED):
            yield {"train": train.id, "cancelled": True}
            return
        calls, brought = self._calls(train, trip.stop_time_update, moment)
        if brought is None and not calls and trip.HasField("delay"):
            brought = trip.delay
        known = min(moment, trip.timestamp - self._start) if trip.timestamp else moment
        facts = list(_facts(train, calls, known))
        if brought is not None:
            yield _late(train, None, brought)
        elif calls and not facts:
            yield from _way_there(train, calls[0], moment)
        yield from (data for _, data in facts)
        for call in calls:
            if not facts or call.step + train.can_stop(call.step) > facts[-1][0]:
                yield _late(train, call.step, _delay_on_leaving(train, call))

    def _calls(self, train: Train, updates: Sequence[Any], moment: int) -> tuple[list[_Call], int | None]:
        """The updates on the line, and the last delay before the train comes to it."""
        by_number = dict(train.trip.stops if train.trip else ())
        calls: dict[int, _Call] = {}
        brought = None
        for update in updates:
            given = [getattr(update, name) if update.HasField(name) else None for name in ("arrival", "departure")]
            if update.schedule_relationship in (1, 2) or not any(given):  # SKIPPED, NO_DATA
                continue
            numbered = update.HasField("stop_sequence") and bool(by_number)
            place = self._places.get(update.stop_id) or (by_number.get(update.stop_sequence) if numbered else None)
            step = None if place is None else train.step_at(place)
            if step is not None:
                arrival = self._time(given[0], _published_arrival(train, step))
                departure = self._time(given[1], train.booked(step + 1))
                if arrival is not None or departure is not None:
                    observed = all(part.time for part in given if part)
                    calls[step] = _Call(step, arrival, departure, observed)
            elif not calls:
                for part in (part for part in given if part and part.HasField("delay")):
                    before = update.stop_sequence < min(by_number) if numbered else train.enters + part.delay > moment
                    brought = part.delay if before else brought
        return sorted(calls.values(), key=lambda call: call.step), brought

    def _time(self, part: Any, booked: int) -> int | None:
        """A time of another day is none of this train's."""
        if part is None or not (part.time or part.HasField("delay")):
            return None
        moment = part.time - self._start if part.time else booked + part.delay
        return max(0, moment) if -_NEAR < moment - booked < limits.DAY else None


def _late(train: Train, step: int | None, delay: int) -> Data:
    place = {} if step is None else {"place": train.route[step].place}
    return {"train": train.id, **place, "delay": max(0, min(delay, limits.DAY))}


def _published_arrival(train: Train, step: int) -> int:
    """A call with only one time has that as its departure, and the train enters at some odd second before."""
    entry = train.booked(step)
    return entry if train.spare(step) or not train.can_stop(step) or entry % 30 == 0 else train.booked(step + 1)


def _delay_on_arriving(train: Train, call: _Call) -> int:
    if call.arrival is None:
        return (call.departure or 0) - train.booked(call.step + 1)
    return call.arrival - _published_arrival(train, call.step)


def _delay_on_leaving(train: Train, call: _Call) -> int:
    if call.departure is not None and train.can_stop(call.step):
        return call.departure - train.booked(call.step + 1)
    return _delay_on_arriving(train, call) - train.spare(call.step)


def _facts(train: Train, calls: Sequence[_Call], known: int) -> Iterator[tuple[int, Data]]:
    """The last thing that has happened at each station, with the step that the train then entered."""
    for step, arrival, departure, observed in calls:
        if observed and departure is not None and departure <= known and train.can_stop(step):
            yield step + 1, {"train": train.id, "departed": train.route[step].place, "time": departure, "correct": True}
        elif observed and arrival is not None and arrival <= known:
            yield step, {"train": train.id, "arrived": train.route[step].place, "time": arrival, "correct": True}


def _way_there(train: Train, first: _Call, moment: int) -> Iterator[Data]:
    """A feed begins at a train's next stop. So it has left the one before, and was probably as late all along."""
    behind = [j for j in range(first.step) if train.can_stop(j)]
    delay = _delay_on_arriving(train, first) if behind else _delay_on_leaving(train, first)
    stops = [j for j in behind if train.route[j].place in train.stops]
    if stops and (left := moment - 1 - train.booked(stops[-1] + 1)) >= 0:
        delay = min(delay, left)
    yield _late(train, None, delay)
    yield from (_late(train, j, delay) for j in behind if train.spare(j))
