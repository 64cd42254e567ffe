"""`dataclasses.replace` on a scenario's track takes effect, or fails."""

import json
import pickle
from dataclasses import replace
from datetime import date

import pytest

from tests.support.small_line import small_line, train
from timerec import InputError, solve, verify
from timerec.formats.scenario.document import parse_scenario, scenario_data
from timerec.live.service_days import day_text, joined_days, parsed, together
from timerec.railway.days import ServiceDay
from timerec.railway.network import StationTrack

CROSSING = train("X", "A", "C", 0), train("Y", "C", "A", 0)


def line(*trains, **keys):
    return parse_scenario(small_line(*(trains or CROSSING), wait_outside=True, **keys))


def changed(scenario, name, **changes):
    resources = tuple(replace(r, **changes) if r.id == name else r for r in scenario.resources)
    return replace(scenario, resources=resources)


def runs_on_its_own_resources(scenario):
    own = {resource.id: resource for resource in scenario.resources}
    return all(step is own[step.id] for one in (*scenario.trains, *scenario.uncut) for step in one.route)


@pytest.mark.parametrize(
    "change", [{"capacity": 1}, {"simultaneous_arrivals": False}, {"simultaneous_arrivals": False, "extra_time": 20}]
)
def test_a_changed_station_gives_what_the_changed_file_does(change):
    data = small_line(*CROSSING, wait_outside=True)
    next(resource for resource in data["resources"] if resource["id"] == "B").update(change)
    scenario, from_file = changed(line(), "B", **change), parse_scenario(data)
    assert scenario == from_file
    assert solve(scenario, workers=1).value == solve(from_file, workers=1).value > solve(line(), workers=1).value


def test_the_verifier_sees_a_lost_loop():
    times = solve(line(), workers=1).times
    assert verify(line(), times).safe
    assert not verify(changed(line(), "B", capacity=1), times).safe


def test_cancelled_trains_follow_too_and_so_does_a_copy_from_another_process():
    scenario = changed(pickle.loads(pickle.dumps(line().cancelling(["X"]))), "B", capacity=3)
    assert scenario.uncut and runs_on_its_own_resources(scenario)


def test_the_trains_are_not_looked_at_while_the_track_stays():
    unreadable = (None,)
    assert replace(line(), trains=unreadable).letting_wait().trains is unreadable


@pytest.mark.parametrize(
    "name, change, message",
    [
        ("k1", {"length": 900}, "'k1': .* train 'X' cannot follow a new length; make this change in the .* file"),
        ("k1", {"speed": 40}, "cannot follow a new speed"),
        ("k1", {"speed_even": 40}, "cannot follow a new speed_even"),
        ("k1", {"direction": "odd"}, "cannot follow a new direction"),
        ("B", {"place": "D"}, "cannot follow a new place"),
        ("B", {"id": "D"}, "'B' is gone, but train 'X' runs over it"),
        ("B", {"id": "A"}, "'A' is given twice"),
        ("B", {"capacity": 0}, "at least 1"),
        ("k1", {"capacity": 2}, "only a station"),
        ("k1", {"opposite": "k2"}, "name it in turn"),
        ("B", {"tracks": (StationTrack("1"),)}, "capacity 2 but names 1"),
    ],
)
def test_a_change_that_cannot_take_effect_is_refused(name, change, message):
    with pytest.raises(InputError, match=message):
        changed(line(), name, **change)


def test_a_booked_track_cannot_go():
    scenario = line(train("X", "A", "C", 0, tracks={"B": "2"}), station={"tracks": ["1", "2"]})
    with pytest.raises(InputError, match="train 'X' has no track '2' at 'B'"):
        changed(scenario, "B", capacity=1, tracks=(StationTrack("1"),))
    assert changed(scenario, "B", capacity=1, tracks=(StationTrack("2"),)).trains[0].route[5].capacity == 1


def test_vehicles_cannot_turn_back_in_a_new_halt():
    turn = {"type": "turnaround", "trains": ["X", "Y"], "time": 10}
    with pytest.raises(InputError, match="cannot turn back as 'Y' at 'B'"):
        changed(line(train("X", "A", "B", 0), train("Y", "B", "A", 200), special=(turn,)), "B", halt=True)


def test_only_track_that_nothing_needs_can_go():
    scenario = line(train("X", "B", "A", 0), special=({"type": "closure", "resource": "C", "from": 0, "to": 9},))
    with pytest.raises(InputError, match="link between 'a' and 'A' is gone, but train 'X' runs over it"):
        replace(scenario, links=scenario.links[1:])
    with pytest.raises(InputError, match="remove it from `links` too"):
        replace(scenario, resources=scenario.resources[:-1])
    shorter = {"resources": scenario.resources[:-1], "links": scenario.links[:-1]}
    with pytest.raises(InputError, match="a rule names the resource 'C'"):
        replace(scenario, **shorter)
    assert verify(replace(scenario, special=(), **shorter)).safe


def test_several_days_have_one_resource_for_each_id_whether_stored_or_not():
    special = (
        {"type": "meet", "trains": ["X", "Y"], "place": "B", "time": 5},
        {"type": "closure", "resource": "k1", "from": 500, "to": 600},
        {"type": "separation", "train": "X", "resource": "k1", "time": 5},
    )
    calendar = ServiceDay(date(2026, 3, 28), "Europe/Berlin", dated=True)
    days = {number: line(special=special) for number in range(3)}
    track = json.dumps(scenario_data(days[0]))
    texts = [day_text(day, calendar, number, alone=number == 0) for number, day in days.items()]
    joined, stored = joined_days(calendar, days), together([parsed(track, text, "db") for text in texts], calendar)
    assert joined == stored
    assert [one.id for one in joined.trains[::2]] == ["X@03-28", "X@03-29", "X@03-30"]
    assert [rule.start for rule in joined.special[1::3]] == [500, 500 + 24 * 3600, 500 + 47 * 3600]
    assert runs_on_its_own_resources(joined) and runs_on_its_own_resources(stored)


def test_track_may_be_given_as_any_iterable():
    line = parse_scenario(small_line(train("up", "A", "C", 0)))
    assert replace(line, resources=iter(line.resources), links=[list(link) for link in line.links]) == line
