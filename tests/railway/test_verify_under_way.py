"""The verifier with trains under way: facts, the moment `now`, and conflicts that nothing can prevent."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.networks import scenarios
from tests.support.paths import ROOT
from tests.support.schedules import facts_at, schedules
from tests.support.small_line import small_line, train
from timerec import disturb, read
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.under_way import UnderWay
from timerec.railway.verify import verify


def found(data, under_way, times=None):
    return [(c.rule, c.unavoidable) for c in verify(parse_scenario(data), times, under_way=under_way).conflicts]


@pytest.mark.parametrize(
    ("now", "facts", "not_before", "rest"),
    [
        (0, [], 0, [100, 110, 120, 130, 140, 150, 160]),
        (130, [], 0, [130, 140, 150, 160, 170, 180, 190]),
        (130, [], 140, [140, 150, 160, 170, 180, 190, 200]),
        (95, [90], 0, [100, 110, 120, 130, 140, 150]),  # entered early
        (102, [90], 0, [106, 120, 130, 140, 150, 160]),  # too late to pass, so it stops
        (95, [90], 300, [300, 314, 324, 334, 344, 354]),
        (113, [100, 110, 112], 0, [122, 132, 142, 152]),  # ran too fast
        (150, [100, 110, 120], 0, [150, 160, 170, 180]),  # overdue on the line
        (125, [100, 110, 120], 170, [170, 180, 190, 200]),
        (131, [100, 130], 0, [144, 154, 164, 174, 184]),  # has just restarted
        (200, [100, 110, 120, 130, 140, 150], 0, [200]),
        (200, [100, 101, 102, 103, 104, 105, 106], 300, []),
    ],
)
def test_a_train_goes_on_from_its_facts_to_the_second(now, facts, not_before, rest):
    data, under_way = small_line(train("X", "A", "B", 100)), UnderWay(now, {"X": facts}, {"X": not_before})
    assert found(data, under_way, {"X": facts + rest}) == []
    unhindered = verify(parse_scenario(data), under_way=under_way)
    assert (unhindered.conflicts, unhindered.measures["makespan"]) == ((), (facts + rest)[-1])
    may_wait = len(facts) == 1
    for shift in (-1,) if may_wait else (-1, 1):
        for first in range(len(rest)):
            moved = facts + rest[:first] + [time + shift for time in rest[first:]]
            if facts or first != 1:
                assert not verify(parse_scenario(data), {"X": moved}, under_way=under_way).safe


def test_only_wait_outside_lets_a_train_enter_later_than_now():
    times = {"X": [131, 141, 151, 161, 171, 181, 191]}
    assert found(small_line(train("X", "A", "B", 100)), UnderWay(130), times) == [("entry", False)]
    assert found(small_line(train("X", "A", "B", 100), wait_outside=True), UnderWay(130), times) == []
    assert found(small_line(train("X", "A", "B", 100), wait_outside=True), UnderWay(132), times) == [("entry", False)]


@pytest.mark.parametrize("facts", [[0, 11], [0, 10, 20, 30, 40, 50, 60, 70]])
def test_a_schedule_must_begin_with_the_facts(facts):
    times = {"X": [0, 10, 20, 30, 40, 50, 60]}
    assert found(small_line(train("X", "A", "B", 0)), UnderWay(12, {"X": facts}), times) == [("under-way", False)]


def test_a_train_on_the_line_keeps_its_claims():
    data = small_line(train("X", "A", "B", 0), train("Y", "B", "A", 5))
    assert found(data, UnderWay(12, {"X": [0, 10], "Y": [5]})) == [("crossing", False)]
    assert found(data, UnderWay(15, {"X": [0, 10], "Y": [5, 15]})) == [("crossing", False)]  # they can still stand
    both_stay = {"X": [0, 10], "Y": [5, 15]}
    assert found(data, UnderWay(15, both_stay), both_stay) == [("crossing", True)]
    assert (
        found(data, UnderWay(12, {"X": [0, 10]}), {"X": [0, 10], "Y": [5, 15, 25, 35, 45, 55, 65]})[0][0]
        == "incomplete"
    )


def test_closed_track_is_past_avoiding_only_for_a_train_that_is_on_it():
    def closing(resource):
        return small_line(
            train("X", "A", "C", 0), special=({"type": "closure", "resource": resource, "from": 0, "to": 999},)
        )

    on_the_line = UnderWay(12, {"X": [0, 10]})
    assert found(closing("k2"), UnderWay(5, {"X": [0]})) == [("closure", False)]
    assert found(closing("a"), on_the_line) == [("closure", True)]
    assert found(closing("k2"), on_the_line) == [("closure", False)]
    assert found(closing("k2"), on_the_line, {"X": [0, 10, 20, *range(1000, 1090, 10)]}) == []
    assert found(closing("b2"), on_the_line, {"X": [0, 10, 20, *range(1000, 1090, 10)]}) == [("running", False)]
    assert found(closing("b2"), on_the_line) == [("closure", False)]


@pytest.mark.parametrize("wait_outside", [False, True])
def test_an_entry_is_fixed_unless_the_train_can_wait_outside(wait_outside):
    trains, under_way = (train("X", "A", "B", 0), train("Y", "B", "C", 55)), UnderWay(12, {"X": [0, 10]})
    for rule, settings in {
        "occupation": {"station": {"capacity": 1}},
        "turnaround": {"special": ({"type": "turnaround", "trains": ["X", "Y"], "time": 60},)},
        "separation": {"special": ({"type": "separation", "train": "X", "resource": "B", "time": 60},)},
    }.items():
        assert found(small_line(*trains, wait_outside=wait_outside, **settings), under_way) == [
            (rule, not wait_outside and rule != "occupation")  # no train is let into a full station
        ]


def test_arrivals_are_unavoidable_once_both_trains_have_left_for_the_station():
    data = small_line(train("X", "A", "B", 0), train("Y", "C", "B", 5), station={"simultaneous_arrivals": False})
    assert found(data, UnderWay(12, {"X": [0, 10], "Y": [5]})) == [("arrival", False)]
    assert found(data, UnderWay(15, {"X": [0, 10], "Y": [5, 15]})) == [("arrival", True)]


def test_a_meet_is_lost_once_a_train_has_left_too_early():
    meet = {"type": "meet", "trains": ["X", "Y"], "place": "B", "time": 20}
    data = small_line(train("X", "B", "C", 0), train("Y", "A", "C", 100), special=(meet,))
    assert found(data, UnderWay(5, {"X": [0]})) == [("meet", False)]
    assert found(data, UnderWay(10, {"X": [0, 10]})) == [("meet", True)]


def test_an_unavoidably_full_station_does_not_excuse_one_more_train():
    long_stay = [500, 10, 10, 10, 10, 10]
    trains = [train(name, "A", "B", enters, durations=long_stay) for name, enters in (("X", 0), ("Y", 50), ("Z", 200))]
    scenario = parse_scenario(small_line(*trains, station={"capacity": 1}, wait_outside=True))
    verdict = verify(scenario, under_way=UnderWay(60, {"X": [0], "Y": [50]}))
    assert [(c.trains, c.unavoidable) for c in verdict.conflicts] == [(("X", "Y"), True), (("X", "Y", "Z"), False)]
    assert not verdict.safe


@given(scenarios(), st.data())
def test_facts_that_follow_the_schedule_change_only_what_is_avoidable(data, draws):
    scenario, times = parse_scenario(data), draws.draw(schedules(data))
    plain = verify(scenario, times)
    assert not any(conflict.unavoidable for conflict in plain.conflicts)

    now = draws.draw(st.integers(0, plain.measures["makespan"]))
    midway = verify(scenario, times, under_way=facts_at(times, now))
    assert midway.measures == plain.measures
    assert {name for c in midway.conflicts for name in c.trains} == {name for c in plain.conflicts for name in c.trains}
    assert all(conflict.unavoidable for conflict in midway.conflicts if conflict.end < now)

    afterwards = verify(scenario, times, under_way=facts_at(times, plain.measures["makespan"]))
    assert afterwards.conflicts == tuple(replace(conflict, unavoidable=True) for conflict in plain.conflicts)


def test_a_train_whose_vehicles_have_failed_is_not_early_by_any_time():
    line = read(ROOT / "tests" / "cases" / "shift.toml")
    conflicts = verify(disturb(line, events=[{"train": "11", "stands": "Cray-Dale"}])).conflicts
    assert [c.detail for c in conflicts if c.rule == "turnaround"] == ["14 starts although 11 does not arrive"]
