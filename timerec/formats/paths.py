"""The paths for an extra train as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from timerec.formats.scenario.document import train_data
from timerec.railway.paths import Paths, TrainPath


def paths_data(found: Paths, warnings: Sequence[str]) -> dict[str, Any]:
    data: dict[str, Any] = {
        "leave": list(found.leave),
        "max_wait": found.max_wait,
        "paths": [_path_data(path) for path in found.paths],
    }
    if found.together:
        data["count"] = len(found.paths)
    data |= {"proved": found.proved, "more": found.more, "timed_out": found.timed_out}
    data |= {"obstacle": None, "warnings": list(warnings)}
    if obstacle := found.obstacle:
        data["obstacle"] = {
            "section": list(obstacle.section),
            "trains": list(obstacle.trains),
            "closed": obstacle.closed,
            "least_delaying": _path_data(obstacle.least_delaying) if obstacle.least_delaying else None,
            "delays": dict(obstacle.delays),
            "proved": obstacle.proved,
        }
    return data


def _path_data(path: TrainPath) -> dict[str, Any]:
    return {
        "train": train_data(path.train),
        "times": list(path.times),
        "leaves": path.leaves,
        "arrives": path.arrives,
        "waits": [asdict(wait) for wait in path.waits],
        "margin": asdict(path.margin) if path.margin else None,
        "other_line": [list(ends) for ends in path.other_line],
        "events": list(path.events),
    }
