"""Which stations and trains `timerec import` takes for a line, and what it calls them."""

from datetime import date

import pytest

from tests.support.feeds import imported, run, table, tables, write

LOCAL = "A 7:00; B 7:05 7:06; C 7:11 7:12; D 7:17"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ids(line):
    return [train.id for train in line.scenario.trains]


def test_stations_are_in_order_though_no_train_calls_at_all():
    trips = {"1": "A 7:00; C 7:10; E 7:20", "2": "E 9:00; D 9:05; B 9:15; A 9:20", "3": "A 11:00; E 11:16"}
    assert list(imported(tables(trips), "E", "A").stations) == list("EDCBA")


def test_a_line_needs_no_through_train():
    line = imported(tables({"1": "A 7:00; B 7:05; C 7:10", "2": "C 8:00; D 8:05; E 8:10"}), "B", "E")
    assert (list(line.stations), list(line.calls("1"))) == (list("BCDE"), ["B", "C"])


def test_of_two_ways_the_busier_is_taken_and_via_picks_the_other():
    trips = {"1": LOCAL, "2": LOCAL.replace("7:", "8:"), "3": "A 9:00; N 9:10; O 9:20; D 9:30"}
    files = tables(trips, {"N": (4, 8), "O": (11, 8)})
    line = imported(files, "A", "D")
    assert (list(line.stations), ids(line)) == (list("ABCD"), ["1", "2"])
    assert '--via "N"' in line.output
    other = imported(files, "A", "D", "--via", "o")
    assert (list(other.stations), ids(other)) == (list("ANOD"), ["3"])


def test_a_train_joins_at_a_junction_that_it_passes():
    trips = {"1": LOCAL, "2": "N 8:00; B 8:06 8:07; C 8:12", "3": "N 9:00; D 9:15"}
    calls = imported(tables(trips, {"N": (1, 3)}), "A", "D").calls("3")
    assert list(calls) == ["B", "C", "D"]
    assert calls["B"]["passes"] == "9:05:00"


@pytest.mark.parametrize("times", ["B 24:05 24:06; C 24:11", "B 0:05 0:06; C 0:11"])
def test_trains_run_past_midnight_and_in_from_the_day_before(times):
    line = imported(tables({"1": f"A 23:58; {times}"}), "A", "C")
    assert line.calls("1")["C"]["arrival"] == "24:11:00"
    assert [(row["departure"], row["trip_id"]) for row in line.calls("1/prev").values()] == [
        ("0:06:00", "1"),
        ("0:11:00", "1"),
    ]


def test_a_call_without_times_is_a_stop_at_an_estimated_time():
    line = imported(tables({"1": "A 7:00; B -; C 7:10 -"}), "A", "C")
    assert line.calls("1")["B"]["departure"] == "7:05:00"
    assert "B" in line.scenario.trains[0].stops


def test_calls_in_one_minute_keep_their_times():
    line = imported(tables({"1": "A 7:00; N 7:00; O 7:01; B 7:06"}, {"N": (0.3, 0), "O": (0.9, 0)}), "A", "B")
    assert [row["departure"] for row in line.rows] == ["7:00:00", "7:00:00", "7:01:00", "7:06:00"]


def test_buses_are_left_out_and_long_distance_trains_come_first():
    trips = {name: LOCAL.replace("7:", f"{hour}:") for hour, name in enumerate("RXBZ", 7)}
    line = imported(tables(trips, route_id={name: name for name in trips}), "A", "D")
    assert [(train.id, train.category.id, train.priority) for train in line.scenario.trains] == [
        ("R", "Local", 1),
        ("X", "Express", 2),
    ]


def test_a_train_goes_by_its_number_where_that_is_unique():
    trips = {name: LOCAL.replace("7:", f"{hour}:") for hour, name in enumerate(["t1", "t2", "t3", "t4"], 7)}
    line = imported(tables(trips, trip_short_name={"t1": "IC 5", "t2": "RE 1", "t3": "RE 1", "t4": "RE"}), "A", "D")
    assert ids(line) == ["IC 5", "t2", "t3", "t4"]
    assert [row["trip_id"] for row in line.rows if row["station"] == "A"] == ["t1", "", "", ""]
    assert [category.id for category in line.scenario.categories] == ["IC", "RE"]


def test_frequencies_give_a_train_for_each_start():
    files = tables({"1": LOCAL})
    files["frequencies.txt"] = "trip_id,start_time,end_time,headway_secs\n1,09:00:00,10:00:00,1800\n"
    line = imported(files, "B", "D")
    assert ids(line) == ["1@9:00", "1@9:30"]
    assert [line.calls("1@9:30")["B"][key] for key in ("departure", "trip_id", "trip_start")] == [
        "9:36:00",
        "1",
        "9:30:00",
    ]


def test_platforms_are_one_station_and_far_namesakes_are_two():
    files = tables({"1": "a1 7:00; b 7:05; c 7:10", "2": "c 8:00; b 8:05; a2 8:10"})
    stops = [("a", "Ash", 0, 10, ""), ("a1", "Ash 1", 0, 10, "a"), ("a2", "Ash 2", 0, 10, "a"), ("a3", "3", 0, 10, "a")]
    stops += [("b", "Mill", 0, 10.05, ""), ("c", "Mill", 0, 10.1, "")]
    files["stops.txt"] = table("stop_id,stop_name,stop_lat,stop_lon,parent_station", stops)
    assert imported(files, "ash", "c").having("stop_ids") == {
        "Ash": ["a", "a1", "a2", "a3"],
        "Mill (b)": ["b"],
        "Mill (c)": ["c"],
    }
    assert "'Mill (b)' or 'Mill (c)'" in run("import", "feed", "--from", "Ash", "--to", "Mill", status=2)


def test_odd_names_stay_text():
    files = tables({"1": LOCAL})
    files["stops.txt"] = files["stops.txt"].replace("B,B", 'B,"St. ""Ann"", \\ #1\nSouth"').replace("C,C", "C,=1+1")
    assert list(imported(files, "A", "D").stations) == ["A", 'St. "Ann", \\ #1 South', "1+1", "D"]


@pytest.mark.parametrize(("metres", "km"), [(1, 16.5), (1000, 16.5), (1609.344, 16.5), (0.3048, 16.5), (50, 15)])
def test_the_unit_of_distances_is_found_from_the_coordinates(metres, km):
    files = tables({"1": LOCAL})
    header, *rows = files["stop_times.txt"].splitlines()
    files["stop_times.txt"] = table(
        f"{header},shape_dist_traveled", [(row, n * 5500 / metres) for n, row in enumerate(rows)]
    )
    assert imported(files, "A", "D").stations["D"]["km"] == km


def test_a_feed_without_coordinates():
    files = tables({"1": LOCAL, "2": "D 8:00; A 8:14"})
    files["stops.txt"] = table("stop_id,stop_name", zip("ABCD", "ABCD", strict=True))
    line = imported(files, "A", "D")
    assert (list(line.calls("2")), "no coordinates" in line.text) == (list("DCBA"), True)


def test_calendar_dates_alone_and_a_missing_date():
    files = tables({"1": LOCAL, "2": LOCAL.replace("7:", "8:")}, service_id={"2": "sunday"})
    del files["calendar.txt"]
    days = "daily,20200102,1\ndaily,20200105,1\nsunday,20200105,1\ndaily,20200106,1\n"
    files["calendar_dates.txt"] = "service_id,date,exception_type\n" + days
    line = imported(files, "A", "D", day=None)
    assert line.scenario.service_day.date == date(2020, 1, 5)
    assert "Sunday 2020-01-05 (no --date was given)" in line.output
    refusal = run("import", write(files), "--from", "A", "--to", "D", "--date", "2020-01-03", status=2)
    assert "from 2020-01-02 to 2020-01-06, and the nearest day is 2020-01-02" in refusal
