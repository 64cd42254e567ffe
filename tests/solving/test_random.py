"""Properties of the solver on random networks, with CP-SAT as the independent exact method."""

from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.networks import any_scenarios, both_kinds, scenarios
from tests.support.reference import assert_accepted, assert_proves, assert_sound, optimum_of
from tests.support.schedules import needless_waits, schedules
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES, Objective, Penalty
from timerec.solving.solve import solve

objectives = st.sampled_from(list(OBJECTIVES))
penalties = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 3), st.integers(0, 50)), max_size=2)


@pytest.mark.slow
@given(scenarios(max_trains=4))
def test_auto_equals_cp_sat_for_all_eight_objectives(data):
    scenario = parse_scenario(data)
    for objective in OBJECTIVES:
        assert_proves(data, solve(scenario, objective, workers=1), optimum_of(data, objective))


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "paper", "fcfs"])
@given(data=scenarios(), objective=objectives)
def test_every_search_is_safe_and_claims_no_more_than_it_has_proved(search, data, objective):
    scenario, optimum = parse_scenario(data), optimum_of(data, objective)
    for work_limit in (1, 4, 30, 20_000):
        result = solve(scenario, objective, search=search, workers=1, work_limit=work_limit)
        assert_sound(result, optimum)
        if result.found:
            assert_accepted(data, result)


@given(scenarios(max_trains=8, wait_outside=True))
def test_first_come_first_served_never_deadlocks(data):
    data["special"] = [rule for rule in data["special"] if rule["type"] != "meet"]  # a meet can be impossible
    result = solve(parse_scenario(data), search="fcfs")
    assert result.found
    assert_accepted(data, result)


@pytest.mark.slow
@both_kinds
@given(any_scenarios(), objectives, st.integers(1, 100_000), st.data())
def test_shifting_times_and_reordering_trains_keep_the_optimum(data, objective, shift, draws):
    moved = deepcopy(data)
    moved["trains"] = draws.draw(st.permutations(moved["trains"]))
    for entry in moved["trains"] + moved["special"]:
        entry.update({key: entry[key] + shift for key in ("enters", "from", "to") if key in entry})
    optimum = solve(parse_scenario(data), objective, workers=1).value
    if optimum is not None and objective == "makespan":
        optimum += shift
    assert_proves(moved, solve(parse_scenario(moved), objective, workers=2, seed=shift), optimum)


@pytest.mark.slow
@both_kinds
@given(any_scenarios())
def test_no_train_waits_without_a_reason(data):
    scenario = parse_scenario(data)
    for objective in OBJECTIVES:
        result = solve(scenario, objective, workers=1)
        assert not result.found or needless_waits(data, result) == []


@pytest.mark.slow
@both_kinds
@given(any_scenarios(wait_outside=True), objectives)
def test_max_value_admits_the_optimum_and_nothing_below_it(data, objective):
    scenario = parse_scenario(data)
    optimum = solve(scenario, objective, workers=1).value
    assert_proves(data, solve(scenario, objective, workers=1, max_value=optimum), optimum)
    if optimum:
        assert_proves(data, solve(scenario, objective, workers=1, max_value=optimum - 1), None)
        for search in ("paper", "fcfs"):
            assert not solve(scenario, objective, search=search, max_value=optimum - 1, work_limit=20_000).found


@pytest.mark.slow
@both_kinds
@given(any_scenarios(), objectives, st.data())
def test_any_start_leads_to_the_optimum(data, objective, draws):
    scenario, start = parse_scenario(data), draws.draw(schedules(data))
    start["a train that is gone"] = [0, 5, 9]
    del start[draws.draw(st.sampled_from(sorted(start)))]
    optimum = solve(scenario, objective, workers=1).value
    assert_proves(data, solve(scenario, objective, workers=1, start_from=start), optimum)


@pytest.mark.slow
@both_kinds
@given(any_scenarios(wait_outside=True), objectives, objectives)
def test_a_valid_start_is_never_made_worse(data, objective, earlier_objective):
    scenario = parse_scenario(data)
    start = solve(scenario, earlier_objective, workers=1)
    if start.found:
        result = solve(scenario, objective, workers=1, start_from=start.times, work_limit=1)
        assert result.found and result.value <= start.measures[objective]


@pytest.mark.slow
@both_kinds
@given(any_scenarios(max_trains=4), st.sampled_from(["sum", "max"]), st.lists(penalties, min_size=4, max_size=4))
def test_a_users_objective_equals_cp_sat(data, combine, tariffs):
    """A tariff lists a train's penalties, as the delay that is free, the cost of a second, and a cost paid once."""

    def penalties_of(train):
        return [Penalty(train.due + free, rate, once) for free, rate, once in tariffs[int(train.id[1:])]]

    def in_cp_sat(model, delays):
        costs = []
        for delay, tariff in zip(delays, tariffs, strict=False):
            costs.append(0)
            for free, rate, once in tariff:
                excess, late = model.new_int_var(0, 10**6, ""), model.new_bool_var("")
                model.add(excess >= delay - free)
                model.add(delay <= free).only_enforce_if(~late)
                costs[-1] += rate * excess + once * late
        value = model.new_int_var(0, 10**8, "")
        for least in [sum(costs)] if combine == "sum" else costs:
            model.add(value >= least)
        return value

    scenario, objective = parse_scenario(data), Objective("tariff", penalties_of, combine)
    result = solve(scenario, objective, workers=1)
    assert_proves(data, result, optimum_of(data, in_cp_sat))
    assert result.objective == "tariff"
    assert not result.found or objective.evaluate(scenario.trains, result.times) == result.value
