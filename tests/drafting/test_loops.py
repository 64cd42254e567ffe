"""Loops without a platform, where trains pass each other between two stations."""

import pytest

from tests.support.feeds import imported, run, tables
from tests.support.paths import CASES
from timerec.clock import ONE_DAY


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def passing(places, minutes):
    """A pair of trains over A to F for each place, counted in sections from A, at which it passes."""
    trips, seconds = {}, 60 * minutes
    for n, place in enumerate(places):
        start = 9000 * n + 3600
        back = start + round(2 * place * seconds)
        trips[f"u{n}"] = "; ".join(f"{name} {ONE_DAY.time(start + seconds * k)}" for k, name in enumerate("ABCDEF"))
        down = [f"{name} {ONE_DAY.time(back - seconds * k)}" for k, name in enumerate("ABCDEF")]
        trips[f"d{n}"] = "; ".join(reversed(down))
    return tables(trips)


def unpublished(line):
    return [station["km"] for station in line.stations.values() if station.get("turnback") is False]


def test_trains_that_pass_at_one_place_get_a_loop_there_and_a_late_one_holds_the_other():
    line = imported(CASES / "timetables/loop-without-platform.csv", day=None)
    assert (line.loops, unpublished(line), line.having("double")) == (["Loop km 10"], [10], {})
    assert "Loop km 10 without a platform" in line.output
    assert "Hold 2 at Loop km 10" in run("solve", "line.toml", "--delay", "1=10m")


def test_the_summary_calls_the_loop_a_guess_and_its_flag_corrects_it():
    files = passing([1.5], minutes=12)
    output = imported(files, "A", "F").output
    assert "guessed Loop km 7.5 without a platform" in output
    assert 'Where the line is double, give --double "B-C"' in output
    assert "guessed Loop" not in imported(files, "A", "F", "--double", "B-C").output


def test_trains_that_pass_at_several_places_need_double_track():
    line = imported(passing([1.3, 1.7], minutes=12), "A", "F")
    assert (unpublished(line), list(line.having("double"))) == ([], ["C"])


def test_a_loop_is_not_bought_with_bent_times():
    line = imported(passing([1.5, 1.2], minutes=12), "A", "F")
    assert (unpublished(line), list(line.having("double"))) == ([], ["C"])


def test_a_line_may_have_such_a_loop_in_most_of_its_long_sections():
    line = imported(passing([0.5, 1.4, 2.6, 3.5, 0.52, 1.42, 2.57, 3.45], minutes=12), "A", "F")
    assert (unpublished(line), line.having("double")) == (pytest.approx([2.5, 7, 13, 17.5], abs=0.2), {})


def test_short_sections_on_which_trains_pass_everywhere_are_double():
    line = imported(passing([0.5, 1.5, 2.5, 3.5, 4.5] * 2, minutes=4), "A", "F")
    assert (unpublished(line), list(line.having("double"))) == ([], list("BCDEF"))


def test_one_place_among_double_sections_is_no_loop():
    line = imported(passing([0.3, 0.7, 1.3, 1.7, 2.5, 2.5, 3.3, 3.7], minutes=12), "A", "F")
    assert (unpublished(line), list(line.having("double"))) == ([], list("BCDE"))


def test_given_double_track_gets_no_loop():
    assert not unpublished(imported(passing([1.5], minutes=12), "A", "F", "--double", "B-C"))


def test_a_later_import_keeps_the_trains_in_the_loop():
    first = imported(passing([1.5, 1.5], minutes=12), "A", "F")
    assert imported("feed", None, None, "--line", "line.toml").data == first.data
