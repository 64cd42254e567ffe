"""A case through `disturb` and `solve`."""

import re
from dataclasses import replace
from functools import cache

import timerec
from tests.support.paths import SCENARIOS
from tests.worst_day import claims
from tests.worst_day.answers import answer_of_result
from tests.worst_day.clock import AMPLE, processor_clock, timed
from tests.worst_day.events import in_force
from tests.worst_day.faults import Fault, Kind, refusal_faults
from tests.worst_day.safety import safety_faults, turn_back_faults, vanished_faults

_OTHER_SEARCHES = 0.3
"""Seconds. They seldom prove anything, so they may use up whatever limit they get."""


@cache
def load_solver():
    """Loading the kernels reads the clock many times, and is no overrun."""
    scenario = timerec.read(SCENARIOS / "five-stations.toml")
    for search in ("auto", "paper", "fcfs"):
        timerec.solve(timerec.disturb(scenario, now="7:10"), search=search, time_limit=0.1, workers=1)


def disturbed(case):
    return timerec.disturb(timerec.parse_scenario(case.line), events=case.events, now=case.now)


def admit(case, faults):
    """The case without the events that are refused, and its scenario. Bad refusals are added to `faults`."""
    while True:
        try:
            return case, disturbed(case)
        except timerec.InputError as error:
            refusal = re.fullmatch(r"events\[(\d+)\]: (.*)", str(error), re.DOTALL)
            if refusal:
                faults += refusal_faults(refusal[2])
                case = case.without_event(int(refusal[1]))
            elif "no train is left" in str(error):
                case = case.without_event(len(case.events) - 1)
            else:
                raise


def solved(case, scenario, search, limit, faults):
    """The answer. What is wrong with it, taken by itself, is added to `faults`."""
    asked = f"--search {search} --time-limit {limit}"
    result, seconds = timed(timerec.solve, scenario, case.objective, search=search, time_limit=limit, workers=1)
    answer = answer_of_result(asked, result)
    faults += claims.overrun_faults(asked, limit, seconds)
    faults += safety_faults(scenario, case.events, answer)
    faults += vanished_faults(scenario, case.events, answer)
    faults += claims.hold_faults(case.events, answer)
    return answer


def examine_solves(case, scenario, faults):
    """Return the answer with ample time, by which the others are judged."""
    ample = solved(case, scenario, "auto", AMPLE, faults)
    faults += claims.waiting_faults(case.line, case.events, ample)
    if ample.status == "unknown":
        faults.append(Fault(Kind.NO_ANSWER, str(ample)))
    limits = case.short_limits if case.search == "auto" else [*case.short_limits, _OTHER_SEARCHES]
    for limit in limits:
        other = solved(case, scenario, case.search, limit, faults)
        faults += claims.claim_faults(ample, other)
        faults += claims.beaten_faults(ample, other)
    shuffled = solved(case, disturbed(case.shuffled()), "auto", AMPLE, faults)
    faults += claims.shuffle_faults(ample, replace(shuffled, asked="with the trains shuffled"))
    if case.has_clock:
        _examine_past(case, scenario, faults)
        _examine_turn_backs(case, faults)
    return ample


def _examine_turn_backs(case, faults):
    for number, event in enumerate(case.events):
        if "becomes" not in event or event not in in_force(case.events):
            continue
        earlier = case.events[:number]
        if not any("ends" in other and other["train"] == event["becomes"] for other in earlier):
            faults += turn_back_faults(admit(replace(case, events=earlier), faults)[1], event)


def _examine_past(case, scenario, faults):
    longer, later = admit(replace(case, events=[*case.events, case.future_event]), faults)
    if len(longer.events) > len(case.events):
        faults += claims.past_faults(scenario.under_way.times, later.under_way.times, case.future_event)


def examine_real_time(case, scenario, faults):
    """The ticking clock does not see work that is done between two readings."""
    limit = case.short_limits[-1]
    with processor_clock():
        _, seconds = timed(timerec.solve, scenario, case.objective, search=case.search, time_limit=limit, workers=1)
    faults += claims.overrun_faults(f"--search {case.search} --time-limit {limit}", limit, seconds, Kind.REAL_OVERRUN)
