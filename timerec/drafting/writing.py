"""A draft as a scenario for people to edit, and as the table of its trains."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from timerec.clock import ONE_DAY
from timerec.drafting.building import categories_data, own_cells, rules_data, station_data, turnarounds_data
from timerec.drafting.draft import Draft
from timerec.drafting.evidence import basis, evidence
from timerec.drafting.own_line import IMPORTED, OwnLine
from timerec.drafting.traffic.runs import TripRun
from timerec.drafting.trips import feed_trip
from timerec.formats.published import plain
from timerec.formats.scenario.trips import trip_data
from timerec.formats.text.toml_text import TomlText, comment, one_line, value

_COLUMNS = (
    "train", "category", "station", "arrival", "departure", "passes", "priority", "becomes", "turnaround",
    "stop_sequence", "trip_id", "trip_start", "trip_data",
)  # fmt: skip


def timetable_csv(draft: Draft) -> str:
    rows = []
    for run, cells in own_cells(draft):
        own = []
        for visit, call in zip(run.visits, draft.fit.calls[run], strict=True):
            row = {"train": run.name, "category": draft.categories[run.trip].id}
            row["station"] = draft.line.names[visit.station]
            if call.passes:
                own.append(row | {"passes": ONE_DAY.time(call.departure)})
            else:
                own.append(row | {"arrival": ONE_DAY.time(call.arrival), "departure": ONE_DAY.time(call.departure)})
        if draft.published.is_feed:
            _add_trip(own, draft, run)
        own[-1] |= cells
        rows += own
    used = {column for row in rows for column in row}
    text = io.StringIO()
    writer = csv.DictWriter(text, [column for column in _COLUMNS if column in used], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _add_trip(rows: list[dict[str, str]], draft: Draft, run: TripRun) -> None:
    """The columns by which real-time updates find the train."""
    trip = {} if run.start is None else {"trip_start": ONE_DAY.time(run.start)}
    if run.trip.id != run.name and _fits_a_cell(run.trip.id):
        trip["trip_id"] = run.trip.id
    for row, visit in zip(rows, run.visits, strict=True):
        row |= trip if visit.sequence is None else trip | {"stop_sequence": str(visit.sequence)}
    rest = replace(feed_trip(draft, run), start=None, stops=())  # what has no column of its own
    rest = replace(rest, id=None) if trip.get("trip_id", run.name) == rest.id else rest
    rows[-1]["trip_data"] = json.dumps(trip_data(rest), separators=(",", ":"))


def _fits_a_cell(text: str) -> bool:
    """Whether it is one line, which no spreadsheet takes for a formula."""
    return plain(text[:1]) == text[:1] and one_line(text) == text


def scenario_toml(draft: Draft, timetable: str, feed: str = "") -> str:
    """`feed` is the path from which a live loop takes further days."""
    if draft.own:
        return _amended(draft, draft.own, timetable, feed)
    return "\n".join(_lines(draft, timetable, feed)) + "\n"


def _amended(draft: Draft, own: OwnLine, timetable: str, feed: str) -> str:
    """The user's file, with only what the new trains need."""
    text = TomlText(own.text.replace("\r\n", "\n"))
    if "trains" in own.data:
        text.set("trains", [f"# {line}" for line in text.lines_of("trains")])
    if own.data.get("timetable") != timetable:
        text.set("timetable", [f"timetable = {value(timetable)}"])
    if own.data.get("gtfs", {}) != (day := _service_day(draft)):
        text.set("gtfs", [f"gtfs = {value(day)}"] if day else [])
    if own.data.get("feed", "") != feed:
        text.set("feed", [f"feed = {value(feed)}"] if feed else [])
    if categories := _categories(draft):
        text.extend("categories", categories)
    kept, stale = own.special(draft.trains)
    if stale:
        rules = [f"  {value(rule)}," for rule in kept] + [f"  # {one_line(value(rule))}," for rule in stale]
        remarks = [line for line in text.lines_of("special") if line.lstrip().startswith("#")]
        text.set("special", ["special = [", *rules, *remarks, "]"])
    if turnarounds := _turnarounds(draft):
        text.extend("special", turnarounds)
    return str(text)


def _service_day(draft: Draft) -> dict[str, str]:
    traffic = draft.traffic
    return {"timezone": traffic.timezone, "date": traffic.day.isoformat()} if traffic.timezone else {}


def _categories(draft: Draft) -> list[str]:
    return [f"  {value(category)}," for category in categories_data(draft)]


def _turnarounds(draft: Draft) -> list[str]:
    return [f"  {value(rule)},{IMPORTED}" for rule in turnarounds_data(draft)]


def _lines(draft: Draft, timetable: str, feed: str) -> Iterator[str]:
    kind = draft.published.kind
    yield from comment(
        f"Imported from the {kind} {plain(Path(draft.published.path).resolve().name)}. A {kind} says nothing about "
        f"track, so THE TRACK IS INFERRED AND MUST BE CHECKED: it is the least on which {basis(draft)}. The real line "
        "may have more. `timerec import --line` keeps what you change here."
    )
    yield f"name = {value(draft.name)}"
    yield f"timetable = {value(timetable)}"
    if day := _service_day(draft):
        yield f"gtfs = {value(day)}"
    if feed:
        yield f"feed = {value(feed)}  # `timerec live init --days` takes the other days from it"
    yield from ("", "# The longest safety intervals, up to two minutes, that the timetable keeps on this track.")
    yield f"rules = {value(rules_data(draft))}"
    yield ""
    yield from comment(
        "Guesses: a higher priority for long-distance trains and those that pass stations, the speed from the running "
        "times, and from that the seconds lost in an unplanned stop. A late train cuts a long stop to min_dwell."
    )
    yield from ("categories = [", *_categories(draft), "]")
    if turnarounds := _turnarounds(draft):
        yield ""
        yield from comment(
            f"By the {kind} these trains share vehicles, which hold no track in between: they join or divide, leave "
            "the line, or find no track free. The other workings are in the timetable's column `becomes`."
        )
        yield from ("special = [", *turnarounds, "]")
    yield ""
    yield from comment(
        f"Odd trains run down this list. The km are from {draft.km_source}. `double` and `blocks` describe the section "
        "from the station before; without them it is single track with one block. A `halt` has no signal, so no "
        "train is held there: remove the mark where there is one."
    )
    lines = draft.line.rows()
    if len(lines) > 1:
        yield from comment(
            "Lines join at stations of the same name. A station's own keys stand where it is first named."
        )
    for n, rows in enumerate(lines):
        if n:
            yield ""
        yield from ("[[line]]" if len(lines) > 1 else "[line]", "stations = [")
        for row in rows:
            yield from (f"  # {sentence}" for sentence in evidence(draft, row))
            yield f"  {value(station_data(draft, row))},"
        yield "]"
