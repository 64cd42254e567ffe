"""Which train `timerec import` takes a train's vehicles to become."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.feeds import FEEDS, imported, needs_feeds, run, table, tables
from timerec.clock import ONE_DAY

OUT = "A 7:00; B 7:10; C 7:20"
BACK = "C 7:30; B 7:40; A 7:50"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def linked(files, *links):
    return files | {"transfers.txt": table("from_trip_id,to_trip_id,transfer_type", links)}


def unheld(line):
    return [(*rule["trains"], rule["time"]) for rule in line.data.get("special", [])]


def total_delay(*options):
    return json.loads(run("solve", "line.toml", "--json", *options))["value"]


def test_a_train_that_turns_back_is_two_on_one_track():
    line = imported(tables({"1": "A 7:00; B 7:05 7:08; A 7:13"}), "A", "B")
    assert (line.becomes, line.loops) == ({"1": "1/2"}, [])
    assert [(rule.trains, rule.time, rule.holds_track) for rule in line.scenario.special] == [(("1", "1/2"), 180, True)]


def test_a_trip_that_turns_beyond_the_line_holds_no_track_meanwhile():
    line = imported(tables({"1": "A 7:00; B 7:05; C 7:10 7:15; B 7:20; A 7:25"}), "A", "B")
    assert (line.becomes, unheld(line)) == ({}, [("1", "1/2", "5m")])


def test_blocks_give_turnarounds_that_the_timetable_keeps():
    trips = {"1": "A 7:00; B 7:05", "2": "B 7:07; A 7:12", "3": "A 8:00; B 8:05", "4": "B 8:30; C 8:35; D 8:40"}
    line = imported(tables(trips | {"5": "B 9:00; A 9:05"}, block_id=dict.fromkeys("12345", "unit")), "A", "B")
    assert [(rule.trains, rule.time) for rule in line.scenario.special] == [(("1", "2"), 120), (("2", "3"), 300)]
    assert line.becomes == {"1": "2", "2": "3"}  # and 3 is not taken to become 5
    assert "2 stated by the feed, 0 guessed" in line.output


@pytest.mark.parametrize(("block", "becomes"), [({"1": "x", "2": "y"}, {"1": "2?"}), ({"0": "x", "1": "x"}, {})])
def test_a_block_that_ends_is_not_continued_but_a_block_of_one_trip_says_nothing(block, becomes):
    trips = {"0": "F 5:00; G 5:10", "1": OUT, "2": BACK}
    assert imported(tables(trips, block_id=block), "A", "C").becomes == becomes


@pytest.mark.parametrize(("kind", "becomes"), [(4, {"1": "2"}), (5, {"1": "2"}), (1, {})])
def test_linked_trips_share_their_vehicles(kind, becomes):
    line = imported(linked(tables({"1": "A 7:00; B 7:10", "2": "B 7:12; C 7:20"}), (1, 2, kind)), "A", "C")
    assert line.becomes == becomes
    assert total_delay("--delay", "1=10m") == (1200 if becomes else 600)


def test_a_link_outranks_a_block():
    files = tables({"1": OUT, "2": BACK, "3": "C 7:45; B 7:55; A 8:05"}, block_id={"1": "x", "2": "x"})
    line = imported(linked(files, (1, 3, 4)), "A", "C")
    assert (line.becomes, unheld(line)) == ({"1": "3"}, [])


def test_a_link_to_a_trip_of_another_day_says_nothing():
    files = tables({"1": OUT, "2": BACK, "3": "C 7:25; B 7:35; A 7:45"}, service_id={"3": "sunday"})
    assert imported(linked(files, (1, 3, 4)), "A", "C").becomes == {"1": "2?"}


def test_a_link_to_the_next_service_day():
    files = tables({"1": "A 23:50; B 24:05; C 24:15", "2": "C 0:20; B 0:30; A 0:40"})
    assert imported(linked(files, (1, 2, 4)), "A", "C").becomes == {"1/prev": "2"}


def test_both_halves_of_a_train_that_divides_wait_for_it():
    files = tables({"1": "A 7:00; B 7:10", "2": "B 7:13; C 7:20", "3": "B 7:20; A 7:30"})
    line = imported(linked(files, (1, 2, 4), (1, 3, 4)), "A", "C")
    assert (line.becomes, unheld(line)) == ({"1": "2"}, [("1", "3", "5m")])


def test_a_link_to_an_unknown_trip_is_left_out_with_a_warning():
    line = imported(linked(tables({"1": OUT, "2": BACK}), (1, 9, 4), (8, 2, 5)), "A", "C")
    assert (
        "transfers.txt: row 2: the trip_id '9' is not in trips.txt, so this link is left out, and 1 more" in line.output
    )
    assert line.becomes == {"1": "2?"}


@pytest.mark.parametrize(
    ("leaves", "block", "loops", "becomes", "special"),
    [
        ("7:35", "x", ["B"], {"1": "2"}, []),
        ("8:35", "x", [], {}, [("1", "2", "5m")]),
        ("7:35", "", [], {}, []),
    ],
)
def test_only_a_short_stated_wait_gets_a_track_of_its_own(leaves, block, loops, becomes, special):
    trips = {"1": "A 7:00; B 7:10", "2": f"B {leaves}; A 8:45", "3": "A 7:15; B 7:22; C 7:30"}
    line = imported(tables(trips, block_id={"1": block, "2": block}), "A", "C")
    assert (line.loops, line.becomes, unheld(line)) == (loops, becomes, special)
    assert ("1 more not guessed, as no track is free" in line.output) == (not block)


def test_a_guess_is_marked_and_makes_the_return_trip_wait():
    line = imported(tables({"1": OUT, "2": BACK}), "A", "C")
    assert line.becomes == {"1": "2?"}
    assert [(rule.guessed, rule.holds_track) for rule in line.scenario.special] == [(True, False)]  # it has one track
    assert "0 stated by the feed, 1 guessed" in line.output
    assert total_delay() == 0
    assert 3500 + 3200 < total_delay("--delay", "1=60m") <= 3600 + 3300  # less what they can make up at stops


@pytest.mark.parametrize(
    ("trips", "about"),
    [
        ({"1": OUT + "; D 7:25", "2": BACK}, {}),
        ({"1": OUT, "2": "D 7:25; " + BACK}, {}),
        ({"1": OUT, "2": "C 7:24; B 7:40; A 7:50"}, {}),
        ({"1": OUT, "2": BACK.replace("7:", "9:")}, {}),
        ({"1": OUT, "2": BACK}, {"route_id": {"2": "X"}}),
        ({"1": "A 7:00; B 7:10", "2": "B 7:20; C 7:30"}, {}),
    ],
    ids=["runs on", "comes from beyond", "too soon", "too late", "other category", "no turn-back"],
)
def test_what_is_not_guessed(trips, about):
    assert imported(tables(trips, **about), "A", "C").becomes == {}


@pytest.mark.parametrize(("agency", "becomes"), [("a", {"1": "2?"}), ("b", {})])
def test_vehicles_stay_with_their_operator(agency, becomes):
    files = tables({"1": OUT, "2": BACK}, route_id={"2": "S"})
    routes = [("R", "Local", 2, "a"), ("S", "Local", 2, agency)]
    files["routes.txt"] = table("route_id,route_short_name,route_type,agency_id", routes)
    assert imported(files, "A", "C").becomes == becomes


def test_vehicles_rather_go_back_to_where_they_came_from():
    trips = {"1": OUT, "2": "B 7:21; C 7:28", "3": "C 7:40; B 7:50; A 8:00", "4": "C 8:00; B 8:10"}
    trips |= {"5": "A 9:00; C 9:20 9:30; D 9:40", "6": "D 9:15; C 9:25 9:28; A 9:48"}  # C has two tracks
    assert imported(tables(trips), "A", "C").becomes == {"1": "3?", "2": "4?", "3": "5?"}


def test_of_two_guesses_for_one_track_the_shorter_wait_is_kept():
    trips = {"1": OUT, "2": "B 7:21; C 7:28", "3": "C 7:40; B 7:50", "4": "C 8:00; B 8:10; A 8:20"}
    line = imported(tables(trips), "A", "C")
    assert (line.becomes, line.loops) == ({"2": "3?"}, [])


def test_nothing_is_guessed_in_a_timetable_with_conflicts():
    line = imported(tables({"1": "A 7:00; B 7:20", "2": "A 7:05; B 7:10", "3": "B 7:30; A 7:40"}), "A", "B", safe=False)
    assert line.becomes == {}
    assert "1 more not guessed, as the timetable has conflicts" in line.output


@st.composite
def shuttles(draw):
    trips = {"all": "A 1:00; B 1:05; C 1:10; D 1:15"}
    for trip in range(draw(st.integers(4, 10))):
        first, last = draw(st.permutations(range(4)))[:2]
        step, leaves = 1 if first < last else -1, 60 * draw(st.integers(420, 540))
        times = [(stop, leaves + 360 * n) for n, stop in enumerate(range(first, last + step, step))]
        trips[str(trip)] = "; ".join(
            f"{'ABCD'[stop]} {ONE_DAY.time(time)} {ONE_DAY.time(time + 60)}" for stop, time in times
        )
    return trips


@pytest.mark.slow
@given(shuttles())
def test_guesses_add_neither_track_nor_conflicts(trips):
    line = imported(tables(trips), "A", "D", safe=False)
    # With an operator for each train, there is nothing to guess.
    files = tables(trips, route_id={trip: trip for trip in trips})
    files["routes.txt"] = table("route_id,route_short_name,route_type,agency_id", [(t, "Local", 2, t) for t in trips])
    plain = imported(files, "A", "D", safe=False)
    assert (line.stations, line.conflicts, plain.becomes) == (plain.stations, plain.conflicts, {})


@pytest.mark.slow
@needs_feeds
def test_a_real_line_is_on_time_with_its_guesses():
    line = imported(FEEDS / "romania", "Topliţa", "Braşov")
    assert line.becomes["11288"] == "11289?"
    assert "11261" not in line.becomes  # it runs on to Breţcu
    assert "Arcuş h." in line.having("halt")
    assert total_delay() == 0
