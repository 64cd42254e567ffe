"""JSON and TOML files as plain data."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

from timerec.errors import InputError
from timerec.formats.text import limits
from timerec.formats.text.encoding import parse_bytes
from timerec.formats.text.fields import shown
from timerec.formats.text.files import FilePath, read_bytes

_LONG_DOTTED_KEY = re.compile(rf"""^[ \t\[]*(?:[\w"' -]++\.){{{limits.NESTING}}}""", re.MULTILINE)
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]")
_QUOTED_OR_ODD_SPACE = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|"(?:\\.|[^"\\\n])*+"?|'''
    r"""'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*|""" + _ODD_SPACE.pattern,
    re.DOTALL,
)
_CURLY_QUOTES = tuple("“”„‘’")


def read_document(path: FilePath, encoding: str | None = None) -> Any:
    """The data in a JSON or TOML file. The suffix tells which, or else the first character."""
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        raise InputError(f"{path}: expected JSON or TOML; a table of trains goes with a scenario, as --timetable")
    content = read_bytes(path, limits.TOML_BYTES if suffix == ".toml" else limits.JSON_BYTES)
    return parse_bytes(content, str(path), lambda text: parse_document(text, str(path), suffix), encoding)


def parse_document(text: str, source: str, suffix: str = "") -> Any:
    is_json = suffix == ".json" or (suffix != ".toml" and re.match(r'\s*(\{|\[\s*[\[{"\d\]])', text))
    try:
        return _json(text, source) if is_json else _toml(text, source)
    except RecursionError:
        raise InputError(f"{source}: is nested more than {limits.NESTING} levels deep") from None
    except InputError:
        raise
    except ValueError:  # Python refuses to convert thousands of digits
        raise InputError(f"{source}: holds a number with too many digits") from None


def _plain_spaces(text: str) -> str:
    """Text pasted from a page or a mail has no-break spaces, which nobody can see. Those in quotes are kept."""
    if not _ODD_SPACE.search(text):
        return text
    return _QUOTED_OR_ODD_SPACE.sub(lambda match: " " if _ODD_SPACE.match(match[0]) else match[0], text)


def _json(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data = dict(pairs)
        if len(data) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            first, second = [shown(value) for other, value in pairs if other == key][:2]
            owner = f" in the object with id {shown(data['id'])}" if "id" in data else ""
            raise InputError(f"{source}: the key {shown(key)} appears twice{owner}, with {first} and {second}")
        return data

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        at = error.pos
        if error.msg.startswith("Illegal trailing comma"):  # from Python 3.13, which points at the comma
            at = len(text) - len(text[at + 1 :].lstrip())
        if _ODD_SPACE.match(text, at) and (plain := _plain_spaces(text)) != text:
            return _json(plain, source)
        rest = text[at : at + 200].strip()
        cause = error.msg.removesuffix(" at") if rest else "the file ends too early"
        if rest.startswith(("//", "/*", "#")):
            cause = "JSON has no comments (TOML has)"
        elif rest.startswith(("]", "}")) and text[:at].rstrip().endswith(","):
            cause = f"JSON allows no comma before {rest[0]}"
        elif rest.startswith(_CURLY_QUOTES):
            cause = f'write straight quotation marks ("), not {rest[0]}'
        line, column = text.count("\n", 0, at) + 1, at - text.rfind("\n", 0, at)
        raise InputError(f"{source}: line {line}, column {column}: not valid JSON: {cause}") from None


def _toml(text: str, source: str) -> Any:
    import tomllib

    if len(text) > limits.TOML_BYTES:
        raise InputError(f"{source}: is not JSON, and is above TOML's limit of {limits.TOML_BYTES // 2**20} MB")
    text = _plain_spaces(re.sub(r"\r+\n?", "\n", text))
    if _LONG_DOTTED_KEY.search(text):
        raise RecursionError
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"at line (\d+)", str(error))
        written = "".join(text.split("\n")[int(line[1]) - 1 :][:1]) if line else ""
        unquoted = re.search(r"=\s*(\d+:\d\d(?![:\d])|\d+[hms]\w*)", written)
        hint = f'; put the time in quotes: "{unquoted[1]}"' if unquoted else ""
        if curly := [mark for mark in written if mark in _CURLY_QUOTES]:
            hint = hint or f'; text goes in straight quotation marks ("), not {curly[0]}'
        raise InputError(f"{source}: not valid TOML: {error}{hint}") from None
