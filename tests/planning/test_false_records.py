"""A record that is wrong gives no gain: its train is left out, or its day is skipped, and either is named."""

import shutil
from dataclasses import replace

import pytest

import timerec
from tests.support.paths import CASES, SHARED
from tests.support.recorded_days import HEATH, LINE, WAITED, write_day
from timerec.planning.findings import replay_html, replay_text
from timerec.planning.likeness import unlikeness
from timerec.planning.own_delays import with_own_delays
from timerec.planning.record import LeftOut, Skipped, possible_part, read_days, without_slips
from timerec.planning.ways import study_day

RECORDED = SHARED / "recorded"
FOUR = "101", "102", "103", "104"


def gain(day):
    return day.values["dispatchers"] - day.values["hindsight"]


def test_a_train_that_ran_hours_early_is_named_and_gives_no_gain():
    study = timerec.replay(CASES / "recorded" / "ran-early" / "line.toml", CASES / "recorded" / "ran-early" / "days")
    summary = study.summary()
    assert set(summary["totals"].values()) == {120}
    assert [(one["train"], "4 h early" in one["reason"]) for one in summary["left_out"]] == [("13", True)]
    assert all("13 on 2026-03-09" in output for output in (replay_text(study), replay_html(study)))


def test_a_table_that_cannot_be_read_costs_only_its_day():
    case = CASES / "recorded" / "one-bad-day-stops-study"
    summary = timerec.replay(case / "line.toml", case / "days").summary()
    assert [day["date"] for day in summary["by_day"]] == ["2026-03-09", "2026-03-11"]
    assert [(day["date"], "row 10: train '13'" in day["reason"]) for day in summary["skipped"]] == [
        ("2026-03-10", True)
    ]


@pytest.mark.parametrize(
    ("late", "why"),
    [
        ([("103", "0:00", -60)], "1 h early"),
        ([("103", "0:00", 240)], "4 h late"),
        ([("101", "7:00", 30), ("101", "7:20", 0)], "out of order"),
    ],
)
def test_only_the_train_whose_own_times_are_wrong_is_left_out(tmp_path, late, why):
    (day,) = timerec.replay(LINE, write_day(tmp_path, "day.csv", late, trains=FOUR)).days
    assert [(one.train.id, why in one.reason) for one in day.left_out] == [(late[0][0], True)]
    assert (len(day.timetable.trains), gain(day)) == (3, 0)


@pytest.mark.parametrize(("minutes", "why"), [(60, "clock or date"), (-60, "Too many trains")])
def test_a_day_on_a_wrong_clock_is_skipped(tmp_path, minutes, why):
    late = [(train, "0:00", minutes) for train in FOUR]
    study = timerec.replay(LINE, write_day(tmp_path, "day.csv", late, trains=FOUR))
    assert [why in day.reason for day in study.skipped] == [True]
    assert all(why in output for output in (replay_text(study), replay_html(study)))


def test_a_clock_that_jumps_during_the_day_makes_no_wait_that_could_be_won_back(tmp_path):
    late = [("103", "0:00", 60), ("104", "0:00", 60)]
    (day,) = timerec.replay(LINE, write_day(tmp_path, "day.csv", late, trains=FOUR)).days
    assert (day.left_out, gain(day)) == ((), 0)


def test_no_time_is_won_while_a_train_that_is_left_out_may_have_been_in_the_way(tmp_path):
    (day,) = read_days(LINE, write_day(tmp_path, "day.csv", WAITED))

    def gain_with_unknown_train(later):
        other = replace(day.timetable.trains[0], id="X", enters=day.timetable.trains[0].enters + later)
        marked = day._replace(actual={**day.actual, "X": {1: other.enters}}, left_out=(LeftOut(other, "unknown"),))
        return gain(study_day(marked, "total-delay", 30))

    assert gain_with_unknown_train(0) == 0
    assert gain_with_unknown_train(5 * 3600) == gain(study_day(day, "total-delay", 30)) > 0


def test_a_wait_for_a_train_that_is_left_out_stays_with_the_train_that_waited(tmp_path):
    (day,) = read_days(LINE, write_day(tmp_path, "day.csv", WAITED))
    day = day.without(LeftOut(day.timetable.trains[0], "unknown"))
    assert timerec.solve(with_own_delays(day, possible_part(day)[1])).measures["total-delay"] == 18 * 60


def test_a_day_that_the_model_cannot_follow_is_named_and_counts_in_no_total(tmp_path):
    write_day(tmp_path, "a.csv", [("101", "0:00", -8), ("102", "0:00", -8)])
    summary = timerec.replay(LINE, write_day(tmp_path, "b.csv")).summary()
    assert [(day["date"], "far from the record" in day["reason"]) for day in summary["skipped"]] == [("a", True)]
    assert (summary["days"], summary["totals"]["dispatchers"]) == (1, 0)


@pytest.mark.parametrize(("seconds", "far"), [(-400, True), (-300, False), (60, False), (150, True), (200, True)])
def test_the_model_may_be_a_little_off_at_each_move_but_not_in_their_sum(tmp_path, seconds, far):
    (day,) = read_days(LINE, write_day(tmp_path, "day.csv"))
    ran = possible_part(day)[1]
    modelled = {name: [time + seconds for time in times] for name, times in ran.items()}
    assert (unlikeness(day, ran, modelled) is not None) == far


def falsified(day, train, kind):
    def shifted(name, seconds, since=0):
        return {step: time + seconds if step >= since else time for step, time in day.actual[name].items()}

    trains = day.timetable.trains
    if kind == "numbers swapped":
        alike = (other for other in trains if other is not train and other.odd == train.odd)
        other = min(alike, key=lambda other: abs(other.enters - train.enters))
        return {train.id: shifted(train.id, other.enters - train.enters)} | {
            other.id: shifted(other.id, train.enters - other.enters)
        }
    if kind == "clock jumps":
        return {other.id: shifted(other.id, 3600) for other in trains if other.enters >= train.enters}
    if kind == "out of order":
        return {train.id: shifted(train.id, -1800, since=len(train.route) // 2)}
    return {train.id: shifted(train.id, kind * 60)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [HEATH / "2026-04-02.csv", RECORDED / "wilkowice-zwardon" / "2025-12-30.csv"],
    ids=["invented", "real"],
)
def test_a_falsified_day_gains_no_more_than_the_true_one(tmp_path, table):
    if not table.exists():
        pytest.skip("needs the recorded days")
    shutil.copy(table, tmp_path)
    (day,) = read_days(table.parent / "line.toml", tmp_path)
    true = gain(study_day(day, "total-delay", 30))
    train = sorted(day.timetable.trains, key=lambda train: train.enters)[len(day.timetable.trains) // 2]
    gains = {}
    for kind in (-240, -60, 12, 60, 1440, "numbers swapped", "clock jumps", "out of order"):
        false = without_slips(day._replace(actual=day.actual | falsified(day, train, kind)))
        studied = study_day(false, "total-delay", 30)
        if not isinstance(studied, Skipped):
            gains[kind] = gain(studied)
    assert len(gains) >= 6
    assert max(gains.values()) <= true, gains
