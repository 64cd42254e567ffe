"""The work on one message: each trip in its turn, and then each train from its portions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from timerec.errors import InputError
from timerec.formats.events.reader import entry_data
from timerec.formats.gtfs.realtime import message as kinds
from timerec.formats.gtfs.realtime.calls import CallFinder, CallUpdate
from timerec.formats.gtfs.realtime.extra_names import ExtraNames, extra_trip
from timerec.formats.gtfs.realtime.extras import Extras
from timerec.formats.gtfs.realtime.progress import (
    TripProgress,
    in_parts,
    joined,
    progress,
    served,
    split,
    with_present_delay,
)
from timerec.formats.gtfs.realtime.static import StaticFeed, places_of
from timerec.formats.gtfs.realtime.trips import (
    NEAR,
    NO_TRAIN,
    OTHER_DAY,
    Instance,
    Trips,
    Unmatched,
    start_of,
    trips_of,
)
from timerec.formats.published import PublishedTrip
from timerec.formats.text import limits
from timerec.formats.text.fields import shown
from timerec.formats.timetable.calls import Call
from timerec.railway.days import ServiceDay
from timerec.railway.events import Added, Entry
from timerec.railway.scenario import Scenario
from timerec.railway.trains import FeedTrip, Train

_SAME = 60
"""Seconds by which a trip's times may differ from a train's, and still be that train's."""


@dataclass
class Updates:
    """One message. Times are the timetable's."""

    moment: int | None
    at: int
    """What is before this is past."""
    whole: bool
    """Whether it replaces all that the feed has said, or only that on its own trips."""
    progress: dict[str, TripProgress] = field(default_factory=dict)
    added: dict[str, Added] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    """Why a train's update cannot be used, or what had to be assumed of it."""
    entities: dict[str, list[str]] = field(default_factory=dict)
    """The trains that each entity is about, by its id."""
    deleted: list[str] = field(default_factory=list)
    """The ids of earlier entities that no longer hold."""
    lost_trips: Counter[str] = field(default_factory=Counter)
    lost_stops: Counter[str] = field(default_factory=Counter)
    """The updates that are left out, by their cause."""

    @property
    def trains(self) -> int:
        return len(self.progress)

    @property
    def unknown(self) -> int:
        return self.lost_trips.total()

    @property
    def events(self) -> list[dict[str, Any]]:
        """In their JSON form, as if the feed had said nothing before."""
        said = [e for p in self.progress.values() for e in (*p.alterations(), *p.forecasts(), *p.moves.values())]
        return [entry_data(Entry(event, feed=True)) for event in (*self.added.values(), *said)]


class FeedIndex:
    """Finds a timetable's places and trains by the names that a feed has for them."""

    def __init__(self, scenario: Scenario, day: ServiceDay, feed: str | None) -> None:
        self.day, self.origin = day, day.start()
        self.places = places_of(scenario)
        self.trips, self.extras = Trips(scenario.trains, self.day), Extras(scenario, self.places, self.origin)
        self.static = StaticFeed(feed, self.places)
        self.routes = {trip.route for train in scenario.trains for trip in trips_of(train) if trip.route}
        self.ids = {train.id for train in scenario.trains}
        times = [time for train in scenario.trains for time in (train.enters, train.due)]
        self.period = range(min(times, default=0) - NEAR, max(times, default=0) + NEAR + 1)


class Reading:
    def __init__(self, index: FeedIndex, updates: Updates, extras: Mapping[str, Added]) -> None:
        self._index, self._updates, self._extras = index, updates, extras
        self._finder = CallFinder(index.places, index.day)
        self._portions: dict[str, dict[FeedTrip, TripProgress]] = defaultdict(dict)
        self._names = ExtraNames(index.day, index.ids, extras)
        self._entity = ""
        """The id of the one in hand."""

    def take(self, entities: Sequence[Any]) -> None:
        # While a feed changes over to DUPLICATED, it sends each copy as ADDED too.
        copies = [e.trip_update for e in entities if e.trip_update.trip.schedule_relationship == kinds.DUPLICATED]
        twins = {name for copy in copies for name in (copy.trip.trip_id, copy.trip_properties.trip_id)}
        found: list[tuple[Instance, int, Any]] = []
        for entity in entities:
            with suppress(InputError, Unmatched):  # it is told of below
                self._names.reserve(extra_trip(entity.trip_update, entity.id))
        for entity in entities:
            update, kind = entity.trip_update, entity.trip_update.trip.schedule_relationship
            with self._own_risk(entity):
                if entity.is_deleted:
                    found += self._deleted(entity)
                elif kind not in (kinds.ADDED, kinds.NEW, kinds.DUPLICATED):
                    found.append((*self._index.trips.find(update.trip, self._updates.at), entity))
                elif kind == kinds.DUPLICATED or update.trip.trip_id not in twins:
                    self._extra(update)
        starts: dict[Instance, int] = {}
        for instance, later, entity in sorted(found, key=lambda match: abs(match[1])):
            update = entity.trip_update
            with self._own_risk(entity):
                if starts.setdefault(instance, later) == later:
                    self._known(instance, later, update)
                elif update.trip.schedule_relationship not in (kinds.CANCELED, kinds.DELETED):  # one more than planned
                    self._copy(instance, update, "", instance.day, (instance.start or 0) + later)
        for portions in self._portions.values():
            train = next(iter(portions.values())).train
            silent = (self._progress(train, trip, []) for trip in trips_of(train) if trip not in portions)
            self._updates.progress[train.id] = joined([*portions.values(), *silent])
        self._updates.lost_stops = self._finder.dropped

    def _deleted(self, entity: Any) -> list[tuple[Instance, int, Any]]:
        """The timetable's trip, of which nothing is said any more. A train that it added is known by its id."""
        self._updates.deleted.append(entity.id)
        update = entity.trip_update
        if update.trip.schedule_relationship not in (kinds.ADDED, kinds.NEW, kinds.DUPLICATED):
            for name in ("stop_time_update", "delay"):
                update.ClearField(name)
            update.trip.schedule_relationship = kinds.SCHEDULED
            with suppress(Unmatched):
                instance, later = self._index.trips.find(update.trip, self._updates.at)
                if not later:
                    return [(instance, 0, entity)]
        return []

    @contextmanager
    def _own_risk(self, entity: Any) -> Iterator[None]:
        """One bad trip costs its own update, and never the message."""
        update, self._entity = entity.trip_update, entity.id
        try:
            yield
        except Unmatched as cause:
            self._updates.lost_trips[str(cause)] += 1
        except InputError as error:
            name = shown(update.trip.trip_id)
            self._updates.faults[name] = f"the trip {name} is left out: {error}"

    def _known(self, instance: Instance, later: int, update: Any) -> None:
        kind, parts = update.trip.schedule_relationship, self._index.trips.parts[instance]
        stops = update.stop_time_update
        replaced = kind == kinds.REPLACEMENT and kinds.has_own_times(stops)
        for stop in stops if replaced else ():
            stop.ClearField("stop_sequence" if stop.stop_id else "stop_id")  # its stops are numbered anew
        cancelled = kind in (kinds.CANCELED, kinds.DELETED)
        if replaced and self._is_no_train(update.trip.route_id):  # a bus runs in its place
            self._updates.lost_trips[NO_TRAIN] += 1
            cancelled = True
        elif replaced and len(parts) == 1 and not self._can_run_as(parts[0][0], stops):
            self._new(f"{parts[0][0].number}/new", update)
            cancelled = True
        for train, trip in parts:
            if cancelled:
                said = TripProgress(train, range(0))
            else:
                said = self._progress(train, trip, stops, update, later, replaced)
            self._keep(trip, _own_part(said, parts))

    def _keep(self, trip: FeedTrip, said: TripProgress) -> None:
        self._portions[said.train.id][trip] = said
        self._updates.entities.setdefault(self._entity, []).append(said.train.id)

    def _is_no_train(self, route_id: str) -> bool:
        """Whether the static feed says that the route is one of buses or boats."""
        if not route_id or route_id in self._index.routes:
            return False
        routes = self._index.static.routes
        return route_id in routes and routes[route_id] is None

    def _can_run_as(self, train: Train, stops: Sequence[Any]) -> bool:
        """Whether a replacement is the train itself, cut short or late."""
        late = _lateness(train, self._index.extras.calls(stops))
        return late is not None and min(late, default=0) >= -_SAME

    def _progress(
        self, train: Train, trip: FeedTrip, stops: Sequence[Any], update: Any = None, later: int = 0, only: bool = False
    ) -> TripProgress:
        """With `only`, the trip makes no other calls than these."""
        points, at = self._finder.points(train, trip), self._updates.at
        calls = self._finder.calls(train, points, stops, later, only)
        if only:
            listed = {call.point for call in calls}
            calls += [CallUpdate(point, None, None, True) for point in points if point.is_call and point not in listed]
            calls.sort(key=lambda call: call.point.step)
        runs = served(train, points, calls, portion=trip != trips_of(train)[0])
        if update is None:
            return TripProgress(train, runs, begins=len(train.route))
        delay = update.delay + later if update.HasField("delay") and abs(update.delay) < 2 * NEAR else later or None
        known = min(at, update.timestamp - self._index.origin) if update.timestamp else at
        parts = split(runs, points, calls)
        if len(parts) == 2:
            second = [call for call in calls if call.point.step >= parts[1].start]
            first = progress(train, parts[0], calls[: -len(second)], delay, known, at)
            return in_parts(first, progress(train, parts[1], second, None, known, at))
        said = progress(train, parts[0] if parts else range(0), calls, delay, known, at)
        if delay is None or not update.HasField("delay"):
            return said
        return with_present_delay(said, calls, delay, known)

    def _extra(self, update: Any) -> None:
        trips, trip, more = self._index.trips, update.trip, update.trip_properties
        originals, duplicated = trips.named(trip.trip_id), trip.schedule_relationship == kinds.DUPLICATED
        own_id = "" if originals else trip.trip_id or self._entity
        name = more.trip_short_name or (more.trip_id if duplicated else own_id)
        start, day = start_of(more if duplicated else trip), trips.day_of(more if duplicated else trip)
        timed, static = kinds.has_own_times(update.stop_time_update), self._index.static
        is_copy = start is not None and (duplicated or not timed)
        route_id = trip.route_id or (static.route_ids.get(trip.trip_id, "") if duplicated and not originals else "")
        if self._is_no_train(route_id):
            raise Unmatched(NO_TRAIN)
        if originals and start is not None and is_copy:
            instance = trips.nearest(originals, self._updates.at)
            self._copy(instance, update, name, instance.day if day is None else day, start)
        elif start is not None and is_copy and (original := static.trip(trip.trip_id)):
            self._copy_of_other_day(original, update, name, day, start)
        elif duplicated and not timed:
            if start is None:
                raise Unmatched("copied without a start_time")
            if static.fault:
                raise InputError(f"it copies no train of the timetable, and other days are not known: {static.fault}")
            raise Unmatched("copied from a trip that is not on this line")
        else:
            self._new(name or f"{trips.parts[originals[0]][0][0].number}/extra" if originals else name, update)

    def _new(self, name: str, update: Any) -> None:
        """An extra train keeps its timetable once it is under way, as its stops behind are dropped."""
        calls = self._index.extras.calls(update.stop_time_update)
        if calls and calls[0].departure not in self._index.period:
            raise Unmatched(OTHER_DAY)
        trip = extra_trip(update, self._entity)
        name = self._names.name(name, trip, calls[0].departure if calls else self._updates.at)
        added = self._extras.get(name)
        if added and calls and not self._is_still(added.train, calls):
            added = None
        added = added or self._index.extras.new(name, trip, calls)
        self._add(added, update, [s for s in update.stop_time_update if s.stop_id in self._index.places])
        route_id, static = update.trip.route_id, self._index.static
        if route_id and self._index.routes and route_id not in self._index.routes and route_id not in static.routes:
            doubt = f"its route {shown(route_id)} is not known: {static.fault or 'routes.txt does not have it'}"
            self._updates.faults[name] = f"{name} is taken to be a train, although {doubt}"

    def _copy_of_other_day(self, original: PublishedTrip, update: Any, name: str, day: int | None, start: int) -> None:
        index, feed = self._index, self._index.static.on_the_line
        assert feed
        day = index.day.number_at(self._updates.at) if day is None else day
        if abs(day) > limits.TIME // limits.DAY:
            raise Unmatched(OTHER_DAY)
        calls = index.extras.published_calls(original, ServiceDay(index.day.date, feed.timezone).start(day) + start)
        if calls and (calls[0].departure not in index.period or calls[0].arrival <= 0):
            raise Unmatched(OTHER_DAY)
        on_line = [call for call in original.calls if call.stop_id in index.places]
        stops = tuple((call.sequence, index.places[call.stop_id]) for call in on_line)
        trip = replace(extra_trip(update, self._entity, original.route_id), stops=stops, start=start)
        name = name or _with_start(original.name or original.id, start)
        name = self._names.name(name, trip, calls[0].departure if calls else self._updates.at)
        self._add(index.extras.new(name, trip, calls), update, update.stop_time_update)

    def _is_still(self, train: Train, calls: Sequence[Call]) -> bool:
        late = _lateness(train, calls)
        under_way = train.booked(1) <= self._updates.at and calls[0].station != train.route[0].place
        same = calls[0].station == train.route[0].place and calls[-1].station == train.route[-1].place
        if late is None or not (same or under_way):
            return False
        return under_way or calls[0].departure <= self._updates.at or all(0 <= seconds < _SAME for seconds in late)

    def _copy(self, instance: Instance, update: Any, name: str, day: int, start: int) -> None:
        offset = self._index.day.feed_offset
        for number, (train, trip) in enumerate(parts := self._index.trips.parts[instance], 1):
            leaves = next(
                t for t in (trip.leaves, trip.start, parts[0][0].booked(1) - offset(trip.day)) if t is not None
            )
            later = start - leaves + offset(day) - offset(trip.day)
            if train.enters + later not in self._index.period or train.enters + later < 0:
                self._updates.lost_trips[OTHER_DAY] += 1
                return
            own = name or _with_start(parts[0][0].number, start)
            copy = replace(trip, id=extra_trip(update, self._entity).id, start=start)
            own = self._names.name(f"{own}/{number}" if number > 1 else own, copy, train.enters + later)
            added = self._index.extras.copy(own, train, copy, later, day, start - leaves)
            self._add(added, update, update.stop_time_update)

    def _add(self, added: Added, update: Any, stops: Sequence[Any]) -> None:
        train, trip = added.train, trips_of(added.train)[0]
        self._updates.added[train.id] = added
        self._keep(trip, self._progress(train, trip, stops, update))


def _with_start(number: str, start: int) -> str:
    return f"{number.partition('@')[0]}@{start // 3600}:{start // 60 % 60:02}"


def _lateness(train: Train, calls: Sequence[Call]) -> list[int] | None:
    """At each of these calls. None if they are not on the train's way."""
    step, late = 0, []
    for call in calls:
        found = train.step_at(call.station, step)
        if found is None or found < step:
            return None
        step, ends = found, call is calls[-1] or not train.can_stop(found)
        late.append(call.arrival - train.booked(step) if ends else call.departure - train.booked(step + 1))
    return late


def _own_part(said: TripProgress, parts: Sequence[tuple[Train, FeedTrip]]) -> TripProgress:
    """Where a trip turns back, its arrival is the first train's, and its departure the second's."""
    train = said.train
    turns = any(other.route[-1].place == train.route[0].place and other.enters < train.enters for other, _ in parts)
    return said._replace(moves={step: move for step, move in said.moves.items() if step or not turns})
