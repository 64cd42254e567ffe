"""A trip's updates, each at its place in the run of one train."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from timerec.formats.gtfs.realtime.message import NOBODY, SKIPPED, parts_of, scheduled_times, times_of
from timerec.formats.gtfs.realtime.trips import NEAR
from timerec.formats.text.limits import DAY
from timerec.railway.days import ServiceDay
from timerec.railway.trains import FeedTrip, Train

BEFORE, AFTER = -1, 10**9
"""In place of a step, for a call that the trip makes before or after it is this train."""


class TripPoint(NamedTuple):
    """A call of the trip, or a station that its train passes."""

    step: int
    sequence: int | None
    name: str
    """Its place on the line, or else its stop_id."""
    arrival: int | None
    departure: int | None
    is_call: bool = True


class TimeUpdate(NamedTuple):
    time: int | None
    """None at a stop whose planned time is unknown."""
    delay: int
    measured: bool
    """Whether it is a report, once it is past."""
    doubted: bool


class CallUpdate(NamedTuple):
    point: TripPoint
    arrival: TimeUpdate | None
    departure: TimeUpdate | None
    skipped: bool = False
    ends: bool = False
    """Whether nobody may board, and no departure is given."""
    starts: bool = False
    """Whether nobody may alight, and no arrival is given."""


class CallFinder:
    def __init__(self, places: Mapping[str, str], day: ServiceDay) -> None:
        self._places, self._day, self._origin = places, day, day.start()
        self.dropped: Counter[str] = Counter()
        """The updates that are not used, by their cause."""

    def points(self, train: Train, trip: FeedTrip) -> list[TripPoint]:
        """In the order in which they come."""
        numbers = trip.sequences_on(train)
        own = [
            TripPoint(j, numbers.get(j), r.place, _published_arrival(train, j), train.booked(j + 1), j in numbers)
            for j, r in enumerate(train.route)
            if r.type == "station"
        ]
        if not numbers:
            own = [p._replace(is_call=p.name in train.stops or p in (own[0], own[-1])) for p in own]
        first, base = min(numbers.values(), default=None), self._day.feed_offset(trip.day)
        others = []
        for number, stop, *times in sorted(trip.elsewhere):
            arrival, departure = (None if time is None else base + time for time in times)
            before = (departure or 0) <= train.enters if first is None else number < first
            others.append(
                TripPoint(BEFORE if before else AFTER, number, self._places.get(stop, stop), arrival, departure)
            )
        return sorted([*own, *others], key=lambda point: point.step)

    def calls(
        self, train: Train, points: Sequence[TripPoint], stops: Sequence[Any], later: int = 0, replaced: bool = False
    ) -> list[CallUpdate]:
        """Delays count from `later` than the timetable, or from the stops' scheduled times if it is `replaced`."""
        calls: list[CallUpdate] = []
        since = 0
        for stop in stops:
            point = self._point(train, points, stop, since) or self._beyond(points, stop, calls)
            if point is None:
                self.dropped["at no stop of the trip"] += 1
                continue
            since = points.index(point) + 1 if point in points else since
            planned = point.arrival, point.departure
            times = [part and self._timing(part, at, later) for part, at in zip(parts_of(stop), planned, strict=True)]
            if replaced and scheduled_times(stop) and not any(part and part.time for part in parts_of(stop)):
                times = self._rescheduled(stop, planned)
            ends = stop.stop_time_properties.pickup_type == NOBODY and not stop.HasField("departure")
            starts = stop.stop_time_properties.drop_off_type == NOBODY and not stop.HasField("arrival")
            calls.append(CallUpdate(point, times[0], times[1], stop.schedule_relationship == SKIPPED, ends, starts))
        return sorted(calls, key=lambda call: (call.point.step, call.point.sequence or 0))

    def _point(self, train: Train, points: Sequence[TripPoint], stop: Any, since: int) -> TripPoint | None:
        """Where id and number disagree, it is the stop that fits the id and the time."""
        numbered = [p for p in points if p.sequence == stop.stop_sequence] if stop.HasField("stop_sequence") else []
        name = self._places.get(stop.stop_id, stop.stop_id)
        if not (named := [point for point in points if point.name == name]):
            # A line that lists a station's stops would know this one. Off the line, it may be another platform.
            listed = any(BEFORE < p.step < AFTER and train.route[p.step].stop_ids for p in numbered)
            foreign = stop.stop_id and stop.stop_id != stop.stop_time_properties.assigned_stop_id
            return numbered[0] if numbered and not (foreign and (listed or stop.stop_id in self._places)) else None
        if numbered and numbered[0] in named:
            return numbered[0]
        if time := stop.arrival.time or stop.departure.time or min(scheduled_times(stop), default=0):
            late = {point: time - self._origin - (point.arrival or 0) for point in named}
            return min(named, key=lambda point: max(late[point], -10 * late[point]))  # trains are seldom early
        return next((point for point in named if points.index(point) >= since), named[0])

    def _beyond(self, points: Sequence[TripPoint], stop: Any, calls: Sequence[CallUpdate]) -> TripPoint | None:
        """A stop off the line that the timetable does not list, at least by that id."""
        numbers = [point.sequence for point in points if point.sequence is not None and BEFORE < point.step < AFTER]
        sides = {points[0].step, points[-1].step} & {BEFORE, AFTER}
        if stop.stop_id in self._places or not (stop.stop_id or stop.HasField("stop_sequence")):
            return None
        if numbers and stop.HasField("stop_sequence"):
            outside = not sides and not min(numbers) <= stop.stop_sequence <= max(numbers)
            side = BEFORE if stop.stop_sequence < min(numbers) else AFTER
            return TripPoint(side, stop.stop_sequence, "", None, None) if outside else None
        side = AFTER if sides == {AFTER} or any(call.point.step > BEFORE for call in calls) else BEFORE
        return TripPoint(side, None, "", None, None) if side in sides or not sides else None

    def _rescheduled(self, stop: Any, planned: Sequence[int | None]) -> list[TimeUpdate | None]:
        """The arrival and the departure by a new timetable, which is never a report."""
        times = [time - self._origin for time in times_of(stop)]
        if not times:
            return [None, None]
        return [
            None if old is None else TimeUpdate(max(0, new), new - old, measured=False, doubted=False)
            for new, old in zip((times[0], times[-1]), planned, strict=True)
        ]

    def _timing(self, part: Any, planned: int | None, later: int) -> TimeUpdate | None:
        if planned is None and part.scheduled_time:
            planned = part.scheduled_time - self._origin
        if part.time and planned is not None:
            delay = part.time - self._origin - planned
        elif part.HasField("delay"):
            delay = part.delay + later
        else:
            self.dropped["with a time at a stop whose planned time is unknown"] += 1
            return None
        if not -NEAR < delay < DAY:
            self.dropped["with a time of another day"] += 1
            return None
        doubted = part.uncertainty > 0
        # Many feeds repeat the present delay at the stops behind, so a delay alone is no measurement.
        measured = not doubted and bool(part.time or part.HasField("uncertainty"))
        return TimeUpdate(None if planned is None else max(0, planned + delay), delay, measured, doubted)


def _published_arrival(train: Train, step: int) -> int:
    """A call with only one time has that as its departure, and the train enters at some odd second before."""
    entry = train.booked(step)
    return entry if train.spare(step) or not train.can_stop(step) or entry % 30 == 0 else train.booked(step + 1)
