"""A clash and its remedies in words."""

from timerec.clock import span
from timerec.railway.clash import Cancel, Lift, OneMoreTrack, Remedy, Shunt, TrainsClash, ValueTooSmall, WaitOutside
from timerec.railway.result import Clash
from timerec.railway.scenario import Scenario
from timerec.railway.special import is_decision
from timerec.report.text import count, listed
from timerec.report.wording.rules import describe

_NAMED = 5
"""How many of the trains that would wait outside a remedy names."""


def clash_in_words(clash: TrainsClash | ValueTooSmall, scenario: Scenario) -> Clash:
    if isinstance(clash, ValueTooSmall):
        target = "" if clash.reachable is None else f" to {clash.reachable}"
        return Clash((), (f"{clash.objective} at most {clash.limit}",), (f"raise the largest value allowed{target}",))
    rules = ["entry without waiting"] if clash.needs_waiting else []
    rules += clash.safety_rules
    rules += dict.fromkeys(describe(rule, scenario) for rule in clash.special)
    remedies = [_remedy(remedy, scenario) for remedy in clash.remedies]
    only = f"that frees only {listed(clash.trains)}, and other trains still clash"
    remedies += [f"{_remedy(remedy, scenario)}; {only}" for remedy in clash.partial_remedies]
    trains = tuple(train.id for train in scenario.trains if train.id in clash.trains)
    return Clash(trains, tuple(rules), tuple(dict.fromkeys(remedies)))


def _remedy(remedy: Remedy, scenario: Scenario) -> str:
    match remedy:
        case WaitOutside(delays):
            later = [f"{name} {span(seconds)} later" for name, seconds in delays.items()]
            if len(later) > _NAMED:
                later[_NAMED:] = [count(len(later) - _NAMED, "other train")]
            return "let trains wait outside (--wait-outside)" + (f": {listed(later)} would do" if later else "")
        case Shunt(working):
            return f"shunt the vehicles of {working.trains[0]} out of the way until {working.trains[1]} leaves"
        case Lift(rules):
            named = list(dict.fromkeys(f"the {describe(rule, scenario)}" for rule in rules))
            return f"{'withdraw' if is_decision(rules[0]) else 'lift'} {listed(named)}"
        case OneMoreTrack(station):
            return f"free one more track at {next(r.place for r in scenario.resources if r.id == station)}"
        case Cancel(trains):
            return f"cancel {listed([train.id for train in scenario.trains if train.id in trains])}"
