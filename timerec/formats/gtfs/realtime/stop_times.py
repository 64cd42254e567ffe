"""The static feed's rows for the calls on a line. They have the platforms, and the times before the import bent any.

Reading only these is many times quicker than reading the feed.
"""

from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

from timerec.formats.gtfs.archive import Archive
from timerec.formats.gtfs.feed import read_timezone, time_in


class StopTimeRow(NamedTuple):
    """Both times are None if the feed leaves them blank."""

    stop_id: str
    arrival: int | None
    departure: int | None


@dataclass(frozen=True, slots=True)
class StopTimes:
    """Empty for a line without a feed."""

    timezone: str = ""
    trips: dict[str, dict[int, StopTimeRow]] = field(default_factory=dict)
    """Each trip's rows by stop_sequence. One that runs by frequency has all, as its times count from the first."""
    unscheduled: frozenset[str] = frozenset()
    """The trips that keep to a headway, and to no exact times."""


def read_stop_times(path: str, stop_ids: Container[str]) -> StopTimes:
    """A row that makes no sense is passed over, as the import has told of it."""
    archive, frequencies = Archive(path), {}
    if "frequencies.txt" in archive:
        frequencies = {
            trip: exact for _, (trip, exact) in archive.rows("frequencies.txt", ["trip_id"], ["exact_times"])
        }
    trips: dict[str, dict[int, StopTimeRow]] = {}
    columns = "trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"
    for _, (trip, stop, sequence, arrives, departs) in archive.rows("stop_times.txt", columns):
        rows = trips.setdefault(trip, {})
        if (stop in stop_ids or trip in frequencies) and sequence.isdecimal() and len(sequence) <= 18:
            arrival, departure = time_in(arrives or departs), time_in(departs or arrives)
            rows.setdefault(int(sequence), StopTimeRow(stop, arrival, departure))
    unscheduled = frozenset(trip for trip, exact in frequencies.items() if exact != "1")
    return StopTimes(read_timezone(archive), trips, unscheduled)
