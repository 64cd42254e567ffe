"""Load the compiled kernels, or compile them, before any clock starts."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event

from timerec.engine.domains.schedule import backtrack, commit
from timerec.engine.domains.state import Domains
from timerec.engine.improve.improvement import improve, value_in_force
from timerec.engine.improve.moves import compaction, insertion
from timerec.engine.improve.needless_waits import begin_next_wait
from timerec.engine.improve.recombination import recombine
from timerec.engine.improve.reschedule import find_move
from timerec.engine.improve.rolling_horizon import reopen
from timerec.engine.improve.state import State, clear
from timerec.engine.machine.jit import light_optimisation
from timerec.engine.model.linking import link
from timerec.engine.model.problem import Problem
from timerec.engine.paper.activities import propagate_conflicts, restrict
from timerec.engine.tree.search import admit, search
from timerec.engine.tree.state import Tree

_KERNELS = (
    *(link, clear, search, admit, backtrack, commit, find_move, insertion, compaction, value_in_force),
    *(improve, reopen, recombine, begin_next_wait),
)
_PAPER_KERNELS = propagate_conflicts, restrict


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = cache(announce)

    def on_start(self, _: Any) -> None:
        self._announce()

    def on_end(self, _: Any) -> None:
        pass


@cache
def warm_up(announce: Callable[[], None], paper: bool) -> None:
    """`announce` is called once if anything has to be compiled."""
    if numba.config.DISABLE_JIT:
        return
    kinds = {Problem: Problem._numba_type_, int: numba.int64, float: numba.float64}
    kinds |= dict.fromkeys((Domains, Tree, State), State._numba_type_)
    with event.install_listener("numba:compile", _FirstCompile(announce)), light_optimisation():
        kernel: Any
        for kernel in _KERNELS + _PAPER_KERNELS * paper:
            kernel.compile(tuple(kinds[kind] for name, kind in kernel.__annotations__.items() if name != "return"))
