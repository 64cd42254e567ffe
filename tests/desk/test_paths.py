"""The form that finds a path for an extra train."""

import re

import pytest

from tests.support.desk import badge, events, fill_form, stored
from tests.support.hand import Served, settle
from tests.support.live import live
from tests.support.paths import SCENARIOS
from tests.support.shuttle_line import shuttle_line

pytestmark = pytest.mark.slow
pytest.importorskip("starlette")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)


def test_a_path_is_chosen_and_makes_no_train_later(tab):
    wish = {"category": "freight", "from_": "Alder", "to": "Elm", "earliest": "7:00", "latest": "7:50"}
    with Served(SCENARIOS / "five-stations.toml") as desk:
        page = tab(desk)
        expect(badge(page)).to_contain_text("proved optimal")
        settle(page)
        late = page.locator("#late").inner_text()
        fill_form(page, "path", **wish | {"to": "Nowhere"})
        expect(page.locator("#form-error")).to_contain_text("Nowhere")
        page.fill("#field-to", "Elm")
        page.click("#try")
        choices = page.locator("#paths button")
        expect(choices).to_have_text([re.compile("7:40:27 .* 8:11:15.* 3 min 42 s at Birch"), re.compile("No waits")])
        choices.first.click()
        expect(events(page)).to_have_text([re.compile("X1")])
        settle(page)
        assert page.locator("#late").inner_text() == late

        fill_form(page, "close", resource="Cedar-Damson", from_="9:00", to="12:00")
        expect(events(page)).to_have_count(2)
        fill_form(page, "path", **wish | {"from_": "Cedar", "earliest": "9:10", "latest": "9:20"})
        expect(page.locator("#paths")).to_contain_text("cannot get through Cedar–Damson, which is closed")
        assert choices.count() == 0


def test_a_live_path_is_tried_and_stored(tab, tmp_path):
    database = tmp_path / "day.db"
    live("init", database, shuttle_line(tmp_path))
    with Served(database, "--now", "7:00") as desk:
        page = tab(desk)
        expect(badge(page)).to_contain_text("proved optimal")
        fill_form(page, "path", id="<b>9", category="R", from_="Ash", to="Fir", earliest="10:00", latest="10:25")
        page.get_by_role("button", name=re.compile("Leaves at 10:09:01")).click()
        expect(events(page)).to_have_text([re.compile("<b>9")])
        page.click("#confirm")
        expect(page.locator("#event-list .stored")).to_have_count(1)
    assert [event["add"]["id"] for event in stored(database)] == ["<b>9"]
