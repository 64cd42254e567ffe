"""Solving from the reports so far, at each half hour of recorded days: python -m benchmarks.recorded FOLDER"""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click

import timerec
from benchmarks.tables import FOLDER, percent, print_hardware, print_table, read_rows
from timerec.clock import ONE_DAY
from timerec.formats.solution import result_data

STEP = 1800
DAY = 24 * 3600
COLUMNS = "train, station, arrival, departure, actual_arrival, actual_departure"
OUTCOMES = "refused", "contradiction", "alarm", "no schedule"


class Move(NamedTuple):
    """A recorded arrival or departure."""

    kind: str
    station: str
    planned: int
    actual: int


def recorded_moves(table: Path) -> dict[str, list[Move]]:
    """Each train's moves, in the order of its route."""
    moves: dict[str, list[Move]] = defaultdict(list)
    for row in read_rows(table, COLUMNS):
        for kind, column in (("arrived", "arrival"), ("departed", "departure")):
            if row[column] and row[f"actual_{column}"]:
                own = moves[row["train"]]
                planned = _seconds(row[column], own[-1].planned if own else None)
                own.append(Move(kind, row["station"], planned, _seconds(row[f"actual_{column}"], planned)))
    return moves


def _seconds(text: str, near: int | None) -> int:
    """A clock that starts again at midnight is counted on."""
    time = sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))
    return time if near is None else time + round((near - time) / DAY) * DAY


def moments(moves: Mapping[str, Sequence[Move]]) -> list[int]:
    """The half hours at which a train is under way."""
    spans = ((own[0].actual, own[-1].actual) for own in moves.values())
    return sorted({now for first, last in spans for now in range(first + -first % STEP, last, STEP)})


def to_come(moves: Mapping[str, Sequence[Move]], now: int) -> Iterator[tuple[str, Move, int]]:
    """The arrivals ahead of the trains under way, each with its time if the last reported delay stays as it is."""
    for train, own in moves.items():
        if seen := [n for n, move in enumerate(own) if move.actual <= now]:
            delay = own[seen[-1]].actual - own[seen[-1]].planned
            yield from ((train, move, move.planned + delay) for move in own[seen[-1] + 1 :] if move.kind == "arrived")


def run_day(table: Path, time_limit: float) -> tuple[Counter[str], list[str]]:
    """The day's sums, and a line for each moment that went wrong."""
    moves, sums, lines = recorded_moves(table), Counter[str](), []
    with warnings.catch_warnings(action="ignore"):
        scenario = timerec.read(table.parent / "line.toml", timetable=table)
        trains = {train.id: train for train in scenario.trains}
        reports = [
            {"train": train, move.kind: move.station, "time": move.actual} for train in moves for move in moves[train]
        ]
        reports.sort(key=lambda report: report["time"])
        for now in moments(moves):
            sums["moments"] += 1
            try:
                known = timerec.disturb(scenario, events=[r for r in reports if r["time"] <= now], now=now)
                result = timerec.solve(known, time_limit=time_limit, workers=1)
            except timerec.InputError as error:
                wrong, times = {"refused": str(error)}, {}
            else:
                wrong, times = _what_is_wrong(result), result.times
            sums.update(wrong.keys())
            lines += (
                f"{table.parent.name} {table.stem} {ONE_DAY.time(now)}, {kind}: {why}" for kind, why in wrong.items()
            )
            for train, move, unchanged in to_come(moves, now):
                step = trains[train].step_at(move.station)
                if step >= len(times.get(train, ())):
                    sums["not forecast"] += 1
                    continue
                sums["arrivals"] += 1
                for name, forecast in (("ours", times[train][step]), ("unchanged", unchanged)):
                    sums[name, "error"] += abs(forecast - move.actual)
                    sums[name, "bias"] += forecast - move.actual
    return sums, lines


def _what_is_wrong(result: timerec.Result) -> dict[str, str]:
    found = {
        "contradiction": " ".join(result_data(result).get("contradictions", ())),
        "alarm": ", ".join(result.stuck),
        "no schedule": "" if result.found else result.status,
    }
    return {kind: why for kind, why in found.items() if why}


def _outcomes(name: str, sums: Counter[str]) -> list[object]:
    return [name, sums["moments"], *(f"{sums[k]} ({percent(sums[k] / (sums['moments'] or 1))})" for k in OUTCOMES)]


def _forecasts(name: str, sums: Counter[str]) -> list[object]:
    number, rival = sums["arrivals"], sums["unchanged", "error"]
    means = [
        f"{sums[who, what] / number:{sign}.0f} s" if number else None
        for who in ("ours", "unchanged")
        for what, sign in (("error", ""), ("bias", "+"))
    ]
    return [name, number, sums["not forecast"], *means, percent(1 - sums["ours", "error"] / rival) if rival else None]


@click.command(context_settings={"show_default": True})
@click.argument("folder", type=FOLDER)
@click.option("--every", default=1, type=click.IntRange(1), metavar="N", help="Only each line's every N-th day.")
@click.option("--line", "names", multiple=True, metavar="NAME", help="Only this line. May be repeated.")
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes.")
@click.option("--time-limit", default=0.25, help="Seconds for each solve.")
@click.option("--list", "listing", is_flag=True, help="Print each moment that went wrong, and why.")
def main(folder: Path, every: int, names: tuple[str, ...], jobs: int, time_limit: float, listing: bool) -> None:
    """FOLDER has a folder for each line, with its line.toml and a table of planned and actual times for each day."""
    lines = {
        path.parent.name: sorted(path.parent.glob("*.csv"))[::every] for path in sorted(folder.glob("*/line.toml"))
    }
    if not lines or not set(names) <= set(lines):
        raise click.UsageError(f"the lines in {folder} are: {', '.join(lines) or 'none'}")
    tables = [table for name in dict.fromkeys(names) or lines for table in lines[name]]
    print_hardware()
    sums: dict[str, Counter[str]] = defaultdict(Counter)
    total = Counter[str]()
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as pool:
        days = (pool.map if pool else map)(partial(run_day, time_limit=time_limit), tables)
        for table, (day, wrong) in zip(tables, days, strict=True):
            sums[table.parent.name].update(day)
            total.update(day)
            for line in wrong if listing else ():
                print(line, flush=True)
    rows = [*sums.items(), ("all", total)]
    print_table(f"Moments of {len(tables)} days", ("line", "moments", *OUTCOMES), (_outcomes(*row) for row in rows))
    print_table(
        'Arrivals to come of trains under way, beside "the delay stays as it is". A bias below 0 is too hopeful',
        ("line", "arrivals", "not forecast", "mean error", "bias", "its mean error", "its bias", "gain"),
        (_forecasts(*row) for row in rows),
    )


if __name__ == "__main__":
    main()
