"""From bytes to text. Unicode marks itself; a code page has to be inferred, and is never just guessed."""

import codecs
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from typing import TypeVar

from timerec.errors import InputError
from timerec.formats.text.fields import folded, spellings

T = TypeVar("T")

CODE_PAGES = ("cp1250", "cp1252", "cp1251", "cp1257", "cp1254", "cp1253")
_DOUBLE_BYTE = {
    "cp932": rb"[\x81-\x98].",
    "cp936": rb"[\xa1-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xc8][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
}
"""The Japanese, Chinese and Korean code pages, and where each keeps its everyday characters."""
_STEM = 6
"""Words are compared by so many letters too, so that Pančevački in a scenario speaks for Pančevo."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def parse_bytes(
    content: bytes, source: str, parse: Callable[[str], T], encoding: str | None = None, names: Iterable[str] = ()
) -> T:
    """Decode and parse a file. `encoding` is for a file that is not Unicode.

    Without it, such a file is read in the code pages that best spell the known `names`, and these must agree.
    """
    if marked := _unicode_form(content):
        return parse(_decoded(content, marked, source))
    try:
        text = content.decode()
    except UnicodeDecodeError:
        if encoding is None:
            return _agreed(_likeliest(content, source, names), source, parse)
        text = _decoded(content, encoding, source)
    return parse(text)


def _unicode_form(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if max(even, odd) > len(content[:400]) // 8:  # UTF-16 without a mark: the upper bytes of ASCII
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decoded(content: bytes, encoding: str, source: str) -> str:
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeError as error:
        raise InputError(f"{source}: this is not {encoding} text ({error}); save it as UTF-8") from None
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; name a code page such as cp1250") from None


def _likeliest(content: bytes, source: str, names: Iterable[str]) -> dict[str, str]:
    """The file's text in each of the code pages that fit it best."""
    known = {word[:n] for name in names for word in re.findall(r"[^\W\d_]+", folded(name)) for n in (_STEM, None)}
    lines = b"\n".join({line for line in content.splitlines() if not line.isascii()})
    scores = {}
    for page in (*_DOUBLE_BYTE, *CODE_PAGES):
        try:
            text = lines.decode(page)
        except UnicodeDecodeError:
            continue
        if page in _DOUBLE_BYTE and not _is_everyday(text, page):
            continue
        spelt = {word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()}
        matches = sum(
            not word[:n].isascii() and any(spelling[:n] in known for spelling in spellings(word))
            for word in spelt
            for n in (_STEM, None)
        )
        scores[page] = matches, 0 if page in _DOUBLE_BYTE else -sum(map(_mixes_alphabets, spelt))
    if not scores or b"\0" in content:
        raise InputError(f"{source}: this is not a text file in UTF-8, UTF-16 or a Windows code page")
    return {page: content.decode(page) for page, score in scores.items() if score == max(scores.values())}


def _is_everyday(text: str, page: str) -> bool:
    """Whether it has whole words of common characters. An accented letter and its neighbour make only a stray one."""
    words = re.findall(r"[^\x00-\x7f]+", text)
    letters = set("".join(words))
    common = sum(bool(re.fullmatch(_DOUBLE_BYTE[page], letter.encode(page, "replace"))) for letter in letters)
    return common >= 0.75 * len(letters) and sum(map(len, words)) >= 1.5 * len(words)


def _mixes_alphabets(word: str) -> bool:
    return len({unicodedata.name(c, "?").split()[0] for c in word if c.isalpha()}) > 1


def _agreed(texts: dict[str, str], source: str, parse: Callable[[str], T]) -> T:
    results: dict[str, T] = {}
    errors, said = [], {}
    for page, text in texts.items():
        if any(text == texts[other] for other in results):
            continue
        try:
            with warnings.catch_warnings(record=True) as said[page]:  # only the reading that is kept may warn
                warnings.simplefilter("always")
                results[page] = parse(text)
        except InputError as error:
            errors.append(error)
    if not results:
        raise InputError(f"{errors[0]} (the file is not UTF-8; if letters look wrong, give --encoding)")
    first, *others = results
    for other in others:
        if results[other] != results[first]:
            raise InputError(f"{source}: {_difference(texts, first, other)}")
    for warning in said[first]:
        warnings.warn(warning.message, stacklevel=1)
    return results[first]


def _difference(texts: dict[str, str], first: str, second: str) -> str:
    at = next(i for i, (a, b) in enumerate(zip(texts[first], texts[second], strict=False)) if a != b)
    line = texts[first].count("\n", 0, at) + 1
    one, other = (_word_at(texts[page], at) for page in (first, second))
    return (
        f"line {line}: the file is not UTF-8, and its code page is unclear: {one!r} in {first}, "
        f"{other!r} in {second}. Give --encoding {first} (or another), or save it as UTF-8"
    )


def _word_at(text: str, at: int) -> str:
    gap = r"(?a:[^\w\x80-\U0010ffff])"
    return re.split(gap, text[max(0, at - 30) : at])[-1] + re.split(gap, text[at : at + 30])[0]
