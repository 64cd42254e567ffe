"""Service plans in mixes of events. test_worst_day.py asks for one in a tenth of its cases."""

from dataclasses import replace

import pytest

from tests.worst_day.cases import case_of
from tests.worst_day.examine import examine
from tests.worst_day.faults import Kind

pytestmark = pytest.mark.slow


def examined(seed):
    return examine(replace(case_of(seed), with_plans=True, with_outputs=False, with_live=False))


@pytest.mark.parametrize("seed", [9, 19, 52, 96, 480, 519, 934, 200127, 201115])
def test_a_plan_that_once_went_wrong(seed):
    findings = examined(seed)
    assert (findings.faults, findings.checks) == ([], ["plan", "revised plan"])


def test_no_plan_is_made_by_which_a_train_would_leave_before_its_vehicles_have_come():
    findings = examined(450)
    assert (findings.faults, findings.checks) == ([], [])


def test_the_judge_sees_a_train_that_has_left_before_its_plan_was_made(monkeypatch):
    monkeypatch.setattr("timerec.recovery.schedules.forecasts_of", lambda service, plan: ())
    assert Kind.LEFT_BEFORE_PLAN in {fault.kind for fault in examined(19).faults}


@pytest.mark.xfail(strict=True, reason="the past of silent trains is searched anew, and forecasts only bound it")
@pytest.mark.parametrize("seed", [182, 22090])
def test_a_plans_events_leave_silent_trains_where_they_were(seed):
    assert examined(seed).faults == []


@pytest.mark.xfail(strict=True, reason="a scenario has no forecasts for the stations that its trains no longer reach")
def test_a_train_that_is_let_through_again_keeps_its_forecast():
    assert examined(1047).faults == []


@pytest.mark.xfail(strict=True, reason="the time runs out before holding every train has its best schedule")
def test_a_plan_is_no_worse_than_holding_on_a_crowded_line():
    assert examined(71418).faults == []
