"""Load the compiled kernels, or compile them, before any clock starts."""

from collections.abc import Callable
from functools import cache

from timerec.engine.domains.schedule import backtrack, commit
from timerec.engine.improve.improvement import improve, value_in_force
from timerec.engine.improve.moves import compaction, insertion
from timerec.engine.improve.needless_detours import own_track_move
from timerec.engine.improve.needless_waits import begin_next_wait
from timerec.engine.improve.recombination import recombine
from timerec.engine.improve.reschedule import find_move
from timerec.engine.improve.rolling_horizon import reopen
from timerec.engine.improve.state import State, clear
from timerec.engine.machine.jit import compile_kernels
from timerec.engine.model.linking import link
from timerec.engine.model.problem import Problem
from timerec.engine.paper.activities import propagate_conflicts, restrict
from timerec.engine.proof.priced_runs import PricedRuns, cheapest_run
from timerec.engine.proof.touches import join_touching
from timerec.engine.tree.search import admit, begin_proof, search

_KERNELS = (
    *(link, clear, search, admit, backtrack, commit, find_move, insertion, compaction, value_in_force),
    *(begin_proof, improve, reopen, recombine, begin_next_wait, join_touching, own_track_move, cheapest_run),
)
_PAPER_KERNELS = propagate_conflicts, restrict


@cache
def warm_up(announce: Callable[[], None], paper: bool) -> None:
    """`announce` is called once if anything has to be compiled."""
    compile_kernels(_KERNELS + _PAPER_KERNELS * paper, (Problem, State, PricedRuns), announce)
