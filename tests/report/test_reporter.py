"""A result in Python: its table, its orders, its files and its diagram."""

import base64
import copy
import csv
import json
import pickle
import re
from dataclasses import asdict, fields, replace
from functools import cache
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from tests.support.feeds import tables, write
from tests.support.paths import ROOT
from tests.support.reports import BELGRADE, one_bridge
from tests.support.small_line import small_line, train
from timerec import InputError, Result, compare, disturb, parse_scenario, path, read, recover, solve
from timerec.cli import main
from timerec.formats.text.times import parse_time

TIMES = "planned_arrival", "planned_departure", "arrival", "departure"
DECISION = {"train": "J7", "before": "J6", "resource": "Terminal-Krnjaca"}


def stopping(*events, now=None, **keys):
    trains = train("X", "A", "C", 100, **keys), train("Y", "C", "A", 1000)
    line = parse_scenario(small_line(*trains, category={"stops": "all"}, wait_outside=True))
    return solve(disturb(line, events=events, now=now), workers=1)


def statuses(result, name="X"):
    return [(row["station"], row["status"]) for row in result.table() if row["train"].startswith(name)]


@cache
def optimum():
    return solve(BELGRADE, workers=1)


@cache
def blockade():
    blocked = disturb(BELGRADE, closures=[("5", "0:10", "3:00")], wait_outside=True)
    return recover(blocked, work_limit=20_000)


@cache
def decided():
    return solve(disturb(BELGRADE, events=[DECISION], now="0:20"), workers=1)


@cache
def infeasible():
    return solve(disturb(BELGRADE, closures=[("5", "0:00", "3:00")]), workers=1)


RESULTS = {
    "solve": optimum,
    "compare": lambda: compare(parse_scenario(small_line(train("X", "A", "C", 0))), workers=1)["max-delay"],
    "recover": blockade,
    "holding": lambda: blockade().holding_plan.result,
    "under way": decided,
    "without decisions": lambda: decided().without_decisions,
    "displib": lambda: solve(one_bridge()[0], workers=1),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_the_table_is_the_csv_as_data(kind, tmp_path):
    result = RESULTS[kind]()
    result.save(tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8-sig") as file:
        written = [row for row in csv.DictReader(file) if row["train"]]
    table = result.table()
    assert len(table) == len(written) > 0
    for row, cells in zip(table, written, strict=True):
        assert list(row) == list(cells)
        assert {type(value) for value in row.values()} <= {int, str, type(None)}
        cells |= {key: str(parse_time(cells[key], key)) for key in TIMES if cells.get(key)}
        assert {key: "" if value is None else str(value) for key, value in row.items()} == cells
        assert "" not in row.values()


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_travels(kind):
    result = RESULTS[kind]()
    for other in (pickle.loads(pickle.dumps(result)), copy.copy(result), copy.deepcopy(result), replace(result)):
        assert other == result
        assert (other.table(), other.orders) == (result.table(), json.loads(json.dumps(result.orders)))
    assert ElementTree.fromstring(result._repr_svg_()).tag.endswith("svg")
    assert result._repr_html_().count("<") == 4  # all of the page is inside its frame
    assert "&lt;svg" in result._repr_html_()
    assert len(repr(result)) < 120
    assert len(str(result).splitlines()) < 10


def test_a_result_that_the_last_release_pickled_still_loads():
    pickled = (
        "gASVeQAAAAAAAACMFnRpbWVyZWMucmFpbHdheS5yZXN1bHSUjAZSZXN1bHSUk5QpgZRdlCiMB29wdGltYWyUjAt0b3RhbC1kZWxh"
        "eZSMBGF1dG+USwNLA0cAAAAAAAAAAE59lH2UjAFhlF2UKEsBSwJlcylOTimJKU6JSwApKSkpZWIu"
    )
    result = pickle.loads(base64.b64decode(pickled))
    assert result == replace(result) == Result("optimal", "total-delay", value=3, lower_bound=3, times={"a": [1, 2]})
    assert str(result) == repr(result)


def test_a_compared_result_has_one_name_in_its_table_and_in_its_file(tmp_path):
    result = compare(parse_scenario(small_line(train("X", "A", "C", 0))), time_limit=0.1, workers=1)["fcfs"]
    result.save(tmp_path / "one.csv")
    with open(tmp_path / "one.csv", encoding="utf-8-sig") as file:
        assert {row["schedule"] for row in (*csv.DictReader(file), *result.table())} == {"fcfs"}


def test_what_a_result_knows_of_its_line_is_not_among_its_data():
    result = optimum()
    by_hand = Result(*(getattr(result, field.name) for field in fields(Result)))
    assert by_hand == result
    assert json.dumps(asdict(by_hand)) == json.dumps(asdict(result))
    assert (str(by_hand), by_hand._repr_svg_()) == (repr(result), None)
    with pytest.raises(InputError, match="not made by a solve"):
        by_hand.table()


def test_the_orders_are_those_of_the_command():
    printed = CliRunner().invoke(main, ["solve", str(ROOT / "scenarios" / "belgrade.json"), "--workers", "1"]).output
    orders = optimum().orders
    assert [order["number"] for order in orders] == [int(n) for n in re.findall(r"(?m)^ *(\d+)\.? +\d+:\d\d ", printed)]
    assert all(order["sentence"] in printed for order in orders)
    (order,) = [order for order in orders if (order["train"], order["place"]) == ("J9", "Terminal")]
    assert (order["kind"], order["other_train"], order["cause"]) == ("hold", "J10", "arrival")
    assert order["time"] < order["leaves"] == optimum().times["J9"][1]


def test_the_schedule_without_decisions_does_not_order_them():
    trains = train("X", "A", "C", 0), train("Y", "C", "A", 100)
    line = parse_scenario(small_line(*trains, category={"stops": "all"}))
    result = solve(disturb(line, events=[{"train": "X", "waits_for": "Y", "place": "B"}]), workers=1)
    assert "wait" in {order["kind"] for order in result.orders}
    assert result.without_decisions.orders == []


def test_a_comparison_names_each_schedule():
    results = compare(parse_scenario(small_line(train("X", "A", "C", 0))), workers=1)
    assert [result.table()[0]["schedule"] for result in results.values()] == list(results)


def test_a_path_has_its_extra_train():
    found = path(parse_scenario(small_line(train("X", "A", "C", 0))), (600, 900), like="X", id="E").paths[0]
    assert [row["train"] for row in found.result.table()] == [*"XXXEEE"]


@pytest.mark.parametrize("suffix", ["csv", "svg"])
def test_save_writes_what_the_command_does(suffix, tmp_path):
    source, own, commands = ROOT / "scenarios" / "belgrade.json", tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix}"
    CliRunner().invoke(main, ["solve", str(source), "--workers", "1", "-o", str(commands)])
    solve(read(source), workers=1).save(own)
    assert own.read_bytes() == commands.read_bytes()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("plan.pdf", "must be one of"),
        ("no/plan.csv", "folder"),
        ("plan.pb", "a GTFS feed"),
    ],
)
def test_save_refuses_what_it_cannot_write(name, message, tmp_path):
    with pytest.raises(InputError, match=message):
        optimum().save(tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_a_schedule_that_was_made_unsafe_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="not safe"):
        replace(optimum(), times=BELGRADE.ideal_times()).save(tmp_path / "plan.json")


def test_without_a_schedule_a_result_says_why(tmp_path):
    result = infeasible()
    assert (result.table(), result.orders, result._repr_svg_()) == ([], [], None)
    assert "Remedy: lift the closure" in str(result)
    assert "Remedy: lift the closure" in result._repr_html_()
    result.save(tmp_path / "plan.json")
    with pytest.raises(InputError, match="proved infeasible"):
        result.save(tmp_path / "plan.csv")
    assert [file.name for file in tmp_path.iterdir()] == ["plan.json"]


def test_the_diagram_keeps_to_itself():
    svg = ElementTree.fromstring(optimum()._repr_svg_())
    (styles,) = [re.sub(r"/\*.*?\*/", "", node.text) for node in svg.iter() if node.tag.endswith("style")]
    selectors = [one.strip() for rule in re.findall(r"([^{}]+)\{", styles) for one in rule.split(",")]
    assert selectors and all(selector.startswith(".timerec ") for selector in selectors)
    assert not any("id" in node.attrib for node in svg.iter())
    assert svg[-1].text.endswith("proved optimal")


def test_text_is_not_escaped_for_a_spreadsheet():
    result = solve(parse_scenario(small_line(train("=1+1", "A", "C", 0))), workers=1)
    assert result.table()[0]["train"] == "=1+1"


@pytest.mark.parametrize(
    ("event", "expected"),
    [
        ({"cancelled": True}, ["cancelled"] * 3),
        ({"ends": "B"}, ["made", "made", "cut"]),
        ({"starts": "B"}, ["cut", "made", "made"]),
        ({"skips": "B"}, ["made", "skipped", "made"]),
    ],
    ids=str,
)
def test_each_call_says_whether_it_is_made(event, expected):
    result = stopping({"train": "X", **event})
    assert statuses(result) == list(zip("ABC", expected, strict=True))
    for row in result.table():
        assert row["planned_arrival"] is not None
        assert (row["arrival"] is None) == (row["status"] in ("cut", "cancelled"))


def test_a_station_that_is_passed_or_not_reached():
    assert statuses(stopping(stops=[]))[1] == ("B", "passed")
    held = stopping({"resource": "k3", "from": 0}, now=0)
    assert statuses(held)[-1] == ("C", "not reached")


def test_the_csv_names_the_trains_that_do_not_run(tmp_path):
    stopping({"train": "X", "cancelled": True}, {"train": "Y", "ends": "B"}).save(tmp_path / "plan.csv")
    assert "(X cancelled; Y cut short)" in (tmp_path / "plan.csv").read_text(encoding="utf-8-sig")


def test_a_part_of_a_train_has_the_feeds_ids_of_the_whole():
    trip = {"id": "t-1", "route": "r", "leaves": "0:02", "day": -1, "stops": {"4": "A", "9": "C"}}
    data = small_line(train("X", "A", "C", 100, trip=trip), train("Y", "C", "A", 1000), wait_outside=True)
    data["gtfs"] = {"date": "2026-03-11", "timezone": "UTC"}
    for resource in data["resources"]:
        if resource["type"] == "station":
            resource["stop_ids"] = [f"0{resource['id']}"]
    rows = solve(disturb(parse_scenario(data), events=[{"train": "X", "starts": "B"}]), workers=1).table()
    assert [list(row.values())[-6:] for row in rows[:4]] == [
        ["t-1", "r", "20260310", "00:02:00", "0A", 4],
        ["t-1", "r", "20260310", "00:02:00", "0B", None],
        ["t-1", "r", "20260310", "00:02:00", "0C", 9],
        [None, None, None, None, "0C", None],
    ]


def test_the_feed_tells_which_of_a_stations_stops_a_trip_uses(tmp_path):
    data = small_line(train("X", "A", "B", 100, trip={"stops": {"1": "A", "2": "B"}}))
    data |= {"gtfs": {"date": "2026-03-11", "timezone": "UTC"}, "feed": str(tmp_path / "feed")}
    data["resources"][0]["stop_ids"] = ["G", "H"]
    result = solve(read(data), workers=1)
    with pytest.warns(UserWarning, match="gets no stop_id"):
        assert result.table()[0]["stop_id"] is None
    write(tables({"X": "H 7:00; B 7:05"}), tmp_path / "feed")
    assert result.table()[0]["stop_id"] == "H"
