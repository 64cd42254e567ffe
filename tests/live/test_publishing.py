"""The loop's GTFS-Realtime: in every cycle, never stale, and never at the cost of the loop."""

import pickle
import shutil
from pathlib import Path

import pytest

from tests.support.feeds import imported, run, tables
from tests.support.live import json_lines, live
from tests.support.messages import unix
from tests.support.paths import SCENARIOS
from tests.support.publishing import Static, check_against, decoded, told
from timerec.desk.standby import StandbyLoop, Wishes
from timerec.live.display import Display
from timerec.live.loop import Dispatcher
from timerec.live.policy import Policy
from timerec.live.publishing import choose_file
from timerec.live.store import Store
from timerec.live.supervisor import Supervisor

TRIPS = {
    "up": "A 7:00; B 7:05 7:06; C 7:11 7:12; D 7:17; E 9:30",
    "down": "D 8:00; C 8:05 8:06; B 8:11 8:12; A 8:17",
    "evening": "A 20:00; B 20:05; C 20:10; D 20:15",
    "night": "A 23:50; B 23:58; C 24:10; D 24:20",
}
SEVEN = 7 * 3600


@pytest.fixture(autouse=True)
def database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    imported(tables(TRIPS), "A", "D")
    run("live", "init", "day.db", "line.toml")


def cycle(now, *options, db="day.db", status=0):
    return run("live", "run", db, "--once", "--now", now, "--silence", "on-time", *options, status=status)


def published(path="trips.pb"):
    content = Path(path).read_bytes()
    check_against(Static("feed"), content)
    return told(content)


def stamp(path="trips.pb"):
    return decoded(Path(path).read_bytes()).header.timestamp - unix("00:00", zone="Europe/Paris")


def supervisor(store, said, path="trips.pb"):
    choose_file(store, path)
    display = Display(store, None, lambda line: None, said.append)
    return Supervisor(Dispatcher(store, Policy(work_limit=100, silence="on-time")), display, said.append)


def test_each_cycle_publishes_and_show_writes_the_same():
    run("live", "report", "day.db", "--delay", "up=10m", "--cancel", "evening")
    cycle("6:50", "--publish", "trips.pb")
    trips = published()
    assert trips["up"][0] == "A -7:10" and trips["evening"] == "CANCELED"
    assert "night" not in trips  # beyond the horizon, nothing is known
    cycle("6:51", "--publish", "trips.pb")
    assert (published(), stamp()) == (trips, SEVEN - 540)
    run("live", "show", "day.db", "-o", "shown.pb")
    assert Path("shown.pb").read_bytes() == Path("trips.pb").read_bytes()
    run("live", "show", "day.db", "--schedule", 1, "-o", "first.pb")
    assert (published("first.pb"), stamp("first.pb")) == (trips, SEVEN - 600)


def test_a_report_that_makes_no_new_schedule_is_published():
    cycle("6:55")
    live("report", "day.db", stdin=json_lines([{"train": "up", "departed": "A", "time": "7:00:25"}]))
    assert "schedule 1 of 6:55:00 holds" in cycle("7:01", "--publish", "trips.pb")
    assert published()["up"][1] == "B 7:05-7:06"
    left = decoded(Path("trips.pb").read_bytes()).entity[0].trip_update.stop_time_update[0].departure
    assert (left.delay, left.HasField("uncertainty"), left.uncertainty) == (25, True, 0)
    run("live", "show", "day.db", "-o", "shown.pb")
    assert Path("shown.pb").read_bytes() == Path("trips.pb").read_bytes()


def test_a_trip_stays_while_it_runs_on_beyond_the_line():
    run("live", "report", "day.db", "--delay", "up=10m")
    for now in ("6:50", "7:40", "9:00"):
        cycle(now, "--publish", "trips.pb")
    run("live", "report", "day.db", "--cancel", "evening")
    cycle("10:00", "--publish", "trips.pb")
    trips = published()
    assert trips["up"][-1].startswith("D 7:2") and "down" not in trips
    cycle("11:00", "--publish", "trips.pb")
    assert published() == {"evening": "CANCELED"}


def test_after_midnight_a_train_is_yesterdays_trip():
    run("live", "init", "week.db", "line.toml", "--date", "2026-03-28", "--days", 2)
    cycle("2026-03-28 23:40", db="week.db")
    run("live", "report", "week.db", "--delay", "night=20m")
    cycle("2026-03-29 0:05", "--publish", "trips.pb", db="week.db")
    assert published()["night"][0] == "A -0:10"
    assert [entity.id for entity in decoded(Path("trips.pb").read_bytes()).entity] == ["night 20260328"]


def test_a_schedule_that_is_out_of_date_gives_no_forecasts_but_its_cuts(monkeypatch):
    events = {"train": "evening", "cancelled": True}, {"train": "down", "ends": "B"}
    live("report", "day.db", stdin=json_lines(events))
    said = []
    with Store("day.db") as store:
        loop = supervisor(store, said)
        loop.reschedule([SEVEN - 90])
        fresh = published()
        with monkeypatch.context() as patch:
            patch.setattr(loop.dispatcher, "cycle", lambda now: 1 / 0)
            loop.reschedule([SEVEN - 60, SEVEN - 30])
        stale = {"down": ["D NO_DATA", "C NO_DATA", "B NO_DATA no boarding", "A SKIPPED"], "evening": "CANCELED"}
        assert (published(), stamp()) == (stale, SEVEN - 30)
        run("live", "show", "day.db", "-o", "shown.pb", status=4)
        assert published("shown.pb") == stale
        loop.reschedule([SEVEN])
    assert published() == fresh and "up" in fresh
    assert len(said) == 2 and "has no forecasts" in said[0] and "has forecasts again" in said[1]


def test_while_the_polled_feed_is_silent_there_are_no_forecasts():
    Path("in.pb").write_text("no feed")
    cycle("6:50", "--realtime", "in.pb", "--publish", "trips.pb")
    assert published() == {}


def test_before_any_schedule_the_message_is_empty():
    Path("trips.pb").write_text("yesterday's")
    cycle("1:30", "--publish", "trips.pb")
    assert (published(), stamp()) == ({}, 5400)


def test_a_folder_that_is_gone_is_told_once_and_stops_nothing():
    Path("www").mkdir()
    said = []
    with Store("day.db") as store:
        loop = supervisor(store, said, "www/trips.pb")
        Path("www").rmdir()
        loop.reschedule([SEVEN - 90, SEVEN - 60])
        assert len(said) == 1 and "www/trips.pb: cannot be written" in said[0]
        assert loop.fault is None and store.in_force()[0] is not None
        Path("www").mkdir()
        loop.reschedule([SEVEN - 30, SEVEN])
    assert len(said) == 2 and "is published again" in said[1] and stamp("www/trips.pb") == SEVEN


def test_a_fault_in_publishing_is_logged_once_and_stops_nothing(monkeypatch):
    monkeypatch.setattr("timerec.live.publishing.FeedWriter.message", lambda *more, **keys: 1 / 0)
    said = []
    with Store("day.db") as store:
        loop = supervisor(store, said)
        loop.reschedule([SEVEN - 90, SEVEN - 60])
    assert loop.fault is None and len(said) == 1
    assert Path("day.db-faults.log").read_text().count("ZeroDivisionError") == 1


def test_a_desk_goes_on_publishing_but_not_from_a_copy():
    cycle("6:50", "--publish", "trips.pb")
    shutil.copy("day.db", "copy.db")
    for db, moment in (("copy.db", SEVEN - 600), ("day.db", SEVEN)):
        with Store(db) as store:
            StandbyLoop(Path(db), Wishes(now=SEVEN, speed=0.001), print).look(store)
        assert stamp() == moment
    cycle("7:05")
    assert stamp() == SEVEN


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--publish", "nowhere/trips.pb"], "its folder does not exist"),
        (["--publish", "line.toml"], "must be one of .pb"),
        (["--publish", "in.pb", "--realtime", "./in.pb"], "would overwrite the input"),
        (["--publish", "trips.pb"], "the loop's clock shows another day"),
    ],
)
def test_what_cannot_be_published_is_refused_at_the_start(options, cause, monkeypatch):
    monkeypatch.setattr("time.time", lambda: unix("12:00", "2026-03-20"))
    Path("in.pb").touch()
    assert cause in run("live", "run", "day.db", "--once", *options, status=2)


def test_a_line_without_a_feed_is_refused():
    run("live", "init", "plain.db", SCENARIOS / "five-stations.toml")
    assert "timerec import" in cycle("7:00", "--publish", "trips.pb", db="plain.db", status=2)
    assert "timerec import" in run("live", "show", "plain.db", "-o", "trips.pb", status=2)


def test_another_loop_follows_a_train_in_two_parts_from_message_to_message():
    run("live", "init", "other.db", "line.toml")
    events = [
        {"train": "down", "ends": "C", "resumes": "B"},
        {"train": "down", "delay": "2m"},
        {"train": "down", "place": "B", "delay": "9m"},
    ]
    live("report", "day.db", stdin=json_lines(events))
    for now in ("7:50", "8:04", "8:10", "8:23", "8:40"):
        cycle(now, "--publish", "trips.pb")
        assert "warning: trips.pb" not in cycle(now, "--realtime", "trips.pb", "--publish", "again.pb", db="other.db")
        expected = ["D -8:02", "C 8:07- no boarding", "B -8:21 no alighting", "A 8:26-"]
        assert published("again.pb")["down"] == published()["down"] == expected


def test_the_schedule_in_force_does_not_keep_the_scenario_of_its_cycle():
    with Store("day.db") as store:
        result = supervisor(store, []).run_period(SEVEN - 90).in_force.result
    assert result.found and b"Scenario" not in pickle.dumps(result)
