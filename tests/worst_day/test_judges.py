"""Each judge accepts a sound answer, and finds the fault in one that is spoiled."""

from dataclasses import replace

import pytest

import timerec
from tests.worst_day import claims, solves
from tests.worst_day.answers import answer_of_result
from tests.worst_day.cases import case_of
from tests.worst_day.clock import ticking_clock, timed
from tests.worst_day.commands import check_faults, exit_faults, file_faults, run
from tests.worst_day.events import times_of
from tests.worst_day.examine import examine, reduced
from tests.worst_day.faults import Kind, refusal_faults
from tests.worst_day.live import failure_faults, twin_faults
from tests.worst_day.safety import safety_faults, turn_back_faults, vanished_faults

LINE = {
    "rules": {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True},
    "line": {
        "stations": [
            {"name": "A", "km": 0, "tracks": 1},
            {"name": "B", "km": 5, "tracks": [{"name": "1"}, {"name": "2"}]},
            {"name": "C", "km": 10},
        ]
    },
    "categories": [{"id": "local", "priority": 1, "speed": 60, "dwell": 60, "stops": "all"}],
    "trains": [
        {"id": "up", "category": "local", "enters": 1000, "from": "A", "to": "C"},
        {"id": "down", "category": "local", "enters": 1000, "from": "C", "to": "A"},
    ],
}
SCENARIO = timerec.parse_scenario(LINE)
UP, DOWN = SCENARIO.trains
FAILURE = {"train": "up", "stands": "A-B"}


@pytest.fixture(scope="module")
def sound():
    """The trains cross at B."""
    return answer_of_result("sound", timerec.solve(SCENARIO, workers=1))


def kinds(faults):
    return {fault.kind for fault in faults}


def unhindered(answer, down_later):
    return replace(answer, times={"up": times_of(UP), "down": [time + down_later for time in times_of(DOWN)]})


def at_moment(now):
    return replace(SCENARIO, under_way=timerec.UnderWay(now))


def test_a_sound_answer_has_no_fault(sound):
    assert sound.status == "optimal" and sound.value > 0
    assert not [
        *safety_faults(SCENARIO, [], sound),
        *vanished_faults(at_moment(1100), [{"train": "up", "departed": "A", "time": 1060}], sound),
        *claims.waiting_faults(LINE, [], sound),
        *claims.claim_faults(sound, sound),
        *claims.beaten_faults(sound, sound),
        *claims.shuffle_faults(sound, sound),
        *twin_faults(sound, sound, 1200),
    ]


def test_two_trains_in_one_block(sound):
    assert kinds(safety_faults(SCENARIO, [], unhindered(sound, 300))) == {Kind.OVERLAP}


def test_trains_that_change_places_in_one_second(sound):
    later = times_of(UP)[7] - times_of(DOWN)[2]
    faults = list(safety_faults(SCENARIO, [], unhindered(sound, later)))
    assert kinds(faults) == {Kind.OVERLAP} and "pass through each other" in faults[0].detail


def test_a_held_train_fills_its_station_for_good(sound):
    held = replace(sound, times=sound.times | {"up": [1000]})
    assert kinds(safety_faults(SCENARIO, [], held)) == {Kind.OVERLAP}


def test_two_trains_on_one_named_track(sound):
    shared = replace(sound, tracks={"up": {"B": "1"}, "down": {"B": "1"}})
    assert kinds(safety_faults(SCENARIO, [], shared)) == {Kind.SHARED_TRACK}


def test_an_overlap_needs_reports_on_both_trains_and_a_warning(sound):
    head_on, scenario = unhindered(sound, 300), at_moment(1800)
    reports = [{"train": "up", "departed": "B", "time": 1450}, {"train": "down", "departed": "C", "time": 1360}]
    assert not kinds(safety_faults(scenario, reports, replace(head_on, warns=True)))
    assert kinds(safety_faults(scenario, reports, head_on)) == {Kind.OVERLAP}
    assert kinds(safety_faults(scenario, reports[:1], replace(head_on, warns=True))) == {Kind.OVERLAP}


def test_a_train_in_closed_track(sound):
    closed = timerec.disturb(SCENARIO, closures=[("A-B", 1000, 1200)])
    assert kinds(safety_faults(closed, [], sound)) == {Kind.CLOSED_TRACK}


def test_a_failed_train_that_runs_on_or_is_put_back(sound):
    assert kinds(safety_faults(at_moment(1200), [FAILURE], sound)) == {Kind.FAILURE_IGNORED}
    put_back = replace(sound, times={"up": [time + 9000 for time in times_of(UP)]})
    events = [FAILURE, {"train": "up", "delay": 9000}]
    assert kinds(safety_faults(at_moment(1200), events, put_back)) == {Kind.FAILURE_IGNORED}


def test_a_failed_train_that_vanishes(sound):
    gone = replace(sound, times={"down": sound.times["down"]})
    assert kinds(vanished_faults(at_moment(1200), [FAILURE], gone)) == {Kind.VANISHED}
    assert not kinds(vanished_faults(at_moment(1200), [FAILURE, FAILURE | {"withdraw": True}], gone))


def test_a_turn_back_that_takes_a_train_off_the_line():
    event = {"train": "up", "ends": "B", "becomes": "down"}
    on_the_line = replace(SCENARIO, under_way=timerec.UnderWay(1200, {"down": times_of(DOWN)[:3]}))
    assert kinds(turn_back_faults(on_the_line, event)) == {Kind.VANISHED}
    assert not kinds(turn_back_faults(at_moment(900), event))


def test_a_train_that_is_held_with_nothing_in_its_way(sound):
    held = replace(sound, held=frozenset({"down"}))
    assert kinds(claims.hold_faults([{"resource": "A-B", "from": 0, "to": 9000}], held)) == {Kind.NEEDLESS_HOLD}
    assert not kinds(claims.hold_faults([FAILURE], held))


def test_only_a_decision_is_impossible_and_it_is_named(sound):
    infeasible = replace(sound, status="infeasible", value=None, bound=None)
    order = [{"train": "up", "before": "down", "resource": "B-C"}]
    assert kinds(claims.waiting_faults(LINE, [FAILURE], infeasible)) == {Kind.CANNOT_WAIT}
    assert kinds(claims.waiting_faults(LINE, order, infeasible)) == {Kind.DECISION_NOT_NAMED}
    assert not kinds(claims.waiting_faults(LINE, order, replace(infeasible, clash=frozenset({"up", "down"}))))


@pytest.mark.parametrize(
    ("spoiled", "kind"),
    [
        ({"status": "infeasible", "value": None, "bound": None}, Kind.FALSE_INFEASIBLE),
        ({"value": 9999, "bound": 9999}, Kind.FALSE_OPTIMAL),
        ({"held": frozenset({"up"})}, Kind.FALSE_OPTIMAL),
        ({"status": "unknown", "value": None, "bound": 9999}, Kind.FALSE_BOUND),
        ({"status": "feasible", "stuck": frozenset({"up"})}, Kind.FALSE_STUCK),
    ],
)
def test_a_false_claim(sound, spoiled, kind):
    assert kinds(claims.claim_faults(sound, replace(sound, **spoiled))) == {kind}


def test_an_optimum_that_is_beaten(sound):
    assert kinds(claims.beaten_faults(sound, replace(sound, value=0))) == {Kind.FALSE_BOUND}
    assert kinds(claims.beaten_faults(replace(sound, held=frozenset({"up"})), sound)) == {Kind.FALSE_OPTIMAL}


def test_a_result_that_depends_on_the_order_of_trains_or_on_the_future(sound):
    assert kinds(claims.shuffle_faults(sound, replace(sound, value=1, bound=1))) == {Kind.ORDER_OF_TRAINS}
    assert kinds(claims.past_faults({"up": [1000, 1060]}, {"up": [1000]}, {})) == {Kind.PAST_CHANGED}


def test_an_overrun_by_the_ticking_clock():
    def read_the_clock(times):
        for _ in range(times):
            timed(int)

    with ticking_clock():
        brief, long = timed(read_the_clock, 100)[1], timed(read_the_clock, 400)[1]
    assert not kinds(claims.overrun_faults("a solve", 0.1, brief))
    assert kinds(claims.overrun_faults("a solve", 0.1, long)) == {Kind.OVERRUN}


@pytest.mark.parametrize("name", ["plan.json", "plan.svg", "plan.csv", "plan.html"])
def test_an_output_that_is_missing_or_cut_off(tmp_path, name):
    assert kinds(file_faults(tmp_path / name)) == {Kind.OUTPUT}
    (tmp_path / name).write_text("<svg>,\n{")
    assert kinds(file_faults(tmp_path / name)) == {Kind.OUTPUT}


def test_a_command_that_fails(tmp_path):
    assert kinds(exit_faults("solve", run("solve", tmp_path / "none.json"), (0, 3, 4))) == {Kind.OUTPUT}
    assert kinds(check_faults({"conflicts": [{"rule": "crossing", "unavoidable": False}]})) == {Kind.CHECK_REJECTS}
    assert kinds(refusal_faults("'up'")) == {Kind.REFUSAL_WITHOUT_REASON}


def test_a_failed_cycle_and_a_trace_of_a_withdrawn_event(sound):
    assert kinds(failure_faults(LINE, replace(sound, status="unknown"), "internal error")) == {Kind.FAILED_CYCLE}
    for twin in (unhindered(sound, 300), replace(sound, value=1, bound=1), replace(sound, held=frozenset({"up"}))):
        assert kinds(twin_faults(sound, twin, 1200)) == {Kind.WITHDRAWAL_LEAVES_TRACE}


def test_a_solve_that_finds_nothing_in_ample_time(monkeypatch):
    monkeypatch.setattr(timerec, "solve", lambda *_, **__: timerec.Result("unknown", "total-delay"), raising=False)
    case = replace(case_of(0), line=LINE, events=[], has_clock=False, with_outputs=False, with_live=False)
    assert kinds(examine(case).faults) == {Kind.NO_ANSWER}


def test_a_crash_is_a_fault_and_is_reduced_to_its_cause(monkeypatch):
    cause, disturbed = {"train": "down", "delay": 60}, solves.disturbed

    def crashing(case):
        scenario = disturbed(case)
        if cause in case.events:
            raise KeyError("down")
        return scenario

    monkeypatch.setattr(solves, "disturbed", crashing)
    events = [{"train": "up", "delay": 60}, cause]
    case = replace(case_of(0), line=LINE, events=events, has_clock=False, with_outputs=False, with_live=False)
    (fault,) = examine(case).faults
    assert (fault.kind, fault.origin) == (Kind.CRASH, "KeyError in crashing")
    small, _ = reduced(case, fault)
    assert (small.events, [train["id"] for train in small.line["trains"]]) == ([cause], ["down"])
