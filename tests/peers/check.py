"""Judge a schedule against docs/model.md, rule by rule. Slow and literal on purpose.

Usage: python -m tests.peers.check SCENARIO.json [SOLUTION.json]   (without a solution: the ideal timetable)
Reads only the canonical form: JSON, whole seconds, explicit durations.
"""

import json
import sys
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise, product
from typing import Any, NamedTuple

OBJECTIVES = (
    "max-delay", "max-weighted-delay", "total-delay", "total-weighted-delay",
    "max-wait", "makespan", "late-trains", "stop-delay", "passenger-delay",
)  # fmt: skip


class Train:
    """A train with its route's facts looked up. Step j is the j-th resource of the route."""

    def __init__(self, scenario: dict[str, Any], raw: dict[str, Any]) -> None:
        resources = {r["id"]: r for r in scenario["resources"]}
        category = next(c for c in scenario["categories"] if c["id"] == raw["category"])
        self.id, self.route, self.p = raw["id"], raw["route"], raw["durations"]
        self.steps = [resources[r] for r in self.route]
        self.kind = [r["type"] for r in self.steps]
        self.place = [r.get("place", r["id"]) for r in self.steps]
        self.stations = [j for j, kind in enumerate(self.kind) if kind == "station"]
        self.visits: dict[str, list[int]] = {}
        for j, r in enumerate(self.route):
            self.visits.setdefault(r, []).append(j)
        moves = [list(pair) in scenario["links"] for pair in pairwise(self.route)]
        self.odd = [moves[0], *moves]  # for each step, the direction in which it arrives
        self.reverses = [j for j in self.stations[1:-1] if self.odd[j] != self.odd[j + 1]]
        self.entry = raw["enters"] + raw.get("delay", 0)
        timetabled = raw.get("timetabled", self.p)  # a route on the other track, written out, takes longer than planned
        self.due = raw["enters"] + sum(timetabled)
        self.weight = raw.get("priority", category["priority"])
        stops = raw.get("stops", category.get("stops", []))
        self.dwell = raw.get("dwells", [0] * len(self.p))
        stops = {*stops, *(self.place[j] for j in self.stations if self.dwell[j] > 0 or j in self.reverses)}
        self.planned = [place in stops for place in self.place]  # a stop is planned for a place, so for both visits
        self.booked = [raw["enters"] + sum(timetabled[:j]) for j in range(len(self.p) + 1)]
        self.spare = [0] * len(self.p)
        for j in self.stations[1:-1]:
            self.spare[j] = max(0, self.dwell[j] - category.get("min_dwell", self.dwell[j]))
        self.stop_time = [0 if s else category.get("stop_time", 0) for s in self.planned]
        self.start_time = [0 if s else category.get("start_time", 0) for s in self.planned]
        self.release = category.get("release_time", 1)
        self.release_standing = category.get("release_time_standing", self.release)
        self.length = raw.get("length", category.get("length", 0))
        self.needs_platform = category.get("platform", True)
        self.last = len(self.p) - 1
        self.calls = [j for j in self.stations[1:] if self.planned[j] or j == self.last]
        self.halts = [j for j in self.stations[1:-1] if self.steps[j].get("halt")]

    def fits(self, j: int, track: dict[str, Any], stops: bool) -> bool:
        """Whether it may use that track at step j. `stops` says whether it makes an unplanned stop there."""
        if self.planned[j] and self.needs_platform and not track.get("platform", True):
            return False
        return not (stops or self.planned[j]) or self.length <= track.get("length", self.length)

    def visit(self, j: int) -> str:
        """The key of station step j among its tracks: the place, numbered from the second visit."""
        count = sum(i <= j and self.place[i] == self.place[j] for i in self.stations)
        return self.place[j] if count == 1 else f"{self.place[j]} ({count})"

    def station_at(self, place: str) -> int:
        return next(j for j in self.stations if self.place[j] == place)

    def gate(self, j: int) -> int:
        """The step whose start must wait for block j: the departure, for a first block."""
        i = j - 1
        while self.kind[i] == "entry_exit":
            i -= 1
        return i + 1 if self.kind[i] == "station" else j

    def ideal(self) -> list[int]:
        """The times of the train running alone."""
        times = [self.entry]
        for j, p in enumerate(self.p):
            times.append(max(times[j] + p - self.spare[j], self.booked[j + 1]))
        return times


class Violation(NamedTuple):
    rule: str
    trains: tuple[str, ...]
    where: str


Run = list[tuple[int, int]]


def stretches(a: Train, b: Train) -> list[Run]:
    """Maximal runs of open-line resources that both trains cross, as pairs of their steps in a's order."""
    runs: dict[tuple[int, int, int], Run] = {}  # by the pair that would continue each, and b's direction in it
    for i, r in enumerate(a.route):
        for j in b.visits.get(r, ()) if a.kind[i] != "station" else ():
            step = 1 if a.odd[i] == b.odd[j] else -1
            runs[i + 1, j + step, step] = [*runs.pop((i, j, step), []), (i, j)]
    return sorted(runs.values())


def opposed(a: Train, b: Train, run: Run) -> bool:
    return a.odd[run[0][0]] != b.odd[run[0][1]]


def swapped(run: Run) -> Run:
    return sorted((j, i) for i, j in run)


def visits(trains: Mapping[str, Train], resource: str) -> list[tuple[Train, int]]:
    return [(a, j) for a in trains.values() for j in a.visits.get(resource, ())]


def separated(trains: Mapping[str, Train], rule: dict[str, Any]) -> list[tuple[Train, int, Train, int]]:
    """The pairs of steps that a separation binds. The second keeps its distance if it comes after the first."""
    users = visits(trains, rule["resource"])
    pairs = [(own, other) for own, other in product(users, users) if own[0].id == rule["train"] != other[0].id]
    return [(*own, *other) if rule.get("side", "after") == "after" else (*other, *own) for own, other in pairs]


def capacity(resource: dict[str, Any]) -> int:
    return len(resource["tracks"]) if "tracks" in resource else resource.get("capacity", 1)


def workings(scenario: dict[str, Any]) -> dict[str, str]:
    """For each train whose vehicles stay on their track, the train that they become."""
    return dict(rule["trains"] for rule in scenario.get("special", []) if rule.get("holds_track"))


def stays(scenario: dict[str, Any], trains: Mapping[str, Train], resource: str) -> list[list[tuple[Train, int]]]:
    """The visits to a resource. Where vehicles stay on it, the visits of their two trains are one stay."""
    pairs = [(trains[first], trains[second]) for first, second in workings(scenario).items()]
    joined = [[(a, a.last), (b, 0)] for a, b in pairs if a.route[-1] == b.route[0] == resource]
    return joined + [[visit] for visit in visits(trains, resource) if not any(visit in stay for stay in joined)]


def check(
    scenario: dict[str, Any], times: Mapping[str, Sequence[int]], tracks: Mapping[str, Mapping[str, str]] | None = None
) -> tuple[list[Violation], dict[str, int]]:
    """Return every broken rule, and the measures. `tracks` has each train's track in stations that name theirs."""
    trains = {raw["id"]: Train(scenario, raw) for raw in scenario["trains"]}
    rules, bad, waits = scenario["rules"], [], [0]
    for a in trains.values():
        if len(times.get(a.id, ())) != len(a.p) + 1 or any(type(x) is not int for x in times[a.id]):
            return [Violation("incomplete", (a.id,), "")], {}

    def extra(a: Train, j: int) -> int:
        return times[a.id][j + 1] - times[a.id][j] - a.p[j]

    def freed(a: Train, j: int) -> int:
        standing = a.kind[j] == "station" and (a.planned[j] or extra(a, j) > 0)
        return times[a.id][j + 1] + (a.release_standing if standing else a.release)

    def halted(a: Train, j: int) -> int:
        return times[a.id][j] + a.p[j] - a.dwell[j] + a.stop_time[j]

    for a in trains.values():
        t = times[a.id]
        waits.append(t[0] - a.entry)
        if t[0] < a.entry or (t[0] > a.entry and not rules.get("wait_outside")):
            bad.append(Violation("entry", (a.id,), a.route[0]))
        for j in range(len(a.p)):
            if a.kind[j] == "station" and j < len(a.p) - 1:
                ok = extra(a, j) == 0 or extra(a, j) >= max(1, a.stop_time[j])
                if a.spare[j]:
                    ok = extra(a, j) >= -a.spare[j] and t[j + 1] >= a.booked[j + 1]
                if j in a.halts and extra(a, j) > 0:
                    ok = False
                waits.append(extra(a, j) - a.stop_time[j])
            else:
                restarted = a.kind[j - 1] == "station" and extra(a, j - 1) > 0
                ok = extra(a, j) == (a.start_time[j - 1] if restarted else 0)
            if not ok:
                bad.append(Violation("running", (a.id,), a.route[j]))

    def track(a: Train, j: int) -> str | None:
        return (tracks or {}).get(a.id, {}).get(a.visit(j)) if "tracks" in a.steps[j] else None

    becomes = workings(scenario)
    for r in scenario["resources"]:
        spans = []
        for stay in stays(scenario, trains, r["id"]):
            (a, i), (b, j) = stay[0], stay[-1]
            end = freed(b, j)
            if a is b and j == a.last and a.id in becomes:
                end = max(end, times[becomes[a.id]][0])
            spans.append((times[a.id][i], end, a.id, track(a, i)))
            if track(a, i) != track(b, j):
                bad.append(Violation("track", (a.id, b.id), r["id"]))
        for a, j in visits(trains, r["id"]) if "tracks" in r else ():
            if not any(x["name"] == track(a, j) and a.fits(j, x, extra(a, j) > 0) for x in r["tracks"]):
                bad.append(Violation("track", (a.id,), r["id"]))
        for now, _, _, own in spans:
            inside = tuple(name for start, end, name, used in spans if start <= now < end and used == own)
            if len(inside) > (1 if own else capacity(r)):
                bad.append(Violation("occupation", inside, r["id"]))

    def follows(b: Train, j: int, a: Train, i: int) -> bool:
        return times[b.id][b.gate(j)] >= freed(a, i + 1)

    def clears(a: Train, b: Train, run: Run) -> bool:
        i, j = run[-1]  # a's last step on it is b's first
        return times[a.id][i + 1] + rules["crossing"] <= times[b.id][j]

    def arrives_first(a: Train, i: int, b: Train, j: int) -> bool:
        if j == 0:
            return times[a.id][i] + a.p[i] - a.dwell[i] + b.steps[0].get("extra_time", 0) <= times[b.id][0]
        return halted(a, i) + rules["non_simultaneous_arrival"] <= times[b.id][j - 1]

    for a, b in combinations(trains.values(), 2):
        for run in stretches(a, b):
            if opposed(a, b, run):
                if not (clears(a, b, run) or clears(b, a, swapped(run))):
                    bad.append(Violation("crossing", (a.id, b.id), a.route[run[0][0]]))
                continue
            for i, j in run:
                shared = a.kind[i] == "block" and a.route[i + 1] == b.route[j + 1]
                if shared and not (follows(a, i, b, j) or follows(b, j, a, i)):
                    bad.append(Violation("sequencing", (a.id, b.id), a.route[i]))
        for i, j in arrival_pairs(a, b):
            if not (arrives_first(a, i, b, j) or arrives_first(b, j, a, i)):
                bad.append(Violation("arrival", (a.id, b.id), a.place[i]))

    for rule in scenario.get("special", []):
        kind = rule["type"]
        if kind == "meet":
            both = [(trains[n], trains[n].station_at(rule["place"])) for n in rule["trains"]]
            together = min(times[a.id][j + 1] for a, j in both) - max(halted(a, j) for a, j in both)
            if together < rule["time"]:
                bad.append(Violation(kind, tuple(rule["trains"]), rule["place"]))
        elif kind == "turnaround":
            a, b = (trains[n] for n in rule["trains"])
            if halted(a, len(a.p) - 1) + rule["time"] > times[b.id][0] + b.dwell[0]:
                bad.append(Violation(kind, (a.id, b.id), a.place[-1]))
        elif kind == "closure":
            for a, j in visits(trains, rule["resource"]):
                if not (freed(a, j) < rule["from"] or times[a.id][j] > rule["to"]):
                    bad.append(Violation(kind, (a.id,), rule["resource"]))
        else:
            for a, i, b, j in separated(trains, rule):
                if not (times[b.id][j] < times[a.id][i] or freed(a, i) + rule["time"] <= times[b.id][j]):
                    bad.append(Violation(kind, (b.id if a.id == rule["train"] else a.id,), rule["resource"]))

    late = [max(0, times[a.id][-1] - a.due) for a in trains.values()]
    weighted = [a.weight * d for a, d in zip(trains.values(), late, strict=True)]
    makespan = max(times[name][-1] for name in trains)
    values = max(late), max(weighted), sum(late), sum(weighted), max(waits), makespan, sum(d > 0 for d in late)
    at_stops = sum(a.weight * max(0, times[a.id][j] - a.booked[j]) for a in trains.values() for j in a.calls)
    riders = sum(n * max(0, times[a.id][j] - a.booked[j]) for a in trains.values() for j, n in alighting(a))
    return bad, dict(zip(OBJECTIVES, (*values, at_stops, riders), strict=True))


def alighting(a: Train) -> list[tuple[int, int]]:
    """For each pair of its stops: where the passengers get off, and how many they are."""
    pairs = combinations([0, *a.calls], 2)
    return [(j, a.weight * a.steps[i].get("weight", 1) * a.steps[j].get("weight", 1)) for i, j in pairs]


def arrival_pairs(a: Train, b: Train) -> list[tuple[int, int]]:
    """The steps at which two trains arrive from opposite sides, and the non-simultaneous arrival rule binds."""
    at: dict[tuple[str, bool], list[int]] = {}
    for j in b.stations:
        at.setdefault((b.place[j], b.odd[j]), []).append(j)
    pairs = [(i, j) for i in a.stations for j in at.get((a.place[i], not a.odd[i]), ())]
    return [(i, j) for i, j in pairs if (i, j) != (0, 0) and not a.steps[i].get("simultaneous_arrivals")]


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        loaded = json.load(file)
    if len(sys.argv) > 2:
        with open(sys.argv[2]) as file:
            listed = json.load(file)["trains"]
    else:
        listed = [t | {"times": Train(loaded, t).ideal()} for t in loaded["trains"]]
    violations, measures = check(loaded, *({t["id"]: t.get(key, {}) for t in listed} for key in ("times", "tracks")))
    for violation in violations:
        print(violation.rule, *violation.trains, "at", violation.where)
    print("infeasible" if violations else "feasible", json.dumps(measures))
    sys.exit(bool(violations))
