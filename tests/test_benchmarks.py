"""The benchmarks run, and report the right values. No time is judged here."""

import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from benchmarks import displib, importing, lines, live_week, references, scaling, situations
from tests.support.feeds import FEEDS, needs_feeds
from tests.support.paths import ROOT
from tests.support.reference import reference_data
from timerec.formats.displib import parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.solving.solve import solve

# Two trains need one resource for 5 s each, so they end at 5 and 10.
TRAIN = [
    {"min_duration": 0, "start_ub": 0, "successors": [1]},
    {"min_duration": 5, "resources": [{"resource": "r"}], "successors": [2]},
    {"min_duration": 0, "successors": []},
]
QUEUE = {
    "trains": [TRAIN, TRAIN],
    "objective": [{"type": "op_delay", "train": train, "operation": 2, "coeff": 1} for train in (0, 1)],
}


def output_of(command, *arguments):
    result = CliRunner().invoke(command, arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.slow
def test_situations_races_every_objective():
    assert "| all | 9 |" in output_of(situations.main, "situation-02", "--repeats", "1", "--no-first-run")


def test_lines_compares_with_each_rival():
    output = output_of(lines.main, "special-01", "--seconds", "30", "--paper-seconds", "0")
    assert "| 2933 (optimal) | 2933 |" in output
    assert "| cases lost | 0 | 0 |" in output


def test_references_counts_a_value_that_is_not_reached(tmp_path):
    (tmp_path / "belgrade.json").write_text(json.dumps(reference_data("belgrade")))
    (tmp_path / "reference.csv").write_text(
        "scenario,objective,value\nbelgrade,max-delay,689\nbelgrade,late-trains,5\n"
    )
    output = output_of(references.main, str(tmp_path))
    assert "| belgrade | late-trains | 5 | 6 | optimal |" in output
    assert "| the reference value, or better where that is unproved | 1 of 2 |" in output


def test_references_checks_tracks_and_lets_only_an_unproved_value_be_beaten(tmp_path):
    data = reference_data("tracks-12")
    (tmp_path / "line.json").write_text(json.dumps(data))
    rows = ["stop-delay,optimal,23395", "total-delay,feasible,4171", "total-delay,optimal,4171"]
    (tmp_path / "reference.csv").write_text("\nline,".join(["scenario,objective,status,value", *rows]))
    output = output_of(references.main, str(tmp_path), "--seconds", "300", "--no-peer")
    assert "| the reference value, or better where that is unproved | 2 of 3 |" in output
    assert "| accepted by the literal checker | 3 of 3 |" in output

    result = solve(parse_scenario(data), search="fcfs")
    assert references.accepted(tmp_path / "line.json", result)
    assert not references.accepted(tmp_path / "line.json", replace(result, times=dict(result.times)))


def test_displib_reports_the_gap_to_the_best_known(tmp_path):
    (tmp_path / "problems").mkdir()
    (tmp_path / "problems" / "queue_1.json").write_text(json.dumps(QUEUE))
    (tmp_path / "best_known.csv").write_text("instance,best_known\nqueue_1,12\n")
    output = output_of(displib.main, str(tmp_path))
    assert "| 25.0% | 15 | 12 | optimal after " in output
    assert "| a verified schedule | 1 of 1 |" in output


def test_scaling_repeats_a_problem_over_time():
    data, period = scaling.repeat_scenario(parse_scenario(reference_data("belgrade")), 3)
    assert [train.enters for train in parse_scenario(data).trains[::10]] == [0, period, 2 * period]
    assert 5640 < period < 2 * 5640

    data, period = scaling.repeat_displib(parse_displib(QUEUE), QUEUE, 2)
    assert period == 6
    assert solve(parse_displib(data)).value == 5 + 10 + (15 - 6) + (20 - 6)


@needs_feeds
def test_the_import_of_real_lines(monkeypatch):
    monkeypatch.chdir(ROOT)
    result = CliRunner().invoke(importing.main, [str(FEEDS), "titan", "--repeats", "1"], catch_exceptions=False)
    assert "| Titan Sud Hm. – Olteniţa | 18 | 23 | 0 | 0 |" in result.output


@pytest.mark.slow
def test_the_benchmark_of_a_week_loses_nothing_when_its_loop_is_killed():
    result = CliRunner().invoke(live_week.main, ["--days=2", "--trains=20", "--period=1200", "--kills=1"])
    assert (result.exit_code, "lost: 0" in result.stdout, "reported: 0" in result.stdout) == (0, True, False)
