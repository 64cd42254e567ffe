"""The solver on DISPLIB problems, with brute force as the independent exact method."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.displib import best_solution, displib_problems, literal_value
from tests.support.reference import DISPLIB, assert_sound, needs_displib
from timerec.dispatch.solve import solve
from timerec.errors import InputError
from timerec.formats.displib import parse_displib
from timerec.railway.displib import Event
from timerec.railway.verify import earliest_events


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


@pytest.mark.parametrize(("train_count", "max_layers"), [(2, 4), (3, 3), (4, 1)])
@given(draws=st.data())
def test_auto_equals_brute_force(train_count, max_layers, draws):
    data = draws.draw(displib_problems(train_count, max_layers))
    problem, optimum = parse_displib(data), optimum_of(data)
    for workers in (1, 2):
        assert_proves(data, solve(problem, workers=workers), optimum)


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
