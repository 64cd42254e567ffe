"""What release d9acdcf stored opens whole. The files in released/ are as it wrote them, and as it showed them."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from click.testing import CliRunner

from tests.support.live import live
from tests.support.reference import ROOT
from timerec.cli import main
from timerec.live import database
from timerec.live.store import Store

RELEASED = ROOT / "tests" / "released"
SHOWN = json.loads((RELEASED / "day-as-shown.json").read_text())


@pytest.fixture
def db(tmp_path):
    return shutil.copyfile(RELEASED / "day.db", tmp_path / "day.db")


def shown(db, *options):
    return json.loads(live("show", db, "--json", *options).stdout)


def version(db):
    with closing(sqlite3.connect(db)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_a_solution_is_checked_and_started_from():
    files = [str(ROOT / "scenarios" / "belgrade.json"), str(RELEASED / "belgrade-solution.json")]
    verdict = json.loads(CliRunner().invoke(main, ["check", *files, "--json"]).stdout)
    assert (verdict["safe"], verdict["measures"]["total-delay"]) == (True, 2875)
    again = CliRunner().invoke(main, ["solve", files[0], "--start-from", files[1], "--time-limit", "0", "--json"])
    assert json.loads(again.stdout)["value"] == 2875


def test_a_database_keeps_every_schedule_and_report(db):
    assert version(db) == 1
    assert SHOWN["in_force"].items() <= shown(db).items()
    assert shown(db, "--history") == SHOWN["history"]
    for old in SHOWN["schedules"]:
        assert old.items() <= shown(db, "--schedule", old["schedule"]).items()
    assert [json.loads(line) for line in live("show", db, "--reports").stdout.splitlines()] == SHOWN["reports"]
    assert version(db) == 2


def test_its_loop_goes_on_where_it_was(db):
    last = SHOWN["history"][-1]
    result = live("run", db, "--once", "--now", last["now"] + 1, "--time-limit", 30)
    assert "Cause: track closed at Alder from 10:00:00 to 10:05:00\n" in result.stdout  # the one report since
    assert shown(db)["value"] == SHOWN["in_force"]["value"]


def test_a_migration_that_fails_leaves_the_database_as_it_was(db, monkeypatch):
    migrate = database._migrate_from_1

    def interrupted(connection):
        migrate(connection)
        raise KeyboardInterrupt

    monkeypatch.setattr(database, "_migrate_from_1", interrupted)
    with pytest.raises(KeyboardInterrupt):
        Store(db)
    monkeypatch.undo()
    assert version(db) == 1
    assert SHOWN["in_force"].items() <= shown(db).items()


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
