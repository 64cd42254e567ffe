"""Draws the delays of a study's runs at random."""

import random
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from timerec.planning.delays import Delays, OwnDelay, departures
from timerec.railway.scenario import Scenario

EntryDraw = Callable[[Sequence[str], str, float, int], dict[str, int]]
"""From the trains' ids, a seed, the share that is late and the longest delay, to the late trains' entry delays."""


class Draws(NamedTuple):
    seed: int
    runs: tuple[Delays, ...]
    source: dict[str, Any]
    """Where they come from, as the JSON has it."""


def drawn_in_order(ids: Sequence[str], seed: str, share: float, max_delay: int) -> dict[str, int]:
    """For one line by itself, whose published figures rest on these draws. One train at least is late."""
    chance = random.Random(seed)
    late = [name for name in ids if chance.random() < share] or [chance.choice(ids)]
    return {name: chance.randint(1, max_delay) for name in late}


def drawn_by_id(ids: Sequence[str], seed: str, share: float, max_delay: int) -> dict[str, int]:
    """A train's delay depends on its id, and not on which others there are. If none is late, the nearest to it is."""
    chances = {name: random.Random(f"{seed}:entry:{name}") for name in ids}
    luck = {name: chance.random() for name, chance in chances.items()}
    late = [name for name in ids if luck[name] < share] or [min(ids, key=luck.__getitem__)]
    return {name: chances[name].randint(1, max_delay) for name in late}


def random_draws(
    lines: Sequence[Scenario], entry_draw: EntryDraw, runs: int, seed: int, share: float, on_the_way: float, most: int
) -> Draws:
    """Each train enters late with the chance `share`, and loses time with the chance `on_the_way`, up to `most` s."""
    places, drawn = common_places(lines), []
    for number in range(runs):
        entries = entry_draw(list(places), f"{seed}:{number}", share, most) if share else {}
        losses = _losses(places, f"{seed}:{number}", on_the_way, most) if on_the_way else {}
        drawn.append({name: OwnDelay(entries.get(name, 0), losses.get(name, {})) for name in entries | losses})
    return Draws(seed, tuple(drawn), {"share": share, "on_the_way": on_the_way, "max_delay": most})


def _losses(places: Mapping[str, set[str]], seed: str, share: float, most: int) -> dict[str, dict[str, int]]:
    losses = {}
    for name, passed in places.items():
        chance = random.Random(f"{seed}:way:{name}")
        if chance.random() < share and passed:
            seconds = chance.randint(1, most)
            losses[name] = {chance.choice(sorted(passed)): seconds}
    return losses


def common_places(lines: Sequence[Scenario]) -> dict[str, set[str]]:
    """By train: the places that it leaves on every line that has it. A delay elsewhere would not be the same on all."""
    places: dict[str, set[str]] = {}
    for line in lines:
        for train in line.trains:
            left = set(departures(train))
            places[train.id] = places.get(train.id, left) & left
    return places
