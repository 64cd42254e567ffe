"""The Reschedule loop: when it acts, and what it decides."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.support.live import IMPOSSIBLE_LATER, moved, new_store
from tests.support.small_line import LINE, small_line, train
from timerec.live import loop, periods
from timerec.live.display import Display
from timerec.live.faults import log_of
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.live.supervisor import Supervisor
from timerec.railway.result import Result
from timerec.situation import positions

UP = train("up", "A", "C", 100)
POLICY = Policy(time_limit=30, work_limit=20_000, workers=1)


@pytest.fixture
def start(tmp_path):
    """A dispatcher that has made its first schedule at 0."""
    stores = []

    def begin(data, policy=POLICY):
        stores.append(new_store(tmp_path, data))
        dispatcher = Dispatcher(stores[0], policy)
        assert dispatcher.cycle(0).saved
        return stores[0], dispatcher

    yield begin
    stores[0].close()


def test_a_timetable_with_conflicts_is_rescheduled_once(start):
    store, dispatcher = start(small_line(UP, train("down", "C", "A", 110)))
    assert not any(dispatcher.cycle(now).saved for now in range(30, 600, 30))
    (first,) = store.history()
    assert "crossing conflict" in first["cause"]
    assert first["value"] > 0


@pytest.mark.parametrize(("late", "rescheduled"), [(60, False), (61, True)])
def test_only_a_deviation_above_the_threshold_triggers(start, late, rescheduled):
    store, dispatcher = start(small_line(UP))
    store.report(moved("up", "A", 100 + late))
    cycle = dispatcher.cycle(165)
    assert cycle.saved == rescheduled
    assert cycle.in_force.cause == ("up 1 min 1 s late at A" if rescheduled else "first schedule")


def test_a_small_deviation_triggers_if_it_brings_a_conflict(start):
    store, dispatcher = start(small_line(UP, train("down", "B", "A", 145)))
    store.report(moved("up", "a", 113))
    cycle = dispatcher.cycle(115)
    assert cycle.in_force.cause.startswith("crossing conflict")
    assert cycle.in_force.result.times["down"][1] >= 158


def test_a_burst_of_reports_causes_one_rescheduling(start):
    store, dispatcher = start(small_line(*(train(f"T{n}", "A", "C", 500 * n + 100) for n in range(5))))
    store.report_all({"train": f"T{n}", "delay": "2m"} for n in range(5))
    assert [dispatcher.cycle(now).saved for now in (30, 60)] == [True, False]
    assert store.history()[-1]["value"] == 600


def test_a_stuck_train_keeps_the_line(start):
    store, dispatcher = start(small_line(UP, train("down", "C", "A", 300)))
    store.report_all([moved("up", "A", 100), moved("up", "a", 110), {"train": "up", "expected": 900}])
    times = dispatcher.cycle(200).in_force.result.times
    assert times["up"][:6] == [100, 110, 900, 910, 920, 930]
    assert times["down"][6] >= 935


def test_a_closure_holds_trains_until_it_is_lifted(start):
    store, dispatcher = start(small_line(UP))
    store.report({"resource": "k3", "from": 0, "to": 999})
    assert dispatcher.cycle(30).in_force.result.times["up"][7] == 1000
    store.report({"resource": "k3", "reopened": 500})
    assert dispatcher.cycle(300).in_force.result.times["up"][7] == 500


def test_a_conflict_past_preventing_is_told_once_and_the_rest_is_scheduled(start):
    trains = UP, train("down", "C", "B", 300), train("next", "A", "C", 400)
    store, dispatcher = start(small_line(*trains, station={"simultaneous_arrivals": False}))
    store.report_all([moved("up", "k1", 120), moved("down", "k4", 121)])
    cycle = dispatcher.cycle(122)
    assert [(c.rule, set(c.trains)) for c in cycle.in_force.result.unavoidable] == [("arrival", {"up", "down"})]
    assert cycle.in_force.result.times["next"][0] == 400
    assert not dispatcher.cycle(125).saved


def test_equally_good_orders_do_not_flip(start):
    store, dispatcher = start(small_line(train("up", "A", "B", 900), train("down", "B", "A", 900)))
    times = store.in_force()[0].result.times
    for now, objective in enumerate(("max-delay", "makespan", "total-weighted-delay", "total-delay"), 1):
        store.choose_objective(objective)
        saved = dispatcher.cycle(now).in_force
        assert (saved.result.objective, saved.cause) == (objective, f"objective changed to {objective}")
        assert saved.result.times == times


def test_without_a_schedule_the_last_is_kept_as_out_of_date(start):
    store, dispatcher = start(IMPOSSIBLE_LATER)
    cycles = [dispatcher.cycle(now) for now in (4000, 4030)]
    assert [(cycle.saved, cycle.in_force.number) for cycle in cycles] == [(True, 1), (False, 1)]
    assert "proved infeasible" in cycles[1].latest.failure
    store.report({"train": "west", "cancelled": True})
    cycle = dispatcher.cycle(4060)
    assert cycle.latest is cycle.in_force
    assert [row["status"] for row in store.history()] == ["optimal", "infeasible", "optimal"]


def test_a_schedule_that_the_verifier_rejects_does_not_stop_the_loop(start, monkeypatch):
    def rejected(*_, **__):
        raise RuntimeError("the verifier rejected the schedule")

    store, dispatcher = start(small_line(UP))
    store.report({"train": "up", "delay": "5m"})
    monkeypatch.setattr(loop, "solve", rejected)
    said = []
    supervisor = Supervisor(dispatcher, Display(store, None, said.append, said.append), said.append)
    supervisor.reschedule([30])
    assert "OUT OF DATE since 0:00:30" in said[-1]
    assert 'The newest event is "up is 5 min late"' in said[-1]
    assert "the verifier rejected" in log_of(store.database.path).read_text()
    monkeypatch.undo()
    assert supervisor.run_period(60).in_force.number == 2
    assert said[-1].endswith("is over")


def test_a_failure_that_is_told_in_other_words_is_the_same_failure(start, monkeypatch):
    store, dispatcher = start(IMPOSSIBLE_LATER)
    assert dispatcher.cycle(4000).latest.failure
    monkeypatch.setattr(loop.wording, "failure", lambda *_: "other words")
    assert not dispatcher.cycle(4030).saved
    monkeypatch.setattr(loop, "solve", lambda *_, **__: Result("unknown", "total-delay"))
    assert dispatcher.cycle(4060).saved
    assert [row["status"] for row in store.history()] == ["optimal", "infeasible", "unknown"]


def test_a_contradiction_that_is_told_in_other_words_is_no_news(start, monkeypatch):
    trains = train("up", "A", "C", 100), train("down", "C", "A", 100)
    store, dispatcher = start(small_line(*trains, station={"capacity": 1}, wait_outside=True))
    store.report_together(
        [moved("up", "A", 100), moved("down", "C", 100), moved("up", "C", 600), moved("down", "A", 600)]
    )
    monkeypatch.setattr(positions, "contradiction_text", lambda *_: "some words")
    saved = dispatcher.cycle(601).in_force
    assert saved.set_aside and store.in_force()[0].set_aside == saved.set_aside
    monkeypatch.setattr(positions, "contradiction_text", lambda *_: "other words")
    assert not dispatcher.cycle(601).saved


def test_a_search_that_finds_nothing_gets_more_time(start, monkeypatch):
    store, dispatcher = start(small_line(UP))
    limits = []
    monkeypatch.setattr(loop, "time", SimpleNamespace(perf_counter=lambda: 10.0**9))
    monkeypatch.setattr(loop, "solve", lambda *_, **keys: limits.append(keys["time_limit"]) or Result("unknown", "x"))
    store.report({"train": "up", "delay": "5m"})
    for now in range(1, 7):
        dispatcher.cycle(now)
    assert limits == [30, 60, 120, 240, 480, 480]


def test_a_cancelled_train_leaves_the_schedule_and_can_come_back(start):
    store, dispatcher = start(small_line(UP))
    store.report({"train": "up", "cancelled": True})
    assert dispatcher.cycle(10).in_force.runs == {}
    store.report({"train": "up", "delay": 30})
    assert dispatcher.cycle(20).in_force.result.times["up"][0] == 130


def test_a_train_thought_gone_comes_back_with_a_report(start):
    store, dispatcher = start(small_line(UP))
    assert dispatcher.cycle(1000).idle
    store.report(moved("up", "k3", 1010))
    assert dispatcher.cycle(1015).in_force.result.times["up"][7:] == [1010, 1020, 1030, 1040, 1050]


def test_of_two_loops_only_the_first_saves(start, monkeypatch):
    store, dispatcher = start(small_line(UP))
    store.report({"train": "up", "delay": "5m"})
    solve = loop.solve

    def overtaken(*arguments, **keys):
        monkeypatch.setattr(loop, "solve", solve)
        with Store(store.database.path) as other:
            assert Dispatcher(other, POLICY).cycle(31).saved
        return solve(*arguments, **keys)

    monkeypatch.setattr(loop, "solve", overtaken)
    cycle = dispatcher.cycle(30)
    assert (cycle.saved, cycle.in_force.now, len(store.history())) == (False, 31, 2)


def test_the_work_of_a_cycle_does_not_grow_with_the_day(start):
    """Counted in SQLite's instructions and in trains, which unlike seconds repeat."""
    trains = [train(f"T{n}", "A", "C", 200 * n) for n in range(90)]
    store, dispatcher = start(small_line(*trains), Policy(horizon=600, work_limit=1000, workers=1))
    work, sizes = [], []
    for n in range(80):
        store.report_all(moved(f"T{n}", resource, 200 * n + 10 * j) for j, resource in enumerate(LINE))
        ticks = []
        store.database.connection.set_progress_handler(lambda ticks=ticks: ticks.append(1), 10)
        sizes.append(len(dispatcher.cycle(200 * n + 200).in_force.runs))
        store.database.connection.set_progress_handler(None, 0)
        work.append(len(ticks))
    assert max(work[-10:]) <= 1.02 * max(work[30:40])
    assert max(sizes) <= 5


def test_periods_missed_in_a_long_cycle_are_skipped(monkeypatch):
    class Clock:
        now = 0.0

        def time(self):
            return self.now

        def sleep(self, seconds):
            self.now += seconds

    monkeypatch.setattr(periods, "time", clock := Clock())
    moments = periods.paced(50, period=30, speed=10)
    assert [next(moments), next(moments), clock.now] == [50, 60, 1]
    clock.sleep(10)
    assert [next(moments), next(moments)] == [150, 180]


def test_nobody_is_held_long_for_a_train_that_is_overdue_and_silent(start):
    """The express is to go first. Its order is about to take effect, and it would be the better one if it came."""
    slow = {"durations": [60] * len(LINE)}
    data = small_line(train("express", "A", "C", 300, **slow), train("local", "C", "B", 800, durations=[60] * 6))
    store, dispatcher = start(
        data | {"rules": data["rules"] | {"wait_outside": True}}, replace(POLICY, silence="stops")
    )

    def local_goes_first(now):
        times = dispatcher.cycle(now).in_force.result.times
        return times["local"][1] < times["express"][6]

    assert [local_goes_first(now) for now in (400, 600, 800)] == [False, True, True]
    store.report({"train": "express", "place": "A", "expected": 810})
    assert dispatcher.cycle(810).in_force.result.times["express"][1] <= 810 + 6


def test_a_guess_at_vehicles_is_given_up_if_it_leaves_no_schedule(start):
    guess = {"type": "turnaround", "trains": ["up", "down"], "time": 10, "guessed": True}
    _, dispatcher = start(small_line(UP | {"delay": 500}, train("down", "C", "A", 300), special=(guess,)))
    assert dispatcher.cycle(1).in_force.result.times["down"][0] == 300
