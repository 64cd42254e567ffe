"""Incidents that once stopped the loop, or made it tell what was not true."""

import json
import time
from dataclasses import replace
from datetime import date
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from tests.support.clock import at
from tests.support.live import import_moorland, json_lines, live, moved
from tests.support.paths import CASES, SCENARIOS
from tests.support.small_line import LINE, small_line, train
from timerec import disturb, parse_scenario, read, solve
from timerec.cli import main
from timerec.live import loop
from timerec.live.loop import Dispatcher
from timerec.live.policy import Policy
from timerec.live.service_days import joined_days
from timerec.live.shift.order_book import OrderBook
from timerec.live.store import Store
from timerec.railway.days import ServiceDay

INCIDENTS = CASES / "incidents"
LIMITS = "--time-limit", 60, "--work-limit", 5000, "--workers", 1


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return import_moorland(tmp_path_factory.mktemp("moorland"))


@pytest.fixture
def db(tmp_path):
    return tmp_path / "day.db"


def init(db, scenario, *options):
    assert live("init", db, scenario, *options).exit_code == 0


def report(db, *events):
    result = live("report", db, stdin=json_lines(events))
    assert result.exit_code == 0, result.output


def report_file(db, name):
    return live("report", db, "--events", INCIDENTS / name)


def cycle(db, now, *options):
    result = live("run", db, "--once", "--now", now, *LIMITS, *options)
    assert result.exit_code == 0, result.output
    return result


def shown(db):
    result = live("show", db, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def held(db):
    return {stay["train"]: stay["cause"] for stay in shown(db).get("standstills", ())}


def test_a_failed_train_that_is_set_back_has_blocked_its_section_until_then_as_in_a_solve(db):
    scenario = parse_scenario(small_line(train("failed", "A", "C", 0), train("behind", "A", "C", 100)))
    events = [{"train": "failed", "stands": "B-C"}, {"train": "failed", "ends": "B"}]
    solved = solve(disturb(scenario, events=events, now=600), time_limit=60, workers=1)
    with Store.create(db, scenario, events) as store:
        dispatcher = Dispatcher(store, Policy(silence="on-time", time_limit=60, workers=1))
        times = dispatcher.cycle(600).in_force.runs["behind"].times
        assert times[LINE.index("k3")] > 600
        assert list(times) == list(solved.times["behind"])
        assert not dispatcher.cycle(630).saved  # the section does not stay closed


FIRST = {"train": "up", "before": "down", "resource": "B-C"}
TURN_BACK = {"train": "up", "ends": "B", "becomes": "down"}


@pytest.mark.parametrize(
    ("older", "newer", "overruled"),
    [
        (FIRST, FIRST | {"train": "down", "before": "up"}, "up goes before down between B and C"),
        (FIRST, FIRST | {"train": "down", "before": "up", "resource": "A-B"}, "up goes before down between B and C"),
        (FIRST, {"train": "up", "ends": "B"}, "up goes before down between B and C"),
        (TURN_BACK, {"train": "up", "ends": "B"}, "up ends at B and turns back as down"),
        (FIRST, FIRST | {"resource": "A-B"}, None),
        (FIRST, FIRST, None),
    ],
)
def test_whoever_overrules_a_decision_is_told(db, tmp_path, older, newer, overruled):
    scenario, events = tmp_path / "line.json", tmp_path / "events.jsonl"
    scenario.write_text(json.dumps(small_line(train("up", "A", "C", 0), train("down", "C", "A", 0))))
    events.write_text(json_lines([older, newer]))
    init(db, scenario)
    solved = CliRunner().invoke(main, ["solve", str(scenario), "--events", str(events), "--workers", "1"])
    for result in live("report", db, "--events", events), solved:
        assert result.exit_code == 0, result.output
        told = [line.partition("this overrules ")[2] for line in result.stderr.splitlines()]
        assert told == ([f"an earlier decision: {overruled}"] if overruled else [])


def standing_orders(db):
    with Store(db) as store:
        return [(order.number, order.identity, order.until) for order in OrderBook(store).standing(store.now())]


WRONG = {
    "movement": {"train": "101", "departed": "Harrowmere", "time": "7:00"},
    "forecast": {"train": "103", "delay": "9m"},
    "failure": {"train": "101", "stands": "Harrowmere-Stonecross"},
    "closure": {"resource": "Stonecross-Oakhollow", "from": "7:02", "to": "7:50"},
    "beyond the horizon": {"train": "105", "departed": "Harrowmere", "time": "7:00"},
}


@pytest.mark.parametrize(
    ("wrong", "silence"),
    [
        ("movement", "auto"),
        ("forecast", "auto"),
        ("forecast", "stops"),
        ("movement", "late"),
        ("failure", "stations"),
        ("closure", "on-time"),
        ("beyond the horizon", "on-time"),
    ],
)
def test_after_a_withdrawal_the_schedule_is_that_of_a_twin_that_never_got_the_event(line, tmp_path, wrong, silence):
    moments = range(at("6:55"), at("7:18"), 120)
    assert_like_twin(tmp_path, read(line), silence, moments, WRONG[wrong], sent=at("7:01"))


def test_a_silent_train_is_still_awaited_after_a_report_on_another_is_withdrawn(tmp_path):
    """By the schedule before that report, it would have ended long ago."""
    silent = train("silent", "C", "A", 300, durations=[60] * len(LINE))
    trains = train("seen", "A", "C", 0), silent, train("other", "A", "C", 2000)
    reports = [moved("seen", resource, 10 * j) for j, resource in enumerate(LINE)]
    moments, wrong = range(120, 300 + 18 * 60, 60), {"train": "other", "delay": "5m"}
    saved = assert_like_twin(tmp_path, parse_scenario(small_line(*trains)), "auto", moments, wrong, 240, reports)
    assert saved.runs["silent"].times[1] >= saved.now


@pytest.mark.parametrize("wrong", [moved("gone", "end", 400), {"train": "gone", "delay": "9m"}])
def test_a_train_that_a_withdrawn_report_brought_back_is_gone_as_before(tmp_path, wrong):
    slow = [60] * len(LINE)
    trains = train("gone", "A", "C", 0, durations=slow), train("other", "C", "A", 0, durations=[200] * len(LINE))
    scenario = parse_scenario(small_line(*trains))
    assert_like_twin(tmp_path, scenario, "on-time", range(0, 1300, 100), wrong, sent=1000)
    runs = []
    for name in "day.db", "twin.db":
        with Store(tmp_path / name) as store:
            runs.append(store.database.connection.execute("SELECT gone, run FROM trains WHERE id = 'gone'").fetchone())
    assert runs[0] == runs[1]
    assert runs[0][0] < 1000


def slow_down_replays(monkeypatch, seconds, grace):
    """Each cycle that is run again takes so many seconds of the loop's clock. The grace lets it end all the same."""
    clock, run_again = SimpleNamespace(lost=0), Dispatcher._run_again

    def slowly(dispatcher, past, deadline):
        clock.lost += seconds
        return run_again(dispatcher, past, deadline + grace)

    monkeypatch.setattr(Dispatcher, "_run_again", slowly)
    monkeypatch.setattr(loop, "time", SimpleNamespace(perf_counter=lambda: time.perf_counter() + clock.lost))


@pytest.mark.parametrize(("silence", "wrong"), [("stops", "forecast"), ("late", "movement"), ("on-time", "closure")])
def test_later_cycles_finish_a_withdrawal_for_which_time_ran_out(line, tmp_path, monkeypatch, silence, wrong):
    """Each cycle has a new dispatcher, as with --once, and time to run three others again."""
    slow_down_replays(monkeypatch, seconds=8, grace=60)
    policy, days = Policy(silence=silence, horizon=3600, time_limit=60, work_limit=2000, workers=1), []
    for name, gets_it in ("day.db", True), ("twin.db", False):
        with Store.create(tmp_path / name, read(line)) as store:
            store.warn, schedules = lambda message: None, {}
            for now in range(at("6:59"), at("7:24"), 120):
                if gets_it and now in (at("7:01"), at("7:15")):
                    assert store.report(WRONG[wrong] | ({"withdraw": True} if now == at("7:15") else {}))
                schedules[now] = Dispatcher(store, policy).cycle(now).in_force
            assert store.snapshot(now, 3600).undoing is None
            days.append(schedules)
    own, twin = days
    assert own[at("7:15")].provisional
    assert "withdrawn" in own[at("7:19")].cause
    assert own[now].result.times == twin[now].result.times
    assert own[now].result.status == twin[now].result.status


def test_a_replay_that_cannot_catch_up_says_so_once(line, db, monkeypatch):
    """Each cycle has time to run only one other again."""
    slow_down_replays(monkeypatch, seconds=31, grace=600)
    monkeypatch.setattr(loop, "_LONGEST_REPLAY", 3)
    policy = Policy(silence="on-time", horizon=3600, time_limit=60, work_limit=2000, workers=1)
    with Store.create(db, read(line)) as store:
        store.warn, told = lambda message: None, []
        for now in range(at("6:59"), at("7:18"), 120):
            if now in (at("7:01"), at("7:09")):
                assert store.report(WRONG["closure"] | ({"withdraw": True} if now == at("7:09") else {}))
            cycle = Dispatcher(store, policy).cycle(now)
            if cycle.saved and "Time ran out to undo" in cycle.in_force.cause:
                told.append((now, cycle.in_force.cause.startswith("withdrawn: ")))
        assert store.snapshot(now, 3600).undoing is None
    assert told == [(at("7:13"), True)]


def assert_like_twin(folder, scenario, silence, moments, event, sent, reports=()):
    """The event is withdrawn before the last cycle. Return the schedule that this leaves."""
    policy, cycles = Policy(silence=silence, horizon=3600, time_limit=60, work_limit=2000, workers=1), []
    for name, gets_it in ("day.db", True), ("twin.db", False):
        with Store.create(folder / name, scenario, reports) as store:
            store.warn = lambda message: None
            dispatcher = Dispatcher(store, policy)
            for now in moments:
                if gets_it and now == sent:
                    assert store.report(event)
                if gets_it and now == moments[-1]:
                    assert store.report(event | {"withdraw": True})
                last = dispatcher.cycle(now)
            cycles.append(last)
            assert not dispatcher.cycle(now).saved
    own, twin = cycles
    assert "withdrawn" in own.in_force.cause
    assert own.in_force.result.times == twin.in_force.result.times
    assert own.in_force.result.value == twin.in_force.result.value
    assert {order.identity for order in own.orders} == {order.identity for order in twin.orders}
    return own.in_force


def test_a_trial_of_a_withdrawal_shows_what_confirming_it_brings(line, db):
    policy = Policy(silence="stops", horizon=3600, time_limit=60, work_limit=2000, workers=1)
    withdrawal = WRONG["closure"] | {"withdraw": True}
    with Store.create(db, read(line)) as store:
        for now in range(at("6:55"), at("7:10"), 180):
            Dispatcher(store, policy).cycle(now)
            store.report(WRONG["closure"])
        with Store.copy_of(db) as copy:
            copy.report(withdrawal)
            tried = Dispatcher(copy, policy, gives_orders=False).cycle(at("7:10")).in_force
        assert tried.result.times != store.in_force()[0].result.times
        store.report(withdrawal)
        assert Dispatcher(store, policy).cycle(at("7:10")).in_force.result.times == tried.result.times


@pytest.mark.parametrize("wrong_time", ["12:05", "23:50", "55:00"])
def test_the_orders_in_force_survive_a_jump_of_the_clock_that_is_set_back(line, db, wrong_time):
    init(db, line)
    report(db, {"train": "102", "delay": "12m"})
    assert "warning" not in cycle(db, "7:04").stderr
    before, times = standing_orders(db), [train["times"] for train in shown(db)["trains"]]
    assert before
    assert "warning: the clock jumps ahead" in cycle(db, wrong_time).stderr
    assert "warning: the clock is set back" in cycle(db, "7:05").stderr
    assert standing_orders(db) == before
    assert [train["times"] for train in shown(db)["trains"]] == times
    log = json.loads(live("show", db, "--log", "--json").stdout)
    assert [item["what"] for item in log] == ["reported", *["ordered"] * len(before), "set back"]


def test_orders_given_by_a_wrong_clock_are_lifted_and_the_log_keeps_its_order(line, db):
    init(db, line)
    cycle(db, "7:04", "--horizon", "1h")
    report(db, {"train": "105", "delay": "20m"})
    cycle(db, "9:05", "--horizon", "1h")
    numbers = [number for number, _, _ in standing_orders(db)]
    assert numbers
    cycle(db, "7:05", "--horizon", "1h")
    log = json.loads(live("show", db, "--log", "--json").stdout)
    ordered, lifted = ["ordered"] * len(numbers), ["lifted"] * len(numbers)
    assert [item["what"] for item in log] == ["reported", *ordered, "set back", *lifted]
    assert max(item["time"] for item in log) == at("7:05")


def test_a_train_that_has_failed_holds_the_next_days_trains(line, db):
    init(db, line, "--date", "2026-03-11", "--days", 2)
    cycle(db, "9:29")
    assert report_file(db, "overnight.jsonl").exit_code == 0
    cycle(db, "9:30")
    cycle(db, "2026-03-12 4:00")
    assert held(db)["105@03-11"] == "failed"
    assert held(db)["102@03-12"] == "blocked"


def test_a_failed_train_stays_in_view_although_no_schedule_has_had_it(line, db):
    init(db, line, "--date", "2026-03-11", "--days", 4)
    cycle(db, "2026-03-11 0:10", "--horizon", "1h")
    assert report_file(db, "overnight.jsonl").exit_code == 0
    for now in "2026-03-13 4:00", "2026-03-14 4:00":
        cycle(db, now)
        assert held(db)["105@03-11"] == "failed"


TURN_BACK = {"train": "101", "ends": "Stonecross", "becomes": "102"}


@pytest.mark.parametrize("last_cycle", ["6:50", "7:05"])
def test_a_turn_back_that_would_erase_a_running_train_is_refused_without_a_search(line, db, monkeypatch, last_cycle):
    init(db, line)
    cycle(db, last_cycle)
    monkeypatch.setattr("timerec.situation.positions.locate", None)
    refusal = live("report", db, stdin=json_lines([TURN_BACK | {"at": "7:05"}]))
    assert refusal.exit_code != 0
    assert "102 is taken to be between Tarnfoot and Oakhollow" in refusal.output


def test_a_train_that_the_loop_holds_at_its_first_station_can_be_formed_by_a_turn_back(line, db):
    """By the timetable and the events alone, it would have left at 6:56."""
    init(db, line)
    for now in "6:50", "7:05":
        cycle(db, now, "--silence", "stations")
    result = report_file(db, "turn-back-erases.jsonl")
    assert (result.exit_code, result.stderr) == (0, "")
    cycle(db, "7:06", "--silence", "stations")
    with Store(db) as store:
        origins = {train.id: train.route[0].place for train in store.in_force()[0].scenario.trains}
    assert origins["102"] == "Stonecross"


def test_a_cancellation_warns_only_if_the_loop_takes_the_train_to_have_left(line, tmp_path):
    warned = {}
    for silence in "stations", "on-time":
        init(db := tmp_path / f"{silence}.db", line)
        for now in "6:50", "7:05":
            cycle(db, now, "--silence", silence)
        result = live("report", db, stdin=json_lines([{"train": "102", "cancelled": True}]))
        assert result.exit_code == 0
        warned[silence] = "warning" in result.output
    assert warned == {"stations": False, "on-time": True}


def test_a_rule_without_trains_or_times_holds_once_for_all_days(line):
    rule = object()
    day = replace(read(line), special=(rule,))
    calendar = ServiceDay(date(2026, 3, 11), "UTC", dated=True)
    assert joined_days(calendar, {0: day, 1: day}).special.count(rule) == 1


def test_a_restriction_without_an_end_makes_trains_slower(db):
    init(db, SCENARIOS / "five-stations.toml")
    cycle(db, "6:50")
    before = shown(db)["value"]
    assert report_file(db, "slow-for-good.jsonl").exit_code == 0
    for now in "6:55", "7:20", "7:50":
        cycle(db, now)
        assert not held(db)
    assert shown(db)["value"] > before


def test_a_train_can_start_at_a_stop_that_it_was_to_skip(line, db):
    init(db, line)
    cycle(db, "6:30")
    assert report_file(db, "skip-then-start.jsonl").stdout.startswith("line 1: stored")
    for now in "6:40", "7:10":
        cycle(db, now)
        assert "101" in [train["id"] for train in shown(db)["trains"]]


def test_a_train_that_leaves_early_has_a_schedule_under_max_wait(line, db):
    init(db, line)
    cycle(db, "6:50", "--objective", "max-wait")
    report(db, {"train": "101", "departed": "Harrowmere", "time": "6:58:30"})
    for now in "6:59", "7:05":
        cycle(db, now)
        assert next(train["times"][1] for train in shown(db)["trains"] if train["id"] == "101") == at("6:58:30")


def test_a_closure_can_be_reopened_after_25_hours(line, db):
    init(db, line, "--date", "2026-03-11", "--days", 3)
    cycle(db, "2026-03-11 7:50")
    report(db, {"resource": "Stonecross-Oakhollow", "from": "8:00"})
    for now in "11 7:55", "11 12:00", "11 18:00", "12 4:00", "12 8:55":
        cycle(db, f"2026-03-{now}")
    assert held(db)
    report(db, {"resource": "Stonecross-Oakhollow", "reopened": "9:00"})
    for now in "12 9:00", "12 9:30", "12 19:00":
        cycle(db, f"2026-03-{now}")
        assert not held(db)
