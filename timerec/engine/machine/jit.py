"""How kernels are compiled."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from timerec.engine.machine.cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (_nrt) would only cost time, in compiling and in every call.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. List it in warm_up.py, or it is compiled while a solve's clock runs."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def inner(function: F, forceinline: bool = False) -> F:
    """Compile a function that only kernels call."""
    compiled = numba.njit(no_cpython_wrapper=True, forceinline=forceinline, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        # Left alone, numba compiles the function again for each constant that it is called with.
        resolve = compiled.get_call_template
        compiled.get_call_template = lambda args, named: resolve([numba.types.unliteral(a) for a in args], named)
    return cast(F, compiled)


def inline(function: F) -> F:
    """As `inner`, for a function so small and hot that a call would cost more than its work."""
    return inner(function, forceinline=True)


def part(function: F) -> F:
    """As `inner`, for a piece of one larger function. Each level of calls makes LLVM work through all below again."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce = cache(announce)

    def on_start(self, _: Any) -> None:
        self._announce()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _light_optimisation() -> Iterator[None]:
    """The kernels are branches and lookups: LLVM's heavier passes add to the compile time and gain no speed.

    The settings are global, and the program around us may use numba too. So no other thread compiles meanwhile.
    """
    with global_compiler_lock:
        before = numba.config.OPT, numba.config.LOOP_VECTORIZE
        try:
            numba.config.OPT, numba.config.LOOP_VECTORIZE = type(numba.config.OPT)(1), 0
            yield
        finally:
            numba.config.OPT, numba.config.LOOP_VECTORIZE = before


def compile_kernels(kernels: Iterable[Any], layouts: Sequence[Any], announce: Callable[[], None]) -> None:
    """Load or compile each kernel for its annotated types. A base of one of the `layouts` stands for that layout.

    Other numbers are converted from then on: an int for a float would cost seconds in the middle of a solve.
    """
    if numba.config.DISABLE_JIT:
        return
    kinds = {base: layout._numba_type_ for layout in layouts for base in layout.__mro__}
    kinds |= {int: numba.int64, float: numba.float64}
    with _light_optimisation(), event.install_listener("numba:compile", _FirstCompile(announce)):
        for each in kernels:
            parameters = inspect.signature(each.py_func).parameters.values()
            if (signature := tuple(kinds[parameter.annotation] for parameter in parameters)) not in each.signatures:
                each.compile(signature)
            each.disable_compile()
