"""How long the line's sections are."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from math import inf
from statistics import median

from timerec.drafting.traffic.corridor import Corridor
from timerec.formats.published import beeline

_UNITS = {"feet": 0.3048, "metres": 1, "kilometres": 1000, "miles": 1609.344}
_SHORTEST = 100
_UNKNOWN = 3000


def positions(way: Corridor, is_feed: bool) -> tuple[list[float], str]:
    """Each station's km, and where these come from."""
    pairs = list(pairwise(way.stations))
    beelines = [beeline(a, b) for a, b in pairs]
    spans = _spans(way)
    stated = [spans.get((n, n + 1)) for n in range(len(pairs))]
    unit = _unit(stated, beelines) if is_feed else "kilometres"
    stated = _with_gaps_shared(stated, spans, [way.network.metres(*pair) for pair in pairs])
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
    if not is_feed and measured and 2 * measured < len(pairs):
        source = "the table where it has them, and else the running times"
    metres = (_UNKNOWN if length == inf else min(max(length, _SHORTEST), 2_000_000) for length in lengths)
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


def _spans(way: Corridor) -> dict[tuple[int, int], float]:
    """How far trips run from one of the line's stations to the next that has a distance, in the source's own unit."""
    index = {station: n for n, station in enumerate(way.stations)}
    found: dict[tuple[int, int], list[float]] = {}
    for pattern, trips in way.network.patterns.items():
        calls = max((trip.calls for trip in trips), key=lambda calls: sum(c.distance is not None for c in calls))
        known = [(n, call.distance) for n, call in enumerate(calls) if call.distance is not None]
        for (m, start), (n, end) in pairwise(known):
            numbers = [index.get(station, -1) for station in pattern[m : n + 1]]
            in_order = sorted(set(numbers))
            if end > start and in_order[0] >= 0 and numbers in (in_order, in_order[::-1]):
                found.setdefault((in_order[0], in_order[-1]), []).append(end - start)
    return {span: median(lengths) for span, lengths in found.items()}


def _with_gaps_shared(
    stated: Sequence[float | None], spans: Mapping[tuple[int, int], float], estimates: Sequence[float]
) -> list[float | None]:
    """A station without a distance divides the span across it, in proportion to the estimates of its sections."""
    lengths = list(stated)
    for first, last in sorted(spans, key=lambda span: span[1] - span[0]):
        shares = {n: estimates[n] if 0 < estimates[n] < inf else _UNKNOWN for n in range(first, last) if not lengths[n]}
        rest = spans[first, last] - sum(length or 0 for length in lengths[first:last])
        if rest > 0:
            for n, share in shares.items():
                lengths[n] = rest * share / sum(shares.values())
    return lengths


def _unit(stated: Sequence[float | None], beelines: Sequence[float | None]) -> str | None:
    """GTFS leaves the unit open. Track is a little longer than a beeline, and never shorter."""
    ratios = [along / direct for along, direct in zip(stated, beelines, strict=True) if along and direct]
    return next((unit for unit, metres in _UNITS.items() if ratios and 0.9 <= median(ratios) * metres <= 2), None)
