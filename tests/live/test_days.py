"""Day after day: what carries over midnight and over a change of the clocks, and what is pruned."""

import json
import shutil
import sqlite3
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pytest

from tests.support.feeds import imported, tables
from tests.support.live import json_lines, live
from tests.support.messages import message, trip, unix
from tests.support.reference import ROOT
from timerec import read
from timerec.live import periods
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store, schedules

HOUR, DAY = 3600, 86_400
LINE = """timetable = "line.csv"
rules = { crossing = 30, non_simultaneous_arrival = 30, wait_outside = true }
categories = [{ id = "R", priority = 1, stops = "all" }]
line.stations = [{ name = "Heron", km = 0 }, { name = "Ibis", km = 8 }, { name = "Jay", km = 16 }]
special = [{ type = "separation", train = "sunday", resource = "Ibis", time = 60 }]
"""
TABLE = """train,category,station,arrival,departure,days,becomes
early,R,Jay,0:19,0:20,daily,
early,R,Heron,0:40,0:41,,
first,R,Jay,5:59,6:00,Mo-Sa,
first,R,Heron,6:20,6:21,,
sunday,R,Heron,11:59,12:00,Su,
sunday,R,Jay,12:20,12:21,,
last,R,Heron,23:49,23:50,daily,
last,R,Jay,24:10,24:11,,first
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.toml").write_text(LINE)
    Path("line.csv").write_text(TABLE)


def init(first="2026-03-11", days=7, *options):
    result = live("init", "w.db", "line.toml", "--date", first, "--days", days, "--timezone", "Europe/Berlin", *options)
    assert (result.exit_code, result.stderr) == (0, "")
    return result.stdout


def cycle(now, *options):
    result = live("run", "w.db", "--once", "--now", now, "--time-limit", 30, "--silence", "on-time", *options)
    assert result.exit_code == 0, result.output
    return result.stdout


def report(*events):
    result = live("report", "w.db", stdin=json_lines(events))
    assert result.exit_code == 0, result.output


def times():
    return {train["id"]: train["times"] for train in json.loads(live("show", "w.db", "--json").stdout)["trains"]}


def last_event():
    return json.loads(live("show", "w.db", "--reports").stdout.splitlines()[-1])


def test_each_day_has_its_own_trains():
    assert init() == "w.db: line, 21 trains from 2026-03-11 to 2026-03-17\n"
    cycle("2026-03-15 5:00", "--horizon", "12h")
    assert [name for name in times() if "03-15" in name] == ["sunday@03-15"]
    assert times()["sunday@03-15"][1] == 4 * DAY + 12 * HOUR


def test_a_late_train_meets_the_next_days_and_its_order_keeps_its_number_past_midnight():
    init()
    cycle("23:00")
    report({"train": "last", "delay": "25m"})
    evening = cycle("23:30")
    assert "Wed 23:30:00    new:     order 1 to " in evening
    assert " tomorrow" in evening
    assert times()["early@03-12"][-1] + times()["last@03-11"][-1] > 2 * DAY + (41 + 36) * 60  # one of them waits
    assert "order" not in cycle("0:05")
    assert " tomorrow" not in live("show", "w.db").stdout
    assert "  1  " in live("show", "w.db").stdout


def test_vehicles_stay_overnight_and_the_first_train_waits_for_them():
    init()
    report({"train": "last", "date": "2026-03-12", "delay": "6h"})
    cycle("2026-03-12 23:00")
    assert times()["first@03-13"][1] == 2 * DAY + 6 * HOUR + 15 * 60
    assert read("line.toml", date="2026-03-12").special == ()


def test_a_closure_lasts_over_midnight_or_for_days():
    init()
    cycle("21:00")
    report({"resource": "Ibis-Jay", "from": "23:00", "to": "1:00"})
    assert (last_event()["from"], last_event()["to"]) == (23 * HOUR, 25 * HOUR)
    report({"resource": "Ibis-Jay", "from": "10:00", "to": "11:00"})
    assert last_event()["from"] == DAY + 10 * HOUR
    cycle("22:00")
    assert times()["early@03-12"][1] > 25 * HOUR
    report({"resource": "Ibis-Jay", "from": "2026-03-12 13:00"})
    cycle("2026-03-15 11:00")
    assert len(times()["sunday@03-15"]) < 9
    report({"resource": "Ibis-Jay", "reopened": "11:10"})
    cycle("11:10")
    assert len(times()["sunday@03-15"]) == 10


def test_a_number_means_the_nearest_run_and_a_date_says_otherwise():
    def named(*arguments):
        assert live("report", "w.db", *arguments).exit_code == 0
        return last_event()

    init()
    cycle("2026-03-13 0:02")
    assert named("last", "Ibis", "0:01").items() >= {"train": "last@03-12", "time": 2 * DAY + 60}.items()
    assert named("--delay", "early@Jay=1m")["train"] == "early@03-13"
    assert named("--delay", "sunday=1m")["train"] == "sunday@03-15"
    assert named("--cancel", "first", "--date", "2026-03-17")["train"] == "first@03-17"
    assert named("--delay", "first@03-16=1m")["train"] == "first@03-16"
    refused = live("report", "w.db", "--cancel", "first", "--date", "2026-03-15").stderr
    assert "first does not run on 2026-03-15" in refused
    assert "did you mean 'first'" in live("report", "w.db", "--cancel", "frist").stderr
    cycle("2026-03-17 5:00")
    assert "first@03-17" not in times()


def test_an_extra_train_may_have_the_same_number_each_day():
    init()
    for day in "2026-03-11", "2026-03-14":
        cycle(f"{day} 8:00")
        report(
            {"add": {"id": "X", "category": "R", "enters": "9:00", "from": "Heron", "to": "Jay", "durations": [60] * 9}}
        )
        report({"train": "X", "delay": "5m"})
        cycle("8:01")
    assert times()["X@03-14"][0] == 3 * DAY + 9 * HOUR + 300


@pytest.mark.parametrize(("saturday", "hours"), [("2026-03-28", 23), ("2026-10-24", 25)])
def test_the_night_when_the_clocks_change_has_its_true_length(saturday, hours):
    init(saturday, 3)
    cycle("23:00")
    report({"resource": "Ibis", "from": "1:00", "to": "4:00"})
    assert last_event()["to"] - last_event()["from"] == (hours - 21) * HOUR
    assert "Sun 11:00:00" in cycle("11:00")
    noon = next(own[1] for name, own in times().items() if name.startswith("sunday"))
    assert noon == (hours + 12) * HOUR
    live("show", "w.db", "-o", "day.csv")
    assert f"{date.fromisoformat(saturday) + timedelta(days=1)} 12:00:00" in Path("day.csv").read_text()


def test_a_feed_finds_each_days_train_after_the_clocks_have_changed():
    init("2026-03-28", 3)
    stop = {"stop_id": "Jay", "departure": {"time": unix("06:10", "2026-03-30", "Europe/Berlin")}}
    tomorrow = trip("early", schedule_relationship="CANCELED", start_date="20260329")
    Path("m.pb").write_bytes(message(unix("05:30", "2026-03-30", "Europe/Berlin"), trip("first", stop), tomorrow))
    cycle("2026-03-30 5:30", "--realtime", "m.pb")
    assert times()["first@03-30"][1] == 47 * HOUR + 6 * HOUR + 600
    assert {"train": "early@03-29", "cancelled": True}.items() <= last_event().items()


def test_a_running_loop_is_given_further_days_and_says_when_it_has_none():
    init(days=1)
    with Store("w.db") as store:
        loop = Dispatcher(store, Policy(silence="on-time", time_limit=30))
        assert loop.cycle(DAY + 5 * HOUR).idle
        assert "ALARM: the timetable has ended with 2026-03-11" in "".join(live("show", "w.db").output)
        assert live("extend", "w.db", "line.toml", "--days", 2).stdout == (
            "w.db: 6 more trains from 2026-03-12 to 2026-03-13\n"
        )
        assert "first@03-12" in loop.cycle(DAY + 5 * HOUR + 30).in_force.runs
    assert "ALARM" not in live("show", "w.db").output
    assert "has the day 2026-03-13 already" in live("extend", "w.db", "line.toml", "--date", "2026-03-13").stderr
    Path("line.toml").write_text(LINE.replace("km = 8", "km = 9"))
    assert "its track is not the database's" in live("extend", "w.db", "line.toml").stderr


def test_an_imported_line_takes_its_other_days_from_the_feed_and_keeps_its_track_and_its_edits():
    trips = {"1": "A 7:00; B 7:10", "2": "B 9:00; A 9:10", "3": "A 23:50; B 24:05; C 24:15"}
    imported(tables(trips, service_id={"2": "sunday"}), "A", "C", "--force", day="2026-03-14")
    Path("line.csv").write_text(Path("line.csv").read_text().replace("7:10:00", "7:12:00"))
    Path("line.toml").write_text(Path("line.toml").read_text().replace("tracks = 1", "tracks = 3", 1))
    assert live("init", "w.db", "line.toml", "--days", 2).stdout.endswith("6 trains from 2026-03-14 to 2026-03-15\n")
    cycle("6:00", "--horizon", "48h")
    ends = {name: own[-2] for name, own in times().items() if name != "3/prev@03-14"}
    assert ends == {
        "1@03-14": 7 * HOUR + 720,
        "3@03-14": DAY + 900,
        "1@03-15": DAY + 7 * HOUR + 600,
        "2@03-15": DAY + 9 * HOUR + 600,
        "3@03-15": 2 * DAY + 900,
    }
    Path("feed").rename("moved")
    assert "is not there; name it with --feed" in live("extend", "w.db", "line.toml").stderr
    result = live("extend", "w.db", "line.toml", "--feed", "moved", "--date", "2026-03-31", "--days", 3)
    assert "3 more trains" in result.stdout  # one is the day before's, which the database lacks
    assert "no train runs on 2026-04-01, 2026-04-02" in result.stderr


def test_a_released_database_goes_on_to_the_next_day():
    shutil.copyfile(ROOT / "tests" / "released" / "day-2.db", "w.db")
    before, events = times(), live("show", "w.db", "--reports").stdout
    with closing(sqlite3.connect("w.db")) as db:
        Path("old.json").write_text(db.execute("SELECT data FROM scenario").fetchone()[0])
    assert live("extend", "w.db", "old.json", "--date", "2026-03-12").exit_code == 0
    assert (times(), live("show", "w.db", "--reports").stdout) == (before, events)
    cycle("2026-03-12 6:30")
    report({"train": "L1", "delay": "5m"})
    assert (last_event()["train"], "L1@03-12" in times()) == ("L1@03-12", True)


def test_old_schedules_are_pruned_and_reports_orders_and_history_are_kept(monkeypatch):
    monkeypatch.setattr(schedules, "KEPT", 3)
    init()
    for day in range(11, 14):
        cycle(f"2026-03-{day} 23:00")
        report({"train": "last", "delay": "25m"})
        cycle("23:30")
    with Store("w.db") as store:
        db = store.database.connection
        assert [number for (number,) in db.execute("SELECT id FROM schedules")] == [4, 5, 6]
        assert [row["schedule"] for row in store.history()] == [1, 2, 3, 4, 5, 6]
        assert (len(list(store.reports())), db.execute("SELECT min(schedule) FROM orders").fetchone()) == (3, (2,))
    assert "schedule 2 has been pruned" in live("show", "w.db", "--schedule", 2).stderr
    report({"train": "last@03-11", "delay": "25m", "withdraw": True})
    cycle("23:31")
    assert times()["last@03-13"][0] >= 2 * DAY + 24 * HOUR + 14 * 60


def test_a_trial_copies_as_little_on_the_last_day_as_on_the_second_and_reaches_the_rest():
    init()
    sizes = []
    for day in range(11, 15):
        cycle(f"2026-03-{day} 6:30")
        report({"train": "first", "departed": "Jay", "time": "6:02"})
        cycle("9:00")
        cycle("22:00")
        with Store.copy_of("w.db") as copy:
            count = "SELECT (SELECT count(*) FROM events), (SELECT count(*) FROM schedules), count(*) FROM trains"
            sizes.append(copy.database.connection.execute(count).fetchone())
            early = {"train": "first@03-11", "arrived": "Heron", "time": "5:50"}
            assert "which comes before it" in str(copy.report_all([early])[0])
    assert sizes[1] == sizes[3]


def at_time(monkeypatch, moment):
    monkeypatch.setattr(time, "time", lambda: moment)


@pytest.mark.parametrize("day", ["2026-03-11", "2026-03-29", "2026-10-25"])
@pytest.mark.parametrize("begun", [-4 * HOUR, 1800], ids=["on the evening before", "after midnight"])
def test_the_clock_of_one_day_is_right_whenever_it_was_first_read(monkeypatch, day, begun):
    live("init", "w.db", "line.toml", "--date", day, "--timezone", "Europe/Berlin")
    with Store("w.db") as store:
        at_time(monkeypatch, unix("00:00", day, "Europe/Berlin") + begun)
        first = periods.wall_clock(store)
        assert next(periods.paced(first, 30)) == max(0, first) < 2 * HOUR
        at_time(monkeypatch, unix("06:00", day, "Europe/Berlin"))
        assert periods.wall_clock(store) == 6 * HOUR


def test_on_the_local_time_a_number_means_todays_run_though_no_loop_runs(monkeypatch):
    init()
    at_time(monkeypatch, unix("05:00", "2026-03-16", "Europe/Berlin"))
    report({"train": "first", "delay": "5m"})
    assert "Mon 5:00:00  schedule 1" in live("run", "w.db", "--once").stdout
    assert times()["first@03-16"][1] == 5 * DAY + 6 * HOUR + 300


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--days", 2, "--date", "Monday"), "is not a date"),
        (("--days", 2, "--timezone", "Mars/Olympus"), "'Mars/Olympus' is unknown"),
        (("--days", 400), "400 is not in the range"),
        (("--feed", "feed.zip"), "--feed goes with --days"),
    ],
)
def test_bad_days_make_no_database(options, cause):
    assert cause in live("init", "w.db", "line.toml", *options).stderr
    assert not Path("w.db").exists()


def test_a_jump_names_the_flag_that_undoes_it_and_the_log_says_so():
    init()
    report({"resource": "Heron-Ibis", "from": "5:00"})
    cycle("2026-03-11 5:30")
    warning = live("run", "w.db", "--once", "--now", "2026-03-12 5:45", "--time-limit", 30).stderr
    assert 'set it back with --now "2026-03-11 5:30:00":' in warning
    told = live("run", "w.db", "--once", "--now", "2026-03-11 5:30:00", "--time-limit", 30).stdout
    lifted = [line for line in told.splitlines() if "lifted:" in line]
    assert any("Hold tomorrow's first at Jay until further notice" in line for line in lifted)
    assert not any("Hold first " in line for line in lifted)
    for only in (), ("--train", "first"):
        log = json.loads(live("show", "w.db", "--log", "--json", *only).stdout)
        whats = [item["what"] for item in log]
        jump = whats.index("set back")
        assert "set back from 5:45 tomorrow to 5:30;" in log[jump]["text"]
        assert (whats[jump - 1], whats[-1]) == ("ordered", "lifted")


FAILURE = {"train": "first", "stands": "Ibis-Heron"}


def leave_a_failed_train_overnight():
    init()
    cycle("2026-03-11 6:12")
    report(FAILURE)
    cycle("2026-03-11 6:13")
    cycle("2026-03-12 5:00")


@pytest.mark.parametrize(
    ("event", "stored"),
    [
        ({"place": "Heron", "expected": "5:30"}, {"train": "first@03-11", "expected": DAY + 5 * HOUR + 1800}),
        ({"expected": "5:30", "date": "2026-03-11"}, {"train": "first@03-11", "expected": DAY + 5 * HOUR + 1800}),
        ({"arrived": "Heron", "time": "5:00"}, {"train": "first@03-11", "time": DAY + 5 * HOUR}),
        ({"delay": "24h"}, {"train": "first@03-11"}),
        (FAILURE | {"withdraw": True}, {"train": "first@03-11"}),
        ({"delay": "10m"}, {"train": "first@03-12"}),
        ({"cancelled": True}, {"train": "first@03-12"}),
        ({"place": "Jay", "expected": "6:10"}, {"train": "first@03-12", "expected": DAY + 6 * HOUR + 600}),
        ({"arrived": "Jay", "time": "5:00"}, {"train": "first@03-12"}),
        ({"place": "Heron", "expected": "6:30", "date": "2026-03-12"}, {"train": "first@03-12"}),
    ],
)
def test_a_number_means_the_run_that_is_still_on_the_line_if_the_event_fits_that(event, stored):
    leave_a_failed_train_overnight()
    report({"train": "first"} | event)
    assert last_event().items() >= stored.items()
    if "withdraw" not in event:
        report({"train": "first", "withdraw": True} | event)
        assert last_event().items() >= (stored | {"withdraw": True}).items()


def test_once_that_run_has_ended_a_number_means_the_nearest_again():
    leave_a_failed_train_overnight()
    report({"train": "first", "place": "Heron", "expected": "5:10"})
    cycle("2026-03-12 5:01")
    cycle("2026-03-12 5:14")
    report({"train": "first", "arrived": "Heron", "time": "5:13"})
    assert last_event()["train"] == "first@03-11"
    cycle("2026-03-12 6:25")
    report({"train": "first", "arrived": "Heron", "time": "6:21"})
    assert last_event()["train"] == "first@03-12"
