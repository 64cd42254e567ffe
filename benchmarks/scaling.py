"""Memory and time to the first schedule with ten times the trains over ten times the hours."""

import json
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import click

from benchmarks.anytime import watch
from benchmarks.tables import SCENARIOS, duration, print_hardware, print_table, times
from timerec.formats.read import read
from timerec.formats.scenario.document import scenario_data
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario
from timerec.railway.verify import earliest_events
from timerec.solving.kernels import warm_up

Data = dict[str, Any]


def repeat_scenario(scenario: Scenario, copies: int) -> tuple[Data, int]:
    """The timetable again and again without a pause, so that traffic stays as dense; and the period in seconds."""
    data = scenario_data(scenario)
    entries = [train.enters for train in scenario.trains]
    period = (max(entries) - min(entries)) * len(entries) // max(1, len(entries) - 1)
    data["trains"] = [
        {**train, "id": f"{train['id']}.{copy}", "enters": train["enters"] + copy * period}
        for copy in range(copies)
        for train in data["trains"]
    ]
    data.pop("special", None)
    return data, period


def repeat_displib(problem: DisplibProblem, data: Data, copies: int) -> tuple[Data, int]:
    """Trains start in the middle of the line, so a copy begins only when the last one could have ended."""
    period = earliest_events(problem)[-1].time + 1

    def later(operation: Data, shift: int) -> Data:
        bounds = {"start_lb": 0} | {key: operation[key] for key in ("start_lb", "start_ub") if key in operation}
        return operation | {key: bound + shift for key, bound in bounds.items()}

    trains, objective = [], []
    for shift in range(0, copies * period, period):
        objective += [
            cost | {"train": cost["train"] + len(trains), "threshold": cost.get("threshold", 0) + shift}
            for cost in data["objective"]
        ]
        trains += [[later(operation, shift) for operation in train] for train in data["trains"]]
    return {"trains": trains, "objective": objective}, period


def measure(path: Path, copies: int, seconds: float, repeats: int) -> tuple[float, ...]:
    """Trains, hours, seconds to the first schedule, peak megabytes, and those above an idle process."""
    problem = read(path)
    if isinstance(problem, Scenario):
        data, period = repeat_scenario(problem, copies)
    else:
        data, period = repeat_displib(problem, json.loads(path.read_bytes()), copies)
    with tempfile.TemporaryDirectory() as folder:
        repeated = Path(folder, "repeated.json")
        repeated.write_text(json.dumps(data), encoding="utf-8")
        runs = [watch(repeated, seconds, workers=2) for _ in range(repeats)]
    return (
        runs[0].trains,
        copies * period / 3600,
        median(run.first_seconds for run in runs),
        median(run.peak_megabytes for run in runs),
        median(run.peak_megabytes - run.idle_megabytes for run in runs),
    )


def size_row(label: str, figures: tuple[float, ...]) -> list[object]:
    trains, hours, first, peak, added = figures
    return [label, trains, f"{hours:.0f}", duration(first), f"{peak:.0f} MB", f"{added:.1f} MB"]


@click.command()
@click.argument(
    "file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    default=SCENARIOS / "reference" / "line-12x30.json",
)
@click.option("--copies", type=click.IntRange(1), default=4, show_default=True, help="Of FILE in the small problem.")
@click.option("--seconds", default=5.0, show_default=True, help="The time limit of a run, reading included.")
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True, help="Runs to take the median of.")
def main(file: Path, copies: int, seconds: float, repeats: int) -> None:
    """Repeat the trains of FILE over time, and then ten times as often.

    FILE is a scenario (default: line-12x30), whose special rules are left out, or a DISPLIB problem.
    """
    print_hardware()
    warm_up()
    small, large = (measure(file, count, seconds, repeats) for count in (copies, 10 * copies))
    growth = [times(b / a) if a > 0 and b < float("inf") else None for a, b in zip(small, large, strict=True)]
    print_table(
        f"Scaling of {file.stem}",
        ["problem", "trains", "hours", "first schedule", "peak memory", "above an idle process"],
        [size_row("small", small), size_row("large", large), ["growth", *growth]],
    )


if __name__ == "__main__":
    main()
