"""Names in cells, which people spell more loosely than a scenario does."""

import re
from collections.abc import Iterable

from timerec.errors import InputError
from timerec.formats.text.fields import folded, shown, spellings

_WITH_POINT = re.compile(r"(\d+)[.,]00?")


class LooseNames:
    """Finds the scenario's spelling of a name, whatever its case and accents, unless two would fit."""

    def __init__(self, names: Iterable[str], aliases: Iterable[tuple[str, str]] = ()) -> None:
        self.exact = set(names)
        self.loose: dict[str, set[str]] = {}
        for alias, name in [*zip(self.exact, self.exact, strict=True), *aliases]:
            for spelling in spellings(alias):
                self.loose.setdefault(spelling, set()).add(name)

    def one(self, cell: str, where: str) -> str:
        if cell in self.exact:
            return cell
        keys = (*spellings(cell), without_point(cell))
        fitting = next((self.loose[key] for key in keys if key in self.loose), {cell})
        if len(fitting) > 1:
            raise InputError(f"{where}: {shown(cell)} could be {' or '.join(map(repr, sorted(fitting)))}")
        return next(iter(fitting))

    def many(self, cell: str, where: str) -> list[str]:
        """A list of names, of which the longest known run of words is one."""
        names = []
        for part in list_items(cell):
            words = part.split()
            while words:
                runs = (n for n in range(min(len(words), 8), 1, -1) if folded(" ".join(words[:n])) in self.loose)
                count = 1 if len(words) > 1 and set(words[:8]) <= self.exact else next(runs, 1)
                names.append(self.one(" ".join(words[:count]), where))
                del words[:count]
        return names


def without_point(cell: str) -> str:
    """Data tools write the id 5 as 5.0."""
    match = _WITH_POINT.fullmatch(cell)
    return match[1] if match else cell


def list_items(cell: str) -> list[str]:
    """Table 1 prints its lists in brackets."""
    return re.split("[,;]", cell[1:-1] if cell[0] + cell[-1] in ("()", "[]", "{}") else cell)
