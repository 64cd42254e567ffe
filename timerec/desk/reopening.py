"""A reopening ends both the closures and the speed restrictions on its track. The desk gives one of them again."""

from collections.abc import Sequence
from dataclasses import replace

from timerec.errors import InputError
from timerec.railway.events import Closed, Entry, Reopened, Track
from timerec.railway.scenario import Scenario
from timerec.report.wording.events import closures_in_force


def left_in_force(timetable: Scenario, entries: Sequence[Entry], slow: bool) -> list[Entry]:
    """What must follow these reopenings, if they are to end only the restrictions (`slow`) or only the closures."""
    meant, others = [], []
    for reopening in (entry.event for entry in entries if isinstance(entry.event, Reopened) and not entry.withdraw):
        for event, end in closures_in_force(timetable, reopening.time):
            if not _is_ended_by(event, reopening):
                continue
            if bool(event.speed) == slow:
                meant.append(event)
            else:
                others.append(replace(event, track=_to_restore(event, reopening), start=reopening.time, end=end))
    if others and not meant:
        state = "is closed then, and has no speed restriction" if slow else "is not closed then, only slowed"
        raise InputError(f"that track {state}")
    return [Entry(event) for event in dict.fromkeys(others)]


def _is_ended_by(event: Closed, reopening: Reopened) -> bool:
    """On all of its track, or on some."""
    if event.start > reopening.time or reopening.named not in (None, event.named):
        return False
    opened = set(reopening.track.resources)
    if event.speed:
        return any(opened.issuperset(part) for part in event.track.parts)
    return not opened.isdisjoint(event.track.resources)


def _to_restore(event: Closed, reopening: Reopened) -> Track:
    """A closure is given again whole, as it also closes the one-track stations between its sections."""
    if event.speed and set(event.track.resources).issuperset(reopening.track.resources):
        return reopening.track
    return event.track
