"""From reports to facts: what is known of each train, what is assumed, and which trains matter."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.live import moved, new_store
from tests.support.small_line import LINE, small_line, train
from timerec.formats.scenario.document import parse_scenario
from timerec.live.active import active_jobs
from timerec.railway.running import Running
from timerec.situation.expectation import Job
from timerec.situation.positions import locate
from timerec.situation.record import Record

UP = train("up", "A", "C", 0)


@pytest.fixture
def active(tmp_path):
    def find(data, reports, now, silence="auto", horizon=3600):
        with new_store(tmp_path, data) as store:
            assert all(outcome is True for outcome in store.report_all(reports))
            return active_jobs(store, store.snapshot(now, horizon), silence)

    return find


def test_time_lost_between_two_reports_is_put_in_the_station(active):
    jobs = active(small_line(UP), [moved("up", "k2", 30), moved("up", "k3", 100)], now=100)
    assert jobs.scenario.under_way.times["up"] == [0, 10, 20, 30, 40, 50, 90, 100]
    assert (jobs.runs["up"].reported, jobs.runs["up"].assumed) == ((3, 7), [0, 1, 2, 4, 5, 6])


def test_time_lost_on_the_line_is_spread(active):
    jobs = active(small_line(UP), [moved("up", "a", 10), moved("up", "b1", 70)], now=70)
    assert jobs.scenario.under_way.times["up"] == [0, 10, 30, 50, 70]


def test_a_train_reported_step_by_step_stays_where_it_was_last_seen(active):
    jobs = active(small_line(UP), [moved("up", "A", 0), moved("up", "a", 10)], now=500)
    assert jobs.scenario.under_way.times["up"] == [0, 10]
    assert jobs.runs["up"].times[2] == 500


def test_a_train_that_nobody_reports_runs_on_time(active):
    jobs = active(small_line(UP), [], now=35)
    assert jobs.scenario.under_way.times["up"] == [0, 10, 20, 30]
    assert jobs.runs["up"].reported == ()


def test_silence_can_be_taken_for_lateness(active):
    jobs = active(small_line(UP), [], now=35, silence="late")
    assert jobs.scenario.under_way.times == {}
    assert jobs.scenario.trains[0].entry == 35


def test_on_a_closely_reported_line_a_silent_train_has_not_come(active):
    data = small_line(UP, train("next", "A", "C", 40))
    jobs = active(data, [moved("up", resource, 10 * j) for j, resource in enumerate(LINE[:7])], now=65)
    assert "next" not in jobs.scenario.under_way.times


@pytest.mark.parametrize(("silence", "leaves"), [("stations", 120), ("on-time", 90)])
def test_a_late_train_runs_to_its_next_station_and_there_silence_decides(active, silence, leaves):
    jobs = active(small_line(UP), [moved("up", "k1", 50)], now=120, silence=silence)
    assert jobs.runs["up"].times[:7] == (30, 40, 50, 60, 70, 80, leaves)


def test_an_expected_delay_overrides_an_assumption(active):
    jobs = active(small_line(UP), [moved("up", "k1", 20), {"train": "up", "expected": 90}], now=60)
    assert jobs.scenario.under_way.times["up"] == [0, 10, 20]
    assert jobs.scenario.trains[0].not_before == ((3, 90),)


def test_no_train_is_assumed_to_have_left_against_a_reported_one(active):
    jobs = active(small_line(UP, train("down", "B", "A", 5)), [moved("up", "k1", 20)], now=25)
    assert jobs.scenario.under_way.times == {"up": [0, 10, 20], "down": [5]}
    assert not any(conflict.unavoidable for conflict in jobs.conflicts)


@pytest.mark.parametrize("second_comes", [212, 205])
def test_a_report_that_needs_a_track_is_given_one(active, second_comes):
    """B has two tracks. The first train cannot leave it before "up" has come."""
    up = train("up", "A", "C", 0, durations=[10] * 5 + [300] + [10] * 5)
    data = small_line(up, train("first", "C", "A", 100), train("second", "C", "A", 155))
    reports = [moved("up", "k1", 20), moved("first", "B", 150), moved("first", "b1", 211)]
    jobs = active(data, [*reports, moved("second", "B", second_comes)], now=215, silence="on-time")
    assert jobs.runs["up"].times[5] == 50
    assert jobs.runs["second"].times[5] == second_comes
    assert (jobs.runs["up"].times[6] < second_comes) == (second_comes < jobs.runs["first"].times[6])


def test_a_train_ends_without_a_report(active):
    jobs = active(small_line(UP), [moved("up", resource, 10 * j) for j, resource in enumerate(LINE)], now=111)
    assert jobs.scenario.under_way.times["up"][-1] == 110
    assert jobs.runs["up"].assumed == [11]


@pytest.mark.parametrize(
    ("special", "now", "kept"),
    [
        ((), 140, True),  # the arrival rule
        ((), 300, False),
        (({"type": "turnaround", "trains": ["up", "down"], "time": 400},), 500, True),
        (({"type": "separation", "train": "up", "resource": "k4", "time": 400},), 500, True),
        (({"type": "separation", "train": "down", "resource": "k4", "time": 400, "side": "before"},), 500, True),
        (({"type": "turnaround", "trains": ["up", "down"], "time": 400},), 520, False),
    ],
)
def test_an_ended_train_is_kept_while_it_binds(active, special, now, kept):
    jobs = active(small_line(UP, train("down", "C", "A", 600), special=special), [], now)
    assert ("up" in jobs.runs) == kept != ("up" in jobs.gone)
    assert len(jobs.scenario.special) == (len(special) if kept else 0)


@pytest.mark.filterwarnings("ignore:early is")
def test_the_horizon_leaves_out_later_trains_but_not_one_that_is_awaited_or_early(active):
    later = [train(name, "C", "A", 900) for name in ("awaited", "early", "later")]
    special = (
        {"type": "meet", "trains": ["up", "awaited"], "place": "B", "time": 5},
        {"type": "separation", "train": "later", "resource": "k1", "time": 5},
    )
    jobs = active(small_line(UP, *later, special=special), [moved("early", "C", 0)], now=0, horizon=100)
    assert set(jobs.runs) == {"up", "awaited", "early"}
    assert len(jobs.scenario.special) == 1


@given(
    steps=st.sets(st.integers(0, 11)),
    times=st.lists(st.integers(0, 300), min_size=12, max_size=12).map(sorted),
    after=st.integers(0, 200),
    silence=st.sampled_from(["late", "stations", "on-time"]),
)
def test_facts_keep_every_report_and_never_run_backwards(steps, times, after, silence):
    scenario = parse_scenario(small_line(UP))
    reported = {step: times[step] for step in steps}
    now = max(reported.values(), default=0) + after
    job = Job(Running(scenario), scenario.trains[0], Record(reported), None, silence)
    state = locate(scenario, [job], now).under_way
    past = state.times.get("up", [])
    assert {step: past[step] for step in reported} == reported
    assert (past, state.contradictions) == (sorted(past), ())
    assert all(0 <= time <= now for time in past)
    assert set(state.assumed.get("up", ())) == set(range(len(past))) - set(reported)
