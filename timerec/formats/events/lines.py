"""JSON lines, from a file or as they trickle in; or one JSON array."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from io import BufferedIOBase, BytesIO
from itertools import chain

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.files import FilePath, read_bytes

LONGEST_LINE = 2**16
_CHUNK = 4096
_NO_EVENT = re.compile(rb"(\xef\xbb\xbf)?\s*(#|//|\Z)")
_FIRST = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s|(?:#|//).*\n)*+([^\s#/\xef])")
"""The first sign that is neither blank nor part of a comment."""


def json_line(line: bytes) -> object:
    if len(line) > LONGEST_LINE:
        raise InputError(f"the line is longer than {LONGEST_LINE} bytes")
    try:
        return json.loads(line.decode("utf-8-sig"))
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg} at column {error.colno}") from None
    except UnicodeDecodeError:
        raise InputError("not UTF-8 or UTF-16 text") from None
    except (ValueError, RecursionError):
        raise InputError("not an event: too deeply nested, or a number is too long") from None


def read_lines(path: FilePath) -> dict[str, bytes]:
    """A file's events, by their place in it. A list of no events is as good as any."""
    content = BytesIO(read_bytes(path, limits.TABLE_BYTES, may_be_empty=True))
    try:
        return {where: line for batch in batches(content) for where, line in batch.items()}
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def is_plan(lines: Iterable[bytes]) -> bool:
    """Whether these events have a second part or a working, and nothing that the file of a plan would not have."""
    found = False
    for line in lines:
        try:
            data = json_line(line)
        except InputError:
            continue
        keys = set(data) if isinstance(data, dict) else set()
        if keys & {"time", "at", "feed", "withdraw", "stands", "add", "plan"}:
            return False
        found = found or "resumes" in keys or ("becomes" in keys and "ends" not in keys)
    return found


def batches(stream: BufferedIOBase) -> Iterator[dict[str, bytes]]:
    """The events that have arrived, as "line 3": a burst comes together, and a lone line waits for no other.

    Blank lines and comments are left out. If all of it is one JSON array, its items are "event 3".
    """
    chunks, head = _as_utf8(stream), bytearray()
    for chunk in chunks:
        head += chunk
        if len(head) > LONGEST_LINE or _FIRST.match(head):
            break
    if (first := _FIRST.match(head)) and first[1] == b"[":
        for chunk in chunks:
            head += chunk
            if len(head) > limits.TABLE_BYTES:
                raise InputError(f"the array of events is above the limit of {limits.TABLE_BYTES // 2**20} MB")
        lines = {where: line for batch in _lines([bytes(head) + b"\n"]) for where, line in batch.items()}
        yield from filter(None, [_items(lines)])
    else:
        yield from _lines(chain([bytes(head)], chunks))


def _lines(chunks: Iterable[bytes]) -> Iterator[dict[str, bytes]]:
    rest, count = b"", 0
    for chunk in chain(chunks, [b"\n"]):
        *lines, rest = (rest[: LONGEST_LINE + 1] + chunk).split(b"\n")
        if batch := {f"line {n}": line for n, line in enumerate(lines, count + 1) if not _NO_EVENT.match(line)}:
            yield batch
        count += len(lines)


def _items(lines: dict[str, bytes]) -> dict[str, bytes]:
    """The lines as they are, if the first is complete and others follow it."""
    try:
        items = json.loads(b"\n".join(lines.values()).decode("utf-8-sig"))
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            return lines
        where = list(lines)[min(error.lineno, len(lines)) - 1]
        raise InputError(f"{where}: the array of events is not JSON: {error.msg} at column {error.colno}") from None
    except (ValueError, RecursionError):
        return lines
    return {f"event {number}": json.dumps(item).encode() for number, item in enumerate(items, 1)}


def _as_utf8(stream: BufferedIOBase) -> Iterator[bytes]:
    """PowerShell's > writes UTF-16."""
    head = stream.read(2)
    chunks = chain([head], iter(lambda: stream.read1(_CHUNK), b""))
    if head not in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"{\0", b"\0{", b"[\0", b"\0["):
        return chunks
    encoding = "utf-16-le" if head in (codecs.BOM_UTF16_LE, b"{\0", b"[\0") else "utf-16-be"
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, errors="replace"))
