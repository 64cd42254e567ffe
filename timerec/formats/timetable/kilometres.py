"""The column `km`: positions on the line, or else each train's distance from its own start."""

import re
from collections.abc import Iterable, Sequence
from math import nan

from timerec.errors import InputError
from timerec.formats.published import Station
from timerec.formats.text import limits
from timerec.formats.text.fields import Fields, shown


class Kilometres:
    def __init__(self, calls: Iterable[tuple[Station, Fields]]) -> None:
        self._stated: dict[Station, set[float]] = {}
        for station, row in calls:
            if "km" in row:
                self._stated.setdefault(station, set()).add(_km(row))

    def along(self, visits: Sequence[tuple[Station, Sequence[Fields]]]) -> list[float | None]:
        """How far a train has come at each station. At a junction, its two rows may have the km of two lines."""
        own = [[_km(row) for row in rows if "km" in row] for _, rows in visits]
        # Other trains' cells are of no use to one that counts differently.
        counts_alike = all(len(self._stated[station]) == 1 for (station, _), km in zip(visits, own, strict=True) if km)
        distances: list[float | None] = []
        done, before = 0.0, None
        for (station, _), km in zip(visits, own, strict=True):
            if not km and counts_alike and len(self._stated.get(station, ())) == 1:
                km = list(self._stated[station])
            if km:
                done += 0 if before is None else abs(km[0] - before)
                before = km[-1]
            distances.append(done if km else None)
        return distances


def _km(row: Fields) -> float:
    cell = row.data["km"]
    plain = re.sub(r"(?<=\d)\+(?=\d{3}$)", ".", cell.lower().removesuffix("km"))  # 12+400 is km 12.4
    try:
        km = float(plain.replace(",", "."))
    except ValueError:
        km = nan
    if not abs(km) <= limits.METRES // 1000:
        raise InputError(f"{row.where}: km: {shown(cell)} is not a position such as 12.4")
    return km
