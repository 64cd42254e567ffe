"""The categories to which the import gives one stock."""

import pytest

from tests.support.feeds import imported, tables

THERE_AND_BACK = {"1": "A 7:00; C 7:10", "2": "C 7:30; A 7:40", "3": "A 9:00; C 9:10", "4": "C 9:30; A 9:40"}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stocks(line):
    return {train.stock for train in line.scenario.trains}


def test_categories_that_come_back_by_themselves_keep_their_own():
    line = imported(tables(THERE_AND_BACK, route_id={"3": "X", "4": "X"}), "A", "C")
    assert stocks(line) == {"Local", "Express"}
    assert "each category has its own vehicles" in line.output
    assert "on double track needs a crossover: give `turnback = false`" in line.output


def test_a_block_shows_shared_vehicles():
    files = tables(THERE_AND_BACK, route_id={"3": "X", "4": "X"}, block_id={"2": "b", "3": "b"})
    assert len(stocks(imported(files, "A", "C"))) == 1


def test_so_does_a_train_that_can_only_come_back_as_another_category():
    line = imported(tables(THERE_AND_BACK, route_id={"4": "X"}), "A", "C")
    assert stocks(line) == {"Local"}
    assert "share their vehicles" in line.output


def test_a_category_that_is_added_to_a_line_takes_the_stock_of_its_partner():
    first = imported(tables(THERE_AND_BACK), "A", "C")
    with open("line.toml", "w", encoding="utf-8") as file:
        file.write(first.text.replace('stops = "all"', 'stops = "all", stock = "units"'))
    files = tables(THERE_AND_BACK, route_id={"4": "X"})
    assert stocks(imported(files, None, None, "--line", "line.toml")) == {"units"}
