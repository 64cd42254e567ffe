"""Halts, named tracks, vehicles and reversals: the solver against brute force and CP-SAT, and the verifier's edges."""

from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.peers.brute import best_schedules
from tests.peers.check import Train, check, stays
from tests.support.networks import scenarios
from tests.support.reference import assert_accepted, assert_agreement, assert_proves, assert_sound, optimum_of, tie_of
from tests.support.schedules import on_tracks, run
from tests.support.small_line import small_line, train
from timerec import InputError
from timerec.compile.scenario import CompiledScenario
from timerec.engine.auto import solve_auto
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.formats.scenario.document import parse_scenario, scenario_data
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.verify import verify
from timerec.solving.kernels import warm_up
from timerec.solving.solve import solve

objectives = st.sampled_from(list(OBJECTIVES))


@pytest.mark.slow
@given(scenarios(max_trains=3, max_places=3, tracks=True))
def test_auto_equals_brute_force_for_all_eight_objectives_and_their_ties(data):
    scenario, best = parse_scenario(data), best_schedules(data)
    for objective in OBJECTIVES:
        result, tie = solve(scenario, objective, workers=1), tie_of(data, objective)
        assert_proves(data, result, best[objective][0][objective] if best else None)
        assert not best or result.measures[tie] == min(measures[tie] for measures in best[objective]), objective


@pytest.mark.slow
@given(scenarios(min_trains=4, max_trains=5, tracks=True))
def test_auto_equals_cp_sat_for_all_eight_objectives(data):
    scenario = parse_scenario(data)
    for objective in OBJECTIVES:
        assert_proves(data, solve(scenario, objective, workers=1), optimum_of(data, objective))


@pytest.mark.slow
@given(scenarios(tracks=True), objectives)
def test_every_search_is_safe_and_claims_no_more_than_it_has_proved(data, objective):
    scenario, optimum = parse_scenario(data), optimum_of(data, objective)
    for search in ("auto", "paper", "fcfs"):
        for work_limit in (1, 4, 30, 20_000):
            result = solve(scenario, objective, search=search, workers=1, work_limit=work_limit)
            assert_sound(result, optimum)
            if result.found:
                assert_accepted(data, result)


@given(scenarios(tracks=True))
def test_a_scenario_is_written_with_all_that_it_was_read_with(data):
    scenario = parse_scenario(data)
    again = parse_scenario(scenario_data(scenario))
    assert (again.resources, again.trains, again.special) == (scenario.resources, scenario.trains, scenario.special)


def each_stay(data):
    trains = {raw["id"]: Train(data, raw) for raw in data["trains"]}
    return [(r, stay) for r in data["resources"] if "tracks" in r for stay in stays(data, trains, r["id"])]


def moved(tracks, stay, name):
    """The tracks with these visits on that one, or on none."""
    tracks = deepcopy(tracks)
    for a, j in stay:
        del tracks[a.id][a.visit(j)]
        if name:
            tracks[a.id][a.visit(j)] = name
    return tracks


@given(scenarios(wait_outside=True, tracks=True), objectives)
def test_no_train_leaves_its_timetabled_track_while_that_is_free(data, objective):
    result = solve(parse_scenario(data), objective, workers=1)
    booked = {raw["id"]: raw.get("tracks", {}) for raw in data["trains"]}
    for _, stay in each_stay(data) if result.found else ():
        for a, j in stay:
            name, used = booked[a.id].get(a.visit(j)), result.tracks[a.id][a.visit(j)]
            assert name in (None, used) or check(data, result.times, moved(result.tracks, stay, name))[0], (a.id, j)


@given(scenarios(wait_outside=True, tracks=True), objectives)
def test_a_timetable_whose_tracks_suit_the_best_times_keeps_them_all(data, objective):
    mirrored = deepcopy(data)
    for resource in mirrored["resources"]:
        resource.get("tracks", []).reverse()  # so that its choices are not the ones that would be made anyway
    first = solve(parse_scenario(mirrored), objective, workers=1)
    for raw in data["trains"]:
        raw["tracks"] = first.tracks.get(raw["id"], {})
    again = solve(parse_scenario(data), objective, workers=1)
    assert again.value == first.value
    assert again.tracks == first.tracks or check(data, again.times, first.tracks)[0]


@pytest.mark.slow
@given(scenarios(max_trains=4, wait_outside=True, tracks=True), objectives)
def test_the_verifier_agrees_one_second_or_one_track_away_from_the_best_schedule(data, objective):
    """The best schedule is up against the rules, so a small change often breaks just one."""
    scenario = parse_scenario(data)
    result = solve(scenario, objective, workers=1)
    if not result.found:
        return
    changed = [
        on_tracks(result.times, tracks=moved(result.tracks, part, name))
        for station, stay in each_stay(data)
        for part in [stay, *([visit] for visit in stay if len(stay) > 1)]
        for name in [track["name"] for track in station["tracks"]]
    ]
    for a in (Train(data, raw) for raw in data["trains"]):
        for first in (0, *(j + 1 for j in a.stations[:-1])):
            for shift in (-1, 1):
                row = [time + shift * (j >= first) for j, time in enumerate(result.times[a.id])]
                changed.append(on_tracks({**result.times, a.id: row}, tracks=result.tracks))
    for schedule in changed:
        assert_agreement(data, schedule, verify(scenario, schedule))


def with_b(data, **keys):
    """The small line with these keys in its middle station."""
    (station,) = (resource for resource in data["resources"] if resource["id"] == "B")
    station |= keys
    if "tracks" in keys:
        del station["capacity"]
    return data


def named(*limits):
    return [{"name": str(number), **keys} for number, keys in enumerate(limits, 1)]


def broken_rules(data, times=None, **tracks):
    """With each train's track in B, and its ideal times unless others are given. The literal checker must agree."""
    ideal = {raw["id"]: Train(data, raw).ideal() for raw in data["trains"]}
    schedule = on_tracks(ideal | (times or {}), tracks={name: {"B": track} for name, track in tracks.items()})
    verdict = verify(parse_scenario(data), schedule)
    assert_agreement(data, schedule, verdict)
    return [conflict.rule for conflict in verdict.conflicts]


def overstaying(data, seconds, step=5):
    """The first train, with a longer stay at that step."""
    first = Train(data, data["trains"][0])
    return {first.id: run(first, first.entry, {step: seconds})}


DWELL = {"dwells": [0] * 5 + [8] + [0] * 5}


@pytest.mark.parametrize(
    ("keys", "category", "longest", "too_long"),
    [({}, {}, 0, 6), ({"stops": ["B"]}, {}, 0, 1), (DWELL | {"delay": 30}, {"min_dwell": 3}, 5, 6)],
)
def test_nobody_is_held_in_a_halt(keys, category, longest, too_long):
    data = small_line(train("X", "A", "C", 0, **keys), category=category)
    assert broken_rules(data, overstaying(data, too_long)) == []
    with_b(data, halt=True)
    assert broken_rules(data, overstaying(data, longest)) == []
    assert broken_rules(data, overstaying(data, too_long)) == ["running"]


def test_a_train_may_wait_in_the_halt_where_it_starts():
    data = with_b(small_line(train("X", "B", "C", 0)), halt=True)
    assert broken_rules(data, overstaying(data, 60, step=0)) == []


@pytest.mark.parametrize(
    ("track", "keys", "category", "overstay", "fits"),
    [
        ({"length": 200}, {"stops": ["B"]}, {"length": 200}, 0, True),
        ({"length": 199}, {"stops": ["B"]}, {"length": 200}, 0, False),
        ({"length": 199}, DWELL, {"length": 200}, 0, False),
        ({"length": 199}, {"stops": ["B"], "length": 199}, {"length": 200}, 0, True),
        ({"length": 199}, {"length": 200}, {"stop_time": 0}, 0, True),  # it runs through
        ({"length": 199}, {"length": 200}, {"stop_time": 0}, 1, False),
        ({"length": 200}, {"length": 200}, {"stop_time": 0}, 1, True),
        ({"platform": False}, {"stops": ["B"]}, {}, 0, False),
        ({"platform": False}, {"stops": ["B"]}, {"platform": False}, 0, True),
        ({"platform": False}, {}, {}, 6, True),  # nobody alights at an unplanned stop
    ],
)
def test_one_metre_or_one_second_makes_a_track_unfit(track, keys, category, overstay, fits):
    data = with_b(small_line(train("X", "A", "C", 0, **keys), category=category), tracks=named({}, track))
    assert broken_rules(data, overstaying(data, overstay), X="1") == []
    assert broken_rules(data, overstaying(data, overstay), X="2") == ([] if fits else ["track"])


def test_a_train_needs_one_of_the_stations_tracks():
    data = with_b(small_line(train("X", "A", "C", 0)), tracks=named({}, {}))
    assert broken_rules(data, X="2") == []
    assert broken_rules(data, X="3") == broken_rules(data) == ["track"]


def test_one_second_puts_two_trains_on_a_track():
    def entering(enters):
        return with_b(small_line(train("X", "A", "B", 100), train("Y", "B", "C", enters)), tracks=named({}, {}))

    assert broken_rules(entering(162), X="1", Y="1") == broken_rules(entering(161), X="1", Y="2") == []
    assert broken_rules(entering(161), X="1", Y="1") == ["occupation"]


def turning(enters, holds_track=True):
    """X is in B from 150, and leaves as Y, which has freed it at 412. Z is in B 50 s after entering at C."""
    trains = train("X", "A", "B", 100), train("Y", "B", "A", 400), train("Z", "C", "B", enters)
    return small_line(
        *trains, special=({"type": "turnaround", "trains": ["X", "Y"], "time": 20, "holds_track": holds_track},)
    )


@pytest.mark.parametrize(("safe", "step"), [(88, +1), (362, -1)])
@pytest.mark.parametrize("station", [{"capacity": 1}, {"tracks": named({}, {})}])
def test_vehicles_hold_their_track_to_the_second(station, safe, step):
    tracks = dict.fromkeys("XYZ", "1") if "tracks" in station else {}
    assert broken_rules(with_b(turning(safe), **station), **tracks) == []
    assert broken_rules(with_b(turning(safe + step), **station), **tracks) == ["occupation"]


def test_vehicles_hold_one_track_and_only_if_the_rule_says_so():
    held, free = (with_b(turning(200, holds), tracks=named({}, {})) for holds in (True, False))
    assert broken_rules(held, X="1", Y="1", Z="2") == broken_rules(free, X="1", Y="2", Z="1") == []
    assert broken_rules(held, X="1", Y="1", Z="1") == ["occupation"]
    assert broken_rules(held, X="1", Y="2", Z="2") == ["track"]


def test_vehicles_that_leave_from_another_resource_hold_their_own_until_then():
    def entering(enters):
        data = with_b(turning(enters), capacity=1)
        data["resources"].append({"id": "B2", "type": "station", "place": "B", "simultaneous_arrivals": True})
        data["links"].append(["b1", "B2"])
        data["trains"][1]["route"][0] = "B2"
        return data

    assert broken_rules(entering(350)) == []
    assert broken_rules(entering(349)) == ["occupation"]


@pytest.mark.parametrize(
    ("rule", "route", "safe", "step", "station"),
    [
        ("sequencing", "AB", 68, +1, {}),  # ahead of it on its way out
        ("sequencing", "BA", 182, -1, {}),  # behind it on its way back
        ("crossing", "AB", 195, -1, {}),
        ("arrival", "CB", 150, -1, {"simultaneous_arrivals": False}),  # it arrives in B from A, and so against Y
    ],
)
def test_one_second_breaks_a_rule_with_a_train_that_reverses(rule, route, safe, step, station):
    def entering(enters):
        there = train("X", "A", "B", 100)["route"]
        reversing = train("X", "A", "B", 100, route=there + there[-2::-1], durations=[10] * 11)
        return with_b(small_line(reversing, train("Y", *route, enters)), **station)

    assert broken_rules(entering(safe)) == []
    assert broken_rules(entering(safe + step)) == [rule]


def held_twice(pair):
    data = turning(0)
    data["trains"].append(train("W", "B", "C", 500))
    data["special"].append({"type": "turnaround", "trains": pair, "time": 0, "holds_track": True})
    return data


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (with_b(small_line(train("X", "A", "C", 0, stops=["B"], length=201)), tracks=named({"length": 200})), "X"),
        (with_b(small_line(train("X", "A", "C", 0, stops=["B"])), tracks=named({"platform": False})), "X"),
        (with_b(turning(0), halt=True), "X"),
        (with_b(turning(0, holds_track=False), halt=True), "X"),
        (held_twice(["X", "W"]), "X"),
        (held_twice(["Z", "Y"]), "Y"),
    ],
)
def test_what_cannot_be_run_is_refused_by_train_and_station(data, name):
    with pytest.raises(InputError, match=rf"(?s)(?=.*\b{name}\b)(?=.*\bB\b)"):
        parse_scenario(data)


def work_to_prove(data, objective):
    warm_up()
    search = Run(float("inf"), work_limit=10**6)
    solve_auto(Subproblem(CompiledScenario(parse_scenario(data), OBJECTIVES[objective]).problem, search), 1, 0)
    assert search.proved
    return search.best.value, search.steps


def crowd(alike, **station):
    """Two more trains than B has alike tracks want to stand in it at once. Those tracks are all that they fit."""
    durations = [[10] * 5 + [400 + 30 * n] + [10] * 5 for n in range(alike + 2)]
    trains = [
        train(f"T{n}", "A", "C", 35 * n, durations=row, stops=["B"], length=200) for n, row in enumerate(durations)
    ]
    return with_b(small_line(*trains, wait_outside=True), **station)


@pytest.mark.parametrize("alike", [3, 5])
@pytest.mark.parametrize("others", [[], [{"length": 100}]], ids=["alone", "beside a short one"])
def test_alike_tracks_do_not_multiply_the_search(alike, others):
    """Telling them apart would multiply it by up to the factorial of their number."""
    value, work = work_to_prove(crowd(alike, capacity=alike), "total-delay")
    tracks = named(*({"length": 200 + n} for n in range(alike)), *others)
    named_value, named_work = work_to_prove(crowd(alike, tracks=tracks), "total-delay")
    assert named_value == value > 0
    assert named_work <= 3 * work  # a train claims its pool beside the station
