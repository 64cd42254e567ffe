"""What `recover` is asked, and the kinds of trouble that it serves."""

from collections import Counter

import pytest

import timerec
from tests.support import shuttle
from tests.support.blockades import assert_plan_accepted, small_blockade

HOUR = 3600
LINE = {
    "rules": {"crossing": 60, "non_simultaneous_arrival": 0, "wait_outside": True},
    "line": {
        "speed": 90,
        "stations": [
            {"name": "Ash", "km": 0, "tracks": 3},
            {"name": "Bay", "km": 6, "tracks": 2},
            {"name": "Cove", "km": 12, "tracks": 2},
            {"name": "Dale", "km": 18, "tracks": 3},
        ],
    },
    "categories": [{"id": "local", "priority": 1, "speed": 90, "stops": "all", "dwell": 60}],
    "trains": [
        {"id": "1", "category": "local", "enters": "7:00", "from": "Ash", "to": "Dale"},
        {"id": "2", "category": "local", "enters": "7:06", "from": "Dale", "to": "Ash"},
        {"id": "3", "category": "local", "enters": "8:00", "from": "Ash", "to": "Dale"},
        {"id": "4", "category": "local", "enters": "8:06", "from": "Dale", "to": "Ash"},
    ],
}
BLOCKED = {"resource": "Bay-Cove", "from": "6:30", "to": "11:00"}


def situation(*events, line=LINE, **keys):
    return timerec.disturb(timerec.parse_scenario(line), events=events, **keys)


def recovered(scenario, **keys):
    return timerec.recover(scenario, **{"missed": "30m", "time_limit": 60, "workers": 1} | keys)


def touched(result):
    """The trains that it cuts or cancels."""
    return {event["train"] for event in result.service if event.keys() & {"cancelled", "starts", "ends"}}


def with_station(line, name, **keys):
    stations = [station | keys if station["name"] == name else station for station in line["line"]["stations"]]
    return line | {"line": line["line"] | {"stations": stations}}


def assert_replays(result, events, **keys):
    scenario = situation(*events, *result.service, **keys)
    assert timerec.verify(scenario).vehicle_faults == ()
    assert timerec.solve(scenario, "passenger-delay", time_limit=60, workers=1).value == result.plan.result.value


@pytest.mark.parametrize("now", [None, "7:10"])
def test_without_a_disruption_the_plan_is_empty(now):
    result = recovered(situation(now=now))
    assert (result.status, result.service, result.value) == ("optimal", (), result.holding)


def test_trains_turn_on_both_sides_of_a_closure():
    result = recovered(situation(BLOCKED))
    assert result.status == "optimal"
    assert result.value < result.holding
    assert {"train": "1", "ends": "Bay", "resumes": "Cove", "as": "1b"} in result.service
    assert_replays(result, [BLOCKED])


def test_a_line_that_is_closed_all_day_runs_nothing():
    result = recovered(situation({"resource": "Ash-Dale", "from": "6:00", "to": "23:00"}))
    assert (result.status, result.value, result.times) == ("optimal", 4 * 6 * 1800, {})
    assert [event.get("cancelled") for event in result.service] == [True] * 4


def test_trains_are_cut_only_at_the_stations_named():
    result = recovered(situation(BLOCKED), turn_at=["bay"])
    places = {event[key] for event in result.service for key in ("starts", "ends", "resumes") if key in event}
    assert (result.status, places) == ("optimal", {"Bay"})
    assert result.value > recovered(situation(BLOCKED)).value


@pytest.mark.parametrize(
    ("line", "place", "cause"),
    [
        (LINE, "Cave", "unknown station.*Cove"),
        (with_station(LINE, "Bay", halt=True, tracks=1), "Bay", "at Bay: it is a halt"),
        (with_station(LINE, "Bay", turnback=False), "Bay", "at Bay: .*turnback = false"),
        (LINE | {"categories": [LINE["categories"][0] | {"stops": ["Cove"]}]}, "Bay", "no passenger train stops"),
    ],
)
def test_a_station_at_which_no_train_can_turn_is_refused_with_the_cause(line, place, cause):
    with pytest.raises(timerec.InputError, match=cause):
        recovered(situation(BLOCKED, line=line), turn_at=[place])


@pytest.mark.parametrize("keys", [{"missed": 0}, {"missed": "soon"}, {"assume": "-1h"}, {"time_limit": -1}])
def test_a_bad_figure_is_refused(keys):
    with pytest.raises(timerec.InputError, match=next(iter(keys)).split("_")[0]):
        recovered(situation(BLOCKED), **keys)


def test_a_train_that_must_run_is_held():
    assert "1" in touched(recovered(situation(BLOCKED)))
    result = recovered(situation(BLOCKED, {"train": "1", "runs": True}))
    assert (result.status, "1" in touched(result)) == ("optimal", False)
    assert result.times["1"][-1] > 11 * HOUR


@pytest.mark.slow
def test_the_dearer_a_lost_journey_the_less_is_cut():
    data = small_blockade("small-2")
    cheap, dear = (recovered(timerec.parse_scenario(data), missed=missed) for missed in ("10m", "6h"))
    assert (bool(cheap.service), dear.service) == (True, ())
    assert_plan_accepted(data, cheap, 600)
    assert_plan_accepted(data, dear, 6 * HOUR)


@pytest.mark.parametrize(("assume", "until", "cuts"), [("5m", "6:55", False), ("4h", "10:50", True)])
def test_a_closure_without_an_end_is_taken_to_last_as_long_as_assumed(assume, until, cuts):
    closure = {"resource": "Bay-Cove", "from": "6:30"}
    result = recovered(situation(closure, now="6:50"), assume=assume)
    known = recovered(situation(closure | {"to": until}, now="6:50"))
    hours, minutes = map(int, until.split(":"))
    assert (result.assumed_until, known.assumed_until) == (hours * HOUR + minutes * 60, None)
    assert (result.value, bool(result.service), result.standstills) == (known.value, cuts, ())


def test_the_others_turn_short_of_a_failed_train():
    result = recovered(situation({"train": "1", "stands": "Bay-Cove"}, now="7:09"), assume="4h")
    assert result.assumed_until == 11 * HOUR + 9 * 60
    assert result.times["1"][-1] > result.assumed_until
    assert touched(result) >= {"3", "4"}
    assert result.value < result.holding


def test_with_one_track_of_two_closed_trains_are_cut_only_if_they_cannot_use_the_other():
    closure = {"resource": "Bay-Cove", "from": "6:30", "to": "11:00"}
    reversible, one_way = (
        recovered(situation(closure, line=with_station(LINE, "Cove", double=True, reversible=both_ways)))
        for both_ways in (True, False)
    )
    assert (reversible.status, reversible.service, set(reversible.routes)) == ("optimal", (), {"1", "3"})
    assert one_way.status == "optimal"
    assert reversible.value < one_way.value < one_way.holding


def test_a_very_late_train_is_cancelled_with_one_the_other_way():
    late = {"train": "3", "delay": "3h"}
    result = recovered(situation(late))
    assert (result.status, len(touched(result)), "3" in touched(result)) == ("optimal", 2, True)
    assert_replays(result, [late])


def test_a_train_under_way_is_cut_only_ahead_of_it():
    events = [{"train": "1", "departed": "Bay", "time": "7:07"}, BLOCKED | {"resource": "Cove-Dale", "from": "7:13"}]
    before = situation(*events, now="7:08")
    result = recovered(before)
    assert {"train": "1", "ends": "Cove"} in result.service or "1" not in touched(result)
    for name, past in before.under_way.times.items():
        assert result.times[name][: len(past)] == past
    assert touched(result)
    assert_replays(result, events, now="7:08")


@pytest.mark.filterwarnings("ignore:this overrules")
def test_a_train_that_has_waited_is_not_taken_to_have_left_once_the_plan_clears_its_way():
    events = [BLOCKED, {"train": "1", "waits_for": "2", "place": "Ash"}]
    before = situation(*events, now="7:30")
    result = recovered(before)
    after = situation(*events, *result.service, now="7:30")
    assert "2" in touched(result)
    assert before.under_way.times["1"] == after.under_way.times["1"] == [7 * HOUR]


@pytest.mark.filterwarnings("ignore:this overrules")
def test_a_decision_is_made_anew_for_a_train_that_is_cut():
    events = [BLOCKED, {"train": "4", "before": "3", "resource": "Ash-Bay"}]
    result = recovered(situation(*events))
    assert (result.status, "4" in touched(result)) == ("optimal", True)
    assert_replays(result, events)


def test_a_dispatchers_own_cancellation_stands_though_it_leaves_the_vehicles_out_of_balance():
    result = recovered(situation(BLOCKED, {"train": "4", "cancelled": True}))
    assert (result.status, "4" in result.times, "4" in touched(result)) == ("optimal", False, False)
    assert [fault.rule for fault in timerec.verify(result.plan.scenario).vehicle_faults] == ["balance"] * 2


def test_when_the_line_reopens_early_a_revised_plan_lets_the_later_trains_through():
    first = recovered(situation(BLOCKED, now="6:40"))
    later = situation(BLOCKED, *first.service, {"resource": "Bay-Cove", "reopened": "7:50"}, now="7:45")
    assert touched(first) == {"1", "2", "3", "4"}
    assert touched(recovered(later, revise=True)) == {"1", "2"}
    assert recovered(later).service == ()


def test_a_plan_that_the_verifier_rejects_is_not_handed_out(monkeypatch):
    monkeypatch.setattr("timerec.recovery.plans.Service.surplus", lambda *_: Counter())  # any plan seems in balance
    result = recovered(situation({"train": "3", "delay": "3h"}))
    assert timerec.verify(result.plan.scenario).vehicle_faults == ()
    assert len(touched(result)) == 2


@pytest.mark.slow
def test_a_revision_bounds_the_plans_that_it_has_found_not_worth_a_call():
    line, short = timerec.parse_scenario(shuttle.shuttle_data()), shuttle.BLOCKED | {"to": "8:10"}
    holding = timerec.solve(timerec.disturb(line, events=[short]), "passenger-delay", workers=1)
    planned = timerec.disturb(line, events=[short, *shuttle.turning(("13", "14"))])
    revised = timerec.recover(planned, revise=True, work_limit=2_000_000, time_limit=60)
    assert revised.lower_bound <= holding.value < revised.value


@pytest.mark.slow
def test_a_plan_whose_schedule_stays_undecided_is_given_up():
    data = shuttle.shuttle_data(Beck={"sidings": True}, Cove={"sidings": True})
    data["rules"]["wait_outside"] = False
    blocked = timerec.disturb(timerec.parse_scenario(data), events=[shuttle.BLOCKED], now="8:05")
    assert timerec.recover(blocked, time_limit=60, workers=1).found


@pytest.mark.parametrize("cut", ["ends", "starts"])
def test_a_cut_at_a_station_without_a_stop_can_be_revised(cut):
    data = shuttle.shuttle_data()
    data["categories"][0]["stops"] = ["Ash", "Cove", "Elm"]
    scenario = timerec.disturb(timerec.parse_scenario(data), events=[shuttle.BLOCKED, {"train": "15", cut: "Beck"}])
    revised = timerec.recover(scenario, revise=True, work_limit=200_000, time_limit=60)
    assert revised.lower_bound <= revised.value <= revised.holding
