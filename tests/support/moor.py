"""The moor line: twelve stations, part double and part single track with a branch, and sixty trains."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.paths import CASES
from timerec import Scenario, read

MOOR = CASES / "moor.toml", "--timetable", CASES / "moor.csv"


def moor_text(reversible=False):
    text = (CASES / "moor.toml").read_text()
    return text.replace("speed = 100\n", "speed = 100\nreversible = true\n") if reversible else text


@cache
def moor(reversible=False):
    with TemporaryDirectory() as folder:
        Path(folder, "moor.toml").write_text(moor_text(reversible))
        return read(Path(folder, "moor.toml"), timetable=CASES / "moor.csv")


def days(line: Scenario, count: int) -> Scenario:
    """The timetable, day after day. Its special rules hold on the first."""
    later = (
        replace(t, id=f"{t.id}+{n}", enters=t.enters + 2 * n * 86400) for n in range(1, count) for t in line.trains
    )
    return replace(line, trains=(*line.trains, *later))
