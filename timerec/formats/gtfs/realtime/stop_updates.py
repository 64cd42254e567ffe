"""A trip's calls as GTFS-Realtime's stop time updates."""

from collections.abc import Sequence
from typing import NamedTuple

from timerec.formats.gtfs.realtime import message as kinds
from timerec.formats.gtfs.realtime.outlook import CallOutlook, Movement
from timerec.formats.gtfs.realtime.wire import Message

_ASSUMED = 60
"""The uncertainty of a time that is past, and that nobody has reported. Any above 0 says that it is no measurement."""


class TripStop(NamedTuple):
    call: CallOutlook
    stop_id: str | None
    has_timetable: bool = True
    """False where the static feed leaves the times blank."""
    is_first: bool = False
    is_last: bool = False

    @property
    def movements(self) -> dict[str, Movement]:
        both = {"arrival": self.call.arrival, "departure": self.call.departure}
        return {name: movement for name, movement in both.items() if movement is not None}

    @property
    def has_forecast(self) -> bool:
        """An arrival alone will not do for a train that is to go on: it would be taken to leave again at once."""
        return not self.call.is_skipped and all(movement.time is not None for movement in self.movements.values())


def stop_updates(stops: Sequence[TripStop], kind: int, origin: int, now: int) -> tuple[int, list[Message]]:
    """The trip's schedule_relationship, and its updates. `origin` is the Unix time from which the times count.

    `kind` is SCHEDULED, UNSCHEDULED or NEW. An UNSCHEDULED trip may have no other kind of stop, so one that needs
    another is SCHEDULED.
    """
    trip_kind = kind
    if kind == kinds.UNSCHEDULED and not all(stop.has_forecast for stop in stops):
        trip_kind = kinds.SCHEDULED
    updates: list[Message] = []
    latest = -1
    for stop in stops:
        events: dict[str, dict[str, int]] = {}
        if stop.call.is_skipped:
            stop_kind = kinds.SKIPPED
        elif not stop.has_forecast:
            stop_kind = kinds.NO_DATA
        else:
            stop_kind = kinds.UNSCHEDULED_STOP if trip_kind == kinds.UNSCHEDULED else kinds.SCHEDULED
            has_delay = stop.has_timetable and kind != kinds.UNSCHEDULED
            for name, movement in stop.movements.items():
                # Times must increase from call to call, but a second part may leave before the first has arrived.
                is_in_order = (movement.time or 0) > latest
                events[name] = _event(movement, has_delay or not is_in_order, origin, now)
                if not is_in_order:
                    del events[name]["time"]
            latest = max(latest, *(movement.time or 0 for movement in stop.movements.values()))
        if kind == kinds.NEW:
            for name, movement in stop.movements.items():
                events.setdefault(name, {})["scheduled_time"] = origin + movement.planned
        names = {"stop_sequence": stop.call.sequence, "stop_id": stop.stop_id}
        updates.append({**names, **events, "schedule_relationship": stop_kind, "stop_time_properties": _cut(stop)})
    return trip_kind, updates


def _event(movement: Movement, has_delay: bool, origin: int, now: int) -> dict[str, int]:
    time = movement.time or 0
    event = {"time": origin + time}
    if has_delay:
        event["delay"] = time - movement.planned
    if movement.reported:
        event["uncertainty"] = 0
    elif time <= now:
        event["uncertainty"] = _ASSUMED
    return event


def _cut(stop: TripStop) -> Message | None:
    """Nobody can board where a train ends short, or alight where it starts late.

    Between two neighbouring calls, nothing else shows that a train runs in two parts.
    """
    if stop.call.is_skipped:
        return None
    if stop.call.departure is None and not stop.is_last:
        return {"pickup_type": kinds.NOBODY}
    if stop.call.arrival is None and not stop.is_first:
        return {"drop_off_type": kinds.NOBODY}
    return None
