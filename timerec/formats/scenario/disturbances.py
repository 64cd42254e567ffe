"""Disturbances laid over a scenario: late trains and closed track."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from timerec.formats.scenario.special import closure
from timerec.formats.text.fields import one_of
from timerec.formats.text.times import parse_duration, parse_time
from timerec.railway.scenario import Scenario


def disturb(
    scenario: Scenario,
    *,
    delays: Mapping[str, int | str] | None = None,
    closures: Iterable[tuple[str, int | str, int | str]] = (),
    wait_outside: bool = False,
) -> Scenario:
    """A copy of the scenario with further disturbances. Times are written as in a scenario file.

    `delays` replace the named trains' own. A closure is (resource or place, from, to).
    `wait_outside` lets trains wait before they enter.
    """
    train_id = one_of(dict.fromkeys(train.id for train in scenario.trains), "train")
    late = {train_id(name, "delay"): parse_duration(by, f"delay of {name!r}") for name, by in (delays or {}).items()}
    tracks = _closable(scenario)
    special = list(scenario.special)
    for name, start, end in closures:
        where = f"closure of {one_of(tracks, 'resource or place')(name, 'closure')!r}"
        special += [closure(track, parse_time(start, where), parse_time(end, where), where) for track in tracks[name]]
    return replace(
        scenario,
        rules=replace(scenario.rules, wait_outside=scenario.rules.wait_outside or wait_outside),
        trains=tuple(replace(train, delay=late.get(train.id, train.delay)) for train in scenario.trains),
        special=tuple(special),
    )


def _closable(scenario: Scenario) -> dict[str, list[str]]:
    """The resources that each name stands for."""
    places: dict[str, list[str]] = {}
    for resource in scenario.resources:
        places.setdefault(resource.place, []).append(resource.id)
    return places | {resource.id: [resource.id] for resource in scenario.resources}
