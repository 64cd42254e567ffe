"""The signals of a simulated line. The compiler says what each train claims, and a signal clears when that is free."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence

from timerec.clock import NEVER
from timerec.compile.claims import FixedClaim, claims_of
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

_LEFT_TO_THE_VALUATION = "arrival"
"""Only a wait in the station before can keep this rule, and a signal does not look ahead. The day's value keeps it."""


class Signals:
    def __init__(self, scenario: Scenario, times: Mapping[str, Sequence[int]]) -> None:
        """`times` are each train's so far, which grow as it runs."""
        self._rules, self._times = scenario.rules, times
        self._at_step: dict[tuple[str, int], list[FixedClaim]] = defaultdict(list)
        """By train and step: what it claims on entering. The times are those of the timetable, and do not count."""
        self._on_key: dict[Hashable, list[tuple[Train, FixedClaim]]] = defaultdict(list)
        self._ends: dict[str, tuple[int, dict[tuple[Hashable, int], int]]] = {}
        """By train: how many times it had when the compiler was last asked, and when each claim then ended."""
        for train in scenario.trains:
            for claim in claims_of(train, train.planned_times(), scenario.rules):
                if claim.rule != _LEFT_TO_THE_VALUATION:
                    self._at_step[train.id, claim.step].append(claim)
                    self._on_key[claim.key].append((train, claim))

    def clear_from(self, train: Train, step: int, advice: Times) -> int:
        """When the train may enter the step, if no other train moves before."""
        turn = _turn(advice, train.id, step) if train.id in advice else 0
        departs = train.can_wait(step - 1)
        if departs and turn == NEVER:  # it is held until further notice
            return NEVER
        moments = [0]
        for claim in self._at_step[train.id, step]:
            by_order = departs or step == 0 or claim.capacity > 1
            moments.append(self._free_from(claim, advice, turn if by_order else 0))
        if departs:
            moments += self._opposing_trains_gone(train, step)
        return max(moments)

    def _free_from(self, claim: FixedClaim, advice: Times, turn: int) -> int:
        """When enough trains have given up the claim, of those that have it or are ordered to before `turn`."""
        ends = sorted(
            self._end(other, theirs)
            for other, theirs in self._rivals(claim)
            if theirs.step < len(self._times[other.id]) or _turn(advice, other.id, theirs.step) < turn
        )
        return ends[-claim.capacity] if len(ends) >= claim.capacity else 0

    def _opposing_trains_gone(self, train: Train, step: int) -> Iterator[int]:
        """Nobody can hold a train before its next signal, so it waits for all that come the other way up to there."""
        for j in range(step, train.next_signal(step)):
            for claim in self._at_step[train.id, j]:
                for other, theirs in self._rivals(claim):
                    if other.odd_at(theirs.step) != train.odd_at(j) and self._is_bound_for(other, theirs.step):
                        yield self._end(other, theirs)

    def _is_bound_for(self, train: Train, step: int) -> bool:
        """Whether it has entered the step, or has passed its last signal before it."""
        entered = len(self._times[train.id])
        return entered > step or (entered > 1 and train.next_signal(entered - 1) > step)

    def _rivals(self, claim: FixedClaim) -> Iterator[tuple[Train, FixedClaim]]:
        for other, theirs in self._on_key[claim.key]:
            if other.id != claim.train and (claim.side is None or claim.side != theirs.side):
                yield other, theirs

    def _end(self, train: Train, claim: FixedClaim) -> int:
        """When the train gives up the claim. NEVER as long as that hangs on a move that it has yet to make."""
        times = self._times[train.id]
        if len(times) <= claim.step:
            return NEVER
        asked_at, ends = self._ends.get(train.id, (0, {}))
        if asked_at < len(times) and ends.get((claim.key, claim.step), NEVER) >= NEVER:
            ends = {(own.key, own.step): own.end for own in claims_of(train, times, self._rules)}
            self._ends[train.id] = len(times), ends
        return ends.get((claim.key, claim.step), NEVER)


def _turn(advice: Times, name: str, step: int) -> int:
    """When the loop's schedule has the train enter the step."""
    times = advice.get(name, ())
    return times[step] if step < len(times) else NEVER
