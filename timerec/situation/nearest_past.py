"""The engine's search for the past that is nearest to what was expected."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.compile.past_rules import Trace, clashes_of
from timerec.compile.traces import UNTRUE
from timerec.engine.auto import solve_auto
from timerec.engine.budgets import SLICE, STEPS_A_NODE
from timerec.engine.finish import finish
from timerec.engine.improve.planner import Planner
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.runs import TrainRun
from timerec.railway.special import with_partners, workings
from timerec.situation.facts import Facts

_WORK = 50_000
"""The work limit for a nearer past, once there is one."""
_WORK_IN_ALL = 200_000
"""The same if a report is still untrue by then, and it is not proved that one must be."""
_INSERTION = 1000
"""For each check of the problem, the steps that letting the trains in one by one may take."""
_MENDING = 300_000
"""Steps of moves on the first past. The proof would take longer to come upon what they find."""
_ECHO = 900
"""Seconds after a clash in which more are likely. Taking in their trains at once saves a round."""


class NearestPast(NamedTuple):
    runs: dict[str, TrainRun]
    """Each goes on beyond `now`, to its train's end."""
    shunts: bool = False
    """Whether any vehicles do not keep their track between two trips."""


def nearest_past(facts: Facts) -> NearestPast | None:
    """None if the time or the work ran out before there was one.

    Only the trains that are about at a clash need a search. What that finds can clash with others.
    """
    traces, searched = dict(facts.traces), set[str]()
    shunts = False
    while True:
        about = _about(facts, clashes_of(facts.scenario, list(traces.values()), facts.now))
        if about <= searched:
            return NearestPast({name: trace.expected for name, trace in traces.items()}, shunts)
        searched |= about
        past = _search(facts, [trace for name, trace in facts.traces.items() if name in searched])
        if past is None:
            return None
        if len(past.runs) == len(traces):
            return past
        shunts = past.shunts
        for name, run in past.runs.items():
            trace = facts.traces[name]
            train = facts.running.on_route(facts.jobs[name].own, run.route) if run.route else trace.train
            traces[name] = replace(trace, train=train, expected=run)


def _about(facts: Facts, moments: Sequence[int]) -> set[str]:
    """The trains that are on the line at one of these or soon after, or whose vehicles are; and their partners."""
    traces, special = facts.traces, facts.scenario.special
    starts = {name: trace.expected.times[0] for name, trace in traces.items()}
    ends = {name: t.expected.times[-1] if t.expected.arrives(t.train) else NEVER for name, t in traces.items()}
    for rule in workings(special):
        inward, outward = rule.trains
        if inward in traces and outward in traces:
            ends[inward] = max(ends[inward], starts[outward])
    gap = facts.scenario.rules.crossing + 1
    about = {name for name in traces if any(starts[name] - _ECHO <= time <= ends[name] + gap for time in moments)}
    return with_partners(special, about) & traces.keys()


def _search(facts: Facts, traces: Sequence[Trace]) -> NearestPast | None:
    compiled = facts.compiled(traces)
    if compiled is None:
        return None
    # The work limits hold for the search after the first past, which takes the longer the more trains there are.
    insertion = max(SLICE, _INSERTION * compiled.problem.length("checks"))
    run = Run(facts.deadline, _WORK_IN_ALL + insertion // STEPS_A_NODE, good_enough=_is_near_enough)
    sub = Subproblem(compiled.problem, run)
    # Waiting costs nothing here, so trains that come in one by one nearly always find the cheapest past.
    planner = Planner(sub.problem, run, 0)
    run.advance(planner.insert_all(sub.fixtures + sub.trains), insertion)
    run.step_limit = run.steps + _WORK_IN_ALL * STEPS_A_NODE
    if planner.complete and not facts.out_of_time():  # and a few moves mend most others
        run.advance(planner.anneal(_MENDING, heat=0.0))
    if not facts.out_of_time():
        solve_auto(sub, 1, 0)
    if run.best is not None and run.best.tie and not facts.out_of_time():
        finish(sub, True)
    past = None if run.best is None else NearestPast(compiled.schedule(run.best), compiled.shunts(run.best))
    facts.out_of_time()  # any of these steps may have been cut short
    return past


def _is_near_enough(run: Run) -> bool:
    return run.steps > _WORK * STEPS_A_NODE and run.upper_bound // UNTRUE <= run.lower_bound // UNTRUE
