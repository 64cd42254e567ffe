"""The habits of other railways' tables with a row per call."""

import csv
import json

import pytest

from tests.support.paths import CASES
from tests.support.tables import LINE, read_both_ways, saved, scenario_with
from timerec import InputError
from timerec.formats.timetable.trips import read_trips

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "train,station,arrival,departure"


def case(name):
    return (CASES / "timetables" / f"{name}.csv").read_text(encoding="utf-8")


def table(*rows, more=""):
    return "\n".join([HEADER + more, *rows])


@pytest.fixture
def calls(tmp_path):
    def read(content, warning="", line=LINE):
        found, said = read_both_ways(saved(tmp_path, content), line)
        assert warning in said if warning else not said
        return found

    return read


@pytest.fixture
def refused(tmp_path):
    def check(content, message):
        for read in (read_trips, scenario_with):
            with pytest.raises(InputError, match=message):
                read(saved(tmp_path, content))

    return check


@pytest.mark.parametrize(
    "names",
    [
        ("Łomna", "Lomna"), ("Đakovo", "Dakovo"), ("Djakovo", "Đakovo"), ("Køge", "Koge"), ("Koege", "Køge"),
        ("Ħamrun", "Hamrun"), ("Gießen", "GIESSEN"), ("Næstved", "Naestved"), ("Kırklar", "Kirklar"),
        ("Mühlau", "Muehlau"),
    ],
)  # fmt: skip
def test_two_spellings_are_one_station(calls, names):
    text = case("stroke-letters").replace("Lomna", names[1]).replace("Łomna", names[0])
    for name in names:
        assert f"{names[0]} 7:15-7:20" in calls(text, line=LINE.replace("Quarn", name))["12"]


def test_a_scenario_may_have_both_spellings(tmp_path):
    line = LINE.replace("Pellby", "Lomna").replace("Quarn", "Łomna")
    (train,) = scenario_with(saved(tmp_path, table("1,Lomna,,7:00", "1,Łomna,7:08,")), line).trains
    assert (train.route[0].place, train.route[-1].place) == ("Lomna", "Łomna")
    with pytest.warns(UserWarning, match="'Łomna' is read as 'Lomna' again"):
        read_trips(saved(tmp_path, table("1,Lomna,,7:00", "1,Rusk,7:08,7:09", "1,Łomna,7:17,")))


NIGHT = "Orwen 23:50, Pellby 23:58-23:59, Quarn 24:07-24:08, Rusk 24:16"


@pytest.mark.parametrize(
    ("title", "first", "second"),
    [("day", "1", "2"), ("Day", "0", "1"), ("Day of journey", "1", "2"), ("day offset", "", "+1"), ("day", "Su", "Mo"),
     ("weekday", "7", "1")],
)  # fmt: skip
def test_the_day_changes_at_midnight(calls, title, first, second):
    text = case("day-of-journey").replace(",day", f",{title}").replace(",1\n", f",{first}\n")
    assert calls(text.replace(",2\n", f",{second}\n"))["11"] == NIGHT


@pytest.mark.parametrize("day", [1, 2])
def test_a_stop_over_midnight_may_have_either_day(calls, day):
    text = table("1,Orwen,,23:50,1", f"1,Pellby,23:58,0:01,{day}", "1,Quarn,0:09,,2", more=",day")
    assert calls(text) == {"1": "Orwen 23:50, Pellby 23:58-24:01, Quarn 24:09"}


def test_a_start_on_the_second_day_is_announced_or_refused(calls, refused):
    text = case("day-of-journey") + "13,local,Orwen,,5:00,2\n13,local,Pellby,5:08,,2"
    refused(text, "row 4: train '11': day '2' could be a day of the week or of its journey")
    assert calls(text.replace(",day", ",day of journey"), "starts on a later day")["13"] == "Orwen 29:00, Pellby 29:08"


def test_numbers_of_weekdays_stay_weekdays(tmp_path):
    text = table("1,Orwen,,7:00,1", "1,Rusk,7:30,,1", "1,Orwen,,8:00,2", "1,Rusk,8:30,,2", more=",day")
    (train,) = scenario_with(saved(tmp_path, text), date="Tuesday").trains
    assert train.planned_times()[1] == 8 * 3600


def test_a_number_may_return_on_the_next_morning(tmp_path):
    text = table("1,Orwen,,22:00,Mo", "1,Rusk,22:30,,Mo", "1,Rusk,,5:00,Tu", "1,Orwen,5:30,,Tu", more=",days")
    (train,) = scenario_with(saved(tmp_path, text), date="Tuesday").trains
    assert train.planned_times()[1] == 5 * 3600


def test_zero_is_no_time(calls):
    text = case("zero-for-no-time").replace("19:08:00,19:09:00", "00:00:00,00:00:00")
    text += "17,local,Orwen,0:00,23:52\n17,local,Pellby,0:00,0:00\n17,local,Quarn,0:08,0:00"
    assert calls(text) == {
        "11": "Orwen 17:00, Pellby 17:08-17:09, Quarn 17:17",
        "13": "Orwen 19:00, Pellby |, Quarn 19:17",
        "15": "Orwen 21:00, Pellby 21:08-21:09, Quarn 21:17",
        "17": "Orwen 23:52, Pellby 24:00, Quarn 24:08",
    }


def test_zeros_together_with_days_of_the_journey(calls):
    text = case("day-of-journey").replace(",,", ",00:00:00,")
    assert calls(text)["11"] == NIGHT


def test_zero_may_be_midnight(calls):
    assert calls(table("1,Orwen,,23:50", "1,Pellby,23:58,0:00")) == {"1": "Orwen 23:50, Pellby 23:58-24:00"}
    assert calls(table("1,Orwen,0:00,7:00", "1,Pellby,7:08,"), "read as no time") == {"1": "Orwen 7:00, Pellby 7:08"}
    calls(table("1,Orwen,,17:00", "1,Pellby,17:08,17:09", "1,Quarn,0:00,0:00"), "0:00 is read as midnight")


@pytest.mark.parametrize("blank", ["--:--", "..", "NULL", "n/a"])
def test_other_marks_for_no_time(calls, blank):
    assert calls(table(f"1,Orwen,{blank},7:00", f"1,Pellby,7:08,{blank}")) == {"1": "Orwen 7:00, Pellby 7:08"}


@pytest.mark.parametrize("cell", ["0617H", "617h", "0617½", "06:17H", "6:17 ½", "06.17½"])
def test_half_a_minute(calls, cell):
    assert calls(case("half-minute-h").replace("0617H", cell))["11"].endswith("Quarn 6:17:30")


def test_an_h_after_every_time_is_no_half_minute(calls, refused):
    for first, last in (("07:00h", "07:08h"), ("7h00", "7h08")):
        assert calls(table(f"1,Orwen,,{first}", f"1,Pellby,{last},")) == {"1": "Orwen 7:00, Pellby 7:08"}
    refused(table("1,Orwen,,17:00", "1,Pellby,1708H,"), "row 3: .*'1708H' may be a clock time")


def test_a_train_with_one_call_is_left_out(calls, refused):
    text = case("train-with-one-call")
    assert list(calls(text, "row 5: train '900': has only this call, and is left out")) == ["11", "12"]
    assert list(calls(text.replace("departure", "departure,becomes").replace("7:17,", "7:17,,900"), "900")) == [
        "11", "12",
    ]  # fmt: skip
    cut = table("1,Orwen,,7:00,Mo", "1,Pellby,7:08,7:09,Mo", "1,Quarn,7:17,,Fr", more=",days")
    refused(cut, "row 4: train '1': has only this call")


def test_a_table_without_categories(calls, tmp_path):
    assert calls(case("no-category-column"))["12"] == "Quarn 7:30, Pellby 7:38-7:39, Orwen 7:47"
    several = LINE.replace("}]", '}, { id = "fast", priority = 2 }]')
    with pytest.raises(InputError, match=r"'category' is missing.*several to choose from: local, fast"):
        scenario_with(tmp_path / "trains.csv", several)
    path = saved(tmp_path, table("1,Orwen,,7:00,fast", "1,Pellby,7:08,", more=",Train type"))
    assert scenario_with(path, several).trains[0].category.id == read_trips(path).trips[0].route.name == "fast"


def test_a_better_title_wins(calls):
    text = table("1,Orwen,,7:00,local,DMU,ORW", "1,Pellby,7:08,,,,PEL", more=",category,type,station code")
    assert calls(text, "not read: type, station code") == {"1": "Orwen 7:00, Pellby 7:08"}


@pytest.mark.parametrize(
    ("offset", "warning"), [("+01:00", ""), ("-0500", ""), (" +05:30", ""), ("+01", ""), (".000Z", "are in UTC")]
)
@pytest.mark.parametrize("date", ["2026-03-11T", ""])
def test_times_with_an_offset_are_read_as_written(calls, date, offset, warning):
    text = case("times-with-offset").replace("+01:00", offset).replace("2026-03-11T", date)
    assert calls(text, warning) == {"11": "Orwen 7:00, Pellby 7:08-7:09, Quarn 7:17"}


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (("03-29T01:55+01:00", "03-29T03:03+02:00", "03-29T03:11+02:00"), "Orwen 2:55, Pellby 3:03, Quarn 3:11"),
        (("10-25T02:50+02:00", "10-25T02:58+02:00", "10-25T02:06+01:00"), "Orwen 2:50, Pellby 2:58, Quarn 3:06"),
        (("10-25T00:50+02:00", "10-24T23:58+01:00", "10-25T00:06+01:00"), "Orwen 23:50, Pellby 23:58, Quarn 24:06"),
    ],
)
def test_a_run_keeps_its_time_when_the_clocks_change(calls, times, expected):
    rows = [f"1,{name},,2026-{time}" for name, time in zip(("Orwen", "Pellby", "Quarn"), times, strict=True)]
    assert calls(table(*rows), "all are shown and typed in UTC+0") == {"1": expected}


def test_offsets_that_are_not_guessed(refused):
    refused(case("times-with-offset").replace("07:17:00+01:00", "07:17:00"), "row 4: .*has no offset from UTC")
    refused(table("1,Orwen,,07:00-07:30", "1,Pellby,7:38,"), "row 2: .*is not a time")


def test_each_date_has_its_own_clock(tmp_path):
    rows = [
        f"1,{station},,{day}T07:{minute}{offset},{day}"
        for day, offset in (("2026-03-28", "+01:00"), ("2026-03-30", "+02:00"))
        for station, minute in (("Orwen", "00"), ("Pellby", "08"))
    ]
    trips = read_trips(saved(tmp_path, table(*rows, more=",date"))).trips
    assert [trip.calls[0].departure for trip in trips] == [7 * 3600] * 2


def test_a_mark_for_the_next_day(calls):
    assert calls(table("1,Orwen,,0:02 (+1)", "1,Pellby,0:10+1,")) == {"1": "Orwen 24:02, Pellby 24:10"}


def test_a_number_used_twice_gives_two_runs(calls, refused):
    found = calls(case("number-used-twice"), "row 8: train '2A10': starts another run with this number, named '2A10/2'")
    assert found["2A10"] == "Orwen 7:00, Pellby 7:08-7:09, Quarn 7:17"
    assert found["2A10/2"] == "Orwen 8:30, Pellby 8:38-8:39, Quarn 8:47"
    working = case("number-used-twice").replace("departure", "departure,becomes").replace("7:47,", "7:47,,2A10")
    refused(working, "row 7: .*'2A10' has several runs")


@pytest.mark.parametrize(
    "rows",
    [
        ["Orwen,,7:00", "Pellby,7:08,", "Orwen,,7:20", "Pellby,7:28,"],
        ["Orwen,,9:00", "Pellby,9:08,", "Orwen,,7:20", "Pellby,7:28,"],
        ["Orwen,7:00,7:00", "Pellby,7:08,7:08", "Orwen,8:30,8:30", "Pellby,8:38,8:38"],
        ["Orwen,0:00,7:00", "Pellby,7:08,0:00", "Orwen,0:00,7:20", "Pellby,7:28,0:00"],
        ["Orwen,,7:00", "Pellby,7:08,", "Quarn,,12:00", "Rusk,12:08,"],
    ],
)
def test_a_second_run_right_below_the_first(calls, rows):
    found = calls(table(*(f"1,{row}" for row in rows)), "named '1/2'")
    assert {name: own.count(",") for name, own in found.items()} == {"1": 1, "1/2": 1}


@pytest.mark.parametrize(
    "rows",
    [
        ["Orwen,,7:00", "Pellby,7:08,", "Quarn,,7:17", "Rusk,7:25,"],
        ["Orwen,,7:00", "Pellby,7:08,7:09", "Quarn,7:17,9:30", "Pellby,9:38,9:39", "Orwen,9:47,"],
        ["Orwen,,7:00", "Pellby,,7:09", "Quarn,7:17,", "Pellby,,7:35", "Orwen,7:43,"],
        ["Orwen,,7:00", "Pellby,7:08,7:12", "Orwen,7:20,7:25", "Pellby,7:33,"],
    ],
)
def test_a_train_that_reverses_or_has_single_times_is_one_run(tmp_path, rows):
    (trip,) = read_trips(saved(tmp_path, table(*(f"1,{row}" for row in rows)))).trips
    assert len(trip.calls) == len(rows)


def test_km_may_count_from_each_trains_start(tmp_path):
    rows = ["1,Orwen,,7:00,0", "1,Pellby,7:08,,8+000", "1,Quarn,7:17,,20", "2,Quarn,,8:00,0", "2,Pellby,8:08,,12"]
    trips = read_trips(saved(tmp_path, table(*rows, more=",Distance (km)"))).trips
    assert [[call.distance for call in trip.calls] for trip in trips] == [[0, 8, 20], [0, 12]]


@pytest.mark.parametrize("name", ["a  b", "Bras\u0327ov 1"])
def test_a_trips_ids_are_read_letter_for_letter(tmp_path, name):
    path = tmp_path / "trains.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [
                [*HEADER.split(","), "trip_id", "trip_data"],
                ["1", "Orwen", "", "7:00", name, json.dumps({"route": name}, ensure_ascii=False)],
                ["1", "Pellby", "7:08"],
            ]
        )
    trip = scenario_with(path).trains[0].trip
    assert (trip.id, trip.route) == (name, name)
