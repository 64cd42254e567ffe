"""Lines drafted from the tables of other railways."""

from pathlib import Path

import pytest

from tests.support.feeds import imported, tables
from tests.support.paths import CASES

TABLES = CASES / "timetables"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("case", "stations", "ends"),
    [
        ("stroke-letters", 4, {"11": "7:26:00", "12": "7:37:00"}),
        ("number-used-twice", 3, {"2A10": "7:17:00", "2B11": "7:47:00", "2A10/2": "8:47:00"}),
        ("day-of-journey", 4, {"11": "24:16:00", "12": "18:56:00"}),
        ("zero-for-no-time", 3, {"11": "17:17:00", "13": "19:17:00", "15": "21:17:00"}),
        ("half-minute-h", 3, {"11": "6:17:30", "12": "6:47:00"}),
        ("train-with-one-call", 3, {"11": "7:17:00", "12": "7:47:00"}),
        ("no-category-column", 3, {"11": "7:17:00", "12": "7:47:00"}),
        ("times-with-offset", 3, {"11": "7:17:00"}),
        ("timetable-grid", 3, {"11": "7:17:00", "13": "8:17:00"}),
    ],
)
def test_each_train_ends_where_its_table_says(case, stations, ends):
    line = imported(str(TABLES / f"{case}.csv"), day=None)
    assert (len(line.stations), line.having("double")) == (stations, {})
    assert {train.id: [*line.calls(train.id).values()][-1]["arrival"] for train in line.scenario.trains} == ends
    assert all(sum(train.durations) < 3600 for train in line.scenario.trains)


def test_a_gap_in_the_km_keeps_the_distance_across_it():
    km = imported(str(TABLES / "km-with-a-gap.csv"), day=None).having("km")
    assert km == {"Orwen": 0, "Pell Jn": 15, "Quarn": 30, "Rusk": 60}


def test_km_that_only_a_through_train_has():
    Path("trains.csv").write_text(
        "train,station,departure,arrival,km\n1,A,7:00,,0\n1,D,,7:20,24\n2,A,8:00\n2,B,8:05\n2,C,8:15\n2,D,8:20"
    )
    assert imported("trains.csv", day=None).having("km") == {"A": 0, "B": 6, "C": 18, "D": 24}


@pytest.mark.parametrize("number", ["", "11"])
@pytest.mark.parametrize("trip", ["a  1", "Bras\u0327ov 1", "=a  1", "a 1\u00a0b"])
def test_a_trip_id_comes_back_from_the_table_letter_for_letter(trip, number):
    feed = tables({trip: "A 7:00; B 7:05; C 7:10"}, trip_short_name={trip: number})
    (train,) = imported(feed, "A", "C").scenario.trains
    assert (train.trip.id or train.id) == trip
