"""The desk on a scenario, without a browser."""

import threading

import pytest

from tests.support.clock import at
from tests.support.live import import_moorland
from timerec import read
from timerec.desk import solver, what_if
from timerec.desk.question import Question
from timerec.situation.disturb import situation
from timerec.situation.log import Log
from timerec.solving.stopping import Stop

CLOSURE = {"resource": "Stonecross-Oakhollow", "from": "7:00", "to": "8:00"}


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """It opens before the solver is loaded."""
    monkeypatch.setattr(solver, "loaded", threading.Event())
    return what_if.WhatIf(Log(read(import_moorland(tmp_path))), at("7:50"), "total-delay", time_limit=8)


def last_outcome(desk, steps):
    answers = desk.answers(Question(steps), Stop())
    parts = next(answers)
    solver.loaded.set()
    for more in answers:
        parts |= more
    return parts["outcome"]


def test_a_past_that_was_hurried_before_the_solver_was_loaded_is_found_again(desk):
    outcome = last_outcome(desk, [[CLOSURE]])
    assert not outcome.scenario.under_way.provisional
    assert outcome.result.status == "optimal"


def test_the_past_gets_half_of_the_time_limit_and_a_hurried_one_proves_nothing(desk, monkeypatch):
    deadlines = []

    def hurried(log, now, deadline):
        deadlines.append(deadline)
        return situation(log, now, deadline=0)

    solver.loaded.set()
    monkeypatch.setattr(what_if, "situation", hurried)
    monkeypatch.setattr(what_if, "perf_counter", lambda: 100)
    outcome = last_outcome(desk, [[CLOSURE]])
    assert set(deadlines) == {104}
    assert outcome.scenario.under_way.provisional
    assert outcome.result.status == "feasible"
