"""Everyday disruptions on real timetables: how good the answer is after a tenth of a second, and when it is proved."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path
from statistics import median

import click

from benchmarks.tables import FOLDER, duration, percent, print_hardware, print_table
from tests.support.moor import days
from timerec import Result, Scenario, Train, disturb, read, solve
from timerec.compile.plans import forget_plans
from timerec.formats.scenario.document import scenario_data
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.running import Running, next_time
from timerec.railway.verify import verify

GLANCE, SOON, NEAR = 0.1, 0.5, 0.05


def disruption(line: Scenario, seed: int) -> Scenario:
    """Three trains 8 to 40 minutes late; or one, and a section ahead of another closed for 45 to 120 minutes.

    The trains enter within two hours or so of each other.
    """
    chance = random.Random(seed)
    moment = chance.randrange(6 * 3600, 20 * 3600)
    near = sorted(line.trains, key=lambda train: abs(train.enters - moment))[:12]
    *late, last = chance.sample(near, 2 if has_closure(seed) else 3)
    closures = []
    if has_closure(seed):
        run = chance.choice(list(last.runs()))
        start = max(0, last.booked(run.start) - chance.randrange(1800))
        section = f"{last.route[run.start - 1].place}–{last.route[run.stop].place}"
        closures.append((section, start, start + 60 * chance.randint(45, 120)))
    else:
        late.append(last)
    return disturb(line, delays={train.id: 60 * chance.randint(8, 40) for train in late}, closures=closures)


def has_closure(seed: int) -> bool:
    return seed % 4 >= 2


@dataclass(frozen=True)
class Case:
    line: str
    seed: int
    glance: Result
    full: Result
    needless: int
    """The holds and changes of track in the glance's schedule that it can do without."""
    peer: float | None
    """CP-SAT's seconds to its proof."""

    @property
    def excess(self) -> float:
        """Of the value after a glance over that of the full run."""
        if self.glance.value is None or self.full.value is None:
            return inf
        return max(0, self.glance.value - self.full.value) / max(1, self.full.value)

    @property
    def proof(self) -> float:
        return self.full.solve_seconds if self.full.status == "optimal" else inf


def answer(line: Scenario, case: Scenario, seconds: float, options: dict) -> Result:
    """As at a desk: the undisturbed timetable has been solved in this process, but never this disruption."""
    forget_plans()
    solve(line, time_limit=SOON, **options)
    result = solve(case, time_limit=seconds, **options)
    if result.interrupted:
        raise click.Abort
    return result


def detours(case: Scenario, result: Result) -> list[tuple[Train, range]]:
    routed = (train for train in case.trains if train.id in result.routes)
    return [(t, leg) for t in routed for leg in t.legs() if result.routes[t.id][leg.start] != t.route[leg.start].id]


def needless_detours(case: Scenario, result: Result) -> int:
    """Take each back, with the others of that hour on its section, and follow the schedule's orders unsearched."""
    taken, count = detours(case, result), 0
    for train, leg in taken:
        moment, own = result.times[train.id][leg.start], train.route[leg.start : leg.stop]
        section = {name for resource in own for name in (resource.id, resource.opposite)}
        routes = {name: list(route) for name, route in result.routes.items()}
        for t, run in taken:
            if t.route[run.start].id in section and abs(result.times[t.id][run.start] - moment) < 1800:
                routes[t.id][run.start : run.stop] = [resource.id for resource in t.route[run.start : run.stop]]
        start = {name: replace(run, route=routes.get(name, ())) for name, run in result.runs.items()}
        again = solve(case, result.objective, time_limit=0, start_from=start)
        count += again.found and again.value <= result.value and len(detours(case, again)) < len(taken)
    return count


def needless_holds(case: Scenario, result: Result) -> int:
    """Drop each in turn, leave all other holds and all other trains as they are, and ask the verifier."""
    running, runs, count = Running(case), result.runs, 0
    for own in case.trains if result.found else ():
        train, times = running.on_route(own, result.routes.get(own.id, ())), result.times[own.id]
        holds = {j: time for j, time in enumerate(times) if time > next_time(train, times[:j])}
        for dropped in holds:
            sooner = running.run_on(train, (), told={j: time for j, time in holds.items() if j != dropped})
            verdict = verify(case, {**runs, own.id: replace(runs[own.id], times=sooner)})
            count += verdict.safe and verdict.measures[result.objective] <= result.value
    return count


def race(case: Scenario, ours: Result, seconds: float) -> float | None:
    """The peer's model keeps each train on its own track, so it races only where there is no other."""
    from tests.peers import cpsat

    if any(resource.opposite for resource in case.resources):
        return None
    theirs = cpsat.solve(scenario_data(case), ours.objective, seconds)
    if theirs["status"] == "optimal" and not (ours.lower_bound or 0) <= theirs["value"] <= (ours.value or inf):
        raise click.ClickException(f"{case.name}: CP-SAT's optimum {theirs['value']} contradicts ours")
    return theirs["solve_seconds"] if theirs["status"] == "optimal" else inf


def summary(label: str, cases: list[Case]) -> list[object]:
    peers = [case.peer for case in cases if case.peer is not None]
    return [
        label,
        len(cases),
        sum(case.excess <= NEAR for case in cases),
        percent(max(case.excess for case in cases)),
        duration(max(case.glance.solve_seconds for case in cases)),
        sum(case.needless for case in cases),
        sum(case.proof <= SOON for case in cases),
        sum(case.proof < inf for case in cases),
        duration(median(case.proof for case in cases)),
        duration(median(peers)) if peers else "",
    ]


def small_delays(name: str, line: Scenario, options: dict) -> Iterator[list[object]]:
    """Two minutes, for each of nine trains spread over the day."""
    trains = sorted(line.trains, key=lambda train: train.enters)
    for timetable in line, days(line, 10):
        cases = [disturb(timetable, delays={trains[n * len(trains) // 10].id: 120}) for n in range(1, 10)]
        forget_plans()
        results = [solve(case, time_limit=2, **options) for case in [cases[-1], *cases]]
        first, *seconds = (result.solve_seconds if result.status == "optimal" else inf for result in results)
        yield [name, len(timetable.trains), *map(duration, (median(seconds), max(seconds), first))]


@click.command()
@click.argument("folder", type=FOLDER)
@click.option("--seeds", type=click.IntRange(1), default=20, show_default=True, help="Disruptions of each line.")
@click.option("--first", type=click.IntRange(0), default=0, show_default=True, help="The first seed.")
@click.option("--seconds", default=10.0, show_default=True, help="The time limit of the full run.")
@click.option("--objective", type=click.Choice(list(OBJECTIVES)), default="total-delay", show_default=True)
@click.option("--workers", type=click.IntRange(1), help="[default: as timerec solve]")
@click.option("--cp-sat", is_flag=True, help="Also race CP-SAT, on lines without wrong-line working.")
def main(
    folder: Path, seeds: int, first: int, seconds: float, objective: str, workers: int | None, cp_sat: bool
) -> None:
    """Disrupt each line (*.toml) of FOLDER. The search's constants were chosen on the seeds below 280."""
    lines = {path.stem: read(path) for path in sorted(folder.glob("*.toml"))}
    if not lines:
        raise click.UsageError(f"{folder} has no file like *.toml")
    print_hardware(*["ortools"] * cp_sat)
    options, cases = {"objective": objective, "workers": workers}, []
    for name, line in lines.items():
        for seed in range(first, first + seeds):
            case = disruption(line, seed)
            glance, full = (answer(line, case, limit, options) for limit in (GLANCE, seconds))
            peer = race(case, full, seconds) if cp_sat else None
            needless = needless_detours(case, glance) + needless_holds(case, glance)
            cases.append(Case(name, seed, glance, full, needless, peer))
    parts = {name: [case for case in cases if case.line == name] for name in lines}
    header = ["", "cases", f"within 5% at {GLANCE} s", "worst", "slowest answer", "needless orders"]
    header += [f"proved in {SOON} s", f"in {seconds:g} s", "median", "CP-SAT"]
    print_table("Disruptions", header, (summary(*part) for part in (parts | {"all": cases}).items() if part[1]))
    header = ["line", "seed", "closure", f"at {GLANCE} s", "in the end", "bound", "proved in"]
    rows = (
        [
            c.line,
            c.seed,
            "yes" * has_closure(c.seed),
            c.glance.value,
            c.full.value,
            c.full.lower_bound,
            duration(c.proof),
        ]
        for c in cases
        if c.excess > NEAR or c.proof > SOON
    )
    print_table("The cases that miss a mark", header, rows)
    header = ["line", "trains", "median", "slowest", "a first solve"]
    print_table(
        "A small delay, to proof", header, (r for n, line in lines.items() for r in small_delays(n, line, options))
    )


if __name__ == "__main__":
    main()
