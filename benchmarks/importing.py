"""The time and memory of importing real lines and networks from GTFS feeds: python -m benchmarks.importing FOLDER"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import click

import timerec
from benchmarks.tables import FOLDER, duration, print_hardware, print_table, times
from tests.support.real_lines import LINES, NETWORKS

IMPORTS: dict[str, tuple[str, ...]] = {**LINES, **NETWORKS}
PLAIN_READING = """
import csv, io, pathlib, sys, zipfile
feed = pathlib.Path(sys.argv[1])
files = (feed if feed.is_dir() else zipfile.Path(feed)).iterdir()
tables = [file for file in files if file.name.endswith(".txt") and file.name != "shapes.txt"]
rows = [list(csv.reader(io.TextIOWrapper(table.open("rb"), "utf-8-sig"))) for table in tables]
"""


def measured(*arguments: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a fresh Python process."""
    started = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise click.ClickException(f"python {' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


@click.command()
@click.argument("folder", type=FOLDER)
@click.argument("names", nargs=-1, type=click.Choice(list(IMPORTS)))
@click.option("--repeats", default=3, show_default=True, help="The fastest of so many runs counts.")
def main(folder: Path, names: tuple[str, ...], repeats: int) -> None:
    """Import each line, and read its feed's tables into lists with the csv module, each in a process of its own."""
    print_hardware()
    with tempfile.TemporaryDirectory() as scratch:
        # A child's peak memory starts from its parent's, so nothing large is loaded until all is measured.
        runs = {name: _race(folder, name, Path(scratch, f"{name}.toml"), repeats) for name in names or IMPORTS}
        header = "line", "stations", "trains", "double sections", "conflicts", "time", "to csv", "memory", "to csv"
        print_table("Importing a line", header, _rows(runs, Path(scratch)))


def _race(folder: Path, name: str, output: Path, repeats: int) -> tuple[float, ...]:
    feed, day, start, *ends = IMPORTS[name]
    to = [word for end in ends for word in ("--to", end)]
    command = "-m", "timerec", "import", str(folder / feed), "--from", start, *to, "--date", day
    pairs = [
        (measured(*command, "-o", str(output)), measured("-c", PLAIN_READING, str(folder / feed)))
        for _ in range(repeats)
    ]
    return *min(ours for ours, _ in pairs), *min(plain for _, plain in pairs)


def _rows(runs: dict[str, tuple[float, ...]], scratch: Path) -> Iterator[list[object]]:
    for name, (seconds, memory, plain_seconds, plain_memory) in runs.items():
        line = timerec.read(scratch / f"{name}.toml")
        stations = len({resource.place for resource in line.resources if resource.type == "station"})
        double = sum(resource.id.endswith(".exit") and resource.direction == "odd" for resource in line.resources)
        yield [
            line.name, stations, len(line.trains), double, len(timerec.verify(line).conflicts),
            duration(seconds), times(seconds / plain_seconds), f"{memory:.0f} MB", times(memory / plain_memory),
        ]  # fmt: skip


if __name__ == "__main__":
    main()
