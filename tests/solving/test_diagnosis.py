"""Why there is no schedule, and remedies that work on the whole scenario."""

import re
import time

import pytest

from tests.support.paths import SCENARIOS
from tests.support.small_line import small_line, train
from tests.worst_day.clock import ticking_clock
from timerec import disturb, parse_scenario, read, solve

CLOSED = {
    "belgrade.json": {"resource": "5", "from": "0:00", "to": "2:00"},
    "five-stations.toml": {"resource": "Alder", "from": "6:50", "to": "8:00"},
}


def after(remedy, line, closure):
    """The scenario of someone who does as the remedy says."""
    if "--wait-outside" in remedy:
        return disturb(line, events=[closure], wait_outside=True)
    if remedy.startswith("lift the closure"):
        return line
    assert remedy.startswith("cancel")
    cancelled = [{"train": name, "cancelled": True} for name in re.findall(r"[A-Z]\d+", remedy)]
    return disturb(line, events=[closure, *cancelled])


@pytest.mark.parametrize("name", CLOSED)
def test_every_remedy_gives_the_whole_timetable_a_schedule(name):
    line = read(SCENARIOS / name)
    remedies = solve(disturb(line, events=[CLOSED[name]])).clash.remedies
    assert {remedy.split()[0] for remedy in remedies} == {"let", "lift", "cancel"}
    for remedy in remedies:
        assert solve(after(remedy, line, CLOSED[name]), work_limit=2000).found, remedy


def impossible(first, second):
    """The one goes ahead of the other, and waits for it on the way."""
    return [{"train": first, "before": second, "resource": "B-C"}, {"train": first, "waits_for": second, "place": "B"}]


def test_a_remedy_that_frees_only_some_trains_says_so():
    trains = [train(name, "A", "C", 1000 * n) for n, name in enumerate("PQRS")]
    line = parse_scenario(small_line(*trains, station={"capacity": 1}, wait_outside=True))
    clash = solve(disturb(line, events=[*impossible("P", "Q"), *impossible("R", "S")])).clash
    withdrawals = [remedy for remedy in clash.remedies if remedy.startswith("withdraw")]
    assert withdrawals
    assert all(f"frees only {' and '.join(clash.trains)}" in remedy for remedy in withdrawals)
    assert "cancel Q and S" in clash.remedies


def test_the_diagnosis_ends_with_the_time_limit():
    """By a clock that counts its readings, since each trial takes some."""
    line = disturb(read(SCENARIOS / "belgrade.json"), events=[CLOSED["belgrade.json"]])

    def readings(limit):
        with ticking_clock():
            result = solve(line, workers=1, time_limit=limit)
            assert result.status == "infeasible"
            return time.perf_counter()

    assert readings(0.05) <= 0.15 < readings(30)
