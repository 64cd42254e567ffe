"""The dispatcher's page, used in headless Chromium. Skipped where there is none."""

import json
import re
import time
from dataclasses import replace
from datetime import date

import pytest

from tests.support.hand import Served
from tests.support.paths import CASES
from tests.support.reports import BELGRADE, OPTIMUM, alternatives, oddly_named, one_bridge, result_of
from tests.support.schedules import facts_at
from tests.support.small_line import small_line, train
from timerec import disturb, read, solve
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.days import ServiceDay
from timerec.railway.result import Clash, Result
from timerec.report.pages.page import page_html

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
INSTRUCTIONS = "#instructions button:visible"
SHIFT = read(CASES / "shift.toml")
FAILURE = {"train": "11", "stands": "Cray-Dale"}


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. The test fails if the page logs an error or asks for anything but itself."""
    page, file, faults = browser.new_page(viewport={"width": 1440, "height": 900}), tmp_path / "page.html", []
    page.on("pageerror", faults.append)
    page.on("console", faults.append)
    page.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))

    def open_page(problem, results, **options):
        file.write_text(page_html(problem, results, **options), encoding="utf-8")
        page.goto(file.as_uri())
        return page

    yield open_page
    page.close()
    assert faults == []


def period(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.locator("#period").inner_text()


def point_on(page, selector, share=0.5):
    return page.locator(selector).evaluate(
        """(path, share) => {
            const { x, y } = path.getPointAtLength(share * path.getTotalLength()).matrixTransform(path.getScreenCTM());
            return [x, y];
        }""",
        share,
    )


def test_choosing_among_the_schedules(show):
    page = show(BELGRADE, alternatives())
    status = page.locator(".status:visible")
    expect(status).to_have_text("total-delay 2875 s (47 min 55 s): proved optimal")
    expect(page.locator(INSTRUCTIONS).nth(5)).to_contain_text("6 Terminal, 1:30 Hold J9 at Terminal until 1:38")
    expect(page.locator("tbody tr").nth(2)).to_contain_text("same schedule as total-delay")
    before = page.locator(".data .train[data-train=J10]:visible").bounding_box()
    page.select_option("#objective", label="max-delay")
    expect(status).to_contain_text("lower bound 689 s, gap 29.2%")
    expect(page.locator(INSTRUCTIONS).last).to_contain_text("Hold J10 at Krnjaca until 1:48")
    assert page.locator(".data .train[data-train=J10]:visible").bounding_box()["width"] > before["width"] + 10
    page.click("tbody >> text=fcfs")
    expect(status).to_contain_text("No schedule found")


def test_a_conflict_in_the_list_leads_to_its_mark(show):
    page = show(BELGRADE, alternatives())
    expect(page.locator(".data .conflict:visible")).to_have_count(0)
    page.locator("#conflicts button").nth(3).click()
    expect(page.locator(".data .conflict:visible")).to_have_count(7)
    expect(page.locator(".status:visible")).to_have_text("Before rescheduling: 7 conflicts")
    assert "arrival, J4 and J5" in page.locator(".data .chosen").get_attribute("data-title")


def test_hover_click_zoom_and_drag(show):
    page = show(BELGRADE, alternatives())
    whole, line = period(page), '[data-view="1"] .train[data-train=J7]'
    page.mouse.move(*point_on(page, '[data-view="1"] .wait[data-train=J4]'))
    expect(page.locator("#tip")).to_contain_text("hold J4 at Krnjaca 10 min 10 s for J5")
    x, y = point_on(page, line, 0.9)
    page.mouse.click(x + 2, y)
    expect(page.locator(INSTRUCTIONS)).to_have_count(1)
    page.mouse.move(x, y)
    expect(page.locator("#tip")).to_contain_text("ends 5 min 14 s late")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(page.locator("#period")).not_to_have_text(whole)
    assert point_on(page, line, 0.9) == pytest.approx([x, y], abs=1)
    page.mouse.down()
    page.mouse.move(x - 40, y, steps=2)
    page.mouse.up()
    period(page)
    assert point_on(page, line, 0.9) == pytest.approx([x - 40, y], abs=1)
    page.click("text=Show all")
    assert period(page) == whole


def test_by_keyboard_alone(show):
    page = show(BELGRADE, alternatives())
    whole = period(page)
    for _ in range(8):
        page.keyboard.press("Tab")
    expect(page.locator("#canvas")).to_be_focused()
    seen = {whole}
    for key in "+", "End", "ArrowLeft", "Home":
        page.keyboard.press(key)
        seen.add(period(page))
    assert len(seen) == 5
    page.keyboard.press("0")
    assert period(page) == whole
    expect(page.locator(INSTRUCTIONS).first).to_have_attribute("tabindex", "0")  # the lists follow a moment later
    page.keyboard.press("Tab")
    expect(page.locator("#late button:visible").first).to_be_focused()
    for key in "Tab", "ArrowDown", "ArrowDown", "ArrowDown":
        page.keyboard.press(key)
    expect(page.locator("#details")).to_contain_text("hold J4 at Krnjaca")
    page.keyboard.press("Tab")
    expect(page.locator("#conflicts button").first).to_be_focused()
    page.fill("#find", "j1")
    expect(page.locator(INSTRUCTIONS)).to_have_count(2)  # J1, and not J10
    page.keyboard.press("Escape")
    expect(page.locator(INSTRUCTIONS)).to_have_count(7)


def test_a_live_page_reloads_and_keeps_the_view(show, tmp_path):
    results = {"total-delay": result_of(BELGRADE, OPTIMUM)}
    page = show(replace(BELGRADE, under_way=facts_at(OPTIMUM, 2000)), results, notice="first", refresh=2)
    expect(page.locator(".times .now")).to_have_text("now 0:33:20")
    expect(page.locator(INSTRUCTIONS)).to_have_count(4)
    page.evaluate("press('+'); press('+'); seek('J9')")
    zoomed = period(page)
    later = replace(BELGRADE, trains=BELGRADE.trains[3:])
    html = page_html(
        replace(later, under_way=facts_at(OPTIMUM, 2400)), results, warnings=["OUT OF DATE <b>"], refresh=60
    )
    (tmp_path / "next.html").write_text(html, encoding="utf-8")
    (tmp_path / "next.html").replace(tmp_path / "page.html")
    expect(page.get_by_role("alert")).to_have_text("OUT OF DATE <b>", timeout=30_000)
    expect(page.locator("#find")).to_have_value("J9")
    assert period(page) == zoomed


def test_a_live_page_raises_the_alarm_when_nobody_rewrites_it(show):
    now = replace(BELGRADE, under_way=facts_at(OPTIMUM, 2000)), {"total-delay": result_of(BELGRADE, OPTIMUM)}
    page = show(*now, refresh=3600, expires=time.time() + 600)
    expect(page.locator(".status.optimal:visible")).to_have_count(1)
    page.clock.set_fixed_time(time.time() + 700)
    expect(page.get_by_role("alert")).to_contain_text("not been rewritten since 0:33:20")
    expect(page.locator(".status:visible")).to_have_text("The loop is silent")


def test_text_stays_text(show):
    scenario, result = oddly_named()
    page = show(scenario, {"<b>'\"": result})
    assert page.title() == "</title><b> – TimeRec"
    assert page.locator("script").count() == 1
    expect(page.locator(INSTRUCTIONS).nth(1)).to_contain_text("Hold </script><b> at @<i>č until 0:16, to cross =1+1.")
    page.fill("#find", "\"'&$name]]>")
    expect(page.locator(".labels .followed:visible")).to_have_text("\"'&$name]]>")
    expect(page.locator(INSTRUCTIONS)).to_have_count(2)


def test_without_a_schedule_the_page_shows_why(show):
    clash = Clash(("J1", "J2"), ("crossing",), ("let trains wait outside",))
    page = show(BELGRADE, {"total-delay": Result("infeasible", "total-delay", clash=clash)})
    expect(page.locator("#instructions")).to_contain_text("Remedy: let trains wait outside")
    expect(page.locator(".data .conflict:visible")).to_have_count(7)


def test_displib(show):
    problem, result = one_bridge()
    page = show(problem, {"displib": result})
    page.click(INSTRUCTIONS)
    expect(page.locator("path.bars.followed:visible")).to_have_count(2)
    page.click("#conflicts button")
    expect(page.locator("#details")).to_contain_text("bridge")


def test_a_long_day_opens_where_its_trouble_begins(show):
    day = every_hour()
    late = disturb(day, events=[{"train": "T15", "delay": "20m"}])
    assert period(show(late, {"total-delay": Result("unknown", "total-delay")})) == "14:30 – 18:30"
    assert show(day, {"total-delay": Result("unknown", "total-delay")}).locator(".labels .train:visible").count() == 17


def test_300_trains_open_on_a_few_hours_and_print_in_full(show):
    trains = (train(f"T{n}", *("AC" if n % 2 else "CA"), 600 * (n // 2)) for n in range(300))
    scenario = parse_scenario(small_line(*trains, station={"simultaneous_arrivals": False}))
    page = show(scenario, {"total-delay": Result("unknown", "total-delay")})
    assert 5 < page.locator(".labels .train:visible").count() < 60
    page.fill("#find", "T250")
    page.keyboard.press("Enter")
    expect(page.locator(".labels .followed:visible")).to_have_text("T250")
    expect(page.locator(".labels .followed:visible")).to_be_in_viewport()
    page.keyboard.press("Escape")
    page.emulate_media(media="print")
    expect(page.locator("#tools")).to_be_hidden()
    assert page.locator("#conflicts li:visible").count() == 150
    assert page.locator("#conflicts").evaluate(
        "pane => pane.clientHeight > 0 && pane.scrollHeight <= pane.clientHeight"
    )


def solved(line, *events, now=None):
    scenario = disturb(line, events=events, now=now)
    return scenario, {"total-delay": solve(scenario, workers=1)}


def every_hour():
    return parse_scenario(small_line(*(train(f"T{hour}", "A", "C", 3600 * hour) for hour in range(5, 22))))


def row_of(page, station):
    """The top and the bottom of its band on the screen."""
    box = page.locator(f'.rows .station[data-name="{station}"]').evaluate("row => row.getBoundingClientRect().toJSON()")
    return box["top"], box["bottom"]


def standing(page):
    """After `FAILURE`: a point where 11 has failed, and one where 13 is held. Each must be drawn where it is."""
    period(page)
    failed, held = (point_on(page, f".data .stay[data-key][data-train='{name}']") for name in ("11", "13"))
    assert row_of(page, "Cray")[1] + 10 < failed[1] < row_of(page, "Dale")[0] - 10
    assert row_of(page, "Aston")[0] <= held[1] <= row_of(page, "Aston")[1]
    assert point_on(page, "[data-view='0'] .train[data-train='11']", 1)[1] == pytest.approx(failed[1], abs=1)
    expect(page.locator(".labels .train:visible", has_text="13")).to_have_count(1)
    return failed, held


def test_a_failed_train_and_one_held_at_its_first_station_are_drawn_where_they_are_and_take_a_click(show):
    page = show(*solved(SHIFT, FAILURE))
    for i, name in enumerate(("11", "13")):
        x, y = standing(page)[i]
        page.mouse.click(x, y + 4)
        expect(page.locator(".labels .followed:visible", has_text=name)).to_have_count(1)
        expect(page.locator("#details")).to_contain_text("until further notice")
        assert "tomorrow" not in period(page)  # it does not zoom out to show the whole stay
        page.keyboard.press("Escape")


def test_trains_that_are_overdue_in_one_station_do_not_hide_each_other(show):
    closed = {"resource": "A", "from": 0}
    page = show(*solved(every_hour().letting_wait(), closed, now="7:30"))
    for name in "T5", "T6", "T7":
        page.mouse.move(*point_on(page, f'[data-view="0"] .train[data-train={name}]'))
        expect(page.locator("#tip")).to_contain_text(name)


def test_at_the_desk_they_open_their_menus_and_a_cancellation_has_its_mark(tab, tmp_path):
    (tmp_path / "events.jsonl").write_text("\n".join(map(json.dumps, [FAILURE, {"train": "91", "cancelled": True}])))
    with Served(CASES / "shift.toml", "--events", tmp_path / "events.jsonl") as desk:
        page = tab(desk)
        for i, name in enumerate(("11", "13")):
            x, y = standing(page)[i]
            page.mouse.click(x, y + 4)
            expect(page.locator("#menu h3").first).to_have_text(name)
            page.keyboard.press("Escape")
        page.locator(INSTRUCTIONS, has_text="Cancel 91").click()
        period(page)
        x, y = point_on(page, ".data .order.chosen")
        page.mouse.move(x, y)
        expect(page.locator("#tip")).to_contain_text("Cancel 91")


EXTRA = {"add": {"id": "X", "category": "local", "enters": "17:00", "from": "Brook", "to": "Dale"}}


@pytest.mark.parametrize(
    ("event", "now", "hours"),
    [
        (EXTRA, None, "16:30 – 20:30"),
        (EXTRA, "6:00", "16:30 – 20:30"),
        ({"resource": "Aston-Brook", "from": "10:00", "to": "26:10"}, None, "22:58 – 2:58 tomorrow"),
    ],
    ids=["an extra train", "hours after the clock", "a closure that holds no train for hours"],
)
def test_a_page_opens_where_its_orders_begin(show, event, now, hours):
    assert period(show(*solved(SHIFT, event, now=now))) == hours


def test_each_order_has_a_mark_that_leads_to_it_and_back(show):
    events = [
        {"train": "92", "delay": "22m"},
        {"train": "12", "cancelled": True},
        {"train": "13", "ends": "Dale"},
        {"train": "14", "skips": "Copse"},
        EXTRA,
    ]
    page = show(*solved(SHIFT, *events))
    places = {"Cancel 12": "Eaton", "End 13": "Dale", "Run 14": "Copse", "train X": "Brook", "Cross 91": "Dale"}
    for words, station in places.items():
        entry = page.locator(INSTRUCTIONS, has_text=words)
        entry.click()
        period(page)
        expect(page.locator("#details")).to_contain_text(words)
        x, y = point_on(page, ".data .chosen")
        assert row_of(page, station)[0] <= y <= row_of(page, station)[1]
        page.keyboard.press("Escape")
        page.mouse.click(x, y)
        expect(entry).to_have_class("chosen")
    keys = page.locator(INSTRUCTIONS).evaluate_all("entries => entries.map(entry => entry.dataset.key)")
    assert [page.locator(f'.data [data-key="{key}"]').count() for key in keys] == [1] * len(keys)


def test_a_caption_gives_the_departure_and_the_page_has_the_date_and_the_events(show):
    boarding = train("X", "A", "C", 27_000)
    boarding |= {"durations": [1020] + [60] * 10, "dwells": [1010] + [0] * 10}
    line = parse_scenario(small_line(boarding, train("<Y>", "C", "A", 30_000), train("Z", "A", "C", 33_000)))
    line = replace(line, service_day=ServiceDay(date(2026, 3, 11), "Europe/Bucharest"))
    closure = {"resource": "A-B", "from": "6:00", "to": "6:30"}
    page = show(*solved(line, {"train": "Z", "cancelled": True}, {"train": "<Y>", "delay": "5m"}, closure))
    page.mouse.move(*point_on(page, '[data-view="0"] .train[data-train=X]'))
    expect(page.locator("#tip")).to_contain_text("A 7:47 to C 7:56")
    page.emulate_media(media="print")
    expect(page.locator("h1")).to_contain_text("Wed 2026-03-11")
    told = ["track closed between A and B from 6:00 to 6:30", "<Y> is 5 min late", "Z is cancelled"]
    expect(page.locator("#events li:visible")).to_have_text(told)


def test_along_a_queue_each_order_names_the_closure_and_each_wait_is_one_order(show):
    trains = (train(f"T{n}", "A", "C", 3600 + 120 * n) for n in range(5))
    line = parse_scenario(small_line(*trains, station={"capacity": 1}, wait_outside=True))
    page = show(*solved(line, {"resource": "B-C", "from": "0:50", "to": "1:30"}))
    orders = page.locator(INSTRUCTIONS).all_inner_texts()
    assert [order for order in orders if "the closure between B and C" not in order] == []
    waits = [re.search(r"Hold (T\d) at (\w)", order).groups() for order in orders]
    assert len(waits) == len(set(waits))
    assert {name for name, _ in waits} == {"T0", "T1", "T2", "T3", "T4"}
