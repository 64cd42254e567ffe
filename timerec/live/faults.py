"""The file beside a database that keeps the details of TimeRec's own faults, so that no page has to show them."""

import time
import traceback
from contextlib import suppress
from pathlib import Path


def log_of(database: Path) -> Path:
    return Path(f"{database.resolve()}-faults.log")


def log_fault(database: Path, error: BaseException) -> None:
    """A log that cannot be written must not stop the loop."""
    with suppress(OSError), open(log_of(database), "a", encoding="utf-8", errors="backslashreplace") as file:
        file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')}\n{''.join(traceback.format_exception(error))}\n")


def fingerprint(error: BaseException) -> str:
    """The same for a fault that recurs, although its message may have another time in it."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} in {frame.name}, line {frame.lineno}"
