"""A train that runs in two parts keeps its number, so what is said of it must find the right part."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from timerec.railway import events
from timerec.railway.events import END, Entry, Event
from timerec.railway.trains import Train

_AT_A_PLACE = (
    events.Forecast
    | events.Failed
    | events.Ends
    | events.Starts
    | events.Skips
    | events.UsesTrack
    | events.WaitsFor
    | events.LeavesWithout
)


def for_its_part(event: Event, trains: Mapping[str, Train]) -> Event:
    """The event for the train's second part, if it names a place at which only that part runs."""
    if not isinstance(event, events.Moved | events.GoesFirst | _AT_A_PLACE):
        return event
    if isinstance(event, events.Ends) and event.resumes:
        return event
    second = next((train for train in trains.values() if train.part_of == event.train), None)
    if second is None or not _is_on(event, second):
        return event
    if event.train in trains and _is_on(event, trains[event.train]):
        return event
    return replace(event, train=second.id)


def fed_to(second: Train, entries: Iterable[Entry]) -> list[Entry]:
    """A feed knows only the whole train. Of its reports on that, those that are about the second part."""
    return [entry for entry in entries if entry.feed and _is_on(entry.event, second)]


def _is_on(event: Event, train: Train) -> bool:
    if isinstance(event, events.Moved):
        return event.resource != END and any(event.resource in (r.id, r.opposite) for r in train.route)
    if isinstance(event, events.GoesFirst):
        return not set(event.track.resources).isdisjoint(train.resource_ids)
    return isinstance(event, _AT_A_PLACE) and event.place is not None and train.step_at(event.place) is not None
