"""Paths that can be worked out on paper. On the small line every step takes 10 s, and A to C takes 110 s."""

import json
import re

import pytest
from click.testing import CliRunner

import timerec
from tests.support.paths import SCENARIOS, SHARED
from tests.support.small_line import small_line, train
from timerec.cli import main
from timerec.report.wording.paths import paths_text

VALLEY = str(SCENARIOS / "five-stations.toml")


def opposed(**keys):
    """D is on the line from C to B from 110 to 150, and from B to A from 160 to 200. U is the one to copy."""
    return small_line(train("D", "C", "A", 100), train("U", "A", "C", 1000), **keys)


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def times_by_solve(scenario, path):
    result = timerec.solve(timerec.disturb(scenario, events=path.events), workers=1)
    return result.times[path.train.id], result.value


def test_one_path_runs_ahead_one_crosses_and_one_follows():
    scenario = timerec.parse_scenario(opposed())
    found = timerec.path(scenario, (10, 300), like="U")
    assert [(path.leaves, path.arrives) for path in found.paths] == [(10, 100), (105, 195), (205, 295)]
    ahead, crossing, behind = found.paths
    assert (ahead.margin.seconds, ahead.margin.train, ahead.waits) == (5, "D", ())
    assert (crossing.margin.seconds, crossing.margin.train, crossing.waits) == (10, "D", ())
    assert behind.margin.train == "U"


def test_a_wait_is_saved_as_a_planned_stop():
    scenario = timerec.parse_scenario(opposed())
    (path,) = timerec.path(scenario, (50, 60), like="U").paths
    assert [(wait.place, wait.start, wait.end, wait.crosses) for wait in path.waits] == [("B", 116, 155, ("D",))]
    assert (path.leaves, path.arrives, path.train.stops) == (60, 199, {"B"})
    assert times_by_solve(scenario, path) == (list(path.times), 0)


def loop_at_b(*tracks):
    data = opposed()
    station = next(resource for resource in data["resources"] if resource["id"] == "B")
    del station["capacity"]
    station["tracks"] = list(tracks)
    return data


def test_a_long_train_waits_only_on_a_long_track():
    scenario = timerec.parse_scenario(loop_at_b({"name": "1", "length": 300}, {"name": "2", "length": 600}))
    (path,) = timerec.path(scenario, (50, 60), like="U", length=500).paths
    assert (path.waits[0].loop_length, path.result.tracks) == (
        600,
        {"X1": {"B": "2"}, "D": {"B": "1"}, "U": {"B": "1"}},
    )
    assert timerec.path(scenario, (50, 60), like="U", length=700).obstacle.section == ("B", "C")


def test_a_wait_without_a_platform_is_saved_as_a_forecast():
    data = loop_at_b({"name": "1"}, {"name": "2", "platform": False})
    data["trains"][0]["tracks"] = {"B": "1"}
    scenario = timerec.parse_scenario(data)
    (path,) = timerec.path(scenario, (50, 60), like="U").paths
    assert {"train": "X1", "place": "B", "expected": 155} in path.events
    assert times_by_solve(scenario, path)[0] == list(path.times)


def test_without_a_path_the_section_and_the_least_delay_are_named():
    found = timerec.path(timerec.parse_scenario(opposed()), (130, 140), like="U")
    obstacle = found.obstacle
    assert (found.paths, obstacle.section, obstacle.trains) == ((), ("A", "B"), ("D",))
    # The extra train comes into B at 170, so D leaves there at 175 and not at 160.
    assert (obstacle.least_delaying.leaves, obstacle.delays, obstacle.proved) == (130, {"D": 15}, True)


def test_a_count_is_proved_on_a_small_line():
    """A train may leave when the one ahead has freed the second block, which is after 32 s."""
    found = timerec.path(timerec.parse_scenario(opposed()), (300, 399), like="U", count=True)
    assert ([path.leaves for path in found.paths], found.proved) == ([300, 332, 364, 396], True)


def test_no_time_proves_nothing():
    scenario = timerec.parse_scenario(opposed())
    found = timerec.path(scenario, (50, 60), like="U", time_limit=0, others=timerec.solve(scenario))
    assert found.obstacle is None and (found.paths or not found.proved)


def test_a_line_without_lengths_lends_the_times_of_the_category():
    scenario = timerec.parse_scenario(opposed())
    assert timerec.path(scenario, (300, 310), origin="B", destination="C", category="x").train.durations == (10,) * 6
    with pytest.raises(timerec.InputError, match=r"no lengths.*--like U"):
        timerec.path(scenario, (300, 310), origin="B", destination="C", speed=60)


def test_a_train_reverses_at_a_junction():
    main_line = [{"name": "A", "km": 0}, {"name": "B", "km": 6, "tracks": 3}, {"name": "C", "km": 13}]
    data = {
        "rules": {"crossing": 60, "non_simultaneous_arrival": 60},
        "categories": [{"id": "x", "priority": 1, "speed": 60, "dwell": 120}],
        "trains": [{"id": "T", "category": "x", "enters": "7:00", "from": "A", "to": "C"}],
        "line": [{"stations": main_line}, {"stations": [{"name": "B", "km": 0}, {"name": "Q", "km": 4}]}],
    }
    scenario = timerec.parse_scenario(data)
    path = timerec.path(scenario, ("7:00", "8:00"), origin="C", via=["B"], destination="Q", speed=40).paths[0]
    assert path.leaves > scenario.trains[0].due and path.train.dwell(path.train.reverses[0]) == 120
    assert times_by_solve(scenario, path) == (list(path.times), 0)


def test_a_window_runs_over_midnight():
    found = timerec.path(timerec.read(VALLEY), ("23:00", "1:00"), like="L1")
    assert found.leave == (23 * 3600, 25 * 3600)


def test_the_saved_events_hold_those_that_were_given(tmp_path):
    saved = tmp_path / "extra.jsonl"
    wish = "--leave 9:00-10:00 --from alder --to elm --category goods --speed 50 --length 400 --stop Cedar=5m"
    asked = run("path", VALLEY, *wish.split(), "--close", "Cedar-Damson=9:00-9:40", "--json", "-o", saved)
    first = json.loads(asked.stdout)["paths"][0]
    assert (first["train"]["category"], first["train"]["length"]) == ("freight", 400)
    assert [json.loads(line).get("resource") for line in saved.read_text().splitlines()] == ["Cedar-Damson", None]
    solved = json.loads(run("solve", VALLEY, "--events", saved, "--json").stdout)
    assert next(run["times"] for run in solved["trains"] if run["id"] == "X1") == first["times"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--leave 9 --like L1", "write FROM-TO"),
        ("--leave 13:00-9:00 --like L1", "before it begins"),
        ("--leave 9:00-10:00", "--from and --to"),
        ("--leave 9:00-10:00 --from Alder --to Elm", "needs a --category"),
        ("--leave 9:00-10:00 --from Alder --to Elm --category goods", "no category 'goods'"),
        ("--leave 9:00-10:00 --from Alder --to Elk --speed 60", "did you mean 'Elm'"),
        ("--leave 9:00-10:00 --from Alder --to Elm --speed nan", "speed"),
        ("--leave 9:00-10:00 --from Alder --to Cedar --speed 60 --stop Elm", "does not pass"),
        ("--leave 9:00-10:00 --like L1 --from Cedar --to Birch", "does not run from Cedar to Birch"),
        ("--leave 9:00-10:00 --like L1 --id L2", "already"),
        ("--leave 7:00-7:10 --like L1 --now 7:20", "cannot leave before"),
    ],
)
def test_bad_input_is_named(options, message):
    result = run("path", VALLEY, *options.split())
    assert result.exit_code == 2 and message in result.output


def test_the_diagram_shows_the_path_among_the_trains_of_its_time(tmp_path):
    run("path", VALLEY, "--like", "L1", "--leave", "7:00-8:00", "--pick", 2, "-o", tmp_path / "path.svg")
    picture = (tmp_path / "path.svg").read_text(encoding="utf-8")
    assert [f">{name}<" in picture for name in ("X1", "F4", "L1")] == [True, True, False]
    assert "The extra train X1 in colour" in picture


def test_no_path_has_an_exit_status():
    result = run("path", VALLEY, "--like", "L1", "--leave", "9:00-9:10", "--close", "Alder-Birch=8:30-10:00")
    assert result.exit_code == 3 and "cannot get through Alder–Birch, which is closed" in result.output


@pytest.mark.slow
@pytest.mark.skipif(not (SHARED / "lines").exists(), reason="needs the real lines")
def test_on_a_real_line_all_others_keep_their_booked_times():
    line = timerec.read(SHARED / "lines" / "toplita.toml")
    found = timerec.path(line, ("9:00", "13:00"), origin="Topliţa", destination="Braşov", speed=60, length=500)
    assert found.proved and found.paths
    for path in found.paths:
        assert timerec.verify(timerec.disturb(line, events=path.events)).safe
        assert times_by_solve(line, path) == (list(path.times), 0)


def test_the_diagram_and_the_page_open_at_the_extra_train(tmp_path):
    outputs = "-o", tmp_path / "path.svg", "-o", tmp_path / "path.html"
    run("path", VALLEY, "--like", "L1", "--leave", "12:00", "--id", "<b>", *outputs)
    picture, page = ((tmp_path / name).read_text(encoding="utf-8") for name in ("path.svg", "path.html"))
    assert f'data-start="{12 * 3600 - 900}"' in picture
    assert "<b>" not in picture
    assert 12 * 3600 - 300 < int(re.search(r'data-trouble="(\d+)"', page)[1]) <= 12 * 3600


def test_a_free_path_says_how_much_later_it_can_leave():
    assert "it can leave as late as 13:00:00" in run("path", VALLEY, "--like", "L1", "--leave", "12:00-13:00").stdout


def test_a_count_that_the_clock_ends_says_so():
    scenario = timerec.parse_scenario(opposed())
    found = timerec.path(scenario, (10, 300), like="U", count=True, time_limit=0, others=timerec.solve(scenario))
    assert (found.timed_out, found.proved) == (True, False)
    assert "Raise --time-limit" in paths_text(scenario, found)
