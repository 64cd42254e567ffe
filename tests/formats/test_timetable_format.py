"""Timetables as people save them give the clean file's trains, or a message that names the cause."""

import json
import sys
from datetime import datetime, time, timedelta

import pytest

from tests.support.paths import SCENARIOS
from timerec import InputError, read

pytestmark = pytest.mark.filterwarnings("ignore:.*its own trains are left out")

BELGRADE = SCENARIOS / "belgrade.json"
FIVE = BELGRADE.with_name("five-stations.toml")
CALLS = """train,category,station,arrival,departure
Pančevo 1,city,1,,7:05
Pančevo 1,city,Krnjača,7:11,7:12
Pančevo 1,city,Pančevački most,7:18,
52,freight,Beograd Dunav,23:50,23:52
52,freight,Krnjača,23:59,24:01
52,freight,2,25:10,
"""
TRIP = 'train,category,enters,route,durations,delay\nJ,4,7:05,8 9 10 11 12 13,"108,59,56,50,18,129",90\n'


@pytest.fixture
def trains(tmp_path):
    def read_table(content, scenario=BELGRADE, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(scenario, timetable=path, **options).trains

    return read_table


@pytest.fixture
def workbook(tmp_path):
    def save(*sheets, formats=()):
        book = pytest.importorskip("openpyxl").Workbook()
        for rows in sheets:
            sheet = book.create_sheet()
            for row in rows:
                sheet.append(row)
        for cell, number_format in dict(formats).items():
            sheet[cell].number_format = number_format
        book.save(tmp_path / "table.xlsx")
        return (tmp_path / "table.xlsx").read_bytes()

    return save


def rows_of(text):
    return [line.split(",") for line in text.splitlines()]


@pytest.mark.parametrize(("separator", "joint"), [(",", " "), (";", ", "), ("\t", ",")])
def test_table_1_gives_belgrades_trains(trains, separator, joint):
    rows = [["train", "category", "enters", "route", "durations"]] + [
        [t["id"], t["category"], str(t["enters"]), joint.join(t["route"]), f"({joint.join(map(str, t['durations']))})"]
        for t in json.loads(BELGRADE.read_text())["trains"]
    ]
    assert trains("\n".join(map(separator.join, rows))) == read(BELGRADE).trains


def test_a_row_may_give_its_ends_instead_of_a_route(trains):
    table = "Train;Category;Enters;From;To;Delay (min)\nL1;local;7:00;alder;Elm\nL2;Local;7:04;Elm;Alder;3,0\n"
    assert trains(table, FIVE) == read(FIVE).trains[:2]


def test_a_working_timetable_keeps_every_stated_time(trains):
    city, freight = trains(CALLS)
    assert [resource.id for resource in city.route] == ["1", *map(str, range(3, 14))]
    assert [city.planned_times()[j] for j in (1, 6, 7, 11)] == [25500, 25860, 25920, 26280]
    assert city.durations[6:] == (60, 45, 135, 135, 45, 45)
    assert (freight.enters, freight.planned_times()[-2]) == (85800, 90600)
    assert freight.stops == {"Beograd Dunav", "Krnjaca", "Terminal"}


def test_running_time_is_spread_by_length_and_unlisted_stations_are_passed(trains):
    (train,) = trains("train,category,station,arrival,departure\nL,local,Alder,,0:10\nL,local,Cedar,0:29:20,", FIVE)
    assert train.durations == (40, 20, 190, 190, 190, 20, 40, 20, 235, 235, 20, 40)
    assert "Birch" not in train.stops


SAME = {
    "mark": CALLS.encode("utf-8-sig"),
    "utf-16": CALLS.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CALLS.encode("utf-16-le"),
    "cp1250": CALLS.replace(",", ";").replace("\n", "\r\n").encode("cp1250"),
    "decomposed": CALLS.replace("č", "c\u030c"),
    "old mac": CALLS.replace("\n", "\r"),
    "titles": 'sep=;\n"Timetable, winter";;\n\n' + CALLS.replace(",", ";"),
    "blank rows": CALLS.replace("\n", ",,\n,,,,\n\n"),
    "header": CALLS.replace("train,category,station,arrival,departure", " Train No.,CATEGORY,Station,Arr.,DEP (h:mm)"),
    "header again": CALLS.replace("52,", CALLS.splitlines()[0] + "\n52,", 1),
    "spaces": CALLS.replace(",", " ,\u00a0"),
    "long times": CALLS.replace("7:05", "07:05:00").replace("23:50", "11:50 PM"),
    "clock starts again": CALLS.replace("24:01", "0:01").replace("25:10", "01:10"),
    "dates": CALLS.replace(",7:", ",2024-03-30 7:").replace(",23:", ",30.3.2024 23:")
    .replace("24:01", "2024-03-31T00:01").replace("25:10", "2024-03-31 01:10"),
    "whole numbers with a point": CALLS.replace("52,freight", "52.0,5.0"),
    "one delay in two spellings": CALLS.replace("departure", "departure,delay").replace("7:05", "7:05,0")
    .replace("7:12", "7:12,0s"),
    "merged cells": CALLS.replace("52,freight,Krnjača", ",,KRNJACA").replace("7:18,", "7:18,-"),
}  # fmt: skip


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them(trains, name):
    assert trains(SAME[name]) == trains(CALLS)


def test_a_code_page_is_inferred_from_the_scenarios_names_or_asked_for(trains):
    assert trains(TRIP.replace("J", "Pančevo").encode("cp1250"))[0].id == "Pančevo"
    assert trains(TRIP.replace("J", "Zürich").encode("cp1252"))[0].id == "Zürich"
    assert trains(("Ovča\n" + TRIP).encode("cp1250")) == trains(TRIP)
    unclear = TRIP.replace("J", "Ovča").encode("cp1250")
    with pytest.raises(InputError, match=r"line 2: .*'Ovča' in cp1250, 'Ovèa' in cp1252"):
        trains(unclear)
    assert trains(unclear, encoding="cp1250")[0].id == "Ovča"


def test_spreadsheet_time_cells(trains, workbook):
    rows = rows_of(CALLS)
    rows[1][4], rows[2][3], rows[4][0] = time(7, 5), 431 / 1440, 52.0
    rows[5][4], rows[6][3] = timedelta(hours=24, minutes=1), 1510 / 1440
    content = workbook([["Notes"]], [["Winter"], [], *rows], formats={"D5": "h:mm:ss", "D9": "h:mm"})
    assert trains(content) == trains(CALLS)


def test_dates_ignore_the_time_zones_change_of_clocks(trains, workbook):
    rows = [rows_of(CALLS)[0], ["L", "local", "Alder", None, datetime(2024, 3, 31, 1, 55)]]
    rows.append(["L", "local", "Elm", datetime(2024, 3, 31, 3, 5)])
    times = trains(workbook(rows), FIVE)[0].planned_times()
    assert (times[1], times[-2]) == (6900, 11100)


def test_date_cells_pick_the_day(trains, workbook):
    rows = [[f"L{day}", "local", time(7), "Alder", "Elm", datetime(2026, 3, day)] for day in (2, 3)]
    content = workbook([["train", "category", "enters", "from", "to", "date"], *rows])
    assert [train.id for train in trains(content, FIVE, date="2026-03-03")] == ["L3"]


def test_doubtful_workbooks(trains, workbook, monkeypatch):
    header, row = ["train", "category", "enters", "from", "to", "delay"], ["L", "local", 0, "Alder", "Elm"]
    for content, message in [
        (workbook([header, row], [header, row]), "each hold a timetable"),
        (workbook([header, [*row, "=5*60"]]), "row 2: delay: a formula without a value"),
        (workbook([header, [*row, time(5)]], formats={"F2": "h:mm"}), "'5:00' could be minutes or hours"),
        (workbook([header, row])[:900], "not a readable xlsx workbook"),
    ]:
        with pytest.raises(InputError, match=message):
            trains(content, FIVE)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="needs openpyxl"):
        trains(content)


@pytest.mark.parametrize(
    ("cell", "value", "number_format", "expected"),
    [
        ("C2", 1705, r"00\:00", 61500),
        ("C2", 5, '0":"00', 300),
        ("C2", 70530, r"00\:00\:00", 25530),
        ("C2", 25530, "#,##0", 25530),
        ("C2", 1705, "General", "'1705' could be 17:05 or seconds"),
        ("C2", 1705, "0000", "'1705' could be 17:05 or seconds"),
        ("C2", 705, "0000", "'0705' could be a clock time"),
        ("F2", 5, '0 "min"', 300),
        ("F2", 5, r"[Red]General\ \m\i\n;@", 300),
        ("F2", 1.5, '#,##0.00" h"', 5400),
        ("F2", 90, "_(* #,##0_);_(* (#,##0)", 90),
        ("F2", time(0, 5), "mm:ss", 300),
        ("F2", time(5), "[$-en-US]h:mm;@", "'5:00' could be minutes or hours"),
        ("F2", time(5), 'h:mm" hrs"', "'5:00' could be minutes or hours"),
    ],
)
def test_cells_count_as_displayed(trains, workbook, cell, value, number_format, expected):
    row = ["L", "local", value, "Alder", "Elm"] if cell == "C2" else ["L", "local", 0, "Alder", "Elm", value]
    content = workbook([["train", "category", "enters", "from", "to", "delay"], row], formats={cell: number_format})
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            trains(content, FIVE)
    else:
        assert trains(content, FIVE)[0].entry == expected


def test_times_without_colons_need_a_title_that_says_so(trains):
    bare = CALLS.replace(":", "")
    with pytest.raises(InputError, match=r"row 2: .*'705' could be 7:05 or seconds.*\(hhmm\) or \(s\)"):
        trains(bare)
    assert trains(bare.replace("arrival,departure", "arrival (hhmm),departure HHMM")) == trains(CALLS)
    assert trains(TRIP.replace("7:05", "705").replace("enters", "enters (s)"))[0].enters == 705
    with pytest.warns(UserWarning, match="'1200' could be 12:00 .* read as seconds"):
        assert trains(TRIP.replace("7:05", "1200"))[0].enters == 1200


def test_other_columns_are_announced(trains):
    with pytest.warns(UserWarning, match="not read: Remarks"):
        assert trains(TRIP.replace("delay", "delay,Remarks").replace(",90", ",90,wet rails")) == trains(TRIP)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c\n1,2,3", "no row is a timetable's header"),
        (TRIP.splitlines()[0], "no trains below its header"),
        (TRIP.replace("delay", "dealy"), "row 1: unknown column 'dealy'; did you mean 'delay'"),
        (TRIP.replace("delay", "Train"), "two columns for 'train'"),
        (TRIP.replace("delay", "arrival"), "different layouts"),
        (TRIP.replace("category,", "").replace("J,4", "J"), "the column 'category' is missing"),
        (TRIP.replace('"', ""), "row 2: '90' stands beyond the last column"),
        (TRIP.replace('129"', "129"), "row 2: a quotation mark opens here"),
        (TRIP.replace(",90", ",5:00"), "row 2: train 'J': delay: '5:00' could be minutes or hours"),
        (TRIP.replace("7:05", "7.05"), "row 2: train 'J': enters: '7.05' could be"),
        (TRIP.replace("7:05", "0.295139"), "fraction of a day"),
        (TRIP.replace("59", "5x"), r"row 2: train 'J': durations\[1\]: '5x'"),
        (TRIP + "\n" + TRIP.splitlines()[1], "row 4: train 'J': this id is used twice"),
        (CALLS.replace("7:11", "711"), "row 3: train 'Pančevo 1': arrival: '711' stands among clock times"),
        (CALLS.replace("7:11", "7:01"), "row 3: .*arrival 7:01:00 at 'Krnjaca' is earlier"),
        (CALLS.replace("7:11", "7:05:02"), "row 3: .*2 s from '1' to 'Krnjaca' is too short"),
        (CALLS.replace("7:18", ""), "row 4: .*neither arrival nor departure at .*, its last station"),
        (CALLS.replace("7:11", "2024-03-30 7:11"), "row 2: .*has no valid date"),
        (CALLS.replace("Krnjača", "Krnjaka"), "row 3: .*unknown station 'Krnjaka'; did you mean 'Krnjaca'"),
        (CALLS.replace("city,1", "city,Terminal"), "row 2: .*ambiguous: through '1' or through '2'"),
        (CALLS.replace("freight,2", "city,2"), "row 7: train '52': category is '4' here, but '5'"),
        (CALLS.splitlines()[0] + "\n53,city,1,,8:00", "row 2: train '53': has only this call"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old .xls workbook"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_names_file_row_train_and_value(trains, content, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        trains(content)
