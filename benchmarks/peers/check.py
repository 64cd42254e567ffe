"""Judge a schedule against docs/model.md, rule by rule. Slow and literal on purpose.

Usage: python -m benchmarks.peers.check SCENARIO.json [SOLUTION.json]   (without a solution: the ideal timetable)
Reads only the canonical form: JSON, whole seconds, explicit durations.
"""

import json
import sys
from itertools import combinations
from typing import Any, NamedTuple

OBJECTIVES = (
    "max-delay", "max-weighted-delay", "total-delay", "total-weighted-delay",
    "max-wait", "makespan", "late-trains",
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
        self.step_of = {r: j for j, r in enumerate(self.route)}
        self.odd = self.route[:2] in scenario["links"]
        self.entry = raw["enters"] + raw.get("delay", 0)
        timetabled = raw.get("timetabled", self.p)  # a route on the other track, written out, takes longer than planned
        self.due = raw["enters"] + sum(timetabled)
        self.weight = raw.get("priority", category["priority"])
        stops = raw.get("stops", category.get("stops", []))
        self.dwell = raw.get("dwells", [0] * len(self.p))
        self.planned = [place in stops or dwell > 0 for place, dwell in zip(self.place, self.dwell, strict=True)]
        self.booked = [raw["enters"] + sum(timetabled[:j]) for j in range(len(self.p) + 1)]
        self.spare = [0] * len(self.p)
        for j in self.stations[1:-1]:
            self.spare[j] = max(0, self.dwell[j] - category.get("min_dwell", self.dwell[j]))
        self.stop_time = [0 if s else category.get("stop_time", 0) for s in self.planned]
        self.start_time = [0 if s else category.get("start_time", 0) for s in self.planned]
        self.release = category.get("release_time", 1)
        self.release_standing = category.get("release_time_standing", self.release)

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


def stretches(a: Train, b: Train) -> list[list[str]]:
    """Maximal runs of open-line resources that both trains cross, in a's order."""
    step = 1 if a.odd == b.odd else -1
    runs: list[list[str]] = []
    for j, r in enumerate(a.route):
        if a.kind[j] == "station" or r not in b.step_of:
            continue
        before = a.route[j - 1]
        if runs and runs[-1][-1] == before and b.step_of[r] - b.step_of[before] == step:
            runs[-1].append(r)
        else:
            runs.append([r])
    return runs


def check(scenario: dict[str, Any], times: dict[str, list[int]]) -> tuple[list[Violation], dict[str, int]]:
    """Return every broken rule, and the seven measures."""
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
                waits.append(extra(a, j) - a.stop_time[j])
            else:
                restarted = a.kind[j - 1] == "station" and extra(a, j - 1) > 0
                ok = extra(a, j) == (a.start_time[j - 1] if restarted else 0)
            if not ok:
                bad.append(Violation("running", (a.id,), a.route[j]))

    for r in scenario["resources"]:
        users = [(a, a.step_of[r["id"]]) for a in trains.values() if r["id"] in a.step_of]
        spans = [(times[a.id][j], freed(a, j), a.id) for a, j in users]
        for now, _, _ in spans:
            inside = tuple(name for start, end, name in spans if start <= now < end)
            if len(inside) > r.get("capacity", 1):
                bad.append(Violation("occupation", inside, r["id"]))

    def follows(b: Train, a: Train, r: str) -> bool:
        return times[b.id][b.gate(b.step_of[r])] >= freed(a, a.step_of[r] + 1)

    def clears(a: Train, b: Train, run: list[str]) -> bool:
        left = times[a.id][max(a.step_of[r] for r in run) + 1]
        return left + rules["crossing"] <= times[b.id][min(b.step_of[r] for r in run)]

    def arrives_first(a: Train, i: int, b: Train, j: int) -> bool:
        if j == 0:
            return times[a.id][i] + a.p[i] - a.dwell[i] + b.steps[0].get("extra_time", 0) <= times[b.id][0]
        return halted(a, i) + rules["non_simultaneous_arrival"] <= times[b.id][j - 1]

    for a, b in combinations(trains.values(), 2):
        if a.odd == b.odd:
            for i, r in enumerate(a.route):
                shared = a.kind[i] == "block" and r in b.step_of
                shared = shared and a.route[i + 1] == b.route[b.step_of[r] + 1]
                if shared and not (follows(a, b, r) or follows(b, a, r)):
                    bad.append(Violation("sequencing", (a.id, b.id), r))
            continue
        for run in stretches(a, b):
            if not (clears(a, b, run) or clears(b, a, run)):
                bad.append(Violation("crossing", (a.id, b.id), run[0]))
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
        else:
            r = rule["resource"]
            for a in (a for a in trains.values() if r in a.step_of):
                j = a.step_of[r]
                if kind == "closure":
                    ok = freed(a, j) < rule["from"] or times[a.id][j] > rule["to"]
                else:
                    special = trains[rule["train"]]
                    first, second = (special, a) if rule.get("side", "after") == "after" else (a, special)
                    i, j = first.step_of[r], second.step_of[r]
                    start = times[second.id][j]
                    ok = a is special or start < times[first.id][i] or freed(first, i) + rule["time"] <= start
                if not ok:
                    bad.append(Violation(kind, (a.id,), r))

    late = [max(0, times[a.id][-1] - a.due) for a in trains.values()]
    weighted = [a.weight * d for a, d in zip(trains.values(), late, strict=True)]
    makespan = max(times[name][-1] for name in trains)
    values = max(late), max(weighted), sum(late), sum(weighted), max(waits), makespan, sum(d > 0 for d in late)
    return bad, dict(zip(OBJECTIVES, values, strict=True))


def arrival_pairs(a: Train, b: Train) -> list[tuple[int, int]]:
    """The steps of two opposing trains that the non-simultaneous arrival rule binds."""
    at = {b.place[j]: j for j in b.stations}
    pairs = [(i, at[a.place[i]]) for i in a.stations if a.place[i] in at]
    return [(i, j) for i, j in pairs if (i, j) != (0, 0) and not a.steps[i].get("simultaneous_arrivals")]


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        loaded = json.load(file)
    if len(sys.argv) > 2:
        with open(sys.argv[2]) as file:
            schedule = {t["id"]: t["times"] for t in json.load(file)["trains"]}
    else:
        schedule = {t["id"]: Train(loaded, t).ideal() for t in loaded["trains"]}
    violations, measures = check(loaded, schedule)
    for violation in violations:
        print(violation.rule, *violation.trains, "at", violation.where)
    print("infeasible" if violations else "feasible", json.dumps(measures))
    sys.exit(bool(violations))
