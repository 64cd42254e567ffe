"""A few categories for the line's trains, and the names by which people know the trains."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import ceil
from operator import attrgetter
from statistics import mean, median
from unicodedata import normalize

from timerec.clock import ONE_DAY
from timerec.drafting.track.line import Line
from timerec.drafting.track.safety import RELEASE
from timerec.drafting.traffic.runs import TripRun
from timerec.formats.published import PublishedTrip, plain
from timerec.formats.text import limits
from timerec.formats.text.fields import folded
from timerec.formats.timetable.calls import Call
from timerec.formats.timetable.columns import NO_CATEGORY
from timerec.railway.trains import Category

_MOST = 6
"""A way to name the categories is of use only if it makes no more than so many."""
_LONG_DISTANCE = ("high-speed", "long-distance", "inter-regional", "sleeper")


def _letters(name: str) -> str:
    """IC, from IC 521 or from IC."""
    match = re.fullmatch(r"([^\W\d_][^\d]{0,11}?)[ -]?\d*", name)
    return match[1] if match else ""


_LABELS: tuple[Callable[[PublishedTrip], str], ...] = (
    lambda trip: _letters(trip.name),
    lambda trip: trip.route.name if len(trip.route.name) <= 30 else "",
    lambda trip: _letters(trip.route.name),
    lambda trip: trip.route.kind,
)


def categorise(
    runs: Sequence[TripRun], today: int, line: Line, given: Mapping[str, Category], as_named: bool
) -> dict[PublishedTrip, Category]:
    """By the first label that every train of the day has, and that makes few groups, or best fits the `given` ones.

    With `as_named`, each route is a category.
    """
    trips = {run.trip for run in runs if run.days & today}
    labels = [(label, set(map(label, trips))) for label in _LABELS]
    usable = [label for label, names in labels if all(names) and (len(names) <= _MOST or not names.isdisjoint(given))]
    label = max(usable or _LABELS[-1:], key=lambda label: sum(label(trip) in given for trip in trips))
    if as_named:
        label = attrgetter("route.name")
    spellings = {folded(name): category for category in given.values() for name in (category.name, category.id)}
    if as_named and len(given) == 1:  # a table without categories takes the line's only one
        spellings.setdefault(NO_CATEGORY, *given.values())
    groups: dict[str, list[TripRun]] = {}
    for run in runs:
        groups.setdefault(label(run.trip) or run.trip.route.kind, []).append(run)
    ranks = {name: _rank([run for run in group if run.days & today] or group) for name, group in groups.items()}
    used = sorted({ranks[label(trip)] for trip in trips})
    categories: dict[PublishedTrip, Category] = {}
    for name, group in groups.items():
        priority = 1 + sum(rank < ranks[name] for rank in used)
        category = spellings.get(folded(name)) or _category(name, priority, group, line)
        categories |= dict.fromkeys((run.trip for run in group), category)
    return categories


def _rank(runs: Sequence[TripRun]) -> int:
    """Long-distance trains come first, and then those that pass more stations."""
    passed = [visit.passes for run in runs for visit in run.visits[1:-1]]
    share = mean(passed) if passed else 0
    far = mean(run.trip.route.kind in _LONG_DISTANCE for run in runs) > 0.5
    if far:
        return 3
    if share > 0.5:
        return 2
    return 1 if share > 0.2 else 0


def _category(name: str, priority: int, runs: Sequence[TripRun], line: Line) -> Category:
    paces, dwells = [], []
    for run in runs:
        timed = [(v.station, v.arrival, v.departure) for v in run.visits if v.arrival and v.departure]
        paces += [3.6 * line.distance(a[0], b[0]) / (b[1] - a[2]) for a, b in pairwise(timed) if b[1] > a[2]]
        dwells += [departure - arrival for _, arrival, departure in timed[1:-1] if departure > arrival]
    # A good average from stop to stop is about four fifths of the top speed.
    brisk = sorted(paces)[len(paces) * 9 // 10] if paces else 60
    speed = min(max(10 * ceil(brisk / 8), 30), 320)
    calls = sum(not visit.passes for run in runs for visit in run.visits[1:-1])
    usual = median(dwells) if 2 * len(dwells) > calls else 30
    return Category(
        id=name,
        name=name,
        priority=priority,
        stop_time=5 * ceil(speed / 3.6 / (2 * 0.5) / 5),  # braking at 0.5 m/s²
        start_time=5 * ceil(speed / 3.6 / (2 * 0.4) / 5),
        release_time=RELEASE,
        release_time_standing=RELEASE,
        speed=speed,
        min_dwell=60 if usual >= 60 else min(30, int(usual)),
    )


def fast_enough(
    categories: Mapping[PublishedTrip, Category], calls: Mapping[TripRun, Sequence[Call]], line: Line
) -> dict[PublishedTrip, Category]:
    """With speeds at which these runs can keep their times, which may be a minute out."""
    speeds = {category: category.speed or 0 for category in categories.values()}
    for run, own in calls.items():
        category = categories[run.trip]
        for (a, leaves), (b, comes) in pairwise(zip(run.visits, own, strict=True)):
            pace = 3.6 * line.distance(a.station, b.station) / (comes.arrival - leaves.departure + 60)
            speeds[category] = max(speeds[category], min(10 * ceil(pace / 10), limits.SPEED))
    faster = {category: replace(category, speed=speed) for category, speed in speeds.items()}
    return {trip: faster[category] for trip, category in categories.items()}


def name_trains(runs: Sequence[TripRun], today: int) -> None:
    """The train's number where the feed has one that is unique on the day, and else its trip_id."""
    numbers = Counter(
        folded(trip.name) for trip in {run.trip for run in runs if run.days & today and not run.overnight}
    )
    own = {run.trip for run in runs if run.days & today and not run.overnight}
    taken: set[str] = set()
    for run in sorted(runs, key=lambda run: run.overnight):
        trip = run.trip
        numbered = re.search(r"\d", trip.name) and (numbers[folded(trip.name)] == 1 or trip not in own)
        name = (trip.name if numbered else plain(trip.id[-60:])).lstrip("# ").replace("=", "-") or "train"
        name = normalize("NFC", name)  # as the table is read back
        if run.start is not None:
            name += "@" + ONE_DAY.time(run.start).removesuffix(":00")
        if run.days & today:
            stem, part = name, 1
            if run.overnight and (run.early or folded(name) in taken):
                name = stem = f"{name}/prev"
            while folded(name) in taken:
                part += 1
                name = f"{stem}/{part}"
            taken.add(folded(name))
        run.name = name
