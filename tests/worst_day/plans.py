"""A case with a blocked line through `recover`: a plan, its events sent back in, and a new plan later on."""

from dataclasses import replace

import timerec
from tests.worst_day import claims
from tests.worst_day.answers import answer_of_result
from tests.worst_day.clock import timed
from tests.worst_day.faults import Fault, Kind
from tests.worst_day.safety import safety_faults
from tests.worst_day.solves import admit
from timerec.railway.events import Forecast
from timerec.railway.journeys import LossPrices, loss, whole_trains

_AMPLE = 0.6
"""Seconds of the ticking clock. Most plans are proved by then."""


def examine_plans(case, faults):
    """Return the checks that it came to."""
    trouble = case.blockade
    events = [event for event in case.events if event.get("time", 0) <= case.moment]  # no plan can know of later ones
    case, scenario = admit(replace(case, events=[*events, trouble.closure], has_clock=True), faults)
    hurried = _recovered(case, scenario, case.short_limits[-1], faults)
    first = _recovered(case, scenario, _AMPLE, faults)
    faults += _claim_faults(first, hurried)
    faults += _holding_faults(case, scenario, first)
    planned = _replayed(case, scenario, first, faults)
    if not (planned and first.service):
        return []

    later = replace(case, events=[*case.events, *first.service, trouble.change], moment=trouble.later)
    later, scenario = admit(later, faults)
    measures = [event for event in first.plan.events if not isinstance(event, Forecast)]
    second = _recovered(later, scenario, _AMPLE, faults, revise=measures)
    if not second.found:
        return ["plan"]
    # The new plan takes the place of the old. A train that still starts where it did keeps its forecast.
    starts = {(train.id, train.enters) for train in scenario.trains}
    unchanged = {train.id for train in second.plan.scenario.trains if (train.id, train.enters) in starts}
    kept = [event for event in first.service if "expected" in event and event["train"] in unchanged]
    others = [event for event in later.events if not any(event is own for own in first.service)]
    _replayed(replace(later, events=others), scenario, second, faults, kept)
    return ["plan", "revised plan"]


def _recovered(case, scenario, limit, faults, revise=False):
    asked = f"recover --time-limit {limit} --missed {case.blockade.missed} at {case.now}" + (
        " --revise" if revise else ""
    )
    result, seconds = timed(
        timerec.recover, scenario, missed=case.blockade.missed, revise=revise, time_limit=limit, workers=1
    )
    faults += claims.overrun_faults(asked, limit, seconds)
    if result.found:
        answer = answer_of_result(f"{asked}: {result.service}", result)
        if result.plan.scenario.trains:
            going_on = [{"train": event["train"], "delay": 0} for event in case.events if "stands" in event]
            faults += safety_faults(result.plan.scenario, [*case.events, *going_on], answer)
        faults += _past_faults(scenario, result, answer)
        if result.lower_bound > result.value:
            faults.append(Fault(Kind.FALSE_BOUND, str(answer)))
    return result


def _past_faults(before, result, answer):
    """What has run has run, and nothing else has."""
    state, after = before.under_way, {train.id: train for train in result.plan.scenario.trains}
    for train in before.trains:
        past, left = list(state.times.get(train.id, ())), after.get(train.id)
        if past and (left is None or left.enters != train.enters or len(left.route) < min(len(past), len(train.route))):
            yield Fault(Kind.VANISHED, f"{train.id} is cancelled, or cut behind it; {answer}")
        elif past and answer.times[train.id][: len(past)] != past:
            yield Fault(Kind.PAST_CHANGED, f"{train.id} has had the times {past}; {answer}")
    for name, times in answer.times.items():
        if times and times[0] < state.now and not state.times.get(name):
            yield Fault(Kind.PAST_CHANGED, f"{name} is to have entered at {times[0]}; {answer}")


def _claim_faults(ample, other):
    both = f"{other.status}, {other.value}, bound {other.lower_bound}; but {ample.status}, {ample.value}"
    for one, another in ((ample, other), (other, ample)):
        if one.status == "infeasible" and another.found:
            yield Fault(Kind.FALSE_INFEASIBLE, both)
        elif another.found and not another.standstills and one.lower_bound > another.value:
            yield Fault(Kind.FALSE_BOUND, both)


def _cost(case, scenario):
    """Of the scenario's best schedule. None unless that is proved, and holds no train for good."""
    result = timerec.solve(scenario, "passenger-delay", time_limit=_AMPLE, workers=1)
    if result.status != "optimal" or result.standstills:
        return None
    return result.value + loss(scenario, LossPrices(whole_trains(scenario), case.blockade.missed)).cost


def _holding_faults(case, scenario, result):
    holding = None if result.assumed_until else _cost(case, scenario)
    if holding is not None and not (result.found and result.value <= holding):
        yield Fault(Kind.WORSE_THAN_HOLDING, f"{result.status}, {result.value}; but holding costs {holding}")
    elif result.holding is not None and result.value > result.holding and not _frees_trains(result):
        yield Fault(Kind.WORSE_THAN_HOLDING, f"{result.value}; but it says that holding costs {result.holding}")


def _frees_trains(result):
    """Trains that are jammed for good are worse than any cost."""
    return len(result.standstills) < len(result.holding_plan.result.standstills)


def _replayed(case, before, result, faults, kept=()):
    """Send the plan's events after the case's own. Return whether they were accepted."""
    if not (result.found and result.plan.scenario.trains):
        return False
    measures = [event for event in result.service if "expected" not in event]
    forecasts = [event for event in result.service if "expected" in event]
    about = f"at {case.now}, {result.service}"
    try:
        seconds = {event.get("as") for event in measures}  # these can be named only after the measures
        earlier, later = ([e for e in kept if (e["train"] in seconds) == is_second] for is_second in (False, True))
        events = [*case.events, *earlier, *measures, *later, *forecasts]
        after = timerec.disturb(timerec.parse_scenario(case.line), events=events, now=case.now)
    except timerec.InputError as error:
        faults.append(Fault(Kind.PLAN_REFUSED, f"{error}; {about}"))
        return False
    past, new_past = before.under_way, after.under_way
    for name in past.times.keys() | new_past.times.keys():
        times, new_times = past.times.get(name, ()), new_past.times.get(name, ())
        reported = [step for step in range(len(times)) if step not in past.assumed[name]]
        if any(step >= len(new_times) or new_times[step] != times[step] for step in reported):
            faults.append(
                Fault(Kind.PAST_CHANGED, f"{name} was reported at {times}, and is now at {new_times}; {about}")
            )
        if len(times) <= 1 < len(new_times):
            faults.append(Fault(Kind.LEFT_BEFORE_PLAN, f"{name} is taken to have left at {new_times[1]}; {about}"))
    if result.plan.result.status == "optimal" and not (result.assumed_until or result.standstills):
        cost = _cost(case, after)
        if cost not in (None, result.value):
            kind = Kind.PLAN_COSTS_OTHERWISE if _is_same_past(past, after) else Kind.PLAN_MOVES_SILENT_TRAINS
            faults.append(Fault(kind, f"{cost}, and not {result.value}; {about}"))
    return True


def _is_same_past(past, after):
    """Up to each train's entry into the station at which it now ends."""
    steps = {train.id: len(train.route) for train in after.trains}
    return all(
        list(past.times.get(name, ()))[:last] == list(after.under_way.times.get(name, ()))[:last]
        for name, last in steps.items()
    )
