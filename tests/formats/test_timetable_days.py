"""Which day a table's trains run on: days of the week, dates, and the two sides of midnight."""

import json

import pytest

from tests.support.paths import CASES
from timerec import InputError, read, verify
from timerec.formats.timetable.running_days import parse_weekdays

pytestmark = pytest.mark.filterwarnings("error")

FOUR = CASES / "four.toml"
HEADER = "train,category,station,arrival,departure"


@pytest.fixture
def table(tmp_path):
    def read_rows(*rows, header=HEADER, **options):
        (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
        return read(FOUR, timetable=tmp_path / "t.csv", **options)

    return read_rows


def run(name, start, end, more="", ends=("Heron", "Kite")):
    return f"{name},local,{ends[0]},,{start}{more}\n{name},local,{ends[1]},{end},{more}"


def back(name, start, end):
    return run(name, start, end, ends=("Kite", "Heron"))


def departures(scenario):
    return {train.id: train.planned_times()[1] / 3600 for train in scenario.trains}


@pytest.mark.parametrize(
    ("days", "spellings"),
    [
        ("01234", ["Mo-Fr", "mon – fri", "Monday to Friday", "M-F", "Mo.-Fr.", "weekdays", "1-5", "12345", "1111100"]),
        ("01234", ["12345..", "MTWTF--", "YYYYYNN", "daily except Sa, Su", "not weekends"]),
        ("56", ["Sa,Su", "Sat & Sun", "Sa/Su", "SaSu", "Saturdays and Sundays", "weekend", "6,7", "67", "0000011"]),
        ("0123456", ["daily", "Every day", "Mo-Su", "1-7", "1234567"]),
        ("0456", ["Fr-Mo", "Mo, Fr-Su", "1,5-7"]),
        ("0246", ["1-3-5-7", "Mo We Fr Su"]),
        ("012456", ["1-3,5-7", "1-3 5-7"]),
    ],
)
def test_the_ways_to_write_days(days, spellings):
    assert {cell: parse_weekdays(cell, "") for cell in spellings} == dict.fromkeys(spellings, frozenset(map(int, days)))


@pytest.mark.parametrize("cell", ["S", "T", "11", "8", "0-4", "Mo-", "Mo-We-Fr", "holidays", "SO", ",", "2026-01-05"])
def test_days_that_are_not_guessed(cell):
    with pytest.raises(InputError, match="names no days of the week"):
        parse_weekdays(cell, "")


@pytest.mark.parametrize(("date", "train"), [("2026-03-02", "W1"), ("8.3.2026", "S2"), ("Sunday", "S2"), ("fr", "W1")])
def test_date_picks_the_day(date, train):
    assert departures(read(FOUR, timetable=CASES / "days.csv", date=date)) == {train: 9}


def test_trains_of_different_days_need_a_date(table):
    with pytest.raises(InputError, match=r"row 4: train 'S2': runs 'Sa-Su', but train 'W1' runs 'Mo-Fr'; .*--date"):
        read(FOUR, timetable=CASES / "days.csv")
    with pytest.raises(InputError, match="--date 3/2/2026: write a date such as"):
        read(FOUR, timetable=CASES / "days.csv", date="3/2/2026")
    alike = [run("A", "9:00", "9:30", ",Mo-Fr"), run("B", "10:00", "10:30", ",1-5")]
    assert departures(table(*alike, header=HEADER + ",days")) == {"A": 9, "B": 10}
    with pytest.raises(InputError, match="no train runs on --date Sat; its trains run 'Mo-Fr', '1-5'"):
        table(*alike, header=HEADER + ",days", date="Sat")


def test_one_number_has_other_times_on_other_days(table):
    rows = [run("A", "9:00", "9:30", ",1111110"), run("A", "10:00", "10:30", ",1"), run("B", "12:00", "12:30")]
    rows.append("C,local,Heron,,14:00\n,,Ibis,14:10,,Su\n,,Jay,14:20,")
    assert departures(table(*rows, header=HEADER + ",days", date="Mon")) == {"A": 9, "B": 12}
    assert departures(table(*rows, header=HEADER + ",days", date="Sun")) == {"A": 10, "B": 12, "C": 14}


def test_a_row_per_train_has_days_too(table):
    rows = ["A,local,9:00,Heron,Kite,2026-03-02", "A,local,10:00,Heron,Kite,20260303 20260309"]
    header = "train,category,enters,from,to,date"
    assert [train.enters for train in table(*rows, header=header, date="Tuesday").trains] == [36000]
    with pytest.raises(InputError, match="could be 2026-03-02 or 2026-03-09"):
        table(*rows, header=header, date="Monday")


def test_a_night_train_belongs_to_the_date_on_which_it_starts(table):
    rows = [f"N,local,Heron,,23:{day}0,2026-03-0{day}\nN,local,Kite,0:15,,2026-03-0{day + 1}" for day in (2, 3)]
    (train,) = table(*rows, header=HEADER + ",date", date="2026-03-03").trains
    assert (train.planned_times()[1], train.planned_times()[-2]) == (84600, 87300)


def test_a_date_that_picks_nothing_is_announced():
    with pytest.warns(UserWarning, match="--date Monday has no effect: .*night.csv has no column 'days' or 'date'"):
        read(FOUR, timetable=CASES / "night.csv", date="Monday")
    with pytest.warns(UserWarning, match="--date Monday has no effect: .*lists its trains itself"):
        read(CASES.parents[1] / "scenarios" / "belgrade.json", date="Monday")


def test_one_number_on_two_dates_is_not_one_run(table):
    cause = "on 2026-03-03, but its rows above are of 2026-03-02; runs on two dates"
    with pytest.raises(InputError, match=f"row 4: train '101': is at 'Jay' {cause}"):
        read(FOUR, timetable=CASES / "two-dates.csv")
    for ends in (("Heron", "Ibis"), ("Ibis", "Jay")):
        with pytest.raises(InputError, match=f"row 4: .*{cause}"):
            table(
                run("A", "2026-03-02 9:00", "2026-03-02 9:10", ends=("Heron", "Ibis")),
                run("A", "2026-03-03 9:00", "2026-03-03 9:10", ends=ends),
            )


@pytest.mark.parametrize(("scenario", "timetable"), [(CASES / "midnight.toml", None), (FOUR, CASES / "midnight.csv")])
def test_a_train_that_would_meet_another_a_day_later(scenario, timetable):
    with pytest.warns(UserWarning, match="midnight.*'N2' at 0:05 .* at 24:05 it would meet train 'N1'"):
        assert verify(read(scenario, timetable=timetable)).safe


def test_an_evening_with_a_train_after_midnight(table):
    with pytest.warns(UserWarning, match="'B' at 0:40 .* at 24:40 it would run soon after train 'A'"):
        table(run("A", "23:30", "23:55"), back("B", "0:40", "1:05"))


@pytest.mark.parametrize(
    "rows",
    [
        [run("A", "23:50", "24:15"), back("B", "0:05", "0:30")],
        [run("A", "2026-03-02 23:50", "2026-03-03 0:15"), back("B", "2026-03-02 0:05", "2026-03-02 0:30")],
        [run("A", "23:50", "0:15"), back("B", "5:00", "5:25")],
        [run("A", "23:50", "0:15"), back("B", "0:30", "0:55"), back("C", "12:00", "12:25")],
    ],
    ids=["hours count on", "dates", "far apart", "a whole day without a meeting"],
)
def test_no_doubt_about_midnight(table, rows):
    assert departures(table(*rows))["B"] < 6


def test_a_scenario_that_counts_hours_on_is_in_no_doubt(tmp_path):
    third = json.dumps({"id": "N3", "category": "local", "enters": "25:00", "from": "Kite", "to": "Heron"})
    inline = third.replace('": ', '" = ')
    (tmp_path / "a.toml").write_text((CASES / "midnight.toml").read_text().replace("},\n]", f"}}, {inline}]"))
    assert len(read(tmp_path / "a.toml").trains) == 3


def test_a_first_stop_over_midnight_does_not_settle_the_day(table):
    with pytest.warns(UserWarning, match="at 24:05 it would meet train 'A'"):
        table("A,local,Heron,23:58,0:01\nA,local,Kite,0:26,", back("B", "0:05", "0:30"))
