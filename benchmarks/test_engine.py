"""The engine's parts and whole solves, for pytest-benchmark: `pytest benchmarks`. CP-SAT is the peer in its group."""

import pytest

from tests.peers import cpsat
from tests.support.reference import reference_data
from timerec import solve
from timerec.compile.scenario import CompiledScenario
from timerec.engine.domains.schedule import backtrack
from timerec.engine.model.problem import FAR
from timerec.engine.paper.activities import restrict
from timerec.engine.paper.bound_heuristics import prepare
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.engine.tree.search import REACHED, search
from timerec.engine.tree.state import GUIDED
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES
from timerec.solving.kernels import warm_up

SIZES = pytest.mark.parametrize("name", ["belgrade", "line-12x30"])


@pytest.fixture(scope="module", autouse=True)
def _kernels():
    warm_up("paper")


def subproblem(name, objective="total-delay"):
    compiled = CompiledScenario(parse_scenario(reference_data(name)), OBJECTIVES[objective])
    return Subproblem(compiled.problem, Run(float("inf")))


@SIZES
@pytest.mark.benchmark(group="conflict kernel: check every claim of a schedule")
def test_conflict_kernel(benchmark, name):
    sub = subproblem(name)
    p, s = sub.problem, sub.state
    assert sub.dive(GUIDED, FAR >> 1)
    times = sub.run.best.events["time"].tolist()

    def at_the_schedule():
        sub.begin(sub.trains)
        assert all(restrict(p, s, event, time, FAR) for event, time in enumerate(times))
        s.target["first_only"] = 1

    assert benchmark.pedantic(lambda: search(p, s, 1), setup=at_the_schedule, rounds=200) == REACHED


@SIZES
@pytest.mark.benchmark(group="propagation: delay a departure, and take it back")
def test_propagation(benchmark, name):
    sub = subproblem(name)
    p, s = sub.problem, sub.state
    sub.begin(sub.trains)
    departure, mark = int(p.trains["first_event"][0]) + 1, int(s.trail["length"])
    later = int(p.events["earliest"][departure]) + 600

    def delay():
        alive = restrict(p, s, departure, later, FAR)
        backtrack(s, mark)
        return alive

    assert benchmark(delay)


@SIZES
@pytest.mark.benchmark(group="Prepare")
def test_prepare(benchmark, name):
    assert len(benchmark(prepare, subproblem(name, "max-delay"))) >= 7


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("solver", ["timerec", "cp-sat"])
def test_whole_solve(benchmark, solver, objective):
    data, benchmark.group = reference_data("belgrade"), f"Belgrade, {objective}"
    if solver == "timerec":
        assert benchmark(solve, parse_scenario(data), objective).status == "optimal"
    else:
        assert benchmark.pedantic(cpsat.solve, (data, objective), rounds=3)["status"] == "optimal"
