"""Which categories share their vehicles."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from timerec.drafting.traffic.runs import TripRun
from timerec.formats.published import Published, PublishedTrip, Station
from timerec.railway.trains import Category

_MOST_TOGETHER = 3
"""Among more categories, some always make up for each other by chance."""
_MOST_UNEVEN = 20


def with_stock(
    categories: Mapping[PublishedTrip, Category],
    trains: Sequence[TripRun],
    published: Published,
    given: Collection[str],
) -> dict[PublishedTrip, Category]:
    """Those that share vehicles get one stock. It is that of a `given` category, or else of the commonest."""
    trips = {run.trip: categories[run.trip] for run in trains if not run.overnight}
    groups = {category: {category} for category in trips.values()}
    for sharing in (*_stated(trips, published), *_making_up(trips)):
        group = set().union(*(groups[category] for category in sharing))
        groups.update(dict.fromkeys(group, group))
    counts = Counter(trips.values())
    stocked = {}
    for category, group in groups.items():
        if len(group) > 1 and category.id not in given:
            first = max(group, key=lambda one: (one.id in given, counts[one], one.id))
            stocked[category] = replace(category, stock=first.stock or first.id)
    return {trip: stocked.get(category, category) for trip, category in categories.items()}


def _stated(trips: Mapping[PublishedTrip, Category], published: Published) -> Iterator[set[Category]]:
    """The categories of each block, and of each two linked trips."""
    blocks: dict[str, set[Category]] = {}
    for trip, category in trips.items():
        if trip.block:
            blocks.setdefault(trip.block, set()).add(category)
    yield from blocks.values()
    yield from ({trips[a], trips[b]} for a, b in published.links if a in trips and b in trips)


def _making_up(trips: Mapping[PublishedTrip, Category]) -> Iterator[set[Category]]:
    """Categories of one operator that must swap vehicles, for these to end the day where they began it."""
    surplus: dict[tuple[Category, str], Counter[Station]] = {}
    for trip, category in trips.items():
        own = surplus.setdefault((category, trip.route.agency), Counter())
        own[trip.calls[0].station] -= trip.count
        own[trip.calls[-1].station] += trip.count
    uneven = [key for key, own in surplus.items() if any(own.values())][:_MOST_UNEVEN]
    explained: set[tuple[Category, str]] = set()
    for size in range(2, _MOST_TOGETHER + 1):
        for keys in combinations(uneven, size):
            total: Counter[Station] = Counter()
            for key in keys:
                total.update(surplus[key])
            if explained.isdisjoint(keys) and len({agency for _, agency in keys}) == 1 and not any(total.values()):
                explained.update(keys)
                yield {category for category, _ in keys}
