"""What a row per call means: dwells, passing times, calls in one minute, and the table that a scenario names."""

import shutil
import warnings
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.paths import CASES
from timerec import InputError, disturb, read, solve, verify
from timerec.cli.outputs import write_outputs
from timerec.clock import ONE_DAY
from timerec.formats.read import input_files

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "train,category,station,arrival,departure"


def case(scenario, table, **options):
    return read(CASES / f"{scenario}.toml", timetable=CASES / f"{table}.csv", **options)


def one_train(folder, rows, scenario="four", columns=""):
    (folder / "t.csv").write_text("\n".join([HEADER + columns, *(f"L,local,{row}" for row in rows)]))
    (train,) = read(CASES / f"{scenario}.toml", timetable=folder / "t.csv").trains
    return train


def calls(train):
    """Arrival, departure and dwell at each station."""
    times, dwells = train.planned_times(), train.dwells or [0] * len(train.route)
    stations = [(j, resource) for j, resource in enumerate(train.route) if resource.type == "station"]
    return {resource.place: (ONE_DAY.time(times[j]), ONE_DAY.time(times[j + 1]), dwells[j]) for j, resource in stations}


def test_a_train_stands_for_the_whole_of_a_stop_and_in_its_end_stations():
    assert calls(case("three", "crossing").trains[0]) == {
        "Heron": ("8:59:35", "9:00:00", 25),
        "Ibis": ("9:08:00", "9:20:00", 720),
        "Jay": ("9:28:00", "9:28:25", 25),
    }


def test_one_time_is_a_stop_only_where_the_category_stops(tmp_path):
    rows = ["Heron,,9:00", "Ibis,,9:08", "Jay,9:16,"]
    assert calls(one_train(tmp_path, rows, "four"))["Ibis"] == ("9:07:36", "9:08:00", 24)
    assert calls(one_train(tmp_path, rows, "three"))["Ibis"] == ("9:07:36", "9:08:00", 0)


@pytest.mark.parametrize("title", ["passes", "Pass"])
def test_a_passing_time_plans_no_stop(tmp_path, title):
    train = one_train(tmp_path, ["Heron,,,9:00", "Ibis,,,9:08", "Jay,9:16,9:17", "Kite,,,9:25"], columns=f",{title}")
    assert train.stops == {"Jay"}
    assert [call[1:] for call in calls(train).values()] == [
        ("9:00:00", 0), ("9:08:00", 0), ("9:17:00", 60), ("9:25:00", 0),
    ]  # fmt: skip


def test_a_station_without_times_is_passed(tmp_path):
    (train,) = case("four", "no-times").trains
    assert train.stops == {"Heron", "Kite"}
    assert one_train(tmp_path, ["Heron,,9:00", "Ibis,,", "Jay,9:16,"]) == one_train(
        tmp_path, ["Heron,,9:00", "Jay,9:16,"]
    )


def test_two_rows_make_one_stop(tmp_path):
    (train,) = case("four", "two-rows").trains
    assert calls(train)["Ibis"] == ("9:08:00", "9:10:00", 120)
    assert calls(one_train(tmp_path, ["Heron,,9:00", "Ibis,9:08,9:08", "Ibis,9:10,9:10", "Kite,9:26,"])) == calls(train)


def test_calls_in_one_minute_borrow_from_the_stop():
    found = calls(case("halts", "same-minute").trains[0])
    assert (found["Ibis"], found["Jay"]) == (("9:04:00", "9:05:00", 60), ("9:05:24", "9:06:00", 36))


@given(st.lists(st.sampled_from([0, 0, 1, 5]), min_size=7, max_size=7))
def test_every_time_stays_within_its_minute(tmp_path, gaps):
    minutes = [sum(gaps[:n]) for n in range(8)]
    places = ("Heron", "Ibis", "Jay", "Kite")
    rows = [f"{place},9:{minutes[2 * i]:02},9:{minutes[2 * i + 1]:02}" for i, place in enumerate(places)]
    with warnings.catch_warnings(action="ignore"):  # most of these runs are too fast
        found = calls(one_train(tmp_path, rows, "halts"))
    for i, place in enumerate(places[:-1]):
        first_of_its_minute = i == 0 or minutes[2 * i - 1] < minutes[2 * i + 1]
        assert found[place][1].startswith(f"9:{minutes[2 * i + 1]:02}:" + "00" * first_of_its_minute)
    assert found["Kite"][0].startswith(f"9:{minutes[6]:02}:")
    assert all(found[a][1] < found[b][0] for a, b in pairwise(places))


def test_a_departure_at_midnight_moves_by_a_second_and_says_so():
    with pytest.warns(UserWarning, match="row 2: train 'L1': leaves 'Heron' at 0:00:01.* write 24:00"):
        found = calls(case("three", "at-zero").trains[0])
    assert (found["Heron"][1], found["Ibis"][0]) == ("0:00:01", "0:08:00")


def test_the_columns_of_a_feeds_trip(tmp_path):
    rows = ["Heron,,9:00,t 7,8:30:00,04", "Ibis,,,,,5", "Jay,9:16,,t 7,,9"]
    trip = one_train(tmp_path, rows, columns=",trip_id,trip_start,stop_sequence").trip
    assert (trip.id, trip.start, trip.stops) == ("t 7", 30600, ((4, "Heron"), (5, "Ibis"), (9, "Jay")))
    assert one_train(tmp_path, ["Heron,,9:00,", "Jay,9:16,,"], columns=",trip_id").trip is None


@pytest.mark.parametrize(
    ("columns", "rows", "message"),
    [
        (",passes", ["Ibis,9:08,,9:09"], "row 3: .*both passes 'Ibis' and stops there"),
        ("", ["Ibis,9:08,9:09", "Ibis,9:10,9:11"], "row 4: .*arrival at 'Ibis' is 9:10:00 here, but 9:08:00"),
        (",stop_sequence", ["Ibis,9:08,,2", "Jay,9:16,,2"], "row 4: .*stop_sequence 2 is already that of 'Ibis'"),
        (",stop_sequence", ["Ibis,9:08,,x"], "row 3: .*stop_sequence: must be a whole number"),
        (",trip_id", ["Ibis,9:08,,a", "Jay,9:16,,b"], "row 4: .*trip_id is 'b' here, but 'a'"),
    ],
)
def test_rows_that_contradict_each_other(tmp_path, columns, rows, message):
    with pytest.raises(InputError, match=message):
        one_train(tmp_path, ["Heron,,9:00", *rows, "Kite,9:30,"], columns=columns)


@pytest.fixture
def line(tmp_path):
    (tmp_path / "tables").mkdir()
    shutil.copy(CASES / "crossing.csv", tmp_path / "tables")
    path = tmp_path / "line.toml"
    path.write_text('timetable = "tables/crossing.csv"\n' + (CASES / "three.toml").read_text())
    return path


def test_a_scenario_names_its_table(line):
    assert read(line) == case("three", "crossing")
    assert read(line, timetable=CASES / "turn.csv") == case("three", "turn")
    assert input_files(line) == [line, line.parent / "tables" / "crossing.csv"]
    assert input_files(CASES / "three.toml") == [CASES / "three.toml"]


def test_a_named_table_must_exist_and_be_the_only_trains(line):
    (line.parent / "tables" / "crossing.csv").unlink()
    with pytest.raises(InputError, match=r"line.toml: timetable: there is no file .*crossing.csv"):
        read(line)
    line.write_text("trains = []\n" + line.read_text())
    with pytest.raises(InputError, match="both 'trains' and a 'timetable'"):
        read(line)


def test_dropping_a_scenarios_trains_is_announced():
    with pytest.warns(UserWarning, match="midnight.toml: its own trains are left out"):
        assert verify(case("midnight", "night")).safe


def test_a_run_too_fast_or_too_slow_is_announced(tmp_path):
    with pytest.warns(UserWarning, match="row 3: train 'A': from 'Heron' to 'Jay', .* 936 km/h.* 60 km/h"):
        case("three", "too-fast")
    with pytest.warns(UserWarning, match="row 3: .*7.6 km take it 10.1 hours"):
        one_train(tmp_path, ["Heron,,9:00", "Ibis,19:08,"])
    (tmp_path / "t.csv").write_text(
        "train,category,enters,from,to,durations\n"
        + "".join(f"T{n},local,9:0{n},Heron,Ibis,9 9 9 9 9\n" for n in range(5))
    )
    with pytest.warns(UserWarning, match="km/h") as said:
        read(CASES / "three.toml", timetable=tmp_path / "t.csv")
    assert len(said) == 3
    assert "row 4" in str(said[2].message) and "2 more" in str(said[2].message)


def test_rounding_and_unknown_speeds_raise_no_doubt(tmp_path):
    assert calls(one_train(tmp_path, ["Heron,,9:00", "Ibis,9:07,"], "three"))["Ibis"][0] == "9:07:00"
    (tmp_path / "a.toml").write_text((CASES / "three.toml").read_text().replace(", speed = 60", ""))
    (tmp_path / "t.csv").write_text(f"{HEADER}\nA,local,Heron,,9:00\nA,local,Jay,9:03,")
    assert len(read(tmp_path / "a.toml", timetable=tmp_path / "t.csv").trains) == 1
    with pytest.warns(UserWarning, match="936 km/h"):
        read(tmp_path / "a.toml", timetable=CASES / "too-fast.csv")


@pytest.mark.parametrize(("scenario", "table"), [("three", "crossing"), ("meet", "meet"), ("turn", "turn")])
def test_a_timetable_that_works_holds_nobody(scenario, table):
    assert verify(case(scenario, table)).safe
    assert solve(case(scenario, table)).value == 0


@pytest.mark.parametrize(("delay", "late"), [("10m", 0), ("40m", 660)])
def test_a_late_train_shortens_a_long_stop(tmp_path, delay, late):
    (tmp_path / "a.toml").write_text((CASES / "three.toml").read_text().replace("speed", 'min_dwell = "1m", speed'))
    scenario = read(tmp_path / "a.toml", timetable=CASES / "long-stop.csv")
    assert solve(disturb(scenario, delays={"A": delay})).value == late


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_schedule_that_solve_wrote_is_no_timetable(tmp_path, suffix):
    if suffix == "xlsx":
        pytest.importorskip("openpyxl")
    scenario = disturb(case("three", "long-stop"), delays={"A": "5m"})
    write_outputs([tmp_path / f"plan.{suffix}"], scenario, solve(scenario))
    with pytest.raises(InputError, match="row 1: has planned and actual times, like a schedule that `solve` wrote"):
        read(CASES / "three.toml", timetable=tmp_path / f"plan.{suffix}")
