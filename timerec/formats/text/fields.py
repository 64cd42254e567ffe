"""Checked values. Every check takes `where`, the file and the place in it, and starts its message with that."""

import reprlib
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import Any, TypeVar

from timerec.errors import InputError
from timerec.formats.text import limits

T = TypeVar("T")
D = TypeVar("D")
Check = Callable[[Any, str], T]

_PLAIN_LETTERS = str.maketrans(
    {"đ": "dj", "ð": "d", "ħ": "h", "ı": "i", "ł": "l", "ø": "o", "ŧ": "t", "þ": "th", "æ": "ae", "œ": "oe"}
)
"""The letters that Unicode does not take apart into a plain one and an accent."""
_OTHER_SPELLINGS = str.maketrans({"đ": "d", "ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})

_brief = reprlib.Repr()
_brief.maxstring, _brief.maxother, _brief.maxlevel = 60, 60, 2


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    return str(value) if hasattr(value, "isoformat") else _brief.repr(value)


def folded(name: str) -> str:
    """A name without case, accents and extra spaces: what people take to be the same name."""
    letters = unicodedata.normalize("NFKD", name.casefold()).translate(_PLAIN_LETTERS)
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).split())


def spellings(name: str) -> tuple[str, str]:
    """A name folded in both of the ways that people type it: Đakovo as Djakovo or Dakovo, Køge as Koge or Koege."""
    return folded(name), folded(unicodedata.normalize("NFC", name).casefold().translate(_OTHER_SPELLINGS))


def suggestion(name: object, choices: Collection[str]) -> str:
    """The likeliest meaning of an unknown name, or else what there is to choose from."""
    by_fold = {folded(choice): choice for choice in islice(choices, 5_000)}
    wanted = folded(str(name)[: limits.TEXT])
    close = [choice for choice in by_fold if wanted in choice.split()]  # as a train's number in "RE 2817"
    if len(close) != 1:
        close = get_close_matches(wanted, by_fold, n=1)
    if close:
        return f"did you mean {by_fold[close[0]]!r}?"
    if not choices:
        return "there are none"
    return "choose from " + ", ".join(islice(choices, 16)) + (", ..." if len(choices) > 16 else "")


def text(value: object, where: str) -> str:
    if not isinstance(value, str):
        hint = "; put it in quotes" if isinstance(value, int | float) else ""
        raise InputError(f"{where}: must be text, not {shown(value)}{hint}")
    if not value.strip() or len(value) > limits.TEXT:
        raise InputError(f"{where}: must have 1 to {limits.TEXT} characters, not {shown(value)}")
    if not value.isprintable() and any(unicodedata.category(c) in ("Cc", "Cs") or c in "\ufffe\uffff" for c in value):
        raise InputError(f"{where}: {shown(value)} holds a line break or a control character")
    return value


def flag(value: object, where: str) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{where}: must be true or false, not {shown(value)}")
    return value


def whole(low: int, high: int) -> Check[int]:
    def check(value: object, where: str) -> int:
        if isinstance(value, float) and value.is_integer() and low <= value <= high:
            return int(value)
        if type(value) is not int or not low <= value <= high:
            raise InputError(f"{where}: must be a whole number from {low} to {high:,}, not {shown(value)}")
        return value

    return check


def number(low: float, high: float, unit: str) -> Check[float]:
    def check(value: object, where: str) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
            raise InputError(f"{where}: must be a number from {low:,} to {high:,} ({unit}), not {shown(value)}")
        return value

    return check


def one_of(choices: Collection[str], noun: str) -> Check[Any]:
    """A name among `choices`."""

    def check(value: object, where: str) -> str:
        if isinstance(value, str) and value in choices:
            return value
        raise InputError(f"{where}: unknown {noun} {text(value, where)!r}; {suggestion(value, choices)}")

    return check


def listed(value: object, where: str, most: int = limits.STEPS) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise InputError(f"{where}: must be a list, not {shown(value)}")
    if len(value) > most:
        raise InputError(f"{where}: has {len(value):,} items; the limit is {most:,}")
    return list(value)


def list_of(check: Check[T], most: int = limits.STEPS) -> Check[list[T]]:
    return lambda value, where: [check(item, f"{where}[{i}]") for i, item in enumerate(listed(value, where, most))]


def pair_of(check: Check[T]) -> Check[tuple[T, T]]:
    def pair(value: object, where: str) -> tuple[T, T]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise InputError(f"{where}: must be a list of two, not {shown(value)}")
        first, second = list_of(check)(value, where)
        if first == second:
            raise InputError(f"{where}: names {shown(first)} twice")
        return first, second

    return pair


class Fields:
    """The keys and values of one object. With `keys`, any other key is an error."""

    def __init__(self, data: object, where: str, keys: Collection[str] | None = None) -> None:
        if not isinstance(data, Mapping):
            raise InputError(f"{where}: must be an object with keys and values, not {shown(data)}")
        self.data, self.where = data, where
        if keys is not None:
            self.allow(keys)

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def allow(self, keys: Collection[str]) -> None:
        for key in self.data:
            if key not in keys:
                raise self.error(f"unknown key {shown(key)}; {suggestion(key, keys)}")

    def need(self, key: str, check: Check[T]) -> T:
        if key not in self.data:
            raise self.error(f"{key!r} is missing")
        return check(self.data[key], f"{self.where}: {key}")

    def get(self, key: str, check: Check[T], default: D) -> T | D:
        return self.need(key, check) if key in self.data else default

    def maybe(self, key: str, check: Check[T]) -> T | None:
        return self.need(key, check) if key in self.data else None

    def records(self, key: str, noun: str, keys: Collection[str], most: int, name: str = "id") -> list["Fields"]:
        """The objects listed under `key`. Messages call each by its name, or by its index if it has none."""
        found = []
        for i, item in enumerate(listed(self.data.get(key, []), f"{self.where}: {key}", most)):
            known = isinstance(item, Mapping) and isinstance(item.get(name), str)
            label = f"{noun} {shown(item[name])}" if known else f"{key}[{i}]"
            found.append(Fields(item, f"{self.where}: {label}", keys))
        return found

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}")


def by_id(records: Iterable[Fields], parse: Callable[[Fields], T]) -> dict[str, T]:
    """Parse records that each have an id of their own."""
    found: dict[str, T] = {}
    for record in records:
        name = record.need("id", text)
        if name in found:
            raise record.error("this id is used twice")
        found[name] = parse(record)
    return found
