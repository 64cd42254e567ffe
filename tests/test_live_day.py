"""Whole days in which trains follow the instructions but suffer random delays."""

import tempfile
from dataclasses import replace
from pathlib import Path

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.simulated_day import Audit, Day, Mishap, busy_line, draw_mishaps
from tests.support.networks import scenarios
from tests.support.small_line import small_line, train
from timerec.formats.scenario.document import parse_scenario
from timerec.live import active
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.railway.conflict import Verdict

POLICY = Policy(horizon=1800, silence="late", time_limit=30, work_limit=300, workers=1)


def simulate(scenario, mishaps, period, policy=POLICY):
    day = Day(scenario, mishaps)
    with tempfile.TemporaryDirectory() as folder, Store.create(Path(folder, "day.db"), scenario) as store:
        store.database.connection.execute("PRAGMA synchronous = OFF")  # nothing is killed here
        day.run(Dispatcher(store, policy), period)
    return day


def test_a_day_of_200_trains_breaks_no_rule_that_a_decision_could_have_kept():
    scenario = parse_scenario(busy_line(stations=5, trains=200, headway=360))
    day = simulate(scenario, draw_mishaps(scenario, 1, 300, seed=0), 60, replace(POLICY, silence="auto"))
    assert len(day.stuck) > 150
    assert [period.failure for period in day.periods if period.failure] == []
    assert Audit(day).preventable == []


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
    # Rarely, delays send trains into a deadlock. Then no instructions can keep the rules, and the loop gives none.
    assume(not any("proved infeasible" in period.failure for period in day.periods))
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
