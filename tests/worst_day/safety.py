"""Judges of where a schedule puts the trains. They use times, routes and capacities, and none of TimeRec's rules."""

from collections import defaultdict
from itertools import combinations
from math import inf
from typing import NamedTuple

from tests.worst_day.events import in_force
from tests.worst_day.faults import Fault, Kind


class Stay(NamedTuple):
    """A train's time on one resource. That of a working is one stay of two trains."""

    start: int
    end: float
    trains: tuple[str, ...]
    forced: bool
    """Whether reports have put it there."""
    track: str | None
    came_from: str | None
    goes_to: str | None


def safety_faults(scenario, events, answer):
    """`scenario` has the trains as the accepted `events` have left them."""
    if not answer.found:
        return
    now = scenario.under_way.now if scenario.under_way else -1
    facts = [event for event in in_force(events) if "stands" in event or event.get("time", inf) <= now]
    stays = _stays(scenario, facts, answer, now)
    for resource in scenario.resources:
        yield from _overlaps(resource, stays[resource.id], answer, now)
    yield from _swaps(scenario, stays, answer)
    yield from _entries_into_closed_track(scenario, stays, answer)
    yield from _failures_ignored(scenario, in_force(events), answer, now)


def _steps_of(train, fact):
    """The steps in one of which a report or a failure has the train. Empty if they are not on its route."""
    stations = {resource.place: step for step, resource in enumerate(train.route) if resource.type == "station"}
    if fact.get("resource") == "end":
        return range(len(train.route) - 1, len(train.route))
    if "resource" in fact:
        return [step for step, resource in enumerate(train.route) if resource.id == fact["resource"]]
    places = (fact.get("stands") or fact.get("arrived") or fact["departed"]).split("-")
    if not all(place in stations for place in places):
        return []
    first = stations[places[0]]
    if len(places) == 2:
        return range(first + 1, stations[places[1]])
    return [first + 1] if "departed" in fact else [first]


def _reach(train, facts):
    """The last step to which its reports commit it: one that has left a station runs on to the next signal."""
    own = [fact for fact in facts if fact["train"] == train.id]
    reach = max((step for fact in own for step in _steps_of(train, fact)), default=-1)
    if any(
        fact.get("stands", "").startswith(f"{train.route[-1].place}-") for fact in own if not _steps_of(train, fact)
    ):
        return len(train.route) - 1  # it has failed beyond the station to which its `ends` has set it back
    while 0 <= reach < len(train.route) - 1 and (train.route[reach].type != "station" or train.route[reach].halt):
        reach += 1
    return reach


def _stays(scenario, facts, answer, now):
    """By resource. A held train stays for good where its times end."""
    by_train = {}
    for train in scenario.trains:
        route = answer.routes.get(train.id) or [resource.id for resource in train.route]
        times, reach = [*answer.times.get(train.id, ()), inf], _reach(train, facts)
        past = len(scenario.under_way.times.get(train.id, ())) if scenario.under_way else 0
        by_train[train.id] = [
            (
                route[step],
                Stay(
                    times[step],
                    times[step + 1],
                    (train.id,),
                    forced=step <= reach and (step < past or times[step] <= now),
                    track=answer.tracks.get(train.id, {}).get(train.route[step].place),
                    came_from=route[step - 1] if step else None,
                    goes_to=route[step + 1] if step + 1 < len(route) else None,
                ),
            )
            for step in range(min(len(route), len(times) - 1))
        ]
    for rule in scenario.special:
        if getattr(rule, "holds_track", False):
            _join(*(by_train[name] for name in rule.trains))
    stays = defaultdict(list)
    for own in by_train.values():
        for resource, stay in own:
            stays[resource].append(stay)
    return stays


def _join(arriving, leaving):
    """Vehicles hold their track between two trains. Those of a train that is held outside are put away."""
    if not arriving or not leaving:
        return
    (resource, last), (next_resource, first) = arriving[-1], leaving[0]
    if last.goes_to is not None or last.end == inf or first.end <= last.start:
        return
    if resource == next_resource:
        del leaving[0]
        trains, forced = last.trains + first.trains, last.forced or first.forced
        last = last._replace(end=first.end, trains=trains, forced=forced, goes_to=first.goes_to)
    else:
        last = last._replace(end=max(last.end, first.start))
    arriving[-1] = resource, last


def _excused(stays, answer):
    """Reports may force trains together, but never without a word."""
    return answer.warns and all(stay.forced for stay in stays)


def _names(stays):
    return " and ".join("/".join(stay.trains) for stay in stays)


def _overlaps(resource, stays, answer, now):
    for moment in sorted({stay.start for stay in stays}):
        inside = [stay for stay in stays if stay.start <= moment < stay.end]
        if len(inside) > resource.capacity and not _excused(inside, answer):
            yield Fault(Kind.OVERLAP, f"{_names(inside)} are in {resource.id} at {moment}; {answer}")
            return
    # Nobody reports a train's track, so only the stays that are not over have one for sure.
    for pair in combinations([stay for stay in stays if stay.track and stay.end > now], 2):
        a, b = pair
        if a.track == b.track and max(a.start, b.start) < min(a.end, b.end) and not _excused(pair, answer):
            yield Fault(Kind.SHARED_TRACK, f"{_names(pair)} are on track {a.track} of {resource.id}; {answer}")


def _swaps(scenario, stays, answer):
    """Two trains that change places in one second have passed through each other."""
    single = {resource.id for resource in scenario.resources if resource.capacity == 1}
    for resource in sorted(single):
        for a, b in combinations(sorted(stays[resource], key=lambda stay: stay.start), 2):
            head_on = a.end == b.start and a.goes_to == b.came_from and a.goes_to in single
            if head_on and not (answer.warns and a.forced and b.forced):
                yield Fault(Kind.OVERLAP, f"{_names((a, b))} pass through each other in {resource}; {answer}")


def _entries_into_closed_track(scenario, stays, answer):
    for rule in scenario.special:
        if type(rule).__name__ == "Closure" and not rule.tracks and not rule.track:
            for stay in stays[rule.resource]:
                if rule.start < stay.start < rule.end and not stay.forced:
                    yield Fault(Kind.CLOSED_TRACK, f"{_names([stay])} enters {rule.resource} at {stay.start}; {answer}")


def _failures_ignored(scenario, events, answer, now):
    """A train stays where it has failed. If a forecast follows, it has still got that far."""
    for train in scenario.trains:
        own = [event for event in events if event.get("train") == train.id]
        failures = [event for event in own if "stands" in event]
        if len(failures) != 1 or any("time" in event or "ends" in event for event in own):
            continue
        steps, times = _steps_of(train, failures[0]), answer.times.get(train.id)
        if not steps or times is None or answer.warns:
            continue
        goes_on = any("delay" in event or "expected" in event for event in own[own.index(failures[0]) :])
        # A failure sets the clock, so a scenario without one has forgotten it.
        was_due = now < 0 or train.enters + train.delay + sum(train.durations[: steps[0] + 1]) <= now
        if not goes_on and len(times) - 1 > steps[-1]:
            yield Fault(Kind.FAILURE_IGNORED, f"{train.id} runs on from {failures[0]['stands']}; {answer}")
        elif was_due and (len(times) <= steps[0] or times[steps[0]] > now + scenario.rules.report_tolerance):
            yield Fault(Kind.FAILURE_IGNORED, f"{train.id} has not reached {failures[0]['stands']}; {answer}")


def vanished_faults(scenario, events, answer):
    """A train that is reported or has failed keeps that place on its route, unless its own `ends` takes it off."""
    if not answer.found:
        return
    now = scenario.under_way.now if scenario.under_way else -1
    trains, standing = {train.id: train for train in scenario.trains}, in_force(events)
    for fact in standing:
        if "stands" not in fact and fact.get("time", inf) > now:
            continue
        name = fact["train"]
        if any("ends" in event and event["train"] == name for event in standing):
            continue
        if name not in trains or name not in answer.times or not _steps_of(trains[name], fact):
            yield Fault(Kind.VANISHED, f"{name} is gone after {fact}; {answer}")


def turn_back_faults(before, event):
    """The train that another `becomes` must not be under way elsewhere. `before` is the scenario without that."""
    for train in before.trains:
        step = len(before.under_way.times.get(train.id, ())) - 1
        if train.id == event["becomes"] and 0 < step < len(train.route):
            here = train.route[step]
            if event["ends"] not in (train.route[0].place, here.place):
                yield Fault(Kind.VANISHED, f"{train.id} is taken from {here.id} by {event}")
