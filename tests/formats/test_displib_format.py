"""Reading DISPLIB's problems, and solutions of both kinds."""

import json

import pytest

from tests.support.paths import SCENARIOS
from timerec import InputError, read
from timerec.formats.displib import parse_displib
from timerec.formats.solution import read_solution
from timerec.railway.displib import Event, Operation, OperationDelay

BELGRADE = SCENARIOS / "belgrade.json"


def problem(component=(), **changes):
    """The changes go to the second operation, whose resource is known by then, so that they meet the fast path."""
    first = {"min_duration": 0, "start_ub": 0, "resources": [{"resource": "r"}], "successors": [1]}
    second = {"min_duration": 5, "start_lb": 2, "resources": [{"resource": "r", "release_time": 9}], "successors": [2]}
    return {
        "trains": [[first, second | changes, {"min_duration": 0, "successors": []}]],
        "objective": [{"type": "op_delay", "train": 0, "operation": 2, "coeff": 3, **dict(component)}],
    }


def test_a_problem_is_told_by_its_content(tmp_path):
    (tmp_path / "p.txt").write_text(json.dumps(problem()))
    found = read(tmp_path / "p.txt")
    assert found.trains == (
        (Operation(0, (1,), (("r", 0),), 0, 0), Operation(5, (2,), (("r", 9),), 2, None), Operation(0, ())),
    )
    assert (found.name, found.objective) == ("p", (OperationDelay(0, 2, coeff=3),))


@pytest.mark.parametrize("latest", [0, 2**31 - 1, 2**63 - 1])
def test_a_latest_start_may_be_huge(latest):
    assert parse_displib(problem(start_ub=latest)).trains[0][1].start_ub == latest


def test_a_resource_named_twice_keeps_its_longest_release():
    twice = [{"resource": "r", "release_time": 7}, {"resource": "r"}]
    assert parse_displib(problem(resources=twice)).trains[0][1].resources == (("r", 7),)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"min_duration": -1}, "min_duration: must be a whole number"),
        ({"min_duration": True}, "min_duration: .* not true"),
        ({"start_lb": 10**11 + 1}, "start_lb: .* to 100,000,000,000"),
        ({"start_ub": 2**63}, "start_ub: must be a whole number"),
        ({"start_ub": None}, "start_ub: .* not null"),
        ({"start_ub": "9"}, "start_ub: .* not '9'"),
        ({"start_lv": 1}, "unknown key 'start_lv'; did you mean"),
        ({"successors": [1]}, "successor 1 must be a later one"),
        ({"successors": [3]}, "successor 3 must be a later one"),
        ({"successors": []}, "has no successors"),
        ({"successors": 2}, "must be a list"),
        ({"resources": {}}, "must be a list"),
        ({"resources": ["rr"]}, "must be an object"),
        ({"resources": [{"resource": ["r"]}]}, "resource: must be text"),
        ({"resources": [{"resource": "r", "release": 1}]}, "did you mean 'release_time'"),
        ({"resources": [{"resource": "r", "release_time": 0.5}]}, "release_time: must be a whole number"),
    ],
)
def test_bad_operations(changes, message):
    with pytest.raises(InputError, match=rf"^p: trains\[0\]\[1\]: .*{message}"):
        parse_displib(problem(**changes), "p")


def test_an_operation_that_nothing_leads_to():
    data = problem()
    data["trains"][0][0]["successors"] = [2]
    with pytest.raises(InputError, match=r"trains\[0\]\[1\]: is no operation's successor"):
        parse_displib(data)


@pytest.mark.parametrize(
    "component", [{"train": 1}, {"operation": 3}, {"type": "delay"}, {"coeff": 10**6 + 1}, {"increment": -1}]
)
def test_bad_components(component):
    with pytest.raises(InputError, match=rf"objective\[0\]: {next(iter(component))}: "):
        parse_displib(problem(component))


@pytest.fixture
def solution(tmp_path):
    def read_back(data, for_problem):
        (tmp_path / "s.json").write_text(json.dumps(data))
        return read_solution(tmp_path / "s.json", for_problem)

    return read_back


def test_solutions(solution):
    events = [{"time": 4, "train": 0, "operation": 1}]
    assert solution({"objective_value": 0, "events": events}, parse_displib(problem())) == (Event(4, 0, 1),)
    assert solution({"trains": [{"id": "gone", "times": [0, "0:01"]}]}, read(BELGRADE)) == {"gone": [0, 60]}


@pytest.mark.parametrize(
    ("displib", "data", "message"),
    [
        (True, {"events": [{"time": 0, "train": 1, "operation": 0}]}, r"events\[0\]: train: "),
        (True, {"trains": []}, "'events' is missing"),
        (True, problem(), "holds a problem"),
        (False, {"events": []}, "solution of a DISPLIB problem"),
        (False, {"status": "infeasible", "trains": []}, "holds no schedule"),
        (False, {"results": {}}, "holds a comparison"),
        (False, {"trains": [{"id": "J1", "times": [0.5]}]}, r"train 'J1': times\[0\]"),
        (False, {"trains": [{"id": "J1", "times": []}] * 2}, "used twice"),
    ],
)
def test_bad_solutions(solution, displib, data, message):
    with pytest.raises(InputError, match=f"s.json: .*{message}"):
        solution(data, parse_displib(problem()) if displib else read(BELGRADE))
