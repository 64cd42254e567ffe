"""JSON lines, from a file or as they trickle in."""

import codecs
import json
from collections.abc import Iterator
from io import BufferedIOBase, BytesIO
from itertools import chain

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.files import FilePath, read_bytes

LONGEST_LINE = 2**16
_CHUNK = 4096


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


def read_lines(path: FilePath) -> dict[int, bytes]:
    """A file's lines that are not blank, by number. A list of no events is as good as any."""
    content = BytesIO(read_bytes(path, limits.TABLE_BYTES, may_be_empty=True))
    return {number: line for batch in batches(content) for number, line in batch.items()}


def batches(stream: BufferedIOBase) -> Iterator[dict[int, bytes]]:
    """The lines that have arrived, by number: a burst comes together, and a lone line waits for no other."""
    rest, count = b"", 0
    for chunk in chain(_as_utf8(stream), [b"\n"]):
        *lines, rest = (rest[: LONGEST_LINE + 1] + chunk).split(b"\n")
        if batch := {number: line for number, line in enumerate(lines, count + 1) if line.strip()}:
            yield batch
        count += len(lines)


def _as_utf8(stream: BufferedIOBase) -> Iterator[bytes]:
    """PowerShell's > writes UTF-16."""
    head = stream.read(2)
    chunks = chain([head], iter(lambda: stream.read1(_CHUNK), b""))
    if head not in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"{\0", b"\0{"):
        return chunks
    encoding = "utf-16-le" if head in (codecs.BOM_UTF16_LE, b"{\0") else "utf-16-be"
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, errors="replace"))
