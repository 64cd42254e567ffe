"""An assumed position never puts two trains in one place, and a reported one does not without a word."""

from dataclasses import replace

import pytest

from tests.support.paths import SCENARIOS
from tests.worst_day.cases import case_of
from tests.worst_day.examine import examine
from tests.worst_day.faults import Kind
from timerec import disturb, parse_scenario, read, solve, verify
from timerec.live.loop import Dispatcher
from timerec.live.policy import Policy
from timerec.live.store import Store
from timerec.live.store.saved import SavedRun, TrainState
from timerec.railway.runs import TrainRun
from timerec.report.wording.summary import assumptions
from timerec.situation.disturb import situation
from timerec.situation.log import Log

GOES_ON = [{"train": "L1", "stands": "Cedar"}, {"train": "L1", "place": "Elm", "delay": "60m"}]


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(88043, id="the search takes vehicles off their track for a silent train"),
        pytest.param(80109, id="vehicles wait for a reported train that enters late"),
        pytest.param(81950, id="vehicles wait for a silent train that enters late"),
        pytest.param(82515, id="a train fails in a station that another has yet to clear"),
    ],
)
def test_a_station_that_was_once_too_full(seed):
    assert examine(replace(case_of(seed), with_plans=False)).faults == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [81956, 88334])
def test_no_plan_turns_vehicles_on_a_track_that_others_have_used_since(seed):
    faults = examine(replace(case_of(seed), with_outputs=False, with_live=False)).faults
    assert [fault for fault in faults if fault.kind is Kind.OVERLAP] == []


def test_a_past_without_a_search_names_a_report_for_which_it_has_no_room():
    stations = [{"name": "A", "km": 0, "tracks": 2}, {"name": "B", "km": 5, "tracks": 2}]
    trains = [{"id": name, "category": "c", "from": "A", "to": "B", "enters": "7:00"} for name in "UVW"]
    categories = [{"id": "c", "priority": 1, "speed": 60}]
    rules = {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True}
    log = Log(
        parse_scenario({"rules": rules, "categories": categories, "trains": trains, "line": {"stations": stations}})
    )
    for name in "UVW":
        log.admit({"train": name, "stands": "A"})
    state = situation(log, 8 * 3600, deadline=0).under_way
    (contradiction,) = state.set_aside
    assert state.provisional and not contradiction.proved
    assert state.contradictions[0].startswith(f"No past was found in which {contradiction.report.train} has failed")


def test_the_place_of_a_failure_stays_reported_when_a_forecast_follows(tmp_path):
    line = read(SCENARIOS / "five-stations.toml")
    with Store.create(tmp_path / "day.db", line) as store:
        for event in GOES_ON:
            store.report(event)
        Dispatcher(store, Policy(work_limit=2000, workers=1)).cycle(7 * 3600 + 1800)
        stored = store.in_force()[0].scenario
    for scenario in disturb(line, events=GOES_ON, now="7:30"), stored:
        failed = next(train for train in scenario.trains if train.id == "L1")
        assert len(scenario.under_way.times["L1"]) - 1 == failed.step_at("Cedar")
        (note,) = assumptions(scenario)
        assert note.startswith("Assumed, not reported") and "L1" not in note


@pytest.mark.parametrize(("fails_at", "seen_at"), [(None, None), (3, 3), (None, 3), (3, None)])
def test_a_stored_train_keeps_whether_the_place_where_it_stands_was_reported(fails_at, seen_at):
    saved = SavedRun(TrainRun([0, 10, 20, 30], past=4), TrainState(0, (), fails_at, seen_at=seen_at))
    assert SavedRun.from_data(saved.data()).state == saved.state


def test_the_verifier_calls_only_a_reported_time_a_fact():
    report = {"train": "L1", "arrived": "Birch", "time": "7:09"}
    scenario = disturb(read(SCENARIOS / "five-stations.toml"), events=[report], now="7:10")
    times = solve(scenario, workers=1, work_limit=2000).times
    birch = next(train for train in scenario.trains if train.id == "L1").step_at("Birch")

    def finding(step):
        changed = times.copy()
        changed["L1"] = [time - (j == step) for j, time in enumerate(times["L1"])]
        (conflict,) = (conflict for conflict in verify(scenario, changed).conflicts if conflict.rule == "under-way")
        return conflict.detail

    assert finding(birch) == "L1 was reported at 7:09:00, which is a fact"
    assert finding(0).startswith("L1 has no report there, and is taken to have come at")
