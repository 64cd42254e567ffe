"""Whole days in which trains follow the instructions but suffer random delays."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests.support.audit import Audit, impossible_moves, without_advice
from tests.support.networks import scenarios
from tests.support.simulated_day import Day, Mishap, busy_line, draw_mishaps, draw_troubles
from tests.support.small_line import small_line, train
from timerec.compile.traces import TracePlan
from timerec.formats.scenario.document import parse_scenario
from timerec.live import active
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.railway.conflict import Verdict

POLICY = Policy(horizon=1800, silence="late", time_limit=30, work_limit=300, workers=1)


def simulate(scenario, mishaps, period, policy=POLICY, **world):
    day = Day(scenario, mishaps, **world)
    with tempfile.TemporaryDirectory() as folder, Store.create(Path(folder, "day.db"), scenario) as store:
        store.forgo_durability()  # nothing is killed here
        store.warn = lambda message: None
        day.run(Dispatcher(store, policy), period)
    return day


@pytest.mark.slow
def test_a_day_of_200_trains_breaks_no_rule_that_a_decision_could_have_kept():
    scenario = parse_scenario(busy_line(stations=5, trains=200, headway=360))
    day = simulate(scenario, draw_mishaps(scenario, 1, 300, seed=0), 60, replace(POLICY, silence="auto"))
    assert len(day.stuck) > 150
    assert (without_advice(day), impossible_moves(day), Audit(day).preventable) == ([], [], [])


@pytest.mark.slow
@pytest.mark.parametrize(("reported", "silence"), [(None, "late"), (1.0, "stations"), (0.5, "on-time")])
def test_with_failures_and_closures_nothing_passes_through_and_every_train_has_advice(reported, silence):
    scenario = parse_scenario(busy_line(stations=5, trains=30, headway=360))
    failures, closures = draw_troubles(scenario, 3, seed=0)
    mishaps = draw_mishaps(scenario, 1, 300, seed=0) | failures
    policy = replace(POLICY, silence=silence, work_limit=3000)
    day = simulate(scenario, mishaps, 60, policy, closures=closures, share_reported=reported)
    assert any(period.saved and period.saved.result.standstills for period in day.periods)
    assert (without_advice(day), impossible_moves(day)) == ([], [])


def test_the_audit_sees_a_train_that_is_assumed_through_another(monkeypatch):
    monkeypatch.setattr(TracePlan, "_claim", lambda *_: None)
    mishaps, policy = {("first", 3): Mishap(300, announced=True)}, replace(POLICY, silence="on-time")
    assert impossible_moves(simulate(FOLLOWING, mishaps, 100, policy, share_reported=0.0))
    monkeypatch.undo()
    assert not impossible_moves(simulate(FOLLOWING, mishaps, 100, policy, share_reported=0.0))


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 2)
@given(
    data=scenarios(max_trains=6, max_special=0, wait_outside=True),
    period=st.integers(3, 30),
    threshold=st.sampled_from([0, 10, 1000]),
    seed=st.integers(0, 1000),
)
def test_on_small_lines_no_preventable_rule_is_broken(data, period, threshold, seed):
    scenario = parse_scenario(data)
    day = simulate(scenario, draw_mishaps(scenario, 1.5, 60, seed), period, replace(POLICY, threshold=threshold))
    assert (without_advice(day), impossible_moves(day)) == ([], [])
    assume(not day.removed)  # rarely, delays send trains into a deadlock, and the audit follows whole runs only
    assert Audit(day).preventable == []


FOLLOWING = parse_scenario(small_line(train("first", "A", "B", 0), train("second", "A", "B", 45), wait_outside=True))


def test_the_audit_excuses_a_delay_after_the_last_chance():
    audit = Audit(simulate(FOLLOWING, {("first", 4): Mishap(40, announced=False)}, period=35))
    assert audit.broken
    assert audit.preventable == []


def test_the_same_delay_is_met_if_a_cycle_comes_in_time():
    assert Audit(simulate(FOLLOWING, {("first", 4): Mishap(40, announced=True)}, period=50)).broken == []


def test_the_audit_catches_a_trigger_that_overlooks_conflicts(monkeypatch):
    monkeypatch.setattr(active, "verify", lambda *_, **__: Verdict((), {}))
    audit = Audit(simulate(FOLLOWING, {("first", 4): Mishap(40, announced=True)}, period=50))
    assert audit.preventable == audit.broken != []
