"""What a feed has to offer: its rail lines, by their ends, and its dates."""

from collections import Counter
from datetime import date
from typing import NamedTuple

from timerec.drafting.traffic.day_sets import period
from timerec.formats.published import Published, PublishedTrip, ServiceCalendar


class Offer(NamedTuple):
    start: str
    end: str
    trains: int
    routes: list[str]
    """The feed's names for them, where these say more than the two ends."""
    dates: tuple[date, date] | None


def offers(published: Published, day: date | None) -> list[Offer]:
    """Each pair of stations between which trips run from end to end, in order of name."""
    lines: dict[tuple[str, str], list[PublishedTrip]] = {}
    services = {trip.service for trip in published.trips}
    running: set[ServiceCalendar] = {service for service in services if not day or service.runs(day.toordinal())}
    for trip in published.trips:
        if trip.service in running:
            names = [call.station.name for call in trip.calls]
            end = names[-1] if names[-1] != names[0] else names[len(names) // 2]
            lines.setdefault((min(names[0], end), max(names[0], end)), []).append(trip)
    found = []
    for (start, end), trips in sorted(lines.items()):
        routes = Counter(trip.route.name for trip in trips if not (start in trip.route.name and end in trip.route.name))
        dates = period({trip.service for trip in trips})
        found.append(Offer(start, end, sum(t.count for t in trips), [r for r, _ in routes.most_common() if r], dates))
    return found
