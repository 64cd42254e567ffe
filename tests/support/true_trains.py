"""Days of true trains, and a judge of what is said about them. Nothing here comes from TimeRec.

Each train is fitted in among those before it, and may wait outside. So the whole day keeps the rules of
docs/model.md, and cannot end in a deadlock.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import accumulate, combinations, groupby, pairwise
from math import inf
from random import Random
from typing import Any, NamedTuple

Data = dict[str, Any]
Times = Mapping[str, Sequence[int]]

SILENCES = "late", "stations", "on-time", "auto"
SHARES = 1.0, 0.7, 0.3
PATIENCE = 900
"""A train that heeds the advice waits at most this much longer for it, so that the day ends whatever is advised."""


def random_line(rng: Random) -> Data:
    """A scenario in the canonical form: single track with loops, one-track stations, halts and some double track."""
    stations = [{"id": "A", "type": "station", "capacity": rng.randint(2, 3)}]
    names = iter("BCDEFGHIJK")
    for _ in range(rng.randint(2, 4)):
        if rng.random() < 0.45:
            stations.append({"id": next(names), "type": "station", "capacity": 1})
            stations[-1] |= {"halt": True} if rng.random() < 0.6 else {}
        stations.append({"id": next(names), "type": "station", "capacity": rng.choice((2, 2, 3))})
    for station in stations:
        station |= {"simultaneous_arrivals": rng.random() < 0.4, "extra_time": rng.choice((0, 0, 60))}
    resources, links = list(stations), []
    ways: dict[bool, list[str]] = {True: ["A"], False: ["A"]}
    seconds = {station["id"]: rng.randint(15, 30) for station in stations}
    for here, there in pairwise(stations):
        double = min(here["capacity"], there["capacity"]) > 1 and rng.random() < 0.25
        blocks = rng.choice((1, 1, 2))
        steps = [("entry_exit", 12), *[("block", rng.randint(100, 240) // blocks)] * blocks, ("entry_exit", 12)]
        tracks = [[f"{here['id']}{there['id']}{side}{n}" for n in range(len(steps))] for side in "ud"[: 1 + double]]
        for track in tracks:
            resources += [{"id": id_, "type": kind} for id_, (kind, _) in zip(track, steps, strict=True)]
            seconds |= {id_: time for id_, (_, time) in zip(track, steps, strict=True)}
            links += map(list, pairwise([here["id"], *track, there["id"]]))
        ways[True] += [*tracks[0], there["id"]]
        ways[False] += [*tracks[-1], there["id"]]

    categories = [
        {"id": "local", "priority": 2, "stop_time": 20, "start_time": 20, "release_time": 4, "min_dwell": 30},
        {"id": "express", "priority": 4, "stop_time": 30, "start_time": 40, "release_time": 6},
        {"id": "freight", "priority": 1, "stop_time": 50, "start_time": 70, "release_time": 15},
    ]
    for category in categories:
        category["release_time_standing"] = category["release_time"] * rng.randint(1, 2)
    loops, places = [s["id"] for s in stations if s["capacity"] > 1], {s["id"] for s in stations}
    trains, enters, headway = [], 6 * 3600, rng.randint(240, 540)
    for number in range(1, rng.randint(8, 20) + 1):
        kind, pace = rng.choice((("local", 1.0), ("local", 1.0), ("express", 0.8), ("freight", 1.3)))
        odd = rng.random() < 0.5
        first, last = sorted(rng.sample(loops, 2)) if rng.random() < 0.3 else (loops[0], loops[-1])
        route = ways[odd][ways[odd].index(first) : ways[odd].index(last) + 1][:: 1 if odd else -1]
        dwells = [rng.choice((30, 45, 90)) if kind == "local" and id_ in places else 0 for id_ in route]
        durations = [round(seconds[id_] * pace) + dwell for id_, dwell in zip(route, dwells, strict=True)]
        train = {"id": f"T{number}", "category": kind, "enters": enters, "route": route}
        trains.append(train | {"durations": durations, "dwells": dwells})
        enters += rng.randint(headway // 4, headway * 7 // 4)
    rules = {"crossing": rng.choice((30, 60, 90)), "non_simultaneous_arrival": rng.choice((0, 60, 120))}
    return {
        "format": 1,
        "name": "true trains",
        "rules": rules | {"wait_outside": rng.random() < 0.8},
        "resources": resources,
        "links": links,
        "categories": categories,
        "trains": trains,
    }


class Claim(NamedTuple):
    """From `start` until `end`, no other train may have a claim on `what`; or only no opposing one."""

    what: tuple[object, ...]
    start: int
    end: int
    opposing_only: bool = False


class TrueTrain:
    """A train of the scenario, with the mishaps that nobody is told of."""

    def __init__(self, scenario: Data, data: Data, rng: Random, slow: bool) -> None:
        resources = {resource["id"]: resource for resource in scenario["resources"]}
        self.id, self.route, self.dwells, self.rules = data["id"], data["route"], data["dwells"], scenario["rules"]
        self.category = next(c for c in scenario["categories"] if c["id"] == data["category"])
        self.steps = [resources[id_] for id_ in self.route]
        self.odd = self.route[:2] in scenario["links"]
        self.booked = list(accumulate(data["durations"], initial=data["enters"]))
        self.signals = [j for j, step in enumerate(self.steps) if step["type"] == "station" and not step.get("halt")]
        self.ready = data["enters"] + (rng.randint(20, 1200) if rng.random() < 0.4 else 0)
        self.overstays = {j: rng.randint(20, 600) for j in self.signals[:-1] if rng.random() < 0.15}
        slow = slow and rng.random() < 0.4
        self.durations = [
            round(time * rng.uniform(1, 1.8)) if slow and step["type"] == "block" else time
            for time, step in zip(data["durations"], self.steps, strict=True)
        ]

    def cost(self, key: str, j: int) -> int:
        return 0 if self.dwells[j] else self.category[key]

    def release(self, j: int, stopped: bool) -> int:
        return self.category["release_time_standing" if stopped or self.dwells[j] else "release_time"]

    def departures(self, j: int, arrival: int) -> list[tuple[int, float, bool]]:
        """The first and last moment at which it can leave a station: without an extra stop, and after one."""
        on_time = arrival + self.durations[j]
        spare = max(0, self.dwells[j] - self.category.get("min_dwell", self.dwells[j])) if j else 0
        stop = on_time + max(1, self.cost("stop_time", j)) + self.overstays.get(j, 0), inf, True
        return [stop] if j in self.overstays else [(max(on_time - spare, self.booked[j + 1]), on_time, False), stop]

    def leg(self, j: int, stopped: bool) -> dict[int, int]:
        """Counted from its departure at station j: when it enters each step up to the next station with a signal."""
        goal = next(i for i in self.signals if i > j)
        durations = self.durations[j + 1 : goal]
        durations[0] += self.cost("start_time", j) if stopped else 0
        return dict(enumerate(accumulate(durations, initial=0), j + 1))

    def arrival_claims(self, j: int, outside: int, inside: int) -> Iterator[Claim]:
        if not self.steps[j]["simultaneous_arrivals"]:
            interval = self.cost("stop_time", j) + self.rules["non_simultaneous_arrival"]
            end = inside + self.durations[j] - self.dwells[j] + max(interval, self.steps[j]["extra_time"])
            yield Claim(("arrival", self.route[j]), outside, end, opposing_only=True)

    def leg_claims(self, t: Mapping[int, int]) -> Iterator[Claim]:
        left = min(t)
        for j in t:
            kind = self.steps[j]["type"]
            if j + 1 in t:
                yield Claim(("occupation", self.route[j]), t[j], t[j + 1] + self.release(j, False))
            if kind == "block":
                gate = left if j == left + 1 else j
                yield Claim(("sequencing", self.route[j], self.odd), t[gate], t[j + 2] + self.release(j + 1, False))
            if kind == "station":
                section = "crossing", min(self.route[left:j])
                yield Claim(section, t[left], t[j] + self.rules["crossing"], opposing_only=True)
                yield from self.arrival_claims(j, t[j - 1], t[j])
                left = j + 1

    def claims(self, t: Sequence[int]) -> Iterator[Claim]:
        yield from self.arrival_claims(0, t[0], t[0])
        for j, goal in pairwise(self.signals):
            yield from self.leg_claims({i: t[i] for i in range(j + 1, goal + 1)})
        for j in self.signals:
            yield Claim(
                ("station", self.route[j]), t[j], t[j + 1] + self.release(j, t[j + 1] - t[j] > self.durations[j])
            )


def _fit(
    train: TrueTrain, others: Sequence[tuple[bool, Claim]], past: Sequence[int], not_before: Sequence[int]
) -> list[int] | None:
    """The earliest times that keep clear of the others' claims. `past` is empty, or ends at a station's entry."""
    taken = defaultdict(list)
    for odd, claim in others:
        if odd != train.odd or not claim.opposing_only:
            taken[claim.what].append((claim.start, claim.end))
    full = {}
    for j in train.signals:
        stays, tracks = taken["station", train.route[j]], train.steps[j]["capacity"]
        shared = ((max(s for s, _ in some), min(e for _, e in some)) for some in combinations(stays, tracks))
        full[j] = [(start, end) for start, end in shared if start < end]

    def moments(claims: Iterator[Claim], goal: int, arrives: int, first: int, last: float) -> Iterator[int]:
        """The start of each period in which a movement with these claims, counted from 0, could begin."""
        barred = [(start - c.end, end - c.start) for c in claims for start, end in taken[c.what]]
        barred += [(start - arrives - 1, end - arrives) for start, end in full[goal]]
        for moment in sorted({first, *(end for _, end in barred if end > first)}):
            if moment <= last and not any(start < moment < end for start, end in barred):
                yield moment

    @cache
    def onwards(j: int, arrival: int) -> tuple[int, ...] | None:
        must_be_free = min((start for start, end in full[j] if end > arrival), default=inf)
        if j == train.signals[-1]:
            end = arrival + train.durations[j]
            return (end,) if end + train.release(j, False) <= must_be_free else None
        for first, last, stopped in train.departures(j, arrival):
            leg = train.leg(j, stopped)
            goal, last = max(leg), min(last, must_be_free - train.release(j, stopped))
            for moment in moments(train.leg_claims(leg), goal, leg[goal], max(first, not_before[j + 1]), last):
                if rest := onwards(goal, moment + leg[goal]):
                    return *(moment + offset for offset in leg.values()), *rest
        return None

    if past:
        rest = onwards(len(past) - 1, past[-1])
        return [*past, *rest] if rest else None
    # A later entry within one period can help too, where the train would otherwise fill its first station too long.
    later = sorted({end for spans in taken.values() for _, end in spans if end > not_before[0]})
    for first in (not_before[0], *later):
        entry = next(moments(train.arrival_claims(0, 0, 0), 0, 0, first, inf))
        if rest := onwards(0, entry):
            return [entry, *rest]
    return None


class Report(NamedTuple):
    train: str
    step: int
    time: int
    event: Data


class Day:
    """All that a seed decides. Any twelve seeds in a row have each silence with each share of reported moves."""

    def __init__(self, seed: int, *, slow: bool = True) -> None:
        rng = Random(seed)
        self.silence, self.share = SILENCES[seed % 4], SHARES[seed // 4 % 3]
        self.scenario = random_line(rng)
        self.trains = [TrueTrain(self.scenario, data, rng, slow) for data in self.scenario["trains"]]
        self.times: dict[str, list[int]] = {}
        self._claims: dict[str, list[tuple[bool, Claim]]] = {}
        # Out of turn, so that trains also wait for later ones, and are overtaken.
        for train in sorted(self.trains, key=lambda train: train.ready + rng.randint(0, 900)):
            self._move(train, [], [train.ready] + [0] * len(train.route))
        self._unadvised = dict(self.times)
        self._heeding = [train for train in self.trains if rng.random() < 0.7] if rng.random() < 0.4 else []
        self._offices = rng.random() < 0.4
        self._lags = {
            (train, j): rng.randint(30, 900) if rng.random() < 0.12 else 0
            for train in self.trains
            for j in range(len(train.route) + 1)
            if self._event(train, j) and rng.random() < self.share
        }
        self._rng = rng

    def _move(self, train: TrueTrain, past: Sequence[int], not_before: Sequence[int]) -> None:
        others = [claim for id_, claims in self._claims.items() if id_ != train.id for claim in claims]
        if times := _fit(train, others, past, not_before):
            self.times[train.id] = times
            self._claims[train.id] = [(train.odd, claim) for claim in train.claims(times)]

    def _event(self, train: TrueTrain, j: int) -> Data | None:
        """Offices see arrivals and departures; track circuits see every move."""
        if not self._offices:
            return {"resource": [*train.route, "end"][j]}
        if j == len(train.route):
            return None
        if train.steps[j]["type"] == "station":
            return {"arrived": train.route[j]}
        return {"departed": train.route[j - 1]} if train.steps[j - 1]["type"] == "station" else None

    def moments(self) -> Iterator[int]:
        """When the loop runs: from before the first train until all have ended and every report has come."""
        now = self.scenario["trains"][0]["enters"] - 60
        yield now
        while self._lags or now <= max(times[-1] for times in self.times.values()):
            now += self._rng.choice((30, 120, 240, 300, 420, 600))
            yield now

    def reports(self, now: int) -> list[Report]:
        """Those that have come in since the last call, in the order in which they came."""
        due = {(train, j): self.times[train.id][j] + lag for (train, j), lag in self._lags.items()}
        reports = []
        for train, j in sorted((move for move in due if due[move] <= now), key=due.__getitem__):
            del self._lags[train, j]
            time = self.times[train.id][j]
            reports.append(Report(train.id, j, time, {"train": train.id, "time": time, **self._event(train, j)}))
        return reports

    def advise(self, now: int, advice: Times) -> None:
        """On some days, most trains leave no sooner than advised, if there is a way for them then. Others never do."""
        for train in self._heeding:
            times, told = self.times[train.id], advice.get(train.id, ())
            ahead = [j for j in train.signals[:-1] if times[j + 1] > now]
            if ahead and len(told) == len(times):
                wished = zip(told, self._unadvised[train.id], strict=True)
                not_before = [max(now + 1, train.ready, min(time, own + PATIENCE)) for time, own in wished]
                self._move(train, times[: ahead[0] + 1] if times[0] <= now else [], not_before)

    def under_way(self, now: int) -> list[str]:
        return [id_ for id_, times in self.times.items() if times[0] <= now < times[-1]]


def collisions(routes: Mapping[str, Sequence[str]], tracks: Mapping[str, int], times: Times) -> Iterator[str]:
    """What cannot happen, whatever the safety intervals. A train whose times end early stays where it is."""
    stays: dict[str, dict[str, tuple[float, float]]] = defaultdict(dict)
    for train, own in times.items():
        if list(own) != sorted(own):
            yield f"{train} goes back in time"
        for resource, stay in zip(routes[train], pairwise([*own, *[inf] * len(routes[train])]), strict=False):
            if stay[0] < inf:
                stays[resource][train] = stay

    def inside(resource: str, moment: float) -> list[str]:
        return [train for train, (start, end) in stays[resource].items() if start <= moment < end]

    for resource, users in stays.items():
        for train, (start, _) in users.items():
            if len(there := {train, *inside(resource, start)}) > tracks.get(resource, 1):
                yield f"{' and '.join(sorted(there))} are in {resource} at {clock(start)}"
    for a, b in combinations(times, 2):
        if not times[a] or not times[b] or (len(times[a]) > len(routes[a]) and times[a][-1] < times[b][0]):
            continue
        shared = [a in stays[r] and b in stays[r] and r for r in routes[a]]
        for narrow, group in groupby(shared, lambda r: bool(r) and tracks.get(r, 1) == 1):
            run = list(group)
            if narrow and not any(all(stays[r][x][1] <= stays[r][y][0] for r in run) for x, y in ((a, b), (b, a))):
                yield f"{a} and {b} pass through each other between {run[0]} and {run[-1]}"
        for r, s in pairwise(shared):
            # To change places within one second, the two need a spare track.
            swap = r and s and (moment := stays[s][a][0]) == stays[s][b][1] == stays[r][b][0]
            if swap and all(len(inside(x, moment)) >= tracks.get(x, 1) for x in (r, s)):
                yield f"{a} and {b} change places between {r} and {s} at {clock(moment)}"


def faults(
    day: Day, now: int, shown: Data, told: Mapping[int, list[Report]], threshold: int
) -> Iterator[tuple[str, str]]:
    """The cause and the detail of all that is wrong in `live show --json`. `told` has the reports of each cycle."""
    if shown["schedule"] is None or shown["out_of_date"]:
        yield "no advice", str(shown["failure"])
        return
    for sentence in shown.get("contradictions", ()):
        yield "contradiction", sentence
    for stay in shown.get("standstills", ()):
        yield stay["cause"], f"{stay['train']} at step {stay['step']}, by {', '.join(stay['others']) or 'nobody'}"
    trains = {train["id"]: train for train in shown["trains"]}
    times = {id_: train["times"] for id_, train in trains.items()}
    routes = {train.id: train.route for train in day.trains}
    tracks = {resource["id"]: resource.get("capacity", 1) for resource in day.scenario["resources"]}
    for detail in collisions(routes, tracks, times):
        yield "overlap", detail
    held = {stay["train"] for stay in shown.get("standstills", ())}
    for id_ in day.under_way(now):
        if id_ not in held and len(times.get(id_, ())) <= len(routes[id_]):
            yield "no advice", f"{id_} is under way, and has no times to its end"

    reports = [(cycle, report) for cycle, some in told.items() for report in some]
    furthest = {report.train: report for _, report in sorted(reports, key=lambda pair: pair[1].step)}
    for cycle, report in reports:
        id_, step, time, _ = report
        given = times[id_][step] if step < len(times.get(id_, ())) else inf
        if cycle <= shown["now"]:
            kept = given == time and step in trains[id_]["reported"]
        else:  # the schedule is older than the report, which is right only while the train keeps near to it
            kept = report is not furthest[id_] or abs(given - time) <= threshold
        if not kept:
            yield "report not kept", f"{id_} was reported at step {step} at {clock(time)}, and has {clock(given)}"
    known = {(report.train, report.step) for _, report in reports}
    for id_, train in trains.items():
        for step in train["reported"]:
            if (id_, step) not in known:
                yield "invented report", f"{id_} was never reported at step {step}"


def clock(time: float) -> str:
    return "no time" if time == inf else f"{time // 3600}:{time // 60 % 60:02}:{time % 60:02}"
