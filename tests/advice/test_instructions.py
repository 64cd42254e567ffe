"""Each hold's cause, against cases worked out on paper and against the literal checker."""

import json
from dataclasses import replace

import pytest
from hypothesis import event, given
from hypothesis import strategies as st

from tests.peers.check import Train, check
from tests.support.live import import_moorland
from tests.support.networks import scenarios
from tests.support.paths import CASES
from tests.support.schedules import facts_at, overstays_of, run, schedules
from tests.support.small_line import small_line, train
from timerec import disturb, read, solve
from timerec.advice.holds import instructions
from timerec.advice.locations import Location
from timerec.clock import ONE_DAY
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.under_way import UnderWay
from timerec.report.wording.instructions import beside_orders, instruction_text


def timed(data, **overstays):
    """Times for the small line. Overstays go by step, and step -1 is outside."""
    return {
        t.id: run(t, t.entry + overstays.get(t.id, {}).get(-1, 0), {**overstays.get(t.id, {}), -1: 0})
        for t in (Train(data, raw) for raw in data["trains"])
    }


def in_words(holds):
    return [instruction_text(hold, ONE_DAY) for hold in holds]


def told(data, **overstays):
    times = timed(data, **overstays)
    assert check(data, times)[0] == []
    return in_words(instructions(parse_scenario(data), times))


def closure(resource, start, end):
    return {"type": "closure", "resource": resource, "from": start, "to": end}


def test_a_crossing():
    data = small_line(train("X", "A", "C", 0), train("Y", "C", "A", 30))
    assert told(data, X={5: 25}) == ["hold X at B 19 s for Y, crossing rule"]


def test_a_follower():
    data = small_line(train("X", "A", "B", 0), train("Y", "A", "B", 5))
    assert told(data, Y={0: 27}) == ["hold Y at A 21 s for X, sequencing rule"]


def test_a_cause_beyond_a_station_that_the_train_passes_is_named():
    data = small_line(train("X", "A", "C", 0), train("Y", "C", "B", 50))
    assert told(data, X={0: 41}) == ["hold X at A 35 s for Y, crossing rule between B and C"]


def test_a_full_station_names_the_train_that_frees_a_track():
    trains = train("X", "B", "C", 0), train("Y", "B", "C", 1), train("Z", "A", "B", 0)
    data = small_line(*trains, special=(closure("b2", 0, 99),))
    assert told(data, X={0: 90}, Y={0: 135}, Z={0: 48})[1] == (
        "hold Z at A 42 s for X, no free track at B; first cause: the closure between B and C"
    )


def test_the_shortest_stop_is_explained_by_what_passing_would_break():
    data = small_line(train("X", "A", "C", 0), special=(closure("k3", 0, 72),))
    assert told(data, X={5: 6}) == ["stop X briefly at B for the closure between B and C"]


def test_a_meet():
    meet = {"type": "meet", "trains": ["X", "Y"], "place": "B", "time": 20}
    data = small_line(train("X", "A", "C", 0), train("Y", "C", "A", 30), special=(meet,))
    assert told(data, X={5: 56}, Y={5: 26}) == ["hold X at B 50 s to meet Y", "hold Y at B 20 s to meet X"]


def test_a_turnaround_holds_a_train_before_it_takes_a_track():
    turnaround = {"type": "turnaround", "trains": ["X", "Y"], "time": 60}
    data = small_line(train("X", "A", "B", 0), train("Y", "B", "A", 70), special=(turnaround,), wait_outside=True)
    assert told(data, Y={-1: 56}) == ["hold Y at B, clear of the running lines, 56 s for X, turnaround"]


def test_an_early_hold_that_only_shortens_a_later_one():
    data = small_line(train("X", "A", "C", 0), special=(closure("b2", 0, 163),))
    assert told(data, X={0: 50, 5: 50}) == [
        "hold X at A 44 s to shorten its wait at B; first cause: the closure between B and C",
        "hold X at B 44 s for the closure between B and C",
    ]


def test_an_early_hold_names_the_train_that_the_later_one_is_for():
    data = small_line(train("X", "A", "C", 0), train("Y", "C", "B", 130))
    assert told(data, X={0: 60, 5: 61})[0] == "hold X at A 54 s to shorten its wait at B for Y"


def test_a_needless_wait_is_not_blamed_on_a_train():
    data = small_line(train("X", "A", "C", 0), train("Y", "C", "A", 30))
    assert told(data, X={5: 26}) == ["hold X at B 20 s though no rule requires so long a wait"]


@pytest.mark.parametrize(("now", "expected", "rules"), [(70, 0, ["none"]), (100, 0, []), (70, 100, []), (101, 0, [])])
def test_under_way(now, expected, rules):
    data = small_line(train("X", "A", "C", 0))
    times = timed(data, X={5: 40})
    under_way = replace(facts_at(times, now - 1), now=now, not_before={"X": expected})
    assert [
        hold.cause.kind for hold in instructions(replace(parse_scenario(data), under_way=under_way), times)
    ] == rules


def test_a_train_that_is_not_ready_gets_no_hold():
    data = small_line(train("X", "A", "C", 0))
    times = timed(data, X={5: 140})
    scenario = replace(parse_scenario(data), under_way=replace(facts_at(times, 70), not_before={"X": 200}))
    assert in_words(instructions(scenario, times)) == ["X is not ready to go on at B before 0:03:20"]


def test_a_train_that_is_expected_late_is_not_held_outside():
    data = small_line(train("X", "A", "C", 0), wait_outside=True)
    scenario = replace(parse_scenario(data), under_way=UnderWay(10, {}, {"X": 40}))
    assert instructions(scenario, timed(data, X={-1: 40})) == []


def sooner(rider, times, step):
    """Leaves that step (-1: outside) as little sooner as it can, and makes up for it where it is next held."""
    overstays, enters = overstays_of(rider, times), times[0] - (step < 0)
    if step >= 0:
        overstays[step] = overstays[step] - 1 if overstays[step] > max(1, rider.stop_time[step]) else 0
    early = run(rider, enters, overstays)
    held = next((j for j in overstays if j > step and overstays[j]), None)
    return (early, None) if held is None else (early[: held + 1] + times[held + 1 :], rider.place[held])


def tight_and_safe(data, drawn):
    """Adds the trains one by one, later and later until they fit; then brings each hold forward while that is safe."""
    times = {}
    for count, raw in enumerate(data["trains"], 1):
        names = {*times, raw["id"]}
        special = [s for s in data["special"] if s["type"] != "meet" and {*s.get("trains", [])} <= names]
        special = [s for s in special if s.get("train", raw["id"]) in names]
        part = {**data, "trains": data["trains"][:count], "special": special}
        times[raw["id"]] = drawn[raw["id"]]
        for _ in range(100):
            if not check(part, times)[0]:
                break
            times[raw["id"]] = [time + 23 for time in times[raw["id"]]]
        else:
            return None
    for rider in (Train(part, raw) for raw in part["trains"]):
        for step in (-1, *rider.stations[:-1]):
            for _ in range(40):
                if step >= 0 and not overstays_of(rider, times[rider.id])[step]:
                    break
                trial = times | {rider.id: sooner(rider, times[rider.id], step)[0]}
                if check(part, trial)[0]:
                    break
                times = trial
    return part, times


@pytest.mark.slow
@given(st.data())
def test_the_named_rule_is_broken_by_leaving_sooner_and_no_hold_is_missed(draws):
    data = draws.draw(scenarios(wait_outside=True, max_trains=4))
    if not (safe := tight_and_safe(data, draws.draw(schedules(data)))):
        return
    data, times = safe
    riders = {raw["id"]: Train(data, raw) for raw in data["trains"]}
    holds = instructions(parse_scenario(data), times)
    expected = {(name, j) for name, rider in riders.items() for j, s in overstays_of(rider, times[name]).items() if s}
    expected |= {(name, -1) for name, rider in riders.items() if times[name][0] > rider.entry}
    assert sorted((hold.train, -1 if hold.outside else hold.step) for hold in holds) == sorted(expected)
    beyond_the_dwell = [hold.wait for hold in holds if hold.outside or not riders[hold.train].spare[hold.step]]
    longest = check(data, times)[1]["max-wait"]
    assert max(beyond_the_dwell, default=0) <= longest <= max((hold.wait for hold in holds), default=0)
    for hold in holds:
        early, next_hold = sooner(riders[hold.train], times[hold.train], -1 if hold.outside else hold.step)
        broken = check(data, times | {hold.train: early})[0]
        rule, other, location = hold.cause.kind, hold.other, hold.cause.location
        event(rule)
        if not broken:
            assert (rule, location) == (("later-wait", Location(next_hold)) if next_hold else ("none", None))
        elif rule in ("closure", "separation"):
            assert (rule, hold.cause.resource) in {(violation.rule, violation.where) for violation in broken}
        else:
            assert any(v.rule == rule and {hold.train, other} <= set(v.trains) for v in broken)


def test_a_train_that_stands_on_the_open_line_until_a_forecast_gets_its_line(tmp_path):
    lines = (CASES / "incidents" / "failure-then-forecast.jsonl").read_text().splitlines()
    scenario = disturb(read(import_moorland(tmp_path)), events=map(json.loads, lines))
    holds = instructions(scenario, solve(scenario).runs)
    said = beside_orders(holds, scenario.under_way.now, ONE_DAY)
    assert said[0] == "103 is not ready to go on between Oakhollow and Tarnfoot before 9:54."
    behind = next(held for held in holds if (held.train, held.other) == ("105", "103"))
    assert (behind.first_cause.kind, behind.first_cause.train) == ("not-ready", "103")
