"""Small GTFS feeds, written in a few words, and what `timerec import` makes of them."""

import csv
import os
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import CASES, SHARED
from timerec.cli import main

FEEDS = Path(os.environ.get("GTFS", SHARED / "gtfs"))
"""A folder with public feeds, which are not part of this project."""
needs_feeds = pytest.mark.skipif(not FEEDS.is_dir(), reason="set GTFS to a folder with the public feeds")

DAY = "2026-03-11"
KM = 1 / 111.195
"""In degrees, on the equator."""
CALENDAR = """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
daily,1,1,1,1,1,1,1,20260301,20260331
sunday,0,0,0,0,0,0,1,20260301,20260331
"""


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def tables(trips, places=None, **about):
    """Trips are written as "A 7:00; B 7:05 7:06; C -; D 7:20". A to H lie 5 km apart; `places` adds km east and north.

    `about` gives trips other values, such as service_id={"2": "sunday"}.
    """
    places = {name: (5 * n, 0) for n, name in enumerate("ABCDEFGH")} | (places or {})
    calls = []
    for trip, written in trips.items():
        for number, call in enumerate(written.split(";"), 1):
            stop, *times = call.split()
            times = ["" if time == "-" else time + ":00" * (time.count(":") == 1) for time in times]
            calls.append((trip, times[0], times[-1], stop, number))
    usual = {"route_id": "R", "service_id": "daily", "trip_short_name": "", "block_id": ""}
    return {
        "agency.txt": "agency_name,agency_url,agency_timezone\nRail,https://rail.example,Europe/Paris\n",
        "calendar.txt": CALENDAR,
        "routes.txt": "route_id,route_short_name,route_type\nR,Local,2\nX,Express,102\nB,Bus,200\nZ,Instead,714\n",
        "stops.txt": table(
            "stop_id,stop_name,stop_lat,stop_lon",
            [(name, name, north * KM, 10 + east * KM) for name, (east, north) in places.items()],
        ),
        "trips.txt": table(
            ",".join(["trip_id", *usual]),
            [(trip, *(about.get(key, {}).get(trip, value) for key, value in usual.items())) for trip in trips],
        ),
        "stop_times.txt": table("trip_id,arrival_time,departure_time,stop_id,stop_sequence", calls),
    }


def case(name):
    """The feed in cases/feeds/base, with the files of one case laid over it."""
    folders = [CASES / "feeds" / own for own in ("base", name)]
    return {file.name: file.read_bytes() for folder in folders for file in folder.glob("*.txt")}


def write(files, folder="feed"):
    Path(folder).mkdir(exist_ok=True, parents=True)
    for name, content in files.items():
        Path(folder, name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder)


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())


class Imported(NamedTuple):
    output: str
    text: str
    data: dict
    rows: list
    scenario: timerec.Scenario
    conflicts: tuple

    @property
    def stations(self):
        """Each as it is first named."""
        lines, stations = self.data["line"], {}
        for line in lines if isinstance(lines, list) else [lines]:
            for station in line["stations"]:
                stations.setdefault(station["name"], station)
        return stations

    def having(self, key):
        return {name: station[key] for name, station in self.stations.items() if key in station}

    @property
    def loops(self):
        return [name for name, tracks in self.having("tracks").items() if tracks != 1]

    @property
    def becomes(self):
        return {row["train"]: row["becomes"] for row in self.rows if row.get("becomes")}

    def calls(self, train):
        return {row["station"]: row for row in self.rows if row["train"] == train}


def imported(feed, start=None, end=None, *options, day=DAY, safe=True):
    feed = write(feed) if isinstance(feed, dict) else feed
    ends = ["--from", start, "--to", end] if start else []
    output = run("import", feed, *ends, *(["--date", day] if day else []), *options)
    text, scenario = Path("line.toml").read_text(encoding="utf-8"), timerec.read("line.toml")
    with open("line.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    conflicts = timerec.verify(scenario).conflicts
    assert not (safe and conflicts)
    return Imported(output, text, tomllib.loads(text), rows, scenario, conflicts)
