"""Two lines under the same delays, and the loops of one."""

import csv
import json
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import ROOT
from timerec.cli import main
from timerec.planning.delays import OwnDelay, delayed
from timerec.planning.draws import drawn_by_id, random_draws
from timerec.planning.figures import estimate
from timerec.planning.loops import loop_sites, with_loop
from timerec.planning.recorded_draws import own_delay
from timerec.planning.search_limit import SearchLimit
from timerec.planning.trials import settled
from timerec.railway.running import Running
from timerec.report.pages.study import study_html
from timerec.report.wording.study import study_text

HEATH = ROOT / "scenarios" / "heath"
STATIONS = {
    "Alder": {"km": 0, "tracks": 3},
    "Birch": {"km": 6, "tracks": {"odd": 1, "even": 1}, "double": True},
    "Cedar": {"km": 12, "tracks": [{"name": "1", "length": 300}, {"name": "3", "length": 500, "platform": False}]},
    "Damson": {"km": 19, "halt": True},
    "Elm": {"km": 26, "tracks": 3},
}
TRAINS = [
    {"id": f"{way}{n}", "category": "local", "enters": 25200 + 1800 * n + lag, "from": start, "to": end}
    for n in range(3)
    for way, lag, start, end in (("up", 0, "Alder", "Elm"), ("down", 120, "Elm", "Alder"))
]


def line(trains=TRAINS, wait_outside=True, **changes):
    stations = [{"name": name, **keys, **changes.get(name, {})} for name, keys in STATIONS.items()]
    return timerec.parse_scenario(
        {
            "name": "<b>Valley</b>",
            "rules": {"crossing": 30, "non_simultaneous_arrival": 30, "wait_outside": wait_outside},
            "categories": [{"id": "local", "priority": 1, "speed": 80, "dwell": 60, "min_dwell": 30, "stops": "all"}],
            "trains": trains,
            "line": {"stations": stations},
        }
    )


@cache
def loops():
    return timerec.study(line(), 6, loops=True, share=0.5, on_the_way=0.3).summary()


def command(*arguments):
    return CliRunner().invoke(main, ["study", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.parametrize("work", [2, 2e-5])
def test_a_line_differs_from_itself_by_nothing_in_any_order_of_its_trains(monkeypatch, work):
    monkeypatch.setattr("timerec.planning.studies._SECONDS_PAIRED", work)
    summary = timerec.study(line(), 6, against=line(TRAINS[::-1]), on_the_way=0.5).summary()
    assert summary["a"]["delay"] == summary["b"]["delay"] > 0
    assert (summary["a"]["unproved"] > 0) == (work < 1)
    for difference in (summary["difference"], summary["difference"]["punctuality"]):
        assert (difference["mean"], difference["interval"]) == (0, [0, 0])


def test_a_train_has_the_same_delays_whichever_others_run():
    alone, beside = (
        random_draws(lines, drawn_by_id, 20, 1, 0.9, 0.5, 600).runs
        for lines in ([line(TRAINS[2:])], [line(TRAINS[:0:-1]), line()])
    )
    assert all(run.items() <= other.items() for run, other in zip(alone, beside, strict=True))
    assert any(delay.lost_after for run in alone for delay in run.values())


def test_swapping_the_lines_turns_the_difference_round_and_names_the_extra_train():
    fewer = line(TRAINS[1:])
    there = timerec.study(fewer, 8, against=line()).summary()
    with ThreadPoolExecutor(1) as one:
        back = timerec.study(line(), 8, against=fewer, executor=one).summary()
    assert there["only_in_b"] == back["only_in_a"] == ["up0"]
    assert there["difference"]["mean"] == -back["difference"]["mean"] > there["difference"]["common_trains"]["mean"]
    assert there["difference"]["mean"] == pytest.approx(there["b"]["delay"] - there["a"]["delay"], abs=0.02)
    assert there["a"] == back["b"]
    assert "Only B has 1 train: up0." in study_text(there)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("site", "written"),
    [
        ("Alder", {"tracks": 4}),
        ("Birch.even", {"tracks": {"odd": 1, "even": 2}}),
        ("Cedar", {"tracks": [*STATIONS["Cedar"]["tracks"], {"name": "4", "length": 500}]}),
        ("Damson", {"tracks": 2, "halt": False}),
    ],
)
def test_a_loop_equals_the_line_written_out(site, written):
    loop = next(loop for loop in loops()["loops"] if loop["resource"] == site)
    other = line(**{loop["place"]: written})
    assert with_loop(line(), next(each for each in loop_sites(line()) if each.id == site)) == other
    difference = timerec.study(line(), 6, against=other, share=0.5, on_the_way=0.3).summary()["difference"]
    assert loop["saves"] == -difference["mean"]
    assert loop["interval"] == [-end for end in reversed(difference["interval"])]


@pytest.mark.slow
def test_the_loops_are_ranked_and_shown_with_names_as_text():
    savings = [loop["saves"] for loop in loops()["loops"]]
    assert savings == sorted(savings, reverse=True)
    assert savings[0] > 0 <= savings[-1]
    assert re.search(r"Damson +a station, 2 tracks +[\d,]+ s", study_text(loops()))
    page = study_html(loops())
    assert "&lt;b&gt;Valley" in page
    assert "<b>" not in page


@pytest.mark.slow
def test_an_unfinished_search_makes_no_loop_look_harmful(monkeypatch):
    monkeypatch.setattr("timerec.planning.studies._SECONDS_PAIRED", 2e-4)
    belgrade = timerec.read(ROOT / "scenarios" / "belgrade.json")
    for scenario in (line(), belgrade):
        result = timerec.study(scenario, 6, loops=True)
        pairs = [pair for trial in result.trials for pair in trial.pairs if pair.line.delays is not None]
        assert any(pair.variant.status == "feasible" for pair in pairs)
        assert all(pair.variant.delay() <= pair.line.delay() for pair in pairs)


def test_the_worse_of_two_searches_takes_the_better_schedule_on_either_side():
    scenario = timerec.read(ROOT / "scenarios" / "belgrade.json")
    best, poor = timerec.solve(scenario), timerec.solve(scenario, search="fcfs")
    assert poor.value > best.value
    for first, second in ((best, poor), (poor, best)):
        results = settled(scenario, first, scenario, second, SearchLimit(60, work=1))
        assert [result.value for result in results] == [best.value] * 2


@pytest.mark.parametrize(
    ("keys", "limits"),
    [
        ({}, (30, None)),
        ({"time_limit": 3}, (3, None)),
        ({"against": line()}, (60, 500_000)),
        ({"against": line(), "time_limit": 3}, (3, 750_000)),
    ],
)
def test_a_limit_that_is_given_is_kept_by_the_clock(monkeypatch, keys, limits):
    asked = set()

    def solve(*arguments, **options):
        asked.add((options["time_limit"], options["work_limit"]))
        return timerec.solve(*arguments, **options)

    monkeypatch.setattr("timerec.planning.search_limit.solve", solve)
    timerec.study(line(), 1, **keys)
    assert asked == {limits}


def test_a_search_that_reaches_its_time_limit_is_named():
    summary = timerec.study(line(), 2, against=line(), time_limit=1e-6).summary()
    assert "A: In 2 runs, a search reached its time limit" in study_text(summary)


def test_runs_are_explained_only_where_that_is_cheap_or_asked_for(monkeypatch):
    assert "places" in timerec.study(line(), 1).summary()
    assert "places" not in timerec.study(line(), 1, against=line()).summary()["b"]
    assert "places" in timerec.study(line(), 1, against=line(), explain=True).summary()["b"]
    monkeypatch.setattr("timerec.planning.studies._FEW_STEPS", 10)
    assert "With -o study.html" in study_text(timerec.study(line(), 1).summary())
    assert "places" in timerec.study(line(), 1, explain=True).summary()


def test_runs_without_a_schedule_are_counted():
    close = [{**TRAINS[0], "id": "first"}, {**TRAINS[0], "id": "second", "enters": 25200 + 420}]
    tight = line(close, wait_outside=False, Alder={"tracks": 2}, Birch={"double": False, "tracks": 2})
    narrow = replace(tight, resources=[replace(r, capacity=1) if r.id == "Alder" else r for r in tight.resources])
    summary = timerec.study(narrow, 20, against=tight, share=0.5, max_delay=500).summary()
    assert summary["a"]["infeasible"] > summary["b"]["infeasible"] == 0
    assert summary["difference"]["runs"] + summary["a"]["infeasible"] == 20
    assert "A: No schedule exists in" in study_text(summary)


def test_punctuality_goes_by_its_threshold():
    one = line(TRAINS[:1])
    results = [timerec.study(one, 10, against=one, punctual=seconds) for seconds in (0, 300, 900)]
    ends = [trial.line.delay() for trial in results[0].trials]
    assert min(ends) <= 300 < max(ends)
    for result, seconds in zip(results, (0, 300, 900), strict=True):
        assert result.summary()["a"]["punctuality"] == 10 * sum(end <= seconds for end in ends)


def test_the_interval_is_that_of_the_mean():
    assert estimate([0, 100] * 200) == {"mean": 50, "interval": pytest.approx([45.1, 54.9], abs=0.6)}
    assert estimate([7]) == {"mean": 7, "interval": None}
    assert estimate([]) == {"mean": None, "interval": None}


def test_own_delays_are_found_again_from_the_times_that_they_give():
    scenario, given = line(), OwnDelay(200, {"Birch": 100, "Damson": 40}, {"Cedar": 500})
    times = Running(delayed(scenario, {"up0": given})).unhindered()["up0"]
    assert times[-1] - scenario.trains[0].due == 500 - 30 + 40
    assert own_delay(scenario.trains[0], times) == given


@pytest.mark.slow
def test_the_command_compares_under_recorded_delays(tmp_path):
    days = tmp_path / "days"
    days.mkdir()
    tables = [shutil.copy(table, days) for table in sorted(HEATH.glob("*.csv"))[:3]]
    looped = tmp_path / "loop.toml"
    looped.write_text((HEATH / "line.toml").read_text().replace("tracks = 1, halt = true", "tracks = 2"))
    options = ["--timetable", tables[0], "--recorded", days, "--workers", 1, "--json", "-o", tmp_path / "page.html"]
    summary = json.loads(command(HEATH / "line.toml", looped, *options).stdout)
    assert summary["runs"] == summary["delays"]["days"] == 3
    assert summary["a"]["own_delay"] == summary["b"]["own_delay"] > 0
    assert summary["difference"]["worse"] == 0
    assert "B: Where delay is handed on" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "error"),
    [
        (["other.toml", "--loops"], "--loops goes with one file"),
        (["missing.csv"], "missing.csv"),
        (["--loops", "--recorded", "days", "--share", "0.5"], "--share does not go with --recorded"),
        (["--on-the-way", "2"], "from 0 to 1"),
        (["--punctual", "soon"], "--punctual"),
        (["-o", "study.svg"], "the suffix picks the format"),
    ],
)
def test_senseless_options_are_refused(options, error):
    result = command(ROOT / "scenarios" / "five-stations.toml", *options)
    assert result.exit_code == 2
    assert error in result.stderr


def test_a_line_that_holds_a_train_for_good_does_not_save_its_delay():
    fails = {"train": "up0", "stands": "Alder"}
    summary = timerec.study(line(), 2, against=timerec.disturb(line(), events=[fails], now="7:00:30")).summary()
    assert summary["b"]["with_held_trains"] == 2
    assert (summary["difference"]["runs"], summary["difference"]["mean"]) == (0, None)
    assert "cannot be compared" in study_text(summary)


@pytest.mark.slow
def test_a_ranking_that_may_be_luck_says_so():
    first, second, *_ = loops()["loops"]
    assert first["behind_first"] == {"mean": 0, "interval": [0, 0]}
    assert second["behind_first"]["mean"] == pytest.approx(first["saves"] - second["saves"], abs=0.02)
    for interval, is_level in (([-1, 9], True), ([1, 9], False)):
        close = second | {"helps": 1, "behind_first": {"mean": 4, "interval": interval}}
        assert ("These runs cannot tell" in study_text(loops() | {"loops": [first, close]})) == is_level


def test_three_runs_give_no_verdict_even_if_they_agree():
    summary = timerec.study(line(TRAINS[:1]), 3, against=line(), share=1).summary()
    assert summary["difference"]["interval"][0] > 0
    assert "These runs cannot tell A from B" in study_text(summary)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*these columns are not read")
def test_a_train_whose_record_is_left_out_is_named(tmp_path):
    table = sorted(HEATH.glob("*.csv"))[0]
    with table.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    rows[0]["actual_departure"] = "1:00"
    with (tmp_path / table.name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)
    heath = timerec.read(HEATH / "line.toml", timetable=table)
    summary = timerec.study(heath, against=heath, recorded=(HEATH / "line.toml", tmp_path)).summary()
    assert f"{rows[0]['train']} has no delays of its own on" in study_text(summary)
