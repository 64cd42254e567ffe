"""Properties of the solver when trains are under way."""

from bisect import bisect_left
from dataclasses import replace
from itertools import permutations

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from tests.support.networks import scenarios
from tests.support.reference import assert_accepted
from tests.support.schedules import disturbed, facts_at
from tests.support.simulated_day import busy_line
from timerec.advice.holds import instructions
from timerec.compile.committed import long_gone
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.running import Running
from timerec.railway.under_way import UnderWay
from timerec.railway.verify import verify
from timerec.report.wording.causes import where
from timerec.solving.solve import solve

objectives = st.sampled_from(list(OBJECTIVES))


@given(scenarios(wait_outside=True), objectives, st.data())
def test_the_optimum_stays_while_trains_keep_to_it(data, objective, draws):
    # A meet whose departure is fixed counts as unavoidable, and so no longer binds the other train.
    data["special"] = [rule for rule in data["special"] if rule["type"] != "meet"]
    scenario = parse_scenario(data)
    before = solve(scenario, objective, workers=1)
    under_way = facts_at(before.times, draws.draw(st.integers(0, before.measures["makespan"])))
    after = solve(scenario, objective, workers=1, under_way=under_way)
    assert after.status == "optimal"
    assert all(after.times[name][: len(facts)] == facts for name, facts in under_way.times.items())
    if after.unavoidable:
        assert after.value <= before.value
    else:
        assert after.value == before.value
        assert_accepted(data, after)


def one_at_a_time(order, scenario, under_way):
    """Each train waits at its first chance until the one before it has long ended. That is often safe."""
    times, clear = {}, 0
    for train in order:
        running = Running(replace(scenario, under_way=under_way))
        alone = running.unhindered()[train.id]
        known = len(under_way.times.get(train.id, ()))
        chances = [j + 1 for j, resource in enumerate(train.route[:-1]) if resource.type == "station"]
        held = next((j for j in [0] * scenario.rules.wait_outside + chances if j >= known), None)
        if held is not None:
            alone = running.run_on(train, alone[:held], max(clear, alone[held]))
        times[train.id], clear = alone, max(clear, alone[-1] + 100)
    return times


@given(scenarios(max_trains=4), objectives, st.data())
def test_whatever_has_happened_the_rest_is_scheduled_safely(data, objective, draws):
    scenario, under_way = parse_scenario(data), draws.draw(disturbed(data))
    best = solve(scenario, objective, workers=1, under_way=under_way)
    assert best.status in ("optimal", "infeasible") or best.stuck
    for times in (None, *(one_at_a_time(order, scenario, under_way) for order in permutations(scenario.trains))):
        rival = verify(scenario, times, under_way=under_way)
        assert not rival.safe or (best.found and not best.stuck and best.value <= rival.measures[objective])
    for result in (best, solve(scenario, objective, search="fcfs", under_way=under_way)):
        if result.found:
            verdict = verify(scenario, result.times, under_way=under_way)
            assert verdict.safe
            assert verdict.conflicts == result.unavoidable
            assert result.lower_bound <= best.value <= result.value == verdict.measures[objective]


@pytest.mark.slow
@given(scenarios(min_trains=3, max_trains=4, tracks=True), objectives, st.data())
def test_a_train_that_is_long_gone_binds_nobody(data, objective, draws):
    """The clock is put at the very second from which one counts as gone, and another is due just then."""
    scenario = parse_scenario(data)
    early, *others = scenario.trains
    facts = {early.id: early.ideal_times()}

    def is_gone(now):
        return early.id in long_gone(replace(scenario, under_way=UnderWay(now, facts)))

    now = bisect_left(range(10**5), True, key=is_gone)
    assume(now < 10**5)
    later = (replace(t, enters=now + draws.draw(st.integers(0, 5)), delay=0) for t in others)
    scenario = replace(scenario, trains=(early, *later), under_way=UnderWay(now, facts))
    result = solve(scenario, objective, workers=1)
    with pytest.MonkeyPatch.context() as patch:
        for module in ("timerec.compile.scenario", "timerec.solving.scenario_trials"):
            patch.setattr(f"{module}.long_gone", lambda scenario: set())
        plain = solve(scenario, objective, workers=1)
    assert (result.status, result.value) == (plain.status, plain.value)


def test_a_train_that_must_stand_is_found_out_among_many_later_trains():
    """S1 is bound to be full when a train comes to it; the hours of trains still to come must not hide that."""
    data = busy_line(stations=8, trains=200, headway=360, seed=1)
    data["trains"] = data["trains"][13:58]
    facts = {
        "T13": [5085, 5213, 5243, 5273, 5283, 5599, 5629, 5662, 5672, 5702, 5712, 5750, 5794, 5824, 5834, 5978,
                6008, 6050, 6080, 6090, 6120, 6130, 6166, 6208, 6218, 6268, 6298],
        "T14": [5406, 5436, 5446, 5478, 5488, 5613, 5643, 5688, 5698, 5728, 5738, 5780, 5816, 5826, 5856, 5866,
                5896, 5938, 5948, 6148, 6178, 6208, 6252, 6290, 6300, 6440, 6470],
        "T15": [5571, 5723, 5753, 5783, 5793, 5823, 5833, 5866, 5876, 5906, 5916, 6034, 6078, 6108, 6118, 6148,
                6158, 6200, 6230, 6240, 6270, 6280, 6316, 6358, 6368, 6418, 6448],
        "T16": [6092, 6137, 6152, 6200, 6215],
        "T17": [6247, 6277, 6287, 6317, 6327, 6357, 6367, 6400, 6410, 6440, 6450],
    }  # fmt: skip
    state = UnderWay(6480, facts, {})
    result = solve(parse_scenario(data), under_way=state, work_limit=10_000)
    assert result.found
    assert "occupation" not in {conflict.rule for conflict in result.unavoidable}
    stands = [
        held
        for held in instructions(replace(parse_scenario(data), under_way=state), result.times)
        if held.kind == "stand"
    ]
    assert [(held.train, where(held.location)) for held in stands] == [("T15", "between S2 and S1")]
