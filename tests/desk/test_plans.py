"""Service plans at the desk: found, tried, confirmed, revised and withdrawn."""

import re

import pytest

from tests.support.desk import badge, events, fill_form, stored
from tests.support.hand import Served, drag_over, settle, spot
from tests.support.live import live
from tests.support.shuttle_line import BLOCKADE, shuttle_line
from timerec import read
from timerec.desk import replanning, solver
from timerec.desk.live_desk import LiveDesk
from timerec.desk.plan_panel import plan_html
from timerec.desk.plan_search import find
from timerec.desk.question import Question
from timerec.desk.standby import StandbyLoop, Wishes
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store

pytestmark = pytest.mark.slow
HOUR = 3600


class Shift:
    """A live desk without its page, and a loop that runs when it is told."""

    def __init__(self, database):
        self.store, self.desk = Store(database), LiveDesk(database, StandbyLoop(database, Wishes(), print))

    def cycle(self, hours, work_limit=500):
        policy = Policy(time_limit=30, work_limit=work_limit, workers=1)
        saved = Dispatcher(self.store, policy).cycle(round(hours * HOUR)).latest
        assert not saved.failure
        return saved

    def find(self, *steps, avoid=(), withdraws=False):
        question = Question([[step] for step in steps], avoid=avoid)
        return find(question, withdraws, self.desk.situation(question.steps))

    def confirm(self, finding):
        self.desk.confirm(Question(finding.steps, "passenger-delay", finding=self.desk.findings.keep(finding)))


@pytest.fixture
def shift(tmp_path, monkeypatch):
    monkeypatch.setattr(replanning, "SECONDS", 1)
    solver.load()
    Store.create(tmp_path / "day.db", read(shuttle_line(tmp_path))).close()
    shift = Shift(tmp_path / "day.db")
    shift.cycle(7)
    yield shift
    shift.desk.close()
    shift.store.close()


def cut(scenario):
    return {train.id for train in scenario.uncut}


def test_the_loop_is_as_good_as_the_plan_even_without_a_search_of_its_own(shift):
    finding = shift.find(BLOCKADE)
    assert finding.recovery.value < finding.recovery.holding and not shift.store.reports()
    shift.confirm(finding)
    saved = shift.cycle(7, work_limit=1)
    assert cut(saved.timetable) == cut(finding.recovery.plan.scenario) >= {"3", "4"}
    assert saved.result.value <= finding.recovery.plan.result.value
    assert shift.find().change is None


def test_asking_again_keeps_to_the_wishes_and_to_what_has_run(shift):
    shift.confirm(shift.find(BLOCKADE))
    shift.cycle(7)
    before = shift.cycle(7.6)
    assert {"3", "7"} <= cut(before.timetable)
    assert "7" not in cut(shift.find({"train": "7", "runs": True}).recovery.plan.scenario)
    elsewhere = shift.find(avoid=("Cedar",))
    turning = {train.id for train in elsewhere.recovery.plan.scenario.trains if train.route[-1].place == "Cedar"}
    assert turning == {"3"}
    shift.confirm(shift.find({"resource": "Cedar-Dale", "reopened": "7:45", "tracks": "all"}))
    after = shift.cycle(7.61)
    assert cut(after.timetable) == {"3", "4"}
    assert after.runs["3b"].times[:2] == before.runs["3b"].times[:2]


def test_a_withdrawn_plan_keeps_only_what_has_run(shift):
    shift.confirm(shift.find(BLOCKADE))
    shift.cycle(7)
    assert shift.find(withdraws=True).change.given == []
    shift.cycle(7.6)
    finding = shift.find(withdraws=True)
    assert "partly carried out" in plan_html(Question(finding.steps), finding, [], shift.store.timetable)
    shift.confirm(finding)
    assert cut(shift.cycle(7.61).timetable) == {"3", "4"}
    shift.cycle(9)
    assert shift.find(withdraws=True).change is None


def test_over_several_days_a_plan_is_for_the_day_of_the_trouble(tmp_path, monkeypatch):
    monkeypatch.setattr(replanning, "SECONDS", 1)
    line, database = shuttle_line(tmp_path, first=22 * 60 + 30), tmp_path / "week.db"
    live("init", database, line, "--date", "2026-03-11", "--days", 3, "--timezone", "UTC")
    shift = Shift(database)
    shift.cycle(47)
    shift.confirm(shift.find(BLOCKADE | {"from": "23:15", "to": "2:00"}))
    shift.cycle(47)
    before = cut(shift.cycle(48.1).timetable)
    assert before and all(name.endswith("@03-12") for name in before)
    shift.confirm(shift.find({"resource": "Cedar-Dale", "reopened": "0:15", "tracks": "all"}))
    assert {"3@03-12", "4@03-12"} <= cut(shift.cycle(48.11).timetable) < before
    shift.desk.close()
    shift.store.close()


@pytest.fixture
def expect():
    pytest.importorskip("starlette")
    expect = pytest.importorskip("playwright.sync_api").expect
    expect.set_options(timeout=30_000)
    return expect


def morning(page):
    page.evaluate("move(() => viewport.showTimes(8.5 * 3600, 4 * 3600), false); draw()")
    return page


def closure_menu(page, hours):
    ys = page.evaluate("Object.fromEntries(handles.stations.map(({ place, ys }) => [place, ys[0]]))")
    page.mouse.click(*spot(page, hours * HOUR, (ys["Cedar"] + ys["Dale"]) / 2))
    return page.locator("#menu")


def test_a_blockade_from_the_closure_to_the_restart(tab, expect, tmp_path):
    database = tmp_path / "day.db"
    live("init", database, shuttle_line(tmp_path))
    with Served(database, "--now", "7:00") as desk:
        page = morning(tab(desk))
        expect(badge(page)).to_contain_text("proved optimal")
        drag_over(page, "Cedar", "Dale", 7.25 * HOUR, 10 * HOUR)
        page.get_by_role("button", name="Close both tracks").click()
        expect(events(page)).to_have_text([re.compile("all tracks closed between Cedar and Dale")])
        expect(badge(page)).to_contain_text("Trial")
        closure_menu(page, 8.2).get_by_role("button", name="Find a plan").click()
        expect(page.locator("#plan .lead")).to_contain_text("Trains turn at Cedar and Dale")
        expect(page.locator("#plan")).to_contain_text("holding every train")
        expect(badge(page)).to_have_text(re.compile("Trial: .*cut short"))
        assert events(page).count() == 2 and stored(database) == []
        page.click("#confirm")
        expect(page.locator("#event-list .stored")).to_have_count(2)
        expect(badge(page)).to_have_text(re.compile("^(?!Trial).*cut short"))
        assert len(stored(database)) == 2
    with Served(database, "--now", "7:36") as desk:
        page = morning(tab(desk))
        expect(page.locator("#plan")).to_contain_text("cut short at Cedar and Dale")
        page.wait_for_function("() => viewport.now >= 7.6 * 3600")
        page.fill("#quick", "3")
        expect(page.locator("#quick-choices")).to_contain_text("Departed Dale")
        closure_menu(page, 7.75).get_by_role("button", name="Reopen the track at").click()
        expect(badge(page)).to_contain_text("Trial")
        page.get_by_role("button", name="Ask again").click()
        expect(events(page).first).to_contain_text("new service plan: 2 trains cut short")
        expect(page.locator("#instructions mark.lifted").first).to_be_visible()
        page.click("#confirm")
        expect(page.locator("#event-list .stored").first).to_contain_text("service plan: 2 trains cut short")
        expect(badge(page)).to_have_text(re.compile("^(?!Trial).*passenger-delay 0"))
        page.get_by_role("button", name="Withdraw: service plan").click()
        expect(page.locator("#plan .lead")).to_contain_text("all of the plan has been carried out")
    with Store(database) as store:
        saved = store.in_force()[0]
    assert cut(saved.timetable) == {"3", "4"} and saved.result.measures["max-delay"] < 600


def test_what_if_a_station_is_ruled_out(tab, expect, tmp_path):
    with Served(shuttle_line(tmp_path, pairs=5)) as desk:
        page = tab(desk)
        fill_form(page, "json", lines='{"resource": "Cedar-Dale", "from": "7:15", "to": "10:00", "tracks": "all"}')
        expect(events(page)).to_have_count(1)
        settle(page)
        closure_menu(morning(page), 8.2).get_by_role("button", name="Find a plan").click()
        expect(page.locator("#effects")).to_contain_text("3 from Dale")
        page.get_by_role("button", name="Not at Cedar").click()
        expect(events(page).first).to_contain_text(re.compile("^new service plan: .* at Birch and Dale"))
        expect(page.get_by_role("button", name="Allow Cedar again")).to_be_visible()
        page.click("#undo")
        expect(events(page).first).to_have_text(re.compile("^service plan: .* at Cedar and Dale"))
        settle(page)
        closure_menu(page, 8.25).get_by_role("button", name="It lasts longer").click()
        page.fill("#field-to", "11:00")
        page.click("#try")
        expect(events(page).first).to_contain_text("all tracks closed between Cedar and Dale from 10:00 to 11:00")
        expect(page.locator("#plan")).to_contain_text("Events have come since")
