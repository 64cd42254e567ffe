"""A schedule as a message of trip updates, in the ids of the static feed."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from timerec.errors import InputError
from timerec.formats.gtfs.realtime import message as kinds
from timerec.formats.gtfs.realtime.calls import AFTER, BEFORE, CallFinder
from timerec.formats.gtfs.realtime.outlook import CallOutlook, Movement, Outlook, TrainCalls
from timerec.formats.gtfs.realtime.static import places_of
from timerec.formats.gtfs.realtime.stop_times import StopTimeRow, StopTimes, read_stop_times
from timerec.formats.gtfs.realtime.stop_updates import TripStop, stop_updates
from timerec.formats.gtfs.realtime.trips import Instance, Trips, trips_of
from timerec.formats.gtfs.realtime.wire import Message, encode
from timerec.formats.text.limits import DAY
from timerec.railway.days import ServiceDay, gtfs_time
from timerec.railway.events import Added
from timerec.railway.journeys import numbers_its_calls, whole_trains
from timerec.railway.result import Result
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.railway.trains import FeedTrip, Train
from timerec.railway.under_way import UnderWay


def service_day_of(scenario: Scenario, where: str) -> ServiceDay:
    """InputError unless the scenario has what a message needs. `where` names the output."""
    if scenario.service_day is None:
        raise InputError(
            f"{where}: GTFS-Realtime needs the day, the time zone and the ids of a GTFS feed, and {scenario.name} has "
            "none. Make the line with `timerec import FEED`; with --line, that keeps your own track"
        )
    if not (numbers_its_calls(scenario) or any(len(resource.stop_ids) == 1 for resource in scenario.resources)):
        raise InputError(
            f"{where}: GTFS-Realtime needs the feed's name for each call, and {scenario.name} has none. Make the line "
            "with `timerec import FEED`, or give the timetable a column stop_sequence, or each station one of stop_ids"
        )
    return scenario.service_day


def result_message(scenario: Scenario, result: Result, where: str) -> bytes:
    """That of one solve, as of the moment from which it starts."""
    state, schedule = scenario.under_way or UnderWay(now=0), {}
    # A plan only assumes an end for trouble that lasts until further notice, so no time after that is a forecast.
    until = result.assumed_until if isinstance(result, Recovery) else None
    for name, run in result.runs.items():
        past = range(len(state.times.get(name, ())))
        reported = [step for step in past if step not in state.assumed.get(name, ())]
        times = [time for time in run.times if until is None or time < until]
        schedule[name] = TrainRun(times, past=len(past), reported=reported)
    return FeedWriter(scenario, where).message(scenario, schedule, state.now)


class FeedWriter:
    """Writes the messages of one line.

    The static feed has each call's platform and published times, which the import may have moved. Without it, the
    timetable stands in for it.
    """

    def __init__(self, line: Scenario, where: str, static_feed: str | None = None) -> None:
        """`static_feed` is the path of the GTFS feed, if not that of the scenario's import."""
        day = service_day_of(line, where)
        path, fault = static_feed or day.feed, None
        self._static = StopTimes()
        if path:
            try:
                self._static = read_stop_times(path, places_of(line))
            except InputError as error:
                fault = str(error)
        elif any(train.trip and train.trip.leaves is not None for train in line.trains):
            fault = "The scenario's key `feed` names it, and a new database takes that over"
        if fault:
            warnings.warn(
                f"{where}: without the feed, calls get no platform's stop_id, and delays count from the line's own "
                f"timetable. {fault}",
                stacklevel=1,
            )

    def message(self, scenario: Scenario, schedule: Schedule, now: int, since: int = 0) -> bytes:
        """The scenario says what runs, and the schedule when. Trips that were over before `since` are left out."""
        day = scenario.service_day
        assert day is not None
        writing = _Writing(scenario, day, self._static, now)
        stamp = day.start() + now
        entities: list[Message] = [
            {"id": name, "trip_update": {**update, "timestamp": stamp}}
            for name, update in writing.updates(Outlook(scenario, schedule), since)
        ]
        header: Message = {"gtfs_realtime_version": "2.0", "incrementality": kinds.FULL_DATASET, "timestamp": stamp}
        return encode({"header": header, "entity": entities})


class _Writing:
    """The work on one message."""

    def __init__(self, scenario: Scenario, day: ServiceDay, static: StopTimes, now: int) -> None:
        self._day, self._static, self._origin, self._now = day, static, day.start(), now
        self._places = places_of(scenario)
        self._stop_ids = {resource.place: resource.stop_ids for resource in scenario.resources if resource.stop_ids}
        self._finder = CallFinder(self._places, day)
        self._timetable, self._extras = _timetable_and_extras(scenario)
        self._trips = Trips(self._timetable, day)

    def updates(self, outlook: Outlook, since: int) -> Iterator[tuple[str, Message]]:
        """Each with the id of its entity."""
        for instance, parts in self._trips.parts.items():
            if any(outlook.has_news(train) and not self._is_over(train, outlook, since) for train, _ in parts):
                trains = [own for own in (self._calls(*part) for part in parts) if own.points]
                trains.sort(key=lambda own: (own.points[0].sequence or 0, own.train.enters))
                if trains and (update := self._planned_trip(instance, trains, outlook.calls(trains))):
                    start = [] if instance.start is None else [gtfs_time(instance.start)]
                    yield " ".join([instance.id, self._date(instance.day), *start]), update
        taken: set[tuple[str, int]] = set()
        for train in self._extras:
            if outlook.has_news(train) and not self._is_over(train, outlook, since):
                day = self._day.number_at(train.booked(1)) if self._day.dated else 0
                trip_id = (train.trip and train.trip.id) or train.number
                while self._trips.named(trip_id) or trip_id in self._static.trips or (trip_id, day) in taken:
                    trip_id += "/extra"
                taken.add((trip_id, day))
                if update := self._new_trip(train, trip_id, day, outlook):
                    yield f"{trip_id} {self._date(day)}", update

    def _is_over(self, train: Train, outlook: Outlook, since: int) -> bool:
        """Its trip may go on far beyond the line."""
        delay = outlook.delay_at_the_end(train)
        if delay is None or train.due + delay >= since:
            return False
        for trip in trips_of(train):
            last = max((call.arrival or 0 for call in trip.elsewhere), default=None)
            if last is not None and self._day.feed_offset(trip.day) + last + delay >= since:
                return False
        return True

    def _calls(self, train: Train, trip: FeedTrip) -> TrainCalls:
        points = [point for point in self._finder.points(train, trip) if point.is_call and BEFORE < point.step < AFTER]
        if trip.leaves is not None:  # an imported train may run over a part of the line without any call
            points = [point for point in points if point.sequence is not None]
        return TrainCalls(train, trip, points)

    def _planned_trip(
        self, instance: Instance, trains: Sequence[TrainCalls], calls: Sequence[CallOutlook]
    ) -> Message | None:
        trip = trains[0].trip
        numbers = [call.sequence for call in calls if call.sequence is not None]
        numbers += [call.sequence for call in trip.elsewhere]
        starts_here = not numbers or calls[0].sequence == min(numbers)
        ends_here = not numbers or calls[-1].sequence == max(numbers)
        stops = self._stops(instance, _with_ends(calls, starts_here, ends_here))
        stops[0] = stops[0]._replace(is_first=starts_here)
        stops[-1] = stops[-1]._replace(is_last=ends_here)
        stops = [stop for stop in stops if stop.call.sequence is not None or stop.stop_id]
        descriptor = {
            "trip_id": instance.id,
            "start_time": None if instance.start is None else gtfs_time(instance.start),
            "start_date": self._date(instance.day),
            "route_id": trip.route,
            "direction_id": trip.direction,
        }
        if not stops:
            return None
        if starts_here and all(stop.call.is_skipped for stop in stops):
            return {"trip": descriptor | {"schedule_relationship": kinds.CANCELED}}
        is_unscheduled = instance.start is not None and instance.id in self._static.unscheduled
        kind, updates = stop_updates(
            stops, kinds.UNSCHEDULED if is_unscheduled else kinds.SCHEDULED, self._origin, self._now
        )
        return {"trip": descriptor | {"schedule_relationship": kind}, "stop_time_update": updates}

    def _stops(self, instance: Instance, calls: Sequence[CallOutlook]) -> list[TripStop]:
        """The calls with the static feed's stop_ids, and its times as the planned ones."""
        rows, later = self._static.trips.get(instance.id, {}), 0
        if rows:
            later = ServiceDay(self._day.date, self._static.timezone).start(instance.day) - self._origin
            if instance.start is not None:
                later += instance.start - (rows[min(rows)].departure or 0)
        stops = []
        for call in calls:
            row = None if call.sequence is None else rows.get(call.sequence)
            if not call.on_line:
                stops.append(TripStop(call, call.name))
            elif row and self._places.get(row.stop_id) == call.name:
                stops.append(
                    TripStop(_as_published(call, row, later), row.stop_id, has_timetable=row.departure is not None)
                )
            else:
                stop_ids = self._stop_ids.get(call.name, ())
                stops.append(TripStop(call, stop_ids[0] if len(stop_ids) == 1 else None))
        return stops

    def _new_trip(self, train: Train, trip_id: str, day: int, outlook: Outlook) -> Message | None:
        """None if it does not take passengers between two of the feed's stops."""
        own = self._calls(train, FeedTrip())
        own = own._replace(points=[point for point in own.points if point.name in self._stop_ids])
        stops = []
        for number, (point, call) in enumerate(zip(own.points, outlook.calls([own]), strict=True), 1):
            stops.append(TripStop(replace(call, sequence=number), self._platform(train, point.step)))
        if sum(not stop.call.is_skipped for stop in stops) < 2:
            return None
        start = (own.points[0].departure or 0) - self._day.feed_offset(day)
        descriptor = {
            "trip_id": trip_id,
            "start_time": gtfs_time(start) if start >= 0 else None,
            "start_date": self._date(day),
            "schedule_relationship": kinds.NEW,
            "route_id": (train.trip and train.trip.route) or self._route_like(train),
        }
        stops[0], stops[-1] = stops[0]._replace(is_first=True), stops[-1]._replace(is_last=True)
        _, updates = stop_updates(stops, kinds.NEW, self._origin, self._now)
        return {"trip": descriptor, "stop_time_update": updates, "trip_properties": {"trip_short_name": train.number}}

    def _route_like(self, extra: Train) -> str | None:
        """That of the trains that share most of its stations; of those, the usual one of its category."""
        places = {resource.place for resource in extra.route}
        likeness = [
            (len(places & train.stops), train.category.id == extra.category.id, train.trip.route)
            for train in self._timetable
            if train.trip and train.trip.route
        ]
        counts = Counter(likeness)
        return max(counts, key=lambda key: (key[:2], counts[key]))[2] if counts else None

    def _platform(self, train: Train, step: int) -> str:
        """The stop that the timetable's trains of that direction use most."""
        place = train.route[step].place
        used = self._platforms[place, train.odd_at(step)] or self._platforms[place, not train.odd_at(step)]
        return used.most_common(1)[0][0] if used else self._stop_ids[place][0]

    @cached_property
    def _platforms(self) -> dict[tuple[str, bool], Counter[str]]:
        used: dict[tuple[str, bool], Counter[str]] = defaultdict(Counter)
        for instance, parts in self._trips.parts.items():
            rows = self._static.trips.get(instance.id, {})
            for train, trip in parts:
                for number, place in trip.stops:
                    if number in rows and self._places.get(rows[number].stop_id) == place:
                        used[place, train.odd_at(train.step_at(place) or 0)][rows[number].stop_id] += 1
        return used

    def _date(self, day: int) -> str:
        return f"{self._day.date_of(day):%Y%m%d}"


def _timetable_and_extras(scenario: Scenario) -> tuple[list[Train], list[Train]]:
    """The trains that are trips of the static feed, and the passenger trains that are not."""
    added = {event.train.id: event.train for event in scenario.amendments if isinstance(event, Added)}
    originals = {train.id: train for train in (scenario.unamended or scenario).trains} | added
    trains = [_with_stops_of(train, originals.get(train.id, train)) for train in whole_trains(scenario)]
    planned = [train.trip for train in trains if train.trip and train.id not in added]
    is_imported = any(trip.leaves is not None for trip in planned)
    by_frequency = {trip.id for trip in planned if trip.start is not None}
    timetable, extras = [], []
    for train in trains:
        trip = train.trip or FeedTrip()
        if train.id in added:  # a further start of a trip that runs by frequency is that trip
            is_extra = trip.start is None or trip.id not in by_frequency
        else:
            is_extra = is_imported and trip.leaves is None and not trip.stops
        if not is_extra:
            timetable.append(train)
        elif train.category.platform:
            extras.append(train)
    return timetable, extras


def _with_stops_of(train: Train, original: Train) -> Train:
    """A stop that it skips is still one of its trip's."""
    return train if train.stops == original.stops else replace(train, stops=original.stops)


def _with_ends(calls: Sequence[CallOutlook], starts_here: bool, ends_here: bool) -> list[CallOutlook]:
    """Nobody arrives where a trip starts, or leaves where it ends."""
    calls = list(calls)
    if starts_here:
        calls[0] = replace(calls[0], arrival=None)
    if ends_here:
        calls[-1] = replace(calls[-1], departure=None)
    return calls


def _as_published(call: CallOutlook, row: StopTimeRow, later: int) -> CallOutlook:
    """The call with the static feed's times as its planned ones.

    The import invents how long a train is in a station. That must not make a punctual train arrive early, or leave the
    line late. So such a forecast keeps its delay, and any other its time.
    """
    arrival, departure = (
        _planned_at(call.arrival, row.arrival, later),
        _planned_at(call.departure, row.departure, later),
    )
    if departure and call.departure and (leaves := departure.time) is not None:
        arrives = arrival.time if arrival else None
        if departure.leaves_line:
            if not departure.reported:
                delay = max(0, leaves - call.departure.planned)
                departure = departure._replace(time=max(departure.planned + delay, arrives or 0))
        elif arrival and call.arrival and arrives is not None and not arrival.reported:
            invented = max(0, arrival.planned - call.arrival.planned)
            arrival = arrival._replace(time=min(arrives + invented, leaves))
    return replace(call, arrival=arrival, departure=departure)


def _planned_at(movement: Movement | None, published: int | None, later: int) -> Movement | None:
    if movement is None or published is None:
        return movement
    days = round((movement.planned - published - later) / DAY)  # some feeds count their hours anew at midnight
    return movement._replace(planned=published + later + days * DAY)
