"""A service plan, as a control room is told it."""

import csv
import io
import re

from tests.support.shuttle import BLOCKED, solved, turning
from timerec.advice.advise import orders_for
from timerec.advice.gaps import first_through, gaps, loss_of
from timerec.advice.orders import numbered
from timerec.advice.stored import order_data, order_from
from timerec.clock import ONE_DAY
from timerec.report.pages.diagram import diagram_svg
from timerec.report.pages.page import page_html
from timerec.report.spreadsheets import table_csv
from timerec.report.wording import service, summary
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import sentence
from timerec.report.wording.sheet import Section, Sheet, sheet_text
from timerec.report.wording.terminal import result_text

PLAN = turning(("13", "14"), ("15", "16"), ("17", "18"))
SPLIT = {"train": "13", "ends": "Beck", "resumes": "Cove"}
FROM_SIDINGS = [{"train": "12", "ends": "Beck"}, {"train": "13", "starts": "Beck"}, {"train": "12", "becomes": "13"}]


def told(*events, **station_keys):
    orders = numbered(orders_for(*solved(*events, **station_keys)), 0)
    return [f"{order.station}: {sentence(order, 0, ONE_DAY)}" for order in orders]


def test_a_train_in_two_parts_gets_each_order_once_at_the_station_that_acts():
    assert told(*turning(("13", "14"))) == [
        "Beck: End 13 at Beck and turn it back as 14 from Beck to Ash, leaving at 7:45.",
        "Beck: Cancel 13 between Beck and Cove.",
        "Cove: End 14 at Cove and turn it back as 13 from Cove to Elm, leaving at 7:45.",
        "Cove: Cancel 14 between Cove and Beck.",
    ]


def test_vehicles_that_turn_in_the_sidings_are_not_held_outside_the_network():
    assert told(*turning(("13", "14")), Cove={"sidings": True}) == told(*turning(("13", "14")))


def test_a_part_without_a_working_is_started_and_its_vehicles_are_put_away_only_where_there_are_sidings():
    assert told(SPLIT) == ["Beck: Cancel 13 between Beck and Cove.", "Cove: Start 13 from Cove at 7:40."]
    assert "Beck: Put the vehicles of 13 into the sidings at Beck." in told(SPLIT, Beck={"sidings": True})


def test_vehicles_that_are_swapped_at_a_terminus():
    events = {"train": "11", "becomes": "18"}, {"train": "13", "becomes": "16"}
    assert told(*events) == [
        "Elm: Use the vehicles of 11 at Elm for 18 to Ash, leaving at 8:32.",
        "Elm: Use the vehicles of 13 at Elm for 16 to Ash, leaving at 8:02.",
    ]
    assert service.pattern_of(*solved(*events))[0] == "Every train runs its whole way."


def test_a_train_takes_the_vehicles_that_another_leaves_in_the_sidings():
    _, result = solved(*FROM_SIDINGS)
    assert "Ash: Start 15 from Ash with vehicles from the sidings, leaving at 8:02." in told(*FROM_SIDINGS)
    assert result.without_vehicles == ()


def test_a_train_loses_its_vehicles_if_the_sidings_have_none_to_spare():
    scenario, result = solved({"train": "12", "ends": "Beck"})
    assert summary.lost_vehicles(result, scenario)[0].startswith("15 and 20 lose their vehicles")
    assert not [order for order in told({"train": "12", "ends": "Beck"}) if "sidings" in order]


def test_an_order_with_a_second_part_is_stored_whole():
    orders = orders_for(*solved(*turning(("13", "14"))))
    assert any(order.parts for order in orders)
    assert [order_from(order_data(order)) for order in orders] == orders


def test_the_pattern_and_the_buses():
    scenario, result = solved(BLOCKED, *PLAN)
    assert service.pattern_of(scenario, result) == [
        "Trains turn at Beck and Cove.",
        "13 is the first to turn, at Beck at 7:34; 19 is the first through, leaving Beck at 9:10.",
    ]
    assert service.buses(scenario, result) == [
        "Buses are needed between Beck and Cove from 7:35 to 9:10, in place of 6 trains."
    ]


def test_a_train_that_still_stands_has_not_turned_yet():
    assert "13 is the first to turn, at Beck, where it has stood since 7:34;" in first_and_last(now="7:40")
    assert "13 was the first to turn, at Beck at 7:34;" in first_and_last(now="7:50")


def first_and_last(now):
    return service.pattern_of(*solved(BLOCKED, *PLAN, now=now))[1]


def test_the_first_train_through_is_not_one_that_only_comes_up_to_the_closure():
    wide = [{"train": name, "ends": "Beck", "resumes": "Dean, North"} for name in ("13", "17")]
    wide += [{"train": name, "ends": "Dean, North", "resumes": "Beck"} for name in ("14", "18")]
    closure = BLOCKED | {"resource": "Cove-Dean, North"}
    scenario, result = solved(closure, *wide)
    through = first_through(scenario, result.times, gaps(scenario))
    assert set(through.way) == {"Cove", "Dean, North"} and through.leaves > 9 * 3600 + 600


def test_no_bus_is_needed_if_the_next_train_comes_soon():
    assert service.buses(*solved(*turning(("13", "14")))) == []


def test_a_revision_says_what_is_taken_back():
    before, after = solved(*PLAN)[0], solved(*turning(("13", "14")))[0]
    assert service.revision(before, after) == ["Changed from the earlier plan: 15, 16, 17 and 18 (whole again)."]
    assert service.revision(after, before) == []


def test_no_output_shows_the_id_of_a_second_part_and_each_says_what_is_lost():
    scenario, result = solved(BLOCKED, *PLAN)
    rows = list(csv.DictReader(io.StringIO(table_csv(scenario, {"x": result}).decode("utf-8-sig"))))
    assert {row.pop("id") for row in rows if row["train"] == "13 from Cove"} == {"13b"}
    page, svg = page_html(scenario, {"x": result}), diagram_svg(scenario, result.runs)
    visible = [re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", " ", markup, flags=re.DOTALL) for markup in (page, svg)]
    for text in (result_text(scenario, result), str([row | {"id": ""} for row in rows]), *visible):
        assert "13 from Cove" in text
        assert not re.search(r"\b1\db\b", text)
        # Of its 10 journeys, a train loses the 2 x 3 across the gap, and each counts as an hour at least.
        assert "Lost: 36 journeys (30.0% of all), counted as 36.0 passenger-hours" in text


def test_the_handover_names_a_part_that_its_schedule_no_longer_covers():
    scenario, result = solved(SPLIT)
    later = scenario.of_trains(train for train in scenario.trains if train.id != "13b")
    sheet = Sheet("Shuttle", 0, [], [], [Section("Log", [("",), ("13b has ended",)])], (later, result))
    assert "13 from Cove has ended" in sheet_text(sheet)


def test_figures_are_relative_only_without_weights():
    assert "relative" in summary.lost_journeys(solved(SPLIT)[0])[0]
    assert "relative" not in summary.lost_journeys(solved(SPLIT, Ash={"weight": 3})[0])[0]
    assert summary.lost_journeys(solved()[0]) == []


def test_the_diagram_draws_each_turn_back_and_each_cancelled_stretch():
    scenario, result = solved(BLOCKED, *PLAN)
    svg = diagram_svg(scenario, result.runs)
    assert [len(re.findall(rf'<path class="{kind} c0', svg)) for kind in ("turn", "cancelled")] == [6, 6]


def test_a_part_of_the_day_tells_no_wrong_gap_and_no_wrong_loss():
    scenario, _ = solved(*turning(("13", "14")))
    later = scenario.of_trains(train for train in scenario.trains if train.id != "13")
    assert ([gap.train.id for gap in gaps(later)], loss_of(later)) == (["14"], None)


def test_an_id_in_an_event_or_within_a_word_stays():
    names = PartNames(solved(SPLIT)[0])
    assert names('end 13b with {"train": "13b"}, not 113b') == 'end 13 from Cove with {"train": "13b"}, not 113b'
