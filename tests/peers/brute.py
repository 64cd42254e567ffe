"""docs/model.md by brute force: every choice of stops, tracks and orders, with no solver and no bound. For tiny lines.

Each rule is a list of ways to keep it, and each way is a set of arcs "this moment is at least so long after that one".
With a way taken for every rule, the earliest schedule is the best for each objective that never falls as a train gets
later. That leaves `max-wait`, which is found by capping the waits.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations, product
from typing import Any

from tests.peers.check import (
    OBJECTIVES,
    Train,
    arrival_pairs,
    capacity,
    check,
    opposed,
    separated,
    stays,
    stretches,
    swapped,
    visits,
    workings,
)

Moment = tuple[str, str, int]
Arc = tuple[Moment, int, Moment]
Way = tuple[Arc, ...]
ZERO = ("zero", "", 0)


def at(a: Train, j: int) -> Moment:
    return "enters", a.id, j


def freed(a: Train, j: int) -> Moment:
    """It only ever holds others back, so a least value is all that it needs."""
    return "freed", a.id, j


def exactly(first: Moment, gap: int, second: Moment) -> Way:
    return (first, gap, second), (second, -gap, first)


def braking(a: Train, j: int) -> int:
    """From entering a station to being halted there."""
    return a.p[j] - a.dwell[j] + a.stop_time[j]


class Enumeration:
    def __init__(self, scenario: dict[str, Any]) -> None:
        self.scenario, self.settings = scenario, scenario["rules"]
        self.trains = {raw["id"]: Train(scenario, raw) for raw in scenario["trains"]}
        self.seatings = [self._seatings(r) for r in scenario["resources"] if r["type"] == "station"]
        rules = [*self._alone(), *self._pairs(), *self._special(), *map(list, self.seatings)]
        self.rules = sorted(rules, key=len)

    def _alone(self) -> Iterator[list[Way]]:
        for a in self.trains.values():
            entry = exactly(ZERO, a.entry, at(a, 0))
            yield [entry[:1] if self.settings.get("wait_outside") else entry]
            for j, p in enumerate(a.p):
                here, on, standing = at(a, j), at(a, j + 1), a.kind[j] == "station" and a.planned[j]
                yield [((here, p - a.spare[j], on), (on, a.release_standing if standing else a.release, freed(a, j)))]
                if a.spare[j]:
                    yield [((ZERO, a.booked[j + 1], on),)]
                if j == a.last or (a.kind[j] != "station" and a.kind[j - 1] != "station"):
                    yield [exactly(here, p, on)]
                elif a.kind[j] == "station":
                    runs = (on, -p, here), *exactly(on, a.p[j + 1], at(a, j + 2))
                    stops = (
                        (here, p + max(1, a.stop_time[j]), on),
                        (on, a.release_standing, freed(a, j)),
                        *exactly(on, a.p[j + 1] + a.start_time[j], at(a, j + 2)),
                    )
                    yield [runs] if j in a.halts else [runs, stops]

    def _pairs(self) -> Iterator[list[Way]]:
        def arrives_first(a: Train, i: int, b: Train, j: int) -> Way:
            if j == 0:
                return ((at(a, i), a.p[i] - a.dwell[i] + b.steps[0].get("extra_time", 0), at(b, 0)),)
            return ((at(a, i), braking(a, i) + self.settings["non_simultaneous_arrival"], at(b, j - 1)),)

        for a, b in combinations(self.trains.values(), 2):
            for run in stretches(a, b):
                if opposed(a, b, run):
                    ends = (a, b, *run[-1]), (b, a, *swapped(run)[-1])
                    yield [((at(x, i + 1), self.settings["crossing"], at(y, j)),) for x, y, i, j in ends]
                for i, j in run:
                    yield [((freed(a, i), 0, at(b, j)),), ((freed(b, j), 0, at(a, i)),)]
                    if a.kind[i] == "block" and not opposed(a, b, run) and a.route[i + 1] == b.route[j + 1]:
                        yield [((freed(a, i + 1), 0, at(b, b.gate(j))),), ((freed(b, j + 1), 0, at(a, a.gate(i))),)]
            for i, j in arrival_pairs(a, b):
                yield [arrives_first(a, i, b, j), arrives_first(b, j, a, i)]

    def _special(self) -> Iterator[list[Way]]:
        for rule in self.scenario.get("special", []):
            named = [self.trains[name] for name in rule.get("trains", [])]
            if rule["type"] == "meet":
                both = [(a, a.station_at(rule["place"])) for a in named]
                yield [tuple((at(a, i), braking(a, i) + rule["time"], at(b, j + 1)) for a, i in both for b, j in both)]
            elif rule["type"] == "turnaround":
                a, b = named
                yield [((at(a, a.last), braking(a, a.last) + rule["time"] - b.dwell[0], at(b, 0)),)]
            elif rule["type"] == "closure":
                for a, j in visits(self.trains, rule["resource"]):
                    yield [((freed(a, j), 1 - rule["from"], ZERO),), ((ZERO, rule["to"] + 1, at(a, j)),)]
            else:
                for a, i, b, j in separated(self.trains, rule):
                    yield [((at(b, j), 1, at(a, i)),), ((freed(a, i), rule["time"], at(b, j)),)]

    def _seatings(self, station: dict[str, Any]) -> dict[Way, dict[tuple[Train, int], str]]:
        """Each way to give every stay a track, and each track an order. A capacity is that many nameless tracks."""
        tracks = station.get("tracks") or [{}] * capacity(station)
        here, becomes = stays(self.scenario, self.trains, station["id"]), workings(self.scenario)

        def gives_way(first: list[tuple[Train, int]], second: list[tuple[Train, int]]) -> Iterator[Arc]:
            a, j = first[-1]
            yield freed(a, j), 0, at(*second[0])
            if j == a.last and a.id in becomes:
                yield at(self.trains[becomes[a.id]], 0), 0, at(*second[0])

        found = {}
        fitting = [[n for n, x in enumerate(tracks) if all(a.fits(j, x, False) for a, j in stay)] for stay in here]
        for chosen in product(*fitting):
            used = {visit: tracks[n] for stay, n in zip(here, chosen, strict=True) for visit in stay}
            names = {visit: track["name"] for visit, track in used.items() if track}
            through = [(at(a, j + 1), -a.p[j], at(a, j)) for (a, j), x in used.items() if not a.fits(j, x, True)]
            queues = [[stay for stay, n in zip(here, chosen, strict=True) if n == track] for track in set(chosen)]
            for orders in product(*map(permutations, queues)):
                arcs = [arc for order in orders for pair in pairwise(order) for arc in gives_way(*pair)]
                found[tuple(sorted(through + arcs))] = names
        return found

    def measures(self, max_wait: int | None = None) -> Iterator[dict[str, int]]:
        return (measures for _, measures in self.schedules(max_wait))

    def schedules(self, max_wait: int | None = None) -> Iterator[tuple[dict[str, list[int]], dict[str, int]]]:
        """With their measures. Among them is one at least as early, everywhere, as any valid schedule."""
        caps: list[Arc] = []
        for a in self.trains.values() if max_wait is not None else ():
            caps.append((at(a, 0), -a.entry - max_wait, ZERO))
            caps += [(at(a, j + 1), -a.p[j] - a.stop_time[j] - max_wait, at(a, j)) for j in a.stations[:-1]]
        times = {moment(a, j): 0 for a in self.trains.values() for j in range(len(a.p) + 1) for moment in (at, freed)}
        certain = [arc for ways in self.rules if len(ways) == 1 for arc in ways[0]]
        for found in self._below({ZERO: 0} | times, {}, (*certain, *caps), set()):
            schedule = {a.id: [found[at(a, j)] for j in range(len(a.p) + 1)] for a in self.trains.values()}
            tracks: dict[str, dict[str, str]] = {name: {} for name in self.trains}
            for seatings in self.seatings:
                for (a, j), name in next(names for way, names in seatings.items() if _kept(way, found)).items():
                    tracks[a.id][a.visit(j)] = name
            violations, measures = check(self.scenario, schedule, tracks)
            assert not violations, violations
            yield schedule, measures

    def _below(self, times: dict, arcs: dict, way: Way, seen: set) -> Iterator[dict[Moment, int]]:
        """Take this way too, and then each way of a rule that the earliest times still break."""
        times, arcs = dict(times), dict(arcs)
        if not all(_add(arc, times, arcs) for arc in way):
            return
        broken = next((ways for ways in self.rules if not any(_kept(way, times) for way in ways)), None)
        if broken is not None:
            for other in broken:
                yield from self._below(times, arcs, other, seen)
        elif (key := tuple(times.values())) not in seen:
            seen.add(key)
            yield times


def _kept(way: Way, times: dict[Moment, int]) -> bool:
    return all(times[first] + gap <= times[second] for first, gap, second in way)


def _add(arc: Arc, times: dict[Moment, int], arcs: dict[Moment, Way]) -> bool:
    """Put off all that the arc makes later. False if that comes round to its own start, or moves the zero."""
    arcs[arc[0]] = (*arcs.get(arc[0], ()), arc)
    queue = [arc]
    for first, gap, second in queue:
        if times[first] + gap > times[second]:
            if second in (arc[0], ZERO):
                return False
            times[second] = times[first] + gap
            queue += arcs.get(second, ())
    return True


def best_schedules(scenario: dict[str, Any]) -> dict[str, list[dict[str, int]]]:
    """For each objective, the measures of its optimal schedules, early ones only. Empty if there is no schedule."""
    enumeration = Enumeration(scenario)
    found = list(enumeration.measures())
    if not found:
        return {}
    low, high = 0, min(measures["max-wait"] for measures in found)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if next(enumeration.measures(middle), None) else (middle + 1, high)
    found += enumeration.measures(high)
    least = {objective: min(measures[objective] for measures in found) for objective in OBJECTIVES}
    return {objective: [m for m in found if m[objective] == value] for objective, value in least.items()}
