"""Halts, station tracks, vehicles and reversals as a dispatcher meets them: in timetables, events and results."""

import json
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from click.testing import CliRunner

import timerec
from tests.support.clock import at
from tests.support.live import json_lines
from tests.support.paths import ROOT, SHARED
from timerec.cli import main
from timerec.clock import NEVER

CASES = ROOT / "tests" / "cases" / "track"
LINES = SHARED / "lines"
real = pytest.mark.skipif(not LINES.exists(), reason="needs the real lines")

VALLEY = """
rules = { crossing = 30, non_simultaneous_arrival = 0, wait_outside = true }
categories = [{ id = "local", priority = 1, stop_time = 20, start_time = 20, min_dwell = 30, length = 100 }]
timetable = "valley.csv"
[line]
stations = [
  { name = "Ash", tracks = 3 },
  { name = "Box", tracks = 1, halt = true },
  { name = "Cob", tracks = [{ name = "1" }, { name = "2" }, { name = "3", length = 80 }] },
  { name = "Dun", tracks = 1 },
  { name = "Elm", tracks = 3 },
]
"""
TRAINS = """train,category,station,arrival,departure,track,becomes
U1,local,Ash,,7:00,,
U1,local,Box,7:05,7:06,,
U1,local,Cob,7:10,7:15,2,
U1,local,Dun,7:20,7:21,,
U1,local,Elm,7:26,,,D2
D2,local,Elm,,7:40,,
D2,local,Dun,7:45,7:46,,
D2,local,Cob,7:51,7:56,1,
D2,local,Box,8:00,8:01,,
D2,local,Ash,8:06,,,
U3,local,Ash,,7:42,,
U3,local,Box,7:47,7:48,,
U3,local,Cob,7:52,7:57,2,
U3,local,Dun,8:02,8:03,,
U3,local,Elm,8:08,,,
"""


@pytest.fixture
def valley(tmp_path):
    (tmp_path / "valley.csv").write_text(TRAINS)
    (tmp_path / "valley.toml").write_text(VALLEY)
    return tmp_path / "valley.toml"


class Solved:
    def __init__(self, path, *events, now=None, timetable=None):
        self.scenario = timerec.disturb(timerec.read(path, timetable=timetable), events=events, now=now)
        self.result = timerec.solve(self.scenario, time_limit=600, work_limit=200_000, workers=1)
        self.trains = {train.id: train for train in self.scenario.trains}

    def stay(self, name, place):
        """When it enters the station, and when it leaves."""
        step, times = self.trains[name].step_at(place), [*self.result.times[name], NEVER]
        return times[step], times[step + 1]

    def overstays_in_halts(self):
        return [
            (name, train.route[j].place)
            for name, train in self.trains.items()
            for j, times in ((j, self.result.times[name]) for j in range(len(self.result.times[name]) - 1))
            if train.is_halt(j) and times[j + 1] - times[j] > train.durations[j]
        ]


def printed(path, *events, options=()):
    with TemporaryDirectory() as folder:
        (file := Path(folder, "events.jsonl")).write_text(json_lines(events), encoding="utf-8")
        return CliRunner().invoke(main, ["solve", str(path), *["--events", str(file)] * bool(events), *options]).stdout


def test_the_undisturbed_day_keeps_its_times_and_tracks(valley):
    day = Solved(valley)
    assert (day.result.value, day.result.tracks) == (0, {"U1": {"Cob": "2"}, "D2": {"Cob": "1"}, "U3": {"Cob": "2"}})


def test_a_closure_of_several_sections_closes_the_one_track_station_between_them(valley):
    day = Solved(valley, {"resource": "Cob-Elm", "from": "7:24", "to": "7:35"})
    assert day.stay("U1", "Cob")[1] >= at("7:35")


def test_a_closure_until_further_notice_holds_the_trains_that_need_it_until_it_is_reopened(valley):
    closed = {"resource": "Cob-Dun", "from": "7:30"}
    day = Solved(valley, closed)
    assert {stay.train for stay in day.result.standstills} == {"D2", "U3"}
    assert day.stay("U1", "Elm")[1] < NEVER
    assert "2 trains held until further notice" in printed(valley, closed).splitlines()[0]
    reopened = Solved(valley, closed, {"resource": "Cob-Dun", "reopened": "8:30"})
    assert not reopened.result.standstills
    assert reopened.stay("U3", "Cob")[1] >= at("8:30")


def test_a_closed_track_sends_the_train_to_another_that_is_long_enough(valley):
    closed = {"resource": "Cob", "track": "2", "from": "7:00", "to": "7:30"}
    day = Solved(valley, closed)
    assert (day.result.value, day.result.tracks["U1"], day.result.tracks["U3"]) == (0, {"Cob": "1"}, {"Cob": "2"})
    assert "track 1" in printed(valley, closed)


def test_a_decision_on_a_track_is_kept_and_the_other_train_makes_room(valley):
    tracks = Solved(valley, {"train": "U3", "place": "Cob", "track": "1"}).result.tracks
    assert (tracks["U3"], tracks["D2"]) == ({"Cob": "1"}, {"Cob": "2"})


@pytest.mark.parametrize(
    ("event", "named"),
    [
        ({"train": "U1", "place": "Cob", "track": "3"}, ["U1", "Cob"]),
        ({"train": "U1", "place": "Cob", "track": "9"}, ["U1", "Cob"]),
        ({"train": "U1", "ends": "Box", "becomes": "D2"}, ["U1", "Box"]),
        ({"train": "U1", "skips": "Elm"}, ["U1", "Elm"]),
        ({"train": "U3", "leaves_without": "D2", "place": "Cob"}, ["U3", "Cob"]),
    ],
)
def test_what_cannot_be_done_is_refused_by_train_and_station(valley, event, named):
    with pytest.raises(timerec.InputError) as refusal:
        Solved(valley, event)
    assert all(name in str(refusal.value) for name in named)


def test_a_failure_on_the_open_line_holds_those_that_need_it_and_is_no_alarm(valley):
    day = Solved(valley, {"train": "U1", "stands": "Cob-Dun"}, now="7:18")
    assert day.trains["U1"].route[len(day.result.times["U1"]) - 1].type == "block"
    assert {stay.train: stay.cause for stay in day.result.standstills} == {
        "U1": "failed",
        "D2": "blocked",
        "U3": "blocked",
    }
    assert not day.result.stuck


def test_vehicles_that_turn_back_hold_a_track_until_they_leave(valley):
    day = Solved(valley, {"train": "U1", "ends": "Cob", "becomes": "D2", "after": "5m"})
    assert day.result.tracks["U1"]["Cob"] == day.result.tracks["D2"]["Cob"] != day.result.tracks["U3"]["Cob"]


def test_a_return_trip_waits_for_its_vehicles(valley):
    day = Solved(valley, {"train": "U1", "delay": "30m"})
    assert day.stay("D2", "Elm")[1] >= day.stay("U1", "Elm")[0] + 300


@pytest.mark.parametrize("event", [{"train": "U1", "ends": "Cob"}, {"train": "U1", "cancelled": True}])
def test_the_result_names_the_train_that_loses_its_vehicles(valley, event):
    assert json.loads(printed(valley, event, options=["--json"]))["without_vehicles"]
    assert any("D2" in line and "vehicles" in line for line in printed(valley, event).splitlines())


def test_a_train_that_skips_a_stop_runs_through_it(valley):
    late = {"train": "U3", "delay": "20m"}
    stops, runs = (Solved(valley, late, *more).stay("U3", "Dun") for more in ([], [{"train": "U3", "skips": "Dun"}]))
    assert (stops[1] - stops[0], runs[1] - runs[0]) == (30, 1)


def test_a_train_that_makes_up_its_delay_is_listed_with_where_it_is_back_on_time(valley):
    text = printed(valley, {"train": "U1", "delay": "3m"})
    assert "No train is late" not in text
    assert next(line for line in text.splitlines() if line.startswith("U1")).split()[-1] == "Dun"


def test_a_scenario_may_name_its_objective(valley):
    valley.write_text('objective = "stop-delay"\n' + VALLEY)
    values = [
        json.loads(printed(valley, {"train": "U1", "delay": "3m"}, options=["--json", *more]))
        for more in ([], ["--objective", "total-delay"])
    ]
    assert [(data["objective"], data["value"] > 0) for data in values] == [("stop-delay", True), ("total-delay", False)]


def test_a_connection_is_named_as_the_cause_and_can_be_broken():
    late, broken = {"train": "M1", "delay": "50m"}, {"train": "B1", "leaves_without": "M1", "place": "Birch"}
    assert any(
        "B1" in line and "connection from M1" in line for line in printed(CASES / "branch.toml", late).split("\n")
    )
    assert Solved(CASES / "branch.toml", late).stay("B1", "Birch")[1] > at("8:05")
    assert Solved(CASES / "branch.toml", late, broken).stay("B1", "Birch")[1] == at("7:20")


def test_a_train_reverses_under_one_id():
    reported = {"train": "R9", "arrived": "Birch", "time": "9:30"}
    day = Solved(CASES / "branch.toml", reported, timetable=CASES / "reverse.csv")
    stations = [resource.place for resource in day.trains["R9"].route if resource.type == "station"]
    assert stations == ["Damson", "Cedar", "Birch", "Mill", "Quarry"]
    assert day.stay("R9", "Birch")[0] == at("9:30") < day.stay("R9", "Quarry")[0] < NEVER


@real
@pytest.mark.parametrize(
    ("closed", "start", "end", "train", "waits_at"),
    [
        ("Sfântu Gheorghe-Bodoc Hm.", "9:00", "9:30", "4504", "Bodoc Hm."),
        ("Bicsadu Oltului Hm.-Malnaş Băi Hm.", "8:33", "9:26", "366", "Bodoc Hm."),
    ],
)
def test_on_a_real_line_trains_wait_for_a_closure_in_stations(closed, start, end, train, waits_at):
    day = Solved(LINES / "toplita.toml", {"resource": closed, "from": start, "to": end})
    enters, leaves = day.stay(train, waits_at)
    assert leaves - enters > 1800
    assert day.overstays_in_halts() == []


@real
def test_on_a_real_line_a_train_that_makes_up_25_minutes_is_listed():
    assert any(
        line.startswith("4504") for line in printed(LINES / "toplita.toml", options=["--delay", "4504=25m"]).split("\n")
    )


@real
def test_on_a_real_line_vehicles_that_turn_back_fill_a_track():
    place = "Tuşnad Sat Hm."
    day = Solved(LINES / "toplita.toml", {"train": "4563", "ends": place, "becomes": "4560"})
    start, end = day.stay("4563", place)[0], day.stay("4560", place)[1]
    others = (name for name, train in day.trains.items() if train.step_at(place) is not None)
    stays = sorted(day.stay(name, place) for name in others if name not in ("4563", "4560"))
    meanwhile = [(enters, leaves) for enters, leaves in stays if start < leaves and enters < end]
    assert len(meanwhile) > 1
    assert all(one[1] <= other[0] for one, other in pairwise(meanwhile))


@real
def test_on_a_real_line_trains_pass_a_failed_one_on_the_other_track():
    day = Solved(LINES / "caltrain.toml", {"train": "106", "stands": "Belmont"})
    assert [stay.train for stay in day.result.standstills] == ["106"]
