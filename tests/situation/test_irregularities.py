"""What a past needs beyond plain waiting is avoided, or else told."""

import pytest

import timerec
from timerec import disturb, solve

CLOSED = {"resource": "A-B", "from": "6:50", "to": "9:00"}


def line_of(tracks, trains, **more):
    """Stations A, B and C, 5 km apart. A train is (id, from, to, enters), at 60 km/h."""
    stations = [{"name": name, "km": 5 * n, "tracks": tracks[n]} for n, name in enumerate("ABC")]
    data = {
        "rules": {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True},
        "categories": [{"id": "c", "priority": 1, "speed": 60}],
        "trains": [dict(zip(("id", "from", "to", "enters"), train, strict=True), category="c") for train in trains],
        "line": {"stations": stations},
    }
    return timerec.parse_scenario(data | more)


def kinds_in(scenario):
    return [(found.train, found.kind) for found in scenario.under_way.irregularities]


def test_an_entry_into_closed_track_that_a_later_report_needs_is_told():
    line = line_of((2, 2, 2), [("U", "A", "C", "7:00")])
    reports = [{"train": "U", "arrived": "A", "time": "7:00"}, {"train": "U", "arrived": "C", "time": "7:20"}]
    scenario = disturb(line, events=[CLOSED, *reports])
    assert kinds_in(scenario) == [("U", "entered closed track")]
    [sentence] = solve(scenario, workers=1).contradictions
    assert sentence.startswith("U is taken to have entered closed track between A and B at 7:")


def test_a_train_that_can_have_waited_short_of_closed_track_needs_no_word():
    line = line_of((2, 2, 2), [("U", "A", "C", "7:00")])
    scenario = disturb(line, events=[CLOSED, {"train": "U", "arrived": "A", "time": "7:00"}], now="7:20")
    assert (kinds_in(scenario), scenario.under_way.contradictions) == ([], ())


def test_no_silent_train_is_sent_through_closed_track_to_make_way():
    line = line_of((2, 1, 2), [("U", "A", "C", "7:20"), ("V", "C", "A", "7:00")])
    reports = [{"train": "V", "arrived": "B", "time": "7:06"}, {"train": "U", "departed": "A", "time": "7:21"}]
    scenario = disturb(line, events=[CLOSED, *reports])
    assert [sorted(deadlock.trains) for deadlock in scenario.under_way.stuck] == [["U", "V"]]
    assert kinds_in(scenario) == []
    assert disturb(line, events=reports).under_way.stuck == ()


def test_vehicles_that_reports_push_off_their_track_are_told():
    trains = [("U", "A", "B", "7:00"), ("V", "B", "A", "8:00"), ("W", "A", "C", "7:20")]
    line = line_of(
        (2, 1, 2), trains, special=[{"type": "turnaround", "trains": ["U", "V"], "time": 60, "holds_track": True}]
    )
    reports = [
        {"train": "U", "arrived": "B", "time": "7:06"},
        {"train": "W", "departed": "A", "time": "7:21"},
        {"train": "W", "arrived": "C", "time": "7:35"},
        {"train": "V", "resource": "B", "time": "8:00"},
    ]
    scenario = disturb(line, events=reports)
    assert kinds_in(scenario) == [("U", "vehicles left their track")]
    [sentence] = solve(scenario, workers=1).contradictions
    assert sentence.startswith("The vehicles of U are taken to have left their track at B by 7:")


def test_vehicles_leave_their_track_for_a_reported_train_but_not_for_a_silent_one():
    trains = [
        ("In", "C", "A", "7:00"),
        ("Out", "A", "C", "9:00"),
        ("Seen", "A", "C", "7:20"),
        ("Silent", "A", "C", "7:40"),
    ]
    working = {"type": "turnaround", "trains": ["In", "Out"], "time": 60, "holds_track": True}
    reports = [{"train": "In", "arrived": "A", "time": "7:11"}, {"train": "Seen", "departed": "A", "time": "7:21"}]
    scenario = disturb(line_of((1, 2, 2), trains, special=[working]), events=reports, now="8:00")
    assert kinds_in(scenario) == [("In", "vehicles left their track")]
    assert "Silent" not in scenario.under_way.times


def test_a_train_that_fails_again_has_still_been_where_it_failed_first():
    line = line_of((2, 2, 2), [("U", "A", "C", "7:00")])
    failures = [{"train": "U", "stands": "A-B"}, {"train": "U", "stands": "B"}]
    with pytest.raises(timerec.InputError, match="cannot start at B: it has failed between A and B"):
        disturb(line, events=[*failures, {"train": "U", "starts": "B"}])
