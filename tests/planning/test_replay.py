"""The replay of recorded days: own delays, the six ways, what is skipped, and that the loop cannot see the future."""

import csv
import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import SHARED
from tests.support.recorded_days import HEATH, LINE, WAITED, write_day
from timerec.cli import main
from timerec.planning.advised import run_advised
from timerec.planning.findings import replay_html, replay_text
from timerec.planning.orders import differences
from timerec.planning.own_delays import with_own_delays
from timerec.planning.record import possible_part, read_days
from timerec.report.wording.recorded import reordering_text

RECORDED = SHARED / "recorded"
WAYS = ["recorded", "dispatchers", "timetable", "fcfs", "timerec", "hindsight"]


def own_delays(folder):
    (day,) = read_days(LINE, folder)
    own = with_own_delays(day, possible_part(day)[1])
    return day, own, {train.id: times[-1] - train.due for train in own.trains for times in [alone(own, train)]}


def alone(scenario, train):
    return timerec.solve(scenario.of_trains([train])).times[train.id]


def test_a_wait_for_another_train_is_not_a_delay_of_its_own(tmp_path):
    assert own_delays(write_day(tmp_path, "day.csv", WAITED))[2] == {"101": 18 * 60, "102": 0}


def test_a_wait_that_no_train_explains_is(tmp_path):
    assert own_delays(write_day(tmp_path, "day.csv", [("102", "7:20", 10)]))[2] == {"101": 0, "102": 600}


def test_a_train_that_could_have_gone_long_before_another_came_has_not_waited_for_it(tmp_path):
    assert own_delays(write_day(tmp_path, "day.csv", [("101", "7:00", 38)]))[2] == {"101": 38 * 60, "102": 0}


@pytest.mark.parametrize("later", [0, 16 * 3600 + 45 * 60], ids=["by day", "over midnight"])
def test_the_loop_moves_a_crossing_that_the_dispatchers_kept(tmp_path, later):
    study = timerec.replay(LINE, write_day(tmp_path, "2026-05-01.csv", WAITED, later))
    (day,) = study.days
    assert day.values["recorded"] == 36 * 60
    assert abs(day.values["dispatchers"] - day.values["recorded"]) <= 60
    assert day.values["timetable"] == day.values["dispatchers"] > day.values["timerec"] >= day.values["hindsight"]
    assert [reordering_text(one) for one in differences(day.timetable, day.recorded, day.advised)] == [
        "101 and 102 cross at Furze instead of at Gorse"
    ]


def test_a_train_of_an_impossible_crossing_is_left_out_and_a_frequent_place_is_named(tmp_path):
    for number in (1, 2, 3):
        write_day(tmp_path, f"2026-05-0{number}.csv", [("101", "7:00", 10 + 2 * number)])
    study = timerec.replay(LINE, write_day(tmp_path, "2026-05-04.csv", WAITED)).summary()
    assert (study["days"], study["skipped"]) == (4, [])
    assert [(one["date"], one["train"]) for one in study["left_out"]] == [(f"2026-05-0{n}", "101") for n in (1, 2, 3)]
    assert all("between Furze and Gorse" in one["reason"] for one in study["left_out"])
    assert [("Furze and Gorse" in note, "loop" in note) for note in study["notes"]] == [(True, True)]


@pytest.mark.parametrize(
    "other",
    [
        [("101", "7:00", 35), ("101", "7:20", 33), ("102", "7:20", 33)],
        [*WAITED, ("101", "7:12", 24), ("101", "7:20", 22), ("102", "7:20", 22)],
        [*WAITED, ("102", "7:25", 25)],
    ],
    ids=["a later start", "a slow run", "a long stop"],
)
def test_changing_a_record_after_a_moment_changes_no_advice_before_it(tmp_path, other):
    (day, own, _), (changed, its_own, _) = (
        own_delays(write_day(tmp_path / name, "day.csv", late)) for name, late in (("a", WAITED), ("b", other))
    )
    runs = [run_advised(day.timetable, scenario, "total-delay") for scenario in (own, its_own)]
    assert day.timetable.trains == changed.timetable.trains
    # Under our advice a train meets its own delay at another time than in the record: when it first runs otherwise.
    moment = min(
        min(a, b) for n in own_ids(own) for a, b in zip(*(run.times[n] for run in runs), strict=True) if a != b
    )
    before, after = (
        [[told for told in run.advice if (told[0] <= moment) == early] for run in runs] for early in (True, False)
    )
    assert before[0] == before[1] != []
    assert after[0] != after[1]


def own_ids(scenario):
    return [train.id for train in scenario.trains]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["total-delay", "stop-delay"])
def test_on_the_example_month_the_model_is_true_and_nothing_beats_hindsight(tmp_path, objective):
    for table in sorted(HEATH.glob("*.csv"))[12:20]:
        shutil.copy(table, tmp_path)
    seen = []
    with ThreadPoolExecutor(1) as pool:
        study = timerec.replay(LINE, tmp_path, objective, executor=pool, progress=seen.append).summary()
    totals = study["totals"]
    assert (len(seen), study["days"], list(totals), study["notes"]) == (8, 8, WAYS, [])
    assert len(study["left_out"]) == 1
    assert totals == {way: sum(day[way] for day in study["by_day"]) for way in WAYS}
    assert all(day["proved"] and day["hindsight"] == min(day[way] for way in WAYS[1:]) for day in study["by_day"])
    low, high = study["against_dispatchers"]["hindsight"]["interval"]
    assert low <= study["against_dispatchers"]["hindsight"]["change"] <= high <= 0


def test_the_page_has_each_day_with_its_diagrams_and_names_stay_text(tmp_path):
    study = timerec.replay(LINE, write_day(tmp_path, "<i>day.csv", WAITED, rename=lambda name: f"<b>{name}"))
    page = replay_html(study)
    assert (page.count("<details>"), page.count("<img ")) == (1, 2)
    assert "&lt;b&gt;101 and &lt;b&gt;102 cross at Furze" in page
    assert "<b>" not in page and "<i>" not in page
    assert all(way in replay_text(study) for way in WAYS)


def study(*arguments):
    return CliRunner().invoke(main, ["study", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.slow
def test_the_command_on_the_saved_example(tmp_path):
    folder = tmp_path / "heath"
    CliRunner().invoke(main, ["example", "heath", "-o", str(folder)])
    tables = sorted(folder.glob("*.csv"))
    assert len(tables) == 30
    for table in tables[2:]:
        table.unlink()
    done = study(folder / "line.toml", "--recorded", folder, "--json", "--workers", 1, "-o", tmp_path / "study.html")
    assert (done.exit_code, json.loads(done.stdout)["days"]) == (0, 2)
    assert "2026-04-02" in (tmp_path / "study.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "more", "named"),
    [
        ("actual_arrival", "note", [], "day.csv: row 1: a recorded day needs the columns"),
        (",7:07:00\r\n", ",7:07:00\r\n", ["--delay", "101=5m"], "--delay does not go with --recorded"),
        ("7:27:00,7:28:00", "7:27:00,soon", [], "day.csv: row 3: train '101': actual_departure"),
        ("Furze", "Furze", ["--objective", "delay"], "unknown objective"),
        ("Furze", "Furze", ["-o", "study.pdf"], "study.pdf"),
    ],
)
def test_bad_input_is_named(tmp_path, old, new, more, named):
    table = write_day(tmp_path, "day.csv", WAITED) / "day.csv"
    table.write_bytes(table.read_bytes().replace(old.encode(), new.encode(), 1))
    done = study(LINE, "--recorded", tmp_path, *more)
    assert (done.exit_code, named in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize("folder", ["empty", "missing"])
def test_a_folder_without_days_is_refused(tmp_path, folder):
    (tmp_path / "empty").mkdir()
    done = study(LINE, "--recorded", tmp_path / folder)
    assert (done.exit_code, folder in done.stderr) == (2, True)


def test_a_workbook_with_dates_and_other_titles_reads_as_the_plain_table(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    plain = write_day(tmp_path / "plain", "2026-05-01.csv", WAITED)
    book = openpyxl.Workbook()
    book.active.append(["Train no.", "Category", "Station", "Planned arrival", "Dep", "Actual arrival", "Actual dep"])
    for row in list(csv.reader((plain / "2026-05-01.csv").read_text().splitlines()))[1:]:
        book.active.append([*row[:3], *(cell and f"2026-05-01 {cell}" for cell in row[3:])])
    book.save(tmp_path / "log 2026-05-01.xlsx")
    assert read_days(LINE, tmp_path) == read_days(LINE, plain)


def test_the_name_study_is_still_the_function():
    import timerec.planning.replay

    scenario = timerec.read(HEATH.parent / "belgrade.json")
    assert timerec.study(scenario, runs=1).summary()["runs"] == 1


@pytest.mark.slow
@pytest.mark.skipif(not RECORDED.exists(), reason="needs the recorded days")
def test_on_real_days_the_dispatchers_orders_give_about_the_record(tmp_path):
    for table in sorted((RECORDED / "reda-hel").glob("*.csv"))[1:4]:
        shutil.copy(table, tmp_path)
    study = timerec.replay(RECORDED / "reda-hel" / "line.toml", tmp_path).summary()
    assert study["days"] == 3
    assert abs(study["totals"]["dispatchers"] - study["totals"]["recorded"]) <= 3 * 180
