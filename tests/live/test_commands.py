"""`timerec live`, as a user calls it."""

import json
import subprocess
import sys
import time

import pytest

from tests.peers.check import check
from tests.support.live import IMPOSSIBLE_LATER, json_lines, live, moved, new_store
from tests.support.reference import ROOT, reference_data
from timerec.live.store import Store

BELGRADE = ROOT / "scenarios" / "belgrade.json"
PATIENT = "--time-limit", 30


@pytest.fixture
def db(tmp_path):
    assert live("init", tmp_path / "day.db", BELGRADE).exit_code == 0
    return tmp_path / "day.db"


def once(db, now, *options):
    return live("run", db, "--once", "--now", now, *PATIENT, *options)


def shown(db, *options):
    return json.loads(live("show", db, "--json", *options).stdout)


def test_the_first_schedule_is_the_optimum_in_the_form_of_solve(db):
    assert live("show", db).exit_code == 4
    assert "schedule 1: 10 trains, total-delay 2875" in once(db, 0).stdout
    data = shown(db)
    violations, measures = check(reference_data("belgrade"), {t["id"]: t["times"] for t in data["trains"]})
    assert (violations, measures) == ([], data["measures"])
    assert (data["status"], data["value"], data["lower_bound"], data["out_of_date"]) == ("optimal", 2875, 2875, False)
    assert "schedule 1 of 0:00:00 holds" in once(db, 30).stdout


def test_assumptions_are_never_shown_as_reports(db):
    assert live("report", db, "J2", "Pancevacki most", "0:02").stdout == "stored\n"
    assert once(db, "0:02").exit_code == 0
    j1, j2, *_ = shown(db)["trains"]
    assert (j1["reported"], j1["assumed"]) == ([], [0, 1, 2, 3])
    assert (j2["reported"], j2["assumed"], j2["times"][0]) == ([0], [], 120)
    assert "Assumed, not reported: J1 between Terminal and Krnjaca." in live("show", db).stdout


def test_show_keeps_ended_trains_and_earlier_schedules(db):
    once(db, 0)
    once(db, "0:45", "--objective", "total-weighted-delay")
    assert live("objective", db).stdout == "total-weighted-delay\n"
    live("objective", db, "total-delay")
    once(db, "0:46")
    history = shown(db, "--history")
    assert [row["objective"] for row in history] == ["total-delay", "total-weighted-delay", "total-delay"]
    assert history[-1]["value"] < 2875
    data = shown(db)
    assert (len(data["trains"]), data["value"], data["lower_bound"]) == (10, 2875, 2875)
    assert shown(db, "--schedule", 1)["now"] == 0
    assert "objective changed to total-delay" in live("show", db, "--history").stdout


def test_each_line_of_a_feed_is_answered(db):
    good = json_lines([moved("J1", "1", 0)]).encode()
    feed = b"\xef\xbb\xbf" + good + b"\n{oops\n\xff\n" + b"[" * 200_000 + b"\n" + good + b'{"train":"J2","delay":60}'
    result = live("report", db, stdin=feed)
    assert result.exit_code == 2
    assert result.stdout.splitlines() == ["line 1: stored", "line 6: repeated", "line 7: stored"]
    assert [line[:15] for line in result.stderr.splitlines()] == [f"line {n}: refused" for n in (3, 4, 5)]


def test_a_failure_marks_the_schedule_and_the_page(tmp_path):
    db, page = tmp_path / "day.db", tmp_path / "desk.html"
    new_store(tmp_path, IMPOSSIBLE_LATER).close()
    once(db, 0, "--page", page)
    assert "OUT OF DATE" not in page.read_text()
    assert "refresh" in page.read_text()
    result = once(db, 4000, "--page", page)
    assert (result.exit_code, live("show", db).exit_code) == (3, 3)
    assert "Schedule 1 is OUT OF DATE" in result.stdout
    assert "OUT OF DATE" in page.read_text()
    assert shown(db)["out_of_date"]


def test_the_page_follows_the_clock(db, tmp_path):
    page = tmp_path / "desk.html"
    once(db, 0, "--page", page)
    assert "hold J1 at" in page.read_text(encoding="utf-8")
    once(db, "0:45", "--page", page)
    text = page.read_text(encoding="utf-8")
    assert "Checked at 0:45:00" in text
    assert "hold J1 at" not in text
    assert "hold J7 at" in text


def test_show_writes_every_format(db, tmp_path):
    once(db, "0:10")
    paths = [tmp_path / f"out.{suffix}" for suffix in ("json", "csv", "svg", "html")]
    assert live("show", db, *(part for path in paths for part in ("-o", path))).exit_code == 0
    assert all("J10" in path.read_text(encoding="utf-8") for path in paths)


def test_a_recorded_day_replays_to_the_same_decisions(db, tmp_path):
    live("run", db, "--now", 0, "--until", 60, "--speed", 1e4, *PATIENT)
    live("report", db, "--delay", "J4=5m", "--close", "5=1:10-1:20", "--cancel", "J8")
    once(db, 90)
    live("report", db, "J4", "1", "0:28")
    once(db, "0:28")
    (recording := tmp_path / "day.jsonl").write_text(live("show", db, "--reports").stdout)
    live("init", again := tmp_path / "again.db", BELGRADE)
    assert live("run", again, "--replay", recording, "--until", 600, *PATIENT).exit_code == 0
    assert live("run", again, "--replay", recording, *PATIENT).exit_code == 0  # it resumes
    assert [row["now"] for row in shown(again, "--history")] == [0, 90, 1680]
    assert shown(again, "--history") == shown(db, "--history")
    assert live("show", again, "--reports").stdout == recording.read_text()


def test_the_wall_clock_runs_on_past_midnight(db):
    with Store(db) as store:
        store.keep_setting("midnight", time.time() - 25 * 3600)
    assert live("run", db, "--once").stdout.startswith("25:0")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("init", BELGRADE), "never overwritten"),
        (("report", "J1", "1"), "TRAIN RESOURCE TIME"),
        (("report", "J1", "13", "5"), "does not pass '13'"),
        (("report", "--expect", "0:05"), "write TRAIN=TIME"),
        (("objective", "total-dealy"), "did you mean 'total-delay'"),
        (("run", "--period", "0"), "at least 1 second"),
        (("run", "--speed", "5"), "needs --now"),
        (("run", "--now", "0", "--speed", "nan"), "must be from"),
        (("run", "--now", "2:00", "--until", "1:00"), "starts later"),
        (("run", "--page", "x.txt"), ".html"),
        (("show", "--schedule", "7"), "has no schedule 7"),
    ],
)
def test_bad_input_is_refused(db, arguments, message):
    result = live(arguments[0], db, *arguments[1:])
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.slow
def test_reporting_and_showing_do_not_load_the_solver(tmp_path):
    db = tmp_path / "day.db"
    live("init", db, BELGRADE)
    live("run", db, "--once", "--now", 0)
    for arguments in ["report", db, "--delay", "J2=1m"], ["show", db, "--json"]:
        command = [sys.executable, "-X", "importtime", "-m", "timerec", "live", *arguments]
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert (done.returncode, "numba" in done.stderr) == (0, False)
