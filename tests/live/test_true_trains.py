"""The loop against true trains that it sees only in part; and the simulator and its judge themselves."""

import ast
import copy
from itertools import product
from pathlib import Path

import pytest

from tests.peers.check import check
from tests.support import true_trains
from tests.support.true_days import play
from tests.support.true_trains import SHARES, SILENCES, Day, collisions, faults

SEEDS = [*range(12), 34, 247, 475]
"""On the last three, a train stands just short of a station; one stands in a halt; and one has not ended after all."""


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_loop_says_nothing_false_of_true_trains(seed, tmp_path):
    fault = next(play(Day(seed), tmp_path / "day.db"), None)
    assert fault is None, f"{fault}; see python -m benchmarks.positions --first {seed} --keep DB"


def test_those_days_have_every_silence_share_and_kind_of_track():
    days = [Day(seed) for seed in SEEDS]
    assert {(day.silence, day.share) for day in days} == set(product(SILENCES, SHARES))
    resources = [resource for day in days for resource in day.scenario["resources"]]
    assert {(r["capacity"], "halt" in r) for r in resources if "capacity" in r} >= {(1, True), (1, False), (2, False)}
    assert any("d" in resource["id"] for resource in resources)  # a second track


def test_the_simulator_shares_no_code_with_timerec():
    nodes = list(ast.walk(ast.parse(Path(true_trains.__file__).read_text(encoding="utf-8"))))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert not {module.partition(".")[0] for module in modules} & {"timerec", "tests", "benchmarks"}


@pytest.mark.slow
@pytest.mark.parametrize("slow", [False, True], ids=["at planned pace", "running slowly"])
def test_true_trains_keep_every_rule_whatever_they_are_advised(slow):
    heeded = 0
    for seed in range(20):
        day = Day(seed, slow=slow)
        unadvised = dict(day.times)
        for now in day.moments():
            past = {id_: [time for time in times if time <= now] for id_, times in day.times.items()}
            day.advise(now, {id_: [time + 200 for time in times] for id_, times in day.times.items()})
            assert past == {id_: [time for time in times if time <= now] for id_, times in day.times.items()}
            assert all(day.times[r.train][r.step] == r.time <= now for r in day.reports(now))
        heeded += day.times != unadvised
        scenario = copy.deepcopy(day.scenario)
        for data, train in zip(scenario["trains"], day.trains, strict=True):
            times = day.times[train.id]
            data |= {"delay": times[0] - data["enters"], "timetabled": data["durations"], "durations": train.durations}
            assert data["delay"] >= 0
            assert slow or data["durations"] == data["timetabled"]
            halts = [j for j, step in enumerate(train.steps) if step.get("halt")]  # which the peer does not know
            assert all(times[j + 1] - times[j] == train.durations[j] for j in halts)
        assert check(scenario, day.times)[0] == [], seed
    assert 0 < heeded < 20


EAST = ["A", "x", "H", "y", "B"]


@pytest.mark.parametrize(
    ("route", "times", "found"),
    [
        (EAST[::-1], [0, 40, 50, 60, 70, 80], []),
        (EAST, [0, 20, 30, 40, 50, 60], []),
        (EAST, [0, 15, 30, 40, 50, 60], ["U and V are in x at 0:00:15", "pass through"]),
        (EAST[::-1], [0, 20, 30, 40, 50, 60], ["pass through", "change places between H and y at 0:00:30"]),
        (EAST[::-1], [0, 5], ["U and V are in y at 0:00:30", "pass through"]),
        (EAST, [0, 20, 30, 45, 44, 60], ["V goes back in time"]),
    ],
    ids=["crossing", "following", "one block", "a swap at a halt", "through one that stays", "backwards"],
)
def test_the_judge_sees_collisions(route, times, found):
    seen = list(collisions({"U": EAST, "V": route}, {"A": 2, "B": 2}, {"U": [0, 10, 20, 30, 40, 50], "V": times}))
    assert len(seen) == len(found), seen
    assert all(part in line for part, line in zip(found, seen, strict=True)), seen


def test_the_judge_accepts_the_truth_and_nothing_less():
    day = Day(0)
    now = day.times["T3"][5]
    told = {now: day.reports(now)}
    report = told[now][0]
    trains = [
        {"id": id_, "times": list(times), "reported": [r.step for r in told[now] if r.train == id_]}
        for id_, times in day.times.items()
    ]

    def causes(**changed):
        shown = {"schedule": 1, "now": now, "out_of_date": False, "failure": None, "trains": trains} | changed
        return {cause for cause, _ in faults(day, now, shown, told, 60)}

    def altered(id_, **changed):
        return [train | changed if train["id"] == id_ else train for train in trains]

    assert causes() == set()
    assert causes(out_of_date=True) == {"no advice"}
    assert "no advice" in causes(trains=altered("T3", times=day.times["T3"][:-1]))
    assert causes(contradictions=["both cannot be true"]) == {"contradiction"}
    assert causes(standstills=[{"train": "T3", "step": 5, "cause": "blocked", "others": []}]) == {"blocked"}
    assert causes(trains=altered(report.train, times=[t - 1 for t in day.times[report.train]])) >= {"report not kept"}
    assert causes(trains=altered("T3", reported=range(len(day.times["T3"])))) == {"invented report"}
