"""The loop outlives a fault in any part of a period, and says so in a railway's words."""

import json
import time
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.support.live import live, new_store
from tests.support.small_line import small_line, train
from timerec import InputError, parse_scenario
from timerec.desk.live_desk import LiveDesk
from timerec.desk.standby import StandbyLoop, Wishes
from timerec.live import loop, periods
from timerec.live.display import Display
from timerec.live.faults import log_of
from timerec.live.loop import Dispatcher
from timerec.live.policy import Policy
from timerec.live.store import Store
from timerec.live.supervisor import Supervisor
from timerec.report.pages import page
from timerec.situation import log, positions

POLICY = Policy(time_limit=30, work_limit=2000, workers=1)
POISON = {"resource": "k3", "from": 0, "to": 999}
PARTS = {
    "taking in events": "timerec.situation.log.amend",
    "the past": "timerec.situation.positions.locate",
    "the solve": "timerec.live.loop.solve",
    "the orders": "timerec.live.loop.orders_of",
    "the page": "timerec.report.pages.page.page_html",
}
ORIGINALS = {
    "taking in events": log.amend,
    "the past": positions.locate,
    "the solve": loop.solve,
    "the orders": loop.orders_of,
    "the page": page.page_html,
}


@pytest.fixture
def store(tmp_path):
    with new_store(tmp_path, small_line(train("up", "A", "C", 100), train("down", "C", "A", 110))) as store:
        yield store


def poison(monkeypatch, part):
    """It fails for as long as it is given the closure."""

    def failing(given, *more, **keys):
        events = more[0] if part == "taking in events" else getattr(given, "timetable", given).amendments
        if events:
            raise KeyError("python's own words")
        return ORIGINALS[part](given, *more, **keys)

    monkeypatch.setattr(PARTS[part], failing)


def supervise(store, path, said, poll=None):
    return Supervisor(Dispatcher(store, POLICY), Display(store, path, said.append, said.append), said.append, poll)


@pytest.mark.parametrize("part", PARTS)
def test_a_fault_marks_the_schedule_out_of_date_until_its_event_is_withdrawn(store, tmp_path, monkeypatch, part):
    db, html, said = store.database.path, tmp_path / "page.html", []
    supervisor = supervise(store, html, said)
    supervisor.reschedule([0])
    times = store.in_force()[0].result.times
    assert live("report", db, stdin=json.dumps(POISON)).exit_code == 0
    poison(monkeypatch, part)
    supervisor.reschedule([10])
    if part != "taking in events":
        assert store.report({"train": "down", "delay": 1})  # a later event does not take the blame
    supervisor.reschedule([20, 30])
    assert sum("OUT OF DATE" in line for line in said) == 1
    for text in "\n".join(said), html.read_text():
        assert "OUT OF DATE since 0:00:10" in text
        assert "track closed between B and C" in text
        assert "python's own" not in text.replace("&#x27;", "'") and "KeyError" not in text
    assert log_of(db).read_text().count("KeyError: ") == 1
    assert live("report", db, stdin=json.dumps(POISON | {"withdraw": True})).stdout == "line 1: stored\n"
    supervisor.reschedule([40])
    assert said[-1].endswith('the alarm "The loop has failed" is over')
    assert "OUT OF DATE" not in html.read_text()
    assert store.in_force()[0].result.times["up"] == times["up"]
    assert live("show", db).exit_code == 0


def test_a_fault_shows_in_the_exit_status_the_json_and_the_handover(store, monkeypatch):
    db = store.database.path
    assert live("run", db, "--once", "--now", 0).exit_code == 0
    store.report(POISON)
    poison(monkeypatch, "the past")
    assert live("run", db, "--once", "--now", 10).exit_code == 4
    shown = live("show", db, "--json")
    data = json.loads(shown.stdout)
    assert (shown.exit_code, data["schedule"], data["out_of_date"]) == (4, 1, True)
    assert "day.db-faults.log" in data["failure"]
    assert "OUT OF DATE" in live("show", db, "--handover").stdout


def test_a_fault_in_reading_the_feed_does_not_cost_the_cycle(store):
    def poll(now):
        if now == 0:
            raise ValueError("python's own words")

    said = []
    supervise(store, None, said, poll).reschedule([0, 10])
    assert store.in_force()[0].now == 0
    assert "TimeRec has failed while reading the feed" in said[-2]
    assert said[-1].endswith("is over")


def test_an_event_that_timerec_fails_on_is_refused_and_leaves_nothing(store, monkeypatch):
    monkeypatch.setattr("timerec.live.store.journal.needed_from", lambda scenario: 1 / 0)
    with pytest.raises(InputError, match=r"failed while taking it in; the details are in day\.db-faults\.log"):
        store.report(POISON)
    assert store.report_all([POISON, {"train": "up", "delay": 5}])[1] is True
    assert store.reports() == [{"train": "up", "delay": 5}]


def test_a_desk_outlives_a_fault_and_tries_again_when_there_is_news(store, monkeypatch):
    db, tries = store.database.path, []
    standby = StandbyLoop(db, Wishes(now=0, speed=0.001), lambda line: None)
    with closing(LiveDesk(db, standby)) as desk:
        standby.look(store)
        store.report(POISON)
        poison(monkeypatch, "the solve")
        failing = loop.solve
        monkeypatch.setattr(loop, "solve", lambda *given, **keys: tries.append(1) or failing(*given, **keys))
        standby.look(store)
        standby.look(store)
        badge, text = desk.standing().alarm
        assert (badge, len(tries)) == ("The loop has failed", 1)
        assert "track closed between B and C" in text and "python" not in text
        store.report(POISON | {"withdraw": True})
        standby.look(store)
        assert desk.standing().alarm == ("", "")


def test_a_past_that_was_cut_short_is_sought_again_with_more_time(store, monkeypatch):
    allowed = []

    def hurried(scenario, jobs, now, deadline):
        allowed.append(deadline - 10.0**9)
        found = ORIGINALS["the past"](scenario, jobs, now)
        return replace(found, under_way=replace(found.under_way, provisional=len(allowed) < 3))

    monkeypatch.setattr(positions, "locate", hurried)
    monkeypatch.setattr(loop, "time", SimpleNamespace(perf_counter=lambda: 10.0**9))
    dispatcher = Dispatcher(store, POLICY)
    cycles = [dispatcher.cycle(now) for now in (0, 1, 2, 3)]
    assert allowed == [15, 30, 60, 15]
    assert [cycle.saved for cycle in cycles] == [True, True, True, False]
    assert [cycle.in_force.provisional for cycle in cycles] == [True, True, False, False]


def test_a_past_that_was_cut_short_is_no_guide_to_the_next(store, monkeypatch):
    def hurried(scenario, jobs, now, deadline):
        found = ORIGINALS["the past"](scenario, jobs, now)
        return replace(found, under_way=replace(found.under_way, provisional=True))

    dispatcher = Dispatcher(store, POLICY)
    dispatcher.cycle(0)
    store.report({"train": "up", "delay": "5m"})
    monkeypatch.setattr(positions, "locate", hurried)
    assert dispatcher.cycle(10).in_force.provisional
    assert store.snapshot(20, 3600).plans == store.schedule(1).saved_runs


def test_a_train_that_a_hurried_past_has_brought_back_is_not_lost(tmp_path):
    line = small_line(train("early", "A", "C", 0), train("later", "A", "C", 2000), wait_outside=True)
    with Store.create(tmp_path / "day.db", parse_scenario(line)) as store:
        dispatcher = Dispatcher(store, POLICY)
        first = dispatcher.cycle(0).in_force
        store.report({"train": "later", "delay": "5m"})
        settled = dispatcher.cycle(1000).in_force
        assert list(settled.runs) == ["later"]
        assert store.save_schedule(replace(store.whole_day(settled), number=3, now=1010, provisional=True))
        after = dispatcher.cycle(1020).in_force
        assert "cancelled" not in after.cause
        assert store.whole_day(after).runs["early"].times == first.runs["early"].times


def test_a_withdrawal_keeps_to_the_time_limit_and_claims_no_proof_if_that_cuts_it_short(tmp_path, monkeypatch):
    clock = SimpleNamespace(now=0)

    def using_all_its_time(scenario, objective, **options):
        clock.now += options["time_limit"]
        return ORIGINALS["the solve"](scenario, objective, **options)

    failure = {"train": "up", "stands": "A-B"}
    with Store.create(tmp_path / "day.db", parse_scenario(small_line(train("up", "A", "C", 0)))) as store:
        store.warn = lambda message: None
        dispatcher = Dispatcher(store, replace(POLICY, silence="on-time"))
        dispatcher.cycle(0)
        store.report(failure)
        for now in range(30, 70, 10):
            store.report({"resource": "k4", "from": 1000 + now, "to": 1001 + now})  # so each cycle reschedules
            dispatcher.cycle(now)
        store.report(failure | {"withdraw": True})
        clock.now = began = time.perf_counter()
        monkeypatch.setattr(loop, "time", SimpleNamespace(perf_counter=lambda: clock.now))
        monkeypatch.setattr(loop, "solve", using_all_its_time)
        hurried = dispatcher.cycle(70).in_force
        assert clock.now - began <= POLICY.time_limit + 0.5
        assert (hurried.result.status, hurried.result.lower_bound) == ("feasible", 0)
        assert store.whole_day(hurried).result.status == "feasible"
        settled = dispatcher.cycle(80).in_force
        assert settled.result.status == "optimal"
        assert list(settled.runs["up"].times) == list(range(0, 120, 10))


def test_the_loop_follows_the_machines_clock_when_that_is_set_back(monkeypatch):
    clock = SimpleNamespace(now=0)
    sleep = lambda seconds: setattr(clock, "now", clock.now + seconds)  # noqa: E731
    monkeypatch.setattr(periods, "time", SimpleNamespace(time=lambda: clock.now, sleep=sleep))
    moments = periods.paced(600, period=30)
    assert next(moments) == 600
    clock.now += 7200
    assert next(moments) == 7800
    clock.now -= 7200
    assert [next(moments), next(moments), clock.now] == [630, 660, 60]
