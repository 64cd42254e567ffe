"""From a feed and two stations to a line with its timetable."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from timerec.errors import InputError
from timerec.formats.gtfs.categories import categorise, fast_enough, name_trains
from timerec.formats.gtfs.distances import positions
from timerec.formats.gtfs.feed import Feed, Trip
from timerec.formats.gtfs.fitting import Fit, fit
from timerec.formats.gtfs.line import Line
from timerec.formats.gtfs.runs import Run, after_midnight, cut_trips, distinct, in_parts, uncoupled
from timerec.formats.gtfs.services import Days, period
from timerec.formats.gtfs.stations import Station
from timerec.formats.gtfs.survey import Track, survey
from timerec.formats.gtfs.way import Way, find_way
from timerec.formats.text import limits
from timerec.railway.conflict import Conflict
from timerec.railway.special import Turnaround
from timerec.railway.trains import Category

_TURNAROUND = 300


@dataclass
class Draft:
    feed: Feed
    way: Way
    line: Line
    km_source: str
    day: date
    days: Days
    evidence: int
    """The days whose timetables the track fits."""
    trains: list[Run]
    categories: dict[Trip, Category]
    fit: Fit
    track: Track
    portions: list[tuple[Run, Run]]
    turnarounds: list[Turnaround]
    conflicts: Sequence[Conflict] = ()
    """What the timetable does and the model cannot hold."""

    @property
    def name(self) -> str:
        return f"{self.line.names[0]} – {self.line.names[-1]}"


def draft_line(feed: Feed, points: Sequence[Station], day: date | None) -> Draft:
    """Without a day, it is today if the line has trains today, and else the nearest day with the most trains."""
    way = find_way(feed, points)
    covered = period({trip.service for trip in feed.trips})
    if not covered:
        raise InputError(f"{feed.path}: its calendars have no day on which a train runs")
    middle = min(max(day or date.today(), covered[0]), covered[1])
    days = Days(middle)
    runs = cut_trips(way, days)
    day = _chosen_day(feed, runs, days, day, middle)
    today = days.only(day)
    for run in runs:
        if run.trip.fault and run.days & today:
            raise InputError(run.trip.fault)
    runs = [run for run in runs if not run.trip.fault]
    evidence = 0
    for run in runs:
        evidence |= run.days
    runs += [later for run in runs for later in after_midnight(run)]
    if sum(bool(run.days & today) for run in runs) > limits.TRAINS:
        raise InputError(f"{feed.path}: the line has more trains on {day} than the limit of {limits.TRAINS:,}")
    runs, portions = uncoupled(runs)
    runs = distinct(runs, today)
    portions = [pair for pair in portions if pair[0].days & today]
    name_trains(runs, today)
    km, source = positions(way)
    line = Line([station.name for station in way.stations], km, runs, feed.path)
    categories = categorise(runs, today, km)
    fitted = fit(line, runs, categories, today)
    trains = [run for run in runs if run.days & today]
    categories = fast_enough(categories, {run: fitted.calls[run] for run in trains}, km)
    track = survey(line, fitted, categories, today)
    turnarounds = _turnarounds(trains, feed, days, today)
    return Draft(feed, way, line, source, day, days, evidence, trains, categories, fitted, track, portions, turnarounds)


def _chosen_day(feed: Feed, runs: Sequence[Run], days: Days, asked: date | None, middle: date) -> date:
    trains: Counter[date] = Counter()
    for running, count in Counter(run.days for run in runs).items():
        trains.update(dict.fromkeys(days.dates(running), count))
    if not trains:
        raise InputError(f"{feed.path}: no train runs on this line within a year of {middle}; try another --date")
    if asked is None:
        return date.today() if date.today() in trains else max(trains, key=lambda d: (trains[d], -abs(d - middle)))
    if asked not in trains:
        nearest = min(trains, key=lambda day: abs(day - asked))
        raise InputError(
            f"{feed.path}: no train runs on this line on {asked}; it has trains from {min(trains)} to {max(trains)}, "
            f"and the nearest day is {nearest}"
        )
    return asked


def _turnarounds(trains: Sequence[Run], feed: Feed, days: Days, today: int) -> list[Turnaround]:
    """A vehicle needs five minutes between two runs, or the less that the timetable gives it."""
    found = []
    for a, b in sorted(_same_vehicle(trains, feed, days, today), key=lambda pair: pair[0].visits[-1].arrival or 0):
        end, start = a.visits[-1], b.visits[0]
        spare = (start.departure or 0) - (end.arrival or 0)
        if end.station == start.station and spare >= 0 and not (end.leeway or start.leeway):
            found.append(Turnaround((a.name, b.name), min(spare, _TURNAROUND)))
    return found


def _same_vehicle(trains: Sequence[Run], feed: Feed, days: Days, today: int) -> Iterator[tuple[Run, Run]]:
    """Runs that follow each other: the parts of a trip that turns back on the line, and the trips of one block."""
    for parts in in_parts(trains):
        yield from pairwise(parts)
    for overnight, day in ((False, today), (True, today >> 1)):
        ending = {run.trip: run for run in trains if run.ends_here and run.overnight == overnight}
        starting = {run.trip: run for run in trains if run.starts_here and run.overnight == overnight}
        blocks: dict[str, list[Trip]] = {}
        for trip in feed.trips:
            if trip.block and not trip.starts and days.of(trip.service) & day:
                blocks.setdefault(trip.block, []).append(trip)
        for trips in blocks.values():
            for first, second in pairwise(sorted(trips, key=lambda trip: trip.calls[0].departure or 0)):
                if first in ending and second in starting:
                    yield ending[first], starting[second]
