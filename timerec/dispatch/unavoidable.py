"""With trains under way: find out which conflicts no decision can still prevent."""

from timerec.compile.committed import Commitments
from timerec.compile.scenario import CompiledScenario
from timerec.engine.auto import solve_auto
from timerec.engine.model.problem import FAR
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run


def excuse_the_unavoidable(compiled: CompiledScenario, deadline: float, thorough: bool = True) -> None:
    """Excuse what is certain; if that is proved not to be enough, as few of the doubtful conflicts as will do.

    Unless `thorough`, excuse them all.
    """

    def hopeless() -> bool:
        run = Run(deadline, work_limit=20_000, first_only=True)
        solve_auto(Subproblem(compiled.problem, run), workers=1, seed=0)
        return run.lower_bound >= FAR

    commitments = Commitments(compiled.problem, compiled.coupled_rules)
    doubts = commitments.doubts()
    commitments.excuse([] if thorough else doubts)
    if thorough and doubts and hopeless():
        for doubt in list(doubts):
            commitments.excuse([other for other in doubts if other != doubt])
            if not hopeless():
                doubts.remove(doubt)
        commitments.excuse(doubts)
