"""Reading and writing whole files, with errors that people can act on."""

import os
import stat
from contextlib import suppress
from pathlib import Path

from timerec.errors import InputError

FilePath = str | os.PathLike[str]


def read_bytes(path: FilePath, most: int, may_be_empty: bool = False) -> bytes:
    """The content of a file that has at most `most` bytes."""
    too_large = InputError(f"{path}: the file is above the limit of {most // 2**20} MB")
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > most:
                raise too_large
            content = file.read(most + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > most:
        raise too_large
    if not (may_be_empty or content.strip()):
        raise InputError(f"{path}: the file is empty")
    return content


def write_atomic(path: FilePath, content: str | bytes) -> None:
    """Write a file so that a reader sees the old content or the new, never a part. Text is written as UTF-8."""
    target = Path(os.path.realpath(path))
    draft = _draft(target)
    try:
        _refuse_special(path)
        with open(draft, "xb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        os.replace(draft, target)
    except OSError as error:
        raise _unwritable(path, error.strerror) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: FilePath) -> None:
    """Fail now where `write_atomic` would fail later."""
    draft = _draft(Path(os.path.realpath(path)))
    try:
        _refuse_special(path)
        draft.touch(exist_ok=False)
        draft.unlink()
    except FileNotFoundError:
        raise _unwritable(path, "its folder does not exist") from None
    except OSError as error:
        raise _unwritable(path, error.strerror) from None


def _refuse_special(path: FilePath) -> None:
    """Renaming would replace a device or a write-protected file without a complaint."""
    if not os.path.exists(path):
        return
    if not os.path.isfile(path):
        raise _unwritable(path, "it is a folder" if os.path.isdir(path) else "it is not a regular file")
    if not os.access(path, os.W_OK):
        raise _unwritable(path, "it is write-protected")


def _draft(target: Path) -> Path:
    return target.parent / f".{target.name[:40]}.{os.urandom(6).hex()}.tmp"


def _unwritable(path: FilePath, cause: str | None) -> InputError:
    return InputError(f"{path}: cannot be written: {cause}")
