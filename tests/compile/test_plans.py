"""Plans are kept between solves. No solve may notice what was solved before it."""

from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.double_lines import double_lines, track_events
from tests.support.moor import moor
from tests.support.networks import any_scenarios, both_kinds
from tests.support.reference import reference_data
from tests.support.schedules import facts_at
from timerec import OBJECTIVES, disturb, parse_scenario, solve
from timerec.compile import plans
from timerec.compile.scenario import CompiledScenario


def outcome(scenario, objective):
    result = solve(scenario, objective, work_limit=3000)
    return result.status, result.value, result.runs


def assert_unaffected(scenario, objective, earlier):
    plans._kept.clear()
    fresh = outcome(scenario, objective)
    plans._kept.clear()
    for other in earlier:
        for name in ("max-wait", "total-delay"):
            CompiledScenario(other, OBJECTIVES[name])
    assert outcome(scenario, objective) == fresh


def one_more_track(station):
    if "tracks" in station:
        station["tracks"].append({"name": "one more"})
    else:
        station["capacity"] = station.get("capacity", 1) + 1


def variants(data):
    """The scenario with one thing changed that a plan depends on."""
    changes = [
        lambda d: d["rules"].update(crossing=d["rules"]["crossing"] + 50),
        lambda d: d["rules"].update(wait_outside=not d["rules"].get("wait_outside")),
        lambda d: d.update(special=[]),
        lambda d: [one_more_track(r) for r in d["resources"] if r["type"] == "station"],
        lambda d: [c.update(start_time=c.get("start_time", 0) + 7) for c in d["categories"]],
        lambda d: [t.update(delay=t.get("delay", 0) + 40) for t in d["trains"]],
        lambda d: [t.update(enters=t["enters"] + 300) for t in d["trains"]],
    ]
    for change in changes:
        changed = deepcopy(data)
        change(changed)
        yield parse_scenario(changed)


@pytest.mark.slow
@both_kinds
@given(any_scenarios(max_trains=4, max_special=2), st.sampled_from(list(OBJECTIVES)))
def test_a_similar_scenario_lends_no_wrong_plan(data, objective):
    assert_unaffected(parse_scenario(data), objective, variants(data))


@pytest.mark.parametrize("reversible", [False, True])
def test_an_earlier_moment_of_the_day_lends_no_wrong_plan(reversible):
    day = moor(reversible)
    times = solve(day).times
    moments = np.linspace(min(t[0] for t in times.values()), max(t[0] for t in times.values()), 4).astype(int).tolist()
    *earlier, last = (replace(day, under_way=facts_at(times, now)) for now in moments[:3])
    assert_unaffected(last, "total-delay", [day, *earlier])


@given(double_lines(), st.lists(track_events(), min_size=2, max_size=3), st.integers(0, 250))
def test_other_events_at_the_same_moment_lend_no_wrong_plan(scenario, events, now):
    *others, last = (disturb(scenario, events=some, now=now) for some in events)
    assert_unaffected(last, "total-delay", others)


def test_a_timetable_that_is_read_again_is_not_planned_again(monkeypatch):
    data = reference_data("belgrade")
    solve(parse_scenario(data))
    monkeypatch.delattr(plans.Plans, "with_rules")
    assert solve(parse_scenario(data), "max-delay").value == 689


def test_what_is_kept_is_bounded(monkeypatch):
    monkeypatch.setattr(plans, "_KEPT_STEPS", 1000)
    for number in range(1, 13):
        CompiledScenario(parse_scenario(reference_data(f"situation-{number:02}")), OBJECTIVES["total-delay"])
        assert 0 < sum(kept.size for kept in plans._kept) <= 1000


def test_threads_may_solve_one_timetable_at_once():
    scenario, names = parse_scenario(reference_data("belgrade")), list(OBJECTIVES) * 3
    alone = [outcome(scenario, name) for name in names]
    plans._kept.clear()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, [scenario] * len(names), names)) == alone
