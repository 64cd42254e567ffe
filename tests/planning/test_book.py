"""The contingency plans of a whole line."""

import json
import re
import threading
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import pytest
from click.testing import CliRunner

from tests.support.shuttle import shuttle_data
from timerec import InputError, disturb, parse_scenario, recover, solve, verify
from timerec.cli import main
from timerec.planning.book import book, book_data, sections_of
from timerec.report.pages.book import book_html
from timerec.report.pages.book_diagram import blockade_drawing
from timerec.report.wording.book import book_text
from timerec.report.wording.book_trains import train_tables

STATIONS = "A", "B", "C"


def shuttle(**station_keys):
    return parse_scenario(shuttle_data(**station_keys))


def made(line, start="7:20", end="9:10", **options):
    with ThreadPoolExecutor(1) as pool:
        return book(line, start, end, **{"executor": pool} | options)


@pytest.fixture(scope="module", autouse=True)
def brief_searches():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timerec.planning.book._SECONDS", 0.6)
        yield


@pytest.fixture(scope="module")
def whole():
    return made(shuttle())


def by_ends(some):
    return {contingency.section.ends: contingency for contingency in some.sections}


def network(*lines):
    """Single track along each of these rows of stations, and a train on each. A small letter is a junction."""
    resources, links, trains = {}, [], []
    for number, names in enumerate(lines):
        route = [names[0]]
        for name in names[1:]:
            route += [f"{route[-1]}{name}", name]
        for name in route:
            resources[name] = {"id": name, "type": "station" if name in STATIONS else "entry_exit"}
            if name in STATIONS:
                resources[name]["capacity"] = 2
        links += [pair for pair in map(list, pairwise(route)) if pair not in links]
        steps = {"route": route, "durations": [60] * len(route)}
        trains.append({"id": f"T{number}", "category": "R", "enters": 25200 + 900 * number} | steps)
    rules = {"crossing": 30, "non_simultaneous_arrival": 0, "wait_outside": True}
    data = {"rules": rules, "categories": [{"id": "R", "priority": 1}], "links": links, "trains": trains}
    return parse_scenario(data | {"name": "Net", "resources": list(resources.values())})


def test_a_halt_lies_within_a_section():
    sections = sections_of(shuttle(Cove={"halt": True, "tracks": {"odd": 1, "even": 1}}))
    assert [(section.ends, section.halts) for section in sections] == [
        (("Ash", "Beck"), ()),
        (("Beck", "Dean, North"), ("Cove",)),
        (("Dean, North", "Elm"), ()),
    ]


def test_the_track_before_a_junction_is_in_the_sections_of_both_branches():
    sections = {section.ends: set(section.resources) for section in sections_of(network("AjB", "AjC"))}
    assert sections == {("A", "B"): {"Aj", "j", "jB"}, ("A", "C"): {"Aj", "j", "jC"}}


@pytest.mark.slow
def test_a_direct_line_is_blocked_apart_from_one_through_another_station():
    direct = by_ends(made(network("AB", "ACB"), "6:00", "8:00"))["A", "B"]
    assert direct.trains == ("T0",)
    assert direct.plan.result.times["T0"][1] >= 8 * 3600
    assert direct.plan.result.times["T1"][-1] < 8 * 3600


@pytest.mark.slow
def test_each_section_has_a_safe_plan_and_the_costliest_is_first(whole):
    costs = [contingency.plan.cost for contingency in whole.sections]
    assert len(costs) == 4
    assert costs == sorted(costs, reverse=True)
    for data, contingency in zip(book_data(whole)["sections"], whole.sections, strict=True):
        again = disturb(shuttle(), events=[*data["blockade"], *data["service"]], now=data["known"])
        assert not verify(again, contingency.plan.result.times).conflicts
        assert data["value"] <= data["holding"]
    assert by_ends(whole)["Beck", "Cove"].plan.events


@pytest.mark.slow
def test_no_plan_changes_what_has_run_before_the_blockade_is_known(whole):
    booked = shuttle().ideal_times()
    for contingency in whole.sections:
        known, plan = contingency.known, contingency.plan
        assert whole.start - 1800 < known <= whole.start - 900
        assert not plan.result.unavoidable
        for name in ("11", "12"):
            past = [time for time in booked[name] if time < known]
            assert past
            assert list(plan.result.times[name][: len(past)]) == past


@pytest.mark.slow
def test_a_sheet_that_cannot_be_drawn_leaves_the_others(whole, monkeypatch):
    def faulty(plan, holds, section, *rest):
        return 1 / 0 if section.ends == ("Beck", "Cove") else blockade_drawing(plan, holds, section, *rest)

    monkeypatch.setattr("timerec.report.pages.book.blockade_drawing", faulty)
    with pytest.warns(UserWarning, match="Beck – Cove: its plan cannot be shown"):
        assert book_html(whole).count("<figure>") == 3


@pytest.mark.slow
def test_a_book_repeats_on_any_number_of_workers(whole):
    seen = []
    assert book_data(made(shuttle(), executor=None, progress=seen.append)) == book_data(whole)
    assert len(seen) == 4


@pytest.mark.slow
def test_the_table_of_a_station_has_the_times_of_the_schedule(whole):
    plan = by_ends(whole)["Beck", "Cove"].plan
    tables = dict(train_tables(plan, (), whole.start))
    ending = [train for train in plan.scenario.trains if train.route[-1].place == "Beck"]
    assert ending
    spoken, times = plan.scenario.clock.spoken, plan.result.times
    assert [row[:2] for row in tables["Turn at Beck"][1:]] == [(t.id, spoken(times[t.id][-2])) for t in ending]
    for _, _, forms, leaves in tables["Turn at Beck"][1:]:
        assert leaves == spoken(times[f"{forms}b"][1])


@pytest.mark.slow
def test_a_short_blockade_is_held_and_a_section_without_trains_is_not_searched():
    early = made(shuttle(), "6:00", "7:02")
    assert [c.trains for c in early.sections[2:]] == [(), ()]
    assert [data["status"] for data in book_data(early)["sections"][2:]] == ["unused", "unused"]
    first = by_ends(early)["Ash", "Beck"]
    assert first.trains == ("11",)
    assert (
        first.plan.cost
        == solve(disturb(shuttle(), events=first.blockade, now=first.known), "passenger-delay").value
        > 0
    )
    assert "for 2, the trains are only held; for 2, no train runs then" in book_text(early)
    assert book_html(early).count("No train is due") == 2


def test_a_limit_that_is_given_is_kept_by_the_clock(monkeypatch):
    asked = set()

    def watched(scenario, **options):
        asked.add(options["time_limit"])
        return recover(scenario, **options)

    monkeypatch.setattr("timerec.planning.book.recover", watched)
    assert "For 4 sections, the search reached its time limit" in book_text(made(shuttle(), time_limit=1e-4))
    assert asked == {1e-4}


@pytest.mark.slow
def test_the_fault_of_one_section_leaves_the_others(monkeypatch, tmp_path):
    def faulty(scenario, **options):
        if scenario.amendments[0].track.name == "Beck-Cove":
            raise RuntimeError("<broken>")
        return recover(scenario, **options)

    monkeypatch.setattr("timerec.planning.book.recover", faulty)
    monkeypatch.setattr("timerec.planning.pool.process_pool", lambda *_: ThreadPoolExecutor(1))
    result = run(tmp_path, "--each-section", "7:20-9:10", "--json", "-o", tmp_path / "b.html")
    assert result.exit_code == 4
    failed, *others = json.loads(result.stdout)["sections"]
    assert (failed["between"], failed["status"]) == (["Beck", "Cove"], "failed")
    assert [data["value"] > 0 for data in others] == [True] * 3
    assert "&lt;broken&gt;" in (tmp_path / "b.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_worker_that_dies_leaves_the_plans_that_are_made():
    first_is_kept = threading.Event()

    def die():
        first_is_kept.wait(60)
        raise BrokenExecutor

    class Dying(ThreadPoolExecutor):
        def submit(self, work, section):
            return super().submit(work, section) if section.ends == ("Ash", "Beck") else super().submit(die)

    with Dying(1) as pool:
        sections = made(shuttle(), executor=pool, progress=lambda _: first_is_kept.set()).sections
    assert [bool(contingency.fault) for contingency in sections] == [True, True, True, False]
    assert sections[-1].plan


@pytest.mark.slow
def test_names_stay_text(whole):
    page = book_html(replace(whole, line=replace(whole.line, name="<script>")))
    assert "<script" not in page
    assert re.findall(r'href="#(plan-\d)"', page) == re.findall(r'<article id="(.*?)"', page) != []


@pytest.mark.slow
@pytest.mark.browser
def test_each_section_takes_one_sheet(whole, browser):
    page = browser.new_page()
    page.set_content(book_html(whole))
    printed = page.pdf(prefer_css_page_size=True)
    page.close()
    assert len(re.findall(rb"/Type /Page\b", printed)) == 1 + len(whole.sections)


def run(folder, *arguments):
    (folder / "line.json").write_text(json.dumps(shuttle_data()))
    return CliRunner().invoke(main, ["recover", *map(str, [folder / "line.json", *arguments])], catch_exceptions=False)


@pytest.mark.slow
def test_the_command_writes_the_book_that_python_makes(whole, tmp_path):
    options = "--workers", 1, "-o", tmp_path / "b.html", "-o", tmp_path / "b.json"
    result = run(tmp_path, "--each-section", "7:20-9:10", *options)
    assert result.exit_code == 0
    assert result.stdout == book_text(whole) + "\n"
    assert (tmp_path / "b.json").read_text() == json.dumps(book_data(whole)) + "\n"
    assert (tmp_path / "b.html").read_text(encoding="utf-8") == book_html(whole)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--each-section 7:00", "write FROM-TO"),
        ("--each-section 7:00-", "write FROM-TO"),
        ("--each-section 7:00-noon", "the end of the blockade"),
        ("--each-section 9:00-7:00", "must end after it starts"),
        ("--each-section 7:00-9:00 --now 7:00", "--now does not go with"),
        ("--each-section 7:00-9:00 --revise", "--revise does not go with"),
        ("--each-section 7:00-9:00 --turn-at Bock", "unknown station"),
        ("--each-section 7:00-9:00 -o book.csv", "one of .html, .json"),
        ("--each-section 7:00-9:00 --cluster anywhere --workers 2", "does not go with --cluster"),
        ("--cluster anywhere", "goes with --each-section"),
    ],
)
def test_bad_input_is_refused_before_any_search(tmp_path, arguments, message):
    result = run(tmp_path, *arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr


@pytest.mark.slow
def test_a_day_that_has_begun_is_refused():
    with pytest.raises(InputError, match="before the day begins"):
        book(disturb(shuttle(), now="7:10"), "7:20", "9:10")
