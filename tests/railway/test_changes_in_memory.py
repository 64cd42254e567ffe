"""A line is built, changed and solved without a file. A change takes effect, or is refused."""

import csv
import tomllib
from dataclasses import replace
from datetime import time, timedelta

import numpy as np
import pytest

from tests.support.paths import ROOT
from tests.support.small_line import LINE, small_line, train
from timerec import InputError, disturb, parse_scenario, read, recover, solve

CROSSING = train("X", "A", "C", 0), train("Y", "C", "A", 0)


def line(*trains, **keys):
    return parse_scenario(small_line(*(trains or CROSSING), wait_outside=True, **keys))


def with_x(scenario, **changes):
    return replace(scenario, trains=[replace(t, **changes) if t.id == "X" else t for t in scenario.trains])


def with_category(scenario, **changes):
    return replace(scenario, categories=[replace(scenario.categories[0], **changes)])


def without_trains():
    return {key: value for key, value in small_line(wait_outside=True).items() if key != "trains"}


def test_a_dict_and_records_give_what_their_files_give(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "cases")
    with open("moor.toml", "rb") as settings, open("moor.csv", encoding="utf-8-sig") as table:
        data, rows = tomllib.load(settings), list(csv.DictReader(table))
    from_files = read("moor.toml", timetable="moor.csv")
    data.setdefault("name", from_files.name)
    assert read(data, timetable=rows) == read("moor.toml", timetable=iter(rows)) == from_files
    assert read(data, timetable="moor.csv") == from_files


def test_records_may_hold_what_a_dataframe_does():
    class Frame:
        columns = ()

        def to_dict(self, orient):
            return {"records": typed}[orient]

    typed = [
        {"train": 7.0, "station": "A", "arrival": float("nan"), "departure": time(7, 0)},
        {"train": np.int64(7), "station": "C", "arrival": timedelta(hours=7, minutes=2), "departure": None},
    ]
    written = [
        {"train": "7", "station": "A", "departure": "7:00"},
        {"train": "7", "station": "C", "arrival": "7:02"},
    ]
    assert read(without_trains(), timetable=Frame()) == read(without_trains(), timetable=written)


def test_a_record_for_each_train_may_have_lists():
    rows = [{key: one[key] for key in ("id", "enters", "route", "durations")} for one in CROSSING]
    assert read(without_trains(), timetable=rows) == line()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "has 0 rows"),
        ({"train": ["X"]}, "must be a path, a list of dicts or a DataFrame"),
        ([["X", "A"]], "row 1: must be a dict"),
        ([{"a": 1}], "no row is a timetable's header"),
        ([{"train": "X", "enters": 0, "from": "A", "to": "Z"}], "row 1: .*'Z'"),
    ],
)
def test_bad_records_are_refused(rows, message):
    with pytest.raises(InputError, match=f"timetable: {message}"):
        read(without_trains(), timetable=rows)


@pytest.mark.parametrize(
    "change", [{"durations": [25] * len(LINE)}, {"durations": np.full(len(LINE), 25.0)}, {"enters": np.int64(30)}]
)
def test_a_changed_train_gives_what_the_changed_file_does(change):
    before = solve(line(), workers=1)  # its plans are kept, and must not serve the changed train
    written = {key: np.array(value, int).tolist() for key, value in change.items()}
    changed, from_file = with_x(line(), **change), line(CROSSING[0] | written, CROSSING[1])
    assert changed == from_file
    assert solve(changed, workers=1).times == solve(from_file, workers=1).times != before.times


@pytest.mark.parametrize("change", [{"priority": 5}, {"release_time": 30, "release_time_standing": 30}])
def test_a_changed_category_reaches_its_trains(change):
    trains, objective = (CROSSING[0], train("Y", "C", "A", 20)), "total-weighted-delay"  # X must stop in B
    changed = with_category(line(*trains), **change)
    assert changed == line(*trains, category=change)
    assert solve(changed, objective, workers=1).value > solve(line(*trains), objective, workers=1).value


def test_a_category_reaches_trains_that_are_replaced_with_it():
    old = line()
    changed = replace(old, categories=[replace(old.categories[0], priority=5)], trains=old.trains[:1])
    assert [one.priority for one in changed.trains] == [5]


def test_a_train_keeps_a_priority_of_its_own():
    changed = with_category(line(CROSSING[0] | {"priority": 9}, CROSSING[1]), priority=5)
    assert [one.priority for one in changed.trains] == [9, 5]


def test_a_category_that_running_times_cannot_follow_is_refused():
    with pytest.raises(InputError, match="train 'X' cannot follow a new speed"):
        with_category(line(), speed=50)
    with pytest.raises(InputError, match="train 'X' cannot follow a new stop_time"):
        with_category(line(category={"stops": ["B"]}), stop_time=1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"durations": [10.5] * len(LINE)}, "must be a whole number, not 10.5"),
        ({"enters": "7:00"}, "enters must be a whole number"),
        ({"durations": [10]}, "has 1 durations"),
        ({"durations": [0] * len(LINE)}, "at least 1"),
        ({"enters": -1}, "negative"),
        ({"dwells": [11] + [0] * 10, "stops": {"A"}}, "change `dwells` too"),
        ({"dwells": [5] + [0] * 10}, "not among its `stops`"),
        ({"id": "Y"}, "'Y' is given twice"),
    ],
)
def test_a_train_that_no_file_could_give_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        solve(with_x(line(), **change))


@pytest.mark.parametrize("seconds", [-500, 90.5, "2m"])
def test_a_safety_interval_that_no_file_could_give_is_refused(seconds):
    with pytest.raises(InputError, match="rules: crossing must be a whole number of seconds"):
        solve(replace(line(), rules=replace(line().rules, crossing=seconds)))
    with pytest.raises(InputError, match="release_time must be a whole number of seconds"):
        solve(with_category(line(), release_time=seconds))


def test_a_standing_train_cannot_release_its_track_sooner_than_a_running_one():
    with pytest.raises(InputError, match="release_time_standing must be a whole number of seconds from 300"):
        solve(with_category(line(), release_time=300))


def test_a_line_without_trains_is_refused():
    with pytest.raises(InputError, match="no train is left"):
        solve(replace(line(), trains=[]))


@pytest.mark.parametrize(("cut", "calls"), [({"ends": "B"}, ["A", "B"]), ({"starts": "B"}, ["B", "C"])])
def test_a_train_that_is_cut_can_be_moved_in_time(cut, calls):
    shortened = disturb(line(), events=[{"train": "X", **cut}])
    rows = [row for row in solve(with_x(shortened, enters=5003), workers=1).table() if row["train"] == "X"]
    assert [row["station"] for row in rows if row["status"] != "cut"] == calls
    assert len(rows) == 3


def test_trains_from_before_a_change_of_track_are_refused():
    old = line()
    new = replace(old, resources=[replace(r, capacity=1) for r in old.resources])
    with pytest.raises(InputError, match="resource 'A' that is not this scenario's"):
        solve(replace(new, trains=old.trains))


def test_a_rule_for_a_train_that_is_gone_is_refused():
    meeting = line(special=({"type": "meet", "trains": ["X", "Y"], "place": "B", "time": 5},))
    with pytest.raises(InputError, match="train 'Y' is gone"):
        solve(replace(meeting, trains=meeting.trains[:1]))
    assert solve(meeting.of_trains(meeting.trains[:1])).value == 0


def test_a_revised_plan_is_for_the_changed_line():
    planned = disturb(line(), events=[{"train": "Y", "cancelled": True}])
    changed = replace(planned, resources=[replace(r, capacity=1) for r in planned.resources])
    plan = recover(changed, revise=True, work_limit=10_000).plan
    assert plan.scenario.resources == changed.resources
    assert plan.result.value == solve(line(station={"capacity": 1}), "passenger-delay").value
