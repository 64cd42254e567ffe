"""What a draft records of each train's trip, so that real-time updates find it."""

import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from timerec.drafting.draft import Draft
from timerec.drafting.traffic.local_days import feed_shift
from timerec.drafting.traffic.runs import TripRun, Visit
from timerec.formats.text import limits
from timerec.railway.days import ServiceDay
from timerec.railway.trains import FeedCall, FeedTrip


def feed_trip(draft: Draft, run: TripRun) -> FeedTrip:
    """With the portions that the train carries."""
    stations = {visit.station for visit in run.visits}
    portions = [
        _trip(draft, portion, (visit for visit in portion.visits if visit.station in stations))
        for portion, carrier in draft.traffic.portions
        if carrier is run
    ]
    return replace(_trip(draft, run, run.visits), portions=tuple(portions))


def _trip(draft: Draft, run: TripRun, visits: Iterable[Visit]) -> FeedTrip:
    trip, first = run.trip, run.trip.calls[0].departure or 0
    stops = {visit.sequence: draft.line.names[visit.station] for visit in visits if visit.sequence is not None}
    leaves = first if run.start is None else run.start
    day = run.early - run.overnight
    zones_apart = feed_shift(draft.published, ServiceDay(draft.traffic.day + timedelta(day), draft.traffic.timezone))

    def own(time: int | None) -> int | None:
        """None for a time before the day begins on the line, as no time is below 0."""
        if time is None:
            return None
        local = max(0, time + leaves - first) + zones_apart
        return local if local >= 0 else None

    return FeedTrip(
        id=_text(trip.id),
        start=run.start,
        stops=tuple(stops.items()),
        route=_text(trip.route_id),
        direction=trip.direction,
        leaves=leaves,
        day=day,
        elsewhere=tuple(
            FeedCall(call.sequence, call.stop_id, own(call.arrival), own(call.departure))
            for call in trip.calls
            if call.sequence not in stops and _text(call.stop_id)
        ),
    )


def _text(name: str) -> str | None:
    printable = all(c.isprintable() or unicodedata.category(c) == "Zs" for c in name)  # also a no-break space
    return name if printable and name.strip() and len(name) <= limits.TEXT else None
