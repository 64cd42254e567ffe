"""The store: what it accepts, what it refuses, and what it keeps."""

import sqlite3
from contextlib import closing

import pytest

from tests.support.live import moved, new_store
from tests.support.small_line import small_line, train
from timerec.errors import InputError
from timerec.formats.scenario.document import parse_scenario
from timerec.live.store import Store, database
from timerec.live.store.database import StoreError
from timerec.railway.special import Closure

DATA = small_line(train("up", "A", "C", 100), train("down", "C", "B", 1000))


@pytest.fixture
def store(tmp_path):
    with new_store(tmp_path, DATA) as store:
        yield store


def test_the_timetable_comes_back_as_it_went_in(store):
    assert store.timetable == parse_scenario(DATA)


@pytest.mark.parametrize("content", [b"", b"notes"])
def test_init_never_overwrites(tmp_path, content):
    (tmp_path / "day.db").write_bytes(content)
    with pytest.raises(StoreError, match="never overwritten"):
        new_store(tmp_path, DATA)
    assert (tmp_path / "day.db").read_bytes() == content


def test_a_new_database_ignores_the_log_of_a_deleted_one(store, tmp_path):
    store.report(moved("up", "A", 100))
    (folder := tmp_path / "again").mkdir()
    (folder / "day.db-wal").write_bytes((tmp_path / "day.db-wal").read_bytes())
    with new_store(folder, DATA) as fresh:
        assert list(fresh.reports()) == []


def test_a_newer_schema_is_refused(store):
    with closing(sqlite3.connect(store.database.path)) as other:
        other.execute("PRAGMA user_version = 5")
    with pytest.raises(StoreError, match="version 5 is newer than 4"):
        Store(store.database.path)


def test_an_sqlite_that_is_too_old_is_named(store, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    with pytest.raises(StoreError, match=r"needs SQLite 3\.24 or later"):
        Store(store.database.path)


def test_other_files_are_refused_and_left_alone(tmp_path):
    with pytest.raises(StoreError, match="no such database"):
        Store(tmp_path / "missing.db")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "text.db").write_text("a timetable, perhaps\n" * 20)
    with closing(sqlite3.connect(tmp_path / "foreign.db")) as other:
        other.execute("CREATE TABLE reports (x)")
    for path in (tmp_path / "text.db", tmp_path / "foreign.db"):
        before = path.read_bytes()
        with pytest.raises(StoreError, match="not a TimeRec database"):
            Store(path)
        assert path.read_bytes() == before


def test_reports_may_be_repeated_and_out_of_order(store):
    reports = [moved("up", "B", "0:03"), moved("up", "A", 100), moved("up", "B", 180), moved("up", "end", 300)]
    assert store.report_all(reports) == [True, True, False, True]
    assert store.snapshot(300, 0).records["up"].times == {0: 100, 5: 180, 11: 300}


@pytest.mark.parametrize(
    ("report", "reason"),
    [
        (moved("upp", "A", 1), "unknown train 'upp'; did you mean 'up'"),
        (moved("down", "A", 1), "down does not pass 'A'"),
        (moved("up", "k1", "soon"), "is not a time"),
        (moved("up", "k1", -5), "negative"),
        (moved("up", "k1", 10**30), "above the limit"),
        (moved("up", "k1", 261), "reported at B at 0:03:20, which comes after it"),
        (moved("up", "k3", 139), "reported at B at 0:03:20, which comes before it"),
        (moved("up", "B", 261), "mark this report as a correction"),
        (moved("up", "k1", 150, tim=3), "unknown key 'tim'; did you mean 'time'"),
        (moved("up", "k1", 150, delay=3), "'delay' does not go with 'time'"),
        (moved(["up"], "k1", 150), "must be text"),
        ({"train": "up", "time": 5}, "lacks 'resource'"),
        ({"train": "up", "cancelled": True}, "has entered already"),
        ({"train": "down", "cancelled": False}, "must be true"),
        ({"resource": "k1", "from": 50, "to": 40}, "before it begins"),
        ({"resource": "k9", "from": 50, "to": 60}, "unknown resource"),
        ([1, 2], "a JSON object"),
    ],
)
def test_a_bad_report_is_refused_and_stops_nothing(store, report, reason):
    first, refusal, last = store.report_all([moved("up", "B", 200), report, moved("up", "C", 250)])
    assert first is last is True
    assert isinstance(refusal, InputError)
    assert reason in str(refusal)
    assert [stored["resource"] for stored in store.reports()] == ["B", "C"]


def test_a_correction_replaces_a_time(store):
    store.report_all([moved("up", "A", 1000), moved("up", "A", 100, correct=True), moved("up", "a", 110)])
    assert store.snapshot(120, 0).records["up"].times == {0: 100, 1: 110}
    assert store.snapshot(1200, 0).records["up"].times == {0: 100, 1: 110}


def test_a_report_counts_from_its_time(store):
    store.report_all([moved("up", "A", 100), moved("up", "a", 110, at=130), {"train": "up", "delay": 60, "at": 140}])
    records = [store.snapshot(now, 500).records["up"] for now in (99, 129, 130, 140, 99)]
    assert [len(record.times) for record in records] == [0, 1, 2, 2, 0]
    assert [record.expected for record in records] == [{}, {}, {}, {2: 180}, {}]


def test_the_last_expected_delay_holds(store):
    assert store.report_all({"train": "up", "delay": d} for d in ("5m", "5m", "9m", "5m")) == [True, False, True, True]
    assert store.snapshot(0, 500).records["up"].expected == {0: 400}


def test_a_closure_can_end_early(store):
    closure = {"resource": "k1", "from": 50, "to": 500}
    assert store.report_all([closure, closure]) == [True, False]
    assert store.snapshot(60, 0).timetable.special == (Closure("k1", 50, 500),)
    store.report({"resource": "k1", "reopened": 200})
    assert store.snapshot(70, 0).timetable.special == (Closure("k1", 50, 199),)


def test_names_stay_text(tmp_path):
    name = "x'); DROP TABLE reports; --"
    (folder := tmp_path / "what?#%20").mkdir()
    with new_store(folder, small_line(train(name, "A", "C", 0))) as store:
        store.report(moved(name, "A", 5))
        assert store.snapshot(5, 0).records[name].times == {0: 5}


def test_an_upgrade_gives_events_the_columns_that_new_ones_get(store, tmp_path):
    failure, closure = {"train": "up", "stands": "B"}, {"resource": "k1", "from": 50}
    events = [moved("up", "A", 100), moved("up", "A", 101, correct=True), {"train": "up", "delay": 5, "at": 90}]
    events += [failure, closure, failure | {"withdraw": True}, failure, {"resource": "k1", "reopened": 70}]
    events += [closure | {"withdraw": True}, {"train": "up", "ends": "B"}]
    assert store.report_all(events) == [True] * len(events)
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript(";".join([*database._SCHEMA_2, *database._ADDED_IN_3]))
        old.execute("ATTACH ? AS new", (str(store.database.path),))
        old.execute("INSERT INTO scenario SELECT * FROM new.scenario")
        old.execute("INSERT INTO events SELECT id, train, data, counts_from, seen, day, until FROM new.events")
        old.commit()
    with Store(tmp_path / "old.db") as upgraded:
        rows = upgraded.database.connection.execute("SELECT * FROM events").fetchall()
    assert rows == store.database.connection.execute("SELECT * FROM events").fetchall()
    told = store.database.connection.execute("SELECT kind, withdrawn_by FROM events WHERE NOT withdraws").fetchall()
    assert told[2:] == [
        ("forecast", None),
        ("failed", 6),
        ("closed", 9),
        ("failed", None),
        ("reopened", None),
        ("ends", None),
    ]
