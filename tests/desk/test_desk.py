"""The desk, used in headless Chromium. Skipped where there is none."""

import json
import signal
import time

import pytest
from click.testing import CliRunner

from tests.support.desk import badge, events, fill_form, stored
from tests.support.hand import (
    COMPILING,
    ROOT,
    Served,
    drag_over,
    drag_train,
    hold_train,
    menu_of,
    on_crossing,
    on_train,
    settle,
    timerec,
)
from tests.support.live import import_moorland, live
from tests.support.moor import MOOR
from timerec.cli import main
from timerec.live.store import Store

pytest.importorskip("starlette")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)
VALLEY = ROOT / "scenarios" / "five-stations.toml"
HOUR = 3600


@pytest.fixture(scope="module")
def valley():
    with Served(VALLEY) as desk:
        yield desk


@pytest.fixture
def database(tmp_path):
    live("init", tmp_path / "day.db", VALLEY)
    return tmp_path / "day.db"


def test_dragging_a_train_makes_it_late_and_undo_takes_that_back(tab, valley):
    page = tab(valley)
    before = badge(page).inner_text()
    hold_train(page, "L1", "Birch", 9)
    expect(page.locator("#tip")).to_contain_text("L1 9 min late at Birch")
    page.keyboard.press("Escape")
    page.mouse.up()
    drag_train(page, "L1", "Birch", 20)
    expect(events(page)).to_have_text(["L1 is 20 min late at Birch"])
    expect(page.locator("#effects")).to_contain_text("L1 reaches Elm")
    expect(page.locator("#cost .worse").first).to_contain_text("+")
    expect(page.locator("#instructions li:has(mark.new)").first).to_be_visible()
    expect(page.locator(".data .former[data-train=L1]")).to_be_visible()
    page.reload()
    expect(events(page)).to_have_count(1)
    page.click("#undo")
    expect(badge(page)).to_have_text(before)
    expect(page.locator(".data .former")).to_have_count(0)


def test_dragging_over_track_closes_or_slows_it_and_the_download_repeats_the_result(tab, valley):
    page = tab(valley)
    page.select_option("#tool", "track")
    for count, (one, other, start, choice) in enumerate(
        [
            ("Cedar", "Damson", 10, "Close the track"),
            ("Damson", "Elm", 20, "Slow to"),
            ("Alder", "Birch", 30, "Close only the track towards Alder"),
            ("Birch", "Birch", 15, "Close one track"),
        ]
    ):
        drag_over(page, one, other, 7 * HOUR + 60 * start, 7 * HOUR + 60 * start + 600)
        page.locator("#menu").get_by_role("button", name=choice, exact=True).click()
        expect(events(page)).to_have_count(count + 1)
        settle(page)
    expect(events(page)).to_have_text(
        [
            "1 track closed at Birch from 7:15 to 7:25",
            "track closed between Birch and Alder from 7:30 to 7:40 (towards Alder)",
            "30 km/h between Damson and Elm from 7:20 to 7:30",
            "track closed between Cedar and Damson from 7:10 to 7:20",
        ]
    )
    with page.expect_download() as download:
        page.click("#download")
    solved = CliRunner().invoke(main, ["solve", str(VALLEY), "--events", str(download.value.path()), "--json"])
    expect(badge(page)).to_contain_text(f"total-delay {json.loads(solved.stdout)['value']} s")
    page.get_by_label("Undo: 30 km/h").click()
    expect(page.locator(".data .closure.slow")).to_have_count(0)
    expect(events(page)).to_have_count(3)


def test_a_click_on_a_crossing_swaps_the_trains(tab, valley):
    page = tab(valley)
    x, y, swap = on_crossing(page)
    page.mouse.click(x, y)
    expect(events(page)).to_contain_text([f"{swap['train']} goes before {swap['before']} between"])
    expect(page.locator("#notes")).to_contain_text("The decisions cost")
    expect(page.locator("#instructions")).to_contain_text(f"Hold {swap['before']} ")


def test_a_click_on_a_train_ends_or_cancels_it(tab, valley):
    page = tab(valley)
    page.mouse.click(*on_train(page, "E3", "Cedar")[:2])
    page.click("text=End at Cedar")
    expect(page.locator("#effects")).to_contain_text("E3 now ends at Cedar")
    settle(page)
    page.mouse.click(*on_train(page, "L5", "Alder")[:2])
    page.click("text=Cancel the train")
    expect(page.locator("#effects")).to_contain_text("L5 does not run")
    expect(page.locator(".data .train")).to_have_count(4)
    page.keyboard.press("Control+z")
    expect(page.locator(".data .train")).to_have_count(5)


def turn_back_form(page, train, place):
    """Open it from the train's menu. Return the trains that it suggests."""
    menu_of(page, train, place).get_by_role("button", name=f"Turn back at {place}").click()
    page.focus("#field-becomes")
    return page.locator("#list-becomes option").evaluate_all("all => all.map((one) => one.value)")


def test_a_turn_back_suggests_only_trains_that_can_be_formed_there(tab, tmp_path):
    with Served(import_moorland(tmp_path), "--now", "8:08") as desk:
        page = tab(desk)
        assert turn_back_form(page, "103", "Oakhollow") == ["106", "12"]  # 104 has left Tarnfoot
        page.click("#back")
        fill_form(page, "stands", train="104", stands="Tarnfoot-Oakhollow")
        expect(events(page)).to_have_count(1)
        settle(page)
        assert turn_back_form(page, "103", "Oakhollow") == ["106", "12"]
        expect(page.locator("#field-becomes")).to_have_value("106")
        page.click("#try")
        expect(events(page).first).to_contain_text("turns back as 106")


def test_a_form_works_by_keyboard_and_a_bad_event_changes_nothing(tab, valley):
    page = tab(valley)
    page.focus("#add")
    page.keyboard.press("Enter")
    for text in "L1", "Birsh", "5":
        page.keyboard.press("Tab")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("L1 does not pass 'Birsh'; did you mean 'Birch'?")
    expect(events(page)).to_have_count(0)
    page.keyboard.press("Shift+Tab")
    page.keyboard.type("Birch")
    page.keyboard.press("Enter")
    expect(events(page)).to_have_text(["L1 is 5 min late at Birch"])
    expect(page.locator("#add")).to_be_focused()


def test_every_event_has_a_form_and_names_stay_text(tab, valley):
    page, odd = tab(valley), "<img src=x>\"'"
    forms = {
        "add": ({"id": odd, "category": "freight", "enters": "9:00", "from_": "Alder", "to": "Elm"}, f"train {odd}"),
        "delay": ({"train": odd, "delay": "90s"}, f"{odd} is 1 min 30 s late"),
        "expected": ({"train": "L5", "expected": "7:40"}, "L5 is not expected before 7:40"),
        "close": ({"resource": "Cedar-Damson", "from_": "8:00", "to": "8:30"}, "track closed between Cedar"),
        "reopened": ({"resource": "Cedar-Damson", "reopened": "8:10"}, "track reopened"),
        "slow": ({"resource": "Birch-Cedar", "from_": "8:00", "to": "8:30", "speed": "40"}, "40 km/h"),
        "tracks": ({"resource": "Elm", "tracks": "1", "from_": "8:00", "to": "8:30"}, "1 track closed at Elm"),
        "before": ({"train": "L1", "before": "F4", "resource": "Birch-Cedar"}, "L1 goes before F4"),
        "waits_for": ({"train": "E3", "waits_for": "L1", "place": "Birch", "after": "2"}, "and then 2 min"),
        "starts": ({"train": "L5", "starts": "Birch"}, "L5 starts at Birch"),
        "ends": ({"train": "E3", "ends": "Damson"}, "E3 ends at Damson"),
        "turn": ({"train": "L1", "ends": "Cedar", "becomes": "L2"}, "turns back as L2"),
        "runs": ({"train": "L5"}, "no plan may cut or cancel L5"),
        "resumes": ({"train": "E3", "ends": "Birch", "resumes": "Cedar"}, "and runs again from Cedar"),
        "becomes": ({"train": "L1", "becomes": "L2"}, "the vehicles of L1 form L2"),
        "cancelled": ({"train": "F4"}, "F4 is cancelled"),
        "departed": ({"train": "L1", "departed": "Alder", "time": "7:02"}, "L1 left Alder at 7:02"),
        "entered": ({"train": "L1", "resource": "Alder-Birch.2", "time": "7:05"}, "L1 was between Alder and Birch"),
        "arrived": ({"train": "L1", "arrived": "Birch", "time": "7:09"}, "L1 arrived at Birch at 7:09"),
        "stands": ({"train": "L1", "stands": "Birch"}, "L1 has failed at Birch"),
        "json": ({"lines": '{"train": "L1", "stands": "Birch", "withdraw": true}'}, "withdraw: L1 has failed"),
    }
    elsewhere = {"skips", "named", "track", "leaves_without", "path"}  # test_shift.py and test_paths.py have these
    assert set(page.locator("#kind option").evaluate_all("all => all.map((one) => one.value)")) == {*forms, *elsewhere}
    for kind, (values, told) in forms.items():
        fill_form(page, kind, **values)
        expect(events(page).first).to_contain_text(told)
    settle(page)
    expect(page.locator("#late")).to_contain_text(f"{odd} reaches Elm")
    expect(page.locator("img")).to_have_count(0)


def test_the_order_on_a_phone_and_choosing_an_alternative(tab, valley):
    page = tab(valley)
    page.set_viewport_size({"width": 390, "height": 844})
    tops = [page.locator(f"#{name}").bounding_box()["y"] for name in ("instructions", "late", "comparison")]
    assert tops == sorted(tops)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    expect(page.locator("#comparison tbody tr")).to_have_count(10)
    page.locator("#comparison").get_by_role("button", name="max-wait").click()
    expect(badge(page)).to_contain_text("max-wait")
    expect(page.locator("#objective")).to_have_value("max-wait")


def test_a_long_search_shows_its_best_and_can_be_stopped_or_replaced(tab):
    with Served(ROOT / "scenarios" / "reference" / "dense-40.json", "--time-limit", 3600) as desk:
        page = tab(desk, lambda page: page.locator("#canvas[data-drawn]").wait_for(timeout=COMPILING))
        expect(badge(page)).to_contain_text("gap")
        train = page.evaluate("handles.trains[3].id")
        fill_form(page, "cancelled", train=train)
        expect(page.locator("#effects")).to_contain_text(f"{train} does not run")
        page.click("#stop")
        settle(page)
        expect(badge(page)).to_contain_text("gap")
        page.click("#undo")
        expect(page.locator("#stop")).to_be_visible()
        desk.process.send_signal(signal.SIGINT)
        assert desk.process.wait(30) == 0


def test_two_tabs_on_one_database_and_a_killed_and_restarted_desk(tab, database):
    with Served(database, "--now", "6:55") as desk:
        mine, other = tab(desk), tab(desk)
        for page in mine, other:
            expect(page.locator(".status.optimal:visible")).to_be_visible(timeout=COMPILING)
        other.get_by_role("button", name="Acknowledge all").click()
        expect(mine.locator("mark")).to_have_count(0)
        before = badge(other).inner_text()

        drag_train(mine, "L1", "Birch", 50)
        expect(badge(mine)).to_contain_text("Trial: total-delay")
        expect(mine.locator("#effects")).to_contain_text("L1 reaches Elm")
        assert (stored(database), badge(other).inner_text(), events(other).count()) == ([], before, 0)
        tried = badge(mine).inner_text().removeprefix("Trial: ")
        mine.click("#confirm")
        expect(badge(other)).to_have_text(tried)
        expect(events(other)).to_have_text(["L1 is 50 min late at Birch"])
        assert [(event["train"], event["delay"]) for event in stored(database)] == [("L1", 3000)]

        news = other.locator("mark").count()
        assert news > 1
        other.get_by_label("OK: ").first.click()
        expect(mine.locator("mark")).to_have_count(news - 1)
    expect(mine.get_by_role("alert")).to_contain_text("the connection to the desk is lost")
    expect(badge(mine)).to_have_text("No connection")

    with Served(database, "--port", desk.port) as again:
        expect(mine.get_by_role("alert")).to_contain_text("has been restarted")
        mine.goto(again.address)
        expect(badge(mine)).to_have_text(tried)
        expect(mine.locator("mark")).to_have_count(news - 1)
        expect(mine.locator("#about")).to_contain_text("as of 6:5")
        mine.get_by_label("Withdraw: L1").click()
        mine.click("#confirm")
        expect(badge(mine)).to_have_text(before)
        expect(mine.locator("mark.lifted").first).to_be_visible()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs to suspend a process")
def test_the_desk_leaves_the_loop_to_another_process_until_that_dies(tab, database):
    with Served(database, "--now", "1:00") as desk:
        page = tab(desk)
        expect(page.locator("#about")).to_contain_text("as of 1:00", timeout=COMPILING)
        expect(badge(page)).to_have_text("No schedule in force")
        fill_form(page, "delay", train="L1", delay="5")
        expect(badge(page)).to_contain_text("Trial")
        page.click("#discard")
        loop = timerec("live", "run", database, "--now", "6:50", "--period", 1, "--time-limit", 0.1)
        try:
            expect(page.locator("#loop")).to_contain_text("another process runs the loop")
            expect(page.locator("#about")).to_contain_text("as of 6:50")
            with Store(database) as store, store.database.transaction(write=True):  # so not while it is writing
                loop.send_signal(signal.SIGSTOP)
                time.sleep(0.1)
            expect(badge(page)).to_have_text("The loop is silent")
        finally:
            loop.kill()
            loop.wait()
        expect(page.locator("#loop")).to_contain_text("this desk runs the loop")
        expect(page.locator(".status.optimal:visible")).to_be_visible()
        expect(page.locator("#about")).to_contain_text("as of 6:50")


def test_stuck_trains_raise_the_alarm_and_a_button_frees_them(tab, tmp_path):
    live("init", database := tmp_path / "day.db", *MOOR)
    live("run", database, "--once", "--now", "8:15", "--silence", "on-time")
    for report in "L106 Ings 8:38", "L106 Holt-Ings.entry 8:39:21", "L105 Garth-Holt.exit 8:36:57":
        live("report", database, *report.split())
    with Served(database, "--now", "8:40") as desk:
        page = tab(desk)
        expect(page.locator("#notices")).to_contain_text("are stuck", timeout=COMPILING)
        expect(page.locator(".status.optimal:visible")).to_have_count(0)
        page.click("text=Set L105 back to Garth")
        expect(page.get_by_role("alert")).to_contain_text("until this trial is confirmed")
        page.click("#confirm")
        expect(page.locator(".status.optimal:visible")).to_be_visible()
        expect(page.get_by_role("alert")).to_have_count(0)
