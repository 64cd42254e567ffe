"""The page of a study of recorded days, in a browser."""

import pytest

import timerec
from tests.support.recorded_days import LINE, WAITED, write_day
from timerec.planning.findings import replay_html
from timerec.report.wording.recorded import amount

A4 = 680
"""The pixels between the margins."""


@pytest.fixture
def page(browser, tmp_path):
    """A whole day's trains, of which two cross elsewhere."""
    trains = [str(number) for number in range(100, 1000)]
    study = timerec.replay(LINE, write_day(tmp_path, "2026-05-01.csv", WAITED, trains=trains), "stop-delay")
    (tmp_path / "study.html").write_text(replay_html(study), encoding="utf-8")
    page = browser.new_page(viewport={"width": 1200, "height": 800})
    page.goto((tmp_path / "study.html").as_uri())
    yield page
    page.close()


def test_each_differing_crossing_can_be_read_and_figures_have_units(page):
    page.click("summary.day")
    assert page.locator("summary.day span").nth(1).inner_text().endswith(" weighted s")
    assert page.locator(".ways td").nth(1).inner_text().endswith(" weighted s")
    crossing = page.locator(".reordering", has_text="101 and 102 cross at Furze instead of at Gorse")
    assert crossing.locator("figcaption").all_inner_texts() == ["as recorded", "under TimeRec"]
    for figure in crossing.locator("figure").all():
        frame = figure.bounding_box()
        assert frame["height"] > 150
        for name in ("101", "102", "Furze", "Gorse"):
            box = figure.get_by_text(name, exact=True).bounding_box()
            assert box["height"] >= 10
            assert frame["x"] <= box["x"] <= frame["x"] + frame["width"] - box["width"]
            assert frame["y"] <= box["y"] <= frame["y"] + frame["height"] - box["height"]
    page.click(".whole-day summary")
    page.wait_for_function("() => document.querySelector('.whole-day img').height >= 440")


def test_the_print_is_whole_and_has_the_crossings_of_closed_days(page):
    page.set_viewport_size({"width": A4, "height": 960})
    page.emulate_media(media="print")
    edges = "parts => parts.map(part => part.getBoundingClientRect().right)"
    assert max(page.locator("td, th, .day span, figure").evaluate_all(edges)) <= A4
    assert page.locator("figure").first.evaluate("figure => figure.checkVisibility()")


def test_a_count_of_trains_is_not_in_seconds():
    assert [amount("late-trains", 2), amount("total-delay", 1200)] == ["2 trains", "1,200 s"]
