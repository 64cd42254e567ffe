"""A line with one more track at a place."""

from dataclasses import replace
from itertools import count

from timerec.railway.network import Resource, StationTrack
from timerec.railway.scenario import Scenario
from timerec.railway.special import SpecialRule, Turnaround


def loop_sites(line: Scenario) -> list[Resource]:
    """The stations and halts that trains use. Where each direction has tracks of its own, each side is a site."""
    used = {resource.place for train in line.trains for resource in train.route}
    return [resource for resource in line.resources if resource.type == "station" and resource.place in used]


def with_loop(line: Scenario, site: Resource) -> Scenario:
    """The line as if its file gave the site one more track. A halt gets signals too, and so becomes a station."""
    resources = []
    for resource in line.resources:
        if resource.id == site.id:
            resource = replace(resource, capacity=resource.capacity + 1, tracks=_with_another(resource.tracks))
        if resource.halt and resource.place == site.place:
            resource = replace(resource, halt=False)
        resources.append(resource)
    ending = {train.id for train in line.trains if train.route[-1].id == site.id and site.capacity == 1}
    return replace(line, resources=tuple(resources), special=tuple(_keeping(rule, ending) for rule in line.special))


def _with_another(tracks: tuple[StationTrack, ...]) -> tuple[StationTrack, ...]:
    """The new track is as long as the longest, and has a platform if any has."""
    if not tracks:
        return ()
    names = {track.name for track in tracks}
    name = next(str(number) for number in count(len(tracks) + 1) if str(number) not in names)
    lengths = [track.length for track in tracks if track.length is not None]
    length = max(lengths) if len(lengths) == len(tracks) else None
    return (*tracks, StationTrack(name, length, any(track.platform for track in tracks)))


def _keeping(rule: SpecialRule, ending: set[str]) -> SpecialRule:
    """In a table, a guessed working keeps its track unless that is the station's only one."""
    if isinstance(rule, Turnaround) and rule.guessed and rule.trains[0] in ending:
        return replace(rule, holds_track=True)
    return rule
