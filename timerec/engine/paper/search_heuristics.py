"""The search heuristics: SetStartTimesOfActivities, and SolveModel around it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, count, pairwise
from typing import NamedTuple

from timerec.engine import budgets
from timerec.engine.domains.schedule import backtrack
from timerec.engine.model.problem import FAR, MAX_WAIT, NONE, Solution
from timerec.engine.paper.activities import propagate_conflicts, restrict
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.tree.search import search


class _Node(NamedTuple):
    next_activity: dict[int, int]
    """For each job that is not fully scheduled, its first activity without a start time."""
    postponed: dict[int, int]
    """Activities that wait for their earliest start to rise above this time."""


class Model:
    """The scheduling model over related jobs, some of whose events are `excluded`: fixed at a time.

    No event may be after `latest`, which the paper calls the horizon.
    """

    def __init__(self, sub: Subproblem, jobs: Sequence[int], excluded: Mapping[int, int], latest: int) -> None:
        self._sub, self._jobs, self._excluded, self._latest = sub, list(jobs), excluded, latest
        p = sub.problem
        self._following: dict[int, int] = {}
        self._first: dict[int, int] = {}
        self._events: list[int] = []
        for job in jobs:
            events = range(p.trains["first_event"][job], p.trains["end_event"][job])
            self._events += events
            activities = [e for e in events if not p.events["rigid"][e] and e not in excluded]
            self._following.update(pairwise(activities))
            if activities:
                self._first[job] = activities[0]
        self._stamps = count(sub.work + 1)
        self._stamp = self._stop = 0
        self.all_compete = False
        """Whether an activity may be postponed although it is in no conflict yet."""

    def solve_model(self, lower_bound: int, max_b: int, effort: float) -> Solution | None:
        """SolveModel: find ever better schedules until the bounds meet or there is no other; return the last.

        The effort limits only the search for better ones.
        """
        sub, best, upper_bound, self._stop = self._sub, None, max_b + 1, FAR
        finish = sub.run.used + effort
        while upper_bound not in (lower_bound, 0) or best is None:
            if not (self._begin(upper_bound) and self.set_start_times_of_activities()):
                break
            best, self._stop = sub.best(), int(min(finish, FAR))
            upper_bound = sub.total(best.costs["value"][self._jobs].tolist())
        return best

    def _begin(self, upper_bound: int) -> bool:
        sub = self._sub
        capped = sub.combine == MAX_WAIT
        if not sub.begin(self._jobs, upper_bound - 1 if capped else FAR):
            return False
        p, s = sub.problem, sub.state
        s.target["value"], s.target["tie"] = FAR if capped else upper_bound, NONE
        for e in self._events:
            if not restrict(p, s, e, self._excluded.get(e, 0), self._excluded.get(e, self._latest)):
                return False
        return self._propagate()

    def _propagate(self) -> bool:
        sub, self._stamp = self._sub, next(self._stamps)
        sub.state.meter["work"] += budgets.PAPER_NODE
        consistent = propagate_conflicts(sub.problem, sub.state, self._stamp)
        sub.count_work()
        return consistent

    def set_start_times_of_activities(self) -> bool:
        """SetStartTimesOfActivities: give start times in chronological order, backtracking at a dead end."""
        sub = self._sub
        stack = [iter([_Node(self._first, {})])]
        while stack and not sub.run.spent and sub.run.used < self._stop:
            node = next(stack[-1], None)
            if node is None:
                stack.pop()
            elif node.next_activity:
                stack.append(self._choices(node))
            else:
                sub.state.target["first_only"] = 1
                search(sub.problem, sub.state, 1)  # nothing is left to decide, so this only records the schedule
                if sub.state.walk["found"]:
                    return True
        return False

    def _choices(self, node: _Node) -> Iterator[_Node]:
        """Start each subset of the SimultaneousActivities in turn, and postpone the rest."""
        s = self._sub.state
        times = s.events["time"]
        earliest = {job: int(times[e]) for job, e in node.next_activity.items()}
        waiting = {e: earliest[job] for job, e in node.next_activity.items() if node.postponed.get(e) == earliest[job]}
        ready = [job for job, e in node.next_activity.items() if e not in waiting]
        if not ready:
            return
        d0, mark = min(earliest[job] for job in ready), int(s.trail["length"])
        # The paper's test d_p < d_a: can the postponed activities still start as late as this?
        in_time = all(restrict(self._sub.problem, s, e, d0, FAR) for e in waiting)
        backtrack(s, mark)
        if not in_time:
            return
        simultaneous = [job for job in ready if earliest[job] == d0]
        for subset in self._subsets(simultaneous, node):
            if self.can_start([node.next_activity[job] for job in subset], d0):
                remaining = dict(node.next_activity)
                for job in subset:
                    remaining[job] = self._following.get(remaining[job], NONE)
                    if remaining[job] == NONE:
                        del remaining[job]
                postponed = {node.next_activity[job]: d0 for job in simultaneous if job not in subset}
                yield _Node(remaining, waiting | postponed)
            backtrack(s, mark)
            if self._sub.run.spent:
                return

    def _subsets(self, simultaneous: list[int], node: _Node) -> Iterator[list[int]]:
        """Largest first, made lazily, and leaving out only activities that compete."""
        stamps = self._sub.state.activities["competes"]
        competing = [job for job in simultaneous if self.all_compete or stamps[node.next_activity[job]] == self._stamp]
        certain = [job for job in simultaneous if job not in competing]
        for size in range(len(competing), -1, -1):
            for chosen in combinations(competing, size):
                yield [*certain, *chosen]

    def can_start(self, activities: list[int], d0: int) -> bool:
        """CanStart: fix the activities at d0, and see whether the constraints allow it."""
        p, s = self._sub.problem, self._sub.state
        return all(restrict(p, s, e, d0, d0) for e in activities) and self._propagate()
