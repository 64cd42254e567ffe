"""Clock times for expectations, read without the code under test."""


def at(text: str) -> int:
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))
