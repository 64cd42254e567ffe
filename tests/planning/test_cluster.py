"""A study on a Dask cluster of the test's own."""

import json
import sys

import pytest
from click.testing import CliRunner

from tests.support.reference import ROOT
from timerec.cli import main

STUDY = ["study", str(ROOT / "scenarios" / "belgrade.json"), "--runs", "4", "--json"]


def run(*options):
    return CliRunner().invoke(main, [*STUDY, *options], catch_exceptions=False)


@pytest.mark.slow
def test_a_cluster_gives_the_results_of_the_cores():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # a scheduler always has an HTTP port
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, scheduler_kwargs=no_dashboard, **local) as cluster:
        there = json.loads(run("--cluster", cluster.scheduler_address).stdout)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 4
    here = json.loads(run("--workers", "1").stdout)
    assert there | {"solve_seconds": None} == here | {"solve_seconds": None}


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run("--cluster", "anywhere")
    assert result.exit_code == 2
    assert "timerec[cluster]" in result.stderr


def test_a_cluster_has_its_own_workers():
    result = run("--cluster", "anywhere", "--workers", "2")
    assert result.exit_code == 2
    assert "does not go with --cluster" in result.stderr
