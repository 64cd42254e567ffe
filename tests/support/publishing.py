"""Two judges of a written GTFS-Realtime message: the specification with the static feed, and TimeRec's own reader."""

import csv
import io
import re
import zipfile
from collections import Counter, defaultdict
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from tests.support.messages import pb
from timerec.formats.gtfs.realtime import TripUpdates
from timerec.railway.journeys import parts_by_train, steps_run, whole_trains
from timerec.railway.running import Running
from timerec.situation.feed import follow
from timerec.situation.log import Log
from timerec.situation.state import state_at

Trip, Stop = pb.TripDescriptor, pb.TripUpdate.StopTimeUpdate


def decoded(content):
    """By the official bindings, which must know every byte of it."""
    message = pb.FeedMessage.FromString(content)
    message.DiscardUnknownFields()
    assert message.IsInitialized() and message.ByteSize() == len(content)
    return message


def seconds(text):
    hours, minutes, rest = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + rest


class Static:
    """A static feed, read without any of TimeRec's code."""

    def __init__(self, path):
        self._path = Path(path)
        self.zone = ZoneInfo(self._rows("agency.txt")[0]["agency_timezone"])
        self.trips = {row["trip_id"]: row for row in self._rows("trips.txt")}
        self.routes = {row["route_id"] for row in self._rows("routes.txt")}
        self.platforms = {row["stop_id"] for row in self._rows("stops.txt") if row.get("location_type", "") in "0"}
        self.exact = {row["trip_id"]: row.get("exact_times") == "1" for row in self._rows("frequencies.txt")}
        self.calls = defaultdict(dict)
        for row in self._rows("stop_times.txt"):
            self.calls[row["trip_id"]][int(row["stop_sequence"])] = row

    def _rows(self, table):
        if self._path.is_dir():
            found = [file.read_bytes() for file in self._path.rglob(table)]
        else:
            with zipfile.ZipFile(self._path) as archive:
                found = [archive.read(name) for name in archive.namelist() if Path(name).name == table]
        return list(csv.DictReader(io.StringIO(found[0].decode("utf-8-sig")))) if found else []

    def published(self, trip, sequence, event):
        """The Unix time of an arrival or a departure. None if it is blank."""
        calls = self.calls[trip.trip_id]
        if not calls[sequence][f"{event}_time"]:
            return None
        noon = datetime.strptime(trip.start_date, "%Y%m%d").replace(hour=12, tzinfo=self.zone)
        later = seconds(trip.start_time) - seconds(calls[min(calls)]["departure_time"]) if trip.start_time else 0
        return int(noon.timestamp()) - 12 * 3600 + later + seconds(calls[sequence][f"{event}_time"])


def check_against(static, content):
    """The rules of the reference and of the validator, and each id and delay. Returns what it has counted."""
    message, counts = decoded(content), Counter()
    header = message.header
    assert header.gtfs_realtime_version == "2.0" and header.HasField("incrementality") and header.timestamp > 10**9
    trips = [entity.trip_update.trip for entity in message.entity]
    assert len({entity.id for entity in message.entity}) == len(trips)
    assert len({(trip.trip_id, trip.start_date, trip.start_time) for trip in trips}) == len(trips)
    for update in (entity.trip_update for entity in message.entity):
        trip, stops = update.trip, update.stop_time_update
        counts[f"trips {Trip.ScheduleRelationship.Name(trip.schedule_relationship)}"] += 1
        assert 0 < update.timestamp <= header.timestamp
        assert re.fullmatch(r"\d{8}", trip.start_date) and re.fullmatch(r"(\d\d:\d\d:\d\d)?", trip.start_time)
        assert bool(stops) == (trip.schedule_relationship != Trip.CANCELED)
        assert all(a.stop_sequence < b.stop_sequence for a, b in pairwise(stops))
        calls = [[event.time for event in (stop.arrival, stop.departure) if event.time] for stop in stops]
        assert all(times == sorted(times) for times in calls)
        assert all(a[-1] < b[0] for a, b in pairwise(filter(None, calls)))
        for stop in stops:
            counts[f"stops {Stop.ScheduleRelationship.Name(stop.schedule_relationship)}"] += 1
            assert stop.HasField("stop_sequence") and stop.stop_id in static.platforms
            assert (stop.schedule_relationship == Stop.UNSCHEDULED) == (trip.schedule_relationship == Trip.UNSCHEDULED)
            forecasts = [event for event in (stop.arrival, stop.departure) if event.time or event.HasField("delay")]
            assert bool(forecasts) == (stop.schedule_relationship in (Stop.SCHEDULED, Stop.UNSCHEDULED))
            counts["delays without a time"] += sum(not event.time for event in forecasts)
        if trip.schedule_relationship == Trip.NEW:
            assert trip.trip_id not in static.trips and trip.route_id in static.routes
        else:
            _check_planned_trip(static, update)
    return counts


def _check_planned_trip(static, update):
    trip, row = update.trip, static.trips[update.trip.trip_id]
    assert trip.route_id == row["route_id"]
    assert (str(trip.direction_id) if trip.HasField("direction_id") else "") == row.get("direction_id", "")
    assert bool(trip.start_time) == (trip.trip_id in static.exact)
    assert trip.schedule_relationship != Trip.UNSCHEDULED or not static.exact[trip.trip_id]
    for stop in update.stop_time_update:
        assert stop.stop_id == static.calls[trip.trip_id][stop.stop_sequence]["stop_id"]
        for name in ("arrival", "departure"):
            event, published = getattr(stop, name), static.published(trip, stop.stop_sequence, name)
            assert not event.HasField("scheduled_time")
            if event.time and published is not None and static.exact.get(trip.trip_id, True):
                assert event.HasField("delay") and event.time == published + event.delay
            elif event.time:
                assert not event.HasField("delay")


def read_back(timetable, content):
    """The scenario that the message makes of the timetable, and each train's times if it keeps to the message."""
    updates, log = TripUpdates(timetable).read(content, "trips.pb"), Log(timetable)
    assert not follow(log, updates)[1] and not updates.lost_trips and not updates.lost_stops
    scenario = state_at(log.amended()[0], log.records(), updates.moment or None)
    return scenario, Running(scenario).unhindered()


def service(scenario, times):
    """For each of the timetable's trains, each part that passengers can use: its calls, with their departures.

    Arrivals are left out. A message cannot say where between two calls a train waits, so a forecast of one is a bound.
    """
    running, found = parts_by_train(scenario), {}
    for whole in whole_trains(scenario):
        if whole.trip and whole.trip.stops:
            parts, calls = sorted(running[whole.id], key=lambda part: part.enters), dict(whole.trip.stops).values()
            found[whole.id] = []
            for part, steps in zip(parts, steps_run(whole, parts), strict=True):
                own = [j for j, r in enumerate(part.route) if r.type == "station" and r.place in calls]
                own = [j for j in own if part.route[j].place in part.stops]
                if len(own) > 1:
                    departures = [(steps[j], times[part.id][j + 1]) for j in own[:-1]]
                    found[whole.id].append([*departures, (steps[own[-1]], None)])
    return found


def random_events(random, timetable, number):
    """One event for each of so many trains: a delay, a cancellation, or any way of cutting it or skipping a stop."""
    events = []
    for train in random.sample(timetable.trains, number):
        calls = [place for _, place in sorted(train.trip.stops) if place in train.stops]
        if len(calls) < 4:
            continue
        first, second = (calls[n] for n in sorted(random.sample(range(1, len(calls) - 1), 2)))
        late = {"delay": random.randrange(60, 2400)}
        choices = [
            [late],
            [late | {"place": first}],
            [{"cancelled": True}],
            [{"ends": first}],
            [{"starts": first}],
            [{"starts": first}, {"ends": second}],
            [{"skips": first}],
            [late, {"skips": first}, {"ends": second}],
            [{"ends": first, "resumes": second}],
            [late, {"ends": first, "resumes": second}],
        ]
        events += [{"train": train.id, **event} for event in random.choice(choices)]
    return events


def told(content, zone="Europe/Paris"):
    """Each trip in a few words, by its trip_id. A call is as in "B 7:05-7:06", with "+60" for a delay alone."""

    def words(event):
        if event.time:
            return f"{datetime.fromtimestamp(event.time, ZoneInfo(zone)):%H:%M}".removeprefix("0")
        return f"{event.delay:+}" if event.HasField("delay") else ""

    trips = {}
    for update in (entity.trip_update for entity in decoded(content).entity):
        calls = []
        for stop in update.stop_time_update:
            call = f"{stop.stop_id} {words(stop.arrival)}-{words(stop.departure)}"
            if stop.schedule_relationship in (Stop.SKIPPED, Stop.NO_DATA):
                call = f"{stop.stop_id} {Stop.ScheduleRelationship.Name(stop.schedule_relationship)}"
            if stop.stop_time_properties.pickup_type == Stop.StopTimeProperties.NONE:
                call += " no boarding"
            if stop.stop_time_properties.drop_off_type == Stop.StopTimeProperties.NONE:
                call += " no alighting"
            calls.append(call)
        trips[update.trip.trip_id] = calls or Trip.ScheduleRelationship.Name(update.trip.schedule_relationship)
    return trips
