"""What the desk must never hide, do twice or say in two ways. In headless Chromium."""

import re
from dataclasses import replace

import pytest

from tests.support.clock import at
from tests.support.desk import badge, events, fill_form, live_desk, what_if_desk
from tests.support.hand import on_crossing, on_train, settle, spot
from tests.support.moor import CASES
from timerec import disturb, read, solve
from timerec.desk import live_desk as live_module
from timerec.desk import what_if
from timerec.desk.effects import effects_html
from timerec.desk.solved import Solved
from timerec.live import loop
from timerec.live.shift.order_book import OrderBook
from timerec.railway.result import Result
from timerec.report.pages.page import page_html

pytest.importorskip("starlette")
expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)
LINE = CASES / "shift.toml"
LATE = {"train": "12", "delay": "20m"}
CANCELLED = {"train": "13", "cancelled": True}


@pytest.fixture(autouse=True)
def hasty_alternatives(monkeypatch):
    monkeypatch.setattr(live_module, "_EACH_ALTERNATIVE", 0.01)
    monkeypatch.setattr(what_if, "_EACH_ALTERNATIVE", 0.01)


@pytest.fixture
def desk(tmp_path):
    with live_desk(LINE, tmp_path) as served:
        yield served


def awaiting(desk):
    return [line.change.order.number for line in OrderBook(desk.store).unacknowledged(desk.store.now())]


def oks(page):
    return page.get_by_label("OK: ").locator("visible=true")


def morning(page):
    page.evaluate("move(() => viewport.showTimes(7.9 * 3600, 7200), false); draw()")
    return page


def test_a_filter_says_that_it_is_on_and_nothing_hidden_is_acknowledged(desk, tab):
    desk.cycle("6:50", LATE, CANCELLED)
    page = morning(tab(desk))
    expect(page.locator("#acknowledge-all")).to_have_text("Acknowledge all 3")
    page.mouse.click(*on_train(page, "11", "Aston")[:2])
    note = page.locator("#instructions .filter")
    expect(note).to_contain_text("Filter on: 2 of 3 shown, only those for 11. 1 hidden needs an OK.")
    page.emulate_media(media="print")
    expect(note).to_be_visible()
    page.emulate_media(media="screen")
    page.get_by_role("button", name="Acknowledge 2 shown").click()
    expect(oks(page)).to_have_count(0)
    expect(page.locator("#acknowledge-all")).to_be_hidden()
    assert len(awaiting(desk)) == 1
    note.get_by_role("link").click()
    expect(oks(page)).to_have_count(1)
    expect(page.locator(".filter")).to_have_count(0)


def slow_double_click(page, x, y, first_has_acted):
    """The page has changed under the pointer when the second click comes."""
    page.mouse.click(x, y)
    first_has_acted()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    page.evaluate("link.queue")


def middle(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_an_order_stands_out_until_its_own_ok(desk, tab):
    desk.cycle("6:50", LATE, CANCELLED)
    page = tab(desk)
    fill_form(page, "delay", train="12", delay="25")
    expect(page.locator("mark.tried")).to_have_text(["trial: changed"] * 2)
    expect(page.locator("#instructions li:has(mark.new):has([data-acknowledge])")).to_have_count(3)
    page.click("#discard")
    expect(page.locator("mark.tried")).to_have_count(0)

    for now in "9:30", "10:30":
        desk.cycle(now, {"train": "91", "delay": at(now) // 100})
    expect(page.locator("#instructions h2")).to_contain_text("Orders 0 and 3 past")
    expect(page.locator("#instructions li:has(mark.new)")).to_contain_text(["its time has passed"] * 3)
    page.evaluate(
        "acknowledge = ((send) => (buttons) => (window.sent = (window.sent ?? 0) + 1, send(buttons)))(acknowledge); 0"
    )
    oks(page).first.dblclick()
    expect(oks(page)).to_have_count(2)
    oks(page).first.focus()
    for _ in range(3):
        page.keyboard.down("Enter")  # it is held down
    expect(oks(page)).to_have_count(1)
    assert (page.evaluate("sent"), len(awaiting(desk))) == (2, 1)


def test_a_hold_that_is_lifted_and_needed_again_keeps_its_number(desk, tab):
    desk.cycle("6:50", LATE)
    desk.cycle("6:51", LATE | {"withdraw": True})
    desk.cycle("6:52", LATE, CANCELLED)
    page = tab(desk)
    expect(page.locator("#instructions strong")).to_have_text(["1", "3", "2"])
    expect(page.locator("#instructions mark")).to_have_text(["changed", "new", "changed"])


def test_it_does_so_at_the_what_if_desk_too(tab):
    with what_if_desk(LINE, LATE) as desk:
        page = tab(desk)
        numbers = page.locator("#instructions strong").all_inner_texts()
        fill_form(page, "delay", train="12", delay="0s")
        expect(page.locator("#instructions mark")).to_have_text(["lifted"] * 2)
        fill_form(page, "delay", train="12", delay="20")
        expect(page.locator("#instructions mark")).to_have_text(["changed"] * 2)
        expect(page.locator("#instructions strong")).to_have_text(numbers)


def test_a_double_click_on_a_ring_or_on_undo_acts_once(tab):
    with what_if_desk(LINE, {"train": "91", "delay": "1m"}, {"train": "92", "delay": "1m"}) as desk:
        page = morning(tab(desk))
        page.mouse.dblclick(*on_crossing(page, at("8:20"))[:2])
        page.evaluate("link.queue")
        expect(events(page)).to_have_count(3)
        expect(page.locator("#menu")).to_be_hidden()
        slow_double_click(page, *middle(page.locator("#undo")), lambda: expect(events(page)).to_have_count(2))
        assert events(page).count() == 2
        slow_double_click(page, *middle(page.get_by_label("Undo: 92")), lambda: expect(events(page)).to_have_count(1))
        assert events(page).count() == 1


def test_what_stands_stays_on_the_list_and_in_the_dated_handover(desk, tab):
    repaired = {"train": "14", "stands": "Eaton"}, {"train": "14", "expected": "8:10"}
    desk.cycle("7:05", CANCELLED, {"train": "12", "stands": "Eaton"}, *repaired)
    desk.cycle("7:06", *({"train": "11", "delay": 60 + n} for n in range(40)))
    page = tab(desk)
    standing = ["11 is 1 min 39 s late", "14 is not expected before 8:10", "12 has failed at Eaton", "13 is cancelled"]
    assert events(page).all_inner_texts()[:5] == [*standing, "11 is 1 min 38 s late"]
    expect(events(page)).to_have_count(33)
    with page.context.expect_page() as opened:
        page.click("#handover")
    expect(opened.value.locator("h1")).to_have_text(re.compile(r"Handover at 7:06.*, \w{3} \d{4}-\d\d-\d\d"))
    expect(page.locator("#about")).to_contain_text(opened.value.locator("h1").inner_text().rpartition(", ")[2])
    expect(opened.value.locator("h2:text('Events on trains') + table td")).to_have_text(standing[::-1])
    page.get_by_label("Withdraw: 13 is cancelled").click()
    page.click("#confirm")
    expect(events(page).filter(has_text="13 is cancelled")).to_have_count(0)


def test_the_badge_the_changes_and_the_lists_give_one_figure(tab):
    late = {"train": "12", "delay": "25m"}, {"train": "11", "leaves_without": "12", "place": "Cray"}
    with what_if_desk(LINE, *late, {"train": "91", "delay": "2m"}, now="12:00") as desk:
        page = tab(desk)
        fill_form(page, "stands", train="92", stands="Eaton")
        expect(page.locator("#effects")).to_contain_text("92 stays")
        settle(page)
        total = re.search(r"total-delay \d+ s \((.*?)\)", badge(page).inner_text())[1]
        expect(page.locator("#cost div", has_text="Total delay")).to_contain_text(f"now {total}")
        columns = page.locator("#comparison thead th").all_inner_texts()
        number = page.locator("#comparison [aria-current] > *").nth(columns.index("late-trains")).inner_text()
        assert int(number) > 0
        expect(page.locator("#comparison caption")).to_contain_text("In each schedule: 1 train held until further")
        expect(page.locator("#late h2 > span")).to_have_text(number)
        expect(page.locator("#cost div", has_text="Late trains")).to_contain_text(f"now {number}")


def test_the_changes_say_which_of_the_two_schedules_is_not_proved():
    scenario = disturb(read(LINE), events=[LATE])
    proved = Solved(scenario, solve(scenario, workers=1))
    unproved = Solved(scenario, replace(proved.result, status="feasible"))
    assert "The schedule before was not proved optimal" in effects_html(proved, unproved, "")
    assert "This schedule is not proved optimal" in effects_html(unproved, proved, "")
    assert "proved" not in effects_html(proved, proved, "")


def test_the_desk_says_that_its_proof_keeps_an_order(desk, tab):
    desk.cycle("6:50", LATE)
    desk.cycle("7:22", {"train": "13", "delay": "10m"})
    expect(tab(desk).locator("#notes")).to_contain_text("keep the 1 order about to take effect")


def test_a_closure_and_a_speed_restriction_end_one_by_one(tab):
    track = {"resource": "Cray-Dale", "from": "7:00", "to": "9:00"}

    def in_force_at_the_end():
        return page.evaluate("handles.closures.filter(({ end }) => end == 9 * 3600).map(({ slow }) => slow)")

    with what_if_desk(LINE, track, track | {"speed": 40}) as desk:
        page = morning(tab(desk))
        ys = page.evaluate("handles.stations.slice(3, 5).map(({ ys }) => ys[0])")
        for words, left in ("Reopen the track at 7:10", [40]), ("Lift the restriction at 7:10", [None]):
            page.mouse.click(*spot(page, at("7:10"), sum(ys) / 2))
            page.get_by_role("button", name=words).click()
            expect(events(page)).to_have_count(3)
            settle(page)
            assert in_force_at_the_end() == left
            page.click("#undo")
            expect(events(page)).to_have_count(2)
            settle(page)
        fill_form(page, "reopened", resource="Cray-Dale", reopened="7:10")
        expect(events(page)).to_have_text([re.compile(end) for end in ("reopened.*7:10$", "9:00$", "lifted at 7:10")])
        expect(page.locator("#late")).to_contain_text("11 reaches Eaton")
        page.click("#add")
        page.select_option("#kind", "reopened")
        page.fill("#field-resource", "Cray-Dale")
        page.fill("#field-reopened", "7:20")
        page.select_option("#field-only", label="Both")
        page.click("#try")
        expect(events(page)).to_have_count(4)
        settle(page)
        assert in_force_at_the_end() == []


@pytest.mark.parametrize("now", [None, "6:00"])
def test_the_what_if_desk_opens_on_the_disruption_and_stays_there(tab, now):
    extra = {"add": {"id": "X", "category": "local", "enters": "17:00", "from": "Brook", "to": "Dale"}}
    with what_if_desk(LINE, extra, now=now) as desk:
        page = tab(desk)
        expect(page.locator("#period")).to_have_text("16:30 – 20:30")
        page.evaluate("addStep([{ train: '13', ends: 'Dale' }])")  # in the morning
        expect(page.locator("#instructions")).to_contain_text("End 13")
        settle(page)
        expect(page.locator("#period")).to_have_text("16:30 – 20:30")


def test_no_ring_is_between_two_trips_of_the_same_vehicles(tab):
    with what_if_desk(LINE, {"train": "11", "delay": "30m"}) as desk:
        page = tab(desk)
        pairs = [{swap["train"], swap["before"]} for swap in page.evaluate("Object.values(swaps)")]
        expect(page.locator("#late")).to_contain_text("14 reaches Aston")  # it has waited for the vehicles of 11
        assert pairs and {"11", "14"} not in pairs


def test_a_trial_that_fails_says_so_in_a_sentence_and_cannot_be_confirmed(desk, tab, monkeypatch):
    def fail(*_):
        raise RuntimeError("details " * 1000)

    desk.cycle("6:50", CANCELLED)
    page = tab(desk)
    with monkeypatch.context() as patch:
        patch.setattr(loop.Dispatcher, "cycle", fail)
        fill_form(page, "delay", train="12", delay="20")
        expect(page.get_by_role("alert")).to_have_text(re.compile(r"^TimeRec has failed on this[^.]{0,80}\.$"))
    expect(page.locator("#confirm")).to_be_disabled()
    expect(page.locator("#trial")).to_contain_text("cannot be confirmed")
    assert "cannot be confirmed" in page.evaluate("link.post('confirm', link.question).catch(String)")
    assert len(desk.store.reports()) == 1
    with monkeypatch.context() as patch:
        patch.setattr(loop, "solve", lambda *_, **__: Result("infeasible", "total-delay"))
        fill_form(page, "delay", train="12", delay="30")
        expect(badge(page)).to_have_text("Trial: No schedule exists: proved infeasible")
    expect(page.locator("#confirm")).to_be_disabled()
    expect(oks(page)).to_have_count(1)
    fill_form(page, "delay", train="12", delay="21")
    expect(page.locator("#confirm")).to_be_enabled()
    expect(page.get_by_role("alert")).to_have_count(0)


NAMES = {"Aston": "Łódź", "Brook": "Køge", "Copse": "Đakovo", "Cray": "Izvoru Mureşului", "Dale": "Gießen"}
TYPED = {
    "lodz": "Łódź", "Koge": "Køge", "koege": "Køge", "Dakovo": "Đakovo", "djakovo": "Đakovo", "GIESSEN": "Gießen",
    "Izvoru Mureșului": "Izvoru Mureşului", "Izvoru  Muresului": "Izvoru Mureşului",
}  # fmt: skip


def test_the_search_ignores_accents_and_marks_the_station(tab, browser, tmp_path):
    for file in LINE, LINE.with_suffix(".csv"):
        text = re.sub("|".join(NAMES), lambda name: NAMES[name[0]], file.read_text(encoding="utf-8"))
        (tmp_path / file.name).write_text(text, encoding="utf-8")
    with what_if_desk(tmp_path / LINE.name, LATE) as desk, browser.new_page() as static:
        scenario = disturb(read(tmp_path / LINE.name), events=[LATE])
        static.set_content(page_html(scenario, {"total-delay": solve(scenario)}))
        for page in static, tab(desk):
            for typed, name in TYPED.items():
                page.fill("#find", typed)
                assert page.locator(".plot .sought").all_text_contents() == [name]
            expect(page.locator(".plot .sought")).to_be_in_viewport()
            expect(page.locator("#instructions li:visible")).to_contain_text(["Hold 11 at Izvoru Mureşului"])
            expect(page.locator("#instructions .filter")).to_contain_text("1 of 2 shown")
        page.keyboard.press("Enter")
        expect(page.locator("#station-name")).to_have_text("Izvoru Mureşului")
