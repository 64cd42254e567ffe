"""Feeds as they really are: merged, padded, with stray rows, and now and then far too large."""

import json
import struct
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from tests.support.feeds import DAY, case, imported, run, table, tables, write
from timerec.drafting.track import meetings

FILES = tables({"1": "A 7:00; B 7:05 7:06; C 7:11", "2": "C 8:00; B 8:05 8:06; A 8:11", "far": "F 9:00; G 9:05"})
LINE = "--from", "A", "--to", "C", "--date", DAY
FREQUENCIES = "trip_id,start_time,end_time,headway_secs"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def vale(name):
    return imported(case(name), "Ashby", "Eskell")


def test_a_train_waits_for_the_vehicles_in_which_passengers_stay_seated():
    assert vale("in-seat").becomes["101"] == "701"
    late = json.loads(run("solve", "line.toml", "--delay", "101=20m", "--json"))
    times = {train["id"]: train["times"] for train in late["trains"]}
    assert times["701"][1] > times["101"][-2] >= 8 * 3600 + 36 * 60


def test_a_train_passes_where_nobody_may_board_or_alight():
    line = vale("passing-points")
    assert [row["passes"] for row in line.calls("501").values()] == ["", "11:06:00", "11:12:00", "11:18:00", ""]
    assert [row["stop_sequence"] for row in line.calls("501").values()] == list("12345")
    assert set(next(train for train in line.scenario.trains if train.id == "501").stops) == {"Ashby", "Eskell"}


def test_a_train_that_stands_where_nobody_may_board_still_stops():
    files = case("passing-points")
    files["stop_times.txt"] = files["stop_times.txt"].replace(b"11:12:00,11:12:00", b"11:11:00,11:13:00")
    assert imported(files, "Ashby", "Eskell").calls("501")["Corve"]["arrival"] == "11:11:00"


@pytest.mark.parametrize(("name", "trains"), [("two-agencies", 10), ("two-agencies-names", 11)])
def test_two_operators_with_their_own_stops_share_one_line(name, trains):
    line = vale(name)
    assert (list(line.stations), len(line.scenario.trains)) == (["Ashby", "Brill", "Corve", "Dunsop", "Eskell"], trains)
    assert line.stations["Brill"]["stop_ids"] == ["B", "wB"]
    assert ("Brill and Brill Station" in line.output) == (trains == 11)


def test_a_joined_station_goes_by_either_name():
    assert "Brill" in imported(case("two-agencies-names"), "Brill Station", "Dunsop").stations


def test_one_operators_line_beside_is_left_out_and_named():
    files = case("two-agencies")
    files["routes.txt"] = files["routes.txt"].replace(b"W,w", b"W,v")
    line = imported(files, "Ashby", "Eskell")
    assert len(line.scenario.trains) == 8
    assert "as on a line beside it: t801 t802" in line.output


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("latin1", "stops.txt: row 7: is not UTF-8, so it is read as cp1252"),
        ("orphan-row", "stop_times.txt: row 42: the trip_id 'bus77' is not in trips.txt, so this row is left out"),
        ("padded-blank-line", ""),
    ],
)
def test_an_untidy_feed_gives_the_same_line(name, warning):
    line = vale(name)
    assert line.scenario == vale("base").scenario
    assert warning in line.output
    assert line.output.count("warning") == bool(warning)


@pytest.mark.parametrize(("name", "page", "options"), [("Mühle", "cp1252", []), ("Łódź", "cp1250", ["--encoding"])])
def test_names_in_a_code_page(name, page, options):
    files = FILES | {"stops.txt": FILES["stops.txt"].replace("B,B", f"B,{name}").encode(page)}
    assert name in imported(files, "A", "C", *options, *[page] * len(options)).stations


@pytest.mark.parametrize(
    ("name", "rows", "warning"),
    [
        ("stop_times.txt", "8,,,A,1\n9,,,A,1\n9,,,B,2", "'8' is not in trips.txt, so this row is left out, and 2 more"),
        ("trips.txt", "3,Q,daily", "row 5: the route_id 'Q' is not in routes.txt, so this trip is left out"),
        ("trips.txt", "3,R,odd", "row 5: the service_id 'odd' is in no calendar, so this trip is left out"),
        ("trips.txt", "3,R,daily", "trip '3' has no two calls, so this trip is left out"),
        ("trips.txt", "1,R,daily", ""),
        ("routes.txt", "Q,Ferry,boat", "route_type 'boat' is not a whole number, so this route is left out"),
        ("stop_times.txt", "1,7:00:00,7:00:00,A,1", ""),
        ("stop_times.txt", "far,9h15,9h15,nowhere,4", ""),
        ("stops.txt", "bus,Mill, South,0,0\nG,Other,1,1", ""),
        ("calendar.txt", "bus,1,1,1,1,1,1,yes,2026,2027", ""),
    ],
)
def test_a_fault_that_touches_no_train_of_the_line_stops_nothing(name, rows, warning):
    line = imported(FILES | {name: f"{FILES[name]}{rows}\n"}, "A", "C")
    assert line.scenario == imported(FILES, "A", "C").scenario
    assert warning in line.output


def test_a_faulty_trip_of_another_day_is_named():
    line = imported(tables({"1": "A 7:00; B 7:05", "2": "A 8:00; B 7:00"}, service_id={"2": "sunday"}), "A", "B")
    assert "no evidence of track: feed: stop_times.txt: row 5: trip '2' goes back in time" in line.output


def test_a_newline_in_a_trip_id_writes_no_line_of_its_own():
    odd = '"2\nobjective = ""makespan"" #"'
    line = imported(tables({"1": "A 7:00; B 7:05 7:06; C 7:11", odd: "A 7:00; B 7:05 7:06"}), "A", "C")
    assert "runs as part of 1" in line.text
    assert "objective" not in line.data


def packed(files, method):
    with zipfile.ZipFile("feed.zip", "w", method) as file:
        for name, content in files.items():
            file.writestr(name, content)
    return "feed.zip"


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_is_unpacked_no_further_than_it_says(method):
    assert imported(packed(FILES, method), "A", "C").scenario == imported(FILES, "A", "C").scenario
    size = 24 * 2**20
    content = Path(packed(FILES | {"agency.txt": FILES["agency.txt"].ljust(size, "\n")}, method)).read_bytes()
    Path("feed.zip").write_bytes(content.replace(struct.pack("<I", size), struct.pack("<I", 500)))
    tracemalloc.start()
    try:
        assert "agency.txt: cannot be unpacked" in run("import", "feed.zip", status=2)
        assert tracemalloc.get_traced_memory()[1] < size / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("trips", "headway", "message"),
    [(1, 5, "row 2: headway_secs is 5, but trains need at least 30"), (400, 30, "more trips than the limit")],
)
def test_a_tiny_headway_is_refused(trips, headway, message):
    files = tables({str(n): "A 7:00; B 7:05; C 7:10" for n in range(trips)})
    files["frequencies.txt"] = table(FREQUENCIES, [(n, "0:00:00", "24:00:00", headway) for n in range(trips)])
    assert message in run("import", write(files), *LINE, status=2)


def test_more_trains_at_once_than_a_railway_holds_are_refused(monkeypatch):
    monkeypatch.setattr(meetings, "_MOST_PAIRS", 1000)
    files = tables({"1": "A 7:00; B 7:20; C 7:40"})
    files["frequencies.txt"] = table(FREQUENCIES, [(1, "7:00:00", "8:00:00", 30)])
    assert "more trains at once than a railway can hold" in run("import", write(files), *LINE, status=2)
