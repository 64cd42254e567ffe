"""With trains under way: excuse the conflicts that no decision can still prevent, so that the rest can be scheduled."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from timerec.engine.model.problem import CLAIM, FAR, NONE, Problem

Doubt = tuple[int, ...] | range
"""The rows of committed claims that could overlap, or the range of one special rule's couplings."""


class _Claim(NamedTuple):
    start: int
    end: int
    """The earliest that it can end."""
    side: int
    row: int


class Commitments:
    """The claims whose start is past deciding, and the meets and turnarounds that bind a time past deciding."""

    def __init__(self, p: Problem, coupled_rules: list[range]) -> None:
        self._problem = p
        checks, earliest = p.checks, p.events["earliest"]
        fixed = earliest == p.events["latest"]
        self._claims: dict[int, list[_Claim]] = defaultdict(list)
        for row in np.flatnonzero((checks["kind"] == CLAIM) & fixed[checks["start_event"]]).tolist():
            _, resource, side, start, start_offset, end, end_offset, *_ = checks[row].tolist()
            self._claims[resource].append(_Claim(earliest[start] + start_offset, earliest[end] + end_offset, side, row))
        self._lags = p.couplings["lag"].copy()
        self._bound = [rows for rows in coupled_rules if fixed[p.couplings["target"][rows]].any()]

    def _excuse_certain(self) -> None:
        """Excuse what breaks a rule even if every train runs as early as it can."""
        p = self._problem
        p.checks["excuse"] = NONE
        for resource, claims in self._claims.items():
            for claim in claims:
                inside = [other for other in claims if other.start <= claim.start < other.end]
                opposed = claim.side == NONE or any(other.side != claim.side for other in inside)
                if opposed and len(inside) > p.resources["capacity"][resource]:
                    self._join([other.row for other in inside])
        earliest, couplings = p.events["earliest"], p.couplings
        couplings["lag"] = self._lags
        fixed = earliest == p.events["latest"]
        lost = fixed[couplings["target"]] & (earliest[couplings["source"]] + self._lags > earliest[couplings["target"]])
        for rows in self._bound:
            if lost[rows].any():
                couplings["lag"][rows] = -FAR

    def _join(self, rows: list[int]) -> None:
        excuses = self._problem.checks["excuse"]
        for old in set(excuses[rows].tolist()) - {NONE}:
            excuses[excuses == old] = rows[0]
        excuses[rows] = rows[0]

    def doubts(self) -> list[Doubt]:
        """What else may be past preventing."""
        p = self._problem
        found: list[Doubt] = []
        for resource, claims in self._claims.items():
            movable = any(p.events["latest"][p.checks["end_event"][claim.row]] >= FAR >> 1 for claim in claims)
            if movable and len(claims) > p.resources["capacity"][resource]:
                found.append(tuple(claim.row for claim in claims))
        return [*found, *self._bound]

    def excuse(self, doubts: list[Doubt]) -> None:
        """Excuse what is certain, and these doubts."""
        self._excuse_certain()
        for rows in doubts:
            if isinstance(rows, range):
                self._problem.couplings["lag"][rows] = -FAR
            else:
                self._join(list(rows))
