"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so reference counting (_nrt) would only cost time, in compiling and in every call.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_ENGINE = Path(__file__).parents[1]


def _cache_roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "timerec")
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache", "timerec")
    yield _ENGINE / "__pycache__"
    if hasattr(os, "getuid"):
        yield Path(tempfile.gettempdir(), f"timerec-{os.getuid()}")


def _cache_folder() -> str | None:
    """A writable folder named after the engine's sources: numba does not notice a changed callee in another file."""
    sources = b"".join(path.read_bytes() for path in sorted(_ENGINE.rglob("*.py")))
    key = hashlib.sha256(sources + numba.__version__.encode()).hexdigest()[:16]
    for candidate in _cache_roots():
        try:
            root = candidate.expanduser()
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue  # the cache is code, so never load another user's
            (root / key).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / key).close()
        except (OSError, RuntimeError):
            continue
        return str(root / key)
    return None


_CACHE = _cache_folder()


@contextmanager
def _configured(**settings: object) -> Iterator[None]:
    """Change numba's global settings for a moment only: the program around us may use numba too."""
    before = {name: getattr(numba.config, name) for name in settings}
    vars(numba.config).update(settings)
    try:
        yield
    finally:
        vars(numba.config).update(before)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    with _configured(CACHE_DIR=_CACHE or ""):
        return cast(F, numba.njit(cache=_CACHE is not None, **_OPTIONS)(function))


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


def compile_kernels(kernels: Iterable[Any], layouts: Sequence[Any], announce: Callable[[], None]) -> None:
    """Load or compile each kernel for its annotated types. A base of one of the `layouts` stands for that layout."""
    if numba.config.DISABLE_JIT:
        return
    kinds = {base: layout._numba_type_ for layout in layouts for base in layout.__mro__}
    kinds |= {int: numba.int64, float: numba.float64}
    # The kernels are branches and lookups: LLVM's heavier passes add to the compile time and gain no speed.
    lightly = _configured(OPT=type(numba.config.OPT)(1), LOOP_VECTORIZE=0)
    with event.install_listener("numba:compile", _FirstCompile(announce)), lightly:
        for each in kernels:
            each.compile(tuple(kinds[kind] for name, kind in each.__annotations__.items() if name != "return"))
