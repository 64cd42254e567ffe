"""Reports that no past keeps to: they prove a deadlock, or they contradict each other.

Only a proof counts. A trial that is undecided calls nobody stuck, and sets no report aside.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from timerec.compile.past_rules import Trace
from timerec.railway.runs import Schedule
from timerec.railway.under_way import Contradiction, Deadlock, Sighting
from timerec.situation.facts import Facts
from timerec.solving.trial import Outcome, shrink, trial


class Doubts:
    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self.deadlocks: list[Deadlock] = []
        self.contradictions: list[Contradiction] = []
        self._closures_bind = False
        """Whether the trials keep trains out of closed track after their last report."""

    def settle(self, past: Schedule, untrue: Sighting) -> bool:
        """Find trains stuck, or set reports aside, until the rest fit together. Return whether anything was proved.

        `untrue` is the earliest sighting that the past does not keep to.
        """
        settled = False
        while suspects := self._suspects(past, untrue):
            names = shrink(suspects, lambda names: self._cannot_fit(names))
            if not (self._find_stuck(names) or self._set_aside(names)):
                break
            settled = True
        return settled

    def find_stuck_short_of(self, past: Schedule, entry: Sighting) -> bool:
        """The past has a silent train enter closed track. Return whether trains are proved stuck unless one does."""
        self._closures_bind = True
        suspects = self._suspects(past, entry)
        are_stuck = bool(suspects) and self._find_stuck(shrink(suspects, lambda names: self._cannot_fit(names)))
        self._closures_bind = False
        return are_stuck

    def _suspects(self, past: Schedule, untrue: Sighting) -> list[str]:
        """Trains whose reports are proved not to fit together: if that can be, only those about at the untrue one."""
        known = [name for name, trace in self._facts.traces.items() if trace.last_known >= 0]
        found = past[untrue.train].times[untrue.step]
        about = [name for name in known if past[name].times[0] <= found and past[name].times[-1] >= untrue.time]
        if self._cannot_fit(about):
            return about
        return known if known != about and self._cannot_fit(known) else []

    def _find_stuck(self, names: list[str]) -> bool:
        """These trains have no way out. They are stuck if their reports can all be true."""
        facts, sightings = self._facts, self._by_trust(names)
        if all(facts.traces[name].stuck for name in names):
            return False
        if self._try(self._with_only(names, sightings, stuck=True)) is not Outcome.POSSIBLE:
            return False
        proof = shrink(sightings[::-1], lambda kept: self._cannot_be(self._with_only(names, kept, stuck=False)))
        self.add_deadlock(Deadlock(tuple(names), tuple(proof)))
        return True

    def add_deadlock(self, deadlock: Deadlock) -> None:
        self.deadlocks.append(deadlock)
        for name in deadlock.trains:  # each is where it was last reported, if it can be
            job = self._facts.jobs[name]
            job.limit = min(job.limit, self._facts.traces[name].last_known + 1)
            self._facts.retrace(name, stuck=True)

    def _set_aside(self, names: list[str]) -> bool:
        """Set aside each report that cannot be true beside those that are trusted more."""

        def contradict(sightings: list[Sighting]) -> bool:
            return self._cannot_be(self._with_only(names, sightings, stuck=True))

        sightings = self._by_trust(names)
        kept = _trusted([], sightings, contradict)
        dropped = [sighting for sighting in sightings if sighting not in kept]
        if not dropped:
            return False
        trusted_more = sightings[: sightings.index(dropped[0])]
        against = shrink(trusted_more, lambda some: contradict([*some, dropped[0]]))
        self.contradictions.append(Contradiction(dropped[0], tuple(against), earlier=len(dropped) - 1))
        for name in names:
            self._facts.retrace(name, set_aside=[sighting.step for sighting in dropped if sighting.train == name])
        return True

    def _by_trust(self, names: Sequence[str]) -> list[Sighting]:
        """The later is trusted more. A failure says where the train is now, so it is the latest of all."""
        sightings = [sighting for name in names for sighting in self._facts.sightings(name)]
        return sorted(sightings, key=lambda sighting: (sighting.failure, sighting), reverse=True)

    def _with_only(self, names: Sequence[str], kept: Sequence[Sighting], stuck: bool) -> list[Trace]:
        traces = []
        for name in names:
            trace, own = self._facts.traces[name], [sighting for sighting in kept if sighting.train == name]
            reports = {sighting.step: sighting.time for sighting in own if not sighting.failure}
            seen_at = trace.seen_at if any(sighting.failure for sighting in own) else -1
            traces.append(replace(trace, reports=reports, seen_at=seen_at, stuck=stuck or trace.stuck))
        return traces

    def _cannot_fit(self, names: Sequence[str]) -> bool:
        return self._cannot_be([self._facts.traces[name] for name in names])

    def _cannot_be(self, traces: Sequence[Trace]) -> bool:
        return bool(traces) and self._try(traces) is Outcome.IMPOSSIBLE

    def _try(self, traces: Sequence[Trace]) -> Outcome:
        """Whether some past keeps to these trains' reports."""
        facts = self._facts
        if self._closures_bind:
            traces = [replace(trace, silent_from=facts.silent_from(trace.train.id)) for trace in traces]
        compiled = facts.compiled(traces, facts.tolerance)
        outcome = Outcome.UNDECIDED if compiled is None else trial(compiled.problem, facts.deadline).outcome
        if outcome is Outcome.UNDECIDED:
            facts.out_of_time()
        return outcome


def _trusted(
    kept: list[Sighting], others: list[Sighting], contradict: Callable[[list[Sighting]], bool]
) -> list[Sighting]:
    """Those that are kept, and then each of the others that is not proved to contradict all before it."""
    if not contradict(kept + others):
        return kept + others
    if len(others) <= 1:
        return kept
    half = len(others) // 2
    return _trusted(_trusted(kept, others[:half], contradict), others[half:], contradict)
