"""Service plans for long closures, against the best that CP-SAT has proposed, and judged by the literal checker."""

from collections.abc import Iterator
from pathlib import Path

import click

from benchmarks.tables import FOLDER, duration, percent, print_hardware, print_table, read_rows
from tests.peers.service import judge
from timerec import disturb, read, recover
from timerec.formats.scenario.document import scenario_data
from timerec.formats.solution import result_data
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.solving.kernels import warm_up


def blocked(folder: Path, row: dict[str, str]) -> Scenario:
    """A row without stations has its closure in its file."""
    scenario = read(folder / f"{row['scenario']}.json")
    if "first" not in row:
        return scenario
    period = {"from": int(row["from"]), "to": int(row["to"])}
    return disturb(scenario, events=[{"resource": f"{row['first']}-{row['second']}", "tracks": "all", **period}])


def judged(scenario: Scenario, seconds: float) -> Recovery:
    found = recover(scenario, time_limit=seconds)
    if found.interrupted:
        raise click.Abort
    faults, cost = judge(scenario_data(scenario), result_data(found) | {"service": list(found.service)})
    if cost != found.value:
        raise click.ClickException(f"{scenario.name}: the checker finds {faults or cost}, not {found.value}")
    return found


def small_rows(folder: Path, seconds: float) -> Iterator[list[object]]:
    for row in read_rows(folder / "small.csv", "scenario and value"):
        found = judged(blocked(folder, row), seconds)
        yield [row["scenario"], row["value"], found.value, found.status, duration(found.solve_seconds)]


def real_rows(folder: Path, brief: float, seconds: float) -> Iterator[list[object]]:
    for row in read_rows(folder / "real.csv", "scenario, first, second, from, to, holding and value"):
        scenario, reference = blocked(folder, row), int(row["value"])
        soon, found = judged(scenario, brief), judged(scenario, seconds)
        name = f"{row['scenario']}, {(int(row['to']) - int(row['from'])) // 60} min"
        changes = [f"{(each.value or 0) / reference - 1:+.1%}" for each in (soon, found)]
        bound = percent((found.lower_bound or 0) / (found.value or 1))
        yield [name, reference, *changes, bound, f"{(found.holding or 0) / int(row['holding']) - 1:+.1%}"]


@click.command()
@click.argument("folder", type=FOLDER)
@click.option("--brief", default=1.0, show_default=True, help="The shorter time limit.")
@click.option("--seconds", default=5.0, show_default=True, help="The longer one.")
def main(folder: Path, brief: float, seconds: float) -> None:
    """Plan each row of FOLDER's small.csv, and of its real.csv if it has one."""
    print_hardware()
    warm_up()
    print_table("Invented lines", ["case", "optimum", "TimeRec", "status", "time"], small_rows(folder, seconds))
    if (folder / "real.csv").exists():
        header = ["closure", "reference", f"in {brief:g} s", f"in {seconds:g} s", "bound over value", "holding"]
        print_table("Real timetables", header, real_rows(folder, brief, seconds))


if __name__ == "__main__":
    main()
