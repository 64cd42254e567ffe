"""A line drafted from a working timetable in CSV or xlsx."""

from datetime import time
from pathlib import Path

import pytest

from tests.support.feeds import imported, run

TABLE = """Train no.,Category,Station,km,Arr,Dep,becomes
R 1,Local,Ash,10,,7:00,
,,Birch,15.5,7:05,7:06,
,,Cedar,21,7:11,7:16,
,,Dale,26,7:21,7:22,
,,Elm,30,7:27,,R 4
2,Fast,Elm,,,7:05,
,,Dale,,,,
,,cedar,,7:13,7:15,
,,Ash,,7:24,,
R 4,Local,Elm,,,7:40,
,,Cedar,,7:51,,
"""
WEEK = """train,category,days,station,arrival,departure
1,Local,daily,A,,23:50
,,,B,23:58,23:59
,,,C,0:09,
2,Local,Su,C,,23:59
,,,B,0:09,0:10
,,,A,0:18,
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="trains.csv", encoding="utf-8"):
    Path(name).write_text(text, encoding=encoding)
    return name


def test_a_table_gives_its_line_with_its_own_names_and_km():
    line = imported(saved(TABLE), day=None)
    assert line.having("km") == {"Ash": 0, "Birch": 5.5, "Cedar": 11, "Dale": 16, "Elm": 20}
    assert (line.loops, line.having("double"), line.becomes) == (["Cedar"], {}, {"R 1": "R 4"})
    assert [(t.id, t.category.id) for t in line.scenario.trains] == [("R 1", "Local"), ("2", "Fast"), ("R 4", "Local")]
    assert [bool(row["passes"]) for row in line.calls("2").values()] == [False, True, False, True, False]
    assert line.scenario.service_day is None
    assert "feed" not in line.text + line.output
    assert "warning" not in line.output


def test_a_workbook_gives_the_same_line():
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["Summer timetable"])
    for row in TABLE.splitlines():
        book.active.append([time(*map(int, cell.split(":"))) if ":" in cell else cell for cell in row.split(",")])
    book.save("trains.xlsx")
    assert imported("trains.xlsx", day=None).scenario == imported(saved(TABLE), day=None).scenario


def test_a_table_from_a_european_spreadsheet():
    text = TABLE.replace(",", ";").replace("15.5", "15,5").replace("Birch", "Břeclav")
    line = imported(saved(text, encoding="cp1250"), None, None, "--encoding", "cp1250", day=None)
    assert line.having("km")["Břeclav"] == 5.5


def test_a_part_of_it_names_the_trains_that_are_left_out():
    line = imported(saved(TABLE), "Birch", "Ash", day=None)
    assert list(line.stations) == ["Birch", "Ash"]
    assert "do not run on the line, and are left out: R 4" in line.output


def test_every_day_of_the_week_is_evidence():
    line = imported(saved(WEEK), day="Wednesday")
    assert ([train.id for train in line.scenario.trains], line.loops) == (["1"], ["Loop km 11.7"])
    assert "cross here at 24:03 on Sundays" in line.text
    assert line.calls("1")["C"]["arrival"] == "24:09:00"
    assert len(imported("trains.csv", day="2026-03-15").scenario.trains) == 2


def test_a_table_with_dates():
    text = WEEK.replace("days", "date").replace("daily", "11.3.2026 12.3.2026").replace("Su", "2026-03-12")
    assert len(imported(saved(text), day="Wednesday").scenario.trains) == 1
    assert "nearest day is 2026-03-12" in run("import", "trains.csv", "--date", "2026-03-20", status=2)


def test_the_table_itself_is_never_written_over():
    assert "line-drafted.csv" in run("import", saved(TABLE, "line.csv"), "--force")
    run("import", "line.csv", "--line", "line.toml")
    run("check", "line.toml")
    assert Path("line.csv").read_text(encoding="utf-8") == TABLE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("7:21", "7h21x"), "row 5: train 'R 1': arrival"),
        (TABLE.replace("15.5", "far"), "row 3: train 'R 1': km: 'far' is not a position"),
        (TABLE.replace(",7:40", ","), "row 11: train 'R 4': has neither arrival nor departure at 'Elm'"),
        (TABLE.replace(",R 4\n", ",R 5\n"), "row 6: train 'R 1': becomes: there is no train 'R 5'"),
        (TABLE.replace("Fast", ""), "row 7: train '2'"),
        (TABLE.splitlines()[0] + "\n9,Local,Ash,,,9:00\n", "row 2: train '9': has only this call"),
        ("train,category,enters,from,to\n1,Local,7:00,A,B\n", "give a row per call"),
        ("a,b\n1,2\n", "neither a GTFS feed nor a timetable"),
    ],
)
def test_a_bad_table_names_row_and_cause(text, message):
    assert message in run("import", saved(text), status=2)
    assert not Path("line.toml").exists()
