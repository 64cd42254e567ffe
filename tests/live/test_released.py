"""What earlier releases stored opens whole. The files in released/ are as they wrote them, and as they showed them.

Release d9acdcf made day.db, of schema 1, and the solution. Release 7cacd70 made day-2.db, of schema 2.
Release 8187d54 made day-3.db, of schema 3.
"""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from click.testing import CliRunner

from tests.support.live import json_lines, live
from tests.support.reference import ROOT
from tests.support.true_trains import collisions
from timerec.advice.orders import OrderKind
from timerec.cli import main
from timerec.live.store import Store, database, lock

RELEASED = ROOT / "tests" / "released"
SHOWN = json.loads((RELEASED / "day-as-shown.json").read_text())
SHOWN_2 = json.loads((RELEASED / "day-2-as-shown.json").read_text())
SHOWN_3 = json.loads((RELEASED / "day-3-as-shown.json").read_text())
EVERY_SCHEMA = [("db", 1, SHOWN), ("db_2", 2, SHOWN_2), ("db_3", 3, SHOWN_3)]


@pytest.fixture
def db(tmp_path):
    return shutil.copyfile(RELEASED / "day.db", tmp_path / "day.db")


@pytest.fixture
def db_2(tmp_path):
    """Extra, cancelled and shortened trains, closures, a decision, amended reports, and four trains that are gone."""
    return shutil.copyfile(RELEASED / "day-2.db", tmp_path / "day-2.db")


@pytest.fixture
def db_3(tmp_path):
    """Orders of every kind. Some are changed, lifted, acknowledged or open-ended, and two lie beyond the horizon."""
    return shutil.copyfile(RELEASED / "day-3.db", tmp_path / "day-3.db")


def shown(db, *options):
    return json.loads(live("show", db, "--json", *options).stdout)


def has_all_of(new, old):
    """A later release may show more keys, and more measures."""
    measures = {name: new["measures"].get(name) for name in old["measures"]}
    return old.items() <= (new | {"measures": measures}).items()


def version(db):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_solution_is_checked_and_started_from():
    files = [str(ROOT / "scenarios" / "belgrade.json"), str(RELEASED / "belgrade-solution.json")]
    verdict = json.loads(CliRunner().invoke(main, ["check", *files, "--json"]).stdout)
    assert (verdict["safe"], verdict["measures"]["total-delay"]) == (True, 2875)
    again = CliRunner().invoke(main, ["solve", files[0], "--start-from", files[1], "--time-limit", "0", "--json"])
    assert json.loads(again.stdout)["value"] == 2875


@pytest.mark.parametrize(("fixture", "schema", "then"), EVERY_SCHEMA, ids=["1", "2", "3"])
def test_a_database_keeps_every_schedule_and_report(request, fixture, schema, then):
    db = request.getfixturevalue(fixture)
    assert version(db) == schema
    assert has_all_of(shown(db), then["in_force"])
    assert shown(db, "--history") == then["history"]
    for old in then["schedules"]:
        assert has_all_of(shown(db, "--schedule", old["schedule"]), old)
    assert [json.loads(line) for line in live("show", db, "--reports").stdout.splitlines()] == then["reports"]
    assert version(db) == database.SCHEMA_VERSION


def test_the_orders_of_schema_3_read_as_before_with_their_numbers_and_acknowledgements(db_3):
    assert shown(db_3, "--log") == SHOWN_3["log"]
    assert SHOWN_3["handover"] in live("show", db_3, "--handover").stdout
    with closing(sqlite3.connect(db_3)) as connection:
        stored = [json.loads(data) for (data,) in connection.execute("SELECT data FROM orders")]
    since_then = {OrderKind.GAP, OrderKind.FORM, OrderKind.TO_SIDINGS, OrderKind.FROM_SIDINGS}
    assert {order["kind"] for order in stored} == set(OrderKind) - since_then
    assert not any("words" in order or "reason" in order for order in stored)


def test_the_upgrade_rings_no_station(db_3):
    last = SHOWN_3["history"][-1]
    live("run", db_3, "--once", "--now", last["now"] + 1, "--time-limit", 30)
    assert shown(db_3, "--log") == SHOWN_3["log"]


def test_nor_does_the_first_new_schedule_after_it(db_3):
    after_the_last_train = {"resource": "Dale-Eaton", "from": "10:30", "to": "10:35"}
    live("report", db_3, stdin=json_lines([after_the_last_train]))
    live("run", db_3, "--once", "--now", "6:57", "--time-limit", 30, "--workers", 1)
    assert shown(db_3)["schedule"] == SHOWN_3["in_force"]["schedule"] + 1
    assert shown(db_3, "--log") == SHOWN_3["log"] + SHOWN_3["log_of_next_cycle"]


def test_its_loop_goes_on_where_it_was(db):
    last = SHOWN["history"][-1]
    result = live("run", db, "--once", "--now", last["now"] + 1, "--time-limit", 30)
    assert "Cause: track closed at Alder from 10:00:00 to 10:05:00\n" in result.stdout  # the one report since
    assert shown(db)["value"] == SHOWN["in_force"]["value"]


def test_the_loop_of_schema_2_goes_on_where_it_was(db_2):
    last = SHOWN_2["history"][-1]
    result = live("run", db_2, "--once", "--now", last["now"] + 1, "--time-limit", 30)
    assert "Cause: X7 " in result.stdout  # the one report since: it will leave Damson late
    day = shown(db_2)
    assert (day["schedule"], day["reports_since"], day["out_of_date"]) == (last["schedule"] + 1, 0, False)
    assert shown(db_2, "--history")[:-1] == SHOWN_2["history"]
    assert day["trains"][:4] == SHOWN_2["in_force"]["trains"][:4]  # those that were gone
    with Store(db_2) as store:
        assert store.setting("silence") == "on-time"


@pytest.mark.parametrize(
    ("fixture", "then", "report"),
    [
        ("db", SHOWN, {"train": "E3", "departed": "Birch", "time": 28_000}),
        ("db_2", SHOWN_2, {"train": "X6", "arrived": "Birch", "time": 29_900}),
        ("db_2", SHOWN_2, {"train": "L5", "arrived": "Birch", "time": 27_700}),
    ],
    ids=["1", "2", "2, on a train that was gone"],
)
def test_a_resumed_loop_takes_reports_and_runs_to_the_end_of_the_day(request, fixture, then, report):
    db, before = request.getfixturevalue(fixture), then["in_force"]
    assert live("report", db, stdin=json_lines([report])).exit_code == 0
    for now in range(before["now"] + 400, before["now"] + 3600, 600):
        assert live("run", db, "--once", "--now", now, "--silence", "on-time", "--time-limit", 30).exit_code == 0
        day = shown(db)
        assert (day["stuck"], day.get("standstills", []), day["out_of_date"]) == ([], [], False)
        trains = {train["id"]: train for train in day["trains"]}
        assert [(t["id"], len(t["times"])) for t in before["trains"]] == [
            (i, len(t["times"])) for i, t in trains.items()
        ]
        for old in before["trains"]:
            assert all(trains[old["id"]]["times"][j] == old["times"][j] for j in old["reported"])
        assert report["time"] in (trains[report["train"]]["times"][j] for j in trains[report["train"]]["reported"])
        with Store(db) as store:
            running = store.in_force()[0].timetable.trains
        routes = {train.id: [resource.id for resource in train.route] for train in running}
        tracks = {resource.id: resource.capacity for train in running for resource in train.route}
        assert list(collisions(routes, tracks, {id_: train["times"] for id_, train in trains.items()})) == []
    assert max(train["times"][-1] for train in trains.values()) < now


@pytest.mark.parametrize(("fixture", "schema", "then"), EVERY_SCHEMA, ids=["1", "2", "3"])
def test_a_migration_that_fails_leaves_the_database_as_it_was(request, monkeypatch, fixture, schema, then):
    db, migrate = request.getfixturevalue(fixture), database._migrate_from_3

    def interrupted(connection):
        migrate(connection)
        raise KeyboardInterrupt

    monkeypatch.setattr(database, "_migrate_from_3", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Store(db)
    monkeypatch.undo()
    assert version(db) == schema
    assert has_all_of(shown(db), then["in_force"])


@pytest.mark.slow
def test_a_write_protected_database_is_read_and_left_alone(db):
    command = [sys.executable, "-m", "timerec", "live"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # root ignores permissions, unless it gives that up
        if not shutil.which("setpriv"):
            pytest.skip("root cannot be kept from writing")
        command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]

    def run(*arguments):
        return subprocess.run([*command, *map(str, arguments)], cwd=ROOT, capture_output=True, text=True)

    db.chmod(0o444)
    assert json.loads(run("show", db, "--json").stdout)["trains"] == SHOWN["in_force"]["trains"]
    assert "read-only" in run("report", db, "--delay", "L5=1m").stderr
    assert ([path.name for path in db.parent.iterdir()], db.read_bytes()) == (
        ["day.db"],
        (RELEASED / "day.db").read_bytes(),
    )
    db.chmod(0o644)
    assert run("report", db, "--delay", "L5=1m").stdout == "stored\n"


def test_on_the_disk_means_the_drive_itself(db):
    with Store(db) as store:
        assert store.database.connection.execute("PRAGMA fullfsync").fetchone() == (1,)


def test_a_database_is_not_upgraded_under_a_running_loop(db_3, monkeypatch):
    monkeypatch.setattr(lock, "_OTHER_UPGRADE", 0)
    with lock.held_by_loop(db_3):
        assert shown(db_3, "--log") == SHOWN_3["log"]
        assert has_all_of(shown(db_3), SHOWN_3["in_force"])
        for refused in live("report", db_3, "--close", "Dale-Eaton=10:30-10:35"), live("run", db_3, "--once"):
            assert refused.exit_code == 2
            assert "stop that loop and every desk" in refused.stderr
        assert version(db_3) == 3
    assert live("report", db_3, "--close", "Dale-Eaton=10:30-10:35").stdout == "stored\n"
    assert version(db_3) == database.SCHEMA_VERSION


def test_an_older_process_that_has_the_file_open_does_no_harm_after_the_upgrade(db_3):
    with closing(sqlite3.connect(db_3, isolation_level=None)) as older:
        in_words = older.execute("SELECT data, id FROM orders").fetchall()
        Store(db_3).close()
        older.executemany("UPDATE orders SET data = ? WHERE id = ?", in_words)
        with pytest.raises(sqlite3.IntegrityError, match="a newer TimeRec has upgraded"):
            older.execute("INSERT INTO events (data, counts_from) SELECT data, counts_from FROM events")
    live("run", db_3, "--once", "--now", SHOWN_3["history"][-1]["now"] + 1, "--time-limit", 30)
    assert shown(db_3, "--log") == SHOWN_3["log"]
