"""Service plans in the live loop: stored and withdrawn as a whole, and trains that run in two parts."""

import json

import pytest

from tests.support.live import json_lines, live, new_store
from tests.support.shuttle import shuttle_data
from tests.support.shuttle_line import BLOCKADE, TURNS, shuttle_line
from timerec import disturb, read
from timerec.errors import InputError
from timerec.live.loop import Dispatcher, Policy
from timerec.live.shift.handover import handover
from timerec.live.shift.logbook import logbook
from timerec.live.store import Store
from timerec.railway.events import Entry, Forecast, Moved, PlanChange
from timerec.railway.journeys import loss
from timerec.report.wording.summary import lost_journeys

HOUR = 3600
PLAN = {"plan": TURNS}


@pytest.fixture
def store(tmp_path):
    with Store.create(tmp_path / "day.db", read(shuttle_line(tmp_path, pairs=3))) as store:
        store.report(BLOCKADE | {"to": "7:45"})
        yield store


def cycle(store, hours):
    saved = Dispatcher(store, Policy(time_limit=30, work_limit=500, workers=1)).cycle(round(hours * HOUR)).latest
    assert not saved.failure
    return saved


def ways(saved):
    return {train.id: (train.route[0].place, train.route[-1].place) for train in saved.scenario.trains}


def record(store, name):
    with store.database.transaction(write=False):
        return store.journal().record(store.journal().amended()[1][name])


def test_the_loop_holds_trains_until_it_is_given_a_plan(store):
    store.choose_objective("passenger-delay")
    held = cycle(store, 7)
    assert not held.timetable.uncut and held.result.objective == "passenger-delay"
    assert store.report(PLAN) and not store.report(PLAN)
    with Store(store.database.path) as again:
        turned = cycle(again, 7.01)
    assert (ways(turned)["3"], ways(turned)["3b"]) == (("Ash", "Cedar"), ("Dale", "Fir"))
    assert turned.result.times["4b"][1] >= turned.result.times["3"][-2] + 300
    assert turned.result.value < held.result.value
    assert turned.cause.startswith("3 ends at Cedar") and "early" not in turned.cause and "horizon" not in turned.cause


def test_a_plan_is_one_entry_in_the_list_the_log_the_handover_and_a_recording(store, tmp_path):
    store.report({"plan": [*TURNS, {"train": "5", "cancelled": True}]})
    before = cycle(store, 7)
    told = "service plan: 2 trains cut short at Cedar and Dale; 1 train cancelled"
    assert [type(entry.event).__name__ for entry in store.latest_events(30)] == ["PlanChange", "Closed"]
    for train in (None, "4", "5"):
        assert [item.text for item in logbook(store, 7 * HOUR, train) if item.what == "decided"] == [told]
    assert ("Service plan", [("",), (told,)]) in handover(store, 7 * HOUR).sections
    assert len(store.reports()) == 2
    with Store.create(tmp_path / "replay.db", store.timetable, store.reports()) as replay:
        assert ways(cycle(replay, 7)) == ways(before)
    assert disturb(store.timetable, events=store.reports(), now="7:00").cancelled == ("5",)


@pytest.mark.parametrize("whole", [True, False])
def test_nothing_is_left_after_a_withdrawal(store, whole):
    before = cycle(store, 7)
    store.report_together([PLAN] if whole else TURNS)
    cycle(store, 7.01)
    store.report_together(data | {"withdraw": True} for data in ([PLAN] if whole else TURNS[::-1]))
    after = cycle(store, 7.02)
    assert (ways(after), after.result.value) == (ways(before), before.result.value)
    assert "cancelled" not in after.cause
    assert not any(isinstance(entry.event, PlanChange) for entry in store.latest_events(30))


def test_a_report_goes_to_the_part_that_runs_there(store):
    store.report(PLAN)
    cycle(store, 7.3)
    departure = {"train": "3", "departed": "Dale", "time": "7:31"}
    store.report_together([{"train": "3", "departed": "Birch", "time": "7:10"}, departure])
    store.report({"train": "4", "place": "Birch", "delay": "4m"})
    store.report({"train": "3 from dale", "arrived": "Elm", "time": "7:40"})
    assert list(record(store, "3").times.values()) == [7 * HOUR + 600]
    assert list(record(store, "3b").times.values()) == [7 * HOUR + 31 * 60, 7 * HOUR + 40 * 60]
    assert record(store, "4b").expected and not record(store, "4").expected
    store.report(departure | {"withdraw": True})
    assert len(record(store, "3b").times) == 1
    with pytest.raises(InputError, match="3 has no second part from Elm"):
        store.report({"train": "3 from Elm", "delay": "4m"})


def test_what_a_feed_says_of_the_whole_train_counts_for_its_second_part(store):
    store.report(PLAN)
    with store.database.transaction(write=True):
        journal = store.journal()
        dale = journal.amended()[1]["3b"].route[0].id
        journal.enter(Entry(Moved("3", dale, 7 * HOUR + 1900, departed=True), feed=True))
        journal.enter(Entry(Forecast("3", "Elm", 420), feed=True))
    assert record(store, "3b").times == {1: 7 * HOUR + 1900} and record(store, "3b").expected
    assert not record(store, "3").has_entered


@pytest.mark.parametrize(
    ("earlier", "refused", "why"),
    [
        (
            [PLAN, {"train": "3", "departed": "Dale", "time": "7:31"}],
            TURNS[0] | {"withdraw": True},
            "without this event 3b would not run where it has been reported",
        ),
        (
            [PLAN, {"train": "3", "departed": "Dale", "time": "7:31"}],
            PLAN | {"withdraw": True},
            "3b has been reported .* where this change of plan would not have it run",
        ),
        ([{"train": "4", "departed": "Dale", "time": "7:20"}], PLAN, "4 has been reported .*; ask for a new plan"),
        (
            [{"train": "4", "departed": "Fir", "time": "7:00"}],
            {"train": "1", "becomes": "4"},
            "1 cannot become 4: 4 has left Fir",
        ),
        ([*TURNS[:2], {"train": "4 from Cedar", "cancelled": True}], TURNS[2], "3 cannot become 4b: 4b is cancelled"),
        (
            [{"train": "5", "departed": "Ash", "time": "7:30"}],
            {"plan": [*TURNS, {"train": "5", "cancelled": True}]},
            "5 has entered already",
        ),
        ([], {"plan": [*TURNS, {"train": "5", "becomes": "1"}]}, "5 ends at Fir, but 1 starts at Ash"),
        ([], {"plan": [*TURNS, {"train": "5", "skips": "Elm"}]}, "event 5 of the plan: a plan has only cuts"),
        ([], {"plan": [TURNS[0] | {"as": "5"}]}, "there is a train '5' already"),
        ([], {"plan": [PLAN]}, "'plan' cannot stand inside a plan"),
        ([], {"plan": 3}, "must be a list"),
        ([], PLAN | {"withdraw": True}, "no such event to withdraw"),
    ],
)
def test_the_gate(store, earlier, refused, why):
    store.report_together(earlier)
    cycle(store, 7.55)
    stored = store.reports()
    with pytest.raises(InputError, match=why):
        store.report(refused)
    assert store.reports() == stored


def test_a_new_plan_may_withdraw_and_give_again_what_has_been_carried_out(store):
    store.report_together([PLAN, {"train": "3", "departed": "Dale", "time": "7:31"}])
    before = cycle(store, 7.55)
    store.report({"plan": [*(data | {"withdraw": True} for data in TURNS), *TURNS, {"train": "5", "ends": "Cedar"}]})
    after = cycle(store, 7.56)
    for name in ("3b", "4b"):
        past = before.runs[name].past
        assert past and after.runs[name].times[:past] == before.runs[name].times[:past]
    assert len(store.latest_events(0)) == 2


def test_undoing_a_wrong_report_does_not_undo_a_plan_that_has_been_replaced_since(store):
    wrong = {"train": "6", "delay": "20m"}
    store.report_together([PLAN, wrong])
    cycle(store, 7)
    before = cycle(store, 7.6)
    store.report({"plan": [*(data | {"withdraw": True} for data in TURNS), *TURNS]})
    cycle(store, 7.61)
    store.report(wrong | {"withdraw": True})
    assert store.snapshot(round(7.62 * HOUR), 4 * HOUR).undoing.wrong.keys() == {2 + len(TURNS)}
    assert cycle(store, 7.62).runs["3b"].times == before.runs["3b"].times


def test_a_file_of_a_plan_is_stored_whole_or_not_at_all(store, tmp_path):
    file, database = tmp_path / "plan.jsonl", store.database.path
    file.write_text(json_lines([*TURNS, {"train": "99", "cancelled": True}]))
    refused = live("report", database, "--events", file)
    assert refused.exit_code == 2 and "event 5 of the plan: unknown train" in refused.stderr
    assert len(store.reports()) == 1
    file.write_text(json_lines(TURNS))
    assert live("report", database, "--events", file).stdout == "the plan: stored\n"
    assert live("report", database, "--plan", stdin=json_lines(TURNS)).stdout == "the plan: repeated\n"
    assert live("report", database, "--events", file, "--withdraw").stdout == "the withdrawal of the plan: stored\n"
    assert len(store.latest_events(30)) == 1


def test_the_flag_reopens_both_directions_of_a_blockade(store):
    reopening = "report", store.database.path, "--reopen", "Cedar-Dale=7:16"
    assert live(*reopening).exit_code == 0
    assert cycle(store, 7).result.value == 0
    assert live(*reopening, "--withdraw").exit_code == 0
    assert cycle(store, 7.01).result.value > 0


def test_what_is_lost_is_told_while_the_schedule_covers_a_part_of_the_day(tmp_path):
    line, database, page = shuttle_line(tmp_path), tmp_path / "day.db", tmp_path / "page.html"
    events = [*TURNS, {"train": "17", "cancelled": True}]
    whole_day = disturb(read(line), events=events)
    (lost,) = lost_journeys(whole_day)
    live("init", database, line)
    live("report", database, "--plan", stdin=json_lines(events))
    lines = live("run", database, "--once", "--now", "7:00", "--horizon", "1h", "--page", page).stdout
    for told in lines, page.read_text(), live("show", database).stdout, live("show", database, "--handover").stdout:
        assert told.count(lost) == 1
    data = json.loads(live("show", database, "--json").stdout)
    assert data["lost"] == loss(whole_day)._asdict() and len(data["trains"]) < len(whole_day.trains)


def test_a_train_with_vehicles_from_the_sidings_does_not_lose_them_beyond_the_horizon(tmp_path):
    with new_store(tmp_path, shuttle_data()) as store:
        store.report({"train": "12", "ends": "Beck"})
        dispatcher = Dispatcher(store, Policy(horizon=HOUR, workers=1))
        assert ("15", "12") in dispatcher.cycle(6 * HOUR + 1800).latest.result.without_vehicles
        store.report({"plan": [{"train": "13", "starts": "Beck"}, {"train": "12", "becomes": "13"}]})
        assert dispatcher.cycle(6 * HOUR + 1830).latest.result.without_vehicles == ()


def test_a_plan_over_midnight_is_for_the_runs_of_one_day(tmp_path):
    line, database = shuttle_line(tmp_path, first=23 * 60 + 15, pairs=3), tmp_path / "week.db"
    assert live("init", database, line, "--date", "2026-03-11", "--days", 3, "--timezone", "UTC").exit_code == 0
    with Store(database) as store:
        cycle(store, 47.5)
        store.report(PLAN)
        assert ways(cycle(store, 47.8))["3b@03-12"] == ("Dale", "Fir")
    with Store(database) as store:
        cycle(store, 48.3)
        store.report({"train": "3", "departed": "Dale", "time": "0:17"})
        assert cycle(store, 48.35).runs["3b@03-12"].reported == (1,)
        assert store.day_of("3b@03-12") == 1
        assert store.in_force()[0].loss == loss(disturb(read(line), events=TURNS))
        assert ways(next_day := cycle(store, 71.8))["3@03-13"] == ("Ash", "Fir")
        assert next_day.loss is None
