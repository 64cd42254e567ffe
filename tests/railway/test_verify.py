"""The verifier on scenarios: against the literal checker, and at the last second of each rule."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.peers.check import Train, check
from tests.support.networks import any_scenarios, both_kinds
from tests.support.reference import assert_agreement, reference_data
from tests.support.schedules import on_tracks, run, schedules, tracks_in
from tests.support.small_line import small_line, train
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.verify import verify

ARRIVALS = {"simultaneous_arrivals": False, "extra_time": 50}
STANDING = {"release_time_standing": 9, "stops": ["B"]}


def broken_rules(data, times=None):
    """The rules that the verifier finds broken, after making sure that the literal checker agrees."""
    scenario = parse_scenario(data)
    verdict = verify(scenario, times)
    assert_agreement(data, times or scenario.ideal_times(), verdict)
    return [conflict.rule for conflict in verdict.conflicts]


@pytest.mark.slow
@both_kinds
@given(any_scenarios(max_trains=6), st.data())
def test_agrees_with_the_literal_checker(data, draws):
    scenario = parse_scenario(data)
    for times in (
        on_tracks(scenario.ideal_times(), tracks=tracks_in(draws.draw(schedules(data)))),
        draws.draw(schedules(data)),
        draws.draw(schedules(data)),
    ):
        assert_agreement(data, times, verify(scenario, times))


@pytest.mark.slow
@both_kinds
@given(any_scenarios(max_trains=3, wait_outside=True), st.data())
def test_agrees_at_every_second_as_one_train_slides_past_the_others(data, draws):
    scenario, times = parse_scenario(data), draws.draw(schedules(data))
    name = draws.draw(st.sampled_from(sorted(times)))
    for shift in range(50):
        moved = on_tracks({**times, name: [time + shift for time in times[name]]}, tracks=tracks_in(times))
        assert_agreement(data, moved, verify(scenario, moved))


@pytest.mark.slow
@both_kinds
@given(any_scenarios(), st.data())
def test_agrees_on_schedules_with_one_wrong_time(data, draws):
    times = draws.draw(schedules(data))
    row = times[draws.draw(st.sampled_from(sorted(times)))]
    row[draws.draw(st.integers(0, len(row) - 1))] += draws.draw(st.sampled_from([-30, -1, 1, 30]))
    verdict, (violations, measures) = verify(parse_scenario(data), times), check(data, times, times.tracks)
    alone = {"entry", "running"}
    assert (verdict.safe, verdict.measures) == (not violations, measures)
    assert sorted((c.rule, c.trains, c.resources[0]) for c in verdict.conflicts if c.rule in alone) == sorted(
        violation for violation in violations if violation.rule in alone
    )


def test_belgrade_has_seven_conflicts_each_listed_once():
    conflicts = verify(parse_scenario(reference_data("belgrade"))).conflicts
    assert [(c.rule, *sorted(c.trains), c.start) for c in conflicts] == [
        ("crossing", "J1", "J2", 256),
        ("crossing", "J1", "J3", 345),
        ("sequencing", "J2", "J3", 518),
        ("arrival", "J4", "J5", 2040),
        ("crossing", "J6", "J7", 3438),
        ("crossing", "J8", "J9", 5440),
        ("crossing", "J10", "J9", 5852),
    ]
    assert (conflicts[3].place, conflicts[3].resources) == ("Pancevacki most", ("13",))
    assert (conflicts[4].place, sorted(conflicts[4].resources)) == ("Terminal–Krnjaca", ["3", "4", "5", "6", "7"])
    assert "head-on" in conflicts[4].detail
    assert "arrival rule at Krnjaca" in conflicts[4].detail


def special(kind, **keys):
    return {"special": ({"type": kind, **keys},)}


# X runs from A to B from second 100. Y's route, its last safe entry, the second that makes it unsafe, the settings.
LAST_SECONDS = [
    ("crossing", "BA", 145, -1, {}),
    ("crossing", "BA", 55, +1, {}),
    ("occupation", "BA", 148, -1, {"category": {"release_time": 8}}),
    ("sequencing", "AB", 132, -1, {}),
    ("sequencing", "AB", 68, +1, {}),
    ("occupation", "BC", 162, -1, {"station": {"capacity": 1}}),
    ("occupation", "BC", 169, -1, {"station": {"capacity": 1}, "category": STANDING}),
    ("arrival", "CB", 156, -1, {"station": ARRIVALS}),
    ("arrival", "CB", 44, +1, {"station": ARRIVALS}),
    ("arrival", "CB", 150, -1, {"station": ARRIVALS, "category": {"stops": ["B"]}}),
    ("arrival", "BA", 210, -1, {"station": ARRIVALS}),
    ("turnaround", "BC", 186, -1, special("turnaround", trains=["X", "Y"], time=20)),
    ("closure", "BC", 481, -1, special("closure", resource="k3", **{"from": 400, "to": 500})),
    ("closure", "BC", 367, +1, special("closure", resource="k3", **{"from": 400, "to": 500})),
    ("closure", "BC", 337, +1, special("closure", resource="C", **{"from": 400, "to": 500})),
    ("separation", "AB", 212, -1, special("separation", train="X", resource="k1", time=100)),
    ("separation", "AB", 38, +1, special("separation", train="X", resource="k1", time=50, side="before")),
    ("separation", "BC", 149, +1, special("separation", train="X", resource="B", time=50)),
]  # fmt: skip


@pytest.mark.parametrize(("rule", "route", "safe", "step", "settings"), LAST_SECONDS)
def test_one_second_breaks_a_rule_between_trains(rule, route, safe, step, settings):
    def entering(enters):
        return small_line(train("X", "A", "B", 100), train("Y", *route, enters), **settings)

    assert broken_rules(entering(safe)) == []
    assert broken_rules(entering(safe + step)) == [rule]


def test_one_second_breaks_a_meet():
    rule = special("meet", trains=["X", "Y"], place="B", time=20)
    data = small_line(train("X", "A", "C", 0), train("Y", "C", "A", 10), **rule)
    x, y = (Train(data, raw) for raw in data["trains"])
    assert broken_rules(data, {"X": run(x, 0, {5: 36}), "Y": run(y, 10, {5: 26})}) == []
    assert broken_rules(data, {"X": run(x, 0, {5: 35}), "Y": run(y, 10, {5: 26})}) == ["meet"]
    assert broken_rules(data, {"X": run(x, 0, {5: 36}), "Y": run(y, 10, {5: 25})}) == ["meet"]


@pytest.mark.parametrize(
    ("times", "wait_outside", "rules"),
    [
        ([100, 110, 120, 130, 140, 150, 160], False, []),
        ([99, 109, 119, 129, 139, 149, 159], True, ["entry"]),
        ([101, 111, 121, 131, 141, 151, 161], False, ["entry"]),
        ([101, 111, 121, 131, 141, 151, 161], True, []),
        ([100, 109, 119, 129, 139, 149, 159], False, ["running"]),  # too fast through a station
        ([100, 110, 120, 129, 139, 149, 159], False, ["running"]),  # too fast in a block
        ([100, 110, 120, 131, 141, 151, 161], False, ["running"]),  # waits in a block
        ([100, 110, 120, 130, 140, 150, 161], False, ["running"]),  # waits in its last station
        ([100, 116, 130, 140, 150, 160, 170], False, []),  # the shortest stop
        ([100, 115, 129, 139, 149, 159, 169], False, ["running"]),  # a second shorter
        ([100, 116, 129, 139, 149, 159, 169], False, ["running"]),  # restarts too quickly
    ],
)
def test_one_second_breaks_a_rule_of_one_train(times, wait_outside, rules):
    data = small_line(train("X", "A", "B", 90, delay=10), wait_outside=wait_outside)
    assert broken_rules(data, {"X": times}) == rules


def test_a_planned_stop_costs_no_time_to_prolong():
    data = small_line(train("X", "A", "B", 0, stops=["A"]))
    assert broken_rules(data, {"X": [0, 11, 21, 31, 41, 51, 61]}) == []


def test_a_train_that_stops_unplanned_frees_its_track_later():
    def entering(enters):
        trains = train("X", "B", "C", 0), train("Y", "B", "A", enters)
        data = small_line(*trains, station={"capacity": 1}, category={"release_time_standing": 9})
        x, y = (Train(data, raw) for raw in data["trains"])
        return data, {"X": run(x, 0, {0: 6}), "Y": y.ideal()}

    assert broken_rules(*entering(25)) == []
    assert broken_rules(*entering(24)) == ["occupation"]


def test_opposing_trains_may_start_together():
    assert broken_rules(small_line(train("X", "B", "C", 0), train("Y", "B", "A", 0), station=ARRIVALS)) == []


def test_a_train_that_departs_later_may_be_ahead_at_a_junction():
    data = reference_data("belgrade")
    _, _, express, _, _, freight, *_ = data["trains"]
    data["trains"] = [freight, express]
    express["enters"] = freight["enters"] + 75 + 38 + 125 + 36 - (45 + 28 + 50 + 56 + 15)
    assert broken_rules(data) == []
    express["enters"] += 1
    assert broken_rules(data) == ["sequencing"]


@pytest.mark.parametrize("tracks", [1, 2, 3, 4])
def test_a_full_station_is_one_conflict_with_all_its_trains(tracks):
    def with_trains(count):
        standing = [train(f"T{n}", "A", "B", 100 * n, durations=[1000, 10, 10, 10, 10, 10]) for n in range(count)]
        return verify(parse_scenario(small_line(*standing, station={"capacity": tracks}))).conflicts

    assert with_trains(tracks) == ()
    (conflict,) = with_trains(tracks + 2)
    assert (conflict.rule, conflict.place, len(conflict.trains)) == ("occupation", "A", tracks + 2)
    assert (conflict.start, conflict.end) == (100 * tracks, 1102)


def test_every_pair_on_a_crowded_stretch_is_listed_once():
    trains = [train(f"T{n}", *("AB" if n % 2 else "BA"), n) for n in range(5)]
    conflicts = verify(parse_scenario(small_line(*trains, station={"capacity": 4}))).conflicts
    assert sorted(tuple(sorted(c.trains)) for c in conflicts) == list(combinations([t["id"] for t in trains], 2))


@pytest.mark.parametrize(
    "schedule",
    [
        {},
        {"X": None},
        {"X": 7},
        {"X": "0123456"},
        {"X": [0, 10, 20]},
        {"X": [0, 10, 20, 30, 40, 50, 60, 70]},
        {"X": [0, 10, 20, 30, 40, 50, 60.0]},
        {"X": [False, 10, 20, 30, 40, 50, 60]},
        {"X": [0, 10, 20, None, 40, 50, 60]},
        [(0, 0, 0)],
    ],
)
def test_a_malformed_schedule_is_a_conflict(schedule):
    verdict = verify(parse_scenario(small_line(train("X", "A", "B", 0))), schedule)
    assert [(c.rule, c.trains) for c in verdict.conflicts] == [("incomplete", ("X",))]
    assert not verdict.safe
    assert verdict.measures == {}
