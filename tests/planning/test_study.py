"""The study: the solver against first come, first served."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

from tests.support.reference import ROOT, reference_data
from timerec.cli import main
from timerec.errors import InputError
from timerec.formats.scenario.document import parse_scenario
from timerec.planning.draws import drawn_in_order
from timerec.planning.pool import process_pool
from timerec.planning.random_delays import Study, StudyTrial, percentile
from timerec.planning.studies import study

BELGRADE = parse_scenario(reference_data("belgrade"))


def test_the_summary_counts_each_run_once():
    outcomes = [
        ("optimal", 50, 100),
        ("optimal", 0, 0),
        ("feasible", 110, 100),
        ("optimal", 70, None),
        ("infeasible", None, None),
        ("unknown", None, None),
    ]
    summary = Study(1, tuple(StudyTrial({}, *outcome, seconds) for seconds, outcome in enumerate(outcomes))).summary()
    counts = {"better": 2, "equal": 1, "worse": 1, "infeasible": 1, "unknown": 1, "fcfs_failed": 1}
    assert counts.items() <= summary.items()
    assert summary["mean_reduction"] == 13.33
    assert summary["solve_seconds"] == {"p50": 2, "p90": 5, "p99": 5, "max": 5}


def test_percentiles_are_values_of_the_sample():
    assert [percentile(range(100, 0, -1), share) for share in (0, 50, 99, 100)] == [1, 50, 99, 100]


def test_every_run_has_a_late_train_and_seeds_differ():
    ids = [train.id for train in BELGRADE.trains]
    draws = [drawn_in_order(ids, str(seed), 0.01, 600) for seed in range(50)]
    assert all(delays and 1 <= min(delays.values()) <= max(delays.values()) <= 600 for delays in draws)
    assert len(set(map(str, draws))) > 45


@pytest.mark.slow
def test_threads_and_the_commands_processes_agree():
    seen = []
    with ThreadPoolExecutor(1) as pool:
        result = study(BELGRADE, 8, seed=3, executor=pool, progress=seen.append)
        assert pool.submit(len, seen).result() == 8  # the executor is left open
    assert [trial[:4] for trial in study(BELGRADE, 4, seed=3).trials] == [trial[:4] for trial in result.trials[:4]]
    arguments = ["study", str(ROOT / "scenarios" / "belgrade.json"), "--runs", "8", "--seed", "3", "--json"]
    printed = json.loads(CliRunner().invoke(main, arguments, catch_exceptions=False).stdout)
    assert printed | {"solve_seconds": None} == result.summary() | {"solve_seconds": None}
    assert printed["worse"] == printed["unknown"] == 0
    assert printed["better"] > 0 < printed["mean_reduction"]


@pytest.mark.slow
def test_the_workers_end_when_their_parent_is_killed():
    program = (
        "import time; from timerec.planning.pool import process_pool; pool = process_pool(1);"
        "pool.submit(int).result(); pool.submit(time.sleep, 100); print('working', flush=True); time.sleep(100)"
    )
    parent = subprocess.Popen([sys.executable, "-c", program], cwd=ROOT, stdout=subprocess.PIPE)
    assert parent.stdout.readline().strip() == b"working"
    parent.terminate()
    assert parent.communicate(timeout=60)[0] == b""  # the pipe stays open while a worker lives


def test_windows_gets_no_more_processes_than_it_allows(monkeypatch):
    module = sys.modules[process_pool.__module__]
    monkeypatch.setattr(module, "warm_up", lambda: None)
    monkeypatch.setattr(module, "ProcessPoolExecutor", lambda workers, *_, **__: workers)
    monkeypatch.setattr(sys, "platform", "win32")
    assert [process_pool(workers) for workers in (8, 128)] == [8, 61]


@pytest.mark.parametrize("keys", [{"runs": 0}, {"share": 0}, {"share": float("nan")}, {"time_limit": -1}])
def test_senseless_settings_are_refused(keys):
    with pytest.raises(InputError, match="above 0"):
        study(BELGRADE, **keys)
