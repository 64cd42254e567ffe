"""The verifier's word on the parts and vehicles of a plan, beside the literal judge's."""

import json
from dataclasses import replace
from random import Random

import pytest
from click.testing import CliRunner

import timerec
from tests.peers import service
from tests.peers.check import Train
from tests.peers.plans import cuts, ways_to_run, workings
from tests.support.blockades import SMALL, small_blockade
from tests.support.tiny_blockades import tiny_blockade
from timerec.cli import main
from timerec.railway.special import Turnaround
from timerec.railway.verify import vehicle_faults

TURN = [{"train": "L4", "ends": "C"}, {"train": "L5", "starts": "C"}, {"train": "L4", "becomes": "L5"}]
"""The best plan for small-2, whose line is A to E with a halt at B."""


def planned(events, data=None):
    return timerec.disturb(timerec.parse_scenario(data or small_blockade("small-2")), events=events)


def faults_of(scenario):
    return [(fault.rule, fault.place, *fault.trains) for fault in timerec.verify(scenario).vehicle_faults]


def changed(data, key, name, **keys):
    return data | {key: [item | keys if item["id"] == name else item for item in data[key]]}


def test_the_timetable_and_a_sound_plan_have_no_fault():
    assert faults_of(planned([])) == faults_of(planned(TURN)) == []


def test_a_lone_cancellation_leaves_the_vehicles_out_of_balance_but_solves():
    scenario = planned([{"train": "L6", "cancelled": True}])
    assert sorted(faults_of(scenario)) == [("balance", "A"), ("balance", "E")]
    verdict = timerec.verify(scenario, timerec.solve(scenario, workers=1).times)
    assert (verdict.safe, verdict.conflicts, len(verdict.vehicle_faults)) == (True, (), 2)


def test_a_train_needs_vehicles_that_the_timetable_has_brought_out_by_then():
    swapped = [{"train": "L4", "cancelled": True}, {"train": "L3", "cancelled": True}]
    assert faults_of(planned(swapped)) == [("vehicles", "A", "L5")]


def test_against_a_baseline_only_further_measures_count():
    baseline = planned([{"train": "L6", "cancelled": True}])
    assert vehicle_faults(timerec.disturb(baseline, events=TURN), baseline) == []
    assert vehicle_faults(timerec.disturb(baseline, events=[{"train": "L3", "ends": "D"}]), baseline)


@pytest.mark.parametrize(
    ("key", "name", "keys", "reason"),
    [
        ("resources", "C", {"turnback": False}, "no train can turn back"),
        ("categories", "local", {"platform": False}, "freight"),
        ("trains", "L4", {"dwells": [0] * 17}, "no planned stop"),
    ],
)
def test_a_train_is_cut_only_where_it_can_turn(key, name, keys, reason):
    fault = vehicle_faults(planned(TURN, changed(small_blockade("small-2"), key, name, **keys)))[0]
    assert (fault.rule, fault.trains) == ("part", ("L4",))
    assert reason in fault.detail


def test_no_train_is_cut_at_a_halt_or_against_a_decision():
    assert ("part", "B", "L3") in faults_of(planned([{"train": "L3", "ends": "B"}]))
    assert faults_of(planned([{"train": "L5", "runs": True}, *TURN])) == [("part", "A", "L5")]


@pytest.mark.parametrize("change", [{"time": 299}, {"holds_track": False}])
def test_a_new_working_takes_its_time_and_holds_a_track(change):
    scenario = planned(TURN)
    special = [replace(r, **change) if getattr(r, "trains", ()) == ("L4", "L5") else r for r in scenario.special]
    assert faults_of(replace(scenario, special=tuple(special))) == [("working", "C", "L4", "L5")]


def test_workings_are_neither_dropped_nor_doubled():
    scenario = planned(TURN)
    dropped = tuple(rule for rule in scenario.special if getattr(rule, "trains", ()) != ("L1", "L2"))
    assert ("working", "E", "L1", "L2") in faults_of(replace(scenario, special=dropped))
    doubled = faults_of(replace(scenario, special=(*scenario.special, Turnaround(("L1", "L6"), 300))))
    assert {("working", "E", "L1"), ("working", "E", "L6")} <= set(doubled)


def test_no_train_waits_for_its_own_vehicles():
    scenario = planned(TURN)
    special = [rule for rule in scenario.special if getattr(rule, "trains", ()) != ("L2", "L3")]
    circle = replace(scenario, special=(*special, Turnaround(("L2", "L1"), 300)))
    assert ("working", "A", "L1") in faults_of(circle)


def test_a_new_working_keeps_to_one_stock():
    scenario = planned([{"train": "L1", "becomes": "L6"}, {"train": "L5", "becomes": "L2"}])
    other = [replace(t, category=replace(t.category, stock="other")) if t.id == "L6" else t for t in scenario.trains]
    assert ("working", "E", "L1", "L6") in faults_of(replace(scenario, trains=tuple(other)))


def random_plans(data, random):
    """Some in balance, and some in which one train is cut anyhow."""
    ways = [events for events, _ in ways_to_run(data)]
    for events in random.choices(ways, k=12):
        if random.random() < 0.3:
            train = Train(data, random.choice(data["trains"]))
            events = [e for e in events if not e["train"].startswith(train.id)] + random.choice(list(cuts(train)))
        parts = service.parts_of(data, events)
        all_workings = list(workings(parts, list(parts)))
        yield events + max(random.choices(all_workings, k=random.randint(1, 8)), key=len)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_it_agrees_with_the_literal_judge_on_valid_and_on_corrupted_plans(request):
    found = set()
    for seed in range(request.config.getoption("--cases") // 8):
        data, _ = tiny_blockade(seed)
        for events in random_plans(data, Random(seed)):
            parts = service.parts_of(data, events)
            rules = service.workings_of(data, parts, events)
            try:
                scenario = planned(events, data)
            except timerec.InputError:
                continue
            own = {
                (rule.trains, rule.time, rule.holds_track) for rule in scenario.special if isinstance(rule, Turnaround)
            }
            literal = {(tuple(rule["trains"]), rule["time"], rule["holds_track"]) for rule in rules}
            faults = service.vehicle_faults(data, parts, rules)
            if own != literal:  # two trains that are cut at one station keep their working, which the judge misses
                assert faults, (seed, events)
                assert literal < own, (seed, events)
                continue
            expected = {"balance" if "elsewhere" in fault else "vehicles" for fault in faults}
            assert {fault.rule for fault in vehicle_faults(scenario)} == expected, (seed, events)
            found.add(frozenset(expected))
    assert len(found) == 4


@pytest.mark.parametrize(
    ("events", "code", "has_faults"),
    [
        (TURN, 0, False),
        ([{"train": "L6", "cancelled": True}], 0, True),
        ([*TURN, {"train": "L6", "cancelled": True}], 1, True),
    ],
)
def test_check_tells_of_the_faults_and_fails_only_a_plan_for_them(tmp_path, events, code, has_faults):
    (tmp_path / "plan.jsonl").write_text("\n".join(map(json.dumps, events)))
    line, solution = [str(SMALL / "small-2.json"), "--events", str(tmp_path / "plan.jsonl")], str(tmp_path / "s.json")
    assert CliRunner().invoke(main, ["solve", *line, "--workers", "1", "-o", solution]).exit_code == 0
    text, as_json = (CliRunner().invoke(main, ["check", *line, solution, *flags]) for flags in ([], ["--json"]))
    data = json.loads(as_json.stdout)
    assert (text.exit_code, as_json.exit_code, data["safe"]) == (code, code, True)
    assert ("vehicle_faults" in data) == ("1 set of the stock 'local' too few" in text.stdout) == has_faults
