"""Where something happens, by the stations that people know."""

from typing import NamedTuple

from timerec.railway.places import Places, ends_of
from timerec.railway.trains import Train


class Location(NamedTuple):
    """In a station, just outside the network, or on the open line between two stations."""

    place: str
    """The station. On the open line, the one behind."""
    towards: str | None = None
    """On the open line, the station ahead."""
    outside: bool = False

    @classmethod
    def of_step(cls, train: Train, step: int) -> "Location":
        """Step -1 is outside the network."""
        if step < 0:
            return cls(train.route[0].place, outside=True)
        if train.route[step].type == "station":
            return cls(train.route[step].place)
        return cls(*ends_of(train, step))

    @classmethod
    def of_resource(cls, places: Places, resource: str) -> "Location":
        ends = places.ends(resource)
        if len(ends) == 2:
            return cls(ends[0], ends[1])
        return cls(ends[0] if ends else resource)


def starts_on_the_line(train: Train) -> bool:
    """Whether its journey begins in its first station. Only a feed can tell of earlier stops, beyond the network."""
    trip = train.trip
    if trip is None or not trip.stops:
        return True
    sequence, place = trip.stops[0]
    return place != train.route[0].place or all(call.sequence > sequence for call in trip.elsewhere)
