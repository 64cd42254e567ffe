"""From a feed and two stations to a line with its timetable."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from timerec.drafting.track.fitting import fit
from timerec.drafting.track.known import Known
from timerec.drafting.track.line import Line
from timerec.drafting.track.placing import Fit
from timerec.drafting.track.survey import Track, survey
from timerec.drafting.traffic.categories import categorise, fast_enough, name_trains
from timerec.drafting.traffic.corridor import Corridor, find_corridor
from timerec.drafting.traffic.days import Days, period
from timerec.drafting.traffic.distances import positions
from timerec.drafting.traffic.runs import Run, after_midnight, cut_trips, distinct, uncoupled
from timerec.drafting.vehicles.turnbacks import likely_turnbacks
from timerec.drafting.vehicles.workings import Roster, Working, turnbacks_of_other_days
from timerec.errors import InputError
from timerec.formats.published import Published, Station, Trip, plain
from timerec.formats.text import limits
from timerec.railway.conflict import Conflict
from timerec.railway.trains import Category

Remark = tuple[str, list[str]]
"""A heading, and its cases."""


@dataclass
class Draft:
    published: Published
    way: Corridor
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
    workings: list[Working]
    """A guess that holds no track is left out of the files."""
    left_out: list[Remark]
    conflicts: Sequence[Conflict] = ()
    """What the timetable does and the model cannot hold."""

    @property
    def name(self) -> str:
        return f"{self.line.names[0]} – {self.line.names[-1]}"


def draft_line(published: Published, points: Sequence[Station], day: date | None) -> Draft:
    """Without a day, it is today if the line has trains today, and else the nearest day with the most trains."""
    way = find_corridor(published, points)
    covered = period({trip.service for trip in published.trips})
    if not covered:
        faults = (trip.service.fault for trip in published.trips if trip.service.fault)
        raise InputError(next(faults, f"{published.path}: its calendars have no day on which a train runs"))
    middle = min(max(day or date.today(), covered[0]), covered[1])
    days = Days(middle)
    runs, beside = cut_trips(way, days, published.path)
    day = _chosen_day(published, runs, days, day, middle)
    today = days.only(day)
    for run in runs:
        if run.trip.fault and run.days & today:
            raise InputError(run.trip.fault)
    left_out = _left_out(runs, [run for run in beside if run.days & today])
    runs = [run for run in runs if not run.trip.fault]
    evidence = 0
    for run in runs:
        evidence |= run.days
    runs += [later for run in runs for later in after_midnight(run)]
    if sum(bool(run.days & today) for run in runs) > limits.TRAINS:
        raise InputError(f"{published.path}: the line has more trains on {day} than the limit of {limits.TRAINS:,}")
    runs, portions = uncoupled(runs)
    runs = distinct(runs, today)
    portions = [pair for pair in portions if pair[0].days & today]
    name_trains(runs, today)
    km, source = positions(way)
    line = Line([station.name for station in way.stations], km, runs, published.path)
    categories = categorise(runs, today, km)
    fitted = fit(line, runs, categories, today, Known())
    for bend in fitted.bends:  # vehicles are ready when they really come in
        if bend.arrives and bend.station == (end := bend.run.visits[-1]).station:
            bend.run.visits[-1] = end._replace(arrival=max(bend.taken, bend.published))
    trains = [run for run in runs if run.days & today]
    categories = fast_enough(categories, {run: fitted.calls[run] for run in trains}, km)
    roster = Roster(published, days, today)
    stated = roster.workings(trains)
    others = turnbacks_of_other_days([run for run in fitted.calls if not run.days & today])
    track = survey(line, fitted, categories, stated + others, today, Known())
    workings = stated + likely_turnbacks(trains, roster, categories)
    return Draft(
        published,
        way,
        line,
        source,
        day,
        days,
        evidence,
        trains,
        categories,
        fitted,
        track,
        portions,
        workings,
        left_out,
    )


def _left_out(runs: Sequence[Run], beside: Sequence[Run]) -> list[Remark]:
    return [
        (
            "These trips of other days make no sense, and are no evidence of track",
            list(dict.fromkeys(run.trip.fault for run in runs if run.trip.fault)),
        ),
        (
            "These trips are left out: their stops only share the names of the line's, as on a line beside it",
            list(dict.fromkeys(plain(run.trip.id[-60:]) for run in beside)),
        ),
    ]


def _chosen_day(published: Published, runs: Sequence[Run], days: Days, asked: date | None, middle: date) -> date:
    trains: Counter[date] = Counter()
    for running, count in Counter(run.days for run in runs).items():
        trains.update(dict.fromkeys(days.dates(running), count))
    if not trains:
        raise InputError(f"{published.path}: no train runs on this line within a year of {middle}; try another --date")
    if asked is None:
        return date.today() if date.today() in trains else max(trains, key=lambda d: (trains[d], -abs(d - middle)))
    if asked not in trains:
        nearest = min(trains, key=lambda day: abs(day - asked))
        raise InputError(
            f"{published.path}: no train runs on this line on {asked}; it has trains from {min(trains)} "
            f"to {max(trains)}, and the nearest day is {nearest}"
        )
    return asked
