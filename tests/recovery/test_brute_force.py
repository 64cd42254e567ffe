"""`recover` against every plan of tiny lines. `--cases` sets how many: a tenth of its number."""

import pytest

import timerec
from tests.peers.plans import best_plan
from tests.support.blockades import assert_plan_accepted
from tests.support.tiny_blockades import tiny_blockade
from tests.worst_day.clock import ticking_clock

pytestmark = pytest.mark.slow


def least_delay(data):
    try:
        scenario = timerec.parse_scenario(data)
    except timerec.InputError as error:
        assert "halt" in str(error) or "no track at" in str(error)  # the station does not allow that working
        return None
    result = timerec.solve(scenario, "passenger-delay", time_limit=60, workers=1)
    assert result.status in ("optimal", "infeasible")
    return result.value


def assert_accepted(data, result, missed):
    if not result.routes:  # the literal judge knows no wrong-line working
        assert_plan_accepted(data, result, missed)


def compare(seed):
    """Return the best plan's events; None if there is no plan, or if the seed gives no valid line."""
    data, missed = tiny_blockade(seed)
    try:
        scenario = timerec.parse_scenario(data)
    except timerec.InputError as error:
        assert "halt" in str(error)
        return None
    best = best_plan(data, least_delay, missed)
    result = timerec.recover(scenario, missed=missed, time_limit=60, workers=1)
    if best is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.value, len(result.service)) == ("optimal", best[0], len(best[1])), best
        assert_accepted(data, result, missed)
        assert result.holding == least_delay(data)
    for limit in (0.002, 0.02, 0.06):
        with ticking_clock():
            hurried = timerec.recover(scenario, missed=missed, time_limit=limit, workers=1)
        if hurried.found:
            assert hurried.lower_bound <= best[0] <= hurried.value
            assert hurried.status == ("optimal" if hurried.lower_bound == hurried.value else "feasible")
            assert_accepted(data, hurried, missed)
        elif best:
            assert hurried.status == "unknown"
            assert hurried.lower_bound <= best[0]
    return best and best[1]


def test_the_plan_is_the_best_of_all_and_no_bound_is_above_it(request):
    plans = []
    for seed in range(request.config.getoption("--cases") // 10):
        try:
            plans.append(compare(seed))
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    keys = {key for plan in plans if plan for event in plan for key in event}
    assert keys >= {"cancelled", "starts", "ends", "becomes"}
