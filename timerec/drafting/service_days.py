"""A feed's trains on a user's line, day after day."""

import warnings
from collections.abc import Iterable, Iterator
from datetime import date

from timerec.drafting.draft import trains_for
from timerec.drafting.own_line import OwnLine
from timerec.drafting.proof import prove
from timerec.errors import NoTrains
from timerec.formats.published import Published
from timerec.railway.scenario import Scenario


def service_days(own: OwnLine, feed: Published, dates: Iterable[date]) -> Iterator[Scenario | None]:
    """Each as `import --line` would write it; None for a day without trains. Alike days are drafted once."""
    services = list({trip.service for trip in feed.trips})
    drafted: dict[tuple[bool, ...], Scenario | None] = {}
    for day in dates:
        running = tuple(service.runs(day.toordinal() - back) for back in (0, 1) for service in services)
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
