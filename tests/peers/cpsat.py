"""docs/model.md in OR-Tools CP-SAT: the source of the reference values, and the peer to race.

Usage: python -m tests.peers.cpsat SCENARIO.json OBJECTIVE [SECONDS] [WORKERS]   (prints a solution as JSON)
Time variables sit on departures only, and two trains share one order literal per stretch.
`solve_seconds` includes building the model, as TimeRec's does; `search_seconds` is the solver's own time.
"""

import json
import sys
import time
from collections.abc import Callable
from itertools import combinations
from typing import Any

from ortools.sat.python import cp_model

from tests.peers.check import (
    Run,
    Train,
    alighting,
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


def solve(
    scenario: dict[str, Any],
    objective: str | Callable[..., Any],
    seconds: float = 30,
    workers: int = 2,
    cap: int | None = None,
    hint: dict[str, list[int]] | None = None,
) -> dict[str, Any]:
    """`objective` is one of the eight, or makes the expression to minimise from the model and the trains' delays.

    With `cap`, no train is delayed by more. That is much faster, but its bound and its proof then hold only under the
    cap. `hint` has each train's times in a schedule to start from.
    """
    started = time.perf_counter()
    trains = {raw["id"]: Train(scenario, raw) for raw in scenario["trains"]}
    rules, special, m = scenario["rules"], scenario.get("special", []), cp_model.CpModel()
    last = max([a.entry for a in trains.values()] + [s.get("to", 0) for s in special])
    margin = 1200 + sum(s.get("time", 0) for s in special)  # per train; ample for intervals of a few minutes
    horizon = last + sum(sum(a.p) + margin for a in trains.values())
    t: dict[str, list[Any]] = {}
    freed: dict[str, list[Any]] = {}
    stopped: dict[tuple[Train, int], Any] = {}
    waits = []

    def variable(value: Any, low: int = 0) -> Any:
        v = m.new_int_var(low, 10 * horizon, "")
        m.add(v == value)
        return v

    for a in trains.values():
        ideal = a.ideal()
        times = [m.new_int_var(a.entry, horizon if rules.get("wait_outside") else a.entry, "")]
        waits.append(times[0] - a.entry)
        frees, restart = [], 0
        for j, p in enumerate(a.p):
            release = a.release_standing if a.planned[j] and a.kind[j] == "station" else a.release
            if a.kind[j] == "station" and j < len(a.p) - 1:
                wait = m.new_int_var(-a.spare[j], 0 if j in a.halts else horizon, "")
                waits.append(wait)
                stop = 0
                if not a.planned[j] and j not in a.halts:
                    stop = stopped[a, j] = m.new_bool_var("")
                    m.add(wait == 0).only_enforce_if(~stop)
                    if a.stop_time[j] == 0:
                        m.add(wait >= stop)
                    release += stop * (a.release_standing - a.release)
                times.append(variable(times[-1] + p + wait + stop * a.stop_time[j], ideal[j + 1]))
                restart = stop * a.start_time[j]
            else:
                times.append(times[-1] + p + restart)
                restart = 0
            frees.append(times[-1] + release)
        t[a.id], freed[a.id] = times, frees
        for j, moment in enumerate(times):
            if cap is not None:
                m.add(moment <= a.booked[j] + sum(a.spare[j:]) + cap)

    for raw in scenario["trains"]:  # a train that is written out slow or fast must come in the matching period
        for step, periods in raw.get("periods", ()):
            m.add_linear_expression_in_domain(t[raw["id"]][step], cp_model.Domain.from_intervals(periods))

    def halted(a: Train, j: int) -> Any:
        return t[a.id][j] + a.p[j] - a.dwell[j] + a.stop_time[j]

    def either(one: list[Any], other: list[Any]) -> None:
        literal = m.new_bool_var("")
        for constraint in one:
            m.add(constraint).only_enforce_if(literal)
        for constraint in other:
            m.add(constraint).only_enforce_if(~literal)

    becomes = workings(scenario)
    chosen: list[tuple[Train, int, str, Any]] = []
    for r in (r for r in scenario["resources"] if r["type"] == "station"):
        intervals, on_track = [], {track["name"]: [] for track in r.get("tracks", [])}
        for stay in stays(scenario, trains, r["id"]):
            (a, i), (b, j) = stay[0], stay[-1]
            size = m.new_int_var(a.p[j] - a.spare[j] if a is b else 1, horizon, "")
            start, end = variable(t[a.id][i]), variable(freed[b.id][j])
            if a is b and j == a.last and a.id in becomes:
                end = m.new_int_var(0, 10 * horizon, "")
                m.add_max_equality(end, [freed[a.id][j], t[becomes[a.id]][0]])
            intervals.append(m.new_interval_var(start, size, end, ""))
            uses = []
            for track in (x for x in r.get("tracks", []) if all(c.fits(k, x, False) for c, k in stay)):
                uses.append(used := m.new_bool_var(""))
                on_track[track["name"]].append(m.new_optional_interval_var(start, size, end, used, ""))
                for c, k in stay:
                    chosen.append((c, k, track["name"], used))
                    if (c, k) in stopped and not c.fits(k, track, True):
                        m.add_implication(used, ~stopped[c, k])
            if on_track:
                m.add_exactly_one(uses)
        m.add_cumulative(intervals, [1] * len(intervals), capacity(r))
        for on_one in on_track.values():
            m.add_no_overlap(on_one)

    def leads(a: Train, b: Train, run: Run) -> list[Any]:
        if opposed(a, b, run):
            i, j = run[-1]
            return [t[a.id][i + 1] + max(rules["crossing"], a.release) <= t[b.id][j]]
        found = []
        for i, j in run:
            if a.kind[i] == "block" and a.route[i + 1] == b.route[j + 1]:
                found.append(freed[a.id][i + 1] <= t[b.id][b.gate(j)])
            else:
                found.append(freed[a.id][i] <= t[b.id][j])
        return found

    def arrives_first(a: Train, i: int, b: Train, j: int) -> list[Any]:
        if j == 0:
            return [t[a.id][i] + a.p[i] - a.dwell[i] + b.steps[0].get("extra_time", 0) <= t[b.id][0]]
        return [halted(a, i) + rules["non_simultaneous_arrival"] <= t[b.id][j - 1]]

    for a, b in combinations(trains.values(), 2):
        for run in stretches(a, b):
            either(leads(a, b, run), leads(b, a, swapped(run)))
        for i, j in arrival_pairs(a, b):
            either(arrives_first(a, i, b, j), arrives_first(b, j, a, i))

    for rule in special:
        if rule["type"] == "meet":
            both = [(trains[n], trains[n].station_at(rule["place"])) for n in rule["trains"]]
            for a, i in both:
                for b, j in both:
                    m.add(t[a.id][i + 1] >= halted(b, j) + rule["time"])
        elif rule["type"] == "turnaround":
            a, b = (trains[n] for n in rule["trains"])
            m.add(halted(a, len(a.p) - 1) + rule["time"] <= t[b.id][0] + b.dwell[0])
        elif rule["type"] == "closure":
            for a, j in visits(trains, rule["resource"]):
                either([freed[a.id][j] < rule["from"]], [t[a.id][j] > rule["to"]])
        else:
            for a, i, b, j in separated(trains, rule):
                either([t[b.id][j] < t[a.id][i]], [freed[a.id][i] + rule["time"] <= t[b.id][j]])

    delays = [variable(t[a.id][-1] - a.due) for a in trains.values()]
    weighted = [a.weight * d for a, d in zip(trains.values(), delays, strict=True)]
    if callable(objective):
        m.minimize(objective(m, delays))
    elif objective == "late-trains":
        late = [m.new_bool_var("") for _ in delays]
        for delay, is_late in zip(delays, late, strict=True):
            m.add(delay == 0).only_enforce_if(~is_late)
        m.minimize(sum(late))
    elif objective == "stop-delay":
        m.minimize(sum(a.weight * (t[a.id][j] - a.booked[j]) for a in trains.values() for j in a.calls))
    elif objective == "passenger-delay":
        m.minimize(sum(n * (t[a.id][j] - a.booked[j]) for a in trains.values() for j, n in alighting(a)))
    elif objective.startswith("total"):
        m.minimize(sum(weighted if "weighted" in objective else delays))
    else:
        ends = [times[-1] for times in t.values()]
        terms = {"max-delay": delays, "max-weighted-delay": weighted, "max-wait": waits, "makespan": ends}
        worst = m.new_int_var(0, 100 * horizon, "")
        for term in terms[objective]:
            m.add(worst >= term)
        m.minimize(worst)

    if hint:
        _hint(m, [pair for name, times in t.items() for pair in zip(times, hint[name], strict=True)], seconds)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, workers
    try:
        outcome = solver.solve(m)
    except IndexError:  # CP-SAT's presolve fails on a few models
        solver.parameters.cp_model_presolve = False
        outcome = solver.solve(m)
    status = solver.status_name(outcome).lower()
    result: dict[str, Any] = {"status": status, "objective": objective, "search_seconds": solver.wall_time}
    result["solve_seconds"] = time.perf_counter() - started
    if status in ("optimal", "feasible"):
        schedule = {name: [solver.value(x) for x in t[name]] for name in trains}
        tracks: dict[str, dict[str, str]] = {name: {} for name in trains}
        for a, j, name, used in chosen:
            if solver.value(used):
                tracks[a.id][a.visit(j)] = name
        violations, measures = check(scenario, schedule, tracks)
        assert not violations, violations
        result["value"] = round(solver.objective_value) if callable(objective) else measures[objective]
        result["lower_bound"] = round(solver.best_objective_bound)
        result["trains"] = [{"id": name, "times": times, "tracks": tracks[name]} for name, times in schedule.items()]
    return result


def _hint(m: cp_model.CpModel, times: list[tuple[Any, int]], seconds: float) -> None:
    """CP-SAT makes little of a partial hint, so first find the values of all its variables at these times."""
    fixed, solver = m.clone(), cp_model.CpSolver()
    for moment, time_there in times:
        fixed.add(moment == time_there)
    solver.parameters.max_time_in_seconds, solver.parameters.stop_after_first_solution = seconds, True
    if solver.solve(fixed) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        for index, value in enumerate(solver.response_proto.solution):
            m.add_hint(m.get_int_var_from_proto_index(index), value)


if __name__ == "__main__":
    with open(sys.argv[1]) as file:
        print(json.dumps(solve(json.load(file), sys.argv[2], *map(int, sys.argv[3:]))))
