"""The special rules in a railway's words."""

from timerec.clock import clock, span
from timerec.railway.places import Places, whereabouts
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Connection, Meet, Order, Restriction, Separation, SpecialRule
from timerec.report.text import count


def describe(rule: SpecialRule, scenario: Scenario, places: Places | None = None) -> str:
    """As a noun without its article. Many rules are described sooner if they share their `places`."""
    places = places or Places(scenario)
    if isinstance(rule, Closure | Restriction):
        period = f"from {clock(rule.start)} to {clock(rule.end)}"
        if isinstance(rule, Restriction):
            return f"restriction to {rule.speed:g} km/h {places.where(rule.resources[0])} {period}"
        part = f"of {count(rule.tracks, 'track')} " if rule.tracks else ""
        return f"closure {part}{places.where(rule.resource)} {period}"
    if isinstance(rule, Separation):
        return f"separation of {span(rule.time)} {rule.side} {rule.train} {places.where(rule.resource)}"
    first, second = rule.trains
    if isinstance(rule, Meet):
        return f"meet of {first} and {second} at {rule.place}"
    if isinstance(rule, Connection):
        kind = "decision that" if rule.decided else "connection by which"
        return f"{kind} {second} waits for {first} at {rule.place}"
    if isinstance(rule, Order):
        where = whereabouts(next(train for train in scenario.trains if train.id == second), rule.steps[1])
        return f"{'decision' if rule.decided else 'order'} that {first} goes before {second} {where}"
    return f"turnaround of {span(rule.time)} from {first} to {second}"
