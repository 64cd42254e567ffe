"""Plans that are worth a schedule: the textbook's, and those that differ from a good one in a pair of trains.

Each trip leaves out one stretch at most here. The vehicles stay in balance as another trip leaves out the way back.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import combinations, islice, product

from timerec.recovery.effort import Effort
from timerec.recovery.estimate import Estimate, Estimator
from timerec.recovery.plans import Depot, End
from timerec.recovery.trips import Parts
from timerec.recovery.trouble import Trouble

Gap = tuple[Depot, Depot] | None
"""Where a trip's vehicles stay, and where it needs others. None if it runs whole."""

_NEAREST = 4
"""How many stations on each side of the disruption are thought of."""
_GAPS = 6
"""How many ways to cut it are tried for a train that the trouble has hit."""
_PARTNERS = 3
"""With how many trains the other way, the nearest in time."""
_PATIENCE = 40
"""After so many changes in a row that the estimate rejects, a plan is left as it is."""


class Proposals:
    def __init__(self, estimator: Estimator, trouble: Trouble, effort: Effort) -> None:
        self._estimator, self._service, self._trouble = estimator, estimator.service, trouble
        self._effort = effort
        self._ways: dict[int, dict[Gap, Parts]] = defaultdict(dict)
        """The ways to run that are tried for each trip."""
        self._users: dict[Gap, set[int]] = defaultdict(set)
        self._steps = [
            {self._service.depot(End(n, step)): step for step in trip.freedom.turning}
            for n, trip in enumerate(self._service.trips)
        ]
        for n in trouble.hit:
            if not effort.over:
                self._add_cuts(n)
        self.bases = [self._balanced(keeps_cuts=True), self._balanced(keeps_cuts=False)]
        """What others are made from: the plan in force as far as it is still allowed, and as little of it as can be."""

    def _balanced(self, keeps_cuts: bool) -> tuple[Parts, ...]:
        """Trips that run whole again leave vehicles in the wrong places, so others are changed to make up for it."""
        service, allows = self._service, self._estimator.allows
        ways = {}
        for n, (trip, own) in enumerate(zip(service.trips, service.in_force.parts, strict=True)):
            if own != (trip.whole,):
                usual = [own, (trip.whole,)] if keeps_cuts else [(trip.whole,), own]
                others = sorted(self._ways[n].values(), key=trip.cost) if n in self._ways else []
                ways[n] = [parts for parts in (*usual, *others) if allows(n, parts)] or [own]
        parts, surplus = list(service.in_force.parts), Counter[Depot]()
        for n in ways:
            parts[n] = ways[n][0]
            surplus.update(service.surplus(n, parts[n]))

        def surplus_with(n: int, way: Parts) -> Counter[Depot]:
            changed = surplus.copy()
            changed.subtract(service.surplus(n, parts[n]))
            changed.update(service.surplus(n, way))
            return changed

        while misplaced := sum(map(abs, surplus.values())):
            left, _, n, way = min(
                (sum(map(abs, surplus_with(n, way).values())), trip.cost(way) - trip.cost(parts[n]), n, way)
                for n, trip in enumerate(service.trips)
                for way in ways.get(n, ())
            )
            if left >= misplaced:
                break
            surplus, parts[n] = surplus_with(n, way), way
        return tuple(parts)

    def _add_cuts(self, n: int) -> None:
        trip, depot = self._service.trips[n], self._service.depot
        gaps = sorted(self._gaps(n), key=lambda gap: self._cost(n, trip.with_gap(*gap), spares_track=True))
        allowed = (gap for gap in gaps if self._estimator.allows(n, trip.with_gap(*gap)))
        for ends, resumes in {*islice(allowed, _GAPS), *([trip.whole] if self._estimator.allows(n, ()) else [])}:
            stays, needs = depot(End(n, ends)), depot(End(n, resumes))
            passes = trip.booked[ends]
            calling = [other for other, steps in enumerate(self._steps) if stays in steps and needs in steps]
            calling.sort(key=lambda other: abs(self._booked(other, stays) - passes))
            partners = (other for other in calling if self._parts(other, (needs, stays)) is not None)
            near = list(islice(partners, _PARTNERS))
            for other, gap in [(n, (stays, needs)), *((other, (needs, stays)) for other in near)] if near else []:
                self._add(other, gap)

    def _gaps(self, n: int) -> Iterable[tuple[int, int]]:
        """From a station before the disrupted track to one beyond it. A train that is only late may lose any way."""
        turning, steps = self._service.trips[n].freedom.turning, self._trouble.steps[n]
        if not steps:
            return combinations(turning, 2)
        before, beyond = [j for j in turning if j < steps[0]], [j for j in turning if j > steps[-1]]
        # It may have passed the last station at which it can end, and still be spared the rest of its trip.
        ends = {turning[0], *before[-_NEAREST:], *beyond[:1]}
        resumes = {turning[-1], *beyond[: _NEAREST + 1]}
        return (gap for gap in product(sorted(ends), sorted(resumes)) if gap[0] < gap[1])

    def _cost(self, n: int, parts: Parts, spares_track: bool) -> int:
        """With no train in its way. With `spares_track`, a trip that uses disrupted track counts as lost as well."""
        trip, steps = self._service.trips[n], self._trouble.steps[n]
        if spares_track and any(first <= step <= last for first, last in parts for step in steps):
            return trip.cost(parts) + trip.lost(())
        return trip.cost(parts)

    def _add(self, n: int, gap: Gap) -> None:
        for way in (None, gap):
            if (parts := self._parts(n, way)) is not None:
                self._ways[n][way] = parts
                self._users[way].add(n)

    def _booked(self, n: int, depot: Depot) -> int:
        return self._service.trips[n].booked[self._steps[n][depot]]

    def _parts(self, n: int, gap: Gap) -> Parts | None:
        """None if the trip cannot run so."""
        trip, steps = self._service.trips[n], self._steps[n]
        if gap is None:
            parts: Parts = (trip.whole,)
        elif gap[0] in steps and gap[1] in steps and steps[gap[0]] < steps[gap[1]]:
            parts = trip.with_gap(steps[gap[0]], steps[gap[1]])
        else:
            return None
        return parts if self._estimator.allows(n, parts) else None

    def textbook(self, without: Collection[str] = (), spares_track: bool = False) -> tuple[Parts, ...]:
        """Cut the pair of trains that gains most if each is alone, and so on. None turns at a place in `without`."""
        trips, parts = self._service.trips, list(self.bases[0])
        gains: dict[tuple[Depot, Depot], dict[int, int]] = {}
        for gap, users in self._users.items():
            if gap and not any(depot.place in without for depot in gap):
                gains[gap] = {
                    n: self._cost(n, parts[n], spares_track) - self._cost(n, self._ways[n][gap], spares_track)
                    for n in sorted(users)
                    if parts[n] == (trips[n].whole,)
                }
        while True:
            keenest = {gap: max(own, key=own.__getitem__) for gap, own in gains.items() if own}
            pairs = [
                (gains[a, b][n] + gains[b, a][keenest[b, a]], a, b)
                for (a, b), n in keenest.items()
                if keenest.get((b, a), n) != n
            ]
            if not pairs or max(pairs)[0] <= 0:
                return tuple(parts)
            _, a, b = max(pairs)
            for gap in ((a, b), (b, a)):
                parts[keenest[gap]] = self._ways[keenest[gap]][gap]
                for own in gains.values():
                    own.pop(keenest[gap], None)

    def neighbours(self, parts: tuple[Parts, ...]) -> Iterator[tuple[int, tuple[Parts, ...]]]:
        """Those that differ in two trips, each with what it costs more if no train is in another's way. Least first."""
        service, changes = self._service, defaultdict(list)
        for n, ways in self._ways.items():
            trip, before = service.trips[n], service.surplus(n, parts[n])
            for own in ways.values():
                if own != parts[n]:
                    surplus = service.surplus(n, own)
                    surplus.subtract(before)
                    key = frozenset((depot, number) for depot, number in surplus.items() if number)
                    changes[key].append((trip.cost(own) - trip.cost(parts[n]), n, own))
        pairs = [
            (dearer + more, n, own, other, its)
            for key, some in changes.items()
            for dearer, n, own in some
            for more, other, its in changes.get(frozenset((depot, -number) for depot, number in key), ())
            if n < other
        ]
        for dearer, n, own, other, its in sorted(pairs):
            changed = list(parts)
            changed[n], changed[other] = own, its
            yield dearer, tuple(changed)

    def improved(self, start: Estimate, until: float) -> Estimate:
        """Take any neighbour with a lower estimate, and so on, `until` so much effort is used."""
        trips, best = self._service.trips, start
        while True:
            hindrance = best.cost - sum(trip.cost(own) for trip, own in zip(trips, best.plan.parts, strict=True))
            for tries, (dearer, parts) in enumerate(self.neighbours(best.plan.parts)):
                if dearer >= hindrance or tries >= _PATIENCE or self._effort.used >= until or self._effort.over:
                    return best
                found = self._estimator.estimate(parts)
                if found and found.cost < best.cost:
                    best = found
                    break
            else:
                return best
