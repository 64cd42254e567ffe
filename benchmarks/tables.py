"""What the benchmarks share: choosing and reading files, and printing Markdown."""

import csv
import os
import platform
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from math import inf
from pathlib import Path

import click

SCENARIOS = Path(__file__).parents[1] / "scenarios"
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def pick(folder: Path, patterns: Sequence[str]) -> list[Path]:
    """The folder's JSON files whose names match any of the patterns."""
    paths = {path for pattern in patterns for path in folder.glob(pattern.removesuffix(".json") + ".json")}
    if not paths:
        raise click.UsageError(f"{folder} has no file like {' or '.join(patterns)}")
    return sorted(paths)


def read_rows(table: Path, columns: str) -> list[dict[str, str]]:
    """The rows of a CSV file. `columns` is for telling the user what a missing one should hold."""
    if not table.is_file():
        raise click.UsageError(f"{table} is missing; it needs the columns {columns}")
    with table.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def print_hardware(*packages: str) -> None:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.processor() or platform.machine())
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = ", ".join(f"{package} {version(package)}" for package in ("numba", *packages))
    print(f"{processor}, {cores} cores, {platform.system()}; Python {platform.python_version()}, {versions}\n")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Rows are printed as they come, so that a long run shows its results on the way."""
    print(f"### {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join('none' if cell is None else str(cell) for cell in row)} |", flush=True)
    print()


def duration(seconds: float) -> str:
    if seconds == inf:
        return "none"
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.2f} s"


def percent(share: float) -> str:
    return "none" if abs(share) == inf else f"{share:.1%}"


def times(ratio: float) -> str:
    return f"{ratio:.1f}×" if ratio >= 1 else f"{ratio:.2f}×"
