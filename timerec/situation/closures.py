"""Closures, speed restrictions and reopenings, as special rules."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from timerec.formats.scenario.running import running_time
from timerec.railway.events import Closed, Reopened
from timerec.railway.network import Resource
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Restriction, SpecialRule


def rules_for(event: Closed, resources: Mapping[str, Resource]) -> list[SpecialRule]:
    track, start, end = event.track, event.start, event.end
    rules: list[SpecialRule] = []
    if event.speed is not None:
        for part in track.parts:
            seconds = tuple(running_time(resources[name].length or 0, event.speed) for name in part)
            rules.append(Restriction(part, start, end, event.speed, seconds))
        return rules
    closed_tracks = None  # all of them
    if event.named:
        closed_tracks = 1
    elif len(track.resources) == 1:
        closed_tracks = event.tracks
    rules += [Closure(name, start, end, closed_tracks, event.named) for name in track.resources]
    rules += [Closure(name, start, end, implied=True) for name in track.within]
    return rules


def reopened(rules: Iterable[SpecialRule], event: Reopened, links: Iterable[tuple[str, str]]) -> list[SpecialRule]:
    """A reopening cuts short the closures and restrictions that hold at its moment."""
    opened = set(event.track.resources)
    adjoining = {name for link in links if not opened.isdisjoint(link) for name in link}

    def is_lifted(rule: Closure | Restriction) -> bool:
        if not rule.start <= event.time <= rule.end:
            return False
        if isinstance(rule, Restriction):
            return event.only != "closure" and not event.named and opened.issuperset(rule.resources)
        if event.only == "restriction":
            return False
        return rule.resource in (adjoining if rule.implied else opened) and event.named in (None, rule.track)

    left: list[SpecialRule] = []
    for rule in rules:
        if not (isinstance(rule, Closure | Restriction) and is_lifted(rule)):
            left.append(rule)
        elif rule.start < event.time:
            left.append(replace(rule, end=event.time - 1, announced_end=rule.announced_end or rule.end))
    return left


def as_it_stood(scenario: Scenario, now: int) -> Scenario:
    """Without the closures, restrictions and reopenings that begin after `now`. They cannot have changed the past."""
    rules: list[SpecialRule] = []
    for rule in scenario.special:
        if not isinstance(rule, Closure | Restriction) or rule.end < now:
            rules.append(rule)
        elif rule.start <= now:
            rules.append(replace(rule, end=rule.announced_end or rule.end))
    return replace(scenario, special=tuple(rules))
