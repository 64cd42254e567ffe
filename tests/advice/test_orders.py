"""Orders: what each says, to whom, and how it keeps its number."""

import json
import re
from dataclasses import replace
from html import unescape

import pytest

from tests.support.moor import CASES
from timerec import disturb, read, solve
from timerec.advice.advise import holds_of, orders_for
from timerec.advice.causes import Cause, CauseKind
from timerec.advice.changes import CREEP, Given
from timerec.advice.holds import instructions
from timerec.advice.locations import Location
from timerec.advice.orders import Manner, Order, OrderKind, due, numbered
from timerec.advice.running_orders import running_orders
from timerec.clock import ONE_DAY
from timerec.railway.runs import schedule_of
from timerec.railway.trains import FeedCall, FeedTrip
from timerec.report.pages.page import page_html
from timerec.report.wording import summary
from timerec.report.wording.orders import in_full, sentence
from timerec.report.wording.terminal import result_text

LINE = read(CASES / "shift.toml")
LATE = {"train": "12", "delay": "20m"}


def solved(*events, now=None):
    scenario = disturb(LINE, events=events, now=now)
    return scenario, solve(scenario)


def told(*events, now=None):
    scenario, result = solved(*events, now=now)
    now = summary.moment(scenario) or 0
    return [
        f"{order.station}: {sentence(order, now, ONE_DAY)}" for order in numbered(orders_for(scenario, result), now)
    ]


@pytest.mark.parametrize(
    ("events", "orders"),
    [
        ([], []),
        (
            [LATE],
            [
                "Cray: Hold 11 at Cray until 7:43, for the connection from 12.",
                "Eaton: Hold 14 at Eaton until 8:05, for its vehicles from 11.",
            ],
        ),
        (
            [LATE, {"train": "11", "leaves_without": "12", "place": "Cray"}],
            [
                "Cray: Let 11 leave Cray without the connection from 12.",
                "Dale: Hold 12 at Dale until 7:35, to cross 11 there instead of at Cray.",
            ],
        ),
        (
            [{"train": "92", "delay": "22m"}],
            [
                "Cray: Hold 91 at Cray until 2:27 tomorrow, so that 92 arrives first at Dale.",
                "Dale: Cross 91 with 92 at Dale instead of at Cray.",
            ],
        ),
        (
            [{"train": "92", "delay": "20m"}],
            ["Dale: Hold 92 at Dale until 2:35 tomorrow, to cross 91 there instead of at Cray."],
        ),
        (
            [{"train": "13", "place": "Cray", "track": "2"}],
            [
                "Cray: Send 13 to track 2 at Cray instead of track 1.",
                "Cray: Send 14 to track 1 at Cray instead of track 2, as 13 needs that.",
            ],
        ),
        ([{"train": "91", "cancelled": True}], ["Aston: Cancel 91, the 2:00 tomorrow from Aston to Eaton."]),
        ([{"train": "13", "ends": "Dale"}], ["Dale: End 13 at Dale instead of at Eaton."]),
        ([{"train": "13", "skips": "Copse"}], ["Brook: Run 13 through Copse without its stop."]),
        (
            [{"train": "12", "starts": "Dale"}],
            ["Eaton: Cancel 12 from Eaton as far as Dale, as it starts there.", "Dale: Start 12 from Dale at 7:13."],
        ),
        (
            [{"train": "91", "ends": "Brook", "becomes": "92", "after": "5m"}],
            [
                "Eaton: Cancel 92 from Eaton as far as Brook, as it starts there.",
                "Brook: End 91 at Brook and turn it back as 92 to Aston, leaving at 2:37 tomorrow.",
            ],
        ),
        (
            [{"add": {"id": "X", "category": "local", "enters": "12:00", "from": "Brook", "to": "Dale"}}],
            ["Brook: Run the extra train X from Brook to Dale, leaving at 12:01."],
        ),
        (
            [{"train": "14", "waits_for": "13", "place": "Cray", "after": "2m"}],
            ["Cray: Keep the connection from 13 to 14 at Cray, with 2 min to change."],
        ),
        (
            [{"resource": "Aston-Brook", "from": "7:55", "to": "8:01"}],
            ["Aston: Hold 13 at Aston until 8:01, for the closure between Aston and Brook."],
        ),
    ],
)
def test_everything_that_someone_must_be_told_is_an_order(events, orders):
    assert told(*events) == orders


def test_a_turn_back_says_when_its_train_leaves_and_no_hold_repeats_that():
    orders = told({"train": "11", "ends": "Cray", "becomes": "12", "after": "30m"})
    assert "Cray: End 11 at Cray and turn it back as 12 to Aston, leaving at 7:50." in orders
    assert not [order for order in orders if "Hold 12 at Cray" in order]


def test_trains_that_are_never_in_one_station_together_get_no_crossing():
    """13 was to cross 14 at Cray. It is now so late that 14 has ended at Aston long before it sets out."""
    assert told({"train": "13", "delay": "150m"}) == []


def test_trains_that_pass_each_other_on_double_track_get_no_crossing():
    scenario, result = solved({"train": "13", "delay": "38m"})
    late, other = (result.times[name] for name in ("13", "14"))
    assert late[1] < other[-2] < next(time for time in late if time > late[1] + 300)  # both between Aston and Brook
    assert [order for order in orders_for(scenario, result) if order.kind == OrderKind.CROSS] == []


@pytest.mark.parametrize("decided_for", ["L5", "L6"])
def test_a_track_for_one_trip_of_a_working_is_ordered_for_both(decided_for):
    first_line = json.loads((CASES / "incidents" / "two-tracks.jsonl").read_text().splitlines()[0])
    scenario = disturb(read(CASES / "incidents" / "tracks-1.json"), events=[first_line | {"train": decided_for}])
    orders = orders_for(scenario, solve(scenario, workers=1, work_limit=2000))
    said = {sentence(order, 0, ONE_DAY) for order in orders if order.kind == OrderKind.TRACK}
    assert said == {"Send L5 to track 3 at D.", "Send L6 to track 3 at D."}


def test_a_train_that_waits_for_a_track_where_it_starts_and_then_on_it_gets_one_order():
    station = {"resource": "Aston", "from": "7:50", "to": "8:10"}
    scenario, result = solved(station)
    assert (
        told(station)[0] == "Aston: Hold 13 at Aston, clear of the running lines, until 8:11, for the closure at Aston."
    )
    scenario = disturb(scenario, events=[{"resource": "Aston-Brook", "from": "7:50", "to": "8:20"}])
    enters, *later = result.times["13"]
    schedule = {"13": [enters, *(time + 600 for time in later)]}
    scenario = scenario.of_trains(train for train in scenario.trains if train.id == "13")
    holds = [held for held in instructions(scenario, schedule) if held.place == "Aston"]
    assert [held.kind for held in holds] == ["outside", "hold"]
    (order,) = running_orders(scenario, schedule_of(schedule), holds)
    assert (order.start, order.time, order.mark) == (holds[0].start, schedule["13"][1], holds[0].key)


def test_only_a_train_that_comes_from_beyond_the_line_is_held_outside():
    trip = FeedTrip(stops=((2, "Aston"),), elsewhere=(FeedCall(1, "far", 25_000, 25_000),))
    line = replace(LINE, trains=tuple(replace(t, trip=trip) if t.id == "13" else t for t in LINE.trains))
    scenario = disturb(line, events=[{"resource": "Aston", "from": "7:50", "to": "8:10"}])
    assert "Hold 13 outside Aston until 8:10, for the closure at Aston." in result_text(scenario, solve(scenario))


@pytest.mark.parametrize(
    ("event", "first"),
    [
        (LATE, "12 is late"),
        ({"train": "12", "departed": "Eaton", "time": "7:25"}, "12 is late"),
        ({"resource": "Dale-Eaton", "from": "6:00", "to": "7:30", "speed": 15}, "the speed restriction between"),
        ({"resource": "Dale-Eaton", "from": "7:00", "to": "7:25"}, "the closure between"),
    ],
)
def test_the_first_cause_is_passed_on_through_a_connection_and_a_working(event, first):
    assert f"for its vehicles from 11. (first cause: {first}" in result_text(*solved(event))


def test_a_crossing_that_has_moved_names_its_first_cause_with_or_without_a_hold():
    scenario, result = solved({"resource": "Dale-Eaton", "from": "26:00", "to": "26:26"})
    crossings = [order for order in orders_for(scenario, result) if order.kind == OrderKind.CROSS]
    assert [order.manner for order in crossings] == [None]
    assert "(first cause: the closure between" in in_full(crossings[0], 0, ONE_DAY)
    closure = Cause(CauseKind.CLOSURE, "A", location=Location("Cray"))
    held = hold("A", 600, cause=Cause(CauseKind.CROSSING, "A", ("X",), because=closure))
    assert in_full(replace(held, kind=OrderKind.CROSS), 0, ONE_DAY).endswith("(first cause: the closure at Cray)")


def test_a_hold_of_a_few_seconds_is_no_order():
    scenario, result = solved({"resource": "Aston-Brook", "from": "7:55", "to": "8:00:10"})
    assert [held.wait for held in holds_of(scenario, result)] == [11]
    assert "No orders.\nLeft to the signals: 1 hold of under 30 s." in result_text(scenario, result)


def test_an_order_that_has_been_carried_out_is_not_listed_and_tomorrow_ends_at_midnight():
    events = {"train": "13", "ends": "Dale"}, {"train": "91", "cancelled": True}
    assert told(*events, now="24:30") == ["Aston: Cancel 91, the 2:00 from Aston to Eaton."]


def test_moments_are_said_as_on_the_telephone():
    said = [ONE_DAY.spoken(hours * 3600 + 1200, 30 * 3600) for hours in (23, 27, 51, 75)]
    assert said == ["23:20 yesterday", "3:20", "3:20 tomorrow", "3:20 in 2 days"]


def test_the_terminal_and_the_page_have_the_same_orders():
    scenario, result = solved(LATE, {"train": "92", "delay": "20m"}, {"train": "13", "ends": "Dale"})
    printed = re.findall(
        r"(?m)^ *(\d+) +\d+:\d\d(?: tomorrow)? +(\w+) +(.*?\.)(?: \(.*\))?$", result_text(scenario, result)
    )
    entry = r'<strong>(\d+)</strong> (\w+),.*?<span class="said">(.*?)</span>'
    shown = re.findall(entry, page_html(scenario, {"total-delay": result}))
    assert len(printed) == 4
    assert [(number, station, unescape(re.sub("</?b>", "", said))) for number, station, said in shown] == printed


def test_late_trains_that_have_ended_are_not_denied():
    assert "No train is late now; 1 train ended late earlier." in result_text(
        *solved({"train": "13", "arrived": "Eaton", "time": "8:55"}, now="12:00")
    )


def hold(train, until, **keys):
    waits = {"time": until, "manner": Manner.HOLD, "location": Location("Cray")}
    return Order(OrderKind.HOLD, (train, "X"), ("Cray",), 100, until, **waits, **keys)


def changes(given):
    return [(kind, order.number) for kind, order in given.changes]


def test_an_order_keeps_its_number_and_no_number_is_given_twice():
    given = Given.first([hold("A", 600), hold("B", 900)], 0).followed_by([hold("C", 300), hold("B", 1200)], 10)
    assert changes(given) == [("new", 3), ("changed", 2), ("lifted", 1)]
    later = given.followed_by([*given.orders, hold("D", 700)], 20)
    assert changes(later) == [("new", 4)]
    assert changes(later.followed_by([*later.orders, hold("A", 600)], 30)) == [("changed", 1)]


def test_a_wait_keeps_its_number_whatever_it_is_for():
    plain = hold("A", 600)
    crossing = replace(plain, kind=OrderKind.CROSS, stations=("Cray", "Dale"))
    without_a_track = replace(plain, location=Location("Cray", outside=True))
    given = Given.first([plain], 0)
    for now, order in enumerate([crossing, without_a_track, plain]):
        given = given.followed_by([order], now)
        assert changes(given) == [("changed", 1)]


def test_a_crossing_is_not_lifted_when_a_hold_takes_it_in():
    crossing = Order(OrderKind.CROSS, ("A", "X"), ("Cray", "Dale"), 50, 500)
    both = replace(hold("A", 600), kind=OrderKind.CROSS, stations=crossing.stations)
    given = Given.first([crossing, replace(hold("A", 600), trains=("A", "Y"))], 0).followed_by([both], 10)
    assert (changes(given), [order.number for order in due(given.orders, 10)]) == ([("changed", 2)], [2])


def test_small_changes_are_not_told_until_they_add_up():
    given = Given.first([hold("A", 600)], 0).followed_by([hold("A", 620)], 10)
    assert (changes(given), sentence(given.orders[0], 0, ONE_DAY)) == ([], "Hold A at Cray until 0:10.")
    assert changes(given.followed_by([hold("A", 640)], 20)) == [("changed", 1)]
    assert changes(given.followed_by([hold("A", 560)], 20)) == []  # it would be said as 0:10 too
    assert changes(given.followed_by([replace(hold("A", 600), trains=("A", "Y"))], 20)) == [("changed", 1)]


def test_a_hold_that_keeps_slipping_is_told_once_more_with_an_open_end():
    given, told = Given.first([hold("A", 600)], 0), []
    for now in range(60, 1200, 60):
        given = given.followed_by([hold("A", 600 + now)], now, CREEP)
        told += [sentence(order, now, ONE_DAY) for _, order in given.changes]
    assert (told, given.orders[0].until) == (["Hold A at Cray until 0:11 or later."], 1740)

    def then(order):
        return [(kind, sentence(o, 0, ONE_DAY)) for kind, o in given.followed_by([order], 120, CREEP).changes]

    assert then(hold("A", 1500)) == then(given.orders[0]) == []
    assert then(hold("A", 540)) == [("changed", "Hold A at Cray until 0:09.")]
    assert then(hold("A", 2400)) == [("changed", "Hold A at Cray until 0:40.")]
    assert then(replace(hold("A", 1800), trains=("A", "Y"))) == [("changed", "Hold A at Cray until 0:30.")]
    given = Given.first([replace(hold("A", 600), trains=("A",))], 0)
    assert then(replace(hold("A", 660), trains=("A",))) == [("changed", "Hold A at Cray until 0:11.")]


def test_a_hold_near_the_least_does_not_flicker_but_one_that_has_shrunk_is_lifted():
    assert changes(Given.first([hold("A", 135)], 0).followed_by([hold("A", 125, trifle=True)], 10)) == []
    assert changes(Given.first([hold("A", 600)], 0).followed_by([hold("A", 125, trifle=True)], 10)) == [("lifted", 1)]


def test_an_order_that_is_over_is_not_lifted_and_is_the_same_if_it_is_needed_again():
    given = Given.first([hold("A", 600)], 0).followed_by([], 610)
    assert (changes(given), changes(given.followed_by([hold("A", 900)], 640))) == ([], [("changed", 1)])


def test_two_trips_of_the_same_vehicles_do_not_cross():
    calls = [("In", "Aston", "", "7:06"), ("In", "Brook", "7:16", "7:24")]
    calls += [("Out", "Brook", "6:50", "6:52"), ("Out", "Aston", "7:02", "")]
    rows = [dict(zip(("train", "station", "arrival", "departure"), call, strict=True)) for call in calls]
    stations = [{"name": "Aston", "km": 0}, {"name": "Brook", "km": 10}]
    rules, categories = {"crossing": 60, "non_simultaneous_arrival": 60}, [{"id": "local", "priority": 1}]
    line = read({"rules": rules, "categories": categories, "line": {"stations": stations}}, timetable=rows)
    orders = solve(disturb(line, events=[{"train": "In", "becomes": "Out"}], wait_outside=True)).orders
    assert orders and not [order for order in orders if order["sentence"].startswith("Cross")]
