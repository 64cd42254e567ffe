"""What a schedule means for the passengers of one trip: at each call, whether a train comes, and when."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from timerec.formats.gtfs.realtime.calls import TripPoint
from timerec.railway.journeys import parts_by_train, skipped_stops, steps_run
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.trains import FeedTrip, Train


class Movement(NamedTuple):
    """An arrival or a departure."""

    planned: int
    time: int | None
    """None if there is no forecast."""
    reported: bool = False
    leaves_line: bool = False
    """Whether it is the end of the train's run on the line."""


@dataclass(frozen=True, slots=True)
class CallOutlook:
    sequence: int | None
    name: str
    """Its place on the line, or else its stop_id."""
    arrival: Movement | None = None
    """None if no train comes."""
    departure: Movement | None = None
    """None if no train goes on."""
    on_line: bool = True

    @property
    def is_skipped(self) -> bool:
        return self.arrival is None and self.departure is None


class TrainCalls(NamedTuple):
    """A train as the timetable has it, and the calls that it makes for one trip."""

    train: Train
    trip: FeedTrip
    points: Sequence[TripPoint]


class _Part(NamedTuple):
    """What runs of a train. Steps are those of the whole train."""

    steps: range
    run: TrainRun
    skips: frozenset[int]

    def movement(self, step: int, planned: int | None) -> Movement:
        index = step - self.steps.start
        time = self.run.times[index] if index < len(self.run.times) else None
        return Movement(planned or 0, time, index in self.run.reported)

    def arrival(self, point: TripPoint, whole: Train) -> Movement:
        """At a call with only one time, a train enters the station before that time, and is not early for that."""
        entry, leaving = self.movement(point.step, point.arrival), self.movement(point.step + 1, None)
        if entry.time is None or entry.reported:
            return entry
        time = entry.time + entry.planned - whole.booked(point.step)
        return entry._replace(time=time if leaving.time is None else min(time, leaving.time))


_NO_FORECAST = Movement(0, None)


class Outlook:
    def __init__(self, scenario: Scenario, schedule: Schedule) -> None:
        """A train that the schedule lacks has no forecasts."""
        self._schedule, self._running = schedule, parts_by_train(scenario)
        self._skips: dict[str, list[str]] = defaultdict(list)
        for event in skipped_stops(scenario):
            self._skips[event.train].append(event.place)

    def has_news(self, train: Train) -> bool:
        """Whether it is scheduled, or does not run as the timetable has it."""
        parts = self._running[train.id]
        if len(parts) != 1 or len(parts[0].route) != len(train.route):
            return True
        return train.id in self._schedule or train.id in self._skips

    def delay_at_the_end(self, train: Train) -> int | None:
        """None if it is held until further notice."""
        delays = [0]
        for part in self._running[train.id]:
            if part.id in self._schedule:
                run = self._schedule[part.id]
                if not run.arrives(part):
                    return None
                delays.append(run.times[-1] - part.due)
        return max(delays)

    def calls(self, trains: Sequence[TrainCalls]) -> list[CallOutlook]:
        """Those of one trip, which these trains make one after the other.

        A call off the line is listed only if the train does not get there, or nobody knows when. Otherwise the last
        delay holds there by GTFS-Realtime's own rule.
        """
        calls: list[CallOutlook] = []
        for n, own in enumerate(trains):
            parts = self._parts(own.train)
            for call in _on_the_line(own, parts):
                if calls and call.sequence is not None and call.sequence == calls[-1].sequence:
                    # The trip turns back here, or goes on as a train of its own.
                    calls[-1] = replace(calls[-1], departure=call.departure)
                else:
                    calls.append(call)
            calls += _beyond(own, parts, trains[n + 1 :])
        return calls

    def _parts(self, whole: Train) -> list[_Part]:
        parts = []
        running = sorted(self._running[whole.id], key=lambda part: part.enters)
        for part, steps in zip(running, steps_run(whole, running), strict=True):
            skips = {whole.step_at(place, steps.start) for place in self._skips.get(part.id, ())}
            run = self._schedule.get(part.id, TrainRun())
            parts.append(_Part(steps, run, frozenset(step for step in steps[1:-1] if step in skips)))
        return parts


def _on_the_line(own: TrainCalls, parts: Sequence[_Part]) -> Iterator[CallOutlook]:
    """A train may be cut at a station where it has no call. For passengers it is then cut at the nearest call."""
    made: dict[TripPoint, CallOutlook] = {}
    for part in parts:
        served = [point for point in own.points if point.step in part.steps and point.step not in part.skips]
        for point in served:
            arrival = departure = None
            if point != served[0] or part.steps.start == 0:
                arrival = part.arrival(point, own.train)
            if point != served[-1] or part.steps.stop == len(own.train.route):
                departure = part.movement(point.step + 1, point.departure)
                departure = departure._replace(leaves_line=point.step == len(own.train.route) - 1)
            made[point] = CallOutlook(point.sequence, point.name, arrival, departure)
    for point in own.points:
        yield made.get(point) or CallOutlook(point.sequence, point.name)


def _beyond(own: TrainCalls, parts: Sequence[_Part], later: Sequence[TrainCalls]) -> Iterator[CallOutlook]:
    """The calls after the train has left the line, up to where the trip comes back to it."""
    gets_through = bool(parts) and parts[-1].steps.stop == len(own.train.route)
    if gets_through and len(parts[-1].run.times) > len(parts[-1].steps):
        return
    last, returns = own.points[-1].sequence, later[0].points[0].sequence if later else None
    movement = _NO_FORECAST if gets_through else None
    for call in sorted(own.trip.elsewhere):
        if last is not None and last < call.sequence and (returns is None or call.sequence < returns):
            yield CallOutlook(call.sequence, call.stop_id, movement, movement, on_line=False)
