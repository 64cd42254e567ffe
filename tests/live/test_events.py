"""The live loop on a real day's troubles: it never pretends, and its instructions are steady."""

import csv
import json
import re

import pytest

from tests.support.live import json_lines, live, moved, new_store
from tests.support.moor import CASES, MOOR, moor, moor_text
from tests.support.small_line import small_line, train
from timerec.live.loop import Dispatcher, Policy

TRAINS = {train.id: train for train in moor().trains}


class Desk:
    """The moor line's database after one cycle."""

    def __init__(self, folder, first, source=MOOR):
        self.db = folder / "day.db"
        live("init", self.db, *source)
        self.cycle(first, "--silence", "on-time")

    def cycle(self, now, *options):
        return live("run", self.db, "--once", "--now", now, "--time-limit", 30, "--work-limit", 20_000, *options)

    def report(self, *lines):
        return [live("report", self.db, *line.split()) for line in lines][-1]

    def send(self, *events):
        assert live("report", self.db, stdin=json_lines(events)).exit_code == 0

    def shown(self):
        return json.loads(live("show", self.db, "--json").stdout)

    def times(self):
        return {train["id"]: train["times"] for train in self.shown()["trains"]}

    def place(self, name):
        """Where the train is now."""
        data = self.shown()
        return TRAINS[name].route[sum(time < data["now"] for time in self.times()[name]) - 1].id


@pytest.fixture
def head_on(tmp_path):
    desk = Desk(tmp_path, "8:15")
    desk.report("L106 Ings 8:38", "L106 Holt-Ings.entry 8:39:21", "L105 Garth-Holt.exit 8:36:57")
    return desk


def test_trains_that_make_for_one_track_are_stuck_until_an_event_frees_them(head_on):
    for now in ("8:40", "8:50"):
        result, data = head_on.cycle(now), head_on.shown()
        assert (result.exit_code, live("show", head_on.db).exit_code) == (3, 3)
        assert result.stdout.startswith(f"{now}:00  ALARM: L105 (between Garth and Holt) and L106")
        assert (data["stuck"], data["status"]) == (["L105", "L106"], "feasible")
        assert (head_on.place("L105"), head_on.place("L106")) == ("Garth-Holt.exit", "Holt-Ings.entry")
    assert len(head_on.times()["F501"]) == len(TRAINS["F501"].route) + 1  # it was through long before
    way_out = json.loads(result.stdout.partition("send ")[2].partition(";")[0])
    head_on.send(way_out)
    assert head_on.cycle("8:55").exit_code == 0
    assert (head_on.shown()["stuck"], head_on.shown()["status"]) == ([], "optimal")


def test_every_output_leads_with_the_alarm(head_on, tmp_path):
    head_on.cycle("8:40", "--page", page := tmp_path / "page.html")
    paths = [tmp_path / f"out.{suffix}" for suffix in ("csv", "svg", "html")]
    assert live("show", head_on.db, *(part for path in paths for part in ("-o", path))).stdout.startswith("ALARM")
    assert next(csv.DictReader(paths[0].open(encoding="utf-8-sig")))["note"].startswith("ALARM")
    assert all("ALARM" in path.read_text(encoding="utf-8") for path in (page, *paths))
    assert 'class="status optimal">total' not in page.read_text(encoding="utf-8")


def test_a_full_station_is_never_passed_by_assumption_and_the_rest_is_scheduled(tmp_path):
    desk = Desk(tmp_path, "9:40")
    desk.report("L108 Ings 9:49", "L107 Holt 9:51:30", "X4 Ings 9:52")
    for now in ("9:53", "10:30"):
        assert desk.cycle(now).exit_code == 3
        assert sorted(desk.shown()["stuck"]) == ["L107", "L108", "X4"]
        assert desk.place("L107") == "Holt"
        for name, times in desk.times().items():
            if not {"Holt", "Ings"} & {resource.id for resource in TRAINS[name].route}:
                assert len(times) == len(TRAINS[name].route) + 1


def test_a_withdrawn_forecast_reschedules_although_the_train_was_held_beyond_it(tmp_path):
    desk = Desk(tmp_path, "6:55", [CASES.parents[1] / "scenarios" / "five-stations.toml"])
    before, forecast = desk.shown()["value"], {"train": "L1", "place": "Birch", "delay": "20m"}
    desk.send(forecast)
    desk.cycle("6:55")
    assert desk.shown()["value"] > before
    desk.send({**forecast, "withdraw": True})
    desk.cycle("6:55")
    assert desk.shown()["value"] == before


def test_an_impossible_report_is_refused_and_an_unlikely_one_can_be_withdrawn(tmp_path):
    desk = Desk(tmp_path, "8:25")
    before = desk.times()
    refusal = desk.report("L105 Fell 8:30:01", "L105 end 8:40")
    assert (refusal.exit_code, '"ends"' in refusal.stderr) == (2, True)
    slip = desk.report("L107 Fell 8:30")
    assert (slip.stdout, "it starts at Aston at 9:00:00" in slip.stderr) == ("stored\n", True)
    desk.cycle("8:31")
    assert desk.times()["L107"] != before["L107"]
    desk.report("L107 Fell 8:30 --withdraw")
    assert "a report on L107 was withdrawn" in desk.cycle("8:32").stdout
    assert before.items() <= desk.times().items()
    assert live("show", desk.db, "--reports").stdout.count('"L107"') == 2  # the history keeps both


def test_a_train_stands_short_of_a_sudden_closure(tmp_path):
    desk = Desk(tmp_path, "8:25")
    desk.report("L105 Fell-Garth.exit 8:31:22", "--close Fell-Garth.2=8:32-9:17")
    assert "order 1 to Fell: Stop L105 on the line between Fell and Garth until 9:17" in desk.cycle("8:32").stdout
    desk.cycle("8:40")
    closed = [resource.id for resource in TRAINS["L105"].route].index("Fell-Garth.2")
    assert desk.times()["L105"][closed] == 9 * 3600 + 17 * 60 + 1
    desk.report("--reopen Fell-Garth=8:50")
    assert (
        "changed: order 1 to Fell: Stop L105 on the line between Fell and Garth until 8:50" in desk.cycle("8:45").stdout
    )
    assert desk.times()["L105"][closed] == 8 * 3600 + 50 * 60


def test_a_train_that_is_not_ready_is_rescheduled_once(tmp_path):
    desk = Desk(tmp_path, "8:15")
    desk.report("L105 Eaton 8:23:46", "--expect L105=9:05")
    first, *later = (desk.cycle(now).stdout for now in ("8:16", "8:17", "8:24"))
    assert "Cause: L105 is not ready at Eaton before 9:05:00" in first
    assert "Hold L105 at Eaton" not in first
    assert all("schedule 2 of 8:16:00 holds" in text for text in later)
    desk.report("--expect L105=8:35")
    assert "L105 can go on sooner at Eaton" in desk.cycle("8:25").stdout


def test_silence_at_stations_is_remembered_and_an_overdue_train_is_not_held(tmp_path):
    desk = Desk(tmp_path, "8:20")
    desk.report("L105 Eaton 8:23:46")
    desk.cycle("8:21", "--silence", "stations")
    desk.cycle("8:50")
    assert desk.place("L105") == "Eaton"
    assert "Hold L105 at Eaton" not in live("show", desk.db).stdout
    desk.send({"train": "L105", "departed": "Eaton", "time": "8:51"})
    desk.cycle("9:10")
    assert desk.place("L105") == "Fell"


def test_a_failed_train_blocks_without_an_alarm_until_it_has_a_forecast(tmp_path):
    desk = Desk(tmp_path, "8:20")
    desk.send({"train": "L106", "stands": "Holt"})
    result = desk.cycle("8:21")
    assert (result.exit_code, desk.shown()["stuck"]) == (0, [])
    assert "until further notice, as L106 has failed at Holt" in result.stdout
    desk.cycle("9:30")
    assert desk.place("L106") == "Holt"
    desk.report("--expect L106=9:45")
    assert re.search(r"lifted:  order \d+ to Holt: Keep L106 at Holt", desk.cycle("9:31").stdout)
    assert desk.times()["L106"][TRAINS["L106"].step_at("Holt") + 1] >= 9 * 3600 + 45 * 60
    assert "standstills" not in desk.shown()


def test_extra_trains_short_turns_and_reroutes_last_from_cycle_to_cycle(tmp_path):
    (line := tmp_path / "moor.toml").write_text(moor_text(reversible=True))
    desk = Desk(tmp_path, "7:50", (line, *MOOR[1:]))
    desk.send(
        {"add": {"id": "Z1", "category": "freight", "enters": "8:30", "from": "Aston", "to": "Eaton"}},
        {"train": "L105", "ends": "Fell", "becomes": "L106", "after": "5m"},
        {"resource": "Brook-Cray", "from": "8:00", "to": "10:00"},
    )
    assert "to Brook: Send Z1 over the other line" in desk.cycle("7:55").stdout
    planned = desk.shown()
    for now in ("8:10", "8:33", "8:45", "9:30"):
        assert "new:" not in desk.cycle(now).stdout
    later = {train["id"]: (train["times"], train.get("route")) for train in desk.shown()["trains"]}
    assert all(later[train["id"]] == (train["times"], train.get("route")) for train in planned["trains"])


def test_show_says_that_reports_have_come_and_what_is_assumed(tmp_path):
    desk = Desk(tmp_path, "8:15")
    desk.report("--delay L107=5m")
    paths = [tmp_path / "out.csv", tmp_path / "out.svg"]
    text = live("show", desk.db, "-o", paths[0], "-o", paths[1]).stdout
    for content in (text, *(path.read_text(encoding="utf-8") for path in paths)):
        assert "out of date: 1 report has come since" in content
        assert "assumed" in content.lower()
    desk.cycle("8:16")
    assert "out of date" not in live("show", desk.db).stdout


def test_reports_in_utf_16_are_read(tmp_path):
    desk = Desk(tmp_path, "8:15")
    lines = json_lines([moved("L105", "Dale", "8:18"), {"train": "L107", "delay": 60}]).replace("\n", "\r\n")
    assert live("report", desk.db, stdin=lines.encode("utf-16")).stdout == "line 1: stored\nline 2: stored\n"


@pytest.mark.parametrize("report", ["N1 Heron {}:05", "--expect N1={}:10", "--close Ibis-Jay.1={}:00-{}:00"])
def test_after_midnight_a_bare_time_means_the_coming_day(tmp_path, report):
    stored = []
    for hour in (0, 24):
        (folder := tmp_path / str(hour)).mkdir()
        desk = Desk(folder, "23:50", (CASES / "three.toml", "--timetable", CASES / "night-live.csv"))
        desk.report(report.format(hour, hour + 4))
        assert desk.cycle(f"{hour}:06").stdout.startswith("24:06:00  schedule 2")
        stored.append(desk.times())
    assert stored[0] == stored[1]


CROSSING = small_line(train("up", "A", "B", 1000), train("down", "B", "A", 1030), wait_outside=True)


def first_after_a_delay(folder, now, freeze, *events):
    with new_store(folder, CROSSING) as store:
        dispatcher = Dispatcher(store, Policy(time_limit=30, work_limit=20_000, workers=1, freeze=freeze))
        times = dispatcher.cycle(0).in_force.result.times
        assert times["up"][1] < times["down"][1]
        store.report_all(events)
        result = dispatcher.cycle(now).in_force.result
        return min(result.times, key=lambda name: result.times[name][1]), result


@pytest.mark.parametrize(("now", "freeze", "first"), [(900, 300, "up"), (900, 0, "down"), (600, 300, "down")])
def test_an_order_about_to_take_effect_is_kept(tmp_path, now, freeze, first):
    winner, result = first_after_a_delay(tmp_path, now, freeze, {"train": "up", "delay": 100})
    assert (winner, result.kept_orders) == (first, first == "up")


def test_a_reopening_frees_a_train_that_was_to_wait_behind_another(tmp_path):
    trouble = ["--close", "Dale-Eaton=7:00-9:00", "--slow", "Dale-Eaton=30@7:00-9:00", "--cancel", "13"]
    (tmp_path / "cut.jsonl").write_text(json_lines([{"train": "11", "ends": "Cray"}]))
    desk = Desk(tmp_path, "6:58", [CASES / "shift.toml", *trouble, "--events", tmp_path / "cut.jsonl"])
    assert desk.times()["14"][1] < desk.times()["12"][1]
    desk.report("--reopen Dale-Eaton=7:10")
    desk.cycle("6:59")
    assert desk.times()["12"][1] < 7.25 * 3600


@pytest.mark.parametrize(
    "event", [{"train": "up", "delay": "2h"}, {"train": "down", "before": "up", "resource": "A-B"}]
)
def test_an_order_that_has_become_impossible_is_not_kept(tmp_path, event):
    assert first_after_a_delay(tmp_path, 900, 300, event)[0] == "down"


def test_a_decision_that_cannot_be_kept_is_named_and_the_trains_still_have_advice(tmp_path):
    """By the timetable, down waits for up's passengers, so it cannot go first."""
    connection = {"type": "connection", "trains": ["up", "down"], "place": "B", "time": 0}
    with new_store(tmp_path, CROSSING | {"special": [connection]}) as store:
        assert store.report({"train": "down", "before": "up", "resource": "A-B"})
        dispatcher = Dispatcher(store, Policy(time_limit=30, work_limit=20_000, workers=1))
        (lost,) = dispatcher.cycle(0).in_force.result.unavoidable
        assert (lost.rule, lost.detail.endswith("cannot be kept")) == ("order", True)
        assert not dispatcher.cycle(30).saved
