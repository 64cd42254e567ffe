"""What the user says of the track, which outranks all inference."""

from dataclasses import dataclass
from typing import Literal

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
