"""The bound heuristics: the initial horizon, Prepare and Estimate."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from timerec.engine import budgets
from timerec.engine.model.problem import CLAIM, FAR, Problem
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import drain

Delays = dict[tuple[int, int], int]
"""The paper's matrix without its zeros: for two jobs in conflict, the optimum of the preparation model."""
Estimator = Literal["largest", "sum", "rows"]


def initial_horizon(origin: int, spans: Sequence[int]) -> int:
    """When the jobs would end if they ran one after another. A span includes one stop and one start."""
    return origin + sum(spans)


def last_claim_ends(p: Problem, times: np.ndarray) -> list[int]:
    """For each job, when it gives up its last resource."""
    claims = p.checks[p.checks["kind"] == CLAIM]
    ends = np.full(p.length("trains"), -FAR, np.int64)
    np.maximum.at(ends, claims["train"], times[claims["end_event"]] + claims["end_offset"])
    return ends.tolist()


def prepare(preparation: Subproblem) -> Delays:
    """Prepare: solve the conflict of each pair of jobs in isolation. FAR marks a pair that has no schedule."""
    p, jobs, delays = preparation.problem, preparation.trains, {}
    enters, ends = p.trains["enters"].tolist(), last_claim_ends(p, p.events["earliest"])
    for position, one in enumerate(jobs):
        for other in jobs[position + 1 :]:
            if enters[other] >= ends[one] or preparation.run.spent:
                break
            if _in_conflict(preparation, [one, other]):
                drain(preparation.solve_model([one, other], 0, FAR, budgets.PAIR))
                delays[one, other] = preparation.low
    return delays


def _in_conflict(sub: Subproblem, pair: list[int]) -> bool:
    if not sub.begin(pair):
        return True
    s = sub.state
    undisturbed, s.target["first_only"] = s.total["tie"], 1
    drain(sub.explore(budgets.PAIR))
    return not s.walk["found"] or bool(s.walk["best_tie"] > undisturbed)


def estimate(delays: Delays, jobs: Sequence[int], estimator: Estimator) -> int:
    """Estimate: the paper's lower bound for related jobs. It can exceed the optimum, so it proves nothing."""
    related = set(jobs)
    among = {pair: delay for pair, delay in delays.items() if delay and related.issuperset(pair)}
    if estimator == "rows":
        return len({one for one, _ in among})
    return sum(among.values()) if estimator == "sum" else max(among.values(), default=0)


def matching_bound(delays: Delays, alone: Sequence[int]) -> int:
    """A sound bound on a sum of the preparation model's costs: pairs that share no job cannot share a wait."""
    bound, matched = sum(alone), set[int]()
    for extra, pair in sorted(
        ((delay - alone[i] - alone[k], (i, k)) for (i, k), delay in delays.items()), reverse=True
    ):
        if extra > 0 and matched.isdisjoint(pair):
            matched.update(pair)
            bound += extra
    return bound
