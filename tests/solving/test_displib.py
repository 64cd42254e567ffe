"""The solver on DISPLIB problems, with brute force as the independent exact method."""

import json

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from tests.support.displib import best_solution, displib_problems, literal_value
from tests.support.reference import DISPLIB, assert_sound, needs_displib
from timerec.cli import main
from timerec.errors import InputError
from timerec.formats.displib import parse_displib
from timerec.railway.displib import Event
from timerec.railway.verify import earliest_events
from timerec.solving.solve import solve


def optimum_of(data):
    best = best_solution(data)
    return best and best[0]


def assert_valid(data, result):
    assert result.objective == "displib"
    if result.found:
        assert literal_value(data, result.events) == result.value == result.measures["displib"]


def assert_proves(data, result, optimum):
    assert (result.status, result.value) == ("infeasible" if optimum is None else "optimal", optimum)
    assert_valid(data, result)


@pytest.mark.slow
@pytest.mark.parametrize(("train_count", "max_layers"), [(2, 4), (3, 3), (4, 1)])
@given(draws=st.data())
def test_auto_equals_brute_force(train_count, max_layers, draws):
    data = draws.draw(displib_problems(train_count, max_layers))
    problem, optimum = parse_displib(data), optimum_of(data)
    for workers in (1, 2):
        assert_proves(data, solve(problem, workers=workers), optimum)


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "fcfs"])
@given(data=displib_problems())
def test_every_search_is_safe_and_claims_no_more_than_it_has_proved(search, data):
    problem, optimum = parse_displib(data), optimum_of(data)
    for work_limit in (1, 4, 30, 20_000):
        result = solve(problem, search=search, workers=1, work_limit=work_limit)
        assert_sound(result, optimum)
        assert_valid(data, result)


@given(displib_problems())
def test_start_from_and_max_value(data):
    problem, best = parse_displib(data), best_solution(data)
    optimum = best and best[0]
    assert_proves(data, solve(problem, workers=1, start_from=earliest_events(problem)), optimum)
    if best:
        start = [Event(*move) for move in best[1]]
        assert_proves(data, solve(problem, workers=1, start_from=[e for e in start if e.train]), optimum)
        assert_proves(data, solve(problem, workers=1, max_value=optimum), optimum)
    if optimum:
        assert_proves(data, solve(problem, workers=1, max_value=optimum - 1), None)


@given(displib_problems())
def test_a_valid_start_is_never_made_worse(data):
    if best := best_solution(data):
        start = [Event(*move) for move in best[1]]
        assert solve(parse_displib(data), workers=1, start_from=start, work_limit=1).value == best[0]


@given(displib_problems(), st.sampled_from([1_800_000_000, 10**11 - 1000]), st.sampled_from([2**40, 2**63 - 1]))
def test_later_times_and_a_huge_latest_start_change_nothing(data, later, never):
    optimum, data = optimum_of(data), json.loads(json.dumps(data))
    for operation in (operation for train in data["trains"] for operation in train):
        operation["start_lb"] = operation.get("start_lb", 0) + later
        operation["start_ub"] = operation["start_ub"] + later if "start_ub" in operation else never
    for component in data["objective"]:
        component["threshold"] = component.get("threshold", 0) + later
    data["objective"].append({"type": "op_delay", "train": 0, "operation": 0, "threshold": never, "coeff": 10**6})
    assert_proves(data, solve(parse_displib(data), workers=1), optimum)


def queue(trains, duration, coeff=1, start=0):
    """Each train needs the one resource for so long, and pays for the time from `start` to its end."""
    train = [
        {"min_duration": 0, "successors": [1]},
        {"min_duration": duration, "start_lb": start, "resources": [{"resource": "r"}], "successors": [2]},
        {"min_duration": 0, "successors": []},
    ]
    cost = {"type": "op_delay", "operation": 2, "coeff": coeff, "threshold": start}
    return {"trains": [train] * trains, "objective": [{**cost, "train": number} for number in range(trains)]}


@pytest.mark.parametrize(
    ("trains", "duration", "coeff", "start"), [(5, 10**11, 1, 0), (25, 2 * 10**10, 40_000, 0), (500, 1, 10**6, 2**31)]
)
def test_the_largest_problems_that_are_accepted_do_not_overflow(trains, duration, coeff, start):
    result = solve(parse_displib(queue(trains, duration, coeff, start)), work_limit=200_000, time_limit=600)
    assert result.value == coeff * duration * trains * (trains + 1) // 2


@pytest.mark.parametrize(
    ("data", "message"), [(queue(6, 10**11), "add up to 600,000,000,000"), (queue(5, 10**11, 10**6), "its costs")]
)
def test_larger_problems_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        solve(parse_displib(data))


def test_check_accepts_the_latest_solution_that_solve_writes(tmp_path):
    problem, solution = str(tmp_path / "p.json"), str(tmp_path / "s.json")
    (tmp_path / "p.json").write_text(json.dumps(queue(5, 10**11)))
    for arguments in (["solve", problem, "-o", solution], ["check", problem, solution]):
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == 0, result.output


def test_a_start_from_far_in_the_future_is_only_a_guide():
    problem = parse_displib(queue(2, 5))
    start = [Event(10**13, train, operation) for train in (0, 1) for operation in range(3)]
    assert solve(problem, start_from=start).value == 15


def test_the_objective_is_the_files():
    problem = parse_displib({"trains": [[{"min_duration": 0, "successors": []}]], "objective": []})
    with pytest.raises(InputError, match="objective"):
        solve(problem, "makespan")


def library(name):
    return json.loads((DISPLIB / f"{name}.json").read_text(encoding="utf-8"))


@needs_displib
@pytest.mark.parametrize(
    ("name", "value"),
    [("headway1", 34), ("swapping1", 30), ("swapping2", 15), ("infeasible1", None), ("infeasible2", None)],
)
def test_the_librarys_test_problems(name, value):
    data = library(f"tests/{name}")
    assert optimum_of(data) == value
    assert_proves(data, solve(parse_displib(data)), value)


@needs_displib
@pytest.mark.parametrize("name", ["nor1_critical_0", "smi_headway_0"])
def test_a_short_search_on_a_real_problem_is_valid_and_repeatable(name):
    data = library(f"problems/{name}")
    problem = parse_displib(data)
    first, again = (solve(problem, workers=1, seed=5, work_limit=20_000, time_limit=600) for _ in range(2))
    assert first.found
    assert_valid(data, first)
    assert first.events == again.events
    assert first.lower_bound <= library(f"solutions/{name}")["objective_value"]
