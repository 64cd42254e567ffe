"""A draft as a scenario, without any file. `writing.py` puts the same parts into words."""

from collections.abc import Iterator
from typing import Any

from timerec.drafting.draft import Draft
from timerec.drafting.evidence import duration, new_categories
from timerec.drafting.track.line import StationRow
from timerec.drafting.traffic.runs import TripRun
from timerec.formats.scenario.document import DayTrains, parse_scenario
from timerec.formats.scenario.lines import STATION_METRES
from timerec.formats.scenario.special import TURNAROUND
from timerec.formats.scenario.trains import TrainReader
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields
from timerec.formats.timetable.calls import Call
from timerec.formats.timetable.vehicles import read_workings
from timerec.formats.timetable.working import train_keys
from timerec.railway.scenario import Scenario

_CATEGORY_KEYS = ("id", "priority", "speed", "stop_time", "start_time", "release_time", "min_dwell")


def build_scenario(draft: Draft) -> Scenario:
    """What the draft's files will say of track, times and vehicles. It lacks the trains' own priorities and trips."""
    if own := draft.own:
        kept, _ = own.special(draft.trains)
        data = own.data | {
            "categories": [*own.data["categories"], *categories_data(draft)],
            "special": [*kept, *turnarounds_data(draft)],
        }
        data.pop("gtfs", None)  # that of an earlier import
    else:
        data = {
            "name": draft.name,
            "rules": rules_data(draft),
            "categories": categories_data(draft),
            "special": turnarounds_data(draft),
            "line": [{"stations": [station_data(draft, row) for row in rows]} for rows in draft.line.rows()],
        }
    return parse_scenario(data, str(own.path) if own else "line.toml", lambda reader: _day_trains(draft, reader))


def _day_trains(draft: Draft, reader: TrainReader) -> DayTrains:
    trains = reader.trains(_train(draft, run, reader) for run in draft.trains)
    rows = [[Fields({"train": run.name, **cells}, f"train {run.name!r}")] for run, cells in own_cells(draft)]
    return trains, list(read_workings(rows, trains, trains)), ()


def _train(draft: Draft, run: TripRun, reader: TrainReader) -> Fields:
    where = f"train {run.name!r}"
    calls = []
    for visit, call in zip(run.visits, draft.fit.calls[run], strict=True):
        arrival = call.departure if call.passes else call.arrival
        calls.append(Call(draft.line.names[visit.station], arrival, call.departure, where, call.passes))
    category = reader.categories[draft.categories[run.trip].id]
    names = reader.finder.route([call.station for call in calls], where)
    route = [reader.network.resources[name] for name in names]
    keys = train_keys(calls, route, category, reader.headings(names, where))
    return Fields({"id": run.name, "category": category.id, **keys}, where)


def own_cells(draft: Draft) -> Iterator[tuple[TripRun, dict[str, str]]]:
    """Each train with what its table says of it only once: its priority, and what its vehicles become."""
    holding = {working.inward: working for working in draft.workings if working.holds_track}
    for run in draft.trains:
        cells, working = dict(run.trip.cells), holding.get(run)
        if not (working and not working.guessed and run.ends_here):
            cells.pop("turnaround", None)  # it belongs to the working that the source states
        if working:
            cells["becomes"] = f"{working.outward.name}?" if working.guessed else working.outward.name
        yield run, cells


def rules_data(draft: Draft) -> dict[str, Any]:
    rules = draft.fit.rules
    return {
        "crossing": duration(rules.crossing),
        "non_simultaneous_arrival": duration(rules.non_simultaneous_arrival),
        "wait_outside": True,
    }


def categories_data(draft: Draft) -> list[dict[str, Any]]:
    """Those that the user's line does not have."""
    categories = []
    for category in new_categories(draft):
        stock = {"stock": category.stock} if category.stock else {}
        categories.append({key: getattr(category, key) for key in _CATEGORY_KEYS} | {"stops": "all"} | stock)
    return categories


def turnarounds_data(draft: Draft) -> list[dict[str, Any]]:
    """The stated workings that hold no track."""
    return [
        {
            "type": "turnaround",
            "trains": [working.inward.name, working.outward.name],
            "time": duration(min(working.layover, TURNAROUND)),
        }
        for working in draft.workings
        if not (working.holds_track or working.guessed)
    ]


def station_data(draft: Draft, row: StationRow) -> dict[str, Any]:
    data: dict[str, Any] = {"name": draft.line.names[row.station], "km": row.km}
    if row.is_first:
        data |= _tracks_data(draft, row.station)
    if row.section in draft.track.double:
        data["double"] = True
    if row.section in draft.track.blocks:
        data["blocks"] = draft.track.blocks[row.section].number
    return data | _further_data(draft, row.station) if row.is_first else data


def _tracks_data(draft: Draft, station: int) -> dict[str, Any]:
    line, track = draft.line, draft.track
    data: dict[str, Any] = {}
    if track.by_direction(station, line):
        data["tracks"] = {"odd": track.number(station, True, line), "even": track.number(station, False, line)}
    else:
        data["tracks"] = track.number(station, None, line)
    if track.is_halt(station, line):
        data["halt"] = True
    return data


def _further_data(draft: Draft, station: int) -> dict[str, Any]:
    line, track = draft.line, draft.track
    data: dict[str, Any] = {}
    if station in track.simultaneous:
        data["simultaneous_arrivals"] = True
    if station in draft.loops:
        data["turnback"] = False
    if line.lengths[station] != STATION_METRES:
        data["length"] = line.lengths[station]
    stop_ids = draft.way.stations[station].stop_ids
    if usable := [stop for stop in stop_ids if stop.isprintable() and 0 < len(stop) <= limits.TEXT]:
        data["stop_ids"] = usable
    return data
