"""The trains of a line on the chosen day, and those of other days that are evidence of its track."""

from collections import Counter
from collections.abc import Callable, Sequence
from datetime import date
from functools import reduce
from itertools import chain
from operator import or_
from typing import NamedTuple

from timerec.drafting.layout import Layout
from timerec.drafting.traffic.branches import Branches
from timerec.drafting.traffic.categories import name_trains
from timerec.drafting.traffic.day_sets import DaySets, period
from timerec.drafting.traffic.local_days import before_the_day, on_local_days, today_in, zone_of
from timerec.drafting.traffic.runs import TripRun, cut_trips, distinct, uncoupled
from timerec.errors import InputError, NoTrains
from timerec.formats.published import Published, PublishedTrip, Station, plain
from timerec.formats.text import limits
from timerec.railway.days import ServiceDay

Remark = tuple[str, list[str]]
"""A heading, and its cases."""


class Traffic(NamedTuple):
    day: date
    days: DaySets
    evidence: int
    """The days on which the line has trains."""
    runs: list[TripRun]
    portions: list[tuple[TripRun, TripRun]]
    left_out: list[Remark]
    timezone: str = ""
    """That of its times. Only a feed has one."""

    @property
    def today(self) -> int:
        return self.days.only(self.day)

    def over(self, layout: Layout) -> "Traffic":
        """The same trains on a layout with further stations, which they pass."""
        moved = {run: run.over(layout) for run in chain(self.runs, *self.portions)}
        portions = [(moved[portion], moved[carrier]) for portion, carrier in self.portions]
        return self._replace(runs=[moved[run] for run in self.runs], portions=portions)


def traffic_on(
    published: Published, way: Branches, asked: date | None, moved: Callable[[list[TripRun]], list[TripRun]] = list
) -> Traffic:
    """Without a day, it is today if the line has trains today, and else the nearest day with the most trains.

    `moved` takes runs from the stations of `way` to those of the user's own lines.
    """
    covered = period({trip.service for trip in published.trips})
    if not covered:
        faults = (trip.service.fault for trip in published.trips if trip.service.fault)
        raise InputError(next(faults, f"{published.path}: its calendars have no day on which a train runs"))
    zone = zone_of(published, way.stations)
    middle = min(max(asked or today_in(zone), covered[0]), covered[1])
    days = DaySets(middle)
    runs, beside, bypasses = cut_trips(way, days, published.path)
    faulty = [run for run in runs if run.trip.fault]
    runs = moved([run for run in runs if not run.trip.fault])
    day = _chosen_day(published, runs + faulty, days, asked, middle, zone)
    today = days.only(day)
    for run in faulty:
        if run.days & today:
            raise InputError(run.trip.fault)
    evidence = reduce(or_, (run.days for run in runs))
    too_early = []
    if published.is_feed:  # a table's day has only the trains that it lists
        too_early = before_the_day(runs, published, ServiceDay(day, zone), today)
        runs = on_local_days(runs, published, ServiceDay(day, zone), today)
    if sum(bool(run.days & today) for run in runs) > limits.TRAINS:
        raise InputError(f"{published.path}: the line has more trains on {day} than the limit of {limits.TRAINS:,}")
    left_out = _left_out(faulty, [run for run in beside if run.days & today])
    left_out.append(_rings(bypasses, days, today, published.is_feed))
    left_out.append(("As the clocks go back, the day begins at 1:00. These trains run before that", too_early))
    elsewhere = [station.name for station in way.stations if (station.timezone or published.timezone) != zone]
    left_out.append((f"These stations lie in another time zone, but all times are those of {zone}", elsewhere))
    if not published.is_feed:
        taken = {run.trip for run in runs}
        missing = [trip.id for trip in published.trips if trip not in taken and days.of(trip.service) & today]
        left_out.append(("These trains do not run on the line, and are left out", missing))
    runs, portions = uncoupled(runs)
    runs = distinct(runs, today)
    name_trains(runs, today)
    return Traffic(day, days, evidence, runs, [pair for pair in portions if pair[0].days & today], left_out, zone)


def _rings(
    bypasses: Sequence[tuple[Station, Station, list[PublishedTrip]]], days: DaySets, today: int, is_feed: bool
) -> Remark:
    names: dict[str, list[str]] = {}
    for a, b, trips in bypasses:
        for trip in trips:
            if days.of(trip.service) & today:
                number = trip.name if any(map(str.isdigit, trip.name)) else plain(trip.id[-60:])
                names.setdefault(" – ".join(sorted((a.name, b.name))), []).append(number)
    heading = (
        "Rings are beyond the import. These trips take a second way between two stations, and that part of them is "
        "left out"
    )
    if not is_feed:
        heading += (
            ". If it is the same line, and they only call at other stations, let one train list all stations: "
            "without times where it passes, or in a grid with |"
        )
    return heading, [f"{ends}: {', '.join(trips)}" for ends, trips in names.items()]


def _left_out(faulty: Sequence[TripRun], beside: Sequence[TripRun]) -> list[Remark]:
    return [
        (
            "These trips of other days make no sense, and are no evidence of track",
            list(dict.fromkeys(run.trip.fault for run in faulty)),
        ),
        (
            "These trips are left out: their stops only share the names of the line's, as on a line beside it",
            list(dict.fromkeys(plain(run.trip.id[-60:]) for run in beside)),
        ),
    ]


def _chosen_day(
    published: Published, runs: Sequence[TripRun], days: DaySets, asked: date | None, middle: date, zone: str
) -> date:
    trains: Counter[date] = Counter()
    for running, count in Counter(run.days for run in runs).items():
        trains.update(dict.fromkeys(days.dates(running), count))
    if not trains:
        raise NoTrains(f"{published.path}: no train runs on this line within a year of {middle}; try another --date")
    if asked is None:
        today = today_in(zone)
        return today if today in trains else max(trains, key=lambda d: (trains[d], -abs(d - middle)))
    if asked not in trains:
        nearest = min(trains, key=lambda day: abs(day - asked))
        raise NoTrains(
            f"{published.path}: no train runs on this line on {asked}; it has trains from {min(trains)} "
            f"to {max(trains)}, and the nearest day is {nearest}"
        )
    return asked
