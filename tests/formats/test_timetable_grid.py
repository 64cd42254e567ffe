"""Timetables as they are printed: stations down and trains across."""

from datetime import time

import pytest

from tests.support.paths import CASES
from tests.support.tables import read_both_ways, saved, scenario_with
from timerec import InputError
from timerec.formats.timetable.trips import read_trips

pytestmark = pytest.mark.filterwarnings("error")

DOWN = """Train,km,,11,13
Category,,,local,local
Orwen,0,dep,7:00,8:00
Pellby,8,arr,7:08,|
,,dep,7:09,|
Quarn,16,arr,7:17,8:15
"""
UP = """Train,km,,12
Category,,,local
Quarn,16,dep,7:30
Pellby,8,arr,7:38
Pellby,8,dep,7:39
Orwen,0,arr,7:47
"""
TRAINS = {
    "11": "Orwen 7:00, Pellby 7:08-7:09, Quarn 7:17",
    "13": "Orwen 8:00, Pellby |, Quarn 8:15",
    "12": "Quarn 7:30, Pellby 7:38-7:39, Orwen 7:47",
}


def swapped_header(block):
    first, second, *rest = block.splitlines(keepends=True)
    return "".join([second, first, *rest])


SAME = {
    "one below the other": f"Winter 2026\n{DOWN}\nTowards Orwen\n{UP}",
    "category above the number": swapped_header(DOWN) + swapped_header(UP),
    "side by side": "\n".join(f"{a},,{b}" for a, b in zip(DOWN.splitlines(), UP.splitlines(), strict=True)),
    "semicolons and dots": (DOWN + UP).replace(",", ";").replace(":", "."),
    "no colons": (DOWN + UP).replace("7:", "07").replace("8:", "8"),
    "stations as the title": (DOWN + UP).replace("Train", "Station"),
    "on request": (DOWN + UP).replace("7:09", "x7:09"),
    "read upwards": "11,13,Train,,12\n7:00,8:00,Orwen,d,7:47\n7:08,↓,Pellby,a,7:39\n7:09,↓,Pellby,d,7:38\n"
    "7:17,8:15,Quarn,a,7:30",
    "upwards, by its marks": "Train,11,13,12\nOrwen,7:00,8:00,7:47\nPellby arr.,7:08,|,7:38\ndep.,7:09,|,7:39\n"
    "Quarn (arr),7:17,8:15,7:30\nRusk,..,<,-",
    "no marks": "Train no.,11,13,12\nOrwen,7:00,8:00,7:47\nPellby,7:08,|,7:39\nPellby,7:09,,7:38\nQuarn,7:17,8:15,7:30",
    "two columns for a train": "Train,11,,13,13,12,\nStation,arr,dep,arr,dep,arr,dep\nOrwen,,7:00,,8:00,7:47,\n"
    "Pellby,7:08,7:09,|,|,7:38,7:39\nQuarn,7:17,,8:15,,,7:30",
}


def workbook(folder, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            cells = [int(cell) if cell.isdigit() else cell for cell in row.split(",")]
            sheet.append([time(*map(int, cell.split(":"))) if ":" in str(cell) else cell for cell in cells])
    book.save(folder / "trains.xlsx")
    return folder / "trains.xlsx"


def test_the_plainest_grid(tmp_path):
    found = read_both_ways(saved(tmp_path, (CASES / "timetables" / "timetable-grid.csv").read_bytes()))
    assert found == ({"11": TRAINS["11"], "13": "Orwen 8:00, Pellby 8:08-8:09, Quarn 8:17"}, "")


@pytest.mark.parametrize("name", SAME)
def test_both_directions(tmp_path, name):
    assert read_both_ways(saved(tmp_path, SAME[name])) == (TRAINS, "")


def test_a_sheet_for_each_direction(tmp_path):
    path = workbook(tmp_path, Down=DOWN, Up=UP, Notes="Valid from May")
    assert read_both_ways(path) == (TRAINS, "")
    assert [[call.distance for call in trip.calls] for trip in read_trips(path).trips] == [[0, 8, 16]] * 3


def test_sheets_for_other_days_must_say_so(tmp_path):
    later = DOWN.replace("7:00", "7:01").replace("11,13", "21,23")
    path = workbook(tmp_path, **{"Mondays to Fridays": DOWN, "Sundays": later})
    assert [train.id for train in scenario_with(path, date="Sunday").trains] == ["21", "23"]
    with pytest.raises(InputError, match=r"'Winter': row 1: .*same hours as those of .*'Summer'.*row Days"):
        read_trips(workbook(tmp_path, Summer=DOWN, Winter=later))


def test_days_in_a_row_or_a_caption(tmp_path):
    text = DOWN.replace("Orwen", "Days,,,Mo-Fr,Sa\nOrwen") + "Weekdays\n" + UP
    assert [train.id for train in scenario_with(saved(tmp_path, text), date="Sat").trains] == ["13"]
    with pytest.warns(UserWarning, match="have no days, so they run daily: 13"):
        assert len(scenario_with(saved(tmp_path, text.replace("Fr,Sa", "Fr,")), date="Mon").trains) == 3


def test_a_row_of_days_narrows_the_caption_and_may_stand_anywhere_above(tmp_path):
    text = f"Mondays to Fridays\nDays,,,not Fr,Fr\nOperator,,,NR,NR\nService,,,S1,S1\n{DOWN}"
    trips = read_trips(saved(tmp_path, text)).trips
    assert {trip.id: sum(trip.service.periods[0][1]) for trip in trips} == {"11": 4, "13": 1}


def test_passing_times_and_midnight(tmp_path):
    text = "Train,,1,2\nOrwen,dep,23:50,0:14\nPellby,pass,23:58,\nQuarn,,00/06,23:59\nRusk,arr,0:14½,23:50"
    assert read_both_ways(saved(tmp_path, text))[0] == {
        "1": "Orwen 23:50, Pellby passes 23:58, Quarn passes 24:06, Rusk 24:14:30",
        "2": "Rusk 23:50, Quarn 23:59, Orwen 24:14",
    }


def test_one_number_in_two_columns(tmp_path):
    text = "Train,1,1,1\nOrwen,7:00,,9:00\nPellby,7:08,7:10,9:08\nQuarn,,7:18,"
    found, said = read_both_ways(saved(tmp_path, text))
    assert found == {"1": "Orwen 7:00, Pellby 7:08-7:10, Quarn 7:18", "1/2": "Orwen 9:00, Pellby 9:08"}
    assert "named '1/2'" in said


def test_rows_about_the_trains(tmp_path):
    text = DOWN + "Priority,,,3,\nDelay (min),,,,5\n"
    assert [(train.priority, train.delay) for train in scenario_with(saved(tmp_path, text)).trains] == [
        (3, 0), (1, 300),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (DOWN + "Notes,,,bikes,\n", "not read: row 7 (Notes)"),
        (DOWN.replace("km", "Miles"), "not read: column 2 (Miles)"),
        (DOWN.replace("11,13", "11,13,15"), "train '15' has no times, and is left out"),
        (DOWN.replace("8:15", "7:45"), "train '13': is read upwards"),
    ],
)
def test_what_is_in_doubt_is_announced(tmp_path, text, warning):
    found, said = read_both_ways(saved(tmp_path, text))
    assert found["11"] == TRAINS["11"]
    assert warning in said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DOWN.replace("7:08", "708"), "row 4: train '11': '708' is not a time like the others"),
        (DOWN.replace("7:08", "7:08b"), "row 4: train '11': .*'7:08b' is not a time"),
        (DOWN.replace("7:09", "7:07"), "row 4: train '11': departure 7:07:00 at 'Pellby' is earlier"),
        (DOWN.replace("11,13", "11,"), "row 3: '8:00' has no train above it in row 1"),
        (DOWN.replace(",,dep,7:09", ",,arr,7:09"), "row 5: train '11': has more times at 'Pellby'"),
        (DOWN.replace("Orwen", ""), "row 3: has no station"),
        (DOWN.replace("Train", ""), "a row has the title Train"),
        (",,,Weekdays,Sundays\n" + DOWN, "row 1: 'Sundays' stands above only some trains"),
        (f"Sundays\n{DOWN}Days,,,Mo,Su", "row 8: train '11': runs 'Mo', in a block for 'Sundays'"),
        ("Train,11,13\n", "no row below these trains has a station and a time"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_refusal_names_the_cell(tmp_path, text, message):
    for read in (read_trips, scenario_with):
        with pytest.raises(InputError, match=message):
            read(saved(tmp_path, text))


@pytest.mark.parametrize("rows", ["Date,8,,7:08", "Date,,arr,\n,,dep,7:08"])
def test_a_station_may_be_named_like_a_row_for_the_trains(tmp_path, rows):
    (tmp_path / "grid.csv").write_text(f"Train,km,,11\nOrwen,0,dep,7:00\n{rows}\nQuarn,16,arr,7:17\n", "utf-8")
    (trip,) = read_trips(tmp_path / "grid.csv").trips
    assert [call.station.name for call in trip.calls] == ["Orwen", "Date", "Quarn"]
