"""A feed's message is a state: what its parts mean, what a later one takes back, and what outranks it."""

import json
import random
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import timerec
from tests.support.feeds import FEEDS, case, imported, needs_feeds
from tests.support.live import json_lines, live
from tests.support.messages import message, trip, unix
from tests.support.paths import ROOT
from timerec.cli import main
from timerec.formats.gtfs.realtime import TripUpdates
from timerec.live.feed.polling import Poller
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.situation.disturb import situation
from timerec.situation.feed import extras_of, follow
from timerec.situation.log import Log

CASES = ROOT / "tests" / "cases" / "feeds"
ORIGIN = unix("00:00", zone="Europe/Berlin")
CALLS = {"A": (0, 0), "B": (480, 540), "C": (1020, 1140), "D": (1620, 1680), "E": (2160, 2160)}
"""Those of 101 and 103, from their departures at 8:00 and 9:00."""


def at(clock):
    hours, minutes = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes


def past(stop, arrival=None, departure=None, **more):
    times = {"arrival": arrival, "departure": departure}
    return {"stop_id": stop} | {key: {"time": ORIGIN + at(time), **more} for key, time in times.items() if time}


def late(stop, minutes):
    return {"stop_id": stop, "departure": {"delay": 60 * minutes}}


def skipped(stops):
    return [{"stop_id": stop, "schedule_relationship": "SKIPPED"} for stop in stops]


CANCELLED = trip("t101", schedule_relationship="CANCELED")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("base")):
        scenario = imported(case("base"), "Ashby", "Eskell").scenario
    return replace(scenario, special=())


class Solved:
    def __init__(self, feed, source):
        self.line = imported(feed, "Ashby", "Eskell") if feed else None
        if isinstance(source, bytes):
            Path("m.pb").write_bytes(source)
        command = ["solve", "line.toml", "--realtime", "m.pb" if isinstance(source, bytes) else str(source)]
        result = CliRunner().invoke(main, [*command, "--json", "-o", "plan.csv"], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        self.data, self.warnings = json.loads(result.stdout), " ".join(result.stderr.split())
        self.times = {train["id"]: train["times"] for train in self.data["trains"]}
        self.planned = {train.id: train for train in timerec.read("line.toml").trains}

    def late(self):
        trains = (train for name, train in self.planned.items() if train.arrives(self.times.get(name, ())))
        return {
            train.id: self.times[train.id][-1] - train.due for train in trains if self.times[train.id][-1] > train.due
        }


def solved(name):
    return Solved(case(name), CASES / name / "m.txtpb")


def test_a_train_whose_every_stop_is_skipped_does_not_run_and_nobody_waits_for_it():
    result = solved("skipped-all")
    assert ("101" in result.times, result.late()) == (False, {"102": 780})  # it makes up a minute at Corve


@pytest.mark.parametrize("name", ["skipped-tail", "replacement"])
def test_a_train_ends_where_its_stops_end(name):
    result = solved(name)
    assert len(result.times["101"]) == result.planned["101"].step_at("Corve") + 2
    assert result.times["101"][1] >= at("8:35")


def test_a_train_starts_where_its_stops_start():
    result = solved("skipped-head")
    assert len(result.times["101"]) == len(result.planned["101"].route) - result.planned["101"].step_at("Corve") + 1
    assert result.times["101"][1] == at("8:34")


def test_added_and_duplicated_trips_are_extra_trains():
    result = solved("added")
    assert result.times.keys() - result.planned.keys() == {"x1", "x2"}
    assert (result.times["x1"][1] >= at("8:20"), result.times["x2"][1]) == (True, at("7:50"))


def test_a_trip_without_an_id_is_found_by_its_route_direction_and_start():
    times = solved("no-trip-id").times
    assert (times["101"][1], times["102"][1]) == (at("8:10"), at("8:00"))


def test_times_that_go_backwards_cost_that_trips_update_and_raise_no_alarm():
    result = solved("backwards-alarm")
    assert "the update on 101 is left out: its times go backwards" in result.warnings
    assert (result.data["stuck"], result.late()) == ([], {"102": 420})


def test_a_stop_id_outranks_its_number():
    assert solved("sequence-mismatch").late()["101"] == 120


@pytest.mark.parametrize("name", ["stop-twice-out", "stop-twice-back"])
def test_a_stop_that_comes_twice_is_told_apart(name):
    assert solved(name).late() == {"201/2": 900}


def test_a_train_runs_while_any_of_its_portions_does():
    result = solved("portion-cancel")
    assert (result.times["101"][1], len(result.times["101"])) == (
        at("8:10"),
        result.planned["101"].step_at("Corve") + 2,
    )
    both = message(ORIGIN + at("7:55"), CANCELLED, trip("t901", schedule_relationship="CANCELED"))
    assert "101" not in Solved(None, both).times


def test_a_train_is_as_late_as_its_latest_portion():
    assert solved("portion-delay").times["101"][1] == at("8:15")
    both = message(ORIGIN + at("7:55"), trip("t101", late("A", 20)), trip("t901", late("A", 5)))
    assert Solved(None, both).times["101"][1] == at("8:20")


def test_a_cancellation_that_is_gone_is_taken_back():
    imported(case("uncancel"), "Ashby", "Eskell")
    live("init", "day.db", "line.toml")
    for name, now, runs in ("m1", "7:40", False), ("m2", "7:50", True):
        live("run", "day.db", "--once", "--now", now, "--realtime", CASES / "uncancel" / f"{name}.txtpb")
        assert ("101" in [t["id"] for t in json.loads(live("show", "day.db", "--json").stdout)["trains"]]) == runs


def changed(name, table, old, new):
    feed = case(name)
    return feed | {key: feed[key].replace(old, new) for key in table}


def test_a_time_at_a_stop_before_the_line_comes_in_with_the_train():
    feed = changed(
        "sequence-mismatch", ["stop_times.txt"], b"t102,08:00", b"t102,07:50:00,07:50:00,F,0,0,0\nt102,08:00"
    )
    assert Solved(feed, message(ORIGIN + at("7:45"), trip("t102", past("F", None, "7:56")))).times["102"][1] == at(
        "8:06"
    )


def test_a_trip_id_may_begin_with_a_minus():
    feed = changed("base", ["stop_times.txt", "trips.txt"], b"t101", b"-4711")
    result = Solved(feed, message(ORIGIN + at("7:55"), trip("-4711", late("A", 1))))
    assert result.times["101"][1] == at("8:01")
    assert not [cell for row in result.line.rows for cell in row.values() if cell.startswith("-")]


def test_a_start_off_the_grid_of_its_frequency_is_the_nearest_train_or_one_more():
    feed = case("base") | {"frequencies.txt": "trip_id,start_time,end_time,headway_secs\nt151,18:00:00,21:00:00,3600\n"}
    starts = [trip("t151", start_time=start, start_date="20260311") for start in ("18:07:00", "20:00:00", "20:25:00")]
    times = Solved(feed, message(ORIGIN + at("17:50"), *starts)).times
    assert {name: own[1] for name, own in times.items() if "@" in name} == {
        "151@18:00": at("18:07"),
        "151@19:00": at("19:00"),
        "151@20:00": at("20:00"),
        "151@20:25": at("20:25"),
    }


def test_what_is_left_out_is_counted_by_its_cause():
    updates = [
        trip("nobody"),
        trip("nobody else"),
        trip("t101", start_date="20260312"),
        trip("t102", start_date="soon"),
        trip("x", schedule_relationship="NEW"),
        {"trip": {"route_id": "R"}},
        trip("t103", {"stop_sequence": 4, "stop_id": "Z"}, {"stop_id": "B", "arrival": {"time": 5}}),
        trip("y", past("A", None, "12:00"), past("B", "11:00"), schedule_relationship="ADDED"),
    ]
    assert Solved(case("base"), message(ORIGIN + at("7:55"), *updates)).warnings == (
        "m.pb: updates for 1 train; 6 unknown trips skipped: 2 not on this line, 1 of another day, 1 with a start_date "
        "that is no date, 1 added without times, 1 with neither a trip_id nor a route and a start_time; 2 stop updates "
        "skipped: 1 at no stop of the trip, 1 with a time of another day "
        "warning: m.pb: the trip 'y' is left out: its times go backwards"
    )


@pytest.mark.slow
@needs_feeds
def test_the_belgian_message_raises_no_alarm():
    imported(str(FEEDS / "sncb" / "gtfs.zip"), "De Pinte", "Renaix", day="2019-06-04", safe=False)
    result = Solved(None, FEEDS / "sncb" / "tripupdates.pb")
    assert (result.data["stuck"], result.late()["787"] >= 60) == ([], True)
    assert "the update on 8961 is left out" in result.warnings


class Followed:
    """A log in memory that takes one message after another."""

    def __init__(self, scenario):
        self.log, self.reader, self.open, self.now = Log(scenario, lambda text: None), TripUpdates(scenario), [], 0

    def take(self, now, *updates, **header):
        self.now = at(now) if isinstance(now, str) else now
        read = self.reader.read(message(ORIGIN + self.now, *updates, **header), "feed", None, extras_of(self.log))
        self.open, self.warnings = follow(self.log, read, self.open)
        return self

    def enter(self, event):
        self.log.admit(event, self.now)
        return self

    def train(self, name="101"):
        return self.log.amended()[1][name]

    def record(self, name="101"):
        return self.log.record(self.train(name), self.now)

    def way(self, name="101"):
        train = self.train(name)
        return "".join(r.place[0] for r in train.route if r.type == "station" and r.place in train.stops)

    def leaves(self, place, name="101"):
        times = timerec.solve(situation(self.log, self.now), workers=1).times[name]
        return times[self.train(name).step_at(place) + 1]


@pytest.fixture
def feed(base):
    return Followed(base.of_trains(train for train in base.trains if train.id in ("101", "103")))


@pytest.mark.parametrize(("stops", "way"), [("C", "ABDE"), ("AB", "CDE"), ("DE", "ABC"), ("ACE", "BD")])
def test_skipped_stops_that_are_gone_are_taken_back(feed, stops, way):
    assert feed.take("7:50", trip("t101", *skipped(stops))).way() == way
    assert feed.take("7:51", trip("t103")).way() == "ABCDE"


def test_what_lies_behind_stays_when_the_feed_drops_it(feed):
    feed.take("7:50", trip("t101", *skipped("AB")), trip("t103", schedule_relationship="CANCELED"))
    assert feed.take("8:05", trip("t101", *skipped("B")), trip("t103", *skipped("ABCDE"))).way() == "CDE"
    assert feed.take("8:15", trip("t101", late("C", 0)), trip("t103", *skipped("ABCDE"))).way() == "CDE"
    assert feed.take("9:12", trip("t103", *skipped("CDE"))).record("103").cancelled
    feed.take("9:40")
    assert (feed.way(), feed.record("103").cancelled, feed.open, feed.warnings) == ("CDE", True, [], {})


@pytest.mark.parametrize(("minutes", "way"), [(0, "ABC"), (10, "ABCDE")])
def test_a_train_that_leaves_the_feed_has_ended_short_only_if_it_can_have_come_so_far(feed, minutes, way):
    assert feed.take("8:15", trip("t101", late("C", minutes), *skipped("DE"))).take("8:20").way() == way


def test_a_past_time_is_a_report_that_the_feed_may_correct(feed):
    assert feed.take("8:03", trip("t101", past("A", None, "8:02"))).record().times == {1: at("8:02")}
    assert feed.take("8:04", trip("t101", past("A", None, "8:01"))).record().times == {1: at("8:01")}
    assert feed.take("8:05", trip("t101", late("B", 10))).record().times == {1: at("8:01")}
    assert feed.leaves("Brill") == at("8:19")
    assert feed.take("8:06", trip("t101", past("A", None, "8:20"))).record().times == {}
    assert feed.leaves("Ashby") == at("8:20")


def test_a_past_time_is_a_forecast_while_it_is_uncertain_or_was_not_seen(feed):
    assert feed.take("8:03", trip("t101", past("A", None, "8:02", uncertainty=60))).record().times == {}
    assert (
        feed.take("8:04", trip("t101", past("A", None, "8:02")) | {"timestamp": ORIGIN + at("7:58")}).record().times
        == {}
    )
    assert feed.take("8:05", trip("t101", past("A", None, "8:02", uncertainty=0))).record().times == {1: at("8:02")}
    assert feed.take("8:06", trip("t101", past("A", None, "8:02", uncertainty=30))).record().times == {}


def test_a_time_that_is_far_too_early_is_no_report(feed):
    assert feed.take("8:10", trip("t103", past("B", "8:08"))).record("103").times == {}
    assert feed.warnings == {"103": "the update on 103 is left out: it would be 1 h early at Brill"}


def test_a_train_that_is_cancelled_on_its_way_ends_at_its_next_station(feed):
    feed.take("8:03", trip("t101", past("A", None, "8:02")))
    assert (feed.take("8:04", CANCELLED).way(), feed.record().cancelled) == ("AB", False)


def test_a_replacement_that_runs_earlier_is_another_train(feed):
    feed.take("7:30", trip("t101", past("A", None, "7:45"), past("C", "8:02"), schedule_relationship="REPLACEMENT"))
    assert (feed.record().cancelled, feed.way("101/new"), feed.leaves("Ashby", "101/new")) == (True, "AC", at("7:45"))


def test_an_extra_train_keeps_its_timetable_once_it_runs_and_goes_if_it_never_does(feed):
    def extra(*stops):
        return trip("x", *stops, schedule_relationship="NEW")

    assert feed.take("11:00", extra(past("A", None, "12:00"), past("C", "12:20"))).train("x").booked(1) == at("12:00")
    assert "x" not in feed.take("11:10").log.amended()[1]
    feed.take("11:20", extra(past("A", None, "12:10"), past("B", "12:18", "12:19"), past("C", "12:30")))
    feed.take("12:13", extra(past("A", None, "12:12"), past("B", "12:20", "12:21"), past("C", "12:32")))
    feed.take("12:25", extra(past("C", "12:35")))
    assert (feed.way("x"), feed.train("x").booked(1), feed.record("x").times) == ("ABC", at("12:10"), {1: at("12:12")})
    assert feed.take("13:00").way("x") == "ABC"


def test_a_copy_that_is_sent_in_both_ways_runs_once(feed):
    copy = trip("t101", schedule_relationship="DUPLICATED") | {
        "trip_properties": {"trip_id": "x", "start_time": "12:00:00"}
    }
    feed.take("11:00", trip("t101", schedule_relationship="ADDED", start_time="12:00:00"), copy)
    assert list(feed.log.amended()[1]) == ["101", "103", "x"]


def test_a_differential_message_changes_only_its_own_trips(feed):
    feed.take("7:50", CANCELLED)
    assert feed.take("7:51", trip("t103", late("A", 5)), incrementality="DIFFERENTIAL").record().cancelled
    assert not feed.take("7:52", trip("t103")).record().cancelled


@pytest.mark.parametrize("first", ["person", "feed"])
def test_what_a_person_has_entered_outranks_the_feed(base, first):
    def both(event, now, *updates):
        feed = Followed(base.of_trains(base.trains[:1]))
        return feed.enter(event).take(now, *updates) if first == "person" else feed.take(now, *updates).enter(event)

    one, on_time = {"train": "101"}, [past("A", None, "8:00"), past("B", "8:08", "8:09")]
    assert both(one | {"delay": "2m"}, "7:50", trip("t101", late("A", 10), late("C", 20))).leaves("Corve") == at("8:21")
    assert both(one | {"delay": "20m"}, "7:50", trip("t101", late("A", 5))).leaves("Ashby") == at("8:20")
    assert both(one | {"cancelled": True}, "8:10", trip("t101", *on_time, late("C", 5))).record().cancelled
    assert not both(one | {"delay": 0}, "7:50", CANCELLED).record().cancelled
    assert both(one | {"departed": "Ashby", "time": "8:09"}, "8:10", trip("t101", *on_time)).record().times == {
        1: at("8:09")
    }
    failed = both(one | {"stands": "Ashby"}, "8:10", trip("t101", *on_time, late("C", 5))).record()
    assert (failed.fails_at, failed.times) == (0, {})
    assert both(one | {"ends": "Dunsop"}, "7:50", trip("t101", *skipped("DE"))).way() == "ABCD"


def test_a_persons_event_outlasts_the_feeds_and_a_persons_withdrawal_holds(feed):
    cancelled = {"train": "101", "cancelled": True}
    assert feed.take("7:40", CANCELLED).enter(cancelled).take("7:41").record().cancelled
    feed.take("7:42", trip("t103", *skipped("C"))).enter({"train": "103", "skips": "Corve", "withdraw": True})
    assert feed.take("7:43", trip("t103", *skipped("C"))).way("103") == "ABCDE"


def test_the_feed_counts_again_when_a_persons_forecast_has_lapsed(feed):
    feed.enter({"train": "101", "delay": "2m"})
    assert feed.take("8:12", trip("t101", late("B", 2), late("C", 20))).leaves("Corve") == at("8:39")


@st.composite
def days(draw):
    """Messages on 101, 103 and an extra train. The past times in them are true, and all else is drawn anew for each."""
    lateness = {name: 60 * draw(st.integers(0, 10)) for name in ("t101", "t103")}
    moments = sorted(draw(st.sets(st.integers(at("7:40") // 60, at("9:20") // 60), min_size=2, max_size=5)))
    messages = []
    for now in (60 * minute + 5 for minute in moments):
        updates = []
        for name, start in ("t101", at("8:00")), ("t103", at("9:00")):
            times = {stop: [start + lateness[name] + time for time in pair] for stop, pair in CALLS.items()}
            behind = [stop for stop in CALLS if times[stop][1] <= now]
            ahead = [stop for stop in CALLS if start + CALLS[stop][0] > now and stop not in behind]
            kind = draw(st.sampled_from(["absent", "late", "late", "skips", "cancelled"]))
            stops = [
                {"stop_id": stop, "departure": {"time": ORIGIN + times[stop][1]}}
                for stop in behind[draw(st.integers(0, len(behind))) :]
            ]
            # A train that has passed a stop, or has ended short of it, by the last message has done so for good.
            reached = dict(zip("ABCDE", [0, 0, *(CALLS[stop][0] for stop in "BCD")], strict=True))
            future = [stop for stop in ahead if start + reached[stop] > 60 * moments[-1] + 5]
            left_out = draw(st.sets(st.sampled_from(future))) if kind == "skips" and future else ()
            for stop in ahead:
                minutes = lateness[name] // 60 + draw(st.integers(0, 15))
                stops += skipped(stop) if stop in left_out else [late(stop, minutes)] * draw(st.booleans())
            if kind == "cancelled" and len(future) == len(CALLS):
                updates.append(trip(name, schedule_relationship="CANCELED"))
            elif kind != "absent":
                updates.append(trip(name, *stops))
        if minutes := draw(st.sampled_from([0, 0, 10, 30])):
            calls = past("E", None, f"11:{minutes}"), past(draw(st.sampled_from("AC")), f"12:{minutes}")
            updates.append(trip("x", *calls, schedule_relationship="ADDED"))
        messages.append((now, updates))
    return messages


def future_of(log, now):
    trains = log.amended(now)[1].values()
    return {train.id: (train, log.record(train, now)) for train in trains}


@pytest.mark.slow
@given(days())
def test_a_series_of_messages_leaves_what_the_last_and_the_past_times_alone_do(base, messages):
    line = base.of_trains(train for train in base.trains if train.id in ("101", "103"))
    series, alone, (now, last) = Followed(line), Followed(line), messages[-1]
    with Store.create("day.db", line) as store:
        Path("day.db").unlink()
        poller = Poller(store, "feed", {}, print)
        for moment, updates in messages:
            series.take(moment, *updates)
            poller.take(message(ORIGIN + moment, *updates), moment)
            store.snapshot(moment, 0)
        stored = future_of(store.journal(), now)
    history = {name: {} for name in ("t101", "t103")}
    for update in (update for _, updates in messages for update in updates if update["trip"]["trip_id"] in history):
        stops = (stop for stop in update["stop_time_update"] if "time" in stop.get("departure", {}))
        history[update["trip"]["trip_id"]] |= {stop["stop_id"]: stop for stop in stops}
    alone.take(now, *(trip(name, *(stops[key] for key in sorted(stops))) for name, stops in history.items() if stops))
    alone.take(now, *last)
    assert future_of(series.log, now) == future_of(alone.log, now) == stored


def nonsense(chance, now):
    """A trip update of random parts."""

    def some(**choices):
        return {key: chance.choice(own) for key, own in choices.items() if chance.random() < 0.6}

    def timing():
        times = [ORIGIN + now + 60 * chance.randint(-40, 40) for _ in range(8)] + [1, -5, 2**62]
        return some(time=times, delay=[0, 60, 900, -300, 2**31 - 1], uncertainty=[0, 0, 0, 30, -1])

    def stop():
        kinds = ["SCHEDULED"] * 4 + ["SKIPPED", "SKIPPED", "NO_DATA"]
        return some(stop_sequence=range(7), schedule_relationship=kinds, arrival=[timing()], departure=[timing()])

    kinds = ["SCHEDULED"] * 4 + ["ADDED", "NEW", "CANCELED", "REPLACEMENT", "DUPLICATED", "UNSCHEDULED", "DELETED"]
    starts = {"start_time": ["08:00:00", "8:20", "99:00:00", "x"], "start_date": ["20260311"] * 4 + ["00010101", "-"]}
    names = chance.choice(["ABCDE", "ABCDE", "EDCBA", "ABCBA", "CAZEE"])
    return {
        "trip": {"trip_id": chance.choice(["t101", "t101", "t102", "t201", "x", "", "=\n"]), "route_id": "R"}
        | some(schedule_relationship=kinds, direction_id=[0, 1], **starts),
        "trip_properties": some(trip_id=["x", "101"], **starts),
        "stop_time_update": [stop() | some(stop_id=name) for name in names if chance.random() < 0.7],
    } | some(delay=[0, 300, -60, 2**31 - 1], timestamp=[ORIGIN + now, 1, 2**63])


def bear_nonsense(line, seed):
    chance = random.Random(seed)
    with Store.create(f"{seed}.db", line) as store:
        poller, loop = Poller(store, "feed", {}, print), Dispatcher(store, Policy(silence="on-time", time_limit=30))
        for now in sorted(chance.sample(range(at("7:40"), at("8:50")), 5)):
            poller.take(message(ORIGIN + now, *(nonsense(chance, now) for _ in range(3))), now)
            latest = loop.cycle(now).latest
            assert not (latest and latest.failure), seed


@pytest.mark.slow
def test_no_trip_costs_the_message_or_the_schedule():
    line = imported(case("stop-twice-out"), "Ashby", "Eskell").scenario
    for seed in range(12):
        bear_nonsense(line, seed)


@pytest.mark.parametrize("later", [[], [trip("t101", late("A", 2))]], ids=["gone", "less"])
def test_the_loop_keeps_no_trace_of_a_delay_that_is_taken_back(base, later):
    def schedule(name, *messages):
        with Store.create(name, base) as store:
            poller, loop = Poller(store, "feed", {}, print), Dispatcher(store, Policy(silence="on-time", time_limit=30))
            for now, updates in messages:
                poller.take(message(ORIGIN + at(now), *updates), at(now))
                result = loop.cycle(at(now)).in_force.result
            return dict(result.times)

    assert schedule("a.db", ("7:55", [trip("t101", late("A", 20))]), ("8:05", later)) == schedule(
        "b.db", ("8:05", later)
    )


def test_a_day_with_a_feed_can_be_replayed_and_fleeting_forecasts_are_not_kept(base):
    with Store.create("day.db", base) as store:
        poller = Poller(store, "feed", {}, print)
        for number, seconds in enumerate([600] * 10 + list(range(200, 240)) + [300] * 10):
            now, stop = at("7:20") + 30 * number, {"stop_id": "A", "departure": {"delay": seconds}}
            poller.take(message(ORIGIN + now, trip("t101", stop), trip("t103", *skipped("C" * (number < 5)))), now)
            store.snapshot(now, 0)
        reports = list(store.reports())
        assert len(reports) < 15
        with Store.create("again.db", base) as again:
            assert all(outcome is True for outcome in again.report_all(reports))
            assert future_of(again.journal(), now) == future_of(store.journal(), now)
            assert again.journal().record(base.trains[0], at("7:22")).expected == {0: base.trains[0].enters + 600}


@pytest.mark.parametrize(
    "text",
    [
        '[{"train": "101", "delay": "1m"}, {"train": "102", "delay": "2m"}]',
        '# two delays\n[\n  {"train": "101",\n   "delay": "1m"},\n  {"train": "102", "delay": "2m"}\n]\n',
        '\ufeff# two delays\n{"train": "101", "delay": "1m"}\n\n  // the second\n{"train": "102", "delay": "2m"}',
    ],
    ids=range(3),
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_events_may_be_one_array_and_have_comments(base, text, encoding):
    from timerec.formats.events.lines import read_lines

    Path("events.json").write_bytes(text.lstrip("\ufeff" * (encoding != "utf-8")).encode(encoding))
    assert [json.loads(line)["train"] for line in read_lines("events.json").values()] == ["101", "102"]
    Store.create("day.db", base).close()
    assert live("report", "day.db", stdin=Path("events.json").read_bytes()).stdout.count("stored") == 2


def test_a_fault_in_an_array_of_events_has_its_place(base):
    Store.create("day.db", base).close()
    events = [{"train": "101", "delay": "1m"}, {"train": "100", "delay": "1m"}]
    assert "event 2: refused: unknown train '100'" in live("report", "day.db", stdin=json.dumps(events)).stderr
    assert "line 3: the array of events is not JSON" in live("report", "day.db", stdin="# a\n[{},\n{]").stderr
    assert "line 2: stored" in live("report", "day.db", stdin="[1]\n" + json_lines([events[0] | {"delay": 5}])).stdout
