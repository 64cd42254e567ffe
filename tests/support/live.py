"""Live databases on the small line."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from click.testing import CliRunner, Result

from tests.support.networks import Data
from tests.support.paths import SCENARIOS
from tests.support.small_line import small_line, train
from timerec.cli import main
from timerec.formats.scenario.document import parse_scenario
from timerec.live.store import Store

IMPOSSIBLE_LATER = small_line(
    train("up", "A", "C", 100),
    train("east", "A", "C", 18_000),
    train("west", "C", "A", 18_000),
    special=({"type": "meet", "trains": ["east", "west"], "place": "B", "time": 5},),
    station={"capacity": 1},
)
"""From 3600 on, the default horizon holds two trains that must meet on one track."""


def new_store(folder: Path, data: Data) -> Store:
    return Store.create(folder / "day.db", parse_scenario(data))


def moved(train: str, resource: str, time: int | str, **keys: Any) -> Data:
    return {"train": train, "resource": resource, "time": time, **keys}


def json_lines(reports: Iterable[Data]) -> str:
    return "".join(json.dumps(report) + "\n" for report in reports)


def live(*arguments: object, stdin: str | bytes | None = None) -> Result:
    return CliRunner().invoke(main, ["live", *map(str, arguments)], input=stdin, catch_exceptions=False)


def import_moorland(folder: Path) -> Path:
    """The README's line."""
    ends = "--from", "Harrowmere", "--to", "Tarnfoot", "--date", "2026-03-11"
    arguments = ["import", str(SCENARIOS / "moorland"), *ends, "-o", str(folder / "line.toml")]
    assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
    return folder / "line.toml"
