"""Whatever happens on the line, TimeRec tells the truth and keeps running."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.worst_day.cases import case_of
from tests.worst_day.clock import AMPLE, ticking_clock
from tests.worst_day.events import KINDS, kind_of
from tests.worst_day.examine import examine
from tests.worst_day.solves import admit, load_solver, solved

pytestmark = pytest.mark.slow

ONCE_FAULTY = [293, 457, 474, 625, 707, 769, 806, 955, 1001, 1003, 1074, 1405, 1623, 1892, 1930, 2350, 2660, 2775]
ONCE_FAULTY += [3029, 5137, 5229, 6029, 7543, 7566, 10506, 13837, 14483, 19503, 20074, 21017, 22090, 24710]
ONCE_FAULTY += [9125, 12372, 30780, 31797, 33378, 32476, 41328, 50569, 53736, 72795, 74248, 80717]
ONCE_FAULTY += [41313, 71418, 72746, 81849, 87171, 88612, 121019, 141805, 143403, 146847, 159772]
ONCE_FAULTY += [155050, 183958, 187032]
"""Each has shown a rare fault in the long campaign."""
SEEDS = [*range(200), *ONCE_FAULTY]


@pytest.fixture(scope="module")
def findings():
    cases = {seed: case_of(seed) for seed in SEEDS}
    for seed in (22090, 71418):  # their plans are known faults, which test_plans.py keeps
        cases[seed] = replace(cases[seed], with_plans=False)
    return {seed: examine(case) for seed, case in cases.items()}


def test_no_mix_of_events_has_a_fault(findings):
    faults = [f"seed {seed}: {found.faults[0]}" for seed, found in findings.items() if found.faults]
    assert not faults, "\n".join([*faults, "Reduce one with: python -m benchmarks.worst_day --show SEED"])


def test_the_seeds_have_every_kind_of_event_and_every_check(findings):
    accepted = Counter(kind_of(event) for found in findings.values() for event in found.accepted)
    assert [kind for kind in KINDS if accepted[kind] < 3] == []
    checks = Counter(check for found in findings.values() for check in found.checks)
    assert min(checks[check] for check in ("outputs", "live loop", "twin", "plan", "revised plan")) >= 3


@pytest.mark.filterwarnings("ignore")
def test_the_ticking_clock_cuts_searches_short_and_always_at_the_same_point():
    def hurried(seed):
        with ticking_clock():
            case, scenario = admit(replace(case_of(seed), events=[]), [])
            return solved(case, scenario, "auto", 0.004, [])

    load_solver()
    answers = [hurried(seed) for seed in range(20)]
    assert any(answer.status in ("feasible", "unknown") for answer in answers)
    assert answers == [hurried(seed) for seed in range(20)]


def test_a_mix_without_an_answer_in_ample_time_is_proved_infeasible_in_more():
    load_solver()
    faults = []
    with ticking_clock():
        case, scenario = admit(case_of(88839), faults)
        answer = solved(case, scenario, "auto", 10 * AMPLE, faults)
    assert (answer.status, faults) == ("infeasible", [])


@pytest.mark.xfail(strict=True, reason="a plan cancels a train whose report is set aside")
def test_a_mix_that_still_goes_wrong():
    assert examine(case_of(70239)).faults == []


@pytest.mark.xfail(strict=True, reason="the trials that take back allowances read the ticking clock too often")
def test_a_cycle_that_still_finds_no_schedule():
    assert examine(replace(case_of(153543), with_plans=False)).faults == []
