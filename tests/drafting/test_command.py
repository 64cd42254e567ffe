"""`timerec import`: the feeds that it reads and refuses, and the files that it writes."""

import zipfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest

import timerec
from tests.support.feeds import DAY, imported, run, tables, write
from timerec.drafting import saving
from timerec.drafting.building import build_scenario
from timerec.drafting.draft import draft_line, trains_for
from timerec.drafting.own_line import OwnLine
from timerec.drafting.proof import prove
from timerec.drafting.traffic.branches import branches_to
from timerec.errors import InputError
from timerec.formats.gtfs import archive
from timerec.formats.gtfs.feed import read_feed

FILES = tables({"1": "A 7:00; B 7:05 7:06; C 7:11", "2": "C 8:00; B 8:05 8:06; A 8:11"})
LINE = "--from", "A", "--to", "C", "--date", DAY


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def zipped(files, folder=""):
    with zipfile.ZipFile("feed.zip", "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in files.items():
            file.writestr(folder + name, content)
    return "feed.zip"


def written():
    return {path.name: path.read_bytes() for path in Path().glob("line.*")}


def test_a_zip_with_a_subfolder_marks_spaces_and_rows_in_any_order():
    plain = imported(FILES, "A", "C")
    untidy = {}
    for name, content in FILES.items():
        header, *rows = content.splitlines()
        untidy[name] = "\ufeff" + "\r\n".join([header.replace(",", ", "), *rows[::-1], "", ""])
    assert imported(zipped(untidy, "export/"), "A", "C").scenario == plain.scenario


def test_without_ends_it_lists_lines_and_dates():
    output = run("import", write(FILES))
    assert "A C 2 2026-03-01 to 2026-03-31 Local" in output
    assert not written()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("stop_times.txt", "7:05:00", "7h05", "stop_times.txt: row 3: arrival_time '7h05' is not a time"),
        ("stop_times.txt", "7:06:00,B", "7:06:00,Q", "stop_times.txt: row 3: the stop_id 'Q' is not in stops.txt"),
        ("stop_times.txt", "7:05:00", "6:05:00", "stop_times.txt: row 3: trip '1' goes back in time at 'B'"),
        ("stop_times.txt", "7:11:00,7:11:00", ",", "stop_times.txt: row 4: trip '1' has no time at 'C'"),
        ("stop_times.txt", "C,3", "C,2", "stop_times.txt: row 4: trip '1' has the stop_sequence 2 twice"),
        ("stop_times.txt", "C,3", "C,x", "stop_times.txt: row 4: stop_sequence 'x' is not a whole number"),
        ("stop_times.txt", "stop_id", "stop", "stop_times.txt: row 1: the column stop_id is missing"),
        ("stops.txt", "B,B,0.0", "B,B,north", "stops.txt: row 3: stop_lat: 'north' is not a number"),
        ("stops.txt", "B,B,", "B,B,South,", "stops.txt: row 3: has 5 cells for 4 columns"),
        ("stops.txt", "B,B,", "B,B\0,", "stops.txt: row 3: is not UTF-8"),
        ("trips.txt", "2,R", "1,X", "trips.txt: row 3: the trip_id '1' is used twice"),
        ("calendar.txt", "20260331", "20260231", "calendar.txt: row 2: end_date: '20260231' is not a date"),
        ("routes.txt", "Local,2", "Local,3", "has no trains"),
    ],
)
def test_a_broken_feed_names_file_row_and_cause(name, old, new, message):
    feed = write(FILES | {name: FILES[name].replace(old, new, 1).encode(errors="surrogateescape")})
    assert message in run("import", feed, *LINE, status=2)
    assert not written()


@pytest.mark.parametrize("name", FILES)
def test_a_missing_table_is_named(name):
    assert name in run("import", write({key: FILES[key] for key in FILES if key != name}), *LINE, status=2)


def test_a_faulty_trip_elsewhere_stops_nothing():
    line = imported(tables({"1": "A 7:00; B 7:05", "2": "F 8:00; G 7:00"}), "A", "B")
    assert len(line.scenario.trains) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["feed", "--from", "A"], "give both --from and --to"),
        (["feed", "--from", "A", "--to", "a"], "names a station twice"),
        (["feed", "--from", "A", "--to", "Cc"], "did you mean 'C'?"),
        (["feed", *LINE[:4], "--date", "11.3.2026"], "write it as 2026-03-11"),
        (["feed", *LINE, "-o", "line.json"], "a .toml file"),
        (["feed", *LINE, "-o", "none/line.toml"], "its folder does not exist"),
        (["none.zip"], "none.zip: cannot be read"),
        (["feed/stops.txt"], "is not a GTFS feed"),
    ],
)
def test_bad_arguments(arguments, message):
    write(FILES)
    assert message in run("import", *arguments, status=2)


def test_an_archive_that_unpacks_too_far_is_refused(monkeypatch):
    assert "times its packed size" in run("import", zipped(FILES | {"stop_times.txt": "\n" * 40 * 2**20}), status=2)
    monkeypatch.setattr(archive, "UNPACKED_FEED_BYTES", 100)
    assert "unpacks to more than the limit" in run("import", zipped(FILES), status=2)


def test_a_damaged_archive():
    content = bytearray(Path(zipped(FILES)).read_bytes())
    content[content.index(b"stop_times.txt") + 30] ^= 0xFF
    Path("feed.zip").write_bytes(content)
    assert "feed.zip: stop_times.txt" in run("import", "feed.zip", status=2)


@pytest.mark.parametrize("name", ["line.toml", "line.csv"])
def test_an_import_replaces_its_own_files_but_no_edited_one(name):
    run("import", write(FILES), *LINE)
    run("import", "feed", *LINE[:4], "--date", "2026-03-12")
    Path(name).write_bytes(Path(name).read_bytes().replace(b"Local", b"Slow"))
    edited = written()
    assert f"{name}: already exists" in run("import", "feed", *LINE, status=2)
    assert written() == edited
    run("import", "feed", *LINE, "--force")
    assert b"Slow" not in Path(name).read_bytes()


@pytest.mark.parametrize("again", [False, True])
def test_both_files_are_written_or_neither(monkeypatch, again):
    if again:
        run("import", write(FILES), "--from", "A", "--to", "B")
    before, write_atomic = written(), saving.write_atomic

    def full_disk(path, content):
        if path.suffix == ".toml":
            raise InputError("no space left")
        write_atomic(path, content)

    monkeypatch.setattr(saving, "write_atomic", full_disk)
    run("import", write(FILES), *LINE, status=2)
    assert written() == before


@pytest.mark.parametrize("feed", ["moorland", "moorland.zip"])
def test_the_example_feed(feed):
    run("example", "moorland", "-o", feed)
    run("example", "moorland", "-o", feed)
    line = imported(feed, "Harrowmere", "Tarnfoot")
    assert line.loops == ["Stonecross", "Oakhollow", "Tarnfoot"]
    assert (len(line.scenario.trains), len(line.scenario.special)) == (8, 5)
    assert '"status": "optimal", "objective": "total-delay", "value": 0' in run("solve", "line.toml", "--json")


@pytest.mark.parametrize("on_own_line", [False, True])
def test_the_files_are_read_once_and_hold_the_scenario_that_was_built(on_own_line, monkeypatch):
    trips = {
        "1": "A 7:00; B 7:05 7:06; C 7:11 7:16; D 7:21",
        "2": "D 7:09; C 7:14 7:15; A 7:26",
        "3": "D 7:40; C 7:45; B 7:50; A 7:55",
        "4": "A 8:10; D 8:25",
        "5": "A 7:33; B 7:38",
    }
    files = tables(trips, block_id={"3": "v", "4": "v"})
    imported(files, "A", "D")
    feed, day = read_feed("feed"), date.fromisoformat(DAY)
    start, end = (station for station in feed.stations if station.name in "AD")
    way = branches_to(feed, start, [], [end])
    draft = trains_for(OwnLine(Path("line.toml")), feed, day) if on_own_line else draft_line(feed, way, day)
    reads = []
    monkeypatch.setattr("timerec.drafting.proof.read", lambda path: reads.append(path) or timerec.read(path))
    from_files = prove(draft)
    assert len(reads) == 1
    assert {rule.guessed for rule in from_files.special} == {False, True}
    without_trips = tuple(replace(train, trip=None) for train in from_files.trains)
    assert build_scenario(draft) == replace(from_files, trains=without_trips, service_day=None)
