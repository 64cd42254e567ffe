"""What trips tell about the map: which stations follow each other, and which of them a fast train passes."""

import heapq
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import count, pairwise
from math import inf

from timerec.formats.published import PublishedTrip, Station, beeline

Chain = tuple[Station, ...]

BENDS = 1.35
"""How much longer than a beeline a way may be, and still be taken for the same track."""
_NOMINAL_SPEED = 15
"""Metres a second, for stations without coordinates."""
_USUAL_HOP = 180
_STOP_LOSS = 90


class HopGraph:
    """A hop is two calls that follow each other in some trip."""

    def __init__(self, trips: Iterable[PublishedTrip]) -> None:
        self.patterns: dict[Chain, list[PublishedTrip]] = {}
        self.hops: dict[Station, dict[Station, float]] = {}
        """The shortest running time of each hop, in either direction."""
        for trip in trips:
            self.patterns.setdefault(tuple(call.station for call in trip.calls), []).append(trip)
            for a, b in pairwise(trip.calls):
                known = a.departure is not None and b.arrival is not None and not trip.fault
                seconds = (b.arrival or 0) - (a.departure or 0) if known else inf
                if seconds <= self.hops.setdefault(a.station, {}).get(b.station, inf):
                    self.hops[a.station][b.station] = self.hops.setdefault(b.station, {})[a.station] = seconds
        self.passed = cache(self._passed)
        self.apart = cache(self._metres)

    def seconds(self, chain: Sequence[Station]) -> float:
        return sum(self.hops[a].get(b, inf) for a, b in pairwise(chain))

    def metres(self, *chain: Station) -> float:
        return sum(map(self.apart, chain, chain[1:]))

    def _metres(self, a: Station, b: Station) -> float:
        if distance := beeline(a, b):
            return distance
        if b not in self.hops[a]:
            return 0 if a is b else inf
        seconds = self.hops[a][b] if self.hops[a][b] < inf else self._shares.get(frozenset((a, b)), _USUAL_HOP)
        return _NOMINAL_SPEED * max(seconds, 30)

    @cached_property
    def _shares(self) -> dict[frozenset[Station], float]:
        """The seconds of hops to and from calls without times: equal shares of the time across them."""
        shares: dict[frozenset[Station], float] = {}
        for pattern, trips in self.patterns.items():
            calls = trips[0].calls
            timed = [] if trips[0].fault else [n for n, call in enumerate(calls) if call.departure is not None]
            for i, j in pairwise(timed):
                share = ((calls[j].arrival or 0) - (calls[i].departure or 0)) / (j - i)
                for hop in map(frozenset, pairwise(pattern[i : j + 1])):
                    shares[hop] = min(share, shares.get(hop, inf))
        return shares

    def is_direct(self, chain: Sequence[Station]) -> bool:
        """Whether a train from its first station to its last, without a call, would run through the others."""
        length, direct = self.metres(*chain), self.metres(chain[0], chain[-1])
        if length <= BENDS * direct:
            return length < inf
        # A winding line: the train that does not call takes nearly as long as one that does.
        fast = self.seconds([chain[0], chain[-1]])
        return length <= 3 * direct and self.seconds(chain) <= BENDS * fast + _STOP_LOSS * (len(chain) - 2) < inf

    def _passed(self, start: Station, end: Station) -> Chain:
        """A hop with the stations that it passes, as far as shorter hops show them."""
        direct = self.metres(start, end)
        path = self.shortest(start, end, below=direct) if direct < inf else None
        return self.in_full(path) if path and self.is_direct(path) else (start, end)

    def in_full(self, chain: Sequence[Station]) -> Chain:
        """With the stations that its hops pass, and without a way there and back."""
        full = [chain[0]]
        for a, b in pairwise(chain):
            for station in self.passed(a, b)[1:]:
                full[full.index(station) if station in full else len(full) :] = [station]
        return tuple(full)

    def shortest(self, start: Station, end: Station, below: float = inf) -> Chain | None:
        """The shortest way by hops that are each shorter than `below`."""
        order = count()
        queue: list[tuple[float, int, float, Chain]] = [(0, next(order), 0, (start,))]
        done = set()
        while queue:
            _, _, length, path = heapq.heappop(queue)
            if path[-1] is end:
                return path
            if path[-1] not in done:
                done.add(path[-1])
                for station in self.hops.get(path[-1], ()):
                    step = inf if station in done else self.apart(path[-1], station)
                    if step < below and (least := length + step + (beeline(station, end) or 0)) <= 2 * below:
                        heapq.heappush(queue, (least, next(order), length + step, (*path, station)))
        return None
