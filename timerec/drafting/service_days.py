"""A feed's trains on a user's line, day after day."""

import warnings
from collections.abc import Iterable, Iterator
from datetime import date

from timerec.drafting.draft import trains_for
from timerec.drafting.own_line import OwnLine
from timerec.drafting.proof import prove
from timerec.drafting.traffic.local_days import feed_shift, zone_of
from timerec.errors import InputError, NoTrains
from timerec.formats.published import Published
from timerec.formats.text.limits import DAY
from timerec.railway.days import ServiceDay
from timerec.railway.scenario import Scenario


def service_days(own: OwnLine, feed: Published, dates: Iterable[date]) -> Iterator[Scenario | None]:
    """Each as `import --line` would write it; None for a day without trains. Alike days are drafted once."""
    services = list({trip.service for trip in feed.trips})
    drafted: dict[tuple[int, ...], Scenario | None] = {}
    zone = zone_of(feed, own.matched(feed).way.stations)
    _check_zone(own, feed, zone)
    near = _days_in_sight(feed, zone)
    for day in dates:
        shifts = [feed_shift(feed, ServiceDay(day, zone), other) for other in near]
        running = (*shifts, *(service.runs(day.toordinal() + other) for other in near for service in services))
        if running not in drafted:
            try:
                draft = trains_for(own, feed, day)
                drafted[running] = prove(draft)
            except NoTrains:
                drafted[running] = None
            else:
                if draft.conflicts:
                    doubt = f"some trains of {day} do not fit the track; `timerec import --line` lists them"
                    warnings.warn(f"{feed.path}: {doubt}", stacklevel=1)
        yield drafted[running]


def _days_in_sight(feed: Published, zone: str) -> range:
    """The service days whose trains a day can have, counted from it."""
    ends = (max([0, *(starts.stop for starts in trip.starts)]) + (trip.calls[-1].arrival or 0) for trip in feed.trips)
    spread = 0 if zone == feed.timezone else 1
    return range(-((max(ends) + 3600) // DAY) - spread, 1 + spread)


def _check_zone(own: OwnLine, feed: Published, zone: str) -> None:
    """An older import has the agency's times, and they must not be mixed with the stations'."""
    day = own.data.get("gtfs")
    if zone != feed.timezone and isinstance(day, dict) and day.get("timezone") == feed.timezone:
        raise InputError(
            f"{own.path}: its times are those of {feed.timezone}, but its stations lie in {zone}; "
            "import it again with --line"
        )
