"""The separation heuristics: schedule the jobs that can affect each other, a few at a time."""

from collections.abc import Sequence

import numpy as np

from timerec.engine.model.problem import CLAIM, COST, FAR, MAX_WAIT, NONE, TIMING, Solution
from timerec.engine.paper.bound_heuristics import Delays, Estimator, estimate, initial_horizon, last_claim_ends
from timerec.engine.paper.search_heuristics import Model
from timerec.engine.proof.subproblem import Subproblem


class RelatedJobs:
    """`spans` has each job's running time, with one stop and one start."""

    def __init__(self, sub: Subproblem, delays: Delays, estimator: Estimator, spans: Sequence[int]) -> None:
        self._sub, self._delays, self._estimator, self._spans = sub, delays, estimator, spans
        p = sub.problem
        self._enters: list[int] = p.trains["enters"].tolist()
        self._partners: list[set[int]] = [set() for _ in self._enters]
        for one, other in p.events["train"][np.stack([p.couplings["source"], p.couplings["target"]], 1)].tolist():
            self._partners[one].add(other)
            self._partners[other].add(one)
        self._events, self._costs = np.zeros(p.length("events"), TIMING), np.zeros(p.length("trains"), COST)
        self._events["time"], self._events["via"] = p.events["earliest"], NONE
        self._excluded: dict[int, int] = {}

    def separate_and_schedule_related_jobs(self) -> None:
        """SeparateAndScheduleRelatedJobs. It offers the run a schedule, unless one of its models has no solution."""
        sub, planned = self._sub, list(self._sub.trains)
        related: list[int] = []
        while planned:
            ends = last_claim_ends(sub.problem, self._events["time"])
            additional = self._additional_related_jobs(related, planned, ends)
            planned = [job for job in planned if job not in additional]
            origin = self._enters[additional[0]]
            related = self.exclude_activities(related, origin, ends) + additional
            if not self._schedule(related, origin, len(additional) / (len(additional) + len(planned))):
                return
        value, tie = sub.total(self._costs["value"].tolist()), int(self._costs["tie"].sum())
        sub.run.offer(Solution(value, tie, self._events, self._costs))

    def _additional_related_jobs(self, related: list[int], planned: list[int], ends: list[int]) -> list[int]:
        """The next job, those that appear before the related ones are through, and the partners of them all."""
        through = max([ends[job] for job in related] + [self._enters[planned[0]] + 1])
        chosen = {job for job in planned if self._enters[job] < through} | {planned[0]}
        while more := {other for job in chosen for other in self._partners[job]} - chosen:
            chosen |= more
        return [job for job in planned if job in chosen]

    def exclude_activities(self, related: list[int], origin: int, ends: list[int]) -> list[int]:
        """ExcludeActivities: fix what is over before the additional jobs appear, and return the jobs that are left."""
        p, times = self._sub.problem, self._events["time"]
        left = [job for job in related if ends[job] > origin]
        # A job that is over must stay in view while those that are left could be moved back into its way.
        reach = min([self._enters[job] for job in left], default=origin)
        kept = {job for job in related if ends[job] > reach}
        while more := {other for job in kept for other in self._partners[job]} - kept:
            kept |= more
        # Under a cap on waits, a new job can be a reason to hold an unfinished one at any earlier station.
        for job in kept - set(left) if self._sub.combine == MAX_WAIT else kept:
            first, end = p.trains["first_event"][job], p.trains["end_event"][job]
            checks = p.checks[p.trains["first_check"][job] : p.trains["end_check"][job]]
            open_claims = (checks["kind"] == CLAIM) & (times[checks["end_event"]] + checks["end_offset"] > origin)
            stop = checks["start_event"][open_claims].min(initial=end)
            while stop < end and p.events["rigid"][stop]:
                stop -= 1
            self._excluded.update((e, int(times[e])) for e in range(first, stop))
        return [job for job in related if job in kept]

    def _schedule(self, jobs: list[int], origin: int, share: float) -> bool:
        sub, p = self._sub, self._sub.problem
        lower_bound = estimate(self._delays, jobs, self._estimator)
        latest_end = initial_horizon(origin, [self._spans[job] for job in jobs])
        capped = sub.combine == MAX_WAIT  # then a later conflict can be a reason to hold a train early
        # The initial horizon leaves out safety intervals and closures, so it can cut off every schedule.
        for latest, all_compete in ((latest_end, capped), (FAR, capped), (FAR, True)):
            if sub.run.spent:
                break
            model = Model(sub, jobs, self._excluded, latest)
            model.all_compete = all_compete
            best = model.solve_model(lower_bound, sub.run.max_value, share * sub.run.left / 2)
            if best is not None:
                for job in jobs:
                    events = slice(p.trains["first_event"][job], p.trains["end_event"][job])
                    self._events[events], self._costs[job] = best.events[events], best.costs[job]
                return True
        return False
