"""What a spreadsheet's number format makes of a cell: 1705 may be shown as 17:05, and 5 as 5 min."""

import re
from decimal import ROUND_HALF_UP, Decimal

_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|general|.', re.IGNORECASE | re.DOTALL)
_DIGITS = ("0", "#", "?")


def _tokens(number_format: str) -> list[str]:
    """The section for positive numbers, without its padding, colour and language."""
    tokens = _TOKEN.findall(number_format[:255])
    section = tokens[: tokens.index(";")] if ";" in tokens else tokens
    return [token for token in section if token[0] not in "_*[" or re.fullmatch(r"\[[hms]+\]", token.lower())]


def hides_seconds(number_format: str) -> bool:
    """Whether a time is shown as hours and minutes only."""
    codes = "".join(token for token in _tokens(number_format) if token[0] not in '"\\').lower()
    return "h" in codes and "s" not in codes


def displayed(value: float, plain: str, number_format: str) -> str:
    """A number with the text and the leading zeros that its format adds. `plain` is the number by itself."""
    tokens = _tokens(number_format)
    if not 0 <= value < 1e15 or {"E", "e", "/", "@"} & set(tokens):
        return plain
    point = tokens.index(".") if "." in tokens else len(tokens)
    whole = [i for i, token in enumerate(tokens[:point]) if token in _DIGITS]
    decimals = [i for i, token in enumerate(tokens) if i > point and token in _DIGITS]
    shown = [_literal(token) for token in tokens]
    if "%" in tokens:
        return f"{value * 100:g}%"
    if not "".join(shown).strip(" .") and tokens[:point].count("0") < 2:
        return plain
    if not whole and not decimals:
        return "".join(plain if token.lower() == "general" else text for token, text in zip(tokens, shown, strict=True))
    places = min(len(decimals), 9)
    digits, _, fraction = f"{Decimal(plain).quantize(Decimal(10) ** -places, ROUND_HALF_UP):f}".partition(".")
    for i in reversed(whole):
        taken = digits if i == whole[0] else digits[-1:]
        shown[i] = "0" if not taken and tokens[i] == "0" else taken
        digits = digits.removesuffix(taken)
    for i, digit in zip(decimals, fraction, strict=False):
        shown[i] = digit
    return digits + "".join(shown)


def _literal(token: str) -> str:
    if token in (*_DIGITS, ",") or token.lower() == "general":
        return ""
    return token[1:-1] if token[0] == '"' else token[-1]
