"""From a published timetable to a line with its trains: on track that is inferred, or on the user's own."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

from timerec.drafting.own_line import OwnLine
from timerec.drafting.track.fitting import fit
from timerec.drafting.track.known import Known, known_stretches
from timerec.drafting.track.line import Line
from timerec.drafting.track.loops import is_enough, likely_loops, with_loops
from timerec.drafting.track.placing import Fit
from timerec.drafting.track.survey import InferredTrack, survey
from timerec.drafting.traffic.branches import Branches
from timerec.drafting.traffic.categories import categorise, fast_enough
from timerec.drafting.traffic.corridor import Corridor
from timerec.drafting.traffic.day import Remark, Traffic, traffic_on
from timerec.drafting.traffic.distances import positions
from timerec.drafting.traffic.runs import TripRun
from timerec.drafting.vehicles.stock import with_stock
from timerec.drafting.vehicles.turnbacks import likely_turnbacks
from timerec.drafting.vehicles.workings import Roster, Working, turnbacks_of_other_days
from timerec.formats.published import Published, PublishedTrip, Station
from timerec.railway.conflict import Conflict
from timerec.railway.trains import Category


@dataclass
class Draft:
    published: Published
    way: Branches
    traffic: Traffic
    line: Line
    known: Known
    trains: list[TripRun]
    categories: dict[PublishedTrip, Category]
    fit: Fit
    workings: list[Working] = field(default_factory=list)
    """A guess that holds no track is left out of the files."""
    track: InferredTrack = field(default_factory=InferredTrack)
    km_source: str = ""
    loops: Collection[int] = ()
    """The stations that are not published: loops without a platform."""
    own: OwnLine | None = None
    """The user's line, if the trains run on that. No track is inferred then."""
    misfits: list[Remark] = field(default_factory=list)
    conflicts: Sequence[Conflict] = ()
    """What the timetable does and the track cannot hold."""
    table: str = ""
    """Its timetable as CSV, once `prove` has checked that."""

    @property
    def name(self) -> str:
        """Its first station and its other ends, of which a large network names only some."""
        layout = self.line.layout
        first = layout.lines[0][0]
        ends = [end for line in layout.lines for end in (line[0], line[-1]) if len(layout.beside[end]) == 1]
        others = [self.line.names[end] for end in ends if end != first]
        if len(others) > 3:
            others[2:] = [f"{len(others) - 2} more"]
        if len(others) > 1:
            others = [", ".join(others[:-1]), others[-1]]
        return f"{self.line.names[first]} – {' and '.join(others)}"


def draft_line(
    published: Published,
    way: Branches,
    day: date | None,
    single: Sequence[str] = (),
    double: Sequence[str] = (),
) -> Draft:
    """`single` and `double` name stretches whose track is known."""
    known = known_stretches(way.stations, way.layout, single, double)
    traffic = traffic_on(published, way, day)
    measured = [positions(Corridor(way.chain(own), way.network), published.is_feed) for own in way.layout.lines]
    names, km = [station.name for station in way.stations], [km for km, _ in measured]
    line = Line(names, way.layout, km, traffic.runs, published.path)
    draft = _fitted(published, way, traffic, line, known, traffic.runs, {})
    draft = _with_loops(draft, single, double)
    _add_vehicles(draft, {})
    others = turnbacks_of_other_days([run for run in draft.fit.calls if not run.days & traffic.today])
    workings = draft.workings + others
    draft.track = survey(draft.line, draft.fit, draft.categories, workings, traffic.today, draft.known)
    draft.km_source = ", or from ".join(dict.fromkeys(source for _, source in measured))
    return draft


def trains_for(own: OwnLine, published: Published, day: date | None) -> Draft:
    """One day's trains, on a line that stays as it is."""
    match = own.matched(published)
    traffic = traffic_on(published, match.way, day, match.moved)
    line = Line(own.names, own.layout, own.km, traffic.runs, published.path, own.lengths)
    trains = [run for run in traffic.runs if run.days & traffic.today]
    draft = _fitted(published, match.way, traffic, line, own.known(), trains, own.categories)
    draft.own = own
    _add_vehicles(draft, own.categories)
    draft.workings, at_halts = own.workings(draft.workings, trains)
    draft.misfits = [*match.misfits(traffic.today), at_halts]
    return draft


def _fitted(
    published: Published,
    way: Branches,
    traffic: Traffic,
    line: Line,
    known: Known,
    runs: Sequence[TripRun],
    given: dict[str, Category],
) -> Draft:
    today = traffic.today
    categories = categorise(traffic.runs, today, line, given, as_named=not published.is_feed)
    fitted = fit(line, runs, categories, today, known)
    trains = [run for run in runs if run.days & today]
    return Draft(published, way, traffic, line, known, trains, categories, fitted)


def _with_loops(draft: Draft, single: Sequence[str], double: Sequence[str]) -> Draft:
    """With a loop in place of each double section for which that is enough."""
    places = likely_loops(draft.line, draft.fit, draft.known)
    while places:
        trial = _refitted(draft, places, single, double)
        enough = {
            section: share
            for (section, share), loop in zip(places.items(), trial.loops, strict=True)
            if is_enough(loop, trial.line.layout, trial.fit, draft.fit)
        }
        if enough == places:
            is_better = len(trial.fit.double) < len(draft.fit.double) and len(trial.fit.unheld) <= len(draft.fit.unheld)
            return trial if is_better else draft
        places = enough
    return draft


def _refitted(draft: Draft, places: Mapping[int, float], single: Sequence[str], double: Sequence[str]) -> Draft:
    names, layout, km = with_loops(draft.line, places)
    loops = range(len(draft.line.names), len(names))
    way = replace(draft.way, stations=(*draft.way.stations, *(Station(names[n], None) for n in loops)), layout=layout)
    traffic = draft.traffic.over(layout)
    line = Line(names, layout, km, traffic.runs, draft.published.path)
    known = known_stretches(way.stations, layout, single, double)
    return replace(_fitted(draft.published, way, traffic, line, known, traffic.runs, {}), loops=loops)


def _add_vehicles(draft: Draft, given: Mapping[str, Category]) -> None:
    """What follows from the times once they are chosen: speeds, stock and workings."""
    trains, traffic = draft.trains, draft.traffic
    for bend in draft.fit.bends:  # vehicles are ready only when they really come in
        if bend.arrives and bend.station == (end := bend.run.visits[-1]).station:
            bend.run.visits[-1] = end._replace(arrival=max(bend.taken, bend.published))
    categories = fast_enough(draft.categories, {run: draft.fit.calls[run] for run in trains}, draft.line)
    draft.categories = with_stock(categories, trains, draft.published, given)
    roster = Roster(draft.published, traffic.days, traffic.today)
    draft.workings = roster.workings(trains) + likely_turnbacks(trains, roster, categories, draft.line.layout)
