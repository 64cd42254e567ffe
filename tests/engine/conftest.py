"""Fixtures for the campaigns on the engine's proofs."""

import pytest

from tests.support.proofs import plain_problem, problem_with_tracks, problem_with_wrong_line
from timerec.solving.kernels import warm_up


@pytest.fixture
def seeds(request):
    warm_up()
    return range(request.config.getoption("--cases"))


@pytest.fixture(params=[plain_problem, problem_with_tracks, problem_with_wrong_line])
def problem_of(request):
    return request.param
