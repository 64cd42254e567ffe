"""A station's tracks over time: each train's stay, the vehicles between trips, and what is closed."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from timerec.clock import NEVER
from timerec.desk.solved import Solved
from timerec.errors import InputError
from timerec.railway.network import Resource
from timerec.railway.running import has_stopped, padded
from timerec.railway.special import Closure, closed_tracks, workings
from timerec.railway.trains import Train
from timerec.report.pages.line_chart import styles_of
from timerec.report.wording.names import PartNames

_WHOLE = "closure whole"
"""The style of a closure that shuts particular tracks, and not just a number of them."""


class _Bar(NamedTuple):
    style: str
    start: int
    end: int
    title: str
    train: str | None = None
    call: str | None = None
    """What a decision calls the station, while there is still a choice."""


class _Occupancy(NamedTuple):
    """Bars that lie on one track, one after the other."""

    bars: list[_Bar]
    track: str | None


def station_data(outcome: Solved, place: str) -> dict[str, Any]:
    """As the page's script reads it. Tracks without a name are alike, so a train is shown on any that is free."""
    resources = [r for r in outcome.scenario.resources if r.type == "station" and r.place == place]
    if not resources:
        raise InputError(f"there is no station {place!r}")
    tracks, unused, named = [], 0, PartNames(outcome.scenario)
    for resource in resources:
        names: list[str | None] = [track.name for track in resource.tracks]
        names = names or [None] * resource.capacity
        bars = _laid_out([*_closures(outcome, resource), *_stays(outcome, resource)], names)
        needed = len(resource.tracks) or max(2, sum(any(bar.style != _WHOLE for bar in lane) for lane in bars))
        unused += len(names[needed:])
        for i, name in enumerate(names[:needed]):
            track = {"name": name, "label": _label(resource, i), "resource": resource.id}
            tracks.append(track | {"bars": [bar._asdict() | {"title": named(bar.title)} for bar in bars[i]]})
    return {"place": place, "tracks": tracks, "unused": unused}


def _label(resource: Resource, i: int) -> str:
    side = {"odd": " ↓", "even": " ↑", None: ""}[resource.direction]
    if not resource.tracks:
        return ("platform" if resource.halt else "a track") + side
    track = resource.tracks[i]
    parts = [f"track {track.name}{side}"]
    if track.length:
        parts.append(f"{track.length:g} m")
    if not track.platform:
        parts.append("no platform")
    return ", ".join(parts)


def _laid_out(stays: list[_Occupancy], names: list[str | None]) -> list[list[_Bar]]:
    lanes: list[list[_Bar]] = [[] for _ in names]
    for bars, track in sorted(stays, key=lambda stay: (stay.track is None, stay.bars[0].start)):
        start, end = bars[0].start, bars[-1].end
        fitting = [lane for lane, name in zip(lanes, names, strict=True) if track in (None, name)] or lanes
        if bars[0].style == _WHOLE:
            for lane in fitting:
                lane += bars
        else:
            trains = ([bar for bar in lane if bar.style != _WHOLE] for lane in fitting)
            clashes = [sum(bar.start < end and start < bar.end for bar in lane) for lane in trains]
            fitting[clashes.index(min(clashes))] += bars
    return lanes


def _closures(outcome: Solved, resource: Resource) -> Iterator[_Occupancy]:
    def bar(style: str, start: int, end: int) -> _Bar:
        since, until = (outcome.scenario.clock.spoken(time, outcome.now) for time in (start, end))
        when = f"from {since} until further notice" if end >= NEVER else f"from {since} to {until}"
        return _Bar(style, start, end, f"closed {when}")

    rules = [rule for rule in outcome.scenario.special if isinstance(rule, Closure) and rule.resource == resource.id]
    for rule in (rule for rule in rules if rule.track or not rule.tracks):
        yield _Occupancy([bar(_WHOLE, rule.start, rule.end)], rule.track)
    for start, end in closed_tracks([rule for rule in rules if not rule.track], resource):
        yield _Occupancy([bar("closure", start + 1, end - 1)], None)


def _stays(outcome: Solved, resource: Resource) -> Iterator[_Occupancy]:
    """A train, its vehicles and the train that they become make one stay."""
    trains, styles, stays = outcome.trains, styles_of(outcome.scenario), dict[tuple[str, int], _Occupancy]()
    schedule = outcome.result.runs
    for name, train in trains.items():
        for j, own in enumerate(train.route[: len(schedule[name].times)]):
            if own.id == resource.id:
                track = schedule[name].tracks.get(train.call_name(j))
                stays[name, j] = _Occupancy([_bar(outcome, train, j, styles[train.category.id])], track)
    for a, b in (rule.trains for rule in workings(outcome.scenario.special) if trains.keys() >= set(rule.trains)):
        if stay := stays.get((a, len(trains[a].route) - 1)):
            last, leaves = stay.bars[-1], padded(trains[b], schedule[b].times)[0]
            if last.end < leaves:
                style, title = f"vehicles {styles[trains[a].category.id]}", f"The vehicles of {a} become {b}"
                stay.bars.append(last._replace(style=style, start=last.end, end=leaves, title=title))
            stay.bars.extend(stays.pop((b, 0)).bars if (b, 0) in stays else ())
    return iter(stays.values())


def _bar(outcome: Solved, train: Train, j: int, colour: str) -> _Bar:
    times, now = padded(train, outcome.result.times[train.id]), outcome.now
    style = "stands"
    if j == 0:
        does = "starts"
    elif j == len(train.route) - 1:
        does = "ends"
    elif times[j + 1] == NEVER or train.route[j].place in train.stops or has_stopped(train, times, j):
        does = "stops"
    else:
        does, style = "runs through", "passes"
    title = f"{train.id} {does}\n{outcome.scenario.clock.period(times[j], times[j + 1], now)}"
    call = train.call_name(j) if times[j] >= now else None
    return _Bar(f"{style} {colour}", times[j], times[j + 1], title, train.id, call)
