"""Days and clocks: the nights when they change, trips of several days, and zones that are not the machine's."""

import time
import zoneinfo
from datetime import date
from pathlib import Path

import pytest

import timerec
from tests.support.feeds import CALENDAR, imported, run, tables
from tests.support.live import live
from tests.support.messages import message, trip, unix
from timerec.errors import InputError
from timerec.formats.gtfs.realtime import TripUpdates
from timerec.live import periods
from timerec.live.store import Store
from timerec.railway.days import ServiceDay

HOUR = 3600
PARIS = "Europe/Paris"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def feed(trips, stations_zone=None):
    files = tables(trips) | {"calendar.txt": CALENDAR.replace("20260331", "20261031")}
    if stations_zone:
        header, *rows = files["stops.txt"].splitlines()
        files["stops.txt"] = "\n".join([f"{header},stop_timezone", *(f"{row},{stations_zone}" for row in rows)])
    return files


def delays(scenario, stamp, *updates):
    events = TripUpdates(scenario).read(message(stamp, *updates), "m.pb").events
    return {event["train"]: event["delay"] for event in events if "delay" in event}


def departures(first_day, days, *options):
    """Of a new database: each train's local time at its first station."""
    assert live("init", "w.db", "line.toml", "--date", first_day, "--days", days, *options).exit_code == 0
    with Store("w.db") as store:
        calendar = store.calendar()
        trains = {t.id: t for day in range(days) for t in store.journal(day * 24 * HOUR + 6 * HOUR).timetable.trains}
    return sorted(f"{calendar.local(train.booked(1)):%d %H:%M}" for train in trains.values())


@pytest.mark.parametrize(("before", "day"), [("20260321", "03-22"), ("20260328", "03-29"), ("20261024", "10-25")])
def test_a_night_train_is_as_late_as_it_is_on_the_nights_when_the_clocks_change(before, day):
    day = f"2026-{day}"
    line = imported(feed({"N": "A 24:50; B 25:10; C 25:20; D 25:30"}), "A", "D", day=day)
    for minutes in 0, 5:
        stop = {"stop_id": "C", "departure": {"time": unix("01:20", day, PARIS) + 60 * minutes}}
        late = delays(line.scenario, unix("00:40", day, PARIS), trip("N", stop, start_date=before))
        assert late == {"N/prev": 60 * minutes}


def test_a_train_that_is_over_before_the_long_day_begins_is_named_and_its_message_is_no_error():
    line = imported(feed({"N9": "A 24:10; B 24:20", "1": "B 7:00; A 7:10"}), "A", "B", day="2026-10-25")
    assert "These trains run before that: N9" in line.output
    assert TripUpdates(line.scenario).read(message(unix("00:15", "2026-10-25", PARIS)), "m.pb").moment == 0


def test_the_night_of_a_change_invents_no_track():
    line = imported(feed({"N": "A 24:10; B 24:20", "M": "B 1:10; A 1:20"}), "A", "B", day="2026-03-29", safe=False)
    assert line.having("double") == {}


def test_a_first_day_of_23_hours_has_the_night_train_at_its_time():
    imported(feed({"N": "A 24:10; B 24:20"}), "A", "B")
    assert departures("2026-03-29", 2) == ["29 00:10", "30 00:10", "31 00:10"]


def test_a_first_day_of_25_hours_begins_at_midnight():
    imported(feed({"1": "A 0:10; B 0:20", "2": "B 7:00; A 7:10"}), "A", "B")
    assert departures("2026-10-25", 1) == ["25 01:10", "25 07:00"]  # a feed counts from noon less twelve hours
    lines = Path("line.toml").read_text(encoding="utf-8").splitlines()
    Path("line.toml").write_text("\n".join(s for s in lines if not s.startswith(("gtfs", "feed"))), encoding="utf-8")
    Path("w.db").unlink()
    assert departures("2026-10-25", 2, "--timezone", PARIS) == ["25 00:10", "25 07:00", "26 00:10", "26 07:00"]


LONG = {"27": "H 16:00; A 61:00; B 61:12", "11": "A 10:00; B 10:12"}


def test_a_message_moves_only_the_run_of_its_own_start_date():
    scenario = imported(feed(LONG), "A", "B").scenario
    trains = {train.id: train for train in scenario.trains}
    for start, leaves in ("20260309", 13), ("20260310", 37), ("20260311", 61):
        update = trip("27", {"stop_id": "A", "departure": {"delay": 600}}, start_date=start)
        assert [trains[name].booked(1) for name in delays(scenario, unix("12:00"), update)] == [leaves * HOUR]


def test_a_trip_of_several_days_is_on_the_line_once_a_day():
    imported(feed(LONG), "A", "B")
    assert departures("2026-03-11", 3) == [f"{day} {hour}:00" for day in (11, 12, 13) for hour in (10, 13)]


WEST = {"1": "H 9:50; A 10:00; B 10:12", "2": "B 1:50; C 2:10; D 2:20", "3": "A 0:30; B 0:40; D 0:55"}


def test_times_are_those_of_the_stations_zone():
    line = imported(feed(WEST, "Atlantic/Azores"), "A", "D")
    assert (line.data["gtfs"]["timezone"], line.calls("1")["A"]["departure"]) == ("Atlantic/Azores", "8:00:00")
    before_the_line = {"stop_id": "H", "departure": {"time": unix("09:55", zone=PARIS)}}
    tomorrows = trip("3", {"stop_id": "A", "departure": {"delay": 60}}, start_date="20260312")
    late = delays(line.scenario, unix("09:00", zone=PARIS), trip("1", before_the_line), tomorrows)
    assert (late, line.calls("3")["A"]["departure"]) == ({"1": 300, "3": 60}, "22:30:00")


def test_day_after_day_in_the_stations_zone_each_train_runs_once():
    imported(feed(WEST, "Atlantic/Azores"), "A", "D")
    each_day = [f"{day} {clock}" for day in (11, 12) for clock in ("08:00", "22:30", "23:50")]
    assert departures("2026-03-11", 2) == ["11 00:10", *each_day]


def test_an_unknown_stop_timezone_is_refused():
    imported(feed(WEST), "A", "D")
    Path("feed/stops.txt").write_text(feed(WEST, "Azores")["stops.txt"])
    assert "'Azores' is unknown" in run("import", "feed", "--from", "A", "--to", "D", status=2)


@pytest.mark.parametrize(("zone", "day"), [("Pacific/Kiritimati", "2026-06-02"), ("Pacific/Pago_Pago", "2026-05-31")])
@pytest.mark.parametrize("days", [(), ("--days", 2)])
def test_today_is_the_timetables(monkeypatch, zone, day, days):
    run("example", "five-stations", "-o", "line.toml")
    now = unix("10:30", "2026-06-01", "UTC")
    monkeypatch.setattr(time, "time", lambda: now)
    assert live("init", "w.db", "line.toml", "--timezone", zone, *days).exit_code == 0
    with Store("w.db") as store:
        assert periods.wall_clock(store) == now - unix("00:00", day, zone)


def test_a_line_of_another_date_runs_by_its_own_zone_and_can_be_extended():
    imported(feed({"1": "A 7:00; B 7:10"}, "Pacific/Kiritimati"), "A", "B")
    live("init", "w.db", "line.toml")
    with Store("w.db") as store, pytest.MonkeyPatch.context() as patch:
        patch.setattr(time, "time", lambda: unix("05:00", "2026-06-02", "Pacific/Kiritimati"))
        assert periods.wall_clock(store) == 5 * HOUR
        assert periods.calendar_of(store, None)[0] == ServiceDay(date(2026, 6, 2), "Pacific/Kiritimati", dated=True)


def test_a_machine_without_time_zones_can_import_and_is_told_what_to_install(monkeypatch):
    def unknown(name):
        raise zoneinfo.ZoneInfoNotFoundError(name)

    monkeypatch.setattr("timerec.railway.days.ZoneInfo", unknown)
    monkeypatch.setattr("timerec.railway.days.available_timezones", set)
    imported(feed({"1": "A 7:00; B 7:10"}), "A", "B")
    with pytest.raises(InputError, match="pip install tzdata"):
        timerec.read("line.toml").service_day.start()
