"""What the user says of the track, which outranks all inference."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from timerec.drafting.layout import Layout
from timerec.errors import InputError
from timerec.formats.published import Station
from timerec.formats.text.fields import folded, shown, suggestion
from timerec.railway.network import Rules

Work = tuple[Literal["double", "loop", "simultaneous"], int]
"""Something beyond plain single track, with its section or station."""


@dataclass(frozen=True)
class Known:
    works: frozenset[Work] = frozenset()
    single: frozenset[int] = frozenset()
    rules: Rules | None = None
    """Given with a whole line, which then has no other works than these."""

    @property
    def double(self) -> set[int]:
        return {section for kind, section in self.works if kind == "double"}

    def allows(self, work: Work) -> bool:
        return work in self.works if self.rules else not (work[0] == "double" and work[1] in self.single)


def known_stretches(stations: Sequence[Station], layout: Layout, single: Sequence[str], double: Sequence[str]) -> Known:
    """Each stretch is written as its two ends, with a dash between them."""
    one = {n for written in single for n in _sections(stations, layout, written, "--single")}
    two = {n for written in double for n in _sections(stations, layout, written, "--double")}
    for n in sorted(one & two):
        a, b = layout.ends[n]
        raise InputError(f"{stations[a].name}–{stations[b].name} is given as both --single and --double")
    return Known(frozenset(("double", n) for n in two), frozenset(one))


def _sections(stations: Sequence[Station], layout: Layout, written: str, flag: str) -> list[int]:
    index = {folded(name): n for n, s in enumerate(stations) for name in (*s.stop_ids, *s.aliases)}
    index |= {folded(station.name): n for n, station in enumerate(stations)}
    unknown = []
    for dash in re.finditer("[-–—]", written[:400]):  # names may have dashes too
        ends = written[: dash.start()], written[dash.end() :]
        numbers = [index[folded(end)] for end in ends if folded(end) in index]
        if len(set(numbers)) == 2 and (way := layout.way(*numbers)):
            return layout.sections(way)
        unknown.append([end.strip() for end in ends if folded(end) not in index])
    if names := min(unknown, key=len, default=[]):
        hint = suggestion(names[0], [station.name for station in stations])
        raise InputError(f"{flag}: the line has no station {shown(names[0])}; {hint}")
    example = f"{stations[0].name}-{stations[1].name}"
    raise InputError(f"{flag}: {shown(written)} is no stretch; name two stations, as in {example!r}")
