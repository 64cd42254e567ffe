"""How long the line's sections are."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from math import inf
from statistics import median

from timerec.drafting.traffic.corridor import Corridor
from timerec.formats.published import beeline

_UNITS = {"feet": 0.3048, "metres": 1, "kilometres": 1000, "miles": 1609.344}
_SHORTEST = 100


def positions(way: Corridor, is_feed: bool) -> tuple[list[float], str]:
    """Each station's km, and where these come from."""
    pairs = list(pairwise(way.stations))
    beelines = [beeline(a, b) for a, b in pairs]
    stated = _stated(way)
    unit = _unit(stated, beelines) if is_feed else "kilometres"
    lengths, measured = [], 0
    for pair, along, direct, most in zip(pairs, stated, beelines, _longest(way, beelines), strict=True):
        if unit and along and (not direct or 0.9 <= along * _UNITS[unit] / direct <= 4):
            lengths.append(along * _UNITS[unit])
            measured += 1
        else:
            lengths.append(min(direct, most) if direct else way.network.metres(*pair))
    if unit and 2 * measured >= len(pairs):
        source = f"the feed's distances, which its coordinates show to be in {unit}" if is_feed else "the table"
    elif 2 * sum(map(bool, beelines)) >= len(pairs):
        source = "beelines between the stations, so a little short"
    else:
        source = f"the running times, as {'the feed has no coordinates' if is_feed else 'the table has no column km'}"
    metres = (3000 if length == inf else min(max(length, _SHORTEST), 2_000_000) for length in lengths)
    return [round(done / 1000, 2) for done in accumulate(metres, initial=0)], source


def _longest(way: Corridor, beelines: Sequence[float | None]) -> list[float]:
    """A section that trains would cover far faster than all others ends at a station with wrong coordinates."""
    seconds = [way.network.seconds(pair) + 30 for pair in pairwise(way.stations)]
    paces = sorted(metres / time for metres, time in zip(beelines, seconds, strict=True) if metres and time < inf)
    if len(paces) < 6:
        return [inf] * len(seconds)
    brisk = paces[len(paces) * 3 // 4]
    return [
        # Over a long section, a train does reach a higher average.
        brisk * time if metres and metres / time > (1.6 if time < 360 else 3) * brisk else inf
        for metres, time in zip(beelines, seconds, strict=True)
    ]


def _stated(way: Corridor) -> list[float | None]:
    """Each section by shape_dist_traveled, in the feed's own unit."""
    index = {station: n for n, station in enumerate(way.stations)}
    found: list[list[float]] = [[] for _ in way.stations[1:]]
    for pattern, trips in way.network.patterns.items():
        for n, (a, b) in enumerate(pairwise(pattern)):
            if a in index and b in index and abs(index[a] - index[b]) == 1:
                start, end = trips[0].calls[n].distance, trips[0].calls[n + 1].distance
                if start is not None and end is not None and end > start:
                    found[min(index[a], index[b])].append(end - start)
    return [median(lengths) if lengths else None for lengths in found]


def _unit(stated: Sequence[float | None], beelines: Sequence[float | None]) -> str | None:
    """GTFS leaves the unit open. Track is a little longer than a beeline, and never shorter."""
    ratios = [along / direct for along, direct in zip(stated, beelines, strict=True) if along and direct]
    return next((unit for unit, metres in _UNITS.items() if ratios and 0.9 <= median(ratios) * metres <= 2), None)
