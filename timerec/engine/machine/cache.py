"""Keep compiled kernels on disk. The cache only saves time: whatever is wrong with it, the kernel is compiled anew.

It takes the place of numba's own cache, which fails on a damaged file or a full disk, is found through a global
setting, and does not notice a changed callee in another file.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_ENGINE = Path(__file__).parents[1]
_SEAL = hashlib.sha256().digest_size


def _roots() -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "timerec")
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache", "timerec")
    yield _ENGINE / "__pycache__"
    if hasattr(os, "getuid"):
        with suppress(OSError):  # there may be no temporary folder
            yield Path(tempfile.gettempdir(), f"timerec-{os.getuid()}")


def _is_private(status: os.stat_result) -> bool:
    """The cache is code, so nobody else may be able to write it. Windows has no such bits."""
    return not hasattr(os, "getuid") or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


def _version() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(_ENGINE.rglob("*.py")))
    return hashlib.sha256(sources + f"{numba.__version__} {sys.version}".encode()).hexdigest()[:16]


_VERSION = _version()  # now, because the files may be replaced while this code still runs


@cache
def cache_folder() -> Path | None:
    """A private, writable folder for this version of the engine, if there is one."""
    for candidate in _roots():
        with suppress(OSError, RuntimeError):  # the second if there is no home folder
            root = candidate.expanduser().absolute()
            for folder in (root, root / _VERSION):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                if not _is_private(folder.stat()):
                    break
            else:
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _seal(path: Path, content: bytes) -> bytes:
    """A file starts with this checksum: damaged machine code would not fail to load, but crash or miscalculate."""
    return hashlib.sha256(path.name.encode() + content).digest()


class KernelCache(NullCache):
    """One file for each kernel, signature and kind of processor."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        name, folder = self._function.__name__, cache_folder()
        variant = f"{self._function.__module__} {signature} {codegen.magic_tuple()}"
        return folder and folder / f"{name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if path := self._path(signature, context.codegen()):
            with suppress(Exception), path.open("rb") as file:
                seal, content = file.read(_SEAL), file.read()
                if _is_private(os.fstat(file.fileno())) and seal == _seal(path, content):
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path = self._path(signature, compiled.codegen)
        if path is None or compiled.library.has_dynamic_globals:  # those are addresses in this process
            return
        content = dumps(compiled._reduce())
        with suppress(OSError):
            handle, draft = tempfile.mkstemp(dir=path.parent)
            try:
                with open(handle, "wb") as file:
                    file.write(_seal(path, content) + content)
                os.replace(draft, path)
            finally:
                Path(draft).unlink(missing_ok=True)
