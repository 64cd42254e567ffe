"""A draft as a scenario for people to edit, and as the table of its trains."""

import csv
import io
import json
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from timerec.clock import clock
from timerec.drafting.draft import Draft
from timerec.drafting.evidence import counted, duration, evidence, remarks
from timerec.drafting.trips import feed_trip
from timerec.drafting.vehicles.workings import TURNAROUND
from timerec.formats.published import plain
from timerec.formats.scenario.lines import STATION_METRES
from timerec.formats.scenario.trips import trip_data

_COLUMNS = (
    "train", "category", "station", "arrival", "departure", "passes", "becomes", "stop_sequence", "trip_id",
    "trip_start", "trip_data",
)  # fmt: skip


def timetable_csv(draft: Draft) -> str:
    rows = []
    becomes = {w.inward: w.outward.name + "?" * w.guessed for w in draft.workings if w.holds_track}
    for run in draft.trains:
        own = {"train": run.name, "category": draft.categories[run.trip].id}
        if run.trip.id != run.name and run.trip.id == plain(run.trip.id[:1]) + run.trip.id[1:]:
            own["trip_id"] = run.trip.id
        if run.start is not None:
            own["trip_start"] = clock(run.start)
        for visit, call in zip(run.visits, draft.fit.calls[run], strict=True):
            row = own | {"station": draft.line.names[visit.station]}
            if call.passes:
                row["passes"] = clock(call.departure)
            else:
                row |= {"arrival": clock(call.arrival), "departure": clock(call.departure)}
            rows.append(row if visit.sequence is None else row | {"stop_sequence": str(visit.sequence)})
        rest = replace(feed_trip(draft, run), start=None, stops=())  # what has no column of its own
        rest = replace(rest, id=None) if own.get("trip_id", run.name) == rest.id else rest
        rows[-1]["trip_data"] = json.dumps(trip_data(rest), separators=(",", ":"))
        if run in becomes:
            rows[-1]["becomes"] = becomes[run]
    used = {column for row in rows for column in row}
    text = io.StringIO()
    writer = csv.DictWriter(text, [column for column in _COLUMNS if column in used], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def scenario_toml(draft: Draft, timetable: str) -> str:
    return "\n".join(_lines(draft, timetable)) + "\n"


def _lines(draft: Draft, timetable: str) -> Iterator[str]:
    rules = draft.fit.rules
    yield from _comment(
        f"Imported from the GTFS feed {plain(Path(draft.published.path).resolve().name)}. A feed says nothing about "
        "track, so THE TRACK IS INFERRED AND MUST BE CHECKED: it is the least on which the timetables of "
        f"{counted(draft.evidence.bit_count(), 'day')} fit. The real line may have more."
    )
    yield f"name = {_value(draft.name)}"
    yield f"timetable = {_value(timetable)}"
    yield f"gtfs = {_value({'timezone': draft.published.timezone, 'date': draft.day.isoformat()})}"
    for heading, cases in remarks(draft):
        yield from ("", *_comment(f"{heading}:"), *(f"#   {_printable(case)}" for case in cases))
    yield from ("", "# The longest safety intervals, up to two minutes, that the timetable keeps on this track.")
    intervals = {"crossing": rules.crossing, "non_simultaneous_arrival": rules.non_simultaneous_arrival}
    yield f"rules = {_value({key: duration(seconds) for key, seconds in intervals.items()} | {'wait_outside': True})}"
    yield ""
    yield from _comment(
        "Guesses: a higher priority for long-distance trains and those that pass stations, the speed from the running "
        "times, and from that the seconds lost in an unplanned stop. A late train cuts a long stop to min_dwell."
    )
    yield "categories = ["
    for category in sorted({draft.categories[run.trip] for run in draft.trains}, key=lambda c: (-c.priority, c.id)):
        keys = ("id", "priority", "speed", "stop_time", "start_time", "release_time", "min_dwell")
        yield f"  {_value({key: getattr(category, key) for key in keys} | {'stops': 'all'})},"
    yield "]"
    if elsewhere := [working for working in draft.workings if not (working.holds_track or working.guessed)]:
        yield ""
        yield from _comment(
            "By the feed these trains share vehicles, which hold no track in between: they join or divide, leave the "
            "line, or find no track free. The other workings are in the timetable's column `becomes`."
        )
        yield "special = ["
        for working in elsewhere:
            trains, time = (working.inward.name, working.outward.name), min(working.layover, TURNAROUND)
            yield f"  {_value({'type': 'turnaround', 'trains': trains, 'time': duration(time)})},"
        yield "]"
    yield ""
    yield from _comment(
        f"Odd trains run down this list. The km are from {draft.km_source}. `double` and `blocks` describe the section "
        "from the station before; without them it is single track with one block. A `halt` has no signal, so no "
        "train is held there: remove the mark where there is one."
    )
    yield from ("[line]", "stations = [")
    for station in range(len(draft.line.names)):
        yield from (f"  # {sentence}" for sentence in evidence(draft, station))
        yield f"  {_value(_station(draft, station))},"
    yield "]"


def _station(draft: Draft, station: int) -> dict[str, object]:
    line, track = draft.line, draft.track
    data: dict[str, object] = {"name": line.names[station], "km": line.km[station]}
    if track.by_direction(station, line):
        data["tracks"] = {"odd": track.number(station, True, line), "even": track.number(station, False, line)}
    else:
        data["tracks"] = track.number(station, None, line)
    if track.is_halt(station, line):
        data["halt"] = True
    if station - 1 in track.double:
        data["double"] = True
    if need := track.blocks.get(station - 1):
        data["blocks"] = need.number
    if station in track.simultaneous:
        data["simultaneous_arrivals"] = True
    if line.lengths[station] != STATION_METRES:
        data["length"] = line.lengths[station]
    stop_ids = draft.way.stations[station].stop_ids
    return data | {"stop_ids": [stop for stop in stop_ids if stop.isprintable() and 0 < len(stop) <= 200]}


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


def _comment(text: str) -> list[str]:
    return textwrap.wrap(_printable(text), 120, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML writes the rest as JSON does
