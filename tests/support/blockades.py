"""Blocked lines with known plans, and the literal judge's word on a plan."""

import csv
import json

import pytest

from tests.peers import service
from tests.support.paths import CASES, SHARED

SMALL, REAL = CASES / "blockades", SHARED / "blockades"

needs_real_blockades = pytest.mark.skipif(not REAL.is_dir(), reason="the real timetables are not part of the project")


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines())) if path.exists() else []


def small_blockade(name):
    return json.loads((SMALL / f"{name}.json").read_text(encoding="utf-8"))


def real_blockade(row):
    """The line with all track closed between the row's two stations."""
    data = json.loads((REAL / f"{row['scenario']}.json").read_text(encoding="utf-8"))
    places = {r["id"]: r.get("place", r["id"]) for r in data["resources"] if r["type"] == "station"}
    closed = set()
    for train in data["trains"]:
        steps = [j for j, name in enumerate(train["route"]) if places.get(name) in (row["first"], row["second"])]
        if len(steps) == 2:
            closed.update(train["route"][steps[0] + 1 : steps[1]])
    period = {"from": int(row["from"]), "to": int(row["to"])}
    closures = [{"type": "closure", "resource": name, **period} for name in sorted(closed)]
    return data | {"special": [*data.get("special", []), *closures]}


def known_plan(row):
    """The result that is kept for a row of either table."""
    name = row["scenario"] + (f"-{(int(row['to']) - int(row['from'])) // 60}" if "to" in row else "")
    return json.loads((REAL / "plans" / f"{name}.json").read_text(encoding="utf-8"))


def assert_plan_accepted(data, result, missed=None):
    if not result.runs:  # the judge cannot measure a day without trains
        assert (service.parts_of(data, result.service), service.lost(data, {}, missed)) == ({}, result.value)
        assert service.vehicle_faults(data, {}, []) == []
        return
    trains = [{"id": name, "times": list(run.times), "tracks": dict(run.tracks)} for name, run in result.runs.items()]
    assert service.judge(data, {"service": result.service, "trains": trains}, missed) == ([], result.value)
