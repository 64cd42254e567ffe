"""Which trains of the best schedule stand in the way of a group's own, cheaper one. A guess: no bound rests on it."""

import numpy as np

from timerec.engine.model.problem import CLAIM, NONE, Problem, Solution

_ROOM_LEFT = 0.01
"""What a second of overlap counts on a resource that it does not fill."""
_DAY = 86_400


class Blockers:
    def __init__(self, p: Problem, best: Solution) -> None:
        self._p, self.best = p, best
        claims, starts, ends = self._claims(np.arange(p.length("checks")), best.events)
        # One sorted line of time for all resources, each with a span of its own.
        # It goes by the starts, since a claim may last for ever.
        times = starts if len(starts) else np.zeros(1)
        self._origin, self._span = times.min(), 2 * np.ptp(times) + _DAY
        starts, ends = self._on_the_line(claims, starts), self._on_the_line(claims, ends)
        order = starts.argsort(kind="stable")
        self._claims_held, self._starts, self._ends = claims[order], starts[order], ends[order]
        self._reach = np.maximum.accumulate(self._ends)

    def _claims(self, checks: np.ndarray, events: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The claims among these checks that the schedule makes, and their seconds."""
        p = self._p
        claims = p.checks[checks[p.checks["kind"][checks] == CLAIM]]
        if p.length("edges"):
            edge = claims["edge"]
            claims = claims[(edge == NONE) | (events["via"][p.edges["source"][edge]] == edge)]
        time, second = events["time"], float(1 << int(p.scale["shift"]))
        starts = time[claims["start_event"]] + claims["start_offset"]
        return claims, starts / second, (time[claims["end_event"]] + claims["end_offset"]) / second

    def _on_the_line(self, claims: np.ndarray, seconds: np.ndarray) -> np.ndarray:
        return np.asarray(claims["resource"] * self._span + np.clip(seconds - self._origin, 0, self._span - 1))

    def of(self, group: tuple[int, ...], events: np.ndarray) -> dict[int, float]:
        """For each other train, the longest that it overlaps with one of the group, if they ran at these times."""
        p, trains = self._p, self._p.trains[list(group)]
        claims, starts, ends = self._claims(_ranges(trains["first_check"], trains["end_check"]), events)
        starts, ends = self._on_the_line(claims, starts), self._on_the_line(claims, ends)
        first = np.searchsorted(self._reach, starts, "right")
        end = np.maximum(first, np.searchsorted(self._starts, ends))
        ours, theirs = np.repeat(np.arange(len(claims)), end - first), _ranges(first, end)
        overlap = np.minimum(ends[ours] - self._starts[theirs], self._ends[theirs] - starts[ours])
        others, side = self._claims_held["train"][theirs], claims["side"][ours]
        clash = (overlap > 0) & ~np.isin(others, group) & ((side == NONE) | (side != self._claims_held["side"][theirs]))
        capacity = p.resources["capacity"][claims["resource"]]
        full = np.bincount(ours[clash], minlength=len(claims)) >= capacity
        weights = np.zeros(p.length("trains"))
        np.maximum.at(weights, others[clash], (overlap * np.where(full, 1 / capacity, _ROOM_LEFT)[ours])[clash])
        return {train: float(weights[train]) for train in np.flatnonzero(weights).tolist()}


def _ranges(first: np.ndarray, end: np.ndarray) -> np.ndarray:
    """All numbers of these half-open ranges, one range after another."""
    lengths = end - first
    return np.asarray(np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - end, lengths))
