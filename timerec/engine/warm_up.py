"""Load the compiled kernels, or compile them, before any clock starts."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.core import event

from timerec.engine.builder import link
from timerec.engine.hasten import hasten
from timerec.engine.improvement import compact, improve, value_in_force
from timerec.engine.insertion import insert
from timerec.engine.problem import Problem
from timerec.engine.schedule import admit, commit
from timerec.engine.search import search
from timerec.engine.state import State, clear

_KERNELS = (link, clear, search, admit, commit, insert, value_in_force, compact, improve, hasten)


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = cache(announce)

    def on_start(self, _: Any) -> None:
        self._announce()

    def on_end(self, _: Any) -> None:
        pass


@cache
def warm_up(announce: Callable[[], None]) -> None:
    """`announce` is called once if anything has to be compiled."""
    if numba.config.DISABLE_JIT:
        return
    kinds = {Problem: Problem._numba_type_, State: State._numba_type_, int: numba.int64, float: numba.float64}
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        kernel: Any
        for kernel in _KERNELS:
            kernel.compile(tuple(kinds[kind] for name, kind in kernel.__annotations__.items() if name != "return"))
