"""A shift at the desk, in headless Chromium: stations, quick reports, the diagram, the log and the handover."""

import csv
import re
from itertools import pairwise

import pytest

from tests.support.desk import badge, events, fill_form, stored
from tests.support.hand import COMPILING, Served, drag_over, drag_train, hold_stay, menu_of, on_train, settle, spot
from tests.support.live import json_lines, live
from tests.support.moor import CASES, MOOR, moor
from timerec.report.pages.line_chart import line_chart

pytest.importorskip("starlette")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)
LINE = CASES / "shift.toml"
HOUR = 3600


@pytest.fixture(scope="module")
def line():
    with Served(LINE) as desk:
        yield desk


def drawn(page):
    page.locator(".data .train").first.wait_for(state="attached", timeout=COMPILING)


def junction():
    """It has a second row, where its branch begins."""
    (place,) = {resource.place for resource in moor().resources if resource.id in line_chart(moor()).repeats}
    return place


def morning(page):
    page.evaluate("move(() => viewport.showTimes(7.9 * 3600, 7200), false); draw()")
    return page


def orders(page):
    return page.locator("#instructions li:not(:has(mark.lifted)) .said")


def name(page, station):
    return page.locator(".places text", has_text=station)


def lane_of(page, train):
    return page.locator(f'#track-plan .stands[data-train="{train}"]').evaluate("(stay) => stay.lane")


def test_a_station_opens_and_a_stay_is_dragged_to_another_track(tab, line):
    page = morning(tab(line))
    name(page, "Eaton").click()
    page.locator("#track-plan .vehicles").hover()
    expect(page.locator("#tip")).to_have_text("The vehicles of 11 become 14")
    assert lane_of(page, "11") == lane_of(page, "14")
    page.mouse.click(*spot(page, 7.8 * HOUR, page.evaluate("handles.stations[3].ys[0]")))
    expect(page.locator("#track-plan .name")).to_have_text(["track 1", "track 2", re.compile("track 3")])
    stay = page.locator('#track-plan .stands[data-train="13"]')
    hold_stay(page, stay, 2)
    page.mouse.up()
    expect(page.get_by_role("alert")).to_contain_text("13 does not fit track 3")
    hold_stay(page, stay, 1)
    page.mouse.up()
    expect(events(page)).to_have_text(["13 uses track 2 at Cray"])
    expect(orders(page).first).to_have_text("Send 13 to track 2 at Cray instead of track 1.")
    page.wait_for_function("() => station.tracks[0].bars.some((bar) => bar.train === '14')")
    assert (lane_of(page, "13"), lane_of(page, "14")) == (1, 0)
    fill_form(page, "named", resource="Cray", track="3", from_="7:30")
    expect(events(page).first).to_have_text("track 3 closed at Cray from 7:30 until further notice")
    assert page.locator("#track-plan .closure").evaluate("(bar) => bar.lane") == 2


def test_the_new_events_by_gesture_and_by_form_and_an_order_keeps_its_number(tab, line):
    page = morning(tab(line))
    fill_form(page, "delay", train="12", delay="20")
    expect(page.locator("#instructions li").last).to_contain_text("2 Eaton, 8:03")
    menu_of(morning(page), "13", "Copse").get_by_text("Run through Copse").click()
    expect(page.locator("#instructions li").last).to_contain_text("3 Brook, 8:14 new Run 13 through Copse")
    menu_of(page, "11", "Brook").get_by_text("Leave Cray without 12").click()
    expect(page.locator("#instructions li:has(mark.lifted) strong")).to_have_text(["1", "2"])
    expect(page.locator("#instructions li", has_text="Run 13 through").locator("strong")).to_have_text("3")
    for _ in range(2):
        page.click("#undo")
    for kind, values, told in [
        ("skips", {"train": "14", "skips": "Dale"}, "14 does not stop at Dale"),
        ("leaves_without", {"train": "11", "leaves_without": "12", "place": "Cray"}, "11 does not wait for 12 at Cray"),
        ("track", {"train": "91", "place": "Cray", "track": "2"}, "91 uses track 2 at Cray"),
        ("cancelled", {"train": "92"}, "92 is cancelled"),
    ]:
        fill_form(page, kind, **values)
        expect(events(page).first).to_have_text(told)
    expect(orders(page).filter(has_text="Cancel 92")).to_have_text("Cancel 92, the 2:04 tomorrow from Eaton to Aston.")
    assert not re.search(r"\d:\d\d:\d\d|2[4-9]:\d\d", page.locator("#instructions").inner_text())


def look(locator, *properties):
    return tuple(locator.first.evaluate("(shape, key) => getComputedStyle(shape)[key]", key) for key in properties)


def test_the_diagram_goes_to_the_trains_that_an_event_from_the_form_has_moved(tab, line):
    page = morning(tab(line))
    fill_form(page, "delay", train="91", delay="5")
    expect(page.locator('.data .former[data-train="91"]')).to_have_attribute("display", "inline")
    assert page.evaluate("viewport.times[0]") > 24 * HOUR
    assert page.evaluate("firstBusy([0, 600, ...Array.from({ length: 20 }, (_, i) => 18000 + 600 * i)])") == 18000


def test_track_looks_as_it_is_and_close_means_only_closing_track(tab, line):
    page = tab(line)
    kinds = ".loop", ".halt", ".block.parallel", ".block:not(.parallel)"
    assert len({look(page.locator(f".rows {kind}"), "fill", "strokeDasharray") for kind in kinds}) == 4
    expect(page.locator("#legend")).to_contain_text(re.compile("loop.*halt.*double track"))
    colour = look(page.locator('.data .train[data-train="91"]'), "stroke")
    cancel = json_lines({"train": train, "cancelled": True} for train in ("11", "12", "13", "14"))
    fill_form(page, "json", lines=cancel)
    expect(page.locator(".data .train")).to_have_count(2)
    assert look(page.locator('.data .train[data-train="91"]'), "stroke") == colour
    expect(page.locator("#cost div").first).to_contain_text("Trains held or cancelled+4")
    page.click("#add")
    expect(page.get_by_role("button", name=re.compile("close", re.IGNORECASE))).to_have_count(0)
    page.get_by_role("button", name="Back").click()
    expect(page.locator("#dialog")).to_be_hidden()


def test_every_loop_has_its_name_and_the_badge_its_words_at_any_size_and_the_diagram_is_printed(tab):
    with Served(*MOOR, "--cancel", "L105", "--close", "Holt-Ings=12:00-", "--time-limit", 0.1) as desk:
        page = tab(desk, drawn)
        expect(badge(page)).to_contain_text("held until further notice")
        for width in 1920, 1280, 910, 390:
            page.set_viewport_size({"width": width, "height": 500})
            page.wait_for_function("() => size[0] === canvas.clientWidth")
            names = page.locator(".places .loop")
            loops = {resource.place for resource in moor().resources if resource.capacity > 1}
            assert sorted(names.all_text_contents()) == sorted([*loops, junction()])
            boxes = [name.bounding_box() for name in names.all()]
            assert all(a["y"] + 11 <= b["y"] and a["x"] >= 0 for a, b in pairwise(boxes))
            box = badge(page).bounding_box()
            assert box["y"] >= 0 and box["x"] + box["width"] <= width
            assert badge(page).evaluate("(p) => p.scrollWidth <= p.clientWidth && p.scrollHeight <= p.clientHeight")
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate("viewport.width") > 230
        page.emulate_media(media="print")
        assert page.locator("#canvas").bounding_box()["height"] > 200


def test_a_junction_is_closed_and_reopened_on_its_branch(tab):
    with Served(*MOOR, "--time-limit", 0.1) as desk:
        page = morning(tab(desk, drawn))
        y = [row for row in page.evaluate("stationRows()") if row["place"] == junction()][1]["y"]
        page.select_option("#tool", "track")
        page.mouse.move(*spot(page, 7.5 * HOUR, y))
        page.mouse.down()
        page.mouse.move(*spot(page, 7.7 * HOUR, y), steps=3)
        page.mouse.up()
        expect(page.locator("#menu h3")).to_contain_text(junction())
        page.get_by_role("button", name="Close the station").click()
        page.wait_for_function("() => handles.closures.length")
        assert page.evaluate("(y) => closureChoices([7.6 * 3600, y]).length", y)


@pytest.mark.touch
def test_fingers_move_zoom_and_tap_the_diagram_on_a_phone(tab, line):
    page = tab(line)
    page.set_viewport_size({"width": 390, "height": 844})
    page.locator("#canvas").scroll_into_view_if_needed()
    page.wait_for_function("() => size[0] === canvas.clientWidth")
    screen, (x, y) = page.context.new_cdp_session(morning(page)), spot(page, 7.9 * HOUR, 200)

    def swipe(*fingers):
        for kind, share in [("touchStart", 0), *(("touchMove", n / 4) for n in range(1, 5))]:
            points = [{"x": x + a + share * (b - a), "y": y, "id": i} for i, (a, b) in enumerate(fingers)]
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        page.evaluate("new Promise(requestAnimationFrame)")
        return page.evaluate("viewport.times")

    start, end = page.evaluate("viewport.times")
    later, last = swipe((40, -40))
    assert (later - start > 1200, last - later) == (True, pytest.approx(end - start))
    first, last = swipe((-30, -60), (30, 60))
    assert last - first == pytest.approx((end - start) / 2, rel=0.05)
    x, y, _ = on_train(morning(page), "13", "Brook")
    page.touchscreen.tap(x + 8, y)
    expect(events(page)).to_have_count(0)
    page.get_by_text("Cancel the train").tap()
    expect(events(page)).to_have_text(["13 is cancelled"])


def confirm(page, order):
    expect(badge(page)).to_contain_text("Trial:")
    page.click("#confirm")
    expect(page.locator("#trial")).to_be_hidden()
    expect(page.locator("#instructions li", has_text=order).get_by_label("OK: ").first).to_be_visible()
    settle(page)
    morning(page)


def test_a_shift_from_the_first_report_to_the_handover(tab, tmp_path):
    odd = "=<i>X"
    live("init", database := tmp_path / "day.db", LINE)
    extra = {"add": {"id": odd, "category": "local", "enters": "9:30", "from": "Aston", "to": "Brook"}}
    live("report", database, stdin=json_lines([extra, {"train": "13", "departed": "Aston", "time": "18:00"}]))
    with Served(database, "--now", "7:03", "--speed", 0.001, "--silence", "on-time") as desk:
        page = tab(desk, drawn)
        reports = page.locator("#awaited li")
        expect(reports.first).to_contain_text("waiting 13 left Aston at 18:00")
        reports.first.get_by_text("Withdraw").click()
        confirm(page, "Run the extra train")

        expect(reports.first).to_contain_text("overdue 11 was to leave Aston at 7:00")
        page.get_by_label("Departed: 11").click()
        expect(page.locator("#quick-said")).to_have_text("Stored: 11 left Aston at 7:03.")
        expect(page.locator("mark.overdue")).to_have_count(0)
        expect(page.locator('.data .report[data-train="11"]')).to_be_attached()
        running = (page.locator(f'.data .{kind}[data-train="11"]') for kind in ("report", "assumed", "ahead"))
        assert len({look(each, "strokeWidth", "strokeDasharray") for each in running}) == 3
        settle(page)

        drag_train(morning(page), "12", "Dale", 20)  # a late train
        page.set_viewport_size({"width": 1100, "height": 400})
        expect(page.locator("#confirm")).to_be_in_viewport()
        page.set_viewport_size({"width": 1100, "height": 720})
        confirm(page, re.compile("Hold 1[12] at"))
        page.get_by_role("button", name="Acknowledge all").click()
        expect(page.locator("#instructions mark")).to_have_count(0)

        menu_of(page, "11", "Aston").get_by_text("Has failed between Aston and Brook").click()
        confirm(page, "Keep 11 between Aston and Brook until further notice, as it has failed.")
        fill_form(page, "expected", train="11", expected="7:12")
        confirm(page, "lifted Keep 11")

        page.select_option("#tool", "track")
        drag_over(page, "Dale", "Eaton", 8.5 * HOUR, 8.6 * HOUR)
        page.get_by_label("until further notice", exact=True).check()
        page.get_by_role("button", name="Close the track").click()
        confirm(page, "until further notice, for the closure between Dale and Eaton.")
        expect(badge(page)).to_contain_text("1 train held until further notice; for the others")

        fill_form(page, "turn", train="13", ends="Cray", becomes="14", after="5")
        confirm(page, "End 13 at Cray and turn it back as 14 to Aston")

        ys = page.evaluate("handles.stations.slice(-2).map(({ ys }) => ys[0])")
        page.mouse.click(*spot(page, 8.75 * HOUR, sum(ys) / 2))
        page.get_by_text("Reopen the track at 8:45").click()
        confirm(page, "End 13 at Cray")

        page.locator("#quick").press_sequentially("12d")
        expect(page.locator("#quick-said")).to_have_text("Stored: 12 left Eaton at 7:03.")
        assert stored(database)[-1]["time"] == 7 * HOUR + 180

        shift = [
            "withdrawn 13 left Aston", "reported 11 left Aston at 7:03", "reported 12 is 20 min late at Dale",
            "acknowledged .*Hold 11", "reported 11 has failed between Aston and Brook", "ordered .*Keep 11",
            "lifted .*Keep 11", "reported track closed between Dale and Eaton from 8:30 until further notice",
            "decided 13 ends at Cray and turns back as 14", "ordered .*turn it back",
            "reported track reopened between Dale and Eaton at 8:45", "reported 12 left Eaton",
        ]  # fmt: skip
        page.click("#log-open")
        lines = page.locator("#log-lines tbody tr")
        expect(lines.filter(has_text="12 left Eaton")).to_be_visible()
        log = "\n".join(" ".join(line.split()) for line in lines.all_inner_texts())
        assert re.search("(?s:.*?)".join(shift), log), log
        page.fill("#log-train", odd)
        expect(lines.filter(has_not_text=odd)).to_have_count(0)
        with page.expect_download() as download:
            page.click("#log-save")
        with open(download.value.path(), encoding="utf-8-sig") as file:
            assert (
                [row["trains"].partition(";")[0] for row in csv.DictReader(file)] == [f"'{odd}"] * lines.count() != []
            )
        page.click("#log-back")

        with page.context.expect_page() as opened:
            page.click("#handover")
        sheet = opened.value
        expect(sheet.locator("table").first).to_contain_text("track closed between Dale and Eaton from 8:30 to 8:45")
        expect(sheet.locator("table").nth(1)).to_contain_text("End 13 at Cray and turn it back as 14 to Aston")
        text = "\n".join(" ".join(line.split()) for line in sheet.locator("table").last.inner_text().splitlines())
        assert [line for line in shift if not re.search(line, text)] == [shift[1], shift[-1]]  # plain movements
        assert (odd in text, sheet.locator("i").count(), page.locator("#log i").count()) == (True, 0, 0)
        sheet.emulate_media(media="print")
        expect(sheet.locator('figure .data .ahead[data-train="11"]')).to_be_visible()
        size = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", sheet.pdf(prefer_css_page_size=True))
        assert [float(side) for side in size.groups()] == pytest.approx([595, 842], abs=2)
