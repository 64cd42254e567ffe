"""The blockades whose best plans are known."""

import pytest

import timerec
from tests.peers import service
from tests.support.blockades import (
    REAL,
    SMALL,
    assert_plan_accepted,
    known_plan,
    needs_real_blockades,
    real_blockade,
    rows_of,
    small_blockade,
)
from timerec.railway.journeys import loss
from timerec.railway.special import Turnaround

pytestmark = pytest.mark.slow

SMALL_ROWS, REAL_ROWS = rows_of(SMALL / "small.csv"), rows_of(REAL / "real.csv")


def name_of(row):
    return " ".join([row["scenario"], row.get("first", "")]).strip()


@pytest.mark.parametrize("row", SMALL_ROWS, ids=name_of)
def test_a_small_blockade_is_proved_at_its_value(row):
    data = small_blockade(row["scenario"])
    result = timerec.recover(timerec.parse_scenario(data), time_limit=120, workers=1)
    assert (result.status, result.value, result.holding) == ("optimal", int(row["value"]), int(row["holding"]))
    assert_plan_accepted(data, result)


@needs_real_blockades
@pytest.mark.parametrize("row", REAL_ROWS, ids=name_of)
def test_a_real_blockade_gets_a_plan_that_costs_what_it_claims(row):
    data = real_blockade(row)
    result = timerec.recover(timerec.parse_scenario(data), time_limit=1, workers=1)
    assert_plan_accepted(data, result)
    assert result.lower_bound <= min(result.value, int(row["value"]))


@needs_real_blockades
@pytest.mark.parametrize("row", SMALL_ROWS + REAL_ROWS, ids=name_of)
def test_a_known_plan_typed_in_has_the_judges_workings_and_cost(row):
    data, plan = real_blockade(row) if "to" in row else small_blockade(row["scenario"]), known_plan(row)
    scenario = timerec.disturb(timerec.parse_scenario(data), events=plan["service"])
    parts = service.parts_of(data, plan["service"])
    literal = service.workings_of(data, parts, plan["service"])
    assert {
        (rule.trains, rule.time, rule.holds_track) for rule in scenario.special if isinstance(rule, Turnaround)
    } == {(tuple(rule["trains"]), rule["time"], rule.get("holds_track", False)) for rule in literal}
    assert loss(scenario).cost == service.lost(data, parts)
    verdict = timerec.verify(scenario, {train["id"]: train["times"] for train in plan["trains"]})
    assert verdict.conflicts == verdict.vehicle_faults == ()
    assert verdict.measures["passenger-delay"] + loss(scenario).cost == int(row["value"])
