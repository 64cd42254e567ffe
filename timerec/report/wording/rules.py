"""The special rules in a railway's words."""

from timerec.clock import span
from timerec.railway.places import Places, whereabouts
from timerec.railway.scenario import Scenario
from timerec.railway.special import (
    Closure,
    Connection,
    Meet,
    Precedence,
    Restriction,
    Separation,
    SpecialRule,
    TrackOrder,
)
from timerec.report.text import count


def describe(rule: SpecialRule, scenario: Scenario, places: Places | None = None) -> str:
    """As a noun without its article. Many rules are described sooner if they share their `places`."""
    places = places or Places(scenario)
    if isinstance(rule, Closure | Restriction):
        when = scenario.clock.period(rule.start, rule.end)
        if isinstance(rule, Restriction):
            return f"restriction to {rule.speed:g} km/h {places.where(rule.resources[0])} {when}"
        if rule.track:
            return f"closure of track {rule.track} {places.where(rule.resource)} {when}"
        if rule.tracks:
            return f"closure of {count(rule.tracks, 'track')} {places.where(rule.resource)} {when}"
        return f"closure {places.where(rule.resource)} {when}"
    if isinstance(rule, TrackOrder):
        where = whereabouts(next(train for train in scenario.trains if train.id == rule.train), rule.step)
        return f"decision that {rule.train} uses track {rule.track} {where}"
    if isinstance(rule, Separation):
        return f"separation of {span(rule.time)} {rule.side} {rule.train} {places.where(rule.resource)}"
    first, second = rule.trains
    if isinstance(rule, Meet):
        return f"meet of {first} and {second} at {rule.place}"
    if isinstance(rule, Connection):
        kind = "decision that" if rule.decided else "connection by which"
        return f"{kind} {second} waits for {first} at {rule.place}"
    if isinstance(rule, Precedence):
        where = whereabouts(next(train for train in scenario.trains if train.id == second), rule.steps[1])
        return f"{'decision' if rule.decided else 'order'} that {first} goes before {second} {where}"
    kind = "guessed turnaround" if rule.guessed else "turnaround"
    return f"{kind} of {span(rule.time)} from {first} to {second}"
