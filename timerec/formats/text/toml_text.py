"""Writing TOML, and changing a few keys of a file while its other lines and its comments stay."""

import json
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.text.documents import parse_document


def value(data: object) -> str:
    if isinstance(data, Mapping):
        return "{ " + ", ".join(f"{key} = {value(item)}" for key, item in data.items()) + " }"
    if isinstance(data, list | tuple):
        return "[" + ", ".join(map(value, data)) + "]"
    if hasattr(data, "isoformat"):
        return str(data.isoformat())
    return json.dumps(data, ensure_ascii=False).replace("\x7f", "\\u007f")  # TOML writes the rest as JSON does


def comment(text: str) -> list[str]:
    return textwrap.wrap(one_line(text), 120, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def one_line(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)


class _Statement(NamedTuple):
    key: str | None
    """The top-level key that it belongs to. None for a comment or a blank line."""
    text: str
    under_header: bool


class TomlText:
    """A valid document, with lines that end in a line feed."""

    def __init__(self, text: str) -> None:
        self._statements = list(_statements(text))

    def __str__(self) -> str:
        return "".join(statement.text for statement in self._statements)

    def set(self, key: str, lines: Sequence[str]) -> None:
        """Put these lines, which state the key at the top level, in place of all that the file says of it."""
        top = [n for n, statement in enumerate(self._statements) if statement.key and not statement.under_header]
        at = next((n for n in top if self._statements[n].key == key), top[-1] + 1 if top else 0)
        rest = [statement for statement in self._statements[at:] if statement.key != key]
        self._statements[at:] = [_Statement(key, "".join(f"{line}\n" for line in lines), False), *rest]

    def lines_of(self, key: str) -> list[str]:
        return "".join(statement.text for statement in self._statements if statement.key == key).splitlines()

    def extend(self, key: str, items: Sequence[str]) -> None:
        """Add these lines, each an item with its comma, to a list."""
        own = [statement for statement in self._statements if statement.key == key]
        if own and not own[0].under_header:
            head, _, tail = own[0].text.partition("[")
            self.set(key, [f"{head}[", *items, tail.removeprefix("\n").removesuffix("\n")])
        else:
            old = parse_document("".join(statement.text for statement in own), key, ".toml").get(key, [])
            self.set(key, [f"{key} = [", *(f"  {value(item)}," for item in old), *items, "]"])


def _statements(text: str) -> Iterator[_Statement]:
    """A statement ends at the first line with which it parses."""
    table, lines = None, ""
    for line in text.removesuffix("\n").split("\n"):
        lines += line + "\n"
        if lines == line + "\n" or any(end in line for end in ("]", '"""', "'''")):
            with suppress(InputError):
                key = next(iter(parse_document(lines, "", ".toml")), None)
                table = key if lines.lstrip().startswith("[") else table
                yield _Statement(key and (table or key), lines, table is not None)
                lines = ""
