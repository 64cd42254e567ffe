"""Users' text made safe to show, and plain-text tables."""

import html
import re
from collections.abc import Collection, Sequence
from importlib.resources import files
from unicodedata import combining, east_asian_width

# Control characters, line separators, overrides of the writing direction, and what UTF-8 or XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text with each control character spelt out, so that it can steer no terminal and break no file."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def escaped(text: str) -> str:
    """The text for SVG and HTML, between tags or in a quoted attribute."""
    return html.escape(printable(text))


def asset(name: str) -> str:
    return (files("timerec.report") / "assets" / name).read_text(encoding="utf-8")


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str]) -> str:
    """As in a sentence: J1, J2 and J3."""
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def with_full_stop(text: str) -> str:
    """With only one, as a station's name may end with a full stop."""
    return f"{text.removesuffix('.')}."


def width(text: str) -> int:
    """The terminal columns that the text takes."""
    if text.isascii():
        return len(text)
    return sum(0 if combining(letter) else 2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def table(rows: Sequence[Sequence[str]], right: Collection[int] = ()) -> list[str]:
    """The rows as lines of aligned columns. The columns in `right` align to the right."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*cells, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - width(cell))
        return space + cell if column in right else cell + space

    return ["  ".join(padded(column, cell) for column, cell in enumerate(row)).rstrip() for row in cells]
