"""Schedules as CSV and xlsx."""

import csv
import io
import sys
from dataclasses import replace
from datetime import timedelta

import pytest

from tests.support.reports import BELGRADE, OPTIMUM, alternatives, oddly_named, one_bridge, result_of
from tests.support.schedules import facts_at
from tests.support.small_line import small_line, train
from timerec.errors import InputError
from timerec.formats.scenario.document import parse_scenario
from timerec.report.spreadsheets import table_csv, table_xlsx


def rows_of(problem, results):
    return list(csv.DictReader(io.StringIO(table_csv(problem, results).decode("utf-8-sig"))))


def book_of(problem, results):
    return pytest.importorskip("openpyxl").load_workbook(io.BytesIO(table_xlsx(problem, results)))


def test_a_row_for_each_train_and_station():
    rows = [row for row in rows_of(BELGRADE, alternatives()) if row["schedule"] == "total-delay"]
    assert len(rows) == 30
    assert sum(int(row["delay"]) for row in rows[2::3]) == 2875
    assert list(rows[24].values()) == [
        "total-delay", "J9", "city", "Terminal", "1:29:00", "1:30:40", "1:29:00", "1:38:10",
        "450", "450", "for J10, arrival rule at Krnjaca", "", "made",
    ]  # fmt: skip


def test_a_wait_outside_and_a_time_past_midnight():
    closure = {"type": "closure", "resource": "A", "from": 0, "to": 90599}
    scenario = parse_scenario(small_line(train("X", "A", "B", 86000), special=(closure,), wait_outside=True))
    results = {"total-delay": result_of(scenario, {"X": list(range(90600, 90661, 10))})}
    first = rows_of(scenario, results)[0]
    assert (first["arrival"], first["wait"]) == ("25:10:00", "4600")
    assert first["cause"] == "1 h 16 min 40 s outside for the closure at A"
    assert book_of(scenario, results)["total-delay"]["F2"].value == timedelta(hours=25, minutes=10)


def test_a_wait_that_is_over_keeps_its_length_but_has_no_cause():
    later = replace(BELGRADE, under_way=facts_at(OPTIMUM, 2000))
    first = rows_of(later, {"total-delay": result_of(BELGRADE, OPTIMUM)})[0]
    assert (first["wait"], first["cause"]) == ("793", "")


def test_a_sheet_for_each_schedule_and_a_summary():
    book = book_of(BELGRADE, alternatives())
    assert book.sheetnames == ["max-delay", "total-delay", "makespan", "summary"]
    assert book["total-delay"].max_row == 31
    summary = {row[0]: row for row in book["summary"].values}
    assert summary["total-delay"][1:5] == ("proved optimal", 973, 1220, 2875)
    assert summary["makespan"][-1] == "total-delay"
    assert summary["fcfs"][1] == "nothing found"


def test_text_stays_text():
    scenario, result = oddly_named()
    rows = rows_of(scenario, {"total-delay": result})
    assert {"</script><b>", "'=1+1", "\\x1b[2J\\x00\\u202e"} <= {row["train"] for row in rows}
    assert not any(cell.startswith(("=", "@", "+", "-")) for row in rows for cell in row.values())
    cells = [cell for row in book_of(scenario, {"a/b": result}).worksheets[0] for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert "@<i>č" in {cell.value for cell in cells}


def test_displib_has_a_row_for_each_operation():
    problem, result = one_bridge()
    rows = rows_of(problem, {"displib": result})
    assert [row["cost"] for row in rows] == ["0", "0", "0", "0", "0", "47"]
    assert list(rows[3].values())[1:] == [
        "1",
        "0",
        "yard",
        "0",
        "28",
        "0",
        "23",
        "for train 0, no free track at bridge",
    ]
    assert book_of(problem, {"displib": result})["displib"].max_row == 7


def test_without_openpyxl_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        table_xlsx(BELGRADE, alternatives())
